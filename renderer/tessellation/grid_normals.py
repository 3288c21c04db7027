"""The unit normals of patches on a square grid of parameters.

∂u × ∂v is itself a polynomial patch, or a positive multiple of one. On a fine grid it is quickest
to find that patch's control points, the *normal net*, and to evaluate it as B N Bᵀ. Otherwise both
partials are evaluated on the grid and crossed there. Either way the patches are first scaled to
size 1, so that float32 is enough, and the few points at which it is not go to `patch_normals`.
"""

from functools import cache

import numpy as np

from renderer.brep.body import patch_sides
from renderer.kernel.bezier import bernstein
from renderer.kernel.derivatives import (
    NEARLY_SINGULAR,
    patch_normals,
    scale_to_unit_size,
    typical_cross_length,
)
from renderer.kernel.evaluation import FIRST, evaluate_grid
from renderer.kernel.vectors import batch_slices, blocked_matmul, cross, dot
from renderer.kernel.weights import HEAVY_RATIO, has_uneven_weights
from renderer.support.arrays import Bools, Floats

# The highest degree of a normal net. Fitting one loses about a bit for each degree in u and in v,
# and at this degree float64 still leaves more digits than float32 can hold.
_MAX_NET_DEGREE = 11
# A normal net is scaled by the cube of the denominator, so it is used only if no weight is more
# than this many times another. Spheres and tori have a ratio of 2.
_MAX_WEIGHT_RATIO = 3.0
# Coordinates below this fraction of a net's largest are zero as far as float32 can tell.
_ZERO_NORMAL = 1e-8
# Added to a length before dividing by it, so that a zero vector stays zero.
_TINY_LENGTH = 1e-30


def write_normals(
    control: Floats, t: Floats, collapsed: Bools, flipped: Bools, out: Floats
) -> None:
    """Fill `out` (n, k, k, 3) with the normals of patches (n, p+1, q+1, 4) at `t` × `t`.

    `collapsed` (n, 4) marks the sides that are points, and `flipped` (n,) the patches whose
    normals are −∂u × ∂v.
    """
    local = scale_to_unit_size(control)[0]
    singular = np.empty(out.shape[:3], bool)
    nets = _fit_normal_nets(local, collapsed, len(t))
    if nets is None:
        _cross_partials(local, t, collapsed, out, singular)
        for axis in (1, 2):  # heavy weights take more digits than float32 has
            singular[has_uneven_weights(control, axis, HEAVY_RATIO)] = True
    else:
        _evaluate_nets(nets, t, collapsed, out, singular)
    found = np.flatnonzero(singular)
    for batch in batch_slices(len(found), control[:1].size):
        patch, i, j = np.unravel_index(found[batch], singular.shape)
        out[patch, i, j] = patch_normals(control[patch], t[i], t[j])
    if flipped.any():
        out[flipped] *= -1


def _fit_normal_nets(local: Floats, collapsed: Bools, grid_size: int) -> Floats | None:
    """Return float32 normal nets (n, 3, r+1, s+1), or None if slower or less accurate.

    Each net is scaled so that its largest coordinate is 1. For a rational patch A / w it describes
    w³ ∂u × ∂v, which is a polynomial.
    """
    count, rows, columns, _ = local.shape
    lightest, heaviest = local[..., 3].min(initial=1), local[..., 3].max(initial=1)
    rational = bool(lightest < heaviest)
    r, s = (3 * size - 5 if rational else 2 * size - 3 for size in (rows, columns))
    # Fitting pays once the grid has twice as many points as the net in each direction.
    highest_degree = min(_MAX_NET_DEGREE, grid_size // 2 - 1)
    if max(r, s) > highest_degree or heaviest > _MAX_WEIGHT_RATIO * lightest:
        return None
    sample, fit = _fitting_matrices(rows - 1, columns - 1, r, s)
    nets = np.empty((count, 3, r + 1, s + 1), np.float32)
    for batch in batch_slices(count, 4 * len(sample)):
        points = local[batch].reshape(-1, rows * columns, 4).T[: 4 if rational else 3]
        values = blocked_matmul(sample, np.ascontiguousarray(points))
        a, du, dv = values.reshape(len(values), 3, len(fit), -1).swapaxes(0, 1)
        if rational:
            du, dv = a[3] * du[:3] - a[:3] * du[3], dv[:3] - a[:3] / a[3] * dv[3]
        fitted = blocked_matmul(fit, cross(du, dv, axis=0))
        fitted /= abs(fitted).max(axis=(0, 1)) + _TINY_LENGTH
        nets[batch] = fitted.transpose(2, 0, 1).reshape(-1, 3, r + 1, s + 1)
    # A side that is collapsed only to a file's printed digits has no zero row to step over.
    for side in np.flatnonzero(collapsed.any(axis=0)):
        row = patch_sides(nets.transpose(0, 2, 3, 1))[side]
        if abs(row[collapsed[:, side]]).max() > _ZERO_NORMAL:
            return None
    return nets


@cache
def _fitting_matrices(p: int, q: int, r: int, s: int) -> tuple[Floats, Floats]:
    """Return matrices that sample a patch of degree (p, q), and fit one of degree (r, s).

    The first gives S, ∂u and ∂v at Chebyshev nodes, where fitting is well conditioned.
    """
    u, v = ((1 - np.cos(np.pi * (np.arange(n + 1) + 0.5) / (n + 1))) / 2 for n in (r, s))
    sample = np.concatenate([np.kron(bernstein(p, u, a), bernstein(q, v, b)) for a, b in FIRST])
    return sample, np.kron(np.linalg.inv(bernstein(r, u)), np.linalg.inv(bernstein(s, v)))


def _evaluate_nets(nets: Floats, t: Floats, collapsed: Bools, out: Floats, singular: Bools) -> None:
    """Write B N Bᵀ at length 1 to `out`, and mark in `singular` where it nearly vanishes.

    Along a collapsed side the net's row is zero, and the next row gives the limit from inside.
    """
    rows, columns = nets.shape[2:]
    along_u = bernstein(rows - 1, t).astype(np.float32, order="C")
    along_v = (along_u if rows == columns else bernstein(columns - 1, t)).T
    along_v = along_v.astype(np.float32, order="C")
    pole_sides = np.flatnonzero(collapsed.any(axis=0)).tolist()
    for batch in batch_slices(len(nets), len(t) ** 2):
        net, pole = nets[batch], collapsed[batch]
        curves = (net.reshape(len(net), -1, columns) @ along_v).reshape(len(net), 3, rows, -1)
        for side, end, inner in ((0, 0, 1), (2, -1, -2)):
            if side in pole_sides:
                curves[pole[:, side], :, :, end] = (columns - 1) * net[pole[:, side], :, :, inner]
        vectors = np.empty((3, len(net), len(t), len(t)), np.float32)
        np.matmul(along_u, curves.swapaxes(0, 1), out=vectors)
        for side, end, inner in ((3, 0, 1), (1, -1, -2)):
            if side in pole_sides:
                limit = (rows - 1) * curves[pole[:, side], :, inner]
                vectors[:, pole[:, side], end] = limit.swapaxes(0, 1)
        np.less_equal(_write_normalized(vectors, out[batch]), NEARLY_SINGULAR, out=singular[batch])


def _cross_partials(
    local: Floats, t: Floats, collapsed: Bools, out: Floats, singular: Bools
) -> None:
    """Write ∂u × ∂v at length 1 to `out`, and mark in `singular` where it nearly vanishes."""
    t32 = t.astype(np.float32)
    shortest = (NEARLY_SINGULAR * typical_cross_length(local)).astype(np.float32)[:, None, None]
    orders = FIRST[1:] if (local[..., 3] == 1).all() else FIRST
    for batch in batch_slices(len(local), 4 * len(t) ** 2):
        du, dv = evaluate_grid(local[batch], t32, t32, orders)[-2:]
        singular[batch] = _write_normalized(cross(du, dv, axis=0), out[batch]) <= shortest[batch]
    # Along a collapsed side one partial is 0. Just inside, it points along the twist ∂u∂v.
    for side in np.flatnonzero(collapsed.any(axis=0)):
        pole, end = collapsed[:, side], np.array([float(side in (1, 2))])
        u, v = (end, t) if side % 2 else (t, end)
        partials = evaluate_grid(local[pole], u, v, (*FIRST, (1, 1)))
        _, du, dv, twist = partials.reshape(4, 3, -1, len(t))
        limit = (1 - 2 * end) * (cross(du, twist, axis=0) if side % 2 else cross(twist, dv, axis=0))
        normals = np.empty((*limit.shape[1:], 3))
        patch_sides(singular)[side][pole] = _write_normalized(limit, normals) <= shortest[pole, 0]
        patch_sides(out)[side][pole] = normals


def _write_normalized(vectors: Floats, out: Floats) -> Floats:
    """Write vectors (3, ...) to `out` (..., 3) at length 1, and return their lengths."""
    length = dot(vectors, vectors, axis=0)
    np.sqrt(length, out=length)
    length += _TINY_LENGTH
    vectors /= length
    for axis in range(3):
        out[..., axis] = vectors[axis]
    return length
