"""A pool of curves, each of which is a run of consecutive segments in a `PiecePool`."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from renderer.kernel.bezier import cartesian
from renderer.kernel.pools.pieces import PiecePool
from renderer.kernel.ragged import concatenate_ranges, expand_ragged, ragged_starts
from renderer.support.arrays import Bools, Floats, Ints


class CurvePool:
    """Curves, each a chain of Bézier segments of one degree. Segment k covers t from k to k + 1."""

    def __init__(self, segments: PiecePool, spans: Ints) -> None:
        self.segments = segments  # numbered curve by curve
        self.spans = spans  # how many segments each curve has
        self.starts = ragged_starts(spans)  # each curve's first segment

    @classmethod
    def of(cls, chains: Sequence[Floats]) -> "CurvePool":
        """Build a pool with one curve for each array of segments (n, p+1, 4)."""
        return cls(PiecePool.of(chains), np.array([len(chain) for chain in chains], int))

    @classmethod
    def of_segments(cls, segments: Floats) -> "CurvePool":
        """Build a pool with one curve for each of the segments (n, p+1, 4)."""
        return cls(PiecePool.of([segments]), np.ones(len(segments), int))

    @classmethod
    def concatenate(cls, pools: Sequence["CurvePool"]) -> "CurvePool":
        segments = PiecePool.concatenate([pool.segments for pool in pools])
        return cls(segments, np.concatenate([np.empty(0, int), *(pool.spans for pool in pools)]))

    @classmethod
    def merge(cls, parts: Sequence[tuple[Ints, "CurvePool"]]) -> "CurvePool":
        """Build a pool from pairs of curve numbers and the curves that get those numbers."""
        numbers = np.concatenate([np.empty(0, int), *(numbers for numbers, _ in parts)])
        return cls.concatenate([pool for _, pool in parts]).take(np.argsort(numbers))

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, index: int) -> Floats:
        """Return the segments (n, p+1, 4) of one curve."""
        return self.segments.consecutive(self.starts[index], self.spans[index])

    def take(self, index: Ints) -> "CurvePool":
        spans = self.spans[index]
        return CurvePool(self.segments.take(concatenate_ranges(self.starts[index], spans)), spans)

    def transformed(self, matrix: Floats) -> "CurvePool":
        return CurvePool(self.segments.transformed(matrix), self.spans)

    def reversed(self, which: Bools) -> "CurvePool":
        """Return a copy in which the curves marked in `which` run in the opposite direction."""
        curve, local = expand_ragged(self.spans)
        backward = which[curve]
        number = self.starts[curve] + np.where(backward, self.spans[curve] - 1 - local, local)
        parts = (
            (number[ids], np.where(backward[ids, None, None], control[:, ::-1], control))
            for ids, control in self.segments
        )
        return CurvePool(PiecePool.merge(parts), self.spans)

    @cached_property
    def degrees(self) -> Ints:
        by_segment = self.segments.per_piece(lambda control: np.array(control.shape[1] - 1))
        return by_segment[self.starts].astype(int)

    @property
    def ends(self) -> Floats:
        """The first and the last point of each curve, as (n, 2, 3)."""
        tips = self.segments.per_piece(lambda control: control[:, [0, -1]], 2, 4)
        ends = np.stack([tips[self.starts, 0], tips[self.starts + self.spans - 1, 1]], axis=1)
        return cartesian(ends)

    def derivatives(self, index: Ints, t: Floats, order: int = 1) -> Floats:
        """Return the points and derivatives (order + 1, n, 3) of curve `index[k]` at `t[k]`."""
        segment = np.maximum(np.minimum(t.astype(int), self.spans[index] - 1), 0)
        at, orders = np.subtract(t, segment, dtype=float), [(k, 0) for k in range(order + 1)]
        return self.segments.partials(self.starts[index] + segment, at, at, orders)

    def points(self, index: Ints, t: Floats) -> Floats:
        points: Floats = self.derivatives(index, t, 0)[0]
        return points
