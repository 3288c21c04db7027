"""Computes pcurves by projecting each edge onto its face's surface, all in one batch.

The pcurves in CAD files may be missing, deviate from their edges, or use a parametrisation other
than ours. The edge in space is what both of its faces agree on, so the pcurve is derived from the
edge. Points are projected by Newton's method (point inversion). An isoparametric edge becomes one
line in (u, v). Any other edge is interpolated by Bézier segments, which are bisected until they are
within tolerance. The segments of a pcurve always meet exactly.
"""

from collections.abc import Sequence

import numpy as np

from renderer.formats.cad.records import UV
from renderer.kernel.bezier import bernstein, homogeneous
from renderer.kernel.inversion import invert_points
from renderer.kernel.pools import CurvePool, PiecePool, SurfacePool
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.space_curves import project_onto_polylines
from renderer.kernel.vectors import norm
from renderer.support.arrays import Bools, Floats, Ints

# A pcurve follows its edge's projection to within this fraction of the surface's size.
TOLERANCE = 1e-7
# The tolerance is at least this fraction of the gap between the edge and the surface, since the
# file does not define the boundary more precisely than that gap.
GAP_FRACTION = 0.1
# The degree of a fitted segment. The value is empirical.
DEGREE = 5
# The most times that a segment is bisected. Where the surface is only C⁰, each bisection merely
# halves the error. Elsewhere far fewer are needed.
MAX_BISECTIONS = 10
# A projection that ends further than this many tolerances from the surface may have found only a
# local minimum of the distance, and is tried again from a better start. The value is empirical.
_DOUBTFUL_GAP = 1000
# The better start is sought at this many points between each pair of samples, which may be several
# patches apart where the knots are uneven.
_SEARCH_STEPS = 16
# A line is snapped to a side of the domain only from within this fraction of the domain. Distance
# in space cannot decide that alone, because the surface's derivative may vanish along the line.
_SNAP_FRACTION = 0.01

# Segments are interpolated at the Chebyshev extrema. The error is largest midway between those
# nodes, so it is checked there.
_NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
_CHECKS = (1 - np.cos(np.pi * np.array([0.5, DEGREE / 2, DEGREE - 0.5]) / DEGREE)) / 2
_NODES_AND_CHECKS = np.concatenate([_NODES, _CHECKS])
_INTERPOLATE = np.linalg.inv(bernstein(DEGREE, _NODES))
# The fractions of an edge at which it is tested for being isoparametric: its ends, and unevenly
# spaced points between them.
_PROBES = np.array([0, 0.23, 0.5, 0.81, 1])


class Projector:
    """Projects edge k onto surface `owners[k]`, starting from the (u, v) in `samples[k]`."""

    def __init__(
        self,
        surfaces: SurfacePool,
        owners: Ints,
        edges: CurvePool,
        samples: Sequence[Sequence[UV]],
    ) -> None:
        self._surfaces, self._owners, self._edges = surfaces, owners, edges
        sizes = np.ptp(surfaces.boxes, axis=1).max(axis=1)
        self._tolerances = TOLERANCE * sizes[owners]
        self._sample_counts = np.array([len(own) for own in samples])
        self._samples = np.array([point for own in samples for point in own])

    def pcurves(self) -> tuple[CurvePool, Bools]:
        """Return each edge's pcurve, and whether its u and its v are constant (n, 2)."""
        ends, constant = self._find_isoparametric()
        straight = np.flatnonzero(constant.any(axis=1))
        parts = [(straight, CurvePool.of_segments(homogeneous(ends[straight])))]
        if len(curved := np.flatnonzero(~constant.any(axis=1))):
            parts.append((curved, self._fit_curved(curved)))
        return CurvePool.merge(parts), constant

    def _find_isoparametric(self) -> tuple[Floats, Bools]:
        """Find the edges that follow a line of constant u or v, as most edges do.

        Return their ends in (u, v), of shape (n, 2, 2), and which coordinate is constant (n, 2).
        """
        starts, owners = ragged_starts(self._sample_counts), self._owners
        low, high = self._surfaces.low[owners], self._surfaces.high[owners]
        samples = self._samples
        spread = np.maximum.reduceat(samples, starts) - np.minimum.reduceat(samples, starts)
        constant = spread <= 1e-6 * (high - low)
        ends = np.zeros((len(owners), 2, 2))
        edge = np.flatnonzero(constant.any(axis=1))
        t = self._edges.spans[edge, None] * _PROBES
        uvs, speeds, gaps = self._project(edge, t, self._interpolate_samples(edge, t))
        middle, allowed = uvs[:, 2], self._allowed_error(edge, gaps)[:, None]
        # The deviation is measured in space, so that the arbitrary u of an end at a pole does not
        # count.
        constant[edge] &= (np.abs(uvs - middle[:, None]) * speeds).max(axis=1) <= allowed
        constant[constant.all(axis=1)] = False
        # Snap a line that is within tolerance of a side of the domain onto that side.
        for side in (low[edge], high[edge]):
            distance = np.abs(middle - side)
            is_near = distance <= _SNAP_FRACTION * (high - low)[edge]
            middle = np.where(is_near & (distance * speeds.max(axis=1) <= allowed), side, middle)
        ends[edge] = np.where(constant[edge, None], middle[:, None], uvs[:, [0, -1]])
        return ends, constant

    def _fit_curved(self, edges: Ints) -> CurvePool:
        """Interpolate the projection of each edge segment, and bisect those that are inaccurate."""
        member, segment = expand_ragged(self._edges.spans[edges])
        edge, start, width = edges[member], segment.astype(float), 1.0
        guess = self._interpolate_samples(edge, start[:, None] + _NODES_AND_CHECKS)
        halves = bernstein(DEGREE, np.stack([_NODES_AND_CHECKS, 1 + _NODES_AND_CHECKS]) / 2)
        done = []
        for depth in range(MAX_BISECTIONS + 1):
            uvs, speeds, gaps = self._project(
                edge, start[:, None] + width * _NODES_AND_CHECKS, guess
            )
            control = _INTERPOLATE @ uvs[:, : DEGREE + 1]
            control[:, [0, -1]] = uvs[:, [0, DEGREE]]
            miss = np.abs(bernstein(DEGREE, _CHECKS) @ control - uvs[:, DEGREE + 1 :])
            error = (miss * speeds[:, DEGREE + 1 :]).max(axis=(1, 2), initial=0)
            needs_split = (error > self._allowed_error(edge, gaps)) & (depth < MAX_BISECTIONS)
            done.append((edge[~needs_split], start[~needs_split], control[~needs_split]))
            if not needs_split.any():
                break
            width /= 2
            edge = np.repeat(edge[needs_split], 2)
            start = (start[needs_split, None] + (0, width)).ravel()
            guess = (halves @ control[needs_split, None]).reshape(len(edge), -1, 2)
        columns = (np.concatenate(column) for column in zip(*done, strict=True))
        return self._join_segments(edges, *columns)

    @staticmethod
    def _join_segments(edges: Ints, edge: Ints, start: Floats, control: Floats) -> CurvePool:
        """Sort fitted segments into one continuous pcurve for each of `edges`.

        Each segment has an edge (m,), a start parameter (m,) and control points (m, DEGREE + 1, 2).
        """
        order = np.lexsort((start, edge))
        pieces = np.zeros((len(edge), DEGREE + 1, 4))
        pieces[..., :2], pieces[..., 3] = control[order], 1
        same = np.diff(edge[order]) == 0
        pieces[1:, 0][same] = pieces[:-1, -1][same]
        return CurvePool(PiecePool.of([pieces]), np.bincount(edge)[edges])

    def _allowed_error(self, edge: Ints, gaps: Floats) -> Floats:
        """Return the edges' tolerances (n,) in space, given their gaps (n, k) to the surface."""
        return np.asarray(np.maximum(self._tolerances[edge], GAP_FRACTION * gaps.max(axis=1)))

    def _interpolate_samples(self, edge: Ints, t: Floats) -> Floats:
        """Return the approximate (u, v), of shape (n, k, 2), at the edge parameters t (n, k)."""
        steps = self._sample_counts[edge, None] - 1
        position = t / self._edges.spans[edge, None] * steps
        step = np.minimum(position.astype(int), steps - 1)
        first = ragged_starts(self._sample_counts)[edge, None] + step
        fraction = (position - step)[..., None]
        return np.asarray(
            (1 - fraction) * self._samples[first] + fraction * self._samples[first + 1]
        )

    def _project(self, edge: Ints, t: Floats, guess: Floats) -> tuple[Floats, Floats, Floats]:
        """Project the edges' points at the parameters t (n, k), starting from `guess` (n, k, 2).

        Return their (u, v) and the speeds |∂u| and |∂v| there, both of shape (n, k, 2), and their
        distances (n, k) from the surface.
        """
        each = np.repeat(edge, t.shape[1])
        targets = self._edges.points(each, t.ravel())
        found = self._invert(each, targets, guess.reshape(-1, 2))
        uvs, speeds, gaps = found
        # The samples at an edge's ends are reliable, and a search could confuse the two ends.
        is_inner = (t.ravel() > 0) & (t.ravel() < self._edges.spans[each])
        doubtful = np.flatnonzero(is_inner & (gaps > _DOUBTFUL_GAP * self._tolerances[each]))
        if len(doubtful):
            start = self._search_samples(each[doubtful], targets[doubtful])
            again = self._invert(each[doubtful], targets[doubtful], start)
            better = again[2] < gaps[doubtful] / 2
            for old, new in zip(found, again, strict=True):
                old[doubtful[better]] = new[better]
        return uvs.reshape(guess.shape), speeds.reshape(guess.shape), gaps.reshape(t.shape)

    def _invert(self, edge: Ints, targets: Floats, guess: Floats) -> tuple[Floats, Floats, Floats]:
        """Project points (n, 3) of edges (n,). Return (u, v) (n, 2), speeds (n, 2), gaps (n,)."""
        surfaces, owner = self._surfaces, self._owners[edge]
        start = np.clip(guess, surfaces.low[owner], surfaces.high[owner])
        # Convergence is quadratic, so a last step of ten tolerances leaves far less than one.
        last_step = 10 * self._tolerances[edge]
        uvs, (points, du, dv), step = invert_points(surfaces, owner, targets, start, last_step)
        speeds = np.stack([norm(du), norm(dv)], axis=1)
        return uvs + step, speeds, norm(points + du * step[:, :1] + dv * step[:, 1:] - targets)

    def _search_samples(self, edge: Ints, targets: Floats) -> Floats:
        """Return the (u, v) (n, 2) on each edge's sampled path nearest to its point (n, 3)."""
        edges, member = np.unique(edge, return_inverse=True)
        chords = _SEARCH_STEPS * (self._sample_counts[edges] - 1)
        t_per_chord = self._edges.spans[edges] / chords
        path, step = expand_ragged(chords + 1)
        uvs = self._interpolate_samples(edges[path], (step * t_per_chord[path])[:, None])[:, 0]
        surfaces, owner = self._surfaces, self._owners[edges[path]]
        nodes = surfaces.points(owner, np.clip(uvs, surfaces.low[owner], surfaces.high[owner]))
        first = ragged_starts(chords + 1)[member]
        position = project_onto_polylines(targets, nodes, first, chords[member])[0]
        return self._interpolate_samples(edge, (position * t_per_chord[member])[:, None])[:, 0]
