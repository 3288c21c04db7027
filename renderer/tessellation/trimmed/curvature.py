"""Tabulates the curvature of the faces' surfaces, and chooses a grid spacing for each face.

With L, M, N the second fundamental form, the two triangles of a cell a × b in (u, v) lie within
max(|L|a², |N|b², |La² + Nb²| + 2|M|ab) / 8 of the surface, whichever diagonal is used. The
spacing keeps that estimate within the tolerance at every sample.

Arrays indexed by axis hold face f's u at index 2f and its v at 2f + 1. Each axis is divided into
intervals, and "cells" are the fractional numbers of mesh cells that the intervals need.
"""

from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.bezier import cartesian
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.ragged_table import RaggedTable, group_into_runs, round_step_counts
from renderer.kernel.vectors import cross, dot, norm, normalize, safe_divide
from renderer.support.arrays import Bools, Floats, Ints

# The largest angle, in radians, that a chord or triangle may turn through. It gives a hole of any
# size at least six sides.
MAX_TURN = np.pi / 3
# A curve that deviates by less than this fraction of its length is straight but for rounding.
STRAIGHT = 1e-9
# The fewest samples along an axis (empirical). There are also at least two per patch.
_SAMPLES = 12
# The fewest samples along an axis of degree 1: one near each end, and one in the middle.
_SAMPLES_ON_RULING = 3
# A jump of the normal by more than 2° between patches is a crease, which the mesh follows.
_CREASE_COSINE = np.cos(np.radians(2))
# A face's longer side counts as this many cells even if it is straight. That is few enough for
# Delaunay triangles to run the whole length of a cylinder.
_STRAIGHT_CELLS = 0.25
# However much of the tolerance one axis uses, the other keeps this fraction (empirical).
_MIN_ERROR_FRACTION = 0.05
# A knot within this fraction of a face's extent from its border is taken to be on the border.
_ON_BORDER = 1e-6
# A face's size is estimated from the derivatives at its centre, which uneven knots can exaggerate.
# It is limited to this many diagonals of the surface's box. A whole cylinder or sphere has about 2.
_MAX_SIZE_IN_DIAGONALS = 4


class CurvatureTable:
    """Samples of each face's surface on a fixed grid over the face's rectangle in (u, v)."""

    def __init__(self, brep: Body) -> None:
        self.brep = brep
        low, high = _bound_faces(brep)
        faces = np.arange(len(low))
        self.degrees = brep.surfaces.degrees
        # Each face's centre (F, 3), size (F,), in-plane axes (F, 2, 3) and distance (F,) from
        # the tangent plane at its centre.
        self.centres, du, dv = brep.surfaces.derivatives(faces, (low + high) / 2)
        self.sizes = np.hypot(norm(du) * (high - low)[:, 0], norm(dv) * (high - low)[:, 1])
        diagonals = norm(np.ptp(brep.surfaces.boxes, axis=1))
        self.sizes = np.minimum(self.sizes, _MAX_SIZE_IN_DIAGONALS * diagonals)
        self.sizes += np.finfo(float).tiny ** 0.5
        normal = normalize(cross(du, dv))
        self.frames = np.stack([normalize(du), cross(normal, normalize(du))], axis=1)
        self.thickness = _measure_thickness(brep, self.centres, normal)
        planar = self.thickness <= STRAIGHT * self.sizes
        self.nodes, at_knot, self._patch_fractions, self._sample_parameters = _divide_axes(
            brep, self.degrees.ravel(), low, high, planar
        )
        self._first_cell = ragged_starts(self.nodes.counts)
        self._sample_counts = self.nodes.counts[::2] * self.nodes.counts[1::2]
        self._sample_curvature()
        self.creases = self._find_creases(at_knot)  # whether each interval starts at a crease
        self.runs = group_into_runs(self.nodes.owner, self.creases)

    def _sample_curvature(self) -> None:
        """Record the second fundamental form at each sample, and each interval's fewest cells."""
        face, cells = self._samples(np.ones(len(self.sizes), bool))
        points, du, dv, *second = self.brep.surfaces.derivatives(
            face, self._sample_parameters[cells].T, 2
        )
        normal, (a, b) = normalize(cross(du, dv)), self.nodes.steps[cells]
        self._points = points.copy()  # a view would keep the derivatives alive
        # From here on, the unit of each parameter is the sample's own cell.
        self._forms = np.stack([dot(d, normal) for d in second]) * [a * a, a * b, b * b]
        self._lengths = np.stack([norm(du) * a, norm(dv) * b])
        turn = np.minimum(safe_divide(abs(self._forms[::2]), self._lengths), np.pi)
        self._min_cells = np.maximum(
            self._max_per_interval(cells, turn) / MAX_TURN, self._cells_by_length(cells)
        )

    def _samples(self, wanted: Bools) -> tuple[Ints, Ints]:
        """Return the face (n,) of each wanted sample, and its intervals (2, n) in u and v."""
        face, local_index = expand_ragged(self._sample_counts * wanted)
        i, j = np.divmod(local_index, self.nodes.counts[2 * face + 1])
        return face, np.stack([self._first_cell[2 * face] + i, self._first_cell[2 * face + 1] + j])

    def points_of(self, wanted: Bools) -> tuple[Ints, Floats]:
        """Return the faces (n,) and points (n, 3) of the wanted faces' samples."""
        face = np.repeat(np.arange(len(wanted)), self._sample_counts)
        return face[wanted[face]], self._points[wanted[face]]

    def _max_per_interval(self, cells: Ints, values: Floats) -> Floats:
        """Return the greatest of the samples' `values` in each interval, given their `cells`."""
        most = np.zeros(len(self._sample_parameters))
        np.maximum.at(most, cells.ravel(), values.ravel())
        return most

    def _cells_by_length(self, cells: Ints) -> Floats:
        """Return a small number of cells for each interval, in proportion to its length."""
        lengths, axis = self._max_per_interval(cells, self._lengths), self.nodes.owner
        longer = np.bincount(axis, lengths).reshape(-1, 2).max(axis=1)
        return _STRAIGHT_CELLS * np.maximum(safe_divide(lengths, longer[axis // 2]), STRAIGHT)

    def _find_creases(self, at_knot: Bools) -> Bools:
        """Return which intervals start at a knot across which the normal jumps."""
        knots = np.flatnonzero(at_knot)
        if not len(knots):
            return at_knot
        axis = self.nodes.owner[knots]
        member, local_index = expand_ragged(self.nodes.counts[axis ^ 1])
        knot, axis = knots[member], axis[member]
        across = self._sample_parameters[self._first_cell[axis ^ 1] + local_index]
        normals = []
        for step in (-self.nodes.steps[knot - 1], self.nodes.steps[knot]):
            along = self.nodes.values[self.nodes.left[knot]] + _ON_BORDER * step
            uvs = np.where(axis % 2, [across, along], [along, across]).T
            normals.append(normalize(cross(*self.brep.surfaces.derivatives(axis // 2, uvs)[1:])))
        creases = np.zeros(len(at_knot), bool)
        before, after = normals
        creases[knot[dot(before, after) < _CREASE_COSINE * norm(before) * norm(after)]] = True
        return creases

    def cells_at_level(self, level: int) -> Floats:
        """Return the mesh cells in each interval, at `level` cells per patch.

        A direction in which the surface neither bends nor twists is not divided.
        """
        cells = self._samples(np.ones(len(self.sizes), bool))[1]
        curved = abs(self._forms[::2]) + abs(self._forms[1]) > STRAIGHT * self._lengths
        fractions = self._patch_fractions * self._max_per_interval(cells, 1.0 * curved)
        return np.asarray(np.maximum(level * fractions, self._min_cells))

    def cells_within(self, tolerance: Floats, wanted: Bools) -> Floats:
        """Return the mesh cells in each interval, for a tolerance (F,) on each face.

        The minor axis, which needs fewer cells, is settled first, since rounding up matters most
        there. The major axis gets the remaining error, which on a cylinder is all of it.
        """
        face, cells = self._samples(wanted)
        sample = np.arange(len(face))
        rows = np.flatnonzero(np.repeat(wanted, self._sample_counts))
        forms = self._forms.take(rows, axis=1) / (8 * tolerance[face])
        alone = np.maximum(self._max_per_interval(cells, np.sqrt(abs(forms[::2]))), self._min_cells)
        minor = np.bincount(self.nodes.owner, alone).reshape(-1, 2).argmin(axis=1)[face]
        ell, m, n = forms[2 - 2 * minor, sample], abs(forms[1]), forms[2 * minor, sample]
        aspect = safe_divide(self._lengths[minor, rows], self._lengths[1 - minor, rows])
        # Divide the twist between the axes so that cells are square, unless L has already made them
        # short.
        twist = 2 * m * np.minimum(aspect, 4 * m / (abs(ell) + STRAIGHT))
        # On a dome the two errors add. On a saddle they cancel.
        need = np.sqrt(np.where(ell * n > 0, 2, 1.1) * abs(n) + twist)
        found = np.maximum(self._max_per_interval(cells[minor, sample], need), self._min_cells)
        first, lengths = self.runs
        totals = np.add.reduceat(found, first)
        b = (np.repeat(totals / round_step_counts(totals), lengths) / found)[cells[minor, sample]]
        major_need = _solve_major_axis(ell, m, n, b)
        return np.asarray(
            np.maximum(found, self._max_per_interval(cells[1 - minor, sample], major_need))
        )


def _solve_major_axis(ell: Floats, m: Floats, n: Floats, b: Floats) -> Floats:
    """Solve ±(La² + Nb²) + 2|M|ab = 1 for the cells 1/a, given the minor axis's cell size b."""
    need: Floats = np.sqrt(abs(ell))
    for sign in (1, -1):
        room = np.maximum(1 - sign * n * b * b, _MIN_ERROR_FRACTION)
        root = np.sqrt(np.maximum((m * b) ** 2 + sign * ell * room, 0))
        need = np.maximum(need, (m * b + root) / room)
    return need


def _bound_faces(brep: Body) -> tuple[Floats, Floats]:
    """Return the low and high corners (F, 2) of each face's approximate bounds in (u, v)."""
    t = RaggedTable.even(brep.pcurves.spans, 2 * brep.pcurves.degrees - 1)[0]
    uvs, face = brep.pcurves.points(t.node_owner, t.values), brep.coedge_face[t.node_owner]
    low, high = brep.surfaces.high.copy(), brep.surfaces.low.copy()
    for axis in (0, 1):
        np.minimum.at(low[:, axis], face, uvs[:, axis])
        np.maximum.at(high[:, axis], face, uvs[:, axis])
    return np.minimum(low, high), np.maximum(low, high)


def _measure_thickness(brep: Body, centres: Floats, normals: Floats) -> Floats:
    """Return each surface's distance (F,) from the plane given by a centre and a normal.

    The distance is infinite if the face cannot be laid out in that plane.
    """
    thickness = np.zeros(len(centres))
    for face, _, control in brep.surfaces.nets():
        offsets = cartesian(control) - centres[face, None, None]
        heights = abs(dot(offsets, normals[face, None, None]))
        np.maximum.at(thickness, face, heights.max(axis=(1, 2)))
    # At a seam or a pole, one point of the plane has several (u, v).
    edge_count = len(brep.edge_coedge_count)
    face_edge_keys = np.sort(brep.coedge_face * edge_count + brep.coedge_edge)
    used_twice = face_edge_keys[1:][np.diff(face_edge_keys) == 0]
    thickness[used_twice // edge_count] = np.inf
    thickness[brep.coedge_face[brep.edge_collapsed[brep.coedge_edge]]] = np.inf
    thickness[~normals.any(axis=1)] = np.inf
    return thickness


class _Intervals(NamedTuple):
    """The intervals of every axis. Each array has one entry per interval."""

    nodes: RaggedTable
    at_knot: Bools  # whether the interval starts at a knot
    patch_fractions: Floats  # the interval's width, as a fraction of its patch's
    sample_parameters: Floats  # where the interval is sampled


def _split_at_knots(
    brep: Body, low: Floats, high: Floats, planar: Bools
) -> tuple[Ints, Floats, Floats]:
    """Return the number (2F,) of knot spans on each axis, and every span's start and end.

    Each axis runs from `low` to `high` (2F,). The knots of planar faces are ignored.
    """
    owners, cuts = [], []
    for k, knots in enumerate((brep.surfaces.u, brep.surfaces.v)):
        owners.append(2 * expand_ragged(knots.counts + 1)[0] + k)
        cuts.append(knots.values)
    order = np.argsort(np.concatenate(owners), kind="stable")
    axis, cut = np.concatenate(owners)[order], np.concatenate(cuts)[order]
    margin = _ON_BORDER * (high - low)
    inner = (cut > (low + margin)[axis]) & (cut < (high - margin)[axis]) & ~planar[axis // 2]
    spans = np.bincount(axis[inner], minlength=len(low)) + 1
    span_axis, local_index = expand_ragged(spans)
    start, end = low[span_axis], high[span_axis]
    start[local_index > 0] = end[local_index < spans[span_axis] - 1] = cut[inner]
    return spans, start, end


def _divide_axes(brep: Body, degree: Ints, low: Floats, high: Floats, planar: Bools) -> _Intervals:
    """Divide each axis of each face into intervals, with a node at every knot inside it."""
    surfaces = brep.surfaces
    spans, start, end = _split_at_knots(brep, low.ravel(), high.ravel(), planar)
    span_axis, local_index = expand_ragged(spans)
    fewest = np.maximum(np.where(degree == 1, _SAMPLES_ON_RULING, _SAMPLES), degree)
    parts = np.where(np.repeat(planar, 2), 1, np.maximum(-(-fewest // spans), 2))[span_axis]
    span, part = expand_ragged(parts)
    axis, width = span_axis[span], ((end - start) / parts)[span]
    left, counts = start[span] + width * part, np.bincount(axis)
    # Curvature along a ruling is greatest at one end, so its outer samples lie near the ends.
    ruled = (degree[axis] == 1) & (parts[span] > 1)
    within = np.where(ruled, 0.01 + 0.98 * safe_divide(part * 1.0, parts[span] - 1.0), 0.5)
    at = left + width * within
    patch_widths = surfaces.locate(axis // 2, np.stack([at, at], axis=1))[2]
    fractions = width / patch_widths[np.arange(len(axis)), axis % 2]
    nodes = RaggedTable(np.insert(left, np.cumsum(counts), high.ravel()), counts)
    return _Intervals(nodes, (part == 0) & (local_index[span] > 0), fractions, at)
