"""All the surfaces of a view as one triangle mesh, which remembers the exact surface under it.

The triangles decide what is hidden, and they seed the silhouettes and the isolines, whose points
are then evaluated on the exact surfaces.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from renderer.brep.mesh_body import first_equal_vertices, pair_sides
from renderer.brep.polygon_mesh import PolygonMesh
from renderer.drawing.meshing import BodyMesh, Request, find_shown_faces, pool_whole_patches
from renderer.drawing.view import View, apply_matrices
from renderer.graphics.detail.triangles import FEATURE_ANGLE
from renderer.graphics.overlays.placed import PlacedBody
from renderer.kernel.graphs import first_with_label
from renderer.kernel.pools import SurfacePool
from renderer.kernel.vectors import cross, dot, normalize
from renderer.model.feature_edges import SMOOTH_ANGLE
from renderer.model.model import Model
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.budget import check_triangle_count


class ViewMesh(NamedTuple):
    """n vertices and m triangles in view space. No vertex belongs to two faces."""

    positions: Floats  # (n, 3)
    normals: Floats  # (n, 3) outward
    point: Ints  # (n,) equal for the vertices of one instance that are at the same position
    instance: Ints  # (n,) a row of `Surfaces.matrices`
    surface: Ints  # (n,) in `Surfaces.pool`, or −1 if the triangles themselves are the surface
    uvs: Floats  # (n, 2) as in `BodyMesh`
    triangles: Ints  # (m, 3)
    is_solid: Bools  # (m,) the triangle belongs to a closed shell
    # (k, 2, 2) the sides along which two faces meet smoothly: each face's vertices at the two ends.
    smooth_joins: Ints
    # (k, 2) the sharp sides, and the open ones, that are not on any exact edge.
    creases: Ints
    boundaries: Ints

    def find_side_uvs(self, sides: Ints) -> Floats:
        """Return the parameters (..., 2, 2) at the ends of sides, given their vertices (..., 2).

        A pole takes its arbitrary parameter from the other end, so that the side runs straight.
        """
        uvs = self.uvs.take(sides, axis=0)
        return np.nan_to_num(np.where(np.isnan(uvs), uvs[..., ::-1, :], uvs))


@dataclass(frozen=True, eq=False)
class Surfaces:
    mesh: ViewMesh
    pool: SurfacePool  # the faces of all the bodies
    is_flipped: Bools  # by surface: its outward normal is −∂u × ∂v
    matrices: Floats  # (k, 3, 4) from each instance's body to view space

    def evaluate(self, vertex: Ints, uvs: Floats) -> Floats:
        """Return the points (n, 3) at `uvs` (n, 2) on the surfaces under these vertices (n,)."""
        matrices = self.matrices.take(self.mesh.instance[vertex], axis=0)
        return apply_matrices(matrices, self.pool.points(self.mesh.surface[vertex], uvs))

    def evaluate_normals(self, vertex: Ints, uvs: Floats) -> Floats:
        """Return the outward unit normals (n, 3), for the same arguments as `evaluate`."""
        surface = self.mesh.surface[vertex]
        normals = self.pool.normals(surface, uvs)
        normals[self.is_flipped[surface]] *= -1
        inverses = np.linalg.inv(self.matrices[:, :, :3]).take(self.mesh.instance[vertex], axis=0)
        return normalize(np.einsum("nji,nj->ni", inverses, normals))


def place_meshes(
    requests: list[Request], meshes: list[BodyMesh], view: View, *, faceted: bool
) -> Surfaces:
    """Copy each mesh to its instances. If `faceted`, the triangles stand for the surfaces."""
    pairs = list(zip((request.placed for request in requests), meshes, strict=True))
    count = sum(len(mesh.triangles) * len(each.instances) for each, mesh in pairs)
    check_triangle_count(count, "this drawing", "raise the pixel error or hide some parts")
    parts, pools, flips, matrices = [], [], [np.zeros(0, bool)], []
    first_vertex = first_instance = first_surface = 0
    for each, mesh in pairs:
        is_exact = not (faceted or each.body.mesh_body)
        own = _describe_mesh(each, mesh, first_surface if is_exact else None)
        matrices.append(view.compose(each.transforms))
        parts.append(_copy_to_instances(own, matrices[-1], first_vertex, first_instance))
        first_vertex += len(parts[-1].positions)
        first_instance += len(each.instances)
        if not each.body.mesh_body:
            brep = each.body.brep
            pools += [x for x in (brep.surfaces, pool_whole_patches(brep)) if len(x)]
            flips.append(brep.face_flipped)
            first_surface += brep.face_count
    return Surfaces(
        ViewMesh(*map(np.concatenate, zip(*parts, strict=True))),
        SurfacePool.concatenate(pools) if pools else SurfacePool.merge([]),
        np.concatenate(flips),
        np.concatenate(matrices),
    )


def choose_crease_angles(body: Model) -> Floats:
    """Return, for each item, the angle in degrees above which a fold in it is an edge."""
    is_polygonal = [isinstance(item, PolygonMesh) for item in body.shapes]
    return np.where(is_polygonal, np.degrees(FEATURE_ANGLE), SMOOTH_ANGLE)


def _describe_mesh(each: PlacedBody, mesh: BodyMesh, first_surface: int | None) -> ViewMesh:
    """Return the shown part of a mesh with its sides classified, in the body's coordinates.

    `first_surface` is the pool's number for the body's first face, or None for a faceted mesh.
    """
    is_shown, is_solid = find_shown_faces(each)
    point = first_equal_vertices(mesh.positions).astype(int) if len(mesh.face) else mesh.face
    triangles = mesh.triangles[is_shown[mesh.face[mesh.triangles[:, 0]]]]
    corners = point[triangles]
    triangles = triangles[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]
    mesh = mesh._replace(triangles=triangles)
    is_faceted = first_surface is None
    if is_faceted and not each.body.mesh_body:
        mesh, point = _separate_triangles(mesh), first_with_label(point[triangles.ravel()])

    joins, boundaries = _find_joins(mesh.triangles, point)
    face = mesh.face[joins[:, :, 0]]
    face_item = each.body.mesh_body.item if each.body.mesh_body else each.body.brep.face_item
    limits = np.cos(np.radians(choose_crease_angles(each.body)))[face_item[face[:, 0]]]
    cosines = dot(mesh.normals.take(joins[:, 0], axis=0), mesh.normals.take(joins[:, 1], axis=0))
    is_smooth = cosines.max(axis=1, initial=-1) > limits
    is_crease = ~is_smooth & (is_faceted | (face[:, 0] == face[:, 1]))
    normals = mesh.normals
    if is_faceted and not each.body.mesh_body:
        a, b, c = mesh.positions.reshape(-1, 3, 3).swapaxes(0, 1)
        normals = normalize(cross(b - a, c - a)).repeat(3, axis=0)
    return ViewMesh(
        mesh.positions,
        normals,
        point,
        np.zeros(len(point), int),
        np.full(len(point), -1) if first_surface is None else mesh.face + first_surface,
        mesh.uvs,
        mesh.triangles,
        is_solid[mesh.face[mesh.triangles[:, 0]]],
        joins[is_smooth],
        joins[is_crease, 0],
        boundaries if is_faceted else boundaries[:0],
    )


def _separate_triangles(mesh: BodyMesh) -> BodyMesh:
    """Give each triangle three vertices of its own."""
    corners = mesh.triangles.ravel()
    columns = (mesh.positions[corners], mesh.normals[corners], mesh.face[corners])
    return BodyMesh(*columns, mesh.uvs[corners], np.arange(len(corners)).reshape(-1, 3))


def _find_joins(triangles: Ints, point: Ints) -> tuple[Ints, Ints]:
    """Return the joins (k, 2, 2) between different vertices, and the open sides (j, 2)."""
    pairs = pair_sides(point[triangles], np.zeros(len(triangles), bool))
    start, end = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    differs = (start[pairs.first] != end[pairs.later]) | (end[pairs.first] != start[pairs.later])
    sides = np.stack([pairs.first[differs], pairs.later[differs]], axis=1)
    joins = np.stack([start[sides], end[sides]], axis=2)
    is_opposed = point[joins[:, 0, 0]] != point[joins[:, 1, 0]]
    joins[is_opposed, 1] = joins[is_opposed, 1, ::-1]
    return joins, np.stack([start[pairs.open], end[pairs.open]], axis=1)


def _copy_to_instances(
    mesh: ViewMesh, matrices: Floats, first_vertex: int, first_instance: int
) -> ViewMesh:
    copies, count = len(matrices), len(mesh.positions)
    offsets = first_vertex + count * np.arange(copies)

    def renumber(vertices: Ints) -> Ints:
        return np.asarray(np.add.outer(offsets, vertices).reshape(-1, *vertices.shape[1:]))

    linear = matrices[:, :, :3]
    return ViewMesh(
        (mesh.positions @ linear.mT + matrices[:, None, :, 3]).reshape(-1, 3),
        normalize((mesh.normals @ np.linalg.inv(linear)).reshape(-1, 3)),
        renumber(mesh.point),
        np.repeat(first_instance + np.arange(copies), count),
        np.tile(mesh.surface, copies),
        np.tile(mesh.uvs, (copies, 1)),
        renumber(mesh.triangles),
        np.tile(mesh.is_solid, copies),
        *map(renumber, (mesh.smooth_joins, mesh.creases, mesh.boundaries)),
    )
