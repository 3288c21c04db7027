"""Patches and parts of patches, sewn edge to edge.

A shared edge is stored once, with its own control points, and so is a shared corner. Whatever is
computed from them is therefore the same on both sides, which is what keeps seams closed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from renderer.brep.body import patch_sides
from renderer.kernel.bezier import cartesian, elevate
from renderer.kernel.checks import check_control_points
from renderer.model.model import Model
from renderer.support.arrays import Bools, Floats, Ints

# Sides and corners are numbered as in `brep.body`.
CORNER_UVS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


@dataclass(frozen=True, eq=False)
class Subpatches:
    """The pieces of one degree. Each is a rectangle of one of the model's patches."""

    control: Floats  # (n, p+1, q+1, 4)
    patch: Ints  # (n,) the patch's id
    row: Ints  # (n,) the patch's index in its PatchSet
    rectangle: Floats  # (n, 2, 2) [[u0, u1], [v0, v1]] on the patch
    edge: Ints  # (n, 4) by side
    reversed: Bools  # (n, 4) whether the side runs against its edge

    def __len__(self) -> int:
        return len(self.patch)

    def take(self, chosen: Ints | Bools | slice) -> Self:
        return type(self)(*(getattr(self, part.name)[chosen] for part in fields(self)))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        names = (part.name for part in fields(cls))
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def patch_uvs(self, piece: Ints, uvs: Floats) -> Floats:
        """Convert parameters (m, 2) on pieces (m,) to parameters on their patches."""
        low, high = self.rectangle[..., 0], self.rectangle[..., 1]
        mapped: Floats = low.take(piece, axis=0) + uvs * (high - low).take(piece, axis=0)
        return mapped


@dataclass(frozen=True, eq=False)
class PatchMesh:
    """Pieces, and the edges that their sides lie on.

    Where a piece was cut and its neighbour was not, one has the whole edge and the other its
    halves, or halves of those. Every edge is some piece's side, or is a part of one.
    """

    sets: tuple[Subpatches, ...]  # one for each of the model's PatchSets, perhaps empty
    edges: Floats  # (E, d+1, 4), all raised to the model's highest degree
    ends: Ints  # (E, 2) vertices
    collapsed: Bools  # (E,)
    first_half: Ints  # (E,) the index of its first half, or -1; the second half is next
    vertices: Floats  # (V, 3)

    @classmethod
    def of(
        cls, model: Model, origin: Floats, scale: float, wanted: Bools | None = None
    ) -> "PatchMesh":
        """Return a model's whole patches, measured from `origin` in multiples of `scale`.

        `wanted` is a mask on patch ids. Trimmed patches and those with no area are left out.
        """
        body = model.brep
        wanted = body.patch_whole if wanted is None else wanted & body.patch_whole
        used, edge_number = _mark_used(body.edge_count, [body.side_edges(np.flatnonzero(wanted))])
        degree = max((max(patches.degree) for patches in model.patch_sets), default=1)
        given = sum(patches.control[..., 0].size for patches in model.patch_sets)
        check_control_points(int(used.sum()) * (degree + 1), f"edges of degree {degree}", 2 * given)
        edges, ends = np.empty((used.sum(), degree + 1, 4)), body.edge_vertices[used]
        unset = np.ones(len(edges), bool)
        sets = []
        for patches in model.patch_sets:
            row = np.flatnonzero(wanted[patches.ids])
            nets = patches.control if len(row) == len(patches.ids) else patches.control[row]
            ids, control = patches.ids[row], rescale_control_points(nets, origin, scale)
            edge, backward = edge_number[body.side_edges(ids)], body.side_reversed(ids)
            _copy_sides_to_edges(control, edge, backward, edges, unset)
            whole = np.broadcast_to([0.0, 1.0], (len(ids), 2, 2))
            sets.append(Subpatches(control, ids, row, whole, edge, backward))
        corners_used, vertex_number = _mark_used(int(ends.max(initial=0)) + 1, [ends])
        vertices, ends = np.empty((corners_used.sum(), 3)), vertex_number[ends]
        vertices[ends] = cartesian(edges[:, [0, -1]])
        return cls(
            tuple(sets), edges, ends, body.edge_collapsed[used], np.full(len(ends), -1), vertices
        )

    def corners(self, pieces: Subpatches) -> Ints:
        """Return the vertex (n, 4) at each corner of the pieces."""
        side, end = [0, 0, 2, 2], np.array([0, 1, 1, 0])
        vertices: Ints = self.ends[pieces.edge[:, side], end ^ pieces.reversed[:, side]]
        return vertices

    def hulls(self, pieces: Subpatches) -> Floats:
        """Return each piece's net, edges and corners (n, k, 3), whose hull holds its triangles."""
        count, rows, columns = pieces.control.shape[:3]
        own = pieces.control.reshape(count, rows * columns, 4)
        edges = self.edges.take(pieces.edge, axis=0).reshape(count, 4 * self.edges.shape[1], 4)
        # Built as a structure of arrays, which is what reductions over the k points are fast on.
        points = np.concatenate(
            [own.T, edges.T], axis=1, out=np.empty((4, own.shape[1] + edges.shape[1], count))
        )
        corners = self.vertices.take(self.corners(pieces), axis=0).T
        return np.concatenate([points[:3] / points[3], corners], axis=1).T

    def select(self, masks: list[Bools]) -> "PatchMesh":
        """Keep some pieces of each set."""
        if all(mask.all() for mask in masks):
            return self
        return self.with_sets([s.take(mask) for s, mask in zip(self.sets, masks, strict=True)])

    def with_sets(self, sets: list[Subpatches]) -> "PatchMesh":
        """Return a patch mesh of these pieces, with only the edges and vertices that they need."""
        needed = _mark_used(len(self.edges), [pieces.edge for pieces in sets])[0]
        for _, first in self._generations(np.flatnonzero(needed)):
            needed[first] = needed[first + 1] = True
        edge_number, first_half = np.cumsum(needed) - 1, self.first_half[needed]
        vertices, vertex_number = _mark_used(len(self.vertices), [self.ends[needed]])
        return PatchMesh(
            tuple(replace(pieces, edge=edge_number[pieces.edge]) for pieces in sets),
            self.edges[needed],
            vertex_number[self.ends[needed]],
            self.collapsed[needed],
            np.where(first_half < 0, -1, edge_number[first_half]),
            self.vertices[vertices],
        )

    @cached_property
    def nesting(self) -> tuple[Ints, Floats, Floats]:
        """For each edge, the longest edge that contains it, and its start and length there.

        The start and the length are fractions of that longest edge.
        """
        count, first = len(self.edges), self.first_half[self.first_half >= 0]
        root, start, length = np.arange(count), np.zeros(count), np.ones(count)
        is_half = _mark_used(count, [first, first + 1])[0]
        for whole, first in self._generations(np.flatnonzero(~is_half)):
            for k in (0, 1):
                root[first + k], length[first + k] = root[whole], length[whole] / 2
                start[first + k] = start[whole] + k * length[whole] / 2
        return root, start, length

    def _generations(self, edges: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Yield the edges that have been halved and their first halves, one depth at a time."""
        while len(edges := edges[self.first_half[edges] >= 0]):
            first = self.first_half[edges]
            yield edges, first
            edges = np.concatenate([first, first + 1])

    def transformed(self, origin: Floats, axes: Floats) -> "PatchMesh":
        """Return the same patch mesh, measured from `origin` along the rows of `axes`."""
        return replace(
            self,
            sets=tuple(replace(s, control=in_frame(s.control, origin, axes)) for s in self.sets),
            edges=in_frame(self.edges, origin, axes),
            vertices=(self.vertices - origin) @ axes.T,
        )


def rescale_control_points(control: Floats, origin: Floats, scale: float) -> Floats:
    """Return homogeneous points (..., 4), measured from `origin` in multiples of `scale`."""
    # Subtract before scaling: nearby numbers subtract exactly, but not once they are rounded.
    moved: Floats = control[..., 3:] * np.append(-origin, 0.0)
    moved += control
    moved /= np.array([scale, scale, scale, 1.0])
    return moved


def in_frame(control: Floats, origin: Floats, axes: Floats) -> Floats:
    """Return homogeneous points (..., 4), measured from `origin` along the rows of `axes`."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[3, :3] = axes.T, -axes @ origin
    moved: Floats = (control.reshape(-1, 4) @ matrix).reshape(control.shape)
    return moved


def _copy_sides_to_edges(
    control: Floats, edge: Ints, backward: Bools, edges: Floats, unset: Bools
) -> None:
    """Fill each `unset` row of `edges` (E, d+1, 4) from the first patch side that lies on it.

    `edge` and `backward` (n, 4) give the edge and direction of each side of the patches `control`.
    """
    degree = edges.shape[1] - 1
    for side, curves in enumerate(patch_sides(control)):
        for step in (1, -1):
            own = np.flatnonzero(unset[edge[:, side]] & (backward[:, side] == (step < 0)))
            edges[edge[own, side]] = elevate(curves[own, ::step], degree, 1)
            unset[edge[own, side]] = False


def _mark_used(count: int, references: list[Ints]) -> tuple[Bools, Ints]:
    """Return a mask of the `count` items that are referenced, and their compacted indices."""
    used = np.zeros(count, bool)
    for indices in references:
        used[indices] = True
    return used, np.cumsum(used) - 1
