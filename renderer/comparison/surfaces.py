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
from renderer.brep.polygon_mesh import PolygonMesh
from renderer.kernel.ragged import ragged_starts
from renderer.kernel.vectors import norm, normalize, transform_points
from renderer.model.instances import Instance, by_body
from renderer.model.model import Model
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.mesh import Mesh

# Distances are computed to this fraction of the mesh's tolerance, which is 5e-8 of the model.
_PRECISION = 1e-4
# Unit normals that differ by less than this are equal. They are stored as float32.
_SAME_NORMAL = 1e-6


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
            vertices = transform_points(mesh.positions, each.transform)
            normals = mesh.normals @ np.linalg.inv(each.transform[:3, :3])
            item = each.body.patch_items[mesh.patch_ids[mesh.triangles[:, 0]]]
            corners = mesh.triangles + starts[number]
            columns.append((vertices, normals, corners, np.full(len(item), number), item))
        return Triangles._make(map(np.concatenate, zip(*columns, strict=True)))

    @cached_property
    def is_flat(self) -> Bools:
        """(m,) whether each triangle lies in its surface, since its corners have one normal."""
        normals = normalize(self.triangles.normals)[self.triangles.corners]
        return np.asarray(norm(normals[:, 1:] - normals[:, :1]).max(axis=1) < _SAME_NORMAL)

    @cached_property
    def is_facet(self) -> Bools:
        """(m,) whether each triangle is the surface itself, as in an STL file."""
        return self._spread(
            [
                np.array(
                    [isinstance(x, PolygonMesh) and x.has_only_triangles for x in each.body.items]
                )
                for each in self.instances
            ]
        )

    def find_repeated(self, other: "Surfaces") -> Bools:
        """(m,) whether the other surfaces have each triangle's face, number for number."""
        known = {key for keys in other._face_keys for key in keys} - {None}
        return self._spread([np.array([key in known for key in keys]) for keys in self._face_keys])

    def _spread(self, by_item: list[Bools]) -> Bools:
        """Return a mask of the triangles (m,), from a mask of the items of each instance."""
        starts = ragged_starts(np.array([len(mask) for mask in by_item]))
        return np.asarray(
            np.concatenate(by_item)[starts[self.triangles.instance] + self.triangles.item]
        )

    @cached_property
    def _face_keys(self) -> list[list[object]]:
        """For each instance, a key for each item that is equal for a repeated face, or None."""
        hashes = {body: _hash_faces(body) for body in by_body(self.instances)}
        return [
            [key and (key, each.transform.tobytes()) for key in hashes[each.body]]
            for each in self.instances
        ]

    def lift(self, points: Floats) -> Floats:
        """Move points (n, 3) of the triangles onto the exact surfaces. NaN marks a failure."""
        found = self.search.find(points, 2 * self.mesh_error, _PRECISION * self.mesh_error)
        return np.where(np.isfinite(found.distances)[:, None], found.points, np.nan)

    def lacks(self, points: Floats, tolerance: Floats | float) -> Bools:
        """Return a mask of the points (n, 3) that are further than their tolerance from here.

        The mask is false for a point that is NaN.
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


def _hash_faces(model: Model) -> list[int | None]:
    """Return a hash of the surface and the loops of each item that is a face, and else None."""
    body, hashes = model.unsewn, list[int | None]([None] * len(model.items))
    surfaces = body.surfaces
    loops = [b""] * body.trimmed_count
    for coedge, face in enumerate(body.coedge_face.tolist()):
        loops[face] += body.pcurves[coedge].tobytes()
    for face, item in enumerate(body.patches.item[surfaces.first_patch].tolist()):
        nets = surfaces.patches.consecutive(surfaces.first_patch[face], surfaces.patch_counts[face])
        arrays = nets, surfaces.u[face], surfaces.v[face]
        hashes[item] = hash((loops[face], *(array.tobytes() for array in arrays)))
    return hashes
