"""The corners, edges and faces that a person would point at, and their exact measures."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from renderer.brep.body import SIDE_CORNERS, patch_sides
from renderer.brep.continuity import edge_continuity
from renderer.brep.face import Face
from renderer.kernel.bezier import cartesian
from renderer.kernel.graphs import connected_components
from renderer.kernel.pools import CurvePool
from renderer.kernel.quadrature import gauss_rule, integrate_size
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import ROUNDING, dot, frame_around, norm, normalize, safe_divide
from renderer.model.model import Model
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import warn

# Patches or segments that meet at less than this many degrees look like one.
_SMOOTH = 1.0
# Shares of its size by which a curve may miss a line or a circle. Files round to about six digits,
# and the usual cubic for a quarter circle is off by 3e-4, the teapot's by 4e-3.
_STRAIGHT, _ROUND, _NEARLY_ROUND = 1e-6, 1e-5, 5e-3
_LEGS = 8  # of the polyline that stands for each span while searching
_CANDIDATES, _NEWTON_STEPS, _OUTLINE_POINTS = 32, 6, 2000
# A share of the length, for each interval: well under the six digits that are shown.
_LENGTH_ERROR, _MAX_HALVINGS, _MOST_INTERVALS = 1e-9, 50, 256


@dataclass(frozen=True, eq=False)
class Feature:
    """A point of a model, with the measures of what it lies on."""

    kind: str  # "corner", "edge" or "face"
    position: Floats
    outline: Floats = field(default_factory=lambda: np.empty((0, 2, 3)))  # polylines: its edges
    length: float | None = None
    area: float | None = None
    radius: float | None = None
    centre: Floats | None = None
    is_round: bool = True  # or else the radius is that of a circle which the edge nearly follows


class Cone(NamedTuple):
    """What is near the cursor: a ray, and a radius that grows by `spread` with the distance."""

    origin: Floats
    direction: Floats
    radius: float
    spread: float

    def local(self, points: Floats) -> Floats:
        """Coordinates in which the ray is the z axis."""
        return (points - self.origin) @ frame_around(self.direction).T

    def miss(self, local: Floats, slack: Floats | float = 0) -> Floats:
        """How far points are from the ray, in radii of the cone there."""
        aside = np.hypot(local[..., 0], local[..., 1]) - slack
        radius = self.radius + self.spread * (abs(local[..., 2]) + slack)
        return np.where(local[..., 2] + slack > 0, safe_divide(aside, radius), np.inf)


class Wireframe:
    """A body's visible edges. They are made of pieces: its faces' edges, then Bézier segments.

    Among whole patches an edge is a border or a crease, and a face is what they enclose.
    """

    def __init__(self, body: Model) -> None:
        self.body, brep = body, body.brep.trimmed_part
        self._stated = np.flatnonzero(~brep.edge_seam & ~brep.edge_collapsed)
        controls, items, ends, self.patch_face, self._beside = _segments(body)
        self._segments = CurvePool.of(controls)
        self.spans = np.concatenate([brep.edge_spans[self._stated], np.ones(len(items), int)])
        stated_items = brep.face_item[brep.coedge_face[brep.edge_coedge[self._stated]]]
        self.item = np.concatenate([stated_items, items])  # by piece
        ends = np.concatenate([brep.edge_vertices[self._stated], ends + len(brep.vertices)])

        self._piece, span = expand_ragged(self.spans)
        t = np.asarray(span[:, None] + np.linspace(0, 1, 2 * _LEGS + 1), float)
        fine = self._along(self._piece[:, None], t)[0]
        self._t: Floats = t[:, ::2]
        self._points = fine[:, ::2]
        middles = (self._points[:, 1:] + self._points[:, :-1]) / 2
        self._sag = 2 * norm(fine[:, 1::2] - middles)  # how far the curve may be from each leg
        self.edge, corners, corner_items = self._joined(ends)
        apexes, apex_items = _apexes(body)
        self._corners = np.concatenate([corners, apexes])
        self._corner_item = np.concatenate([corner_items, apex_items])

    def _along(self, piece: Ints, t: Floats) -> Floats:
        """(2, ..., 3): points and derivatives."""
        shape = np.broadcast_shapes(piece.shape, t.shape)
        piece, t = np.broadcast_to(piece, shape).ravel(), np.broadcast_to(t, shape).ravel()
        result, stated = np.empty((2, len(t), 3)), piece < len(self._stated)
        if stated.any():
            result[:, stated] = self.body.brep.along_edges(self._stated[piece[stated]], t[stated])
        if not stated.all():
            segment = piece[~stated] - len(self._stated)
            result[:, ~stated] = self._segments.derivatives(segment, t[~stated])
        return result.reshape(2, *shape, 3)

    def _joined(self, ends: Ints) -> tuple[Ints, Floats, Ints]:
        """Each piece's edge; and the corners, with their items.

        Two segments are one edge if they meet smoothly and alone, unless the one is a line or an
        arc that the other does not continue.
        """
        pieces = np.arange(len(ends))
        # Just inside each end, where a retracted handle still leaves a direction.
        shares = np.array([0, 1e-7, *np.linspace(0.1, 0.9, 5), 1 - 1e-7, 1])
        points, speeds = self._along(pieces[:, None], self.spans[:, None] * shares)
        outward = (normalize(speeds[:, [1, -2]]) * [[-1], [1]]).reshape(-1, 3)
        vertex, order = ends.ravel(), np.argsort(ends.ravel(), kind="stable")
        a, b = order[np.bincount(vertex)[vertex[order]] == 2].reshape(-1, 2).T
        smooth = dot(outward[a], outward[b]) < -np.cos(np.radians(_SMOOTH))
        straight, centre, radius, error = _fit_circles(points)
        i, j = a // 2, b // 2
        two_arcs = (np.maximum(error[i], error[j]) < _ROUND) & (
            norm(centre[i] - centre[j]) > 0.05 * radius[i]
        )
        joins = smooth & (straight[i] == straight[j]) & ~two_arcs
        joins &= (i == j) | (np.minimum(i, j) >= len(self._stated))
        corners = np.unique(np.delete(np.arange(len(vertex)), np.append(a[joins], b[joins])))
        edge = connected_components(len(ends), i[joins], j[joins])
        return edge, points[:, [0, -1]].reshape(-1, 3)[corners], self.item[corners // 2]

    def corners_in(self, cone: Cone, matrix: Floats, shown: Bools) -> Floats:
        """The corners within the cone, of the items that are `shown`, placed by a matrix."""
        points = _placed(self._corners[shown[self._corner_item]], matrix)
        return np.asarray(np.unique(points[cone.miss(cone.local(points)) <= 1], axis=0))

    def edges_in(self, cone: Cone, matrix: Floats, shown: Bools) -> Iterator[tuple[Floats, int]]:
        """For each edge that enters the cone: its point nearest to the ray, and its number."""
        local = cone.local(_placed(self._points, matrix))
        start, leg = local[:, :-1], np.diff(local, axis=1)
        share = np.clip(-_across(start, leg), 0, 1)
        miss = cone.miss(
            start + share[..., None] * leg, self._sag * np.linalg.norm(matrix[:3, :3], 2)
        )
        row, column = np.nonzero((miss <= 1) & shown[self.item[self._piece], None])
        if not len(row):
            return
        best = np.argsort(miss[row, column])[:_CANDIDATES]
        row, column = row[best], column[best]
        piece, low = self._piece[row], self._t[row, column]
        t = low + share[row, column] / _LEGS
        for _ in range(_NEWTON_STEPS):
            own, speed = self._along(piece, t)
            points = _placed(own, matrix)
            heading = speed @ matrix[:3, :3].T @ frame_around(cone.direction).T
            t = np.clip(t - _across(cone.local(points), heading), low, low + 1 / _LEGS)
        misses, found = cone.miss(cone.local(points)), set()
        for k in np.argsort(misses):
            if misses[k] <= 1 and (edge := int(self.edge[piece[k]])) not in found:
                found.add(edge)
                yield points[k], edge

    def edge_feature(self, edge: int, position: Floats, matrix: Floats) -> Feature:
        rows = np.flatnonzero(self.edge[self._piece] == edge)
        length, outline = self._length(rows, matrix), self._polylines(rows, matrix)
        _, (centre,), (radius,), (error,) = _fit_circles(outline.reshape(1, -1, 3))
        if error > _NEARLY_ROUND:
            return Feature("edge", position, outline, length)
        is_round = bool(error < 10 * _ROUND)
        return Feature("edge", position, outline, length, None, float(radius), centre, is_round)

    def face(self, item: int, patch: int, matrix: Floats) -> tuple[Floats, float]:
        """The outline and the area of the face that a patch of an item belongs to."""
        brep = self.body.brep.trimmed_part
        if isinstance(self.body.items[item], Face):
            area = Model([self.body.shapes[item]]).transformed(matrix).area
            faces, segments = brep.face_item == item, np.zeros(len(self._beside), bool)
        else:
            own = self.patch_face == self.patch_face[patch]
            sets = (s.control[own[s.ids]] for s in self.body.patch_sets)
            area = integrate_size([control @ matrix.T for control in sets if len(control)])
            faces = own[brep.face_first_patch]
            segments = np.asarray(np.append(own, False)[self._beside].any(axis=1))
        stated = np.isin(self._stated, brep.coedge_edge[faces[brep.coedge_face]])
        rows = np.flatnonzero(np.append(stated, segments)[self._piece])
        return self._polylines(rows, matrix), area

    def _length(self, spans: Ints, matrix: Floats) -> float:
        """By Gauss's rule, on intervals that are halved until two rules agree.

        A heavy weight can hide all the speed between the nodes, so the chord is a check as well.
        """
        piece, start, total, tolerance = self._piece[spans], self._t[spans, 0], 0.0, 0.0
        (few, few_weights), (many, many_weights) = gauss_rule(8), gauss_rule(16)
        shares = np.concatenate([few, many, (0, 1)])
        for width in 0.5 ** np.arange(_MAX_HALVINGS):
            along = self._along(piece[:, None], start[:, None] + width * shares) @ matrix[:3, :3].T
            speeds, chord = width * norm(along[1]), norm(along[0, :, -1] - along[0, :, -2])
            rough, fine = speeds[:, :8] @ few_weights, speeds[:, 8:-2] @ many_weights
            tolerance = tolerance or _LENGTH_ERROR * np.maximum(fine, chord).sum()
            unsure = np.maximum(abs(fine - rough), chord - fine) > tolerance
            total += fine[~unsure].sum()
            if not 0 < unsure.sum() <= _MOST_INTERVALS * len(spans):
                break
            piece = np.tile(piece[unsure], 2)
            start = np.append(start[unsure], start[unsure] + width / 2)
        if unsure.any():
            warn(["an edge's length did not settle, and may be wrong"], self.body.name)
        return float(total + np.maximum(fine, chord)[unsure].sum())

    def _polylines(self, spans: Ints, matrix: Floats) -> Floats:
        steps = np.linspace(0, 1, int(np.clip(_OUTLINE_POINTS // max(len(spans), 1), 3, 49)))
        return _placed(self._along(self._piece[spans, None], self._t[spans, :1] + steps)[0], matrix)

    def is_on_solid(self, patch: int) -> bool:
        brep = self.body.brep
        return bool(brep.shell_closed[brep.face_shell[brep.patch_face[patch]]])


def _apexes(body: Model) -> tuple[Floats, Ints]:
    """The points that edges have collapsed to, such as a cone's tip, and their items."""
    brep = body.brep
    edges = np.flatnonzero(brep.edge_collapsed)
    items = brep.face_item[brep.faces_of(brep.edge_coedge[edges])]
    return brep.vertices[brep.edge_vertices[edges, 0]], items


def _segments(body: Model) -> tuple[list[Floats], Ints, Ints, Ints, Ints]:
    """The borders and creases of whole patches, and the segments of curves.

    Gives their control points (1, p+1, 4), items and end vertices; each patch's face; and the
    two patches beside each segment, or -1 for a curve's.
    """
    controls: list[Floats] = []
    items, ends = [np.empty(0, int)], [np.empty((0, 2), int)]
    vertices, beside = 0, [np.empty((0, 2), int)]
    faces: Ints = np.arange(body.patch_count)
    if not body.unsewn.patch_trimmed.all():
        topology, by_sides = body.topology, body.sewn_by_sides
        angles = by_sides.on_sides(edge_continuity(by_sides).angle, np.nan).ravel()
        smooth = (topology.uses == 2) & (angles[topology.owner] < _SMOOTH)
        edge, sides = topology.edge.ravel(), np.arange(4 * body.patch_count)
        inner = sides[smooth[edge] & ~topology.collapsed[edge]]
        faces = connected_components(body.patch_count, inner // 4, topology.owner[edge[inner]] // 4)
        sharp = (topology.owner[edge] == sides) & ~(smooth | topology.collapsed)[edge]
        sharp = sharp.reshape(-1, 4) & ~topology.in_faces[:, None]
        last_patch = np.zeros(len(smooth), int)
        np.maximum.at(last_patch, edge, sides // 4)
        first_patch = np.full(len(smooth), body.patch_count)
        np.minimum.at(first_patch, edge, sides // 4)
        for patches in body.patch_sets:
            for side, rims in enumerate(patch_sides(patches.control)):
                rows = np.flatnonzero(sharp[patches.ids, side])
                controls += list(rims[rows, None])
                items.append(patches.source[rows])
                edges = topology.edge[patches.ids[rows], side]
                beside.append(np.column_stack([first_patch[edges], last_patch[edges]]))
                ends.append(topology.corner[patches.ids[rows]][:, SIDE_CORNERS[side]])
        vertices = int(topology.corner.max()) + 1
    for segments in body.segment_sets:
        control, source = segments.control, segments.source
        following = np.arange(1, len(source) + 1)
        last = np.flatnonzero(np.append(source[1:] != source[:-1], True))
        following[last] = np.append(0, last[:-1] + 1)
        start, end = cartesian(control[:, 0]), cartesian(control[:, -1])
        apart = norm(start[following] - end) > _STRAIGHT * norm(end - start) + ROUNDING * norm(end)
        own = np.arange(len(source))
        controls += list(control[:, None])
        items.append(source)
        beside.append(np.full((len(source), 2), -1))
        ends.append(vertices + np.stack([own, np.where(apart, own + len(own), following)], axis=1))
        vertices += 2 * len(own)
    return controls, np.concatenate(items), np.concatenate(ends), faces, np.concatenate(beside)


def _fit_circles(points: Floats) -> tuple[Bools, Floats, Floats, Floats]:
    """For sets of points (n, k, 3): whether they are straight; and the nearest circle's centre,
    radius and largest error, as a share of the radius.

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
    # A gentle bend is close to many circles, so the error is held against its depth as well.
    scale = np.minimum(radius, 4 * np.ptp(local[..., 1], axis=1))
    centres = mean[:, 0] + (centre[:, None] @ axes[:, :2])[:, 0]
    return straight, centres, radius, np.where(straight, np.inf, safe_divide(error, scale))


def _across(a: Floats, b: Floats) -> Floats:
    """The multiple of b that is nearest to a, as seen along z."""
    return safe_divide((a[..., :2] * b[..., :2]).sum(axis=-1), (b[..., :2] ** 2).sum(axis=-1))


def _placed(points: Floats, matrix: Floats) -> Floats:
    return np.asarray(points @ matrix[:3, :3].T + matrix[:3, 3])
