"""Snaps the cursor to the corners, edges and faces of a body, and measures them exactly.

The region near the cursor is a cone around the picking ray. Each edge is approximated by a polyline
with a known error bound, which selects the candidates, and Gauss-Newton iteration then finds the
point of the exact curve that is nearest to the ray. Positions, lengths and areas always come from
the exact geometry, so that they do not depend on the zoom or the tessellation.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from renderer.brep.distance.pieces import Pieces
from renderer.brep.face import Face
from renderer.brep.recognition import recognise_faces, recognise_together
from renderer.kernel.graphs import connected_components
from renderer.kernel.pools import CurvePool
from renderer.kernel.quadrature import gauss_rule, integrate_size
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import (
    distance_to_segments,
    dot,
    frame_around,
    norm,
    normalize,
    safe_divide,
    transform_points,
)
from renderer.model.circles import fit_circles
from renderer.model.feature_edges import SMOOTH_ANGLE, find_feature_segments
from renderer.model.features import Feature
from renderer.model.model import Model
from renderer.model.seams import find_full_circles, find_split_faces
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import warn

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


class Wireframe:
    """The edges and corners of a body that a user can see and point at.

    An *edge* here is a chain of *pieces*. The pieces are the edges of the trimmed faces, followed
    by the Bézier segments from `feature_edges.py`. A piece's parameter t runs from 0 to its number
    of *spans*, and the piece is smooth within each span.
    """

    def __init__(self, body: Model) -> None:
        self.body, brep = body, body.brep.trimmed_part
        group, is_split = find_split_faces(brep, recognise_faces(brep))
        self._brep_edges = np.flatnonzero(~brep.edge_seam & ~brep.edge_collapsed & ~is_split)
        segments, self.patch_face = find_feature_segments(body)
        # The patches of one face, as the user sees it, have the id of one of them as their label.
        trimmed = np.flatnonzero(body.unsewn.patch_trimmed)
        self.patch_face[trimmed] = brep.face_first_patch[group[body.brep.patch_face[trimmed]]]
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
        one is a line or an arc that the other does not continue. The arcs of a full circle are
        always one edge. Every other end is a corner.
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
        straight, centre, radius, error = fit_circles(points)
        is_arc, in_brep = error < _ROUND, pieces < len(self._brep_edges)

        def continues(i: Ints, j: Ints) -> Bools:
            apart = norm(centre[i] - centre[j]) + abs(radius[i] - radius[j])
            return np.asarray(is_arc[i] & is_arc[j] & (apart <= 10 * _ROUND * radius[i]))

        different_arcs = (
            is_arc[i] & is_arc[j] & (norm(centre[i] - centre[j]) > _SAME_CENTRE * radius[i])
        )
        joins = smooth & (straight[i] == straight[j]) & ~different_arcs
        # An edge of a trimmed face is joined only to itself, or to another arc of its circle.
        joins &= (i == j) | ~(in_brep[i] | in_brep[j]) | continues(i, j)
        round_a, round_b = find_full_circles(ends, outward, continues, is_arc & in_brep)
        a, b = np.append(a[joins], round_a), np.append(b[joins], round_b)

        corners = np.flatnonzero(~np.isin(vertex, vertex[a]))
        edge = connected_components(len(ends), a // 2, b // 2)
        return edge, points[:, [0, -1]].reshape(-1, 3)[corners], self.item[corners // 2]

    def find_corners(self, cone: Cone, matrix: Floats, shown: Bools) -> Floats:
        """Return the corners (n, 3) that lie within the cone after the affine `matrix`.

        Only the items in the mask `shown` count.
        """
        points = transform_points(self._corners[shown[self._corner_item]], matrix)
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
            points = transform_points(in_body, matrix)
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
        local = cone.to_ray_frame(transform_points(self._points, matrix))
        start, step = local[:, :-1], np.diff(local, axis=1)
        _, fraction = distance_to_segments(np.zeros(2), start[..., :2], local[:, 1:, :2])
        slack = self._chord_error * np.linalg.norm(matrix[:3, :3], 2)
        miss = cone.relative_distance(start + fraction[..., None] * step, slack)
        span, chord = np.nonzero((miss <= 1) & shown[self.item[self._span_piece], None])
        best = np.argsort(miss[span, chord])[:_CANDIDATES]
        return span[best], chord[best], fraction[span[best], chord[best]]

    def measure_edge(self, edge: int, position: Floats, matrix: Floats) -> Feature:
        """Return a point of an edge with the edge's length, and its radius if it is an arc."""
        spans = np.flatnonzero(self.edge[self._span_piece] == edge)
        length, outline = self._integrate_length(spans, matrix), self._sample_outline(spans, matrix)
        collect = partial(self._collect_edge, edge, matrix)
        feature = Feature("edge", position, outline, length, collect=collect)
        points = outline.reshape(-1, 3)
        (straight,), (centre,), (radius,), (error,) = fit_circles(points[None])
        if straight and length:
            along = points @ (points[norm(points - points[0]).argmax()] - points[0])
            return replace(feature, ends=points[[along.argmin(), along.argmax()]])
        if error > _NEARLY_ROUND:
            return feature
        is_round = bool(error < 10 * _ROUND)
        return replace(feature, radius=float(radius), centre=centre, is_round=is_round)

    def _collect_edge(self, edge: int, matrix: Floats) -> Pieces:
        pieces, count = np.flatnonzero(self.edge == edge), len(self._brep_edges)
        in_brep = Pieces.of_edges(self.body.brep, self._brep_edges[pieces[pieces < count]])
        segments = self._segments.take(pieces[pieces >= count] - count).segments
        both = Pieces.concatenate([in_brep, Pieces.of_segments(segments.controls)])
        return both.transformed(matrix)

    def measure_face(self, face: int, matrix: Floats) -> Feature:
        """Return the face that has a label of `patch_face`. The caller fills in its position."""
        brep, in_face = self.body.brep, self.patch_face == face
        patches = np.flatnonzero(in_face)
        shapes = [self.body.shapes[k] for k in np.unique(brep.patches.item[patches]).tolist()]
        if isinstance(shapes[0], Face):
            area = Model(shapes).transformed(matrix).area
        else:
            area = integrate_size(brep.patches.pool.take(patches).transformed(matrix).controls)
        # The appended value is the one that a curve's −1 selects.
        segments = np.append(in_face, False)[self._adjacent_patches].any(axis=1)
        coedges = np.flatnonzero(in_face[brep.face_first_patch][brep.coedge_face])
        brep_edges = np.isin(self._brep_edges, brep.coedge_edge[coedges])
        spans = np.flatnonzero(np.append(brep_edges, segments)[self._span_piece])
        surface = recognise_together(brep, np.unique(brep.patch_face[patches]))
        return Feature(
            "face",
            np.zeros(3),
            self._sample_outline(spans, matrix),
            area=area,
            surface=surface.transformed(matrix),
            collect=lambda: Pieces.of_body(brep, patches).transformed(matrix),
        )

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
        return transform_points(points, matrix)


def _find_apexes(body: Model) -> tuple[Floats, Ints]:
    """Return the points (n, 3) of collapsed edges, such as a cone's tip, and their items (n,)."""
    brep = body.brep
    edges = np.flatnonzero(brep.edge_collapsed)
    items = brep.face_item[brep.faces_of(brep.edge_coedge[edges])]
    return brep.vertices[brep.edge_vertices[edges, 0]], items


def _project_in_xy(a: Floats, b: Floats) -> Floats:
    """Return the factor s for which s·b is nearest to a, ignoring z. Both are (..., 3)."""
    return safe_divide((a[..., :2] * b[..., :2]).sum(axis=-1), (b[..., :2] ** 2).sum(axis=-1))
