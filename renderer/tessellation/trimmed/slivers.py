"""Removing triangles that have collapsed or turned over, by flipping or closing their sides."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from renderer.kernel.vectors import dot
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.trimmed.deviation import facing, side_lengths_and_areas
from renderer.tessellation.trimmed.triangulation import anticlockwise
from renderer.tessellation.trimmed.vertices import Vertices

# A turned triangle's side is closed if it is shorter than these shares of the error allowed, and
# of the size of the face.
_SHORT_TO_ERROR, _SHORT_TO_SIZE = 0.1, 1e-3
_ROUNDS = 8
# A triangle is turned over if its normal is more than about 84° from the surface's.
FACING = 0.1


def with_sides_flipped(vertices: Vertices, triangles: Ints, flip: bool) -> tuple[Ints, Floats]:
    """Swap the diagonal of a turned triangle and its neighbour, wherever both then face better.

    A chart that is sheared in space makes such triangles. Also gives the `facing` of each
    triangle, which is 1 on a flat face.
    """
    triangles, cosines = triangles.copy(), np.ones(len(triangles))
    curved = ~vertices.charts.flat[vertices.face[triangles[:, 0]]]
    cosines[curved] = facing(vertices, triangles.compress(curved, axis=0))
    for _ in range(_ROUNDS * flip):
        if not (cosines < FACING).any():
            break
        pairs, flipped = _flips(vertices, triangles, cosines < FACING)
        found = facing(vertices, flipped.reshape(-1, 3)).reshape(-1, 2)
        gain = found.min(axis=1) - cosines[pairs].min(axis=1)
        order = np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > 0)]
        if not len(order):
            break
        # Each triangle takes part in its best flip alone.
        first = np.zeros(2 * len(order), bool)
        first[np.unique(pairs[order], return_index=True)[1]] = True
        order = order[first[::2] & first[1::2]]
        triangles[pairs[order]], cosines[pairs[order]] = flipped[order], found[order]
    return triangles, cosines


def _flips(vertices: Vertices, triangles: Ints, chosen: Bools) -> tuple[Ints, Ints]:
    """Pairs (k, 2) of a chosen triangle and a neighbour, and both (k, 2, 3) after a flip."""
    involved = np.zeros(len(vertices), bool)
    involved[triangles[chosen]] = True
    near = np.flatnonzero(involved[triangles.T].sum(axis=0) > 1)
    owner, (a, b, c) = (
        np.repeat(near, 3),
        (np.roll(triangles[near], -k, 1).ravel() for k in range(3)),
    )
    _, one, other = np.intersect1d(a << 32 | b, b << 32 | a, return_indices=True)
    a, b, c, d = a[one], b[one], c[one], c[other]
    flipped = np.stack([c, a, d, d, b, c], axis=1).reshape(-1, 2, 3)
    valid = anticlockwise(vertices, flipped[:, 0]) & anticlockwise(vertices, flipped[:, 1])
    valid &= chosen[owner[one]]
    valid &= dot(vertices.normals[c], vertices.normals[d]) >= 0  # or it would cut through a tube
    on_creases = vertices.charts.on_creases(vertices.face[a], vertices.xy[a])
    valid &= ~(on_creases & (vertices.xy[a] == vertices.xy[b])).any(axis=1)
    return np.stack([owner[one], owner[other]], axis=1)[valid], flipped[valid]


def without_short_sides(vertices: Vertices, triangles: Ints, resolution: Floats) -> Ints:
    """Merge the ends of sides within their face's `resolution`, and drop what that collapses."""
    short = _side_lengths(vertices, triangles) <= resolution[vertices.face[triangles[:, :1]]]
    if short.any():
        vertices.merge(triangles[short], np.roll(triangles, -1, axis=1)[short])
    return _proper(vertices, triangles)


def without_turned_slivers(
    vertices: Vertices,
    triangles: Ints,
    faces: Bools,
    allowed: Callable[[Ints, Floats, Floats], Floats],
) -> Ints:
    """Remove the turned triangles of these faces that are far narrower than the error allowed.

    They come of details no larger than a file's own errors, such as an edge that overshoots.
    """
    for _ in range(_ROUNDS if faces.any() else 0):
        own = triangles[faces[vertices.face[triangles[:, 0]]]]
        own = own[facing(vertices, own) <= 0]
        face, lengths = vertices.face[own[:, 0]], _side_lengths(vertices, own)
        most = _SHORT_TO_ERROR * allowed(face, vertices.positions(own), np.zeros(len(own)))
        most = np.where(np.isinf(most), _SHORT_TO_SIZE * vertices.charts.table.sizes[face], most)
        short = np.flatnonzero(lengths.min(axis=1) <= most)
        sides = own[short[:, None], (lengths[short].argmin(axis=1)[:, None] + [0, 1]) % 3]
        sides = sides[_closable(vertices.shared[triangles], vertices.shared[sides])]
        if not len(sides):
            break
        vertices.merge(*sides.T)
        triangles = _proper(vertices, triangles)
    return triangles


def _side_lengths(vertices: Vertices, triangles: Ints) -> Floats:
    return side_lengths_and_areas(vertices, triangles)[0].T


def _proper(vertices: Vertices, triangles: Ints) -> Ints:
    a, b, c = vertices.shared[triangles.T]
    return np.asarray(triangles.compress((a != b) & (b != c) & (c != a), axis=0))


def _closable(triangles: Ints, sides: Ints) -> Bools:
    """Sides, none near another, that can be closed without pinching the mesh. All are shared ids.

    That is the link condition: the ends have no common neighbour but across the side's triangles.
    """
    around = defaultdict(list)
    for triangle in triangles[np.isin(triangles, sides).any(axis=1)].tolist():
        for point in triangle:
            around[point].append(set(triangle))
    closable, taken = np.zeros(len(sides), bool), set[int]()
    for k, (a, b) in enumerate(sides.tolist()):
        near_a, near_b = (set().union(*around[end]) for end in (a, b))
        across = set().union(*(triangle for triangle in around[a] if b in triangle))
        if a not in taken and b not in taken and near_a & near_b == across:
            closable[k] = True
            taken |= near_a | near_b
    return closable
