"""Where the vertices of a body's mesh lie on its exact surface, and the normals there."""

from typing import NamedTuple

import numpy as np

from renderer.graphics.detail.scene_body import SceneBody
from renderer.kernel.derivatives import points_and_normals
from renderer.kernel.vectors import cross, normalize
from renderer.support.arrays import Floats, Ints


class PatchPoints(NamedTuple):
    patch: Ints  # (n,) ids
    uv: Floats  # (n, 2) from 0 to 1 on that patch
    cell: Floats  # (n, 2) the patch's indices along u and v in its trimmed face, or zeros


def locate_vertices(body: SceneBody, vertices: Floats) -> PatchPoints:
    """Find the patch on which each of a mesh's vertices (n, 6) lies."""
    number, piece_uv = vertices[:, 5].astype(int), vertices[:, 3:5].astype(float)
    low, high = np.moveaxis(body.numbering.rectangles[number], 2, 0)
    patch, uv = body.numbering.patch[number], (1 - piece_uv) * low + piece_uv * high
    if not body.has_faces or not body.model.brep.patch_trimmed[patch[0]]:
        return PatchPoints(patch, uv, np.zeros_like(uv))
    # A trimmed face's vertex holds the face's first patch, and (u, v) over the whole surface.
    brep = body.model.brep
    face, surfaces = brep.patch_face[patch], brep.surfaces
    parameters = (1 - uv) * surfaces.low[face] + uv * surfaces.high[face]
    local_index, patch_uv, _ = surfaces.locate(face, parameters)
    cell = np.stack(np.divmod(local_index, surfaces.v.counts[face]), axis=1)
    return PatchPoints(patch + local_index, patch_uv.clip(0, 1), cell)


def evaluate_normals(body: SceneBody, points: PatchPoints) -> Floats:
    """Return the oriented unit normals (n, 3) at points on a body's patches."""
    if mesh := body.model.mesh_body:
        a, b, c = mesh.vertices[mesh.triangles[points.patch].T]
        return normalize(cross(b - a, c - a)) * np.where(mesh.flipped[points.patch, None], -1, 1)
    normals = np.zeros((len(points.patch), 3))
    for patches in body.model.patch_sets:
        own = np.flatnonzero(np.isin(points.patch, patches.ids))
        row = np.searchsorted(patches.ids, points.patch[own])
        normals[own] = points_and_normals(patches.control, row, points.uv[own].T)[1].T
    return normals * np.where(body.model.brep.patch_flipped[points.patch, None], -1, 1)
