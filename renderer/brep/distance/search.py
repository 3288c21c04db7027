"""The least distance between two sets of pieces, by branch and bound.

A tree of boxes gives the pairs of pieces that may be nearer than the best pair of points so far.
They are halved into cells until neither is much bent, and a pair of cells is dropped as soon as
their boxes are too far apart. Newton's method finds a minimum for every pair that remains. The most
promising pairs are then halved and searched a few more times, in case one holds a second minimum.

Cells are never cut along loops. A minimum that lies outside its face's loops is discarded, which
loses nothing: the least distance is then reached on an edge, and the edges are pieces too.
"""

from typing import NamedTuple

import numpy as np

from renderer.brep.distance.box_tree import BoxTree, find_near_pairs
from renderer.brep.distance.cells import (
    Cells,
    bound_distances,
    make_cells,
    measure_gaps,
    split_cells,
)
from renderer.brep.distance.descent import descend
from renderer.brep.distance.pieces import Pieces
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.vectors import ROUNDING, norm, normalize
from renderer.support.arrays import Bools, Floats, Ints

# The search ignores gains below this fraction of the larger set's size, and a distance below it is
# 0. It is a tenth of the accuracy that the manual promises.
_TOLERANCE = 1e-7
# The most pairs that are handled together. Smaller batches prune sooner, but cost more overhead.
_BATCH = 1024
# With more pairs than this, it pays to find the cells that trimming removes. It is empirical.
_MANY_PAIRS = 600
# Newton's method is first tried on this many pairs, bent or not, to get a good bound early.
_FIRST_TRIES = 24
# A pair of nearly flat cells could still hide a better minimum, so it is halved again.
# This is the number of such extra halvings.
_REFINEMENTS = 3
# The most pairs that each refinement follows, among those whose minima lie within the loops, and
# again among the others. Concentric surfaces have a minimum everywhere, so no bound can drop them.
_BEAM = 48


class _Pairs(NamedTuple):
    """n pairs of cells, each given by its rows in two tables."""

    a: Cells
    b: Cells
    i: Ints  # (n,)
    j: Ints  # (n,)

    def take(self, chosen: Ints | Bools) -> "_Pairs":
        return self._replace(i=self.i[chosen], j=self.j[chosen])

    def gather(self) -> tuple[Cells, Cells]:
        """Return the two cells of each pair."""
        return self.a.take(self.i), self.b.take(self.j)


class _Unproven(NamedTuple):
    """n pairs of cells that Newton's method has searched, but that no bound has ruled out."""

    a: Cells
    b: Cells
    bound: Floats  # (n,) a lower bound on the distance
    found: Floats  # (n,) the distance that Newton's method found
    is_inside: Bools  # (n,) that minimum is within the loops


def find_nearest_points(a: Pieces, b: Pieces) -> Floats:
    """Return a point of `a` and a point of `b` (2, 3) that are as near as any two.

    They are the same point if the sets touch or cross. Neither set may be empty.
    """
    boxes = np.array([a.bounds, b.bounds])
    size = float(norm(boxes[:, 1] - boxes[:, 0]).max())
    # Moving the pieces near the origin keeps their derivatives precise.
    middle, scale = boxes[0].mean(axis=0), size or 1.0
    to_local = np.vstack([np.column_stack([np.eye(3), -middle]) / scale, (0, 0, 0, 1)])
    tolerance = _TOLERANCE + ROUNDING * float(abs(boxes).max()) / scale
    search = _Search(a.transformed(to_local), b.transformed(to_local), tolerance)
    search.run()
    points = search.points[[0, 0]] if search.least <= tolerance else search.points
    return np.asarray(middle + scale * points)


class _Search:
    def __init__(self, a: Pieces, b: Pieces, tolerance: float) -> None:
        self._a, self._b, self._tolerance = a, b, tolerance
        self.points = _pair_anchors(a.anchors, b.anchors)  # (2, 3) the best so far
        self.least = float(norm(self.points[1] - self.points[0]))
        self._unproven: list[_Unproven] = []

    def _get_limit(self) -> float:
        """Return the distance that a pair must be able to beat."""
        return self.least - self._tolerance

    def run(self) -> None:
        trees = BoxTree(self._a.boxes), BoxTree(self._b.boxes)
        for number, pieces in enumerate(find_near_pairs(*trees, self._get_limit, _BATCH)):
            self._explore(self._pair_whole_pieces(*pieces), tries=0 if number else _FIRST_TRIES)
        for _ in range(_REFINEMENTS):
            if (pairs := self._choose_unproven()) is None:
                break
            self._explore(self._split(pairs, pairs.a.curved, pairs.b.curved))

    def _pair_whole_pieces(self, first: Ints, second: Ints) -> _Pairs:
        def make_whole(pieces: Pieces, chosen: Ints) -> tuple[Cells, Ints]:
            distinct, rows = np.unique(chosen, return_inverse=True)
            low = np.zeros((len(distinct), 2))
            return make_cells(pieces.pool, distinct, low, low + 1, self._tolerance), rows

        (a, i), (b, j) = make_whole(self._a, first), make_whole(self._b, second)
        return _Pairs(a, b, i, j)

    def _explore(self, pairs: _Pairs, tries: int = 0) -> None:
        """Search pairs, nearest first: halve those that are bent, and descend on the others."""
        if len(pairs.i) > _MANY_PAIRS:
            gone_a = self._a.excludes(pairs.a.piece, pairs.a.low, pairs.a.high)
            gone_b = self._b.excludes(pairs.b.piece, pairs.b.low, pairs.b.high)
            pairs = pairs.take(~(gone_a[pairs.i] | gone_b[pairs.j]))
        bounds = bound_distances(*pairs.gather())
        is_bent = np.asarray((pairs.a.bent[pairs.i] | pairs.b.bent[pairs.j]).any(axis=1))
        order = np.argsort(bounds)
        if tries and is_bent.any():
            self._descend(*pairs.take(order[:tries]).gather())
        for start in range(0, len(order), _BATCH):
            batch = order[start : start + _BATCH]
            if len(flat := batch[~is_bent[batch] & (bounds[batch] < self._get_limit())]):
                self._unproven.append(self._descend(*pairs.take(flat).gather(), bounds[flat]))
            if len(bent := batch[is_bent[batch] & (bounds[batch] < self._get_limit())]):
                self._explore(self._split(pairs.take(bent), pairs.a.bent, pairs.b.bent))

    def _split(self, pairs: _Pairs, along_a: Bools, along_b: Bools) -> _Pairs:
        """Halve the cells along the parameters in two masks, and pair all their parts."""

        def split(
            pieces: Pieces, cells: Cells, along: Bools, rows: Ints
        ) -> tuple[Cells, Ints, Ints]:
            used, index = np.unique(rows, return_inverse=True)
            parts, counts = split_cells(pieces.pool, cells.take(used), along[used], self._tolerance)
            return parts, ragged_starts(counts)[index], counts[index]

        a, first_a, count_a = split(self._a, pairs.a, along_a, pairs.i)
        b, first_b, count_b = split(self._b, pairs.b, along_b, pairs.j)
        pair, local = expand_ragged(count_a * count_b)
        i, j = np.divmod(local, count_b[pair])
        return _Pairs(a, b, first_a[pair] + i, first_b[pair] + j)

    def _descend(self, a: Cells, b: Cells, bounds: Floats | float = 0) -> _Unproven:
        """Run Newton's method on pairs of cells, and keep the best minimum within the loops."""
        parameters, points, found = descend((self._a.pool, self._b.pool), a, b, self._tolerance)
        is_inside, nearer = np.ones(len(found), bool), np.flatnonzero(found < self.least)
        for pieces, cells, uvs in (
            (self._a, a, parameters[:, :2]),
            (self._b, b, parameters[:, 2:]),
        ):
            is_inside[nearer] = pieces.contains(cells.piece[nearer], uvs[nearer])
            nearer = nearer[is_inside[nearer]]
        if len(nearer):
            best = nearer[found[nearer].argmin()]
            self.points, self.least = points[best], float(found[best])
        between = normalize(points[:, 1:] - points[:, :1])
        bounds = np.maximum(bounds, measure_gaps(a, b, between))
        # Between two flat cells the distance is convex, so its one minimum has been found.
        is_open = (a.curved | b.curved).any(axis=1) & (bounds < self._get_limit())
        columns = bounds[is_open], found[is_open], is_inside[is_open]
        return _Unproven(a.take(is_open), b.take(is_open), *columns)

    def _choose_unproven(self) -> _Pairs | None:
        """Return the unproven pairs that are most likely to hold a better minimum, if any."""
        batches, self._unproven = self._unproven, []
        if not batches:
            return None
        firsts, seconds, *columns = zip(*batches, strict=True)
        bound, found, is_inside = map(np.concatenate, columns)
        order = np.argsort(bound + found)
        order = order[bound[order] < self._get_limit()]
        chosen = np.append(order[is_inside[order]][:_BEAM], order[~is_inside[order]][:_BEAM])
        if not len(chosen):
            return None
        a, b = (Cells._make(map(np.concatenate, zip(*x, strict=True))) for x in (firsts, seconds))
        return _Pairs(a, b, chosen, chosen)


def _pair_anchors(a: Floats, b: Floats) -> Floats:
    """Return one of the points `a` (m, 3) and one of `b` (n, 3) that are fairly near, as (2, 3)."""
    on_b = b.mean(axis=0)
    for _ in range(2):
        on_a = a[norm(a - on_b).argmin()]
        on_b = b[norm(b - on_a).argmin()]
    return np.array([on_a, on_b])
