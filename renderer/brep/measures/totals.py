"""The areas and volumes of a body's faces and shells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.brep.selection import batch_trimmed_faces
from renderer.kernel.quadrature import accurate_cone_volumes
from renderer.support.arrays import Floats


class FaceMeasures(NamedTuple):
    """The measures (T,) of a body's trimmed faces."""

    area: Floats
    cone: Floats  # the signed volume of the cone from the apex of its shell to the face


def untrimmed_patches(body: Body) -> list[Floats]:
    """Return the control points, by degree, of the patches that belong to no trimmed face."""
    masks = ((control, ~body.patch_trimmed[ids]) for ids, control in body.patches.pool)
    return [control if keep.all() else control[keep] for control, keep in masks if keep.any()]


def measure_faces(bodies: Sequence[Body]) -> list[FaceMeasures]:
    """Return the measures of each body's trimmed faces. Many bodies take little longer than one."""
    measures = [FaceMeasures(np.empty(0), np.empty(0))] * len(bodies)
    for members, faces in batch_trimmed_faces(bodies):
        from renderer.brep.measures.face_integrals import face_integrals

        apexes = [_choose_apexes(bodies[k])[: bodies[k].trimmed_count] for k in members]
        ends = np.cumsum([len(own) for own in apexes])
        integrals = np.array(face_integrals(faces, np.concatenate(apexes)))
        for k, own in zip(members, np.split(integrals, ends[:-1], axis=1), strict=True):
            measures[k] = FaceMeasures(*own)
    return measures


def shell_volumes(body: Body, trimmed_cones: Floats) -> Floats:
    """Return the volume of each closed shell, by the divergence theorem. A void's is negative.

    `trimmed_cones` (T,) is the `cone` that `measure_faces` gives for the body.
    """
    cones, apexes = np.zeros(body.face_count), _choose_apexes(body)
    cones[: body.trimmed_count] = trimmed_cones
    closed = np.flatnonzero(body.shell_closed[body.face_shell])
    whole = closed[closed >= body.trimmed_count]
    for chosen, control, row in body.patches.pool.by_degree(body.face_first_patch[whole]):
        cones[whole[chosen]] = accurate_cone_volumes(control[row], apexes[whole[chosen]])
    volumes = np.bincount(body.face_shell, np.where(body.face_flipped, -cones, cones))
    return volumes[body.shell_closed].astype(float)


def _choose_apexes(body: Body) -> Floats:
    """Return the apex (faces, 3) of each face's cone. A point on the shell limits rounding."""
    by_shell = np.empty((len(body.shell_closed), 3))
    by_shell[body.face_shell] = body.face_points
    return by_shell[body.face_shell]
