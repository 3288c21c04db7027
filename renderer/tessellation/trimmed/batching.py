"""Meshes many bodies in one pass, by concatenating them and splitting the result.

The fixed cost of a pass is about that of forty small faces, and most parts of an assembly have
fewer faces than that.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from renderer.brep.body import Body
from renderer.brep.selection import concatenate_bodies
from renderer.kernel.ragged import indices_by_label, ragged_starts
from renderer.tessellation.mesh import Mesh, Provenance
from renderer.tessellation.trimmed.mesh import Chords, MeshingResult
from renderer.tessellation.trimmed.mesher import FaceMesher

# Larger passes than this many faces are no faster, and take more memory.
_FACES_PER_PASS = 2000


def mesh_trimmed_faces(
    breps: Sequence[Body], tolerances: Sequence[float], level: int | None = None
) -> list[MeshingResult]:
    """Return each body's mesh at `level`, or if that is None, within its own tolerance."""
    counts = np.array([brep.trimmed_count for brep in breps], int)
    passes = ragged_starts(counts) // _FACES_PER_PASS
    results: list[MeshingResult] = []
    for number in np.unique(passes):
        members = np.flatnonzero(passes == number)
        own = [breps[k].trimmed_part for k in members.tolist()]
        mesher = FaceMesher(concatenate_bodies(own))
        by_face = np.repeat(np.asarray(tolerances, float)[members], counts[members])
        result = mesher.to_tolerance(by_face) if level is None else mesher.at_level(level)
        results += [result] if len(own) == 1 else _split(result, own)
    return results


def _split(result: MeshingResult, bodies: list[Body]) -> Iterator[MeshingResult]:
    """Yield the result for each body, from the result for their concatenation."""
    mesh, chords, faults = result
    sizes = np.array([(len(x.patches), x.face_count, x.edge_count) for x in bodies])
    starts = np.cumsum(sizes, axis=0) - sizes
    vertex_body = np.repeat(np.arange(len(bodies)), sizes[:, 0])[mesh.patch_ids]
    chord_body = np.repeat(np.arange(len(bodies)), sizes[:, 2])[chords.edges]
    labels = vertex_body, vertex_body[mesh.triangles[:, 0]], chord_body
    groups = (indices_by_label(each, len(bodies)) for each in labels)
    number = np.empty(len(vertex_body), np.int32)
    for body, (patch, face, edge), vertices, triangles, own in zip(
        bodies, starts.tolist(), *groups, strict=True
    ):
        number[vertices] = np.arange(len(vertices))
        uvs, patch_ids, shared_ids = (column[vertices] for column in mesh._provenance)
        source = Provenance(uvs, patch_ids - patch, np.unique(shared_ids, return_inverse=True)[1])
        corners = number[mesh.triangles[triangles]]
        yield MeshingResult(
            Mesh(mesh.positions[vertices], mesh.normals[vertices], corners, source),
            Chords(chords.ends[own], chords.edges[own] - edge, chords.faces[own] - face),
            tuple((k - face, text) for k, text in faults if 0 <= k - face < body.face_count),
        )
