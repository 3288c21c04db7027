"""Converts OpenCascade's curves and surfaces to records, over just the range that is used."""

import math
from typing import Any

from OCP import Geom
from OCP.GeomAbs import GeomAbs_Shape
from OCP.GeomConvert import GeomConvert, GeomConvert_ApproxCurve, GeomConvert_ApproxSurface

from renderer.formats.cad.domains import select_spans
from renderer.formats.cad.records import (
    FIT_TOLERANCE,
    Analytic,
    Conic,
    CurveRecord,
    Extrusion,
    GeometryError,
    Plane,
    Range,
    Revolution,
    SplineCurve,
    SplineSurface,
    SurfaceRecord,
    Vector,
    arc_breaks,
    knot_breaks,
    line_record,
)

# The highest degree of a fit. The value is empirical.
FIT_DEGREE = 7
# The most segments in a fit. The value is empirical.
FIT_SEGMENTS = 200
_QUADRICS = {
    Geom.Geom_CylindricalSurface: "cylinder",
    Geom.Geom_ConicalSurface: "cone",
    Geom.Geom_SphericalSurface: "sphere",
    Geom.Geom_ToroidalSurface: "torus",
}


def curve_record(curve: Any, start: float, end: float, inexact: set[str]) -> CurveRecord:
    """Return the curve between two parameters.

    Kinds that had to be fitted are added to `inexact`.
    """
    while type(curve) is Geom.Geom_TrimmedCurve:
        curve = curve.BasisCurve()
    if not -1e50 < start < end < 1e50:
        raise GeometryError("it has a curve of zero or infinite length")
    kind = type(curve)
    if kind is Geom.Geom_Line:
        return line_record(curve.Value(start).Coord(), curve.Value(end).Coord(), (start, end))
    if kind is Geom.Geom_Circle or kind is Geom.Geom_Ellipse:
        frame, circular = curve.Position(), kind is Geom.Geom_Circle
        a, b = [curve.Radius()] * 2 if circular else (curve.MajorRadius(), curve.MinorRadius())
        x, y = _scale_direction(frame.XDirection(), a), _scale_direction(frame.YDirection(), b)
        return Conic(frame.Location().Coord(), x, y, arc_breaks(start, end))
    if kind is Geom.Geom_BSplineCurve:
        return _spline_curve(curve, start, end)
    trimmed = Geom.Geom_TrimmedCurve(curve, start, end)
    if kind is Geom.Geom_OffsetCurve:
        inexact.add("offset curves")
        fit = GeomConvert_ApproxCurve(
            trimmed, FIT_TOLERANCE, GeomAbs_Shape.GeomAbs_C1, FIT_SEGMENTS, FIT_DEGREE
        )
        return _spline_curve(fit.Curve(), start, end)
    # A Bézier curve, a parabola or a hyperbola converts to one segment. The conversion changes the
    # parameter range, so the original range is restored.
    spline = GeomConvert.CurveToBSplineCurve_s(trimmed)
    exact = _spline_curve(spline, spline.FirstParameter(), spline.LastParameter())
    ends = exact.degree + 1
    return exact._replace(knots=[start] * ends + [end] * ends, breaks=(start, end))


def basis_surface(surface: Any) -> Any:
    """Return the surface without its rectangular trimming.

    An offset of a quadric becomes another quadric.
    """
    while True:
        if type(surface) is Geom.Geom_RectangularTrimmedSurface:
            surface = surface.BasisSurface()
        elif type(surface) is Geom.Geom_OffsetSurface and (plain := surface.Surface()):
            surface = plain
        else:
            return surface


def plane_record(plane: Any) -> Plane:
    frame = plane.Position()
    return Plane(frame.Location().Coord(), frame.XDirection().Coord(), frame.YDirection().Coord())


def analytic_record(surface: Any) -> Analytic | None:
    """Return the parameters of a cylinder, cone, sphere or torus, or None for another surface."""
    if (kind := _QUADRICS.get(type(surface))) is None:
        return None
    frame = surface.Position()
    vectors = frame.Location(), frame.XDirection(), frame.YDirection(), frame.Direction()
    origin, x, y, z = (vector.Coord() for vector in vectors)
    if kind == "cone":
        return Analytic(kind, origin, x, y, z, surface.RefRadius(), half_angle=surface.SemiAngle())
    if kind == "torus":
        return Analytic(kind, origin, x, y, z, surface.MajorRadius(), surface.MinorRadius())
    return Analytic(kind, origin, x, y, z, surface.Radius())


def parameter_limits(surface: Any, middle: float) -> tuple[Range, Range]:
    """Return the valid ranges of u and v.

    A cone is limited to the side of its apex that contains v = `middle`.
    """
    u0, u1, v0, v1 = surface.Bounds()
    if type(surface) is Geom.Geom_ConicalSurface:
        apex = -surface.RefRadius() / math.sin(surface.SemiAngle())
        v0, v1 = (apex, v1) if middle > apex else (v0, apex)
    unlimited = (-math.inf, math.inf)
    return (
        unlimited if surface.IsUPeriodic() else (u0, u1),
        unlimited if surface.IsVPeriodic() else (v0, v1),
    )


def surface_record(surface: Any, u: Range, v: Range, inexact: set[str]) -> SurfaceRecord:
    """Return a curved surface over a rectangle of its parameters."""
    kind = type(surface)
    if kind in _QUADRICS:
        frame = surface.Position()
        axis = frame.XDirection().Crossed(frame.YDirection())  # the frame may be left-handed
        profile = curve_record(surface.UIso(0.0), *v, inexact)
        return Revolution(profile, frame.Location().Coord(), axis.Coord(), u)
    if kind is Geom.Geom_SurfaceOfRevolution:
        profile, axis = curve_record(surface.BasisCurve(), *v, inexact), surface.Axis()
        return Revolution(profile, axis.Location().Coord(), axis.Direction().Coord(), u)
    if kind is Geom.Geom_SurfaceOfLinearExtrusion:
        profile = curve_record(surface.BasisCurve(), *u, inexact)
        return Extrusion(profile, surface.Direction().Coord(), v)
    if kind is Geom.Geom_BezierSurface:
        surface = GeomConvert.SurfaceToBSplineSurface_s(surface)
    elif kind is not Geom.Geom_BSplineSurface:
        inexact.add("offset surfaces")
        part = Geom.Geom_RectangularTrimmedSurface(surface, *u, *v)
        smooth = GeomAbs_Shape.GeomAbs_C1
        surface = GeomConvert_ApproxSurface(
            part, FIT_TOLERANCE, smooth, smooth, FIT_DEGREE, FIT_DEGREE, FIT_SEGMENTS, 0
        ).Surface()
    return _spline_surface(surface, u, v)


def _spline_curve(curve: Any, start: float, end: float) -> SplineCurve:
    degree, count = curve.Degree(), curve.NbPoles()
    knots = _values(curve.KnotSequence())
    knots, rows = select_spans(knots, degree, count, curve.IsPeriodic(), start, end)
    pole = curve.Pole
    weights = [curve.Weight(k) for k in rows] if curve.IsRational() else None
    breaks = knot_breaks(knots, degree, start, end)
    return SplineCurve(degree, knots, [pole(k).Coord() for k in rows], weights, breaks)


def _spline_surface(surface: Any, u: Range, v: Range) -> SplineSurface:
    p, q = surface.UDegree(), surface.VDegree()
    along_u, along_v = _values(surface.UKnotSequence()), _values(surface.VKnotSequence())
    along_u, rows = select_spans(along_u, p, surface.NbUPoles(), surface.IsUPeriodic(), *u)
    along_v, columns = select_spans(along_v, q, surface.NbVPoles(), surface.IsVPeriodic(), *v)
    pole, weight = surface.Pole, surface.Weight
    points = [pole(i, j).Coord() for i in rows for j in columns]
    rational = surface.IsURational() or surface.IsVRational()
    weights = [weight(i, j) for i in rows for j in columns] if rational else None
    return SplineSurface((p, q), (along_u, along_v), points, weights)


def _values(array: Any) -> list[float]:
    # Iterating ends in a C++ exception, which costs more than all these calls.
    return list(map(array.Value, range(array.Lower(), array.Upper() + 1)))


def _scale_direction(direction: Any, length: float) -> Vector:
    x, y, z = direction.Coord()
    return x * length, y * length, z * length
