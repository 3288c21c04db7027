"""A local minimum of the distance between two cells, for many pairs at once.

This is Newton's method on half the squared distance, a function of four surface parameters,
with an active set that keeps them within the cells. The Hessian's eigenvalues are made positive, so
that each step leads downhill, and are kept above zero, since parallel surfaces have a whole valley
of minima. Every second step is damped. It leads back to the floor of a curved valley.
"""

from typing import NamedTuple

import numpy as np

from renderer.brep.distance.cells import Cells
from renderer.kernel.evaluation import POINT, SECOND
from renderer.kernel.pools import PiecePool
from renderer.kernel.vectors import dot, norm, safe_divide
from renderer.support.arrays import Bools, Floats

# Most pairs converge in 5 steps. Surfaces that touch tangentially converge only linearly.
_MAX_STEPS = 40
# The least eigenvalue of the Hessian, scaled to a unit diagonal, in a full and in a damped step.
_LEAST_EIGENVALUES = 1e-10, 1e-3
# A pair has converged when two steps in a row gain less than this fraction of the tolerance.
_SETTLED = 1e-3
# Parameters stay this far inside a piece. Exactly at a pole, one of them would have no effect, and
# so could not turn toward the direction that leads downhill.
_INSET = 1e-9
# A step of more than this fraction of a piece is long. The value is empirical.
_LONG_STEP = 0.05
# A parameter is at a pole if its speed is below this fraction of the size, which is scaled to 1.
_AT_POLE = 1e3 * _INSET
# There, a step of more than this is a turn, which gains nothing itself but may open a way downhill.
_TURN = 1e-4


class Minima(NamedTuple):
    parameters: Floats  # (n, 4) on the two pieces
    points: Floats  # (n, 2, 3)
    distances: Floats  # (n,)


def descend(pools: tuple[PiecePool, PiecePool], a: Cells, b: Cells, tolerance: float) -> Minima:
    """Return the nearest points that are reached from the centres of each pair of cells."""
    low = np.maximum(np.hstack([a.low, b.low]), _INSET)
    high = np.minimum(np.hstack([a.high, b.high]), 1 - _INSET)
    current = (low + high) / 2
    best, least = current.copy(), np.full(len(low), np.inf)
    active, was_settled = np.arange(len(low)), np.zeros(len(low), bool)
    for number in range(_MAX_STEPS):
        at = current[active]
        on_a = pools[0].partials(a.piece[active], at[:, 0], at[:, 1], SECOND)
        on_b = pools[1].partials(b.piece[active], at[:, 2], at[:, 3], SECOND)
        distances = norm(on_a[0] - on_b[0])
        is_better = distances < least[active]
        best[active[is_better]], least[active[is_better]] = at[is_better], distances[is_better]
        room = low[active] - at, high[active] - at
        step, gain = _choose_step(on_a, on_b, *room, _LEAST_EIGENVALUES[number % 2])
        current[active] = at + step
        is_settled = gain <= _SETTLED * tolerance * np.maximum(distances, tolerance)
        speeds = norm(np.concatenate([on_a[1:3], on_b[1:3]])).T
        is_settled &= ~((abs(step) > _TURN) & (speeds < _AT_POLE)).any(axis=1)
        is_done = is_settled & was_settled
        active, was_settled = active[~is_done], is_settled[~is_done]
        if not len(active):
            break
    best = np.where(np.minimum(best, 1 - best) < 2 * _INSET, np.rint(best), best)
    ends = [
        pools[0].partials(a.piece, best[:, 0], best[:, 1], POINT)[0],
        pools[1].partials(b.piece, best[:, 2], best[:, 3], POINT)[0],
    ]
    return Minima(best, np.stack(ends, axis=1), norm(ends[0] - ends[1]))


def _choose_step(
    on_a: Floats, on_b: Floats, down: Floats, up: Floats, least_eigenvalue: float
) -> tuple[Floats, Floats]:
    """Return a step (n, 4) between `down` and `up`, and the decrease (n,) that it predicts.

    `on_a` and `on_b` (6, n, 3) hold the points, and their first and second derivatives.
    """
    offset = on_a[0] - on_b[0]
    jacobian = np.stack([on_a[1], on_a[2], -on_b[1], -on_b[2]], axis=1)
    gradient, speed = dot(jacobian, offset[:, None]), norm(jacobian)
    hessian = jacobian @ jacobian.swapaxes(1, 2)
    hessian[:, :2, :2] += dot(on_a[[3, 4, 4, 5]], offset).T.reshape(-1, 2, 2)
    hessian[:, 2:, 2:] -= dot(on_b[[3, 4, 4, 5]], offset).T.reshape(-1, 2, 2)

    at_bound = np.where(gradient > 0, down > -1e-14, up < 1e-14)
    moves = speed > 1e-13 * (1 + norm(on_a[0]))[:, None]  # v does not move a curve
    # Each free parameter is scaled so that a unit step moves its point by a unit length.
    scale = safe_divide(np.where(moves & ~at_bound, 1.0, 0.0), speed)
    values, vectors = np.linalg.eigh(hessian * scale[:, None] * scale[:, :, None])
    values = np.maximum(abs(values), least_eigenvalue)
    convex = (vectors * values[:, None]) @ vectors.swapaxes(1, 2)
    step = scale * _minimise_in_box(convex, gradient * scale, down * speed, up * speed, scale > 0)
    return step, -dot(gradient, step)


def _minimise_in_box(
    hessian: Floats, gradient: Floats, low: Floats, high: Floats, free: Bools
) -> Floats:
    """Descend on convex quadratics in 4 variables, holding each variable when it meets a bound."""
    x, free = np.zeros_like(gradient), free.copy()
    rows = np.arange(len(x))
    for _ in range(4):
        is_free, own = free[rows], hessian[rows]
        slope = (gradient[rows] + dot(own, x[rows, None])) * is_free
        system = np.where(is_free[:, None] & is_free[:, :, None], own, np.eye(4))
        step = -np.linalg.solve(system, slope[..., None])[..., 0]
        room = np.where(step > 0, high[rows], low[rows]) - x[rows]
        reach = np.where(abs(step) > abs(room), abs(safe_divide(room, step)), 1)
        fraction = reach.min(axis=1)
        x[rows] += fraction[:, None] * step
        free[rows, reach.argmin(axis=1)] = False
        rows = rows[fraction < 1]
        if not len(rows):
            break
    return np.clip(x, low, high)


def descend_from_points(
    pool: PiecePool, cells: Cells, points: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    """Return the parameters (n, 2) and the point (n, 3) of each cell that is nearest to a point.

    With only two parameters, each step has a closed form, and is several times cheaper.
    """
    low, high = np.maximum(cells.low, _INSET), np.minimum(cells.high, 1 - _INSET)
    current, active = (low + high) / 2, np.arange(len(points))
    best, nearest, least = current.copy(), points.copy(), np.full(len(points), np.inf)
    for _ in range(_MAX_STEPS):
        at = current[active]
        point, du, dv, *second = pool.partials(cells.piece[active], at[:, 0], at[:, 1], SECOND)
        offset = point - points[active]
        distances = norm(offset)
        is_better = distances < least[active]
        rows = active[is_better]
        best[rows], nearest[rows], least[rows] = (
            at[is_better],
            point[is_better],
            distances[is_better],
        )
        metric = np.array([dot(du, du), dot(du, dv), dot(dv, dv)])
        hessian = metric + dot(np.array(second), offset)
        is_convex = (hessian[0] * hessian[2] >= hessian[1] ** 2) & (hessian[0] + hessian[2] > 0)
        gradient = np.array([dot(du, offset), dot(dv, offset)])
        room = (low[active] - at).T, (high[active] - at).T
        step = _minimise_in_rectangle(np.where(is_convex, hessian, metric), gradient, *room)
        current[active] = at + step.T
        # At a pole a long step in one parameter hardly moves the point, but changes what follows.
        turns = (abs(step) * (metric[[0, 2]] > 0)).max(axis=0) > _LONG_STEP
        gains = -(gradient * step).sum(axis=0) > tolerance * np.maximum(distances, tolerance)
        active = active[(turns | gains) & (distances > tolerance)]
        if not len(active):
            break
    return best, nearest


def _minimise_in_rectangle(hessian: Floats, gradient: Floats, low: Floats, high: Floats) -> Floats:
    """Return the minima (2, n) of convex quadratics. `hessian` (3, n) holds uu, uv and vv.

    If the free minimum is outside the rectangle, the minimum is on a side that faces it.
    """
    (a, b, c), (g, h) = hessian, gradient
    free = safe_divide(np.array([b * h - c * g, b * g - a * h]), a * c - b * b)
    u, v = np.clip(free, low, high)
    first = np.array([u, np.clip(-safe_divide(h + b * u, c), low[1], high[1])])
    second = np.array([np.clip(-safe_divide(g + b * v, a), low[0], high[0]), v])
    values = [x * (a * x / 2 + b * y + g) + y * (c * y / 2 + h) for x, y in (first, second)]
    return np.where(values[0] < values[1], first, second)
