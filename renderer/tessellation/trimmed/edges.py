"""How the edges bend, and from that where to sample them.

A short arc's sagitta grows as the square of its length. So √(sagitta / tolerance) adds up along a
curve to the number of chords that it needs, and equal shares of that sum are equally good chords.
"""

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.ragged_table import RaggedTable, equal_steps, in_runs, step_counts
from renderer.kernel.vectors import dot, norm, normalize, safe_divide
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.trimmed.curvature import MAX_TURN, STRAIGHT, CurvatureTable
from renderer.tessellation.trimmed.pcurves import TrimTable

# Where the tangent jumps by more than 5° an edge has a corner, which is always sampled.
_CORNER = np.cos(np.radians(5))
# The intervals of the table to a Bézier segment. Edges of many segments make do with half.
_INTERVALS, _MANY_SEGMENTS = 4, 16


class EdgeTable:
    """Every edge at a fixed set of parameters, whatever the tolerance.

    An edge and its trims run at different speeds, so they are matched by their shares of length.
    """

    def __init__(self, brep: Body, curvature: CurvatureTable) -> None:
        self.brep = brep
        self._per_span = _intervals_per_span(brep)
        on_edges = (brep.edge_spans * self._per_span)[brep.coedge_edge]
        self.trims = TrimTable(brep, curvature, -(-on_edges // brep.pcurves.spans))
        self.t, joints = self._nodes()
        edge, left = self.t.owner, self.t.left
        nodes = edge_points(brep, self.t.node_owner, self.t.values)
        start, end = nodes.take(left, axis=0), nodes.take(left + 1, axis=0)
        middle = edge_points(brep, edge, self.t.values[left] + self.t.steps / 2)
        first, second = norm(middle - start), norm(end - middle)
        point = brep.edge_collapsed[edge]
        lengths = np.where(point, 1, first + second)
        self._length = RaggedTable.summing(lengths, self.t.counts)
        self._first_half = np.where(point, 0.5, safe_divide(first, lengths))
        self._sagitta = np.where(point, 0, distance_to_chords(middle, start, end)[0])
        self._sagitta[self._sagitta < STRAIGHT * lengths] = 0
        self._turn = safe_divide(8 * self._sagitta, lengths)
        self._ends = nodes[np.stack([self.t.starts, self.t.starts + self.t.counts], axis=1)]
        off = (
            distance_to_chords(end, *self._ends.swapaxes(0, 1).take(edge, axis=1))[0]
            + self._sagitta
        )
        self._is_line = np.bincount(edge, off) <= STRAIGHT * self._length.high
        self._runs = in_runs(edge, self._corners(joints))

    def _nodes(self) -> tuple[RaggedTable, Bools]:
        """The parameters, and which may be corners. The image of a trim has the trim's own."""
        brep, trims = self.brep, self.trims
        stated, joints = RaggedTable.even(brep.edge_spans, self._per_span)
        image = brep.edge_curve < 0
        counts = np.where(image, trims.t.counts[brep.edge_coedge], stated.counts)
        first = np.where(image, len(joints) + trims.t.starts[brep.edge_coedge], stated.starts)
        edge, place = expand_ragged(counts + 1)
        node = first[edge] + place
        values = np.concatenate([stated.values, trims.t.values])[node]
        return RaggedTable(values, counts), np.concatenate([joints, trims.joints])[node]

    def _corners(self, joints: Bools) -> Bools:
        """Which intervals start at a corner."""
        edge, t = self.t.owner, self.t.values[self.t.left]
        joint = np.flatnonzero(joints[self.t.left] & (t > 0) & ~self.brep.edge_collapsed[edge])
        # Just off the joint, where the derivative may vanish.
        beside = np.concatenate([t[joint] - 1e-6, t[joint] + 1e-6])
        tangents = self.brep.along_edges(np.tile(edge[joint], 2), beside)[1]
        before, after = normalize(tangents).reshape(2, -1, 3)
        corner = np.zeros(len(edge), bool)
        corner[joint] = dot(before, after) < _CORNER
        return corner

    def guess_uvs(self, trim: Ints, t: Floats) -> Floats:
        """About where on each trim its edge's parameter t falls."""
        brep, edge = self.brep, self.brep.coedge_edge[trim]
        share = safe_divide(self.t.mapped(edge, t, self._length), self._length.high[edge])
        found = self.trims.t.at(*self.trims.locate(trim, share))
        own = (brep.edge_curve[edge] < 0) & (brep.edge_coedge[edge] == trim)
        return brep.pcurves.points(trim, np.where(own, t, found))[:, :2]

    def cells_within(self, tolerance: Floats) -> Floats:
        """How many chords each interval needs, for a tolerance on each edge."""
        return np.sqrt(self._sagitta / tolerance[self.t.owner])

    def cells_at_level(self, level: int) -> Floats:
        """`level` chords to each curved segment."""
        return np.asarray((self._sagitta > 0) * level * self.t.steps)

    def cells_of_faces(self, trims: Ints, trim_cells: Floats) -> Floats:
        """For each interval, the most that these trims ask, given cells for all their intervals."""
        along = RaggedTable.summing(trim_cells, self.trims.t.counts)
        edge = self.brep.coedge_edge[trims]
        member, place = expand_ragged(self.t.counts[edge] + 1)
        node = self.t.starts[edge][member] + place
        share = safe_divide(self._length.values[node], self._length.high[edge][member])
        sums = along.at(*self.trims.locate(trims[member], share))
        cells, inner = np.zeros(len(self.t.owner)), np.flatnonzero(place[1:] > 0)
        np.maximum.at(cells, (node - edge[member])[inner], abs(np.diff(sums))[inner])
        return cells

    def chord_counts(self, cells: Floats, wanted: Bools) -> tuple[Floats, Floats]:
        """The cells of each interval and the chords of each smooth run, with turns limited."""
        first, lengths = self._runs
        edge = self.t.owner[first]
        cells = np.maximum(cells, self._turn / MAX_TURN) + STRAIGHT
        start, end = self.brep.edge_vertices[edge].T
        ring = (start == end) & (lengths == self.t.counts[edge]) & ~self.brep.edge_collapsed[edge]
        counts = np.maximum(step_counts(np.add.reduceat(cells, first)), 3 * ring)
        return cells, counts * wanted[edge]

    def chords(self, cells: Floats, counts: Floats) -> tuple[Ints, Floats]:
        """Edge by edge, each chord's edge and the parameters (n, 2) of its ends."""
        interval, share = equal_steps(cells, self._runs[1], counts.astype(int))
        # `share` is of the length. The parabola through (0, 0), (half, ½) and (1, 1) gives t;
        # it rises throughout if `half` is between 1 − √½ and √½.
        half = np.clip(self._first_half[interval], 0.3, 0.7)
        share = share + share * (1 - share) * (0.5 - half) / (half * (1 - half))
        edge, start = self.t.owner[interval], self.t.at(self.t.left[interval], share)
        last = np.diff(edge, append=-1) != 0
        return edge, np.stack([start, np.where(last, self.t.high[edge], np.roll(start, -1))], 1)

    def deviations(self, edge: Ints, t: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """How far edges stray from their chords over t (n, 2), and the parameter of the worst.

        `ends` (n, 2, 3) are the chords' points.
        """
        worst, where = np.zeros(len(edge)), (t[:, 0] + t[:, 1]) / 2
        bent = np.flatnonzero(~self._is_line[edge])
        edge, t, ends = edge[bent], t.take(bent, axis=0), ends.take(bent, axis=0)
        # A vertex may lie a little off its edge, and no chord can mend that.
        row, end = np.nonzero((t == 0) | (t == self.t.high[edge, None]))
        ends[row, end] = self._ends[edge[row], 1 * (t[row, end] > 0)]
        # The quarters, or as many samples as the table has nodes there, or two to a segment.
        spans = abs(t[:, 1] - t[:, 0])
        steps = 2 * np.maximum(np.ceil(spans * np.maximum(self._per_span[edge] / 2, 1)), 2)
        chord, place = expand_ragged(steps.astype(int) - 1)
        at = t[:, 0][chord] + (t[:, 1] - t[:, 0])[chord] * (place + 1) / steps[chord]
        points = edge_points(self.brep, edge[chord], at)
        distance = distance_to_chords(points, *ends.swapaxes(0, 1).take(chord, axis=1))[0]
        worst[bent] = np.maximum.reduceat(distance, np.flatnonzero(place == 0))
        peak = (distance == worst[bent[chord]]) & (distance > 0)
        where[bent[chord[peak]]] = at[peak]
        return worst, where


def edge_points(brep: Body, edge: Ints, t: Floats) -> Floats:
    """(n, 3): the points of edges at their parameters."""
    curve = brep.edge_curve[edge]
    stated = curve >= 0
    if stated.all():
        return brep.curves.points(curve, t)
    if not stated.any():
        return brep.coedge_points(brep.edge_coedge[edge], t)
    points = np.empty((len(edge), 3))
    points[stated] = brep.curves.points(curve[stated], t[stated])
    points[~stated] = brep.coedge_points(brep.edge_coedge[edge[~stated]], t[~stated])
    return points


def distance_to_chords(points: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """The distances, and the share of the way along each chord at which it is nearest."""
    along, offset = end - start, points - start
    share = np.clip(safe_divide(dot(offset, along), dot(along, along)), 0, 1)
    return norm(offset - share[..., None] * along), share


def _intervals_per_span(brep: Body) -> Ints:
    per_span = np.where(brep.edge_spans < _MANY_SEGMENTS, _INTERVALS, _INTERVALS // 2)
    stated = np.flatnonzero(brep.edge_curve >= 0)
    degree = brep.curves.degrees[brep.edge_curve[stated]]
    per_span[stated] = np.where(degree == 1, 1, np.maximum(per_span[stated], degree // 2))
    # The image of a trim also bends with every patch that it crosses.
    image = np.flatnonzero((brep.edge_curve < 0) | brep.edge_collapsed)
    face = brep.coedge_face[brep.edge_coedge[image]]
    patches = np.maximum(brep.surfaces.u.counts, brep.surfaces.v.counts)[face]
    per_span[image] = _INTERVALS * -(-patches // brep.edge_spans[image])
    return per_span
