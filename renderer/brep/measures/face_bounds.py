"""The tight box around trimmed faces.

A face reaches furthest in a direction either on a trim, or at a peak of its surface that lies
inside the loops. Both are sampled, and each sample that beats its neighbours is refined.
"""

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.bezier import bernstein, cartesian, recentred
from renderer.kernel.evaluation import POINT, SECOND, evaluate_gathered, pieces_last
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.vectors import batch_slices, dot, safe_divide
from renderer.kernel.weights import split_to_positive_weights
from renderer.support.arrays import Floats, Ints

# Hulls that pass the box by less than this share of its size are not looked at.
_TOLERANCE = 1e-11
# A search goes on until it can gain no more than this fraction of that tolerance.
_ROUNDING_SLACK = 0.01
# Samples to each smooth piece of a trim.
_SAMPLES = 8
# Each zoom narrows the search sixteenfold, and a peak's height is wrong by the square of that.
_ZOOMS, _STENCIL = 4, np.linspace(-1, 1, 33)
_NEWTON_STEPS = 8
# After a step this short in (u, v), a peak's height is right to rounding.
_CONVERGED = 1e-9


def face_bounds(faces: Body, group: Ints, linear: Floats) -> Floats:
    """(G, 2, 3): the box around each group of faces, under that group's 3×3 matrix.

    Many bodies are measured in one call, since a call costs as much as a few hundred faces.
    """
    directions = np.concatenate([-linear, linear], axis=1)[group]  # (faces, 6, 3)
    best = np.full((len(linear), 6), -np.inf)
    every = np.arange(len(faces.coedge_face))
    corners = faces.coedge_points(every, 0.0 * every)
    _raise(best, group[faces.coedge_face], _heights(corners, directions, faces.coedge_face))
    # Here the patches are numbered face by face.
    first_patch = ragged_starts(faces.surfaces.patch_counts)
    face_of_patch, patch_in_face = expand_ragged(faces.surfaces.patch_counts)
    nets = [(first_patch[face] + local, control) for face, local, control in faces.surfaces.nets()]
    hulls = np.full((len(face_of_patch), 6), -np.inf)
    for ids, control in nets:
        parts, source, _ = split_to_positive_weights(control)
        points = cartesian(parts).reshape(len(parts), -1, 3)
        heights = directions[face_of_patch[ids[source]]] @ points.swapaxes(1, 2)
        _raise(hulls, ids[source], np.ascontiguousarray(heights.T).max(axis=0).T)
    owner, outermost = group[face_of_patch], best.copy()
    _raise(outermost, owner, hulls)
    slack = _TOLERANCE * (outermost[:, :3] + outermost[:, 3:]).max(axis=1, keepdims=True)
    beyond = face_of_patch[(hulls > (best + slack)[owner]).any(axis=1)]
    trims = np.flatnonzero(np.isin(faces.coedge_face, beyond))
    if len(trims):
        _raise_along_trims(faces, trims, group, directions, best, slack)
    for ids, control in nets:
        # A ruled surface that rises to a peak is as high all along a line, which meets a trim.
        if max(control.shape[1:3]) <= 2:
            continue
        rows, ways = np.nonzero(hulls[ids] > (best + slack)[owner[ids]])
        for batch in batch_slices(len(rows), 16 * control[0].size):
            patch, way = ids[rows[batch]], ways[batch]
            which, local, height = _peaks(
                control[rows[batch]], directions[face_of_patch[patch], way]
            )
            patch, way = patch[which], way[which]
            kept = np.flatnonzero(height > (best + slack)[owner[patch], way])
            face = face_of_patch[patch[kept]]
            uvs = faces.surfaces.parameters(face, patch_in_face[patch[kept]], local[kept])
            kept = kept[faces.planar_loops.contains(face, uvs)]
            np.maximum.at(best, (owner[patch[kept]], way[kept]), height[kept])
    return np.stack([0.0 - best[:, :3], best[:, 3:] + 0.0], axis=1)


def _heights(points: Floats, directions: Floats, face: Ints) -> Floats:
    """(n, 6): how far points (n, 3) lie along the directions of their faces."""
    heights = np.einsum("nij,nj->ni", directions[:, 3:].take(face, axis=0), points)
    return np.hstack([-heights, heights])


def _raise(best: Floats, row: Ints, heights: Floats) -> None:
    """Raise each `best[row[k]]` to `heights[k]`. numpy does this fastest on one axis."""
    for way in range(6):
        np.maximum.at(best[:, way], row, heights[:, way])


def _raise_along_trims(
    faces: Body, trims: Ints, group: Ints, directions: Floats, best: Floats, slack: Floats
) -> None:
    """Raise `best` to the greatest heights on these trims."""
    counts = _SAMPLES * faces.coedge_curves(trims).pieces
    member, place = expand_ragged(counts + 1)
    spans = faces.pcurves.spans[trims][member]
    trim, step = trims[member], spans / counts[member]
    face = faces.coedge_face[trim]
    heights = _heights(faces.coedge_points(trim, place * step), directions, face)
    _raise(best, group[face], heights)
    own = np.arange(len(trim))
    before, after = own - (place > 0), own + (place < counts[member])
    peaks = (heights >= heights.take(before, axis=0)) & (heights >= heights.take(after, axis=0))
    # Between samples a parabola rises by an eighth of their second difference; allow all of it.
    middle = own + (place == 0) - (place == counts[member])
    rise = abs(np.diff(heights, 2, axis=0)).take(middle - 1, axis=0)
    sample, way = np.nonzero(peaks & (heights + rise > (best + slack).take(group[face], axis=0)))
    t, step = (place * step)[sample], step[sample]
    for _ in range(_ZOOMS if len(sample) else 0):
        tried = np.clip(t[:, None] + step[:, None] * _STENCIL, 0, spans[sample, None])
        points = faces.coedge_points(np.repeat(trim[sample], len(_STENCIL)), tried.ravel())
        found = dot(points.reshape(*tried.shape, 3), directions[face[sample], way, None])
        place_in_best = group[face[sample]], way
        np.maximum.at(best, place_in_best, found.max(axis=1))
        # As above, the second differences limit how far the peak is above the best sample.
        rise = abs(np.diff(found, 2, axis=1)).max(axis=1)
        alive = found.max(axis=1) + rise > (best + _ROUNDING_SLACK * slack)[place_in_best]
        t = tried[np.arange(len(t)), found.argmax(axis=1)][alive]
        sample, way, step = sample[alive], way[alive], step[alive] / 16
        if not alive.any():
            break


def _peaks(control: Floats, directions: Floats) -> tuple[Ints, Floats, Floats]:
    """The peaks of patches, each along its own direction: which patch, (u, v) and the height."""
    net = np.zeros_like(control)
    net[..., 0], net[..., 3] = dot(control[..., :3], directions[:, None, None]), control[..., 3]
    lines = [np.linspace(0, 1, 2 * size + 1) for size in control.shape[1:3]]
    along_u, along_v = (
        bernstein(size - 1, t) for size, t in zip(net.shape[1:3], lines, strict=True)
    )
    top, bottom = along_u @ np.moveaxis(net[..., ::3], 3, 0) @ along_v.T
    grid = np.pad(top / bottom, ((0, 0), (1, 1), (1, 1)), constant_values=-np.inf)
    around = np.maximum(np.maximum(grid[:, :-2], grid[:, 1:-1]), grid[:, 2:])
    around = np.maximum(np.maximum(around[..., :-2], around[..., 1:-1]), around[..., 2:])
    which, i, j = np.nonzero(grid[:, 1:-1, 1:-1] >= around)
    uv, (local, start) = np.stack([lines[0][i], lines[1][j]]), recentred(net)
    table = pieces_last(local)
    longest = np.array([[lines[0][1]], [lines[1][1]]])
    for _ in range(_NEWTON_STEPS):
        partials = evaluate_gathered(table, which, uv[0], uv[1], SECOND)[:, 0]
        f = dict(zip(SECOND, partials, strict=True))
        slope = np.stack([f[1, 0], f[0, 1]])
        # On the patch's border, a parameter that would leave it is held.
        free = ~(((uv == 0) & (slope < 0)) | ((uv == 1) & (slope > 0)))
        (gu, gv), b = slope * free, -f[1, 1] * free.all(axis=0)
        # Damped, as along a ridge the Hessian is singular.
        damping = 1e-6 * (abs(f[2, 0]) + abs(f[0, 2])) + 1e-3 * np.hypot(gu, gv)
        a, c = abs(f[2, 0]) + damping, abs(f[0, 2]) + damping
        b = np.where(b * b < a * c, b, 0)
        move = safe_divide(np.stack([c * gu - b * gv, a * gv - b * gu]), a * c - b * b)
        uv = np.clip(uv + np.clip(move, -longest, longest), 0, 1)
        if (abs(move) <= _CONVERGED).all():
            break
    heights = evaluate_gathered(table, which, uv[0], uv[1], POINT)[0, 0]
    return which, uv.T, heights + start[which, 0]
