"""Degree elevation, knot insertion and knot moves for the curve that is being edited.

Elevation and insertion keep the shape. An open curve gains a knot by Boehm's algorithm. A closed
curve, and any B-spline whose degree rises, is refitted by least squares in the larger spline space.
"""

from dataclasses import replace

import numpy as np

from renderer.kernel.bezier import cartesian, homogeneous
from renderer.splines.curve import Curve
from renderer.support.arrays import Floats
from renderer.support.errors import InputError
from renderer.support.limits import MAX_DEGREE
from renderer.viewer.editor.sketch import OF_ANY_DEGREE, Sketch, append_spare_points, convert_basis

# Refitting solves one dense system, which takes seconds for more control points than this.
_MAX_REFIT_POINTS = 1500


def check_degree(degree: int) -> int:
    if not 1 <= degree <= MAX_DEGREE:
        raise InputError(f"a degree is from 1 to {MAX_DEGREE}, not {degree}")
    return degree


def change_degree(sketch: Sketch, degree: int) -> Sketch:
    """Reinterpret the same points and weights with another degree and the default knots."""
    form = Sketch(sketch.basis, sketch.points, sketch.closed, check_degree(degree))
    return replace(form, weights=sketch.weights, name=sketch.name, group=sketch.group)


def elevate_degree(sketch: Sketch) -> Sketch:
    """Return the same shape, one degree higher. A cubic-only basis becomes a Bézier chain."""
    if sketch.basis not in OF_ANY_DEGREE:
        return elevate_degree(convert_basis(sketch, "bezier"))
    curve, degree = sketch.complete(), check_degree(sketch.degree + 1)
    if curve.knots is None:
        holds = {k // sketch.degree * degree: hold for k, hold in sketch.holds.items()}
        result = replace(Sketch.of(curve.elevated(degree)), holds=holds)
        return replace(append_spare_points(result, sketch), one_piece=sketch.one_piece)
    # Each knot is repeated once more, which keeps the smoothness there.
    ends, knots = curve.breakpoints, curve.knots
    if curve.closed:
        return _refit(sketch, degree, np.sort(np.append(knots, ends[:-1])))
    inner = knots[(ends[0] < knots) & (knots < ends[-1])]
    return _refit(sketch, degree, np.sort([*inner, *ends, *np.repeat(ends[[0, -1]], degree)]))


def insert_knot(sketch: Sketch, t: float) -> Sketch:
    """Return the same shape with one more knot at t, which may repeat an existing knot."""
    curve = sketch.complete()
    knots, degree, net = knots_of(curve), curve.degree, homogeneous(curve.points, curve.weights)
    if not curve.breakpoints[0] < t < curve.breakpoints[-1]:
        raise InputError("a new knot must lie between the ends of the curve")
    if (knots == t).sum() >= degree:
        raise InputError(f"the knot {t:g} is there {degree} times already, as the degree allows")
    span = int(np.searchsorted(knots, t, "right")) - 1
    new_knots = np.insert(knots, span + 1, t)
    if curve.closed:
        return _refit(sketch, degree, new_knots)
    i = np.arange(span - degree + 1, span + 1)
    alpha = ((t - knots[i]) / (knots[i + degree] - knots[i]))[:, None]
    net = np.concatenate([net[: i[0]], net[i - 1] + alpha * (net[i] - net[i - 1]), net[span:]])
    return _replace_control_points(sketch, net, degree, new_knots)


def move_knot(sketch: Sketch, index: int, t: float) -> Sketch:
    """Move a knot as near to t as its neighbours allow. Raise if the knots become invalid."""
    knots = knots_of(sketch.complete()).copy()
    if not 0 < index < len(knots) - 1:
        raise InputError("the first and the last knot stay where they are")
    knots[index] = np.clip(t, knots[index - 1], knots[index + 1])
    if (knots == knots[index]).sum() > sketch.degree + 1:
        raise InputError(f"a knot is repeated at most {sketch.degree + 1} times at this degree")
    result = replace(sketch, knots=knots, domain=None)
    result.complete()
    return result


def knots_of(curve: Curve) -> Floats:
    if curve.knots is None:
        raise InputError("only a B-spline or a NURBS has knots")
    return curve.knots


def _refit(sketch: Sketch, degree: int, knots: Floats) -> Sketch:
    """Fit the curve with a new degree and knots, by least squares.

    The new spline space must contain the old one, so that the fit is exact.
    """
    curve = sketch.complete()
    count = len(knots) - 1 - (0 if curve.closed else degree)
    if count > _MAX_REFIT_POINTS:
        raise InputError(
            f"the curve would have {count:,} control points, "
            f"and this operation allows at most {_MAX_REFIT_POINTS:,}"
        )
    space = Curve.bspline(np.zeros((count, 2)), degree, knots, closed=curve.closed)
    chebyshev_nodes = (1 - np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))) / 2
    t = (space.pieces[1] @ np.array([1 - chebyshev_nodes, chebyshev_nodes])).ravel()
    values = curve.replace(weights=None, domain=None).blending(t) @ homogeneous(
        curve.points, curve.weights
    )
    net = np.linalg.lstsq(space.blending(t), values)[0]
    return _replace_control_points(sketch, net, degree, knots)


def _replace_control_points(sketch: Sketch, net: Floats, degree: int, knots: Floats) -> Sketch:
    """Return the sketch with the homogeneous control points `net` (n, 4)."""
    points, weights = cartesian(net), None if sketch.weights is None else net[:, 3]
    # Rounding must not take a plane curve out of its plane.
    is_constant = np.ptp(sketch.points, axis=0) == 0
    points[:, is_constant] = sketch.points[0, is_constant]
    return replace(sketch, points=points, weights=weights, degree=degree, knots=knots)
