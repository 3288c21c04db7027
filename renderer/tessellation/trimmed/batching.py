"""Meshing many bodies in one pass.

A pass costs about as much as forty small faces before it has meshed any, and most parts of an
assembly have fewer than that.
"""

from collections.abc import Sequence

import numpy as np

from renderer.brep.body import Body
from renderer.brep.selection import concatenate_bodies
from renderer.kernel.runs import run_starts
from renderer.tessellation.trimmed.mesh import FaceMesh
from renderer.tessellation.trimmed.mesher import FaceMesher

# More faces than this to a pass gain nothing, and take more memory.
_FACES_TO_A_PASS = 2000


def face_meshes(
    breps: Sequence[Body], tolerances: Sequence[float], level: int | None = None
) -> list[FaceMesh]:
    """Each body's mesh: at `level`, or if that is None, within the body's own tolerance."""
    counts = np.array([brep.trimmed_count for brep in breps], int)
    passes, meshes = run_starts(counts) // _FACES_TO_A_PASS, []
    for number in np.unique(passes):
        members = np.flatnonzero(passes == number)
        own = [breps[k].trimmed_part for k in members.tolist()]
        mesher = FaceMesher(concatenate_bodies(own))
        by_face = np.repeat(np.asarray(tolerances, float)[members], counts[members])
        mesh = mesher.to_tolerance(by_face) if level is None else mesher.at_level(level)
        meshes += mesh.split(counts[members], np.array([brep.edge_count for brep in own]))
    return meshes
