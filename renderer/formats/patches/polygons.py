"""Polygons as triangles and quadrilaterals, and triangular Bézier patches as tensor patches."""

import numpy as np

from renderer.brep.polygon_mesh import TRIANGLE_FACET
from renderer.kernel.bezier import elevate
from renderer.kernel.vectors import normalize
from renderer.support.arrays import Bools, Floats, Ints

# The sine of a turn below which three corners lie in line: a few roundings of a unit vector.
STRAIGHT = 1e-12


def triangular_to_tensor(points: Floats, degree: int) -> Floats:
    """Triangular patches (n, points, 3), listed in rows from the longest, as (n, d+1, d+1, 3).

    T = Σ_j B_j^d(v) Σ_i B_i^(d-j)(u) b_ij, so raising each row to degree d gives a tensor patch
    whose edge v = 1 is collapsed to the apex.
    """
    rows = np.split(points, np.cumsum(np.arange(degree + 1, 1, -1)), axis=1)
    return np.stack([elevate(row, degree, 1) for row in rows], axis=2)


def split_polygons(vertices: Floats, indices: Ints, sizes: Ints) -> Ints:
    """Cut polygons into the facets of a `PolygonMesh`, as positions (m, 4) in `indices`.

    `indices` lists every polygon's vertices in turn, `sizes[k]` of them for the k-th.
    """
    if (sizes == 3).all():
        return np.arange(len(indices)).reshape(-1, 3).take(TRIANGLE_FACET, axis=1)
    return _facet_corners(vertices[indices], sizes)


def _facet_corners(corners: Floats, sizes: Ints) -> Ints:
    starts = np.cumsum(sizes) - sizes
    quads, owners = [], []
    for size in np.unique(sizes).tolist():
        faces = np.flatnonzero(sizes == size)
        rings = starts[faces, None] + np.arange(size)
        convex = np.full(len(faces), True) if size == 3 else _convex(corners[rings])
        fan = np.array([[0, k, k + 1, min(k + 2, size - 1)] for k in range(1, size - 1, 2)])
        quads.append(rings[convex][:, fan].reshape(-1, 4))
        owners.append(np.repeat(faces[convex], len(fan)))
        for face, ring in zip(faces[~convex], rings[~convex], strict=True):
            quads.append(ring[_ears(corners[ring])][:, [0, 1, 2, 2]])
            owners.append(np.full(len(quads[-1]), face))
    order = np.argsort(np.concatenate(owners), kind="stable")
    return np.asarray(np.concatenate(quads)[order])


def _normal(rings: Floats) -> Floats:
    spokes = rings - rings[..., :1, :]
    return normalize(np.cross(spokes, np.roll(spokes, -1, axis=-2)).sum(axis=-2))


def _convex(rings: Floats) -> Bools:
    sides = normalize(np.roll(rings, -1, axis=1) - rings)
    turns = np.einsum("nkc,nc->nk", np.cross(np.roll(sides, 1, axis=1), sides), _normal(rings))
    return np.asarray((turns > STRAIGHT).all(axis=1))


def _ears(ring: Floats) -> Ints:
    """Triangles of a polygon that is not convex, by clipping ears."""
    normal = _normal(ring)
    across = normalize(np.cross(normal, np.eye(3)[np.argmin(np.abs(normal))]))
    flat = (ring - ring[0]) @ (across + 1j * np.cross(normal, across))
    left = np.flatnonzero(flat != np.roll(flat, 1))
    if len(left) < 3:
        return np.array([[0, 1, 2]])
    triangles, at, misses = [], 0, 0
    while len(left) > 3 and misses < len(left):
        at %= len(left)
        ear = left[[at - 1, at, (at + 1) % len(left)]]
        if _is_ear(flat[ear], flat[left]):
            triangles.append(ear)
            # Only its neighbours can have become ears.
            left, at, misses = np.delete(left, at), max(at - 1, 0), 0
        else:
            at, misses = at + 1, misses + 1
    # More than a triangle is left only of a polygon that crosses itself or has no area.
    triangles += [left[[0, k, k + 1]] for k in range(1, len(left) - 1)]
    return np.array(triangles)


def _is_ear(ear: Floats, others: Floats) -> bool:
    """Whether a corner turns left and its triangle holds no other. Points are complex."""
    sides = ear[[1, 2, 0]] - ear
    if (sides[0].conjugate() * sides[1]).imag <= STRAIGHT * abs(sides[0] * sides[1]):
        return False
    offsets = others[:, None] - ear
    turned = sides.conjugate() * offsets
    inside = (turned.imag >= -STRAIGHT * np.abs(turned)).all(axis=1)
    return not (inside & (offsets != 0).all(axis=1)).any()
