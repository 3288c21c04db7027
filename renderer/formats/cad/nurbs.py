"""Records of curves and surfaces as exact Bézier pieces, converted many at a time.

A rational arc is not parametrised by its angle, but the two agree wherever segments meet, and
differ by under a degree in between. So a file's own (u, v) remain a good first guess.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from renderer.brep.construction import pool_surfaces
from renderer.formats.cad.records import (
    Conic,
    CurveRecord,
    Extrusion,
    GeometryError,
    Revolution,
    SplineCurve,
    SplineSurface,
    arc_breaks,
)
from renderer.kernel import checks
from renderer.kernel.bezier import cartesian, homogeneous, restrict
from renderer.kernel.knots import bezier_pieces
from renderer.kernel.pools import CurvePool, PiecePool, SurfacePool
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.ragged_table import RaggedTable
from renderer.kernel.vectors import cross, dot
from renderer.splines.basis import SHORTEST_SPAN
from renderer.splines.conversion import join_pieces
from renderer.splines.curve import Curve
from renderer.splines.spline import check_piece_memory
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import InputError
from renderer.support.limits import MAX_DEGREE

# A profile that ends nearer to the axis than this fraction of its largest radius ends at a pole.
ON_AXIS = 1e-9
# An arc that is within this many radians of a full turn ends exactly where it starts.
_FULL_TURN_SLACK = 1e-11

# What to tell the user when a spline's constructor refuses an argument, by the argument's name.
_SPLINE_FAULTS = {
    ("knots", "parameters", "domain"): "its B-spline has an empty or invalid parameter range",
    ("points",): "its B-spline has invalid control points",
    ("weights",): "its B-spline has invalid weights",
    ("degree",): f"the degree of its B-spline is not between 1 and {MAX_DEGREE}",
}

Pool = TypeVar("Pool", CurvePool, SurfacePool)


def curve_pool(curves: Sequence[CurveRecord]) -> CurvePool:
    """Convert the curves, each to one Bézier segment between each pair of its breaks."""

    def converter(curve: CurveRecord) -> Callable[[Any], CurvePool]:
        if isinstance(curve, Conic):
            return _conics
        is_line = len(curve.points) == 2 and curve.weights is None and _is_one_segment(curve)
        return _lines if is_line else _spline_curves

    return CurvePool.merge(_convert_by_kind(curves, converter))


def surface_pool(surfaces: Sequence[Revolution | Extrusion | Surface]) -> SurfacePool:
    """Convert curved surfaces to grids of Bézier patches."""
    converters: dict[type, Callable[[Any], SurfacePool]]
    converters = {Revolution: _revolutions, Extrusion: _extrusions, Surface: _spline_surfaces}
    return SurfacePool.merge(_convert_by_kind(surfaces, lambda each: converters[type(each)]))


def _convert_by_kind(
    records: Sequence[Any], converter: Callable[[Any], Callable[[Any], Pool]]
) -> list[tuple[Ints, Pool]]:
    """Call each converter once, on all its records. Return their indices and their pool."""
    groups = defaultdict(list)
    for index, record in enumerate(records):
        groups[converter(record)].append(index)
    return [(np.array(own), convert([records[k] for k in own])) for convert, own in groups.items()]


def free_curve(curve: CurveRecord, name: str, group: str) -> Curve:
    """Convert a curve that bounds no face. A spline keeps its own control points."""
    if isinstance(curve, SplineCurve):
        domain = curve.breaks[0], curve.breaks[-1]
        form = curve.points, curve.degree, curve.knots, curve.weights
        with _reword_spline_errors():
            return Curve.nurbs(*form, domain=domain, name=name, group=group)
    net = join_pieces(_conics([curve])[0], 0)
    return Curve.bezier(cartesian(net), net[:, 3], degree=2, name=name, group=group)


def spline_surface(record: SplineSurface) -> Surface:
    """Return the surface with the file's knots and control points, for editing and saving."""
    shape = [len(k) - p - 1 for k, p in zip(record.knots, record.degree, strict=True)]
    weights = None if record.weights is None else np.reshape(record.weights, shape)
    points = np.array(record.points).reshape(*shape, 3)
    with _reword_spline_errors():
        return Surface.nurbs(points, record.degree, record.knots, weights)


@contextmanager
def _reword_spline_errors() -> Iterator[None]:
    """Reword errors that name a constructor's arguments, which the user of a file never passed."""
    try:
        yield
    except InputError as error:
        for arguments, reason in _SPLINE_FAULTS.items():
            if str(error).startswith(arguments):
                raise GeometryError(reason) from error
        raise GeometryError(str(error)) from error  # a size limit, whose message is already plain


def plane_pool(frames: Floats, low: Floats, high: Floats) -> SurfacePool:
    """Return rectangles of planes, between the corners `low` and `high` (n, 2) in (u, v).

    `frames` (n, 3, 3) holds an origin, x and y for each plane.
    """
    u, v = np.stack([low, high], axis=2).swapaxes(0, 1)
    origin, x, y = frames[:, :, None, None].swapaxes(0, 1)
    corners = origin + u[:, :, None, None] * x + v[:, None, :, None] * y
    pool = PiecePool.of([homogeneous(corners)])
    return _check_surfaces(
        SurfacePool(pool, RaggedTable.of_intervals(u), RaggedTable.of_intervals(v))
    )


def _lines(curves: Sequence[SplineCurve]) -> CurvePool:
    return CurvePool.of_segments(homogeneous([curve.points for curve in curves]))


def _conics(curves: Sequence[Conic]) -> CurvePool:
    angles = RaggedTable.of([curve.breaks for curve in curves])
    frames = np.array([((*c.x, 0), (*c.y, 0), (*c.center, 1)) for c in curves])
    return CurvePool(PiecePool.of([_unit_arcs(angles) @ frames[angles.owner]]), angles.counts)


def _spline_curves(curves: Sequence[SplineCurve]) -> CurvePool:
    return CurvePool.of([_spline_segments(curve) for curve in curves])


def _is_one_segment(curve: SplineCurve) -> bool:
    """Whether the control points are those of a Bézier segment, all of which is used."""
    whole_range = curve.knots[1], curve.knots[-2]
    return len(curve.points) == curve.degree + 1 and whole_range == tuple(curve.breaks)


def _spline_segments(curve: SplineCurve) -> Floats:
    """Return the homogeneous Bézier segments (n, p+1, 4) between the curve's breaks."""
    degree, knots, breaks = curve.degree, curve.knots, curve.breaks
    net = homogeneous(curve.points, curve.weights)
    if _is_one_segment(curve):
        return net[None]
    pieces = bezier_pieces(net, np.array(knots), degree)
    ends = np.unique(knots[degree : len(knots) - degree])
    spans = np.searchsorted(ends, np.add(breaks[:-1], breaks[1:]) / 2) - 1
    pieces = pieces[spans]
    for k in {0, len(spans) - 1}:
        low, high = ends[spans[k]], ends[spans[k] + 1]
        if (breaks[k], breaks[k + 1]) != (low, high):
            start, end = ((t - low) / (high - low) for t in breaks[k : k + 2])
            pieces[k] = restrict(pieces[k], start, end, 0)
    if curve.weights is None:
        pieces[..., 3] = 1
    return pieces


def _spline_surfaces(surfaces: Sequence[Surface]) -> SurfacePool:
    with _reword_spline_errors():
        check_piece_memory(surfaces)
    return pool_surfaces(surfaces)


def _extrusions(records: Sequence[Extrusion]) -> SurfacePool:
    """Convert extrusions. Each segment of a profile gives one patch."""
    profiles = curve_pool([record.profile for record in records])
    heights = np.array([record.heights for record in records])
    offsets = (
        heights[:, :, None] * np.array([(*record.direction, 0) for record in records])[:, None]
    )
    surface = np.repeat(np.arange(len(records)), profiles.spans)
    patches = PiecePool.merge(
        (ids, control[:, :, None] + control[:, :, None, 3:] * offsets[surface[ids], None])
        for ids, control in profiles.segments
    )
    u = RaggedTable.of([record.profile.breaks for record in records])
    return _check_surfaces(SurfacePool(patches, u, RaggedTable.of_intervals(heights)))


def _revolutions(records: Sequence[Revolution]) -> SurfacePool:
    """Convert surfaces of revolution.

    Each pair of an arc, along u, and a segment of the profile, along v, gives one patch.
    """
    profiles = curve_pool([record.profile for record in records])
    angles = RaggedTable.of([arc_breaks(*record.angles) for record in records])
    origins, axes = np.array([(record.origin, record.axis) for record in records]).swapaxes(0, 1)
    surface, patch = expand_ragged(angles.counts * profiles.spans)
    arc, segment = np.divmod(patch, profiles.spans[surface])
    arcs = _unit_arcs(angles)[angles.starts[surface] - surface + arc]

    # Split each control point of a profile into its foot on the axis and its offset from there.
    parts, largest_radius = [], np.zeros(len(records))
    for ids, control, row in profiles.segments.by_degree(profiles.starts[surface] + segment):
        points = cartesian(control[row])
        origin, axis = origins[surface[ids], None], axes[surface[ids], None]
        feet = origin + dot(points - origin, axis)[..., None] * axis
        radial = points - feet
        np.maximum.at(largest_radius, surface[ids], abs(radial).max(axis=(1, 2)))
        parts.append((ids, feet, radial, control[row, :, 3]))

    patches = []
    for ids, feet, radial, weights in parts:
        radial[abs(radial).max(axis=2) <= ON_AXIS * largest_radius[surface[ids], None]] = 0
        tangential = cross(axes[surface[ids], None], radial)
        cos, sin, arc_weight = arcs[ids].transpose(2, 0, 1)[..., None, None]
        points = feet[:, None] + (cos * radial[:, None] + sin * tangential[:, None]) / arc_weight
        patches.append((ids, homogeneous(points, arc_weight[..., 0] * weights[:, None])))
    v = RaggedTable.of([record.profile.breaks for record in records])
    return _check_surfaces(SurfacePool(PiecePool.merge(patches), angles, v))


def _check_surfaces(surfaces: SurfacePool) -> SurfacePool:
    """Return the surfaces, or raise a GeometryError if one is degenerate or out of range."""
    if not all((axis.steps >= SHORTEST_SPAN).all() for axis in (surfaces.u, surfaces.v)):
        raise GeometryError("it has no area")
    for _, control in surfaces.patches:
        if checks.out_of_range(control):
            raise GeometryError("its coordinates are too large or not finite")
    return surfaces


def _unit_arcs(angles: RaggedTable) -> Floats:
    """Return the unit circle between successive angles, as quadratic arcs (intervals, 3, 3).

    The control points are (wx, wy, w). The middle point is where the end tangents meet, and its
    weight is cos(half the arc).
    """
    ends = np.stack([np.cos(angles.values), np.sin(angles.values), np.ones_like(angles.values)], 1)
    closed = abs(angles.high - angles.low - math.tau) < _FULL_TURN_SLACK
    ends[(angles.starts + angles.counts)[closed]] = ends[angles.starts[closed]]
    middle = angles.values[angles.left] + angles.steps / 2
    middles = np.stack([np.cos(middle), np.sin(middle), np.cos(angles.steps / 2)], axis=1)
    return np.stack([ends[angles.left], middles, ends[angles.left + 1]], axis=1)
