"""Edge bisection: dividing triangles at new vertices on their sides.

Side k of a triangle runs from its corner k to the next corner.
"""

import numpy as np

from renderer.kernel.vectors import norm
from renderer.support.arrays import Floats, Ints
from renderer.tessellation.mesh import pair_keys


def find_sides(triangles: Ints, keys: Ints) -> Ints:
    """Return the index (m, 3) of each side in `keys`, which come from `pair_keys`, or −1."""
    order = np.append(np.argsort(keys), -1)
    ordered = np.append(keys, np.iinfo(np.int64).max)[order]
    sides = pair_keys(triangles, np.roll(triangles, -1, axis=1))
    found = np.searchsorted(ordered, sides)
    return np.where(ordered[found] == sides, order[found], -1)


def bisect_sides(triangles: Ints, middles: Ints, positions: Floats | None = None) -> Ints:
    """Divide triangles (m, 3) at the vertices `middles` (m, 3); −1 marks a side that stays whole.

    A triangle's sides are cut in order, or longest first if the vertices' `positions` are given.
    """
    done = []
    while True:
        finished = middles.max(axis=1) < 0
        done.append(triangles[finished])
        if finished.all():
            return np.concatenate(done)
        triangles, middles = triangles[~finished], middles[~finished]
        priority = middles >= 0
        if positions is not None:
            sides = positions[np.roll(triangles, -1, axis=1)] - positions[triangles]
            priority = np.where(priority, norm(sides), -1)
        first = priority.argmax(axis=1)
        (a, b, c), (ab, bc, ca) = (
            rotate_corners(triangles, first).T,
            rotate_corners(middles, first).T,
        )
        whole = np.full(len(a), -1)
        triangles = np.concatenate([np.stack([a, ab, c], 1), np.stack([ab, b, c], 1)])
        middles = np.concatenate([np.stack([whole, whole, ca], 1), np.stack([whole, bc, whole], 1)])


def rotate_corners(triangles: Ints, corner: Ints) -> Ints:
    """Return the triangles (m, 3), each rotated so that its `corner` (m,) comes first."""
    return np.take_along_axis(triangles, (corner[:, None] + np.arange(3)) % 3, axis=1)
