"""The vertices of a mesh in the making. They are only ever added to, so their numbers last."""

import numpy as np

from renderer.kernel.graphs import connected_components
from renderer.kernel.inversion import invert_points
from renderer.kernel.ragged import expand_ragged, ragged_starts
from renderer.kernel.vectors import cross, dot, norm, normalize, safe_divide
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.trimmed.charts import Charts
from renderer.tessellation.trimmed.edges import EdgeTable, distance_to_chords, edge_points

# Lengths below this share of a face's size are rounding.
NEGLIGIBLE = 1e-9
# A point of an edge is on a crease if it is this near, as a share of the face's size. If the edge
# is off the surface it may be further away, up to the second share.
_ON_CREASE, _NEAR_CREASE = 1e-6, 1e-3
# Where ∂u × ∂v is below this share of their squares, its direction is mostly rounding.
_DEGENERATE = 1e-8
_BISECTIONS = 24


class Vertices:
    """Each vertex belongs to one face. Those on a boundary also stand for the chord that follows.

    The faces beside an edge have a vertex each for its samples, with one shared point, and a copy
    each of its chords, with one number. All copies are split together, so no crack opens.
    """

    def __init__(self, edges: EdgeTable, charts: Charts) -> None:
        self.brep, self.edges, self.charts = edges.brep, edges, charts
        self.points = self.brep.vertices  # by shared id
        self.face = np.empty(0, int)
        self.shared = np.empty(0, int)
        self.uvs = np.empty((0, 2))
        self.xy = np.empty((0, 2))  # in the chart
        self.on_surface = np.empty((0, 3))  # not quite the shared point, if the edge is off it
        self.gap = np.empty(0)  # between the two
        self.normals = np.empty((0, 3))
        self.singular = np.empty(0, bool)  # at a pole or a crease, where the normal is ambiguous
        self.in_patches = np.empty((0, 2))  # (u, v), with patch k covering k to k + 1
        self.free = np.empty((0, 2), bool)  # at a pole, every value of this parameter will do
        self.next = np.empty(0, int)  # along the loop; like `trim` and `chord`, −1 inside a face
        self.trim = np.empty(0, int)
        self.chord = np.empty(0, int)
        self.t = np.empty((0, 2))  # the edge's parameter here and at the next vertex

    def __len__(self) -> int:
        return len(self.face)

    def positions(self, vertex: Ints) -> Floats:
        return self.points.take(self.shared[vertex], axis=0)

    def edge(self, vertex: Ints) -> Ints:
        return self.brep.coedge_edge[self.trim[vertex]]

    def one_of_each_chord(self, vertex: Ints) -> Ints:
        """Indices into `vertex`, in the order of the chords' numbers."""
        return np.unique(self.chord[vertex], return_index=True)[1]

    def add_loops(self, wanted: Bools, edge: Ints, t: Floats) -> None:
        """Start with the loops of these faces, from chords as `EdgeTable.chords` gives them."""
        brep = self.brep
        counts = np.bincount(edge, minlength=len(brep.edge_uses))
        shared = np.empty((len(edge), 2), int)
        inner, shared[:] = t[:, 0] > 0, brep.edge_vertices[edge]
        shared[inner, 0] = shared[np.flatnonzero(inner) - 1, 1] = self._on_edges(
            edge[inner], t[inner, 0]
        )
        lengths = counts[brep.coedge_edge] * wanted[brep.coedge_face]
        trim, place = expand_ragged(lengths)
        backward = brep.coedge_reversed[trim]
        chord = ragged_starts(counts)[brep.coedge_edge[trim]]
        chord += np.where(backward, lengths[trim] - 1 - place, place)
        following = np.arange(1, len(trim) + 1)
        last = place == lengths[trim] - 1
        following[last] = ragged_starts(lengths)[brep.coedge_next[trim[last]]]
        free = self.edges.trims.poles[trim]
        free[following[last]] |= self.edges.trims.poles[trim[last]]
        own_t = np.where(backward[:, None], t[chord, ::-1], t[chord])
        self._add_on_trims(trim, own_t, shared[chord, 1 * backward], free, following, chord)

    def split(self, vertex: Ints, t: Floats) -> Ints:
        """Cut the chords that follow these vertices at their edges' t. Gives the new vertices."""
        if not len(vertex):
            return vertex
        chosen = self.one_of_each_chord(vertex)
        vertex, t, count = vertex[chosen], t[chosen], self.chord.max() + 1
        shared = self._on_edges(self.edge(vertex), t)
        rank = np.full(count + 1, -1)
        rank[self.chord[vertex]] = np.arange(len(vertex))
        start = np.flatnonzero(rank[self.chord] >= 0)
        rank, trim = rank[self.chord[start]], self.trim[start]
        # The half with the higher t takes a new number, in whichever direction a copy runs.
        halves = np.stack([self.chord[start], count + rank])
        halves = np.where(self.brep.coedge_reversed[trim], halves[::-1], halves)
        own_t, added = np.stack([t[rank], self.t[start, 1]], 1), len(self) + np.arange(len(start))
        free = self.edges.trims.poles[trim]
        self._add_on_trims(trim, own_t, shared[rank], free, self.next[start], halves[1])
        self.next[start], self.t[start, 1], self.chord[start] = added, t[rank], halves[0]
        return added

    def merge(self, a: Ints, b: Ints) -> None:
        """Give each vertex of `a` and its partner in `b` one point, on all their faces."""
        if (self.shared[a] != self.shared[b]).any():
            ids = connected_components(len(self.points), self.shared[a], self.shared[b])
            self.shared = ids[self.shared]

    def t_at(self, vertex: Ints, share: Floats | float) -> Floats:
        return np.asarray(self.t[vertex, 0] * (1 - share) + self.t[vertex, 1] * share)

    def t_nearest(self, vertex: Ints, points: Floats) -> Floats:
        """Where each chord's stretch of edge comes nearest to a point."""
        ends = self.positions(vertex), self.positions(self.next[vertex])
        share = distance_to_chords(points, *ends)[1]
        t, limits = self.t_at(vertex, share), [self.t_at(vertex, s) for s in (1e-3, 1 - 1e-3)]
        for _ in range(4):
            at, speed = self.brep.along_edges(self.edge(vertex), t)
            t = t + safe_divide(dot(points - at, speed), dot(speed, speed))
            t = np.clip(t, np.minimum(*limits), np.maximum(*limits))
        return t

    def chart_places(self, vertex: Ints, t: Floats) -> Floats:
        """Where the vertices would lie that split these chords at t."""
        trim = self.trim[vertex]
        points = edge_points(self.brep, self.edge(vertex), t)
        uvs = self._projected(trim, t, points, self.edges.trims.poles[trim])[0]
        return self.charts.of_points(self.face[vertex], uvs, points)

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
                share = np.full(len(start), 0.5)
                for step in 0.25 * 0.5 ** np.arange(_BISECTIONS):
                    off = self.chart_places(start, self.t_at(start, share))[:, axis] - level
                    share += step * np.sign(off * here)
                added = self.split(start, self.t_at(start, share))
                self.xy[self.next[start], axis], self.singular[self.next[start]] = level, True
                vertex = np.union1d(vertex, added[self.charts.creased[self.face[added]]])

    def add_inside(self, face: Ints, xy: Floats) -> None:
        if not len(face):
            return
        uvs = self.charts.uvs(face, xy)
        frames, none = self.brep.surfaces.derivatives(face, uvs), np.full(len(face), -1)
        self._add(face, self._new_ids(frames[0]), uvs, xy, frames, np.zeros(xy.shape, bool))
        self._append(next=none, trim=none, chord=none, t=0 * xy)

    def _add_on_trims(
        self, trim: Ints, t: Floats, shared: Ints, free: Bools, following: Ints, chord: Ints
    ) -> None:
        face, points = self.brep.coedge_face[trim], self.points[shared]
        uvs, frames = self._projected(trim, t[:, 0], points, free)
        self._snap_to_creases(face, uvs, norm(points - frames[0]))
        self._add(face, shared, uvs, self.charts.of_points(face, uvs, points), frames, free)
        self._append(next=following, trim=trim, chord=chord, t=t)

    def _add(
        self, face: Ints, shared: Ints, uvs: Floats, xy: Floats, frames: Floats, free: Bools
    ) -> None:
        """`frames` (3, n, 3) holds the surface's points, ∂u and ∂v."""
        surfaces, (points, du, dv) = self.brep.surfaces, frames
        normals = cross(du, dv)
        singular = norm(normals) <= _DEGENERATE * (dot(du, du) + dot(dv, dv))
        singular |= free.any(axis=1) | self.charts.on_creases(face, xy).any(axis=1)
        places = [
            knots.locate_interval(face, t)
            for knots, t in zip((surfaces.u, surfaces.v), uvs.T, strict=True)
        ]
        self._append(face=face, shared=shared, uvs=uvs, xy=xy, on_surface=points, free=free)
        self._append(
            gap=norm(self.points[shared] - points), normals=normalize(normals), singular=singular
        )
        self._append(in_patches=np.stack([span + share for span, share, _ in places], axis=1))

    def _projected(
        self, trim: Ints, t: Floats, points: Floats, free: Bools
    ) -> tuple[Floats, Floats]:
        """The edge is trusted over the trim, which only says where to start looking."""
        face = self.brep.coedge_face[trim]
        enough = np.where(free.any(axis=1), np.inf, NEGLIGIBLE * self.charts.table.sizes[face])
        guess = self.edges.guess_uvs(trim, t)
        return invert_points(self.brep.surfaces, face, points, guess, enough)[:2]

    def _snap_to_creases(self, face: Ints, uvs: Floats, gap: Floats) -> None:
        table = self.charts.table
        for axis in (0, 1) if len(self.charts.crease_uv) else ():
            member, crease = self.charts.creases_beside(face, axis)
            own, level = face[member], self.charts.crease_uv[crease]
            reach = _ON_CREASE + np.minimum(
                safe_divide(4 * gap[member], table.sizes[own]), _NEAR_CREASE
            )
            extent = (table.nodes.high - table.nodes.low)[2 * own + axis]
            near = abs(uvs[member, axis] - level) <= reach * extent
            uvs[member[near], axis] = level[near]

    def _on_edges(self, edge: Ints, t: Floats) -> Ints:
        """Shared ids for new samples of edges."""
        shared, real = self.brep.edge_vertices[edge, 0], ~self.brep.edge_collapsed[edge]
        shared[real] = self._new_ids(edge_points(self.brep, edge[real], t[real]))
        return np.asarray(shared)

    def _new_ids(self, points: Floats) -> Ints:
        self._append(points=points)
        return np.arange(len(self.points) - len(points), len(self.points))

    def _append(self, **columns: Floats | Ints | Bools) -> None:
        for name, rows in columns.items():
            setattr(self, name, np.concatenate([getattr(self, name), rows]))
