"""Faces whose chords do not bound a region: they cross, touch, or leave a hole outside.

If the edges themselves are sound, some vertex lies between a chord and its arc, and splitting such
chords sets the face right. If the edges do cross, as within a file's precision they may, corners
are cut off until the rest can be triangulated. Either way every chord gets its triangle.
"""

import numpy as np

from renderer.kernel.graphs import connected_components, near_pairs
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import dot, norm, safe_divide
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.trimmed.triangulation import NO_TRIANGLES, along_creases, delaunay
from renderer.tessellation.trimmed.vertices import Vertices

# As shares of a chart's extent: vertices this near are one; so are copies of a point this near.
_TOUCHING, _SAME_POINT = 1e-8, 1e-4
# The lens between a chord and its arc is estimated from three points, so it is widened a little.
_LENS_MARGIN = 1.05
# Corners are cut in rounds: at least this many, and until this many chords have been looked at.
_FEWEST_ROUNDS, _MOST_WORK = 64, 200_000
# Past this many candidate pairs of chords, a face is not worth mending.
_MOST_PAIRS = 20_000_000


class Tangle:
    """One such face. Its vertices that coincide are merged, so loops may touch."""

    def __init__(self, vertices: Vertices, face: int, members: Ints) -> None:
        """`members` are the face's vertices, in rising order."""
        self.vertices, self.face, self.members = vertices, face, members
        xy, shared = vertices.xy[members], vertices.shared[members]
        self.xy, self.extent = xy, float(np.ptp(xy, axis=0).max())
        a, b = near_pairs(np.pad(xy, [(0, 0), (0, 1)]), np.full(len(xy), _SAME_POINT * self.extent))
        same = (shared[a] == shared[b]) | (norm(xy[a] - xy[b]) <= _TOUCHING * self.extent)
        self.leader = connected_components(len(xy), a[same], b[same])
        self.rim = np.flatnonzero(vertices.next[members] >= 0)
        self.next = np.searchsorted(members, vertices.next[members])

    def triangles(self) -> Ints | None:
        """The triangles, if merging was all that it took."""
        found = self._filled(self.rim, self.next)
        return None if found is None else self._accepted(found)

    def hiding_chords(self) -> tuple[Ints, Floats]:
        """The chords that have a vertex in their lens, and the parameters to split them at."""
        vertices, start = self.vertices, self.members[self.rim]
        a, b = self.xy[self.rim], self.xy[self.next[self.rim]]
        thrice = np.repeat(start, 3)
        t = vertices.t_at(thrice, np.tile([0.25, 0.5, 0.75], len(start)))
        along, off = _beside(
            vertices.chart_places(thrice, t).reshape(-1, 3, 2), a[:, None], b[:, None]
        )
        along = np.clip(along, 0.1, 0.9)
        bulges = _LENS_MARGIN * off / (along * (1 - along))
        least, most = np.minimum(bulges.min(axis=1), 0), np.maximum(bulges.max(axis=1), 0)
        touch = _TOUCHING * self.extent
        chord, other = _overlapping(a, b, (most - least) / 4 + touch)
        along, off = _beside(a[other], a[chord], b[chord])
        profile, margin = along * (1 - along), safe_divide(2 * np.array(touch), norm(b - a))[chord]
        hidden = (off >= least[chord] * profile - touch) & (off <= most[chord] * profile + touch)
        hidden = np.flatnonzero(hidden & (along > margin) & (along < 1 - margin))
        # Splitting beside the vertex lines the samples up along a thin wall. Take the most central.
        hidden = hidden[np.argsort(-profile[hidden], kind="stable")]
        hidden = hidden[np.unique(chord[hidden], return_index=True)[1]]
        chosen, points = start[chord[hidden]], vertices.positions(start[other[hidden]])
        return chosen, vertices.t_nearest(chosen, points)

    def with_corners_cut(self) -> Ints | None:
        """The triangles, unless the loops cross in too many places."""
        rim, following, ears = self.rim, self.next.copy(), [NO_TRIANGLES]
        points = self.vertices.positions(self.members)
        for _ in range(max(_FEWEST_ROUNDS, _MOST_WORK // len(rim))):
            previous = np.zeros_like(following)
            previous[following[rim]] = rim
            rim = rim[following[following[rim]] != rim]
            if (found := self._filled(rim, following)) is not None:
                return self._accepted(np.concatenate([found, *ears]))
            corners = np.stack([previous, np.arange(len(previous)), following], axis=1)
            a, b, c = points[corners[rim].T]
            sizes = np.full(len(points), np.inf)
            sizes[rim] = safe_divide(
                norm(np.cross(b - a, c - a)), np.maximum(norm(c - a), norm(b - a))
            )
            if not len(cut := self._smallest_at_crossings(rim, following, sizes)):
                break
            # Of two neighbours, only the one with the lower number goes now.
            beside = corners[cut][:, ::2]
            cut = cut[~(np.isin(beside, cut) & (beside < cut[:, None])).any(axis=1)]
            ears.append(corners[cut])
            following[previous[cut]] = following[cut]
            rim = np.setdiff1d(rim, cut)
        return None

    def _smallest_at_crossings(self, rim: Ints, following: Ints, sizes: Floats) -> Ints:
        """Of the four ends of each two chords that meet, the one with the smallest corner."""
        ends = np.stack([rim, following[rim]], axis=1)
        a, b = self.xy[self.leader[ends.T]]
        one, other = _overlapping(a, b, np.zeros(len(rim)))
        meet = np.ones(len(one), bool)
        for k, j in ((one, other), (other, one)):
            meet &= _beside(a[k], a[j], b[j])[1] * _beside(b[k], a[j], b[j])[1] <= 0
        both = np.concatenate([ends[one], ends[other]], axis=1)
        meet &= (np.diff(np.sort(self.leader[both], axis=1), axis=1) > 0).all(axis=1)
        # With no crossing, a loop runs the wrong way round or folds back on itself.
        both = both[meet] if meet.any() else self._uncovered(rim, following).reshape(1, -1)
        if not both.size:
            return rim[:0]
        return np.unique(both[np.arange(len(both)), sizes[both].argmin(axis=1)])

    def _uncovered(self, rim: Ints, following: Ints) -> Ints:
        chords = self.leader[np.stack([rim, following[rim]], axis=1)]
        missing = _unmatched(chords, self._delaunay(chords, np.unique(chords)))
        return np.concatenate([rim[missing], following[rim[missing]]])

    def _filled(self, rim: Ints, following: Ints) -> Ints | None:
        chords = self.leader[np.stack([rim, following[rim]], axis=1)]
        inside = np.setdiff1d(self.leader, self.leader[self.rim])
        used = np.union1d(chords, inside)
        creased = self.vertices.charts.creased[self.face]
        for follow_creases in (True, False) if creased else (False,):
            triangles = self._delaunay(chords, used, follow_creases)
            if not _unmatched(chords, triangles).any():
                return triangles
        return None

    def _delaunay(self, chords: Ints, used: Ints, follow_creases: bool = False) -> Ints:
        if len(used) < 3:
            return NO_TRIANGLES
        constraints = np.searchsorted(used, chords[chords[:, 0] != chords[:, 1]])
        if follow_creases:
            creases = along_creases(self.vertices, self.face, self.xy[used])
            constraints = np.concatenate([constraints, creases])
        return used[delaunay(self.xy[used], constraints)]

    def _accepted(self, triangles: Ints) -> Ints:
        self.vertices.merge(self.members[self.rim], self.members[self.leader[self.rim]])
        return self.members[triangles]


def _unmatched(chords: Ints, triangles: Ints) -> Bools:
    """The chords that have neither a triangle on their left nor a chord that runs back."""
    start = np.concatenate([triangles.ravel(), chords[:, 1]]).astype(np.int64)
    end = np.concatenate([np.roll(triangles, -1, axis=1).ravel(), chords[:, 0]])
    return ~np.isin(chords[:, 0] << 32 | chords[:, 1], start << 32 | end)


def _beside(points: Floats, start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """Points in the plane as a share of the way along chords, and a distance to their left."""
    along, offset = end - start, points - start
    left = along[..., 0] * offset[..., 1] - along[..., 1] * offset[..., 0]
    return safe_divide(dot(offset, along), dot(along, along)), safe_divide(left, norm(along))


def _overlapping(a: Floats, b: Floats, margin: Floats) -> tuple[Ints, Ints]:
    """The pairs of chords whose boxes overlap, both ways round, by sweeping the better axis."""
    low, high = np.minimum(a, b) - margin[:, None], np.maximum(a, b) + margin[:, None]
    sweeps = []
    for axis in (0, 1):
        order = np.argsort(low[:, axis])
        ends = np.searchsorted(low[order, axis], high[order, axis], "right")
        sweeps.append((ends - np.arange(1, len(a) + 1), order))
    followers, order = min(sweeps, key=lambda sweep: sweep[0].sum())
    first, step = expand_ragged(np.minimum(followers, _MOST_PAIRS // max(len(a), 1)))
    one, other = order[first], order[first + step + 1]
    keep = ((low[one] <= high[other]) & (low[other] <= high[one])).all(axis=1)
    return np.concatenate([one[keep], other[keep]]), np.concatenate([other[keep], one[keep]])
