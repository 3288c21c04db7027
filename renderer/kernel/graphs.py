"""Connected components and fixed-radius neighbour search, with no Python loop per element.

Components are found by union-find with pointer jumping, and the root of each is its lowest node.
Neighbours are found by sorting the points along one direction and sweeping. Where that leaves too
many candidates, the points are hashed into uniform grids instead.
"""

import numpy as np

from renderer.kernel.vectors import batch_slices
from renderer.support.arrays import Bools, Floats, Ints

# A direction that no lattice or plane of a real model is likely to be perpendicular to.
# Its components add up to 1, so points within r on every axis project to within r.
SKEW = np.array([0.4503816793, 0.3257194061, 0.2238989146])
# Each point is compared with at most this many successors in sorted order, which bounds the work.
# A larger cluster of equal points is still connected, through a chain of pairs.
MAX_SUCCESSORS = 48
# Large odd multipliers, as in xxHash64.
_HASH = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], dtype=np.uint64)
# (8, 1, 3): the corners of a cube half a cell wide, around the origin.
_CORNERS = np.array(list(np.ndindex(2, 2, 2)))[:, None] / 2 - 0.25


def connected_components(count: int, a: Ints, b: Ints) -> Ints:
    """Return, for each of `count` nodes, the lowest node connected to it by links a[k]–b[k]."""
    root: Ints = np.arange(count)
    while len(a):
        np.minimum.at(root, np.maximum(a, b), np.minimum(a, b))
        while ((above := root[root]) != root).any():
            root = above
        a, b = root[a], root[b]
        apart = a != b
        a, b = a[apart], b[apart]
    return root


def dense_labels(root: Ints) -> tuple[Ints, Ints]:
    """Number the components of `connected_components` from 0. Return the labels and the roots."""
    is_root = root == np.arange(len(root))
    return (np.cumsum(is_root) - 1)[root], np.flatnonzero(is_root)


def mark_possibly_near(points: Floats, chosen: Bools, reach: float) -> Bools:
    """Mark every one of `points` (n, 3) within `reach` of a chosen point, and few others."""
    size = max(4 * reach, np.abs(points).max() * 2.0**-50, 1e-300)
    bits = int(64 * chosen.sum()).bit_length()
    marked, shift = np.zeros(2**bits, bool), np.uint64(64 - bits)
    scaled = points[chosen] / size
    for batch in batch_slices(len(scaled), _CORNERS.size):
        marked[_hash_cells(scaled[batch] + _CORNERS) >> shift] = True
    return np.asarray(marked[_hash_cells(points / size) >> shift])


def _hash_cells(points: Floats) -> Ints:
    """Return a hash of the cell of the integer grid that holds each of `points` (..., 3)."""
    return np.asarray(np.floor(points).astype(np.int64).view(np.uint64) @ _HASH)


def find_near_pairs(
    points: Floats, reach: Floats, wanted: Bools | None = None
) -> tuple[Ints, Ints]:
    """Return the index pairs of `points` (n, 3) that are near each other.

    Two points are near if, on every axis, they differ by at most the smaller of their `reach` (n,).
    If the mask `wanted` (n,) is given, each pair includes at least one wanted point.
    """
    if not len(points):
        return np.empty(0, int), np.empty(0, int)
    points = np.subtract(points, points[0], order="C")
    along = points @ SKEW
    order = np.argsort(along)
    along = along[order]
    successors = np.searchsorted(along, along + reach[order], side="right")
    successors -= np.arange(1, len(along) + 1)
    if successors.max() <= MAX_SUCCESSORS:
        return _test_successors(points, reach, wanted, order, successors)
    found = _find_pairs_by_cell(points, reach, wanted, order)
    keys = np.sort(
        np.concatenate([np.minimum(a, b) * len(points) + np.maximum(a, b) for a, b in found])
    )
    first, second = np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(points))
    return first, second


def _find_pairs_by_cell(
    points: Floats, reach: Floats, wanted: Bools | None, order: Ints
) -> list[tuple[Ints, Ints]]:
    """Find near pairs in grids whose cells are four reaches wide, one size of reach at a time.

    Four grids are used, each shifted by a quarter of a cell. Along one axis, at most one of the
    grids separates two near points. There are three axes, so at least one grid has both points in
    the same cell.
    """
    found = []
    level = np.ceil(np.log2(np.maximum(reach, np.abs(points).max() * 2.0**-52 + 1e-300)) / 2)
    for size in np.unique(level):
        members = order[level[order] >= size]
        scaled = points[members] / 4.0 ** (size + 1)
        for shift in range(4):
            cell = _hash_cells(scaled + shift / 4)
            by_cell = np.argsort(cell, kind="stable")
            cell = cell[by_cell]
            successors = np.searchsorted(cell, cell, side="right") - np.arange(1, len(cell) + 1)
            successors = np.minimum(successors, MAX_SUCCESSORS)
            found.append(_test_successors(points, reach, wanted, members[by_cell], successors))
    return found


def _test_successors(
    points: Floats, reach: Floats, wanted: Bools | None, order: Ints, successors: Ints
) -> tuple[Ints, Ints]:
    """Test point `order[k]` against the next `successors[k]` points, and return the near pairs."""
    firsts, seconds = [order[:0]], [order[:0]]
    active = np.flatnonzero(successors > 0)
    for step in range(1, int(successors.max()) + 1):
        a, b = order[active], order[active + step]
        if wanted is not None:
            keep = wanted[a] | wanted[b]
            a, b = a[keep], b[keep]
        x, y, z = np.abs(points.take(a, axis=0) - points.take(b, axis=0)).T
        close = np.maximum(np.maximum(x, y), z) <= np.minimum(reach[a], reach[b])
        firsts.append(a[close])
        seconds.append(b[close])
        active = active[successors[active] > step]
    return np.concatenate(firsts), np.concatenate(seconds)


def first_with_label(labels: Ints) -> Ints:
    """Return the index of the first element with each element's label.

    An element with a negative label gets its own index.
    """
    own = np.arange(len(labels))
    first = np.full(int(labels.max(initial=0)) + 2, len(labels))
    np.minimum.at(first, np.maximum(labels, -1), own)
    return np.where(labels < 0, own, first[np.maximum(labels, -1)])
