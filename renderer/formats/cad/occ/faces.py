"""Converts OpenCascade's faces to records: a surface, and ordered loops with sampled pcurves.

OpenCascade stores a wire's edges in any order, and may omit poles and seams. This module chains the
edges into loops and closes each loop in (u, v). If the loops still enclose no region, a copy of the
face is repaired by OpenCascade's shape healing.
"""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

from OCP.BRep import BRep_Tool
from OCP.BRepBuilderAPI import BRepBuilderAPI_Copy, BRepBuilderAPI_MakeFace
from OCP.BRepLib import BRepLib
from OCP.BRepTools import BRepTools
from OCP.Geom import Geom_Plane
from OCP.Geom2d import Geom2d_Line
from OCP.ShapeFix import ShapeFix_Face
from OCP.TopExp import TopExp
from OCP.TopLoc import TopLoc_Location

from renderer.formats.cad.domains import (
    NoAreaError,
    UnboundedError,
    parameter_ranges,
    sample_ranges,
)
from renderer.formats.cad.occ import geometry
from renderer.formats.cad.occ.shapes import (
    EDGE,
    FACE,
    FORWARD,
    REVERSED,
    WIRE,
    as_edge,
    as_face,
    children,
    descendants,
)
from renderer.formats.cad.records import (
    UV,
    CoedgeRecord,
    Conic,
    CurveRecord,
    EdgeRecord,
    FaceRecord,
    GeometryError,
    MeshRecord,
    Range,
    Vector,
    pcurve_sample_parameters,
)

# Consecutive pcurves have a gap if their ends are further apart than this fraction of the face's
# extent in u or v. The value is empirical.
MAX_GAP = 0.05
# An open chain is continued by another that starts within this fraction of the chain's own gap.
_CONTINUES = 0.01
# Loops enclose nothing if their area is below this fraction of the face's rectangle in (u, v).
_NO_AREA = 1e-8


class _Edge(NamedTuple):
    record: EdgeRecord | None
    vertices: tuple[int, int]
    span: Range


class _Coedge(NamedTuple):
    """A coedge, with its vertices and its ends in the direction of its loop."""

    record: CoedgeRecord
    vertices: tuple[int, int]
    start: UV
    end: UV


class FaceReader:
    """Reads the faces of one model, and each of their edges once."""

    def __init__(self) -> None:
        self.inexact: set[str] = set()  # the kinds of geometry that are only approximated
        # A shape's hash mixes its address and its location into 64 bits, and ignores orientation.
        self._edges: dict[int, _Edge] = {}
        self._points: dict[int, Vector] = {}  # of the vertices
        self._alive: list[Any] = []  # keeps shapes alive, so that their hashes stay unique

    def read_face(self, shape: Any) -> list[FaceRecord | MeshRecord]:
        """Return the records of a face. There can be several if healing splits the face."""
        flipped = shape.Orientation() == REVERSED
        face = as_face(shape.Oriented(FORWARD))
        if (surface := BRep_Tool.Surface_s(face)) is None:
            return [self._read_mesh(face, flipped)]
        try:
            return [self._read_face(face, surface, flipped)]
        except UnboundedError as fault:
            is_untrimmed = not face.NbChildren() or (
                isinstance(fault, NoAreaError) and _is_only_seam(face, surface)
            )
            healed = _make_untrimmed_face(surface) if is_untrimmed else _heal_face(face)
            self._alive.append(healed)
            parts = [as_face(part.Oriented(FORWARD)) for part in descendants(healed, FACE)]
            return [self._read_face(part, BRep_Tool.Surface_s(part), flipped) for part in parts]

    def read_curve(self, shape: Any) -> CurveRecord | None:
        """Return an edge's curve in space, or None if the edge is only a point."""
        record = self._read_edge(as_edge(shape)).record
        return record.curve if record else None

    def _read_edge(self, edge: Any) -> _Edge:
        if known := self._edges.get(key := hash(edge)):
            return known
        ends = TopExp.FirstVertex_s(edge), TopExp.LastVertex_s(edge)
        record, span = None, (0.0, 1.0)
        if not BRep_Tool.Degenerated_s(edge):
            if (curve := BRep_Tool.Curve_s(edge, 0.0, 0.0)) is None:
                BRepLib.BuildCurve3d_s(edge)
                curve = BRep_Tool.Curve_s(edge, 0.0, 0.0)
            start, end = BRep_Tool.Range_s(edge)
            if curve is not None and start != end:
                if scaling := _find_scaling(edge):  # the curve is scaled, but not its range
                    start, end = (curve.TransformedParameter(t, scaling) for t in (start, end))
                exact, span = geometry.curve_record(curve, start, end, self.inexact), (start, end)
                points = (
                    self._vertex_point(ends[0], curve, start),
                    self._vertex_point(ends[1], curve, end),
                )
                record = EdgeRecord(exact, points)
        self._edges[key] = _Edge(record, (hash(ends[0]), hash(ends[1])), span)
        return self._edges[key]

    def _vertex_point(self, vertex: Any, curve: Any, t: float) -> Vector:
        """Return a vertex's point, as one object for all its edges.

        If the vertex is null, return the curve's point at t.
        """
        point: Vector
        if vertex.IsNull():
            point = curve.Value(t).Coord()
        elif (key := hash(vertex)) in self._points:
            point = self._points[key]
        else:
            point = self._points[key] = BRep_Tool.Pnt_s(vertex).Coord()
        return point

    def _read_face(self, face: Any, surface: Any, flipped: bool) -> FaceRecord:
        basis, scaling = geometry.basis_surface(surface), _find_scaling(face)
        is_planar = type(basis) is Geom_Plane
        wires = [
            [
                coedge
                for edge in children(wire)
                if (coedge := self._read_coedge(edge, None if is_planar else face))
            ]
            for wire in children(face)
            if wire.ShapeType() == WIRE
        ]
        if scaling and not is_planar:  # the surface is scaled, but not the pcurves on it
            change = basis.ParametricTransformation(scaling)
            factors = change.Value(1, 1), change.Value(2, 2)
            wires = [[_scale_coedge(coedge, factors) for coedge in wire] for wire in wires]
        loops = [loop for wire in wires for loop in _chain_loops(wire)]
        if not loops:
            raise UnboundedError("it has no boundary")
        if is_planar:
            return FaceRecord(
                geometry.plane_record(basis), [_records(loop) for loop in loops], flipped
            )
        loops = _remove_duplicate_loops(_join_open_chains(loops))
        u, v = _parameter_ranges([coedge.record for loop in loops for coedge in loop], basis)
        closed = [_close_at_poles(loop, basis, u, v, face) for loop in loops]
        least_area = _NO_AREA * (u[1] - u[0]) * (v[1] - v[0])
        if len(loops) == 2 and abs(sum(map(_signed_area, closed))) < least_area:
            raise NoAreaError  # the outer loop ran clockwise, and OpenCascade took it for a hole
        record = geometry.surface_record(basis, u, v, self.inexact)
        return FaceRecord(record, closed, flipped, geometry.analytic_record(basis))

    def _read_coedge(self, shape: Any, face: Any) -> _Coedge | None:
        """Return an edge as a coedge, or None if it bounds nothing.

        The pcurve is sampled if `face` is given.
        """
        backward = (orientation := shape.Orientation()) == REVERSED
        if not backward and orientation != FORWARD:
            return None
        edge = as_edge(shape)
        record, vertices, span = self._read_edge(edge)
        if face is not None:
            samples = _sample_pcurve(edge, face, record.curve if record else None, span)
        elif record is None:
            return None
        else:
            samples = []
        coedge = CoedgeRecord(record, backward, samples)
        start, end = (samples[0], samples[-1]) if samples else ((0.0, 0.0), (0.0, 0.0))
        if backward:
            return _Coedge(coedge, vertices[::-1], end, start)
        return _Coedge(coedge, vertices, start, end)

    def _read_mesh(self, face: Any, flipped: bool) -> MeshRecord:
        """Return the stored triangulation of a face that has no surface."""
        location = TopLoc_Location()
        if (mesh := BRep_Tool.Triangulation_s(face, location)) is None:
            raise GeometryError("it has no surface")
        self.inexact.add("stored meshes")
        move = location.Transformation()
        vertices = [mesh.Node(k + 1).Transformed(move).Coord() for k in range(mesh.NbNodes())]
        corners = (mesh.Triangle(k + 1).Get() for k in range(mesh.NbTriangles()))
        return MeshRecord(vertices, [[k - 1 for k in c[:: -1 if flipped else 1]] for c in corners])


def _find_scaling(shape: Any) -> Any:
    """Return the transformation of a shape's location if it changes lengths, or else None."""
    if (location := shape.Location()).IsIdentity():
        return None
    transformation = location.Transformation()
    return None if abs(transformation.ScaleFactor()) == 1 else transformation


def _scale_coedge(coedge: _Coedge, factors: tuple[float, float]) -> _Coedge:
    """Return a coedge with its u and its v multiplied by these factors."""
    points = coedge.start, coedge.end, *coedge.record.pcurve_samples
    start, end, *samples = ((u * factors[0], v * factors[1]) for u, v in points)
    return _Coedge(coedge.record._replace(pcurve_samples=samples), coedge.vertices, start, end)


def _sample_pcurve(edge: Any, face: Any, curve: CurveRecord | None, span: Range) -> list[UV]:
    """Return points of the edge's pcurve on a face. `span` is the parameter range of `curve`."""
    if (pcurve := BRep_Tool.CurveOnSurface_s(edge, face, 0.0, 0.0)) is None:
        raise UnboundedError("one of its edges is not on its surface")
    start, end = BRep_Tool.Range_s(edge, face)
    at = pcurve.Value
    if curve is None or (type(pcurve) is Geom2d_Line and _has_uniform_breaks(curve)):
        return [at(start).Coord(), at(end).Coord()]
    scale = (end - start) / (span[1] - span[0])
    return [
        at(start + (t - span[0]) * scale).Coord() for t in pcurve_sample_parameters(curve.breaks)
    ]


def _chain_loops(coedges: list[_Coedge]) -> list[list[_Coedge]]:
    """Order a wire's coedges end to end, and return the loops that they form.

    Shared vertices determine the order. Where a vertex is met twice, as on a seam, the coedge that
    starts nearest in (u, v) comes next.
    """
    leaving = defaultdict(list)
    for coedge in coedges:
        leaving[coedge.vertices[0]].append(coedge)
    loops = []
    for first in coedges:
        if first not in leaving[first.vertices[0]]:
            continue
        loop = [first]
        leaving[first.vertices[0]].remove(first)
        while options := leaving[(last := loop[-1]).vertices[1]]:
            after = min(options, key=lambda coedge: math.dist(coedge.start, last.end))
            closes = last.vertices[1] == first.vertices[0]
            if closes and math.dist(first.start, last.end) < math.dist(after.start, last.end):
                break
            options.remove(after)
            loop.append(after)
        loops.append(loop)
    if all(loop[0].vertices[0] == loop[-1].vertices[1] for loop in loops):
        return loops
    return [coedges]  # the edges share no vertices, so keep the wire's own order


def _join_open_chains(chains: list[list[_Coedge]]) -> list[list[_Coedge]]:
    """Join the chains that do not close by themselves, but continue one another in (u, v).

    Shape healing can leave a hole across the seam of a torus as several wires.
    """

    def measure_gap(first: list[_Coedge], second: list[_Coedge]) -> float:
        return math.dist(first[-1].end, second[0].start)

    def is_open(chain: list[_Coedge]) -> bool:
        if chain[-1].vertices[1] == chain[0].vertices[0]:
            return False
        samples = (uv for coedge in chain for uv in coedge.record.pcurve_samples)
        size = max(math.dist(uv, chain[0].start) for uv in samples)
        return measure_gap(chain, chain) > MAX_GAP * size

    if len(waiting := [chain for chain in chains if is_open(chain)]) < 2:
        return chains
    loops = [chain for chain in chains if not is_open(chain)]
    while waiting:
        chain = waiting.pop(0)
        gaps = [measure_gap(chain, other) for other in waiting]
        if gaps and min(gaps) < _CONTINUES * measure_gap(chain, chain):
            waiting.insert(0, chain + waiting.pop(gaps.index(min(gaps))))
        else:
            loops.append(chain)
    return loops


def _remove_duplicate_loops(loops: list[list[_Coedge]]) -> list[list[_Coedge]]:
    """Keep one of each set of loops that have the same three or more corners.

    An IGES face that reaches an apex can arrive with its outer loop twice. Loops that merely touch
    may share one or two corners, so shorter loops are always kept.
    """
    found = {}
    for k, loop in enumerate(loops):
        corners = tuple(round(x, 6) for coedge in loop for x in coedge.start)
        found[corners if len(loop) > 2 else k] = loop
    return list(found.values())


def _records(loop: list[_Coedge]) -> list[CoedgeRecord]:
    return [coedge.record for coedge in loop]


def _parameter_ranges(records: list[CoedgeRecord], surface: Any) -> tuple[Range, Range]:
    """Return the ranges of u and v that the face needs, including a margin."""
    lows, highs = zip(*sample_ranges(records, 1), strict=True)
    limits = geometry.parameter_limits(surface, (min(lows) + max(highs)) / 2)
    periods = (
        surface.UPeriod() if surface.IsUPeriodic() else math.inf,
        surface.VPeriod() if surface.IsVPeriodic() else math.inf,
    )
    return parameter_ranges(records, limits, periods)


def _close_at_poles(
    loop: list[_Coedge], surface: Any, u: Range, v: Range, face: Any
) -> list[CoedgeRecord]:
    """Return the loop's records, with a coedge added wherever the loop jumps along a pole."""
    records = []
    for coedge, after in zip(loop, loop[1:] + loop[:1], strict=True):
        records.append(coedge.record)
        (u0, v0), (u1, v1) = coedge.end, after.start
        if abs(u1 - u0) > MAX_GAP * (u[1] - u[0]) or abs(v1 - v0) > MAX_GAP * (v[1] - v[0]):
            gap = surface.Value(u0, v0).Distance(surface.Value((u0 + u1) / 2, (v0 + v1) / 2))
            size = surface.Value(u[0], v[0]).Distance(surface.Value(sum(u) / 2, sum(v) / 2))
            if gap < 1e-6 * size:
                records.append(CoedgeRecord(None, False, (coedge.end, after.start)))
            elif gap > MAX_GAP * size + BRep_Tool.MaxTolerance_s(face, EDGE):
                raise UnboundedError("its boundary is not closed")
    return records


def _signed_area(loop: list[CoedgeRecord]) -> float:
    """Return the area that the sampled pcurves enclose in (u, v). It is negative for a hole."""
    points = [
        uv for record in loop for uv in record.pcurve_samples[:: -1 if record.reversed else 1]
    ]
    return sum(a[0] * b[1] - a[1] * b[0] for a, b in pairwise([*points, points[0]])) / 2


def _is_only_seam(face: Any, surface: Any) -> bool:
    """Whether edges that enclose nothing only cut a closed surface open, as a sphere's may."""
    u0, u1, v0, v1 = surface.Bounds()
    a0, a1, b0, b1 = BRepTools.UVBounds_s(face)
    along_v = surface.IsUClosed() and math.isclose(b1 - b0, v1 - v0, rel_tol=1e-6)
    return bool(along_v or (surface.IsVClosed() and math.isclose(a1 - a0, u1 - u0, rel_tol=1e-6)))


def _make_untrimmed_face(surface: Any) -> Any:
    return BRepBuilderAPI_MakeFace(surface, 1e-7).Face()


def _heal_face(face: Any) -> Any:
    """Return a copy of the face with its seams, pcurves and natural boundary added."""
    fix = ShapeFix_Face(as_face(BRepBuilderAPI_Copy(face).Shape()))
    fix.Perform()
    return fix.Result()


def _has_uniform_breaks(curve: CurveRecord) -> bool:
    """Whether the curve's segments all take the same step of its parameter."""
    return isinstance(curve, Conic) or len(curve.breaks) == 2
