"""The triangles of trimmed faces as the `Mesh` that users get."""

import numpy as np

from renderer.brep.body import Body
from renderer.tessellation.mesh import Mesh, Provenance
from renderer.tessellation.trimmed.mesh import FaceMesh


def as_mesh(brep: Body, mesh: FaceMesh) -> Mesh:
    """Wound outward, with exact normals, and each vertex placed on a Bézier patch."""
    used = np.zeros(len(mesh.points), bool)
    used[mesh.triangles] = True
    face, uvs = mesh.faces[used], mesh.uvs[used]
    triangles = (np.cumsum(used) - 1)[mesh.triangles].astype(np.int32)
    normals = brep.surfaces.normals(face, uvs).astype(np.float32)
    flipped = brep.face_flipped[face]
    normals[flipped] *= -1
    backward = flipped[triangles[:, 0]]
    triangles[backward] = triangles[backward, ::-1]
    patch, on_patch, _ = brep.surfaces.locate(face, uvs)
    ids = brep.face_first_patch[face] + patch
    provenance = Provenance(np.clip(on_patch, 0, 1), ids, mesh.shared_ids[used])
    return Mesh(mesh.points[used], normals, triangles, provenance)
