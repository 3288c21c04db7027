"""Where to put the grid lines of a mesh that is to stay within a distance of the surface.

A chord over the step (h, k) is |L h² + 2 M h k + N k²| / 8 from the surface, where L, M and N are
the second fundamental form. This only aims; `refinement` measures the triangles, and mends those
that miss. So the constants that are called tuned affect the triangle count, never the error.
"""

from dataclasses import dataclass

import numpy as np

from renderer.kernel.evaluation import ALONG_CURVE, SECOND, evaluate_blocks, evaluate_grid
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.ragged_table import RaggedTable
from renderer.kernel.vectors import batch_slices, cross, dot, norm, safe_divide
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.mesh import pair_keys
from renderer.tessellation.patch_mesh import PatchMesh
from renderer.tessellation.stitch import MOST_CELLS

# Points may slide along the surface, by up to this many tolerances, or triangles fold. Tuned.
_SLIDE = 12.0
# No cell turns through more than this, however loose the tolerance, so that solids stay solid.
_MOST_TURN = np.radians(80)
# Where a chord is compared with its curve. These find 94% to 100% of a cubic's peak.
_CHORD_SAMPLES = np.array([0.2, 0.35, 0.5, 0.65, 0.8])
_CHORD_SHORTFALL = 0.97
# Keeps a first guess on a plane from being 0.
_LEAST_DENSITY = 1e-3


@dataclass(frozen=True, eq=False)
class Spacing:
    """For the pieces of one set, on m × m samples."""

    density: Floats  # (n, 2, m-1) cells per unit of u and of v, between the samples
    rising: Bools  # (n, m, m) whether the diagonal from (0,0) to (1,1) is the better one

    @classmethod
    def of(cls, control: Floats, tolerance: float, lines: int) -> "Spacing":
        density = np.empty((len(control), 2, lines - 1))
        rising = np.empty((len(control), lines, lines), bool)
        for batch in batch_slices(len(control), 32 * lines**2):
            density[batch], rising[batch] = _aim(control[batch], tolerance, lines)
        return cls(density, rising)

    def diagonals(self, piece: Ints, u: Floats, v: Floats) -> Bools:
        steps = self.density.shape[2]
        rising: Bools = self.rising[
            piece, (u * steps + 0.5).astype(int), (v * steps + 0.5).astype(int)
        ]
        return rising


def cells_for(density: Floats) -> Ints:
    return np.asarray(np.clip(np.ceil(density.mean(axis=-1)), 1, MOST_CELLS).astype(np.int64))


def _aim(control: Floats, tolerance: float, lines: int) -> tuple[Floats, Bools]:
    t = np.linspace(0, 1, lines)
    _, du, dv, duu, duv, dvv = evaluate_grid(control, t, t, SECOND)
    normal = cross(du, dv, axis=0)
    normal /= norm(normal, axis=0) + 1e-300
    # A chord over a step h in u strays from the surface by a·h² tolerances, and so on.
    a, b, c = (dot(normal, second, axis=0) / (8 * tolerance) for second in (duu, duv, dvv))
    # The density at which the whole second derivative, slide and all, gives _SLIDE tolerances.
    least = [
        np.sqrt(norm(second, axis=0).max(axis=across) / (8 * _SLIDE * tolerance))
        for second, across in ((duu, 2), (dvv, 1))
    ]
    along_u = np.sqrt(abs(a).max(axis=2) + abs(b).max(axis=2) / 2) + least[0] / 2 + _LEAST_DENSITY
    along_v = np.sqrt(abs(c).max(axis=1) + abs(b).max(axis=1) / 2) + least[1] / 2 + _LEAST_DENSITY
    # Error goes as 1/density², so the power 0.5 fits a grid line to its worst cell. The first steps
    # are damped (tuned), or the direction that goes first would take all the correction.
    for share_u, share_v in ((0.25, 0.33), (0.33, 0.4), (0.5, 0.5), (0.5, 0.5)):
        along_u *= _cell_error(a, b, c, along_u, along_v).max(axis=2) ** share_u
        along_u = np.maximum(along_u, np.maximum(least[0], 1))
        along_v *= _cell_error(a, b, c, along_u, along_v).max(axis=1) ** share_v
        along_v = np.maximum(along_v, np.maximum(least[1], 1))
    density = np.stack([along_u, along_v], axis=1)
    density = (density[..., 1:] + density[..., :-1]) / 2
    turns = np.stack([_turns(du), _turns(dv.swapaxes(2, 3))], axis=1) * (lines - 1)
    # The better diagonal is the one along which the twist b cancels the bulge.
    bulge = a / along_u[:, :, None] ** 2 + c / along_v[:, None, :] ** 2
    needs_more = turns.mean(axis=2, keepdims=True) / _MOST_TURN > density.mean(
        axis=2, keepdims=True
    )
    return np.where(needs_more, np.maximum(density, turns / _MOST_TURN), density), b * bulge <= 0


def _cell_error(a: Floats, b: Floats, c: Floats, along_u: Floats, along_v: Floats) -> Floats:
    """The worst of a cell's sides and its better diagonal, in tolerances."""
    h, k = 1 / along_u[:, :, None], 1 / along_v[:, None, :]
    side_u, side_v = a * h**2, c * k**2
    diagonal = abs(abs(side_u + side_v) - 2 * abs(b) * h * k)
    error: Floats = np.maximum(np.maximum(abs(side_u), abs(side_v)), diagonal)
    return error


def _turns(tangents: Floats) -> Floats:
    """(n, m-1): the most that the tangents (3, n, m, m) turn from one sample to the next."""
    square = dot(tangents, tangents, axis=0)
    unit = tangents / np.sqrt(square + 1e-12 * square.max(axis=(1, 2), keepdims=True) + 1e-300)
    step = np.diff(unit, axis=2)
    return np.asarray(norm(step, axis=0).max(axis=2))


def edge_densities(patch_mesh: PatchMesh, spacings: list[Spacing], tolerance: float) -> Floats:
    """Each edge is as dense as its densest piece, and as its own bending asks."""
    lines = spacings[0].density.shape[2] + 1
    t = np.linspace(0, 1, lines)
    density = np.empty((len(patch_mesh.edges), lines - 1))
    for batch in batch_slices(len(density), 16 * lines):
        curves = patch_mesh.edges[batch, :, None]
        _, speed, bend = evaluate_grid(curves, t, t[:1], ALONG_CURVE)[..., 0]
        sideways = safe_divide(norm(cross(speed, bend, axis=0), axis=0), norm(speed, axis=0))
        own = np.sqrt(sideways / (8 * tolerance))
        density[batch] = (own[:, 1:] + own[:, :-1]) / 2
    density[patch_mesh.collapsed] = 0
    for pieces, spacing in zip(patch_mesh.sets, spacings, strict=True):
        by_side = np.tile(spacing.density, (1, 2, 1))
        by_side[pieces.reversed] = by_side[pieces.reversed, ::-1]
        places = pieces.edge[..., None] * (lines - 1) + np.arange(lines - 1)
        np.maximum.at(density.reshape(-1), places.ravel(), by_side.ravel())
    return density


def edge_samples(patch_mesh: PatchMesh, density: Floats, tolerance: float) -> RaggedTable:
    """Samples on every edge, added to until each chord is measured to be within the tolerance."""
    cells = np.maximum(cells_for(density), _fewest_cells(patch_mesh))
    unsure = np.flatnonzero(~patch_mesh.collapsed)
    while len(unsure):
        excess = _chord_errors(
            patch_mesh.edges[unsure], RaggedTable.graded(cells[unsure], density[unsure])
        )
        excess /= _CHORD_SHORTFALL * tolerance
        unsure, excess = unsure[excess > 1], excess[excess > 1]
        cells[unsure] = np.ceil(cells[unsure] * np.sqrt(excess))
    return RaggedTable.graded(cells, density)


def _fewest_cells(patch_mesh: PatchMesh) -> Ints:
    """A loop needs three chords, and two edges between the same corners need two each."""
    _, pair, uses = np.unique(
        pair_keys(*patch_mesh.ends.T), return_inverse=True, return_counts=True
    )
    fewest = np.where(patch_mesh.ends[:, 0] == patch_mesh.ends[:, 1], 3, np.minimum(uses[pair], 2))
    return np.where(patch_mesh.collapsed, 1, fewest)


def _chord_errors(curves: Floats, samples: RaggedTable) -> Floats:
    """The furthest that each curve is found from its chords."""
    worst = np.zeros(len(curves))
    every_curve, every_place = expand_ragged(samples.counts)
    for batch in batch_slices(len(every_curve), 16 * curves.shape[1]):
        curve, place = every_curve[batch], every_place[batch]
        start, end = samples.nodes(curve, place)[:, None], samples.nodes(curve, place + 1)[:, None]
        t = start + (end - start) * np.array([0, 1, *_CHORD_SAMPLES])
        points = evaluate_blocks(curves[curve, None], t, t)[0]
        chord, offset = points[..., 1:2] - points[..., :1], points[..., 2:] - points[..., :1]
        along = safe_divide(dot(offset, chord, axis=0), dot(chord, chord, axis=0))
        offset -= chord * np.clip(along, 0, 1)
        np.maximum.at(worst, curve, norm(offset, axis=0).max(axis=1))
    return worst
