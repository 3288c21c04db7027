"""Removes what nobody would draw by hand: specks, tiny gaps, and lines on top of other lines.

A *run* is a longest stretch of one chain in which a flag, such as "hidden", does not change.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from renderer.drawing.coverage import Grid, Regions, find_covered, split_by_masks
from renderer.drawing.lines import Lines, mark_changes
from renderer.kernel.vectors import dot, normalize
from renderer.support.arrays import Bools, Floats, Ints

# A run shorter than this many pixels is narrower than the pen, and usually comes from the margins
# of the visibility test. It takes the flag of its neighbours.
_SHORTEST_RUN = 1.0
# Lines coincide if they are within this many pixels of each other, and their directions agree. It
# exceeds the mesh's error, so it also takes in a line that shows just behind a silhouette.
_SAME_PLACE = 0.25
# The cosine of the greatest angle between lines that coincide, which is about 11°.
_SAME_DIRECTION = 0.98
# Lines that only touch or cross also coincide for a short way. A line is not interrupted for less
# than this many pixels, which is the length over which a circle of radius 300 meets its tangent.
_LONGEST_CONTACT = 25.0
# Nor is a line's end shortened by less than this many pixels, so that it still meets its neighbour.
_LONGEST_CONTACT_AT_END = 3.0
# A segment whose image is shorter than this many pixels has no direction, and is dropped.
_POINT = 1e-6
# Two segments are copies if their ends round to the same multiples of this many pixels.
_SAME_END = 0.05
# Segments shorter than this many pixels are never copies, as neighbours could pass for such.
_SHORTEST_COPY = 0.2


class _Runs(NamedTuple):
    of_segment: Ints  # (n,)
    lengths: Floats  # (r,) in pixels
    flags: Bools  # (r,)
    neighbours: Ints  # (r,) how many runs of the same chain adjoin it: 0, 1 or 2

    @classmethod
    def of(cls, lines: Lines, flags: Bools) -> "_Runs":
        is_first = mark_changes(lines.chain, flags)
        run = np.cumsum(is_first) - 1
        follows = ~mark_changes(lines.chain[is_first])
        neighbours = follows.astype(int) + np.roll(follows, -1)
        return cls(run, np.bincount(run, lines.lengths).astype(float), flags[is_first], neighbours)


def keep_nearest_copies(lines: Lines) -> Lines:
    """Of the segments of one kind that have the same image, keep only the nearest.

    In an axis view, a stack of equal parts has many such copies. None is visible unless the
    nearest is, and testing each against all the parts before it would take quadratic time.
    """
    rows = np.flatnonzero(lines.lengths > _SHORTEST_COPY)
    x, y = np.rint(lines.ends[rows, :, :2] / _SAME_END).astype(np.int64).T
    points = (x << 32) + y
    keys = points.min(axis=0), points.max(axis=0), lines.kind[rows]
    order = np.lexsort((lines.ends[rows, :, 2].sum(axis=1), *keys))
    is_kept = np.ones(len(lines.ends), bool)
    is_kept[rows[order]] = mark_changes(*(key[order] for key in keys))
    chain = np.cumsum(mark_changes(lines.chain, is_kept), dtype=int)
    return lines._replace(chain=chain).take(is_kept)


def absorb_short_runs(lines: Lines, is_hidden: Bools) -> Bools:
    """Return the flags (n,) with short gaps closed, and then short visible runs hidden."""
    runs = _Runs.of(lines, is_hidden)
    is_gap = (runs.lengths < _SHORTEST_RUN) & (runs.neighbours == 2)
    runs = _Runs.of(lines, (runs.flags & ~is_gap)[runs.of_segment])
    is_speck = (runs.lengths < _SHORTEST_RUN) & (runs.neighbours > 0)
    return np.asarray((runs.flags | is_speck)[runs.of_segment])


def remove_doubled_lines(
    lines: Lines, is_hidden: Bools, grid: Grid, report: Callable[[float], None]
) -> tuple[Lines, Bools]:
    """Remove the parts of lines that lie on a more important line. Each must lie in one cell.

    Visible lines come before hidden ones, then lines go by their kind, and then the longer run
    comes first. In the result, each chain is wholly visible or wholly hidden.
    """
    runs = _Runs.of(lines, is_hidden)
    order = np.lexsort((runs.of_segment, -runs.lengths[runs.of_segment], lines.kind, is_hidden))
    order = order[lines.lengths[order] > _POINT]
    lines = lines._replace(chain=runs.of_segment).take(order)
    start, end = lines.ends[:, 0, :2], lines.ends[:, 1, :2]
    direction, rank = normalize(end - start), np.arange(len(order), dtype=float)

    def describe(chosen: Ints) -> Floats:
        return _bound_strips(start[chosen], end[chosen], direction[chosen])

    def accept(region: Ints, piece: Ints) -> Bools:
        cosines = dot(direction.take(region, axis=0), direction.take(piece, axis=0))
        return abs(cosines) > _SAME_DIRECTION

    low, high = np.minimum(start, end) - _SAME_PLACE, np.maximum(start, end) + _SAME_PLACE
    masks = find_covered(lines.ends, rank, grid, Regions(low, high, describe, rank, accept), report)
    single, run = _keep_single_runs(*split_by_masks(lines, masks))
    return single, runs.flags[run]


def _keep_single_runs(lines: Lines, is_doubled: Bools) -> tuple[Lines, Ints]:
    """Return the runs that are not doubled as new chains, and each segment's former chain."""
    runs = _Runs.of(lines, is_doubled)
    longest = np.array([0, _LONGEST_CONTACT_AT_END, _LONGEST_CONTACT])[runs.neighbours]
    # A contact is bridged only for the sake of a longer line, and not to link remnants.
    single = np.bincount(lines.chain, lines.lengths * ~is_doubled)
    limit = np.minimum(longest[runs.of_segment], single[lines.chain])
    runs = _Runs.of(lines, is_doubled & (runs.lengths[runs.of_segment] >= limit))
    is_remnant = (runs.lengths < _SAME_PLACE) & (runs.neighbours > 0)
    is_kept = ~(runs.flags | is_remnant)[runs.of_segment]
    chain = np.cumsum(mark_changes(lines.chain, is_kept), dtype=int)
    return lines._replace(chain=chain).take(is_kept), lines.chain[is_kept]


def _bound_strips(start: Floats, end: Floats, direction: Floats) -> Floats:
    """Return the half-spaces (4, 4, m) that bound a thin rectangle along each segment."""
    across = direction[:, ::-1] * (-1, 1)
    normals = np.stack([across, -across, direction, -direction])
    offsets = -dot(normals, np.stack([start, start, start, end]))
    offsets[:2] += _SAME_PLACE
    return np.stack([normals[..., 0], normals[..., 1], np.zeros_like(offsets), offsets], axis=1)
