"""The surfaces of some instances, as the two things that a comparison needs of them.

Triangles say where to take samples. The exact pieces say how far a point is from the surfaces, so
that no result depends on how the surfaces were divided into faces or triangles.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.brep.distance.pieces import Pieces
from renderer.brep.distance.points import PointSearch
from renderer.kernel.ragged import ragged_starts
from renderer.model.instances import Instance, by_body
from renderer.model.model import Model
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.mesh import Mesh

# Distances are computed to this fraction of the mesh's tolerance, which is 5e-8 of the model.
_PRECISION = 1e-4


class Triangles(NamedTuple):
    """m triangles over n vertices, which lie on the exact surfaces."""

    vertices: Floats  # (n, 3)
    normals: Floats  # (n, 3)
    corners: Ints  # (m, 3)
    instance: Ints  # (m,) an index into the instances
    item: Ints  # (m,) an index into that instance's items


class Surfaces:
    def __init__(
        self, instances: Sequence[Instance], meshes: Mapping[Model, Mesh], mesh_error: float
    ) -> None:
        """`meshes` are within `mesh_error` of their bodies. Only `triangles` needs them."""
        self.instances, self._meshes, self.mesh_error = instances, meshes, mesh_error

    @cached_property
    def search(self) -> PointSearch:
        bodies = by_body(self.instances)
        own = {x: Pieces.of_body(x.unsewn, np.arange(len(x.unsewn.patches))) for x in bodies}
        placed = [own[each.body].transformed(each.transform) for each in self.instances]
        return PointSearch(Pieces.concatenate(placed), _PRECISION * self.mesh_error)

    @cached_property
    def triangles(self) -> Triangles:
        meshes = [self._meshes[each.body] for each in self.instances]
        starts = ragged_starts(np.array([len(mesh.positions) for mesh in meshes]))
        columns = []
        for number, (each, mesh) in enumerate(zip(self.instances, meshes, strict=True)):
            linear, shift = each.transform[:3, :3], each.transform[:3, 3]
            vertices, normals = (
                mesh.positions @ linear.T + shift,
                mesh.normals @ np.linalg.inv(linear),
            )
            item = each.body.patch_items[mesh.patch_ids[mesh.triangles[:, 0]]]
            corners = mesh.triangles + starts[number]
            columns.append((vertices, normals, corners, np.full(len(item), number), item))
        return Triangles._make(map(np.concatenate, zip(*columns, strict=True)))

    def lift(self, points: Floats) -> Floats:
        """Move points (n, 3) of the triangles onto the exact surfaces. NaN marks a failure."""
        found = self.search.find(points, 2 * self.mesh_error, _PRECISION * self.mesh_error)
        return np.where(np.isfinite(found.distances)[:, None], found.points, np.nan)

    def lacks(self, points: Floats, tolerance: Floats | float) -> Bools:
        """Whether each point (n, 3) is further than its tolerance from the surfaces.

        A point that is NaN is not.
        """
        result = np.asarray(np.isfinite(points).all(axis=1))
        limit = (tolerance + np.zeros(len(points)))[result]
        # Neighbouring faces repeat the vertices on their common edge.
        _, first, index = np.unique(points[result], True, True, axis=0)
        found = self.search.find(points[result][first], limit[first], limit[first])
        result[result] = np.isinf(found.distances)[index.ravel()]
        return result

    def covers(self, other: "Surfaces", tolerance: float) -> bool:
        """Whether every sample of the other surfaces is within the tolerance of these."""
        vertices, _, corners, _, _ = other.triangles
        if self.lacks(vertices, tolerance).any():
            return False
        return not self.lacks(other.lift(vertices[corners].mean(axis=1)), tolerance).any()
