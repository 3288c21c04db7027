"""Loops at the border of the unit square.

On a closed surface a loop may cross the seam, so it is cut there and wrapped into the square. The
stretches of the border that bound the face are then found by counting, along the border, the paths
that arrive and leave. Afterwards as many segments end at every point as start there.
"""

from itertools import pairwise

import numpy as np

from renderer.brep.trimming.segments import (
    SAMPLES,
    Segments,
    end_of,
    line,
    pool_segments,
    sample_segments,
    shift_segment,
    signed_area,
    start_of,
    with_points,
)
from renderer.kernel.bezier import cartesian, restrict
from renderer.support.arrays import Bools, Floats

# Points within this fraction of the domain are the same point. It allows for rounding in a cut.
SAME = 1e-9
_CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)], float)
# Steps that locate a crossing of the seam to the precision of float64.
_BISECTIONS = 50
# A cut within this fraction of a segment from its end would leave a sliver, and is not made. A
# point within this fraction of the domain from the seam is moved onto the seam.
_SNAP = 1e-6


def wrap_at_seams(ring: Segments, periodic: Bools) -> Segments:
    """Cut segments where they cross a seam, and move them by whole periods into the square."""
    for axis in np.flatnonzero(periodic):
        cells = np.floor(sample_segments(ring)[..., axis])
        index, step = np.nonzero(np.diff(cells))
        level = np.maximum(cells[index, step], cells[index, step + 1])
        low, high, batch = step / SAMPLES, (step + 1) / SAMPLES, pool_segments(ring)
        rising = cells[index, step] < level
        for _ in range(_BISECTIONS):
            if not len(index):
                break
            middle = (low + high) / 2
            before = (batch.points(index, middle)[:, axis] < level) == rising
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        parts = []
        for k, segment in enumerate(ring):
            cuts = [0, *(t for t in low[index == k] if _SNAP < t < 1 - _SNAP), 1]
            parts += [restrict(segment, a, b, 0) for a, b in pairwise(cuts) if b - a > SAME]
        periods = np.floor(sample_segments(parts)[..., axis].mean(axis=1))
        ring = [
            _snap_to_seam(shift_segment(s, -n * np.eye(2)[axis]))
            for s, n in zip(parts, periods, strict=True)
        ]
    return ring


def _snap_to_seam(segment: Floats) -> Floats:
    points = cartesian(segment)[:, :2]
    return with_points(
        segment, np.where(abs(points - np.round(points)) < _SNAP, np.round(points), points)
    )


def close_along_border(segments: Segments) -> Segments:
    """Replace the segments along the border with the stretches of it that close the other segments.

    Going anticlockwise round the square, the face begins where a path arrives at the border and
    ends where one leaves. If no path does either, the border is needed when all loops are holes.
    """
    inner = [segment for segment in segments if not _lies_along_border(segment)]
    events = {0.0: 0, 1.0: 0, 2.0: 0, 3.0: 0}
    points = dict(zip(events, _CORNERS, strict=False))
    for segment in inner:
        for point, change in ((start_of(segment), -1), (end_of(segment), 1)):
            if (position := _locate_on_border(point)) is not None:
                position = next(
                    (known for known in events if abs(known - position) <= SAME), position
                )
                events[position] = events.get(position, 0) + change
                points.setdefault(position, point)
    positions = sorted(events)
    depth = np.cumsum([events[position] for position in positions])
    if depth.any():
        depth -= depth.min()
    elif not inner or signed_area(sample_segments(inner)) < 0:
        depth += 1
    corners = [points[position] for position in [*positions, 0.0]]
    return inner + [line(corners[k], corners[k + 1]) for k in np.repeat(range(len(depth)), depth)]


def _lies_along_border(segment: Floats) -> bool:
    points = cartesian(segment)[:, :2, None]
    return bool((abs(points - (0, 1)) <= SAME).all(axis=0).any())


def _locate_on_border(point: Floats) -> float | None:
    """The distance along the border, anticlockwise from the origin; None for a point off it."""
    u, v = point.tolist()
    for side, (off, along) in enumerate(((v, u), (1 - u, v), (1 - v, 1 - u), (u, 1 - v))):
        if abs(off) <= SAME:
            return float(side + min(max(along, 0), 1) + SAME / 2) % 4 - SAME / 2
    return None
