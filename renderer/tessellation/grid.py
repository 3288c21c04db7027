"""A fixed grid of N × N cells to a patch: `textbook.py` for any degree and weights, in batches.

The rows uᵀ M_B for all the grid's values of u make one matrix of Bernstein polynomials, B, so
all the points of all the patches are the batched product B P Bᵀ.
"""

from functools import partial

import numpy as np

from renderer.brep.body import Body, patch_sides
from renderer.kernel.bezier import bernstein
from renderer.kernel.derivatives import NEARLY_SINGULAR, normalised, patch_normals, usual_cross
from renderer.kernel.evaluation import FIRST, evaluate_grid
from renderer.kernel.vectors import batches, cross, norm
from renderer.kernel.weights import HEAVY_RATIO, uneven_weights
from renderer.model.model import Model
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.budget import check_triangle_count
from renderer.tessellation.mesh import Mesh, Provenance
from renderer.tessellation.patch_mesh import CORNER_UVS

# On a grid this coarse three vertices of a curved patch may lie in line, to within this sine.
_COARSE_LEVEL, _IN_LINE = 5, 1e-12


def grid_mesh(model: Model, level: int) -> Mesh:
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
        _positions(control, t, positions[own])
        _normals(control, t, collapsed[own], normals[own])
        start = own.stop
    normals[flipped] *= -1
    positions, triangles = positions.reshape(-1, 3), _triangles(level, flipped, collapsed)
    if level < _COARSE_LEVEL:
        triangles = _with_area(triangles, positions)
    return Mesh(
        positions, normals.reshape(-1, 3), triangles, partial(_provenance, body, ids, level)
    )


def _with_area(triangles: Ints, positions: Floats) -> Ints:
    a, b, c = positions.T[:, triangles.T].swapaxes(0, 1)
    ab, ac = b - a, c - a
    area = norm(cross(ab, ac, axis=0), axis=0)
    return triangles[area > _IN_LINE * norm(ab, axis=0) * norm(ac, axis=0)]


def _positions(control: Floats, t: Floats, out: Floats) -> None:
    """B P Bᵀ straight into (n, k, k, 3), which `evaluate_grid` would need a transposition for."""
    along_u, along_v = (bernstein(size - 1, t) for size in control.shape[1:3])
    rational = not (control[..., 3] == 1).all()
    for batch in batches(len(control), 4 * len(t) ** 2):
        net, points = control[batch], out[batch].reshape(-1, len(t), 3 * len(t))
        np.matmul(along_u, (along_v @ net[..., :3]).reshape(*net.shape[:2], -1), out=points)
        if rational:
            points /= along_u @ (net[..., 3] @ along_v.T).repeat(3, axis=2)


def _normals(control: Floats, t: Floats, collapsed: Bools, out: Floats) -> None:
    """The unit ∂u × ∂v. On patches scaled to size 1 float32 is enough, and twice as fast."""
    local, t32 = normalised(control)[0], t.astype(np.float32)
    shortest = (NEARLY_SINGULAR * usual_cross(local)).astype(np.float32)[:, None, None]
    singular = np.empty(out.shape[:3], bool)
    orders = FIRST[1:] if (local[..., 3] == 1).all() else FIRST
    for batch in batches(len(control), 4 * len(t) ** 2):
        du, dv = evaluate_grid(local[batch], t32, t32, orders)[-2:]
        singular[batch] = _write_unit(cross(du, dv, axis=0), out[batch]) <= shortest[batch]
    # Along a collapsed side one partial is 0. Just inside, it points along the twist ∂u∂v.
    for side in np.flatnonzero(collapsed.any(axis=0)):
        pole, end = collapsed[:, side], np.array([float(side in (1, 2))])
        u, v = (end, t) if side % 2 else (t, end)
        _, du, dv, twist = evaluate_grid(local[pole], u, v, (*FIRST, (1, 1))).reshape(
            4, 3, -1, len(t)
        )
        limit = (1 - 2 * end) * (cross(du, twist, axis=0) if side % 2 else cross(twist, dv, axis=0))
        normals = np.empty((*limit.shape[1:], 3))
        patch_sides(singular)[side][pole] = _write_unit(limit, normals) <= shortest[pole, 0]
        patch_sides(out)[side][pole] = normals
    for axis in (1, 2):  # heavy weights take more digits than float32 has
        singular[uneven_weights(control, axis, HEAVY_RATIO)] = True
    found = np.flatnonzero(singular)
    for batch in batches(len(found), control[:1].size):
        patch, i, j = np.unravel_index(found[batch], singular.shape)
        out[patch, i, j] = patch_normals(control[patch], t[i], t[j])


def _write_unit(vectors: Floats, out: Floats) -> Floats:
    """Write vectors (3, ...) to `out` (..., 3) at length 1, and return their lengths."""
    length: Floats = norm(vectors, axis=0) + 1e-30
    vectors /= length
    for axis in range(3):
        out[..., axis] = vectors[axis]
    return length


def _triangles(level: int, flipped: Bools, collapsed: Bools) -> Ints:
    """Two triangles to a cell, less those with two corners on a collapsed side."""
    number = np.arange((level + 1) ** 2, dtype=np.int32).reshape(level + 1, level + 1)
    cells = np.empty((level, level, 2, 3), np.int32)
    cells[..., 0] = number[:-1, :-1, None]
    cells[..., 0, 1], cells[..., 0, 2] = number[1:, :-1], number[1:, 1:]
    cells[..., 1, 1], cells[..., 1, 2] = number[1:, 1:], number[:-1, 1:]
    on_side = np.s_[:, 0, 0], np.s_[-1, :, 0], np.s_[:, -1, 1], np.s_[0, :, 1]
    # Patches with the same collapsed sides and the same winding share one list of triangles.
    kinds = collapsed @ (1, 2, 4, 8) + 16 * flipped
    templates = []
    for kind in np.flatnonzero(np.bincount(kinds)):
        with_area = np.ones((level, level, 2), bool)
        for side in range(4):
            with_area[on_side[side]] &= not kind >> side & 1
        template = cells.reshape(-1, 3).compress(with_area.ravel(), axis=0)
        offsets = (np.flatnonzero(kinds == kind) * number.size).astype(np.int32)
        templates.append((offsets, (template[:, ::-1] if kind & 16 else template).ravel()))
    triangles = np.empty(sum(len(o) * len(t) for o, t in templates), np.int32)
    start = 0
    for offsets, template in templates:
        block = triangles[start : start + len(offsets) * len(template)]
        np.add(offsets[:, None], template, out=block.reshape(len(offsets), len(template)))
        start += len(block)
    return triangles.reshape(-1, 3)


def _provenance(body: Body, ids: Ints, level: int) -> Provenance:
    """Shared ids number the corners first, then the points on edges, then all the others."""
    t = np.linspace(0, 1, level + 1)
    uvs = np.tile(np.stack(np.meshgrid(t, t, indexing="ij"), axis=-1).reshape(-1, 2), (len(ids), 1))
    corner, edges = body.corner_vertices(ids), body.side_edges(ids)
    backward = body.side_reversed(ids)
    first_on_edge = int(corner.max(initial=0)) + 1
    first_inside = first_on_edge + body.edge_count * (level + 1)
    shared_ids = (first_inside + np.arange(len(uvs))).reshape(len(ids), level + 1, level + 1)
    place = np.arange(level + 1)
    for side, row in enumerate(patch_sides(shared_ids)):
        edge = edges[:, side, None].astype(np.int64)
        along = np.where(backward[:, side, None], level - place, place)
        on_edge = first_on_edge + edge * (level + 1) + along
        row[:] = np.where(body.edge_collapsed[edge], corner[:, side, None], on_edge)
    shared_ids[:, CORNER_UVS[:, 0] * level, CORNER_UVS[:, 1] * level] = corner
    return Provenance(uvs, np.repeat(ids, (level + 1) ** 2), shared_ids.ravel())
