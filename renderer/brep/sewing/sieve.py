"""A broad-phase test that proves that no two open sides overlap, so that sewing can be skipped.

`match_curves` joins two curves only if an end of one lies in the interior of the other, or if a
probe point near the middle of one lies on the other. By the convex hull property, a Bézier segment
with positive weights stays inside the boxes around the control points of its parts. If no such box
contains an end or a probe point of another segment, there is nothing to join. The test is
conservative: it never rules out a match that `match_curves` would find.
"""

import numpy as np

from renderer.brep.sewing.coedges import tolerance_scale
from renderer.kernel.bezier import bernstein, cartesian, elevate, subdivision_matrix
from renderer.kernel.curve_matching import LENGTH_FRACTION, PROBES
from renderer.kernel.pools import PiecePool
from renderer.kernel.space_curves import MAX_PAIRS, points_in_boxes
from renderer.kernel.vectors import batch_slices, norm
from renderer.support.arrays import Floats

# The number of parts that each segment is cut into. Their boxes are then tight enough to tell the
# opening of the teapot from its lid, which is 7% narrower.
_PARTS = 16


def are_apart(segments: PiecePool, relative_tolerance: float, least_limit: float) -> bool:
    """Return True if sewing these segments would join nothing, and False if it might join some.

    `least_limit` is the smallest distance to which the caller limits the gap between two segments.
    """
    degree = max(control.shape[1] for control in segments.controls) - 1
    control = np.concatenate([elevate(each, degree, 1) for each in segments.controls])
    if control[..., 3].min() <= 0:
        return False
    count, hull = len(control), cartesian(control)
    ends = np.stack([hull[:, 0], hull[:, -1]])
    middles = cartesian(bernstein(degree, PROBES[1]) @ control)
    tolerance = relative_tolerance * tolerance_scale(ends.reshape(-1, 3))
    points = np.concatenate([*ends, middles])
    point, segment = points_in_boxes(
        points, hull.min(axis=1) - tolerance, hull.max(axis=1) + tolerance, most=MAX_PAIRS
    )
    if not len(point):  # every box contains its segment's ends, so `MAX_PAIRS` was exceeded
        return False
    # Sewing never cuts a segment this close to one of its ends.
    at_end = min(tolerance, least_limit, LENGTH_FRACTION * norm(ends[1] - ends[0]).min())
    away_from_ends = (norm(ends[:, segment] - points[point]) > at_end).all(axis=0)
    # An end matters away from the ends of a segment, and a middle on any segment but its own.
    doubtful = np.where(point < 2 * count, away_from_ends, point - 2 * count != segment)
    point, segment = point[doubtful], segment[doubtful]
    return not any(
        _any_near_parts(control[segment[batch]], points[point[batch]], tolerance)
        for batch in batch_slices(len(point), _PARTS * control[0].size)
    )


def _any_near_parts(control: Floats, points: Floats, tolerance: float) -> bool:
    """Return whether any point (n, 3) is near the box of a part of its segment (n, p+1, 4)."""
    size = control.shape[1]
    cut = subdivision_matrix(size - 1, _PARTS).swapaxes(0, 1).reshape(-1, size)
    parts = (cut @ control.T).reshape(4, size, _PARTS, -1)
    offsets = parts[:3] / parts[3] - points.T[:, None, None]
    inside = (offsets.min(axis=1) <= tolerance) & (offsets.max(axis=1) >= -tolerance)
    return bool(inside.all(axis=0).any())
