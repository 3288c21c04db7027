"""What the edge shaders need to know about the trimmed faces on each side of an edge.

The arguments describe one mesh: `vertices` (m, 6) are float32 (x, y, z, u, v, face), `corners`
(t, 3) are its triangles, `segments` (n, 2, 3) are the float32 chords of its edges, and `beside`
(n, 2) are the faces on either side of each chord. A face is numbered by its first patch.
"""

import numpy as np

from renderer.kernel.vectors import cross, norm, normalize
from renderer.support.arrays import Floats, Ints

# The size, in a body's radii, of a feature whose edges never fade.
NEVER_TINY = 1e9
# An edge between two narrow faces fades as if they were a feature this many times their width.
# A long strip stays legible at a smaller size than a hole does. The value is empirical.
_STRIP_FACTOR = 2.5
# Arbitrary large odd numbers, which mix a point's three coordinates and its face into a hash.
_MIXERS = np.array(
    [0x1E3779B97F4A7C15, 0x42B2AE3D27D4EB4F, 0x165667B19E3779F9, 0x27D4EB2F165667C5], np.int64
)


def measure_features(vertices: Floats, corners: Ints, segments: Floats, beside: Ints) -> Floats:
    """Return the size (n,) of the feature that each chord bounds.

    It is the diagonal of the smaller face beside the chord, or less if both faces are narrow. A
    face that has no triangles, because it is out of view, counts as large.
    """
    points, face = vertices[:, :3].astype(float), vertices[:, 5].astype(int)
    count = max(face.max(initial=0), beside.max(initial=0)) + 1
    low, high = np.full((3, count), np.inf), np.full((3, count), -np.inf)
    for axis, values in enumerate(points.T.copy()):
        np.minimum.at(low[axis], face, values)
        np.maximum.at(high[axis], face, values)
    a, b, c = points.take(corners.T, axis=0)
    areas = np.bincount(face[corners[:, 0]], norm(cross(b - a, c - a)) / 2, count)
    lengths = np.repeat(norm(segments[:, 1] - segments[:, 0]), 2)
    perimeters = np.bincount(beside.ravel(), lengths, count)
    # A long strip's area is its width times half its perimeter.
    measures = norm((high - low).T), 2 * areas / np.maximum(perimeters, 1 / NEVER_TINY)
    diagonals, widths = np.where(areas > 0, measures, NEVER_TINY)[:, beside]
    return np.asarray(np.minimum(diagonals.min(axis=1), _STRIP_FACTOR * widths.max(axis=1)))


def find_side_normals(vertices: Floats, corners: Ints, segments: Floats, beside: Ints) -> Floats:
    """Return the unit normals (n, 2, 3) of the triangles on either side of each chord.

    A normal follows the triangle's winding. It is zero if that side has no triangle.
    """
    normals = np.zeros((len(segments), 2, 3))
    if not len(corners):
        return normals
    # The key of a side is the sum of its ends' hashes, and so does not depend on its direction.
    by_corner = _hash_points(vertices[:, :3], vertices[:, 5].astype(int))[corners]
    sides = (by_corner + np.roll(by_corner, 1, axis=1)).ravel()
    wanted = _hash_points(segments[:, None], beside[:, :, None]).sum(axis=2)
    order = np.argsort(sides)
    side = order[np.searchsorted(sides[order], wanted).clip(max=len(sides) - 1)]
    is_found = sides[side] == wanted
    a, b, c = vertices[corners[side[is_found] // 3].T, :3].astype(float)
    normals[is_found] = normalize(cross(b - a, c - a))
    return normals


def _hash_points(points: Floats, faces: Ints) -> Ints:
    """Return a hash of the bits of each float32 point (..., 3) and of its face (...)."""
    # Adding zero turns −0 into 0, so that equal points have equal bits.
    bits = (points + np.float32(0)).view(np.int32).astype(np.int64)
    mixed = bits @ _MIXERS[:3] + faces * _MIXERS[3]
    return np.asarray((mixed ^ (mixed >> 29)) * _MIXERS[0])
