"""Rectangular parts of Bézier pieces, with oriented boxes that bound their distance from below.

A box encloses a cell's control points, and so the cell. Its thickness falls with the square of the
cell's width. The gap between two boxes along any direction is a lower bound on their distance.
"""

from typing import NamedTuple

import numpy as np

from renderer.kernel.bezier import cartesian, split
from renderer.kernel.pools import PiecePool
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import cross, dot, norm, normalize
from renderer.support.arrays import Bools, Floats, Ints

# A cell is bent if a control point is further than this fraction of the cell's length from where it
# would be on a line. A circular arc of 22.5° is just below it.
_BENT = 0.12
# A cell is also bent if its weights differ by more than this factor, since its speed then varies.
_UNEVEN_WEIGHTS = 2
# A cell is not bent if it is narrower than this fraction of its piece, as happens at a cusp.
_NARROWEST = 2.0**-12
# The rounds of alternating projection that estimate the direction between two boxes.
_PROJECTIONS = 3


class Cells(NamedTuple):
    """n cells. The masks say along which of u and v a cell has that property."""

    piece: Ints  # (n,)
    low: Floats  # (n, 2) the least (u, v) on the piece
    high: Floats  # (n, 2)
    centre: Floats  # (n, 3) of the box
    axes: Floats  # (n, 3, 3) the box's orthonormal rows; the first is along its length
    half: Floats  # (n, 3) the box's half widths
    curved: Bools  # (n, 2) it is not straight to within the tolerance
    bent: Bools  # (n, 2) it is too curved for Newton's method to be trusted

    def take(self, chosen: Ints | Bools) -> "Cells":
        return Cells._make(column[chosen] for column in self)

    def project(self, points: Floats) -> Floats:
        """Return the point (n, 3) of each box that is nearest to a point (n, 3)."""
        local = np.clip(dot(self.axes, (points - self.centre)[:, None]), -self.half, self.half)
        return np.asarray(self.centre + (local[:, None] @ self.axes)[:, 0])


def make_cells(pool: PiecePool, piece: Ints, low: Floats, high: Floats, tolerance: float) -> Cells:
    """Return the cells between `low` and `high` (n, 2) on pieces (n,)."""
    count = len(piece)
    centre, half, axes = np.empty((count, 3)), np.empty((count, 3)), np.empty((count, 3, 3))
    curved, bent = np.empty((2, count, 2), bool)
    for chosen, control, row in pool.by_degree(piece):
        nets = _restrict(control[row], low[chosen], high[chosen])
        centre[chosen], axes[chosen], half[chosen] = _fit_boxes(cartesian(nets))
        widths = (high - low)[chosen]
        curved[chosen], bent[chosen] = _classify(nets, widths, half[chosen, 2], tolerance)
    return Cells(piece, low, high, centre, axes, half, curved, bent)


def split_cells(
    pool: PiecePool, cells: Cells, along: Bools, tolerance: float
) -> tuple[Cells, Ints]:
    """Halve each cell `along` (n, 2) u, v, both or neither. Also return how many parts each has."""
    parts = 1 + along
    counts = parts.prod(axis=1)
    parent, local = expand_ragged(counts)
    width = ((cells.high - cells.low) / parts)[parent]
    low = cells.low[parent] + width * np.stack(np.divmod(local, parts[parent, 1]), axis=1)
    return make_cells(pool, cells.piece[parent], low, low + width, tolerance), counts


def bound_distances(a: Cells, b: Cells) -> Floats:
    """Return a lower bound (n,) on the distance between each pair of cells."""
    on_b = b.centre
    for _ in range(_PROJECTIONS):
        on_a = a.project(on_b)
        on_b = b.project(on_a)
    others = normalize(np.stack([on_b - on_a, cross(a.axes[:, 0], b.axes[:, 0])], axis=1))
    return measure_gaps(a, b, np.concatenate([a.axes, b.axes, others], axis=1))


def measure_gaps(a: Cells, b: Cells, directions: Floats) -> Floats:
    """Return the widest gap (n,) between each pair of boxes along unit `directions` (n, k, 3)."""
    gaps = abs(dot(directions, (b.centre - a.centre)[:, None]))
    for box in (a, b):
        gaps -= dot(abs(directions @ box.axes.swapaxes(1, 2)), box.half[:, None])
    return np.asarray(gaps.max(axis=1, initial=0))


def _restrict(nets: Floats, low: Floats, high: Floats) -> Floats:
    """Return the parts of nets (n, p+1, q+1, 4) between the parameters `low` and `high` (n, 2)."""
    for k in (0, 1):
        if (high[:, k] < 1).any():
            nets = split(nets, high[:, k, None, None], k + 1)[0]
        if low[:, k].any():
            nets = split(nets, (low / high)[:, k, None, None], k + 1)[1]
    return nets


def _fit_boxes(points: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the centres, axes and half widths of boxes around nets (n, p+1, q+1, 3)."""
    along_u = (points[:, -1] - points[:, 0]).mean(axis=1)
    along_v = (points[:, :, -1] - points[:, :, 0]).mean(axis=1)
    is_longer = (norm(along_u) >= norm(along_v))[:, None]
    long, short = np.where(is_longer, along_u, along_v), np.where(is_longer, along_v, along_u)
    # A curve has no width, and its bulge gives the second axis.
    bulge = points.mean(axis=(1, 2)) - points[:, 0, 0]
    second = np.where(short.any(axis=1, keepdims=True), short, bulge)
    # The QR factorisation gives an orthonormal frame even if these vectors are zero or parallel.
    axes = np.linalg.qr(np.stack([long, second], axis=2), "complete")[0].swapaxes(1, 2)
    local = points.reshape(len(points), -1, 3) @ axes.swapaxes(1, 2)
    least, most = local.min(axis=1), local.max(axis=1)
    return ((least + most)[:, None] / 2 @ axes)[:, 0], axes, (most - least) / 2


def _classify(
    nets: Floats, widths: Floats, thickness: Floats, tolerance: float
) -> tuple[Bools, Bools]:
    """Return the masks `curved` and `bent` (n, 2) for nets (n, p+1, q+1, 4)."""
    points, weights = cartesian(nets), nets[..., 3]
    bulges, lengths, uneven = np.empty((3, len(nets), 2))
    for k in (0, 1):
        rows, row_weights = np.moveaxis(points, k + 1, 0), np.moveaxis(weights, k + 1, 0)
        chords = rows[-1] - rows[0]
        lines = rows[0] + np.linspace(0, 1, len(rows))[:, None, None, None] * chords
        bulges[:, k], lengths[:, k] = norm(rows - lines).max(axis=(0, 2)), norm(chords).max(axis=1)
        uneven[:, k] = (row_weights.max(axis=0) / row_weights.min(axis=0)).max(axis=1)
    # A cell whose rows and columns are straight may still be twisted.
    twist = np.where(bulges.max(axis=1) <= tolerance, thickness, 0)[:, None]
    curved = np.maximum(bulges, twist) > tolerance
    # Newton's method finds one minimum, and a piece of degree p may have about p / 2 of them.
    may_wave = widths * (np.array(nets.shape[1:3]) - 1) / 2 > 1
    is_bent = curved & ((np.maximum(bulges, 4 * twist) > _BENT * lengths) | may_wave)
    is_uneven = (uneven > _UNEVEN_WEIGHTS) & (lengths > tolerance)
    return curved, (is_bent | is_uneven) & (widths > _NARROWEST)
