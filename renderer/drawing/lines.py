"""Lines as arrays of straight segments, which is their form until curves are fitted to them."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from renderer.kernel.vectors import norm
from renderer.support.arrays import Bools, Floats, Ints


class Kind(IntEnum):
    """The kinds of line. Where lines coincide, the one whose kind comes first is drawn."""

    SECTION = 0
    CURVE = 1
    EDGE = 2
    BOUNDARY = 3
    SILHOUETTE = 4
    TANGENT_EDGE = 5
    ISOLINE = 6
    WIREFRAME = 7


class Lines(NamedTuple):
    """n segments. Those of one chain are consecutive, and in order along the chain."""

    ends: Floats  # (n, 2, 3) in view space, or on the screen
    chain: Ints  # (n,)
    kind: Ints  # (n,)
    colour: Ints  # (n,) a row of the caller's table of colours, or 0 for the ink

    @classmethod
    def of(cls, ends: Floats, chain: Ints, kind: Ints | int, colour: Ints | int = 0) -> "Lines":
        return cls(ends, chain, np.full(len(ends), kind, int), np.full(len(ends), colour, int))

    @classmethod
    def concatenate(cls, parts: Sequence["Lines"]) -> "Lines":
        """Return all the segments, with the chains numbered so that they stay distinct."""
        numbered, first = [cls.of(np.zeros((0, 2, 3)), np.zeros(0, int), 0)], 0
        for part in parts:
            numbered.append(part._replace(chain=part.chain + first))
            first += int(part.chain.max(initial=-1)) + 1
        return cls(*map(np.concatenate, zip(*numbered, strict=True)))

    @property
    def lengths(self) -> Floats:
        """(n,) the length of each segment's image, for lines on the screen."""
        return norm(self.ends[:, 1, :2] - self.ends[:, 0, :2])

    def take(self, rows: Ints | Bools) -> "Lines":
        index = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Lines._make(column.take(index, axis=0) for column in self)

    def cut(self, rows: Ints, start: Floats, stop: Floats) -> "Lines":
        """Return the parts of the segments `rows` (m,) from the fractions `start` to `stop`."""
        parts = self.take(rows)
        first, last = parts.ends[:, 0], parts.ends[:, 1]
        ends = [(1 - t[:, None]) * first + t[:, None] * last for t in (start, stop)]
        return parts._replace(ends=np.stack(ends, axis=1))


def mark_changes(*columns: Ints | Bools) -> Bools:
    """Return a mask (n,) of the first row, and of each row that differs from the one before."""
    changes = np.zeros(len(columns[0]), bool)
    changes[:1] = True
    for column in columns:
        changes[1:] |= column[1:] != column[:-1]
    return changes


def chain_segments(nodes: Ints) -> tuple[Ints, Bools, Ints]:
    """Order segments into chains, given the numbers (n, 2) of the nodes at their ends.

    The result is that of `follow_partners`.
    """
    ends = np.argsort(nodes.ravel(), kind="stable")
    is_first = mark_changes(nodes.ravel()[ends])
    rank = np.arange(len(ends)) - np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
    second = np.flatnonzero(rank % 2 == 1)
    partner = np.full(len(ends), -1)
    partner[ends[second]], partner[ends[second - 1]] = ends[second - 1], ends[second]
    return follow_partners(partner)


def follow_partners(partner: Ints) -> tuple[Ints, Bools, Ints]:
    """Order n pieces into chains. Piece k has the ends 2k and 2k + 1.

    `partner` (2n,) is the end that each end is joined to, or −1. Return the pieces in order, and
    for each of those whether it is reversed, and its chain.
    """
    partners = partner.tolist()
    is_used = bytearray(len(partners) // 2)
    entries: list[int] = []
    starts = []
    # Open chains start at a free end. The pieces that remain after those form cycles.
    for end in [*np.flatnonzero(partner < 0).tolist(), *range(0, len(partners), 2)]:
        if not is_used[end >> 1]:
            starts.append(len(entries))
        while end >= 0 and not is_used[end >> 1]:
            is_used[end >> 1] = True
            entries.append(end)
            end = partners[end ^ 1]
    entry = np.array(entries, int)
    sizes = np.diff(np.array([*starts, len(entries)]))
    return entry >> 1, entry % 2 == 1, np.repeat(np.arange(len(starts)), sizes)
