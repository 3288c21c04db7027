"""Converts rational Bézier segments of any degree to SVG's lines, quadratics, cubics and arcs.

A segment is first reduced to its true degree, and is written exactly if SVG has such a command.
Otherwise it is bisected until each piece is an exact arc, or is within the tolerance of its cubic
Hermite approximation.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from renderer.kernel.bezier import bernstein, elevate, split_in_half
from renderer.support.arrays import Floats

# The rounding error of degree elevation, as a fraction of a segment's largest number.
_ROUNDING = 1e-14
# The range of middle weights that are written as arcs. The weight is the cosine of half the arc's
# angle. Readers find the centre from the endpoints, which is ill-conditioned near half a turn, and
# near a parabola (weight 1) the centre is far away.
_ARC_WEIGHTS = (0.5, 1 - 1e-10)
# The parameters at which an approximation's error is measured. Their number is empirical.
_CHECKS = np.linspace(0, 1, 17)
# The depth limit of bisection, which stops a segment at 65,536 pieces.
_MAX_HALVINGS = 16


class Command(NamedTuple):
    letter: str
    numbers: list[float]
    exact: bool = True


def convert_segment(control: Floats, tolerance: float, halvings: int = 0) -> Iterator[Command]:
    """Yield the commands that draw a segment (p+1, 3) of (wx, wy, w) from its first point."""
    control = _reduce_degree(control)
    degree, weights = len(control) - 1, control[:, 2]
    if degree == 1 or (degree <= 3 and np.ptp(weights) <= _ROUNDING * weights.max()):
        yield Command("LQC"[degree - 1], _cartesian(control[1:]).ravel().tolist())
        return
    weight = weights[1] / math.sqrt(weights[0] * weights[2]) if degree == 2 else math.inf
    if _ARC_WEIGHTS[0] <= weight <= _ARC_WEIGHTS[1]:
        yield _build_arc(_cartesian(control), weight)
        return
    if weight > _ARC_WEIGHTS[1] or halvings == _MAX_HALVINGS:
        cubic, error = _approximate_by_cubic(control)
        if error <= tolerance or halvings == _MAX_HALVINGS:
            yield Command("C", cubic[1:].ravel().tolist(), exact=False)
            return
    for half in split_in_half(control, 0):
        yield from convert_segment(half, tolerance, halvings + 1)


def _cartesian(control: Floats) -> Floats:
    return control[:, :2] / control[:, 2:]


def _reduce_degree(control: Floats) -> Floats:
    """Undo degree elevation, which a chain applies to give all of its segments one degree."""
    for degree in range(1, min(len(control) - 1, 4)):
        raising, lowering = _elevation_matrices(degree, len(control) - 1)
        lower = lowering @ control
        lower[[0, -1]] = control[[0, -1]]
        if (np.abs(raising @ lower - control) <= _ROUNDING * np.abs(control).max(axis=0)).all():
            return lower
    return control


@cache
def _elevation_matrices(low: int, high: int) -> tuple[Floats, Floats]:
    raising = elevate(np.eye(low + 1), high, 0)
    return raising, np.linalg.pinv(raising)


def _build_arc(points: Floats, weight: float) -> Command:
    """Return the arc command of a conic with control points (3, 2) and this middle weight.

    The ellipse's axes are the singular vectors of the matrix of two conjugate radii.
    """
    start, corner, end = points
    sine_squared = 1 - weight**2
    to_middle = (corner - (start + end) / 2) * weight / sine_squared
    along_chord = (end - start) / 2 / math.sqrt(sine_squared)
    radii = np.column_stack([to_middle, along_chord])
    rotation, (rx, ry), _ = np.linalg.svd(radii)
    degrees = (
        math.degrees(math.atan2(rotation[1, 0], rotation[0, 0])) if ry < rx * (1 - _ROUNDING) else 0
    )
    return Command("A", [rx, ry, degrees, 0, int(np.linalg.det(radii) > 0), *end])


def _approximate_by_cubic(control: Floats) -> tuple[Floats, float]:
    """Return the cubic (4, 2) with the same ends and end derivatives, and its largest error."""
    degree, ends, inner = len(control) - 1, control[[0, -1]], control[[1, -2]]
    points = _cartesian(ends)
    handles = points + degree / 3 * (inner[:, :2] - inner[:, 2:] * points) / ends[:, 2:]
    cubic = np.array([points[0], *handles, points[1]])
    gaps = bernstein(3, _CHECKS) @ cubic - _cartesian(bernstein(degree, _CHECKS) @ control)
    return cubic, float(np.hypot(*gaps.T).max())
