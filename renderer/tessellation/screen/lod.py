"""A level of detail: pieces with their levels, which is the input of both tessellators."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from renderer.kernel.bezier import cartesian
from renderer.kernel.ragged_table import RaggedTable
from renderer.kernel.vectors import batch_slices
from renderer.support.arrays import Floats, Ints
from renderer.tessellation.patch_mesh import PatchMesh, Subpatches
from renderer.tessellation.sampling import edge_points, inner_points
from renderer.tessellation.stitch import edge_levels, make_room_for_ring, stitch
from renderer.tessellation.subdivision import subdivide_to_even_weights

# With more pieces than this, one bounding box replaces their separate hulls (empirical).
_MAX_HULLS = 2000
# The nominal size of a piece with few cells, which bounds the temporary arrays of a batch.
_NUMBERS_PER_PIECE = 32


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
            patch_mesh, [make_room_for_ring(n, edges[s.edge]) for s, n in pairs], edges, *frame
        )

    def sides_on_edges(self, pieces: Subpatches) -> tuple[Ints, Floats, Ints]:
        """Locate each side of the pieces on the longest edge that contains it.

        Return three arrays (n, 4): that edge, its cells before the side, and its cells in all.
        The cells before the side are counted in the side's own direction.
        """
        root, start, length = self.patch_mesh.nesting
        root, start, length = root[pieces.edge], start[pieces.edge], length[pieces.edge]
        total = self.edge_levels[root]
        return root, np.where(pieces.reversed, 1 - start - length, start) * total, total

    @cached_property
    def hulls(self) -> list[Floats]:
        """Arrays (3, k, n) of points whose n hulls hold all the triangles."""
        patch_mesh = subdivide_to_even_weights(self.patch_mesh)
        sets = [pieces for pieces in patch_mesh.sets if len(pieces)]
        if sum(map(len, sets)) <= _MAX_HULLS:
            return [np.ascontiguousarray(patch_mesh.hulls(pieces).T) for pieces in sets]
        nets = [patch_mesh.edges, *(pieces.control for pieces in sets)]
        parts = (
            cartesian(net[batch]).reshape(-1, 3).T
            for net in nets
            for batch in batch_slices(len(net), _NUMBERS_PER_PIECE)
        )
        extremes = np.array([[(axis.min(), axis.max()) for axis in points] for points in parts])
        box = zip(extremes[..., 0].min(axis=0), extremes[..., 1].max(axis=0), strict=True)
        return [np.array(np.meshgrid(*box)).reshape(3, 8, 1)]

    def triangles(self) -> list[tuple[Floats, Ints]]:
        """Return each set's float32 vertices (n, 6) and triangles (m, 3).

        A vertex is (x, y, z, u, v, row in the PatchSet).
        """
        samples = RaggedTable.uniform(self.edge_levels)
        boundary_points = edge_points(self.patch_mesh, self.edge_levels).astype(np.float32)
        meshes: list[tuple[Floats, Ints]] = []
        for pieces, levels in zip(self.patch_mesh.sets, self.levels, strict=True):
            vertices: list[Floats] = [np.zeros((0, 6), np.float32)]
            triangles: list[Ints] = [np.zeros((0, 3), np.uint32)]
            for batch in batch_slices(len(pieces), _NUMBERS_PER_PIECE):
                own_vertices, own = self._tessellate_pieces(
                    pieces.take(batch), levels[batch], samples, boundary_points
                )
                triangles.append((own + sum(map(len, vertices))).astype(np.uint32))
                vertices.append(own_vertices)
            meshes.append((np.concatenate(vertices), np.concatenate(triangles)))
        return meshes

    def _tessellate_pieces(
        self, pieces: Subpatches, levels: Ints, edges: RaggedTable, boundary_points: Floats
    ) -> tuple[Floats, Ints]:
        samples = RaggedTable.uniform(levels[:, 0]), RaggedTable.uniform(levels[:, 1])
        grid = stitch(self.patch_mesh, pieces, samples, edges)
        vertices, boundary_count = (
            np.empty((len(grid.piece), 6), np.float32),
            len(grid.boundary_ids),
        )
        vertices[:boundary_count, :3] = boundary_points.take(grid.boundary_ids, axis=0)
        vertices[boundary_count:, :3] = inner_points(pieces.control, samples)
        vertices[:, 3:5] = pieces.patch_uvs(grid.piece, grid.uvs)
        vertices[:, 5] = pieces.row[grid.piece]
        return vertices, grid.triangles
