"""Chooses the grid lines of a mesh that is to stay within a distance of the surface.

A chord over the step (h, k) is |L h² + 2 M h k + N k²| / 8 from the surface, where L, M and N
are the second fundamental form. The spacing is only an estimate: `refinement` measures the
triangles and bisects those that miss. The tuned constants therefore affect the triangle count,
but never the error.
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
from renderer.tessellation.stitch import MAX_CELLS

# Points may slide along the surface, by up to this many tolerances, or triangles fold. Tuned.
_SLIDE = 12.0
# No cell turns through more than this, however loose the tolerance, so that solids stay solid.
_MAX_TURN = np.radians(80)
# The fractions of a chord at which it is compared with its curve. They find 94% to 100% of a
# cubic's peak.
_CHORD_SAMPLES = np.array([0.2, 0.35, 0.5, 0.65, 0.8])
# A chord must measure within this fraction of the tolerance, as the samples may miss its peak.
_CHORD_SHORTFALL = 0.97
# Cells per unit of parameter, added so that the first estimate on a plane is not 0.
_MIN_DENSITY = 1e-3


@dataclass(frozen=True, eq=False)
class Spacing:
    """The grid spacing for the pieces of one set, estimated on m × m samples."""

    density: Floats  # (n, 2, m-1) cells per unit of u and of v, between the samples
    rising: Bools  # (n, m, m) whether the diagonal from (0,0) to (1,1) is the better one

    @classmethod
    def of(cls, control: Floats, tolerance: float, lines: int) -> "Spacing":
        density = np.empty((len(control), 2, lines - 1))
        rising = np.empty((len(control), lines, lines), bool)
        for batch in batch_slices(len(control), 32 * lines**2):
            density[batch], rising[batch] = _estimate_spacing(control[batch], tolerance, lines)
        return cls(density, rising)

    def diagonals(self, piece: Ints, u: Floats, v: Floats) -> Bools:
        steps = self.density.shape[2]
        rising: Bools = self.rising[
            piece, (u * steps + 0.5).astype(int), (v * steps + 0.5).astype(int)
        ]
        return rising


def count_cells(density: Floats) -> Ints:
    """Return the whole number of cells (...) that densities (..., m-1) add up to."""
    return np.asarray(np.clip(np.ceil(density.mean(axis=-1)), 1, MAX_CELLS).astype(np.int64))


def _estimate_spacing(control: Floats, tolerance: float, lines: int) -> tuple[Floats, Bools]:
    """Return `Spacing.density` and `Spacing.rising` for pieces (n, p+1, q+1, 4)."""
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
    along_u, along_v = _fit_densities(a, b, c, least)
    at_samples = np.stack([along_u, along_v], axis=1)
    density = (at_samples[..., 1:] + at_samples[..., :-1]) / 2
    turns = np.stack([_turns(du), _turns(dv.swapaxes(2, 3))], axis=1) * (lines - 1)
    # The better diagonal is the one along which the twist b cancels the bulge.
    bulge = a / along_u[:, :, None] ** 2 + c / along_v[:, None, :] ** 2
    return _limit_turns(density, turns), b * bulge <= 0


def _fit_densities(a: Floats, b: Floats, c: Floats, least: list[Floats]) -> tuple[Floats, Floats]:
    """Return densities (n, m) along u and v at which each line's worst cell meets the tolerance.

    `a`, `b` and `c` (n, m, m) are L, M and N over 8 tolerances. `least` holds the lower limits.
    """
    along_u = np.sqrt(abs(a).max(axis=2) + abs(b).max(axis=2) / 2) + least[0] / 2 + _MIN_DENSITY
    along_v = np.sqrt(abs(c).max(axis=1) + abs(b).max(axis=1) / 2) + least[1] / 2 + _MIN_DENSITY
    # Error goes as 1/density², so the power 0.5 fits a grid line to its worst cell. The first steps
    # are damped (tuned), or the direction that goes first would take all the correction.
    for power_u, power_v in ((0.25, 0.33), (0.33, 0.4), (0.5, 0.5), (0.5, 0.5)):
        along_u *= _cell_error(a, b, c, along_u, along_v).max(axis=2) ** power_u
        along_u = np.maximum(along_u, np.maximum(least[0], 1))
        along_v *= _cell_error(a, b, c, along_u, along_v).max(axis=1) ** power_v
        along_v = np.maximum(along_v, np.maximum(least[1], 1))
    return along_u, along_v


def _limit_turns(density: Floats, turns: Floats) -> Floats:
    """Raise `density` (n, 2, m-1) along any direction whose cells would exceed `_MAX_TURN`.

    `turns` has the same shape, in radians per unit of parameter.
    """
    needed = turns.mean(axis=2, keepdims=True) / _MAX_TURN
    too_coarse = needed > density.mean(axis=2, keepdims=True)
    return np.where(too_coarse, np.maximum(density, turns / _MAX_TURN), density)


def _cell_error(a: Floats, b: Floats, c: Floats, along_u: Floats, along_v: Floats) -> Floats:
    """Return the worst error of a cell's sides and its better diagonal, in tolerances."""
    h, k = 1 / along_u[:, :, None], 1 / along_v[:, None, :]
    side_u, side_v = a * h**2, c * k**2
    diagonal = abs(abs(side_u + side_v) - 2 * abs(b) * h * k)
    error: Floats = np.maximum(np.maximum(abs(side_u), abs(side_v)), diagonal)
    return error


def _turns(tangents: Floats) -> Floats:
    """Return the most (n, m-1) that tangents (3, n, m, m) turn from one sample to the next."""
    square = dot(tangents, tangents, axis=0)
    directions = tangents / np.sqrt(
        square + 1e-12 * square.max(axis=(1, 2), keepdims=True) + 1e-300
    )
    step = np.diff(directions, axis=2)
    return np.asarray(norm(step, axis=0).max(axis=2))


def edge_densities(patch_mesh: PatchMesh, spacings: list[Spacing], tolerance: float) -> Floats:
    """Return each edge's density (E, m-1): the most that its pieces or its curvature need."""
    lines = spacings[0].density.shape[2] + 1
    t = np.linspace(0, 1, lines)
    density = np.empty((len(patch_mesh.edges), lines - 1))
    for batch in batch_slices(len(density), 16 * lines):
        curves = patch_mesh.edges[batch, :, None]
        _, tangent, second_derivative = evaluate_grid(curves, t, t[:1], ALONG_CURVE)[..., 0]
        sideways = safe_divide(
            norm(cross(tangent, second_derivative, axis=0), axis=0), norm(tangent, axis=0)
        )
        own = np.sqrt(sideways / (8 * tolerance))
        density[batch] = (own[:, 1:] + own[:, :-1]) / 2
    density[patch_mesh.collapsed] = 0
    for pieces, spacing in zip(patch_mesh.sets, spacings, strict=True):
        by_side = np.tile(spacing.density, (1, 2, 1))
        by_side[pieces.reversed] = by_side[pieces.reversed, ::-1]
        slots = pieces.edge[..., None] * (lines - 1) + np.arange(lines - 1)
        np.maximum.at(density.reshape(-1), slots.ravel(), by_side.ravel())
    return density


def edge_samples(patch_mesh: PatchMesh, density: Floats, tolerance: float) -> RaggedTable:
    """Return samples on every edge, increased until each chord is within the tolerance."""
    cells = np.maximum(count_cells(density), _fewest_cells(patch_mesh))
    unchecked = np.flatnonzero(~patch_mesh.collapsed)
    while len(unchecked):
        excess = _chord_errors(
            patch_mesh.edges[unchecked], RaggedTable.graded(cells[unchecked], density[unchecked])
        )
        excess /= _CHORD_SHORTFALL * tolerance
        unchecked, excess = unchecked[excess > 1], excess[excess > 1]
        cells[unchecked] = np.ceil(cells[unchecked] * np.sqrt(excess))
    return RaggedTable.graded(cells, density)


def _fewest_cells(patch_mesh: PatchMesh) -> Ints:
    """A loop needs three chords, and two edges between the same corners need two each."""
    _, pair, uses = np.unique(
        pair_keys(*patch_mesh.ends.T), return_inverse=True, return_counts=True
    )
    fewest = np.where(patch_mesh.ends[:, 0] == patch_mesh.ends[:, 1], 3, np.minimum(uses[pair], 2))
    return np.where(patch_mesh.collapsed, 1, fewest)


def _chord_errors(curves: Floats, samples: RaggedTable) -> Floats:
    """Return the greatest sampled distance (n,) of each curve (n, d+1, 4) from its chords."""
    worst = np.zeros(len(curves))
    every_curve, every_index = expand_ragged(samples.counts)
    for batch in batch_slices(len(every_curve), 16 * curves.shape[1]):
        curve, local_index = every_curve[batch], every_index[batch]
        start, end = (samples.nodes(curve, local_index + k)[:, None] for k in (0, 1))
        t = start + (end - start) * np.array([0, 1, *_CHORD_SAMPLES])
        points = evaluate_blocks(curves[curve, None], t, t)[0]
        # This is `distance_to_segments` with the coordinates on the first axis, which is faster.
        chord, offset = points[..., 1:2] - points[..., :1], points[..., 2:] - points[..., :1]
        along = safe_divide(dot(offset, chord, axis=0), dot(chord, chord, axis=0))
        offset -= chord * np.clip(along, 0, 1)
        np.maximum.at(worst, curve, norm(offset, axis=0).max(axis=1))
    return worst
