"""The state that all the passes of one frame use: the camera, and the instances in view."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import moderngl
import numpy as np

from renderer.graphics import appearance
from renderer.graphics.camera import DepthRange, Tile, rescale_plane, view_matrix
from renderer.graphics.detail.selection import Draw, Selection
from renderer.graphics.detail.tessellations import BOX_CORNERS, Tessellation
from renderer.graphics.finishes import finishes
from renderer.graphics.gl.programs import Programs
from renderer.graphics.gl.table import Table
from renderer.graphics.gl.target import Target
from renderer.graphics.scene import Scene
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.settings import Settings
from renderer.tessellation.screen.frustum import CLOSE_UP_WIDENING, NEAREST, Frustum

# With more meshes in view than this, each is bounded by one box instead of its own hulls.
# The value is empirical.
_FEW_MESHES = 4


class Batch(NamedTuple):
    """One mesh, drawn for some rows of the frame's instances."""

    tessellation: Tessellation
    body: int
    shown: Bools | None  # a mask of the patch numbers to draw, or None for all
    rows: range
    is_spare: bool  # see `Selection.spares`


class Frame:
    is_draft = False  # it is one frame of a movement, in which speed matters more than quality

    def __init__(
        self,
        programs: Programs,
        scene: Scene,
        settings: Settings,
        selection: Selection,
        target: Target,
        tile: Tile,
        scale: float,
        selected: appearance.Selected,
        x_ray: bool,
    ) -> None:
        self.programs, self.scene, self.settings = programs, scene, settings
        self.context, self.target, self.tile, self.scale = scene.context, target, tile, scale
        self.frustum = frustum = scene.frustum(settings)
        self.view = view_matrix(frustum)
        self.colours = appearance.colours(scene, settings, selected)
        self.finishes = finishes(scene, settings, selected, x_ray)
        self.selection, self.selected, self.x_ray = selection, selected, x_ray

        spares = [] if _covers(selection.frustum, frustum, settings, scene) else selection.spares
        draws = selection.draws + spares
        counts = np.array([len(draw.instances) for draw in draws], int)
        instances = np.concatenate([np.zeros(0, int), *(draw.instances for draw in draws)])
        matrices = np.concatenate([np.zeros((0, 4, 4)), *(draw.scene_from_mesh for draw in draws)])
        in_view = (scene.shown_instances & scene.placements.in_view(frustum))[instances]
        self._draw_of_row = np.repeat(np.arange(len(draws)), counts)[in_view]
        self._draws = draws
        # One row for each mesh of each instance. The matrices are for column vectors.
        self.instances: Ints = instances[in_view]
        self.view_from_mesh: Floats = self.view.T @ matrices[in_view]
        self.view_from_body: Floats = self.view.T @ scene.placements.matrices[self.instances]
        self.batches = list(self._make_batches(draws, len(selection.draws)))

        depths = [(x[2].min(), x[2].max()) for x in self.hulls if x.size]
        self.depths = DepthRange.around(frustum, depths)
        self.uniforms: dict[str, Any] = {
            "u_perspective": frustum.perspective,
            "u_screen": np.array([*tile.corner(frustum), frustum.pixel]),
            "u_scale": scale,
            "u_tile_size": target.size,
            "u_nearest": NEAREST,
            "u_clip_plane": self.clip_plane,
            "u_projection": tile.projection(frustum, self.depths),
            "u_depth_range": (self.depths.near, self.depths.far),
        }

    @cached_property
    def hulls(self) -> list[Floats]:
        """Arrays (3, k, n) of n convex hulls around the triangles, as right, up and depth."""
        matrices = self.view_from_mesh[:, :3] * [[1], [1], [-1]]
        if len(matrices) <= _FEW_MESHES:
            return [
                np.tensordot(matrix[:, :3], hulls, 1) + matrix[:, 3, None, None]
                for matrix, draw in zip(matrices, self._draw_of_row, strict=True)
                for hulls in self._draws[draw].tessellation.hulls
            ]
        boxes = np.array([draw.tessellation.box for draw in self._draws])
        corners = boxes[:, BOX_CORNERS, np.arange(3)[:, None]][self._draw_of_row]
        points = matrices[..., :3] @ corners + matrices[..., 3:]
        return [np.ascontiguousarray(points.transpose(1, 2, 0))]

    @cached_property
    def is_translucent(self) -> bool:
        """Whether any instance in view has translucent surfaces."""
        return bool(self.batches and self.finishes.has_translucent[self.instances].any())

    def handedness(self, rows: range) -> int:
        """Return 1 if none of these rows is mirrored, and −1 if all are.

        Return 0 if the rows differ, or if the eye may be inside one of their instances.
        """
        first, *others = set(self._handedness[rows.start : rows.stop])
        return 0 if others else first

    @cached_property
    def _handedness(self) -> list[int]:
        # A body lies within its unit sphere, and the eye looks down −z.
        depth = self.view_from_body[:, 2]
        ahead = -depth[:, 3] > np.linalg.norm(depth[:, :3], axis=1)
        signs = np.linalg.slogdet(self.view_from_mesh[:, :3, :3]).sign
        return list((signs * ahead).astype(int).tolist())

    @cached_property
    def clip_plane(self) -> Floats:
        """The clipping plane's equation (4,) in view space, positive on the side that is kept."""
        if self.settings.clip is None:
            return np.array([0, 0, 0, 1.0])
        normal, offset = rescale_plane(self.settings.clip, self.scene.origin, self.scene.scale)
        return np.append(-normal @ self.view[:3, :3], offset - normal @ self.frustum.eye)

    def table(self, name: str, values: Floats) -> moderngl.Texture:
        """Return an array (..., 4) as a texture, which is cached while the array is the same."""
        # The array is cached too, so that no other object can take its id.
        made = self.scene.cached(name, lambda: (Table(self.context, values), values), id(values))
        return made[0].texture

    def _make_batches(self, draws: list[Draw], first_spare: int) -> Iterator[Batch]:
        starts = np.searchsorted(self._draw_of_row, np.arange(len(draws) + 1)).tolist()
        for k, draw in enumerate(draws):
            if starts[k] < starts[k + 1] and draw.tessellation.triangles:
                shown = self.scene.shown_patches(draw.body, draw.layer)
                rows = range(starts[k], starts[k + 1])
                yield Batch(draw.tessellation, draw.body, shown, rows, k >= first_spare)


def _covers(meshed: Frustum, frustum: Frustum, settings: Settings, scene: Scene) -> bool:
    """Return whether meshes culled to the frustum `meshed` still cover the corners of `frustum`."""
    if meshed.same_as(frustum):
        return True
    distance = np.linalg.norm(np.subtract(settings.eye or 0, settings.target or 0)) / scene.scale
    # The scene's radius is 1, so test the target's depth, and 1 before and behind it.
    depths = np.maximum(distance + np.array([-1, 0, 1]), 0.1 * distance)
    sideways = (
        frustum.half_size * (2 * BOX_CORNERS[1:, :4].T - 1) * frustum.spread(depths)[:, None, None]
    )
    corners = np.dstack([sideways, np.repeat(depths[:, None], 4, axis=1)]).reshape(-1, 1, 3)
    in_meshed_view = meshed.to_view(corners @ frustum.axes + frustum.eye)
    return not meshed.misses(in_meshed_view, CLOSE_UP_WIDENING).any()
