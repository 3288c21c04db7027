"""Horizon-based ambient occlusion in screen space, from exact points and normals.

It takes three passes over a grid that is coarser than the pixels: one evaluates the surface, one
searches for the horizons, and one blurs. The shading pass then interpolates the grid.
"""

import math
from typing import Any

import moderngl
import numpy as np

from renderer.graphics.frame import Frame
from renderer.graphics.gl.programs import Defines, Uniforms, Variant, set_uniforms
from renderer.graphics.gl.target import Samples, clear_framebuffer
from renderer.graphics.passes.shadings import is_occluded
from renderer.support.arrays import Ints
from renderer.support.settings import Settings

HORIZONS_PROGRAM = Variant(("fullscreen.vert", "ambient_horizons.frag"), {})
BLUR_PROGRAM = Variant(("fullscreen.vert", "ambient_blur.frag"), {})
# The picture's shorter side has at most this many cells, which bounds the time.
_MAX_CELLS = 800
# The radius within which surfaces occlude, in model radii. The value is a matter of appearance.
_RADIUS = 0.3
# In a close view, the radius is limited to this fraction of the picture's shorter side.
_MAX_RADIUS_FRACTION = 0.16
# It is also limited to this many pixels, because tiles have to overlap by as much.
_MAX_RADIUS_PIXELS = 640
# The search pattern repeats after this many cells, as in shaders/ambient_horizons.frag.
_PERIOD = 4
# Rounding, blurring and interpolation reach this many cells beyond the radius.
_FILTER_CELLS = 5


def points_program(defines: Defines) -> Variant:
    """`defines` describe the samples and the scene's contents."""
    return Variant(("fullscreen.vert", "ambient_points.frag"), defines)


def count_overlap_pixels(settings: Settings) -> int:
    """Return how far beyond a tile the surfaces must be drawn, for its occlusion to be right."""
    if not is_occluded(settings):
        return 0
    return math.ceil(_limit_radius(settings)) + _FILTER_CELLS * _count_cell_pixels(settings)


def _count_cell_pixels(settings: Settings) -> int:
    return math.ceil(min(settings.size) / _MAX_CELLS)


def _limit_radius(settings: Settings) -> float:
    """Return the greatest radius, in pixels."""
    return min(_MAX_RADIUS_FRACTION * min(settings.size), _MAX_RADIUS_PIXELS)


class _Grid:
    """The textures of the three passes."""

    def __init__(self, context: moderngl.Context, size: tuple[int, int]) -> None:
        self.points, self.noisy = (context.texture(size, 4, dtype="f4") for _ in range(2))
        self.normals = context.texture(size, 4, dtype="f4")
        for texture in (self.points, self.noisy, self.normals):
            texture.filter = moderngl.NEAREST, moderngl.NEAREST
        self.for_points = context.framebuffer([self.points, self.normals])
        self.for_horizons = context.framebuffer(self.noisy)
        # The blurred result replaces the points, which it contains.
        self.for_blur = context.framebuffer(self.points)


def compute_occlusion(
    frame: Frame, samples: Samples, rectangles: Ints, defines: Defines, uniforms: Uniforms
) -> dict[str, Any]:
    """Compute the occlusion of the visible surfaces, and return the uniforms that shading needs.

    `rectangles` (n, 4) cover the surfaces. `defines` and `uniforms` are the shading pass's.
    """
    side, tile = _count_cell_pixels(frame.settings), np.array([frame.tile.left, frame.tile.bottom])
    # The grid covers the samples, with a border of empty cells.
    first_cell = (tile + samples.corner) // side - 1
    corner = first_cell * side - tile
    width, height = (length // side + 4 for length in samples.size)
    grid = samples.cached(("ambient", side), lambda: _Grid(frame.context, (width, height)))
    layout = {"u_cell_pixels": side, "u_grid_corner": tuple(corner.tolist())}
    uniforms = {
        **uniforms,
        **layout,
        "u_picture_bounds": (*(-tile).tolist(), *(frame.settings.size - tile).tolist()),
        "u_grid_phase": tuple((first_cell % _PERIOD).tolist()),
        "u_reach": (_RADIUS, _limit_radius(frame.settings) / side),
        "u_normals": grid.normals,
    }
    low = -((corner - rectangles[:, :2]) // side)
    high = -((corner - rectangles[:, :2] - rectangles[:, 2:]) // side)
    cells = np.hstack([low, high - low])
    frame.context.enable_only(moderngl.NOTHING)
    clear_framebuffer(grid.for_points)
    clear_framebuffer(grid.for_horizons)
    for framebuffer, variant, points in (
        (grid.for_points, points_program(defines), grid.noisy),
        (grid.for_horizons, HORIZONS_PROGRAM, grid.points),
        (grid.for_blur, BLUR_PROGRAM, grid.noisy),
    ):
        framebuffer.use()
        program = frame.programs.get(*variant)
        set_uniforms(program, {**uniforms, "u_points": points})
        frame.programs.fill_rectangles(program, framebuffer, cells)
    return layout | {"u_occlusion": grid.points}
