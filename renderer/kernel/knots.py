"""Knot vectors: validation, the Cox-de Boor recursion, and conversion to Bézier pieces.

The rest of the package evaluates only Bézier pieces. A B-spline is converted by inserting each knot
until its multiplicity equals the degree, which changes neither the shape nor its parametrisation.
"""

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.kernel.vectors import batch_slices, safe_divide
from renderer.support.arrays import Floats
from renderer.support.errors import InputError


def check_increasing(values: ArrayLike, what: str, *, strictly: bool = False) -> Floats:
    """Return `values` as a flat array, which must be non-decreasing, or `strictly` increasing."""
    array = checks.numbers(values, what)
    if array.ndim != 1:
        raise InputError(f"{what}: expected a flat list of numbers, found shape {array.shape}")
    wrong = array[1:] <= array[:-1] if strictly else array[1:] < array[:-1]
    if wrong.any():
        k = int(np.argmax(wrong)) + 1
        rule = "increasing" if strictly else "non-decreasing"
        found, before = checks.format_distinctly(array[k], array[k - 1])
        raise InputError(
            f"{what}: expected {rule} values, found {found} after {before} at index {k}"
        )
    return array


def uniform_knots(count: int, degree: int, *, clamped: bool) -> Floats:
    """Return knots one apart for `count` control points, with the domain starting at 0."""
    knots = np.arange(-degree, count + 1, dtype=float)
    return np.clip(knots, 0, count - degree) if clamped else knots


def periodic_knots(period: Floats, degree: int) -> Floats:
    """Extend one period's knots by `degree` more knots at each end."""
    cycle, k = np.divmod(np.arange(-degree, len(period) + degree), len(period) - 1)
    knots: Floats = period[k] + cycle * (period[-1] - period[0])
    knots[degree:-degree] = period
    return np.maximum.accumulate(knots)


def cox_de_boor(knots: ArrayLike, degree: int, u: ArrayLike) -> Floats:
    """Evaluate every B-spline B(k,d) at u, with shape u.shape + (len(knots) − degree − 1,).

    B(k,d) = (u − u_k)/(u_{k+d} − u_k) B(k,d−1) + (u_{k+d+1} − u)/(u_{k+d+1} − u_{k+1}) B(k+1,d−1)
    with 0/0 = 0. The last knot belongs to the last span.
    """
    t = check_increasing(knots, "knots")
    if len(t) < 2 or t[0] == t[-1]:
        raise InputError("knots: expected at least two different values")
    degree = checks.whole(degree, "degree", 0, len(t) - 2)
    at = checks.numbers(u, "u")[..., None]
    last_span = (t[:-1] < t[-1]) & (t[1:] == t[-1])
    b: Floats = (((t[:-1] <= at) & (at < t[1:])) | (last_span & (at == t[-1]))).astype(float)
    for d in range(1, degree + 1):
        rise = safe_divide(at - t[:-d], t[d:] - t[:-d])
        b = rise[..., :-1] * b[..., :-1] + (1 - rise[..., 1:]) * b[..., 1:]
    return b


def bezier_pieces(points: Floats, knots: Floats, degree: int) -> Floats:
    """Convert a B-spline's points (n, d) to Bézier pieces (spans, degree+1, d).

    De Boor's algorithm at the start of a span inserts that knot `degree` times. A second run does
    the same at the end of the span.
    """
    p = degree
    spans = np.flatnonzero(np.diff(knots[p : len(points) + 1]) > 0)
    pieces = np.empty((len(spans), p + 1, points.shape[1]))
    for columns in batch_slices(points.shape[1], (p + 1) ** 2):
        data = points[:, columns]
        for batch in batch_slices(len(spans), (p + 1) ** 2 * data.shape[1]):
            first = spans[batch]
            window = data[first + np.arange(p + 1)[:, None]]
            local = knots[first + np.arange(1, 2 * p + 1)[:, None]][..., None]
            start, end = local[p - 1].copy(), local[p]
            window = np.stack([row[-1] for row in reversed(de_boor(window, local, start))])
            local[:p] = start
            rows = de_boor(window, local, end)
            pieces[batch, :, columns] = np.stack([row[0] for row in rows], axis=1)
    return pieces


def de_boor(window: Floats, knots: Floats, u: Floats) -> list[Floats]:
    """Return the rows of de Boor's triangle for p+1 points and the 2p knots around their span."""
    p = len(window) - 1
    rows = [window]
    for r in range(p):
        low, high = knots[r:p], knots[p : 2 * p - r]
        alpha = (u - low) / (high - low)
        rows.append((1 - alpha) * rows[-1][:-1] + alpha * rows[-1][1:])
    return rows
