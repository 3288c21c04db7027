"""Bernstein polynomials and de Casteljau's algorithm, on plain arrays of control points.

Splitting, subdivision and degree elevation change the control points but never the shape. They are
linear, so they apply equally to the homogeneous points (wx, wy, wz, w) of a rational piece. An
argument `axis` names the axis of `control` that runs over one piece's degree + 1 control points.
"""

from functools import cache
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from renderer.support.arrays import Floats
from renderer.support.errors import InputError


@cache
def binomials(n: int) -> Floats:
    """Return the binomial coefficients C(n, 0) … C(n, n)."""
    return np.array([comb(n, k) for k in range(n + 1)], dtype=float)


def bernstein(degree: int, t: ArrayLike, order: int = 0) -> Floats:
    """Return B(i,n)(t) = C(n,i) tⁱ (1−t)ⁿ⁻ⁱ or its `order`-th derivative, as t.shape + (n+1,)."""
    t = np.asarray(t, dtype=float)
    return bernstein_rows(degree, t.ravel(), order).T.reshape(*t.shape, degree + 1)


def bernstein_rows(degree: int, t: Floats, order: int = 0) -> Floats:
    """Return the values of `bernstein` with shape (n+1,) + t.shape, in the precision of `t`."""
    if order > degree:
        return np.zeros((degree + 1, *t.shape), t.dtype)
    n = degree - order
    powers = np.empty((n + 1, 2, t.size), t.dtype)  # tᵏ and (1 − t)ᵏ
    powers[0], powers[1:2, 0], powers[1:2, 1] = 1, t.ravel(), 1 - t.ravel()
    for k in range(1, n):
        np.multiply(powers[k], powers[1], out=powers[k + 1])
    values = powers[:, 0] * powers[::-1, 1]
    values[1:-1] *= binomials(n)[1:-1, None].astype(t.dtype)
    if order:
        values = _differences(degree, order).T.astype(t.dtype) @ values
    return values.reshape(degree + 1, *t.shape)


@cache
def _differences(degree: int, order: int) -> Floats:
    """Return n!/(n−k)! Δᵏ, the matrix that gives the control points of the k-th derivative."""
    factor = np.prod(np.arange(degree - order + 1, degree + 1), dtype=float)
    return np.asarray(factor * np.diff(np.eye(degree + 1), order, axis=0))


def de_casteljau(control: Floats, t: ArrayLike) -> list[Floats]:
    """Return the rows of de Casteljau's triangle along axis 0, from `control` down to p(t)."""
    t = np.asarray(t, dtype=float)
    rows = [control]
    while len(rows[-1]) > 1:
        rows.append((1 - t) * rows[-1][:-1] + t * rows[-1][1:])
    return rows


def split(control: Floats, t: ArrayLike, axis: int) -> tuple[Floats, Floats]:
    """Return the control points of the parts over [0, t] and [t, 1], along `axis`.

    `t` is a number, or an array that broadcasts against `control` with `axis` taken out.
    """
    if axis:
        left, right = split(np.moveaxis(control, axis, 0), t, 0)
        return np.moveaxis(left, 0, axis).copy(), np.moveaxis(right, 0, axis).copy()
    rows = de_casteljau(control, t)
    return np.array([row[0] for row in rows]), np.array([row[-1] for row in reversed(rows)])


def restrict(control: Floats, start: float, end: float, axis: int) -> Floats:
    """Return the control points of the part over [start, end], along `axis`."""
    head = control.astype(float) if end == 1 else split(control, end, axis)[0]
    return head if start == 0 else split(head, start / end, axis)[1]


@cache
def subdivision_matrix(degree: int, parts: int) -> Floats:
    """Return the matrices (parts, degree+1, degree+1) that cut a piece into equal parts."""
    identity = np.eye(degree + 1)
    return np.stack([restrict(identity, k / parts, (k + 1) / parts, 0) for k in range(parts)])


def split_in_half(control: Floats, axis: int) -> tuple[Floats, Floats]:
    """Split at ½ by two matrix products, which at high degrees use less memory than `split`."""
    before, size = int(np.prod(control.shape[:axis])), control.shape[axis]
    rows = control.reshape(before, size, int(np.prod(control.shape[axis + 1 :])))
    left, right = (half @ rows for half in subdivision_matrix(size - 1, 2))
    return left.reshape(control.shape), right.reshape(control.shape)


def subdivide(control: Floats, parts_u: int, parts_v: int) -> Floats:
    """Cut patches (n, p+1, q+1, d) evenly. Patch k's parts stay together, with v fastest."""
    n, rows, columns, d = control.shape
    along_u = subdivision_matrix(rows - 1, parts_u).reshape(-1, rows)
    along_v = subdivision_matrix(columns - 1, parts_v).reshape(-1, columns)
    cut = np.tensordot(np.tensordot(control, along_u, (1, 1)), along_v, (1, 1))
    cut = cut.reshape(n, d, parts_u, rows, parts_v, columns)
    return cut.transpose(0, 2, 4, 3, 5, 1).reshape(-1, rows, columns, d)


def elevate(control: Floats, degree: int, axis: int) -> Floats:
    """Raise the degree along `axis` to `degree`, by repeating qᵢ = i/n pᵢ₋₁ + (1 − i/n) pᵢ."""
    points = np.moveaxis(control, axis, 0)
    if degree < len(points) - 1:
        raise InputError(f"expected a degree of at least {len(points) - 1}, found {degree}")
    for n in range(len(points), degree + 1):
        fraction = (np.arange(1, n) / n).reshape(-1, *[1] * (points.ndim - 1))
        # Written as a difference, so that equal neighbours (weights of 1, a pole) stay exact.
        inner = points[1:] + fraction * (points[:-1] - points[1:])
        points = np.concatenate([points[:1], inner, points[-1:]])
    return np.moveaxis(points, 0, axis)


def homogeneous(points: ArrayLike, weights: ArrayLike | None = None) -> Floats:
    """Return (wx, wy, wz, w) for points (..., 2 or 3) and weights (...). 2D points get z = 0."""
    points = np.asarray(points, dtype=float)
    control = np.zeros((*points.shape[:-1], 4))
    control[..., : points.shape[-1]] = points
    control[..., 3] = 1
    if weights is not None:
        control *= np.asarray(weights, dtype=float)[..., None]
    return control


def cartesian(control: Floats) -> Floats:
    """Convert points (..., 4) from (wx, wy, wz, w) to (x, y, z). No weight may be zero."""
    return control[..., :3] / control[..., 3:]


def recentre(control: Floats) -> tuple[Floats, Floats]:
    """Move pieces (n, ..., 4) so that each starts at the origin, with weight 1.

    Return the moved pieces and their original start points (n, 3). Differences between the moved
    control points keep their precision, however far from the origin a piece was.
    """
    first = control[(slice(None), *[slice(1)] * (control.ndim - 2))]
    start = cartesian(first)
    local = control / first[..., 3:]
    local[..., :3] -= local[..., 3:] * start
    return local, start.reshape(-1, 3)


def triangular_to_tensor(points: Floats, degree: int) -> Floats:
    """Convert triangular patches (n, points, 3), longest row first, to (n, d+1, d+1, 3).

    T = Σ_j B_j^d(v) Σ_i B_i^(d-j)(u) b_ij, so raising each row to degree d gives a tensor patch
    whose edge v = 1 is collapsed to the apex.
    """
    rows = np.split(points, np.cumsum(np.arange(degree + 1, 1, -1)), axis=1)
    return np.stack([elevate(row, degree, 1) for row in rows], axis=2)
