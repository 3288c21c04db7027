"""Removes degenerate and inverted triangles, by edge flips and edge collapses.

A triangle that is valid in its chart can have no area in space, or face away from the surface. A
flip keeps both triangles anticlockwise in the chart and never removes a crease. A collapse
merges shared points, so it applies to every adjacent face and opens no crack.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from renderer.kernel.vectors import dot
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.trimmed.deviation import facing_cosines, side_lengths_and_areas
from renderer.tessellation.trimmed.triangulation import is_anticlockwise
from renderer.tessellation.trimmed.vertices import Vertices

# A side of an inverted triangle is collapsed if it is shorter than this fraction of the allowed
# error (empirical).
_SHORT_TO_ERROR = 0.1
# Where no error is set, the limit is this fraction of the face's size instead (empirical).
_SHORT_TO_SIZE = 1e-3
# The most rounds of flips or of collapses (empirical).
_ROUNDS = 8
# A triangle counts as inverted if its normal is more than about 84° from the surface's.
MIN_FACING_COSINE = 0.1


def flip_inverted_triangles(vertices: Vertices, triangles: Ints, flip: bool) -> tuple[Ints, Floats]:
    """Flip the side between an inverted triangle and a neighbour, if the worse one improves.

    Such triangles arise where a chart is sheared in space. Return the triangles (m, 3) and their
    `facing_cosines` (m,), which are 1 on a flat face. If `flip` is false, only the cosines are
    found.
    """
    triangles, cosines = triangles.copy(), np.ones(len(triangles))
    curved = ~vertices.charts.flat[vertices.face[triangles[:, 0]]]
    cosines[curved] = facing_cosines(vertices, triangles.compress(curved, axis=0))
    if not flip:
        return triangles, cosines
    for _ in range(_ROUNDS):
        if not (cosines < MIN_FACING_COSINE).any():
            break
        pairs, flipped = _find_flips(vertices, triangles, cosines < MIN_FACING_COSINE)
        found = facing_cosines(vertices, flipped.reshape(-1, 3)).reshape(-1, 2)
        gain = found.min(axis=1) - cosines[pairs].min(axis=1)
        order = np.argsort(-gain, kind="stable")[: np.count_nonzero(gain > 0)]
        if not len(order):
            break
        # Each triangle takes part in its best flip only.
        first = np.zeros(2 * len(order), bool)
        first[np.unique(pairs[order], return_index=True)[1]] = True
        order = order[first[::2] & first[1::2]]
        triangles[pairs[order]], cosines[pairs[order]] = flipped[order], found[order]
    return triangles, cosines


def _find_flips(vertices: Vertices, triangles: Ints, chosen: Bools) -> tuple[Ints, Ints]:
    """Return pairs (k, 2) of a chosen triangle and a neighbour, and both flipped (k, 2, 3)."""
    involved = np.zeros(len(vertices), bool)
    involved[triangles[chosen]] = True
    near = np.flatnonzero(involved[triangles.T].sum(axis=0) > 1)
    owner = np.repeat(near, 3)
    a, b, c = (np.roll(triangles[near], -k, 1).ravel() for k in range(3))
    _, one, other = np.intersect1d(a << 32 | b, b << 32 | a, return_indices=True)
    a, b, c, d = a[one], b[one], c[one], c[other]
    flipped = np.stack([c, a, d, d, b, c], axis=1).reshape(-1, 2, 3)
    valid = is_anticlockwise(vertices, flipped[:, 0]) & is_anticlockwise(vertices, flipped[:, 1])
    valid &= chosen[owner[one]]
    valid &= dot(vertices.normals[c], vertices.normals[d]) >= 0  # or it would cut through a tube
    on_creases = vertices.charts.on_creases(vertices.face[a], vertices.xy[a])
    valid &= ~(on_creases & (vertices.xy[a] == vertices.xy[b])).any(axis=1)
    return np.stack([owner[one], owner[other]], axis=1)[valid], flipped[valid]


def collapse_short_sides(vertices: Vertices, triangles: Ints, resolution: Floats) -> Ints:
    """Collapse the sides no longer than their face's `resolution` (F,); return what remains."""
    short = _side_lengths(vertices, triangles) <= resolution[vertices.face[triangles[:, :1]]]
    if short.any():
        vertices.merge(triangles[short], np.roll(triangles, -1, axis=1)[short])
    return _drop_degenerate(vertices, triangles)


def collapse_slivers(
    vertices: Vertices,
    triangles: Ints,
    faces: Bools,
    allowed: Callable[[Ints, Floats, Floats], Floats],
) -> Ints:
    """Collapse the inverted triangles of `faces` (F,) that are far narrower than the error.

    Such slivers come from details no larger than a file's own errors, such as an edge that
    overshoots its corner. Return the remaining triangles.
    """
    if not faces.any():
        return triangles
    for _ in range(_ROUNDS):
        own = triangles[faces[vertices.face[triangles[:, 0]]]]
        own = own[facing_cosines(vertices, own) <= 0]
        face, lengths = vertices.face[own[:, 0]], _side_lengths(vertices, own)
        max_length = _SHORT_TO_ERROR * allowed(face, vertices.positions(own), np.zeros(len(own)))
        max_length = np.where(
            np.isinf(max_length), _SHORT_TO_SIZE * vertices.charts.table.sizes[face], max_length
        )
        short = np.flatnonzero(lengths.min(axis=1) <= max_length)
        sides = own[short[:, None], (lengths[short].argmin(axis=1)[:, None] + [0, 1]) % 3]
        sides = sides[_find_collapsible(vertices.shared[triangles], vertices.shared[sides])]
        if not len(sides):
            break
        vertices.merge(*sides.T)
        triangles = _drop_degenerate(vertices, triangles)
    return triangles


def _side_lengths(vertices: Vertices, triangles: Ints) -> Floats:
    return side_lengths_and_areas(vertices, triangles)[0].T


def _drop_degenerate(vertices: Vertices, triangles: Ints) -> Ints:
    """Return the triangles whose corners are three different shared points."""
    a, b, c = vertices.shared[triangles.T]
    return np.asarray(triangles.compress((a != b) & (b != c) & (c != a), axis=0))


def _find_collapsible(triangles: Ints, sides: Ints) -> Bools:
    """Return a mask of non-adjacent sides (k, 2) that can collapse without pinching the mesh.

    Both arguments hold shared ids. The test is the link condition: the only common neighbours of
    a side's ends are the opposite corners of that side's triangles.
    """
    around = defaultdict(list)
    for triangle in triangles[np.isin(triangles, sides).any(axis=1)].tolist():
        for point in triangle:
            around[point].append(set(triangle))
    collapsible, taken = np.zeros(len(sides), bool), set[int]()
    for k, (a, b) in enumerate(sides.tolist()):
        near_a, near_b = (set().union(*around[end]) for end in (a, b))
        across = set().union(*(triangle for triangle in around[a] if b in triangle))
        if a not in taken and b not in taken and near_a & near_b == across:
            collapsible[k] = True
            taken |= near_a | near_b
    return collapsible
