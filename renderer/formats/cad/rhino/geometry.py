"""rhino3dm's curves, Breps and meshes as records, in the file's own unit."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

import rhino3dm

from renderer.formats.cad.records import (
    UV,
    CoedgeRecord,
    EdgeRecord,
    FaceRecord,
    MeshRecord,
    Plane,
    SplineCurve,
    SplineSurface,
    Vector,
    guide_steps,
    knot_breaks,
)
from renderer.formats.cad.rhino.archive import Trim2D, face_trims

# A SubD is subdivided until it has about this many polygons, and at most this often.
SUBD_POLYGONS, SUBD_LEVELS = 20_000, 4


def curve_record(curve: Any, scale: float) -> SplineCurve:
    nurbs = curve.ToNurbsCurve()
    if nurbs is None:
        raise ValueError("it has no NURBS form")
    degree, knots, net = nurbs.Order - 1, _knots(nurbs.Knots), nurbs.Points
    points, weights = _control([net[k] for k in range(len(net))], nurbs.IsRational, scale)
    breaks = knot_breaks(knots, degree, knots[degree], knots[-degree - 1])
    return SplineCurve(degree, knots, points, weights, breaks)


def face_records(brep: Any, scale: float) -> Iterator[FaceRecord | str]:
    """Each face, or the reason why it cannot be had."""
    edges: dict[int, _Edge] = {}
    vertices = brep.Vertices
    points = [_xyz(vertices[k].Location, scale) for k in range(len(vertices))]
    for number, loops in enumerate(face_trims(brep)):
        try:
            face = brep.Faces[number]
            native = face.UnderlyingSurface()
            surface = _surface_record(native.ToNurbsSurface(), scale)
            records = []
            for loop, curves in zip(face.Loops, loops, strict=True):
                if loop.LoopType.name not in ("Outer", "Inner"):
                    continue
                trims = []
                for trim, curve in zip(loop.Trims, curves, strict=True):
                    if (index := trim.EdgeIndex) >= 0 and index not in edges:
                        ends = points[trim.StartVertexIndex], points[trim.EndVertexIndex]
                        ends = (ends[1], ends[0]) if trim.IsReversed else ends
                        edges[index] = _Edge(brep.Edges[index], ends, scale)
                    edge = edges.get(index)
                    if not isinstance(surface, Plane):
                        trims.append(_trim(edge, trim.IsReversed, curve, native))
                    elif edge:
                        trims.append(CoedgeRecord(edge.record, trim.IsReversed, ()))
                records.append(trims)
            if not records or not all(records):
                raise ValueError("it has no boundary")
            yield FaceRecord(surface, records, face.OrientationIsReversed)
        except (ValueError, ArithmeticError, AttributeError, IndexError) as error:
            yield str(error)


def mesh_record(mesh: Any, scale: float) -> MeshRecord:
    points, faces = mesh.Vertices, mesh.Faces
    vertices = [_xyz(points.Point3dAt(k), scale) for k in range(len(points))]
    # A triangle is stored as a quadrilateral with its last corner twice.
    return MeshRecord(vertices, [list(dict.fromkeys(faces[k])) for k in range(len(faces))])


def subd_record(subd: Any, scale: float) -> MeshRecord:
    """rhino3dm gives no limit surface, only the polygons of each level."""
    copy = rhino3dm.CommonObject.Decode(subd.Encode())
    levels = math.floor(math.log(SUBD_POLYGONS / max(1, subd.FaceCount), 4))
    copy.Subdivide(min(SUBD_LEVELS, max(1, levels)))
    return mesh_record(rhino3dm.Mesh.CreateFromSubDControlNet(copy, False), scale)


class _Edge:
    def __init__(self, edge: Any, ends: tuple[Vector, Vector], scale: float) -> None:
        self.record = EdgeRecord(curve_record(edge, scale), ends)
        at = edge.ToNurbsCurve().PointAt
        self.shares = _length_shares([at(t) for t in guide_steps(self.record.curve.breaks)])


def _trim(edge: _Edge | None, backward: bool, trim: Trim2D, surface: Any) -> CoedgeRecord:
    """A trim has a parameter of its own, so it is matched to its edge by length."""
    curve, start, end = trim
    if edge is None:
        return CoedgeRecord(None, False, [_uv(curve, start), _uv(curve, end)])
    if backward:
        start, end = end, start
    count = max(len(edge.shares) - 1, 2 * curve.SpanCount)
    steps = [start + (end - start) * k / count for k in range(count + 1)]
    shares = _length_shares([surface.PointAt(*_uv(curve, t)) for t in steps])
    guide = []
    for share in edge.shares[1:-1]:
        k = min(bisect_right(shares, share), count) - 1
        within = (share - shares[k]) / (shares[k + 1] - shares[k] or 1)
        guide.append(_uv(curve, steps[k] + within * (steps[k + 1] - steps[k])))
    return CoedgeRecord(edge.record, backward, [_uv(curve, start), *guide, _uv(curve, end)])


def _surface_record(nurbs: Any, scale: float) -> Plane | SplineSurface:
    net = nurbs.Points
    rows, columns = net.CountU, net.CountV
    control = [net.GetControlPoint(i, j) for i in range(rows) for j in range(columns)]
    points, weights = _control(control, nurbs.IsRational, scale)
    if len(points) == 4 and weights is None and (plane := _plane(*points)):
        return plane
    knots = _knots(nurbs.KnotsU), _knots(nurbs.KnotsV)
    return SplineSurface((nurbs.OrderU - 1, nurbs.OrderV - 1), knots, points, weights)


def _plane(origin: Vector, along_v: Vector, along_u: Vector, far: Vector) -> Plane | None:
    """The plane of a bilinear patch, if that is a rectangle."""
    width, height = math.dist(origin, along_u), math.dist(origin, along_v)
    if not width * height:
        return None
    x, y = (
        ((end[0] - origin[0]) / size, (end[1] - origin[1]) / size, (end[2] - origin[2]) / size)
        for end, size in ((along_u, width), (along_v, height))
    )
    twist = math.dist(far, [a + b - o for a, b, o in zip(along_u, along_v, origin, strict=True)])
    skew = abs(sum(a * b for a, b in zip(x, y, strict=True)))
    return Plane(origin, x, y) if max(twist / (width + height), skew) < 1e-11 else None


def _control(
    points: Sequence[Any], rational: bool, scale: float
) -> tuple[list[Vector], list[float] | None]:
    """Points and weights, from points that are multiplied by their weights."""
    if not rational:
        return [_xyz(point, scale) for point in points], None
    return [_xyz(point, scale / point.W) for point in points], [point.W for point in points]


def _knots(knots: Any) -> list[float]:
    """openNURBS leaves out the first and the last knot, which have no effect."""
    values = [knots[k] for k in range(len(knots))]
    return [values[0], *values, values[-1]]


def _length_shares(points: list[Any]) -> list[float]:
    lengths = [0.0, *accumulate(a.DistanceTo(b) for a, b in pairwise(points))]
    return [length / (lengths[-1] or 1) for length in lengths]


def _xyz(point: Any, scale: float) -> Vector:
    return point.X * scale, point.Y * scale, point.Z * scale


def _uv(curve: Any, t: float) -> UV:
    point = curve.PointAt(t)
    return point.X, point.Y
