"""Measuring triangles against their surfaces: how far off they are, and how they face."""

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
from renderer.tessellation.tolerance.deviation import lattice, peak_finder
from renderer.tessellation.trimmed.vertices import Vertices

# A triangle's extent is the patches that it spans along u or v, times one less than the degree.
# Below this extent its height over the surface is close to a cubic. If it is also inside one patch,
# and within 8° of the normals at its corners, those normals give that cubic to about 2%.
_SMALL, _LEVEL = 0.5, 0.99
# Over a larger one the height is taken for a quartic; and for a sextic past this many patches.
_FEW_PATCHES = 3
# A sample that lies further along the surface than this share of its triangle's range in u or v
# is moved there. Below it, the height over the tangent plane is right to 4 × 0.06² of the error.
_SLIDE, _MOST_SLIDES = 0.06, 6
# Samples keep this share of the way inside their triangle, and so on its own side of a crease.
_INSET = 1e-6
# The numbers that temporary arrays hold for each triangle. It keeps a batch within the cache.
_NUMBERS_PER_TRIANGLE = 48
_NEXT_CORNER = np.array([1, 2, 0])


def measure(vertices: Vertices, triangles: Ints, cosines: Floats) -> tuple[Floats, Floats]:
    """Each triangle's distance from its surface, were its corners on it; and each side's (m, 3).

    Side k runs from corner k to the next. `cosines` are those that `facing` gives.
    """
    orders = _orders(vertices, triangles, cosines)
    distance, blame = np.empty(len(triangles)), np.empty((3, len(triangles)))
    for kind in np.flatnonzero(np.bincount(orders)).tolist():
        members, order = np.flatnonzero(orders == kind), kind or 3
        for batch in batch_slices(len(members), 4 * len(lattice(order))):
            chosen = members[batch]
            own = triangles.take(chosen, axis=0)
            heights = _sampled(vertices, own, order) if kind else _from_normals(vertices, own)
            peaks = blocked_matmul(peak_finder(order), heights.astype(np.float32))
            heights = abs(heights)
            distance[chosen] = np.maximum(np.abs(peaks, out=peaks).max(0), heights.max(0))
            for side, along in enumerate(heights[: 3 * (order - 1)].reshape(3, order - 1, -1)):
                blame[side][chosen] = along.max(axis=0)
    return distance, blame.T


def at_corners(values: Floats, triangles: Ints) -> Floats:
    """(k, 3, m): rows of `values` (n, k) at the corners of triangles (m, 3).

    With the triangles along the last axis, arithmetic is several times faster.
    """
    return np.ascontiguousarray(values.take(triangles.T, axis=0).transpose(2, 0, 1))


def side_lengths_and_areas(vertices: Vertices, triangles: Ints) -> tuple[Floats, Floats]:
    """The length (3, m) of each side, and the area (m,) of each triangle."""
    lengths, areas = np.empty((3, len(triangles))), np.empty(len(triangles))
    for batch in batch_slices(len(triangles), _NUMBERS_PER_TRIANGLE):
        sides = _sides(at_corners(vertices.points, vertices.shared[triangles[batch]]))
        lengths[:, batch] = norm(sides, axis=0)
        areas[batch] = norm(cross(sides[:, 0], sides[:, 1], axis=0), axis=0) / 2
    return lengths, areas


def _sides(corners: Floats) -> Floats:
    """(3, 3, m): the vector from each corner to the next, laid out as by `at_corners`."""
    return np.asarray(corners.take(_NEXT_CORNER, axis=1) - corners)


def facing(vertices: Vertices, triangles: Ints) -> Floats:
    """The least cosine between each triangle's normal and the surface's at its corners."""
    cosines = np.empty(len(triangles))
    for batch in batch_slices(len(triangles), _NUMBERS_PER_TRIANGLE):
        corners = at_corners(vertices.points, vertices.shared[triangles[batch]])
        normal = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0], axis=0)
        of_surface = np.ascontiguousarray(corner_normals(vertices, triangles[batch]).T)
        least = dot(of_surface, normal[:, None], axis=0).min(axis=0)
        cosines[batch] = safe_divide(least, norm(normal, axis=0))
    return cosines


def corner_normals(vertices: Vertices, triangles: Ints) -> Floats:
    normals = vertices.normals.take(triangles, axis=0)
    if len(special := np.flatnonzero(vertices.singular.take(triangles.T).any(axis=0))):
        row, corner = np.nonzero(vertices.singular[triangles[special]])
        uvs, face = corner_uvs(vertices, triangles[special]), vertices.face[triangles[special, 0]]
        _, du, dv = vertices.brep.surfaces.derivatives(face[row], uvs[row, corner])
        normals[special[row], corner] = normalize(cross(du, dv))
    return normals


def corner_uvs(vertices: Vertices, triangles: Ints) -> Floats:
    """(m, 3, 2): the parameters just inside each corner."""
    return _uvs(vertices, triangles, _inset(np.eye(3)))


def _uvs(vertices: Vertices, triangles: Ints, weights: Floats) -> Floats:
    """(m, k, 2): the parameters at barycentric weights (k, 3). A pole's free one is ignored."""
    uvs, free = vertices.uvs.take(triangles, axis=0), vertices.free.take(triangles, axis=0)
    found = weights @ uvs
    if not free.any():
        return found
    polar = np.flatnonzero(free.any(axis=(1, 2)))
    say = np.where(free[polar], _INSET**2, 1)
    found[polar] = (weights @ (say * uvs[polar])) / (weights @ say)
    return found


def _inset(weights: Floats) -> Floats:
    return weights * (1 - _INSET) + _INSET / 3


def _orders(vertices: Vertices, triangles: Ints, cosines: Floats) -> Ints:
    """The order of the lattice on which to sample each triangle, or 0 if it needs no samples."""
    orders = np.empty(len(triangles), int)
    extent_per_patch = np.maximum(vertices.charts.table.degrees - 1.0, 1).T.copy()
    for batch in batch_slices(len(triangles), _NUMBERS_PER_TRIANGLE):
        own = triangles[batch]
        places = at_corners(vertices.in_patches, own)
        low, high = places.min(axis=1), places.max(axis=1)
        knots = np.maximum(np.ceil(high - _INSET) - np.floor(low + _INSET) - 1, 0)
        patches = 1 + knots[0] + knots[1]
        extents = (high - low) * extent_per_patch.take(vertices.face[own[:, 0]], axis=1)
        small = np.maximum(*extents) < _SMALL
        plain = small & (patches == 1) & (cosines[batch] > _LEVEL)
        plain &= ~vertices.singular.take(own.T).any(axis=0)
        sampled = np.where(patches > _FEW_PATCHES, 6, np.where(small | (patches == 1), 3, 4))
        orders[batch] = sampled * ~plain
    return orders


def _from_normals(vertices: Vertices, triangles: Ints) -> Floats:
    """(7, m): heights on the lattice of order 3, of the cubic with the corners' tangent planes.

    That is the curved PN triangle of Vlachos, Peters, Boyd and Mitchell (2001).
    """
    sides = _sides(at_corners(vertices.on_surface, triangles))
    normals = at_corners(vertices.normals, triangles)
    leaving = dot(sides, normals, axis=0)
    arriving = -dot(sides, normals.take(_NEXT_CORNER, axis=1), axis=0)
    return blocked_matmul(_cubic_weights(), np.concatenate([leaving, arriving]))


@cache
def _cubic_weights() -> Floats:
    """(7, 6): the heights that come of the slopes at the start, then at the end, of each side."""
    start = lattice(3)
    end, inside = start[:, _NEXT_CORNER], start.prod(axis=1, keepdims=True) / 2
    return np.hstack([start**2 * end + inside, start * end**2 + inside])


def _sampled(vertices: Vertices, triangles: Ints, order: int) -> Floats:
    """(k, m): heights over the surface on a lattice of k points."""
    surfaces, weights = vertices.brep.surfaces, _inset(lattice(order))
    shape = len(triangles), len(weights)
    face = np.repeat(vertices.face[triangles[:, 0]], len(weights))
    uvs: Floats = _uvs(vertices, triangles, weights).reshape(-1, 2)
    points: Floats = (weights @ vertices.on_surface.take(triangles, axis=0)).reshape(-1, 3)
    ranges: Floats = np.ptp(at_corners(vertices.uvs, triangles), axis=1).T.repeat(shape[1], axis=0)
    heights, active = np.full(len(face), np.inf), np.arange(len(face))
    for _ in range(_MOST_SLIDES):
        found, du, dv = surfaces.derivatives(face, uvs)
        offsets = points - found
        normals, step = cross(du, dv), newton_step(offsets, du, dv)
        height = safe_divide(dot(offsets, normals), norm(normals))
        slides = abs(step) > _SLIDE * ranges
        slid = np.flatnonzero(slides[:, 0] | slides[:, 1])
        # Until a sample has settled, all that is known is that this point is no nearer.
        height[slid] = np.copysign(norm(offsets[slid]), height[slid])
        heights[active] = np.where(abs(height) < abs(heights[active]), height, heights[active])
        if not len(slid):
            break
        active, face = active[slid], face[slid]
        points, ranges, step, uvs = (x.take(slid, axis=0) for x in (points, ranges, step, uvs))
        uvs += np.clip(step, -ranges, ranges)
        uvs = np.clip(uvs, surfaces.low.take(face, axis=0), surfaces.high.take(face, axis=0))
    return np.ascontiguousarray(heights.reshape(shape).T)
