"""Splits polygons into the triangles and quadrilaterals of a `PolygonMesh`.

A convex polygon becomes a fan of quadrilaterals. Any other polygon is triangulated by ear clipping.
Both methods keep the polygon's orientation and add no vertices.
"""

import numpy as np

from renderer.brep.polygon_mesh import TRIANGLE_FACET
from renderer.kernel.vectors import normalize
from renderer.support.arrays import Bools, Floats, Ints

# Three corners are collinear if the sine of their angle is below this, which allows for rounding in
# normalised vectors.
STRAIGHT = 1e-12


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
        convex = np.full(len(faces), True) if size == 3 else _is_convex(corners[rings])
        fan = np.array([[0, k, k + 1, min(k + 2, size - 1)] for k in range(1, size - 1, 2)])
        quads.append(rings[convex][:, fan].reshape(-1, 4))
        owners.append(np.repeat(faces[convex], len(fan)))
        for face, ring in zip(faces[~convex], rings[~convex], strict=True):
            quads.append(ring[_clip_ears(corners[ring])][:, [0, 1, 2, 2]])
            owners.append(np.full(len(quads[-1]), face))
    order = np.argsort(np.concatenate(owners), kind="stable")
    return np.asarray(np.concatenate(quads)[order])


def _polygon_normal(rings: Floats) -> Floats:
    """Return the unit normals (..., 3) of polygons (..., k, 3), by Newell's method."""
    spokes = rings - rings[..., :1, :]
    return normalize(np.cross(spokes, np.roll(spokes, -1, axis=-2)).sum(axis=-2))


def _is_convex(rings: Floats) -> Bools:
    """Return a mask (n,) of the polygons (n, k, 3) that are strictly convex."""
    sides = normalize(np.roll(rings, -1, axis=1) - rings)
    turns = np.einsum(
        "nkc,nc->nk", np.cross(np.roll(sides, 1, axis=1), sides), _polygon_normal(rings)
    )
    return np.asarray((turns > STRAIGHT).all(axis=1))


def _clip_ears(ring: Floats) -> Ints:
    """Triangulate a polygon (k, 3) by ear clipping, and return corner indices (m, 3)."""
    normal = _polygon_normal(ring)
    across = normalize(np.cross(normal, np.eye(3)[np.argmin(np.abs(normal))]))
    flat = (ring - ring[0]) @ (across + 1j * np.cross(normal, across))
    remaining = np.flatnonzero(flat != np.roll(flat, 1))
    if len(remaining) < 3:
        return np.array([[0, 1, 2]])
    triangles, at, misses = [], 0, 0
    while len(remaining) > 3 and misses < len(remaining):
        at %= len(remaining)
        ear = remaining[[at - 1, at, (at + 1) % len(remaining)]]
        if _is_ear(flat[ear], flat[remaining]):
            triangles.append(ear)
            # Only the clipped corner's neighbours can have become ears.
            remaining, at, misses = np.delete(remaining, at), max(at - 1, 0), 0
        else:
            at, misses = at + 1, misses + 1
    # More than three corners remain only if the polygon intersects itself or has no area.
    triangles += [remaining[[0, k, k + 1]] for k in range(1, len(remaining) - 1)]
    return np.array(triangles)


def _is_ear(ear: Floats, others: Floats) -> bool:
    """Return whether the corner `ear` (3,) is convex and contains none of `others` (k,).

    Points are complex numbers x + iy.
    """
    sides = ear[[1, 2, 0]] - ear
    if (sides[0].conjugate() * sides[1]).imag <= STRAIGHT * abs(sides[0] * sides[1]):
        return False
    offsets = others[:, None] - ear
    relative = sides.conjugate() * offsets
    inside = (relative.imag >= -STRAIGHT * np.abs(relative)).all(axis=1)
    return not (inside & (offsets != 0).all(axis=1)).any()
