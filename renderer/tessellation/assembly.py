"""Meshes a whole model. Each body is meshed once, and is then transformed for each instance."""

from collections.abc import Sequence

import numpy as np

from renderer.brep.polygon_mesh import corner_colors_of, interpolate_corners
from renderer.model.instances import Instance, by_body, enclosing_parts
from renderer.model.model import Model
from renderer.model.part import alpha_of
from renderer.support.arrays import Floats
from renderer.support.errors import warn
from renderer.tessellation.grid import grid_mesh
from renderer.tessellation.mesh import Mesh, MeshInstance, assemble_instances, concatenate_meshes
from renderer.tessellation.tolerance.mesher import tessellate_to_tolerance
from renderer.tessellation.triangles import triangle_mesh
from renderer.tessellation.volume_check import check_mesh_volume


def tessellate_model(model: Model, level: int | None, tolerance: float) -> Mesh:
    """Return a mesh with `level` × `level` cells per patch or, if None, within `tolerance`."""
    warn(model._open_solid_warnings, model.name)
    meshes = _mesh_bodies(
        _scale_tolerances(model.instances, tolerance) if model.parts else {model: tolerance}, level
    )
    if level is None:
        warn(check_mesh_volume(model, meshes, tolerance), model.name)
    if not model.parts:
        return meshes[model]
    placed = [
        MeshInstance(each.name, around, each.transform, each.color, meshes[each.body], each.opacity)
        for each, around in zip(model.instances, enclosing_parts(model), strict=True)
        if each.body in meshes
    ]
    return assemble_instances(placed, model.unit)


def mesh_instances(instances: Sequence[Instance], tolerance: float) -> dict[Model, Mesh]:
    """Return a mesh for each body, which is within `tolerance` in all of these placements."""
    return _mesh_bodies(_scale_tolerances(instances, tolerance), None)


def _scale_tolerances(instances: Sequence[Instance], tolerance: float) -> dict[Model, float]:
    """Return the tolerance for each body, in its own coordinates."""
    tolerances = {}
    for body, indices in by_body(instances).items():
        if body.patch_count:
            linear = np.array([instances[k].transform[:3, :3] for k in indices])
            # The instance that is enlarged most sets the tolerance for all.
            tolerances[body] = tolerance / float(np.linalg.svd(linear, compute_uv=False).max())
    return tolerances


def _mesh_bodies(tolerances: dict[Model, float], level: int | None) -> dict[Model, Mesh]:
    """Return one mesh per body, of its whole patches followed by its trimmed faces."""
    trimmed = {
        body: t for body, t in tolerances.items() if not body.mesh_body and body.brep.trimmed_count
    }
    of_faces = _mesh_faces(trimmed, level)
    meshes = {}
    for body, tolerance in tolerances.items():
        own = [of_faces[body]] if body in of_faces else []
        if body.mesh_body and level is None:
            own = [triangle_mesh(body.mesh_body)]
        elif body.brep.patch_whole.any() or not own:
            own.insert(
                0,
                tessellate_to_tolerance(body, tolerance)
                if level is None
                else grid_mesh(body, level),
            )
        mesh = meshes[body] = own[0] if len(own) == 1 else concatenate_meshes(own)
        mesh.unit = body.unit
        if any(body.colors) or any(corner_colors_of(x) is not None for x in body.items):
            item = body.patch_items[mesh.patch_ids]
            colors = [color[:3] if color else (np.nan,) * 3 for color in body.colors]
            mesh.colors = np.array(colors, np.float32)[item]
            _interpolate_corner_colors(body, mesh, mesh.colors)
            alphas = np.array([alpha_of(color) for color in body.colors], np.float32)
            mesh.alphas = alphas[item] if (alphas < 1).any() else None
    return meshes


def _interpolate_corner_colors(body: Model, mesh: Mesh, colors: Floats) -> None:
    """Write into `colors` (n, 3) the colours of the vertices whose facets have corner colours."""
    for index, item in enumerate(body.items):
        if (corners := corner_colors_of(item)) is not None:
            own = np.flatnonzero(body.patch_items[mesh.patch_ids] == index)
            facets = mesh.patch_ids[own] - np.searchsorted(body.patch_items, index)
            colors[own] = interpolate_corners(corners[facets], mesh.uvs[own])


def _mesh_faces(tolerances: dict[Model, float], level: int | None) -> dict[Model, Mesh]:
    if not tolerances:
        return {}
    from renderer.tessellation.trimmed.batching import mesh_trimmed_faces

    meshes = {}
    made = mesh_trimmed_faces([body.brep for body in tolerances], list(tolerances.values()), level)
    for body, faces in zip(tolerances, made, strict=True):
        warn(faces.warnings, body.name)
        meshes[body] = faces.mesh
    return meshes
