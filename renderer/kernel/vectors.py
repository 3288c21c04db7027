"""Arithmetic on arrays of 3-vectors, with less overhead than numpy's general routines.

The coordinates x, y and z lie along the last axis, or along the first with `axis=0`. In that layout
each coordinate is contiguous, which makes arithmetic on long arrays several times faster.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from renderer.support.arrays import Floats

EPSILON = float(np.finfo(float).eps)
# The rounding error of a few dozen operations, relative to the size of their operands.
ROUNDING = 64 * EPSILON
# The numbers per batch. They are enough to hide Python's overhead, and nearly fit in the CPU cache.
BATCH_NUMBERS = 2**18
# The most multiplications per matrix product. OpenBLAS gives larger products to threads, which on a
# busy machine costs milliseconds each time.
ONE_THREAD_PRODUCT = 2**18


def dot(a: Floats, b: Floats, axis: Literal[0, -1] = -1) -> Floats:
    return np.asarray(np.einsum("...i,...i->..." if axis else "i...,i...->...", a, b))


def cross(a: Floats, b: Floats, axis: Literal[0, -1] = -1) -> Floats:
    x, y, z = (np.s_[..., k] if axis else np.s_[k, ...] for k in range(3))
    result = np.empty_like(a, np.result_type(a, b), shape=np.broadcast(a, b).shape)
    for i, j, k in ((x, y, z), (y, z, x), (z, x, y)):
        np.multiply(a[j], b[k], out=result[i])
        result[i] -= a[k] * b[j]
    return result


def norm(a: Floats, axis: Literal[0, -1] = -1) -> Floats:
    return np.sqrt(dot(a, a, axis))


def diagonal(bounds: Floats) -> float:
    """Return the length of the diagonal of a box (2, 3), given by its lowest and highest corner."""
    return float(np.linalg.norm(bounds[1] - bounds[0]))


def safe_divide(top: Floats, bottom: Floats) -> Floats:
    """Return top / bottom, or 0 where `bottom` is 0."""
    return np.asarray(top / np.where(bottom == 0, np.inf, bottom))


def normalize(a: Floats) -> Floats:
    """Scale vectors (..., 3) to length 1. A zero vector stays zero."""
    return safe_divide(a, norm(a)[..., None])


def angle_between(a: Floats, b: Floats) -> Floats:
    """Return the angles between vectors (..., 3) in degrees, accurately even near 0 and 180."""
    return np.asarray(np.degrees(np.arctan2(norm(cross(a, b)), dot(a, b))))


def distance_to_segments(points: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Return each point's distance from its line segment, and where on the segment it is nearest.

    The arguments broadcast to (..., d), for any dimension d, and both results have shape (...).
    The second is a fraction from 0 at `start` to 1 at `end`, and is 0 if the segment has no length.
    """
    along, offset = end - start, points - start
    fraction = np.clip(safe_divide(dot(offset, along), dot(along, along)), 0, 1)
    return norm(offset - fraction[..., None] * along), fraction


def frame_around(axis: Floats) -> Floats:
    """Return the rows x, y, z of a right-handed orthonormal frame with z along `axis` (3,)."""
    z = normalize(axis / np.abs(axis).max())
    helper = np.eye(3)[np.argmin(np.abs(z))]
    x = normalize(helper - (helper @ z) * z)
    return np.stack([x, cross(z, x), z])


def transform_points(points: Floats, matrix: Floats) -> Floats:
    """Return the images of points (..., 3) under an affine 4×4 matrix for column vectors."""
    return np.asarray(points @ matrix[:3, :3].T + matrix[:3, 3])


def blocked_matmul(matrix: Floats, wide: Floats, out: Floats | None = None) -> Floats:
    """Return matrix @ wide for very many columns, in blocks that OpenBLAS keeps on one thread."""
    result = (
        np.empty((*wide.shape[:-2], len(matrix), wide.shape[-1]), matrix.dtype)
        if out is None
        else out
    )
    step = max(32, ONE_THREAD_PRODUCT // matrix.size)
    for k in range(0, wide.shape[-1], step):
        np.matmul(matrix, wide[..., k : k + step], out=result[..., k : k + step])
    return result


def batch_slices(count: int, numbers_each: int) -> Iterator[slice]:
    """Slice range(count) into batches, for temporary arrays of `numbers_each` per element."""
    step = max(1, BATCH_NUMBERS // max(1, numbers_each))
    return (slice(start, start + step) for start in range(0, count, step))
