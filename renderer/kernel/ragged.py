"""Ragged arrays: runs of different lengths that lie end to end in one flat array."""

import numpy as np

from renderer.support.arrays import Ints


def ragged_starts(lengths: Ints) -> Ints:
    """Return the index at which each run begins, when runs of these lengths lie end to end."""
    return np.cumsum(lengths) - lengths


def expand_ragged(lengths: Ints) -> tuple[Ints, Ints]:
    """Return the run and the local index of every element, for runs of these lengths."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - ragged_starts(lengths)[run]


def concatenate_ranges(starts: Ints, lengths: Ints) -> Ints:
    """Concatenate the ranges from `starts[k]` up to `starts[k] + lengths[k]`."""
    offsets = np.repeat(starts - ragged_starts(lengths), lengths)
    return np.asarray(offsets + np.arange(len(offsets)))


def indices_by_label(labels: Ints, count: int) -> list[Ints]:
    """Return, for each label from 0 to `count` − 1, the increasing indices at which it occurs."""
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1]) if count else []


def next_in_cycle(lengths: Ints) -> Ints:
    """Return the successor of each element, for cycles of these lengths that lie end to end."""
    ends = np.cumsum(lengths)
    following = np.arange(1, lengths.sum() + 1)
    following[ends - 1] = ends - lengths
    return following
