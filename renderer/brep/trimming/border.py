"""Loops at the border of the unit square: wrapping them round a seam, and closing them along it."""

from itertools import pairwise

import numpy as np

from renderer.brep.trimming.segments import (
    SAMPLES,
    Segments,
    as_batch,
    end_of,
    line,
    sampled,
    shifted,
    signed_area,
    start_of,
    with_points,
)
from renderer.kernel.bezier import cartesian, restrict
from renderer.support.arrays import Bools, Floats

# Points that are this near are one: what is left of a cut's rounding.
SAME = 1e-9
_CORNERS = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)], float)
_BISECTIONS = 50


def wrapped(ring: Segments, periodic: Bools) -> Segments:
    """The segments, cut where they cross a seam and moved by whole periods into the square."""
    for axis in np.flatnonzero(periodic):
        cells = np.floor(sampled(ring)[..., axis])
        index, step = np.nonzero(np.diff(cells))
        level = np.maximum(cells[index, step], cells[index, step + 1])
        low, high, batch = step / SAMPLES, (step + 1) / SAMPLES, as_batch(ring)
        rising = cells[index, step] < level
        for _ in range(_BISECTIONS if len(index) else 0):
            middle = (low + high) / 2
            before = (batch.points(index, middle)[:, axis] < level) == rising
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        parts = []
        for k, segment in enumerate(ring):
            cuts = [0, *(t for t in low[index == k] if 1e-6 < t < 1 - 1e-6), 1]
            parts += [restrict(segment, a, b, 0) for a, b in pairwise(cuts) if b - a > SAME]
        periods = np.floor(sampled(parts)[..., axis].mean(axis=1))
        ring = [
            _snapped(shifted(s, -n * np.eye(2)[axis])) for s, n in zip(parts, periods, strict=True)
        ]
    return ring


def _snapped(segment: Floats) -> Floats:
    points = cartesian(segment)[:, :2]
    return with_points(
        segment, np.where(abs(points - np.round(points)) < 1e-6, np.round(points), points)
    )


def closed_along_border(segments: Segments) -> Segments:
    """The segments that do not run along the border, and the stretches of it that close them.

    Going anticlockwise round the square, the face begins where a path arrives at the border and
    ends where one leaves. If none does, the border is needed just when the rest is holes.
    """
    inner = [segment for segment in segments if not _along_border(segment)]
    events = {0.0: 0, 1.0: 0, 2.0: 0, 3.0: 0}
    points = dict(zip(events, _CORNERS, strict=False))
    for segment in inner:
        for point, change in ((start_of(segment), -1), (end_of(segment), 1)):
            if (place := _place_on_border(point)) is not None:
                place = next((known for known in events if abs(known - place) <= SAME), place)
                events[place] = events.get(place, 0) + change
                points.setdefault(place, point)
    places = sorted(events)
    depth = np.cumsum([events[place] for place in places])
    depth += -depth.min() if depth.any() else not inner or signed_area(sampled(inner)) < 0
    corners = [points[place] for place in [*places, 0.0]]
    return inner + [line(corners[k], corners[k + 1]) for k in np.repeat(range(len(depth)), depth)]


def _along_border(segment: Floats) -> bool:
    points = cartesian(segment)[:, :2, None]
    return bool((abs(points - (0, 1)) <= SAME).all(axis=0).any())


def _place_on_border(point: Floats) -> float | None:
    """From 0 to 4, anticlockwise from the origin."""
    u, v = point.tolist()
    for side, (off, along) in enumerate(((v, u), (1 - u, v), (1 - v, 1 - u), (u, 1 - v))):
        if abs(off) <= SAME:
            return float(side + min(max(along, 0), 1) + SAME / 2) % 4 - SAME / 2
    return None
