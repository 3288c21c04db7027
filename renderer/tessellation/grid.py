"""A fixed grid of N × N cells per patch: `textbook.py` for any degree and weights, in batches.

The rows uᵀ M_B for all the grid's values of u make one matrix of Bernstein polynomials, B, so
all the points of all the patches are the batched product B P Bᵀ.
"""

from functools import partial

import numpy as np

from renderer.brep.body import Body, patch_sides
from renderer.kernel.bezier import bernstein
from renderer.kernel.vectors import batch_slices, cross, norm
from renderer.model.model import Model
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.budget import check_triangle_count
from renderer.tessellation.grid_normals import write_normals
from renderer.tessellation.mesh import Mesh, Provenance
from renderer.tessellation.patch_mesh import CORNER_UVS

# Below this level, three vertices of a curved patch may be collinear, so triangles are checked.
_COARSE_LEVEL = 5
# A triangle is dropped if the sine of its first angle is below this, which is rounding error.
_COLLINEAR_SINE = 1e-12


def grid_mesh(model: Model, level: int) -> Mesh:
    """Return a mesh of the model's whole patches, with `level` × `level` cells each."""
    check_triangle_count(2 * level**2 * model.patch_count, f"level {level}", "lower the level")
    body = model.brep
    drawn = [body.patch_whole[patches.ids] for patches in model.patch_sets]
    ids = np.concatenate(
        [np.zeros(0, np.int64), *(s.ids[d] for s, d in zip(model.patch_sets, drawn, strict=True))]
    )
    flipped, collapsed = body.patch_flipped[ids], body.edge_collapsed[body.side_edges(ids)]
    shape = (len(ids), level + 1, level + 1, 3)
    positions: Floats = np.empty(shape)
    normals = np.empty(shape, np.float32)
    start, t = 0, np.linspace(0, 1, level + 1)
    for patches, keep in zip(model.patch_sets, drawn, strict=True):
        control = patches.control if keep.all() else patches.control[keep]
        own = slice(start, start + len(control))
        _write_positions(control, t, positions[own])
        write_normals(control, t, collapsed[own], flipped[own], normals[own])
        start = own.stop
    positions, triangles = positions.reshape(-1, 3), _build_triangles(level, flipped, collapsed)
    if level < _COARSE_LEVEL:
        triangles = _drop_degenerate(triangles, positions)
    return Mesh(
        positions, normals.reshape(-1, 3), triangles, partial(_provenance, body, ids, level)
    )


def _drop_degenerate(triangles: Ints, positions: Floats) -> Ints:
    a, b, c = positions.T[:, triangles.T].swapaxes(0, 1)
    ab, ac = b - a, c - a
    area = norm(cross(ab, ac, axis=0), axis=0)
    return triangles[area > _COLLINEAR_SINE * norm(ab, axis=0) * norm(ac, axis=0)]


def _write_positions(control: Floats, t: Floats, out: Floats) -> None:
    """Write B P Bᵀ to `out` (n, k, k, 3), avoiding the transpose that `evaluate_grid` needs."""
    rows, columns = control.shape[1:3]
    along_u = bernstein(rows - 1, t)
    along_v = along_u if rows == columns else bernstein(columns - 1, t)
    rational = not (control[..., 3] == 1).all()
    for batch in batch_slices(len(control), 4 * len(t) ** 2):
        net, points = control[batch], out[batch].reshape(-1, len(t), 3 * len(t))
        np.matmul(along_u, (along_v @ net[..., :3]).reshape(*net.shape[:2], -1), out=points)
        if rational:
            points /= along_u @ (net[..., 3] @ along_v.T).repeat(3, axis=2)


def _build_triangles(level: int, flipped: Bools, collapsed: Bools) -> Ints:
    """Return two triangles per cell, except those with two corners on a collapsed side."""
    size = level + 1
    # Patches with the same collapsed sides and the same winding share one list of triangles.
    kinds = collapsed @ (1, 2, 4, 8) + 16 * flipped
    templates = []
    for kind in np.flatnonzero(np.bincount(kinds)).tolist():
        offsets = (np.flatnonzero(kinds == kind) * size**2).astype(np.int32)
        templates.append((offsets, _patch_triangles(level, kind % 16, kind >= 16)))
    triangles = np.empty(sum(len(o) * len(t) for o, t in templates), np.int32)
    start = 0
    for offsets, template in templates:
        block = triangles[start : start + len(offsets) * len(template)]
        np.add(offsets[:, None], template, out=block.reshape(len(offsets), len(template)))
        start += len(block)
    return triangles.reshape(-1, 3)


def _patch_triangles(level: int, collapsed_sides: int, flipped: bool) -> Ints:
    """Return one patch's flattened triangles. Bit k of `collapsed_sides` marks side k a point."""
    size, steps = level + 1, np.arange(level, dtype=np.int32)[:, None]
    cell = np.array([[0, size, size + 1], [0, size + 1, 1]], np.int32)
    row = steps + (cell[:, ::-1] if flipped else cell).ravel()
    indices: Ints = (size * steps + row.ravel()).ravel()
    if not collapsed_sides:
        return indices
    with_area = np.ones((level, level, 2, 3), bool)
    on_side = np.s_[:, 0, 0], np.s_[-1, :, 0], np.s_[:, -1, 1], np.s_[0, :, 1]
    for side in range(4):
        if collapsed_sides >> side & 1:
            with_area[on_side[side]] = False
    return indices[with_area.ravel()]


def _provenance(body: Body, ids: Ints, level: int) -> Provenance:
    """Shared ids number the corners first, then the points on edges, then all the others."""
    t = np.linspace(0, 1, level + 1)
    uvs = np.tile(np.stack(np.meshgrid(t, t, indexing="ij"), axis=-1).reshape(-1, 2), (len(ids), 1))
    corner, edges = body.corner_vertices(ids), body.side_edges(ids)
    backward = body.side_reversed(ids)
    first_on_edge = int(corner.max(initial=0)) + 1
    first_inside = first_on_edge + body.edge_count * (level + 1)
    shared_ids = (first_inside + np.arange(len(uvs))).reshape(len(ids), level + 1, level + 1)
    local_index = np.arange(level + 1)
    for side, row in enumerate(patch_sides(shared_ids)):
        edge = edges[:, side, None].astype(np.int64)
        along = np.where(backward[:, side, None], level - local_index, local_index)
        on_edge = first_on_edge + edge * (level + 1) + along
        row[:] = np.where(body.edge_collapsed[edge], corner[:, side, None], on_edge)
    shared_ids[:, CORNER_UVS[:, 0] * level, CORNER_UVS[:, 1] * level] = corner
    return Provenance(uvs, np.repeat(ids, (level + 1) ** 2), shared_ids.ravel())
