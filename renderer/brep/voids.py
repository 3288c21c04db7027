"""Recognising voids among sewn shells, which `orient_shells` has all oriented outward.

A void is a shell whose faces were all written facing inward, and that lies inside a shell whose
faces were all written facing outward. Formats such as OBJ have no other way to describe one.
"""

import numpy as np

from renderer.brep.body import Body
from renderer.brep.rays import first_hit
from renderer.kernel.derivatives import patch_normals
from renderer.support.arrays import Bools, Floats, Ints

# The direction follows no axis or diagonal, so that a ray is unlikely to graze a face.
_RAY_DIRECTION = np.array([0.31, 0.53, 0.79])


def find_voids(body: Body, reoriented: Bools, region: Ints) -> Bools:
    """Return a mask of the faces of voids, in a body whose closed shells all face outward.

    `reoriented` (faces,) marks the faces that were written the other way round. A void and the
    shell around it have the same `region` (faces,).
    """
    shell, closed = body.face_shell, body.shell_closed
    reoriented_count = np.bincount(shell, reoriented)
    inward = closed & (reoriented_count == np.bincount(shell))
    outward = closed & (reoriented_count == 0)
    is_void = np.zeros(len(closed), bool)
    if not (inward.any() and outward.any()):
        return is_void[shell]

    patch_shell, face_points = shell[body.patch_face], body.face_points
    low, high = np.full((len(closed), 3), np.inf), np.full((len(closed), 3), -np.inf)
    np.minimum.at(low, patch_shell, body.patches.boxes[:, 0])
    np.maximum.at(high, patch_shell, body.patches.boxes[:, 1])
    shell_region = np.zeros(len(closed), int)
    shell_region[shell] = region
    for inner in np.flatnonzero(inward):
        points = face_points[shell == inner]
        around = outward & (shell_region == shell_region[inner])
        around &= ((low < points.min(axis=0)) & (points.max(axis=0) < high)).all(axis=1)
        # The furthest vertices in each direction are the most likely to stick out.
        furthest = np.unique(points[[*points.argmin(axis=0), *points.argmax(axis=0)]], axis=0)
        is_void[inner] = any(
            all(_is_inside(body, patch_shell == outer, point) for point in furthest)
            for outer in np.flatnonzero(around)
        )
    return is_void[shell]


def _is_inside(body: Body, shell_patches: Bools, point: Floats) -> bool:
    """Return whether a point is inside a shell, where a ray first meets the back of a face."""
    hit = first_hit(body, point, _RAY_DIRECTION, 0, np.inf, shell_patches)
    if hit is None:
        return False
    control = body.patches.pool.consecutive(hit.patch, 1)
    normal = patch_normals(control, np.array([hit.u]), np.array([hit.v]))[0]
    return bool((normal @ _RAY_DIRECTION > 0) != body.patch_flipped[hit.patch])
