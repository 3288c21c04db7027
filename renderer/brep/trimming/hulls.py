"""Proofs about loops from the convex hulls of their Bézier pieces.

A Bézier piece with positive weights lies within the convex hull of its control points. Loops are
therefore simple and disjoint if every piece is monotone along its chord, a line through each joint
separates the two pieces there, and a separating axis exists for every other pair of pieces. The
polygon of the chords then has the same orientation and nesting as the loops themselves.

Points are complex numbers u + iv. Multiplying by the conjugate of a unit direction gives the
coordinate along that direction as the real part, and the coordinate across it as the imaginary.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from renderer.brep.trimming.crossings import sweep_intervals
from renderer.brep.trimming.table import LoopTable
from renderer.kernel.bezier import elevate, subdivision_matrix
from renderer.kernel.ragged import expand_ragged, next_in_cycle
from renderer.kernel.vectors import batch_slices
from renderer.support.arrays import Bools, Floats, Ints

Points = NDArray[np.complex128]

# The least distance between hulls, as a fraction of the domain. It is ten times the distance at
# which loops count as touching, so that the general method would join nothing.
CLEARANCE = 2e-5


class Hulls:
    """The K pieces that result from cutting every segment of a table into equal parts."""

    def __init__(self, table: LoopTable, loop_face: Ints, parts: int) -> None:
        self.points = _subdivide(table, parts)  # (p+1, K)
        self._loop_face = loop_face
        self._loop = table.segment_loop.repeat(parts)
        self._face = loop_face[self._loop]
        self._first_piece = parts * table.first_segment
        self._next = next_in_cycle(parts * table.loop_sizes)
        chord = self.points[-1] - self.points[0]
        self._to_chord = chord.conj() / abs(chord)
        self._low, self._high = _find_boxes(self.points)

    def measure_areas(self) -> Floats:
        """(L,) the signed area of each loop's chords, positive if it runs anticlockwise."""
        doubled = (self.points[0].conj() * self.points[-1]).imag
        return np.asarray(np.add.reduceat(doubled, self._first_piece) / 2)

    def measure_margins(self) -> Floats:
        """(L,) how far each loop's hulls stay inside the border of the unit square."""
        margin = np.minimum(self._low, 1 - self._high).min(axis=0)
        return np.asarray(np.minimum.reduceat(margin, self._first_piece))

    def prove_simple(self) -> Bools:
        """(L,) true for all the loops of a face only if none meets itself or another."""
        points, to_chord, following = self.points, self._to_chord, self._next
        proven = ((points[1:] - points[:-1]) * to_chord).real.min(axis=0) >= 0
        to_bisector = (to_chord + to_chord[following]) / 2
        behind = ((points[-1] - points[:-1]) * to_bisector).real
        ahead = ((points[1:, following] - points[-1]) * to_bisector).real
        proven &= np.minimum(behind, ahead).min(axis=0) > CLEARANCE

        # Each face is moved along u by its own offset, so that one sweep serves all the faces.
        low, high = self._low, self._high + CLEARANCE
        left, right = (np.fmin(np.fmax(u, 0), 1) + 2 * self._face for u in (low[0], high[0]))
        for a, b in sweep_intervals(left, right):
            near = (low[1, a] <= high[1, b]) & (low[1, b] <= high[1, a])
            near &= (following[a] != b) & (following[b] != a)
            if near.any():
                a, b = a[near], b[near]
                proven[a[~(self._separates(a, b) | self._separates(b, a))]] = False
        return np.asarray(np.logical_and.reduceat(proven, self._first_piece))

    def _separates(self, a: Ints, b: Ints) -> Bools:
        """Whether pieces `a` and `b` lie apart along the chord of `a`, or across that chord."""
        low_a, high_a = _find_boxes(self.points[:, a] * self._to_chord[a])
        low_b, high_b = _find_boxes(self.points[:, b] * self._to_chord[a])
        return np.asarray(np.maximum(low_a - high_b, low_b - high_a).max(axis=0) > CLEARANCE)

    def count_windings(self, signs: Floats) -> Floats:
        """(L,) how often the other loops of its face wind round the start of each loop.

        Each of those loops counts with its factor in `signs` (L,).
        """
        first = self._face.searchsorted(self._loop_face)
        counts = self._face.searchsorted(self._loop_face, "right") - first
        starts, windings = self.points[0], np.zeros(len(counts))
        for batch in batch_slices(len(counts), int(counts.max())):
            local_loop, local_piece = expand_ragged(counts[batch])
            loop = local_loop + batch.start
            piece, origin = first[loop] + local_piece, starts[self._first_piece[loop]]
            angles = np.angle(
                (starts[self._next[piece]] - origin) * (starts[piece] - origin).conj()
            )
            other = self._loop[piece]
            windings[batch] = np.bincount(local_loop, angles * signs[other] * (other != loop))
        return np.rint(windings / (2 * np.pi))


def _find_boxes(points: Points) -> tuple[Floats, Floats]:
    """The lowest and the highest coordinates (2, K) of pieces (p+1, K)."""
    coordinates = np.array([points.real, points.imag])
    return coordinates.min(axis=1), coordinates.max(axis=1)


def _subdivide(table: LoopTable, parts: int) -> Points:
    """(p+1, K): the control points of the parts of all segments, raised to one degree."""
    sizes = set(table.segment_sizes.tolist())
    largest = max(sizes)
    control = np.empty((largest, len(table.segment_sizes), parts, 4))
    for size in sizes:
        chosen = (table.segment_sizes == size).nonzero()[0]
        segments = table.control[table.first_point[chosen] + np.arange(size)[:, None]]
        pieces = _subdivision_matrix(size, largest, parts) @ segments.reshape(size, -1)
        control[:, chosen] = pieces.reshape(parts, largest, -1, 4).transpose(1, 2, 0, 3)
    weights = control[..., 3]
    points = control[..., 0] / weights + 1j * (control[..., 1] / weights)
    return np.asarray(points.reshape(largest, -1))


@cache
def _subdivision_matrix(size: int, new_size: int, parts: int) -> Floats:
    """(parts · new_size, size): degree elevation, followed by subdivision."""
    elevation = elevate(np.eye(size), new_size - 1, 0)
    return np.asarray(subdivision_matrix(new_size - 1, parts) @ elevation).reshape(-1, size)
