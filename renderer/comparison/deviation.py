"""Finds where one model's surfaces leave the other's, and how far at most.

Each triangle is sampled at its corners and its centre, on the exact surface. A sample has *changed*
if it is further than the tolerance from the other model. Triangles are bisected where they hold the
border of a change, and near the other model's changes, since a new hole may lie wholly inside one
large triangle of the old face. A local search from the furthest samples then finds the largest
distance.
"""

from typing import NamedTuple

import numpy as np

from renderer.comparison.surfaces import Surfaces
from renderer.kernel.space_curves import points_in_boxes
from renderer.kernel.vectors import dot, norm, normalize
from renderer.support.arrays import Bools, Floats, Ints

# The most changed points of the other model that attract bisection.
_MAX_SEEDS = 2000
# The number of samples whose distance is computed in full in each round of the search for the
# furthest. The value is empirical.
_ROUND = 96
# The climb starts from this many samples, and after this many steps only the best one goes on.
_CLIMBERS = 4
_COMMON_STEPS = 4
# Each step is half as long as the last, so that this many end at a millionth of a triangle's size.
_CLIMB_STEPS = 20
# The climb ends early if this many of the trials are as good as the best, as on an even offset.
_PLATEAU = 7
# Distances within this fraction of the mesh's tolerance count as equally good.
_LEVEL = 5e-5
# The unit vectors from the centre of a cube toward its 26 neighbours.
_DIRECTIONS = normalize(np.delete(np.array(list(np.ndindex(3, 3, 3)), float) - 1, 13, axis=0))


class Detail(NamedTuple):
    """How far triangles are bisected."""

    side: float  # the longest side that is left, in multiples of the mesh's tolerance
    allowance: int  # the number of triangles that may be added even to a small mesh
    growth: float  # the further number for each triangle, which keeps the time in proportion


# This is enough for a climb to start within every change that is wider than 1% of the model.
_FOR_DEVIATION = Detail(40, 300, 0.05)
# This side is about two pixels long in a picture of the whole model.
FOR_PICTURE = Detail(4, 6000, 0.5)


class Samples(NamedTuple):
    """m triangles, each with samples at its three corners and then at its centre."""

    points: Floats  # (m, 4, 3) on the exact surfaces
    changed: Bools  # (m, 4)
    source: Ints  # (m,) the triangle of the mesh that it is a part of

    def take(self, chosen: Ints | Bools) -> "Samples":
        return Samples._make(column[chosen] for column in self)

    @property
    def sides(self) -> Floats:
        """(m, 3): the length of the side that starts at each corner."""
        return norm(self.points[:, [1, 2, 0]] - self.points[:, :3])


class Side:
    """One model's surfaces that may have changed, and all of the other model's surfaces."""

    def __init__(self, own: Surfaces, other: Surfaces, tolerances: Floats) -> None:
        """`tolerances` has one distance for each of the instances of `own`."""
        self.own, self._other = own, other
        vertices, _, corners, instance, _ = own.triangles
        self._tolerance = tolerances[instance]  # by source triangle
        source = np.flatnonzero(~own.find_repeated(other))
        points, tolerance = vertices[corners[source]], np.repeat(self._tolerance[source], 3)
        changed = other.lacks(points.reshape(-1, 3), tolerance).reshape(-1, 3)
        self.samples = self._add_centres(points, changed, source)

    def _sample(self, points: Floats, source: Ints) -> tuple[Floats, Bools]:
        """Return points (n, 3) of triangles, moved onto the exact surfaces, and which have changed.

        A point stays where it is if its triangle is exact there, or if it cannot be moved.
        """
        tolerance, is_facet = self._tolerance[source], self.own.is_facet[source]
        changed, is_flat = np.ones(len(points), bool), is_facet | self.own.is_flat[source]
        changed[is_flat] = self._other.lacks(points[is_flat], tolerance[is_flat])
        # Even a flat triangle leaves its face, where a chord cuts across a curved edge.
        rows, result = np.flatnonzero(changed & ~is_facet), points.copy()
        lifted = self.own.lift(points[rows])
        changed[rows] = self._other.lacks(lifted, tolerance[rows])
        result[rows] = np.where(np.isnan(lifted), points[rows], lifted)
        return result, changed

    def _add_centres(self, corners: Floats, changed: Bools, source: Ints) -> Samples:
        centres, has_changed = self._sample(corners.mean(axis=1), source)
        points = np.concatenate([corners, centres[:, None]], axis=1)
        return Samples(points, np.column_stack([changed, has_changed]), source)

    def find_seeds(self) -> Floats:
        """Return the points (n, 3) at which these changes meet the other model's surfaces."""
        changed = self.samples.changed
        points = np.unique(
            self.samples.points[changed.any(axis=1, keepdims=True) & ~changed], axis=0
        )
        return np.asarray(points[:: len(points) // _MAX_SEEDS + 1])

    def refine(self, seeds: Floats, detail: Detail) -> None:
        """Bisect the triangles that hold the border of a change or lie beside `seeds` (n, 3)."""
        room = detail.allowance + int(detail.growth * len(self.samples.source))
        finest, margin = detail.side * self.own.mesh_error, 2 * self.own.mesh_error
        while room > 0:
            samples, longest = self.samples, self.samples.sides.max(axis=1)
            count, is_large = samples.changed.sum(axis=1), longest > finest
            wanted = is_large & (count > 0) & (count < 4)
            # Coarser triangles already show whether a change reaches this face.
            unchanged = np.flatnonzero((count == 0) & (longest > 2 * finest))
            wanted[unchanged] = _lie_beside(samples.points[unchanged, :3], seeds, margin)
            chosen = np.flatnonzero(wanted)
            if not len(chosen):
                break
            chosen = chosen[longest[chosen] > longest[chosen].max() / 4]
            chosen = chosen[np.argsort(-longest[chosen])[:room]]
            kept = samples.take(np.delete(np.arange(len(longest)), chosen))
            both = zip(kept, self._bisect(samples.take(chosen)), strict=True)
            self.samples, room = Samples._make(map(np.concatenate, both)), room - len(chosen)

    def _bisect(self, samples: Samples) -> Samples:
        """Halve each triangle across its longest side."""
        rows = np.arange(len(samples.source))[:, None]
        order = (samples.sides.argmax(axis=1)[:, None] + np.arange(3)) % 3
        corners, changed = samples.points[rows, order], samples.changed[rows, order]
        middle, has_changed = self._sample(corners[:, :2].mean(axis=1), samples.source)
        points = np.concatenate([corners, middle[:, None]], axis=1)
        changed, halves = np.column_stack([changed, has_changed]), [0, 3, 2, 3, 1, 2]
        return self._add_centres(
            points[:, halves].reshape(-1, 3, 3),
            changed[:, halves].reshape(-1, 3),
            np.repeat(samples.source, 2),
        )

    def find_furthest(self, to_beat: float) -> Floats | None:
        """Return this side's point that is furthest from the other, and its nearest point there.

        The result is (2, 3), or None if nothing has changed or can be further than `to_beat`.
        """
        triangle, corner = np.nonzero(self.samples.changed)
        if not len(triangle):
            return None
        points, first = np.unique(self.samples.points[triangle, corner], True, axis=0)
        reach = self.samples.sides.max(axis=1)[triangle[first]] / 2
        distances = self._measure_furthest(points)
        best = np.argsort(-distances)[:_CLIMBERS]
        if (distances + reach)[best].max() < to_beat:
            return None
        return self._climb(points[best], reach[best], to_beat)

    def _measure_furthest(self, points: Floats) -> Floats:
        """Return the distances (n,) of points (n, 3), or 0 for those that cannot be the furthest.

        Once one distance is known, a point needs no more work if anything is found nearer than it.
        """
        search, distances = self._other.search, np.zeros(len(points))
        bounds = search.bound_distances(points)
        pending = np.random.default_rng(0).permutation(len(points))
        while len(pending):
            chosen, pending = pending[:_ROUND], pending[_ROUND:]
            distances[chosen] = np.nan_to_num(search.find(points[chosen]).distances, posinf=0)
            record = 1.001 * distances.max()  # the margin ends the search on an even offset
            pending = pending[bounds[pending] > record]
            pending = pending[np.isinf(search.find(points[pending], record, record).distances)]
        return distances

    def _climb(self, points: Floats, reach: Floats, to_beat: float) -> Floats:
        """Move points (n, 3) over the surfaces, by a pattern search, away from the other model."""
        pattern, bound = np.vstack([np.zeros(3), _DIRECTIONS]), np.inf
        for step in range(_CLIMB_STEPS):
            trials = points[:, None] + reach[:, None, None] * pattern
            limits = np.repeat(reach + self.own.mesh_error, len(pattern))
            lifted = self.own.search.find(trials.reshape(-1, 3), limits)
            # A trial's distance exceeds its climber's by at most the length of the step.
            found = self._other.search.find(lifted.points, bound + 2 * limits if step else None)
            is_valid = np.isfinite(lifted.distances + found.distances)
            distances = np.where(is_valid, found.distances, 0).reshape(len(points), -1)
            ranked = np.argsort(-distances.max(axis=1))[: 1 if step >= _COMMON_STEPS else None]
            best = ranked * len(pattern) + distances.argmax(axis=1)[ranked]
            points, nearest, reach = lifted.points[best], found.points[best], reach[ranked] / 2
            bound = distances.max()
            as_good = distances[ranked[0]] >= bound - _LEVEL * self.own.mesh_error
            is_level = as_good[0] and as_good.sum() >= _PLATEAU
            if (is_level and step) or bound + 2 * reach.max() < to_beat:
                break
        return np.array([points[0], nearest[0]])


def refine_both(old: Side | None, new: Side | None, detail: Detail) -> None:
    """Bisect each side's triangles around its own changes and around the other side's."""
    seeds = [side.find_seeds() if side else np.empty((0, 3)) for side in (new, old)]
    for side, attractors in zip((old, new), seeds, strict=True):
        if side:
            side.refine(attractors, detail)


def find_largest_deviation(old: Side | None, new: Side | None) -> Floats | None:
    """Return the old and the new point (2, 3) of the largest deviation, if there is any."""
    refine_both(old, new, _FOR_DEVIATION)
    best, largest = None, 0.0
    for side, order in ((old, 1), (new, -1)):
        ends = side.find_furthest(largest) if side else None
        if ends is not None and (distance := float(norm(ends[1] - ends[0]))) > largest:
            best, largest = ends[::order], distance
    return best


def _lie_beside(triangles: Floats, points: Floats, margin: float) -> Bools:
    """Whether each triangle (m, 3, 3) has one of the points (n, 3) within about the margin."""
    result = np.zeros(len(triangles), bool)
    if len(triangles) and len(points):
        low, high = triangles.min(axis=1) - margin, triangles.max(axis=1) + margin
        point, row = points_in_boxes(points, low, high)
        sides = np.roll(triangles, -1, axis=1) - triangles
        normals = normalize(np.cross(sides[:, 0], sides[:, 1]))
        outward = normalize(np.cross(sides, normals[:, None]))
        offsets = points[point, None] - triangles[row]
        is_level = abs(dot(offsets[:, 0], normals[row])) <= margin
        result[row[is_level & (dot(offsets, outward[row]).max(axis=1) <= margin)]] = True
    return result
