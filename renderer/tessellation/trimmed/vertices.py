"""Stores the vertices of a face mesh while it is being built.

Vertices are only ever appended, so their indices stay valid. Each loop is a linked list of
boundary vertices, and a chord is split in all of its faces at once, so no crack opens.
"""

import numpy as np

from renderer.kernel.graphs import connected_components
from renderer.kernel.inversion import invert_points
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.vectors import cross, distance_to_segments, dot, norm, normalize, safe_divide
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.trimmed.charts import Charts
from renderer.tessellation.trimmed.edges import EdgeTable, edge_points

# Lengths below this fraction of a face's size are rounding error.
NEGLIGIBLE = 1e-9
# A point of an edge is snapped to a crease within this fraction of the face's extent.
_ON_CREASE = 1e-6
# If the edge lies off the surface, the snapping distance grows by up to this fraction.
_NEAR_CREASE = 1e-3
# Where |∂u × ∂v| is below this fraction of |∂u|² + |∂v|², its direction is mostly rounding error.
_DEGENERATE = 1e-8
# Bisection steps, which locate a crease crossing to about 3e-8 of its chord.
_BISECTIONS = 24
# A projection may have found the wrong place on the surface if it ends further from its point than
# this fraction of the face's size (empirical).
_DOUBTFUL_GAP = 1e-5
# It may also have done so if it moves by this fraction of the face's range in u or v, as it does
# when it goes round a tube to the other side of the seam.
_DOUBTFUL_MOVE = 0.25


class Vertices:
    """Parallel arrays with one row per vertex. Each vertex belongs to one face.

    A boundary vertex also represents the chord that follows it in its loop. At a sample of an
    edge, each adjacent face has its own vertex, and these vertices have one shared id, which
    indexes `points`. Likewise each face has its own copy of a chord, and the copies have one
    chord number.
    """

    def __init__(self, edges: EdgeTable, charts: Charts) -> None:
        self.brep, self.edges, self.charts = edges.brep, edges, charts
        self.points = self.brep.vertices  # by shared id
        self.face = np.empty(0, int)
        self.shared = np.empty(0, int)
        self.uvs = np.empty((0, 2))
        self.xy = np.empty((0, 2))  # in the chart
        self.on_surface = np.empty((0, 3))  # differs from the shared point if the edge is inexact
        self.gap = np.empty(0)  # the distance from `on_surface` to the shared point
        self.normals = np.empty((0, 3))
        self.singular = np.empty(0, bool)  # at a pole or a crease, where the normal is ambiguous
        self.in_patches = np.empty((0, 2))  # (u, v), with patch k covering k to k + 1
        self.free = np.empty((0, 2), bool)  # whether u or v is arbitrary, as at a pole
        self.next = np.empty(0, int)  # along the loop; −1 inside a face, as are the next two
        self.coedge = np.empty(0, int)
        self.chord = np.empty(0, int)
        self.t = np.empty((0, 2))  # the edge's parameter here and at the next vertex

    def __len__(self) -> int:
        return len(self.face)

    def positions(self, vertex: Ints) -> Floats:
        return self.points.take(self.shared[vertex], axis=0)

    def edge(self, vertex: Ints) -> Ints:
        return self.brep.coedge_edge[self.coedge[vertex]]

    def one_of_each_chord(self, vertex: Ints) -> Ints:
        """Return indices into `vertex` of one copy of each chord, in order of chord number."""
        return np.unique(self.chord[vertex], return_index=True)[1]

    def add_loops(self, wanted: Bools, edge: Ints, t: Floats) -> None:
        """Add the loops of the wanted faces, from the chords that `EdgeTable.chords` returns."""
        brep = self.brep
        counts = np.bincount(edge, minlength=len(brep.edge_coedge_count))
        shared = np.empty((len(edge), 2), int)
        inner, shared[:] = t[:, 0] > 0, brep.edge_vertices[edge]
        shared[inner, 0] = shared[np.flatnonzero(inner) - 1, 1] = self._add_edge_points(
            edge[inner], t[inner, 0]
        )
        lengths = counts[brep.coedge_edge] * wanted[brep.coedge_face]
        coedge, local_index = expand_ragged(lengths)
        backward = brep.coedge_reversed[coedge]
        chord = ragged_starts(counts)[brep.coedge_edge[coedge]]
        chord += np.where(backward, lengths[coedge] - 1 - local_index, local_index)
        following = np.arange(1, len(coedge) + 1)
        last = local_index == lengths[coedge] - 1
        following[last] = ragged_starts(lengths)[brep.coedge_next[coedge[last]]]
        free = self.edges.pcurves.poles[coedge]
        free[following[last]] |= self.edges.pcurves.poles[coedge[last]]
        own_t = np.where(backward[:, None], t[chord, ::-1], t[chord])
        self._add_on_coedges(coedge, own_t, shared[chord, 1 * backward], free, following, chord)

    def split(self, vertex: Ints, t: Floats) -> Ints:
        """Split the chords after `vertex` (n,) at edge parameters `t` (n,), in all their faces.

        Return the new vertices.
        """
        if not len(vertex):
            return vertex
        chosen = self.one_of_each_chord(vertex)
        vertex, t, count = vertex[chosen], t[chosen], self.chord.max() + 1
        shared = self._add_edge_points(self.edge(vertex), t)
        rank = np.full(count + 1, -1)
        rank[self.chord[vertex]] = np.arange(len(vertex))
        start = np.flatnonzero(rank[self.chord] >= 0)
        rank, coedge = rank[self.chord[start]], self.coedge[start]
        # The half with the higher t takes a new number, in whichever direction a copy runs.
        halves = np.stack([self.chord[start], count + rank])
        halves = np.where(self.brep.coedge_reversed[coedge], halves[::-1], halves)
        own_t, added = np.stack([t[rank], self.t[start, 1]], 1), len(self) + np.arange(len(start))
        free = self.edges.pcurves.poles[coedge]
        self._add_on_coedges(coedge, own_t, shared[rank], free, self.next[start], halves[1])
        self.next[start], self.t[start, 1], self.chord[start] = added, t[rank], halves[0]
        return added

    def merge(self, a: Ints, b: Ints) -> None:
        """Give each vertex of `a` and its partner in `b` one point, on all their faces."""
        if (self.shared[a] != self.shared[b]).any():
            ids = connected_components(len(self.points), self.shared[a], self.shared[b])
            self.shared = ids[self.shared]

    def t_at(self, vertex: Ints, fraction: Floats | float) -> Floats:
        """Return the edge parameter at a fraction of the way along the chord after each vertex."""
        return np.asarray(self.t[vertex, 0] * (1 - fraction) + self.t[vertex, 1] * fraction)

    def t_nearest(self, vertex: Ints, points: Floats) -> Floats:
        """Return the parameter at which each chord's arc is nearest to its point (n, 3)."""
        ends = self.positions(vertex), self.positions(self.next[vertex])
        fraction = distance_to_segments(points, *ends)[1]
        t, limits = self.t_at(vertex, fraction), [self.t_at(vertex, s) for s in (1e-3, 1 - 1e-3)]
        for _ in range(4):
            at, tangent = self.brep.along_edges(self.edge(vertex), t)
            t = t + safe_divide(dot(points - at, tangent), dot(tangent, tangent))
            t = np.clip(t, np.minimum(*limits), np.maximum(*limits))
        return t

    def chart_positions(self, vertex: Ints, t: Floats) -> Floats:
        """Return the chart positions (n, 2) that splitting these chords at `t` would give."""
        coedge = self.coedge[vertex]
        points = edge_points(self.brep, self.edge(vertex), t)
        uvs = self._project_to_surface(coedge, t, points, self.edges.pcurves.poles[coedge])[0]
        return self.charts.map_points(self.face[vertex], uvs, points)

    def split_at_creases(self) -> None:
        """Put a vertex wherever a boundary crosses a crease."""
        for axis in (0, 1):
            vertex: Ints = np.flatnonzero(self.charts.creased[self.face])
            while len(vertex):
                member, crease = self.charts.creases_beside(self.face[vertex], axis)
                start, level = vertex[member], self.charts.crease_xy[crease]
                here, there = (self.xy[k, axis] - level for k in (start, self.next[start]))
                crossing = np.flatnonzero(here * there < 0)
                if not len(crossing):
                    break
                # A chord that crosses many is cut at the middle one first.
                _, first, counts = np.unique(start[crossing], return_index=True, return_counts=True)
                crossing = crossing[first + counts // 2]
                crossing = crossing[self.one_of_each_chord(start[crossing])]
                start, level, here = start[crossing], level[crossing], here[crossing]
                added = self.split(start, self._bisect_crossings(start, axis, level, here))
                self.xy[self.next[start], axis], self.singular[self.next[start]] = level, True
                vertex = np.union1d(vertex, added[self.charts.creased[self.face[added]]])

    def _bisect_crossings(self, start: Ints, axis: int, level: Floats, offset: Floats) -> Floats:
        """Return the edge parameters at which the chords after `start` reach `level` on `axis`.

        `offset` (n,) is the signed distance of each start from its level, in the chart.
        """
        fraction = np.full(len(start), 0.5)
        for step in 0.25 * 0.5 ** np.arange(_BISECTIONS):
            found = self.chart_positions(start, self.t_at(start, fraction))[:, axis] - level
            fraction += step * np.sign(found * offset)
        return self.t_at(start, fraction)

    def add_inside(self, face: Ints, xy: Floats) -> None:
        """Add interior vertices to faces (n,) at the chart positions `xy` (n, 2)."""
        if not len(face):
            return
        uvs = self.charts.uvs(face, xy)
        frames, none = self.brep.surfaces.derivatives(face, uvs), np.full(len(face), -1)
        self._add(face, self._add_points(frames[0]), uvs, xy, frames, np.zeros(xy.shape, bool))
        self._append(next=none, coedge=none, chord=none, t=0 * xy)

    def _add_on_coedges(
        self, coedge: Ints, t: Floats, shared: Ints, free: Bools, following: Ints, chord: Ints
    ) -> None:
        face, points = self.brep.coedge_face[coedge], self.points[shared]
        uvs, frames = self._project_to_surface(coedge, t[:, 0], points, free)
        self._snap_to_creases(face, uvs, norm(points - frames[0]))
        self._add(face, shared, uvs, self.charts.map_points(face, uvs, points), frames, free)
        self._append(next=following, coedge=coedge, chord=chord, t=t)

    def _add(
        self, face: Ints, shared: Ints, uvs: Floats, xy: Floats, frames: Floats, free: Bools
    ) -> None:
        """Append vertices. `frames` (3, n, 3) holds the surface's points, ∂u and ∂v."""
        surfaces, (points, du, dv) = self.brep.surfaces, frames
        normals = cross(du, dv)
        singular = norm(normals) <= _DEGENERATE * (dot(du, du) + dot(dv, dv))
        singular |= free.any(axis=1) | self.charts.on_creases(face, xy).any(axis=1)
        self._append(face=face, shared=shared, uvs=uvs, xy=xy, on_surface=points, free=free)
        self._append(
            gap=norm(self.points[shared] - points), normals=normalize(normals), singular=singular
        )
        self._append(in_patches=surfaces.patch_coordinates(face, uvs))

    def _project_to_surface(
        self, coedge: Ints, t: Floats, points: Floats, free: Bools
    ) -> tuple[Floats, Floats]:
        """Return the parameters (n, 2) and frames (3, n, 3) of edge points on their faces.

        The edge is more reliable than the pcurve, which only gives the initial guess. A doubtful
        result is computed again from a better guess.
        """
        brep, table = self.brep, self.charts.table
        face = brep.coedge_face[coedge]
        enough = np.where(free.any(axis=1), np.inf, NEGLIGIBLE * table.sizes[face])
        guess = self.edges.guess_uvs(coedge, t)
        uvs, frames, _ = invert_points(brep.surfaces, face, points, guess, enough)

        gap = norm(points - frames[0])
        ranges = (table.nodes.high - table.nodes.low).reshape(-1, 2).take(face, axis=0)
        has_strayed = np.logical_or(*(abs(uvs - guess) > _DOUBTFUL_MOVE * ranges).T)
        # The guess is exact at the ends of an edge, and a search could confuse the two.
        is_inner = (t > 0) & (t < brep.edge_spans[brep.coedge_edge[coedge]]) & np.isfinite(enough)
        k = np.flatnonzero(is_inner & (has_strayed | (gap > _DOUBTFUL_GAP * table.sizes[face])))
        if len(k):
            guess = self.edges.search_uvs(coedge[k], t[k], points[k])
            again = invert_points(brep.surfaces, face[k], points[k], guess, enough[k])
            limit = np.where(has_strayed[k], 2 * gap[k] + 10 * enough[k], gap[k] / 2)
            better = norm(points[k] - again.frames[0]) < limit
            uvs[k[better]], frames[:, k[better]] = again.uvs[better], again.frames[:, better]
        return uvs, frames

    def _snap_to_creases(self, face: Ints, uvs: Floats, gap: Floats) -> None:
        """Move the `uvs` (n, 2) that are close to a crease onto the crease, in place."""
        table = self.charts.table
        if not len(self.charts.crease_uv):
            return
        for axis in (0, 1):
            member, crease = self.charts.creases_beside(face, axis)
            own, level = face[member], self.charts.crease_uv[crease]
            reach = _ON_CREASE + np.minimum(
                safe_divide(4 * gap[member], table.sizes[own]), _NEAR_CREASE
            )
            extent = (table.nodes.high - table.nodes.low)[2 * own + axis]
            near = abs(uvs[member, axis] - level) <= reach * extent
            uvs[member[near], axis] = level[near]

    def _add_edge_points(self, edge: Ints, t: Floats) -> Ints:
        """Add the points of edges (n,) at parameters `t` (n,), and return their shared ids."""
        shared, real = self.brep.edge_vertices[edge, 0], ~self.brep.edge_collapsed[edge]
        shared[real] = self._add_points(edge_points(self.brep, edge[real], t[real]))
        return np.asarray(shared)

    def _add_points(self, points: Floats) -> Ints:
        self._append(points=points)
        return np.arange(len(self.points) - len(points), len(self.points))

    def _append(self, **columns: Floats | Ints | Bools) -> None:
        for name, rows in columns.items():
            setattr(self, name, np.concatenate([getattr(self, name), rows]))
