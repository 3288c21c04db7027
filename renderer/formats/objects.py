"""Converts any Python object that can stand for a model to a Model."""

import os
from collections import Counter
from collections.abc import Iterator, ValuesView
from contextlib import suppress
from types import GeneratorType
from typing import Any

import numpy as np

from renderer.formats.loading import load
from renderer.formats.python import converted
from renderer.formats.python.scipy_splines import find_fitpack_tuple
from renderer.formats.python.triads import resize_triads
from renderer.formats.source import STANDARD_INPUT
from renderer.kernel.checks import as_array
from renderer.model.instances import copy_into_group
from renderer.model.model import Item, Model
from renderer.model.part import Part
from renderer.splines.patches import Patches
from renderer.support.errors import InputError
from renderer.support.progress import activity, is_at_terminal

_EXPECTED = (
    "a model, a path, a built-in name, a Curve, Surface, Face or Part, an array (n, p+1, q+1, 3), "
    "another library's spline or CAD shape, or a list of these"
)
# A list of patches is nested four levels deep. A much deeper list probably contains itself.
_MAX_NESTING = 32
# Other iterables are excluded, because iterating over a geomdl shape yields the shape itself.
_LISTS = (list, tuple, GeneratorType, map, filter, ValuesView)


def as_model(anything: Any, *, text: str | None = None) -> Model:
    """Convert a path, name, curve, surface, part, array or other library's object to a model.

    A list of these is merged into one model, in which each named model becomes a group, or a
    part if it has parts.
    """
    if not isinstance(anything, _LISTS):
        return _convert_one(anything, text)
    models = [_convert_one(member, text) for member in _flatten(anything, 0)]
    return models[0] if len(models) == 1 else merge_models(models)


def _flatten(members: Any, depth: int) -> Iterator[Any]:
    if depth > _MAX_NESTING:
        raise InputError(f"expected {_EXPECTED}, found lists nested too deeply")
    if (
        not isinstance(members, _LISTS)
        or _is_nested_numbers(members)
        or find_fitpack_tuple(members)
    ):
        yield members
        return
    for member in _stack_patches(list(members)):
        yield from _flatten(member, depth + 1)


def _stack_patches(members: list[Any]) -> list[Any]:
    """Stack patches of one degree into one array, and so one item. Leave other lists alone."""
    if members and _is_nested_numbers(members[0]):
        with suppress(InputError):
            if (patches := as_array(members, "patches")).ndim == 4:
                return [patches]
    return members


def _is_nested_numbers(members: Any) -> bool:
    """Return whether `members` is at most one patch, written as nested lists of numbers.

    A list of whole patches does not count, because their degrees may differ.
    """
    for depth in range(4):
        if isinstance(members, np.ndarray):
            return depth + members.ndim <= 3
        if not isinstance(members, list | tuple) or not members or find_fitpack_tuple(members):
            break
        members = members[0]
    else:
        return False
    return isinstance(members, int | float | np.number)


def _convert_one(value: Any, text: str | None) -> Model:
    if isinstance(value, str | os.PathLike):
        return _load_with_progress(value, text)
    if isinstance(value, Model):
        return value
    if isinstance(value, Item):
        return Model([value])
    if model := converted(value):
        return model
    if isinstance(value, list | tuple) or hasattr(value, "__array__"):
        return Model([_convert_array(value)])
    raise InputError(f"expected {_EXPECTED}, found {value!r:.60}")


def _load_with_progress(path: str | os.PathLike[str], text: str | None) -> Model:
    if is_at_terminal() and path != STANDARD_INPUT:
        from renderer.formats.cad.process import is_watched, watch_progress

        if not is_watched():  # by the window, which shows its own progress
            name = os.path.basename(os.fsdecode(path))  # noqa: PTH119
            with activity(f"Opening {name}") as report, watch_progress(report):
                return load(path, text=text)
    return load(path, text=text)


def _convert_array(value: Any) -> Patches:
    control = as_array(value, "patches")
    if control.ndim != 3:
        return Patches(control)
    # Rows of 16 points are bicubic patches, as vertices[indices] gives for Newell's table.
    count, points, width = control.shape
    return Patches(control.reshape(count, 4, 4, width) if points == 16 else control[None])


def merge_models(models: list[Model]) -> Model:
    """Merge models into one, in which each named model becomes a group or a part."""
    models, members, warnings = resize_triads(models), [], []
    name_counts: Counter[str] = Counter()
    for model in models:
        name_counts[model.name] += 1
        label = (
            model.name
            if name_counts[model.name] == 1
            else f"{model.name} ({name_counts[model.name]})"
        )
        members.append(_apply_label(model, label) if model.name else model)
        warnings += [f"{label}: {w}" if model.name else w for w in model.warnings]
    pages = [model.page for model in models if model.page is not None]
    corners = np.reshape(pages, (-1, 3)) if pages and len(pages) == len(models) else None
    return Model(
        [item for model in members for item in model.items],
        colors=[color for model in members for color in model.colors],
        texture_coordinates=[st for model in members for st in model.texture_coordinates],
        name=", ".join(filter(None, name_counts)),
        format=", ".join(dict.fromkeys(model.format for model in models if model.format)),
        warnings=dict.fromkeys(warnings),
        unit=next((model.unit for model in models if model.unit), None),
        page=None if corners is None else np.array([corners.min(axis=0), corners.max(axis=0)]),
        graph=any(model.graph for model in models) and not any(model.name for model in models),
    )


def _apply_label(model: Model, label: str) -> Model:
    if model.parts:
        return Model([Part.of(model, name=label)])
    return model.replace(items=[copy_into_group(item, label) for item in model.items])
