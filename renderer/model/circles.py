"""Fits circles to points, to tell whether an edge is a line or an arc."""

from typing import NamedTuple

import numpy as np

from renderer.kernel.vectors import safe_divide
from renderer.support.arrays import Bools, Floats

# A curve is straight if it is within this fraction of its length from a line. Files round to about
# six digits.
_STRAIGHT = 1e-6


class Circles(NamedTuple):
    """The least-squares circles of n sets of points."""

    straight: Bools  # (n,) the points lie on a line, so the circle is meaningless
    centre: Floats  # (n, 3)
    radius: Floats  # (n,)
    error: Floats  # (n,) the largest relative distance from the circle; infinite if straight


def fit_circles(points: Floats) -> Circles:
    """Fit a circle to each set of points (n, k, 3).

    This is Kåsa's least-squares fit, in the plane of each set's two principal axes.
    """
    mean = points.mean(axis=1, keepdims=True)
    axes = np.linalg.svd(points - mean, full_matrices=False)[2]
    local = (points - mean) @ axes.transpose(0, 2, 1)
    flat, size = local[..., :2], np.ptp(local[..., 0], axis=1)
    straight = abs(local[..., 1]).max(axis=1, initial=0) <= _STRAIGHT * size
    # Along principal axes the normal equations are diagonal.
    squares = (flat**2).sum(axis=2, keepdims=True)
    centre = safe_divide((flat * squares).sum(axis=1), 2 * (flat**2).sum(axis=1))
    distances = np.linalg.norm(flat - centre[:, None], axis=2)
    radius = distances.mean(axis=1)
    error = np.hypot(distances - radius[:, None], local[..., 2]).max(axis=1, initial=0)
    # Any shallow curve is close to some large circle, so the error is taken relative to the radius
    # or to four times the sagitta, whichever is smaller.
    scale = np.minimum(radius, 4 * np.ptp(local[..., 1], axis=1))
    centres = mean[:, 0] + (centre[:, None] @ axes[:, :2])[:, 0]
    relative_error = np.where(straight, np.inf, safe_divide(error, scale))
    return Circles(straight, centres, radius, relative_error)
