"""Choosing the part of a surface that a face needs. Like the records, this needs no numpy."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from renderer.formats.cad.records import (
    SAME_PARAMETER,
    CoedgeRecord,
    GeometryError,
    Range,
    SplineSurface,
)

# The samples are only a few points of a pcurve, and the edge may deviate from that pcurve. The
# surface therefore extends past the samples by this fraction of their extent.
MARGIN = 0.05


class UnboundedError(GeometryError):
    """The loops do not enclose a part of the (u, v) plane: a seam or a pcurve is missing."""


class NoAreaError(UnboundedError):
    def __init__(self) -> None:
        super().__init__("its boundary encloses no area")


def sample_ranges(records: Sequence[CoedgeRecord], axis: int) -> list[Range]:
    """Return the range of u or of v that each coedge's pcurve covers."""
    columns = ([uv[axis] for uv in record.pcurve_samples] for record in records)
    return [(-_highest([-x for x in values]), _highest(values)) for values in columns]


def _highest(values: list[float]) -> float:
    """Estimate a curve's maximum from even samples, by a parabola through three at the highest."""
    highest = max(values)
    if len(values) < 4:
        return highest
    k = min(max(values.index(highest), 1), len(values) - 2)
    slope, bend = (values[k + 1] - values[k - 1]) / 2, 2 * values[k] - values[k - 1] - values[k + 1]
    # Twice the parabola's rise is allowed, since the curve's peak may be sharper.
    return max(highest, values[k] + slope**2 / bend) if abs(slope) < bend else highest


def parameter_ranges(
    records: Sequence[CoedgeRecord], limits: Sequence[Range], periods: Sequence[float]
) -> tuple[Range, Range]:
    """Return the ranges of u and v that a face needs, including a margin.

    `limits` are those of the surface, and a period is infinite where it does not close.
    """
    spans = [sample_ranges(records, axis) for axis in (0, 1)]
    extents = [(min(low for low, _ in each), max(high for _, high in each)) for each in spans]
    ranges = []
    for each, (low, high), limit, period in zip(spans, extents, limits, periods, strict=True):
        width = high - low
        if not 0 < width < 1e50:
            raise NoAreaError
        margin, slack = MARGIN * width, 1e-7 * width
        if width < period + margin:  # stop short of overlapping, unless the face itself does
            margin = min(margin, max(0.0, period - width) / 2)
        # A side gets no margin if a pcurve runs straight along it.
        low -= 0 if any(top <= low + slack for _, top in each) else margin
        high += 0 if any(bottom >= high - slack for bottom, _ in each) else margin
        ranges.append((max(low, limit[0]), min(high, limit[1])))
    return ranges[0], ranges[1]


def crop_spline_surface(surface: SplineSurface, u: Range, v: Range) -> SplineSurface:
    """Return the spans of a B-spline surface that these ranges meet."""
    (p, q), (knots_u, knots_v) = surface.degree, surface.knots
    height, width = len(knots_u) - p - 1, len(knots_v) - q - 1
    along_u, rows = select_spans(list(knots_u), p, height, False, *u)
    along_v, columns = select_spans(list(knots_v), q, width, False, *v)
    if (len(rows), len(columns)) == (height, width):
        return surface
    kept = [(i - 1) * width + j - 1 for i in rows for j in columns]
    weights = surface.weights and [surface.weights[k] for k in kept]
    return SplineSurface((p, q), (along_u, along_v), [surface.points[k] for k in kept], weights)


def select_spans(
    knots: list[float], degree: int, count: int, periodic: bool, start: float, end: float
) -> tuple[list[float], list[int]]:
    """Return the knots and the control point indices (from 1) of the spans that a range meets.

    A periodic spline is unrolled over as many periods as the range needs.
    """
    if periodic:
        period = knots[-degree - 1] - knots[degree]
        first, last = (math.floor((t - knots[degree]) / period) for t in (start, end))
        if last - first > 1000:
            raise GeometryError("it winds around a closed B-spline more than 1,000 times")
        turns = range(first - 1, last + 3)
        knots = [knot + turn * period for turn in turns for knot in knots[:count]]
    slack = SAME_PARAMETER * (end - start)
    most = len(knots) - degree - 1
    low = min(max(bisect_right(knots, start + slack) - 1, degree), most - 1)
    high = max(min(bisect_left(knots, end - slack), most), low + 1)
    poles = [k % count + 1 for k in range(low - degree, high)]
    return knots[low - degree : high + degree + 1], poles
