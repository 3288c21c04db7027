"""Curved surfaces as charts: maps from points on them to (u, v), with their periods and poles.

Cylinders, cones, spheres and tori are inverted in closed form, and can be cut open at any angle.
All other surfaces are inverted numerically on their Bézier patches, and have a fixed seam.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from renderer.brep.body import patch_sides
from renderer.brep.coedges import part_of_chain
from renderer.formats.cad import nurbs
from renderer.formats.cad.domains import crop_spline_surface
from renderer.formats.cad.records import (
    UV,
    Analytic,
    Conic,
    CurveRecord,
    Extrusion,
    Range,
    Revolution,
    SplineSurface,
    SurfaceRecord,
    Vector,
    arc_breaks,
    line_record,
)
from renderer.formats.step.reading.geometry.curves import spline_of_segments
from renderer.formats.step.reading.geometry.entities import Frame, scale, subtract
from renderer.kernel.bezier import cartesian
from renderer.kernel.inversion import invert_points
from renderer.kernel.pools import SurfacePool
from renderer.kernel.vectors import batch_slices, dot, norm
from renderer.support.arrays import Floats, Ints

ENDLESS = (-math.inf, math.inf)
# Sides of a spline surface that are within this fraction of its size coincide, or are a pole.
_SAME_SIDE = 1e-5
# Numerical inversion starts from the nearest point of a grid with at least this many cells along
# each axis, this many per patch, and at most this many in all.
_LEAST_CELLS = 8
_CELLS_PER_PATCH = 3
_MOST_SEEDS = 6000
# The searches that are made in turn: how many of the nearest grid points each starts from, for
# points that are still further from the surface than this fraction of its size. The nearest grid
# point may be on another sheet of the surface, as on a thread, or on the far side of its seam.
_SEARCHES = ((1, 0.0), (6, 1e-5), (60, 1e-3))
# A search ends when its step is below this fraction of the surface's size.
_PRECISION = 1e-8


class Pole(NamedTuple):
    """A side of the domain that collapses to a point."""

    axis: int  # the parameter that is constant along that side
    is_upper: bool  # that parameter is at its upper limit
    point: Vector


class Chart(ABC):
    limits: tuple[Range, Range]  # of u and v; endless where a seam can be put anywhere
    periods: tuple[float, float]  # zero along an axis that does not close
    poles: Sequence[Pole] = ()
    slack: float  # parameters within this fraction of a period from a seam are on the seam
    analytic: Analytic | None = None
    # Whether the surface is closed, like a sphere or a torus. A face on such a surface needs no
    # outer loop: if all its loops are holes, the face is the whole surface less those holes.
    has_complement = False

    @abstractmethod
    def invert(self, points: Sequence[Sequence[float]]) -> list[UV]:
        """Return the parameters of points that lie on the surface."""

    @abstractmethod
    def isocurve(self, axis: int, value: float, span: Range) -> CurveRecord:
        """Return the curve on which one parameter has `value`, as the other runs over `span`."""

    @abstractmethod
    def record(self, u: Range, v: Range) -> SurfaceRecord:
        """Return a surface that covers at least these ranges, with nearly these parameters."""


class AnalyticChart(Chart):
    """A surface of revolution about a frame's z axis, whose profile is a line or a circle."""

    slack = 2e-5

    def __init__(self, frame: Frame, analytic: Analytic) -> None:
        self.frame, self.analytic = frame, analytic
        self.limits, self.periods = (ENDLESS, ENDLESS), (math.tau, 0.0)
        # −1 where the profile has crossed the axis, as on the far half of a cone.
        self.side = 1.0

    @abstractmethod
    def profile(self, v: float) -> tuple[float, float]:
        """Return the signed distance from the axis, and the height."""

    @abstractmethod
    def profile_parameter(self, radius: float, height: float) -> float:
        """The inverse of `profile`."""

    @abstractmethod
    def meridian(self, u: float, span: Range) -> CurveRecord: ...

    def point(self, u: float, v: float) -> Vector:
        radius, height = self.profile(v)
        return self.frame.at(radius * math.cos(u), radius * math.sin(u), height)

    def invert(self, points: Sequence[Sequence[float]]) -> list[UV]:
        side, parameter = self.side, self.profile_parameter
        return [
            (math.atan2(side * y, side * x), parameter(side * math.hypot(x, y), z))
            for x, y, z in map(self.frame.to_local, points)
        ]

    def isocurve(self, axis: int, value: float, span: Range) -> CurveRecord:
        if axis == 0:
            return self.meridian(value, span)
        (radius, height), (_, x, y, _) = self.profile(value), self.frame
        centre = self.frame.at(0, 0, height)
        return Conic(centre, scale(x, radius), scale(y, radius), arc_breaks(*span))

    def record(self, u: Range, v: Range) -> SurfaceRecord:
        return Revolution(self.meridian(0.0, v), self.frame.origin, self.frame.z, u)

    def _end_at_poles(self, v: Range) -> None:
        self.limits = ENDLESS, v
        self.poles = [
            Pole(1, bool(k), self.frame.at(0, 0, self.profile(v[k])[1]))
            for k in (0, 1)
            if math.isfinite(v[k])
        ]


class ConeChart(AnalyticChart):
    """A cone or a cylinder. v is the distance along the profile."""

    def __init__(self, frame: Frame, radius: float, half_angle: float, points: Floats) -> None:
        """`points` (n, 3) lie on the face, and choose the half of a cone."""
        kind = "cone" if half_angle else "cylinder"
        super().__init__(frame, Analytic(kind, *frame, radius, half_angle=half_angle))
        self._radius, self._sin, self._cos = radius, math.sin(half_angle), math.cos(half_angle)
        if half_angle:
            height = frame.to_local(points.mean(axis=0))[2] if len(points) else 0.0
            self.side = math.copysign(1, radius + height * math.tan(half_angle))
            apex = -radius / self._sin
            self._end_at_poles((apex, math.inf) if self.side * self._sin > 0 else (-math.inf, apex))

    def profile(self, v: float) -> tuple[float, float]:
        return self._radius + v * self._sin, v * self._cos

    def profile_parameter(self, radius: float, height: float) -> float:
        return (radius - self._radius) * self._sin + height * self._cos

    def meridian(self, u: float, span: Range) -> CurveRecord:
        return line_record(self.point(u, span[0]), self.point(u, span[1]), span)


class TorusChart(AnalyticChart):
    """A torus, or a sphere if the major radius is zero. v is the angle round the profile."""

    def __init__(self, frame: Frame, major: float, minor: float, points: Floats) -> None:
        """A torus that crosses its axis has an outer and an inner part. `points` choose one."""
        if major:
            super().__init__(frame, Analytic("torus", *frame, abs(major), minor))
        else:
            super().__init__(frame, Analytic("sphere", *frame, minor))
        self._major, self._minor, self._middle = abs(major), minor, 0.0
        if self._major > minor * (1 + _SAME_SIDE):
            self.periods, self.has_complement = (math.tau, math.tau), True
            return
        self.has_complement = not major
        on_axis = math.acos(max(-1.0, -self._major / minor))
        self._end_at_poles((-on_axis, on_axis))
        if major and len(points) and self._gap(points, -1) < self._gap(points, 1) / 2:
            self.side, self._middle = -1.0, math.pi
            self._end_at_poles((on_axis, math.tau - on_axis))

    def _gap(self, points: Floats, side: int) -> float:
        """Return how far the points are in all from the outer (1) or the inner (−1) part."""
        x, y, z = np.array(self.frame[1:]) @ (points - self.frame.origin).T
        return float(abs(np.hypot(side * np.hypot(x, y) - self._major, z) - self._minor).sum())

    def profile(self, v: float) -> tuple[float, float]:
        return self._major + self._minor * math.cos(v), self._minor * math.sin(v)

    def profile_parameter(self, radius: float, height: float) -> float:
        angle = math.atan2(height, radius - self._major)
        return angle % math.tau if self._middle else angle

    def meridian(self, u: float, span: Range) -> CurveRecord:
        frame, cos, sin = self.frame, math.cos(u), math.sin(u)
        centre = frame.at(self._major * cos, self._major * sin, 0)
        outward = subtract(frame.at(self._minor * cos, self._minor * sin, 0), frame.origin)
        return Conic(centre, outward, scale(frame.z, self._minor), arc_breaks(*span))


class SplineChart(Chart):
    """A B-spline surface, a revolution or an extrusion, with the parameters of its patches."""

    slack = 1e-3

    def __init__(self, record: SplineSurface | Revolution | Extrusion) -> None:
        self._record = record
        surface = nurbs.spline_surface(record) if isinstance(record, SplineSurface) else record
        self.pool = pool = nurbs.surface_pool([surface])
        (u0, v0), (u1, v1) = pool.low[0].tolist(), pool.high[0].tolist()
        self.limits = (u0, u1), (v0, v1)
        patches = pool.patches.controls[0]
        grid = patches.reshape(pool.u.counts[0], pool.v.counts[0], *patches.shape[1:])
        # By axis, the boundary curves (n, p+1, 4) at the lower and the upper limit of that axis.
        self._sides = (
            (patch_sides(grid[0])[3], patch_sides(grid[-1])[1]),
            (patch_sides(grid[:, 0])[0], patch_sides(grid[:, -1])[2]),
        )
        self.size = float(np.ptp(pool.boxes[0], axis=0).max())
        self.poles, periods = [], [0.0, 0.0]
        for axis, (low, high) in enumerate(self.limits):
            sides = [cartesian(side).reshape(-1, 3) for side in self._sides[axis]]
            collapsed = [np.ptp(side, axis=0).max() <= _SAME_SIDE * self.size for side in sides]
            for k in np.flatnonzero(collapsed).tolist():
                self.poles.append(Pole(axis, bool(k), tuple(sides[k][0].tolist())))
            if not any(collapsed) and self._closes(grid, axis, sides):
                periods[axis] = high - low
        self.periods = periods[0], periods[1]
        self.has_complement = all(periods) or (any(periods) and len(self.poles) == 2)

    def _closes(self, grid: Floats, axis: int, sides: list[Floats]) -> bool:
        """Whether two opposite sides coincide, and not merely because the surface is thin."""
        gap = abs(sides[0] - sides[1]).max()
        extent = np.ptp(cartesian(grid), axis=(axis, axis + 2)).max()
        return bool(gap <= min(10 * _SAME_SIDE * self.size, self.slack * extent))

    def invert(self, points: Sequence[Sequence[float]]) -> list[UV]:
        return invert_on_splines([self], [np.array(points)])[0]

    def seeds(self) -> Floats:
        """Return the centres (n, 2) of a grid of cells that follows the patches."""
        breaks = [axis[0] for axis in (self.pool.u, self.pool.v)]
        degrees = self.pool.degrees[0]
        cells = np.array([len(each) - 1 for each in breaks]) * np.maximum(degrees, _CELLS_PER_PATCH)
        cells = np.maximum(cells * min(1, math.sqrt(_MOST_SEEDS / cells.prod())), _LEAST_CELLS)
        u, v = (
            np.interp((np.arange(n) + 0.5) / n, np.linspace(0, 1, len(each)), each)
            for each, n in zip(breaks, cells.astype(int).tolist(), strict=True)
        )
        return np.stack([np.repeat(u, len(v)), np.tile(v, len(u))], axis=1)

    def isocurve(self, axis: int, value: float, span: Range) -> CurveRecord:
        """Return part of a side of the domain, since this chart's seams lie nowhere else."""
        segments = self._sides[axis][value > sum(self.limits[axis]) / 2]
        breaks = (self.pool.v, self.pool.u)[axis][0]
        start, end = np.interp(span, breaks, np.arange(len(breaks))).tolist()
        return spline_of_segments(part_of_chain(segments, start, end))

    def record(self, u: Range, v: Range) -> SurfaceRecord:
        record = self._record
        return crop_spline_surface(record, u, v) if isinstance(record, SplineSurface) else record


def invert_on_splines(charts: Sequence[SplineChart], points: Sequence[Floats]) -> list[list[UV]]:
    """Invert each chart's points (n, 3) by Newton's method, all in one batch."""
    if not charts:
        return []
    pool = SurfacePool.concatenate([chart.pool for chart in charts])
    counts = [len(own) for own in points]
    index, targets = np.repeat(np.arange(len(charts)), counts), np.concatenate(points)
    sizes = np.array([chart.size for chart in charts])[index]
    seeds = [chart.seeds() for chart in charts]
    seed_counts = [len(own) for own in seeds]
    positions = pool.points(np.repeat(np.arange(len(seeds)), seed_counts), np.concatenate(seeds))
    grids = np.split(positions, np.cumsum(seed_counts)[:-1])

    uvs, gaps = np.zeros((len(index), 2)), np.full(len(index), np.inf)
    for tries, least_gap in _SEARCHES:
        if not len(rows := np.flatnonzero(gaps > least_gap * sizes)):
            break
        guesses = [
            seeds[k][_nearest(grids[k], targets[rows[index[rows] == k]], tries)].reshape(-1, 2)
            for k in np.unique(index[rows]).tolist()
        ]
        each = np.repeat(rows, tries)
        found, frames, _ = invert_points(
            pool, index[each], targets[each], np.concatenate(guesses), _PRECISION * sizes[each]
        )
        distances = norm(frames[0] - targets[each])
        best = distances.reshape(-1, tries).argmin(axis=1) + tries * np.arange(len(rows))
        better = distances[best] < 0.9 * gaps[rows]
        uvs[rows[better]], gaps[rows[better]] = found[best[better]], distances[best[better]]
    return [[(u, v) for u, v in own.tolist()] for own in np.split(uvs, np.cumsum(counts)[:-1])]


def _nearest(grid: Floats, points: Floats, count: int) -> Ints:
    """Return (n, count): the indices of the grid points nearest to each of the points (n, 3)."""
    grid, points, found = grid - grid[0], points - grid[0], []
    for batch in batch_slices(len(points), len(grid)):
        distances = dot(grid, grid) - 2 * np.einsum("ik,jk->ij", points[batch], grid)
        if count == 1:
            found.append(distances.argmin(axis=1)[:, None])
        else:
            found.append(np.argpartition(distances, count, axis=1)[:, :count])
    return np.concatenate(found)
