"""Drawing marks over the picture, at points in the model's space."""

import numpy as np
from slimgui import imgui

from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.viewer import navigation

# ImGui numbers a list's vertices in 16 bits, so there is a limit to what one frame can draw.
_MAX_VERTICES = 60_000
# A pixel coordinate beyond this is treated as having no position on the screen.
_FAR_OFF_SCREEN = 1e6
WHITE = np.ones(3)


def pack_colour(colour: Floats | tuple[float, ...], alpha: float = 1.0) -> int:
    """Return a colour as ImGui's 32-bit integer."""
    return imgui.color_convert_float4_to_u32((colour[0], colour[1], colour[2], alpha))


class Pen:
    """Draws at points (n, 3) of the model, over a picture whose left edge is at x = `left`."""

    def __init__(self, settings: Settings, left: float) -> None:
        self.settings, self._offset = settings, np.array([left, 0.0])
        self._shapes = imgui.get_background_draw_list()

    def pixels(self, points: Floats) -> Floats:
        return navigation.pixels_of(self.settings, points)[0]

    def line(self, points: Floats, colour: Floats, width: float = 1.5, alpha: float = 1.0) -> None:
        self.line_on_screen(self.pixels(points), colour, width, alpha)

    def line_on_screen(
        self, pixels: Floats, colour: Floats, width: float, alpha: float = 1.0
    ) -> None:
        """Draw a polyline through pixels (n, 2), with gaps at points that cannot be projected."""
        is_drawable = np.asarray((abs(pixels) < _FAR_OFF_SCREEN).all(axis=1))
        for run in np.split(np.arange(len(pixels)), np.flatnonzero(np.diff(is_drawable)) + 1):
            if len(run) > 1 and is_drawable[run[0]] and self._has_room(4 * len(run)):
                corners = [(x, y) for x, y in (pixels[run] + self._offset).tolist()]
                self._shapes.add_polyline(
                    corners, pack_colour(colour, alpha), imgui.DrawFlags.NONE, width
                )

    def dots(
        self, points: Floats, colour: Floats, radius: float, outline: Floats | None = WHITE
    ) -> None:
        """Draw a dot at each point. `colour` has the shape (3,) or (n, 3)."""
        pixels = self.pixels(points).reshape(-1, 2)
        colours = np.broadcast_to(colour, (len(pixels), 3))
        limits = np.array(self.settings.size) + radius
        visible = ((pixels > -radius) & (pixels < limits)).all(axis=1)
        for (x, y), own in zip(pixels[visible] + self._offset, colours[visible], strict=True):
            if not self._has_room(100):
                break
            if outline is not None:
                self._shapes.add_circle_filled((x, y), radius + 1.6, pack_colour(outline), 14)
            self._shapes.add_circle_filled((x, y), radius, pack_colour(own), 14)

    def rings(self, points: Floats, colour: Floats, radius: float) -> None:
        for x, y in self._on_screen(points)[: _MAX_VERTICES // 200]:
            if self._has_room(100):
                self._shapes.add_circle((x, y), radius, pack_colour(colour, 0.9), 20, 2.0)

    def text(
        self,
        point: Floats,
        text: str,
        colour: Floats,
        pivot: tuple[float, float],
        size: float,
        alpha: float = 1.0,
    ) -> None:
        """Draw text at a point. `pivot` is the anchor within the text's box, from 0 to 1."""
        imgui.push_font(None, size)
        for pixel in self._on_screen(point):
            x, y = np.rint(pixel - np.multiply(pivot, imgui.calc_text_size(text)))
            self._shapes.add_text((x, y), pack_colour(colour, alpha), text)
        imgui.pop_font()

    def arrow(self, start: Floats, end: Floats, colour: Floats, width: float = 2.0) -> None:
        tail, tip = self.pixels(np.array([start, end]))
        length = np.hypot(*tip - tail)
        if not 1 < length < _FAR_OFF_SCREEN or not self._has_room(30):
            return
        back = (tail - tip) / length * min(11.0, length)
        self.line_on_screen(np.array([tail, tip + 0.8 * back]), colour, width)
        side = 0.4 * np.array([-back[1], back[0]])
        a, b, c = (
            (x, y) for x, y in np.array([tip, tip + back + side, tip + back - side]) + self._offset
        )
        self._shapes.add_triangle_filled(a, b, c, pack_colour(colour))

    def pointer(self, start: Floats, direction: Floats, pixels: float, colour: Floats) -> None:
        """Draw an arrow that is `pixels` long on the screen when it is seen from the side."""
        self.arrow(
            start, navigation.offset_by_pixels(self.settings, start, direction, pixels), colour
        )

    def box(self, low: Floats, high: Floats, colour: Floats) -> None:
        a, b = ((x, y) for x, y in np.array([low, high]) + self._offset)
        self._shapes.add_rect_filled(a, b, pack_colour(colour, 0.12))
        self._shapes.add_rect(a, b, pack_colour(colour, 0.9))

    def _on_screen(self, points: Floats) -> Floats:
        """Return the window coordinates (m, 2) of the points that fall inside the picture."""
        pixels = self.pixels(points).reshape(-1, 2)
        return np.asarray(
            pixels[((pixels > 0) & (pixels < self.settings.size)).all(axis=1)] + self._offset
        )

    def _has_room(self, vertices: int) -> bool:
        return self._shapes.vtx_buffer_size + vertices < _MAX_VERTICES
