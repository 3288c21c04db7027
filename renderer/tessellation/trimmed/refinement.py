"""Triangulating faces, and adding vertices until every triangle is measured to be good.

Each round measures the new triangles, and cuts a side of those that fail. A face that gains many
vertices is triangulated anew. In one that gains few, the triangles are bisected: that is quicker,
and Delaunay's flips would spoil good neighbours, one after another, all along a row of the grid.
"""

import numpy as np

from renderer.kernel.graphs import connected_components
from renderer.kernel.vectors import norm
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.mesh import pair_keys
from renderer.tessellation.trimmed.criteria import ACCEPTED, SHAPE_ROUNDS, Criteria, Cuts, Goal
from renderer.tessellation.trimmed.self_intersections import Tangle
from renderer.tessellation.trimmed.slivers import (
    with_sides_flipped,
    without_short_sides,
    without_turned_slivers,
)
from renderer.tessellation.trimmed.triangulation import bisected, triangulate
from renderer.tessellation.trimmed.vertices import Vertices

# Rounds in all, to untangle one face, and to part two faces.
_MOST_ROUNDS, _UNTANGLING_ROUNDS, _PARTING_ROUNDS = 60, 10, 4
# A face that gains this share of its vertices in a round is triangulated anew.
_MANY = 0.15
# A face that has grown to this many times its first vertices, and this many more, will not settle.
_GROWTH, _HEADROOM = 20, 200_000
# The ends of a chord count as one point if it is within this many times the resolution.
_NEARLY_MERGED = 100
_NO_CUTS = np.empty((0, 3), int)
_TOO_COARSE = "could not be meshed within the tolerance"


class Refinement:
    def __init__(self, vertices: Vertices, goal: Goal) -> None:
        self.vertices, self._goal = vertices, goal
        self.faults: dict[int, str] = {}  # by face
        self._criteria = Criteria(vertices, goal)
        self._untanglings, self._partings = np.zeros(vertices.brep.face_count, int), 0

    def refine_edges(self) -> None:
        vertices, goal = self.vertices, self._goal
        start = vertices.one_of_each_chord(np.arange(len(vertices)))
        start = start[~vertices.brep.edge_collapsed[vertices.edge(start)]]
        most = np.where(self._twins(start), goal.resolution[vertices.face[start]], np.inf)
        for _ in range(_MOST_ROUNDS):
            ends = vertices.positions(np.stack([start, vertices.next[start]], axis=1))
            distance, worst = vertices.edges.deviations(
                vertices.edge(start), vertices.t[start], ends
            )
            allowed = ACCEPTED * goal.allowed(vertices.face[start], ends, distance)
            failed = distance > np.minimum(allowed, most)
            if not failed.any():
                return
            vertices.split(start[failed], worst[failed])
            goal.check_size(len(vertices))
            start = np.concatenate([start[failed], vertices.next[start[failed]]])
            most = np.full(len(start), np.inf)
        self._fault(start, _TOO_COARSE)

    def _twins(self, start: Ints) -> Bools:
        """Which chords join the same two points as another, and would leave no face between."""
        vertices, pairs = self.vertices, np.stack([start, self.vertices.next[start]])
        a, b = vertices.positions(pairs)
        short = norm(b - a) <= _NEARLY_MERGED * self._goal.resolution[vertices.face[start]]
        ends = vertices.shared[pairs]
        ends = connected_components(len(vertices.points), *ends[:, short])[ends]
        _, kind, counts = np.unique(pair_keys(*ends), return_inverse=True, return_counts=True)
        return np.asarray((counts[kind] > 1) & ~short)

    def refine_faces(self, wanted: Bools) -> Ints:
        """The triangles of these faces."""
        vertices, goal, anew = self.vertices, self._goal, wanted
        triangles = halves = np.empty((0, 3), int)
        most = _GROWTH * self._by_face(vertices.face) + _HEADROOM
        for attempt in range(_MOST_ROUNDS):
            last = attempt == _MOST_ROUNDS - 1
            goal.check_size(2 * len(vertices))
            new, tangled = triangulate(vertices, anew)
            mended, splits = self._untangle(tangled, last)
            new = np.concatenate([new, halves, *mended])
            new, cosines = with_sides_flipped(vertices, new, attempt <= SHAPE_ROUNDS)
            triangles = np.concatenate([triangles, new])
            sides, shares = self._criteria.cuts(new, cosines, attempt)
            refused = ((self._by_face(vertices.face) > most) | last)[vertices.face[sides[:, 0]]]
            self._fault(sides[refused, 0], _TOO_COARSE)
            cuts = self._cut(Cuts(sides[~refused], shares[~refused]), splits)
            if not len(cuts):
                proper = without_short_sides(vertices, triangles, goal.resolution)
                if last or not len(cuts := self._part_faces(proper)):
                    break
            triangles, halves, anew = self._divided(triangles, cuts)
        return without_turned_slivers(vertices, proper, self._criteria.doubtful, goal.allowed)

    def _divided(self, triangles: Ints, cuts: Ints) -> tuple[Ints, Ints, Bools]:
        """The triangles that stay, those at or beside cuts, and the faces to triangulate anew."""
        vertices, face = self.vertices, self.vertices.face
        anew = self._by_face(face[cuts[:, 0]]) > _MANY * self._by_face(face)
        anew[face[cuts[vertices.free[cuts].any(axis=(1, 2)), 0]]] = True
        cuts, involved = cuts[~anew[face[cuts[:, 0]]]], np.zeros(len(vertices), bool)
        involved[cuts] = True
        near = involved.take(triangles.T).any(axis=0)
        halves, failed = bisected(vertices, triangles[near], cuts)
        anew |= failed
        stay = ~near & ~anew[face[triangles[:, 0]]]
        return triangles.compress(stay, axis=0), halves[~anew[face[halves[:, 0]]]], anew

    def _untangle(self, tangled: Bools, last: bool) -> tuple[list[Ints], list[tuple[Ints, Floats]]]:
        """The triangles of those that can be settled now, and the chords to split in the rest."""
        if not tangled.any():
            return [], []
        vertices, triangles, splits = self.vertices, [], []
        members = np.flatnonzero(tangled[vertices.face])
        members = members[np.argsort(vertices.face[members], kind="stable")]
        faces, first = np.unique(vertices.face[members], return_index=True)
        for face, own in zip(faces.tolist(), np.split(members, first)[1:], strict=True):
            tangle = Tangle(vertices, face, own)
            found = tangle.triangles()
            if found is None and self._untanglings[face] < _UNTANGLING_ROUNDS and not last:
                start, t = tangle.hiding_chords()
                self._untanglings[face] += 1 if len(start) else _UNTANGLING_ROUNDS
                if len(start):
                    splits.append((start, t))
                    continue
            if found is None:
                found, self._criteria.doubtful[face] = tangle.with_corners_cut(), True
            if found is None:
                self.faults[face] = "is left out, as its loops cross"
            else:
                triangles.append(found)
        return triangles, splits

    def _cut(self, cuts: Cuts, splits: list[tuple[Ints, Floats]]) -> Ints:
        """Split the sides that are chords, and put a vertex on each of the others.

        Gives (k, 3): the ends of each side that was cut, on any face, and the vertex between them.
        """
        if not len(cuts.sides) and not splits:
            return _NO_CUTS
        vertices, (sides, shares) = self.vertices, cuts
        start = self._chords_along(sides)
        rim = np.flatnonzero(start >= 0)
        start, t = start[rim], vertices.t_at(start[rim], 0.5)
        if (aimed := shares[rim] != 0.5).any():
            a, b = vertices.positions(sides[rim[aimed]].T)
            t[aimed] = vertices.t_nearest(start[aimed], a + shares[rim[aimed], None] * (b - a))
        count = len(vertices)
        vertices.split(*map(np.concatenate, zip(*splits, (start, t), strict=True)))
        before = np.flatnonzero(vertices.next[:count] >= count)
        added = vertices.next[before]
        on_chords = np.stack([before, vertices.next[added], added], axis=1)

        # A chord between the same two points may belong to other faces only.
        face = vertices.face[sides[:, 0]]
        split = rim[np.isin(face[rim], vertices.face[added])]
        inner = np.setdiff1d(np.flatnonzero(~vertices.charts.flat[face]), split)
        inner = inner[np.unique(pair_keys(*sides[inner].T), return_index=True)[1]]
        a, b = vertices.xy[sides[inner].T]
        share, added = np.clip(shares[inner, None], 0.1, 0.9), len(vertices) + np.arange(len(inner))
        vertices.add_inside(face[inner], a + share * (b - a))
        return np.concatenate([on_chords, np.column_stack([sides[inner], added])])

    def _chords_along(self, sides: Ints) -> Ints:
        """For each side, a vertex whose chord joins the same two points, or −1."""
        vertices = self.vertices
        involved = np.zeros(len(vertices.points), bool)
        involved[vertices.shared[sides]] = True
        start = np.flatnonzero(involved[vertices.shared] & (vertices.next >= 0))
        keys = np.append(self._keys(start, vertices.next[start]), np.iinfo(np.int64).max)
        order, wanted = np.argsort(keys), self._keys(*sides.T)
        found = order[np.searchsorted(keys, wanted, sorter=order)]
        return np.where(keys[found] == wanted, np.append(start, -1)[found], -1)

    def _part_faces(self, triangles: Ints) -> Ints:
        """Two faces may both join the same pair of boundary points, which pinches a solid there."""
        vertices = self.vertices
        a, b = triangles.ravel(), triangles.take([1, 2, 0], axis=1).ravel()
        on_boundary = vertices.next >= 0
        rim = np.flatnonzero(on_boundary[a] | on_boundary[b])
        a, b = a[rim], b[rim]
        keys = self._keys(a, b)
        ordered = np.sort(keys)
        overused = ordered[2:][ordered[2:] == ordered[:-2]]
        if len(overused) and self._partings < _PARTING_ROUNDS:
            self._partings += 1
            sides = np.stack([a, b], axis=1)[np.isin(keys, overused) & (vertices.next[a] != b)]
            return self._cut(Cuts(sides, np.full(len(sides), 0.5)), [])
        return _NO_CUTS

    def _fault(self, vertex: Ints, fault: str) -> None:
        self.faults |= dict.fromkeys(self.vertices.face[vertex].tolist(), fault)

    def _by_face(self, face: Ints) -> Ints:
        return np.bincount(face, minlength=len(self._untanglings))

    def _keys(self, a: Ints, b: Ints) -> Ints:
        return pair_keys(self.vertices.shared[a], self.vertices.shared[b])
