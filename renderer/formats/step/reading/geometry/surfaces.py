"""STEP's surface entities as planes and charts."""

import math
from typing import Any

import numpy as np

from renderer.formats.cad.records import (
    CurveRecord,
    Extrusion,
    GeometryError,
    Range,
    Revolution,
    SplineCurve,
    SplineSurface,
    Vector,
)
from renderer.formats.step.reading.geometry import curves
from renderer.formats.step.reading.geometry.charts import (
    AnalyticChart,
    Chart,
    ConeChart,
    SplineChart,
    TorusChart,
)
from renderer.formats.step.reading.geometry.entities import (
    MAX_DEPTH,
    Entities,
    Frame,
    cross,
    dot,
    scale,
)
from renderer.formats.step.reading.geometry.fitting import fit_offset_surface
from renderer.support.arrays import Floats

# An endless direction of a surface is cut off this fraction of the face's extent beyond the face.
_MARGIN = 0.05
_WRAPPERS = ("RECTANGULAR_TRIMMED_SURFACE", "CURVE_BOUNDED_SURFACE", "OFFSET_SURFACE")


def read_surface(
    entities: Entities, entity: int, points: Floats, offset: float = 0.0, depth: int = 0
) -> tuple[Frame | Chart, bool]:
    """Return a plane's frame or a curved surface's chart, and whether the normal is opposite.

    `points` (n, 3) lie on the face's boundary. They tell how much of an endless surface is needed.
    The surface is moved along its normal by `offset`.
    """
    if depth > MAX_DEPTH:
        raise GeometryError(f"the surface #{entity} is defined in terms of itself")
    kind, values = entities.get(entity, _WRAPPERS)
    if kind == "PLANE":
        frame = entities.frame(values[1])
        return frame._replace(origin=frame.at(0, 0, offset)) if offset else frame, False
    if kind in _WRAPPERS:
        opposite = kind == "RECTANGULAR_TRIMMED_SURFACE" and values[6] != values[7]
        offset += values[2] * entities.length_scale if kind == "OFFSET_SURFACE" else 0
        basis = values[1], points, -offset if opposite else offset, depth + 1
        surface, flipped = read_surface(entities, *basis)
        return surface, flipped != opposite
    chart = _analytic_chart(entities, kind, values, points, offset)
    if chart is None:
        spline, flipped = _spline_chart(entities, entity, kind, values, points)
        if offset:
            entities.inexact.add("offset surfaces")
            spline = SplineChart(fit_offset_surface(spline.pool, -offset if flipped else offset))
        return spline, flipped
    # On the inner part of a degenerate torus, the standard's normal is opposite to ∂u × ∂v.
    return chart, kind == "DEGENERATE_TOROIDAL_SURFACE" and chart.side < 0


def _analytic_chart(
    entities: Entities, kind: str, values: list[Any], points: Floats, offset: float
) -> AnalyticChart | None:
    length = entities.length_scale
    if kind in ("CYLINDRICAL_SURFACE", "CONICAL_SURFACE"):
        half_angle = values[3] * entities.angle_scale if kind == "CONICAL_SURFACE" else 0.0
        radius = values[2] * length + offset / math.cos(half_angle)
        return ConeChart(entities.frame(values[1]), radius, half_angle, points)
    if kind == "SPHERICAL_SURFACE":
        return TorusChart(entities.frame(values[1]), 0.0, values[2] * length + offset, points)
    if kind in ("TOROIDAL_SURFACE", "DEGENERATE_TOROIDAL_SURFACE"):
        major, minor = values[2] * length, values[3] * length + offset
        return TorusChart(entities.frame(values[1]), major, minor, points)
    return None


def _spline_chart(
    entities: Entities, entity: int, kind: str, values: list[Any], points: Floats
) -> tuple[SplineChart, bool]:
    if kind == "SURFACE_OF_LINEAR_EXTRUSION":
        basis, backward = curves.read_basis(entities, values[1])
        return SplineChart(_extrusion(basis, entities.vector(values[2])[0], points)), backward
    if kind == "SURFACE_OF_REVOLUTION":
        basis, backward = curves.read_basis(entities, values[1])
        axis = entities.frame(values[2])
        if isinstance(basis, curves.Ellipse):
            profile = _revolved_arc(basis, axis, points)
        elif isinstance(basis, curves.Line):
            profile = _revolved_line(basis, axis, points)
        elif isinstance(basis, SplineCurve):
            profile = basis
        else:  # a parabola or a hyperbola, which must be trimmed
            profile = curves.read_bounded(entities, values[1])[0][0]
        return SplineChart(Revolution(profile, axis.origin, axis.z, (0, math.tau))), backward
    if spline := entities.spline(entity, "SURFACE"):
        (u, v), rows, weights = spline
        net = [entities.point(point) for row in rows for point in row]
        weights = weights and [weight for row in weights for weight in row]
        surface = SplineSurface((u.degree, v.degree), (u.knots, v.knots), net, weights)
        return SplineChart(surface), False
    raise entities.unsupported(entity)


def _extrusion(basis: curves.Basis, direction: Vector, points: Floats) -> Extrusion:
    """Return enough of an extrusion to hold the points."""
    profile: CurveRecord
    if isinstance(basis, SplineCurve):
        profile, on_profile = basis, np.array(basis.points)
    else:
        # Slide the points along the direction into the profile's plane.
        if isinstance(basis, curves.Line):
            origin = basis.origin
            normal = cross(cross(basis.direction, direction), basis.direction)
        else:
            origin, normal = basis.frame.origin, basis.frame.z
        on_profile = points - np.outer(
            (points - origin) @ normal / dot(direction, normal), direction
        )
        if isinstance(basis, curves.Ellipse):
            profile = basis.between(0, math.tau)
            reach = max(basis.a, basis.b) * math.hypot(*cross(direction, normal))
            on_profile = np.array([origin]) + np.outer([-reach, reach], direction)
        else:
            profile = basis.between(*_widen([basis.parameter(x) for x in on_profile.tolist()]))
    heights, base = points @ direction, on_profile @ direction
    low, high = _widen([heights.min() - base.max(), heights.max() - base.min()])
    return Extrusion(profile, direction, (low, high))


def _revolved_line(line: curves.Line, axis: Frame, points: Floats) -> CurveRecord:
    """Return the part of a line that sweeps through the points, on one side of the axis."""
    start = np.array(axis.to_local(line.origin))
    heading = np.array(axis[1:]) @ line.direction
    local = (points - axis.origin) @ np.transpose(axis[1:])
    sideways = heading[:2] @ heading[:2]
    nearest = -(start[:2] @ heading[:2]) / sideways if sideways > 1e-18 else math.inf
    if abs(heading[2]) > 1e-6:
        t = (local[:, 2] - start[2]) / heading[2]
    else:  # a flat ring
        clearance = start[:2] + nearest * heading[:2]
        along = np.sqrt(np.maximum((local[:, :2] ** 2).sum(axis=1) - clearance @ clearance, 0))
        t = nearest + (along if nearest <= 0 else -along)
    meets_axis = math.isfinite(nearest) and (
        math.hypot(*(start + nearest * heading)[:2]) <= curves.SAME_POINT * np.ptp(local)
    )
    if meets_axis:  # the face may reach the apex, which is not on its boundary
        far = float(t[abs(t - nearest).argmax()])
        return line.between(*sorted((nearest, far + _MARGIN * (far - nearest))))
    return line.between(*_widen(t.tolist()))


def _revolved_arc(ellipse: curves.Ellipse, axis: Frame, points: Floats) -> CurveRecord:
    """Return a whole ellipse, or if it crosses the axis, the arc that sweeps through the points."""
    frame = ellipse.frame
    outward = cross(axis.z, frame.z)
    # In the ellipse's plane, its signed distance from the axis is centre + reach cos(t − peak).
    centre = dot(outward, np.subtract(frame.origin, axis.origin).tolist())
    along_x, along_y = ellipse.a * dot(outward, frame.x), ellipse.b * dot(outward, frame.y)
    reach, peak = math.hypot(along_x, along_y), math.atan2(along_y, along_x)
    is_meridian = max(abs(dot(frame.z, axis.z)), abs(frame.to_local(axis.origin)[2]) / ellipse.a)
    if is_meridian > 1e-6 or reach <= abs(centre):
        return ellipse.between(0, math.tau)
    half = math.acos(-centre / reach)
    local = (points - axis.origin) @ np.transpose(axis[1:])

    def misfit(side: int) -> float:
        radial = np.outer(side * np.hypot(local[:, 0], local[:, 1]), outward)
        offsets = axis.origin + radial + np.outer(local[:, 2], axis.z) - frame.origin
        x, y = offsets @ scale(frame.x, 1 / ellipse.a), offsets @ scale(frame.y, 1 / ellipse.b)
        return float(abs(np.hypot(x, y) - 1).sum())

    # A centred ellipse fits on both sides. Then the side that it starts on, or enters, is taken.
    tie = 1e-6 * len(points) * (1 if math.cos(peak - 1e-3) > 0 else -1)
    if misfit(1) < misfit(-1) + tie:
        return ellipse.between(peak - half, peak + half)
    return ellipse.between(peak + half, peak + math.tau - half)


def _widen(values: list[float]) -> Range:
    low, high = float(min(values)), float(max(values))
    return low - _MARGIN * (high - low), high + _MARGIN * (high - low)
