"""STEP's edges and loops as records, with each edge and each vertex made once and then shared."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from renderer.brep.coedges import part_of_chain
from renderer.formats.cad import nurbs
from renderer.formats.cad.records import (
    Conic,
    CurveRecord,
    EdgeRecord,
    GeometryError,
    SplineCurve,
    Vector,
    arc_breaks,
    line_record,
)
from renderer.formats.step.reading.geometry import curves
from renderer.formats.step.reading.geometry.entities import (
    MAX_DEPTH,
    Entities,
    cross,
    dot,
    subtract,
)
from renderer.formats.step.reading.parser import BAD_ATTRIBUTES

# An arc that is within this many radians of no turn at all, or of a full one, could be either.
_AMBIGUOUS_SWEEP = 1e-4
# Two cuts of an edge that are within this fraction of a Bézier segment are one cut.
_SAME_CUT = 1e-6


class Coedge(NamedTuple):
    edge: EdgeRecord
    reversed: bool

    @property
    def start(self) -> Vector:
        return self.edge.vertices[self.reversed]

    @property
    def end(self) -> Vector:
        return self.edge.vertices[not self.reversed]


Loop = list[Coedge]
EdgeIds = list[tuple[int, bool]]  # a loop's EDGE_CURVEs, each with whether it is run backwards


def reverse_loop(loop: Loop) -> Loop:
    return [Coedge(edge, not backward) for edge, backward in reversed(loop)]


class EdgeReader:
    """Converts edges in batches. `prepare` must see a loop before `loop` is asked for it."""

    def __init__(self, entities: Entities) -> None:
        self._entities = entities
        self._vertices: dict[int, Vector] = {}
        # By EDGE_CURVE: its record and direction, why it failed, or None if it is only a point.
        self._edges: dict[int, Coedge | Exception | None] = {}
        self._polygon_edges: dict[tuple[Vector, Vector], Coedge] = {}
        self._polygon_points: dict[Vector, Vector] = {}

    def vertex(self, entity: int) -> Vector:
        if entity not in self._vertices:
            values = self._entities.get(entity, ("VERTEX_POINT",))[1]
            self._vertices[entity] = self._entities.point(values[1])
        return self._vertices[entity]

    def edge_ids(self, edges: Iterable[int]) -> EdgeIds:
        """Resolve ORIENTED_EDGEs to the edges that they use."""
        resolved, get = [], self._entities.get
        for entity in edges:
            backward = False
            for _ in range(MAX_DEPTH):
                kind, values = get(entity, ("ORIENTED_EDGE", "EDGE_CURVE"))
                if kind != "ORIENTED_EDGE":
                    break
                entity, backward = values[3], backward == bool(values[4])
            if kind != "EDGE_CURVE":
                raise self._entities.unsupported(entity)
            resolved.append((entity, backward))
        return resolved

    def prepare(self, loops: Sequence[EdgeIds]) -> None:
        """Convert the edges of these loops."""
        rings = {edge for loop in loops for edge in _edges_that_close_alone(loop)}
        splines: dict[int, tuple[SplineCurve, tuple[Vector, Vector], bool]] = {}
        for entity in {entity: None for loop in loops for entity, _ in loop}:
            if entity in self._edges:
                continue
            try:
                _, values = self._entities.get(entity, ("EDGE_CURVE",))
                _, first, last, geometry, same_sense = values
                basis, backward = curves.read_basis(self._entities, geometry)
                backward = backward == bool(same_sense)
                start, end = self.vertex(first), self.vertex(last)
                ends = (end, start) if backward else (start, end)
                if isinstance(basis, SplineCurve):
                    splines[entity] = basis, ends, backward
                elif curve := _analytic_edge(basis, *ends, entity in rings):
                    self._edges[entity] = Coedge(EdgeRecord(curve, ends), backward)
                else:
                    self._edges[entity] = None
            except BAD_ATTRIBUTES as error:
                self._edges[entity] = error
        self._trim_splines(list(splines.items()))
        for loop in loops:
            self._drop_false_circles(loop)

    def _trim_splines(
        self, splines: Sequence[tuple[int, tuple[SplineCurve, tuple[Vector, Vector], bool]]]
    ) -> None:
        """Cut B-splines at their vertices. One that fails is isolated by bisection."""
        try:
            trimmed = curves.trim_splines([x[0] for _, x in splines], [x[1] for _, x in splines])
        except BAD_ATTRIBUTES as error:
            if len(splines) > 1:
                self._trim_splines(splines[: len(splines) // 2])
                self._trim_splines(splines[len(splines) // 2 :])
                return
            ((entity, (_, ends, backward)),) = splines
            self._edges[entity] = error
            if isinstance(error, GeometryError):  # both vertices are at one point of the curve
                chord = EdgeRecord(line_record(*ends), ends)
                self._edges[entity] = Coedge(chord, backward) if ends[0] != ends[1] else None
            return
        for (entity, (_, ends, backward)), (curve, swapped) in zip(splines, trimmed, strict=True):
            edge = EdgeRecord(curve, (ends[1], ends[0]) if swapped else ends)
            is_point = len(set(map(tuple, curve.points))) == 1
            self._edges[entity] = None if is_point else Coedge(edge, backward != swapped)

    def _drop_false_circles(self, loop: EdgeIds) -> None:
        """Drop the arcs of no length, which look like full circles because they have one vertex.

        Such an arc is recognised because another arc of the loop lies on the same circle.
        """
        arcs = {
            entity: coedge.edge
            for entity, _ in loop
            if isinstance(coedge := self._edges[entity], Coedge)
            and isinstance(coedge.edge.curve, Conic)
        }
        for entity, edge in arcs.items():
            if edge.vertices[0] is edge.vertices[1] and any(
                other.vertices[0] is not other.vertices[1] and _same_circle(edge.curve, other.curve)
                for other in arcs.values()
            ):
                self._edges[entity] = None

    def loop(self, ids: EdgeIds) -> Loop:
        """Return a prepared loop's coedges, end to end."""
        loop = []
        for entity, backward in ids:
            if isinstance(found := self._edges[entity], Exception):
                raise found
            if found:
                loop.append(Coedge(found.edge, found.reversed != backward))
        return order_loop(loop)

    def polygon(self, corners: Iterable[Vector]) -> Loop:
        """Return a loop of straight edges. Polygons with the same corners share them."""
        points = [self._polygon_points.setdefault(corner, corner) for corner in corners]
        loop = []
        for start, end in pairwise([*points, points[0]]):
            if start is not end:
                if (start, end) not in self._polygon_edges:
                    edge = EdgeRecord(line_record(start, end), (start, end))
                    self._polygon_edges[start, end] = Coedge(edge, False)
                    self._polygon_edges[end, start] = Coedge(edge, True)
                loop.append(self._polygon_edges[start, end])
        return loop


def _edges_that_close_alone(loop: EdgeIds) -> list[int]:
    """Return the edges that are a whole loop, or that lie between the two sides of a seam."""
    edges = [entity for entity, _ in loop]
    if len(edges) == 2:
        return []
    return [x for k, x in enumerate(edges) if edges[k - 1] == edges[(k + 1) % len(edges)]]


def _analytic_edge(
    basis: curves.Unbounded, start: Vector, end: Vector, is_ring: bool
) -> CurveRecord | None:
    """Return the part of a line or a conic between two vertices, or None if it is a point."""
    first, last = basis.parameter(start), basis.parameter(end)
    if not isinstance(basis, curves.Ellipse):
        if first == last:
            return line_record(start, end) if start != end else None
        return basis.between(first, last)
    if not basis.a * basis.b:
        return None
    if abs(math.remainder(last - first, math.tau)) > _AMBIGUOUS_SWEEP:
        return curves.between(basis, first, last)
    if start is end or is_ring:
        return basis.between(first, first + math.tau)
    return line_record(start, end) if start != end else None


def _same_circle(a: CurveRecord, b: CurveRecord) -> bool:
    assert isinstance(a, Conic) and isinstance(b, Conic)
    radius, normal = math.hypot(*a.x), cross(a.x, a.y)
    gaps = math.dist(a.center, b.center), abs(radius - math.hypot(*b.x))
    tilt = math.hypot(dot(normal, b.x), dot(normal, b.y)) / radius**2
    return max(*gaps, tilt) <= _AMBIGUOUS_SWEEP * radius


def order_loop(loop: Loop) -> Loop:
    """Return the coedges end to end. Some exporters list them in another order or direction."""
    if all(a.end is b.start or a.end == b.start for a, b in pairwise([*loop, *loop[:1]])):
        return loop
    ordered, left = [loop[0]], loop[1:]
    tips = np.array([(coedge.start, coedge.end) for coedge in left]).reshape(-1, 2, 3)
    # Of two equally near candidates, the earlier wins, and so does one that needs no reversing.
    bias = curves.SAME_POINT * np.ptp(tips, axis=(0, 1)).max() * np.array([0, 1]) if left else 0
    for _ in left:
        gaps = np.linalg.norm(tips - ordered[-1].end, axis=2) + bias
        index, backward = divmod(int(gaps.argmin()), 2)
        ordered.append(Coedge(left[index].edge, left[index].reversed != bool(backward)))
        tips[index] = np.inf
    return ordered


class EdgeCuts:
    """Cuts that faces need in their edges. Every face that uses an edge gets the same parts."""

    def __init__(self) -> None:
        self._requests: dict[int, list[float]] = defaultdict(list)
        self._parts: dict[int, list[EdgeRecord]] = {}

    def __bool__(self) -> bool:
        return bool(self._requests)

    def request(self, edge: EdgeRecord, t: float) -> None:
        """Ask for a cut at t, where the edge's Bézier segment k covers k to k + 1."""
        self._requests[id(edge)].append(t)

    def affects(self, loops: Sequence[Loop]) -> bool:
        return any(id(edge) in self._requests for loop in loops for edge, _ in loop)

    def apply(self, loop: Loop) -> Loop:
        result = []
        for edge, backward in loop:
            if id(edge) in self._requests and id(edge) not in self._parts:
                self._parts[id(edge)] = _split_edge(edge, self._requests[id(edge)])
            parts = [Coedge(part, False) for part in self._parts.get(id(edge), [edge])]
            result += reverse_loop(parts) if backward else parts
        return result


def _split_edge(edge: EdgeRecord, parameters: list[float]) -> list[EdgeRecord]:
    pool, cuts = nurbs.curve_pool([edge.curve]), [0.0]
    segments = pool[0]
    for t in sorted(parameters):
        if cuts[-1] + _SAME_CUT < t < len(segments) - _SAME_CUT:
            cuts.append(t)
    inner = pool.points(np.zeros(len(cuts) - 1, int), np.array(cuts[1:])).tolist()
    vertices = [edge.vertices[0], *((x, y, z) for x, y, z in inner), edge.vertices[1]]
    parts: list[CurveRecord]
    if isinstance(arc := edge.curve, Conic):
        start, end = arc.breaks[0], arc.breaks[-1]
        angles = [start + (_angle_on(arc, point) - start) % math.tau for point in inner]
        parts = [arc._replace(breaks=arc_breaks(*x)) for x in pairwise([start, *angles, end])]
    else:
        spans = pairwise([*cuts, len(segments)])
        parts = [curves.spline_of_segments(part_of_chain(segments, *span)) for span in spans]
    return [EdgeRecord(*pair) for pair in zip(parts, pairwise(vertices), strict=True)]


def _angle_on(arc: Conic, point: Sequence[float]) -> float:
    """Return the parameter, between −π and π, of a point on an arc's ellipse."""
    offset = subtract(point, arc.center)
    return math.atan2(
        dot(offset, arc.y) / dot(arc.y, arc.y), dot(offset, arc.x) / dot(arc.x, arc.x)
    )
