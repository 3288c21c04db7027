"""Converts rhino3dm's geometry to records, multiplying lengths by `scale`."""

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
    GeometryError,
    MeshRecord,
    Plane,
    PointsRecord,
    SplineCurve,
    SplineSurface,
    Vector,
    describe_failure,
    knot_breaks,
    pcurve_sample_parameters,
)
from renderer.formats.cad.rhino.appearance import to_color
from renderer.formats.cad.rhino.archive import Pcurve, read_pcurves

# A SubD is subdivided until it has about this many polygons. The value is empirical.
SUBD_POLYGONS = 20_000
# The most levels of subdivision. Each level multiplies the polygons by four.
SUBD_LEVELS = 4


def curve_record(curve: Any, scale: float) -> SplineCurve:
    nurbs = curve.ToNurbsCurve()
    if nurbs is None:
        raise GeometryError("it has no NURBS form")
    degree, knots, net = nurbs.Order - 1, _knots(nurbs.Knots), nurbs.Points
    points, weights = _points_and_weights(
        [net[k] for k in range(len(net))], nurbs.IsRational, scale
    )
    breaks = knot_breaks(knots, degree, knots[degree], knots[-degree - 1])
    return SplineCurve(degree, knots, points, weights, breaks)


def face_records(brep: Any, scale: float) -> Iterator[FaceRecord | str]:
    """Yield each face's record, or the reason why the face cannot be converted."""
    edges: dict[int, _Edge] = {}
    vertices = brep.Vertices
    points = [_xyz(vertices[k].Location, scale) for k in range(len(vertices))]

    def find_edge(trim: Any) -> _Edge | None:
        """Return the edge of a BrepTrim, or None at a pole. Each edge is converted only once."""
        if (index := trim.EdgeIndex) >= 0 and index not in edges:
            start, end = points[trim.StartVertexIndex], points[trim.EndVertexIndex]
            ends = (end, start) if trim.IsReversed else (start, end)
            edges[index] = _Edge(brep.Edges[index], ends, scale)
        return edges.get(index)

    for number, loops in enumerate(read_pcurves(brep)):
        try:
            face = brep.Faces[number]
            native = face.UnderlyingSurface()
            surface = _surface_record(native.ToNurbsSurface(), scale)
            records = []
            for loop, pcurves in zip(face.Loops, loops, strict=True):
                if loop.LoopType.name not in ("Outer", "Inner"):
                    continue
                coedges = []
                for trim, pcurve in zip(loop.Trims, pcurves, strict=True):
                    edge = find_edge(trim)
                    if not isinstance(surface, Plane):
                        coedges.append(_coedge_record(edge, trim.IsReversed, pcurve, native))
                    elif edge:
                        coedges.append(CoedgeRecord(edge.record, trim.IsReversed, ()))
                records.append(coedges)
            if not records or not all(records):
                raise GeometryError("it has no boundary")
            yield FaceRecord(surface, records, face.OrientationIsReversed)
        except (ValueError, ArithmeticError, AttributeError, IndexError) as error:
            yield describe_failure(error)


def mesh_record(mesh: Any, scale: float) -> MeshRecord:
    points, faces = mesh.Vertices, mesh.Faces
    vertices = [_xyz(points.Point3dAt(k), scale) for k in range(len(points))]
    # A triangle is stored as a quadrilateral with its last corner twice.
    polygons = [list(dict.fromkeys(faces[k])) for k in range(len(faces))]
    painted = mesh.VertexColors
    count = len(painted) if len(painted) == len(points) else 0
    colors = [to_color(painted[k][:3], 0) for k in range(count)]
    return MeshRecord(vertices, polygons, colors)


def points_record(shape: Any, scale: float) -> PointsRecord:
    """Return a Point, or a PointCloud with the colours of its points."""
    if isinstance(shape, rhino3dm.PointGrid):
        raise GeometryError("rhino3dm cannot read a grid of points")
    if isinstance(shape, rhino3dm.Point):
        return PointsRecord([_xyz(shape.Location, scale)])
    positions = [_xyz(point, scale) for point in shape.GetPoints()]
    colors = shape.GetColors() if shape.ContainsColors else ()
    return PointsRecord(positions, [to_color(color[:3], 0) for color in colors])


def subd_record(subd: Any, scale: float) -> MeshRecord:
    """Approximate a SubD by a subdivided control net, as rhino3dm gives no limit surface."""
    copy = rhino3dm.CommonObject.Decode(subd.Encode())
    levels = math.floor(math.log(SUBD_POLYGONS / max(1, subd.FaceCount), 4))
    copy.Subdivide(min(SUBD_LEVELS, max(1, levels)))
    return mesh_record(rhino3dm.Mesh.CreateFromSubDControlNet(copy, False), scale)


class _Edge:
    """An edge's record, and the fractions of its length at which its pcurves are sampled."""

    def __init__(self, edge: Any, ends: tuple[Vector, Vector], scale: float) -> None:
        self.record = EdgeRecord(curve_record(edge, scale), ends)
        at = edge.ToNurbsCurve().PointAt
        self.fractions = _length_fractions(
            [at(t) for t in pcurve_sample_parameters(self.record.curve.breaks)]
        )


def _coedge_record(
    edge: _Edge | None, backward: bool, pcurve: Pcurve, surface: Any
) -> CoedgeRecord:
    """Return a coedge with its sampled pcurve.

    Rhino parametrises a pcurve independently of its edge, so the two are matched by arc length.
    """
    curve, start, end = pcurve
    if edge is None:
        return CoedgeRecord(None, False, [_uv(curve, start), _uv(curve, end)])
    if backward:
        start, end = end, start
    count = max(len(edge.fractions) - 1, 2 * curve.SpanCount)
    steps = [start + (end - start) * k / count for k in range(count + 1)]
    fractions = _length_fractions([surface.PointAt(*_uv(curve, t)) for t in steps])
    samples = []
    for fraction in edge.fractions[1:-1]:
        k = min(bisect_right(fractions, fraction), count) - 1
        within = (fraction - fractions[k]) / (fractions[k + 1] - fractions[k] or 1)
        samples.append(_uv(curve, steps[k] + within * (steps[k + 1] - steps[k])))
    return CoedgeRecord(edge.record, backward, [_uv(curve, start), *samples, _uv(curve, end)])


def _surface_record(nurbs: Any, scale: float) -> Plane | SplineSurface:
    net = nurbs.Points
    rows, columns = net.CountU, net.CountV
    control = [net.GetControlPoint(i, j) for i in range(rows) for j in range(columns)]
    points, weights = _points_and_weights(control, nurbs.IsRational, scale)
    if len(points) == 4 and weights is None and (plane := _find_plane(*points)):
        return plane
    knots = _knots(nurbs.KnotsU), _knots(nurbs.KnotsV)
    return SplineSurface((nurbs.OrderU - 1, nurbs.OrderV - 1), knots, points, weights)


def _find_plane(origin: Vector, along_v: Vector, along_u: Vector, far: Vector) -> Plane | None:
    """Return the plane of a bilinear patch, or None if the patch is not a rectangle."""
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


def _points_and_weights(
    points: Sequence[Any], rational: bool, scale: float
) -> tuple[list[Vector], list[float] | None]:
    """Split homogeneous control points into Cartesian points and weights."""
    if not rational:
        return [_xyz(point, scale) for point in points], None
    return [_xyz(point, scale / point.W) for point in points], [point.W for point in points]


def _knots(knots: Any) -> list[float]:
    """Return the full knot vector.

    openNURBS omits the first and last knots, which have no effect.
    """
    values = [knots[k] for k in range(len(knots))]
    return [values[0], *values, values[-1]]


def _length_fractions(points: list[Any]) -> list[float]:
    """Return the fraction of a polyline's length that lies before each of its points."""
    lengths = [0.0, *accumulate(a.DistanceTo(b) for a, b in pairwise(points))]
    return [length / (lengths[-1] or 1) for length in lengths]


def _xyz(point: Any, scale: float) -> Vector:
    return point.X * scale, point.Y * scale, point.Z * scale


def _uv(curve: Any, t: float) -> UV:
    point = curve.PointAt(t)
    return point.X, point.Y
