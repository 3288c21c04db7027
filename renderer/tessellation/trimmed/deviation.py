"""Measuring triangles against their surfaces: how far off they are, and how they face."""

import numpy as np

from renderer.kernel.inversion import newton_step
from renderer.kernel.vectors import batches, cross, dot, norm, product, unit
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


def measure(vertices: Vertices, triangles: Ints) -> tuple[Floats, Floats]:
    """Each triangle's distance from its surface, were its corners on it; and each side's (m, 3).

    Side k runs from corner k to the next.
    """
    orders = _orders(vertices, triangles)
    distance, blame = np.empty(len(triangles)), np.empty((len(triangles), 3))
    for kind in np.unique(orders).tolist():
        members, order = np.flatnonzero(orders == kind), kind or 3
        for batch in batches(len(members), 4 * len(lattice(order))):
            own = triangles[members[batch]]
            heights = _sampled(vertices, own, order) if kind else _from_normals(vertices, own)
            peaks = product(peak_finder(order), heights.T.astype(np.float32))
            heights = abs(heights.T)
            distance[members[batch]] = np.maximum(abs(peaks).max(axis=0), heights.max(axis=0))
            blame[members[batch]] = heights[: 3 * (order - 1)].reshape(3, order - 1, -1).max(1).T
    return distance, blame


def facing(vertices: Vertices, triangles: Ints) -> Floats:
    """The least cosine between each triangle's normal and the surface's at its corners."""
    a, b, c = vertices.positions(triangles.T)
    return _range(dot(corner_normals(vertices, triangles), unit(cross(b - a, c - a))[:, None]))[0]


def corner_normals(vertices: Vertices, triangles: Ints) -> Floats:
    normals = vertices.normals.take(triangles, axis=0)
    if len(special := np.flatnonzero(vertices.singular[triangles.T].any(axis=0))):
        row, corner = np.nonzero(vertices.singular[triangles[special]])
        uvs, face = corner_uvs(vertices, triangles[special]), vertices.face[triangles[special, 0]]
        _, du, dv = vertices.brep.surfaces.derivatives(face[row], uvs[row, corner])
        normals[special[row], corner] = unit(cross(du, dv))
    return normals


def corner_uvs(vertices: Vertices, triangles: Ints) -> Floats:
    """(m, 3, 2): the parameters just inside each corner."""
    return _uvs(vertices, triangles, _inset(np.eye(3)))


def _uvs(vertices: Vertices, triangles: Ints, weights: Floats) -> Floats:
    """(m, k, 2): the parameters at barycentric weights (k, 3). A pole's free one is ignored."""
    uvs, free = vertices.uvs[triangles], vertices.free[triangles]
    found = weights @ uvs
    polar = np.flatnonzero(free.any(axis=(1, 2)))
    say = np.where(free[polar], _INSET**2, 1)
    found[polar] = (weights @ (say * uvs[polar])) / (weights @ say)
    return found


def _inset(weights: Floats) -> Floats:
    return weights * (1 - _INSET) + _INSET / 3


def _range(corners: Floats) -> tuple[Floats, Floats]:
    a, b, c = corners.swapaxes(0, 1)
    return np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)


def _orders(vertices: Vertices, triangles: Ints) -> Ints:
    """The order of the lattice on which to sample each triangle, or 0 if it needs no samples."""
    face = vertices.face[triangles[:, 0]]
    low, high = _range(vertices.in_patches.take(triangles, axis=0))
    knots = np.maximum(np.ceil(high - _INSET) - np.floor(low + _INSET) - 1, 0)
    patches = 1 + knots[:, 0] + knots[:, 1]
    extents = (high - low) * np.maximum(vertices.charts.table.degrees[face] - 1, 1)
    small = np.maximum(*extents.T) < _SMALL
    plain = small & (patches == 1) & ~vertices.singular[triangles.T].any(axis=0)
    plain[plain] = facing(vertices, triangles[plain]) > _LEVEL
    return np.select([plain, patches > _FEW_PATCHES, small | (patches == 1)], [0, 6, 3], 4)


def _from_normals(vertices: Vertices, triangles: Ints) -> Floats:
    """Heights on the lattice of order 3, of the cubic that has the corners' tangent planes.

    That is the curved PN triangle of Vlachos, Peters, Boyd and Mitchell (2001).
    """
    points, normals = (x.take(triangles, axis=0) for x in (vertices.on_surface, vertices.normals))
    sides = np.roll(points, -1, axis=1) - points
    leaving, arriving = dot(sides, normals), -dot(sides, np.roll(normals, -1, axis=1))
    start = lattice(3).T
    end, inside = np.roll(start, -1, axis=0), start.prod(axis=0) / 2
    return np.asarray(leaving @ (start**2 * end + inside) + arriving @ (start * end**2 + inside))


def _sampled(vertices: Vertices, triangles: Ints, order: int) -> Floats:
    """Heights over the surface on a lattice."""
    surfaces, weights = vertices.brep.surfaces, _inset(lattice(order))
    shape = len(triangles), len(weights)
    face = np.repeat(vertices.face[triangles[:, 0]], len(weights))
    uvs = _uvs(vertices, triangles, weights).reshape(-1, 2)
    points = (weights @ vertices.on_surface[triangles]).reshape(-1, 3)
    low, high = _range(vertices.uvs[triangles])
    ranges = np.repeat(high - low, len(weights), axis=0)
    heights, active = np.full(len(face), np.inf), np.arange(len(face))
    for _ in range(_MOST_SLIDES):
        found, du, dv = surfaces.derivatives(face, uvs)
        offsets = points - found
        height, step = dot(offsets, unit(cross(du, dv))), newton_step(offsets, du, dv)
        slides = abs(step) > _SLIDE * ranges
        slid = np.flatnonzero(slides[:, 0] | slides[:, 1])
        # Until a sample has settled, all that is known is that this point is no nearer.
        height[slid] = np.copysign(norm(offsets[slid]), height[slid])
        heights[active] = np.where(abs(height) < abs(heights[active]), height, heights[active])
        active, face, points, ranges = active[slid], face[slid], points[slid], ranges[slid]
        step = np.clip(step[slid], -ranges, ranges)
        uvs = np.clip(uvs[slid] + step, surfaces.low[face], surfaces.high[face])
        if not len(slid):
            break
    return heights.reshape(shape)
