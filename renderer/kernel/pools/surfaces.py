"""A pool of surfaces, each of which is a grid of patches with its own breakpoints."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from renderer.kernel.bezier import cartesian
from renderer.kernel.derivatives import points_and_normals
from renderer.kernel.evaluation import (
    FIRST,
    POINT,
    SECOND,
)
from renderer.kernel.pools.pieces import PiecePool
from renderer.kernel.ragged import concatenate_ranges, expand_ragged, ragged_starts
from renderer.kernel.ragged_table import RaggedTable
from renderer.kernel.weights import find_even_weight_cuts
from renderer.support.arrays import Bools, Floats, Ints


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

    def extended(self, patches: Ints, rectangles: Floats) -> "SurfacePool":
        """Return these surfaces, followed by one surface for each of the pool's `patches` (n,).

        `rectangles` (n, 2, 2) holds the domain of each new surface, as [[u0, u1], [v0, v1]].
        """
        u = RaggedTable.concatenate([self.u, RaggedTable.of_intervals(rectangles[:, 0])])
        v = RaggedTable.concatenate([self.v, RaggedTable.of_intervals(rectangles[:, 1])])
        return SurfacePool(self.patches, u, v, np.append(self.first_patch, patches))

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

    def sample_grid(self, index: Ints, fractions: Floats, order: int = 1) -> Floats:
        """Evaluate the surfaces `index` (n,) on a grid of `fractions` (k,) of their domains.

        The result is that of `derivatives`, as (1, 3 or 6, n, k², 3), with u varying fastest.
        """
        grid = np.stack(np.meshgrid(fractions, fractions), axis=-1).reshape(-1, 2)
        uvs = self.low[index, None] + grid * (self.high[index] - self.low[index])[:, None]
        values = self.derivatives(np.repeat(index, len(grid)), uvs.reshape(-1, 2), order)
        return values.reshape(len(values), len(index), len(grid), 3)

    def normals(self, index: Ints, uvs: Floats) -> Floats:
        """Return the unit vectors (n, 3) along ∂u × ∂v, or their limits at a pole."""
        patch, local, _ = self.locate(index, uvs)
        normals = np.empty((len(index), 3))
        for chosen, control, row in self.patches.by_degree(self.first_patch[index] + patch):
            normals[chosen] = points_and_normals(control, row, np.clip(local[chosen].T, 0, 1))[1].T
        return normals
