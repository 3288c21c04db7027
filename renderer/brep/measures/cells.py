"""Dividing trimmed faces into signed cells, on each of which an integrand is smooth.

By Green's theorem, ∫∫ f du dv = ∮ F dv, where F(u, v) = ∫ f(s, v) ds from the face's least u up to
u. Each arc of a pcurve therefore contributes the strip to its left, with the sign of its dv. The
arcs and their strips are cut at the surface's breakpoints, so that every cell lies on one patch:

    |  rectangle  |  rectangle  |  curved cell  )  <- the arc

Rectangles of opposite signs cancel and neighbours merge, so a patch that lies wholly inside a face
becomes one cell. The signed sum of the integrals over a face's cells is the integral over the face.
"""

from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.ragged_table import RaggedTable
from renderer.kernel.vectors import safe_divide
from renderer.support.arrays import Bools, Floats, Ints

# Crossings of breakpoints are sought in this many intervals of each curved segment of a pcurve.
# An interval is then short enough to hold at most one extreme of u or of v.
_INTERVALS = 8
# Newton steps that locate a crossing to rounding, from a linear guess within one interval.
_NEWTON_STEPS = 5
# Parameters that differ by less than this fraction of their size differ by rounding alone.
_SAME_PARAMETER = 1e-14


class Cells(NamedTuple):
    """n regions of (u, v). A cell counts as negative if v falls along it."""

    face: Ints  # (n,)
    patch: Ints  # (n,) the patch that it lies on, numbered within the face's surface
    coedge: Ints  # (n,) whose pcurve is its right side, or −1 for a rectangle
    along: Floats  # (n, 2) its range of the pcurve's parameter, or of v for a rectangle
    left: Floats  # (n,) u on its left side
    right: Floats  # (n,) u on its right side, for a rectangle
    across: Floats  # (n, 2) the part that it covers, as fractions of the way from left to right

    def take(self, chosen: Ints | Bools) -> "Cells":
        return Cells._make(column[chosen] for column in self)

    def quarter(self) -> "Cells":
        """Four consecutive cells for each of these."""
        quarters = self.take(np.repeat(np.arange(len(self.face)), 4))
        along, across = (np.c_[x[:, 0], x.mean(axis=1), x[:, 1]] for x in (self.along, self.across))
        return quarters._replace(
            along=along[:, [0, 1, 0, 1, 1, 2, 1, 2]].reshape(-1, 2),
            across=across[:, [0, 1, 1, 2, 0, 1, 1, 2]].reshape(-1, 2),
        )


class _Samples(NamedTuple):
    """Points in order along segments of pcurves, with the ends and extremes of every segment."""

    segment: Ints  # (n,) rising
    coedge: Ints  # (n,)
    t: Floats  # (n,)
    uvs: Floats  # (n, 2)


class _Arcs(NamedTuple):
    """Parts of pcurves, each within one segment and one patch, and none of them parallel to u."""

    coedge: Ints  # (n,)
    t: Floats  # (n, 2) at its start and its end
    v: Floats  # (n, 2) likewise
    middle: Floats  # (n, 2) the (u, v) halfway along it
    constant_u: Bools  # (n,)


def divide_into_cells(body: Body, coedges: Ints) -> Cells:
    """The cells of some trimmed faces, given all the coedges of those faces."""
    samples = _sample_pcurves(body, coedges)
    least_u = body.surfaces.high[:, 0].copy()
    np.minimum.at(least_u, body.coedge_face[samples.coedge], samples.uvs[:, 0])
    arcs = _cut_into_arcs(body, samples)

    # A column is one interval between the u breakpoints of one face, named by its left node.
    columns, face = body.surfaces.even_breakpoints[0], body.coedge_face[arcs.coedge]
    first_column = columns.locate(np.arange(len(least_u)), least_u)[0]
    column_left = columns.values.copy()
    column_left[first_column] = least_u
    own_column = np.maximum(columns.locate(face, arcs.middle[:, 0])[0], first_column[face])

    arc, offset = expand_ragged(own_column - first_column[face])
    column, v = _merge_intervals(first_column[face[arc]] + offset, arcs.v[arc])
    piece, v = _split_intervals(body.surfaces.even_breakpoints[1], columns.node_owner[column], v)
    column = column[piece]

    face = np.concatenate([face, columns.node_owner[column]])
    coedge = np.concatenate([np.where(arcs.constant_u, -1, arcs.coedge), np.full(len(v), -1)])
    along = np.concatenate([np.where(arcs.constant_u[:, None], arcs.v, arcs.t), v])
    column_right = columns.values[column + 1]
    right = np.concatenate([arcs.middle[:, 0], column_right])
    column = np.concatenate([own_column, column])
    middle_u = (columns.values[column] + columns.values[column + 1]) / 2
    middle_v = np.concatenate([arcs.middle[:, 1], v.mean(axis=1)])
    patch = body.surfaces.locate(face, np.stack([middle_u, middle_v], axis=1))[0]
    across = np.tile([0.0, 1.0], (len(face), 1))
    cells = Cells(face, patch, coedge, along, column_left[column], right, across)
    return cells.take((coedge >= 0) | ~_nearly_equal(cells.left, right))


def _nearly_equal(a: Floats, b: Floats) -> Bools:
    return np.asarray(abs(a - b) <= _SAME_PARAMETER * np.maximum(abs(a), abs(b)))


def _sample_pcurves(body: Body, coedges: Ints) -> _Samples:
    """Sample every segment so that u and v are monotonic from one sample to the next."""
    member, start = expand_ragged(body.pcurves.spans[coedges])
    intervals = np.where(body.pcurves.degrees[coedges[member]] == 1, 1, _INTERVALS)
    segment, step = expand_ragged(intervals + 1)
    coedge = coedges[member[segment]]
    # A whole number would belong to the next segment.
    t = np.minimum(start[segment] + step / intervals[segment], np.nextafter(start + 1, 0)[segment])
    uvs, velocity = body.pcurves.derivatives(coedge, t)[..., :2]

    turns = (velocity[:-1] * velocity[1:] < 0) & (step[1:, None] > 0)
    before, axis = np.nonzero(turns)
    slope, next_slope = velocity[before, axis], velocity[before + 1, axis]
    extreme = t[before] + (t[before + 1] - t[before]) * slope / (slope - next_slope)
    order = np.lexsort((extreme, before))
    before, extreme = before[order], extreme[order]
    extreme_uvs = body.pcurves.points(coedge[before], extreme)[:, :2]
    return _Samples(
        np.insert(segment, before + 1, segment[before]),
        np.insert(coedge, before + 1, coedge[before]),
        np.insert(t, before + 1, extreme),
        np.insert(uvs, before + 1, extreme_uvs, axis=0),
    )


def _cut_into_arcs(body: Body, samples: _Samples) -> _Arcs:
    """Cut the segments where they cross breakpoints. Those parallel to u contribute nothing."""
    counts = np.bincount(samples.segment)
    first = ragged_starts(counts)
    constant = _nearly_equal(*(f.reduceat(samples.uvs, first) for f in (np.minimum, np.maximum)))
    ends = np.concatenate([first, first + counts - 1])
    cuts = [(ends, samples.t[ends])]
    for axis in (0, 1):
        varies = ~(constant[:, axis] | constant[:, 1])
        cuts.append(_find_crossings(body, samples, axis, varies[samples.segment]))
    sample, t = map(np.concatenate, zip(*cuts, strict=True))
    order = np.lexsort((t, samples.segment[sample]))
    order = order[~constant[samples.segment[sample[order]], 1]]
    segment, coedge, t = samples.segment[sample[order]], samples.coedge[sample[order]], t[order]

    start = np.flatnonzero((np.diff(segment) == 0) & ~_nearly_equal(t[:-1], t[1:]))
    pairs = np.stack([start, start + 1], axis=1)
    v = body.pcurves.points(coedge, t)[:, 1]
    middle = body.pcurves.points(coedge[start], t[pairs].mean(axis=1))[:, :2]
    return _Arcs(coedge[start], t[pairs], v[pairs], middle, constant[segment[start], 0])


def _find_crossings(body: Body, samples: _Samples, axis: int, wanted: Bools) -> tuple[Ints, Floats]:
    """Where pcurves cross the breakpoints of one axis: the sample before each crossing, and t."""
    breakpoints, values = body.surfaces.even_breakpoints[axis], samples.uvs[:, axis]
    node = breakpoints.locate(body.coedge_face[samples.coedge], values)[0]
    searched = (np.diff(samples.segment) == 0) & wanted[1:]
    before, offset = expand_ragged(np.where(searched, abs(np.diff(node)), 0))
    level = breakpoints.values[np.minimum(node[before], node[before + 1]) + 1 + offset]
    low, high = samples.t[before], samples.t[before + 1]
    fraction = safe_divide(level - values[before], values[before + 1] - values[before])
    t = low + fraction.clip(0, 1) * (high - low)
    active = np.arange(len(t))
    for _ in range(_NEWTON_STEPS):
        if not len(active):
            break
        coedge = samples.coedge[before[active]]
        value, slope = body.pcurves.derivatives(coedge, t[active])[..., axis]
        step = safe_divide(level[active] - value, slope)
        t[active] = np.clip(t[active] + step, low[active], high[active])
        active = active[~_nearly_equal(value, level[active])]
    return before, t


def _merge_intervals(column: Ints, v: Floats) -> tuple[Ints, Floats]:
    """The fewest directed intervals (m, 2) with the same sum as `v` (n, 2), column by column.

    A sweep along each column keeps the winding number, and starts an interval where it changes.
    """
    order = np.lexsort((v.ravel(), np.repeat(column, 2)))
    column, level = column[order // 2], v.ravel()[order]
    winding = np.cumsum(np.where(order % 2, -1, 1))
    # Of the ends that coincide, the last has the winding number that holds beyond them.
    last = np.ones(len(level), bool)
    last[:-1] = (np.diff(column) != 0) | ~_nearly_equal(level[:-1], level[1:])
    changes = np.flatnonzero(last)[np.diff(winding[last], prepend=0) != 0]
    column, level, winding = column[changes], level[changes], winding[changes]
    start = expand_ragged(abs(winding))[0]
    intervals = np.stack([level[start], level[start + 1]], axis=1)
    return column[start], np.where(winding[start, None] > 0, intervals, intervals[:, ::-1])


def _split_intervals(breakpoints: RaggedTable, face: Ints, v: Floats) -> tuple[Ints, Floats]:
    """Cut directed intervals (n, 2) at their faces' breakpoints: each piece's source, and ends."""
    low, high = v.min(axis=1), v.max(axis=1)
    first, last = breakpoints.locate(face, low)[0], breakpoints.locate(face, high)[0]
    source, offset = expand_ragged(last - first + 1)
    node = first[source] + offset
    start = np.where(offset == 0, low[source], breakpoints.values[node])
    end = np.where(node == last[source], high[source], breakpoints.values[node + 1])
    rising = np.stack([start, end], axis=1)
    pieces = np.where((v[:, 0] < v[:, 1])[source, None], rising, rising[:, ::-1])
    has_length = ~_nearly_equal(start, end)
    return source[has_length], pieces[has_length]
