"""Pieces with their levels: all that either tessellator is told."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from renderer.kernel.bezier import cartesian
from renderer.kernel.ragged_table import RaggedTable
from renderer.kernel.vectors import batch_slices
from renderer.support.arrays import Floats, Ints
from renderer.tessellation.patch_mesh import PatchMesh, Subpatches
from renderer.tessellation.sampling import edge_points, inner_points
from renderer.tessellation.stitch import edge_levels, stitch, with_room_for_ring
from renderer.tessellation.subdivision import with_even_weights

# More pieces than this have one box for them all.
_MOST_HULLS = 2000
# What a piece of few cells counts for in a batch, which bounds the temporary arrays.
_NUMBERS_EACH = 32


@dataclass(frozen=True, eq=False)
class LevelOfDetail:
    patch_mesh: PatchMesh
    levels: list[Ints]  # for each set, (n, 2) cells along u and v
    edge_levels: Ints
    # The frame of `patch_mesh`. In a close view it is the eye's, where float32 has digits to spare.
    origin: Floats = field(default_factory=lambda: np.zeros(3))
    axes: Floats = field(default_factory=lambda: np.eye(3))

    @classmethod
    def of(cls, patch_mesh: PatchMesh, levels: list[Ints], *frame: Floats) -> "LevelOfDetail":
        edges = edge_levels(patch_mesh, levels)
        pairs = zip(patch_mesh.sets, levels, strict=True)
        return cls(
            patch_mesh, [with_room_for_ring(n, edges[s.edge]) for s, n in pairs], edges, *frame
        )

    def sides_on_edges(self, pieces: Subpatches) -> tuple[Ints, Floats, Ints]:
        """(n, 4) each: the longest edge that holds a side, its cells before the side, and in all.

        The cells before are counted in the side's own direction.
        """
        root, start, length = self.patch_mesh.nesting
        root, start, length = root[pieces.edge], start[pieces.edge], length[pieces.edge]
        total = self.edge_levels[root]
        return root, np.where(pieces.reversed, 1 - start - length, start) * total, total

    @cached_property
    def hulls(self) -> list[Floats]:
        """Arrays (3, k, n) of points whose n hulls hold all the triangles."""
        patch_mesh = with_even_weights(self.patch_mesh)
        sets = [pieces for pieces in patch_mesh.sets if len(pieces)]
        if sum(map(len, sets)) <= _MOST_HULLS:
            return [np.ascontiguousarray(patch_mesh.hulls(pieces).T) for pieces in sets]
        nets = [patch_mesh.edges, *(pieces.control for pieces in sets)]
        parts = (
            cartesian(net[batch]).reshape(-1, 3).T
            for net in nets
            for batch in batch_slices(len(net), _NUMBERS_EACH)
        )
        extremes = np.array([[(axis.min(), axis.max()) for axis in points] for points in parts])
        box = zip(extremes[..., 0].min(axis=0), extremes[..., 1].max(axis=0), strict=True)
        return [np.array(np.meshgrid(*box)).reshape(3, 8, 1)]

    def triangles(self) -> list[tuple[Floats, Ints]]:
        """For each set, float32 vertices (x, y, z, u, v, row in the PatchSet) and triangles."""
        samples = RaggedTable.uniform(self.edge_levels)
        shared_ids = edge_points(self.patch_mesh, self.edge_levels).astype(np.float32)
        meshes: list[tuple[Floats, Ints]] = []
        for pieces, levels in zip(self.patch_mesh.sets, self.levels, strict=True):
            vertices: list[Floats] = [np.zeros((0, 6), np.float32)]
            triangles: list[Ints] = [np.zeros((0, 3), np.uint32)]
            for batch in batch_slices(len(pieces), _NUMBERS_EACH):
                own_vertices, own = self._mesh(
                    pieces.take(batch), levels[batch], samples, shared_ids
                )
                triangles.append((own + sum(map(len, vertices))).astype(np.uint32))
                vertices.append(own_vertices)
            meshes.append((np.concatenate(vertices), np.concatenate(triangles)))
        return meshes

    def _mesh(
        self, pieces: Subpatches, levels: Ints, edges: RaggedTable, shared_ids: Floats
    ) -> tuple[Floats, Ints]:
        samples = RaggedTable.uniform(levels[:, 0]), RaggedTable.uniform(levels[:, 1])
        grid = stitch(self.patch_mesh, pieces, samples, edges)
        vertices, rim = np.empty((len(grid.piece), 6), np.float32), len(grid.rim_ids)
        vertices[:rim, :3] = shared_ids.take(grid.rim_ids, axis=0)
        vertices[rim:, :3] = inner_points(pieces.control, samples)
        vertices[:, 3:5] = pieces.patch_uvs(grid.piece, grid.uvs)
        vertices[:, 5] = pieces.row[grid.piece]
        return vertices, grid.triangles
