"""Tight boxes around curves and patches, by branch and bound on the convex hull property.

A patch's corners lie on it, so they bound each side of the box from within. Its control points
bound that side from without. Pieces whose control points reach beyond the best corner so far are
subdivided, and the others are dropped, until the two bounds agree.
"""

from collections.abc import Sequence

import numpy as np

from renderer.kernel.bezier import subdivision_matrix
from renderer.kernel.vectors import ROUNDING, batch_slices
from renderer.kernel.weights import split_to_positive_weights
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import warn

# The box is accurate to this fraction of its size, which leaves a margin above rounding.
TOLERANCE = 1e-11
# A piece is cut into this many parts in each round, which brings its hull 64 times closer.
PARTS = 8
# Six rounds reach the tolerance, and weights that differ by 1e14 take 16 more to even out.
MAX_ROUNDS = 24
# If an extreme is reached along a whole curve, no piece on that curve is ever ruled out. Any such
# piece gives the answer, so each side of the box keeps only this many of the furthest pieces.
MAX_CANDIDATES = 256


def tight_bounds(controls: Sequence[Floats]) -> Floats:
    """Return the box (2, 3) around batches of patches (n, p+1, q+1, 4). A curve has q = 0."""
    best = np.full(6, -np.inf)  # the largest −x, −y, −z, x, y, z that the geometry reaches
    for control in controls:
        for batch in batch_slices(len(control), control[0].size):
            _raise_best(split_to_positive_weights(control[batch])[0], best)
    return np.stack([-best[:3], best[3:]]) + 0.0 if len(controls) else np.zeros((2, 3))


def _raise_best(control: Floats, best: Floats) -> None:
    """Raise `best` (6,), in place, to the furthest that the patches (n, p+1, q+1, 4) reach."""
    pieces, side, tolerance = _find_candidates(control, best)
    for round_number in range(MAX_ROUNDS):
        if not len(side):
            return
        for axis in (0, 1):
            pieces, side = _cut_where_bulging(pieces, side, axis, best, tolerance / 2)
        values = pieces[:, :, 0] / pieces[:, :, 1]
        np.maximum.at(best, side, _take_ends(_take_ends(values, 0), 1).max(axis=(0, 1)))
        excess = values.max(axis=(0, 1)) - best[side]
        alive = np.flatnonzero(excess > tolerance)
        if round_number and len(alive) > MAX_CANDIDATES:
            alive = alive[np.lexsort((-excess[alive], side[alive]))]
            rank = np.arange(len(alive)) - np.searchsorted(side[alive], side[alive])
            alive = alive[rank < MAX_CANDIDATES]
        pieces, side = pieces[..., alive], side[alive]
    if len(side):
        warn([f"the bounds may be too small by up to {excess.max():.0e}"], "")


def _find_candidates(control: Floats, best: Floats) -> tuple[Floats, Ints, float]:
    """Raise `best` to the patches' corners, and find the patches that may reach further.

    Each pair of such a patch and a side of the box is a scalar problem. Return their numerators
    and weights (p+1, q+1, 2, m), their sides (m,) as indices into `best`, and the tolerance.
    """
    planar = np.ascontiguousarray(control.transpose(1, 2, 3, 0))
    points = planar[:, :, :3] / planar[:, :, 3:]
    corners = _take_ends(_take_ends(points, 0), 1)
    reached = [-corners.min(axis=(0, 1, 3)), corners.max(axis=(0, 1, 3))]
    np.maximum(best, np.concatenate(reached), out=best)
    hull = np.concatenate([-points.min(axis=(0, 1)), points.max(axis=(0, 1))])
    reach = np.maximum(best, hull.max(axis=1))
    tolerance = TOLERANCE * (reach[:3] + reach[3:]).max() + ROUNDING / 8 * np.abs(reach).max()
    side: Ints
    side, patch = np.nonzero(hull > best[:, None] + tolerance)
    height = planar[:, :, side % 3, patch] * np.where(side < 3, -1, 1)
    return np.stack([height, planar[:, :, 3, patch]], axis=2), side, tolerance


def _take_ends(array: Floats, axis: int) -> Floats:
    """Return the first and last rows along axis 0 or 1."""
    step = max(1, array.shape[axis] - 1)
    return array[:, ::step] if axis else array[::step]


def _cut_where_bulging(
    pieces: Floats, side: Ints, axis: int, best: Floats, tolerance: float
) -> tuple[Floats, Ints]:
    """Cut along `axis` the pieces with a row of control points that peaks between its ends."""
    values = pieces[:, :, 0] / pieces[:, :, 1]
    threshold = np.maximum(_take_ends(values, axis).max(axis=axis), best[side]) + tolerance
    bulging = (values.max(axis=axis) > threshold).any(axis=0)
    if not bulging.any():
        return pieces, side
    rows = pieces[..., bulging].swapaxes(0, axis)
    cut = subdivision_matrix(len(rows) - 1, PARTS) @ rows.reshape(len(rows), -1)
    cut = cut.reshape(PARTS, *rows.shape).transpose(1, 2, 3, 0, 4).reshape(*rows.shape[:3], -1)
    return (
        np.concatenate([pieces[..., ~bulging], cut.swapaxes(0, axis)], axis=3),
        np.concatenate([side[~bulging], *[side[bulging]] * PARTS]),
    )


def hull_boxes(control: Floats) -> Floats:
    """Return a box (n, 2, 3) around each patch's control points. The box need not be tight."""
    boxes = np.empty((len(control), 2, 3))
    boxes[:, 0], boxes[:, 1] = np.inf, -np.inf
    for batch in batch_slices(len(control), control[0].size):
        parts, source, _ = split_to_positive_weights(control[batch])
        planar = np.ascontiguousarray(parts.reshape(len(parts), -1, 4).transpose(1, 2, 0))
        points = planar[:, :3] / planar[:, 3:]
        for axis in range(3):
            np.minimum.at(boxes[batch, 0, axis], source, points[:, axis].min(axis=0))
            np.maximum.at(boxes[batch, 1, axis], source, points[:, axis].max(axis=0))
    return boxes
