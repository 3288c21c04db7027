"""The `Mesh` of a body that is made of triangles already, and so meets any tolerance."""

from functools import partial

import numpy as np

from renderer.brep.mesh_body import MeshBody
from renderer.brep.polygon_mesh import TRIANGLE_FACET
from renderer.support.arrays import Ints
from renderer.tessellation.mesh import Mesh, Provenance
from renderer.tessellation.patch_mesh import CORNER_UVS


def triangle_mesh(body: MeshBody) -> Mesh:
    """Return the body's mesh. Each triangle has the four vertices of its bilinear patch."""
    ids = np.flatnonzero(~body.degenerate)
    corners = body.triangles.take(ids, axis=0).take(TRIANGLE_FACET, axis=1).ravel()
    normals, flipped = body.normals.take(ids, axis=0), body.flipped[ids]
    triangles = np.arange(len(corners), dtype=np.int32).reshape(-1, 4)[:, :3].copy()
    normals[flipped] *= -1
    triangles[flipped] = triangles[flipped, ::-1]
    return Mesh(
        body.vertices.take(corners, axis=0),
        normals.repeat(4, axis=0),
        triangles,
        partial(_provenance, ids, corners),
    )


def _provenance(ids: Ints, corners: Ints) -> Provenance:
    return Provenance(np.tile(CORNER_UVS.astype(float), (len(ids), 1)), ids.repeat(4), corners)
