"""The tight box around trimmed faces.

A box is the greatest *height* of the faces along six directions: −x, −y, −z, x, y and z. A face is
highest either on a coedge, or at a local maximum of its surface that lies inside the loops. Both
are sampled, and each sample that is higher than its neighbours is refined: on coedges by repeated
sampling, and on patches by Newton's method. The box starts at the vertices and grows only to points
of the faces. A patch whose convex hull is already inside the box is skipped.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.bezier import bernstein, cartesian, recentre
from renderer.kernel.evaluation import POINT, SECOND, evaluate_gathered, move_piece_axis_last
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.vectors import batch_slices, dot, safe_divide
from renderer.kernel.weights import split_to_positive_weights
from renderer.support.arrays import Floats, Ints

# A hull that extends past the box by less than this fraction of the box's size is not searched.
_TOLERANCE = 1e-11
# A search along a coedge stops when it can gain no more than this fraction of that tolerance.
_ROUNDING_SLACK = 0.01
# The number of intervals per smooth piece of a coedge in the first sampling. It is empirical.
_SAMPLES = 8
# Each refinement divides the spacing of the samples by this factor.
_ZOOM = 16
# The positions of a refinement's samples around the best sample, in units of the previous spacing.
_STENCIL = np.linspace(-1, 1, 2 * _ZOOM + 1)
# The most refinements. Each one divides the error of a maximum's height by `_ZOOM` squared.
_REFINEMENTS = 4
# The most Newton steps toward a maximum of a patch. The value is empirical.
_NEWTON_STEPS = 8
# After a step this short in (u, v), the height of a maximum is correct to rounding.
_CONVERGED = 1e-9


class _Search(NamedTuple):
    """The state of the search for the boxes around G groups of faces."""

    faces: Body
    group: Ints  # (faces,)
    directions: Floats  # (faces, 6, 3) the directions along which heights are measured
    best: Floats  # (G, 6) the greatest heights so far, which are updated in place
    slack: Floats  # (G, 1) the tolerance as a length


class _Patches(NamedTuple):
    """The N patches of the faces, numbered face by face."""

    face: Ints  # (N,)
    index_in_face: Ints  # (N,)
    nets: Sequence[tuple[Ints, Floats]]  # by degree: numbers (n,) and nets (n, p+1, q+1, 4)
    hulls: Floats  # (N, 6) the greatest heights of the convex hull


def face_bounds(faces: Body, group: Ints, linear: Floats) -> Floats:
    """Return the box (G, 2, 3) around each group of faces, under its matrix in `linear` (G, 3, 3).

    `group` (faces,) gives each face's group. Many bodies are measured in one call, because the
    fixed cost of a call equals that of a few hundred faces.
    """
    directions = np.concatenate([-linear, linear], axis=1)[group]
    best = np.full((len(linear), 6), -np.inf)
    coedges = np.arange(len(faces.coedge_face))
    corners = faces.coedge_points(coedges, np.zeros(len(coedges)))
    corner_heights = _measure_heights(corners, directions, faces.coedge_face)
    _update_maxima(best, group[faces.coedge_face], corner_heights)

    patches = _bound_patches(faces, directions)
    patch_group, upper_bound = group[patches.face], best.copy()
    _update_maxima(upper_bound, patch_group, patches.hulls)
    slack = _TOLERANCE * (upper_bound[:, :3] + upper_bound[:, 3:]).max(axis=1, keepdims=True)
    search = _Search(faces, group, directions, best, slack)

    protruding = patches.face[(patches.hulls > (best + slack)[patch_group]).any(axis=1)]
    protruding_coedges = np.flatnonzero(np.isin(faces.coedge_face, protruding))
    if len(protruding_coedges):
        _search_coedges(search, protruding_coedges)
    _search_interiors(search, patches)
    # The zeros convert −0.0 to 0.0.
    return np.stack([0.0 - best[:, :3], best[:, 3:] + 0.0], axis=1)


def _measure_heights(points: Floats, directions: Floats, face: Ints) -> Floats:
    """Return the heights (n, 6) of points (n, 3) along the directions of their faces (n,)."""
    heights = np.einsum("nij,nj->ni", directions[:, 3:].take(face, axis=0), points)
    return np.hstack([-heights, heights])


def _update_maxima(best: Floats, row: Ints, heights: Floats) -> None:
    """Raise each `best[row[k]]` (6,) to at least `heights[k]`, in place."""
    for column in range(6):  # `maximum.at` is fastest on one-dimensional arrays
        np.maximum.at(best[:, column], row, heights[:, column])


def _bound_patches(faces: Body, directions: Floats) -> _Patches:
    """List the patches of the faces, with the heights of their convex hulls."""
    first_patch = ragged_starts(faces.surfaces.patch_counts)
    patch_face, index_in_face = expand_ragged(faces.surfaces.patch_counts)
    nets = [(first_patch[face] + local, control) for face, local, control in faces.surfaces.nets()]
    hulls = np.full((len(patch_face), 6), -np.inf)
    for ids, control in nets:
        parts, source, _ = split_to_positive_weights(control)
        points = cartesian(parts).reshape(len(parts), -1, 3)
        heights = directions[patch_face[ids[source]]] @ points.swapaxes(1, 2)
        _update_maxima(hulls, ids[source], np.ascontiguousarray(heights.T).max(axis=0).T)
    return _Patches(patch_face, index_in_face, nets, hulls)


def _search_coedges(search: _Search, coedges: Ints) -> None:
    """Raise `search.best` to the greatest heights on the given coedges (n,)."""
    faces, group, directions, best, slack = search
    counts = _SAMPLES * faces.coedge_curves(coedges).pieces
    member, local_index = expand_ragged(counts + 1)
    coedge, step = coedges[member], (faces.pcurves.spans[coedges] / counts)[member]
    face, t = faces.coedge_face[coedge], local_index * step
    heights = _measure_heights(faces.coedge_points(coedge, t), directions, face)
    _update_maxima(best, group[face], heights)

    index, is_first, is_last = np.arange(len(t)), local_index == 0, local_index == counts[member]
    before, after = np.where(is_first, index, index - 1), np.where(is_last, index, index + 1)
    is_peak = (heights >= heights.take(before, axis=0)) & (heights >= heights.take(after, axis=0))
    # Between samples, a parabola rises by at most an eighth of their second difference. The whole
    # second difference is allowed for, as a margin.
    nearest_interior = index + is_first - is_last
    rise = abs(np.diff(heights, 2, axis=0)).take(nearest_interior - 1, axis=0)
    may_improve = heights + rise > (best + slack).take(group[face], axis=0)
    sample, column = np.nonzero(is_peak & may_improve)
    _refine_coedge_maxima(search, coedge[sample], column, t[sample], step[sample])


def _refine_coedge_maxima(
    search: _Search, coedge: Ints, column: Ints, t: Floats, step: Floats
) -> None:
    """Raise `search.best` to the maxima that lie within `step` of the parameters `t` on coedges.

    All the arrays are (n,). `column` selects one of the six directions.
    """
    faces, group, directions, best, slack = search
    for _ in range(_REFINEMENTS):
        if not len(coedge):
            break
        face = faces.coedge_face[coedge]
        tried = np.clip(t[:, None] + step[:, None] * _STENCIL, 0, faces.pcurves.spans[coedge, None])
        points = faces.coedge_points(np.repeat(coedge, len(_STENCIL)), tried.ravel())
        heights = dot(points.reshape(*tried.shape, 3), directions[face, column, None])
        entry = group[face], column
        np.maximum.at(best, entry, heights.max(axis=1))
        # The second differences bound how far the maximum can be above the best sample.
        rise = abs(np.diff(heights, 2, axis=1)).max(axis=1)
        active = heights.max(axis=1) + rise > (best + _ROUNDING_SLACK * slack)[entry]
        t = tried[np.arange(len(t)), heights.argmax(axis=1)][active]
        coedge, column, step = coedge[active], column[active], step[active] / _ZOOM


def _search_interiors(search: _Search, patches: _Patches) -> None:
    """Raise `search.best` to the local maxima of the patches that lie inside the loops."""
    faces, group, directions, best, slack = search
    patch_group = group[patches.face]
    for ids, control in patches.nets:
        # A bilinear patch that has an interior maximum is equally high along a whole line, and
        # that line meets a coedge.
        if max(control.shape[1:3]) <= 2:
            continue
        rows, columns = np.nonzero(patches.hulls[ids] > (best + slack)[patch_group[ids]])
        for batch in batch_slices(len(rows), 16 * control[0].size):
            searched = ids[rows[batch]]
            source, patch_uvs, height = _find_patch_maxima(
                control[rows[batch]], directions[patches.face[searched], columns[batch]]
            )
            patch, column = searched[source], columns[batch][source]
            higher = np.flatnonzero(height > (best + slack)[patch_group[patch], column])
            face, index_in_face = patches.face[patch[higher]], patches.index_in_face[patch[higher]]
            uvs = faces.surfaces.parameters(face, index_in_face, patch_uvs[higher])
            inside = higher[faces.planar_loops.contains(face, uvs)]
            np.maximum.at(best, (patch_group[patch[inside]], column[inside]), height[inside])


def _find_patch_maxima(control: Floats, directions: Floats) -> tuple[Ints, Floats, Floats]:
    """Find the local maxima of patches (n, p+1, q+1, 4), each along its own direction (n, 3).

    Returns each maximum's patch (m,), its (u, v) on that patch (m, 2), and its height (m,).
    """
    # The height is the x coordinate of a patch with the same weights.
    net = np.zeros_like(control)
    net[..., 0], net[..., 3] = dot(control[..., :3], directions[:, None, None]), control[..., 3]
    us, vs = (np.linspace(0, 1, 2 * size + 1) for size in control.shape[1:3])
    patch, uv = _find_grid_maxima(net, us, vs)
    local, origin = recentre(net)
    table = move_piece_axis_last(local)
    longest_step = np.array([[us[1]], [vs[1]]])
    for _ in range(_NEWTON_STEPS):
        step = _compute_ascent_step(evaluate_gathered(table, patch, uv[0], uv[1], SECOND)[:, 0], uv)
        uv = np.clip(uv + np.clip(step, -longest_step, longest_step), 0, 1)
        if (abs(step) <= _CONVERGED).all():
            break
    heights = evaluate_gathered(table, patch, uv[0], uv[1], POINT)[0, 0]
    return patch, uv.T, heights + origin[patch, 0]


def _find_grid_maxima(net: Floats, us: Floats, vs: Floats) -> tuple[Ints, Floats]:
    """Sample x on patches (n, p+1, q+1, 4) at `us` × `vs`, and find the local maxima of the grid.

    Returns the patch (m,) and the (u, v) (2, m) of each sample that has no higher neighbour.
    """
    basis_u, basis_v = bernstein(net.shape[1] - 1, us), bernstein(net.shape[2] - 1, vs)
    numerator, denominator = basis_u @ np.moveaxis(net[..., ::3], 3, 0) @ basis_v.T
    grid = np.pad(numerator / denominator, ((0, 0), (1, 1), (1, 1)), constant_values=-np.inf)
    along_u = np.maximum(np.maximum(grid[:, :-2], grid[:, 1:-1]), grid[:, 2:])
    around = np.maximum(np.maximum(along_u[..., :-2], along_u[..., 1:-1]), along_u[..., 2:])
    patch, i, j = np.nonzero(grid[:, 1:-1, 1:-1] >= around)
    return patch, np.stack([us[i], vs[j]])


def _compute_ascent_step(partials: Floats, uv: Floats) -> Floats:
    """Return a damped Newton step (2, m) uphill from `uv` (2, m).

    `partials` (6, m) holds the height and its derivatives, in the order of `SECOND`.
    """
    f = dict(zip(SECOND, partials, strict=True))
    slope = np.stack([f[1, 0], f[0, 1]])
    # On the patch's border, a parameter that would leave the patch is held fixed.
    free = ~(((uv == 0) & (slope < 0)) | ((uv == 1) & (slope > 0)))
    (gu, gv), b = slope * free, -f[1, 1] * free.all(axis=0)
    # [[a, b], [b, c]] is the negated Hessian, made positive definite. The damping is needed along
    # a ridge, where the Hessian is singular.
    damping = 1e-6 * (abs(f[2, 0]) + abs(f[0, 2])) + 1e-3 * np.hypot(gu, gv)
    a, c = abs(f[2, 0]) + damping, abs(f[0, 2]) + damping
    b = np.where(b * b < a * c, b, 0)
    return safe_divide(np.stack([c * gu - b * gv, a * gv - b * gu]), a * c - b * b)
