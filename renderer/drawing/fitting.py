"""Turns chains of short segments into joined paths of a few lines and cubic Bézier curves.

Chains whose ends meet are joined, and the paths are broken at their corners. Each span is then
fitted by a line or, by least squares with Schneider's reparametrisation, by a cubic. A span that
neither fits is split. All the spans of one round are fitted together.
"""

from typing import NamedTuple

import numpy as np

from renderer.drawing.lines import Lines, follow_partners, mark_changes
from renderer.drawing.page import Paths
from renderer.kernel.graphs import find_near_pairs
from renderer.kernel.ragged import concatenate_ranges, expand_ragged, ragged_starts
from renderer.kernel.vectors import dot, norm, normalize, safe_divide
from renderer.support.arrays import Bools, Floats, Ints

# The greatest distance from a fitted curve to its segments, in pixels.
_FIT_ERROR = 0.05
# Ends within this many pixels of each other are joined. It is twice the mesh's error.
_JOIN_DISTANCE = 0.3
# A path that is shorter than this many pixels would be only a blot, and is dropped.
_SHORTEST_PATH = 0.75
# Points closer together than this many pixels are merged, as the direction between them is noise.
_RESOLUTION = 0.03
# The cosine of the least turn that makes a corner, which is 30°.
_CORNER = 0.866
# Rounds of least squares for each cubic. More of them would save few curves.
_FIT_ROUNDS = 3
# This weight pulls the inner control points toward the chord, which keeps the system regular.
_REGULARISATION = 1e-9


class _Polylines(NamedTuple):
    points: Floats  # (n, 2)
    counts: Ints  # (p,) the number of points in each


def fit_paths(lines: Lines) -> Paths:
    """Return smooth paths through lines on the screen."""
    if not len(lines.ends):
        return Paths.of_segments(np.zeros((0, 2, 2)))
    points, counts = _thin_points(_join_polylines(_collect_polylines(lines)))
    path = np.repeat(np.arange(len(counts)), counts)
    direction = normalize(np.diff(points, axis=0))
    is_break = mark_changes(path) | np.roll(mark_changes(path), -1)
    is_break[1:-1] |= dot(direction[:-1], direction[1:]) < _CORNER
    breaks = np.flatnonzero(is_break)
    is_span = path[breaks[:-1]] == path[breaks[1:]]
    first, curves, is_straight = _fit_spans(points, breaks[:-1][is_span], breaks[1:][is_span])
    return Paths(curves, is_straight, mark_changes(path[first]))


def _collect_polylines(lines: Lines) -> _Polylines:
    """Return the chains as polylines. A chain is broken where it has a gap."""
    start, end = lines.ends[:, 0, :2], lines.ends[:, 1, :2]
    is_first = mark_changes(lines.chain)
    is_first[1:] |= norm(start[1:] - end[:-1]) > _JOIN_DISTANCE
    firsts = np.flatnonzero(is_first)
    points = np.insert(end, firsts, start[firsts], axis=0)
    return _Polylines(points, np.diff(firsts, append=len(end)) + 1)


def _join_polylines(polylines: _Polylines) -> _Polylines:
    """Join ends that meet. Where several do, the straightest continuation is joined first."""
    points, counts = polylines
    first = ragged_starts(counts)
    ends = np.stack([first, first + counts - 1], axis=1).ravel()
    inward = np.stack([np.minimum(2, counts - 1), -np.minimum(2, counts - 1)], axis=1).ravel()
    outward = normalize(points[ends] - points[ends + inward])
    in_space = np.pad(points[ends], ((0, 0), (0, 1)))
    a, b = find_near_pairs(in_space, np.full(len(ends), _JOIN_DISTANCE))
    order = np.argsort(dot(outward[a], outward[b]), kind="stable")
    partner = [-1] * len(ends)
    for one, other in zip(a[order].tolist(), b[order].tolist(), strict=True):
        if partner[one] < 0 and partner[other] < 0 and one ^ 1 != other:
            partner[one], partner[other] = other, one
    piece, is_reversed, chain = follow_partners(np.array(partner))
    owner, step = expand_ragged(counts[piece])
    local = np.where(is_reversed[owner], counts[piece][owner] - 1 - step, step)
    return _Polylines(points[first[piece][owner] + local], np.bincount(chain[owner]))


def _thin_points(polylines: _Polylines) -> _Polylines:
    """Drop the shortest polylines, and the points that nearly repeat the one before."""
    points, counts = polylines
    first = ragged_starts(counts)
    last = first + counts - 1
    steps = norm(np.diff(points, axis=0, prepend=points[:1]))
    steps[first] = 0
    distance = np.cumsum(steps)
    is_kept = mark_changes((distance / _RESOLUTION).astype(int))
    is_kept[first] = is_kept[last] = True
    is_closed = norm(points[first] - points[last]) <= _JOIN_DISTANCE
    points = points.copy()
    points[last[is_closed]] = points[first[is_closed]]
    is_long = distance[last] - distance[first] >= _SHORTEST_PATH
    is_kept &= np.repeat(is_long, counts)
    return _Polylines(points[is_kept], np.add.reduceat(is_kept.astype(int), first)[is_long])


def _fit_spans(points: Floats, first: Ints, last: Ints) -> tuple[Ints, Floats, Bools]:
    """Fit the spans of points from each `first` to its `last`, and split them as needed.

    Return, in order, each curve's first point, its control points (4, 2), and if it is straight.
    """
    found: list[tuple[Ints, Floats, Bools]] = [(first[:0], np.zeros((0, 4, 2)), np.zeros(0, bool))]
    # The middles of the segments are fitted too, so that no curve swings wide between two points.
    dense = np.repeat(points, 2, axis=0)
    dense = (dense[:-1] + dense[1:]) / 2
    while len(first):
        is_straight = _measure_straightness(points, first, last) <= _FIT_ERROR
        chords = points[np.stack([first, first, last, last], axis=1)[is_straight]]
        found.append((first[is_straight], chords, np.ones(len(chords), bool)))
        first, last = first[~is_straight], last[~is_straight]
        if not len(first):
            break
        counts = 2 * (last - first) + 1
        curves, errors, worst = _fit_cubics(dense[concatenate_ranges(2 * first, counts)], counts)
        fits = errors <= _FIT_ERROR
        found.append((first[fits], curves[fits], np.zeros(fits.sum(), bool)))
        # Splitting in the middle third keeps the number of rounds logarithmic.
        margin = np.maximum((last - first) // 3, 1)
        middle = np.clip(first + worst // 2, first + margin, last - margin)[~fits]
        first, last = np.append(first[~fits], middle), np.append(middle, last[~fits])
    starts, curves, is_straight = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(starts)
    return starts[order], curves[order], is_straight[order]


def _measure_straightness(points: Floats, first: Ints, last: Ints) -> Floats:
    """Return the greatest distance (n,) from each span's points to its chord."""
    counts = last - first + 1
    offsets = points[concatenate_ranges(first, counts)] - points[first].repeat(counts, axis=0)
    chord = (points[last] - points[first]).repeat(counts, axis=0)
    along = safe_divide(dot(offsets, chord), dot(chord, chord)).clip(0, 1)
    return np.maximum.reduceat(norm(offsets - along[:, None] * chord), ragged_starts(counts))


def _fit_cubics(points: Floats, counts: Ints) -> tuple[Floats, Floats, Ints]:
    """Fit a cubic to each run of `counts` points, through the run's first and last point.

    Return the control points (n, 4, 2), the greatest errors (n,), and their indices in the runs.
    """
    first = ragged_starts(counts)
    last = first + counts - 1
    # Points are complex numbers here, measured from the start of their run.
    z = points[:, 0] + 1j * points[:, 1]
    origin = z[first]
    z = z - origin.repeat(counts)
    end = z[last]
    distance = np.cumsum(abs(np.diff(z, prepend=0)))
    t = (distance - distance[first].repeat(counts)) / (distance[last] - distance[first]).repeat(
        counts
    )
    for _ in range(_FIT_ROUNDS):
        weight_1, weight_2 = 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t)
        bulge = z - t * end.repeat(counts)
        products = weight_1 * weight_1, weight_1 * weight_2, weight_2 * weight_2
        a, b, c = (np.add.reduceat(product, first) for product in products)
        a, c = a + _REGULARISATION, c + _REGULARISATION
        right_1, right_2 = (np.add.reduceat(w * bulge, first) for w in (weight_1, weight_2))
        inner_1 = end / 3 + (c * right_1 - b * right_2) / (a * c - b * b)
        inner_2 = 2 * end / 3 + (a * right_2 - b * right_1) / (a * c - b * b)
        powers = 3 * inner_1, 3 * (inner_2 - 2 * inner_1), end + 3 * (inner_1 - inner_2)
        linear, square, cube = (power.repeat(counts) for power in powers)
        miss = z - t * (linear + t * (square + t * cube))
        velocity = linear + t * (2 * square + 3 * t * cube)
        t = (t + safe_divide((miss * velocity.conj()).real, abs(velocity) ** 2)).clip(0, 1)
    misses = abs(z - t * (linear + t * (square + t * cube)))
    errors = np.maximum.reduceat(misses, first)
    run, local = expand_ragged(counts)
    worst = np.maximum.reduceat(np.where(misses == errors[run], local, 0), first)
    control = origin[:, None] + np.stack([0 * end, inner_1, inner_2, end], axis=1)
    curves = np.stack([control.real, control.imag], axis=2)
    curves[:, 3] = points[last]
    return curves, errors, worst
