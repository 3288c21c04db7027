"""Helpers for Bézier segments in the plane, each an array (p+1, 4) of (wu, wv, 0, w)."""

from collections.abc import Sequence

import numpy as np

from renderer.kernel.bezier import cartesian, homogeneous
from renderer.kernel.pools import CurvePool
from renderer.support.arrays import Floats

Segments = list[Floats]

# The number of chords per segment in the polygon that approximates a loop.
SAMPLES = 8


def line(start: Floats, end: Floats) -> Floats:
    return homogeneous(np.array([start, end]))


def start_of(segment: Floats) -> Floats:
    return np.asarray(segment[0, :2] / segment[0, 3])


def end_of(segment: Floats) -> Floats:
    return np.asarray(segment[-1, :2] / segment[-1, 3])


def reverse_segments(segments: Sequence[Floats]) -> Segments:
    return [segment[::-1] for segment in reversed(segments)]


def with_points(segment: Floats, points: Floats) -> Floats:
    """Return a segment with the same weights and other control points (p+1, 2)."""
    return homogeneous(points, segment[:, 3])


def shift_segment(segment: Floats, shift: Floats) -> Floats:
    return with_points(segment, cartesian(segment)[:, :2] + shift)


def pool_segments(segments: Sequence[Floats]) -> CurvePool:
    return CurvePool.of([segment[None] for segment in segments])


def sample_segments(segments: Sequence[Floats]) -> Floats:
    """Return evenly spaced points (n, SAMPLES + 1, 2) on each segment, including its ends."""
    index, step = np.divmod(np.arange(len(segments) * (SAMPLES + 1)), SAMPLES + 1)
    return pool_segments(segments).points(index, step / SAMPLES)[:, :2].reshape(-1, SAMPLES + 1, 2)


def signed_area(samples: Floats) -> float:
    """The area within the samples (n, m, 2) of closed loops, positive if anticlockwise."""
    u, v = np.moveaxis(samples - samples[0, 0], 2, 0)
    return float((u[:, :-1] * v[:, 1:] - u[:, 1:] * v[:, :-1]).sum() / 2)
