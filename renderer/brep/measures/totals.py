"""The areas and volumes of a body's faces and shells."""

from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.quadrature import accurate_cone_volumes
from renderer.support.arrays import Floats


class FaceMeasures(NamedTuple):
    """By trimmed face."""

    area: Floats
    cone: Floats  # the signed volume of the cone from the apex of its shell to the face


def untrimmed_patches(body: Body) -> list[Floats]:
    """The control points, by degree, of the patches that belong to no trimmed face."""
    masks = ((control, ~body.patch_trimmed[ids]) for ids, control in body.patches.pool)
    return [control if keep.all() else control[keep] for control, keep in masks if keep.any()]


def measure_faces(body: Body) -> FaceMeasures:
    if not body.trimmed_count:
        return FaceMeasures(np.empty(0), np.empty(0))
    from renderer.brep.measures.face_integrals import face_integrals

    return FaceMeasures(*face_integrals(body, _apexes(body)[: body.trimmed_count]))


def shell_volumes(body: Body, trimmed_cones: Floats) -> Floats:
    """What each closed shell encloses, by the divergence theorem. A void's volume is negative.

    `trimmed_cones` is `measure_faces(body).cone`.
    """
    cones, apexes = np.zeros(body.face_count), _apexes(body)
    cones[: body.trimmed_count] = trimmed_cones
    closed = np.flatnonzero(body.shell_closed[body.face_shell])
    whole = closed[closed >= body.trimmed_count]
    for chosen, control, row in body.patches.pool.by_degree(body.face_first_patch[whole]):
        cones[whole[chosen]] = accurate_cone_volumes(control[row], apexes[whole[chosen]])
    volumes = np.bincount(body.face_shell, np.where(body.face_flipped, -cones, cones))
    return volumes[body.shell_closed].astype(float)


def _apexes(body: Body) -> Floats:
    """(faces, 3): any point will do for a shell's cones, but one on it loses the fewest digits."""
    by_shell = np.empty((len(body.shell_closed), 3))
    by_shell[body.face_shell] = body.face_points
    return by_shell[body.face_shell]
