"""The plane in which each face is triangulated, and the grid of its interior points.

A flat face is laid out in its own plane. A curved one is laid out by (u, v), with each axis
stretched until a unit of it is one cell of the mesh. Triangles that are round there, as Delaunay's
are, are long in space where the surface is straight.
"""

import numpy as np

from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.ragged_table import RaggedTable, equal_steps, step_counts
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.trimmed.curvature import CurvatureTable

# Two creases cross on a face's boundary if a vertex of it is within this share of a cell.
_COINCIDENT = 1e-3


class Charts:
    def __init__(self, table: CurvatureTable, cells: Floats, flat: Bools) -> None:
        self.table, self.flat, self._cells = table, flat, cells
        self._stretched = RaggedTable.summing(cells, table.nodes.counts)
        first = table.runs[0]
        self._run_axis = table.nodes.owner[first]
        counts = step_counts(np.add.reduceat(cells, first))
        self._run_counts = np.where(flat[self._run_axis // 2], 1, counts)
        self.shapes = np.bincount(self._run_axis, self._run_counts).reshape(-1, 2)
        creases = np.flatnonzero(table.creases & ~flat[table.nodes.owner // 2])
        self.crease_axis = table.nodes.owner[creases]
        self.crease_uv = table.nodes.values[table.nodes.left[creases]]
        self.crease_xy = self._stretched.values[table.nodes.left[creases]]
        self.crease_counts = np.bincount(self.crease_axis, minlength=2 * len(flat))
        self.crease_starts = ragged_starts(self.crease_counts)
        self.creased: Bools = self.crease_counts.reshape(-1, 2).sum(axis=1) > 0

    def of_uvs(self, face: Ints, uvs: Floats) -> Floats:
        """Where parameters (n, 2) of curved faces lie in their charts."""
        return self.table.nodes.mapped(_axes(face), uvs, self._stretched)

    def of_points(self, face: Ints, uvs: Floats, points: Floats) -> Floats:
        """Where points of any faces lie in their charts."""
        xy, is_flat = np.empty((len(face), 2)), self.flat[face]
        curved, flat = np.flatnonzero(~is_flat), np.flatnonzero(is_flat)
        if len(curved):
            xy[curved] = self.of_uvs(face[curved], uvs.take(curved, axis=0))
        if len(flat):
            offsets = points.take(flat, axis=0) - self.table.centres.take(face[flat], axis=0)
            xy[flat] = np.einsum("nij,nj->ni", self.table.frames.take(face[flat], axis=0), offsets)
        return xy

    def uvs(self, face: Ints, xy: Floats) -> Floats:
        return self._stretched.mapped(_axes(face), xy, self.table.nodes)

    def creases_beside(self, face: Ints, axis: int) -> tuple[Ints, Ints]:
        """Every pair of an entry of `face` and a crease of that face across one axis."""
        member, place = expand_ragged(self.crease_counts[2 * face + axis])
        return member, self.crease_starts[2 * face[member] + axis] + place

    def on_creases(self, face: Ints, xy: Floats) -> Bools:
        """(n, 2): whether each place is on a crease across u, and on one across v."""
        on = np.zeros(xy.shape, bool)
        for axis in (0, 1) if len(self.crease_xy) else ():
            member, crease = self.creases_beside(face, axis)
            on[member[xy[member, axis] == self.crease_xy[crease]], axis] = True
        return on

    def grid(self, wanted: Bools, face: Ints, chords: Floats) -> tuple[Ints, Floats]:
        """The faces and places of the grid points inside these boundary chords (n, 2, 2).

        Those within half a cell of the boundary are left out, unless two creases cross there.
        """
        wanted = wanted & (self.shapes > 1).all(axis=1)
        if not wanted.any():
            return face[:0], chords[:0, 0]
        face, chords = face[wanted[face]], chords.compress(wanted[face], axis=0)
        counts = np.where(wanted[self._run_axis // 2], self._run_counts, 1).astype(int)
        interval, share = equal_steps(self._cells, self.table.runs[1], counts)
        starts = self._stretched.at(self.table.nodes.left[interval], share)
        per_axis = np.bincount(self.table.nodes.owner[interval])
        ends = np.cumsum(per_axis)
        lines = RaggedTable(np.insert(starts, ends, self._stretched.high), per_axis)
        on_crease = np.insert(self.table.creases[interval] & (share == 0), ends, False)

        shape = (per_axis.reshape(-1, 2) + 1) * wanted[:, None]
        node_face, place = expand_ragged(shape.prod(axis=1))
        index = np.stack(np.divmod(place, shape[node_face, 1]), axis=1)
        line = lines.starts[_axes(node_face)] + index
        axes = _axes(face.repeat(2)).reshape(chords.shape)
        node, share = lines.locate(axes, chords)
        chords = node - lines.starts[axes] + share  # in units of lines
        first = ragged_starts(shape.prod(axis=1))[face]
        own_shape = shape.take(face, axis=0)
        clearance = _clearance(chords, first, own_shape, len(place))
        kept = clearance > np.where(on_crease[line].all(axis=1), _COINCIDENT, 0.5)
        kept &= _winding(chords, first, own_shape, len(place)) != 0
        kept &= ((index > 0) & (index < shape[node_face] - 1)).all(axis=1)
        return node_face[kept], lines.values[line[kept]]


def _axes(face: Ints) -> Ints:
    return np.stack([2 * face, 2 * face + 1], axis=1)


def _clearance(chords: Floats, first: Ints, shape: Ints, count: int) -> Floats:
    """For each grid node, its distance from the chords on either axis; 1 if that is over ½."""
    start, end = np.ascontiguousarray(chords.transpose(1, 2, 0))
    along = end - start
    steps = np.ceil(2 * abs(along).max(axis=0)).astype(int) + 1
    chord, place = expand_ragged(steps)
    points = start.repeat(steps, axis=1) + along.repeat(steps, axis=1) * (place / steps[chord])
    sizes = shape.T.repeat(steps, axis=1)
    nearest = np.minimum(np.maximum(np.rint(points), 0), sizes - 1)
    clearance = np.ones(count)
    node = first[chord] + (nearest[0] * sizes[1] + nearest[1]).astype(int)
    np.minimum.at(clearance, node, abs(points - nearest).max(axis=0))
    return clearance


def _winding(chords: Floats, first: Ints, shape: Ints, count: int) -> Floats:
    """For each grid node, the winding number of the chords, by scanning its column."""
    x, y = chords[..., 0], chords[..., 1]
    columns = np.clip(np.ceil(x), 0, shape[:, :1]).astype(int)
    chord, place = expand_ragged(abs(columns[:, 1] - columns[:, 0]))
    column, (x, y) = np.minimum(*columns.T)[chord] + place, (x[chord].T, y[chord].T)
    height = y[0] + (y[1] - y[0]) * (column - x[0]) / (x[1] - x[0])
    row = np.clip(np.ceil(height), 0, shape[chord, 1] - 1).astype(int)
    node = first[chord] + column * shape[chord, 1] + row
    # Loops are closed, so the crossings of each column cancel, and one sum serves all columns.
    return np.cumsum(np.bincount(node, np.sign(x[1] - x[0]), count))
