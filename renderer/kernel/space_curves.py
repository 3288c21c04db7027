"""Find which points lie on which curves in space, and at which parameters.

Each curve is approximated by a coarse polyline. A spatial hash of the polylines' boxes gives the
candidate pairs, the nearest chord gives a first guess, and Gauss-Newton iteration refines the guess
on the exact curve. A position on a curve is a fraction, from 0 to 1, of its parameter range.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.vectors import batch_slices, distance_to_segments, dot, norm, safe_divide
from renderer.support.arrays import Floats, Ints

# The number of chords per smooth piece of a curve. A piece rarely spans more than a half circle.
_CHORDS = 4
# A bound on a curve's distance from a chord, as a fraction of the chord's length. A half circle
# deviates by up to about a fifth.
_CHORD_DEVIATION = 0.25
# Gauss-Newton converges quadratically for a point on the curve, from within half a chord.
_NEWTON_STEPS = 5
# A step of this fraction of a curve's parameter range changes the distance only by rounding.
_SETTLED = 1e-13
_HASH = np.array([73_856_093, 19_349_663, 83_492_791])  # Teschner et al.'s spatial hash, 2003
_CELL_CORNERS = np.array(list(np.ndindex(2, 2, 2)))
# Up to this many point-box pairs are tested directly, without a grid. The value is empirical.
_MAX_DIRECT_PAIRS = 4096
# The most point-curve pairs that are examined, at about 100 bytes each. Real models have a few per
# curve. The limit is reached only if nearly every curve passes close to every other curve.
MAX_PAIRS = 4_000_000


class _Polylines(NamedTuple):
    points: Floats  # (m, 3) the vertices of all the polylines, end to end
    first: Ints  # (n,) each curve's first vertex
    chords: Ints  # (n,) each curve's number of chords


@dataclass(frozen=True, eq=False)
class SpaceCurves:
    """Curve k runs from `start[k]` to `end[k]` along the curve `source[k]` of `evaluate`."""

    evaluate: Callable[[Ints, Floats], Floats]  # (2, n, 3): points and derivatives
    source: Ints
    start: Floats
    end: Floats
    pieces: Ints  # the approximate number of smooth pieces in each curve
    # (n, 3): the same points without their derivatives, if that is quicker
    evaluate_points: Callable[[Ints, Floats], Floats] | None = None

    def __len__(self) -> int:
        return len(self.source)

    def take(self, chosen: Ints) -> "SpaceCurves":
        return self.with_ranges(
            self.source[chosen], self.start[chosen], self.end[chosen], self.pieces[chosen]
        )

    def with_ranges(self, source: Ints, start: Floats, end: Floats, pieces: Ints) -> "SpaceCurves":
        """Return other parameter ranges of the same source curves."""
        return replace(self, source=source, start=start, end=end, pieces=pieces)

    def parameters(self, curve: Ints, fraction: Floats) -> Floats:
        """Convert fractions (n,) of the curves' ranges to parameters of their source curves."""
        return np.asarray((1 - fraction) * self.start[curve] + fraction * self.end[curve])

    def at(self, curve: Ints, fraction: Floats) -> Floats:
        """Return the points (n, 3) at fractions (n,) of the curves' parameter ranges."""
        source, t = self.source[curve], self.parameters(curve, fraction)
        if self.evaluate_points:
            return self.evaluate_points(source, t)
        return np.asarray(self.evaluate(source, t)[0])

    @cached_property
    def _polylines(self) -> _Polylines:
        """A coarse polyline along each curve."""
        chords = _CHORDS * self.pieces
        curve, local = expand_ragged(chords + 1)
        return _Polylines(self.at(curve, local / chords[curve]), ragged_starts(chords + 1), chords)

    @cached_property
    def ends(self) -> Floats:
        """The start points and the end points, as (2, n, 3)."""
        points, first, chords = self._polylines
        return np.stack([points[first], points[first + chords]])

    @cached_property
    def _chord_lengths(self) -> Floats:
        points, first, chords = self._polylines
        lengths = np.append(norm(np.diff(points, axis=0)), 0)
        lengths[first + chords] = 0
        return lengths

    @cached_property
    def lengths(self) -> Floats:
        return np.add.reduceat(self._chord_lengths, self._polylines.first)

    @cached_property
    def _longest_chords(self) -> Floats:
        return np.maximum.reduceat(self._chord_lengths, self._polylines.first)

    def nearby(self, points: Floats, reach: Floats) -> tuple[Ints, Ints]:
        """Return candidate pairs of a point and a curve, as two arrays of indices.

        They include every pair of `points` (m, 3) and curves that lie within the curve's `reach`
        (n,). If the search would examine more than `MAX_PAIRS` pairs, none are returned.
        """
        samples, first, _ = self._polylines
        margin = (reach + _CHORD_DEVIATION * self._longest_chords)[:, None]
        low, high = np.minimum.reduceat(samples, first), np.maximum.reduceat(samples, first)
        return points_in_boxes(points, low - margin, high + margin, most=MAX_PAIRS)

    def project(self, curve: Ints, points: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """Project `points[k]` onto curve `curve[k]`, and return the fractions and the distances.

        A distance greater than `reach[k]` may be overestimated.
        """
        found = np.empty((2, len(curve)))
        for batch in batch_slices(
            len(curve), _CHORDS * int(self.pieces.mean()) if len(curve) else 1
        ):
            found[:, batch] = self._project(curve[batch], points[batch], reach[batch])
        return found[0], found[1]

    def _project(self, curve: Ints, points: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """Project one batch: start on the polylines, and refine the near points by Gauss-Newton."""
        fraction, distance = self._project_onto_polylines(curve, points)
        chords = self._polylines.chords
        near = np.flatnonzero(distance <= reach + _CHORD_DEVIATION * self._longest_chords[curve])
        for _ in range(_NEWTON_STEPS):
            if not len(near):
                break
            own = curve[near]
            point, velocity = self.evaluate(self.source[own], self.parameters(own, fraction[near]))
            offset, velocity = points[near] - point, velocity * (self.end - self.start)[own, None]
            distance[near] = norm(offset)
            step = safe_divide(dot(offset, velocity), dot(velocity, velocity)).clip(
                -1 / chords[own], 1 / chords[own]
            )
            moved = np.clip(fraction[near] + step, 0, 1)
            moving = abs(moved - fraction[near]) > _SETTLED
            fraction[near], near = moved, near[moving]
        return fraction, distance

    def _project_onto_polylines(self, curve: Ints, points: Floats) -> tuple[Floats, Floats]:
        """Return the fraction and the distance of the nearest point on each curve's polyline."""
        samples, first, chords = self._polylines
        position, distance = project_onto_polylines(points, samples, first[curve], chords[curve])
        return position / chords[curve], distance


def project_onto_polylines(
    points: Floats, nodes: Floats, first: Ints, chords: Ints
) -> tuple[Floats, Floats]:
    """Find the nearest point to `points[k]` on the `chords[k]` chords after node `first[k]`.

    `points` is (n, 3) and `nodes` is (m, 3). Return the position (n,), counted in chords from the
    first node, and the distance (n,).
    """
    found = np.empty((2, len(points)))
    for batch in batch_slices(len(points), int(chords.mean()) if len(points) else 1):
        pair, local = expand_ragged(chords[batch])
        node = first[batch][pair] + local
        start, end = nodes.take(node, axis=0), nodes.take(node + 1, axis=0)
        gaps, along = distance_to_segments(points[batch].take(pair, axis=0), start, end)
        least = np.minimum.reduceat(gaps, ragged_starts(chords[batch]))
        best = np.flatnonzero(~(gaps > least[pair]))
        best = best[np.diff(pair[best], prepend=-1) > 0]
        found[:, batch] = (local + along)[best], gaps[best]
    return found[0], found[1]


def points_in_boxes(
    points: Floats, low: Floats, high: Floats, *, most: float = np.inf
) -> tuple[Ints, Ints]:
    """Return the indices of every pair of a point and a box that contains it.

    `points` is (m, 3), and the corners `low` and `high` are (n, 3). Boxes are grouped by size, and
    each group is hashed into a grid whose cells are as wide as its boxes. If more than `most` pairs
    fall into common cells, no pairs are returned.
    """

    def inside(point: Ints, box: Ints) -> tuple[Ints, Ints]:
        for x, lower, upper in zip(points.T, low.T, high.T, strict=True):
            own = x[point]
            holds = np.flatnonzero((lower[box] <= own) & (own <= upper[box]))
            point, box = point[holds], box[holds]
        return point, box

    if len(points) * len(low) <= _MAX_DIRECT_PAIRS:
        return inside(*np.indices((len(points), len(low))).reshape(2, -1))
    finest = 1e-12 * np.abs(points).max() + 1e-300  # so that cells can be numbered
    octave = np.ceil(np.log2(np.maximum((high - low).max(axis=1), finest)))
    found = []
    for width in 2.0 ** np.unique(octave):
        boxes = np.flatnonzero(2.0**octave == width)
        keys = np.floor(points / width).astype(np.int64) @ _HASH
        order = np.argsort(keys)
        keys = keys[order]
        cells = np.floor(low[boxes] / width).astype(np.int64)[:, None] + _CELL_CORNERS
        box, corner = np.nonzero((cells * width <= high[boxes, None]).all(axis=2))
        wanted = cells[box, corner] @ _HASH
        start = np.searchsorted(keys, wanted)
        counts = np.searchsorted(keys, wanted, "right") - start
        if (most := most - counts.sum()) < 0:
            return start[:0], start[:0]
        cell, local = expand_ragged(counts)
        found.append(inside(order[start[cell] + local], boxes[box[cell]]))
    point, box = np.concatenate(found, axis=1)
    return point, box
