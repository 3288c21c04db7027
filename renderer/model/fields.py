"""Scalar fields on a model's surfaces: which field an item has, and its value at a point."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from renderer.model.hit import Hit
from renderer.model.model import Item, Model
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError
from renderer.support.fields import HeldField
from renderer.support.settings import Settings

_AXES = ("x", "y", "z")


class Field:
    """Either a `function` from positions (n, 3) to values (n,), or a spline for each item."""

    def __init__(self, given: HeldField | str, is_own: bool) -> None:
        """If `is_own`, then `given` names a field that came with the model."""
        self.title = given if isinstance(given, str) else "Field"
        self._graph: Surface | None = None if isinstance(given, str) else given.graph
        self.function: Callable[[Floats], Floats] | None = None
        if isinstance(given, str) and not is_own:
            self.function = lambda positions: positions[:, _AXES.index(given)]
        elif isinstance(given, HeldField) and given.graph is None:
            self.function = partial(_call_function, given.source)

    @classmethod
    def of(cls, model: Model, settings: Settings) -> "Field | None":
        """Return the field that the settings choose, by default the model's own first one."""
        given = settings.field
        if isinstance(given, HeldField):
            return cls(given, False)
        if given == "none" or (given is None and (settings.color or settings.texture)):
            return None
        names = model._field_names
        if given is None:
            return cls(names[0], True) if names else None
        if given not in (*names, *_AXES):
            known = ", ".join([*names, *_AXES, "none"])
            raise InputError(f"field: expected one of {known}, found {given!r}")
        return cls(given, given in names)

    def graph_on(self, item: Item) -> Surface | None:
        """Return the surface whose z is this spline field's value at an item's (u, v), if any."""
        return self._graph or _own_fields(item).get(self.title)

    def evaluate(self, item: Item, positions: Floats, parameters: Floats) -> Floats:
        """Return the values (n,), or NaN, at an item's positions (n, 3) and their (u, v) (n, 2)."""
        if self.function:
            return self.function(positions)
        if (graph := self.graph_on(item)) is None:
            return np.full(len(positions), np.nan)
        low, high = np.transpose(graph.domain)
        return graph.evaluate(*np.clip(parameters, low, high).T)[:, 2]


def describe_value(model: Model, settings: Settings, hit: Hit) -> tuple[str, str] | None:
    """Return the field's title and the text of its value at a hit, or None if it has none."""
    if (field := Field.of(model, settings)) is None:
        return None
    item = model.instances[hit.instance].body.items[hit.body_item]
    (value,) = field.evaluate(item, hit.position[None], np.array([hit.parameters]))
    return None if np.isnan(value) else (field.title, f"{value:.6g}")


def _own_fields(item: Item) -> dict[str, Surface]:
    return dict(item._fields) if isinstance(item, Surface) else {}


def _call_function(function: Callable[[Floats], Any], positions: Floats) -> Floats:
    """Call a user's function and check its result. Values that are not finite become NaN."""
    try:
        # It may be undefined on the parts of a surface that are trimmed away.
        with np.errstate(all="ignore"):
            values = np.asarray(function(positions.copy()), float)
    except Exception as error:
        raise InputError(f"field: it raised {type(error).__name__}: {error}") from error
    if values.shape not in ((len(positions),), (len(positions), 1)):
        raise InputError(
            f"field: expected values of shape {(len(positions),)} for positions of shape "
            f"{positions.shape}, found {values.shape}"
        )
    return np.where(np.isfinite(values), values, np.nan).ravel()
