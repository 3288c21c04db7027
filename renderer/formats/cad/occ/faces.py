"""OpenCascade's faces as records: a surface, and loops in order with their guides."""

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
    MeshRecord,
    Range,
    Vector,
    guide_steps,
)

# A guide is a few points of a 2D curve, and the edge may stray from that curve. So the surface
# reaches past the guides by this share of their extent.
MARGIN = 0.05
# Trims that end further apart than this share of the face's extent in u or v do not meet.
OPEN = 0.05


class Unbounded(ValueError):
    """The loops do not enclose a part of the (u, v) plane: a seam or a 2D curve is missing."""


class NoArea(Unbounded):
    def __init__(self) -> None:
        super().__init__("its boundary encloses no area")


class _Edge(NamedTuple):
    record: EdgeRecord | None
    vertices: tuple[int, int]
    span: Range


class _Use(NamedTuple):
    """A trim, with its ends in the order in which the loop meets them."""

    trim: CoedgeRecord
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
        self._alive: list[Any] = []  # the address of a shape that is freed could be used again

    def face(self, shape: Any) -> list[FaceRecord | MeshRecord]:
        flipped = shape.Orientation() == REVERSED
        face = as_face(shape.Oriented(FORWARD))
        if (surface := BRep_Tool.Surface_s(face)) is None:
            return [self._mesh(face, flipped)]
        try:
            return [self._face(face, surface, flipped)]
        except Unbounded as fault:
            whole = not face.NbChildren() or (isinstance(fault, NoArea) and _is_seam(face, surface))
            self._alive.append(healed := _whole(surface) if whole else _healed(face))
            parts = [as_face(part.Oriented(FORWARD)) for part in descendants(healed, FACE)]
            return [self._face(part, BRep_Tool.Surface_s(part), flipped) for part in parts]

    def curve(self, shape: Any) -> CurveRecord | None:
        """An edge's curve in space, or None if it is only a point."""
        record = self._edge(as_edge(shape)).record
        return record.curve if record else None

    def _edge(self, edge: Any) -> _Edge:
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
                exact, span = geometry.curve_record(curve, start, end, self.inexact), (start, end)
                points = self._point(ends[0], curve, start), self._point(ends[1], curve, end)
                record = EdgeRecord(exact, points)
        self._edges[key] = _Edge(record, (hash(ends[0]), hash(ends[1])), span)
        return self._edges[key]

    def _point(self, vertex: Any, curve: Any, t: float) -> Vector:
        """A vertex's point, as one object for all its edges. Without one, the curve's own at t."""
        point: Vector
        if vertex.IsNull():
            point = curve.Value(t).Coord()
        elif (key := hash(vertex)) in self._points:
            point = self._points[key]
        else:
            point = self._points[key] = BRep_Tool.Pnt_s(vertex).Coord()
        return point

    def _face(self, face: Any, surface: Any, flipped: bool) -> FaceRecord:
        basis = geometry.basis_surface(surface)
        flat = type(basis) is Geom_Plane
        wires = [
            [use for edge in children(wire) if (use := self._use(edge, None if flat else face))]
            for wire in children(face)
            if wire.ShapeType() == WIRE
        ]
        loops = [loop for wire in wires for loop in _chained(wire)]
        if not loops:
            raise Unbounded("it has no boundary")
        if flat:
            return FaceRecord(
                geometry.plane_record(basis), [_trims(loop) for loop in loops], flipped
            )
        loops = _distinct(loops)
        u, v = _rectangle([use.trim for loop in loops for use in loop], basis)
        closed = [_closed(loop, basis, u, v, face) for loop in loops]
        if len(loops) == 2 and abs(sum(map(_area, closed))) < 1e-8 * (u[1] - u[0]) * (v[1] - v[0]):
            raise NoArea  # the outer loop ran clockwise, and OpenCascade took it for a hole
        record = geometry.surface_record(basis, u, v, self.inexact)
        return FaceRecord(record, closed, flipped, geometry.analytic_record(basis))

    def _use(self, shape: Any, face: Any) -> _Use | None:
        """An edge as a trim, with a guide if `face` is given. None if it bounds nothing."""
        backward = (orientation := shape.Orientation()) == REVERSED
        if not backward and orientation != FORWARD:
            return None
        edge = as_edge(shape)
        record, vertices, span = self._edge(edge)
        if face is not None:
            guide = _guide(edge, face, record.curve if record else None, span)
        elif record is None:
            return None
        else:
            guide = []
        trim = CoedgeRecord(record, backward, guide)
        start, end = (guide[0], guide[-1]) if guide else ((0.0, 0.0), (0.0, 0.0))
        if backward:
            return _Use(trim, vertices[::-1], end, start)
        return _Use(trim, vertices, start, end)

    def _mesh(self, face: Any, flipped: bool) -> MeshRecord:
        location = TopLoc_Location()
        if (mesh := BRep_Tool.Triangulation_s(face, location)) is None:
            raise ValueError("it has no surface")
        self.inexact.add("stored meshes")
        move = location.Transformation()
        vertices = [mesh.Node(k + 1).Transformed(move).Coord() for k in range(mesh.NbNodes())]
        corners = (mesh.Triangle(k + 1).Get() for k in range(mesh.NbTriangles()))
        return MeshRecord(vertices, [[k - 1 for k in c[:: -1 if flipped else 1]] for c in corners])


def _guide(edge: Any, face: Any, curve: CurveRecord | None, span: Range) -> list[UV]:
    if (pcurve := BRep_Tool.CurveOnSurface_s(edge, face, 0.0, 0.0)) is None:
        raise Unbounded("one of its edges is not on its surface")
    start, end = BRep_Tool.Range_s(edge, face)
    at = pcurve.Value
    if curve is None or (type(pcurve) is Geom2d_Line and _is_even(curve)):
        return [at(start).Coord(), at(end).Coord()]
    scale = (end - start) / (span[1] - span[0])
    return [at(start + (t - span[0]) * scale).Coord() for t in guide_steps(curve.breaks)]


def _chained(uses: list[_Use]) -> list[list[_Use]]:
    """A wire's trims end to end. OpenCascade keeps them in any order.

    Vertices say what follows what. Where a vertex is met twice, as on a seam, (u, v) decides.
    """
    leaving = defaultdict(list)
    for use in uses:
        leaving[use.vertices[0]].append(use)
    loops = []
    for first in uses:
        if first not in leaving[first.vertices[0]]:
            continue
        loop = [first]
        leaving[first.vertices[0]].remove(first)
        while options := leaving[(last := loop[-1]).vertices[1]]:
            after = min(options, key=lambda use: math.dist(use.start, last.end))
            closes = last.vertices[1] == first.vertices[0]
            if closes and math.dist(first.start, last.end) < math.dist(after.start, last.end):
                break
            options.remove(after)
            loop.append(after)
        loops.append(loop)
    if all(loop[0].vertices[0] == loop[-1].vertices[1] for loop in loops):
        return loops
    return [uses]  # its edges do not share vertices, so their order is all there is to go by


def _distinct(loops: list[list[_Use]]) -> list[list[_Use]]:
    """An IGES face that reaches an apex can arrive with its outer loop twice.

    Loops that merely touch may share one corner or two, but not all of three or more.
    """
    found = {}
    for k, loop in enumerate(loops):
        corners = tuple(round(x, 6) for use in loop for x in use.start)
        found[corners if len(loop) > 2 else k] = loop
    return list(found.values())


def _trims(loop: list[_Use]) -> list[CoedgeRecord]:
    return [use.trim for use in loop]


def _rectangle(trims: list[CoedgeRecord], surface: Any) -> tuple[Range, Range]:
    """The ranges of u and v that the face needs."""
    guides = [list(zip(*trim.guide, strict=True)) for trim in trims]
    spans = [[(min(guide[k]), max(guide[k])) for guide in guides] for k in (0, 1)]
    extents = [(min(low for low, _ in each), max(high for _, high in each)) for each in spans]
    limits = geometry.parameter_limits(surface, sum(extents[1]) / 2)
    periods = (
        surface.UPeriod() if surface.IsUPeriodic() else math.inf,
        surface.VPeriod() if surface.IsVPeriodic() else math.inf,
    )
    ranges = []
    for each, (low, high), limit, period in zip(spans, extents, limits, periods, strict=True):
        width = high - low
        if not 0 < width < 1e50:
            raise NoArea
        margin, slack = MARGIN * width, 1e-7 * width
        if width < period + margin:  # stop short of overlapping, unless the face itself does
            margin = min(margin, max(0.0, period - width) / 2)
        # Where a trim runs straight along a side, the face ends there.
        low -= 0 if any(top <= low + slack for _, top in each) else margin
        high += 0 if any(bottom >= high - slack for bottom, _ in each) else margin
        ranges.append((max(low, limit[0]), min(high, limit[1])))
    return ranges[0], ranges[1]


def _closed(loop: list[_Use], surface: Any, u: Range, v: Range, face: Any) -> list[CoedgeRecord]:
    """The trims, with one added wherever the loop jumps along a pole."""
    trims = []
    for use, after in zip(loop, loop[1:] + loop[:1], strict=True):
        trims.append(use.trim)
        (u0, v0), (u1, v1) = use.end, after.start
        if abs(u1 - u0) > OPEN * (u[1] - u[0]) or abs(v1 - v0) > OPEN * (v[1] - v[0]):
            stray = surface.Value(u0, v0).Distance(surface.Value((u0 + u1) / 2, (v0 + v1) / 2))
            size = surface.Value(u[0], v[0]).Distance(surface.Value(sum(u) / 2, sum(v) / 2))
            if stray < 1e-6 * size:
                trims.append(CoedgeRecord(None, False, (use.end, after.start)))
            elif stray > OPEN * size + BRep_Tool.MaxTolerance_s(face, EDGE):
                raise Unbounded("its boundary is not closed")
    return trims


def _area(loop: list[CoedgeRecord]) -> float:
    """What the guides enclose in (u, v): negative for a hole."""
    points = [uv for trim in loop for uv in trim.guide[:: -1 if trim.reversed else 1]]
    return sum(a[0] * b[1] - a[1] * b[0] for a, b in pairwise([*points, points[0]])) / 2


def _is_seam(face: Any, surface: Any) -> bool:
    """Whether edges that enclose nothing only cut a closed surface open, as a sphere's may."""
    u0, u1, v0, v1 = surface.Bounds()
    a0, a1, b0, b1 = BRepTools.UVBounds_s(face)
    along_v = surface.IsUClosed() and math.isclose(b1 - b0, v1 - v0, rel_tol=1e-6)
    return bool(along_v or (surface.IsVClosed() and math.isclose(a1 - a0, u1 - u0, rel_tol=1e-6)))


def _whole(surface: Any) -> Any:
    return BRepBuilderAPI_MakeFace(surface, 1e-7).Face()


def _healed(face: Any) -> Any:
    """A copy of the face with its seams, 2D curves and natural boundary added."""
    fix = ShapeFix_Face(as_face(BRepBuilderAPI_Copy(face).Shape()))
    fix.Perform()
    return fix.Result()


def _is_even(curve: CurveRecord) -> bool:
    """Whether the curve's segments all take the same step of its parameter."""
    return isinstance(curve, Conic) or len(curve.breaks) == 2
