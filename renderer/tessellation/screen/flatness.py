"""A proved bound on the distance between a piece and its triangles, and the levels that meet it.

A triangle that fits in an h × k box of parameters, with its vertices on the surface, is within

    (A h² + 2 B h k + C k²) / 8

of it, where A, B and C bound the second derivatives ∂uu, ∂uv and ∂vv: the bound of Filip, Magedson
and Markot. Expand each vertex about a point of the triangle by Taylor's theorem, and average with
that point's barycentric weights. The linear terms cancel, and the variances of u and v are at most
h²/4 and k²/4. The second derivatives are Bézier patches too, so their control points bound them.

For a rational piece Q / w the same holds of Q − c w and of w, for any point c. The triangle's point
is the quotient of their interpolants, so if the piece is within r of c, then A, B and C need only
bound (|∂²Q − c ∂²w| + r |∂²w|) / min w.

That adds three lengths that seldom point the same way, or peak at the same point. So each piece
gets a second triple (sA, 0, sC), where s is the most that the second derivative along any step
(du, dv) exceeds A du² + C dv². Whichever triple needs fewer cells is used.
"""

from functools import cache
from math import perm

import numpy as np

from renderer.kernel.bezier import elevate
from renderer.kernel.vectors import cross, dot, norm
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.stitch import MAX_CELLS

# A polygon that is warped by less than this fraction of its size is flat but for rounding.
_ROUNDING = 1e-10


def second_derivative_bounds(control: Floats) -> Floats:
    """Return both triples A, B, C (n, 2, 3) of pieces (n, p+1, q+1, 4) with positive weights."""
    net = np.ascontiguousarray(control.transpose(3, 1, 2, 0))
    rational, weights = not (net[3] == 1).all(), net[3]
    points = net[:3] / weights
    points -= points.mean(axis=(1, 2), keepdims=True)
    radius = norm(points, axis=0).max(axis=(0, 1)) + 1e-300
    # At size 1, float32 holds the second derivatives. The last coordinate is the weight's term.
    net = points / radius
    if rational:
        net = np.concatenate([net, np.ones_like(net[:1])]) * (weights / weights.min(axis=(0, 1)))
    terms = [np.s_[:3], np.s_[3:]] if rational else [np.s_[:3]]
    uu, uv, vv = (_differentiate(net, *order) for order in ((2, 0), (1, 1), (0, 2)))
    lengths = (np.sum([norm(d[k], axis=0) for k in terms], axis=0) for d in (uu, uv, vv))
    first = second = np.array([length.max(axis=(0, 1)) for length in lengths])
    if control.shape[1:3] == (2, 2) and not rational:
        # Twist within its plane only slides a polygon's points along its own two triangles.
        first[1, _is_flat_and_convex(net)] = 0
    if min(control.shape[1:3]) > 2:
        second = _bound_over_directions(first, uu, uv, vv, terms)
    return np.asarray(np.array([first, second]) * radius).transpose(2, 0, 1)


def _bound_over_directions(
    first: Floats, uu: Floats, uv: Floats, vv: Floats, terms: list[slice]
) -> Floats:
    """Return the second triple (sA, 0, sC), shape (3, n), from the first triple (3, n).

    The derivatives are nets (3 or 4, p+1, q+1, n). The lengths of the `terms`, which select the
    coordinates and the weight, are added.
    """
    # The step (cos φ / √a, sin φ / √c) has the second derivative
    # mean + half_difference cos 2φ + twist sin 2φ. Neither a nor c may be 0.
    b = first[1]
    a, c = first[0] + 1e-6 * b + 1e-12, first[2] + 1e-6 * b + 1e-12
    half_uu, half_vv, twist = uu / (2 * a), vv / (2 * c), uv / np.sqrt(a * c)
    mean, half_difference = half_uu + half_vv, half_uu - half_vv
    excess = np.sum([_bound_ellipse(mean[k], half_difference[k], twist[k]) for k in terms], 0)
    return np.asarray(excess.max(axis=(0, 1)) * np.array([a, 0 * b, c]))


def _differentiate(net: Floats, order_u: int, order_v: int) -> Floats:
    """Return the control points of a partial derivative, elevated to the degrees of the net."""
    size, rows, columns, count = net.shape
    if order_v:
        net = _derivative_matrix(columns - 1, order_v) @ net
    if order_u:
        net = _derivative_matrix(rows - 1, order_u) @ net.reshape(size, rows, columns * count)
    return net.reshape(size, rows, columns, count).astype(np.float32)


@cache
def _derivative_matrix(degree: int, order: int) -> Floats:
    if order > degree:
        return np.zeros((degree + 1, degree + 1))
    return elevate(perm(degree, order) * np.diff(np.eye(degree + 1), order, axis=0), degree, 0)


def _bound_ellipse(centre: Floats, x: Floats, y: Floats) -> Floats:
    """Return an upper bound on the length of centre + x cos θ + y sin θ."""
    xx, xy, yy = dot(x, x, axis=0), dot(x, y, axis=0), dot(y, y, axis=0)
    major_axis_squared = (xx + yy) / 2 + np.sqrt((xx - yy) ** 2 / 4 + xy**2)
    outward = np.sqrt(dot(centre, x, axis=0) ** 2 + dot(centre, y, axis=0) ** 2)
    return np.asarray(np.sqrt(dot(centre, centre, axis=0) + 2 * outward + major_axis_squared))


def _is_flat_and_convex(corners: Floats) -> Bools:
    """Return which quadrilaterals (3, 2, 2, n) are planar and convex."""
    ring = corners[:, [0, 1, 1, 0], [0, 0, 1, 1]]
    normal = cross(ring[:, 2] - ring[:, 0], ring[:, 3] - ring[:, 1], axis=0)
    ahead = np.roll(ring, -1, axis=1) - ring
    turns = dot(cross(np.roll(ahead, 1, axis=1), ahead, axis=0), normal[:, None], axis=0)
    area, warp = norm(normal, axis=0), abs(dot(ahead[:, 0] + ahead[:, 2], normal, axis=0))
    return np.asarray((turns >= -_ROUNDING * area**2).all(axis=0) & (warp < _ROUNDING * area**1.5))


def error_bound(bounds: Floats, levels: Ints) -> Floats:
    """Return the error bound (n,) of pieces with `bounds` (n, 2, 3) at `levels` (n, 2)."""
    (a, b, c), (h, k) = bounds.T, (1 / levels).T
    return np.asarray((a * h * h + 2 * b * h * k + c * k * k).min(axis=0) / 8)


def choose_levels(bounds: Floats, error: Floats | float) -> Ints:
    """Return nearly the fewest cells (n, 2) along u and v whose bound is within `error`."""
    a, b, c = np.ascontiguousarray(bounds.T) / (8 * error)
    # The product of the levels is least where A h² = C k². Then each is refitted to the other.
    slight = 1e-9 * b + 1e-30
    along_v = _round_up_cells(np.sqrt(2 * c + 2 * b * np.sqrt((c + slight) / (a + slight))))
    along_u = _fit_level(a, b, c, along_v)
    first, second = np.stack([along_u, _fit_level(c, b, a, along_u)], axis=2).astype(np.int64)
    fewer = second[:, :1] * second[:, 1:] < first[:, :1] * first[:, 1:]
    return np.asarray(np.where(fewer, second, first))


def _fit_level(a: Floats, b: Floats, c: Floats, other: Floats) -> Floats:
    """Return the least integer n with a/n² + 2b/(n·other) + c/other² ≤ 1."""
    room = np.maximum(1 - c / other**2, 1e-12)
    twist = b / other
    return _round_up_cells((twist + np.sqrt(twist**2 + a * room)) / room)


def _round_up_cells(cells: Floats) -> Floats:
    whole: Floats = np.clip(np.ceil(cells), 1, MAX_CELLS)
    return whole
