"""Converts in-memory shapes of OCP, CadQuery, build123d and rhino3dm to models."""

from typing import Any

import numpy as np

from renderer.formats.python.triads import build_triad
from renderer.model.model import Model
from renderer.splines.points import Points
from renderer.support.errors import InputError

FORMAT = "cad"


def converted(value: Any) -> Model | None:
    """Return the model of a CAD library's object, or None for any other value."""
    packages = {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
    if packages & {"cadquery", "build123d"} and (marker := _convert_marker(value)):
        return marker
    if packages & {"rhino3dm", "_rhino3dm"}:
        from renderer.formats.cad.rhino.files import document
    elif packages & {"OCP", "cadquery", "build123d"} and not isinstance(value, list):
        from renderer.formats.cad.occ.objects import document
    else:
        return None
    from renderer.formats.cad.building import build

    model = build(document(value), "", FORMAT)
    if not model.items:
        why = "".join(f"; {warning}" for warning in model.warnings)
        raise InputError(
            f"expected curves or surfaces, found none in a {type(value).__name__}{why}"
        )
    return model


def _convert_marker(value: Any) -> Model | None:
    """Return a `Vector` as a point, a `Location` or a `Plane` as a triad, or else None."""
    kinds = {kind.__name__ for kind in type(value).__mro__}
    if "Vector" in kinds:
        return Model([Points([(value.wrapped.X(), value.wrapped.Y(), value.wrapped.Z())])])
    if not kinds & {"Location", "Plane"}:
        return None
    placement = (value.location if "Plane" in kinds else value).wrapped.Transformation()
    return build_triad(np.array([[placement.Value(i, j) for j in (1, 2, 3, 4)] for i in (1, 2, 3)]))
