"""Control nets: the user's own control points and the lines between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from renderer.brep.face import Face
from renderer.brep.items import Shape
from renderer.kernel.bezier import elevate, homogeneous
from renderer.kernel.ragged import ragged_starts
from renderer.kernel.vectors import safe_divide
from renderer.kernel.weights import NEGLIGIBLE_WEIGHT
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.points import Points
from renderer.splines.surface import Surface
from renderer.support.arrays import Bools, Floats, Ints

# A tensor-product net is that of a triangle if it matches one to this fraction of its size, which
# allows for a file that was written with ten digits.
_TRIANGLE_TOLERANCE = 1e-9


class ControlNets(NamedTuple):
    points: Floats  # (k, 3)
    lines: Ints  # (m, 2) indices into `points`
    item: Ints  # (k,) the index in `Model.items` that each point belongs to


def control_nets(items: Sequence[Shape]) -> ControlNets:
    """Return the control nets of the items, in order, without the points at infinity.

    A Hermite item's points are followed by the tips of its tangents, at a third of their length.
    """
    nets = [_build_net(item.surface if isinstance(item, Face) else item) for item in items]
    counts = np.array([len(points) for points, _ in nets], dtype=int)
    starts = ragged_starts(counts)
    lines = [net[1] + start for net, start in zip(nets, starts, strict=True)]
    return ControlNets(
        np.concatenate([np.empty((0, 3)), *(points for points, _ in nets)]),
        np.concatenate([np.empty((0, 2), int), *lines]),
        np.repeat(np.arange(len(nets)), counts),
    )


def _build_net(item: Curve | Surface | Patches | Points) -> tuple[Floats, Ints]:
    """Return one item's control points (k, 3), and the lines (m, 2) between them."""
    if isinstance(item, Points):
        return np.empty((0, 3)), np.empty((0, 2), int)
    if isinstance(item, Patches):
        return _build_patch_nets(item.control)
    points = [item.points]
    closed = (item.closed,) if isinstance(item, Curve) else item.closed
    lines = _grid_lines(item.points.shape[:-1], dict(enumerate(closed)))
    if item.basis == "hermite":
        vectors = [item.tangents] if isinstance(item, Curve) else [item.du, item.dv]
        points += [item.points + vector / 3 for vector in vectors if vector is not None]
        count = item.points[..., 0].size
        tips = np.arange(count, count * len(points))
        lines = np.stack([tips % count, tips], axis=1)
    return homogeneous(np.stack(points)).reshape(-1, 4)[:, :3], lines


def _build_patch_nets(control: Floats) -> tuple[Floats, Ints]:
    """Return the points (k, 3) and the lines (m, 2) of patches (n, p+1, q+1, 4)."""
    is_triangle, triangles = find_triangles(control)
    control = control[~is_triangle] if len(triangles) else control
    weights = np.abs(control[..., 3])
    finite = (weights > NEGLIGIBLE_WEIGHT * weights.max(axis=(1, 2), keepdims=True)).ravel()
    control = control.reshape(-1, 4)
    lines = _grid_lines(weights.shape, {1: False, 2: False})
    if not finite.all():
        control, lines = control[finite], (np.cumsum(finite) - 1)[lines[finite[lines].all(1)]]
    points = safe_divide(control[:, :3], control[:, 3:])
    if not len(triangles):
        return points, lines
    legs = list_triangle_legs(weights.shape[1] - 1)
    starts = len(points) + triangles.shape[1] * np.arange(len(triangles))
    own_lines = (starts[:, None, None] + legs).reshape(-1, 2)
    return np.concatenate([points, triangles.reshape(-1, 3)]), np.concatenate([lines, own_lines])


def find_triangles(control: Floats) -> tuple[Bools, Floats]:
    """Find the triangular Bézier patches among patches (n, p+1, q+1, 4), and recover their nets.

    A triangle of degree d is held as a patch whose column j has been raised from degree d − j.
    Return a mask (n,) of the triangles, and their points (m, k, 3) in the order of
    `list_triangle_indices`.
    """
    degree = control.shape[1] - 1
    is_triangle = (control[:, 0, -1] == control[:, -1, -1]).all(axis=1)
    if degree < 2 or control.shape[2] != degree + 1 or not is_triangle.any():
        return np.zeros(len(control), bool), np.zeros((0, 0, 3))
    is_triangle &= (control[..., 3] == 1).all(axis=(1, 2))
    corners = control[is_triangle, :1, 0, :3]
    nets = control[is_triangle, ..., :3] - corners[:, None]
    rows, errors = [], np.zeros(len(nets))
    for j in range(degree + 1):
        raising = elevate(np.eye(degree + 1 - j), degree, 0)
        rows.append(np.linalg.pinv(raising) @ nets[:, :, j])
        errors = np.maximum(errors, abs(raising @ rows[-1] - nets[:, :, j]).max(axis=(1, 2)))
    # The inequality is strict, so that a patch that is collapsed to a point is no triangle.
    matches = errors < _TRIANGLE_TOLERANCE * abs(nets).max(axis=(1, 2, 3))
    is_triangle[is_triangle] = matches
    return is_triangle, (corners + np.concatenate(rows, axis=1))[matches]


def list_triangle_indices(degree: int) -> Ints:
    """Return the indices (k, 3) of a triangular net's points, row by row toward the apex."""
    rows = range(degree + 1)
    return np.array([(degree - i - j, i, j) for j in rows for i in range(degree + 1 - j)])


def list_triangle_legs(degree: int) -> Ints:
    """Return the pairs (m, 2) of neighbours in a triangular net."""
    indices = list_triangle_indices(degree)
    # Neighbours differ by one in two of their three indices.
    return np.argwhere(np.triu(abs(indices[:, None] - indices).sum(axis=2) == 2))


def _grid_lines(shape: tuple[int, ...], closed: dict[int, bool]) -> Ints:
    """Return the pairs (m, 2) of neighbours in a grid. `closed` maps axes to whether they wrap."""
    index = np.arange(np.prod(shape)).reshape(shape)
    lines = []
    for axis, wraps in closed.items():
        rows = index.swapaxes(0, axis)
        rows = np.concatenate([rows, rows[:1]]) if wraps else rows
        lines.append(np.stack([rows[:-1], rows[1:]], axis=-1).reshape(-1, 2))
    return np.concatenate(lines)
