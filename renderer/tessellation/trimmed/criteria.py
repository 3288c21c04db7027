"""What a triangle must meet, and where to cut one that does not."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from renderer.kernel.vectors import dot, norm
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.bisection import starting_at
from renderer.tessellation.budget import check_triangle_count
from renderer.tessellation.trimmed.deviation import corner_normals, measure, side_lengths_and_areas
from renderer.tessellation.trimmed.edges import distance_to_chords
from renderer.tessellation.trimmed.slivers import FACING
from renderer.tessellation.trimmed.vertices import Vertices

# Samples must be within this share of what is allowed; the rest covers what they miss.
ACCEPTED = 0.96
# Where an edge lies off its surface, the gap counts toward the error; but this share is left.
_BESIDE_GAP = 0.1
# An arc that turns through `MAX_TURN` lies 0.13 chords from its chord. This is twice that.
_MOST_BULGE = 0.27
# No vertex is added for the shape of a triangle smaller than this share of its face, or than this
# many times the gap at its corners.
_TINY, _GAPS = 1e-4, 8
# Cosines between the normals at two corners: the surface bends sharply, or folds back on itself.
_SHARP, _FOLDED = 0.2, -0.99
# A face is left as it is once its turned triangles have multiplied by this.
_TURNED_GROWTH = 8
# The rounds in which the worst side is cut rather than the longest; and those that mend shapes.
_GREEDY_ROUNDS, SHAPE_ROUNDS = 24, 10


class Goal(NamedTuple):
    # From the faces and corners (n, 2 or 3, 3) of chords or triangles, and how far each is from
    # what it stands for, to how far it may be.
    allowed: Callable[[Ints, Floats, Floats], Floats]
    resolution: Floats  # by face: points nearer than this are one
    request: str  # what was asked for, and what to do if that is too much
    remedy: str

    def check_size(self, triangles: float) -> None:
        check_triangle_count(triangles, self.request, self.remedy)


class Cuts(NamedTuple):
    sides: Ints  # (k, 2) vertices
    shares: Floats  # how far along each


_NO_FAILURES = np.empty(0, bool), Cuts(np.empty((0, 2), int), np.empty(0))


class Criteria:
    """It remembers the triangles that have passed, so none is measured twice."""

    def __init__(self, vertices: Vertices, goal: Goal) -> None:
        self._vertices, self._goal = vertices, goal
        self.doubtful = np.zeros(vertices.brep.face_count, bool)  # it has had a turned triangle
        self._most_turned = np.full(len(self.doubtful), np.inf)
        self._passed: Ints = np.array([np.iinfo(np.uint64).max], np.uint64)  # sorted hashes

    def cuts(self, triangles: Ints, cosines: Floats, attempt: int) -> Cuts:
        """A side of each of these triangles that is too far from its surface, or misshapen.

        `cosines` holds the `facing` of each.
        """
        vertices, hashes = self._vertices, _hashes(triangles)
        new = self._passed[np.searchsorted(self._passed, hashes)] != hashes
        triangles, hashes, cosines = triangles.compress(new, axis=0), hashes[new], cosines[new]
        corners, face = vertices.positions(triangles), vertices.face[triangles[:, 0]]
        lengths, areas = side_lengths_and_areas(vertices, triangles)
        resolution = self._goal.resolution[face]
        longest, real = lengths.max(axis=0), lengths.min(axis=0) > resolution
        turned = real & ((2 * areas <= resolution * longest) | (cosines < FACING))
        self.doubtful[face[turned]] = True

        limited = np.isfinite(self._goal.allowed(face, corners, _MOST_BULGE * longest))
        curved = np.flatnonzero(real & limited & ~vertices.charts.flat[face])
        far, for_distance = self._too_far(triangles.take(curved, axis=0), cosines[curved], attempt)
        turned[curved[far]] = False
        worth, for_shape = self._misshapen(triangles[turned], attempt)
        passed = np.delete(hashes, np.append(curved[far], np.flatnonzero(turned)[worth]))
        self._passed = np.sort(np.append(self._passed, np.sort(passed)), kind="stable")
        sides = np.concatenate([for_distance.sides, for_shape.sides])
        return Cuts(sides, np.append(for_distance.shares, for_shape.shares))

    def _too_far(self, triangles: Ints, cosines: Floats, attempt: int) -> tuple[Bools, Cuts]:
        if not len(triangles):
            return _NO_FAILURES
        vertices, face = self._vertices, self._vertices.face[triangles[:, 0]]
        distance, blame = measure(vertices, triangles, cosines)
        allowed = ACCEPTED * self._goal.allowed(face, vertices.positions(triangles), distance)
        widest = np.zeros(len(self.doubtful))
        np.maximum.at(widest, vertices.face, vertices.gap)
        room = np.maximum(allowed, widest[face]) - vertices.gap.take(triangles.T).max(axis=0)
        far = distance > np.minimum(np.maximum(room, _BESIDE_GAP * allowed), allowed)
        xy = vertices.xy[triangles[far]]
        # Cutting the worst side takes the fewest triangles. Cutting the longest must converge.
        weights = blame[far] + 0.2 * distance[far, None] if attempt < _GREEDY_ROUNDS else 1
        side = (weights * norm(np.roll(xy, -1, axis=1) - xy)).argmax(axis=1)
        return far, Cuts(starting_at(triangles[far], side)[:, :2], np.full(len(side), 0.5))

    def _misshapen(self, triangles: Ints, attempt: int) -> tuple[Bools, Cuts]:
        """Which of these turned or collapsed triangles are worth a vertex, and where.

        A triangle turns over when a corner is nearer to the opposite side than that side is to the
        surface. A vertex right beside the corner leaves two that follow the surface. But if the
        surface bends sharply under the triangle, the bend is halved.
        """
        if not len(triangles):
            return _NO_FAILURES
        vertices, face = self._vertices, self._vertices.face[triangles[:, 0]]
        corners, normals = vertices.positions(triangles), corner_normals(vertices, triangles)
        lengths = norm(np.roll(corners, -1, axis=1) - corners)
        bends = dot(normals, np.roll(normals, -1, axis=1))
        longest, sharpest = lengths.max(axis=1), bends.min(axis=1)

        worth = (sharpest > _FOLDED) & (attempt < SHAPE_ROUNDS)
        worth &= longest > _TINY * vertices.charts.table.sizes[face]
        worth &= longest > _GAPS * vertices.gap[triangles].max(axis=1)
        counts = np.bincount(face[worth], minlength=len(self.doubtful))
        most = np.minimum(
            self._most_turned, np.where(counts, _TURNED_GROWTH * (counts + 1), np.inf)
        )
        self._most_turned = np.where(counts > most, 0, most)
        worth &= (counts <= most)[face]

        sharp = sharpest < _SHARP
        # Of two sides that bend alike, the longer is cut.
        scores = 0.1 * lengths / longest[:, None] - bends * sharp[:, None]
        triangles = starting_at(triangles, scores.argmax(axis=1))
        start, end, apex = vertices.positions(triangles.T)
        shares = np.where(sharp, 0.5, distance_to_chords(apex, start, end)[1])
        return worth, Cuts(triangles[worth, :2], shares[worth])


def _hashes(triangles: Ints) -> Ints:
    """A number for each set of three vertices, by the mixing function of SplitMix64."""
    x = triangles.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    x ^= x >> np.uint64(31)
    return np.asarray(x[:, 0] + x[:, 1] + x[:, 2])
