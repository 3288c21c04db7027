"""Repairs faces whose chords cross, touch, or leave a hole outside the outer loop.

If the edges themselves are valid, some vertex lies in the lens between a chord and its arc, and
splitting that chord repairs the face. If the edges do cross, as they may within a file's
precision, ears are clipped until the rest can be triangulated. Clipping always ends, at worst when
nothing is left of the loops. Either way every chord gets a triangle, so no crack opens beside the
face.
"""

from typing import NamedTuple

import numpy as np

from renderer.kernel.graphs import connected_components, find_near_pairs
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import dot, norm, safe_divide
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.trimmed.triangulation import NO_TRIANGLES, crease_constraints, delaunay
from renderer.tessellation.trimmed.vertices import Vertices

# Vertices within this fraction of a chart's extent are merged (empirical).
_TOUCHING = 1e-8
# Vertices with the same shared point are merged within this larger fraction (empirical).
_SAME_POINT = 1e-4
# The lens between a chord and its arc is estimated from three points, so it is widened by this
# factor.
_LENS_MARGIN = 1.05
# Ears are clipped one at each crossing for at least this many rounds (empirical). After that they
# are clipped from a stretch of the loop that doubles in each round.
_MIN_GENTLE_ROUNDS = 16
# The gentle rounds continue until this many vertices have been examined, which bounds their time.
_MAX_VERTEX_VISITS = 100_000
# Loops are taken to run backward if they enclose this fraction of their box clockwise. A sliver
# may be clockwise only because of a file's errors.
_CLOCKWISE_FRACTION = 0.1
# A face is such a sliver, whatever its chart, if it is narrower than this fraction of its length.
_SLIVER_WIDTH = 0.01
# The most candidate pairs of chords to test in one face, which bounds time and memory.
_MAX_PAIRS = 20_000_000


class Clipping(NamedTuple):
    """The result of ear clipping."""

    triangles: Ints  # (m, 3) of the whole face, ears included
    ears: Ints  # (k, 3)
    heights: Floats  # (k,) of the ears, in space


class SelfIntersectingFace:
    """A face that failed to triangulate. Coincident vertices are merged, so loops may touch."""

    def __init__(self, vertices: Vertices, face: int, members: Ints) -> None:
        """`members` are the face's vertices, in rising order."""
        self.vertices, self.face, self.members = vertices, face, members
        xy, shared = vertices.xy[members], vertices.shared[members]
        self.xy, self.extent = xy, float(np.ptp(xy, axis=0).max())
        a, b = find_near_pairs(
            np.pad(xy, [(0, 0), (0, 1)]), np.full(len(xy), _SAME_POINT * self.extent)
        )
        same = (shared[a] == shared[b]) | (norm(xy[a] - xy[b]) <= _TOUCHING * self.extent)
        self.representative = connected_components(len(xy), a[same], b[same])
        self.boundary = np.flatnonzero(vertices.next[members] >= 0)
        self.next = np.searchsorted(members, vertices.next[members])

    def triangulate(self) -> Ints | None:
        """Return the triangles (m, 3), or None if merging vertices did not repair the face."""
        found = self._fill_loops(self.boundary, self.next)
        return None if found is None else self._accept(found)

    def find_chords_to_split(self) -> tuple[Ints, Floats]:
        """Return the chords (k,) with a vertex in their lens, and the parameters to split at."""
        vertices, start = self.vertices, self.members[self.boundary]
        a, b = self.xy[self.boundary], self.xy[self.next[self.boundary]]
        thrice = np.repeat(start, 3)
        t = vertices.t_at(thrice, np.tile([0.25, 0.5, 0.75], len(start)))
        along, off = _chord_coordinates(
            vertices.chart_positions(thrice, t).reshape(-1, 3, 2), a[:, None], b[:, None]
        )
        along = np.clip(along, 0.1, 0.9)
        bulges = _LENS_MARGIN * off / (along * (1 - along))
        least, most = np.minimum(bulges.min(axis=1), 0), np.maximum(bulges.max(axis=1), 0)
        touch = _TOUCHING * self.extent
        chord, other = _find_overlapping(a, b, (most - least) / 4 + touch)
        along, off = _chord_coordinates(a[other], a[chord], b[chord])
        profile, margin = along * (1 - along), safe_divide(2 * np.array(touch), norm(b - a))[chord]
        hidden = (off >= least[chord] * profile - touch) & (off <= most[chord] * profile + touch)
        hidden = np.flatnonzero(hidden & (along > margin) & (along < 1 - margin))
        # Splitting beside the vertex lines the samples up along a thin wall. Take the most central.
        hidden = hidden[np.argsort(-profile[hidden], kind="stable")]
        hidden = hidden[np.unique(chord[hidden], return_index=True)[1]]
        chosen, points = start[chord[hidden]], vertices.positions(start[other[hidden]])
        return chosen, vertices.t_nearest(chosen, points)

    def clip_ears(self) -> Clipping:
        """Clip ears at the crossings until the rest can be triangulated. This cannot fail."""
        boundary, following, ears = self.boundary, self.next.copy(), [NO_TRIANGLES]
        points = self.vertices.positions(self.members)
        if self._runs_backward(points):
            following[self.next[boundary]] = boundary
        gentle_rounds, reach = max(_MIN_GENTLE_ROUNDS, _MAX_VERTEX_VISITS // len(points)), 1
        # Of two adjacent ears, only the one that ranks first is clipped in a round. With random
        # ranks, that is a third of any stretch.
        rank = np.random.default_rng(0).permutation(len(points))
        while True:
            boundary = boundary[following[following[boundary]] != boundary]
            if (found := self._fill_loops(boundary, following)) is not None:
                break
            previous = np.zeros_like(following)
            previous[following[boundary]] = boundary
            corners = np.stack([previous, np.arange(len(previous)), following], axis=1)
            sizes = np.full(len(points), np.inf)
            sizes[boundary] = _ear_heights(points[corners[boundary].T])
            cut = self._smallest_at_crossings(boundary, following, sizes)
            if len(ears) > gentle_rounds or not len(cut):
                cut = _widen(cut if len(cut) else boundary, corners, reach)
                reach = min(2 * reach, len(boundary))
            beside = corners[cut][:, ::2]
            cut = cut[~(np.isin(beside, cut) & (rank[beside] < rank[cut, None])).any(axis=1)]
            ears.append(corners[cut])
            following[previous[cut]] = following[cut]
            boundary = np.setdiff1d(boundary, cut)
        clipped = np.concatenate(ears)
        triangles = self._accept(np.concatenate([found, clipped]))
        return Clipping(triangles, self.members[clipped], _ear_heights(points[clipped.T]))

    def _runs_backward(self, points: Floats) -> bool:
        """Whether the loops clearly have the face on their right. `points` (n, 3) are in space."""
        (x0, y0), (x1, y1) = self.xy[self.boundary].T, self.xy[self.next[self.boundary]].T
        area = ((x0 - x1) * (y0 + y1)).sum() / 2
        if area >= -_CLOCKWISE_FRACTION * np.ptp(self.xy, axis=0).prod():
            return False
        length, width = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)[:2]
        return bool(width > _SLIVER_WIDTH * length)

    def _smallest_at_crossings(self, boundary: Ints, following: Ints, sizes: Floats) -> Ints:
        """For each pair of crossing chords, return the end vertex with the smallest ear."""
        ends = np.stack([boundary, following[boundary]], axis=1)
        a, b = self.xy[self.representative[ends.T]]
        one, other = _find_overlapping(a, b, np.zeros(len(boundary)))
        meet = np.ones(len(one), bool)
        for k, j in ((one, other), (other, one)):
            meet &= (
                _chord_coordinates(a[k], a[j], b[j])[1] * _chord_coordinates(b[k], a[j], b[j])[1]
                <= 0
            )
        both = np.concatenate([ends[one], ends[other]], axis=1)
        meet &= (np.diff(np.sort(self.representative[both], axis=1), axis=1) > 0).all(axis=1)
        # With no crossing, a loop runs the wrong way round or folds back on itself.
        both = (
            both[meet] if meet.any() else self._find_uncovered(boundary, following).reshape(1, -1)
        )
        if not both.size:
            return boundary[:0]
        return np.unique(both[np.arange(len(both)), sizes[both].argmin(axis=1)])

    def _find_uncovered(self, boundary: Ints, following: Ints) -> Ints:
        """Return the end vertices of the chords that the triangulation leaves unmatched."""
        chords = self.representative[np.stack([boundary, following[boundary]], axis=1)]
        missing = _find_unmatched(chords, self._delaunay(chords, np.unique(chords)))
        return np.concatenate([boundary[missing], following[boundary[missing]]])

    def _fill_loops(self, boundary: Ints, following: Ints) -> Ints | None:
        """Return triangles that match every chord, following creases if possible; or None."""
        chords = self.representative[np.stack([boundary, following[boundary]], axis=1)]
        inside = np.setdiff1d(self.representative, self.representative[self.boundary])
        used = np.union1d(chords, self._drop_vertices_on_chords(inside, chords))
        creased = self.vertices.charts.creased[self.face]
        for follow_creases in (True, False) if creased else (False,):
            triangles = self._delaunay(chords, used, follow_creases)
            if not _find_unmatched(chords, triangles).any():
                return triangles
        return None

    def _drop_vertices_on_chords(self, inside: Ints, chords: Ints) -> Ints:
        """Return the interior vertices (n,) that lie on no chord (k, 2).

        The triangulator would split the chord there, but the neighbouring face would not.
        """
        if not len(inside):
            return inside
        a, b = (self.xy[np.append(end, inside)] for end in chords.T)
        touch = _TOUCHING * self.extent
        chord, point = _find_overlapping(a, b, np.full(len(a), touch))
        is_mixed = (chord < len(chords)) & (point >= len(chords))
        chord, point = chord[is_mixed], point[is_mixed]
        is_on = abs(_chord_coordinates(a[point], a[chord], b[chord])[1]) <= touch
        return np.delete(inside, point[is_on] - len(chords))

    def _delaunay(self, chords: Ints, used: Ints, follow_creases: bool = False) -> Ints:
        if len(used) < 3:
            return NO_TRIANGLES
        # A loop that is given twice bounds the face once.
        distinct = np.sort(np.unique(chords[:, 0] << 32 | chords[:, 1], return_index=True)[1])
        chords = chords[distinct]
        constraints = np.searchsorted(used, chords[chords[:, 0] != chords[:, 1]])
        if follow_creases:
            creases = crease_constraints(self.vertices, self.face, self.xy[used])
            constraints = np.concatenate([constraints, creases])
        return used[delaunay(self.xy[used], constraints)]

    def _accept(self, triangles: Ints) -> Ints:
        """Apply the merges to the whole mesh, and return the triangles in its vertex indices."""
        self.vertices.merge(
            self.members[self.boundary], self.members[self.representative[self.boundary]]
        )
        return self.members[triangles]


def _widen(chosen: Ints, corners: Ints, steps: int) -> Ints:
    """Add the vertices within `steps` of the chosen ones, along their loops.

    Row k of `corners` (n, 3) is the vertex before k, k itself and the vertex after it.
    """
    is_chosen = np.zeros(len(corners), bool)
    for _ in range(steps + 1):
        is_chosen[chosen] = True
        chosen = corners[chosen].ravel()
        chosen = chosen[~is_chosen[chosen]]
    return np.flatnonzero(is_chosen)


def _ear_heights(corners: Floats) -> Floats:
    """Return the approximate height (n,) of each triangle, given as (corner, n, coordinate)."""
    a, b, c = corners
    return safe_divide(norm(np.cross(b - a, c - a)), np.maximum(norm(c - a), norm(b - a)))


def _find_unmatched(chords: Ints, triangles: Ints) -> Bools:
    """Return which chords (k, 2) have neither a triangle on their left nor an opposite chord."""
    start = np.concatenate([triangles.ravel(), chords[:, 1]]).astype(np.int64)
    end = np.concatenate([np.roll(triangles, -1, axis=1).ravel(), chords[:, 0]])
    return ~np.isin(chords[:, 0] << 32 | chords[:, 1], start << 32 | end)


def _chord_coordinates(points: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Return the fraction along its chord of each point (..., 2), and its distance to the left."""
    along, offset = end - start, points - start
    left = along[..., 0] * offset[..., 1] - along[..., 1] * offset[..., 0]
    return safe_divide(dot(offset, along), dot(along, along)), safe_divide(left, norm(along))


def _find_overlapping(a: Floats, b: Floats, margin: Floats) -> tuple[Ints, Ints]:
    """Return the pairs of chords whose boxes overlap, in both orders, by sweep and prune.

    The chords run from `a` to `b` (n, 2). The sweep uses the axis with fewer candidates.
    """
    low, high = np.minimum(a, b) - margin[:, None], np.maximum(a, b) + margin[:, None]
    sweeps = []
    for axis in (0, 1):
        order = np.argsort(low[:, axis])
        ends = np.searchsorted(low[order, axis], high[order, axis], "right")
        sweeps.append((ends - np.arange(1, len(a) + 1), order))
    followers, order = min(sweeps, key=lambda sweep: sweep[0].sum())
    first, step = expand_ragged(np.minimum(followers, _MAX_PAIRS // max(len(a), 1)))
    one, other = order[first], order[first + step + 1]
    keep = ((low[one] <= high[other]) & (low[other] <= high[one])).all(axis=1)
    return np.concatenate([one[keep], other[keep]]), np.concatenate([other[keep], one[keep]])
