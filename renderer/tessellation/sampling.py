"""Evaluates the vertices of a `Stitching`, as batched matrix products."""

from collections.abc import Iterator

import numpy as np

from renderer.kernel.bezier import bernstein_rows, cartesian
from renderer.kernel.evaluation import evaluate_grid
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.ragged_table import RaggedTable
from renderer.kernel.vectors import batch_slices
from renderer.support.arrays import Floats, Ints
from renderer.tessellation.patch_mesh import PatchMesh


def edge_points(patch_mesh: PatchMesh, cells: Ints) -> Floats:
    """Return the points (m, 3) that `Stitching.boundary_ids` indexes, for `cells` (E,) per edge.

    Each point is evaluated on the longest edge that contains it, so both sides get the same bits.
    """
    root, start, _ = patch_mesh.nesting

    def points(edge: Ints, local_index: Ints | int) -> Floats:
        total = cells[root[edge]]
        basis = bernstein_rows(
            patch_mesh.edges.shape[1] - 1, (start[edge] * total + local_index) / total
        )
        # Term by term: a matrix product's rounding depends on the batch, and would open cracks.
        curves = patch_mesh.edges.take(root[edge], axis=0).swapaxes(0, 1)
        return cartesian(
            np.asarray(sum(b[:, None] * p for b, p in zip(basis, curves, strict=True)))
        )

    vertices, inside = patch_mesh.vertices.copy(), np.flatnonzero(start > 0)
    vertices[patch_mesh.ends[inside, 0]] = points(inside, 0)
    edge, local_index = expand_ragged(cells - 1)
    parts = batch_slices(len(edge), 2 * patch_mesh.edges[:1].size)
    return np.concatenate([vertices, *(points(edge[k], local_index[k] + 1) for k in parts)])


def inner_points(control: Floats, samples: tuple[RaggedTable, RaggedTable]) -> Floats:
    """Return the interior grid points (m, 3) of pieces (n, p+1, q+1, 4), in stitching order."""
    inside = np.stack([samples[0].counts, samples[1].counts], axis=1) - 1
    sizes = inside[:, 0] * inside[:, 1]
    starts = ragged_starts(sizes)
    points = np.empty((int(sizes.sum()), 3))
    for piece in _batch_by_size(inside):
        rows, columns = (np.arange(most) for most in inside[piece].max(axis=0))
        last = inside[piece, :, None]
        u = samples[0].nodes(piece[:, None], np.minimum(rows + 1, last[:, 0]))
        v = samples[1].nodes(piece[:, None], np.minimum(columns + 1, last[:, 1]))
        real = (rows < last[:, 0])[:, :, None] & (columns < last[:, 1])[:, None, :]
        values = evaluate_grid(control[piece], u, v).reshape(3, -1).compress(real.ravel(), axis=1)
        run, local_index = expand_ragged(sizes[piece])
        points[starts[piece][run] + local_index] = values.T
    return points


def _batch_by_size(sizes: Ints) -> Iterator[Ints]:
    """Group grids whose sides are within a factor of two, so that padding them wastes little."""
    filled = np.flatnonzero(sizes.min(axis=1) > 0)
    octaves = np.ceil(np.log2(sizes[filled])).astype(np.int64)
    kinds = octaves[:, 0] * 64 + octaves[:, 1]
    for kind in np.flatnonzero(np.bincount(kinds)):
        members = filled[kinds == kind]
        cells = 1 << int(kind // 64 + kind % 64)
        yield from (members[batch] for batch in batch_slices(len(members), 8 * cells))
