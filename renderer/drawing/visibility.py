"""Decides which parts of lines are hidden behind triangles.

The lines lie on the exact surfaces, and the triangles only near them, so a line may dip behind the
triangles of its own surface. A triangle therefore hides only what is behind its plane by more than
a margin, which follows from how much the surface curves across it. The margin is measured along
the triangle's normal, so it holds even at a silhouette, where the surface is seen edge-on.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from renderer.drawing.coverage import Grid, Regions, find_covered, split_by_masks
from renderer.drawing.lines import Lines
from renderer.drawing.sampling import CHORD_ERROR
from renderer.drawing.surfaces import ViewMesh
from renderer.drawing.view import View
from renderer.kernel.vectors import cross, dot, norm, normalize
from renderer.support.arrays import Bools, Floats, Ints

# The margin of a flat triangle, in pixels. It allows for the chords of the lines.
_LEAST_MARGIN = 2 * CHORD_ERROR
# The greatest margin, in multiples of the mesh's error. Near a silhouette the plane of a triangle
# leaves the surface faster than the triangle does.
_MARGIN_FACTOR = 2.5
# Triangles are widened by this many pixels, so that rounding opens no crack between them.
_WIDENING = 1e-3
# A triangle whose image has less than this area, in square pixels, is edge-on and hides nothing.
_LEAST_AREA = 1e-9
# The limits on the side of a cell, in pixels. A piece of line has 64 samples, so in the largest
# cell its end is placed to within 0.07 pixels.
_CELL_RANGE = 1.5, 6.0
# Cells are made larger than that range if there would be more than this many.
_MAX_CELLS = 4_000_000


class Triangles(NamedTuple):
    positions: Floats  # (n, 3) in view space
    normals: Floats  # (n, 3) of the exact surface
    corners: Ints  # (m, 3)


@dataclass(frozen=True, eq=False)
class Occluders:
    """The triangles in view, nearest first."""

    view: View
    grid: Grid
    triangles: Triangles
    on_screen: Floats  # (n, 3) the vertices
    error: float  # of the mesh, in pixels
    low: Floats  # (m, 3) the corners of each triangle's box on the screen
    high: Floats

    @classmethod
    def of(cls, mesh: ViewMesh | None, caps: Floats, view: View, error: float) -> "Occluders":
        """Clip a mesh to the view, and add `caps`, which are triangles (k, 3, 3) in view space."""
        triangles = Triangles(np.zeros((0, 3)), np.zeros((0, 3)), np.zeros((0, 3), int))
        if mesh is not None:
            triangles = Triangles(mesh.positions, mesh.normals, mesh.triangles)
        if view.clip is not None:
            triangles = _clip_triangles(triangles, view.clip)
        triangles = _append_triangles(triangles, caps, np.zeros_like(caps))
        triangles = _clip_triangles(triangles, view.frustum.planes()[-1])
        on_screen = view.project(triangles.positions)
        a, b, c = (on_screen.take(corner, axis=0) for corner in triangles.corners.T)
        low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
        kept = abs(_cross_in_plane(b - a, c - a)) > _LEAST_AREA
        for axis, side in enumerate(view.size):
            kept &= (high[:, axis] >= 0) & (low[:, axis] <= side)
        order = np.flatnonzero(kept)[np.argsort(low[kept, 2])]
        triangles = triangles._replace(corners=triangles.corners.take(order, axis=0))
        low, high = low.take(order, axis=0), high.take(order, axis=0)
        return cls(view, _choose_grid(view, len(order)), triangles, on_screen, error, low, high)

    def split(self, lines: Lines, report: Callable[[float], None]) -> tuple[Lines, Bools]:
        """Cut lines on the screen where they pass behind a triangle, and mark the hidden parts."""
        pieces = self.grid.cut_lines(lines)
        regions = Regions(self.low[:, :2], self.high[:, :2], self._describe, self.low[:, 2])
        furthest = np.maximum(pieces.ends[:, 0, 2], pieces.ends[:, 1, 2])
        masks = find_covered(pieces.ends, furthest, self.grid, regions, report)
        return split_by_masks(pieces, masks)

    def _describe(self, chosen: Ints) -> Floats:
        """Return the half-spaces (4, 4, m) that bound what these triangles hide."""
        corners = self.triangles.corners.take(chosen, axis=0).T
        points = self.triangles.positions.take(corners, axis=0)  # (corner, m, 3)
        sides = np.roll(points, -1, axis=0) - points
        normal = normalize(cross(sides[0], sides[1]))
        normal *= np.sign(dot(normal, self.view.find_sight_lines(points[0])))[:, None]
        # An arc that leaves a side at the slope s rises above it by s/4 times the side's length.
        exact = self.triangles.normals.take(corners, axis=0)
        slopes = np.maximum(abs(dot(exact, sides)), abs(dot(np.roll(exact, -1, axis=0), sides)))
        pixel = self.view.frustum.measure_pixel(points[..., 2].max(axis=0))
        bulge = np.minimum(slopes.max(axis=0) / 2, self.error * pixel)
        margin = _LEAST_MARGIN * pixel + _MARGIN_FACTOR * bulge
        behind = self.view.project_planes(normal, dot(normal, points[0]) + margin)

        images = self.on_screen.take(corners, axis=0)[..., :2]
        along = np.roll(images, -1, axis=0) - images
        along *= (np.sign(_cross_in_plane(along[0], along[1])) / norm(along))[..., None]
        offsets = _WIDENING - _cross_in_plane(along, images)
        outline = np.stack([-along[..., 1], along[..., 0], np.zeros_like(offsets), offsets], axis=1)
        return np.concatenate([outline, behind.T[None]])


def _cross_in_plane(a: Floats, b: Floats) -> Floats:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])


def _choose_grid(view: View, triangle_count: int) -> Grid:
    """Return a grid with roughly one cell for each triangle."""
    width, height = view.size
    cell = float(np.clip(np.sqrt(width * height / max(triangle_count, 1)) * 2, *_CELL_RANGE))
    cell = max(cell, float(np.sqrt(width * height / _MAX_CELLS)))
    return Grid(cell, int(width / cell) + 1, int(height / cell) + 1)


def _clip_triangles(triangles: Triangles, plane: Floats) -> Triangles:
    """Return the parts of the triangles where n · p + d ≤ 0, for a plane (n, d)."""
    distances = triangles.positions @ plane[:3] + plane[3]
    if not (distances > 0).any():
        return triangles
    is_outside = (distances > 0)[triangles.corners]
    outside_count = is_outside.sum(axis=1)
    attributes = np.hstack([triangles.positions, triangles.normals])
    parts = []
    for count in (1, 2):
        rows = np.flatnonzero(outside_count == count)
        # Rotate the corners so that the one that is alone on its side of the plane comes first.
        alone = (is_outside[rows] == (count == 1)).argmax(axis=1)
        corners = triangles.corners[rows[:, None], (alone[:, None] + np.arange(3)) % 3].T
        (a, b, c), (at_a, at_b, at_c) = attributes[corners], distances[corners, None]
        ab, ac = a + (b - a) * at_a / (at_a - at_b), a + (c - a) * at_a / (at_a - at_c)
        kept = [(ab, b, c), (ab, c, ac)] if count == 1 else [(a, ab, ac)]
        parts += [np.stack(triangle, axis=1) for triangle in kept]
    cut = np.concatenate(parts)
    inside = triangles._replace(corners=triangles.corners[outside_count == 0])
    return _append_triangles(inside, cut[..., :3], cut[..., 3:])


def _append_triangles(triangles: Triangles, positions: Floats, normals: Floats) -> Triangles:
    """Add triangles that are given by the positions and normals (k, 3, 3) of their corners."""
    if not len(positions):
        return triangles
    corners = len(triangles.positions) + np.arange(3 * len(positions)).reshape(-1, 3)
    return Triangles(
        np.concatenate([triangles.positions, positions.reshape(-1, 3)]),
        np.concatenate([triangles.normals, normals.reshape(-1, 3)]),
        np.concatenate([triangles.corners, corners]),
    )
