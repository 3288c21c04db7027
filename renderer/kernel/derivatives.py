"""Derivatives, normals and curvature of rational Bézier pieces, at one parameter per piece.

The usual formulas divide by zero at singular points, such as poles and cusps. There we take the
limit from inside the piece: directions come from the first nonzero term of a Taylor series, and
surface curvature is extrapolated from nearby points. Pieces are first moved to the origin and
scaled to size 1, so that the thresholds do not depend on a model's position or size.

Patches are (n, p+1, q+1, 4), segments are (n, p+1, 4), and the parameters u, v and t are (n,).
"""

from functools import cache
from math import factorial

import numpy as np

from renderer.kernel.bezier import binomials, recentre
from renderer.kernel.evaluation import (
    FIRST,
    POINT,
    SECOND,
    Orders,
    evaluate,
    evaluate_blocks,
    polynomial_partials,
)
from renderer.kernel.vectors import ROUNDING, cross, dot, norm, normalize, safe_divide
from renderer.kernel.weights import narrow_to_even_weights
from renderer.support.arrays import Floats, Ints

# A singular point is near where |∂u × ∂v| is below this fraction of its typical size on the patch.
NEARLY_SINGULAR = 1e-3
# Inside a patch, a term of a Taylor series counts as zero below this fraction of the largest term.
NEGLIGIBLE_INSIDE = 1e-8
# On a patch's boundary the fraction is larger, because a collapsed edge in a file is collapsed only
# to the digits that were printed.
NEGLIGIBLE_ON_BORDER = 1e-5
# A patch smaller than this, in model units, counts as a point: its curvature would overflow.
POINT_SIZE = 1e-100
# For up to this many normals numpy's overhead dominates, so the pass for regular points is skipped.
FEW_NORMALS = 256
# This many Taylor terms suffice for a bicubic corner at which only the last derivative is nonzero.
SERIES_TERMS = 12
# Curvature at a singular point is extrapolated from this many points inside the patch.
LIMIT_POINTS = 7
# The spacing of those points, as a fraction of the inward step. Closer points lose digits as
# 1/distance², and farther ones add truncation error. This spacing gives an error of about 1e-10.
LIMIT_STEP = 1 / 64


def _list_orders(order_u: int, order_v: int) -> Orders:
    """Return every order (a, b) of a partial derivative with a ≤ `order_u` and b ≤ `order_v`."""
    return [(a, b) for a in range(order_u + 1) for b in range(order_v + 1)]


def _evaluate_partials(control: Floats, u: Floats, v: Floats, orders: Orders) -> Floats:
    """Return the partial derivatives (partial, n, 3) of each patch at its own (u, v)."""
    u, v = np.asarray(u, float), np.asarray(v, float)
    return evaluate_blocks(control, u[:, None], v[:, None], orders)[..., 0].swapaxes(1, 2)


def patch_points(control: Floats, u: Floats, v: Floats) -> Floats:
    """Return the point (n, 3) of each patch at its own (u, v)."""
    return np.ascontiguousarray(_evaluate_partials(control, u, v, POINT)[0])


def patch_derivatives(control: Floats, u: Floats, v: Floats, order: tuple[int, int]) -> Floats:
    """Return every partial derivative up to `order`, as (order_u+1, order_v+1, n, 3)."""
    local, start = recentre(control)
    derivatives = np.ascontiguousarray(_evaluate_partials(local, u, v, _list_orders(*order)))
    derivatives[0] += start
    return derivatives.reshape(order[0] + 1, order[1] + 1, len(control), 3)


def segment_derivatives(control: Floats, t: Floats, order: int) -> Floats:
    """Return the point and derivatives (order+1, n, 3) of each segment at its own t."""
    return patch_derivatives(control[:, :, None], t, t, (order, 0))[:, 0]


def segment_tangents(control: Floats, t: Floats) -> Floats:
    """Return unit tangents (n, 3). Where p′ = 0, return the limit from inside the segment."""
    parts, t, _ = narrow_to_even_weights(control[:, :, None], t, t)
    local, _, noise = scale_to_unit_size(parts)
    tangents = segment_derivatives(local[:, :, 0], t, 1)[1]
    stationary = np.flatnonzero(norm(tangents) <= noise)
    if len(stationary):
        degree = control.shape[1] - 1
        higher = segment_derivatives(local[stationary, :, 0], t[stationary], degree)[1:]
        k = np.argmax(norm(higher) > noise[stationary], axis=0)
        sign = np.where(t[stationary] == 1, (-1.0) ** k, 1)  # p′(t + h) ≈ hᵏ p⁽ᵏ⁺¹⁾(t) / k!
        tangents[stationary] = sign[:, None] * higher[k, np.arange(len(stationary))]
    return normalize(tangents)


def evaluate_curvature_and_normal(control: Floats, t: Floats) -> tuple[Floats, Floats]:
    """Return the curvatures |p′ × p″| / |p′|³ (n,) and the unit principal normals (n, 3).

    The normal is zero where a segment is straight. Where p′ = 0, both results are limits from
    inside the segment, and the curvature may be infinite.
    """
    parts, t, _ = narrow_to_even_weights(control[:, :, None], t, t)
    # Differences keep most digits at a segment's start, so reverse a segment to evaluate its end.
    at_end = t > 1 - NEARLY_SINGULAR
    parts = np.where(at_end[:, None, None, None], parts[:, ::-1], parts)
    t = np.where(at_end, 1 - t, t)
    local, size, noise = scale_to_unit_size(parts)
    _, first, second = segment_derivatives(local[:, :, 0], t, 2)
    binormal, speed = cross(first, second), norm(first)
    curved = (norm(binormal) > noise * (speed + norm(second))) & (speed > noise)
    curvatures = safe_divide(norm(binormal), np.where(curved, speed**3, 0))
    normals = normalize(cross(binormal, first) * curved[:, None])
    slow = np.flatnonzero(~curved & (speed < NEARLY_SINGULAR))
    if len(slow) and control.shape[1] > 3:
        # h is the offset from the zero of p′, which is at the start or one Newton step away.
        h = np.where(t < NEARLY_SINGULAR, t, safe_divide(dot(first, second), dot(second, second)))
        h = np.where((speed > noise) | (t < NEARLY_SINGULAR), h, 0)[slow]
        found = _expand_curvature_at_cusps(
            local[slow, :, 0], np.clip(t[slow] - h, 0, 1), h, noise[slow]
        )
        curvatures[slow], normals[slow] = found
    return curvatures / size, normals


def _expand_curvature_at_cusps(
    local: Floats, t: Floats, h: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """Return the curvature and normal at t + h, from the leading Taylor terms at a cusp t.

    If p(t + h) − p(t) = a hᵐ T + b hⁿ N + …, then κ = n (n − m) b hⁿ⁻²ᵐ / (m a)².
    """
    degree, each = local.shape[1] - 1, np.arange(len(local))
    orders = np.arange(degree + 1)
    terms = segment_derivatives(local, t, degree) / np.cumprod(orders.clip(1.0))[:, None, None]
    terms[0] = 0
    floor = (binomials(degree) * 2.0**orders)[:, None] * noise  # a kth difference has 2ᵏ terms
    m = np.argmax(norm(terms) > floor, axis=0)
    a, tangent = norm(terms[m, each]), normalize(terms[m, each])
    perpendicular = terms - dot(terms, tangent)[..., None] * tangent
    # Rounding error in the tangent gives every term a small perpendicular component.
    n = np.argmax(
        norm(perpendicular) > floor + norm(terms) * safe_divide(floor[m, each], a), axis=0
    )
    curved = (m > 1) & (n > m)
    with np.errstate(divide="ignore", over="ignore"):
        power = abs(h) ** np.where(curved, n - 2.0 * m, 0)
    curvatures = (
        safe_divide(n * (n - m) * norm(perpendicular[n, each]), np.where(curved, (m * a) ** 2, 0))
        * power
    )
    side = curved * np.where(h < 0, (-1.0) ** n, 1)
    return curvatures, normalize(perpendicular[n, each]) * side[:, None]


def segment_curvatures(control: Floats, t: Floats) -> Floats:
    """Return curvature vectors (n, 3) for drawing and sweeping. Infinite ones become zero."""
    curvatures, normals = evaluate_curvature_and_normal(control, t)
    return np.where(np.isinf(curvatures), 0, curvatures)[:, None] * normals


def scale_to_unit_size(control: Floats) -> tuple[Floats, Floats, Floats]:
    """Move each patch to the origin and scale it to size 1.

    Return the scaled patches, their original sizes (n,), and the rounding error (n,) to expect in
    the scaled coordinates.
    """
    local, start = recentre(control)
    size = np.abs(local[..., :3]).max(axis=(1, 2, 3), initial=0)
    size[size < POINT_SIZE] = 1
    local[..., :3] /= size[:, None, None, None]
    return local, size, ROUNDING * (1 + np.minimum(norm(start), size / ROUNDING) / size)


def _choose_inward_step(u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """Return a step from (u, v) that stays in the patch and leads away from its boundary."""
    return np.where(u > 0.5, -0.5, 0.5), np.where(v > 0.5, -0.5, 0.5)


def typical_cross_length(local: Floats) -> Floats:
    """Estimate the size (n,) of |∂u × ∂v| on each patch, even a long and thin one."""
    points = local[..., :3]
    along_u = np.abs(points[:, 1:] - points[:, :-1]).max(axis=(1, 2, 3), initial=0)
    along_v = np.abs(points[:, :, 1:] - points[:, :, :-1]).max(axis=(1, 2, 3), initial=0)
    return np.asarray(along_u * along_v * (local.shape[1] - 1) * (local.shape[2] - 1))


def points_and_normals(control: Floats, row: Ints, uvs: Floats) -> tuple[Floats, Floats]:
    """Return the points and float32 unit normals, each (3, m), of patch `row[k]` at `uvs[:, k]`."""
    if len(row) < len(control):
        control, row = control[row], np.arange(len(row))
    local, start = recentre(control)
    points, du, dv = evaluate(local, row, uvs[0], uvs[1], FIRST)
    normals = cross(du, dv, axis=0)
    length = norm(normals, axis=0)
    normals = safe_divide(normals, length).astype(np.float32)
    singular = np.flatnonzero(length <= NEARLY_SINGULAR * typical_cross_length(local)[row])
    if len(singular):
        normals[:, singular] = patch_normals(control[row[singular]], *uvs[:, singular]).T
    return points + start.T.take(row, axis=1), normals


def patch_normals(control: Floats, u: Floats, v: Floats) -> Floats:
    """Return the unit normal (n, 3), along ∂u × ∂v, of each patch at its own (u, v).

    Where the cross product vanishes, its first nonzero Taylor term gives the limit from inside the
    patch. A patch with no normal at all gets (0, 0, 1).
    """
    control, u, v = narrow_to_even_weights(control, u, v)
    local, _, noise = scale_to_unit_size(control)
    depth = np.stack([u * (1 - u), v * (1 - v)])
    # Near a corner, a short partial derivative may be real, due to a pole on the adjacent side.
    # Points there use the smaller threshold.
    on_boundary = (depth == 0).any(axis=0) & ((depth == 0) | (depth > NEARLY_SINGULAR)).all(axis=0)
    negligible = np.where(on_boundary, NEGLIGIBLE_ON_BORDER, NEGLIGIBLE_INSIDE)
    regular_size = NEARLY_SINGULAR * typical_cross_length(local) + noise
    normals = np.tile([0.0, 0.0, 1.0], (len(control), 1))
    pending = np.arange(len(control))
    # One term is enough at a regular point, and two are enough at an ordinary pole.
    passes = (2, SERIES_TERMS) if len(control) <= FEW_NORMALS else (1, 2, SERIES_TERMS)
    for terms in passes:
        if not len(pending):
            break
        series = _expand_normal_series(local[pending], u[pending], v[pending], terms)
        sizes = norm(series)
        largest = sizes.max(axis=1)
        significant = sizes > (negligible[pending] * largest + noise[pending])[:, None]
        significant[:, 0] |= sizes[:, 0] > regular_size[pending]
        first = significant.argmax(axis=1)
        found = significant.any(axis=1) & (
            (largest > regular_size[pending]) | (terms == SERIES_TERMS)
        )
        normals[pending[found]] = normalize(series[found, first[found]])
        pending = pending[~found]
    return normals


@cache
def _series_tables(terms: int) -> tuple[Floats, Floats]:
    """Return the matrix that sums products tⁱ tʲ by their power i + j, and the values 1/k!."""
    k = np.arange(terms)
    gather = (k[:, None] == np.add.outer(k, k).ravel()).astype(float)
    return gather, np.array([1 / factorial(i) for i in range(terms)])


def _expand_normal_series(local: Floats, u: Floats, v: Floats, terms: int) -> Floats:
    """Return the Taylor coefficients (n, terms, 3) of w⁴ ∂u × ∂v along a line into the patch."""
    gather, inverse_factorials = _series_tables(terms)

    def collect(products: Floats) -> Floats:
        return gather @ products.reshape(*products.shape[:-3], terms**2, products.shape[-1])

    du, dv = (
        step[:, None] ** np.arange(terms) * inverse_factorials for step in _choose_inward_step(u, v)
    )
    d = polynomial_partials(local, 1.0 * u[:, None], 1.0 * v[:, None], _list_orders(terms, terms))
    d = d[..., 0].transpose(2, 0, 1).reshape(len(local), terms + 1, terms + 1, 4)
    shifted = np.stack([d[:, :-1, :-1], d[:, 1:, :-1], d[:, :-1, 1:]])
    series = collect(shifted * (du[:, :, None] * dv[:, None])[..., None])
    h, slopes = series[0, :, :, None], series[1:, :, None]
    su, sv = collect(h[..., 3:] * slopes[..., :3] - slopes[..., 3:] * h[..., :3])  # w² ∂S
    return collect(cross(su[:, :, None], sv[:, None]))


def patch_curvatures(control: Floats, u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """Return the Gaussian and the mean curvature, each (n,).

    The mean curvature is positive on a sphere whose normals point outward. At a singular point the
    results are limits from inside the patch. Where no limit exists, as at the tip of a cone, the
    results are large but finite.
    """
    control, u, v = narrow_to_even_weights(control, u, v)
    local, size, noise = scale_to_unit_size(control)
    curvatures, area = _evaluate_curvatures(local, u, v, noise)
    near = np.flatnonzero(area <= NEARLY_SINGULAR * typical_cross_length(local))
    if len(near):
        k = np.arange(1, LIMIT_POINTS + 1)
        du, dv = _choose_inward_step(u[near], v[near])
        us = (u[near, None] + du[:, None] * k * LIMIT_STEP).ravel()
        vs = (v[near, None] + dv[:, None] * k * LIMIT_STEP).ravel()
        each = np.repeat(near, LIMIT_POINTS)
        samples = _evaluate_curvatures(local[each], us, vs, noise[each])[0]
        inside = samples.reshape(2, -1, LIMIT_POINTS)
        # These weights extrapolate the polynomial through the samples to a step of zero.
        curvatures[:, near] = inside @ (-((-1.0) ** k) * binomials(LIMIT_POINTS)[1:])
    return curvatures[0] / size / size, curvatures[1] / size


def _evaluate_curvatures(
    local: Floats, u: Floats, v: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """Return K and H as (2, n), from the two fundamental forms, and |∂u × ∂v| as (n,)."""
    _, su, sv, suu, suv, svv = _evaluate_partials(local, u, v, SECOND)
    normal = cross(su, sv)
    area = norm(normal)
    area[area <= noise] = 0
    normal = safe_divide(normal, area[:, None])
    e, f, g = dot(su, su), dot(su, sv), dot(sv, sv)
    ell, m, n = dot(suu, normal), dot(suv, normal), dot(svv, normal)
    return safe_divide(np.stack([ell * n - m * m, f * m - (e * n + g * ell) / 2]), area**2), area
