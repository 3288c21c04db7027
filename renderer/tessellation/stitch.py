"""Triangles for a patch mesh whose pieces and edges each have a level of their own.

As in OpenGL's quad tessellation, a piece is a grid inside, and a ring of triangles that joins that
grid to its four edges. As no edge is coarser than its pieces, every triangle fits in a box the
size of one grid cell.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from renderer.brep.body import SIDE_CORNERS
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.ragged_table import RaggedTable
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.patch_mesh import CORNER_UVS, PatchMesh, Subpatches

# More cells than any limit allows, yet two such counts multiply without overflow.
MAX_CELLS = 2**30
# Takes the piece and the centre (u, v) of each cell, and returns whether its diagonal joins corner
# (0,0) to corner (1,1).
Diagonals = Callable[[Ints, Floats, Floats], Bools]


@dataclass(frozen=True, eq=False)
class Stitching:
    """One set's vertices and triangles, wound like ∂u × ∂v.

    The vertices on the pieces' boundaries come first, then the interiors of their grids, v fastest.
    """

    piece: Ints
    uvs: Floats  # on the piece
    boundary_ids: Ints  # the patch mesh's vertices, then the inner samples of its edges, in order
    triangles: Ints


def edge_levels(patch_mesh: PatchMesh, levels: list[Ints]) -> Ints:
    """Return the cells (E,) of each edge, which is as fine as the finest piece beside it.

    An edge and its parts get cells of one size, so the pieces on both sides share their vertices.
    """
    wanted = np.zeros(len(patch_mesh.edges), np.int64)
    for pieces, level in zip(patch_mesh.sets, levels, strict=True):
        np.maximum.at(wanted, pieces.edge.ravel(), np.tile(level, 2).ravel())
    root, _, length = patch_mesh.nesting
    cells, parts = np.zeros((2, len(root)))
    np.maximum.at(cells, root, wanted / length)
    np.maximum.at(parts, root, (wanted > 0) / length)
    cells = np.ceil(cells[root] / parts[root]) * parts[root]
    return np.asarray(np.clip(cells * length, 1, MAX_CELLS), np.int64)


def make_room_for_ring(levels: Ints, side_levels: Ints) -> Ints:
    """Raise levels of 1 to 2 where the ring needs an inner vertex to join the sides to.

    A piece can stay one cell wide, a strip, only if both sides across it are one cell too.
    """
    if not (levels == 1).any():
        return levels
    single = np.maximum(side_levels[:, :2], side_levels[:, 2:]) == 1
    roomy = np.where(single.any(axis=1, keepdims=True), levels, np.maximum(levels, 2))
    return np.where(single, 1, roomy)


def choose_mesa_diagonals(piece: Ints, u: Floats, v: Floats) -> Bools:
    """Choose the diagonals as Mesa's tessellator does. OpenGL leaves them to the driver."""
    across, upward = np.round(u - 0.5, 9), np.round(v - 0.5, 9)
    return np.asarray((upward != 0) & (across * upward >= 0))


def stitch(
    patch_mesh: PatchMesh,
    pieces: Subpatches,
    samples: tuple[RaggedTable, RaggedTable],
    edge_samples: RaggedTable,
    diagonals: Diagonals = choose_mesa_diagonals,
) -> Stitching:
    """Triangulate pieces whose levels have been through `make_room_for_ring`."""
    layout = _Layout(patch_mesh, pieces, samples, edge_samples, diagonals)
    triangles = np.concatenate([*layout.grids(), *layout.rings(), *layout.strips()])
    if patch_mesh.collapsed.any():
        boundary = len(layout.boundary_ids)
        shared_ids = np.concatenate(
            [layout.boundary_ids, -1 - np.arange(len(layout.piece) - boundary)]
        )
        a, b, c = shared_ids[triangles.T]
        triangles = triangles.compress((a != b) & (b != c) & (c != a), axis=0)
    return Stitching(layout.piece, layout.uvs, layout.boundary_ids, triangles)


@dataclass(frozen=True)
class _Chains:
    """Rows of vertices, end to end."""

    vertices: Ints
    cells: Ints


class _Layout:
    """Numbers the vertices: four corners per piece, then the sides, then the interiors."""

    def __init__(
        self,
        patch_mesh: PatchMesh,
        pieces: Subpatches,
        samples: tuple[RaggedTable, RaggedTable],
        edge_samples: RaggedTable,
        diagonals: Diagonals,
    ) -> None:
        count, self._diagonals = len(pieces), diagonals
        self.levels = np.stack([samples[0].counts, samples[1].counts], axis=1)
        self.side_levels = edge_samples.counts[pieces.edge]
        self.side_start = 4 * count + ragged_starts(self.side_levels.ravel() - 1).reshape(-1, 4)

        # The samples between the corners of each side.
        slot, local_index = expand_ragged(self.side_levels.ravel() - 1)
        side_piece, side = np.divmod(slot, 4)
        edge, backward = pieces.edge[side_piece, side], pieces.reversed[side_piece, side]
        sample = np.where(backward, edge_samples.counts[edge] - 1 - local_index, local_index + 1)
        t = edge_samples.nodes(edge, sample)
        side_uvs = CORNER_UVS[SIDE_CORNERS[side, 0]].astype(float)
        side_uvs[np.arange(len(side)), side % 2] = np.where(backward, 1 - t, t)
        on_edge = len(patch_mesh.vertices) + edge_samples.starts[edge] - 2 * edge + sample - 1
        side_ids = np.where(patch_mesh.collapsed[edge], patch_mesh.ends[edge, 0], on_edge)
        self.boundary_ids = np.concatenate([patch_mesh.corners(pieces).ravel(), side_ids])

        # The interior grid points.
        inside = (self.levels[:, 0] - 1) * (self.levels[:, 1] - 1)
        self.inner_start = len(self.boundary_ids) + ragged_starts(inside)
        inner_piece, local_index = expand_ragged(inside)
        i, j = np.divmod(local_index, self.levels[:, 1][inner_piece] - 1)
        inner_uvs = np.stack(
            [samples[0].nodes(inner_piece, i + 1), samples[1].nodes(inner_piece, j + 1)], 1
        )

        self.piece = np.concatenate([np.repeat(np.arange(count), 4), side_piece, inner_piece])
        self.uvs = np.concatenate([np.tile(CORNER_UVS, (count, 1)), side_uvs, inner_uvs])

    def grids(self) -> Iterator[Ints]:
        """Yield two triangles for each cell that touches no side."""
        across = np.maximum(self.levels - 2, 0)
        piece, local_index = expand_ragged(across[:, 0] * across[:, 1])
        stride = self.levels[:, 1][piece] - 1
        a = self.inner_start[piece] + local_index + local_index // (stride - 1)
        yield self._split_cells(a, a + stride, a + stride + 1, a + 1)

    def _split_cells(self, a: Ints, b: Ints, c: Ints, d: Ints) -> Ints:
        """Return the two triangles of each of the cells with these corners."""
        rising = self._rises(a, c)
        corners = [a, b, np.where(rising, c, d), c, d, np.where(rising, a, b)]
        return np.stack(corners, axis=1).reshape(-1, 3)

    def _rises(self, a: Ints, b: Ints) -> Bools:
        """Return whether the cell midway between two vertices takes the rising diagonal."""
        u, v = ((self.uvs.take(a, axis=0) + self.uvs.take(b, axis=0)) / 2).T
        return self._diagonals(self.piece[a], u, v)

    def rings(self) -> Iterator[Ints]:
        """Yield the triangles that join each side to the interior grid."""
        piece = np.flatnonzero(self.levels.min(axis=1) > 1)
        along_u, along_v = self.levels[piece].T
        stride = along_v - 1
        first_vertex = [0, (along_u - 2) * stride, along_v - 2, 0]
        for side in range(4):
            cells, step = (along_v - 2, np.ones_like(stride)) if side % 2 else (along_u - 2, stride)
            chain, local_index = expand_ragged(cells + 1)
            start = self.inner_start[piece] + first_vertex[side]
            inner = _Chains(start[chain] + local_index * step[chain], cells)
            yield self._zip(self._side(piece, side), inner, side)

    def strips(self) -> Iterator[Ints]:
        """Yield the triangles of pieces one cell wide, whose opposite sides are joined directly."""
        single_u, single_v = (np.maximum(self.side_levels[:, :2], self.side_levels[:, 2:]) == 1).T
        corner = 4 * np.flatnonzero(single_u & single_v)
        yield self._split_cells(corner, corner + 1, corner + 2, corner + 3)
        for side, chosen in ((0, single_v & ~single_u), (1, single_u & ~single_v)):
            if chosen.any():
                piece = np.flatnonzero(chosen)
                yield self._zip(self._side(piece, side), self._side(piece, side + 2), side)

    def _side(self, piece: Ints, side: int) -> _Chains:
        cells = self.side_levels[piece, side]
        chain, local_index = expand_ragged(cells + 1)
        vertices = self.side_start[piece, side][chain] + local_index - 1
        vertices[local_index == 0] = 4 * piece + SIDE_CORNERS[side, 0]
        vertices[local_index == cells[chain]] = 4 * piece + SIDE_CORNERS[side, 1]
        return _Chains(vertices, cells)

    def _zip(self, outer: _Chains, inner: _Chains, side: int) -> Ints:
        """Join each segment of one chain to the vertex of the other that is nearest its middle."""

        def segments(chains: _Chains) -> tuple[Ints, Ints, Ints, Floats]:
            chain = np.repeat(np.arange(len(chains.cells)), chains.cells)
            first = np.arange(len(chain)) + chain
            start, end = chains.vertices[first], chains.vertices[first + 1]
            middle = (self.uvs[start, side % 2] + self.uvs[end, side % 2]) / 2
            return chain, start, end, 2 * chain + middle  # keys that rise across all chains

        outer_chain, a, b, outer_keys = segments(outer)
        inner_chain, c, d, inner_keys = segments(inner)
        # Two segments with the same middle form a cell. Breaking the tie picks its diagonal.
        inner_keys += np.where(self._rises(c, d) == (side in (0, 3)), -1e-8, 1e-8)
        inward = inner.vertices[np.searchsorted(inner_keys, outer_keys, "left") + outer_chain]
        outward = outer.vertices[np.searchsorted(outer_keys, inner_keys, "right") + inner_chain]
        triangles = np.concatenate([np.stack([a, b, inward], 1), np.stack([d, c, outward], 1)])
        return triangles if side < 2 else triangles[:, ::-1]
