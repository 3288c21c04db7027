"""Drawing an image as a textured parallelogram."""

import moderngl
import numpy as np

from renderer.graphics.gl.programs import Programs, set_uniforms
from renderer.support.arrays import Floats, Pixels

DECAL_PROGRAM = ("decal.vert", "decal.frag")


class Decal:
    def __init__(self, context: moderngl.Context, picture: Pixels) -> None:
        """`picture` is (height, width, 4), bottom row first, with straight alpha."""
        self.size = picture.shape[1], picture.shape[0]
        premultiplied = np.array(picture, order="C")
        premultiplied[..., :3] = np.rint(picture[..., :3] * (picture[..., 3:] / 255))
        self._texture = context.texture(self.size, 4, premultiplied.data)
        self._texture.repeat_x = self._texture.repeat_y = False

    def draw(self, programs: Programs, placement: Floats) -> None:
        draw_texture(programs, self._texture, placement)


def draw_texture(programs: Programs, texture: moderngl.Texture, placement: Floats) -> None:
    """Draw a texture. `placement` (4, 4) takes the unit square, as row vectors, to clip space."""
    program = programs.get(DECAL_PROGRAM)
    set_uniforms(program, {"u_picture": texture, "u_placement": placement})
    programs.draw(program, moderngl.TRIANGLE_STRIP, 4)


def place_rectangle(
    corner: tuple[int, int], size: tuple[int, int], within: tuple[int, int]
) -> Floats:
    """Return the placement (4, 4) of a rectangle of pixels, given its lower left corner."""
    placement = np.diag([*(2 * np.array(size) / within), 1, 1])
    placement[3, :2] = 2 * np.array(corner) / within - 1
    return placement
