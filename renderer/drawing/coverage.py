"""Finds the parts of lines that convex regions cover, in time about linear in their number.

The lines are cut at the borders of a grid of square cells, so that each piece lies in one cell.
Each region is scan-converted to rows of cells, and tested only against the pieces in those cells.
A region is an intersection of half-spaces, so it covers one interval of a piece. The union of the
intervals is kept as a mask of 64 evenly spaced samples, which one bitwise OR updates.

Regions are taken in batches, and a piece that is wholly covered takes no part in later batches.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from renderer.drawing.lines import Lines
from renderer.kernel.ragged import concatenate_ranges, expand_ragged
from renderer.support.arrays import Bools, Floats, Ints

Masks = NDArray[np.uint64]
_SAMPLES = 64
# Entry k has its k lowest bits set.
_LOW_BITS = np.array([(1 << k) - 1 for k in range(_SAMPLES + 1)], np.uint64)
FULL = _LOW_BITS[-1]
# Pairs of a piece and a region are tested this many at a time, so that they stay in the cache.
_PAIRS_PER_BLOCK = 30_000
# The size of the first batch of regions. Sizes double until there would be `_BATCHES` batches.
_FIRST_BATCH = 4000
_BATCHES = 8


class Grid(NamedTuple):
    """Square cells over a picture. The outermost cells extend without limit."""

    cell: float  # in pixels
    columns: int
    rows: int

    def locate(self, coordinate: Floats, axis: int) -> Ints:
        """Return the column (axis 0) or the row (axis 1) that holds each x or y."""
        last = (self.columns, self.rows)[axis] - 1
        return np.asarray(np.clip(coordinate / self.cell, 0, last).astype(int))

    def cut_lines(self, lines: Lines) -> Lines:
        """Cut lines on the screen wherever they pass from one cell to the next."""
        count = len(lines.ends)
        rows: list[Ints] = [np.arange(count)]
        fractions: list[Floats] = [np.zeros(count)]
        for axis in (0, 1):
            start, end = lines.ends[:, :, axis].T
            first, last = self.locate(start, axis), self.locate(end, axis)
            row, step = expand_ragged(abs(last - first))
            border = (np.minimum(first, last)[row] + 1 + step) * self.cell
            rows.append(row)
            fractions.append(((border - start[row]) / (end - start)[row]).clip(0, 1))
        row, t = np.concatenate(rows), np.concatenate(fractions)
        order = np.argsort(2.0 * row + t, kind="stable")
        return _cut_at(lines, row[order], t[order])


class Regions(NamedTuple):
    """n convex regions of screen space, in the order in which they are best tested."""

    low: Floats  # (n, 2) the corners of a box around each
    high: Floats
    # Takes m regions, and returns their half-spaces (k, 4, m), with row · (x, y, z, 1) ≥ 0.
    describe: Callable[[Ints], Floats]
    # A region can cover only the pieces whose rank is greater than its own.
    rank: Floats  # (n,)
    # Takes regions (m,) and pieces (m,), and returns a mask of the pairs that are to be tested.
    accept: Callable[[Ints, Ints], Bools] | None = None


def find_covered(
    pieces: Floats, rank: Floats, grid: Grid, regions: Regions, report: Callable[[float], None]
) -> Masks:
    """Return the covered samples (n,) of pieces (n, 2, 3), each of which lies in one cell."""
    middle = (pieces[:, 0] + pieces[:, 1]) / 2
    cell = grid.locate(middle[:, 1], 1) * grid.columns + grid.locate(middle[:, 0], 0)
    active = np.argsort(cell, kind="stable")
    coordinates = np.ascontiguousarray(pieces.reshape(-1, 6).T)
    masks = np.zeros(len(pieces), np.uint64)
    for batch in _list_batches(len(regions.low)):
        report(batch.start / len(regions.low))
        active = active[masks[active] != FULL]
        counts = np.bincount(cell[active], minlength=grid.columns * grid.rows)
        chosen = batch.start + _find_occupied(grid, counts, regions.low[batch], regions.high[batch])
        planes, region_rank = regions.describe(chosen), regions.rank[chosen]
        spans = _scan_convert(grid, planes, regions.low[chosen], regions.high[chosen])
        for region, position in _list_pairs(counts, *spans):
            piece = active[position]
            kept = np.flatnonzero(rank[piece] > region_rank[region])
            region, piece = region[kept], piece[kept]
            if regions.accept:
                kept = np.flatnonzero(regions.accept(chosen[region], piece))
                region, piece = region[kept], piece[kept]
            _cover_pieces(masks, coordinates, piece, planes, region)
    return masks


def _list_batches(count: int) -> Iterator[slice]:
    start, size = 0, _FIRST_BATCH
    while start < count:
        yield slice(start, start + size)
        start += size
        size = min(2 * size, max(_FIRST_BATCH, count // _BATCHES))


def _find_occupied(grid: Grid, counts: Ints, low: Floats, high: Floats) -> Ints:
    """Return the indices of the boxes that have pieces in their cells, by a summed-area table."""
    table = np.zeros((grid.rows + 1, grid.columns + 1), np.int32)
    table[1:, 1:] = counts.reshape(grid.rows, grid.columns).cumsum(axis=1).cumsum(axis=0)
    left, bottom = (grid.locate(low[:, axis], axis) for axis in (0, 1))
    right, top = (grid.locate(high[:, axis], axis) + 1 for axis in (0, 1))
    inside = table[top, right] - table[top, left] - table[bottom, right] + table[bottom, left]
    return np.flatnonzero(inside)


def _scan_convert(grid: Grid, planes: Floats, low: Floats, high: Floats) -> tuple[Ints, Ints, Ints]:
    """Return the region, the first cell and the last cell of each row that each region touches."""
    first_row = grid.locate(low[:, 1], 1)
    region, step = expand_ragged(grid.locate(high[:, 1], 1) - first_row + 1)
    row = first_row[region] + step
    left, right = low[region, 0], high[region, 0]
    wide = np.flatnonzero((right - left > grid.cell) & (row > 0) & (row < grid.rows - 1))
    for plane in planes:
        if plane[2].any():
            continue  # This half-space bounds the depth, and not the outline.
        a, b, _, c = plane.take(region[wide], axis=1)
        furthest = b * (row[wide] + (b > 0)) * grid.cell + c
        limit = -furthest / np.where(a == 0, 1, a)
        left[wide] = np.where(a > 0, np.maximum(left[wide], limit), left[wide])
        right[wide] = np.where(a < 0, np.minimum(right[wide], limit), right[wide])
    offset = row * grid.columns
    return region, offset + grid.locate(left, 0), offset + grid.locate(right, 0)


def _list_pairs(counts: Ints, region: Ints, first: Ints, last: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield blocks of regions, and of the positions of pieces in the order of their cells."""
    starts = np.append(0, np.cumsum(counts))
    sizes = np.maximum(starts[last + 1] - starts[first], 0)
    totals = np.cumsum(sizes)
    cuts = np.searchsorted(totals, np.arange(_PAIRS_PER_BLOCK, sizes.sum(), _PAIRS_PER_BLOCK))
    for start, stop in zip([0, *cuts.tolist()], [*cuts.tolist(), len(sizes)], strict=True):
        block = slice(start, stop)
        positions = concatenate_ranges(starts[first[block]], sizes[block])
        yield np.repeat(region[block], sizes[block]), positions


def _cover_pieces(
    masks: Masks, coordinates: Floats, piece: Ints, planes: Floats, region: Ints
) -> None:
    """Clip each piece to its region, and set the bits of the samples that are inside."""
    start, stop = np.zeros(len(piece)), np.ones(len(piece))
    for plane in planes:
        x0, y0, z0, x1, y1, z1 = coordinates.take(piece, axis=1)
        a, b, c, d = plane.take(region, axis=1)
        first, last = a * x0 + b * y0 + c * z0 + d, a * x1 + b * y1 + c * z1 + d
        kept = np.flatnonzero((first >= 0) | (last >= 0))
        piece, region, first, last = piece[kept], region[kept], first[kept], last[kept]
        t = first / np.where(first == last, 1, first - last)
        start = np.maximum(start[kept], np.where(first < 0, t, 0))
        stop = np.minimum(stop[kept], np.where(last < 0, t, 1))
    # Sample k is at the fraction (k + 0.5) / 64.
    below, up_to = (_LOW_BITS[np.rint(t * _SAMPLES).astype(int)] for t in (start, stop))
    np.bitwise_or.at(masks, piece, up_to & ~below)


def split_by_masks(lines: Lines, masks: Masks) -> tuple[Lines, Bools]:
    """Cut pieces where their masks change. Return the parts, and whether each is covered."""
    mixed = np.flatnonzero((masks != 0) & (masks != FULL))
    as_bytes = masks[mixed].astype("<u8").view(np.uint8).reshape(-1, 8)
    bits = np.unpackbits(as_bytes, axis=1, bitorder="little")
    which, before = np.nonzero(bits[:, 1:] != bits[:, :-1])
    row = np.append(np.arange(len(masks)), mixed[which])
    sample = np.append(np.zeros(len(masks), int), before + 1)
    order = np.argsort(row, kind="stable")
    row, sample = row[order], sample[order]
    is_covered = (masks[row] >> sample.astype(np.uint64)) & np.uint64(1) != 0
    return _cut_at(lines, row, sample / _SAMPLES), is_covered


def _cut_at(lines: Lines, row: Ints, start: Floats) -> Lines:
    """Return the parts of segments `row` (m,) that run from each `start` to the next, or to 1."""
    stop = np.ones(len(row))
    stop[:-1] = np.where(row[1:] == row[:-1], start[1:], 1)
    return lines.cut(row, start, stop)
