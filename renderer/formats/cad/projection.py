"""Trims found from edges: each edge is projected onto its face's surface, all in one batch.

The 2D curves in CAD files are missing, stray from their edges, or belong to a parametrisation
that is not ours. The edge in space is what both faces agree on, so it is the authority.
"""

from collections.abc import Sequence

import numpy as np

from renderer.formats.cad.records import UV
from renderer.kernel.bezier import bernstein, homogeneous
from renderer.kernel.inversion import invert_points
from renderer.kernel.pools import CurvePool, PiecePool, SurfacePool
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.vectors import norm
from renderer.support.arrays import Bools, Floats, Ints

# A trim follows its edge's projection to this share of the surface's size,
TOLERANCE = 1e-7
# or to this share of the gap between edge and surface, below which the file says nothing.
GAP_SHARE = 0.1
DEGREE = 5
# Where the surface is only C⁰, each halving halves the error; elsewhere far fewer are needed.
MAX_HALVINGS = 10

# Interpolation at Chebyshev's extreme points errs most midway between them, where it is checked.
_NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2
_CHECKS = (1 - np.cos(np.pi * np.array([0.5, DEGREE / 2, DEGREE - 0.5]) / DEGREE)) / 2
_SAMPLES = np.concatenate([_NODES, _CHECKS])
_INTERPOLATE = np.linalg.inv(bernstein(DEGREE, _NODES))
# Where an edge is tested for being a line of constant u or v: its ends, and unevenly between.
_PROBES = np.array([0, 0.23, 0.5, 0.81, 1])


class Projector:
    """Edge k lies on surface `owners[k]`, near `guides[k]`."""

    def __init__(
        self,
        surfaces: SurfacePool,
        owners: Ints,
        edges: CurvePool,
        guides: Sequence[Sequence[UV]],
    ) -> None:
        self._surfaces, self._owners, self._edges = surfaces, owners, edges
        sizes = np.ptp(surfaces.boxes, axis=1).max(axis=1)
        self._tolerances = TOLERANCE * sizes[owners]
        self._counts = np.array([len(guide) for guide in guides])
        self._guides = np.array([point for guide in guides for point in guide])

    def pcurves(self) -> tuple[CurvePool, Bools]:
        """Each edge's pcurve, and (n, 2) whether its u and its v are constant."""
        ends, constant = self._straight()
        straight = np.flatnonzero(constant.any(axis=1))
        parts = [(straight, CurvePool.of_segments(homogeneous(ends[straight])))]
        if len(curved := np.flatnonzero(~constant.any(axis=1))):
            parts.append((curved, self._fitted(curved)))
        return CurvePool.merge(parts), constant

    def _straight(self) -> tuple[Floats, Bools]:
        """Most edges follow a line of constant u or v. Their ends (n, 2, 2), and which it is."""
        starts, owners = ragged_starts(self._counts), self._owners
        low, high = self._surfaces.low[owners], self._surfaces.high[owners]
        spread = np.maximum.reduceat(self._guides, starts) - np.minimum.reduceat(
            self._guides, starts
        )
        constant = spread <= 1e-6 * (high - low)
        ends = np.zeros((len(owners), 2, 2))
        edge = np.flatnonzero(constant.any(axis=1))
        t = self._edges.spans[edge, None] * _PROBES
        uvs, speeds, gaps = self._project(edge, t, self._guess(edge, t))
        middle, allowed = uvs[:, 2], self._allowed(edge, gaps)[:, None]
        # Measured in space, so that the arbitrary u of an end at a pole does not count.
        constant[edge] &= (np.abs(uvs - middle[:, None]) * speeds).max(axis=1) <= allowed
        constant[constant.all(axis=1)] = False
        for side in (low[edge], high[edge]):
            middle = np.where(np.abs(middle - side) * speeds.max(axis=1) <= allowed, side, middle)
        ends[edge] = np.where(constant[edge, None], middle[:, None], uvs[:, [0, -1]])
        return ends, constant

    def _fitted(self, edges: Ints) -> CurvePool:
        """Interpolate the projection of each segment, and halve those that miss it."""
        member, segment = expand_ragged(self._edges.spans[edges])
        edge, start, width = edges[member], segment.astype(float), 1.0
        guess = self._guess(edge, start[:, None] + _SAMPLES)
        halves = bernstein(DEGREE, np.stack([_SAMPLES, 1 + _SAMPLES]) / 2)
        done = []
        for halvings in range(MAX_HALVINGS + 1):
            uvs, speeds, gaps = self._project(edge, start[:, None] + width * _SAMPLES, guess)
            control = _INTERPOLATE @ uvs[:, : DEGREE + 1]
            control[:, [0, -1]] = uvs[:, [0, DEGREE]]
            miss = np.abs(bernstein(DEGREE, _CHECKS) @ control - uvs[:, DEGREE + 1 :])
            error = (miss * speeds[:, DEGREE + 1 :]).max(axis=(1, 2), initial=0)
            again = (error > self._allowed(edge, gaps)) & (halvings < MAX_HALVINGS)
            done.append((edge[~again], start[~again], control[~again]))
            if not again.any():
                break
            width /= 2
            edge, start = np.repeat(edge[again], 2), (start[again, None] + (0, width)).ravel()
            guess = (halves @ control[again, None]).reshape(len(edge), -1, 2)
        edge, start, control = (np.concatenate(column) for column in zip(*done, strict=True))
        order = np.lexsort((start, edge))
        pieces = np.zeros((len(edge), DEGREE + 1, 4))
        pieces[..., :2], pieces[..., 3] = control[order], 1
        same = np.diff(edge[order]) == 0
        pieces[1:, 0][same] = pieces[:-1, -1][same]
        return CurvePool(PiecePool.of([pieces]), np.bincount(edge)[edges])

    def _allowed(self, edge: Ints, gaps: Floats) -> Floats:
        return np.asarray(np.maximum(self._tolerances[edge], GAP_SHARE * gaps.max(axis=1)))

    def _guess(self, edge: Ints, t: Floats) -> Floats:
        """The guides at the edges' parameters t (n, k)."""
        steps = self._counts[edge, None] - 1
        place = t / self._edges.spans[edge, None] * steps
        step = np.minimum(place.astype(int), steps - 1)
        first, share = ragged_starts(self._counts)[edge, None] + step, (place - step)[..., None]
        return np.asarray((1 - share) * self._guides[first] + share * self._guides[first + 1])

    def _project(self, edge: Ints, t: Floats, guess: Floats) -> tuple[Floats, Floats, Floats]:
        """For the edges' points at t (n, k): their (u, v), |∂u| and |∂v| there, and their gaps."""
        each = np.repeat(edge, t.shape[1])
        targets = self._edges.points(each, t.ravel())
        surfaces, owner = self._surfaces, self._owners[each]
        start = np.clip(guess.reshape(-1, 2), surfaces.low[owner], surfaces.high[owner])
        # Convergence is quadratic, so a last step of ten tolerances leaves far less than one.
        enough = 10 * self._tolerances[each]
        uvs, (points, du, dv), step = invert_points(surfaces, owner, targets, start, enough)
        speeds = np.stack([norm(du), norm(dv)], axis=1)
        gaps = norm(points + du * step[:, :1] + dv * step[:, 1:] - targets)
        return (uvs + step).reshape(guess.shape), speeds.reshape(guess.shape), gaps.reshape(t.shape)
