"""Curves in the forms that STEP has for them: lines, circles, ellipses and B-splines.

Each form keeps STEP's parameter, which the pcurves of an edge must share. Its `breaks` are the
parameters at its ends, and at any joints between them.
"""

from typing import NamedTuple

import numpy as np

from renderer.formats.step.writing import geometry
from renderer.formats.step.writing.entities import Entities, Word, record
from renderer.kernel.bezier import bernstein, cartesian
from renderer.kernel.vectors import norm
from renderer.support.arrays import Floats

# The parameters at which each segment is tested for lying on a line or a conic.
_SAMPLES = np.linspace(0, 1, 9)
# An arc is too flat for its centre to be found if it turns by less than about this many radians.
_LEAST_TURN = 1e-4


class Line(NamedTuple):
    """start + t direction, where the direction has length 1."""

    start: Floats
    direction: Floats
    breaks: Floats

    def evaluate(self, t: Floats) -> Floats:
        return self.start + t[:, None] * self.direction

    def write(self, step: Entities) -> Word:
        vector = step.add("VECTOR", "", geometry.write_direction(step, self.direction), 1.0)
        return step.add("LINE", "", geometry.write_point(step, self.start), vector)


class Ellipse(NamedTuple):
    """centre + x cos t + y sin t, where x and y are perpendicular. It may be a circle."""

    centre: Floats
    x: Floats
    y: Floats
    breaks: Floats

    def evaluate(self, t: Floats) -> Floats:
        return self.centre + np.outer(np.cos(t), self.x) + np.outer(np.sin(t), self.y)

    def write(self, step: Entities) -> Word:
        frame = geometry.write_frame(step, self.centre, np.cross(self.x, self.y), self.x)
        major, minor = float(norm(self.x)), float(norm(self.y))
        if major - minor <= geometry.EXACT * minor:
            return step.add("CIRCLE", "", frame, major)
        return step.add("ELLIPSE", "", frame, major, minor)


class Spline(NamedTuple):
    """Bézier segments (n, p+1, 4), of which segment k starts at t = k."""

    segments: Floats

    @property
    def breaks(self) -> Floats:
        return np.arange(len(self.segments) + 1.0)

    def evaluate(self, t: Floats) -> Floats:
        index = np.clip(t.astype(int), 0, len(self.segments) - 1)
        basis = bernstein(self.segments.shape[1] - 1, t - index)
        return cartesian(np.einsum("nk,nkc->nc", basis, self.segments[index]))

    def write(self, step: Entities, name: str = "") -> Word:
        return geometry.write_spline_curve(step, self.segments, self.breaks, name)


CurveForm = Line | Ellipse | Spline


def choose_form(segments: Floats) -> CurveForm:
    """Return the simplest form that has the shape of these Bézier segments (n, p+1, 4)."""
    points = cartesian(bernstein(segments.shape[1] - 1, _SAMPLES) @ segments).reshape(-1, 3)
    allowed = geometry.EXACT * np.ptp(points, axis=0).max()
    return (
        _match_line(points, allowed)
        or _match_circle(points, allowed)
        or _match_ellipse(segments, points, allowed)
        or Spline(segments)
    )


def write_free_curve(step: Entities, segments: Floats, name: str) -> Word:
    """Write a curve that bounds no face, and so has no vertices to give it ends."""
    form = choose_form(segments)
    if isinstance(form, Spline):
        return form.write(step, name)
    ends = ([record("PARAMETER_VALUE", t)] for t in form.breaks[[0, -1]].tolist())
    return step.add("TRIMMED_CURVE", name, form.write(step), *ends, True, Word(".PARAMETER."))


def _match_line(points: Floats, allowed: float) -> Line | None:
    """Return the line that the points (n, 3) follow to within `allowed`, if there is one."""
    offsets = points - points[0]
    if (length := norm(offsets[-1])) <= allowed:
        return None
    line = Line(points[0], offsets[-1] / length, np.array([0, length]))
    t = offsets @ line.direction
    is_straight = np.abs(line.evaluate(t) - points).max() <= allowed
    return line if is_straight and np.diff(t).min() >= -allowed else None


def _match_circle(points: Floats, allowed: float) -> Ellipse | None:
    """Try the circle through the start and the points a third and two thirds of the way along."""
    a, b = points[[len(points) // 3, 2 * len(points) // 3]] - points[0]
    normal = np.cross(a, b)
    if (area := norm(normal)) <= _LEAST_TURN * (a @ a):
        return None
    x = -np.cross((a @ a) * b - (b @ b) * a, normal) / (2 * area**2)
    return _match_arc(points[0] - x, x, np.cross(normal / area, x), points, allowed)


def _match_ellipse(segments: Floats, points: Floats, allowed: float) -> Ellipse | None:
    """Try the ellipse of the first segment, if that is a rational quadratic."""
    weights = segments[0, :, 3]
    if len(weights) != 3 or weights.min() <= 0:
        return None
    # The segment is an affine image of a circular arc, and this is the cosine of half that arc.
    cosine = weights[1] / np.sqrt(weights[0] * weights[2])
    if (sine_squared := 1 - cosine**2) <= _LEAST_TURN**2:
        return None
    start, corner, end = cartesian(segments[0])
    centre = corner + (start + end - 2 * corner) / (2 * sine_squared)
    conjugate = np.stack([start - centre, (corner - start) * cosine / np.sqrt(sine_squared)])
    turn, radii, axes = np.linalg.svd(conjugate, full_matrices=False)
    if radii[1] <= allowed:
        return None
    x, y = radii[:, None] * axes
    return _match_arc(centre, x, y * np.sign(np.linalg.det(turn)), points, allowed)


def _match_arc(
    centre: Floats, x: Floats, y: Floats, points: Floats, allowed: float
) -> Ellipse | None:
    """Return the arc of an ellipse along which the points (n, 3) advance, by at most one turn."""
    offsets = points - centre
    t = np.unwrap(np.arctan2(offsets @ y / (y @ y), offsets @ x / (x @ x)))
    slack = allowed / norm(y)
    if np.diff(t).min() < -slack or t[-1] - t[0] > 2 * np.pi + slack:
        return None
    arc = Ellipse(centre, x, y, t[[0, -1]] + (2 * np.pi if t[0] < -slack else 0))
    return arc if np.abs(arc.evaluate(t) - points).max() <= allowed else None
