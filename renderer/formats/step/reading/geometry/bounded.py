"""Surfaces that are listed in a geometric set, with no face to give them edges."""

import math

import numpy as np

from renderer.formats.cad import nurbs
from renderer.formats.cad.records import (
    CurveRecord,
    EdgeRecord,
    GeometryError,
    Range,
    Revolution,
    SplineSurface,
    line_record,
)
from renderer.formats.step.reading.geometry import curves
from renderer.formats.step.reading.geometry.charts import (
    AnalyticChart,
    Chart,
    ConeChart,
    SplineChart,
)
from renderer.formats.step.reading.geometry.edges import Coedge, Loop, order_loop, reverse_loop
from renderer.formats.step.reading.geometry.entities import Entities, Frame
from renderer.formats.step.reading.geometry.surfaces import read_surface
from renderer.kernel.bezier import cartesian
from renderer.splines.surface import Surface


def read_bounded_surface(entities: Entities, entity: int) -> tuple[Frame | Chart, list[Loop], bool]:
    """Return a surface, its loops and whether it is flipped. With no loops, all of it is meant."""
    kind, values = entities.get(entity, ("RECTANGULAR_TRIMMED_SURFACE", "CURVE_BOUNDED_SURFACE"))
    if kind == "CURVE_BOUNDED_SURFACE":
        if values[3]:  # the outer boundary is that of the basis surface
            raise entities.unsupported(entity)
        loops = [_loop(curves.read_bounded(entities, boundary)) for boundary in values[2]]
        pool = nurbs.curve_pool([edge.curve for loop in loops for edge, _ in loop])
        points = np.concatenate([cartesian(x).reshape(-1, 3) for _, x in pool.segments])
        surface, flipped = read_surface(entities, values[1], points)
        return surface, [reverse_loop(loop) if flipped else loop for loop in loops], flipped
    basis = values[1] if kind == "RECTANGULAR_TRIMMED_SURFACE" else entity
    if entities.get(basis)[0].startswith("SURFACE_OF_"):
        raise entities.unsupported(entity)
    surface, flipped = read_surface(entities, entity, np.empty((0, 3)))
    if kind != "RECTANGULAR_TRIMMED_SURFACE":
        if isinstance(surface, Frame):
            raise GeometryError("it has no boundary")
        return surface, [], flipped
    u, v = (
        (values[k], values[k + 1]) if sense else (values[k + 1], values[k])
        for k, sense in ((2, values[6]), (4, values[7]))
    )
    if isinstance(surface, Frame):
        u, v = _scale(u, entities.length_scale), _scale(v, entities.length_scale)
        corners = [surface.at(u[i], v[j], 0) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
        sides = zip(corners, corners[1:] + corners[:1], strict=True)
        return surface, [_loop([(line_record(*side), False) for side in sides])], flipped
    if isinstance(surface, AnalyticChart):
        v_scale = entities.angle_scale
        if isinstance(surface, ConeChart):  # the file's v is the height, and ours the slant height
            v_scale = entities.length_scale / surface.profile(1.0)[1]
        ranges = [_scale(u, entities.angle_scale), _scale(v, v_scale)]
        u, v = ((a, b if b > a else b + math.tau) for a, b in ranges)
        record = surface.record(u, v)
        assert isinstance(record, Revolution)
        chart = SplineChart(record)
        chart.analytic = surface.analytic
        return chart, [], flipped
    return SplineChart(_restrict(surface, u, v)), [], flipped


def _scale(span: Range, factor: float) -> Range:
    return span[0] * factor, span[1] * factor


def _loop(pieces: list[tuple[CurveRecord, bool]]) -> Loop:
    tips = nurbs.curve_pool([curve for curve, _ in pieces]).ends.tolist()
    return order_loop(
        [
            Coedge(EdgeRecord(curve, (tuple(start), tuple(end))), backward)
            for (curve, backward), (start, end) in zip(pieces, tips, strict=True)
        ]
    )


def _restrict(chart: Chart, u: Range, v: Range) -> SplineSurface:
    """Return exactly the part of a B-spline surface over these ranges."""
    record = chart.record(u, v)
    assert isinstance(record, SplineSurface)
    part: Surface = nurbs.spline_surface(record).replace(domain=(u, v))
    part = part.elevated(part.degree).converted("nurbs")
    assert part.knots is not None
    weights = None if part.weights is None else part.weights.ravel().tolist()
    knots = part.knots[0].tolist(), part.knots[1].tolist()
    points = [(x, y, z) for x, y, z in part.points.reshape(-1, 3).tolist()]
    return SplineSurface(part.degree, knots, points, weights)
