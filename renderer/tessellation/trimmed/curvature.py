"""How the faces' surfaces bend, and from that how fine a grid each needs.

With L, M, N the second fundamental form, the two triangles of a cell a × b in (u, v) lie within
max(|L|a², |N|b², |La² + Nb²| + 2|M|ab) / 8 of the surface, whichever diagonal they share.
Arrays by axis have face f's u at index 2f and its v at 2f + 1.
"""

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.bezier import cartesian
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.ragged_table import RaggedTable, in_runs, step_counts
from renderer.kernel.vectors import cross, dot, norm, normalize, safe_divide
from renderer.support.arrays import Bools, Floats, Ints

# No chord or triangle turns through more than this, so a hole of any size has six sides.
MAX_TURN = np.pi / 3
# What bends by less than this share of its length is straight.
STRAIGHT = 1e-9
# Samples along an axis: at least this many in all, and two to a patch. A ruling needs only three.
_SAMPLES, _SAMPLES_ON_RULING = 12, 3
# Where the normal jumps by more than 2° between patches there is a crease, which the mesh follows.
_CREASE = np.cos(np.radians(2))
# A face's longer side counts as this many cells even if it is straight. That is few enough for
# Delaunay triangles to run the whole length of a cylinder.
_STRAIGHT_CELLS = 0.25
# However much of the tolerance one axis takes, the other keeps this share.
_LEAST_ROOM = 0.05
# A knot this near to the face's border, as a share of its extent, is on the border.
_ON_BORDER = 1e-6


class CurvatureTable:
    """The surfaces at a fixed grid of parameters over each face's rectangle in (u, v)."""

    def __init__(self, brep: Body) -> None:
        self.brep = brep
        low, high = _rectangles(brep)
        faces = np.arange(len(low))
        self.degrees = brep.surfaces.degrees
        self.centres, du, dv = brep.surfaces.derivatives(faces, (low + high) / 2)
        self.sizes = np.hypot(norm(du) * (high - low)[:, 0], norm(dv) * (high - low)[:, 1])
        self.sizes += np.finfo(float).tiny ** 0.5
        normal = normalize(cross(du, dv))
        self.frames = np.stack([normalize(du), cross(normal, normalize(du))], axis=1)
        self.thickness = _thickness(brep, self.centres, normal)
        planar = self.thickness <= STRAIGHT * self.sizes
        self.nodes, at_knot, self._patch_shares, self._at = _axes(
            brep, self.degrees.ravel(), low, high, planar
        )
        self._first_cell = ragged_starts(self.nodes.counts)
        self._sample_counts = self.nodes.counts[::2] * self.nodes.counts[1::2]

        face, cells = self._samples(np.ones(len(faces), bool))
        points, du, dv, *second = brep.surfaces.derivatives(face, self._at[cells].T, 2)
        normal, (a, b) = normalize(cross(du, dv)), self.nodes.steps[cells]
        self._points = points.copy()  # a view would keep the derivatives alive
        # From here on, the unit of each parameter is the sample's own cell.
        self._forms = np.stack([dot(d, normal) for d in second]) * [a * a, a * b, b * b]
        self._lengths = np.stack([norm(du) * a, norm(dv) * b])
        turn = np.minimum(safe_divide(abs(self._forms[::2]), self._lengths), np.pi)
        self._least = np.maximum(self._most(cells, turn) / MAX_TURN, self._straight(cells))
        self.creases = self._creases(at_knot)  # by interval: it starts at one
        self.runs = in_runs(self.nodes.owner, self.creases)

    def _samples(self, wanted: Bools) -> tuple[Ints, Ints]:
        """The face of each of these faces' samples, and its intervals (2, n) along u and v."""
        face, place = expand_ragged(self._sample_counts * wanted)
        i, j = np.divmod(place, self.nodes.counts[2 * face + 1])
        return face, np.stack([self._first_cell[2 * face] + i, self._first_cell[2 * face + 1] + j])

    def points_of(self, wanted: Bools) -> tuple[Ints, Floats]:
        """The faces and points of these faces' samples."""
        face = np.repeat(np.arange(len(wanted)), self._sample_counts)
        return face[wanted[face]], self._points[wanted[face]]

    def _most(self, cells: Ints, values: Floats) -> Floats:
        most = np.zeros(len(self._at))
        np.maximum.at(most, cells.ravel(), values.ravel())
        return most

    def _straight(self, cells: Ints) -> Floats:
        """Cells in proportion to length alone."""
        lengths, axis = self._most(cells, self._lengths), self.nodes.owner
        longer = np.bincount(axis, lengths).reshape(-1, 2).max(axis=1)
        return _STRAIGHT_CELLS * np.maximum(safe_divide(lengths, longer[axis // 2]), STRAIGHT)

    def _creases(self, at_knot: Bools) -> Bools:
        knots = np.flatnonzero(at_knot)
        if not len(knots):
            return at_knot
        axis = self.nodes.owner[knots]
        member, place = expand_ragged(self.nodes.counts[axis ^ 1])
        knot, axis = knots[member], axis[member]
        across = self._at[self._first_cell[axis ^ 1] + place]
        normals = []
        for step in (-self.nodes.steps[knot - 1], self.nodes.steps[knot]):
            along = self.nodes.values[self.nodes.left[knot]] + _ON_BORDER * step
            uvs = np.where(axis % 2, [across, along], [along, across]).T
            normals.append(normalize(cross(*self.brep.surfaces.derivatives(axis // 2, uvs)[1:])))
        creases = np.zeros(len(at_knot), bool)
        before, after = normals
        creases[knot[dot(before, after) < _CREASE * norm(before) * norm(after)]] = True
        return creases

    def cells_at_level(self, level: int) -> Floats:
        """How many cells of the mesh each interval takes, at `level` to a patch.

        Along a direction in which the surface neither bends nor twists, it takes none.
        """
        cells = self._samples(np.ones(len(self.sizes), bool))[1]
        bends = abs(self._forms[::2]) + abs(self._forms[1]) > STRAIGHT * self._lengths
        shares = self._patch_shares * self._most(cells, 1.0 * bends)
        return np.asarray(np.maximum(level * shares, self._least))

    def cells_within(self, tolerance: Floats, wanted: Bools) -> Floats:
        """How many cells of the mesh each interval takes, for a tolerance on each face.

        The axis that needs fewer is settled first, since rounding matters most to it. The other
        gets all the error that is left, which on a cylinder is all of it.
        """
        face, cells = self._samples(wanted)
        sample = np.arange(len(face))
        rows = np.flatnonzero(np.repeat(wanted, self._sample_counts))
        forms = self._forms.take(rows, axis=1) / (8 * tolerance[face])
        alone = np.maximum(self._most(cells, np.sqrt(abs(forms[::2]))), self._least)
        minor = np.bincount(self.nodes.owner, alone).reshape(-1, 2).argmin(axis=1)[face]
        ell, m, n = forms[2 - 2 * minor, sample], abs(forms[1]), forms[2 * minor, sample]
        aspect = safe_divide(self._lengths[minor, rows], self._lengths[1 - minor, rows])
        # Twist is shared out so that cells are square, unless L has already made them short.
        twist = 2 * m * np.minimum(aspect, 4 * m / (abs(ell) + STRAIGHT))
        # On a dome the two errors add. On a saddle they cancel.
        need = np.sqrt(np.where(ell * n > 0, 2, 1.1) * abs(n) + twist)
        found = np.maximum(self._most(cells[minor, sample], need), self._least)
        first, lengths = self.runs
        totals = np.add.reduceat(found, first)
        b = (np.repeat(totals / step_counts(totals), lengths) / found)[cells[minor, sample]]
        need = np.sqrt(abs(ell))
        for sign in (1, -1):  # solve ±(La² + Nb²) + 2|M|ab = 1 for 1/a
            room = np.maximum(1 - sign * n * b * b, _LEAST_ROOM)
            root = np.sqrt(np.maximum((m * b) ** 2 + sign * ell * room, 0))
            need = np.maximum(need, (m * b + root) / room)
        return np.asarray(np.maximum(found, self._most(cells[1 - minor, sample], need)))


def _rectangles(brep: Body) -> tuple[Floats, Floats]:
    """The corners (F, 2) of about the least rectangle in (u, v) around each face."""
    t = RaggedTable.even(brep.pcurves.spans, 2 * brep.pcurves.degrees - 1)[0]
    uvs, face = brep.pcurves.points(t.node_owner, t.values), brep.coedge_face[t.node_owner]
    low, high = brep.surfaces.high.copy(), brep.surfaces.low.copy()
    for axis in (0, 1):
        np.minimum.at(low[:, axis], face, uvs[:, axis])
        np.maximum.at(high[:, axis], face, uvs[:, axis])
    return np.minimum(low, high), np.maximum(low, high)


def _thickness(brep: Body, centres: Floats, normals: Floats) -> Floats:
    """How far each surface lies from a plane; infinite if the face cannot be laid out in it."""
    thickness = np.zeros(len(centres))
    for face, _, control in brep.surfaces.nets():
        offsets = cartesian(control) - centres[face, None, None]
        heights = abs(dot(offsets, normals[face, None, None]))
        np.maximum.at(thickness, face, heights.max(axis=(1, 2)))
    # At a seam or a pole, one point of the plane has several (u, v).
    uses = np.sort(brep.coedge_face * len(brep.edge_uses) + brep.coedge_edge)
    thickness[uses[1:][np.diff(uses) == 0] // len(brep.edge_uses)] = np.inf
    thickness[brep.coedge_face[brep.edge_collapsed[brep.coedge_edge]]] = np.inf
    thickness[~normals.any(axis=1)] = np.inf
    return thickness


def _axes(
    brep: Body, degree: Ints, low: Floats, high: Floats, planar: Bools
) -> tuple[RaggedTable, Bools, Floats, Floats]:
    """The intervals along each axis of each face, cut at every knot between `low` and `high`.

    Also, for each: whether it starts at a knot, its share of its patch, and where it is sampled.
    """
    surfaces, low, high = brep.surfaces, low.ravel(), high.ravel()
    owners, cuts = [], []
    for k, knots in enumerate((surfaces.u, surfaces.v)):
        owners.append(2 * expand_ragged(knots.counts + 1)[0] + k)
        cuts.append(knots.values)
    order = np.argsort(np.concatenate(owners), kind="stable")
    axis, cut = np.concatenate(owners)[order], np.concatenate(cuts)[order]
    margin = _ON_BORDER * (high - low)
    inner = (cut > (low + margin)[axis]) & (cut < (high - margin)[axis]) & ~planar[axis // 2]
    spans = np.bincount(axis[inner], minlength=len(low)) + 1
    span_axis, place = expand_ragged(spans)
    start, end = low[span_axis], high[span_axis]
    start[place > 0] = end[place < spans[span_axis] - 1] = cut[inner]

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
    shares = width / patch_widths[np.arange(len(axis)), axis % 2]
    nodes = RaggedTable(np.insert(left, np.cumsum(counts), high), counts)
    return nodes, (part == 0) & (place[span] > 0), shares, at
