"""Orienting shells, so that neighbouring faces agree and closed shells face outward.

A shell with explicit edges keeps the orientation that its source gave it, voids included. Such
shells are flipped only all together, and only if the total signed volume of their body is negative.

Where sewing joined a shell, its faces may have been written facing either way. They are first made
consistent within each *sheet*, a set of faces connected through edges that have exactly two faces.
A closed sheet is then oriented outward, and any other keeps the side that most of its faces had.
"""

from collections.abc import Sequence

import numpy as np

from renderer.brep.body import Body
from renderer.brep.selection import concatenate_bodies
from renderer.kernel.graphs import connected_components, dense_labels
from renderer.kernel.quadrature import cone_volumes
from renderer.support.arrays import Bools, Floats, Ints

# A closed sheet has no inside if its volume is below this fraction of the terms that sum to it.
_NO_VOLUME = 1e-9
# The source's orientation is overruled only by a volume above this fraction of those terms, which
# is more than the error of the rough quadrature.
_CLEAR_VOLUME = 0.01


def orient_shells(body: Body, sewn: Bools, region: Ints) -> Bools:
    """Return the new `face_flipped` (faces,).

    `sewn` marks the faces of the shells that sewing has joined. `region` numbers, face by face,
    the groups of shells that were bodies of their own.
    """
    sewn = sewn | _in_contradictory_shell(body)
    sheet, flipped = _orient_sheets(body, sewn)
    closed = (np.bincount(sheet, body.face_on_boundary | body.face_in_open_solid) == 0)[sheet]
    # A sewn sheet is measured by itself. Explicit shells are measured with their whole region.
    group = np.where(sewn, sheet, len(sheet) + region)
    cones, sizes = _estimate_cone_volumes(body, closed, sheet)
    cones[flipped] *= -1

    volume, scale = (np.bincount(group, terms).astype(float) for terms in (cones, sizes))
    flip_sheet = choose_sheets_to_flip(group, flipped != body.face_flipped, volume, scale) & sewn
    cones[flip_sheet] *= -1

    is_inverted = np.bincount(region, cones) < -_CLEAR_VOLUME * np.bincount(region, abs(cones))
    return np.asarray(flipped ^ np.where(sewn, flip_sheet, closed & is_inverted[region]))


def choose_sheets_to_flip(sheet: Ints, changed: Bools, volume: Floats, scale: Floats) -> Bools:
    """Return a mask (faces,) of the faces of the sheets that must be flipped as a whole.

    A sheet that has an inside must face outward. Any other keeps the side that most of its faces
    were written with. `changed` (faces,) marks the faces that were flipped to make their `sheet`
    (faces,) consistent. `volume` (sheets,) is signed, and is zero for an open sheet. `scale`
    (sheets,) is the sum of the magnitudes of its terms.
    """
    outvoted = 2 * np.bincount(sheet, changed) > np.bincount(sheet)
    return np.where(abs(volume) > _NO_VOLUME * scale, volume < 0, outvoted)[sheet]


def find_lone_faces(body: Body) -> Bools:
    """Return a mask (faces,) of the trimmed faces that close by themselves, and are in no solid.

    A file may write such a face, a sphere for instance, facing either way, like any loose face.
    """
    is_lone = ((np.bincount(body.face_shell) == 1) & body.shell_closed)[body.face_shell]
    is_lone[body.trimmed_count :] = False
    is_lone[: body.trimmed_count] &= body.face_solid < 0
    return np.asarray(is_lone)


def orient_bodies(bodies: Sequence[Body]) -> list[Body]:
    """Finish, in one pass, bodies of trimmed faces that have no loose coedge to sew."""
    if not bodies:
        return []
    counts = [body.face_count for body in bodies]
    region = np.repeat(np.arange(len(bodies)), counts)
    flipped = orient_shells(concatenate_bodies(bodies), np.zeros(len(region), bool), region)
    parts = np.split(flipped, np.cumsum(counts)[:-1])
    return [body.finished(own) for body, own in zip(bodies, parts, strict=True)]


def consistent_flips(count: int, a: Ints, b: Ints, disagree: Bools) -> tuple[Ints, Bools]:
    """Group `count` faces into sheets, and find the flips that make each sheet consistent.

    The faces `a` and `b` (n,) are neighbours, and `disagree` (n,) if their orientations differ.
    Returns each face's sheet, and whether it must be flipped to match the sheet's first face.

    Every face has a front and a back. Linking the sides that continue one another sorts a sheet
    into two sets. On a Möbius strip they are one set, and nothing is flipped.
    """
    front, other = 2 * a, 2 * b + disagree
    root = connected_components(
        2 * count, np.concatenate([front, front + 1]), np.concatenate([other, other ^ 1])
    )
    return dense_labels(root[::2] // 2)[0], root[::2] % 2 == 1


def _in_contradictory_shell(body: Body) -> Bools:
    """Mark the faces of shells in which the file gives two neighbours opposite sides."""
    later, first = body.coedge_pairs()
    paired = (later < len(body.pcurves)) & (body.edge_coedge_count[body.coedge_edge[later]] == 2)
    later, first = later[paired], first[paired]
    a, b = body.coedge_face[later], body.coedge_face[first]
    same_direction = body.coedge_reversed[later] == body.coedge_reversed[first]
    contradicts = same_direction == (body.face_flipped[a] == body.face_flipped[b])
    return np.isin(body.face_shell, body.face_shell[a[contradicts]])


def _orient_sheets(body: Body, sewn: Bools) -> tuple[Ints, Bools]:
    """Return each face's sheet, and consistent flips. An explicit shell is one sheet."""
    if not sewn.any():
        return body.face_shell, body.face_flipped
    later, first = body.coedge_pairs()
    a, b = body.faces_of(later), body.faces_of(first)
    linked = (body.edge_coedge_count[body.coedge_edge[later]] == 2) | ~sewn[a]
    # Neighbours that face the same way run along their edge in opposite directions.
    disagree = body.coedge_reversed[later] == body.coedge_reversed[first]
    sheet, flipped = consistent_flips(body.face_count, a[linked], b[linked], disagree[linked])
    return sheet, np.where(sewn, flipped, body.face_flipped)


def _find_centres(body: Body, sheet: Ints) -> Floats:
    """Return the mean (sheets, 3) of the vertices at which each sheet's coedges start."""
    coedges = np.arange(len(body.coedge_edge))
    owner, points = (
        sheet[body.faces_of(coedges)],
        body.vertices.take(body.start_vertices(coedges), axis=0),
    )
    return np.stack([np.bincount(owner, x) for x in points.T], axis=1) / np.bincount(owner)[:, None]


def _estimate_cone_volumes(body: Body, wanted: Bools, sheet: Ints) -> tuple[Floats, Floats]:
    """Return the signed volume of each face's cone from its sheet's centre, and a bound on it.

    Both are zero for the faces that are not `wanted`.
    """
    cones, sizes = np.zeros((2, body.face_count))
    if not wanted.any():
        return cones, sizes
    apex = _find_centres(body, sheet)[sheet]
    if len(trimmed := np.flatnonzero(wanted[: body.trimmed_count])):
        from renderer.brep.measures.face_integrals import estimate_cone_volumes

        cones[trimmed] = estimate_cone_volumes(body, trimmed, apex[trimmed])
        sizes[trimmed] = abs(cones[trimmed])
    whole = body.trimmed_count + np.flatnonzero(wanted[body.trimmed_count :])
    for chosen, control, row in body.patches.pool.by_degree(body.face_first_patch[whole]):
        nets = control if len(row) == len(control) else control[row]
        cones[whole[chosen]], sizes[whole[chosen]] = cone_volumes(nets, apex[whole[chosen]])
    return cones, sizes
