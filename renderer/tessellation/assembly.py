"""The mesh of a whole model: each body once, its patches and its faces, placed as its instances."""

import numpy as np

from renderer.model.instances import by_body, enclosing_parts
from renderer.model.model import Model
from renderer.support.errors import warn
from renderer.tessellation.grid import grid_mesh
from renderer.tessellation.mesh import Mesh, MeshInstance, assembled, joined
from renderer.tessellation.tolerance.mesher import tolerance_mesh
from renderer.tessellation.triangles import triangle_mesh


def model_mesh(model: Model, level: int | None, tolerance: float) -> Mesh:
    """`level` × `level` cells to a patch; or, if that is None, within `tolerance`."""
    if not model.parts:
        return _body_meshes({model: tolerance}, level)[model]
    tolerances = {}
    for body, indices in by_body(model.instances).items():
        if body.patch_count:
            linear = np.array([model.instances[k].transform[:3, :3] for k in indices])
            # The instance that is enlarged most sets the tolerance for all.
            tolerances[body] = tolerance / float(np.linalg.svd(linear, compute_uv=False).max())
    meshes = _body_meshes(tolerances, level)
    placed = [
        MeshInstance(each.name, around, each.transform, each.color, meshes[each.body])
        for each, around in zip(model.instances, enclosing_parts(model), strict=True)
        if each.body in meshes
    ]
    return assembled(placed, model.unit)


def _body_meshes(tolerances: dict[Model, float], level: int | None) -> dict[Model, Mesh]:
    trimmed = {
        body: t for body, t in tolerances.items() if not body.mesh_body and body.brep.trimmed_count
    }
    of_faces = _face_meshes(trimmed, level)
    meshes = {}
    for body, tolerance in tolerances.items():
        own = [of_faces[body]] if body in of_faces else []
        if body.mesh_body and level is None:
            own = [triangle_mesh(body.mesh_body)]
        elif body.brep.patch_whole.any() or not own:
            own.insert(
                0, tolerance_mesh(body, tolerance) if level is None else grid_mesh(body, level)
            )
        mesh = meshes[body] = own[0] if len(own) == 1 else joined(own)
        mesh.unit = body.unit
        if any(body.colors):
            by_item = np.array([color or (np.nan,) * 3 for color in body.colors], np.float32)
            mesh.colors = by_item[body.patch_items[mesh.patch_ids]]
    return meshes


def _face_meshes(tolerances: dict[Model, float], level: int | None) -> dict[Model, Mesh]:
    if not tolerances:
        return {}
    from renderer.tessellation.trimmed.batching import face_meshes

    meshes = {}
    made = face_meshes([body.brep for body in tolerances], list(tolerances.values()), level)
    for body, faces in zip(tolerances, made, strict=True):
        warn(faces.warnings, body.name)
        meshes[body] = faces.mesh
    return meshes
