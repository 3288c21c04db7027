"""Piecewise-linear tables: many increasing lists of numbers, stored end to end in one array.

Each list is mapped to an interval of its own on one number line, so that a single binary search
locates values in all the lists. An argument `index` (n,) selects a list for each value. A `node` is
an index into the flat array `values`.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel.ragged import concatenate_ranges, expand_ragged, ragged_starts
from renderer.kernel.vectors import safe_divide
from renderer.support.arrays import Bools, Floats, Ints


class RaggedTable:
    """Increasing lists of nodes. List k has counts[k] ≥ 1 intervals and counts[k] + 1 nodes."""

    def __init__(self, values: Floats, counts: Ints) -> None:
        self.values, self.counts = values, counts
        self.starts = ragged_starts(counts + 1)
        self.low, self.high = values[self.starts], values[self.starts + counts]

    @classmethod
    def of(cls, lists: Sequence[ArrayLike]) -> "RaggedTable":
        """Build the table of these lists, each of at least two increasing numbers."""
        arrays = [np.asarray(values, float) for values in lists]
        counts = np.array([len(values) - 1 for values in arrays], int)
        return cls(np.concatenate([np.empty(0), *arrays]), counts)

    @classmethod
    def of_intervals(cls, intervals: Floats) -> "RaggedTable":
        """Build the table whose lists are the rows of `intervals` (n, 2)."""
        return cls(intervals.ravel(), np.ones(len(intervals), int))

    @classmethod
    def concatenate(cls, tables: Sequence["RaggedTable"]) -> "RaggedTable":
        values = np.concatenate([table.values for table in tables])
        return cls(values, np.concatenate([table.counts for table in tables]))

    def __getitem__(self, index: int) -> Floats:
        """The nodes of one list."""
        return self.values[self.starts[index] : self.starts[index] + self.counts[index] + 1]

    def nodes(self, index: Ints, number: Ints) -> Floats:
        """Return the value of node `number`, counted from 0, in each of the lists `index`."""
        return self.values.take(self.starts[index] + number)

    def take(self, index: Ints) -> "RaggedTable":
        """Return the table of the chosen lists."""
        counts = self.counts[index]
        return RaggedTable(self.values[concatenate_ranges(self.starts[index], counts + 1)], counts)

    @classmethod
    def even(cls, spans: Ints, per_span: Ints) -> tuple["RaggedTable", Bools]:
        """Build lists from 0 to `spans` in `per_span` steps per span, and mark the integers."""
        index, local = expand_ragged(spans * per_span + 1)
        return cls(local / per_span[index], spans * per_span), local % per_span[index] == 0

    @classmethod
    def uniform(cls, counts: Ints) -> "RaggedTable":
        """Build lists from 0 to 1 in `counts` equal steps."""
        index, node = expand_ragged(counts + 1)
        return cls(node / counts[index], counts)

    @classmethod
    def graded(cls, counts: Ints, density: Floats) -> "RaggedTable":
        """Build lists from 0 to 1 whose `counts` intervals hold equal parts of a positive density.

        Each row of `density` (n, m) gives one list's density on m equal steps.
        """
        lists, steps = density.shape
        if not lists:
            return cls.uniform(counts)
        sums = np.zeros((lists, steps + 1))
        np.cumsum(density, axis=1, out=sums[:, 1:])
        keys = cls(sums.ravel(), np.full(lists, steps))._keys
        positions = np.tile(np.linspace(0, 1, steps + 1), lists)
        return cls(np.interp(cls.uniform(counts)._keys, keys, positions), counts)

    @classmethod
    def summing(cls, steps: Floats, counts: Ints) -> "RaggedTable":
        """Build lists that start at 0 and accumulate `steps`. List k takes `counts[k]` steps."""
        owner = np.repeat(np.arange(len(counts)), counts)
        # Summing fractions of each list's total keeps a large list from costing the others digits.
        totals = np.bincount(owner, steps, len(counts)).astype(float)
        fractions = np.zeros(len(steps) + len(counts))
        fractions[np.arange(len(steps)) + owner + 1] = safe_divide(steps, totals[owner])
        sums = np.cumsum(fractions)
        sums -= np.repeat(sums[ragged_starts(counts + 1)], counts + 1)
        return cls(sums * np.repeat(totals, counts + 1), counts)

    @cached_property
    def owner(self) -> Ints:
        """The list of each interval."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def node_owner(self) -> Ints:
        """The list of each node."""
        return np.repeat(np.arange(len(self.counts)), self.counts + 1)

    @cached_property
    def left(self) -> Ints:
        """The node at which each interval starts."""
        return np.arange(len(self.owner)) + self.owner

    @cached_property
    def steps(self) -> Floats:
        """The width of each interval."""
        return np.asarray(self.values[self.left + 1] - self.values[self.left])

    @cached_property
    def _last_interval(self) -> Ints:
        return self.starts + self.counts - 1

    @cached_property
    def _keys(self) -> Floats:
        return self._key(self.node_owner, self.values)

    def _key(self, index: Ints, x: Floats) -> Floats:
        """Map list k to the interval [2k, 2k + 1], so that one search serves all the lists."""
        low = self.low[index]
        return np.asarray(2 * index + np.clip(safe_divide(x - low, self.high[index] - low), 0, 1))

    def _node_before(self, index: Ints, x: Floats) -> Ints:
        """Return the node that starts the interval of each x.

        If most of the lists have a single interval, only the other lists are searched.
        """
        last = self._last_interval[index]
        if np.shape(index) == np.shape(x) == (np.size(x),):
            searched = (self.counts[index] > 1).nonzero()[0]
            if 2 * len(searched) <= len(x):
                if len(searched):
                    last[searched] = self._node_before(index[searched], x[searched])
                return last
        return np.minimum(self._keys.searchsorted(self._key(index, x), "right") - 1, last)

    def locate(self, index: Ints, x: Floats) -> tuple[Ints, Floats]:
        """Return the node before each x, and the fraction of the way from it to the next node.

        Outside a list's range, its first or last interval is extrapolated.
        """
        node = self._node_before(index, x)
        start = self.values[node]
        return node, safe_divide(x - start, self.values[node + 1] - start)

    def locate_interval(self, index: Ints, x: Floats) -> tuple[Ints, Floats, Floats]:
        """Return each x's interval within its list, the fraction along it, and its width."""
        node = self._node_before(index, x)
        start = self.values[node]
        width = self.values[node + 1] - start
        return node - self.starts[index], safe_divide(x - start, width), width

    def at(self, node: Ints, fraction: Floats) -> Floats:
        """Interpolate from each node toward the next. This inverts `locate`, exactly at nodes."""
        return np.asarray(self.values[node] * (1 - fraction) + self.values[node + 1] * fraction)

    def mapped(self, index: Ints, x: Floats, onto: "RaggedTable") -> Floats:
        """Map x piecewise linearly from these lists to those of `onto`, which are equally long."""
        return onto.at(*self.locate(index, x))


def round_step_counts(totals: Floats) -> Floats:
    """Round estimated numbers of steps up, to at least 1. A small excess is ignored: 6.03 is 6."""
    return np.asarray(np.maximum(np.ceil(totals - 0.05), 1))


def group_into_runs(owner: Ints, cut: Bools) -> tuple[Ints, Ints]:
    """Group intervals into runs. A run starts with each list in `owner`, and wherever `cut` is set.

    Return the first interval of each run, and the number of intervals in the run.
    """
    first = np.flatnonzero(cut | (np.diff(owner, prepend=-1) > 0))
    return first, np.diff(first, append=len(owner))


def divide_runs_evenly(cells: Floats, lengths: Ints, counts: Ints) -> tuple[Ints, Floats]:
    """Divide runs of `lengths` intervals into `counts` steps that hold equal sums of `cells`.

    Return the interval in which each step starts, and the fraction along that interval.
    """
    sums = RaggedTable.summing(cells, lengths)
    run, local = expand_ragged(counts)
    node, fraction = sums.locate(run, sums.high[run] * local / counts[run])
    first = local == 0
    return np.where(first, sums.starts[run], node) - run, np.where(first, 0, fraction)
