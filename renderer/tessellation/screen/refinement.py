"""Subdivides the pieces of a patch mesh until each needs only a few cells.

A piece is a rectangle of a Bézier patch. Smaller pieces have tighter error bounds, and can be
culled more closely. A `Judge` decides what to cull and cut, and `refine_pieces` repeats until no
cut is needed and every edge is within OpenGL's tessellation limit.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from renderer.kernel.vectors import batch_slices, norm
from renderer.kernel.weights import MAX_HALVINGS
from renderer.support.arrays import Bools, Ints
from renderer.tessellation.budget import check_triangle_count
from renderer.tessellation.patch_mesh import PatchMesh, Subpatches
from renderer.tessellation.screen.flatness import second_derivative_bounds
from renderer.tessellation.stitch import edge_levels
from renderer.tessellation.subdivision import subdivide

# A piece that needs more cells than this along u or v is cut. The value is empirical: a lower one
# saves few triangles and makes more pieces.
MAX_LEVEL = 16
# The most cells along an edge. It is the least GL_MAX_TESS_GEN_LEVEL that OpenGL allows.
_MAX_EDGE_LEVEL = 64

# One record per piece: its `second_derivative_bounds`, its bounding sphere as centre and radius,
# and its greatest distance from the origin.
Measures = NDArray[np.void]
_MEASURES = np.dtype([("derivative_bounds", float, (2, 3)), ("sphere", float, 4), ("reach", float)])


@dataclass(frozen=True, eq=False)
class MeasuredMesh:
    """A patch mesh with positive weights, and the view-independent measures of its pieces."""

    patch_mesh: PatchMesh
    measures: list[Measures]  # for each set

    @classmethod
    def of(cls, patch_mesh: PatchMesh) -> "MeasuredMesh":
        return cls(patch_mesh, [_measure(patch_mesh, pieces) for pieces in patch_mesh.sets])

    def select(self, masks: list[Bools]) -> "MeasuredMesh":
        measures = [old[mask] for old, mask in zip(self.measures, masks, strict=True)]
        return MeasuredMesh(self.patch_mesh.select(masks), measures)

    def subdivide(self, cuts: list[Bools]) -> "MeasuredMesh":
        """Cut the pieces as `subdivision.subdivide` does, and measure only the new ones."""
        patch_mesh, measures = subdivide(self.patch_mesh, cuts), []
        for pieces, old, cut in zip(patch_mesh.sets, self.measures, cuts, strict=True):
            uncut = old[~cut.any(axis=1)]
            new = _measure(patch_mesh, pieces.take(slice(len(uncut), None)))
            measures.append(np.concatenate([uncut, new]))
        return MeasuredMesh(patch_mesh, measures)


def _measure(patch_mesh: PatchMesh, pieces: Subpatches) -> Measures:
    measures = np.empty(len(pieces), _MEASURES)
    for batch in batch_slices(len(pieces), 4 * pieces.control[:1].size):
        own, part = measures[batch], pieces.take(batch)
        own["derivative_bounds"] = second_derivative_bounds(part.control)
        points = np.ascontiguousarray(patch_mesh.hulls(part).T)
        own["reach"] = norm(points, axis=0).max(axis=0)
        centre = (points.min(axis=1) + points.max(axis=1)) / 2
        points -= centre[:, None]
        own["sphere"] = np.vstack([centre, norm(points, axis=0).max(axis=0)]).T
    return measures


class Verdict(NamedTuple):
    """What a judge decides in one round. The lists have one array per set."""

    kept: MeasuredMesh  # the pieces that are not culled
    levels: list[Ints]  # (n, 2) cells along u and v
    cuts: list[Bools]  # (n, 2) whether to cut across u and across v


Judge = Callable[[MeasuredMesh], Verdict]


def refine_pieces(measured: MeasuredMesh, judge: Judge) -> tuple[MeasuredMesh, list[Ints]]:
    """Return the pieces and their levels, once the judge asks for no more cuts."""
    for rounds in count():
        measured, levels, cuts = judge(measured)
        levels = [np.minimum(level, MAX_LEVEL) for level in levels]
        # A side that borders many small pieces gets all of their cells, so its piece is cut if that
        # exceeds OpenGL's limit.
        patch_mesh = measured.patch_mesh
        crowded = edge_levels(patch_mesh, levels) > _MAX_EDGE_LEVEL
        for pieces, cut in zip(patch_mesh.sets, cuts, strict=True):
            cut &= rounds < MAX_HALVINGS
            cut |= crowded[pieces.edge[:, :2]] | crowded[pieces.edge[:, 2:]]
        if not any(cut.any() for cut in cuts):
            break
        # Cutting will lower the levels, though hardly ever to less than a quarter.
        check_screen_budget([np.minimum(level, MAX_LEVEL // 4) for level in levels])
        measured = measured.subdivide(cuts)
    check_screen_budget(levels)
    return measured, levels


def check_screen_budget(levels: list[Ints]) -> None:
    """Raise `InputError` if these levels need too many triangles."""
    cells = sum((1.0 * level[:, 0] * level[:, 1]).sum() for level in levels)
    check_triangle_count(2 * cells, "this picture", "raise the pixel error or lower the level")
