"""The numbers by which the shaders identify a body's patches.

A patch's number is its id. If a rational patch's weights differ widely, most of its area lies
within a sliver of (u, v) that float32 cannot resolve. Such a patch is subdivided into pieces with
nearly even weights and is shaded from those pieces, which are numbered after all the patches.
"""

from dataclasses import dataclass, replace

import numpy as np

from renderer.model.model import Model
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.patch_mesh import PatchMesh
from renderer.tessellation.subdivision import subdivide_to_even_weights

# A patch is subdivided if its greatest weight exceeds its least by this factor. The sliver is about
# 1 / ratio wide, and must be much wider than the 2e-4 that the shaders keep from a patch's sides.
_MAX_WEIGHT_RATIO = 100.0
_UNIT_SQUARE = np.array([[0.0, 1], [0, 1]])


@dataclass(frozen=True, eq=False)
class Numbering:
    patch: Ints  # (numbers,) the id of the patch that each number is, or is a piece of
    rectangles: Floats  # (numbers, 2, 2) as [[u0, u1], [v0, v1]] on that patch
    # For each degree, the pieces' control nets in the body's coordinates, and their numbers.
    pieces: list[tuple[Floats, Ints]]
    patch_mesh: PatchMesh | None = None  # the mesh that holds the pieces, if there are any

    @classmethod
    def of(cls, model: Model, origin: Floats, scale: float) -> "Numbering":
        count, uneven = model.patch_count, find_uneven_weights(model)
        if not uneven.any():
            return cls(np.arange(count), np.broadcast_to(_UNIT_SQUARE, (count, 2, 2)), [])
        mesh = subdivide_to_even_weights(
            number_by_patch(PatchMesh.of(model, origin, scale, model.brep.patch_whole))
        )
        ids: list[Ints] = [np.arange(count)]
        rectangles = [np.tile(_UNIT_SQUARE, (count, 1, 1))]
        nets: list[tuple[Floats, Ints]] = []
        sets = []
        for pieces in mesh.sets:
            renumbered, numbers = uneven[pieces.patch], pieces.row.copy()
            numbers[renumbered] = sum(map(len, ids)) + np.arange(renumbered.sum())
            ids.append(pieces.patch[renumbered])
            rectangles.append(pieces.rectangle[renumbered])
            if renumbered.any():
                nets.append((pieces.control[renumbered], numbers[renumbered]))
            # To the shaders, a piece with its own number is a whole patch.
            rectangle = np.where(renumbered[:, None, None], _UNIT_SQUARE, pieces.rectangle)
            sets.append(replace(pieces, row=numbers, rectangle=rectangle))
        mesh = replace(mesh, sets=tuple(sets))
        return cls(np.concatenate(ids), np.concatenate(rectangles), nets, mesh)

    def on_sides(self, sides: Bools) -> Bools:
        """Convert a mask (patches, 4) of the patches' sides to a mask (numbers, 4)."""
        return np.asarray(sides[self.patch] & find_boundary_sides(self.rectangles))


def number_by_patch(patch_mesh: PatchMesh) -> PatchMesh:
    """Return the mesh with each piece's `row` set to its patch's id."""
    return replace(patch_mesh, sets=tuple(replace(s, row=s.patch) for s in patch_mesh.sets))


def find_boundary_sides(rectangles: Floats) -> Bools:
    """Return a mask (n, 4) of the sides of rectangles (n, 2, 2) on the unit square's boundary."""
    return np.asarray(rectangles.reshape(-1, 4)[:, [2, 1, 3, 0]] == (0, 1, 1, 0))


def find_uneven_weights(model: Model) -> Bools:
    """Return a mask (patches,) of the whole patches whose weights differ too widely."""
    uneven = np.zeros(model.patch_count, bool)
    if not model.rational:
        return uneven
    for patches in model.patch_sets:
        weights = abs(patches.control[..., 3])
        least = np.where(weights > 0, weights, np.inf).min(axis=(1, 2))
        uneven[patches.ids] = weights.max(axis=(1, 2)) > _MAX_WEIGHT_RATIO * least
    return uneven & model.brep.patch_whole if uneven.any() else uneven
