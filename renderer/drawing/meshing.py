"""Meshes the bodies in view, with the meshers that pictures use.

A body that is seen whole is meshed once for all its instances. An instance that is seen from close
by gets a mesh of its own, of only what is in view.
"""

from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.brep.mesh_body import MeshBody
from renderer.drawing.view import View
from renderer.graphics.camera import find_unit_frame
from renderer.graphics.overlays.placed import PlacedBody
from renderer.kernel.pools import SurfacePool
from renderer.kernel.ragged_table import RaggedTable
from renderer.kernel.vectors import diagonal
from renderer.model.model import Model
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import warn
from renderer.tessellation.patch_mesh import PatchMesh
from renderer.tessellation.screen.face_selector import FaceSelector
from renderer.tessellation.screen.selector import LodSelector
from renderer.tessellation.trimmed.batching import mesh_trimmed_faces
from renderer.tessellation.trimmed.mesh import MeshingResult

# A whole body is never meshed to less than this fraction of its radius, which is about a million
# triangles for a sphere.
_FINEST_WHOLE_MESH = 1e-5


class Request(NamedTuple):
    """Instances of one body that can share a mesh."""

    placed: PlacedBody
    tolerance: float | None  # in the body's units, or None for a close view of one instance


class BodyMesh(NamedTuple):
    """Triangles that are wound outward, in the body's coordinates."""

    positions: Floats  # (n, 3)
    normals: Floats  # (n, 3) outward
    face: Ints  # (n,) in the `Body`; for a `MeshBody`, the triangle
    uvs: Floats  # (n, 2) on the face's surface; NaN for a parameter that is arbitrary, at a pole
    triangles: Ints  # (m, 3)

    @classmethod
    def concatenate(cls, parts: list["BodyMesh"]) -> "BodyMesh":
        numbered, first = [], 0
        for part in parts:
            numbered.append(part._replace(triangles=part.triangles.astype(int) + first))
            first += len(part.positions)
        return cls(*map(np.concatenate, zip(*numbered, strict=True)))


def plan_meshes(bodies: list[PlacedBody], view: View, error: float, whole: bool) -> list[Request]:
    """Return the meshes that keep the surfaces in view within `error` pixels.

    If `whole`, no mesh is culled to the view, so that closed shells stay closed.
    """
    requests = []
    for each in (each for each in bodies if each.body.patch_count):
        matrices, bounds = view.compose(each.transforms), each.body.bounds
        magnification = np.linalg.svd(matrices[:, :, :3], compute_uv=False)[:, 0]
        centres = matrices[:, :, :3] @ bounds.mean(axis=0) + matrices[:, :, 3]
        radius = diagonal(bounds) / 2
        radii = radius * magnification
        in_view = view.frustum.clearance(centres[:, None]).max(axis=0) <= radii
        is_close = ~view.frustum.suits_overview(centres[:, 2], radii)
        is_close &= not (whole or each.body.mesh_body)
        if (shared := in_view & ~is_close).any():
            tolerances = error * view.frustum.measure_pixel(centres[:, 2] - radii) / magnification
            tolerance = max(float(tolerances[shared].min()), _FINEST_WHOLE_MESH * radius)
            if whole and not each.body.mesh_body and tolerance > 2 * tolerances[shared].min():
                warn(["a section from so close is less accurate than 0.1 pixels"], "")
            placed = PlacedBody(
                each.body, each.items, each.instances[shared], each.transforms[shared]
            )
            requests.append(Request(placed, tolerance))
        for row in np.flatnonzero(in_view & is_close).tolist():
            requests.append(Request(_move_into_model(each, row), None))
    return requests


def _move_into_model(each: PlacedBody, row: int) -> PlacedBody:
    """Return one instance as a body in the model's coordinates, which the frustum is in."""
    transform = each.transforms[row]
    body = each.body if (transform == np.eye(4)).all() else each.body.transformed(transform)
    return PlacedBody(body, each.items, each.instances[row, None], np.eye(4)[None])


def mesh_bodies(
    requests: list[Request], view: View, error: float, level: int | None
) -> list[BodyMesh]:
    """Return the mesh for each request. A `level` takes the place of the tolerances."""
    batched = {
        k: tolerance
        for k, (each, tolerance) in enumerate(requests)
        if tolerance is not None and not each.body.mesh_body and each.body.brep.trimmed_count
    }
    breps = [requests[k].placed.body.brep for k in batched]
    results = mesh_trimmed_faces(breps, list(batched.values()), level) if batched else []
    of_faces = dict(zip(batched, results, strict=True))
    meshes = []
    for k, (each, tolerance) in enumerate(requests):
        body, parts = each.body, []
        if body.mesh_body:
            meshes.append(_convert_triangles(body.mesh_body))
            continue
        if body.brep.trimmed_count:
            result = of_faces[k] if k in of_faces else _mesh_faces_in_view(body.brep, view, error)
            warn(result.warnings, body.name)
            parts.append(_convert_faces(body.brep, result))
        if len(body.brep.whole_patches):
            parts.append(_mesh_whole_patches(body, tolerance, view, error, level))
        meshes.append(BodyMesh.concatenate(parts))
    return meshes


def _mesh_faces_in_view(brep: Body, view: View, error: float) -> MeshingResult:
    result = FaceSelector(brep, view.origin, view.scale).for_view(view.frustum, error)
    result.mesh.positions = result.mesh.positions * view.scale + view.origin
    return result


def _convert_faces(brep: Body, result: MeshingResult) -> BodyMesh:
    mesh = result.mesh
    face = brep.patch_face[mesh.patch_ids]
    uvs = brep.surfaces.parameters(face, mesh.patch_ids - brep.face_first_patch[face], mesh.uvs)
    return BodyMesh(mesh.positions, mesh.normals.astype(float), face, uvs, mesh.triangles)


def _convert_triangles(mesh: MeshBody) -> BodyMesh:
    """Return a mesh in which each triangle has its own three vertices, and so its own normal."""
    ids = np.flatnonzero(~mesh.degenerate)
    flipped = mesh.flipped[ids, None]
    corners = np.where(flipped, mesh.triangles[ids, ::-1], mesh.triangles[ids]).ravel()
    normals = np.where(flipped, -1.0, 1.0) * mesh.normals[ids]
    return BodyMesh(
        mesh.vertices.take(corners, axis=0),
        normals.repeat(3, axis=0),
        ids.repeat(3),
        np.zeros((len(corners), 2)),
        np.arange(len(corners)).reshape(-1, 3),
    )


def _mesh_whole_patches(
    body: Model, tolerance: float | None, view: View, error: float, level: int | None
) -> BodyMesh:
    origin, scale = (view.origin, view.scale) if tolerance is None else find_unit_frame(body.bounds)
    selector = LodSelector(PatchMesh.of(body, origin, scale))
    if level is not None:
        lod = selector.at_level(level)
    elif tolerance is None:
        lod = selector.for_view(view.frustum, error)
    else:
        lod = selector.at_error(tolerance / scale)
    brep, parts = body.brep, []
    surfaces, is_collapsed = pool_whole_patches(brep), brep.on_sides(brep.edge_collapsed, False)
    for patches, (vertices, triangles) in zip(body.patch_sets, lod.triangles(), strict=True):
        face = brep.patch_face[patches.ids[vertices[:, 5].astype(int)]]
        uvs, flipped = vertices[:, 3:5].astype(float), brep.face_flipped[face]
        normals = surfaces.normals(face - brep.trimmed_count, uvs)
        normals[flipped] *= -1
        on_side = np.column_stack([uvs[:, 1] == 0, uvs[:, 0] == 1, uvs[:, 1] == 1, uvs[:, 0] == 0])
        at_pole = on_side & is_collapsed[brep.face_first_patch[face]]
        uvs[at_pole[:, :2] | at_pole[:, 2:]] = np.nan
        outward = np.where(flipped[triangles[:, :1]], triangles[:, ::-1], triangles)
        positions = (vertices[:, :3] @ lod.axes + lod.origin) * scale + origin
        parts.append(BodyMesh(positions, normals, face, uvs, outward))
    return BodyMesh.concatenate(parts)


def pool_whole_patches(brep: Body) -> SurfacePool:
    """Return each whole patch as a surface whose parameters run from 0 to 1."""
    axis = RaggedTable.uniform(np.ones(len(brep.whole_patches), int))
    return SurfacePool(brep.patches.pool, axis, axis, brep.whole_patches)


def find_shown_faces(each: PlacedBody) -> tuple[Bools, Bools]:
    """Return masks of the faces that are shown, and of those in closed shells shown whole."""
    if mesh := each.body.mesh_body:
        shown, shell, closed = each.items[mesh.item], mesh.shell, mesh.shell_closed.copy()
    else:
        brep = each.body.brep
        shown, shell, closed = each.items[brep.face_item], brep.face_shell, brep.shell_closed.copy()
    closed[shell[~shown]] = False
    return shown, closed[shell]
