"""Keeping the right surface in front where two differently coloured surfaces nearly coincide.

A mesh strays from its surface by up to the tolerance, so the meshes of a thin sleeve and its core
cut through each other. Two remedies are applied, and only where such surfaces are found. A body is
meshed to a tolerance below its narrowest gap. If that would take too many triangles, or the
surfaces coincide, the face that should be seen is also lifted toward the eye by a fraction of a
pixel. Of two coincident faces that is the later one, and otherwise it is the outer one.
"""

from collections.abc import Hashable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from renderer.graphics.detail.near_surfaces import NearSurfaces, PlacedPatches, find_near_surfaces
from renderer.graphics.detail.scene_body import SceneBody
from renderer.kernel.bounds import hull_boxes
from renderer.kernel.pools import PiecePool
from renderer.support.arrays import Bools, Floats, Ints

# A mesh is made at most this many times finer than the pixel error asks. That multiplies the
# triangles of a cylinder by 4, and those of a sphere by 16.
MAX_REFINEMENT = 16
# The next three lengths are in scene radii. Surfaces are compared if they are closer than this,
# which is half a pixel in a picture that is 150 pixels high.
_REACH = 8e-3
# Surfaces coincide if they are closer than this, which allows for the rounding in CAD files.
_COINCIDENT = 2e-6
# The outer of two faces is lifted if the gap is less than this, which the finest mesh may not
# resolve in a picture that is 150 pixels high.
_NARROW = 2 * _REACH / MAX_REFINEMENT
# The most faces that can lie on top of one another and still keep their order.
_MAX_RANK = 6
# The search takes up to 40 µs per patch, and is left out of a scene with more than this many.
_MAX_PATCHES = 100_000


class Lift(NamedTuple):
    """Some faces of one instance, which are drawn `rank` steps nearer to the eye."""

    instance: int
    numbers: Bools  # a mask of the body's patch numbers
    rank: int


class Contacts(NamedTuple):
    tolerances: Floats  # (instances,) the mesh error, in scene radii, that keeps surfaces apart
    lifts: list[Lift]

    @classmethod
    def none(cls, instances: int) -> "Contacts":
        return cls(np.full(instances, np.inf), [])


def find_contacts(
    bodies: Sequence[SceneBody], scene_from_model: Floats, inherited: Sequence[Hashable] | None
) -> Contacts:
    """Find the contacts between instances, and within each.

    For each instance, the arguments give its body, its matrix (4, 4), and the colour that its
    items inherit. If `inherited` is None, every item has a different colour.
    """
    contacts = Contacts.none(len(bodies))
    exact = [k for k, body in enumerate(bodies) if not body.model.mesh_body]
    counts = [bodies[k].model.patch_count for k in exact]
    if not 0 < sum(counts) <= _MAX_PATCHES:
        return contacts
    colours = _number_colours(bodies, inherited)
    if not np.concatenate(colours).any():
        return contacts
    placed = _place_patches(
        [bodies[k] for k in exact], scene_from_model[exact], [colours[k] for k in exact]
    )
    near = find_near_surfaces(placed, placed.pool.per_piece(hull_boxes, 2, 3), _REACH)
    instance = np.repeat(exact, counts)
    # Each of the two meshes may use half of the gap. A flat sheet is refined for the sake of its
    # outline, so that what it covers does not show around it.
    curved = near.is_curved | ~placed.is_closed[near.patches]
    np.minimum.at(
        contacts.tolerances, instance[near.patches[curved]], abs(near.heights[curved]) / 2
    )

    faces = np.concatenate([bodies[k].model.brep.patch_face for k in exact])
    face = np.unique(instance * (faces.max() + 1) + faces, return_inverse=True)[1]
    ranks = _rank_faces(near, placed.is_closed, face)[face]
    for k, own in zip(exact, np.split(ranks, np.cumsum(counts)[:-1]), strict=True):
        for rank in np.unique(own[own > 0]).tolist():
            contacts.lifts.append(Lift(k, (own == rank)[bodies[k].numbering.patch], rank))
    return contacts


def _number_colours(
    bodies: Sequence[SceneBody], inherited: Sequence[Hashable] | None
) -> list[Ints]:
    """Return, for each instance, a number from 0 for the colour of each of its body's items."""
    if inherited is None:
        ends = np.cumsum([len(body.model.items) for body in bodies])
        return np.split(np.arange(ends[-1]), ends[:-1])
    numbers: dict[Hashable, int] = {}

    @cache
    def number_items(body: SceneBody, colour: Hashable) -> Ints:
        own = body.model.colors
        return np.array([numbers.setdefault(each or colour, len(numbers)) for each in own])

    return list(map(number_items, bodies, inherited))


def _place_patches(
    bodies: Sequence[SceneBody], matrices: Floats, colours: Sequence[Ints]
) -> PlacedPatches:
    breps = {body: body.model.brep for body in bodies}
    index = {body: k for k, body in enumerate(breps)}
    nets, columns, first = [], [], 0
    for body, matrix, colour in zip(bodies, matrices, colours, strict=True):
        brep, patches = breps[body], np.arange(body.model.patch_count)
        nets += [(first + each.ids, each.control @ matrix.T) for each in body.model.patch_sets]
        sign = np.where(brep.patch_flipped != (np.linalg.det(matrix) < 0), -1, 1)
        is_closed = brep.shell_closed[brep.face_shell[brep.patch_face]]
        owner = np.full(len(patches), index[body])
        columns.append((owner, patches, sign, is_closed, colour[body.model.patch_items]))
        first += len(patches)
    joined = map(np.concatenate, zip(*columns, strict=True))
    return PlacedPatches(PiecePool.merge(nets), list(breps.values()), *joined)


def _rank_faces(near: NearSurfaces, is_closed: Bools, face: Ints) -> Ints:
    """Return for each face the length of the longest chain of faces that lie just under it.

    `is_closed` and `face` are indexed by patch, and faces are numbered in the model's order.
    """
    first, second = face[near.patches.T]
    gaps, closed = abs(near.heights[:, 0]), is_closed[near.patches]
    # Only a solid has an outer side. Two open sheets may be seen from either side.
    first_is_outer = np.where(closed[:, 0], near.heights[:, 0] > 0, near.heights[:, 1] < 0)
    first_wins = np.where(gaps < _COINCIDENT, first > second, first_is_outer)
    is_ordered = (gaps < _COINCIDENT) | ((gaps < _NARROW) & closed.any(axis=1))
    upper, lower = np.where(first_wins, (first, second), (second, first))[:, is_ordered]
    # Faces that cross each other have no order.
    count = face.max() + 1
    upper, lower = np.array([upper, lower])[
        :, ~np.isin(upper * count + lower, lower * count + upper)
    ]
    ranks = np.zeros(count, int)
    for _ in range(_MAX_RANK):
        np.maximum.at(ranks, upper, ranks[lower] + 1)
    return ranks
