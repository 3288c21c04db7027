"""Measuring how far triangles are from the surface that they approximate.

The gap from a triangle to the surface, at equal parameters, is sampled on a lattice. Its part along
the normal is the error. The rest only slides points along the surface, and counts as far as the
surface is curved there.
"""

from functools import cache
from typing import Any

import numpy as np

from renderer.kernel.evaluation import evaluate_blocks, group_into_blocks
from renderer.kernel.vectors import batch_slices, cross, dot, norm
from renderer.support.arrays import Floats, Ints
from renderer.support.progress import progress

# A polynomial of degree p varies on a scale of 1/p. Over a triangle with p Δu + q Δv below this,
# the gap is fitted by a cubic at 7 points; over a larger one, by a sextic at 25.
_CUBIC_EXTENT = 1.0
# A lattice of order m misses a quadratic's peak by at most 1/m², so this one by 1%, or 2% in all.
_PEAK_ORDER = 10
# On a model of size 1, each degree adds 2⁻²⁴ of rounding in float32, which is 0.6% of this.
_FINEST_IN_FLOAT32 = 1e-5
# Added to a length before dividing by it, so that a degenerate triangle gives no NaN.
_TINY = 1e-18


def deviations(
    control: Floats,
    piece: Ints,
    uvs: Floats,
    points: Floats,
    normals: Floats,
    triangles: Ints,
    tolerance: float,
) -> tuple[Floats, Floats]:
    """Return each triangle's distance from the surface (m,), and the error per edge (3, m).

    Vertices are given by piece, uvs (2, n), points (3, n) and normals (3, n). Edge k runs from
    corner k to corner k + 1. `tolerance` says how many digits are needed.
    """
    degrees = np.array(control.shape[1:3]) - 1
    use_float32 = tolerance > _FINEST_IN_FLOAT32 * (degrees.sum() + 2)
    dtype: type[np.floating[Any]] = np.float32 if use_float32 else np.float64
    vertices = np.concatenate([uvs, points, normals], dtype=dtype)
    corners = np.ascontiguousarray(triangles.T)
    a, b, c = ((vertices[:2] * degrees[:, None].astype(dtype)).take(at, axis=1) for at in corners)
    extent = (np.maximum(np.maximum(a, b), c) - np.minimum(np.minimum(a, b), c)).sum(axis=0)
    distance, side_errors = np.empty(len(triangles), dtype), np.empty((3, len(triangles)), dtype)
    for order, chosen in ((3, extent < _CUBIC_EXTENT), (6, extent >= _CUBIC_EXTENT)):
        members = np.flatnonzero(chosen)
        if not len(members):
            continue
        blocks = members[group_into_blocks(piece[corners[0, members]])]
        size = 16 * blocks.shape[1] * len(lattice(order)) + control[0].size
        for batch in progress(list(batch_slices(len(blocks), size)), "Meshing"):
            block = blocks[batch]
            at = corners.take(block, axis=1)
            distance[block], side_errors[:, block] = _measure(
                control[piece[at[0, :, 0]]], order, vertices.take(at, axis=1)
            )
    return distance, side_errors


def _measure(control: Floats, order: int, vertices: Floats) -> tuple[Floats, Floats]:
    """Return the distances and the errors per edge of blocks of triangles, one piece per block.

    The axes of `vertices` are (u v x y z nx ny nz, corner, block, triangle).
    """
    weights, (blocks, width) = lattice(order).astype(vertices.dtype), vertices.shape[2:]
    # From here on (coordinate, block, sample, triangle).
    inside = weights @ vertices.swapaxes(1, 2)
    u, v = inside[:2].reshape(2, blocks, -1)
    gap = evaluate_blocks(control, u, v).reshape(3, blocks, -1, width)
    gap -= inside[2:5]
    height, length = dot(gap, inside[5:], axis=0), norm(gap, axis=0)
    heights = peak_matrix(order) @ height.swapaxes(0, 1).reshape(len(weights), -1)
    highest = np.maximum(heights.max(axis=0), -heights.min(axis=0)).reshape(blocks, width)
    # The lattice misses a quadratic's peak by up to 1/order². The 1.5 is for higher terms.
    longest = length.max(axis=1) / (1 - 1.5 / order**2)
    # `slide_weight` is the fraction of a tangential slide s that counts as error. If the normals
    # differ by θ from the triangle's, then `turn` is θ², and the interpolated normal hides about θ²
    # s. The surface also curves away under the slide, by θ s² / span. The factors 1.5 and 2 are
    # margins.
    sides = vertices[2:5, [1, 2, 0]] - vertices[2:5]
    face = cross(sides[:, 0], sides[:, 1], axis=0)
    face /= norm(face, axis=0) + _TINY
    turn = np.maximum(2 - 2 * dot(face[:, None], vertices[5:], axis=0).min(axis=0), 0)
    span = norm(sides, axis=0).max(axis=0) + _TINY
    slide_weight = np.minimum(1.5 * turn + 2 * np.sqrt(turn) * longest / span, 1)
    distance = np.minimum(highest + slide_weight * longest, np.maximum(longest, highest))
    on_edges = np.s_[:, : 3 * (order - 1)]
    # The 0.02 breaks ties on a flat piece, toward the edge that slides most.
    side_errors = abs(height[on_edges]) + (slide_weight[:, None] + 0.02) * length[on_edges]
    return distance, side_errors.reshape(blocks, 3, order - 1, width).max(axis=2).swapaxes(0, 1)


@cache
def lattice(order: int) -> Floats:
    """Return a triangle's barycentric lattice (k, 3): each edge, then the interior; no corners."""
    along = [(order - i, i, 0) for i in range(1, order)]
    edges = [np.roll(point, shift) for shift in range(3) for point in along]
    inside = [(i, j, order - i - j) for i in range(1, order) for j in range(1, order - i)]
    return np.asarray(np.array([*edges, *inside]) / order)


@cache
def peak_matrix(order: int) -> Floats:
    """Return the matrix that interpolates lattice values, zero at corners, on a finer lattice."""
    powers = np.rint(lattice(order) * order)

    def monomials(points: Floats) -> Floats:
        return np.asarray((points[:, None] ** powers).prod(axis=2))

    finder = monomials(lattice(_PEAK_ORDER)) @ np.linalg.inv(monomials(lattice(order)))
    return np.asarray(finder, np.float32)
