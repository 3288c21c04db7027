"""STEP's curves, and cutting out the part of one that lies between two points.

Lines and conics are unbounded in STEP, and only an edge's vertices or a TRIMMED_CURVE say which
part is meant. They are inverted in closed form. Every other curve becomes a B-spline record.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from renderer.brep.coedges import part_of_chain
from renderer.formats.cad import nurbs
from renderer.formats.cad.records import (
    Conic,
    CurveRecord,
    GeometryError,
    SplineCurve,
    Vector,
    arc_breaks,
    knot_breaks,
    line_record,
)
from renderer.formats.step.reading.geometry.entities import (
    MAX_DEPTH,
    Entities,
    Frame,
    advance,
    dot,
    scale,
    subtract,
)
from renderer.formats.step.reading.geometry.fitting import fit_offset_curve
from renderer.kernel.bezier import cartesian, elevate
from renderer.kernel.pools import CurvePool
from renderer.kernel.space_curves import SpaceCurves
from renderer.splines.conversion import chain_knots, join_pieces, join_weights
from renderer.support.arrays import Floats, Ints

# Points of a curve that are within this fraction of its size are the same point.
SAME_POINT = 1e-7
# A curve whose ends are within this fraction of its size is closed. Files round their numbers.
_CLOSED = 1e-5
_ON_SURFACE = ("SURFACE_CURVE", "SEAM_CURVE", "INTERSECTION_CURVE", "BOUNDED_SURFACE_CURVE")
_COMPOSITE = (
    "COMPOSITE_CURVE",
    "COMPOSITE_CURVE_ON_SURFACE",
    "BOUNDARY_CURVE",
    "OUTER_BOUNDARY_CURVE",
)
_COMPLEX_KINDS = (*_ON_SURFACE, *_COMPOSITE, "TRIMMED_CURVE", "POLYLINE")


class Line(NamedTuple):
    origin: Vector
    direction: Vector  # of length 1
    speed: float  # mm per unit of the file's parameter

    def parameter(self, point: Vector) -> float:
        return dot(subtract(point, self.origin), self.direction)

    def between(self, start: float, end: float) -> CurveRecord:
        ends = (advance(self.origin, self.direction, t) for t in (start, end))
        return line_record(next(ends), next(ends))


class Ellipse(NamedTuple):
    frame: Frame
    a: float  # the semi-axes along x and y
    b: float

    def parameter(self, point: Vector) -> float:
        x, y, _ = self.frame.to_local(point)
        return math.atan2(y * self.a, x * self.b)

    def between(self, start: float, end: float) -> CurveRecord:
        origin, x, y, _ = self.frame
        return Conic(origin, scale(x, self.a), scale(y, self.b), arc_breaks(start, end))


class Hyperbola(NamedTuple):
    """a cosh(t) x + b sinh(t) y."""

    frame: Frame
    a: float
    b: float

    def parameter(self, point: Vector) -> float:
        return math.asinh(self.frame.to_local(point)[1] / self.b)

    def between(self, start: float, end: float) -> CurveRecord:
        weights = [1.0, math.cosh((end - start) / 2), 1.0]
        points = [
            self.frame.at(self.a * math.cosh(t) / w, self.b * math.sinh(t) / w, 0)
            for t, w in zip((start, (start + end) / 2, end), weights, strict=True)
        ]
        return SplineCurve(2, [0, 0, 0, 1, 1, 1], points, weights, (0, 1))


class Parabola(NamedTuple):
    """focal (t² x + 2 t y)."""

    frame: Frame
    focal: float

    def parameter(self, point: Vector) -> float:
        return self.frame.to_local(point)[1] / (2 * self.focal)

    def between(self, start: float, end: float) -> CurveRecord:
        pairs = (start, start), (start, end), (end, end)
        points = [self.frame.at(self.focal * s * t, self.focal * (s + t), 0) for s, t in pairs]
        return SplineCurve(2, [0, 0, 0, 1, 1, 1], points, None, (0, 1))


Unbounded = Line | Ellipse | Hyperbola | Parabola
Basis = Unbounded | SplineCurve


def read_basis(entities: Entities, entity: int, depth: int = 0) -> tuple[Basis, bool]:
    """Return the untrimmed curve under an entity, and whether the entity runs against it."""
    kind, values = _get(entities, entity, depth)
    length = entities.length_scale
    if kind == "LINE":
        return Line(entities.point(values[1]), *entities.vector(values[2])), False
    if kind in ("CIRCLE", "ELLIPSE"):
        return Ellipse(entities.frame(values[1]), values[2] * length, values[-1] * length), False
    if kind == "HYPERBOLA":
        return Hyperbola(entities.frame(values[1]), values[2] * length, values[3] * length), False
    if kind == "PARABOLA":
        return Parabola(entities.frame(values[1]), values[2] * length), False
    if kind in _ON_SURFACE:
        return read_basis(entities, values[1], depth + 1)
    if kind == "TRIMMED_CURVE":
        basis, backward = read_basis(entities, values[1], depth + 1)
        return basis, backward == bool(values[4])
    if kind == "POLYLINE":
        return _polyline([entities.point(point) for point in values[1]]), False
    if kind in _COMPOSITE:
        return spline_of_segments(_join(read_bounded(entities, entity, depth + 1))), False
    if kind == "OFFSET_CURVE_3D":
        basis, backward = read_basis(entities, values[1], depth + 1)
        distance, normal = values[2] * length, entities.direction(values[4])
        distance = -distance if backward else distance
        return _offset(entities, entity, basis, distance, normal), backward
    if spline := entities.spline(entity, "CURVE"):
        ((degree, knots),), points, weights = spline
        breaks = knot_breaks(knots, degree, knots[0], knots[-1])
        net = [entities.point(point) for point in points]
        return SplineCurve(degree, knots, net, weights, breaks), False
    raise entities.unsupported(entity)


def read_bounded(entities: Entities, entity: int, depth: int = 0) -> list[tuple[CurveRecord, bool]]:
    """Return a bounded curve's pieces in order, each with whether it is run backwards."""
    kind, values = _get(entities, entity, depth)
    if kind in _ON_SURFACE:
        return read_bounded(entities, values[1], depth + 1)
    if kind in _COMPOSITE:
        pieces = []
        for segment in values[1]:
            _, same_sense, parent = entities.file[segment][:3]
            own = read_bounded(entities, parent, depth + 1)
            pieces += own if same_sense else [(curve, not back) for curve, back in reversed(own)]
            if len(pieces) > len(entities.file.kinds):
                raise GeometryError(f"the curve #{entity} repeats its parts without end")
        return pieces
    basis, backward = read_basis(entities, entity, depth)
    if kind == "TRIMMED_CURVE":
        first, second = (values[3], values[2]) if backward else values[2:4]
        return [(_trim(entities, basis, first, second, values[5] == "CARTESIAN"), backward)]
    if isinstance(basis, SplineCurve):
        return [(basis, backward)]
    if isinstance(basis, Ellipse):
        return [(basis.between(0, math.tau), backward)]
    raise GeometryError(f"the curve #{entity} has no end")


def _get(entities: Entities, entity: int, depth: int) -> tuple[str, list[Any]]:
    if depth > MAX_DEPTH:
        raise GeometryError(f"the curve #{entity} is defined in terms of itself")
    return entities.get(entity, _COMPLEX_KINDS)


def _trim(
    entities: Entities, basis: Basis, first: list[Any], second: list[Any], prefer_points: bool
) -> CurveRecord:
    """Cut a curve between two trimming selects, each a point, a parameter, or both."""
    points = [next((x for x in trim if isinstance(x, int)), None) for trim in (first, second)]
    numbers = [
        next((x["PARAMETER_VALUE"] for x in trim if isinstance(x, dict)), None)
        for trim in (first, second)
    ]
    # A conic's parameter is in the file's unit of angle, which exporters often get wrong.
    prefer_points |= not isinstance(basis, SplineCurve)
    if points[0] and points[1] and (prefer_points or None in numbers):
        ends = entities.point(points[0]), entities.point(points[1])
        if isinstance(basis, SplineCurve):
            return trim_splines([basis], [ends])[0][0]
        return between(basis, basis.parameter(ends[0]), basis.parameter(ends[1]))
    if numbers[0] is None or numbers[1] is None:
        raise GeometryError("a trimmed curve has no ends")
    start, end = numbers[0], numbers[1]
    if isinstance(basis, SplineCurve):
        a, b = np.interp([start, end], basis.breaks, np.arange(len(basis.breaks))).tolist()
        if a < b:
            return basis._replace(breaks=knot_breaks(basis.knots, basis.degree, start, end))
        return _cut(nurbs.curve_pool([basis])[0], a, b, _is_closed(basis))[0]
    factor = basis.speed if isinstance(basis, Line) else 1.0
    factor = entities.angle_scale if isinstance(basis, Ellipse) else factor
    return between(basis, start * factor, end * factor)


def between(basis: Unbounded, start: float, end: float) -> CurveRecord:
    """Return a line or a conic between two parameters. Equal ones mean a whole ellipse."""
    if isinstance(basis, Ellipse):
        sweep = (end - start) % math.tau
        end = start + (sweep if sweep > SAME_POINT else math.tau)
    return basis.between(start, end)


def _polyline(points: Sequence[Vector]) -> SplineCurve:
    distinct = [point for k, point in enumerate(points) if not k or point != points[k - 1]]
    if len(distinct) < 2:
        raise GeometryError("a curve has no length")
    breaks = [float(k) for k in range(len(distinct))]
    return SplineCurve(1, [0.0, *breaks, breaks[-1]], distinct, None, breaks)


def spline_of_segments(segments: Floats) -> SplineCurve:
    """Return Bézier segments (n, p+1, 4), which run end to end, as one B-spline record."""
    net, degree = join_pieces(join_weights(segments), 0), segments.shape[1] - 1
    breaks = np.arange(len(segments) + 1.0)
    weights = None if (net[:, 3] == 1).all() else net[:, 3].tolist()
    knots = chain_knots(breaks, degree, False).tolist()
    return SplineCurve(degree, knots, cartesian(net).tolist(), weights, breaks.tolist())


def _is_closed(curve: SplineCurve) -> bool:
    start, end = nurbs.curve_pool([curve]).ends[0]
    return bool(math.dist(start, end) <= _CLOSED * _size(curve))


def trim_splines(
    curves: Sequence[SplineCurve], ends: Sequence[tuple[Vector, Vector]]
) -> list[tuple[SplineCurve, bool]]:
    """Cut each curve between the points that are nearest to its two `ends`, all in one batch.

    Each result also says whether it runs from the second of those points to the first.
    """
    results = [(curve, False) for curve in curves]
    pending = [k for k, curve in enumerate(curves) if not _ends_at(curve, *ends[k])]
    if not pending:
        return results
    pool = nurbs.curve_pool([curves[k] for k in pending])
    targets = np.array([ends[k] for k in pending])
    parameters = project_points(pool, np.repeat(np.arange(len(pool)), 2), targets.reshape(-1, 3))[0]
    for index, (k, (a, b), tips) in enumerate(
        zip(pending, parameters.reshape(-1, 2).tolist(), pool.ends.tolist(), strict=True)
    ):
        closed = ends[k][0] is ends[k][1] or math.dist(*tips) <= _CLOSED * _size(curves[k])
        results[k] = _cut(pool[index], a, b, closed)
    return results


def project_points(pool: CurvePool, curve: Ints, points: Floats) -> tuple[Floats, Floats]:
    """Return the parameter (n,) at which each curve is nearest to its point, and the distance."""
    spans = pool.spans.astype(float)
    # A segment of high degree may bend several times, so it is searched in more pieces.
    pieces = pool.spans * np.maximum(pool.degrees, 2)
    curves = SpaceCurves(pool.derivatives, np.arange(len(pool)), 0 * spans, spans, pieces)
    fraction, distance = curves.project(curve, points, np.full(len(curve), np.inf))
    return fraction * spans[curve], distance


def _ends_at(curve: SplineCurve, start: Vector, end: Vector) -> bool:
    """Whether the curve is clamped and runs from `start` to `end`, as most edges' curves do."""
    degree, knots, points = curve.degree, curve.knots, curve.points
    if (knots[1], knots[-2]) != (knots[degree], knots[-degree - 1]):
        return False
    gap = max(math.dist(points[0], start), math.dist(points[-1], end))
    return gap <= _CLOSED * max(math.dist(points[0], points[k]) for k in (len(points) // 2, -1))


def _size(curve: SplineCurve) -> float:
    return float(np.ptp(curve.points, axis=0).max())


def _cut(segments: Floats, start: float, end: float, closed: bool) -> tuple[SplineCurve, bool]:
    """Return the segments between two parameters, and whether `start` is at their end.

    On a closed curve they run forward from `start`, past the curve's own end if need be.
    """
    count, slack = len(segments), _CLOSED * len(segments)
    if closed:
        start = 0.0 if min(start, count - start) < slack else start
        end = count if min(end, count - end) < slack else end
        if end <= start + SAME_POINT:
            segments, end = np.concatenate([segments, segments]), end + count
    if abs(end - start) <= SAME_POINT:
        raise GeometryError("a curve has no length")
    return spline_of_segments(part_of_chain(segments, *sorted((start, end)))), end < start


def _join(pieces: Sequence[tuple[CurveRecord, bool]]) -> Floats:
    """Return the pieces of a composite curve as Bézier segments of one degree."""
    pool = nurbs.curve_pool([curve for curve, _ in pieces])
    pool = pool.reversed(np.array([backward for _, backward in pieces]))
    return np.concatenate([elevate(pool[k], pool.degrees.max(), 1) for k in range(len(pool))])


def _offset(
    entities: Entities, entity: int, basis: Basis, distance: float, normal: Vector
) -> Basis:
    """Return the curve moved by `distance` along normal × tangent."""
    if isinstance(basis, Line):
        side = np.cross(normal, basis.direction)
        origin = advance(basis.origin, side.tolist(), distance / float(np.linalg.norm(side)))
        return basis._replace(origin=origin)
    if isinstance(basis, Hyperbola | Parabola):
        raise entities.unsupported(entity)
    entities.inexact.add("offset curves")
    record = basis.between(0, math.tau) if isinstance(basis, Ellipse) else basis
    return spline_of_segments(fit_offset_curve(nurbs.curve_pool([record]), distance, normal))
