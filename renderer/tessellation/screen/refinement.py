"""Cutting pieces until each needs only a few cells. The bounds of small pieces are the tightest."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from renderer.kernel.vectors import batch_slices, norm
from renderer.kernel.weights import MAX_HALVINGS
from renderer.support.arrays import Bools, Ints
from renderer.tessellation.budget import check_triangle_count
from renderer.tessellation.patch_mesh import PatchMesh, Subpatches
from renderer.tessellation.screen.flatness import bend_bounds
from renderer.tessellation.stitch import edge_levels
from renderer.tessellation.subdivision import subdivided

# A piece that needs more cells than this is cut. Tuned: fewer save little, and cost pieces.
MAX_LEVEL = 16
# The least GL_MAX_TESS_GEN_LEVEL that OpenGL allows.
_MAX_EDGE_LEVEL = 64

# For each piece: its `bend_bounds`, a sphere around it as centre and radius, and how far it
# reaches from the origin.
Measures = NDArray[np.void]
_MEASURES = np.dtype([("bends", float, (2, 3)), ("sphere", float, 4), ("reach", float)])


@dataclass(frozen=True, eq=False)
class Measured:
    """A patch mesh with positive weights, and what about its pieces does not depend on the view."""

    patch_mesh: PatchMesh
    measures: list[Measures]  # for each set

    @classmethod
    def of(cls, patch_mesh: PatchMesh) -> "Measured":
        return cls(patch_mesh, [_measure(patch_mesh, pieces) for pieces in patch_mesh.sets])

    def select(self, masks: list[Bools]) -> "Measured":
        measures = [old[mask] for old, mask in zip(self.measures, masks, strict=True)]
        return Measured(self.patch_mesh.select(masks), measures)

    def subdivided(self, cuts: list[Bools]) -> "Measured":
        patch_mesh, measures = subdivided(self.patch_mesh, cuts), []
        for pieces, old, cut in zip(patch_mesh.sets, self.measures, cuts, strict=True):
            uncut = old[~cut.any(axis=1)]
            new = _measure(patch_mesh, pieces.take(slice(len(uncut), None)))
            measures.append(np.concatenate([uncut, new]))
        return Measured(patch_mesh, measures)


def _measure(patch_mesh: PatchMesh, pieces: Subpatches) -> Measures:
    measures = np.empty(len(pieces), _MEASURES)
    for batch in batch_slices(len(pieces), 4 * pieces.control[:1].size):
        own, part = measures[batch], pieces.take(batch)
        own["bends"] = bend_bounds(part.control)
        points = np.ascontiguousarray(patch_mesh.hulls(part).T)
        own["reach"] = norm(points, axis=0).max(axis=0)
        centre = (points.min(axis=1) + points.max(axis=1)) / 2
        points -= centre[:, None]
        own["sphere"] = np.vstack([centre, norm(points, axis=0).max(axis=0)]).T
    return measures


# Gives the pieces that are to stay; and for each set their levels (n, 2), and where to cut them.
Judge = Callable[[Measured], tuple[Measured, list[Ints], list[Bools]]]


def refined(measured: Measured, judge: Judge) -> tuple[Measured, list[Ints]]:
    """The pieces and their levels, once the judge asks for no more cuts."""
    for rounds in count():
        measured, levels, cuts = judge(measured)
        levels = [np.minimum(level, MAX_LEVEL) for level in levels]
        # A side that borders many small pieces gets the cells of them all, and must stay drawable.
        patch_mesh = measured.patch_mesh
        crowded = edge_levels(patch_mesh, levels) > _MAX_EDGE_LEVEL
        for pieces, cut in zip(patch_mesh.sets, cuts, strict=True):
            cut &= rounds < MAX_HALVINGS
            cut |= crowded[pieces.edge[:, :2]] | crowded[pieces.edge[:, 2:]]
        if not any(cut.any() for cut in cuts):
            break
        # Cutting will lower the levels, though hardly ever to less than a quarter.
        check_screen_budget([np.minimum(level, MAX_LEVEL // 4) for level in levels])
        measured = measured.subdivided(cuts)
    check_screen_budget(levels)
    return measured, levels


def check_screen_budget(levels: list[Ints]) -> None:
    cells = sum((1.0 * level[:, 0] * level[:, 1]).sum() for level in levels)
    check_triangle_count(2 * cells, "this picture", "raise the pixel error or lower the level")
