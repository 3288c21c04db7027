"""Divides many curves at once into chords that stay within a fraction of a pixel of them.

Each interval is probed at three parameters. An interval whose probes lie too far from its chord is
divided, and one that is out of view is dropped, so the work does not grow with the zoom.
"""

from collections.abc import Callable

import numpy as np

from renderer.drawing.view import View
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import distance_to_segments
from renderer.support.arrays import Floats, Ints

# The greatest distance from a chord to its curve, in pixels. The fitted curves add their own
# error, and the sum must stay below 0.1.
CHORD_ERROR = 0.025
# The fractions of an interval at which it is probed. With three, an S shape cannot pass as a line.
_PROBES = np.array([0.22, 0.5, 0.78])
# An interval is divided into at most this many parts at once, so that parts out of view are dropped
# before they are divided further.
_MAX_PARTS = 32
# Each round at least halves an interval, and few need more than three rounds. This limit ends the
# division at a jump in a curve.
_MAX_ROUNDS = 12
# The estimated number of parts is raised by this factor, which usually saves a round.
_SPARE_PARTS = 1.1

# Takes the numbers of curves (n,) and a parameter on each (n,), and returns points in view space.
_Evaluator = Callable[[Ints, Floats], Floats]


def sample_curves(
    evaluate: _Evaluator, stops: Floats, counts: Ints, view: View
) -> tuple[Floats, Ints]:
    """Return chords (m, 2, 3) in order along the curves, and the curve (m,) of each.

    The parameter of curve k runs from 0 to `stops[k]`, and starts as `counts[k]` equal intervals.
    """
    curve, index = expand_ragged(counts)
    width = (stops / counts)[curve]
    start = index * width
    found: list[tuple[Floats, Ints, Floats]] = [(np.zeros((0, 2, 3)), curve[:0], start[:0])]
    fractions = np.array([0, 1, *_PROBES])
    for remaining in reversed(range(_MAX_ROUNDS)):
        if not len(curve):
            break
        t = start[:, None] + width[:, None] * fractions
        points = evaluate(np.repeat(curve, len(fractions)), t.ravel()).reshape(*t.shape, 3)
        probes, chord_start, chord_end = points[:, 2:], points[:, :1], points[:, 1:2]
        deviation = distance_to_segments(probes, chord_start, chord_end)[0].max(axis=1)
        is_in_view = view.frustum.clearance(points).max(axis=0) <= 2 * deviation
        allowed = CHORD_ERROR * view.frustum.length_of_pixel(points[..., 2].min(axis=1))
        is_done = is_in_view & ((deviation <= allowed) | (remaining == 0))
        found.append((points[is_done, :2], curve[is_done], start[is_done]))
        needed = np.ceil(_SPARE_PARTS * np.sqrt(deviation / allowed)).clip(2, _MAX_PARTS)
        parts = np.where(is_in_view & ~is_done, needed, 0).astype(int)
        parent, index = expand_ragged(parts)
        curve, width = curve[parent], width[parent] / parts[parent]
        start = start[parent] + index * width
    chords, curve, start = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((start, curve))
    return chords[order], curve[order]
