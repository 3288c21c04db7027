"""Connected components and near neighbours, with no loop per element."""

import numpy as np

from renderer.kernel.vectors import batch_slices
from renderer.support.arrays import Bools, Floats, Ints

# A direction that no lattice or plane of a real model is likely to be perpendicular to.
# Its components add up to 1, so points within r on every axis project to within r.
SKEW = np.array([0.4503816793, 0.3257194061, 0.2238989146])
# Each point is paired with at most this many that follow it. A larger crowd of equal points
# is still connected, through the chain of pairs.
MAX_FOLLOWERS = 48
# Large odd multipliers, as in xxHash64.
_HASH = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9], dtype=np.uint64)
# (8, 1, 3): the corners of a cube half a cell wide, around the origin.
_CORNERS = np.array(list(np.ndindex(2, 2, 2)))[:, None] / 2 - 0.25


def connected_components(count: int, a: Ints, b: Ints) -> Ints:
    """For each of `count` nodes, the lowest node that the links a[k]–b[k] connect it to."""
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
    """Number the classes of `connected_components` from 0. Returns the labels and the roots."""
    is_root = root == np.arange(len(root))
    return (np.cumsum(is_root) - 1)[root], np.flatnonzero(is_root)


def maybe_near(points: Floats, chosen: Bools, reach: float) -> Bools:
    """A cheap sieve that keeps every point within `reach` of a chosen one, and few others."""
    size = max(4 * reach, np.abs(points).max() * 2.0**-50, 1e-300)
    bits = int(64 * chosen.sum()).bit_length()
    marked, shift = np.zeros(2**bits, bool), np.uint64(64 - bits)
    scaled = points[chosen] / size
    for batch in batch_slices(len(scaled), _CORNERS.size):
        marked[_cells(scaled[batch] + _CORNERS) >> shift] = True
    return np.asarray(marked[_cells(points / size) >> shift])


def _cells(points: Floats) -> Ints:
    """A hash of the unit cube that each point lies in."""
    return np.asarray(np.floor(points).astype(np.int64).view(np.uint64) @ _HASH)


def near_pairs(points: Floats, reach: Floats, wanted: Bools | None = None) -> tuple[Ints, Ints]:
    """The pairs of points (n, 3) that lie within both of their reaches on every axis.

    With `wanted`, only pairs that hold a wanted point.
    """
    if not len(points):
        return np.empty(0, int), np.empty(0, int)
    points = np.subtract(points, points[0], order="C")
    along = points @ SKEW
    order = np.argsort(along)
    along = along[order]
    followers = np.searchsorted(along, along + reach[order], side="right")
    followers -= np.arange(1, len(along) + 1)
    if followers.max() <= MAX_FOLLOWERS:
        return _close(points, reach, wanted, order, followers)
    found = _pairs_by_cell(points, reach, wanted, order)
    keys = np.sort(
        np.concatenate([np.minimum(a, b) * len(points) + np.maximum(a, b) for a, b in found])
    )
    first, second = np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(points))
    return first, second


def _pairs_by_cell(
    points: Floats, reach: Floats, wanted: Bools | None, order: Ints
) -> list[tuple[Ints, Ints]]:
    """Search grids of cells four reaches wide, one size of reach at a time.

    Two near points are parted along any one axis in at most one of four grids that are shifted by
    a quarter cell. There are three axes, so in at least one grid they share a cell.
    """
    found = []
    level = np.ceil(np.log2(np.maximum(reach, np.abs(points).max() * 2.0**-52 + 1e-300)) / 2)
    for size in np.unique(level):
        members = order[level[order] >= size]
        scaled = points[members] / 4.0 ** (size + 1)
        for shift in range(4):
            cell = _cells(scaled + shift / 4)
            by_cell = np.argsort(cell, kind="stable")
            cell = cell[by_cell]
            followers = np.searchsorted(cell, cell, side="right") - np.arange(1, len(cell) + 1)
            followers = np.minimum(followers, MAX_FOLLOWERS)
            found.append(_close(points, reach, wanted, members[by_cell], followers))
    return found


def _close(
    points: Floats, reach: Floats, wanted: Bools | None, order: Ints, followers: Ints
) -> tuple[Ints, Ints]:
    """Test each point of `order` against as many of those after it as `followers` says."""
    firsts, seconds = [order[:0]], [order[:0]]
    active = np.flatnonzero(followers > 0)
    for step in range(1, int(followers.max()) + 1):
        a, b = order[active], order[active + step]
        if wanted is not None:
            keep = wanted[a] | wanted[b]
            a, b = a[keep], b[keep]
        x, y, z = np.abs(points.take(a, axis=0) - points.take(b, axis=0)).T
        close = np.maximum(np.maximum(x, y), z) <= np.minimum(reach[a], reach[b])
        firsts.append(a[close])
        seconds.append(b[close])
        active = active[followers[active] > step]
    return np.concatenate(firsts), np.concatenate(seconds)


def first_with_label(labels: Ints) -> Ints:
    """For each element, the first element that has its label. A negative label is not shared."""
    own = np.arange(len(labels))
    first = np.full(int(labels.max(initial=0)) + 2, len(labels))
    np.minimum.at(first, np.maximum(labels, -1), own)
    return np.where(labels < 0, own, first[np.maximum(labels, -1)])
