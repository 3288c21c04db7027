"""Tabulates the curvature of edges, and chooses where to divide them into chords.

The method is equidistribution of error. The sagitta of a short arc (its distance from its chord)
grows as the square of its length. The sum of √(sagitta / tolerance) along a curve is therefore
the number of chords that the curve needs, and equal parts of that sum give chords of equal
error. "Cells" are such fractional numbers of chords. Every corner of an edge becomes a chord's
end.
"""

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.ragged_table import (
    RaggedTable,
    divide_runs_evenly,
    group_into_runs,
    round_step_counts,
)
from renderer.kernel.vectors import distance_to_segments, dot, norm, normalize, safe_divide
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.trimmed.curvature import MAX_TURN, STRAIGHT, CurvatureTable
from renderer.tessellation.trimmed.pcurves import PcurveTable

# An edge has a corner where its tangent jumps by more than 5° (empirical).
_CORNER_COSINE = np.cos(np.radians(5))
# Intervals of the table per Bézier segment (empirical).
_INTERVALS = 4
# An edge with at least this many segments gets half as many intervals per segment (empirical).
_MANY_SEGMENTS = 16


class EdgeTable:
    """Samples of every edge at fixed parameters, which do not depend on the tolerance.

    An edge and its pcurves are parametrised differently, so their points are matched by fraction
    of arc length.
    """

    def __init__(self, brep: Body, curvature: CurvatureTable) -> None:
        self.brep = brep
        self._per_span = _intervals_per_span(brep)
        on_edges = (brep.edge_spans * self._per_span)[brep.coedge_edge]
        self.pcurves = PcurveTable(brep, curvature, -(-on_edges // brep.pcurves.spans))
        self.t, joints = self._choose_parameters()
        self._measure_intervals()
        self._runs = group_into_runs(self.t.owner, self._find_corners(joints))

    def _measure_intervals(self) -> None:
        """Record each interval's length, sagitta and turn, and which edges are straight lines."""
        brep, edge, left = self.brep, self.t.owner, self.t.left
        nodes = edge_points(brep, self.t.node_owner, self.t.values)
        start, end = nodes.take(left, axis=0), nodes.take(left + 1, axis=0)
        middle = edge_points(brep, edge, self.t.values[left] + self.t.steps / 2)
        first, second = norm(middle - start), norm(end - middle)
        collapsed = brep.edge_collapsed[edge]
        lengths = np.where(collapsed, 1, first + second)
        self._length = RaggedTable.summing(lengths, self.t.counts)
        self._first_half = np.where(collapsed, 0.5, safe_divide(first, lengths))
        self._sagitta = np.where(collapsed, 0, distance_to_segments(middle, start, end)[0])
        self._sagitta[self._sagitta < STRAIGHT * lengths] = 0
        self._turn = safe_divide(8 * self._sagitta, lengths)
        self._ends = nodes[np.stack([self.t.starts, self.t.starts + self.t.counts], axis=1)]
        off_line = distance_to_segments(end, *self._ends.swapaxes(0, 1).take(edge, axis=1))[0]
        self._is_line = np.bincount(edge, off_line + self._sagitta) <= STRAIGHT * self._length.high

    def _choose_parameters(self) -> tuple[RaggedTable, Bools]:
        """Return the table's parameters, and a mask of those that may be corners.

        An edge with no explicit curve is the image of a pcurve, and takes that pcurve's
        parameters.
        """
        brep, pcurves = self.brep, self.pcurves
        explicit, joints = RaggedTable.even(brep.edge_spans, self._per_span)
        from_pcurve = brep.edge_curve < 0
        counts = np.where(from_pcurve, pcurves.t.counts[brep.edge_coedge], explicit.counts)
        first = np.where(
            from_pcurve, len(joints) + pcurves.t.starts[brep.edge_coedge], explicit.starts
        )
        edge, local_index = expand_ragged(counts + 1)
        node = first[edge] + local_index
        values = np.concatenate([explicit.values, pcurves.t.values])[node]
        return RaggedTable(values, counts), np.concatenate([joints, pcurves.joints])[node]

    def _find_corners(self, joints: Bools) -> Bools:
        """Return a mask of the intervals that start at a corner."""
        edge, t = self.t.owner, self.t.values[self.t.left]
        joint = np.flatnonzero(joints[self.t.left] & (t > 0) & ~self.brep.edge_collapsed[edge])
        # Evaluate just beside the joint, because the derivative may vanish at the joint itself.
        beside = np.concatenate([t[joint] - 1e-6, t[joint] + 1e-6])
        tangents = self.brep.along_edges(np.tile(edge[joint], 2), beside)[1]
        before, after = normalize(tangents).reshape(2, -1, 3)
        corner = np.zeros(len(edge), bool)
        corner[joint] = dot(before, after) < _CORNER_COSINE
        return corner

    def guess_uvs(self, coedge: Ints, t: Floats) -> Floats:
        """Estimate the (u, v), shape (n, 2), on coedges (n,) at their edges' parameters `t`."""
        brep, edge = self.brep, self.brep.coedge_edge[coedge]
        found = self.pcurves.t.at(*self.pcurves.locate(coedge, self._length_fractions(edge, t)))
        own = (brep.edge_curve[edge] < 0) & (brep.edge_coedge[edge] == coedge)
        return brep.pcurves.points(coedge, np.where(own, t, found))[:, :2]

    def search_uvs(self, coedge: Ints, t: Floats, points: Floats) -> Floats:
        """Like `guess_uvs`, but search the pcurves for the edges' `points` (n, 3), which is slower.

        Small errors in arc length add up along an edge that winds many times.
        """
        fraction = self._length_fractions(self.brep.coedge_edge[coedge], t)
        found = self.pcurves.search(coedge, fraction, points)
        return self.brep.pcurves.points(coedge, found)[:, :2]

    def _length_fractions(self, edge: Ints, t: Floats) -> Floats:
        return safe_divide(self.t.mapped(edge, t, self._length), self._length.high[edge])

    def cells_within(self, tolerance: Floats) -> Floats:
        """Return the chords that each interval needs, given a tolerance (E,) per edge."""
        return np.sqrt(self._sagitta / tolerance[self.t.owner])

    def cells_at_level(self, level: int) -> Floats:
        """Return the chords in each interval, at `level` chords per curved segment."""
        return np.asarray((self._sagitta > 0) * level * self.t.steps)

    def cells_of_faces(self, coedges: Ints, pcurve_cells: Floats) -> Floats:
        """Return, for each edge interval, the most cells that any of `coedges` needs there.

        `pcurve_cells` has an entry for every interval of the pcurve table.
        """
        along = RaggedTable.summing(pcurve_cells, self.pcurves.t.counts)
        edge = self.brep.coedge_edge[coedges]
        member, local_index = expand_ragged(self.t.counts[edge] + 1)
        node = self.t.starts[edge][member] + local_index
        fraction = safe_divide(self._length.values[node], self._length.high[edge][member])
        sums = along.at(*self.pcurves.locate(coedges[member], fraction))
        cells, inner = np.zeros(len(self.t.owner)), np.flatnonzero(local_index[1:] > 0)
        np.maximum.at(cells, (node - edge[member])[inner], abs(np.diff(sums))[inner])
        return cells

    def chord_counts(self, cells: Floats, wanted: Bools) -> tuple[Floats, Floats]:
        """Return the cells per interval and the chords per smooth run of the wanted edges.

        No chord turns through more than `MAX_TURN`, and a closed edge gets at least three
        chords.
        """
        first, lengths = self._runs
        edge = self.t.owner[first]
        cells = np.maximum(cells, self._turn / MAX_TURN) + STRAIGHT
        start, end = self.brep.edge_vertices[edge].T
        ring = (start == end) & (lengths == self.t.counts[edge]) & ~self.brep.edge_collapsed[edge]
        counts = np.maximum(round_step_counts(np.add.reduceat(cells, first)), 3 * ring)
        return cells, counts * wanted[edge]

    def chords(self, cells: Floats, counts: Floats) -> tuple[Ints, Floats]:
        """Return each chord's edge (n,) and end parameters (n, 2), in order along the edges."""
        interval, fraction = divide_runs_evenly(cells, self._runs[1], counts.astype(int))
        # Convert the fraction of length to a fraction of t, by the parabola through (0, 0), (half,
        # ½) and (1, 1). The parabola is monotonic if `half` is between 1 − √½ and √½.
        half = np.clip(self._first_half[interval], 0.3, 0.7)
        fraction = fraction + fraction * (1 - fraction) * (0.5 - half) / (half * (1 - half))
        edge, start = self.t.owner[interval], self.t.at(self.t.left[interval], fraction)
        last = np.diff(edge, append=-1) != 0
        return edge, np.stack([start, np.where(last, self.t.high[edge], np.roll(start, -1))], 1)

    def deviations(self, edge: Ints, t: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """Return each edge's greatest distance (n,) from its chord, and the parameter there.

        The chords span the parameters `t` (n, 2), and have the end points `ends` (n, 2, 3).
        """
        worst, where = np.zeros(len(edge)), (t[:, 0] + t[:, 1]) / 2
        curved = np.flatnonzero(~self._is_line[edge])
        edge, t, ends = edge[curved], t.take(curved, axis=0), ends.take(curved, axis=0)
        # A vertex may lie slightly off its edge. Splitting cannot reduce that gap, so measure from
        # the curve's own end.
        row, end = np.nonzero((t == 0) | (t == self.t.high[edge, None]))
        ends[row, end] = self._ends[edge[row], 1 * (t[row, end] > 0)]
        # Sample at the quarter points, at the density of the table, or twice per segment, whichever
        # is finest.
        spans = abs(t[:, 1] - t[:, 0])
        steps = 2 * np.maximum(np.ceil(spans * np.maximum(self._per_span[edge] / 2, 1)), 2)
        chord, local_index = expand_ragged(steps.astype(int) - 1)
        at = t[:, 0][chord] + (t[:, 1] - t[:, 0])[chord] * (local_index + 1) / steps[chord]
        points = edge_points(self.brep, edge[chord], at)
        distance = distance_to_segments(points, *ends.swapaxes(0, 1).take(chord, axis=1))[0]
        worst[curved] = np.maximum.reduceat(distance, np.flatnonzero(local_index == 0))
        peak = (distance == worst[curved[chord]]) & (distance > 0)
        where[curved[chord[peak]]] = at[peak]
        return worst, where


def edge_points(brep: Body, edge: Ints, t: Floats) -> Floats:
    """Return the points (n, 3) of edges (n,) at the parameters `t` (n,)."""
    curve = brep.edge_curve[edge]
    explicit = curve >= 0
    if explicit.all():
        return brep.curves.points(curve, t)
    if not explicit.any():
        return brep.coedge_points(brep.edge_coedge[edge], t)
    points = np.empty((len(edge), 3))
    points[explicit] = brep.curves.points(curve[explicit], t[explicit])
    points[~explicit] = brep.coedge_points(brep.edge_coedge[edge[~explicit]], t[~explicit])
    return points


def _intervals_per_span(brep: Body) -> Ints:
    """Return the number (E,) of table intervals per Bézier segment of each edge."""
    per_span = np.where(brep.edge_spans < _MANY_SEGMENTS, _INTERVALS, _INTERVALS // 2)
    explicit = np.flatnonzero(brep.edge_curve >= 0)
    degree = brep.curves.degrees[brep.edge_curve[explicit]]
    per_span[explicit] = np.where(degree == 1, 1, np.maximum(per_span[explicit], degree // 2))
    # The image of a pcurve also curves with every patch that it crosses.
    from_pcurve = np.flatnonzero((brep.edge_curve < 0) | brep.edge_collapsed)
    face = brep.coedge_face[brep.edge_coedge[from_pcurve]]
    patches = np.maximum(brep.surfaces.u.counts, brep.surfaces.v.counts)[face]
    per_span[from_pcurve] = _INTERVALS * -(-patches // brep.edge_spans[from_pcurve])
    return per_span
