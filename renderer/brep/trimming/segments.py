"""Lists of Bézier segments in the plane."""

from collections.abc import Sequence

import numpy as np

from renderer.kernel.bezier import cartesian, homogeneous
from renderer.kernel.pools import CurvePool
from renderer.support.arrays import Floats

Segments = list[Floats]

# Points to a segment of the polygon that stands for a loop where only its rough shape counts.
SAMPLES = 8


def line(start: Floats, end: Floats) -> Floats:
    return homogeneous(np.array([start, end]))


def start_of(segment: Floats) -> Floats:
    return np.asarray(segment[0, :2] / segment[0, 3])


def end_of(segment: Floats) -> Floats:
    return np.asarray(segment[-1, :2] / segment[-1, 3])


def backwards(segments: Sequence[Floats]) -> Segments:
    return [segment[::-1] for segment in reversed(segments)]


def with_points(segment: Floats, points: Floats) -> Floats:
    """The same weights on other control points (p+1, 2)."""
    return homogeneous(points, segment[:, 3])


def shifted(segment: Floats, shift: Floats) -> Floats:
    return with_points(segment, cartesian(segment)[:, :2] + shift)


def as_batch(segments: Sequence[Floats]) -> CurvePool:
    return CurvePool.of([segment[None] for segment in segments])


def sampled(segments: Sequence[Floats]) -> Floats:
    """(n, SAMPLES + 1, 2): points along each segment, its ends included."""
    index, step = np.divmod(np.arange(len(segments) * (SAMPLES + 1)), SAMPLES + 1)
    return as_batch(segments).points(index, step / SAMPLES)[:, :2].reshape(-1, SAMPLES + 1, 2)


def signed_area(samples: Floats) -> float:
    """Of closed loops, positive if they run anticlockwise."""
    u, v = np.moveaxis(samples - samples[0, 0], 2, 0)
    return float((u[:, :-1] * v[:, 1:] - u[:, 1:] * v[:, :-1]).sum() / 2)
