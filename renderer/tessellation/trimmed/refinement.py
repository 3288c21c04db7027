"""Triangulates faces, and adds vertices until every triangle is measured to meet the goal.

Each round measures the new triangles and splits one side of each that fails. A face that gains many
vertices is triangulated again. In a face that gains few, the triangles are bisected: that is
quicker, and it leaves accepted triangles alone. (Interior vertices start on a regular grid, where
one Delaunay flip would set off others along a whole row.) A face that does not converge, or whose
loops cross by more than the allowed error, keeps its triangles and is recorded in
`Refinement.faults`.
"""

from typing import NamedTuple

import numpy as np

from renderer.kernel.graphs import connected_components
from renderer.kernel.vectors import norm
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.mesh import pair_keys
from renderer.tessellation.trimmed.criteria import (
    ACCEPTED_FRACTION,
    SHAPE_ROUNDS,
    Criteria,
    Cuts,
    Goal,
)
from renderer.tessellation.trimmed.self_intersections import SelfIntersectingFace
from renderer.tessellation.trimmed.slivers import (
    collapse_short_sides,
    collapse_slivers,
    flip_inverted_triangles,
)
from renderer.tessellation.trimmed.triangulation import bisect_triangles, triangulate
from renderer.tessellation.trimmed.vertices import Vertices

# The most rounds of refinement (empirical).
_MAX_ROUNDS = 60
# The most rounds of chord splitting in a self-intersecting face, before ear clipping (empirical).
_MAX_REPAIR_ROUNDS = 10
# The most rounds spent on separating faces that pinch a solid (empirical).
_MAX_SEPARATION_ROUNDS = 4
# A face that gains this fraction of its vertices in one round is triangulated again (empirical).
_RETRIANGULATE_FRACTION = 0.15
# A face is taken not to converge once it has this many times its initial vertices, plus `_HEADROOM`
# (empirical).
_GROWTH = 20
# The vertices that any face may gain, however few it started with (empirical).
_HEADROOM = 200_000
# The ends of a chord count as one point if it is shorter than this many times the resolution.
_NEARLY_MERGED = 100
# An ear that is lower than this fraction of its face's size is within the precision of a file, and
# gives no warning however small the allowed error is (empirical).
_NEGLIGIBLE_EAR = 1e-3
# An ear that is higher than this fraction gives a warning, even if no error is set (empirical).
_CONSPICUOUS_EAR = 0.05
_NO_CUTS = np.empty((0, 3), int)
_TOO_COARSE = "could not be meshed within the tolerance"
_CROSSED = "has boundary loops that cross, so its mesh may miss the tolerance there"


class _Work(NamedTuple):
    """What one round of refinement passes to the next."""

    accepted: Ints  # (m, 3) triangles that no cut touched
    unchecked: Ints  # (k, 3) triangles at or beside a cut
    retriangulate: Bools  # (F,) faces to triangulate from scratch


class Refinement:
    """Refines `vertices` in place. Call `refine_edges` first, and then `refine_faces`."""

    def __init__(self, vertices: Vertices, goal: Goal) -> None:
        self.vertices, self._goal = vertices, goal
        self.faults: dict[int, str] = {}  # by face
        self._criteria = Criteria(vertices, goal)
        self._repair_rounds, self._separation_rounds = np.zeros(vertices.brep.face_count, int), 0
        # (F,) the faces with large ears. Triangulating one again would only clip the same ears, so
        # it is refined by bisection alone.
        self._is_crossed = np.zeros(vertices.brep.face_count, bool)

    def refine_edges(self) -> None:
        """Split chords at their worst points until each is within the allowed error."""
        vertices, goal = self.vertices, self._goal
        start = vertices.one_of_each_chord(np.arange(len(vertices)))
        start = start[~vertices.brep.edge_collapsed[vertices.edge(start)]]
        limit = np.where(
            self._find_duplicate_chords(start), goal.resolution[vertices.face[start]], np.inf
        )
        for _ in range(_MAX_ROUNDS):
            ends = vertices.positions(np.stack([start, vertices.next[start]], axis=1))
            distance, worst = vertices.edges.deviations(
                vertices.edge(start), vertices.t[start], ends
            )
            allowed = ACCEPTED_FRACTION * goal.allowed(vertices.face[start], ends, distance)
            failed = distance > np.minimum(allowed, limit)
            if not failed.any():
                return
            vertices.split(start[failed], worst[failed])
            goal.check_size(len(vertices))
            start = np.concatenate([start[failed], vertices.next[start[failed]]])
            limit = np.full(len(start), np.inf)
        self._record_fault(start, _TOO_COARSE)

    def _find_duplicate_chords(self, start: Ints) -> Bools:
        """Return which chords join the same points as another, leaving no area between them."""
        vertices, pairs = self.vertices, np.stack([start, self.vertices.next[start]])
        a, b = vertices.positions(pairs)
        short = norm(b - a) <= _NEARLY_MERGED * self._goal.resolution[vertices.face[start]]
        ends = vertices.shared[pairs]
        ends = connected_components(len(vertices.points), *ends[:, short])[ends]
        _, kind, counts = np.unique(pair_keys(*ends), return_inverse=True, return_counts=True)
        return np.asarray((counts[kind] > 1) & ~short)

    def refine_faces(self, wanted: Bools) -> Ints:
        """Triangulate and refine the wanted faces (F,), and return their triangles (m, 3)."""
        vertices, goal = self.vertices, self._goal
        no_triangles = np.empty((0, 3), int)
        work = _Work(no_triangles, no_triangles, wanted)
        vertex_limit = _GROWTH * self._count_by_face(vertices.face) + _HEADROOM
        for attempt in range(_MAX_ROUNDS):
            last = attempt == _MAX_ROUNDS - 1
            goal.check_size(2 * len(vertices))
            new, self_intersecting = triangulate(vertices, work.retriangulate)
            repaired, splits = self._repair_faces(self_intersecting, last)
            new = np.concatenate([new, work.unchecked, *repaired])
            new, cosines = flip_inverted_triangles(vertices, new, attempt <= SHAPE_ROUNDS)
            triangles = np.concatenate([work.accepted, new])

            needed = self._criteria.find_cuts(new, cosines, attempt)
            abandoned = (self._count_by_face(vertices.face) > vertex_limit) | last
            cuts = self._insert_vertices(self._drop_abandoned(needed, abandoned), splits)
            if not len(cuts):
                finished = collapse_short_sides(vertices, triangles, goal.resolution)
                cuts = _NO_CUTS if last else self._separate_faces(finished)
                if not len(cuts):
                    break
            work = self._apply_cuts(triangles, cuts)
        return collapse_slivers(vertices, finished, self._criteria.may_have_slivers, goal.allowed)

    def _drop_abandoned(self, cuts: Cuts, abandoned: Bools) -> Cuts:
        """Return the cuts outside the abandoned faces (F,), and record a fault for the others."""
        refused = abandoned[self.vertices.face[cuts.sides[:, 0]]]
        self._record_fault(cuts.sides[refused, 0], _TOO_COARSE)
        return Cuts(cuts.sides[~refused], cuts.fractions[~refused])

    def _apply_cuts(self, triangles: Ints, cuts: Ints) -> _Work:
        """Bisect the triangles at `cuts` (k, 3), or mark their faces for retriangulation."""
        vertices, face = self.vertices, self.vertices.face
        gained, present = self._count_by_face(face[cuts[:, 0]]), self._count_by_face(face)
        retriangulate = gained > _RETRIANGULATE_FRACTION * present
        # At a pole one parameter is arbitrary, so bisection in (u, v) is unreliable there.
        retriangulate[face[cuts[vertices.free[cuts].any(axis=(1, 2)), 0]]] = True
        retriangulate &= ~self._is_crossed
        cuts, involved = cuts[~retriangulate[face[cuts[:, 0]]]], np.zeros(len(vertices), bool)
        involved[cuts] = True
        near = involved.take(triangles.T).any(axis=0)
        halves, failed = bisect_triangles(vertices, triangles[near], cuts, self._is_crossed)
        retriangulate |= failed
        stay = ~near & ~retriangulate[face[triangles[:, 0]]]
        unchecked = halves[~retriangulate[face[halves[:, 0]]]]
        return _Work(triangles.compress(stay, axis=0), unchecked, retriangulate)

    def _repair_faces(
        self, self_intersecting: Bools, last: bool
    ) -> tuple[list[Ints], list[tuple[Ints, Floats]]]:
        """Return the triangles of the faces that can be repaired at once, and splits for the rest.

        Each split holds the vertices that start some chords, and the edge parameters to split at.
        """
        if not self_intersecting.any():
            return [], []
        vertices, triangles, splits = self.vertices, [], []
        members = np.flatnonzero(self_intersecting[vertices.face])
        members = members[np.argsort(vertices.face[members], kind="stable")]
        faces, first = np.unique(vertices.face[members], return_index=True)
        for face, own in zip(faces.tolist(), np.split(members, first)[1:], strict=True):
            broken = SelfIntersectingFace(vertices, face, own)
            found = broken.triangulate()
            if found is None and self._repair_rounds[face] < _MAX_REPAIR_ROUNDS and not last:
                start, t = broken.find_chords_to_split()
                self._repair_rounds[face] += 1 if len(start) else _MAX_REPAIR_ROUNDS
                if len(start):
                    splits.append((start, t))
                    continue
            triangles.append(self._clip_ears(broken) if found is None else found)
        return triangles, splits

    def _clip_ears(self, broken: SelfIntersectingFace) -> Ints:
        """Return the face's triangles (m, 3), and record a fault if its ears exceed the error."""
        vertices, face = self.vertices, broken.face
        triangles, ears, heights = broken.clip_ears()
        self._criteria.may_have_slivers[face] = True
        allowed = self._goal.allowed(np.full(len(ears), face), vertices.positions(ears), heights)
        size = vertices.charts.table.sizes[face]
        if (heights > np.clip(allowed, _NEGLIGIBLE_EAR * size, _CONSPICUOUS_EAR * size)).any():
            self._is_crossed[face], self.faults[face] = True, _CROSSED
        return triangles

    def _insert_vertices(self, cuts: Cuts, splits: list[tuple[Ints, Floats]]) -> Ints:
        """Add a vertex for each cut and each split.

        Return rows (k, 3) of the two ends of a side, in any face, and the new vertex between them.
        """
        if not len(cuts.sides) and not splits:
            return _NO_CUTS
        vertices, (sides, fractions) = self.vertices, cuts
        start = self._chords_along(sides)
        boundary = np.flatnonzero(start >= 0)
        on_chords = self._split_chords(
            start[boundary], Cuts(sides[boundary], fractions[boundary]), splits
        )
        # The chord that joins the same two points may lie in another face. In that case this face
        # still needs an interior vertex on its side.
        face = vertices.face[sides[:, 0]]
        done = boundary[np.isin(face[boundary], vertices.face[on_chords[:, 2]])]
        inner = np.setdiff1d(np.flatnonzero(~vertices.charts.flat[face]), done)
        inner = inner[np.unique(pair_keys(*sides[inner].T), return_index=True)[1]]
        return np.concatenate([on_chords, self._split_interior(sides[inner], fractions[inner])])

    def _split_chords(self, start: Ints, cuts: Cuts, splits: list[tuple[Ints, Floats]]) -> Ints:
        """Split the chords after `start` at `cuts`, and apply `splits`. Return rows (k, 3)."""
        vertices = self.vertices
        t = vertices.t_at(start, 0.5)
        if (off_centre := cuts.fractions != 0.5).any():
            a, b = vertices.positions(cuts.sides[off_centre].T)
            targets = a + cuts.fractions[off_centre, None] * (b - a)
            t[off_centre] = vertices.t_nearest(start[off_centre], targets)
        count = len(vertices)
        vertices.split(*map(np.concatenate, zip(*splits, (start, t), strict=True)))
        before = np.flatnonzero(vertices.next[:count] >= count)
        added = vertices.next[before]
        return np.stack([before, vertices.next[added], added], axis=1)

    def _split_interior(self, sides: Ints, fractions: Floats) -> Ints:
        """Add a vertex on each interior side (k, 2), away from its ends. Return rows (k, 3)."""
        vertices = self.vertices
        a, b = vertices.xy[sides.T]
        added = len(vertices) + np.arange(len(sides))
        xy = a + np.clip(fractions[:, None], 0.1, 0.9) * (b - a)
        vertices.add_inside(vertices.face[sides[:, 0]], xy)
        return np.column_stack([sides, added])

    def _chords_along(self, sides: Ints) -> Ints:
        """Return, for each side (k, 2), a vertex whose chord joins the same points, or −1."""
        vertices = self.vertices
        involved = np.zeros(len(vertices.points), bool)
        involved[vertices.shared[sides]] = True
        start = np.flatnonzero(involved[vertices.shared] & (vertices.next >= 0))
        keys = np.append(self._side_keys(start, vertices.next[start]), np.iinfo(np.int64).max)
        order, wanted = np.argsort(keys), self._side_keys(*sides.T)
        found = order[np.searchsorted(keys, wanted, sorter=order)]
        return np.where(keys[found] == wanted, np.append(start, -1)[found], -1)

    def _separate_faces(self, triangles: Ints) -> Ints:
        """Split the interior sides that more than two triangles use, and return the cuts (k, 3).

        Two faces may both join the same pair of boundary points, which pinches a solid there.
        """
        vertices = self.vertices
        a, b = triangles.ravel(), triangles.take([1, 2, 0], axis=1).ravel()
        on_boundary = vertices.next >= 0
        boundary = np.flatnonzero(on_boundary[a] | on_boundary[b])
        a, b = a[boundary], b[boundary]
        keys = self._side_keys(a, b)
        ordered = np.sort(keys)
        overused = ordered[2:][ordered[2:] == ordered[:-2]]
        if len(overused) and self._separation_rounds < _MAX_SEPARATION_ROUNDS:
            self._separation_rounds += 1
            sides = np.stack([a, b], axis=1)[np.isin(keys, overused) & (vertices.next[a] != b)]
            return self._insert_vertices(Cuts(sides, np.full(len(sides), 0.5)), [])
        return _NO_CUTS

    def _record_fault(self, vertex: Ints, fault: str) -> None:
        self.faults = dict.fromkeys(self.vertices.face[vertex].tolist(), fault) | self.faults

    def _count_by_face(self, face: Ints) -> Ints:
        return np.bincount(face, minlength=len(self._repair_rounds))

    def _side_keys(self, a: Ints, b: Ints) -> Ints:
        return pair_keys(self.vertices.shared[a], self.vertices.shared[b])
