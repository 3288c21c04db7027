"""Adding the seams and poles that a face needs in order to be one region of a rectangle in (u, v).

STEP lets a cylinder be bounded by two circles alone, and a sphere by nothing. Such a face is cut
open along a *window*, a rectangle that is one period wide. Edges that cross the window's sides are
split there, every part is moved inside by whole periods, and the open paths that result are closed
along the window's border. Opposite sides share their seam edges, so the face stays joined.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from renderer.formats.cad import nurbs
from renderer.formats.cad.records import UV, EdgeRecord, GeometryError, Range, Vector
from renderer.formats.step.reading.geometry.charts import Chart
from renderer.formats.step.reading.geometry.edges import Coedge
from renderer.formats.step.reading.geometry.loops import Ring, Trace

Window = tuple[Range, Range]

# How many vertices, and how many evenly spaced lines, are tried as the position of a seam.
_CANDIDATES = 12
# An edge grazes a seam if it comes within this fraction of a period from it.
_GRAZING = 0.01
# A crossing is found by this many rounds of sampling, each at this many points.
_ZOOMS = 4
_ZOOM_SAMPLES = 17
# The sides of a window in anticlockwise order: the parameter that is constant, and at which limit.
_SIDES = ((1, 0), (0, 1), (1, 1), (0, 0))


def choose_window(chart: Chart, rings: Sequence[Ring]) -> Window:
    """Return the window whose seams cut the fewest edges."""
    ranges = []
    for axis, (period, (low, high)) in enumerate(zip(chart.periods, chart.limits, strict=True)):
        values = [value for ring in rings for value in ring.values(axis)]
        if period and not math.isfinite(low):
            low = min(
                _seam_candidates(chart, rings, axis), key=lambda x: _cost(chart, rings, axis, x)
            )
            high = low + period
        elif values:
            extent = max(values) - min(values) or 1.0
            low = low if math.isfinite(low) else min(values) - extent
            high = high if math.isfinite(high) else max(values) + extent
        if not math.isfinite(high - low):
            raise GeometryError("it has no boundary")
        ranges.append((low, high))
    return ranges[0], ranges[1]


def _seam_candidates(chart: Chart, rings: Sequence[Ring], axis: int) -> list[float]:
    """Return positions for a seam, the best first."""
    period = chart.periods[axis]
    # On a torus, a band that winds the other way needs no seam if the window starts where it does.
    starts_band = -1 if axis == 0 else 1
    bands = [min(x.values(axis)) for x in rings if x.turns[1 - axis] == starts_band]
    vertices = [trace.uvs[0][axis] for x in rings if x.turns[axis] for trace in x.traces]
    return [
        *bands,
        *vertices[:_CANDIDATES],
        *(period * k / _CANDIDATES for k in range(_CANDIDATES)),
    ]


def _cost(chart: Chart, rings: Sequence[Ring], axis: int, seam: float) -> float:
    """Count the edges that a seam would split. One that it runs along or grazes counts in part."""
    period, cost = chart.periods[axis], 0.0
    for ring in rings:
        for trace in ring.traces:
            if trace.coedge:
                positions = [(uv[axis] - seam) / period for uv in trace.uvs]
                cost += len(list(_crossings(positions, chart.slack)))
                is_near = any(abs(x - round(x)) < _GRAZING for x in positions[1:-1])
                cost += is_near * (0.1 if ring.turns[axis] else 0.0 if any(ring.turns) else 0.5)
    return cost


def _crossings(positions: Sequence[float], slack: float) -> Iterator[tuple[int, int]]:
    """Yield the indices of each two samples that are clearly on either side of a whole number."""
    clear = [k for k, x in enumerate(positions) if abs(x - round(x)) > slack]
    for before, after in pairwise(clear):
        if math.floor(positions[before]) != math.floor(positions[after]):
            yield before, after


def find_seam_crossings(
    chart: Chart, rings: Sequence[Ring], window: Window
) -> Iterator[tuple[EdgeRecord, float]]:
    """Yield each edge that crosses a seam, with its parameter there."""
    for axis, period in enumerate(chart.periods):
        for coedge, uvs in (trace for ring in rings for trace in ring.traces if period):
            if coedge is None:
                continue
            along_edge = uvs[::-1] if coedge.reversed else uvs
            positions = [(uv[axis] - window[axis][0]) / period for uv in along_edge]
            for before, after in _crossings(positions, chart.slack):
                span = before / (len(uvs) - 1), after / (len(uvs) - 1)
                yield coedge.edge, _locate_crossing(chart, coedge.edge, span, axis, window[axis][0])


def _locate_crossing(chart: Chart, edge: EdgeRecord, span: Range, axis: int, seam: float) -> float:
    """Return the edge's parameter at the seam, which it crosses between two fractions of itself."""
    pool, period = nurbs.curve_pool([edge.curve]), chart.periods[axis]
    start, end = (fraction * float(pool.spans[0]) for fraction in span)
    for _ in range(_ZOOMS):
        t = np.linspace(start, end, _ZOOM_SAMPLES)
        uvs = chart.invert(pool.points(np.zeros(len(t), int), t).tolist())
        offsets = [math.remainder(uv[axis] - seam, period) for uv in uvs]
        changes = (
            k
            for k, (a, b) in enumerate(pairwise(offsets))
            if a * b <= 0 and abs(a - b) < period / 2
        )
        if (k := next(changes, -1)) < 0:
            return (start + end) / 2
        start, end = float(t[k]), float(t[k + 1])
    return start + (end - start) * offsets[k] / (offsets[k] - offsets[k + 1] or 1)


def close_along_border(chart: Chart, rings: Sequence[Ring], window: Window) -> list[list[Trace]]:
    """Return closed loops within the window. No edge may cross its seams."""
    return _Border(chart, window).close(rings)


class _Border:
    """The border of a window. A position on it runs from 0 to 4, anticlockwise from (low, low)."""

    def __init__(self, chart: Chart, window: Window) -> None:
        self._chart, self._window = chart, window
        self._near = 4 * chart.slack  # as a fraction of the window
        # By the parameter that is constant along a side: the vertices on it, each with its
        # fraction of the way along. The two sides of a seam have one list.
        self._vertices: dict[tuple[int, int], list[tuple[float, Vector]]] = {}
        self._edges: dict[tuple[tuple[int, int], float], EdgeRecord] = {}
        self._corners: dict[object, Vector] = {}

    def close(self, rings: Sequence[Ring]) -> list[list[Trace]]:
        loops: list[list[Trace]] = []
        paths: list[list[Trace]] = []
        for ring in rings:
            for run in self._continuous_runs([self._inside(x) for x in ring.traces if x.coedge]):
                is_closed = self._distance(run[-1].uvs[-1], run[0].uvs[0]) <= self._near
                (loops if is_closed else paths).append(run)
        # Going anticlockwise, the face begins where a path arrives and ends where one leaves.
        events = [(0.0, 0), (1.0, 0), (2.0, 0), (3.0, 0)]
        for path in paths:
            first, last = path[0], path[-1]
            assert first.coedge and last.coedge
            events.append((self._register(first.uvs[0], first.coedge.start), -1))
            events.append((self._register(last.uvs[-1], last.coedge.end), 1))
        positions = sorted({position for position, _ in events})
        changes = [[change for at, change in events if at == x] for x in positions]
        depths = list(accumulate(map(sum, changes)))
        if min(depths) == max(depths):
            enclosed = sum(Ring(run, (0, 0)).area for run in loops + paths)
            covered = [enclosed <= 0] * len(depths)
        else:
            covered = [depth > min(depths) for depth in depths]
        for (start, end), is_covered in zip(pairwise([*positions, 4.0]), covered, strict=True):
            if is_covered:
                paths.append(self._stretch(start, end))
        return loops + self._link(paths)

    def _fractions(self, uv: UV) -> UV:
        (u0, u1), (v0, v1) = self._window
        return (uv[0] - u0) / (u1 - u0), (uv[1] - v0) / (v1 - v0)

    def _distance(self, a: UV, b: UV) -> float:
        return math.dist(self._fractions(a), self._fractions(b))

    def _inside(self, trace: Trace) -> Trace:
        """Move a trace into the window. One that runs along a seam keeps the face on its left."""
        shift = [0.0, 0.0]
        for axis, period in enumerate(self._chart.periods):
            if period:
                positions = [(uv[axis] - self._window[axis][0]) / period for uv in trace.uvs]
                middle = (min(positions) + max(positions)) / 2
                cell = math.floor(middle)
                if max(abs(x - round(middle)) for x in positions) <= self._chart.slack:
                    rises = trace.uvs[-1][1 - axis] > trace.uvs[0][1 - axis]
                    cell = round(middle) - (rises == (axis == 0))
                shift[axis] = -cell * period
        return trace.shifted(*shift)

    def _continuous_runs(self, traces: list[Trace]) -> list[list[Trace]]:
        """Break a loop wherever it jumps to another side of the window, or along a pole."""
        starts = [k for k, x in enumerate(traces) if self._jumps(traces[k - 1].uvs[-1], x.uvs[0])]
        if not starts:
            return [traces]
        doubled = traces + traces
        return [doubled[a:b] for a, b in pairwise([*starts, starts[0] + len(traces)])]

    def _jumps(self, end: UV, start: UV) -> bool:
        both = self._fractions(end), self._fractions(start)
        on_border = all(min(u, v, 1 - u, 1 - v) <= self._near for u, v in both)
        return on_border and math.dist(*both) > self._near

    def _side_key(self, side: int) -> tuple[int, int]:
        axis, limit = _SIDES[side]
        return axis, 0 if self._chart.periods[axis] else limit

    def _register(self, uv: UV, vertex: Vector) -> float:
        """Record a vertex on the border, and return its position there."""
        fractions = self._fractions(uv)
        side = min(range(4), key=lambda k: abs(fractions[_SIDES[k][0]] - _SIDES[k][1]))
        along = fractions[1 - _SIDES[side][0]]
        if min(along, 1 - along) <= self._near:
            corner = round(fractions[0]), round(fractions[1])
            self._corners.setdefault(self._corner_key(corner), vertex)
            return float([(0, 0), (1, 0), (1, 1), (0, 1)].index(corner))
        known = self._vertices.setdefault(self._side_key(side), [])
        same = [x for x, other in known if other is vertex and abs(x - along) <= self._near]
        if not same:
            known.append((along, vertex))
        along = same[0] if same else along
        return side + (along if side < 2 else 1 - along)

    def _corner_key(self, corner: tuple[int, int]) -> object:
        """Return a value that is equal for corners that a seam or a pole joins."""
        for pole in self._chart.poles:
            if corner[pole.axis] == pole.is_upper:
                return pole
        return tuple(
            0 if period else k for k, period in zip(corner, self._chart.periods, strict=True)
        )

    def _stretch(self, start: float, end: float) -> list[Trace]:
        """Return the traces along one side of the window, between two positions."""
        side = int(start)
        axis, limit = _SIDES[side]
        backward = side >= 2
        low, high = sorted(1 - (x - side) if backward else x - side for x in (start, end))
        is_pole = any(x.axis == axis and x.is_upper == limit for x in self._chart.poles)
        if is_pole:
            traces = [Trace(None, [self._uv(side, low), self._uv(side, high)])]
        elif not self._chart.periods[axis] and math.isinf(self._chart.limits[axis][limit]):
            raise GeometryError("its boundary is not closed")
        else:
            cuts = sorted({0.0, 1.0, *(x for x, _ in self._vertices.get(self._side_key(side), []))})
            within = [x for x in cuts if low - 1e-12 <= x <= high + 1e-12]
            traces = [self._edge_trace(side, *pair) for pair in pairwise(within)]
        return [trace.reversed() for trace in reversed(traces)] if backward else traces

    def _uv(self, side: int, along: float) -> UV:
        axis, limit = _SIDES[side]
        constant, (low, high) = self._window[axis][limit], self._window[1 - axis]
        free = (1 - along) * low + along * high
        return (constant, free) if axis == 0 else (free, constant)

    def _edge_trace(self, side: int, start: float, end: float) -> Trace:
        """Return the edge between two neighbouring vertices of a side, as its parameter rises."""
        axis, key = _SIDES[side][0], (self._side_key(side), start)
        ends = [self._uv(side, start), self._uv(side, end)]
        if key not in self._edges:
            curve = self._chart.isocurve(
                axis, ends[0][axis], (ends[0][1 - axis], ends[1][1 - axis])
            )
            tips = nurbs.curve_pool([curve]).ends[0].tolist()
            first, last = (self._vertex(side, *x) for x in zip((start, end), tips, strict=True))
            self._edges[key] = EdgeRecord(curve, (first, last))
        return Trace(Coedge(self._edges[key], False), ends)

    def _vertex(self, side: int, along: float, point: list[float]) -> Vector:
        """Return the vertex at a fraction of a side. A new one at `point` is made for a corner."""
        if 0 < along < 1:
            return dict(self._vertices[self._side_key(side)])[along]
        axis, limit = _SIDES[side]
        corner = (limit, int(along)) if axis == 0 else (int(along), limit)
        return self._corners.setdefault(self._corner_key(corner), (point[0], point[1], point[2]))

    def _link(self, paths: list[list[Trace]]) -> list[list[Trace]]:
        """Join open paths into loops, each to the one that starts nearest to its end."""
        loops, paths = [], [path for path in paths if path]
        while paths:
            loop = paths.pop(0)
            while paths:
                gaps = [self._distance(loop[-1].uvs[-1], x[0].uvs[0]) for x in (*paths, loop)]
                if gaps[-1] < min(gaps[:-1]):
                    break
                loop = loop + paths.pop(gaps.index(min(gaps[:-1])))
            loops.append(loop)
        return loops
