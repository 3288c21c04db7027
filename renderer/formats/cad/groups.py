"""Decides whether faces that a file merely groups together can be a part of their own."""

from collections.abc import Sequence

import numpy as np

from renderer.brep.body import Body
from renderer.brep.orientation import orient_shells
from renderer.brep.selection import take_faces
from renderer.support.arrays import Ints


def is_closed(all_faces: Body, faces: list[int]) -> bool:
    """Whether these faces are closed as the file gives them, or close once they are sewn."""
    body = take_faces(all_faces, np.array(faces))
    return not _sew_groups(body, np.zeros(len(faces), int)).edge_open.any()


def includes_a_void(all_faces: Body, groups: Sequence[list[int]]) -> bool:
    """Whether a closed shell among these groups of faces is written as a void of another.

    An IGES file of loose faces lists a solid's void beside its outer shell, facing inward. As a
    part of its own, the void would be turned outward and added to the volume.
    """
    groups = [faces for faces in groups if faces and all_faces.face_solid[faces].max() < 0]
    if len(groups) < 2:
        return False
    from renderer.brep.measures.face_integrals import estimate_cone_volumes
    from renderer.brep.voids import find_voids

    body = take_faces(all_faces, np.concatenate(groups))
    group = np.repeat(np.arange(len(groups)), [len(faces) for faces in groups])
    apexes = body.face_points[np.searchsorted(group, group)]
    cones = estimate_cone_volumes(body, np.arange(len(group)), apexes)
    if (np.bincount(group, np.where(body.face_flipped, -cones, cones)) > 0).all():
        return False
    body = _sew_groups(body, group)
    outward = orient_shells(body, np.ones(len(group), bool), group)
    reoriented = outward != body.face_flipped
    return bool(find_voids(body.finished(outward), reoriented, np.zeros_like(group)).any())


def _sew_groups(body: Body, group: Ints) -> Body:
    """Sew the loose coedges of the faces that have the same `group` (faces,)."""
    if body.face_count < 2 or not body.edge_open.any():
        return body
    from renderer.brep.sewing.coedges import sew_coedges

    return sew_coedges(body, group)[0]
