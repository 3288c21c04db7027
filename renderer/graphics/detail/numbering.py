"""The numbers by which the shaders know a body's patches.

A patch's number is its id. Where its weights differ widely, most of its area lies within a sliver
of (u, v) that float32 cannot resolve. Such a patch is shaded from pieces with even weights, and
those are numbered after the patches.
"""

from dataclasses import dataclass, replace

import numpy as np

from renderer.model.model import Model
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.patch_mesh import PatchMesh
from renderer.tessellation.subdivision import with_even_weights

# The sliver is about 1 / ratio wide, and the shaders keep 2e-4 away from a patch's sides.
_HEAVY_RATIO = 100.0
_WHOLE = np.array([[0.0, 1], [0, 1]])


@dataclass(frozen=True, eq=False)
class Numbering:
    patch: Ints  # by number, the id of the patch that it is, or is a piece of
    rectangles: Floats  # by number, [[u0, u1], [v0, v1]] on that patch
    pieces: list[tuple[Floats, Ints]]  # their nets, in the mesh's frame, and their numbers
    patch_mesh: PatchMesh | None = None  # what holds the pieces, if there are any

    @classmethod
    def of(cls, model: Model, origin: Floats, unit: float) -> "Numbering":
        count, heavy = model.patch_count, heavy_patches(model)
        if not heavy.any():
            return cls(np.arange(count), np.broadcast_to(_WHOLE, (count, 2, 2)), [])
        mesh = with_even_weights(
            numbered(PatchMesh.of(model, origin, unit, model.brep.patch_whole))
        )
        ids: list[Ints] = [np.arange(count)]
        rectangles, nets, sets = [np.tile(_WHOLE, (count, 1, 1))], list[tuple[Floats, Ints]](), []
        for pieces in mesh.sets:
            own, row = heavy[pieces.patch], pieces.row.copy()
            row[own] = sum(map(len, ids)) + np.arange(own.sum())
            ids.append(pieces.patch[own])
            rectangles.append(pieces.rectangle[own])
            nets += [(pieces.control[own], row[own])] if own.any() else []
            rectangle = np.where(own[:, None, None], _WHOLE, pieces.rectangle)
            sets.append(replace(pieces, row=row, rectangle=rectangle))
        mesh = replace(mesh, sets=tuple(sets))
        return cls(np.concatenate(ids), np.concatenate(rectangles), nets, mesh)

    def on_sides(self, sides: Bools) -> Bools:
        """A mask (patches, 4) on the patches' sides, by number."""
        return np.asarray(sides[self.patch] & on_rim(self.rectangles))


def numbered(patch_mesh: PatchMesh) -> PatchMesh:
    """With each piece's `row` set to its patch's id."""
    return replace(patch_mesh, sets=tuple(replace(s, row=s.patch) for s in patch_mesh.sets))


def on_rim(rectangles: Floats) -> Bools:
    """(n, 4): which sides of these rectangles lie on the unit square's."""
    return np.asarray(rectangles.reshape(-1, 4)[:, [2, 1, 3, 0]] == (0, 1, 1, 0))


def heavy_patches(model: Model) -> Bools:
    heavy = np.zeros(model.patch_count, bool)
    for patches in model.patch_sets if model.rational else ():
        weights = abs(patches.control[..., 3])
        least = np.where(weights > 0, weights, np.inf).min(axis=(1, 2))
        heavy[patches.ids] = weights.max(axis=(1, 2)) > _HEAVY_RATIO * least
    return heavy & model.brep.patch_whole if heavy.any() else heavy
