"""A large triangle mesh, which is drawn as it is in every view."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from renderer.brep.mesh_body import MeshBody
from renderer.graphics.detail.layers import Layer, Quality
from renderer.graphics.detail.tessellations import (
    BOX_CORNERS,
    Borders,
    MeshTessellation,
    Tessellation,
)
from renderer.support.arrays import Floats
from renderer.tessellation.patch_mesh import CORNER_UVS
from renderer.tessellation.screen.frustum import Frustum

# Polygons that meet at less than this angle, in radians, approximate one smooth surface. Thirty
# degrees is the usual default.
FEATURE_ANGLE = np.radians(30)


class TriangleLayer(Layer):
    def __init__(
        self, mesh: MeshBody, origin: Floats, scale: float, as_patches: Callable[[], Layer]
    ) -> None:
        """`as_patches` makes a layer of the triangles as bilinear patches, for a fixed level."""
        super().__init__()
        self._mesh, self._make_patches = mesh, as_patches
        self._points = ((mesh.vertices - origin) / scale).astype(np.float32)

    def at_level(self, level: int, tessellator: str) -> Tessellation:
        return self._patches.at_level(level, tessellator)

    def at_error(self, error: float, tessellator: str) -> Tessellation:
        self.last_whole_mesh = self._whole
        return self._whole

    def in_view(self, instance: int, frustum: Frustum, quality: Quality) -> Tessellation:
        return self.at_error(0, quality.tessellator)

    @cached_property
    def _patches(self) -> Layer:
        return self._make_patches()

    @cached_property
    def _whole(self) -> Tessellation:
        mesh, points = self._mesh, self._points
        drawn = np.flatnonzero(~mesh.degenerate)
        table = np.zeros((len(points), 6), np.float32)
        table[:, :3] = points
        vertices = table.take(mesh.triangles.take(drawn, axis=0), axis=0)
        # Corner 2 is the patch's collapsed side. It gets the same (u, v) as in the tessellator.
        vertices[..., 3:5] = CORNER_UVS[[0, 1, 3]]
        vertices[..., 5] = drawn[:, None]
        corners = np.arange(3 * len(drawn), dtype=np.uint32).reshape(-1, 3)
        box = np.array([(x.min(), x.max()) for x in points.T], float)
        hulls = [box[np.arange(3)[:, None], BOX_CORNERS][..., None]]
        borders = partial(_find_borders, mesh, points)
        return MeshTessellation(
            vertices.reshape(-1, 6), corners, np.zeros(3), np.eye(3), hulls, borders
        )


def _find_borders(mesh: MeshBody, points: Floats) -> Borders:
    """Return the edges that are open, are sharper than the feature angle, or separate two items."""
    later, first, _, open_sides = mesh.pairs
    is_border = mesh.fold_cosines() < np.cos(FEATURE_ANGLE)
    is_border |= mesh.item[later // 3] != mesh.item[first // 3]
    shared, once = np.unique(first[is_border], return_index=True)
    sides, across = np.append(shared, open_sides), np.append(later[is_border][once], open_sides)
    return Borders(points[mesh.side_vertices(sides)], np.stack([sides, across], axis=1) // 3)
