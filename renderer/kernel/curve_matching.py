"""Which curves in space coincide, wholly or in part, whatever their parametrisations."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from renderer.kernel.graphs import near_pairs
from renderer.kernel.space_curves import SpaceCurves
from renderer.kernel.vectors import norm
from renderer.support.arrays import Bools, Floats, Ints

# No gap is forgiven past this share of a curve's length, which keeps small features apart.
LENGTH_FRACTION = 0.15
# Where a curve is compared with another that has the same ends: at no special value.
PROBES = np.array([0.2137, 0.5219, 0.8071])

# For pairs of source curves: the most that they may be apart; negative if they may not be joined.
Limit = Callable[[Ints, Ints], Floats]


class Matches(NamedTuple):
    """Pairs of curves that are the same. No curve is in two pairs."""

    first: Ints
    second: Ints
    opposite: Bools  # they run against each other


def whole_matches(curves: SpaceCurves, limit: Limit, tolerance: float) -> Matches:
    """Curves that have the same ends and run together between them."""
    reach = np.minimum(tolerance, LENGTH_FRACTION * curves.lengths)
    start, end = curves.ends
    a, b = near_pairs((start + end) / 2, reach)
    if not len(a):
        return Matches(a, b, np.empty(0, bool))
    forward = np.maximum(norm(start[a] - start[b]), norm(end[a] - end[b]))
    backward = np.maximum(norm(start[a] - end[b]), norm(end[a] - start[b]))
    allowed = np.minimum(np.minimum(reach[a], reach[b]), limit(curves.source[a], curves.source[b]))
    near = np.minimum(forward, backward) <= allowed
    a, b, allowed = a[near], b[near], allowed[near]
    count = len(PROBES)
    probes = curves.at(np.repeat(a, count), np.tile(PROBES, len(a)))
    share, distance = curves.project(np.repeat(b, count), probes, np.repeat(allowed, count))
    gap, share = distance.reshape(-1, count).max(axis=1), share.reshape(-1, count)
    # Gaps that differ by rounding alone are a tie. The curves that are nearer in order win it,
    # since a file lists the faces of one solid together.
    order = np.lexsort((np.abs(a - b), np.round(gap / tolerance, 2)))
    chosen = _disjoint(a, b, order[gap[order] <= allowed[order]], len(curves))
    return Matches(a[chosen], b[chosen], share[chosen, 0] > share[chosen, -1])


def _disjoint(a: Ints, b: Ints, order: Ints, count: int) -> Ints:
    """Take the pairs in `order`, skipping those with a member that is taken."""
    taken, chosen = np.zeros(count, bool), [order[:0]]
    while len(order):
        rank, best = np.arange(len(order)), np.full(count, len(order))
        np.minimum.at(best, np.concatenate([a[order], b[order]]), np.tile(rank, 2))
        chosen.append(order[(best[a[order]] == rank) & (best[b[order]] == rank)])
        taken[a[chosen[-1]]] = taken[b[chosen[-1]]] = True
        order = order[~taken[a[order]] & ~taken[b[order]]]
    return np.concatenate(chosen)


def cut_at_junctions(curves: SpaceCurves, limit: Limit, tolerance: float) -> SpaceCurves:
    """Cut each curve wherever another runs along it and ends."""
    reach = np.minimum(tolerance, LENGTH_FRACTION * curves.lengths)
    ends = curves.ends.reshape(-1, 3)
    end, curve = curves.nearby(ends, reach)
    owner = end % len(curves)
    allowed = np.minimum(reach[curve], reach[owner])
    allowed = np.minimum(allowed, limit(curves.source[curve], curves.source[owner]))
    to_ends = norm(curves.ends.take(curve, axis=1) - ends.take(end, axis=0))
    wanted = (np.minimum(*to_ends) > 2 * allowed) & (allowed >= 0)
    end, curve, owner, allowed = end[wanted], curve[wanted], owner[wanted], allowed[wanted]
    share, distance = curves.project(curve, ends[end], allowed)
    on = distance <= allowed
    if not on.any():
        return curves
    curve, share, allowed, points = curve[on], share[on], allowed[on], ends[end[on]]
    order = np.lexsort((share, curve))
    curve, share, allowed, points = curve[order], share[order], allowed[order], points[order]
    repeated = (np.diff(curve) == 0) & (norm(np.diff(points, axis=0)) <= 2 * allowed[1:])
    new = np.append(True, ~repeated)
    whole = np.concatenate([np.arange(len(curves)), curve[new]])
    low = np.concatenate([np.zeros(len(curves)), share[new]])
    order = np.lexsort((low, whole))
    whole, low = whole[order], low[order]
    high = np.where(np.append(np.diff(whole) == 0, False), np.roll(low, -1), 1)
    pieces = np.ceil(curves.pieces[whole] * (high - low)).astype(int).clip(1)
    start, stop = (curves.parameters(whole, x) for x in (low, high))
    return curves.with_ranges(curves.source[whole], start, stop, pieces)


def match_curves(
    curves: SpaceCurves, limit: Limit, tolerances: Floats
) -> tuple[SpaceCurves, Matches]:
    """The curves cut into pieces, in order, and which pieces are the same.

    Each tolerance in turn, first on whole curves and then on their parts, takes what is left.
    """
    done: list[tuple[SpaceCurves, SpaceCurves, Bools]] = []
    for tolerance in tolerances:
        for cutting in (False, True):
            if len(curves) < 2:
                break
            pieces = cut_at_junctions(curves, limit, tolerance) if cutting else curves
            if cutting and pieces is curves:
                break
            a, b, opposite = whole_matches(pieces, limit, tolerance)
            if len(a):
                done.append((pieces.take(a), pieces.take(b), opposite))
                left = np.setdiff1d(np.arange(len(pieces)), np.concatenate([a, b]))
                curves = pieces.take(left)
    groups = [*(first for first, _, _ in done), *(second for _, second, _ in done), curves]
    source, start, end, counts = (
        np.concatenate([getattr(group, name) for group in groups])
        for name in ("source", "start", "end", "pieces")
    )
    order = np.lexsort((start, source))
    opposite = np.concatenate([np.empty(0, bool), *(entry[2] for entry in done)])
    first, second = np.argsort(order)[: 2 * len(opposite)].reshape(2, -1)
    pieces = curves.with_ranges(source, start, end, counts).take(order)
    return pieces, Matches(first, second, opposite)
