"""Control nets: the user's own control points and the lines between them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from renderer.brep.face import Face
from renderer.kernel.bezier import homogeneous
from renderer.kernel.vectors import safe_divide
from renderer.kernel.weights import NEGLIGIBLE_WEIGHT
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats, Ints


class ControlNets(NamedTuple):
    points: Floats  # (k, 3)
    lines: Ints  # (m, 2) indices into `points`
    item: Ints  # (k,) the index in `Model.items` that each point belongs to


def control_nets(items: Sequence[Curve | Surface | Patches | Face]) -> ControlNets:
    """Return the control nets of the items, in order, without the points at infinity.

    A Hermite item's points are followed by the tips of its tangents, at a third of their length.
    """
    nets = [_build_net(item.surface if isinstance(item, Face) else item) for item in items]
    counts = np.array([len(points) for points, _ in nets], dtype=int)
    starts = np.cumsum(counts) - counts
    lines = [net[1] + start for net, start in zip(nets, starts, strict=True)]
    return ControlNets(
        np.concatenate([np.empty((0, 3)), *(points for points, _ in nets)]),
        np.concatenate([np.empty((0, 2), int), *lines]),
        np.repeat(np.arange(len(nets)), counts),
    )


def _build_net(item: Curve | Surface | Patches) -> tuple[Floats, Ints]:
    """Return one item's control points (k, 3), and the lines (m, 2) between them."""
    if isinstance(item, Patches):
        weights = np.abs(item.control[..., 3])
        finite = (weights > NEGLIGIBLE_WEIGHT * weights.max(axis=(1, 2), keepdims=True)).ravel()
        control = item.control.reshape(-1, 4)
        lines = _grid_lines(weights.shape, {1: False, 2: False})
        if not finite.all():
            control, lines = control[finite], (np.cumsum(finite) - 1)[lines[finite[lines].all(1)]]
        return safe_divide(control[:, :3], control[:, 3:]), lines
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


def _grid_lines(shape: tuple[int, ...], closed: dict[int, bool]) -> Ints:
    """Return the pairs (m, 2) of neighbours in a grid. `closed` maps axes to whether they wrap."""
    index = np.arange(np.prod(shape)).reshape(shape)
    lines = []
    for axis, wraps in closed.items():
        rows = index.swapaxes(0, axis)
        rows = np.concatenate([rows, rows[:1]]) if wraps else rows
        lines.append(np.stack([rows[:-1], rows[1:]], axis=-1).reshape(-1, 2))
    return np.concatenate(lines)
