"""Derivatives, normals and curvature of rational Bézier pieces, at one parameter per piece."""

from functools import cache
from math import factorial

import numpy as np

from renderer.kernel.bezier import binomials, recentred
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
from renderer.kernel.weights import even_parts_at
from renderer.support.arrays import Floats, Ints

# Where |∂u × ∂v| is below this share of its usual size on the patch, a singular point is near.
NEARLY_SINGULAR = 1e-3
# A term of a series this far below the largest counts as zero. On a patch's border the bar is
# higher, because a collapsed edge in a file is collapsed only to the digits printed.
NEGLIGIBLE_INSIDE = 1e-8
NEGLIGIBLE_ON_BORDER = 1e-5
# A patch smaller than this is a point: its curvature would overflow.
POINT_SIZE = 1e-100
# For so few normals numpy's overhead is the whole cost, so the pass for regular points is skipped.
FEW = 256
# Enough terms for a bicubic patch whose corner has every derivative but the last at zero.
SERIES_TERMS = 12
# Curvature at a singular point is extrapolated from this many points, this far apart. Closer
# points lose digits as 1/distance², and farther ones truncate; these give about 1e-10.
LIMIT_POINTS = 7
LIMIT_STEP = 1 / 64


def _up_to(order_u: int, order_v: int) -> Orders:
    return [(a, b) for a in range(order_u + 1) for b in range(order_v + 1)]


def _partials(control: Floats, u: Floats, v: Floats, orders: Orders) -> Floats:
    """(partial, n, 3): each patch at its own one (u, v)."""
    u, v = np.asarray(u, float), np.asarray(v, float)
    return evaluate_blocks(control, u[:, None], v[:, None], orders)[..., 0].swapaxes(1, 2)


def patch_points(control: Floats, u: Floats, v: Floats) -> Floats:
    """(n, 3): the point of each patch (n, p+1, q+1, 4) at its own (u, v)."""
    return np.ascontiguousarray(_partials(control, u, v, POINT)[0])


def patch_derivatives(control: Floats, u: Floats, v: Floats, order: tuple[int, int]) -> Floats:
    """(order_u+1, order_v+1, n, 3): every ∂ᵘ∂ᵛS up to `order`."""
    local, start = recentred(control)
    derivatives = np.ascontiguousarray(_partials(local, u, v, _up_to(*order)))
    derivatives[0] += start
    return derivatives.reshape(order[0] + 1, order[1] + 1, len(control), 3)


def segment_derivatives(control: Floats, t: Floats, order: int) -> Floats:
    """(order+1, n, 3): the point and derivatives of each segment (n, p+1, 4) at its own t."""
    return patch_derivatives(control[:, :, None], t, t, (order, 0))[:, 0]


def segment_tangents(control: Floats, t: Floats) -> Floats:
    """(n, 3) unit tangents; where p′ = 0, the limit from inside the segment."""
    parts, t, _ = even_parts_at(control[:, :, None], t, t)
    local, _, noise = scale_to_unit_size(parts)
    tangents = segment_derivatives(local[:, :, 0], t, 1)[1]
    still = np.flatnonzero(norm(tangents) <= noise)
    if len(still):
        higher = segment_derivatives(local[still, :, 0], t[still], control.shape[1] - 1)[1:]
        k = np.argmax(norm(higher) > noise[still], axis=0)
        sign = np.where(t[still] == 1, (-1.0) ** k, 1)  # p′(t + h) ≈ hᵏ p⁽ᵏ⁺¹⁾(t) / k!
        tangents[still] = sign[:, None] * higher[k, np.arange(len(still))]
    return normalize(tangents)


def segment_bends(control: Floats, t: Floats) -> tuple[Floats, Floats]:
    """The curvatures |p′ × p″| / |p′|³, and unit normals (n, 3), which are 0 where it is straight.

    Where p′ = 0 they are the limits from inside the segment. That of the curvature may be infinite.
    """
    parts, t, _ = even_parts_at(control[:, :, None], t, t)
    # Differences keep most digits at a segment's start, so one is reversed to serve its end.
    at_end = t > 1 - NEARLY_SINGULAR
    parts = np.where(at_end[:, None, None, None], parts[:, ::-1], parts)
    t = np.where(at_end, 1 - t, t)
    local, size, noise = scale_to_unit_size(parts)
    _, first, second = segment_derivatives(local[:, :, 0], t, 2)
    binormal, speed = cross(first, second), norm(first)
    bends = (norm(binormal) > noise * (speed + norm(second))) & (speed > noise)
    curvatures = safe_divide(norm(binormal), bends * speed**3)
    normals = normalize(cross(binormal, first) * bends[:, None])
    slow = np.flatnonzero(~bends & (speed < NEARLY_SINGULAR))
    if len(slow) and control.shape[1] > 3:
        # Where p′ = 0: at the start, or else a step of Newton's method away.
        h = np.where(t < NEARLY_SINGULAR, t, safe_divide(dot(first, second), dot(second, second)))
        h = np.where((speed > noise) | (t < NEARLY_SINGULAR), h, 0)[slow]
        found = _bends_near_cusps(local[slow, :, 0], np.clip(t[slow] - h, 0, 1), h, noise[slow])
        curvatures[slow], normals[slow] = found
    return curvatures / size, normals


def _bends_near_cusps(local: Floats, t: Floats, h: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Curvature and normal a small step h from t, by the leading terms of Taylor's series there.

    If p(t + h) − p(t) = a hᵐ T + b hⁿ N + …, then κ = n (n − m) b hⁿ⁻²ᵐ / (m a)².
    """
    degree, each = local.shape[1] - 1, np.arange(len(local))
    orders = np.arange(degree + 1)
    terms = segment_derivatives(local, t, degree) / np.cumprod(orders.clip(1.0))[:, None, None]
    terms[0] = 0
    floor = (binomials(degree) * 2.0**orders)[:, None] * noise  # a kth difference has 2ᵏ terms
    m = np.argmax(norm(terms) > floor, axis=0)
    a, tangent = norm(terms[m, each]), normalize(terms[m, each])
    across = terms - dot(terms, tangent)[..., None] * tangent
    # The tangent is itself uncertain, which lends every term a small part across it.
    n = np.argmax(norm(across) > floor + norm(terms) * safe_divide(floor[m, each], a), axis=0)
    bends = (m > 1) & (n > m)
    with np.errstate(divide="ignore", over="ignore"):
        power = abs(h) ** np.where(bends, n - 2.0 * m, 0)
    curvatures = safe_divide(n * (n - m) * norm(across[n, each]), bends * (m * a) ** 2) * power
    side = bends * np.where(h < 0, (-1.0) ** n, 1)
    return curvatures, normalize(across[n, each]) * side[:, None]


def segment_curvatures(control: Floats, t: Floats) -> Floats:
    """(n, 3) curvature times normal, for drawing and sweeping: 0 in place of infinity."""
    curvatures, normals = segment_bends(control, t)
    return np.where(np.isinf(curvatures), 0, curvatures)[:, None] * normals


def scale_to_unit_size(control: Floats) -> tuple[Floats, Floats, Floats]:
    """Patches moved to the origin and scaled to size 1; their sizes; the noise in them then."""
    local, start = recentred(control)
    size = np.abs(local[..., :3]).max(axis=(1, 2, 3), initial=0)
    size[size < POINT_SIZE] = 1
    local[..., :3] /= size[:, None, None, None]
    return local, size, ROUNDING * (1 + np.minimum(norm(start), size / ROUNDING) / size)


def _inward(u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """A step from (u, v) that stays in the patch and leaves every border."""
    return np.where(u > 0.5, -0.5, 0.5), np.where(v > 0.5, -0.5, 0.5)


def typical_cross_length(local: Floats) -> Floats:
    """About how large |∂u × ∂v| is on each patch, however long and thin it is."""
    points = local[..., :3]
    along_u = np.abs(points[:, 1:] - points[:, :-1]).max(axis=(1, 2, 3), initial=0)
    along_v = np.abs(points[:, :, 1:] - points[:, :, :-1]).max(axis=(1, 2, 3), initial=0)
    return np.asarray(along_u * along_v * (local.shape[1] - 1) * (local.shape[2] - 1))


def points_and_normals(control: Floats, row: Ints, uvs: Floats) -> tuple[Floats, Floats]:
    """(3, m) each: patch `row[k]` at `uvs[:, k]`, and the unit normal there, in float32."""
    if len(row) < len(control):
        control, row = control[row], np.arange(len(row))
    local, start = recentred(control)
    points, du, dv = evaluate(local, row, uvs[0], uvs[1], FIRST)
    normals = cross(du, dv, axis=0)
    length = norm(normals, axis=0)
    normals = safe_divide(normals, length).astype(np.float32)
    singular = np.flatnonzero(length <= NEARLY_SINGULAR * typical_cross_length(local)[row])
    if len(singular):
        normals[:, singular] = patch_normals(control[row[singular]], *uvs[:, singular]).T
    return points + start.T.take(row, axis=1), normals


def patch_normals(control: Floats, u: Floats, v: Floats) -> Floats:
    """(n, 3): the unit ∂u × ∂v of each patch (n, p+1, q+1, 4) at its own (u, v).

    Where that product vanishes, the limit from inside the patch is the first term of its
    Taylor series that does not. A patch with no normal at all gets (0, 0, 1).
    """
    control, u, v = even_parts_at(control, u, v)
    local, _, noise = scale_to_unit_size(control)
    depth = np.stack([u * (1 - u), v * (1 - v)])
    # Near a corner the short partial may be real, due to a pole on the next side: keep the low bar.
    border = (depth == 0).any(axis=0) & ((depth == 0) | (depth > NEARLY_SINGULAR)).all(axis=0)
    negligible = np.where(border, NEGLIGIBLE_ON_BORDER, NEGLIGIBLE_INSIDE)
    clear = NEARLY_SINGULAR * typical_cross_length(local) + noise
    normals = np.tile([0.0, 0.0, 1.0], (len(control), 1))
    left = np.arange(len(control))
    # One term settles a regular point, and two an ordinary pole.
    for terms in (1, 2, SERIES_TERMS)[len(control) <= FEW :]:
        if not len(left):
            break
        series = _normal_series(local[left], u[left], v[left], terms)
        sizes = norm(series)
        largest = sizes.max(axis=1)
        counts = sizes > (negligible[left] * largest + noise[left])[:, None]
        counts[:, 0] |= sizes[:, 0] > clear[left]
        first = counts.argmax(axis=1)
        found = counts.any(axis=1) & ((largest > clear[left]) | (terms == SERIES_TERMS))
        normals[left[found]] = normalize(series[found, first[found]])
        left = left[~found]
    return normals


@cache
def _series_tables(terms: int) -> tuple[Floats, Floats]:
    """The matrix that gathers products tⁱ tʲ by their power i + j, and 1/k!."""
    k = np.arange(terms)
    gather = (k[:, None] == np.add.outer(k, k).ravel()).astype(float)
    return gather, np.array([1 / factorial(i) for i in range(terms)])


def _normal_series(local: Floats, u: Floats, v: Floats, terms: int) -> Floats:
    """(n, terms, 3): the Taylor coefficients of w⁴ ∂u × ∂v along a line into the patch."""
    gather, inverse_factorials = _series_tables(terms)

    def collect(products: Floats) -> Floats:
        return gather @ products.reshape(*products.shape[:-3], terms**2, products.shape[-1])

    du, dv = (step[:, None] ** np.arange(terms) * inverse_factorials for step in _inward(u, v))
    d = polynomial_partials(local, 1.0 * u[:, None], 1.0 * v[:, None], _up_to(terms, terms))
    d = d[..., 0].transpose(2, 0, 1).reshape(len(local), terms + 1, terms + 1, 4)
    shifted = np.stack([d[:, :-1, :-1], d[:, 1:, :-1], d[:, :-1, 1:]])
    series = collect(shifted * (du[:, :, None] * dv[:, None])[..., None])
    h, slopes = series[0, :, :, None], series[1:, :, None]
    su, sv = collect(h[..., 3:] * slopes[..., :3] - slopes[..., 3:] * h[..., :3])  # w² ∂S
    return collect(cross(su[:, :, None], sv[:, None]))


def patch_curvatures(control: Floats, u: Floats, v: Floats) -> tuple[Floats, Floats]:
    """Gaussian and mean curvature. The mean is positive on a sphere whose normals point out.

    At a singular point they are the limits from inside the patch; where there is none, as at
    the tip of a cone, they are large but finite.
    """
    control, u, v = even_parts_at(control, u, v)
    local, size, noise = scale_to_unit_size(control)
    curvatures, area = _curvatures(local, u, v, noise)
    near = np.flatnonzero(area <= NEARLY_SINGULAR * typical_cross_length(local))
    if len(near):
        k = np.arange(1, LIMIT_POINTS + 1)
        du, dv = _inward(u[near], v[near])
        us = (u[near, None] + du[:, None] * k * LIMIT_STEP).ravel()
        vs = (v[near, None] + dv[:, None] * k * LIMIT_STEP).ravel()
        each = np.repeat(near, LIMIT_POINTS)
        inside = _curvatures(local[each], us, vs, noise[each])[0].reshape(2, -1, LIMIT_POINTS)
        curvatures[:, near] = inside @ (-((-1.0) ** k) * binomials(LIMIT_POINTS)[1:])
    return curvatures[0] / size / size, curvatures[1] / size


def _curvatures(local: Floats, u: Floats, v: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """(K, H) from the two fundamental forms, and |∂u × ∂v|."""
    _, su, sv, suu, suv, svv = _partials(local, u, v, SECOND)
    normal = cross(su, sv)
    area = norm(normal)
    area[area <= noise] = 0
    normal = safe_divide(normal, area[:, None])
    e, f, g = dot(su, su), dot(su, sv), dot(sv, sv)
    ell, m, n = dot(suu, normal), dot(suv, normal), dot(svv, normal)
    return safe_divide(np.stack([ell * n - m * m, f * m - (e * n + g * ell) / 2]), area**2), area
