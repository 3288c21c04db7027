"""Which sides are the same curve: first up to rounding, then up to a file's printed digits."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from renderer.brep.patch_table import PatchSet
from renderer.brep.sewing.sides import Sides
from renderer.kernel.graphs import connected_components, maybe_near, near_pairs
from renderer.kernel.vectors import EPSILON, batch_slices
from renderer.support.arrays import Bools, Floats, Ints

# A mismatch is never forgiven past these shares of a side's length and of its patch's width,
# which keeps small features and the sides of tiny patches apart.
LENGTH_FRACTION = 0.05
WIDTH_FRACTION = 0.2
# Numbers that show no last decimal may still have been through float32, or six significant
# digits. They are forgiven this share of the model's size, up to this share of a side's length.
UNKNOWN_OF_MODEL = 2e-5
UNKNOWN_OF_SIDE = 2e-3
# Numbers with fewer decimals than these were chosen, not rounded.
DECIMALS = range(3, 11)
# The most that printing is forgiven: a few units of the third decimal, as weights magnify it.
COARSEST = 5e-3


class SideMatches(NamedTuple):
    """Indexed by patch × 4 + side."""

    leader: Ints  # the lowest side that is the same curve
    reversed: Bools  # its parameter runs against its leader's
    collapsed: Bools  # it is a point
    degenerate: Bools  # its patch has no area


def match_sides(
    sides: Sides, patch_sets: Sequence[PatchSet], written: Mapping[int, Floats], region: Ints
) -> SideMatches:
    """Find the sides that are the same curve.

    `written` holds, by item, the numbers that the user wrote if they are not the patches' own.
    Only patches of one `region` match, and those of a negative one match nothing.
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
    """For each side, the lowest side that is the same curve, and whether it is a point."""
    count = len(sides.length)
    collapsed = sides.length <= sides.noise
    free = np.flatnonzero(~collapsed & ~sides.degenerate & np.repeat(region >= 0, 4))
    a, b, gap = _candidates(sides, region, free, sides.noise[free])
    same = gap <= np.maximum(sides.noise[a], sides.noise[b])
    root = connected_components(count, a[same], b[same])
    alone = np.zeros(count, bool)
    alone[free] = np.bincount(root, minlength=count)[root[free]] == 1
    if not alone.any():
        return root, collapsed

    unknown = UNKNOWN_OF_MODEL * float(np.linalg.norm(np.ptp(sides.points[2], axis=1)))

    def forgiven(side: Ints, size: Floats) -> Floats:
        printed = _printed_error(side // 4, patch_sets, written)
        return np.asarray(np.maximum(printed, np.minimum(unknown, UNKNOWN_OF_SIDE * size)))

    short = np.flatnonzero(alone & (sides.length <= LENGTH_FRACTION * sides.span))
    collapsed[short] = sides.length[short] <= forgiven(short, sides.span[short])
    alone &= ~collapsed
    if not alone.any():
        return root, collapsed

    free = free[(root[free] == free) & ~collapsed[free]]
    limit = np.minimum(LENGTH_FRACTION * sides.length, WIDTH_FRACTION * sides.width)
    reach = np.minimum(limit, max(unknown, COARSEST))
    free = free[maybe_near(sides.points[2].T[free], alone[free], reach[alone].max())]
    a, b, gap = _candidates(sides, region, free, reach[free], alone[free])
    near = gap <= np.minimum(limit[a], limit[b])
    a, b, gap = a[near], b[near], gap[near]
    both = np.concatenate([a, b])
    near = gap <= forgiven(both, sides.length[both]).reshape(2, -1).max(axis=0)
    a, b, gap = a[near], b[near], gap[near]
    # A lone side joins only its nearest, so that the two skins of a thin wall stay apart.
    least = np.full(count, np.inf)
    np.minimum.at(least, np.concatenate([a, b]), np.concatenate([gap, gap]))
    chosen = (alone[a] & (gap == least[a])) | (alone[b] & (gap == least[b]))
    return connected_components(count, a[chosen], b[chosen])[root], collapsed


def _candidates(
    sides: Sides, region: Ints, among: Ints, reach: Floats, wanted: Bools | None = None
) -> tuple[Ints, Ints, Floats]:
    """The pairs of sides whose middles are within reach, and the gap between each pair."""
    first, second = near_pairs(sides.points[2].T[among], reach, wanted)
    a, b = among[first], among[second]
    together = region[a // 4] == region[b // 4]
    a, b = a[together], b[together]
    return a, b, sides.gaps(a, b).min(axis=0)


def _printed_error(
    patch: Ints, patch_sets: Sequence[PatchSet], written: Mapping[int, Floats]
) -> Floats:
    """How far printing may have parted each patch from a neighbour; 0 if it shows no rounding."""
    if not len(patch):
        return np.empty(0)
    error = np.zeros(sum(len(patches.ids) for patches in patch_sets))
    asked = np.zeros(len(error), bool)
    asked[patch] = True
    for patches in patch_sets:
        rows = np.flatnonzero(asked[patches.ids])
        p, q = patches.degree
        for batch in batch_slices(len(rows), patches.control[0].size):
            control = patches.control[rows[batch]]
            corners = control[:, ::p, ::q]
            step = _last_decimal(control.reshape(len(control), -1))
            # The corners of a converted triangle are still as printed; its other points are not.
            step[step == 0] = _last_decimal(corners[step == 0].reshape(-1, 16))
            weights = corners[..., 3:]
            rational = (control[..., 3] != 1).any(axis=(1, 2))
            gain = ((1 + np.abs(corners[..., :3]) / weights) / weights).max(axis=(1, 2, 3))
            error[patches.ids[rows[batch]]] = step * np.where(rational, 2 * gain, 1)
        for item in written.keys() & set(patches.source[rows].tolist()):
            first, end = np.searchsorted(patches.source, [item, item + 1])
            ids = patches.ids[first:end]
            error[ids] = np.maximum(error[ids], _last_decimal(written[item].reshape(1, -1)))
    return np.minimum(1.01 * error[patch], COARSEST)


def _last_decimal(numbers: Floats) -> Floats:
    """For each row, the unit of the last decimal that its numbers were rounded to, or 0."""
    step = np.zeros(len(numbers))
    rows = np.arange(len(numbers))
    for decimals in DECIMALS:
        scaled = np.abs(numbers[rows]) * 10.0**decimals
        digits = np.round(scaled)
        slack = 4 * EPSILON * scaled
        fits = ((np.abs(scaled - digits) <= slack) & (slack < 0.01)).all(axis=1)
        last = digits[fits] % 10
        # Rounding leaves varied last digits. One digit alone, as in 1.001, is a chosen gap.
        varied = np.where(last > 0, last, 10).min(axis=1) < last.max(axis=1)
        step[rows[fits][varied]] = 10.0**-decimals
        rows = rows[~fits]
    return step
