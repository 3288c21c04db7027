"""The boundary of a single face as objects, for code that writes or edits one face at a time.

A `Body` holds the same information for many faces in arrays.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel.bezier import homogeneous, restrict
from renderer.support.arrays import Floats

# A cut within this fraction of a segment from a join misses the join by rounding alone.
_SLIVER = 1e-9


@dataclass(frozen=True, eq=False)
class Edge:
    """A curve in space. Coedges that hold the same object are joined along it."""

    control: Floats  # (n, p+1, 4) Bézier segments end to end, with positive weights


@dataclass(frozen=True, eq=False)
class Coedge:
    """A stretch of a face's boundary, which runs with the face on its left.

    It covers the whole of its edge, but need not run along it at the same speed.
    """

    control: Floats  # (n, p+1, 4) Bézier segments end to end, as (wu, wv, 0, w) with w positive
    edge: Edge | None = None  # None if the file has no explicit edge, which sewing then finds
    reversed: bool = False  # it runs against its edge

    def backwards(self) -> "Coedge":
        return Coedge(self.control[::-1, ::-1], self.edge, not self.reversed)


Loop = tuple[Coedge, ...]


def straight(start: ArrayLike, end: ArrayLike) -> Coedge:
    return Coedge(homogeneous(np.array([[start, end]])))


def border(domain: ArrayLike) -> Loop:
    """Return the anticlockwise loop around a rectangle [[u0, u1], [v0, v1]], from (u0, v0)."""
    (u0, u1), (v0, v1) = np.asarray(domain)
    corners = homogeneous([(u0, v0), (u1, v0), (u1, v1), (u0, v1), (u0, v0)])
    return tuple(Coedge(corners[None, k : k + 2]) for k in range(4))


def part_of_chain(control: Floats, start: float, end: float) -> Floats:
    """Return the part of a chain (n, p+1, 4) between two parameters. Segment k starts at k."""
    first = min(int(start + _SLIVER), len(control) - 1)
    last = max(int(np.ceil(end - _SLIVER)) - 1, first)
    part = control[first : last + 1].copy()
    for k in {first, last}:
        low, high = start - k if k == first else 0, end - k if k == last else 1
        part[k - first] = restrict(control[k], low, high, 0)
    return part
