"""Many curves or surfaces in shared arrays, evaluated at scattered parameters in one call.

A CAD model has thousands of small faces, so one Python call for each would cost more than the
arithmetic. A pool therefore stores the Bézier pieces of all its splines in one array per degree.
Control points are homogeneous, (wx, wy, wz, w).
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from renderer.kernel.bezier import cartesian
from renderer.kernel.derivatives import points_and_normals
from renderer.kernel.evaluation import (
    FIRST,
    POINT,
    SECOND,
    Orders,
    evaluate,
    evaluate_gathered,
    move_piece_axis_last,
    suits_gathering,
)
from renderer.kernel.ragged import concatenate_ranges, expand_ragged, ragged_starts
from renderer.kernel.ragged_table import RaggedTable
from renderer.kernel.weights import find_even_weight_cuts
from renderer.support.arrays import Bools, Floats, Ints


class PiecePool:
    """Bézier segments (p+1, 4) or patches (p+1, q+1, 4), numbered from 0 and stored by degree."""

    def __init__(self, controls: Sequence[Floats], ids: Sequence[Ints]) -> None:
        self.controls = controls  # one array of pieces for each degree
        self.ids = ids  # the numbers of the pieces in each of `controls`, in increasing order
        self._tables: dict[
            int, Floats
        ] = {}  # a cache of `move_piece_axis_last`, by index in `controls`

    @classmethod
    def of(cls, batches: Sequence[Floats]) -> "PiecePool":
        """Build a pool of the pieces in these arrays, numbered in order."""
        counts = np.array([len(batch) for batch in batches], int)
        starts, by_shape = ragged_starts(counts), defaultdict(list)
        for index, batch in enumerate(batches):
            if len(batch):
                by_shape[batch.shape[1:]].append(index)
        groups = by_shape.values()
        return cls(
            [_concatenate([batches[k] for k in group]) for group in groups],
            [concatenate_ranges(starts[group], counts[group]) for group in groups],
        )

    @classmethod
    def merge(cls, parts: Iterable[tuple[Ints, Floats]]) -> "PiecePool":
        """Build a pool from pairs of piece numbers and control points, in any order."""
        by_shape = defaultdict(list)
        for ids, control in parts:
            if len(ids):
                by_shape[control.shape[1:]].append((ids, control))
        groups = []
        for group in by_shape.values():
            ids = np.concatenate([ids for ids, _ in group])
            control = _concatenate([control for _, control in group])
            if (ids[1:] < ids[:-1]).any():
                order = np.argsort(ids)
                ids, control = ids[order], control[order]
            groups.append((ids, control))
        groups.sort(key=lambda group: group[0][0])
        return cls([control for _, control in groups], [ids for ids, _ in groups])

    @classmethod
    def concatenate(cls, pools: Sequence["PiecePool"]) -> "PiecePool":
        starts = ragged_starts(np.array([len(pool) for pool in pools], int))
        pairs = zip(pools, starts, strict=True)
        return cls.merge((ids + start, control) for pool, start in pairs for ids, control in pool)

    def __len__(self) -> int:
        return sum(len(ids) for ids in self.ids)

    def __iter__(self) -> Iterator[tuple[Ints, Floats]]:
        """Yield the piece numbers and the control points of each degree."""
        return zip(self.ids, self.controls, strict=True)

    @cached_property
    def _addresses(self) -> tuple[Ints, Ints]:
        """For each piece, the index of its array in `controls` and its row in that array."""
        group, row = np.empty((2, len(self)), int)
        for index, ids in enumerate(self.ids):
            group[ids], row[ids] = index, np.arange(len(ids))
        return group, row

    def by_degree(self, piece: Ints) -> Iterator[tuple[Ints, Floats, Ints]]:
        """Group the pieces `piece` (n,) by degree.

        For each degree, yield the indices into `piece` that have that degree, the pool's array of
        control points for the degree, and the rows of those pieces in the array.
        """
        groups, rows = self._addresses
        group = groups[piece]
        for index in np.flatnonzero(np.bincount(group)).tolist():
            chosen = np.flatnonzero(group == index)
            yield chosen, self.controls[index], rows[piece[chosen]]

    def partials(self, piece: Ints, u: Floats, v: Floats, orders: Orders) -> Floats:
        """Evaluate piece `piece[k]` at (u[k], v[k]), as (partial, n, 3). Segments ignore v."""
        result = np.empty((len(orders), len(piece), 3))
        if len(self.controls) == 1:
            _interleave(self._evaluate(0, piece, u, v, orders), result)
            return result
        groups, rows = self._addresses
        group = groups[piece]
        order = group.astype(np.min_scalar_type(len(self.controls))).argsort(kind="stable")
        row, u, v, start = rows[piece[order]], u[order], v[order], 0
        for index, count in enumerate(np.bincount(group).tolist()):
            if count:
                run = slice(start, start + count)
                start += count
                _interleave(self._evaluate(index, row[run], u[run], v[run], orders), result[:, run])
        rank = np.empty_like(order)
        rank[order] = np.arange(len(order))
        return result.take(rank, axis=1)

    def _evaluate(self, group: int, row: Ints, u: Floats, v: Floats, orders: Orders) -> Floats:
        """Evaluate rows of the array `controls[group]`, as (partial, 3, n)."""
        control = self.controls[group]
        nets = control if control.ndim == 4 else control[:, :, None]
        if not suits_gathering(nets, len(row)):
            return evaluate(nets, row, u, v, orders)
        if group not in self._tables:
            self._tables[group] = move_piece_axis_last(nets)
        return evaluate_gathered(self._tables[group], row, u, v, orders)

    def consecutive(self, first: int, count: int) -> Floats:
        """Return the control points of `count` pieces of one degree, from piece `first` on."""
        groups, rows = self._addresses
        return self.controls[int(groups[first])][rows[first] : rows[first] + count]

    def take(self, piece: Ints) -> "PiecePool":
        """Return a pool of the chosen pieces, numbered in the order given."""
        return PiecePool.merge((new, control[row]) for new, control, row in self.by_degree(piece))

    def transformed(self, matrix: Floats) -> "PiecePool":
        """Return the image under a 4×4 matrix for column vectors."""
        return PiecePool([control @ matrix.T for control in self.controls], self.ids)

    def per_piece(self, function: Callable[[Floats], Floats], *shape: int) -> Floats:
        """Apply `function` to each degree's array. Return (pieces, *shape), in piece order."""
        result = np.empty((len(self), *shape))
        for ids, control in self:
            result[ids] = function(control)
        return result


def _interleave(values: Floats, out: Floats) -> None:
    """Copy (k, 3, n) into (k, n, 3). One coordinate at a time is faster than all at once."""
    for axis in range(3):
        out[:, :, axis] = values[:, axis]


def _concatenate(arrays: Sequence[Floats]) -> Floats:
    """Concatenate as `np.concatenate` does, but do not copy a single array."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


class CurvePool:
    """Curves, each a chain of Bézier segments of one degree. Segment k covers t from k to k + 1."""

    def __init__(self, segments: PiecePool, spans: Ints) -> None:
        self.segments = segments  # numbered curve by curve
        self.spans = spans  # how many segments each curve has
        self.starts = ragged_starts(spans)  # each curve's first segment

    @classmethod
    def of(cls, chains: Sequence[Floats]) -> "CurvePool":
        """Build a pool with one curve for each array of segments (n, p+1, 4)."""
        return cls(PiecePool.of(chains), np.array([len(chain) for chain in chains], int))

    @classmethod
    def of_segments(cls, segments: Floats) -> "CurvePool":
        """Build a pool with one curve for each of the segments (n, p+1, 4)."""
        return cls(PiecePool.of([segments]), np.ones(len(segments), int))

    @classmethod
    def concatenate(cls, pools: Sequence["CurvePool"]) -> "CurvePool":
        segments = PiecePool.concatenate([pool.segments for pool in pools])
        return cls(segments, np.concatenate([np.empty(0, int), *(pool.spans for pool in pools)]))

    @classmethod
    def merge(cls, parts: Sequence[tuple[Ints, "CurvePool"]]) -> "CurvePool":
        """Build a pool from pairs of curve numbers and the curves that get those numbers."""
        numbers = np.concatenate([np.empty(0, int), *(numbers for numbers, _ in parts)])
        return cls.concatenate([pool for _, pool in parts]).take(np.argsort(numbers))

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, index: int) -> Floats:
        """Return the segments (n, p+1, 4) of one curve."""
        return self.segments.consecutive(self.starts[index], self.spans[index])

    def take(self, index: Ints) -> "CurvePool":
        spans = self.spans[index]
        return CurvePool(self.segments.take(concatenate_ranges(self.starts[index], spans)), spans)

    def transformed(self, matrix: Floats) -> "CurvePool":
        return CurvePool(self.segments.transformed(matrix), self.spans)

    def reversed(self, which: Bools) -> "CurvePool":
        """Return a copy in which the curves marked in `which` run in the opposite direction."""
        curve, local = expand_ragged(self.spans)
        backward = which[curve]
        number = self.starts[curve] + np.where(backward, self.spans[curve] - 1 - local, local)
        parts = (
            (number[ids], np.where(backward[ids, None, None], control[:, ::-1], control))
            for ids, control in self.segments
        )
        return CurvePool(PiecePool.merge(parts), self.spans)

    @cached_property
    def degrees(self) -> Ints:
        by_segment = self.segments.per_piece(lambda control: np.array(control.shape[1] - 1))
        return by_segment[self.starts].astype(int)

    @property
    def ends(self) -> Floats:
        """The first and the last point of each curve, as (n, 2, 3)."""
        tips = self.segments.per_piece(lambda control: control[:, [0, -1]], 2, 4)
        ends = np.stack([tips[self.starts, 0], tips[self.starts + self.spans - 1, 1]], axis=1)
        return np.asarray(ends[..., :3] / ends[..., 3:])

    def derivatives(self, index: Ints, t: Floats, order: int = 1) -> Floats:
        """Return the points and derivatives (order + 1, n, 3) of curve `index[k]` at `t[k]`."""
        segment = np.maximum(np.minimum(t.astype(int), self.spans[index] - 1), 0)
        at, orders = np.subtract(t, segment, dtype=float), [(k, 0) for k in range(order + 1)]
        return self.segments.partials(self.starts[index] + segment, at, at, orders)

    def points(self, index: Ints, t: Floats) -> Floats:
        points: Floats = self.derivatives(index, t, 0)[0]
        return points


class SurfacePool:
    """Surfaces, each a grid of consecutive patches in a pool, with v varying fastest.

    The pool may hold other patches too. Parameters are each surface's own, and just outside its
    domain the outermost patches are continued.
    """

    def __init__(
        self, patches: PiecePool, u: RaggedTable, v: RaggedTable, first_patch: Ints | None = None
    ) -> None:
        """`u` and `v` hold the breakpoints. By default the surfaces fill the pool in order."""
        self.patches, self.u, self.v = patches, u, v
        self.patch_counts = u.counts * v.counts
        self.first_patch = ragged_starts(self.patch_counts) if first_patch is None else first_patch
        self.low = np.stack([u.low, v.low], axis=1)  # (n, 2) the corners of the domains
        self.high = np.stack([u.high, v.high], axis=1)

    @classmethod
    def concatenate(cls, pools: Sequence["SurfacePool"]) -> "SurfacePool":
        """Join the pools, keeping all of their surfaces and all of their patches in order."""
        offsets = ragged_starts(np.array([len(pool.patches) for pool in pools], int))
        return cls(
            PiecePool.concatenate([pool.patches for pool in pools]),
            RaggedTable.concatenate([pool.u for pool in pools]),
            RaggedTable.concatenate([pool.v for pool in pools]),
            np.concatenate([x.first_patch + k for x, k in zip(pools, offsets, strict=True)]),
        )

    @classmethod
    def merge(cls, parts: Sequence[tuple[Ints, "SurfacePool"]]) -> "SurfacePool":
        """Build a pool from pairs of surface numbers and the surfaces that get those numbers."""
        if not parts:
            return cls(PiecePool.of([]), RaggedTable.of([]), RaggedTable.of([]))
        numbers = np.concatenate([numbers for numbers, _ in parts])
        return cls.concatenate([pool for _, pool in parts]).take(np.argsort(numbers))

    def __len__(self) -> int:
        return len(self.first_patch)

    def patch_ids(self, index: Ints | slice = slice(None)) -> Ints:
        """Return the piece numbers of these surfaces' patches, surface by surface."""
        return concatenate_ranges(self.first_patch[index], self.patch_counts[index])

    def take(self, index: Ints) -> "SurfacePool":
        """Return the chosen surfaces, in a pool of their own."""
        patches = self.patches.take(self.patch_ids(index))
        return SurfacePool(patches, self.u.take(index), self.v.take(index))

    def with_patches(self, patches: PiecePool) -> "SurfacePool":
        """Return the same grids over another pool of patches, which has the same numbering."""
        return SurfacePool(patches, self.u, self.v, self.first_patch)

    def nets(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Yield, for each degree, each patch's surface, its local index and its control net."""
        surface, local = expand_ragged(self.patch_counts)
        for chosen, control, row in self.patches.by_degree(self.first_patch[surface] + local):
            in_order = len(row) == len(control) and (row[1:] > row[:-1]).all()
            yield surface[chosen], local[chosen], control if in_order else control[row]

    @cached_property
    def degrees(self) -> Ints:
        """Each surface's degree along u and v, as (n, 2)."""
        degrees = np.empty((len(self), 2), int)
        for chosen, control, _ in self.patches.by_degree(self.first_patch):
            degrees[chosen] = np.subtract(control.shape[1:3], 1)
        return degrees

    @cached_property
    def rational(self) -> Bools:
        """Whether the weights of each surface differ, as (n,)."""
        least, most = np.full(len(self), np.inf), np.full(len(self), -np.inf)
        for surface, _, control in self.nets():
            np.minimum.at(least, surface, control[..., 3].min(axis=(1, 2)))
            np.maximum.at(most, surface, control[..., 3].max(axis=(1, 2)))
        return np.asarray(least != most)

    @cached_property
    def boxes(self) -> Floats:
        """The box (n, 2, 3) around each surface's control points. No weight may be zero."""
        boxes = np.full((len(self), 2, 3), np.inf) * [[1], [-1]]
        for surface, _, control in self.nets():
            points = cartesian(control)
            np.minimum.at(boxes[:, 0], surface, points.min(axis=(1, 2)))
            np.maximum.at(boxes[:, 1], surface, points.max(axis=(1, 2)))
        return np.asarray(boxes)

    @property
    def rectangles(self) -> Floats:
        """Each patch's [[u0, u1], [v0, v1]], as (patches, 2, 2) in the order of `patch_ids`."""
        surface, local = expand_ragged(self.patch_counts)
        corners = (self.parameters(surface, local, np.full((len(local), 2), t)) for t in (0.0, 1.0))
        return np.stack(list(corners), axis=2)

    @cached_property
    def even_breakpoints(self) -> tuple[RaggedTable, RaggedTable]:
        """`u` and `v`, with more breakpoints where heavy weights crowd a patch into a strip."""
        result = []
        for k, axis in enumerate((self.u, self.v)):
            added = defaultdict(list)
            for surface, local, control in self.nets():
                row, t = find_even_weight_cuts(control, k + 1)
                at = self.parameters(surface[row], local[row], np.stack([t, t], axis=1))
                for index, value in zip(surface[row].tolist(), at[:, k].tolist(), strict=True):
                    added[index].append(value)
            if added:
                lists = [np.union1d(axis[n], added.get(n, [])) for n in range(len(self))]
                result.append(RaggedTable.of(lists))
            else:
                result.append(axis)
        return result[0], result[1]

    def locate(self, index: Ints, uvs: Floats) -> tuple[Ints, Floats, Floats]:
        """Find the patches that hold the parameters `uvs` (n, 2) of the surfaces `index` (n,).

        Return each patch's local index (n,), the point's (u, v) on the patch (n, 2), and the
        patch's widths in the surface's parameters (n, 2).
        """
        i, s, du = self.u.locate_interval(index, uvs[:, 0])
        j, t, dv = self.v.locate_interval(index, uvs[:, 1])
        return i * self.v.counts[index] + j, np.stack([s, t], axis=1), np.stack([du, dv], axis=1)

    def patch_coordinates(self, index: Ints, uvs: Floats) -> Floats:
        """Return the parameters (n, 2) in units in which knot span k runs from k to k + 1."""
        i, s, _ = self.u.locate_interval(index, uvs[:, 0])
        j, t, _ = self.v.locate_interval(index, uvs[:, 1])
        return np.stack([i + s, j + t], axis=1)

    def parameters(self, index: Ints, patch: Ints, local: Floats) -> Floats:
        """Convert `local` (n, 2) on patches to the surfaces' parameters. This inverts `locate`."""
        i, j = np.divmod(patch, self.v.counts[index])
        u = self.u.at(self.u.starts[index] + i, local[:, 0])
        v = self.v.at(self.v.starts[index] + j, local[:, 1])
        return np.stack([u, v], axis=1)

    def derivatives(self, index: Ints, uvs: Floats, order: int = 1) -> Floats:
        """Evaluate surface `index[k]` at `uvs[k]`, with its derivatives up to `order`.

        The result is (1, 3 or 6, n, 3). It holds S, then ∂u and ∂v, then ∂uu, ∂uv and ∂vv.
        """
        i, u, du = self.u.locate_interval(index, uvs[:, 0])
        j, v, dv = self.v.locate_interval(index, uvs[:, 1])
        patch = self.first_patch[index] + i * self.v.counts[index] + j
        result = self.patches.partials(patch, u, v, (POINT, FIRST, SECOND)[order])
        widths = [du, dv, du * du, du * dv, dv * dv] if order == 2 else [du, dv]
        for partial, width in zip(result[1:], widths, strict=False):
            for axis in range(3):
                partial[:, axis] /= width
        return result

    def points(self, index: Ints, uvs: Floats) -> Floats:
        points: Floats = self.derivatives(index, uvs, 0)[0]
        return points

    def normals(self, index: Ints, uvs: Floats) -> Floats:
        """Return the unit vectors (n, 3) along ∂u × ∂v, or their limits at a pole."""
        patch, local, _ = self.locate(index, uvs)
        normals = np.empty((len(index), 3))
        for chosen, control, row in self.patches.by_degree(self.first_patch[index] + patch):
            normals[chosen] = points_and_normals(control, row, np.clip(local[chosen].T, 0, 1))[1].T
        return normals
