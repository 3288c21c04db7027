"""Recognises planes, cylinders, cones, spheres and tori among surfaces that are given as NURBS.

Each kind is fitted to a grid of points and normals by linear least squares. The axis of a surface
of revolution is the line that all its normals meet (Pottmann and Randrup, 1998). A fit is accepted
only if samples from every patch lie within the tolerance, and the simplest kind that fits wins.

A recognised frame is right-handed. A plane's z is along ∂u × ∂v. For the other kinds, x points
toward the corner of the surface at which u and v are least.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from renderer.brep.analytic import CONE, CYLINDER, FREEFORM, PLANE, SPHERE, TORUS, AnalyticSurfaces
from renderer.brep.body import Body
from renderer.kernel.pools import SurfacePool
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import ROUNDING, batch_slices, cross, dot, norm, normalize
from renderer.support.arrays import Bools, Floats, Ints

# A surface has a kind if it is within this fraction of its size from one. That allows for the
# rounding in files, but not for the usual cubic for a quarter circle, which is off by 3e-4.
TOLERANCE = 1e-6
# A fit whose centre or radius exceeds this many times the surface's size is an artefact of noise.
_LARGEST = 1e4
# Where a surface is sampled for fitting, as fractions of its domain. They are uneven, so that they
# do not fall on the joins of symmetric pieces. The first sample is a corner.
_FIT_FRACTIONS = np.array([0, 0.13, 0.31, 0.47, 0.66, 0.83, 0.97])
# Where each patch is sampled to verify a fit. An approximate arc is exact at its ends and its
# middle, so these fractions avoid them.
_CHECK_FRACTIONS = np.array([0.03, 0.21, 0.58, 0.9])


class _Samples(NamedTuple):
    """k points on each of n surfaces, each centred on its mean and scaled to a size of 1."""

    points: Floats  # (n, k, 3)
    normals: Floats  # (n, k, 3)


def recognise_faces(
    body: Body, faces: Ints | None = None, tolerance: float = TOLERANCE
) -> AnalyticSurfaces:
    """Return one row for each of the `faces` (n,), which may be trimmed faces or whole patches.

    The default is every face. A face keeps the analytic surface that its file gave it, if any.
    """
    faces = np.arange(body.face_count) if faces is None else faces
    surfaces, result = _pool_surfaces(body), AnalyticSurfaces.freeform(len(faces))
    trimmed = np.flatnonzero(faces < body.trimmed_count)
    _assign(result, trimmed, body.analytic.take(faces[trimmed]))
    unknown = np.flatnonzero(result.kind == FREEFORM)
    for batch in batch_slices(len(unknown), 3 * len(_FIT_FRACTIONS) ** 2):
        rows = unknown[batch]
        _assign(result, rows, _recognise_surfaces(surfaces, faces[rows], tolerance))
    return result


def recognise_together(body: Body, faces: Ints) -> AnalyticSurfaces:
    """Return one row, which is freeform unless all the `faces` (n,) lie on one analytic surface."""
    row, others = recognise_faces(body, faces[:1]), faces[1:]
    if row.kind[0] == FREEFORM or not len(others):
        return row
    size = norm(np.ptp(body.patches.boxes[body.face_first_patch[faces]], axis=(0, 1)))
    errors = _measure_errors(_pool_surfaces(body), others, row.take(0 * others))
    return row if errors.max() <= TOLERANCE * size else AnalyticSurfaces.freeform(1)


def _pool_surfaces(body: Body) -> SurfacePool:
    """Return the surface of every face, where that of a whole patch is the patch."""
    return body.surfaces.extended(body.whole_patches, body.patches.domain[body.whole_patches])


def _recognise_surfaces(surfaces: SurfacePool, index: Ints, tolerance: float) -> AnalyticSurfaces:
    """Return a row for each of the surfaces `index` (n,), trying the simplest kinds first."""
    points, du, dv = surfaces.sample_grid(index, _FIT_FRACTIONS)
    areas = norm(cross(du, dv))
    is_regular = areas > TOLERANCE * areas.max(axis=1, keepdims=True)
    normals = normalize(cross(du, dv)) * is_regular[..., None]  # zero at a pole
    middle, size = points.mean(axis=1), norm(np.ptp(points, axis=1))
    allowed = tolerance * size + ROUNDING * norm(middle)

    result, remaining = AnalyticSurfaces.freeform(len(index)), np.flatnonzero(size > 0)
    for fit in _FITS:
        if not len(remaining):
            break
        scale, centre = size[remaining], middle[remaining]
        local = (points[remaining] - centre[:, None]) / scale[:, None, None]
        found = fit(_Samples(local, normals[remaining]))
        plausible = _is_plausible(found)
        found.origin[:] = centre + scale[:, None] * found.origin
        found.radius[:] *= scale
        found.minor_radius[:] *= scale
        rows = np.flatnonzero(plausible)
        chosen = remaining[rows]
        errors = found.take(rows).measure_distances(points[chosen]).max(axis=1, initial=0)
        rows = rows[errors <= allowed[chosen]]
        chosen = remaining[rows]
        rows = rows[_measure_errors(surfaces, index[chosen], found.take(rows)) <= allowed[chosen]]
        _assign(result, remaining[rows], found.take(rows))
        remaining = np.delete(remaining, rows)
    return result


def _is_plausible(found: AnalyticSurfaces) -> Bools:
    """Whether each fit to scaled samples has a frame, and sizes that are not noise."""
    sizes = np.stack([norm(found.origin), found.radius, found.minor_radius])
    has_frame = norm(found.axes).min(axis=1) > 0.5
    has_radius = (found.kind == PLANE) | (found.radius > TOLERANCE)
    return np.asarray(has_frame & has_radius & (sizes < _LARGEST).all(axis=0))


def _measure_errors(surfaces: SurfacePool, index: Ints, found: AnalyticSurfaces) -> Floats:
    """Return the largest distance (n,) from a sample of any patch to its surface's fit."""
    errors = np.zeros(len(index))
    grid = np.stack(np.meshgrid(_CHECK_FRACTIONS, _CHECK_FRACTIONS), axis=-1).reshape(-1, 2)
    if len(index):
        row, patch = expand_ragged(surfaces.patch_counts[index])
        owner = np.repeat(index[row], len(grid))
        uvs = surfaces.parameters(owner, np.repeat(patch, len(grid)), np.tile(grid, (len(row), 1)))
        points = surfaces.points(owner, uvs).reshape(len(row), -1, 3)
        np.maximum.at(errors, row, found.take(row).measure_distances(points).max(axis=1))
    return errors


def _assign(table: AnalyticSurfaces, rows: Ints, values: AnalyticSurfaces) -> None:
    for name, column in vars(values).items():
        getattr(table, name)[rows] = column


def _fit_plane(samples: _Samples) -> AnalyticSurfaces:
    z = _find_least_direction(samples.points)
    z *= np.where(dot(z, samples.normals.sum(axis=1)) < 0, -1, 1)[:, None]
    return _make_rows(PLANE, samples, np.zeros_like(z), z)


def _fit_sphere(samples: _Samples) -> AnalyticSurfaces:
    centre, radius = _fit_round(samples.points)
    # Each family of parameter lines may be the circles of latitude, whose plane gives the axis.
    grid = samples.points.reshape(len(centre), len(_FIT_FRACTIONS), -1, 3)
    chords = [np.diff(grid, axis=axis).reshape(len(centre), -1, 3) for axis in (1, 2)]
    axes = [_find_least_direction(each) for each in chords]
    slopes = [abs(dot(each, z[:, None])).max(axis=1) for each, z in zip(chords, axes, strict=True)]
    z = np.where((slopes[0] < slopes[1])[:, None], *axes)
    return _make_rows(SPHERE, samples, centre, z, radius=radius)


def _fit_cylinder(samples: _Samples) -> AnalyticSurfaces:
    z = _find_least_direction(samples.normals)
    origin = _locate_axis(samples, z)
    radius = _find_profile(samples, origin, z)[..., 0].mean(axis=1)
    return _make_rows(CYLINDER, samples, origin, z, radius=radius)


def _fit_cone(samples: _Samples) -> AnalyticSurfaces:
    # The normals make one angle with the axis. The first row or column may be the apex.
    normals = samples.normals.reshape(len(samples.points), len(_FIT_FRACTIONS), -1, 3)[:, 1:, 1:]
    normals = normals.reshape(len(normals), -1, 3)
    z = _find_least_direction(normals - normals.mean(axis=1, keepdims=True))
    origin = _locate_axis(samples, z)
    radii, heights = np.moveaxis(_find_profile(samples, origin, z), -1, 0)
    radius, slope = _solve(np.stack([np.ones_like(heights), heights], axis=-1), radii).T
    z *= np.where(slope < 0, -1, 1)[:, None]  # so that the cone widens toward +z
    return _make_rows(CONE, samples, origin, z, radius=radius, half_angle=np.arctan(abs(slope)))


def _fit_torus(samples: _Samples) -> AnalyticSurfaces:
    # A normal line meets the axis (z, c × z) where z·(p × n) + (c × z)·n = 0. Eliminating c × z
    # leaves a homogeneous problem in z.
    moments = cross(samples.points, samples.normals)
    z = _find_least_direction(moments - samples.normals @ np.linalg.pinv(samples.normals) @ moments)
    origin = _locate_axis(samples, z)
    centre, minor = _fit_round(_find_profile(samples, origin, z))
    origin += centre[:, 1:] * z
    return _make_rows(TORUS, samples, origin, z, radius=centre[:, 0], minor_radius=minor)


_FITS: tuple[Callable[[_Samples], AnalyticSurfaces], ...] = (
    _fit_plane,
    _fit_cylinder,
    _fit_sphere,
    _fit_cone,
    _fit_torus,
)


def _make_rows(
    kind: int, samples: _Samples, origin: Floats, z: Floats, **sizes: Floats
) -> AnalyticSurfaces:
    """Complete a fit with a frame whose x points to the first sample that is off the axis."""
    offsets = samples.points - origin[:, None]
    radial = offsets - dot(offsets, z[:, None])[..., None] * z[:, None]
    first = (norm(radial) > 1e-3 * norm(radial).max(axis=1, keepdims=True)).argmax(axis=1)
    x = normalize(radial[np.arange(len(z)), first])
    rows = AnalyticSurfaces.freeform(len(z))
    rows.kind[:], rows.origin[:], rows.axes[:] = kind, origin, np.stack([x, cross(z, x), z], axis=1)
    for name, values in sizes.items():
        getattr(rows, name)[:] = values
    return rows


def _find_least_direction(vectors: Floats) -> Floats:
    """Return the unit vector (n, 3) that is most nearly perpendicular to each set (n, k, 3).

    Its largest component is positive.
    """
    least = np.linalg.svd(vectors, full_matrices=False)[2][:, -1]
    return np.asarray(
        least * np.sign(least[np.arange(len(least)), abs(least).argmax(axis=1), None])
    )


def _locate_axis(samples: _Samples, z: Floats) -> Floats:
    """Return the point (n, 3) nearest to 0 on the line along z that meets all the normals."""
    across = cross(samples.normals, z[:, None])
    matrix = np.concatenate([across, z[:, None]], axis=1)
    return _solve(matrix, np.pad(dot(across, samples.points), ((0, 0), (0, 1))))


def _find_profile(samples: _Samples, origin: Floats, z: Floats) -> Floats:
    """Return each sample's distance from an axis and its height along it, as (n, k, 2)."""
    offsets = samples.points - origin[:, None]
    return np.stack([norm(cross(offsets, z[:, None])), dot(offsets, z[:, None])], axis=-1)


def _fit_round(points: Floats) -> tuple[Floats, Floats]:
    """Return the centre (n, d) and the radius (n,) of a circle or sphere through (n, k, d)."""
    mean = points.mean(axis=1)
    offsets = points - mean[:, None]
    squares = dot(offsets, offsets)
    centre = _solve(2 * offsets, squares - squares.mean(axis=1, keepdims=True))
    return mean + centre, norm(offsets - centre[:, None]).mean(axis=1)


def _solve(matrices: Floats, values: Floats) -> Floats:
    """Return the least-squares solutions (n, d) for `matrices` (n, k, d) and `values` (n, k)."""
    return np.asarray((np.linalg.pinv(matrices) @ values[..., None])[..., 0])
