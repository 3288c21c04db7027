"""Rational Bézier pieces: the one form of geometry that meshing and drawing know.

Control points are homogeneous, (wx, wy, wz, w). The denominator is positive on every piece,
but a single weight may be zero or negative.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renderer.kernel.bezier import cartesian
from renderer.kernel.bounds import hull_boxes
from renderer.kernel.pools import PiecePool
from renderer.support.arrays import Floats, Ints
from renderer.support.frozen import Frozen, read_only


@dataclass(frozen=True, eq=False)
class PatchSet:
    """All of a model's Bézier patches of one degree, as written (not reoriented)."""

    control: Floats  # (n, p+1, q+1, 4); i runs along u and j along v
    ids: Ints  # (n,) each patch's number in the model, rising
    source: Ints  # (n,) the index in `Model.items` of the item that the patch came from
    domain: Floats  # (n, 2, 2) its rectangle in that item's parameters, [[u0, u1], [v0, v1]]

    @property
    def degree(self) -> tuple[int, int]:
        return self.control.shape[1] - 1, self.control.shape[2] - 1


@dataclass(frozen=True, eq=False)
class SegmentSet:
    """All of a model's Bézier curve segments of one degree. A 2D curve has z = 0."""

    control: Floats  # (n, p+1, 4)
    ids: Ints  # (n,) each segment's number in the model, rising along each curve
    source: Ints  # (n,) the index in `Model.items` of its curve
    domain: Floats  # (n, 2) its interval in that curve's parameter

    @property
    def degree(self) -> int:
        return int(self.control.shape[1]) - 1


@dataclass(frozen=True, eq=False)
class PatchTable(Frozen):
    """A body's pool of N patches, and where each came from. A patch's id is its number here."""

    pool: PiecePool
    item: Ints  # (N,) as `PatchSet.source`
    domain: Floats  # (N, 2, 2) as `PatchSet.domain`

    def __len__(self) -> int:
        return len(self.item)

    @cached_property
    def sets(self) -> tuple[PatchSet, ...]:
        """The patches by degree. The sets share their control points with the pool."""
        sets = []
        for ids, control in self.pool:
            rows = slice(None) if len(ids) == len(self) else ids
            sets.append(PatchSet(read_only(control), ids, self.item[rows], self.domain[rows]))
        return tuple(sets)

    @cached_property
    def boxes(self) -> Floats:
        """(N, 2, 3): a box around each patch's convex hull."""
        return read_only(self.pool.per_piece(hull_boxes, 2, 3))

    def corners(self, patch: Ints, corner: Ints) -> Floats:
        """(n, 3): a corner of each of these patches, numbered as in `brep.body`."""
        points = np.empty((len(patch), 4))
        for chosen, control, row in self.pool.by_degree(patch):
            i, j = np.array([(0, -1, -1, 0), (0, 0, -1, -1)])[:, corner[chosen]]
            points[chosen] = control[row, i, j]
        return cartesian(points)
