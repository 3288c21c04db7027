"""Measuring between shapes, and comparing revisions."""

from numbers import Real
from typing import Any

import numpy as np

from renderer.api.models import load
from renderer.brep.distance.pieces import Pieces
from renderer.comparison.report import Comparison, compare_models
from renderer.kernel import checks
from renderer.model.distance import Distance, collect_pieces, measure_distance
from renderer.support.errors import InputError


def distance(a: Any, b: Any) -> Distance:
    """Return the least distance between two shapes, as `.value` and the two `.points` (2, 3).

    Each is a point (x, y, z), or whatever `load` takes: a face, a curve, a part or a model. The
    value is 0 if they touch or cross. A solid counts as its surface.
    """
    return measure_distance(_read_shape(a, "a"), _read_shape(b, "b"))


def compare(old: Any, new: Any) -> Comparison:
    """Compare the surfaces of two models, each of which is whatever `load` takes.

    The result's `.deviation` is the largest distance from either surface to the other.
    """
    return compare_models(load(old), load(new))


def _read_shape(shape: Any, name: str) -> Pieces:
    is_sequence = isinstance(shape, list | tuple) or (isinstance(shape, np.ndarray) and shape.ndim)
    if is_sequence and len(shape) and isinstance(shape[0], Real):
        return Pieces.of_points(checks.numbers(shape, name, (3,))[None])
    pieces = collect_pieces(load(shape).instances)
    if not len(pieces):
        raise InputError(f"{name}: expected a point, a curve or a surface, found an empty model")
    return pieces
