"""Arithmetic on arrays of 3-vectors, with less overhead than numpy's general routines.

x, y and z are the last axis. With `axis=0` they are the first: a structure of arrays, in which
each coordinate is contiguous, and long arrays go several times faster.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from renderer.support.arrays import Floats

EPSILON = float(np.finfo(float).eps)
# What a few dozen operations can leave behind, relative to the size of their operands.
ROUNDING = 64 * EPSILON
# Numbers per batch: enough to hide Python's overhead, few enough to stay near the cache.
BATCH_NUMBERS = 2**18
# OpenBLAS hands larger products to threads, which on a busy machine costs milliseconds each.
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
    """The length across a box, given by its lowest and highest corner."""
    return float(np.linalg.norm(bounds[1] - bounds[0]))


def safe_divide(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, with 0 where the bottom is 0."""
    return np.asarray(top / np.where(bottom == 0, np.inf, bottom))


def normalize(a: Floats) -> Floats:
    """`a` at length 1. A zero vector stays zero."""
    return safe_divide(a, norm(a)[..., None])


def angle_between(a: Floats, b: Floats) -> Floats:
    """In degrees, accurate near 0 and 180 too."""
    return np.asarray(np.degrees(np.arctan2(norm(cross(a, b)), dot(a, b))))


def frame_around(axis: Floats) -> Floats:
    """The rows x, y, z of a right-handed orthonormal frame whose z lies along `axis`."""
    z = normalize(axis / np.abs(axis).max())
    helper = np.eye(3)[np.argmin(np.abs(z))]
    x = normalize(helper - (helper @ z) * z)
    return np.stack([x, cross(z, x), z])


def blocked_matmul(matrix: Floats, wide: Floats, out: Floats | None = None) -> Floats:
    """matrix @ wide, for a small matrix and very many columns."""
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
    """Slices of range(count) for work whose temporary arrays hold `numbers_each` per element."""
    step = max(1, BATCH_NUMBERS // max(1, numbers_each))
    return (slice(start, start + step) for start in range(0, count, step))
