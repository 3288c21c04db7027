"""Snaps the cursor to the corners, edges and faces of a body, and measures them exactly.

The region near the cursor is a cone around the picking ray. Each edge is approximated by a polyline
with a known error bound, which selects the candidates, and Gauss-Newton iteration then finds the
point of the exact curve that is nearest to the ray. Positions, lengths and areas always come from
the exact geometry, so that they do not depend on the zoom or the tessellation.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from renderer.brep.face import Face
from renderer.kernel.graphs import connected_components
from renderer.kernel.pools import CurvePool
from renderer.kernel.quadrature import gauss_rule, integrate_size
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import dot, frame_around, norm, normalize, safe_divide
from renderer.model.feature_edges import SMOOTH_ANGLE, find_feature_segments
from renderer.model.model import Model
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import warn

# A curve is straight if it is within this fraction of its length from a line. Files round to about
# six digits.
_STRAIGHT = 1e-6
# A curve is a circular arc if it is within this fraction of the radius from a circle. That allows
# for rounding, but not for the usual cubic for a quarter circle, which is off by 3e-4.
_ROUND = 1e-5
# Up to this fraction, an approximate radius is reported. The teapot's arcs are off by 4e-3.
_NEARLY_ROUND = 5e-3
# Arcs whose centres differ by more than this fraction of the radius are separate edges. The value
# is empirical.
_SAME_CENTRE = 0.05
# The number of chords per span in the polyline that is searched. The value is empirical.
_CHORDS = 8
# The number of chords, nearest to the ray first, that are refined. It bounds the work per query.
_CANDIDATES = 32
# Gauss-Newton steps per candidate. Few are needed, because each starts within one chord.
_NEWTON_STEPS = 6
# About how many points an outline has in all. It bounds the cost of drawing the outline.
_OUTLINE_POINTS = 2000
# The error that is allowed in each interval of a length integral, as a fraction of the length. It
# is well below the six digits that are shown.
_LENGTH_ERROR = 1e-9
# How often an interval may be halved. It is then nearly as short as float64 can resolve.
_MAX_HALVINGS = 50
# The most unconverged intervals per span. It bounds the work on an integral that does not converge.
_MAX_INTERVALS = 256


@dataclass(frozen=True, eq=False)
class Feature:
    """A point of a model, with the measures of the corner, edge or face that it lies on."""

    kind: str  # "corner", "edge" or "face"
    position: Floats
    # (polylines, points, 3): the edge itself, or the edges around the face
    outline: Floats = field(default_factory=lambda: np.empty((0, 2, 3)))
    length: float | None = None
    area: float | None = None
    radius: float | None = None
    centre: Floats | None = None
    is_round: bool = True  # if False, the edge only approximates a circle of that radius


class Cone(NamedTuple):
    """The region near the cursor: a ray, and a radius that grows by `spread` per unit distance."""

    origin: Floats
    direction: Floats
    radius: float
    spread: float

    def to_ray_frame(self, points: Floats) -> Floats:
        """Return points (..., 3) in coordinates in which the ray is the z axis."""
        return (points - self.origin) @ frame_around(self.direction).T

    def relative_distance(self, local: Floats, slack: Floats | float = 0) -> Floats:
        """Return the distance of `local` points (..., 3) from the ray, in radii of the cone.

        A value of at most 1 is inside the cone. Each point counts as a ball of radius `slack`.
        """
        aside = np.hypot(local[..., 0], local[..., 1]) - slack
        radius = self.radius + self.spread * (abs(local[..., 2]) + slack)
        return np.where(local[..., 2] + slack > 0, safe_divide(aside, radius), np.inf)


class _Circles(NamedTuple):
    """The least-squares circles of n sets of points."""

    straight: Bools  # (n,) the points lie on a line, so the circle is meaningless
    centre: Floats  # (n, 3)
    radius: Floats  # (n,)
    error: Floats  # (n,) the largest relative distance from the circle; infinite if straight


class Wireframe:
    """The edges and corners of a body that a user can see and point at.

    An *edge* here is a chain of *pieces*. The pieces are the edges of the trimmed faces, followed
    by the Bézier segments from `feature_edges.py`. A piece's parameter t runs from 0 to its number
    of *spans*, and the piece is smooth within each span.
    """

    def __init__(self, body: Model) -> None:
        self.body, brep = body, body.brep.trimmed_part
        self._brep_edges = np.flatnonzero(~brep.edge_seam & ~brep.edge_collapsed)
        segments, self.patch_face = find_feature_segments(body)
        self._segments = CurvePool.of(segments.controls)
        self._adjacent_patches = segments.adjacent_patches

        # These arrays are indexed by piece.
        self.spans = np.concatenate(
            [brep.edge_spans[self._brep_edges], np.ones(len(segments.item), int)]
        )
        brep_items = brep.face_item[brep.coedge_face[brep.edge_coedge[self._brep_edges]]]
        self.item = np.concatenate([brep_items, segments.item])
        ends = np.concatenate(
            [brep.edge_vertices[self._brep_edges], segments.ends + len(brep.vertices)]
        )
        self.edge, corners, corner_items = self._chain_pieces(ends)

        apexes, apex_items = _find_apexes(body)
        self._corners = np.concatenate([corners, apexes])
        self._corner_item = np.concatenate([corner_items, apex_items])
        self._sample_spans()

    def _sample_spans(self) -> None:
        """Approximate each span by a polyline, and estimate the error of each chord."""
        self._span_piece, span = expand_ragged(self.spans)
        t = np.asarray(span[:, None] + np.linspace(0, 1, 2 * _CHORDS + 1), float)
        samples = self._evaluate(self._span_piece[:, None], t)[0]
        self._t: Floats = t[:, ::2]  # (spans, _CHORDS + 1)
        self._points = samples[:, ::2]  # (spans, _CHORDS + 1, 3)
        middles = (self._points[:, 1:] + self._points[:, :-1]) / 2
        self._chord_error = 2 * norm(samples[:, 1::2] - middles)  # (spans, _CHORDS)

    def _evaluate(self, piece: Ints, t: Floats) -> Floats:
        """Return the points and derivatives (2, ..., 3) of pieces. The arguments broadcast."""
        shape = np.broadcast_shapes(piece.shape, t.shape)
        piece, t = np.broadcast_to(piece, shape).ravel(), np.broadcast_to(t, shape).ravel()
        result, in_brep = np.empty((2, len(t), 3)), piece < len(self._brep_edges)
        if in_brep.any():
            edge = self._brep_edges[piece[in_brep]]
            result[:, in_brep] = self.body.brep.along_edges(edge, t[in_brep])
        if not in_brep.all():
            segment = piece[~in_brep] - len(self._brep_edges)
            result[:, ~in_brep] = self._segments.derivatives(segment, t[~in_brep])
        return result.reshape(2, *shape, 3)

    def _chain_pieces(self, ends: Ints) -> tuple[Ints, Floats, Ints]:
        """Chain the pieces into edges, given the vertices (n, 2) at their ends.

        Two segments belong to one edge if they meet smoothly and no third piece ends there, unless
        one is a line or an arc that the other does not continue. Every other end is a corner.
        Returns each piece's edge (n,), the corners (k, 3), and the item of each corner (k,).
        """
        pieces = np.arange(len(ends))
        # Tangents are taken just inside each end, because the derivative at the end may be zero.
        fractions = np.array([0, 1e-7, *np.linspace(0.1, 0.9, 5), 1 - 1e-7, 1])
        points, derivatives = self._evaluate(pieces[:, None], self.spans[:, None] * fractions)
        outward = (normalize(derivatives[:, [1, -2]]) * [[-1], [1]]).reshape(-1, 3)

        # The ends a and b, of the pieces i and j, are the only two at their vertex.
        vertex, order = ends.ravel(), np.argsort(ends.ravel(), kind="stable")
        a, b = order[np.bincount(vertex)[vertex[order]] == 2].reshape(-1, 2).T
        i, j = a // 2, b // 2
        smooth = dot(outward[a], outward[b]) < -np.cos(np.radians(SMOOTH_ANGLE))
        straight, centre, radius, error = _fit_circles(points)
        both_arcs = np.maximum(error[i], error[j]) < _ROUND
        different_arcs = both_arcs & (norm(centre[i] - centre[j]) > _SAME_CENTRE * radius[i])
        joins = smooth & (straight[i] == straight[j]) & ~different_arcs
        # An edge of a trimmed face is joined only to itself, where it is closed.
        joins &= (i == j) | (np.minimum(i, j) >= len(self._brep_edges))

        corners = np.unique(np.delete(np.arange(len(vertex)), np.append(a[joins], b[joins])))
        edge = connected_components(len(ends), i[joins], j[joins])
        return edge, points[:, [0, -1]].reshape(-1, 3)[corners], self.item[corners // 2]

    def find_corners(self, cone: Cone, matrix: Floats, shown: Bools) -> Floats:
        """Return the corners (n, 3) that lie within the cone after the affine `matrix`.

        Only the items in the mask `shown` count.
        """
        points = _transform_points(self._corners[shown[self._corner_item]], matrix)
        return np.asarray(
            np.unique(points[cone.relative_distance(cone.to_ray_frame(points)) <= 1], axis=0)
        )

    def find_edges(self, cone: Cone, matrix: Floats, shown: Bools) -> Iterator[tuple[Floats, int]]:
        """For each edge that enters the cone, yield its point nearest to the ray, and its number.

        The nearest edge comes first. The arguments are those of `find_corners`.
        """
        span, chord, fraction = self._find_near_chords(cone, matrix, shown)
        if not len(span):
            return
        piece, low = self._span_piece[span], self._t[span, chord]
        t = low + fraction / _CHORDS
        for _ in range(_NEWTON_STEPS):
            in_body, derivative = self._evaluate(piece, t)
            points = _transform_points(in_body, matrix)
            tangent = derivative @ matrix[:3, :3].T @ frame_around(cone.direction).T
            t = np.clip(
                t - _project_in_xy(cone.to_ray_frame(points), tangent), low, low + 1 / _CHORDS
            )
        misses, found = cone.relative_distance(cone.to_ray_frame(points)), set()
        for k in np.argsort(misses):
            if misses[k] <= 1 and (edge := int(self.edge[piece[k]])) not in found:
                found.add(edge)
                yield points[k], edge

    def _find_near_chords(
        self, cone: Cone, matrix: Floats, shown: Bools
    ) -> tuple[Ints, Ints, Floats]:
        """Find the chords along which an edge may enter the cone, nearest to the ray first.

        Returns each chord's span, its index in that span, and the fraction of the way along the
        chord at which it is nearest to the ray.
        """
        local = cone.to_ray_frame(_transform_points(self._points, matrix))
        start, step = local[:, :-1], np.diff(local, axis=1)
        fraction = np.clip(-_project_in_xy(start, step), 0, 1)
        slack = self._chord_error * np.linalg.norm(matrix[:3, :3], 2)
        miss = cone.relative_distance(start + fraction[..., None] * step, slack)
        span, chord = np.nonzero((miss <= 1) & shown[self.item[self._span_piece], None])
        best = np.argsort(miss[span, chord])[:_CANDIDATES]
        return span[best], chord[best], fraction[span[best], chord[best]]

    def measure_edge(self, edge: int, position: Floats, matrix: Floats) -> Feature:
        """Return a point of an edge with the edge's length, and its radius if it is an arc."""
        spans = np.flatnonzero(self.edge[self._span_piece] == edge)
        length, outline = self._integrate_length(spans, matrix), self._sample_outline(spans, matrix)
        _, (centre,), (radius,), (error,) = _fit_circles(outline.reshape(1, -1, 3))
        if error > _NEARLY_ROUND:
            return Feature("edge", position, outline, length)
        is_round = bool(error < 10 * _ROUND)
        return Feature("edge", position, outline, length, None, float(radius), centre, is_round)

    def face(self, item: int, patch: int, matrix: Floats) -> tuple[Floats, float]:
        """Return the outline and the area of the face that a patch of an item belongs to."""
        brep = self.body.brep.trimmed_part
        if isinstance(self.body.items[item], Face):
            area = Model([self.body.shapes[item]]).transformed(matrix).area
            faces, segments = brep.face_item == item, np.zeros(len(self._adjacent_patches), bool)
        else:
            in_face = self.patch_face == self.patch_face[patch]
            controls = (patches.control[in_face[patches.ids]] for patches in self.body.patch_sets)
            area = integrate_size([control @ matrix.T for control in controls if len(control)])
            faces = in_face[brep.face_first_patch]
            # The appended value is the one that a curve's −1 selects.
            segments = np.asarray(np.append(in_face, False)[self._adjacent_patches].any(axis=1))
        brep_edges = np.isin(self._brep_edges, brep.coedge_edge[faces[brep.coedge_face]])
        spans = np.flatnonzero(np.append(brep_edges, segments)[self._span_piece])
        return self._sample_outline(spans, matrix), area

    def _integrate_length(self, spans: Ints, matrix: Floats) -> float:
        """Return the total length of spans (n,), by adaptive Gauss-Legendre quadrature.

        An interval is halved until two rules agree. A large weight can concentrate all the speed
        between the nodes of both rules, so the result must also be no shorter than the chord.
        """
        piece, start, total, tolerance = self._span_piece[spans], self._t[spans, 0], 0.0, 0.0
        (rough_nodes, rough_weights), (fine_nodes, fine_weights) = gauss_rule(8), gauss_rule(16)
        fractions = np.concatenate([rough_nodes, fine_nodes, (0, 1)])
        for width in 0.5 ** np.arange(_MAX_HALVINGS):
            t = start[:, None] + width * fractions
            points, derivatives = self._evaluate(piece[:, None], t) @ matrix[:3, :3].T
            speeds, chord = width * norm(derivatives), norm(points[:, -1] - points[:, -2])
            rough, fine = speeds[:, :8] @ rough_weights, speeds[:, 8:-2] @ fine_weights
            tolerance = tolerance or _LENGTH_ERROR * np.maximum(fine, chord).sum()
            unconverged = np.maximum(abs(fine - rough), chord - fine) > tolerance
            total += fine[~unconverged].sum()
            if not 0 < unconverged.sum() <= _MAX_INTERVALS * len(spans):
                break
            piece = np.tile(piece[unconverged], 2)
            start = np.append(start[unconverged], start[unconverged] + width / 2)
        if unconverged.any():
            warn(["an edge's length did not converge, and may be wrong"], self.body.name)
        return float(total + np.maximum(fine, chord)[unconverged].sum())

    def _sample_outline(self, spans: Ints, matrix: Floats) -> Floats:
        """Return a polyline (n, points, 3) along each of the spans (n,)."""
        steps = np.linspace(0, 1, int(np.clip(_OUTLINE_POINTS // max(len(spans), 1), 3, 49)))
        points = self._evaluate(self._span_piece[spans, None], self._t[spans, :1] + steps)[0]
        return _transform_points(points, matrix)


def _find_apexes(body: Model) -> tuple[Floats, Ints]:
    """Return the points (n, 3) of collapsed edges, such as a cone's tip, and their items (n,)."""
    brep = body.brep
    edges = np.flatnonzero(brep.edge_collapsed)
    items = brep.face_item[brep.faces_of(brep.edge_coedge[edges])]
    return brep.vertices[brep.edge_vertices[edges, 0]], items


def _fit_circles(points: Floats) -> _Circles:
    """Fit a circle to each set of points (n, k, 3).

    This is Kåsa's least-squares fit, in the plane of each set's two principal axes.
    """
    mean = points.mean(axis=1, keepdims=True)
    axes = np.linalg.svd(points - mean, full_matrices=False)[2]
    local = (points - mean) @ axes.transpose(0, 2, 1)
    flat, size = local[..., :2], np.ptp(local[..., 0], axis=1)
    straight = abs(local[..., 1]).max(axis=1, initial=0) <= _STRAIGHT * size
    # Along principal axes the normal equations are diagonal.
    squares = (flat**2).sum(axis=2, keepdims=True)
    centre = safe_divide((flat * squares).sum(axis=1), 2 * (flat**2).sum(axis=1))
    distances = np.linalg.norm(flat - centre[:, None], axis=2)
    radius = distances.mean(axis=1)
    error = np.hypot(distances - radius[:, None], local[..., 2]).max(axis=1, initial=0)
    # Any shallow curve is close to some large circle, so the error is taken relative to the radius
    # or to four times the sagitta, whichever is smaller.
    scale = np.minimum(radius, 4 * np.ptp(local[..., 1], axis=1))
    centres = mean[:, 0] + (centre[:, None] @ axes[:, :2])[:, 0]
    relative_error = np.where(straight, np.inf, safe_divide(error, scale))
    return _Circles(straight, centres, radius, relative_error)


def _project_in_xy(a: Floats, b: Floats) -> Floats:
    """Return the factor s for which s·b is nearest to a, ignoring z. Both are (..., 3)."""
    return safe_divide((a[..., :2] * b[..., :2]).sum(axis=-1), (b[..., :2] ** 2).sum(axis=-1))


def _transform_points(points: Floats, matrix: Floats) -> Floats:
    return np.asarray(points @ matrix[:3, :3].T + matrix[:3, 3])
