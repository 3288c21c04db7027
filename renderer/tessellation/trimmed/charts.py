"""Maps each face to a chart, the plane in which it is triangulated, and places its grid points.

A flat face is laid out in its own plane. A curved face is laid out by (u, v), with each axis
stretched until one unit is one cell of the mesh. Delaunay triangles are well shaped in the
chart, so in space they are long in the directions in which the surface is straight.
"""

import numpy as np

from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.ragged_table import RaggedTable, divide_runs_evenly, round_step_counts
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.trimmed.curvature import CurvatureTable

# A grid point where two creases cross is already on the boundary if a chord passes within this
# fraction of a cell.
_COINCIDENT = 1e-3


class Charts:
    """The charts of all F faces, from the `cells` per interval of the curvature table.

    `flat` (F,) marks the planar faces, and `shapes` (F, 2) holds the grid cells along u and v.
    """

    def __init__(self, table: CurvatureTable, cells: Floats, flat: Bools) -> None:
        self.table, self.flat, self._cells = table, flat, cells
        self._stretched = RaggedTable.summing(cells, table.nodes.counts)
        first = table.runs[0]
        self._run_axis = table.nodes.owner[first]
        counts = round_step_counts(np.add.reduceat(cells, first))
        self._run_counts = np.where(flat[self._run_axis // 2], 1, counts)
        self.shapes = np.bincount(self._run_axis, self._run_counts).reshape(-1, 2)
        creases = np.flatnonzero(table.creases & ~flat[table.nodes.owner // 2])
        self.crease_axis = table.nodes.owner[creases]
        self.crease_uv = table.nodes.values[table.nodes.left[creases]]
        self.crease_xy = self._stretched.values[table.nodes.left[creases]]
        self.crease_counts = np.bincount(self.crease_axis, minlength=2 * len(flat))
        self.crease_starts = ragged_starts(self.crease_counts)
        self.creased: Bools = self.crease_counts.reshape(-1, 2).sum(axis=1) > 0

    def map_uvs(self, face: Ints, uvs: Floats) -> Floats:
        """Return the chart positions (n, 2) of parameters (n, 2) on curved faces (n,)."""
        return self.table.nodes.mapped(_axes(face), uvs, self._stretched)

    def map_points(self, face: Ints, uvs: Floats, points: Floats) -> Floats:
        """Return chart positions (n, 2): from `points` (n, 3) on flat faces, else from `uvs`."""
        xy, is_flat = np.empty((len(face), 2)), self.flat[face]
        curved, flat = np.flatnonzero(~is_flat), np.flatnonzero(is_flat)
        if len(curved):
            xy[curved] = self.map_uvs(face[curved], uvs.take(curved, axis=0))
        if len(flat):
            offsets = points.take(flat, axis=0) - self.table.centres.take(face[flat], axis=0)
            xy[flat] = np.einsum("nij,nj->ni", self.table.frames.take(face[flat], axis=0), offsets)
        return xy

    def uvs(self, face: Ints, xy: Floats) -> Floats:
        """Return the parameters (n, 2) at chart positions (n, 2) on curved faces (n,)."""
        return self._stretched.mapped(_axes(face), xy, self.table.nodes)

    def creases_beside(self, face: Ints, axis: int) -> tuple[Ints, Ints]:
        """Pair each entry of `face` with each crease of that face across `axis`.

        Return the indices into `face`, and the indices of the creases.
        """
        member, local_index = expand_ragged(self.crease_counts[2 * face + axis])
        return member, self.crease_starts[2 * face[member] + axis] + local_index

    def on_creases(self, face: Ints, xy: Floats) -> Bools:
        """Return whether each chart position (n, 2) is on a crease across u, and across v."""
        on = np.zeros(xy.shape, bool)
        if not len(self.crease_xy):
            return on
        for axis in (0, 1):
            member, crease = self.creases_beside(face, axis)
            on[member[xy[member, axis] == self.crease_xy[crease]], axis] = True
        return on

    def grid(self, wanted: Bools, face: Ints, chords: Floats) -> tuple[Ints, Floats]:
        """Return the faces (k,) and chart positions (k, 2) of the grid points inside the loops.

        `chords` (n, 2, 2) are the boundary chords in the charts of `face` (n,). Points within
        half a cell of the boundary are left out, unless two creases cross there.
        """
        wanted = wanted & (self.shapes > 1).all(axis=1)
        if not wanted.any():
            return face[:0], chords[:0, 0]
        face, chords = face[wanted[face]], chords.compress(wanted[face], axis=0)
        lines, on_crease = self._place_grid_lines(wanted)
        shape = (lines.counts.reshape(-1, 2) + 1) * wanted[:, None]
        node_face, local_index = expand_ragged(shape.prod(axis=1))
        index = np.stack(np.divmod(local_index, shape[node_face, 1]), axis=1)
        line = lines.starts[_axes(node_face)] + index
        axes = _axes(face.repeat(2)).reshape(chords.shape)
        node, fraction = lines.locate(axes, chords)
        grid_chords = node - lines.starts[axes] + fraction  # in units of grid lines
        first = ragged_starts(shape.prod(axis=1))[face]
        own_shape = shape.take(face, axis=0)
        clearance = _clearance(grid_chords, first, own_shape, len(local_index))
        kept = clearance > np.where(on_crease[line].all(axis=1), _COINCIDENT, 0.5)
        kept &= _winding(grid_chords, first, own_shape, len(local_index)) != 0
        kept &= ((index > 0) & (index < shape[node_face] - 1)).all(axis=1)
        return node_face[kept], lines.values[line[kept]]

    def _place_grid_lines(self, wanted: Bools) -> tuple[RaggedTable, Bools]:
        """Return the chart coordinates of each axis's grid lines, and which lines are creases."""
        counts = np.where(wanted[self._run_axis // 2], self._run_counts, 1).astype(int)
        interval, fraction = divide_runs_evenly(self._cells, self.table.runs[1], counts)
        starts = self._stretched.at(self.table.nodes.left[interval], fraction)
        per_axis = np.bincount(self.table.nodes.owner[interval])
        ends = np.cumsum(per_axis)
        lines = RaggedTable(np.insert(starts, ends, self._stretched.high), per_axis)
        return lines, np.insert(self.table.creases[interval] & (fraction == 0), ends, False)


def _axes(face: Ints) -> Ints:
    return np.stack([2 * face, 2 * face + 1], axis=1)


def _clearance(chords: Floats, first: Ints, shape: Ints, count: int) -> Floats:
    """Return each of `count` grid nodes' distance from the chords, or 1 if it is over ½.

    The distance is the larger of those along the two axes. For each chord (n, 2, 2), `first`
    (n,) is the first node of its face's grid and `shape` (n, 2) is that grid's size.
    """
    start, end = np.ascontiguousarray(chords.transpose(1, 2, 0))
    along = end - start
    steps = np.ceil(2 * abs(along).max(axis=0)).astype(int) + 1
    chord, local_index = expand_ragged(steps)
    points = start.repeat(steps, axis=1) + along.repeat(steps, axis=1) * (
        local_index / steps[chord]
    )
    sizes = shape.T.repeat(steps, axis=1)
    nearest = np.minimum(np.maximum(np.rint(points), 0), sizes - 1)
    clearance = np.ones(count)
    node = first[chord] + (nearest[0] * sizes[1] + nearest[1]).astype(int)
    np.minimum.at(clearance, node, abs(points - nearest).max(axis=0))
    return clearance


def _winding(chords: Floats, first: Ints, shape: Ints, count: int) -> Floats:
    """Return the winding number of the chords about each grid node, by scanning columns.

    The arguments are those of `_clearance`.
    """
    x, y = chords[..., 0], chords[..., 1]
    columns = np.clip(np.ceil(x), 0, shape[:, :1]).astype(int)
    chord, local_index = expand_ragged(abs(columns[:, 1] - columns[:, 0]))
    column, (x, y) = np.minimum(*columns.T)[chord] + local_index, (x[chord].T, y[chord].T)
    height = y[0] + (y[1] - y[0]) * (column - x[0]) / (x[1] - x[0])
    row = np.clip(np.ceil(height), 0, shape[chord, 1] - 1).astype(int)
    node = first[chord] + column * shape[chord, 1] + row
    # Loops are closed, so the crossings of each column cancel, and one sum serves all columns.
    return np.cumsum(np.bincount(node, np.sign(x[1] - x[0]), count))
