"""Measures the distance and the orientation of triangles relative to their surfaces.

A triangle's height above the surface is found on a barycentric lattice, and the peak of the
polynomial through those heights is its error. A small triangle needs no samples, because the
normals at its corners determine the polynomial. The result is an estimate, not a proved bound.
"""

from functools import cache

import numpy as np

from renderer.kernel.inversion import newton_step
from renderer.kernel.vectors import (
    batch_slices,
    blocked_matmul,
    cross,
    dot,
    norm,
    normalize,
    safe_divide,
)
from renderer.support.arrays import Floats, Ints
from renderer.tessellation.tolerance.deviation import lattice, peak_matrix
from renderer.tessellation.trimmed.vertices import Vertices

# A triangle's extent is the number of patches that it spans along u or v, times one less than the
# degree. Below this extent, its height above the surface is close to a cubic.
_SMALL_EXTENT = 0.5
# If a small triangle is inside one patch and within 8° of the normals at its corners, those normals
# give the cubic to about 2%.
_ALIGNED_COSINE = 0.99
# The height of a larger triangle is fitted by a quartic, or by a sextic if the triangle spans more
# than this many patches.
_FEW_PATCHES = 3
# A sample is projected again if its Newton step exceeds this fraction of its triangle's range in u
# or v. Below that, the height above the tangent plane is right to 4 × 0.06² of the error.
_SLIDE = 0.06
# The most Newton steps per sample (empirical).
_MAX_NEWTON_STEPS = 6
# Samples move inward by this fraction of their triangle, to stay on its own side of a crease.
_INSET = 1e-6
# The size of the temporary arrays per triangle, which is used to keep a batch within the cache.
_NUMBERS_PER_TRIANGLE = 48
_NEXT_CORNER = np.array([1, 2, 0])


def measure_deviations(
    vertices: Vertices, triangles: Ints, cosines: Floats
) -> tuple[Floats, Floats]:
    """Return the distance from the surface of each triangle (m,) and of its sides (m, 3).

    The corners are taken to lie on the surface. Side k runs from corner k to the next. `cosines`
    (m,) come from `facing_cosines`.
    """
    orders = _choose_lattice_orders(vertices, triangles, cosines)
    distance, side_errors = np.empty(len(triangles)), np.empty((3, len(triangles)))
    for kind in np.flatnonzero(np.bincount(orders)).tolist():
        members, order = np.flatnonzero(orders == kind), kind or 3
        for batch in batch_slices(len(members), 4 * len(lattice(order))):
            chosen = members[batch]
            own = triangles.take(chosen, axis=0)
            heights = (
                _sample_heights(vertices, own, order) if kind else _estimate_heights(vertices, own)
            )
            peaks = blocked_matmul(peak_matrix(order), heights.astype(np.float32))
            heights = abs(heights)
            distance[chosen] = np.maximum(np.abs(peaks, out=peaks).max(0), heights.max(0))
            for side, along in enumerate(heights[: 3 * (order - 1)].reshape(3, order - 1, -1)):
                side_errors[side][chosen] = along.max(axis=0)
    return distance, side_errors.T


def at_corners(values: Floats, triangles: Ints) -> Floats:
    """Return the rows of `values` (n, k) at the corners of triangles (m, 3), as (k, 3, m).

    With the triangles along the last axis, arithmetic is several times faster.
    """
    return np.ascontiguousarray(values.take(triangles.T, axis=0).transpose(2, 0, 1))


def side_lengths_and_areas(vertices: Vertices, triangles: Ints) -> tuple[Floats, Floats]:
    """Return the length (3, m) of each side, and the area (m,) of each triangle."""
    lengths, areas = np.empty((3, len(triangles))), np.empty(len(triangles))
    for batch in batch_slices(len(triangles), _NUMBERS_PER_TRIANGLE):
        sides = _sides(at_corners(vertices.points, vertices.shared[triangles[batch]]))
        lengths[:, batch] = norm(sides, axis=0)
        areas[batch] = norm(cross(sides[:, 0], sides[:, 1], axis=0), axis=0) / 2
    return lengths, areas


def _sides(corners: Floats) -> Floats:
    """Return the vectors (3, 3, m) from each corner to the next, laid out as by `at_corners`."""
    return np.asarray(corners.take(_NEXT_CORNER, axis=1) - corners)


def facing_cosines(vertices: Vertices, triangles: Ints) -> Floats:
    """Return the least cosine (m,) between each triangle's normal and its corners' normals."""
    cosines = np.empty(len(triangles))
    for batch in batch_slices(len(triangles), _NUMBERS_PER_TRIANGLE):
        corners = at_corners(vertices.points, vertices.shared[triangles[batch]])
        normal = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0], axis=0)
        of_surface = np.ascontiguousarray(corner_normals(vertices, triangles[batch]).T)
        least = dot(of_surface, normal[:, None], axis=0).min(axis=0)
        cosines[batch] = safe_divide(least, norm(normal, axis=0))
    return cosines


def corner_normals(vertices: Vertices, triangles: Ints) -> Floats:
    """Return the surface normals (m, 3, 3) at the corners, or just inside singular ones."""
    normals = vertices.normals.take(triangles, axis=0)
    if len(special := np.flatnonzero(vertices.singular.take(triangles.T).any(axis=0))):
        row, corner = np.nonzero(vertices.singular[triangles[special]])
        uvs, face = corner_uvs(vertices, triangles[special]), vertices.face[triangles[special, 0]]
        _, du, dv = vertices.brep.surfaces.derivatives(face[row], uvs[row, corner])
        normals[special[row], corner] = normalize(cross(du, dv))
    return normals


def corner_uvs(vertices: Vertices, triangles: Ints) -> Floats:
    """Return the parameters (m, 3, 2) just inside each corner of the triangles (m, 3)."""
    return _interpolate_uvs(vertices, triangles, _inset(np.eye(3)))


def _interpolate_uvs(vertices: Vertices, triangles: Ints, weights: Floats) -> Floats:
    """Return the parameters (m, k, 2) at barycentric weights (k, 3).

    The arbitrary parameter of a corner at a pole is ignored.
    """
    uvs, free = vertices.uvs.take(triangles, axis=0), vertices.free.take(triangles, axis=0)
    found = weights @ uvs
    if not free.any():
        return found
    polar = np.flatnonzero(free.any(axis=(1, 2)))
    influence = np.where(free[polar], _INSET**2, 1)
    found[polar] = (weights @ (influence * uvs[polar])) / (weights @ influence)
    return found


def _inset(weights: Floats) -> Floats:
    return weights * (1 - _INSET) + _INSET / 3


def _choose_lattice_orders(vertices: Vertices, triangles: Ints, cosines: Floats) -> Ints:
    """Return the lattice order (m,) for each triangle, or 0 if it needs no samples."""
    orders = np.empty(len(triangles), int)
    extent_per_patch = np.maximum(vertices.charts.table.degrees - 1.0, 1).T.copy()
    for batch in batch_slices(len(triangles), _NUMBERS_PER_TRIANGLE):
        own = triangles[batch]
        in_patches = at_corners(vertices.in_patches, own)
        low, high = in_patches.min(axis=1), in_patches.max(axis=1)
        knots = np.maximum(np.ceil(high - _INSET) - np.floor(low + _INSET) - 1, 0)
        patches = 1 + knots[0] + knots[1]
        extents = (high - low) * extent_per_patch.take(vertices.face[own[:, 0]], axis=1)
        small = np.maximum(*extents) < _SMALL_EXTENT
        estimated = small & (patches == 1) & (cosines[batch] > _ALIGNED_COSINE)
        estimated &= ~vertices.singular.take(own.T).any(axis=0)
        sampled = np.where(patches > _FEW_PATCHES, 6, np.where(small | (patches == 1), 3, 4))
        orders[batch] = np.where(estimated, 0, sampled)
    return orders


def _estimate_heights(vertices: Vertices, triangles: Ints) -> Floats:
    """Return heights (7, m) on the order 3 lattice, of the cubic tangent at the corners.

    That is the curved PN triangle of Vlachos, Peters, Boyd and Mitchell (2001).
    """
    sides = _sides(at_corners(vertices.on_surface, triangles))
    normals = at_corners(vertices.normals, triangles)
    leaving = dot(sides, normals, axis=0)
    arriving = -dot(sides, normals.take(_NEXT_CORNER, axis=1), axis=0)
    return blocked_matmul(_cubic_weights(), np.concatenate([leaving, arriving]))


@cache
def _cubic_weights() -> Floats:
    """Return the matrix (7, 6) from the sides' start slopes and end slopes to heights."""
    start = lattice(3)
    end, inside = start[:, _NEXT_CORNER], start.prod(axis=1, keepdims=True) / 2
    return np.hstack([start**2 * end + inside, start * end**2 + inside])


def _sample_heights(vertices: Vertices, triangles: Ints, order: int) -> Floats:
    """Return the triangles' heights (k, m) above the surface, on a lattice of k points."""
    surfaces, weights = vertices.brep.surfaces, _inset(lattice(order))
    shape = len(triangles), len(weights)
    face = np.repeat(vertices.face[triangles[:, 0]], len(weights))
    uvs: Floats = _interpolate_uvs(vertices, triangles, weights).reshape(-1, 2)
    points: Floats = (weights @ vertices.on_surface.take(triangles, axis=0)).reshape(-1, 3)
    ranges: Floats = np.ptp(at_corners(vertices.uvs, triangles), axis=1).T.repeat(shape[1], axis=0)
    heights, active = np.full(len(face), np.inf), np.arange(len(face))
    for _ in range(_MAX_NEWTON_STEPS):
        found, du, dv = surfaces.derivatives(face, uvs)
        offsets = points - found
        normals, step = cross(du, dv), newton_step(offsets, du, dv)
        height = safe_divide(dot(offsets, normals), norm(normals))
        slides = abs(step) > _SLIDE * ranges
        slid = np.flatnonzero(slides[:, 0] | slides[:, 1])
        # Until a sample converges, its distance from the current point is an upper bound.
        height[slid] = np.copysign(norm(offsets[slid]), height[slid])
        heights[active] = np.where(abs(height) < abs(heights[active]), height, heights[active])
        if not len(slid):
            break
        active, face = active[slid], face[slid]
        points, ranges, step, uvs = (x.take(slid, axis=0) for x in (points, ranges, step, uvs))
        uvs += np.clip(step, -ranges, ranges)
        uvs = np.clip(uvs, surfaces.low.take(face, axis=0), surfaces.high.take(face, axis=0))
    return np.ascontiguousarray(heights.reshape(shape).T)
