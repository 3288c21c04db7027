"""Converts geomdl's shapes and containers, by way of the dictionaries of its JSON format."""

from typing import Any

from renderer.formats.contents import Contents
from renderer.formats.patches.geomdl import AXES, read_entry
from renderer.model.model import Model
from renderer.support.errors import InputError

# The names that geomdl gives to whatever its user has not named.
_UNNAMED = ("curve", "surface", "volume", "Curve", "Surface", "Volume", "base object")


def converted(value: Any) -> Model:
    contents = Contents()
    try:
        for index, shape in enumerate(value):  # a lone shape yields itself
            read_entry(
                _shape_entry(shape), kind_of(shape.pdimension), f"at index {index}", contents
            )
    except (AttributeError, TypeError) as error:
        raise InputError(f"expected a geomdl spline or container, found {value!r:.60}") from error
    return contents.model()


def kind_of(parameters: int) -> str:
    return list(AXES)[parameters - 1]


def build_spline_entry(
    points: Any, weights: Any, sizes: Any, degrees: Any, knots: Any
) -> dict[str, Any]:
    """Build geomdl's JSON dictionary for a spline.

    The points are listed with v fastest, then u, then w. `sizes`, `degrees` and `knots` have one
    entry per parameter.
    """
    entry: dict[str, Any] = {"control_points": {"points": list(points), "weights": weights}}
    for axis, *values in zip(
        AXES[kind_of(len(sizes))], sizes, degrees, map(list, knots), strict=True
    ):
        entry |= zip((f"size{axis}", f"degree{axis}", f"knotvector{axis}"), values, strict=True)
    return entry


def _shape_entry(shape: Any) -> dict[str, Any]:
    if shape.pdimension == 1:
        form = [len(shape.ctrlpts)], [shape.degree], [shape.knotvector]
    else:
        form = shape.cpsize, shape.degree, shape.knotvector
    entry = build_spline_entry(shape.ctrlpts, shape.weights if shape.rational else None, *form)
    if trims := getattr(shape, "trims", None):
        entry["trims"] = {"data": [_trim_entry(trim) for trim in trims]}
    return entry | {"name": "" if shape.name in _UNNAMED else shape.name}


def _trim_entry(trim: Any) -> dict[str, Any]:
    entry: dict[str, Any]
    if trim.type == "spline":
        entry = _shape_entry(trim) | {"type": "spline"}
    elif trim.type == "container":
        entry = {"type": "container", "data": [_trim_entry(member) for member in trim]}
    else:
        entry = {"type": "freeform", "points": list(trim.evalpts)}
    return entry | {"reversed": trim.opt_get("reversed")}
