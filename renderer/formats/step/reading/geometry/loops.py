"""Laying a curved face's loops out in (u, v), where STEP gives only curves in space.

Points along each edge are inverted, and whole periods are added so that the loop runs on without a
jump. Where a loop passes through a pole it runs along that side of the domain, keeping the face on
its left. A loop that does not return to its start winds round the surface, and needs a seam.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from renderer.formats.cad.records import UV, CoedgeRecord, Vector
from renderer.formats.step.reading.geometry.charts import Chart, Pole
from renderer.formats.step.reading.geometry.edges import Coedge

# Two coedges that meet at a pole leave it in the same direction if their parameters agree to this
# fraction of a period.
_SAME_MERIDIAN = 1e-4


class Trace(NamedTuple):
    """A coedge's path in (u, v), in the direction of its loop."""

    coedge: Coedge | None  # None along a pole
    uvs: list[UV]

    def shifted(self, du: float, dv: float) -> "Trace":
        if not du and not dv:
            return self
        return Trace(self.coedge, [(u + du, v + dv) for u, v in self.uvs])

    def reversed(self) -> "Trace":
        coedge = self.coedge and Coedge(self.coedge.edge, not self.coedge.reversed)
        return Trace(coedge, self.uvs[::-1])

    def record(self) -> CoedgeRecord:
        if self.coedge is None:
            return CoedgeRecord(None, False, self.uvs)
        edge, backward = self.coedge
        return CoedgeRecord(edge, backward, self.uvs[::-1] if backward else self.uvs)


class Ring(NamedTuple):
    """A loop in (u, v)."""

    traces: list[Trace]
    turns: tuple[int, int]  # how often it winds round the surface along u and along v

    def values(self, axis: int) -> list[float]:
        return [uv[axis] for trace in self.traces for uv in trace.uvs]

    def middle(self, axis: int) -> float:
        values = self.values(axis)
        return (min(values) + max(values)) / 2

    @property
    def area(self) -> float:
        """The area that it encloses, which is negative for a hole."""
        points = [uv for trace in self.traces for uv in trace.uvs]
        pairs = pairwise([*points, points[0]])
        return sum((a[0] - b[0]) * (a[1] + b[1] - 2 * points[0][1]) for a, b in pairs) / 2

    def shifted(self, du: float, dv: float) -> "Ring":
        return Ring([trace.shifted(du, dv) for trace in self.traces], self.turns)

    def reversed(self) -> "Ring":
        return Ring([x.reversed() for x in reversed(self.traces)], (-self.turns[0], -self.turns[1]))


class Arc(NamedTuple):
    """One coedge's trace, with the poles that it starts and ends at."""

    trace: Trace
    start_pole: Pole | None
    end_pole: Pole | None


def pole_at(chart: Chart, point: Sequence[float], reach: float) -> Pole | None:
    return next((pole for pole in chart.poles if math.dist(pole.point, point) <= reach), None)


def trace_coedge(
    chart: Chart, coedge: Coedge, uvs: list[UV], points: Sequence[Vector], reach: float
) -> Arc:
    """Make the parameters of an edge's samples continuous, and put them in the loop's direction.

    An end that is within `reach` of a pole takes its free parameter from the samples beside it.
    """
    columns = [[uv[0] for uv in uvs], [uv[1] for uv in uvs]]
    poles = [pole_at(chart, points[k], reach) for k in (0, -1)] if chart.poles else [None, None]
    for pole, end, inward in zip(poles, (0, -1), (1, -1), strict=True):
        if pole:
            free, period = columns[1 - pole.axis], chart.periods[1 - pole.axis]
            slope = free[end + inward] - free[end + 2 * inward] if len(free) > 3 else 0.0
            free[end] = free[end + inward] + (math.remainder(slope, period) if period else slope)
            columns[pole.axis][end] = chart.limits[pole.axis][pole.is_upper]
    for column, period in zip(columns, chart.periods, strict=True):
        if period:
            for k in range(1, len(column)):
                column[k] -= period * round((column[k] - column[k - 1]) / period)
    path = list(zip(*columns, strict=True))
    if coedge.reversed:
        return Arc(Trace(coedge, path[::-1]), poles[1], poles[0])
    return Arc(Trace(coedge, path), poles[0], poles[1])


def lay_out(chart: Chart, arcs: Sequence[Arc]) -> Ring:
    """Join a loop's arcs end to end in (u, v)."""
    ring = _join(chart, arcs, full_turn=True)
    # At a pole, a loop that leaves the way it came either goes right round the pole or is a cusp.
    if any(ring.turns) and any(arc.end_pole for arc in arcs):
        as_cusp = _join(chart, arcs, full_turn=False)
        if not any(as_cusp.turns) and as_cusp.area > 0:
            return as_cusp
    return ring


def _join(chart: Chart, arcs: Sequence[Arc], full_turn: bool) -> Ring:
    traces, shift = [arcs[0].trace], [0.0, 0.0]
    for before, arc in pairwise([*arcs, arcs[0]]):
        end, start = traces[-1].uvs[-1], arc.trace.uvs[0]
        shift = [
            period * round((a - b) / period) if period else 0.0
            for a, b, period in zip(end, start, chart.periods, strict=True)
        ]
        if pole := before.end_pole and arc.start_pole:
            free = 1 - pole.axis
            if period := chart.periods[free]:
                # The face is on the left, so the loop runs anticlockwise round the domain.
                direction = 1 if pole.is_upper == (pole.axis == 0) else -1
                step = direction * (start[free] - end[free]) % period
                if min(step, period - step) <= _SAME_MERIDIAN * period:
                    step = period if full_turn else 0.0
                shift[free] = period * round((end[free] + direction * step - start[free]) / period)
            traces.append(Trace(None, [end, (start[0] + shift[0], start[1] + shift[1])]))
        traces.append(arc.trace.shifted(*shift))
    turns = [
        round(x / period) if period else 0 for x, period in zip(shift, chart.periods, strict=True)
    ]
    return Ring(traces[:-1], (turns[0], turns[1]))


def orient_rings(chart: Chart, rings: list[Ring], pole_vertices: Sequence[Pole]) -> list[Ring]:
    """Reverse the loops that cannot have the face on their left as the file directs them.

    `pole_vertices` are the poles that the file lists as vertex loops of the face.
    """
    winding = [ring for ring in rings if any(ring.turns)]
    closed = [ring for ring in rings if not any(ring.turns)]
    if not winding:
        return _orient_closed(chart, closed)
    holes = [ring.reversed() if ring.area > 0 else ring for ring in closed]
    if all(chart.periods):  # either band between two loops on a torus may be the face
        return winding + holes
    along = 0 if chart.periods[0] else 1
    across = 1 - along
    winding.sort(key=lambda ring: ring.middle(across))
    # A loop has the face above it, at greater `across`, if its turns have this sign.
    upward = 1 if along == 0 else -1
    face_above = True
    if len(winding) % 2:
        poles = {pole.is_upper for pole in pole_vertices or chart.poles if pole.axis == across}
        face_above = poles.pop() if len(poles) == 1 else winding[0].turns[along] * upward > 0
    for k, ring in enumerate(winding):
        if (ring.turns[along] * upward > 0) != (face_above == (k % 2 == 0)):
            winding[k] = ring.reversed()
    return winding + holes


def _orient_closed(chart: Chart, rings: list[Ring]) -> list[Ring]:
    """Put the largest loop first, and make it the outer one unless the surface is closed."""
    areas = [ring.area for ring in rings]
    order = sorted(range(len(rings)), key=lambda k: -abs(areas[k]))
    if not rings or areas[order[0]] > 0:
        return [rings[k] for k in order]
    largest = rings[order[0]]
    edges = [id(trace.coedge.edge) for trace in largest.traces if trace.coedge]
    has_seam = len(set(edges)) < len(edges)
    if chart.has_complement and not has_seam:
        return rings
    holes = [rings[k].reversed() if areas[k] > 0 else rings[k] for k in order[1:]]
    return [largest.reversed(), *holes]


def fit_in_domain(chart: Chart, rings: list[Ring]) -> list[Ring] | None:
    """Shift an outer loop and its holes into one period. Return None if they need a seam."""
    if not rings or any(any(ring.turns) for ring in rings) or rings[0].area <= 0:
        return None
    for axis, period in enumerate(chart.periods):
        if not period:
            continue
        low, high = chart.limits[axis]
        centre = (low + high) / 2 if math.isfinite(low) else rings[0].middle(axis)
        shifts = [period * round((centre - ring.middle(axis)) / period) for ring in rings]
        rings = [
            ring.shifted(*((shift, 0.0) if axis == 0 else (0.0, shift)))
            for ring, shift in zip(rings, shifts, strict=True)
        ]
        if math.isfinite(low):
            values = [value for ring in rings for value in ring.values(axis)]
            if max(low - min(values), max(values) - high) > chart.slack * period:
                return None
    return rings
