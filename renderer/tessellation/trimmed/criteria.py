"""Decides which triangles need refinement, and where to split them.

A triangle fails if it is too far from its surface, or if it is inverted or degenerate. One side
of each failing triangle is chosen for splitting. No triangle that has passed is measured again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from renderer.kernel.vectors import distance_to_segments, dot, norm
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.bisection import rotate_corners
from renderer.tessellation.budget import check_triangle_count
from renderer.tessellation.trimmed.deviation import (
    corner_normals,
    measure_deviations,
    side_lengths_and_areas,
)
from renderer.tessellation.trimmed.slivers import MIN_FACING_COSINE
from renderer.tessellation.trimmed.vertices import Vertices

# A sampled error must be within this fraction of the allowed error. The rest is a margin for peaks
# between the samples.
ACCEPTED_FRACTION = 0.96
# The gap between an edge and its surface is subtracted from the allowed error, but at least this
# fraction of the allowed error is kept.
_MIN_ERROR_FRACTION = 0.1
# The largest expected error, in chord lengths. An arc that turns through `MAX_TURN` lies 0.13 chord
# lengths from its chord, and this is twice that.
_MAX_BULGE = 0.27
# An inverted triangle is not split if it is smaller than this fraction of its face (empirical).
_MIN_RELATIVE_SIZE = 1e-4
# Nor is it split if it is smaller than this many times the edge-to-surface gap at its corners
# (empirical).
_MIN_SIZE_IN_GAPS = 8
# The surface bends sharply if the normals at two corners are more than about 78° apart.
_SHARP_COSINE = 0.2
# The surface folds back on itself if they are more than about 172° apart.
_FOLDED_COSINE = -0.99
# Splitting for shape stops in a face whose inverted triangles have multiplied by this factor.
_MAX_INVERTED_GROWTH = 8
# For this many rounds the side with the most error is split, and then the longest (empirical).
_GREEDY_ROUNDS = 24
# Inverted triangles are flipped and split only for this many rounds (empirical).
SHAPE_ROUNDS = 10


class Goal(NamedTuple):
    """The accuracy that a mesh must reach."""

    # Takes the faces (n,), corners (n, 2 or 3, 3) and measured errors (n,) of chords or triangles,
    # and returns the error (n,) that each is allowed.
    allowed: Callable[[Ints, Floats, Floats], Floats]
    resolution: Floats  # (F,) the distance below which two points of a face are merged
    request: str  # what the user asked for, as named in the error for too many triangles
    remedy: str  # the advice in that error

    def check_size(self, triangles: float) -> None:
        check_triangle_count(triangles, self.request, self.remedy)


class Cuts(NamedTuple):
    sides: Ints  # (k, 2) vertices
    fractions: Floats  # (k,) the position of the cut along each side, from 0 to 1


_NO_FAILURES = np.empty(0, bool), Cuts(np.empty((0, 2), int), np.empty(0))


class Criteria:
    """Tests triangles against a goal, and remembers the triangles that have passed."""

    def __init__(self, vertices: Vertices, goal: Goal) -> None:
        self._vertices, self._goal = vertices, goal
        # (F,) the faces that have had an inverted triangle, or whose ears were clipped.
        self.may_have_slivers = np.zeros(vertices.brep.face_count, bool)
        self._max_inverted = np.full(len(self.may_have_slivers), np.inf)
        self._passed: Ints = np.array([np.iinfo(np.uint64).max], np.uint64)  # sorted hashes

    def find_cuts(self, triangles: Ints, cosines: Floats, attempt: int) -> Cuts:
        """Return a cut for each triangle (m, 3) that is too far from its surface or inverted.

        `cosines` (m,) come from `facing_cosines`, and `attempt` is the round of refinement.
        """
        vertices, hashes = self._vertices, _hash_triangles(triangles)
        new = self._passed[np.searchsorted(self._passed, hashes)] != hashes
        triangles, hashes, cosines = triangles.compress(new, axis=0), hashes[new], cosines[new]
        corners, face = vertices.positions(triangles), vertices.face[triangles[:, 0]]
        lengths, areas = side_lengths_and_areas(vertices, triangles)
        resolution = self._goal.resolution[face]
        longest, distinct = lengths.max(axis=0), lengths.min(axis=0) > resolution
        inverted = distinct & ((2 * areas <= resolution * longest) | (cosines < MIN_FACING_COSINE))
        self.may_have_slivers[face[inverted]] = True

        limited = np.isfinite(self._goal.allowed(face, corners, _MAX_BULGE * longest))
        curved = np.flatnonzero(distinct & limited & ~vertices.charts.flat[face])
        far, for_distance = self._cut_for_distance(
            triangles.take(curved, axis=0), cosines[curved], attempt
        )
        inverted[curved[far]] = False
        to_cut, for_shape = self._cut_for_shape(triangles[inverted], attempt)
        passed = np.delete(hashes, np.append(curved[far], np.flatnonzero(inverted)[to_cut]))
        self._passed = np.sort(np.append(self._passed, np.sort(passed)), kind="stable")
        sides = np.concatenate([for_distance.sides, for_shape.sides])
        return Cuts(sides, np.append(for_distance.fractions, for_shape.fractions))

    def _cut_for_distance(
        self, triangles: Ints, cosines: Floats, attempt: int
    ) -> tuple[Bools, Cuts]:
        """Return a mask (m,) of the triangles that exceed the allowed error, and their cuts."""
        if not len(triangles):
            return _NO_FAILURES
        vertices, face = self._vertices, self._vertices.face[triangles[:, 0]]
        distance, side_errors = measure_deviations(vertices, triangles, cosines)
        allowed = ACCEPTED_FRACTION * self._goal.allowed(
            face, vertices.positions(triangles), distance
        )
        widest = np.zeros(len(self.may_have_slivers))
        np.maximum.at(widest, vertices.face, vertices.gap)
        room = np.maximum(allowed, widest[face]) - vertices.gap.take(triangles.T).max(axis=0)
        far = distance > np.minimum(np.maximum(room, _MIN_ERROR_FRACTION * allowed), allowed)
        xy = vertices.xy[triangles[far]]
        # Cutting the worst side takes the fewest triangles. Cutting the longest must converge.
        weights = side_errors[far] + 0.2 * distance[far, None] if attempt < _GREEDY_ROUNDS else 1
        side = (weights * norm(np.roll(xy, -1, axis=1) - xy)).argmax(axis=1)
        return far, Cuts(rotate_corners(triangles[far], side)[:, :2], np.full(len(side), 0.5))

    def _cut_for_shape(self, triangles: Ints, attempt: int) -> tuple[Bools, Cuts]:
        """Return a mask (m,) of the inverted or degenerate triangles to split, and their cuts.

        A triangle is inverted when a corner is nearer to the opposite side than that side is to
        the surface. A new vertex right beside the corner gives two triangles that follow the
        surface. Where the surface bends sharply, the side across the bend is halved instead.
        """
        if not len(triangles):
            return _NO_FAILURES
        vertices, face = self._vertices, self._vertices.face[triangles[:, 0]]
        corners, normals = vertices.positions(triangles), corner_normals(vertices, triangles)
        lengths = norm(np.roll(corners, -1, axis=1) - corners)
        normal_cosines = dot(normals, np.roll(normals, -1, axis=1))
        longest, sharpest = lengths.max(axis=1), normal_cosines.min(axis=1)

        to_cut = (sharpest > _FOLDED_COSINE) & (attempt < SHAPE_ROUNDS)
        to_cut &= longest > _MIN_RELATIVE_SIZE * vertices.charts.table.sizes[face]
        to_cut &= longest > _MIN_SIZE_IN_GAPS * vertices.gap[triangles].max(axis=1)
        to_cut &= self._limit_growth(face[to_cut])[face]

        sharp = sharpest < _SHARP_COSINE
        # Of two sides that bend alike, the longer is cut.
        scores = 0.1 * lengths / longest[:, None] - normal_cosines * sharp[:, None]
        triangles = rotate_corners(triangles, scores.argmax(axis=1))
        start, end, apex = vertices.positions(triangles.T)
        fractions = np.where(sharp, 0.5, distance_to_segments(apex, start, end)[1])
        return to_cut, Cuts(triangles[to_cut, :2], fractions[to_cut])

    def _limit_growth(self, face: Ints) -> Bools:
        """Record the face (k,) of each inverted triangle; return the faces (F,) still to split."""
        counts = np.bincount(face, minlength=len(self._max_inverted))
        limit = np.minimum(
            self._max_inverted, np.where(counts, _MAX_INVERTED_GROWTH * (counts + 1), np.inf)
        )
        self._max_inverted = np.where(counts > limit, 0, limit)
        return np.asarray(counts <= limit)


def _hash_triangles(triangles: Ints) -> Ints:
    """Return a hash (m,) of each unordered vertex triple, by SplitMix64's mixing function."""
    x = triangles.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    x ^= x >> np.uint64(31)
    return np.asarray(x[:, 0] + x[:, 1] + x[:, 2])
