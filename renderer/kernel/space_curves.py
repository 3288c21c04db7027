"""Which points lie on which curves in space, and where."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.vectors import batch_slices, dot, norm, safe_divide
from renderer.support.arrays import Floats, Ints

# Chords to each smooth piece of a curve. A piece turns by a half circle at most, as a rule, and
# then strays from a chord by a fifth of the chord's length.
_CHORDS, _STRAY = 4, 0.25
# Gauss-Newton converges quadratically for a point on the curve, from within half a chord.
_NEWTON_STEPS = 5
# A step of this fraction of a curve's parameter range changes the distance only by rounding.
_SETTLED = 1e-13
_HASH = np.array([73_856_093, 19_349_663, 83_492_791])  # Teschner et al.'s spatial hash, 2003
_CELL_CORNERS = np.array(list(np.ndindex(2, 2, 2)))
# Pairs of a point and a curve that are looked at, at about 100 bytes each. Real models have a few
# for each curve; only a tangle, in which every curve passes near every other, has more than this.
MAX_PAIRS = 4_000_000


@dataclass(frozen=True, eq=False)
class SpaceCurves:
    """Curve k runs from `start[k]` to `end[k]` along the curve `source[k]` of `evaluate`."""

    evaluate: Callable[[Ints, Floats], Floats]  # (2, n, 3): points and derivatives
    source: Ints
    start: Floats
    end: Floats
    pieces: Ints  # about how many smooth pieces it has
    # (n, 3): the same points without their derivatives, if that is quicker
    evaluate_points: Callable[[Ints, Floats], Floats] | None = None

    def __len__(self) -> int:
        return len(self.source)

    def take(self, chosen: Ints) -> "SpaceCurves":
        return self.with_ranges(
            self.source[chosen], self.start[chosen], self.end[chosen], self.pieces[chosen]
        )

    def with_ranges(self, source: Ints, start: Floats, end: Floats, pieces: Ints) -> "SpaceCurves":
        """Other stretches of the same source curves."""
        return replace(self, source=source, start=start, end=end, pieces=pieces)

    def parameters(self, curve: Ints, share: Floats) -> Floats:
        return np.asarray((1 - share) * self.start[curve] + share * self.end[curve])

    def at(self, curve: Ints, share: Floats) -> Floats:
        """(n, 3): the points at shares, from 0 to 1, of the curves' parameters."""
        source, t = self.source[curve], self.parameters(curve, share)
        if self.evaluate_points:
            return self.evaluate_points(source, t)
        return np.asarray(self.evaluate(source, t)[0])

    @cached_property
    def _polylines(self) -> tuple[Floats, Ints, Ints]:
        """Points along all the curves; each curve's first one there, and its number of chords."""
        chords = _CHORDS * self.pieces
        curve, place = expand_ragged(chords + 1)
        return self.at(curve, place / chords[curve]), ragged_starts(chords + 1), chords

    @cached_property
    def ends(self) -> Floats:
        """(2, n, 3)."""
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
        return np.add.reduceat(self._chord_lengths, self._polylines[1])

    @cached_property
    def _longest_chords(self) -> Floats:
        return np.maximum.reduceat(self._chord_lengths, self._polylines[1])

    def nearby(self, points: Floats, reach: Floats) -> tuple[Ints, Ints]:
        """Pairs of a point and a curve, among them all that are within the curve's `reach`.

        There are none if the curves are too tangled to search.
        """
        samples, first, _ = self._polylines
        margin = (reach + _STRAY * self._longest_chords)[:, None]
        low, high = np.minimum.reduceat(samples, first), np.maximum.reduceat(samples, first)
        return points_in_boxes(points, low - margin, high + margin, most=MAX_PAIRS)

    def project(self, curve: Ints, points: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """Each point's nearest place on its own curve, as a share, and its distance from it.

        A distance that is beyond `reach` may be too large.
        """
        found = np.empty((2, len(curve)))
        for batch in batch_slices(
            len(curve), _CHORDS * int(self.pieces.mean()) if len(curve) else 1
        ):
            found[:, batch] = self._project(curve[batch], points[batch], reach[batch])
        return found[0], found[1]

    def _project(self, curve: Ints, points: Floats, reach: Floats) -> tuple[Floats, Floats]:
        samples, first, chords = self._polylines
        pair, place = expand_ragged(chords[curve])
        sample = first[curve][pair] + place
        a = samples.take(sample, axis=0)
        chord, offset = samples.take(sample + 1, axis=0) - a, points.take(pair, axis=0) - a
        along = np.clip(safe_divide(dot(offset, chord), dot(chord, chord)), 0, 1)
        gaps = norm(offset - along[:, None] * chord)
        least = np.minimum.reduceat(gaps, ragged_starts(chords[curve]))
        best = np.flatnonzero(~(gaps > least[pair]))
        best = best[np.diff(pair[best], prepend=-1) > 0]
        share, distance = (place + along)[best] / chords[curve], gaps[best]
        near = np.flatnonzero(distance <= reach + _STRAY * self._longest_chords[curve])
        for _ in range(_NEWTON_STEPS):
            if not len(near):
                break
            own = curve[near]
            point, speed = self.evaluate(self.source[own], self.parameters(own, share[near]))
            offset, speed = points[near] - point, speed * (self.end - self.start)[own, None]
            distance[near] = norm(offset)
            step = safe_divide(dot(offset, speed), dot(speed, speed)).clip(
                -1 / chords[own], 1 / chords[own]
            )
            moved = np.clip(share[near] + step, 0, 1)
            going = abs(moved - share[near]) > _SETTLED
            share[near], near = moved, near[going]
        return share, distance


def points_in_boxes(
    points: Floats, low: Floats, high: Floats, *, most: float = np.inf
) -> tuple[Ints, Ints]:
    """Every pair of a point and a box that holds it, by hashing into grids as wide as the boxes.

    If more than `most` pairs share a cell, it gives none.
    """

    def inside(point: Ints, box: Ints) -> tuple[Ints, Ints]:
        for x, least, most in zip(points.T, low.T, high.T, strict=True):
            own = x[point]
            holds = np.flatnonzero((least[box] <= own) & (own <= most[box]))
            point, box = point[holds], box[holds]
        return point, box

    if len(points) * len(low) <= 4096:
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
        cell, place = expand_ragged(counts)
        found.append(inside(order[start[cell] + place], boxes[box[cell]]))
    point, box = np.concatenate(found, axis=1)
    return point, box
