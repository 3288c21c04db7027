"""Points and partial derivatives of many rational Bézier patches: on a grid, or scattered.

Both are S(u, v) = B(u)ᵀ P B(v), where B holds the Bernstein polynomials. Patches come as
(n, p+1, q+1, 4), and a curve is a patch with q = 0. `orders` lists the partials wanted, and the
result is (partial, xyz, ...), in float32 if the parameters are.

Derivatives lose precision on a patch that is far from the origin. To avoid that, move the patch to
the origin first, with `recentre`.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from math import comb, perm

import numpy as np

from renderer.kernel.bezier import bernstein_rows
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.vectors import batch_slices, blocked_matmul
from renderer.support.arrays import Floats, Ints

# (a, b) stands for ∂ᵃ/∂uᵃ ∂ᵇ/∂vᵇ. For rational patches, each needs all lower ones before it.
Orders = Sequence[tuple[int, int]]
POINT: Orders = ((0, 0),)
FIRST: Orders = (*POINT, (1, 0), (0, 1))  # S, ∂u, ∂v
SECOND: Orders = (*FIRST, (2, 0), (1, 1), (0, 2))  # and ∂uu, ∂uv, ∂vv
ALONG_CURVE: Orders = (*POINT, (1, 0), (2, 0))  # p, p′, p″
# Up to this degree, the recurrence for Bernstein polynomials is quicker than their closed form.
_MOST_RECURSIVE_DEGREE = 4
# A patch with more control points than this, a bicubic one's, is costly to copy for each point.
_SMALL_PATCH = 16
# If a call would copy more control points of large patches than this, sorting by patch is quicker.
_MOST_GATHERED = 20_000
# The temporary numbers per point are estimated as half of a patch's numbers plus this many. The
# value is empirical: it gives the batch sizes that were measured to be fastest.
_NUMBERS_BESIDE_NET = 12


def evaluate_grid(control: Floats, u: Floats, v: Floats, orders: Orders = POINT) -> Floats:
    """Evaluate each patch on a grid of k values of u by l values of v, as (partial, 3, n, k, l).

    `u` is (k,), or (n, k) if each patch has its own; `v` likewise.
    """
    net = _drop_unit_weights(control)
    count, rows, columns, size = net.shape
    # A matrix product is fastest with its longest axis last in memory.
    patches_last = u.ndim == v.ndim == 1 and count > len(v)
    net = np.ascontiguousarray(net.transpose((3, 1, 2, 0) if patches_last else (3, 0, 1, 2)))
    grid = (u.shape[-1], v.shape[-1])
    shape = (*grid, count) if patches_last else (count, *grid)
    values = np.empty((len(orders), size, *shape), u.dtype)
    along_u = {a: _basis(rows - 1, u, a) for a in {a for a, _ in orders if a < rows}}
    along_v = {b: _basis(columns - 1, v, b) for b in {b for _, b in orders if b < columns}}
    for value, (a, b) in zip(values, orders, strict=True):
        if a >= rows or b >= columns:
            value[:] = 0
        elif patches_last:
            steps = np.diff(np.diff(net, a, axis=1), b, axis=2).astype(u.dtype, copy=False)
            curves = blocked_matmul(along_v[b], steps).reshape(size, rows - a, -1)
            blocked_matmul(along_u[a], curves, out=value.reshape(size, len(u), -1))
        else:
            steps = np.diff(np.diff(net, a, axis=2), b, axis=3).astype(u.dtype, copy=False)
            np.matmul(along_u[a], steps @ along_v[b].swapaxes(-1, -2), out=value)
    return _apply_quotient_rule(values.transpose(0, 1, 4, 2, 3) if patches_last else values, orders)


def _basis(degree: int, t: Floats, order: int) -> Floats:
    """Return n!/(n−k)! B(i,n−k)(t), which blends the k-th differences of the control points."""
    if t.ndim == 1:  # the same few grids are requested repeatedly
        return _cached_basis(degree, t.tobytes(), t.dtype.char, order)
    return bernstein_rows(degree - order, t.T).T * float(perm(degree, order))


@lru_cache(maxsize=64)
def _cached_basis(degree: int, data: bytes, kind: str, order: int) -> Floats:
    return np.ascontiguousarray(_basis(degree, np.frombuffer(data, kind)[None], order)[0])


def evaluate(control: Floats, row: Ints, u: Floats, v: Floats, orders: Orders = POINT) -> Floats:
    """Evaluate patch `row[k]` at (u[k], v[k]) for m points in any order, as (partial, 3, m)."""
    if u.dtype == float and len(control) <= len(row) and suits_gathering(control, len(row)):
        return evaluate_gathered(move_piece_axis_last(control), row, u, v, orders)
    values = np.empty((len(orders), 3, len(row)), u.dtype)
    blocks = group_into_blocks(row)
    temporaries = blocks.shape[1] * 4 * (control.shape[1] + len(orders)) + control[:1].size
    for batch in batch_slices(len(blocks), temporaries):
        at = blocks[batch]
        values[:, :, at] = evaluate_blocks(control[row[at[:, 0]]], u[at], v[at], orders)
    return values


def suits_gathering(control: Floats, count: int) -> bool:
    """Return whether `evaluate_gathered` is the faster method for `count` points."""
    size = control.shape[1] * control.shape[2]
    return bool(size <= _SMALL_PATCH or size * count <= _MOST_GATHERED)


def move_piece_axis_last(control: Floats) -> Floats:
    """Transpose patches (n, p+1, q+1, 4) to (p+1, q+1, 3 or 4, n), dropping weights of 1."""
    return np.ascontiguousarray(_drop_unit_weights(control).transpose(1, 2, 3, 0))


def evaluate_gathered(table: Floats, row: Ints, u: Floats, v: Floats, orders: Orders) -> Floats:
    """Do the work of `evaluate` for a `table` of patches from `move_piece_axis_last`.

    Each point gets its own copy of its patch, so nothing is sorted.
    """
    rows, columns, size, _ = table.shape
    values = np.empty((len(orders), size, len(row)))
    most_u, most_v = map(max, zip(*orders, strict=True))
    for batch in batch_slices(len(row), rows * columns * size // 2 + _NUMBERS_BESIDE_NET):
        net = table.take(row[batch], axis=3)
        along_u = _bases(rows - 1, u[batch], most_u)
        if columns == 1 and not most_v:
            curves = [net[:, 0]]
        else:
            along_v = _bases(columns - 1, v[batch], most_v)
            curves = [np.einsum("jm,ijxm->ixm", basis, net) for basis in along_v]
        for k, (a, b) in enumerate(orders):
            np.einsum("im,ixm->xm", along_u[a], curves[b], out=values[k, :, batch])
    return _apply_quotient_rule(values, orders)


def _bases(degree: int, t: Floats, order: int) -> list[Floats]:
    """Return the Bernstein polynomials (degree + 1, m) at t, and derivatives up to `order`."""
    if not 1 <= degree <= _MOST_RECURSIVE_DEGREE:
        return [bernstein_rows(degree, t, k) for k in range(order + 1)]
    linear = np.empty((2, len(t)))
    linear[0], linear[1] = 1 - t, t
    by_degree = {1: linear}
    for n in range(2, degree + 1):
        basis = by_degree[n] = np.empty((n + 1, len(t)))
        np.multiply(by_degree[n - 1], t, out=basis[1:])
        basis[0] = 0
        basis[:-1] += by_degree[n - 1] * linear[0]
    bases: list[Floats] = [by_degree[degree]]
    for k in range(1, order + 1):
        if k > degree:
            bases.append(np.zeros_like(bases[0]))
        elif k == degree:
            bases.append(_derivative_matrix(degree, k).repeat(len(t), axis=1))
        else:
            bases.append(_derivative_matrix(degree, k) @ by_degree[degree - k])
    return bases


@cache
def _derivative_matrix(degree: int, order: int) -> Floats:
    """Return the matrix that takes the basis of `degree - order` to the derivatives' values."""
    return np.ascontiguousarray(perm(degree, order) * np.diff(np.eye(degree + 1), order, axis=1))


def group_into_blocks(row: Ints) -> Ints:
    """Group the indices of `row` into blocks (n, k), each of which refers to a single patch.

    A short block is padded by repeating its last index. A block holds a quarter of the mean number
    of points per patch, so the padding adds about an eighth.
    """
    order, counts = np.argsort(row, kind="stable"), np.bincount(row)
    width = min(max(len(row) // max(4 * int(np.count_nonzero(counts)), 1), 1), 256)
    owner, block = expand_ragged(-(-counts // width))
    local = np.minimum(block[:, None] * width + np.arange(width), counts[owner, None] - 1)
    return np.asarray(order[ragged_starts(counts)[owner, None] + local])


def evaluate_blocks(control: Floats, u: Floats, v: Floats, orders: Orders = POINT) -> Floats:
    """Evaluate each patch at its own k parameters, u and v (n, k), as (partial, 3, n, k)."""
    return _apply_quotient_rule(
        polynomial_partials(_drop_unit_weights(control), u, v, orders), orders
    )


def polynomial_partials(net: Floats, u: Floats, v: Floats, orders: Orders) -> Floats:
    """Evaluate as `evaluate_blocks` does, for any number of coordinates and with no division."""
    count, rows, columns, size = net.shape
    flat = net.swapaxes(2, 3).astype(u.dtype, order="C").reshape(count, rows * size, columns)
    along_u = {a: bernstein_rows(rows - 1, u, a) for a in {a for a, _ in orders}}
    values = np.empty((len(orders), size, *u.shape), u.dtype)
    curves = np.empty((rows * size, *u.shape), u.dtype)
    for b in {b for _, b in orders}:
        # P B(v) gives each point the control points of its curve along u.
        np.matmul(flat, bernstein_rows(columns - 1, v, b).swapaxes(0, 1), out=curves.swapaxes(0, 1))
        points = curves.reshape(rows, size, *u.shape)
        for value, order in zip(values, orders, strict=True):
            if order[1] == b:
                np.einsum("i...,ix...->x...", along_u[order[0]], points, out=value)
    return values


def _drop_unit_weights(control: Floats) -> Floats:
    return control[..., :3] if (control[..., 3:] == 1).all() else control


def _apply_quotient_rule(values: Floats, orders: Orders) -> Floats:
    """Turn the partials of (A, w) into those of S = A/w, in place, by Leibniz's rule for A = wS.

    Piegl and Tiller, The NURBS Book, algorithm A4.4.
    """
    if values.shape[1] == 3:
        return values
    s, w = (dict(zip(orders, part, strict=True)) for part in (values[:, :3], values[:, 3]))
    for a, b in orders:
        for i, j in orders[1:]:
            if i <= a and j <= b:
                factor = comb(a, i) * comb(b, j)
                s[a, b] -= (w[i, j] if factor == 1 else factor * w[i, j]) * s[a - i, b - j]
        s[a, b] /= w[0, 0]
    return values[:, :3]
