"""A pool of Bézier pieces, which holds the control points of a pool of curves or surfaces."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from renderer.kernel.evaluation import (
    Orders,
    evaluate,
    evaluate_gathered,
    move_piece_axis_last,
    suits_gathering,
)
from renderer.kernel.ragged import concatenate_ranges, ragged_starts
from renderer.support.arrays import Floats, Ints


class PiecePool:
    """Bézier segments (p+1, 4) or patches (p+1, q+1, 4), numbered from 0 and stored by degree."""

    def __init__(self, controls: Sequence[Floats], ids: Sequence[Ints]) -> None:
        self.controls = controls  # one array of pieces for each degree
        self.ids = ids  # the numbers of the pieces in each of `controls`, in increasing order
        # The results of `move_piece_axis_last`, by index in `controls`.
        self._tables: dict[int, Floats] = {}

    @classmethod
    def of(cls, batches: Sequence[Floats]) -> "PiecePool":
        """Build a pool of the pieces in these arrays, numbered in order."""
        counts = np.array([len(batch) for batch in batches], int)
        starts, by_shape = ragged_starts(counts), defaultdict(list)
        for index, batch in enumerate(batches):
            if len(batch):
                by_shape[batch.shape[1:]].append(index)
        groups = by_shape.values()
        return cls(
            [_concatenate([batches[k] for k in group]) for group in groups],
            [concatenate_ranges(starts[group], counts[group]) for group in groups],
        )

    @classmethod
    def merge(cls, parts: Iterable[tuple[Ints, Floats]]) -> "PiecePool":
        """Build a pool from pairs of piece numbers and control points, in any order."""
        by_shape = defaultdict(list)
        for ids, control in parts:
            if len(ids):
                by_shape[control.shape[1:]].append((ids, control))
        groups = []
        for group in by_shape.values():
            ids = np.concatenate([ids for ids, _ in group])
            control = _concatenate([control for _, control in group])
            if (ids[1:] < ids[:-1]).any():
                order = np.argsort(ids)
                ids, control = ids[order], control[order]
            groups.append((ids, control))
        groups.sort(key=lambda group: group[0][0])
        return cls([control for _, control in groups], [ids for ids, _ in groups])

    @classmethod
    def concatenate(cls, pools: Sequence["PiecePool"]) -> "PiecePool":
        starts = ragged_starts(np.array([len(pool) for pool in pools], int))
        pairs = zip(pools, starts, strict=True)
        return cls.merge((ids + start, control) for pool, start in pairs for ids, control in pool)

    def __len__(self) -> int:
        return sum(len(ids) for ids in self.ids)

    def __iter__(self) -> Iterator[tuple[Ints, Floats]]:
        """Yield the piece numbers and the control points of each degree."""
        return zip(self.ids, self.controls, strict=True)

    @cached_property
    def _addresses(self) -> tuple[Ints, Ints]:
        """For each piece, the index of its array in `controls` and its row in that array."""
        group, row = np.empty((2, len(self)), int)
        for index, ids in enumerate(self.ids):
            group[ids], row[ids] = index, np.arange(len(ids))
        return group, row

    def by_degree(self, piece: Ints) -> Iterator[tuple[Ints, Floats, Ints]]:
        """Group the pieces `piece` (n,) by degree.

        For each degree, yield the indices into `piece` that have that degree, the pool's array of
        control points for the degree, and the rows of those pieces in the array.
        """
        groups, rows = self._addresses
        group = groups[piece]
        for index in np.flatnonzero(np.bincount(group)).tolist():
            chosen = np.flatnonzero(group == index)
            yield chosen, self.controls[index], rows[piece[chosen]]

    def partials(self, piece: Ints, u: Floats, v: Floats, orders: Orders) -> Floats:
        """Evaluate piece `piece[k]` at (u[k], v[k]), as (partial, n, 3). Segments ignore v."""
        result = np.empty((len(orders), len(piece), 3))
        if len(self.controls) == 1:
            _interleave(self._evaluate(0, piece, u, v, orders), result)
            return result
        groups, rows = self._addresses
        group = groups[piece]
        order = group.astype(np.min_scalar_type(len(self.controls))).argsort(kind="stable")
        row, u, v, start = rows[piece[order]], u[order], v[order], 0
        for index, count in enumerate(np.bincount(group).tolist()):
            if count:
                run = slice(start, start + count)
                start += count
                _interleave(self._evaluate(index, row[run], u[run], v[run], orders), result[:, run])
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order))
        return result.take(rank, axis=1)

    def _evaluate(self, group: int, row: Ints, u: Floats, v: Floats, orders: Orders) -> Floats:
        """Evaluate rows of the array `controls[group]`, as (partial, 3, n)."""
        control = self.controls[group]
        nets = control if control.ndim == 4 else control[:, :, None]
        if not suits_gathering(nets, len(row)):
            return evaluate(nets, row, u, v, orders)
        if group not in self._tables:
            self._tables[group] = move_piece_axis_last(nets)
        return evaluate_gathered(self._tables[group], row, u, v, orders)

    def consecutive(self, first: int, count: int) -> Floats:
        """Return the control points of `count` pieces of one degree, from piece `first` on."""
        groups, rows = self._addresses
        return self.controls[int(groups[first])][rows[first] : rows[first] + count]

    def take(self, piece: Ints) -> "PiecePool":
        """Return a pool of the chosen pieces, numbered in the order given."""
        return PiecePool.merge((new, control[row]) for new, control, row in self.by_degree(piece))

    def transformed(self, matrix: Floats) -> "PiecePool":
        """Return the image under a 4×4 matrix for column vectors."""
        return PiecePool([control @ matrix.T for control in self.controls], self.ids)

    def per_piece(self, function: Callable[[Floats], Floats], *shape: int) -> Floats:
        """Apply `function` to each degree's array. Return (pieces, *shape), in piece order."""
        result = np.empty((len(self), *shape))
        for ids, control in self:
            result[ids] = function(control)
        return result


def _interleave(values: Floats, out: Floats) -> None:
    """Copy (k, 3, n) into (k, n, 3). One coordinate at a time is faster than all at once."""
    for axis in range(3):
        out[:, :, axis] = values[:, axis]


def _concatenate(arrays: Sequence[Floats]) -> Floats:
    """Concatenate as `np.concatenate` does, but do not copy a single array."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
