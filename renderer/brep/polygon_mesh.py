"""`PolygonMesh`: the item that every source of polygons becomes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.kernel.bezier import homogeneous
from renderer.splines.patches import PatchError, Patches
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import InputError
from renderer.support.frozen import read_only
from renderer.support.limits import MAX_PATCHES

# Where a facet's corners go in the net of its bilinear patch, by u and then by v.
FACET_NET = np.array([[0, 3], [1, 2]])
# A triangle as a facet of four corners.
TRIANGLE_FACET = np.array([0, 1, 2, 2])


class PolygonMesh(Patches):
    """Triangles and quadrilaterals that index a table of vertices.

    It is also a batch of bilinear patches, one to a facet, in which a triangle has its side v = 1
    collapsed. Their `control` points are made only when something asks for them.
    """

    vertices: Floats  # (V, 3), each used by some facet
    facets: Ints  # (n, 4) anticlockwise; a triangle repeats its last corner
    corner_colors: Floats | None  # (n, 4, 3) float32 sRGB, which is interpolated over each facet

    def __init__(
        self,
        vertices: Floats,
        facets: Ints,
        name: str = "",
        group: str = "",
        *,
        corner_colors: Floats | None = None,
    ) -> None:
        """`facets` is (n, 3) or (n, 4), and holds valid indices. Unused vertices are dropped."""
        if len(facets) > MAX_PATCHES:
            raise InputError(f"expected at most {MAX_PATCHES:,} patches, found {len(facets):,}")
        used, facets = drop_unused(len(vertices), facets)
        vertices = np.asarray(vertices[used], float)
        if fault := checks.out_of_range(vertices):
            raise PatchError(int((facets == fault[0][0]).any(axis=1).argmax()), fault[1])
        if facets.shape[1] == 3:
            facets = facets.take(TRIANGLE_FACET, axis=1)
        if corner_colors is not None:
            corners = TRIANGLE_FACET if corner_colors.shape[1] == 3 else slice(None)
            corner_colors = read_only(corner_colors[:, corners].astype(np.float32))
        self._set(corner_colors=corner_colors)
        self._set(vertices=read_only(vertices), facets=read_only(facets))
        self._set(name=checks.text(name, "name"), group=checks.text(group, "group"))

    def __len__(self) -> int:
        return len(self.facets)

    @property
    def degree(self) -> tuple[int, int]:
        return 1, 1

    @cached_property
    def control(self) -> Floats:  # type: ignore[override]
        return read_only(homogeneous(self.vertices).take(self.facets[:, FACET_NET], axis=0))

    @cached_property
    def _unit_weights(self) -> bool:
        return True

    @cached_property
    def rational(self) -> bool:
        return False

    @property
    def has_only_triangles(self) -> bool:
        return bool((self.facets[:, 2] == self.facets[:, 3]).all())

    def transformed(self, matrix: ArrayLike) -> Patches:
        """Return the image under a 4×4, 3×4 or 3×3 matrix for column vectors."""
        points = homogeneous(self.vertices) @ checks.transform(matrix).T
        if (points[:, 3] != 1).any():
            return super().transformed(matrix)
        return PolygonMesh(
            points[:, :3], self.facets, self.name, self.group, corner_colors=self.corner_colors
        )


def corner_colors_of(item: object) -> Floats | None:
    """Return the colours (n, 4, 3) at the corners of a model item's facets, if it has any."""
    return item.corner_colors if isinstance(item, PolygonMesh) else None


def interpolate_corners(values: Floats, uv: Floats) -> Floats:
    """Interpolate values (n, 4, k) at the corners of facets to one point (n, 2) on each."""
    u, v = uv.T
    weights = np.stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], axis=1)
    return np.asarray(np.einsum("nk,nkc->nc", weights, values))


def drop_unused(vertex_count: int, indices: Ints) -> tuple[Ints, Ints]:
    """Return the vertices that `indices` refer to, and the indices into those alone, as int32."""
    # A file may have thousands of small groups over one large table, which must not be scanned.
    if indices.size < vertex_count:
        used, renumbered = np.unique(indices, return_inverse=True)
        return used, renumbered.reshape(indices.shape).astype(np.int32)
    is_used = np.zeros(vertex_count, bool)
    is_used[indices] = True
    return np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - 1).take(indices)


def concatenate_meshes(meshes: Sequence[PolygonMesh]) -> tuple[Floats, Ints]:
    """Return the vertices and the facets of all the meshes, in order."""
    if len(meshes) == 1:
        return meshes[0].vertices, meshes[0].facets
    starts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes[:-1])]).tolist()
    facets = [mesh.facets + start for mesh, start in zip(meshes, starts, strict=True)]
    return np.concatenate([mesh.vertices for mesh in meshes]), np.concatenate(facets)
