"""Find the curves in space that coincide, wholly or in part, whatever their parametrisations.

Sewing needs to know which edges are the same. Candidate pairs have the same end points, and are
confirmed by projecting a few points of one curve onto the other. Curves that remain are cut at
T-junctions and matched again. Pairs are chosen greedily, smallest gap first, and no piece of a
curve is ever in two pairs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from renderer.kernel.graphs import find_near_pairs
from renderer.kernel.space_curves import SpaceCurves
from renderer.kernel.vectors import norm
from renderer.support.arrays import Bools, Floats, Ints

# A gap may be at most this fraction of a curve's length, which keeps small features apart.
LENGTH_FRACTION = 0.15
# Curves with the same ends are compared at these fractions of the parameter range. The values avoid
# simple ratios, at which different curves could meet by symmetry.
PROBES = np.array([0.2137, 0.5219, 0.8071])

# Takes two arrays of source curves. Returns the largest gap that is allowed between each pair, or
# a negative number if the pair must not be joined.
Limit = Callable[[Ints, Ints], Floats]


class Matches(NamedTuple):
    """Pairs of curves that are the same. No curve is in two pairs."""

    first: Ints
    second: Ints
    opposite: Bools  # whether the two curves run in opposite directions


def match_whole_curves(curves: SpaceCurves, limit: Limit, tolerance: float) -> Matches:
    """Pair the curves that have the same ends and stay within the tolerance between them."""
    reach = np.minimum(tolerance, LENGTH_FRACTION * curves.lengths)
    start, end = curves.ends
    a, b = find_near_pairs((start + end) / 2, reach)
    if not len(a):
        return Matches(a, b, np.empty(0, bool))
    forward = np.maximum(norm(start[a] - start[b]), norm(end[a] - end[b]))
    backward = np.maximum(norm(start[a] - end[b]), norm(end[a] - start[b]))
    allowed = np.minimum(np.minimum(reach[a], reach[b]), limit(curves.source[a], curves.source[b]))
    near = np.minimum(forward, backward) <= allowed
    a, b, allowed = a[near], b[near], allowed[near]
    count = len(PROBES)
    probes = curves.at(np.repeat(a, count), np.tile(PROBES, len(a)))
    fraction, distance = curves.project(np.repeat(b, count), probes, np.repeat(allowed, count))
    gap, fraction = distance.reshape(-1, count).max(axis=1), fraction.reshape(-1, count)
    # Gaps that differ only by rounding are a tie. The pair with the closer indices wins, because
    # a file lists the faces of one solid together.
    order = np.lexsort((np.abs(a - b), np.round(gap / tolerance, 2)))
    chosen = _choose_disjoint_pairs(a, b, order[gap[order] <= allowed[order]], len(curves))
    return Matches(a[chosen], b[chosen], fraction[chosen, 0] > fraction[chosen, -1])


def _choose_disjoint_pairs(a: Ints, b: Ints, order: Ints, count: int) -> Ints:
    """Choose pairs (a[k], b[k]) greedily in `order`, skipping any whose curve is already paired."""
    taken, chosen = np.zeros(count, bool), [order[:0]]
    while len(order):
        rank, best = np.arange(len(order)), np.full(count, len(order))
        np.minimum.at(best, np.concatenate([a[order], b[order]]), np.tile(rank, 2))
        chosen.append(order[(best[a[order]] == rank) & (best[b[order]] == rank)])
        taken[a[chosen[-1]]] = taken[b[chosen[-1]]] = True
        order = order[~taken[a[order]] & ~taken[b[order]]]
    return np.concatenate(chosen)


def cut_at_junctions(curves: SpaceCurves, limit: Limit, tolerance: float) -> SpaceCurves:
    """Cut each curve at its T-junctions. If there are none, return `curves` itself."""
    curve, fraction = _find_junctions(curves, limit, tolerance)
    return _cut_curves(curves, curve, fraction) if len(curve) else curves


def _find_junctions(curves: SpaceCurves, limit: Limit, tolerance: float) -> tuple[Ints, Floats]:
    """Find where one curve ends in the interior of another.

    Return the curve that holds each junction, and the fraction of its parameter range there.
    Junctions that coincide are reported once.
    """
    reach = np.minimum(tolerance, LENGTH_FRACTION * curves.lengths)
    ends = curves.ends.reshape(-1, 3)
    end, curve = curves.nearby(ends, reach)
    owner = end % len(curves)
    allowed = np.minimum(reach[curve], reach[owner])
    allowed = np.minimum(allowed, limit(curves.source[curve], curves.source[owner]))
    to_ends = norm(curves.ends.take(curve, axis=1) - ends.take(end, axis=0))
    wanted = (np.minimum(*to_ends) > 2 * allowed) & (allowed >= 0)
    end, curve, owner, allowed = end[wanted], curve[wanted], owner[wanted], allowed[wanted]
    fraction, distance = curves.project(curve, ends[end], allowed)
    on = distance <= allowed
    if not on.any():
        return curve[:0], fraction[:0]
    curve, fraction, allowed, points = curve[on], fraction[on], allowed[on], ends[end[on]]
    order = np.lexsort((fraction, curve))
    curve, fraction, allowed, points = curve[order], fraction[order], allowed[order], points[order]
    repeated = (np.diff(curve) == 0) & (norm(np.diff(points, axis=0)) <= 2 * allowed[1:])
    new = np.append(True, ~repeated)
    return curve[new], fraction[new]


def _cut_curves(curves: SpaceCurves, curve: Ints, fraction: Floats) -> SpaceCurves:
    """Cut curve `curve[k]` at `fraction[k]` of its parameter range, and return all the parts."""
    whole = np.concatenate([np.arange(len(curves)), curve])
    low = np.concatenate([np.zeros(len(curves)), fraction])
    order = np.lexsort((low, whole))
    whole, low = whole[order], low[order]
    high = np.where(np.append(np.diff(whole) == 0, False), np.roll(low, -1), 1)
    pieces = np.ceil(curves.pieces[whole] * (high - low)).astype(int).clip(1)
    start, stop = (curves.parameters(whole, x) for x in (low, high))
    return curves.with_ranges(curves.source[whole], start, stop, pieces)


def match_curves(
    curves: SpaceCurves, limit: Limit, tolerances: Floats
) -> tuple[SpaceCurves, Matches]:
    """Return the curves cut into pieces, in order, and the pairs of pieces that coincide.

    Each tolerance in turn is applied to the curves that are still unmatched: first to whole curves,
    and then to their parts between T-junctions.
    """
    done: list[tuple[SpaceCurves, SpaceCurves, Bools]] = []
    for tolerance in tolerances:
        for cutting in (False, True):
            if len(curves) < 2:
                break
            pieces = cut_at_junctions(curves, limit, tolerance) if cutting else curves
            if cutting and pieces is curves:
                break
            a, b, opposite = match_whole_curves(pieces, limit, tolerance)
            if len(a):
                done.append((pieces.take(a), pieces.take(b), opposite))
                left = np.setdiff1d(np.arange(len(pieces)), np.concatenate([a, b]))
                curves = pieces.take(left)
    return _collect_matches(done, curves)


def _collect_matches(
    done: list[tuple[SpaceCurves, SpaceCurves, Bools]], unmatched: SpaceCurves
) -> tuple[SpaceCurves, Matches]:
    """Merge the pairs of all passes with the unmatched pieces, sorted along their source curves."""
    groups = [*(first for first, _, _ in done), *(second for _, second, _ in done), unmatched]
    source, start, end, counts = (
        np.concatenate([getattr(group, name) for group in groups])
        for name in ("source", "start", "end", "pieces")
    )
    order = np.lexsort((start, source))
    opposite = np.concatenate([np.empty(0, bool), *(entry[2] for entry in done)])
    first, second = np.argsort(order)[: 2 * len(opposite)].reshape(2, -1)
    pieces = unmatched.with_ranges(source, start, end, counts).take(order)
    return pieces, Matches(first, second, opposite)
