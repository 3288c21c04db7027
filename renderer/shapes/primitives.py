"""The standard quadrics and the torus, as exact rational surfaces around the z axis.

All face outward. `angles` keeps the part between two longitudes, in degrees, and `z` the part
between two heights. Place them with `Surface.transformed`.
"""

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.kernel.vectors import normalize
from renderer.shapes.conics import FULL_TURN, Range, circle, hyperbola, parabola, polyline
from renderer.shapes.sweeps import revolve
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError


def _revolve_named(profile: Curve, angles: Range, name: str) -> Surface:
    return revolve(profile.replace(name=name), angles=angles)


def sphere(radius: float = 1, *, z: Range | None = None, angles: Range = FULL_TURN) -> Surface:
    """Return the sphere x² + y² + z² = radius²."""
    radius = checks.positive(radius, "radius")
    low, high = (-radius, radius) if z is None else checks.interval(z, "z")
    if low >= radius or high <= -radius:
        limit, *found = checks.format_distinctly(radius, low, high)
        raise InputError(f"z: expected heights within ±{limit}, found ({', '.join(found)})")
    south, north = np.degrees(np.arcsin(np.clip([low / radius, high / radius], -1, 1)))
    return _revolve_named(circle(radius, angles=(south, north)), angles, "sphere")


def ellipsoid(radii: ArrayLike, *, z: Range | None = None, angles: Range = FULL_TURN) -> Surface:
    """Return the ellipsoid (x/a)² + (y/b)² + (z/c)² = 1, with radii (a, b, c)."""
    a, b, c = (checks.positive(r, "radii") for r in checks.numbers(radii, "radii", (3,)))
    ball = sphere(c, z=z, angles=angles)
    return ball.transformed(np.diag([a / c, b / c, 1])).replace(name="ellipsoid")


def cylinder(
    radius: float = 1, *, z: Range = (-1, 1), angles: Range = FULL_TURN, capped: bool = False
) -> Surface:
    """Return the cylinder x² + y² = radius². If `capped`, disks close its ends."""
    radius = checks.positive(radius, "radius")
    wall = [(radius, height) for height in checks.interval(z, "z")]
    return _revolve_named(_make_polyline_profile(wall, capped), angles, "cylinder")


def cone(
    slope: float = 1, *, z: Range = (-1, 0), angles: Range = FULL_TURN, capped: bool = False
) -> Surface:
    """Return the cone x² + y² = (slope z)², tip at the origin. If `capped`, disks close it."""
    slope = checks.positive(slope, "slope")
    low, high = checks.interval(z, "z")
    heights = (low, 0, high) if low < 0 < high else (low, high)
    return _revolve_named(
        _make_polyline_profile([(slope * abs(h), h) for h in heights], capped), angles, "cone"
    )


def _make_polyline_profile(wall: list[tuple[float, float]], capped: bool) -> Curve:
    """Join points (radius, height) with lines. If `capped`, also join both ends to the axis."""
    below, above = ([(0.0, h)] if capped and r else [] for r, h in (wall[0], wall[-1]))
    return polyline(below + wall + above)


def disk(radius: float = 1, *, inner: float = 0, angles: Range = FULL_TURN) -> Surface:
    """Return the part of the plane z = 0 between the radii `inner` and `radius`, facing up."""
    radius, inner = checks.positive(radius, "radius"), checks.number(inner, "inner")
    if not 0 <= inner < radius:
        limit, found = checks.format_distinctly(radius, inner)
        raise InputError(f"inner: expected a radius from 0 to below {limit}, found {found}")
    return _revolve_named(polyline([(radius, 0), (inner, 0)]), angles, "disk")


def paraboloid(*, z: Range = (0, 1), angles: Range = FULL_TURN) -> Surface:
    """Return the paraboloid x² + y² = z."""
    low, high = checks.interval(z, "z")
    if high <= 0:
        raise InputError(f"z: expected heights above 0, found ({low:g}, {high:g})")
    return _revolve_named(parabola(max(low, 0) ** 0.5, high**0.5), angles, "paraboloid")


def saddle(*, x: Range = (-1, 1), y: Range = (-1, 1)) -> Surface:
    """Return the hyperbolic paraboloid x² − y² = z, facing up."""
    xs, x2 = parabola(*checks.interval(x, "x")).points.T[..., None]
    ys, y2 = parabola(*checks.interval(y, "y")).points.T
    return Surface.bezier(np.stack(np.broadcast_arrays(xs, ys, x2 - y2), axis=-1), name="saddle")


def hyperboloid(sheets: int = 1, *, z: Range | None = None, angles: Range = FULL_TURN) -> Surface:
    """Return the hyperboloid x² + y² − z² = 1.

    With two `sheets` the right-hand side is −1, and `z` selects the upper or the lower sheet.
    """
    if checks.whole(sheets, "sheets", 1, 2) == 1:
        low, high = checks.interval((-1, 1) if z is None else z, "z")
        return _revolve_named(hyperbola(np.arcsinh(low), np.arcsinh(high)), angles, "hyperboloid")
    low, high = checks.interval((1, 2) if z is None else z, "z")
    if (high > 1) == (low < -1):
        raise InputError(
            f"z: expected heights that reach one sheet, above 1 or below -1; found ({low:g},"
            f" {high:g})"
        )
    side = 1 if high > 1 else -1
    start, end = sorted(np.arccosh(np.maximum([side * low, side * high], 1)))
    return _revolve_named(
        hyperbola(start, end).transformed([[0, 1], [side, 0]]), angles, "hyperboloid"
    )


def torus(
    major: float = 1,
    minor: float = 0.4,
    *,
    angles: Range = FULL_TURN,
    tube_angles: Range = FULL_TURN,
) -> Surface:
    """Return a tube of radius `minor` around a circle of radius `major`.

    `tube_angles` go around the tube, upward from its outer equator.
    """
    major, minor = checks.positive(major, "major"), checks.positive(minor, "minor")
    tube = circle(minor, angles=tube_angles).transformed(np.array([[1, 0, major], [0, 1, 0]]))
    ring = _revolve_named(tube, angles, "torus")
    # An inner part alone would face away from the axis, which is into the tube.
    point = ring.evaluate(0.5, 0.5)
    return orient_toward(ring, point - major * normalize(point * (1, 1, 0)))


def orient_toward(surface: Surface, toward: Floats) -> Surface:
    """Reverse u if the normal at (½, ½) opposes `toward` (3,). The u knots must be symmetric."""
    if surface.normal(0.5, 0.5) @ toward >= 0:
        return surface
    weights = None if surface.weights is None else surface.weights[::-1]
    return surface.replace(points=surface.points[::-1], weights=weights)
