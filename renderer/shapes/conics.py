"""Conic sections in the plane, as exact chains of rational quadratics."""

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.splines.curve import Curve
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

Range = tuple[float, float]
FULL_TURN = (0.0, 360.0)  # in degrees


def circle(radius: float = 1, *, angles: Range = FULL_TURN) -> Curve:
    """Return a circle around the origin, or its anticlockwise arc between `angles` in degrees."""
    start, end = checks.interval(angles, "angles")
    if end - start > 360 + 1e-9:
        found = checks.format_distinctly(end - start, 360)[0]
        raise InputError(f"angles: expected at most 360 degrees, found {found}")
    pieces = max(1, int(np.ceil((end - start) / 90 - 1e-9)))
    degrees = np.linspace(start, end, 2 * pieces + 1) % 360
    points = np.stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], axis=1)
    on_axis = degrees % 90 == 0
    points[on_axis] = np.round(points[on_axis]) + 0.0  # exact, so that poles collapse exactly
    if end - start > 360 - 1e-9:
        points[-1] = points[0]
    weight = np.cos(np.radians(end - start) / pieces / 2)
    return _build_conic(checks.positive(radius, "radius") * points, weight, "circle")


def hyperbola(start: float, end: float) -> Curve:
    """Return the hyperbola (cosh t, sinh t) between two values of t."""
    pieces = int(np.ceil(end - start))
    t = np.linspace(start, end, 2 * pieces + 1)
    weight = np.cosh((end - start) / pieces / 2)
    return _build_conic(np.stack([np.cosh(t), np.sinh(t)], axis=1), weight, "hyperbola")


def parabola(start: float, end: float) -> Curve:
    """Return the parabola (x, x²) between two values of x."""
    return Curve.bezier([(start, start**2), ((start + end) / 2, start * end), (end, end**2)])


def polyline(points: ArrayLike) -> Curve:
    return Curve.bezier(points, degree=1)


def _build_conic(points: Floats, weight: float, name: str) -> Curve:
    """Build k quadratics whose ends and midpoints alternate in `points` (2k + 1, 2).

    The conic is centred on the origin, so a piece's end tangents meet at its midpoint / `weight`.
    """
    weights = np.where(np.arange(len(points)) % 2, weight, 1)
    return Curve.bezier(points / weights[:, None], weights, degree=2, name=name)
