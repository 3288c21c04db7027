"""Converts the `bezier` package's Curve, Triangle and CurvedPolygon, whose nodes are columns."""

from typing import Any

import numpy as np

from renderer.formats.python.functions import bezier_knots, build_function_model
from renderer.kernel.bezier import triangular_to_tensor
from renderer.model.model import Model
from renderer.support.errors import InputError


def converted(value: Any) -> Model | None:
    kinds = {kind.__name__ for kind in type(value).__mro__}
    if "CurvedPolygon" in kinds:
        # CurvedPolygon has no public accessor for its edges.
        return Model([item for edge in value._edges for item in _from_curve(edge).items])
    if "Triangle" in kinds:
        if value.dimension not in (2, 3):
            raise InputError(f"expected a triangle in 2 or 3 dimensions, found {value.dimension}")
        net = triangular_to_tensor(np.transpose(value.nodes)[None], value.degree)[0]
        return build_function_model(
            net, [value.degree] * 2, [bezier_knots([0, 1], value.degree)] * 2
        )
    return _from_curve(value) if "Curve" in kinds else None


def _from_curve(curve: Any) -> Model:
    return build_function_model(curve.nodes.T, [curve.degree], [bezier_knots([0, 1], curve.degree)])
