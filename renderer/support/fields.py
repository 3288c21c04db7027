"""Readers for the options of a scalar field."""

import math
from typing import Any

from renderer.support import options

DEFAULT_COLORMAP = "viridis"
_EXPECTED_FIELD = "a function of positions, a scalar spline of two parameters, or a name"


class HeldField:
    """A function or a spline, compared by identity so that the settings can be hashed."""

    def __init__(self, source: Any) -> None:
        from renderer.formats.python import find_scalar_graph

        self.source = source
        # For a spline, the `Surface` whose z is its value. Many splines are also callable.
        self.graph = find_scalar_graph(source)
        if self.graph is None and not callable(source):
            raise ValueError(_EXPECTED_FIELD)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, HeldField) and other.source is self.source

    def __hash__(self) -> int:
        return id(self.source)


def read_field(value: Any) -> HeldField | str:
    return value if isinstance(value, HeldField | str) else HeldField(value)


def find_colormap(name: str) -> Any:
    """Return the `cmap.Colormap` of this name. Where several share it, it is matplotlib's."""
    import cmap

    known = cmap.Catalog().unique_keys(prefer_short_names=False, normalized_names=True)
    for collection in ("matplotlib", "colorbrewer"):  # cmap warns of a name that is ambiguous
        if f"{collection}:{name.lower().removesuffix('_r')}" in known:
            return cmap.Colormap(f"{collection}:{name}")
    return cmap.Colormap(name)


def read_colormap(value: Any) -> str:
    try:
        if value != DEFAULT_COLORMAP:
            find_colormap(value)
    except (KeyError, ValueError, AttributeError):
        raise ValueError("a colour map such as viridis, plasma, coolwarm or gray_r") from None
    return str(value)


def read_range(value: Any) -> tuple[float, ...]:
    expected = "two numbers LOW,HIGH, with LOW below HIGH"
    low, high = options.read_numbers(value, 2, expected)
    if not low < high or not math.isfinite(high - low):
        raise ValueError(expected)
    return low, high
