"""Divides curves into chords that stay within a pixel error.

Segments are culled and halved like the pieces of a patch, and use the error bound of `flatness`.
"""

import numpy as np

from renderer.kernel.bezier import bernstein, cartesian, split_in_half
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.weights import MAX_HALVINGS, has_uneven_weights
from renderer.support.arrays import Floats, Ints
from renderer.tessellation.patch_mesh import in_frame
from renderer.tessellation.screen.flatness import choose_levels, second_derivative_bounds
from renderer.tessellation.screen.frustum import Frustum

# A segment that needs more chords than this is halved, which tightens its bound and culls more.
_MAX_CHORDS = 64


def tessellate_segments(
    control: Floats, frustum: Frustum, pixel_error: float
) -> tuple[Floats, Ints]:
    """Return the chords (m, 2, 3) of Bézier segments (n, p+1, 4), and each chord's segment.

    The chords are in view space, in order along the segments.
    """
    control = in_frame(control, frustum.eye, frustum.axes)
    segment, counts = np.arange(len(control)), np.zeros(len(control), np.int64)
    for _ in range(MAX_HALVINGS):
        # A count of 0 marks a segment that is still to be judged or halved, and -1 one that is out
        # of view.
        judged = np.flatnonzero(counts == 0)
        judged = judged[~has_uneven_weights(control[judged], 1)]
        counts[judged] = _chord_counts(control[judged], frustum, pixel_error)
        if counts.all():
            break
        copies = np.where(counts == 0, 2, counts > 0)
        parent, _ = expand_ragged(copies)
        parts = np.stack(split_in_half(control[counts == 0], 1), axis=1)
        control, segment, counts = control[parent], segment[parent], counts[parent]
        control[counts == 0] = parts.reshape(-1, *control.shape[1:])
    piece, local_index = expand_ragged(np.maximum(counts, 0))
    t = (local_index[:, None] + [0, 1]) / counts[piece, None]
    return cartesian(bernstein(control.shape[1] - 1, t) @ control[piece]), segment[piece]


def _chord_counts(control: Floats, frustum: Frustum, pixel_error: float) -> Ints:
    """Return each segment's number of chords: 0 if it must be halved, and -1 if it is culled."""
    points = cartesian(control)
    low, high = points.min(axis=1), points.max(axis=1)
    error = pixel_error * frustum.length_of_pixel(low[:, 2])
    counts = choose_levels(second_derivative_bounds(control[:, :, None]), error)[:, 0]
    counts[(counts > _MAX_CHORDS) | frustum.too_large(low, high)] = 0
    counts[frustum.misses(points)] = -1
    return counts
