"""Finds which sides of loose patches are the same curve.

Sides are compared at a few sample points, in two passes. The first pass joins the sides that agree
to floating-point rounding. The second takes the sides that are still unmatched, and allows for the
error of printing coordinates to a few decimals. Its tolerance is always small in relation to the
side and its patch, so that small features and thin walls are not merged.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from renderer.brep.patch_table import PatchSet
from renderer.brep.sewing.sides import Sides
from renderer.kernel.graphs import connected_components, find_near_pairs, mark_possibly_near
from renderer.kernel.vectors import EPSILON, batch_slices
from renderer.support.arrays import Bools, Floats, Ints

# The widest gap that is closed, as a fraction of the side's length. It keeps small features apart.
LENGTH_FRACTION = 0.05
# The widest gap that is closed, as a fraction of the patch's width. It keeps the opposite sides of
# a narrow patch apart.
WIDTH_FRACTION = 0.2
# The default tolerance, as a fraction of the model's size. Coordinates that show no decimal
# rounding may still have been stored as float32, or printed to six significant digits.
_DEFAULT_MODEL_FRACTION = 2e-5
# The upper limit of the default tolerance, as a fraction of the side's length. It is empirical.
_DEFAULT_SIDE_FRACTION = 2e-3
# The numbers of decimals that count as rounding. A number with fewer is taken to be exact.
_DECIMALS = range(3, 11)
# The largest printing error that is allowed for, in model units. It is a few units of the third
# decimal, because weights magnify the error.
_MAX_PRINTING_ERROR = 5e-3


class SideMatches(NamedTuple):
    """The result of matching N patches. Each array is (4N,), indexed by patch × 4 + side."""

    leader: Ints  # the lowest-numbered side that is the same curve
    reversed: Bools  # the side's parameter runs against its leader's
    collapsed: Bools  # the side is a single point
    degenerate: Bools  # the side's patch has no area


class _Tolerance(NamedTuple):
    """Estimates how far the limited precision of a file may have moved sides apart."""

    patch_sets: Sequence[PatchSet]
    written: Mapping[int, Floats]  # as in `match_sides`
    default: float  # in model units, for coordinates that show no decimal rounding

    def for_sides(self, side: Ints, size: Floats) -> Floats:
        """Return the tolerance (n,) of sides (n,) that have the given sizes (n,)."""
        printed = _estimate_printing_error(side // 4, self.patch_sets, self.written)
        default = np.minimum(self.default, _DEFAULT_SIDE_FRACTION * size)
        return np.asarray(np.maximum(printed, default))


def match_sides(
    sides: Sides, patch_sets: Sequence[PatchSet], written: Mapping[int, Floats], region: Ints
) -> SideMatches:
    """Find the sides that are the same curve.

    `written` maps an item to its control points as the user wrote them, if those are not the
    Bézier control points. Patches match only within one `region` (N,), and a patch whose region
    is negative matches nothing.
    """
    leader, collapsed = _find_leaders(sides, patch_sets, written, region)
    later = np.flatnonzero(leader != np.arange(len(leader)))
    backward = np.zeros(len(leader), bool)
    forward_gap, backward_gap = sides.gaps(later, leader[later])
    backward[later] = backward_gap < forward_gap
    return SideMatches(leader, backward, collapsed, sides.degenerate)


def _find_leaders(
    sides: Sides, patch_sets: Sequence[PatchSet], written: Mapping[int, Floats], region: Ints
) -> tuple[Ints, Bools]:
    """Return each side's leader, and whether the side is a single point, both (4N,)."""
    collapsed = sides.length <= sides.noise
    eligible = np.flatnonzero(~collapsed & ~sides.degenerate & np.repeat(region >= 0, 4))
    leader, unmatched = _match_exactly(sides, region, eligible)
    if not unmatched.any():
        return leader, collapsed

    model_size = float(np.linalg.norm(np.ptp(sides.midpoints, axis=1)))
    tolerance = _Tolerance(patch_sets, written, _DEFAULT_MODEL_FRACTION * model_size)
    # A very short side may be a pole whose control points were rounded differently.
    short = np.flatnonzero(unmatched & (sides.length <= LENGTH_FRACTION * sides.span))
    collapsed[short] = sides.length[short] <= tolerance.for_sides(short, sides.span[short])
    unmatched &= ~collapsed
    if not unmatched.any():
        return leader, collapsed

    exact_leaders = eligible[(leader[eligible] == eligible) & ~collapsed[eligible]]
    a, b, gap = _match_within_tolerance(sides, region, exact_leaders, unmatched, tolerance)
    return _join_nearest(a, b, gap, unmatched)[leader], collapsed


def _match_exactly(sides: Sides, region: Ints, eligible: Ints) -> tuple[Ints, Bools]:
    """Join the `eligible` sides (n,) that agree to floating-point rounding.

    Returns each side's leader (4N,), and a mask (4N,) of the eligible sides that matched nothing.
    """
    count = len(sides.length)
    a, b, gap = _find_candidates(sides, region, eligible, sides.noise[eligible])
    same = gap <= np.maximum(sides.noise[a], sides.noise[b])
    leader = connected_components(count, a[same], b[same])
    unmatched = np.zeros(count, bool)
    unmatched[eligible] = np.bincount(leader, minlength=count)[leader[eligible]] == 1
    return leader, unmatched


def _match_within_tolerance(
    sides: Sides, region: Ints, among: Ints, unmatched: Bools, tolerance: _Tolerance
) -> tuple[Ints, Ints, Floats]:
    """Return the pairs from `among` (n,) that are within the tolerance, and their gaps.

    At least one side of each pair is `unmatched` (4N,).
    """
    limit = np.minimum(LENGTH_FRACTION * sides.length, WIDTH_FRACTION * sides.width)
    reach = np.minimum(limit, max(tolerance.default, _MAX_PRINTING_ERROR))
    nearby = among[
        mark_possibly_near(sides.midpoints.T[among], unmatched[among], reach[unmatched].max())
    ]
    a, b, gap = _find_candidates(sides, region, nearby, reach[nearby], unmatched[nearby])
    within_limit = gap <= np.minimum(limit[a], limit[b])
    a, b, gap = a[within_limit], b[within_limit], gap[within_limit]
    both = np.concatenate([a, b])
    accepted = gap <= tolerance.for_sides(both, sides.length[both]).reshape(2, -1).max(axis=0)
    return a[accepted], b[accepted], gap[accepted]


def _join_nearest(a: Ints, b: Ints, gap: Floats, unmatched: Bools) -> Ints:
    """Join each unmatched side to its nearest partner in the pairs a–b. Return the leaders (4N,).

    Taking only the nearest partner keeps the two skins of a thin wall apart.
    """
    least = np.full(len(unmatched), np.inf)
    np.minimum.at(least, np.concatenate([a, b]), np.concatenate([gap, gap]))
    chosen = (unmatched[a] & (gap == least[a])) | (unmatched[b] & (gap == least[b]))
    return connected_components(len(unmatched), a[chosen], b[chosen])


def _find_candidates(
    sides: Sides, region: Ints, among: Ints, reach: Floats, wanted: Bools | None = None
) -> tuple[Ints, Ints, Floats]:
    """Return the pairs from `among` (n,) whose midpoints are within `reach` (n,), and their gaps.

    With the mask `wanted` (n,), only the pairs that include a wanted side are returned.
    """
    first, second = find_near_pairs(sides.midpoints.T[among], reach, wanted)
    a, b = among[first], among[second]
    together = region[a // 4] == region[b // 4]
    a, b = a[together], b[together]
    return a, b, sides.gaps(a, b).min(axis=0)


def _estimate_printing_error(
    patch: Ints, patch_sets: Sequence[PatchSet], written: Mapping[int, Floats]
) -> Floats:
    """Estimate how far decimal rounding may have moved each patch (n,) from its neighbours.

    The estimate is 0 for a patch whose numbers show no rounding.
    """
    if not len(patch):
        return np.empty(0)
    error = np.zeros(sum(len(patches.ids) for patches in patch_sets))
    requested = np.zeros(len(error), bool)
    requested[patch] = True
    for patches in patch_sets:
        rows = np.flatnonzero(requested[patches.ids])
        p, q = patches.degree
        for batch in batch_slices(len(rows), patches.control[0].size):
            control = patches.control[rows[batch]]
            corners = control[:, ::p, ::q]
            step = _find_decimal_step(control.reshape(len(control), -1))
            # In a patch that was converted from a triangle, only the corners are still as printed.
            step[step == 0] = _find_decimal_step(corners[step == 0].reshape(-1, 16))
            weights = corners[..., 3:]
            rational = (control[..., 3] != 1).any(axis=(1, 2))
            magnification = ((1 + np.abs(corners[..., :3]) / weights) / weights).max(axis=(1, 2, 3))
            error[patches.ids[rows[batch]]] = step * np.where(rational, 2 * magnification, 1)
        for item in written.keys() & set(patches.source[rows].tolist()):
            first, end = np.searchsorted(patches.source, [item, item + 1])
            ids = patches.ids[first:end]
            error[ids] = np.maximum(error[ids], _find_decimal_step(written[item].reshape(1, -1)))
    return np.minimum(1.01 * error[patch], _MAX_PRINTING_ERROR)


def _find_decimal_step(numbers: Floats) -> Floats:
    """Return the step, such as 0.001, that each row of `numbers` (n, k) was rounded to, or 0."""
    step = np.zeros(len(numbers))
    rows = np.arange(len(numbers))
    for decimals in _DECIMALS:
        scaled = np.abs(numbers[rows]) * 10.0**decimals
        digits = np.round(scaled)
        slack = 4 * EPSILON * scaled
        fits = ((np.abs(scaled - digits) <= slack) & (slack < 0.01)).all(axis=1)
        last = digits[fits] % 10
        # Rounding leaves a variety of last digits. If only one nonzero digit occurs, as in 1.001,
        # the value is a deliberate offset.
        varied = np.where(last > 0, last, 10).min(axis=1) < last.max(axis=1)
        step[rows[fits][varied]] = 10.0**-decimals
        rows = rows[~fits]
    return step
