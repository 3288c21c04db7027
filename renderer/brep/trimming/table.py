"""The loops of many faces in one array of control points, and their division into coedges."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renderer.brep.coedges import Coedge, Loop
from renderer.kernel.ragged import expand_ragged, next_in_cycle, ragged_starts
from renderer.kernel.vectors import normalize
from renderer.support.arrays import Bools, Floats, Ints

# The cosine of 10°. A loop that turns by more than that has a corner, where a new coedge begins.
_CORNER_COSINE = np.cos(np.radians(10))


@dataclass(frozen=True, eq=False)
class LoopTable:
    """L loops of S Bézier segments in all, which have N control points."""

    control: Floats  # (N, 4) as (wu, wv, 0, w), segment by segment
    segment_sizes: Ints  # (S,) how many control points it has
    loop_sizes: Ints  # (L,) how many segments it has

    @classmethod
    def of(cls, loops: Sequence[Sequence[Floats]]) -> "LoopTable":
        """Copy loops, each a list of chains of segments (n, p+1, 4), into a table."""
        chains = [chain for loop in loops for chain in loop]
        return cls(
            np.concatenate([chain.reshape(-1, 4) for chain in chains]),
            np.array([chain.shape[1] for chain in chains]).repeat([len(c) for c in chains]),
            np.array([sum(map(len, loop)) for loop in loops]),
        )

    @cached_property
    def first_point(self) -> Ints:
        """(S,) the row of each segment's first control point."""
        return ragged_starts(self.segment_sizes)

    @cached_property
    def last_point(self) -> Ints:
        """(S,) the row of each segment's last control point."""
        return self.first_point + self.segment_sizes - 1

    @cached_property
    def first_segment(self) -> Ints:
        """(L,) the first segment of each loop."""
        return ragged_starts(self.loop_sizes)

    @cached_property
    def segment_loop(self) -> Ints:
        """(S,) the loop of each segment."""
        return np.arange(len(self.loop_sizes)).repeat(self.loop_sizes)

    @cached_property
    def next_segment(self) -> Ints:
        """(S,) the segment that follows in the loop."""
        return next_in_cycle(self.loop_sizes)

    @property
    def points(self) -> Floats:
        """(N, 2) the Cartesian control points."""
        return self.control[:, :2] / self.control[:, 3:]

    def per_point(self, by_loop: Floats) -> Floats:
        """Repeat a row for each loop (L, ...) into a row for each control point (N, ...)."""
        return by_loop[self.segment_loop.repeat(self.segment_sizes)]

    def close_gaps(self) -> Floats:
        """Move each segment's end onto the next one's start, in place. Return the gaps (S,)."""
        points, last = self.points, self.last_point
        starts = points[self.first_point[self.next_segment]]
        self.control[last, :2] = starts * self.control[last, 3:]
        return np.asarray(abs(starts - points[last]).max(axis=1))

    def reorder(self, reverse: Bools, may_start: Bools) -> "LoopTable":
        """Reverse some loops (L,), and start each at its first segment (S,) that `may_start`."""
        loop = self.segment_loop
        first, size, backward = self.first_segment[loop], self.loop_sizes[loop], reverse[loop]
        local = np.arange(len(loop)) - first
        source = first + np.where(backward, size - 1 - local, local)
        if not may_start.all():
            shift = np.minimum.reduceat(
                np.where(may_start[source], local, size), self.first_segment
            )
            source = source[first + (local + shift[loop]) % size]
        segment, step = expand_ragged(self.segment_sizes[source])
        rows = np.where(
            backward[segment],
            self.last_point[source][segment] - step,
            self.first_point[source][segment] + step,
        )
        return LoopTable(self.control[rows], self.segment_sizes[source], self.loop_sizes)

    def split_into_coedges(self, domains: Floats) -> list[Loop]:
        """Map each loop from the unit square to its domain (L, 2, 2), and divide it into coedges.

        A coedge ends at a corner, on the border of the domain, and where the degree changes.
        """
        points, sizes, domain = self.points, self.segment_sizes, self.per_point(domains)
        mapped = self.control.copy()
        mapped[:, :2] = ((1 - points) * domain[..., 0] + points * domain[..., 1]) * mapped[:, 3:]

        joint = self.first_point[1:]
        start = points[joint]
        arriving = normalize(points[joint - 1] - points[joint - 2])
        leaving = normalize(points[joint + 1] - start)
        is_corner = (arriving[:, None] @ leaving[:, :, None]).ravel() < _CORNER_COSINE
        begins = np.ones(len(sizes), bool)
        begins[1:] = is_corner | (sizes[1:] != sizes[:-1]) | ((start == 0) | (start == 1)).any(1)
        begins[self.first_segment] = True

        rows = [*self.first_point[begins].tolist(), len(mapped)]
        loops: list[list[Coedge]] = [[] for _ in range(len(self.loop_sizes))]
        owners = zip(self.segment_loop[begins].tolist(), sizes[begins].tolist(), strict=True)
        for k, (loop, size) in enumerate(owners):
            loops[loop].append(Coedge(mapped[rows[k] : rows[k + 1]].reshape(-1, size, 4)))
        return [tuple(loop) for loop in loops]
