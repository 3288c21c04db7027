"""The nearest point of a set of pieces, for many points at once.

The pieces are halved once into cells that are not bent, and the cells are put in a tree of boxes.
Each point descends the tree to the cells within its limit. Newton's method is run on the nearest
box first, and on the others only if they could still hold a nearer point.
"""

from typing import NamedTuple

import numpy as np

from renderer.brep.distance.box_tree import BoxTree
from renderer.brep.distance.cells import Cells, make_cells, split_cells
from renderer.brep.distance.descent import descend_from_points
from renderer.brep.distance.pieces import Pieces
from renderer.kernel.vectors import batch_slices, dot, norm
from renderer.support.arrays import Floats, Ints

# Each point tries its candidate cells in rounds that end at these ranks. Most need only the first.
_ROUNDS = (1, 3, 12, np.inf)
# The most pairs of a point and a node that are handled at once, at about 100 bytes each.
_MAX_PAIRS = 400_000
# The number of points of the pieces that give a first upper bound. More would cost more than they
# save.
_MAX_ANCHORS = 1024


class Nearest(NamedTuple):
    distances: Floats  # (n,) infinite where nothing is within the limit
    points: Floats  # (n, 3)


class PointSearch:
    def __init__(self, pieces: Pieces, tolerance: float) -> None:
        """Distances will be accurate to about `tolerance`."""
        self._pieces, self._tolerance = pieces, tolerance
        self._cells = _split_until_flat(pieces, tolerance)
        reach = dot(abs(self._cells.axes.swapaxes(1, 2)), self._cells.half[:, None])
        self._tree = BoxTree(np.stack([self._cells.centre - reach, self._cells.centre + reach], 1))
        anchors = pieces.anchors
        self._anchors = anchors[:: -(-len(anchors) // _MAX_ANCHORS)]

    def bound_distances(self, points: Floats) -> Floats:
        """Return an upper bound (n,) on the distance of each point (n, 3), cheaply."""
        middle, nearest = self._anchors.mean(axis=0), np.empty(len(points), int)
        anchors = self._anchors - middle
        for batch in batch_slices(len(points), len(anchors)):
            scores = dot(anchors, anchors) - 2 * (points[batch] - middle) @ anchors.T
            nearest[batch] = scores.argmin(axis=1)
        return norm(points - self._anchors[nearest]) + self._tolerance

    def find(
        self, points: Floats, limit: Floats | float | None = None, enough: Floats | float = 0
    ) -> Nearest:
        """Return the nearest point within `limit` of each point (n, 3). The default is no limit.

        The search for a point stops at any point that is within `enough`.
        """
        limits = self.bound_distances(points) if limit is None else limit + np.zeros(len(points))
        best = Nearest(np.full(len(points), np.inf), points.copy())
        goal, top = enough + np.zeros(len(points)), len(self._tree.levels) - 1
        roots = len(self._tree.levels[top])
        for batch in batch_slices(len(points), roots):
            rows = np.arange(len(points))[batch]
            stack: list[tuple[int, Ints, Ints]]
            stack = [(top, np.repeat(rows, roots), np.tile(np.arange(roots), len(rows)))]
            while stack:
                level, row, node = stack.pop()
                boxes, at = self._tree.levels[level][node], points[row]
                gaps = norm(np.maximum(boxes[:, 0] - at, at - boxes[:, 1]).clip(0))
                near = (gaps <= limits[row]) & (best.distances[row] > goal[row])
                row, node = row[near], node[near]
                if level == 0:
                    self._try_cells(points, row, self._tree.order[node], limits, goal, best)
                    continue
                children = self._tree.list_children(level, node)
                row, node = np.repeat(row, (children >= 0).sum(axis=1)), children[children >= 0]
                for start in range(0, len(row), _MAX_PAIRS):
                    part = slice(start, start + _MAX_PAIRS)
                    stack.append((level - 1, row[part], node[part]))
        return best

    def _try_cells(
        self, points: Floats, row: Ints, cell: Ints, limits: Floats, goal: Floats, best: Nearest
    ) -> None:
        """Search pairs of a point and a cell, and lower `limits` and `best` with what is found."""
        cells = self._cells
        local = dot(cells.axes[cell], (points[row] - cells.centre[cell])[:, None])
        bounds = norm((abs(local) - cells.half[cell]).clip(0))
        near = np.flatnonzero(bounds <= limits[row])
        # Among boxes that hold the point, an edge's is the most likely to give a valid answer.
        is_trimmed = self._pieces.body[cells.piece[cell[near]]] >= 0
        order = near[np.lexsort((bounds[near] + is_trimmed * self._tolerance, row[near]))]
        row, cell, bounds = row[order], cell[order], bounds[order]
        rank = np.arange(len(row)) - np.searchsorted(row, row)
        for first, last in zip((0, *_ROUNDS), _ROUNDS, strict=False):
            may_gain = (bounds <= limits[row]) & (bounds < best.distances[row] - self._tolerance)
            wanted = (first <= rank) & (rank < last) & may_gain & (best.distances[row] > goal[row])
            if wanted.any():
                self._descend(points, row[wanted], cells.take(cell[wanted]), limits, best)

    def _descend(
        self, points: Floats, row: Ints, cells: Cells, limits: Floats, best: Nearest
    ) -> None:
        uvs, nearest = descend_from_points(self._pieces.pool, cells, points[row], self._tolerance)
        found = norm(nearest - points[row])
        valid = np.flatnonzero(found <= limits[row])
        valid = valid[self._pieces.contains(cells.piece[valid], uvs[valid])]
        valid = valid[np.argsort(-found[valid])]  # so that the nearest is assigned last
        limits[row[valid]] = best.distances[row[valid]] = found[valid]
        best.points[row[valid]] = nearest[valid]


def _split_until_flat(pieces: Pieces, tolerance: float) -> Cells:
    """Return cells that cover the pieces and are not bent, without those that are trimmed away."""
    low = np.zeros((len(pieces), 2))
    cells, done = make_cells(pieces.pool, np.arange(len(pieces)), low, low + 1, tolerance), []
    while True:
        cells = cells.take(~pieces.excludes(cells.piece, cells.low, cells.high))
        is_bent = np.asarray(cells.bent.any(axis=1))
        done.append(cells.take(~is_bent))
        if not is_bent.any():
            return Cells._make(map(np.concatenate, zip(*done, strict=True)))
        cells = split_cells(pieces.pool, cells.take(is_bent), cells.bent[is_bent], tolerance)[0]
