"""Rational Bézier segments of any degree as SVG has them: lines, quadratics, cubics and arcs."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from renderer.kernel.bezier import bernstein, elevate, halves
from renderer.support.arrays import Floats

# What rounding leaves of a segment whose degree was raised, as a fraction of its largest number.
_ROUNDING = 1e-14
# An arc's weight is the cosine of half its angle. Readers find the centre from the ends, which is
# ill-conditioned near half a turn; and a conic near a parabola has its centre far away.
_ARC_WEIGHTS = (0.5, 1 - 1e-10)
_CHECKS = np.linspace(0, 1, 17)
_MAX_HALVINGS = 16


class Command(NamedTuple):
    letter: str
    numbers: list[float]
    exact: bool = True


def commands(control: Floats, tolerance: float, halvings: int = 0) -> Iterator[Command]:
    """What draws a segment, rows of (wx, wy, w), from its first point."""
    control = _lowest_degree(control)
    degree, weights = len(control) - 1, control[:, 2]
    if degree == 1 or (degree <= 3 and np.ptp(weights) <= _ROUNDING * weights.max()):
        yield Command("LQC"[degree - 1], _cartesian(control[1:]).ravel().tolist())
        return
    weight = weights[1] / math.sqrt(weights[0] * weights[2]) if degree == 2 else math.inf
    if _ARC_WEIGHTS[0] <= weight <= _ARC_WEIGHTS[1]:
        yield _arc(_cartesian(control), weight)
        return
    if weight > _ARC_WEIGHTS[1] or halvings == _MAX_HALVINGS:
        cubic, error = _cubic_near(control)
        if error <= tolerance or halvings == _MAX_HALVINGS:
            yield Command("C", cubic[1:].ravel().tolist(), exact=False)
            return
    for half in halves(control, 0):
        yield from commands(half, tolerance, halvings + 1)


def _cartesian(control: Floats) -> Floats:
    return control[:, :2] / control[:, 2:]


def _lowest_degree(control: Floats) -> Floats:
    """A chain has one degree, so its lines and arcs may have been raised."""
    for degree in range(1, min(len(control) - 1, 4)):
        raising, lowering = _elevation(degree, len(control) - 1)
        lower = lowering @ control
        lower[[0, -1]] = control[[0, -1]]
        if (np.abs(raising @ lower - control) <= _ROUNDING * np.abs(control).max(axis=0)).all():
            return lower
    return control


@cache
def _elevation(low: int, high: int) -> tuple[Floats, Floats]:
    raising = elevate(np.eye(low + 1), high, 0)
    return raising, np.linalg.pinv(raising)


def _arc(points: Floats, weight: float) -> Command:
    """The ellipse's axes are the singular vectors of two conjugate radii."""
    start, corner, end = points
    sine_squared = 1 - weight**2
    to_middle = (corner - (start + end) / 2) * weight / sine_squared
    along_chord = (end - start) / 2 / math.sqrt(sine_squared)
    radii = np.column_stack([to_middle, along_chord])
    turn, (rx, ry), _ = np.linalg.svd(radii)
    degrees = math.degrees(math.atan2(turn[1, 0], turn[0, 0])) if ry < rx * (1 - _ROUNDING) else 0
    return Command("A", [rx, ry, degrees, 0, int(np.linalg.det(radii) > 0), *end])


def _cubic_near(control: Floats) -> tuple[Floats, float]:
    """The cubic with the same ends and end derivatives, and how far it strays."""
    degree, ends, inner = len(control) - 1, control[[0, -1]], control[[1, -2]]
    points = _cartesian(ends)
    handles = points + degree / 3 * (inner[:, :2] - inner[:, 2:] * points) / ends[:, 2:]
    cubic = np.array([points[0], *handles, points[1]])
    gaps = bernstein(3, _CHECKS) @ cubic - _cartesian(bernstein(degree, _CHECKS) @ control)
    return cubic, float(np.hypot(*gaps.T).max())
