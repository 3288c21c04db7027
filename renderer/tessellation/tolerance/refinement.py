"""Bisecting a mesh's edges until every triangle is measured to be within a tolerance."""

from dataclasses import dataclass

import numpy as np

from renderer.kernel.derivatives import points_and_normals
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import RendererError
from renderer.tessellation.bisection import bisect_sides, find_sides
from renderer.tessellation.budget import check_triangle_count
from renderer.tessellation.mesh import pair_keys
from renderer.tessellation.patch_mesh import Subpatches
from renderer.tessellation.tolerance.deviation import deviations

# Cutting the edge with the most error takes the fewest triangles, but need not converge. After this
# many rounds the longest edge is cut, which does (Rivara's longest-edge bisection).
_GREEDY_ROUNDS = 12
# Refinement gives up after this many rounds (empirical).
_MAX_ROUNDS = 100


@dataclass(eq=False)
class Triangulation:
    """The triangles of one set of pieces. Vertex arrays are (2, n) or (3, n)."""

    pieces: Subpatches
    collapsed: Bools  # (pieces, 4) by side
    piece: Ints
    uvs: Floats
    points: Floats
    normals: Floats
    shared_ids: Ints
    triangles: Ints
    unchecked: Ints  # the triangles that are still to be measured

    def worst_edges(self, tolerance: float, greedy: bool) -> Ints:
        """Measure the unchecked triangles, and return one edge (k, 2) of each that fails."""
        triangles = self.triangles.take(self.unchecked, axis=0)
        distance, side_errors = deviations(
            self.pieces.control,
            self.piece,
            self.uvs,
            self.points,
            self.normals,
            triangles,
            tolerance,
        )
        failed = distance > tolerance
        triangles, side_errors = triangles[failed], side_errors[:, failed]
        ahead = np.roll(triangles, -1, axis=1)
        if not greedy:
            side_errors = ((self.uvs[:, triangles] - self.uvs[:, ahead]) ** 2).sum(axis=0).T
        worst = np.arange(len(triangles)), side_errors.argmax(axis=0)
        return np.stack([triangles[worst], ahead[worst]], axis=1)

    def bisect(self, keys: Ints, is_end: Bools, first_id: int) -> None:
        """Cut the edges with these keys; edge k's middle gets shared id first_id + k."""
        touches = is_end[self.shared_ids].view(np.uint8)[self.triangles.T]
        near = np.flatnonzero(touches[0] + touches[1] + touches[2] > 1)
        triangles = self.triangles[near]
        found = find_sides(self.shared_ids[triangles], keys)
        cut = found >= 0
        start, end = triangles[cut], np.roll(triangles, -1, axis=1)[cut]
        _, first, same = np.unique(pair_keys(start, end), return_index=True, return_inverse=True)
        middles = np.full(triangles.shape, -1)
        middles[cut] = len(self.piece) + same
        self._add_middles(start[first], end[first], first_id + found[cut][first])
        changed = cut.any(axis=1)
        children, reused = bisect_sides(triangles[changed], middles[changed]), near[changed]
        added = len(self.triangles) + np.arange(len(children) - len(reused))
        self.triangles = np.concatenate([self.triangles, children[len(reused) :]])
        self.triangles[reused] = children[: len(reused)]
        self.unchecked = np.concatenate([reused, added])

    def _add_middles(self, start: Ints, end: Ints, shared_ids: Ints) -> None:
        piece = self.piece[start]
        a, b = self.uvs[:, start], self.uvs[:, end]
        # At a pole one parameter is arbitrary, so it is taken from the edge's other end.
        uvs = (
            np.where(self._is_free(piece, a), b, a) + np.where(self._is_free(piece, b), a, b)
        ) / 2
        points, normals = points_and_normals(self.pieces.control, piece, uvs)
        self.piece = np.concatenate([self.piece, piece])
        self.shared_ids = np.concatenate([self.shared_ids, shared_ids])
        self.uvs = np.concatenate([self.uvs, uvs], axis=1)
        self.points = np.concatenate([self.points, points], axis=1)
        self.normals = np.concatenate([self.normals, normals], axis=1)

    def _is_free(self, piece: Ints, uvs: Floats) -> Bools:
        """Return whether u and v (2, n) are arbitrary, because the point is on a collapsed side."""
        u, v = uvs
        on_pole = self.collapsed[piece].T & np.array([v == 0, u == 1, v == 1, u == 0])
        return np.asarray(on_pole[:2] | on_pole[2:])


def refine(parts: list[Triangulation], tolerance: float) -> None:
    """Bisect edges in place until every triangle is within `tolerance`.

    An edge is cut in every triangle that has it, on both sides of a seam, so no crack opens.
    """
    id_count = 1 + max(int(part.shared_ids.max()) for part in parts)
    for attempt in range(_MAX_ROUNDS):
        greedy = attempt < _GREEDY_ROUNDS
        ends = np.concatenate([s.shared_ids[s.worst_edges(tolerance, greedy)] for s in parts])
        if not len(ends):
            return
        keys = np.unique(pair_keys(*ends.T))
        count = sum(len(part.triangles) for part in parts) + 2 * len(keys)
        check_triangle_count(count, "this tolerance", "raise it")
        is_end = np.zeros(id_count, bool)
        is_end[ends] = True
        for part in parts:
            part.bisect(keys, is_end, id_count)
        id_count += len(keys)
    raise RendererError("the surface could not be meshed within this tolerance; raise it")
