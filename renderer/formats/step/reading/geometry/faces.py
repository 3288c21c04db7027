"""From STEP's face entities to face records, in batches.

Each face is converted from its surface and its loops of edges in space. A face may find that one
of its edges must be split, at a seam or at a pole. The splits of all faces are then made together,
so that neighbours still share their edges, and the faces that they affect are converted again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise

import numpy as np

from renderer.formats.cad import nurbs
from renderer.formats.cad.domains import parameter_ranges
from renderer.formats.cad.records import (
    UV,
    CurveRecord,
    EdgeRecord,
    FaceRecord,
    GeometryError,
    PointsRecord,
    Vector,
)
from renderer.formats.step.reading.geometry import curves, loops, seams
from renderer.formats.step.reading.geometry.bounded import read_bounded_surface
from renderer.formats.step.reading.geometry.charts import Chart, SplineChart, invert_on_splines
from renderer.formats.step.reading.geometry.edges import (
    EdgeCuts,
    EdgeIds,
    EdgeReader,
    Loop,
    reverse_loop,
)
from renderer.formats.step.reading.geometry.entities import MAX_DEPTH, Entities, Frame
from renderer.formats.step.reading.geometry.planar import needs_samples, planar_face, plane_through
from renderer.formats.step.reading.geometry.sampling import EdgeSamples, sample_edges
from renderer.formats.step.reading.geometry.surfaces import read_surface
from renderer.formats.step.reading.meshes import read_coordinates
from renderer.formats.step.reading.parser import BAD_ATTRIBUTES, StepFile
from renderer.support.arrays import Floats

_FACE_KINDS = ("ORIENTED_FACE", "FACE_SURFACE", "FACE")
# A face splits its edges at poles, then at one seam, and on a torus at the other seam.
_MOST_ROUNDS = 5
# A point is at a pole if it is within this fraction of the face's size from it.
_AT_POLE = 1e-4
# An edge is sampled this many times as densely if one step covers over this fraction of a period,
# as it does close to a pole.
_REFINEMENT = 16
_LONGEST_STEP = 0.2


@dataclass(eq=False)
class _Face:
    """A face while it is being converted."""

    surface_entity: int | None = None
    flipped: bool = False
    # Loops have the face on their left, seen from the side of the surface's normal. Those made of
    # EDGE_CURVEs are first listed by id, so that the edges of all faces are converted together.
    edge_loops: list[EdgeIds] = field(default_factory=list)
    lone_vertices: list[Vector] = field(default_factory=list)
    loops: list[Loop] = field(default_factory=list)
    surface: Frame | Chart | None = None
    window: seams.Window | None = None
    result: FaceRecord | Exception | None = None


class GeometryReader:
    """Reads the geometry of one unit context. Its faces share their edges and vertices."""

    def __init__(self, file: StepFile, length_scale: float, angle_scale: float) -> None:
        """The scales turn the file's units into millimetres and radians."""
        self._entities = Entities(file, length_scale, angle_scale)
        self._edges, self._samples = EdgeReader(self._entities), EdgeSamples()
        self.inexact = self._entities.inexact  # the kinds of geometry that were approximated

    def read_points(self, entity: int) -> PointsRecord:
        """Return a point, a vertex or a tessellated set of points."""
        entities = self._entities
        kind, values = entities.get(entity, ("VERTEX_POINT",))
        if kind == "VERTEX_POINT":
            entity = values[1]
        kind, values = entities.get(entity, ("CARTESIAN_POINT",))
        if kind == "CARTESIAN_POINT":
            return PointsRecord([entities.point(entity)])
        if kind not in ("TESSELLATED_POINT_SET", "TESSELLATED_VERTEX"):
            raise GeometryError(f"{kind:.100} is not supported")
        numbers = values[-1] if kind == "TESSELLATED_POINT_SET" else [values[-1]]
        positions = read_coordinates(entities.file, values[1], numbers, entities.length_scale)
        return PointsRecord(positions)

    def read_curves(self, entity: int) -> list[CurveRecord]:
        """Return the pieces of a free curve or an edge."""
        if self._entities.get(entity, ("EDGE_CURVE",))[0] not in ("EDGE_CURVE", "ORIENTED_EDGE"):
            return [curve for curve, _ in curves.read_bounded(self._entities, entity)]
        ids = self._edges.edge_ids([entity])
        self._edges.prepare([ids])
        return [edge.curve for edge, _ in self._edges.loop(ids)]

    def read_faces(self, entities: Sequence[int]) -> list[FaceRecord | Exception]:
        """Return each face or bounded surface as a record, or else what went wrong with it."""
        faces = [_Face() for _ in entities]
        for face, entity in zip(faces, entities, strict=True):
            try:
                self._read_bounds(face, entity)
            except BAD_ATTRIBUTES as error:
                face.result = error
        self._edges.prepare([ids for face in faces for ids in face.edge_loops])
        for face in _unfinished(faces):
            try:
                face.loops += filter(None, map(self._edges.loop, face.edge_loops))
            except BAD_ATTRIBUTES as error:
                face.result = error

        for _ in range(_MOST_ROUNDS):
            cuts = EdgeCuts()
            self._convert(_unfinished(faces), cuts)
            if not cuts:
                break
            for face in faces:
                if not isinstance(face.result, Exception) and cuts.affects(face.loops):
                    face.loops, face.result = [cuts.apply(loop) for loop in face.loops], None
        return [face.result or GeometryError("its seam cannot be found") for face in faces]

    def _read_bounds(self, face: _Face, entity: int) -> None:
        """Read a face's own attributes and its bounds."""
        get = self._entities.get
        for _ in range(MAX_DEPTH):
            kind, values = get(entity, _FACE_KINDS)
            if kind != "ORIENTED_FACE":
                break
            entity, face.flipped = values[2], face.flipped == bool(values[3])
        if kind not in ("ADVANCED_FACE", "FACE_SURFACE", "FACE"):
            face.surface, face.loops, flipped = read_bounded_surface(self._entities, entity)
            face.flipped ^= flipped
            return
        same_sense = kind == "FACE" or bool(values[3])
        face.surface_entity = None if kind == "FACE" else values[2]
        face.flipped ^= not same_sense
        for bound in values[1]:
            _, loop, orientation = get(bound, ("FACE_BOUND",))[1]
            kind, (_, members) = get(loop, ("PATH", "POLY_LOOP", "VERTEX_LOOP"))
            backward = bool(orientation) != same_sense
            if kind == "VERTEX_LOOP":
                face.lone_vertices.append(self._edges.vertex(members))
            elif kind == "POLY_LOOP":
                corners = map(self._entities.point, members[::-1] if backward else members)
                face.loops += filter(None, [self._edges.polygon(corners)])
            else:
                ids = self._edges.edge_ids(members)
                face.edge_loops.append(
                    [(k, not back) for k, back in ids[::-1]] if backward else ids
                )

    def _convert(self, faces: list[_Face], cuts: EdgeCuts) -> None:
        """Give each face its result, unless it first needs some of `cuts`."""
        kinds = self._entities.file.kinds
        self._samples.add(
            edge
            for face in faces
            for is_planar in [kinds.get(face.surface_entity or 0) == "PLANE"]
            for loop in face.loops
            for edge, _ in loop
            if not is_planar or needs_samples(edge)
        )
        on_splines: list[tuple[_Face, SplineChart, Floats]] = []
        for face in faces:
            try:
                surface = face.surface = face.surface or self._read_surface(face)
                if isinstance(surface, Frame):
                    face.result = planar_face(surface, face.loops, face.flipped, self._samples)
                elif isinstance(surface, SplineChart):
                    on_splines.append((face, surface, np.reshape(self._points(face), (-1, 3))))
                else:
                    self._convert_curved(face, surface, surface.invert(self._points(face)), cuts)
            except BAD_ATTRIBUTES as error:
                face.result = error
        inverted = invert_on_splines([x[1] for x in on_splines], [x[2] for x in on_splines])
        for (face, chart, _), uvs in zip(on_splines, inverted, strict=True):
            try:
                self._convert_curved(face, chart, uvs, cuts)
            except BAD_ATTRIBUTES as error:
                face.result = error

    def _points(self, face: _Face) -> list[Vector]:
        """Return the samples of the face's edges, in the order of its coedges."""
        return [point for loop in face.loops for edge, _ in loop for point in self._samples[edge]]

    def _read_surface(self, face: _Face) -> Frame | Chart:
        if face.surface_entity is None:
            return plane_through(face.loops)
        points: Floats = np.empty((0, 3))
        # A plane and a cylinder do not depend on where the face lies on them.
        kind = self._entities.file.kinds.get(face.surface_entity)
        if kind not in ("PLANE", "CYLINDRICAL_SURFACE"):
            points = np.reshape(self._points(face) + face.lone_vertices, (-1, 3))
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            surface, opposite = read_surface(self._entities, face.surface_entity, points)
        if opposite:
            face.flipped, face.loops = not face.flipped, [reverse_loop(x) for x in face.loops]
        return surface

    def _convert_curved(self, face: _Face, chart: Chart, uvs: list[UV], cuts: EdgeCuts) -> None:
        """Give a curved face its result, unless it first needs some of `cuts`.

        `uvs` are the parameters of `_points(face)`.
        """
        rings = self._lay_out_loops(face, chart, uvs, cuts)
        if rings is None:
            return
        if fitted := loops.fit_in_domain(chart, rings):
            traces = [ring.traces for ring in fitted]
        else:
            encloses_area = any(any(ring.turns) or ring.area for ring in rings)
            if rings and not encloses_area and not chart.has_complement:
                raise GeometryError("it has no area")
            face.window = face.window or seams.choose_window(chart, rings)
            crossings = list(seams.find_seam_crossings(chart, rings, face.window))
            for edge, t in crossings:
                cuts.request(edge, t)
            if crossings:
                return
            traces = seams.close_along_border(chart, rings, face.window)
        records = [[trace.record() for trace in loop] for loop in traces]
        periods = [period or math.inf for period in chart.periods]
        u, v = parameter_ranges([x for loop in records for x in loop], chart.limits, periods)
        face.result = FaceRecord(chart.record(u, v), records, face.flipped, chart.analytic)

    def _lay_out_loops(
        self, face: _Face, chart: Chart, uvs: list[UV], cuts: EdgeCuts
    ) -> list[loops.Ring] | None:
        """Return the face's loops in (u, v), or None if an edge must first be cut at a pole."""
        reach = _AT_POLE * _size(self._points(face)) if chart.poles else 0.0
        rings, remaining, needs_cuts = [], iter(uvs), False
        for loop in face.loops:
            arcs = []
            for coedge in loop:
                points = self._samples[coedge.edge]
                own = list(islice(remaining, len(points)))
                arc = loops.trace_coedge(chart, coedge, own, points, reach)
                if _needs_closer_look(chart, arc.trace.uvs, points, reach):
                    needs_cuts |= _cut_at_poles(chart, coedge.edge, reach, cuts)
                    (points,) = sample_edges([coedge.edge], _REFINEMENT)
                    arc = loops.trace_coedge(chart, coedge, chart.invert(points), points, reach)
                arcs.append(arc)
            rings.append(loops.lay_out(chart, arcs))
        if needs_cuts:
            return None
        poles = [loops.pole_at(chart, vertex, reach) for vertex in face.lone_vertices]
        return loops.orient_rings(chart, rings, [pole for pole in poles if pole])


def _unfinished(faces: Sequence[_Face]) -> list[_Face]:
    return [face for face in faces if face.result is None]


def _size(points: Sequence[Vector]) -> float:
    return max((math.dist(point, points[0]) for point in points), default=0.0)


def _needs_closer_look(chart: Chart, uvs: list[UV], points: list[Vector], reach: float) -> bool:
    """Whether an edge may pass through or near a pole, where its samples are too far apart."""
    for axis, period in enumerate(chart.periods):
        if period and any(
            abs(a[axis] - b[axis]) > _LONGEST_STEP * period for a, b in pairwise(uvs)
        ):
            return True
    return bool(chart.poles) and any(loops.pole_at(chart, point, reach) for point in points[1:-1])


def _cut_at_poles(chart: Chart, edge: EdgeRecord, reach: float, cuts: EdgeCuts) -> bool:
    """Request a cut wherever the edge passes through a pole, and return whether it does."""
    inner = [
        pole.point
        for pole in chart.poles
        if min(math.dist(pole.point, vertex) for vertex in edge.vertices) > 2 * reach
    ]
    if not inner:
        return False
    pool = nurbs.curve_pool([edge.curve])
    parameters, gaps = curves.project_points(pool, np.zeros(len(inner), int), np.array(inner))
    for t in parameters[gaps <= reach / 2].tolist():
        cuts.request(edge, t)
    return bool((gaps <= reach / 2).any())
