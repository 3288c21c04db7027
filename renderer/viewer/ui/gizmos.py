"""The marks over the picture for the selection, the section and the ruler."""

from itertools import product

import numpy as np
from slimgui import imgui

from renderer.graphics import palette
from renderer.kernel.vectors import diagonal, norm
from renderer.support.arrays import Floats
from renderer.support.units import format_quantity
from renderer.viewer.inspection.ruler import Ruler
from renderer.viewer.inspection.section import Section
from renderer.viewer.ui import theme
from renderer.viewer.ui.pen import WHITE, Pen, pack_colour

_PLANE_COLOUR = np.array([0.16, 0.45, 0.85])
_MEASURE_COLOUR = np.array([0.95, 0.42, 0.05])
# The length of the arrows on the section's handle, chosen by eye.
_ARROW_PIXELS = 46
# The length of a bracket's arms, as a fraction of the box's diagonal, chosen by eye.
_BRACKET = 0.06


def draw_brackets(pen: Pen, bounds: Floats) -> None:
    """Draw the corners of a box (2, 3), which show where a part is even when others hide it."""
    arms = np.diag(np.minimum(np.ptp(bounds, axis=0) / 2, _BRACKET * diagonal(bounds)))
    for sides in product((0, 1), repeat=3):
        corner = bounds[sides, (0, 1, 2)]
        x, y, z = corner + arms * (1 - 2 * np.array(sides))
        for colour, width, alpha in ((WHITE, 2.6, 0.35), (_MEASURE_COLOUR, 1.3, 1.0)):
            pen.line(np.array([x, corner, y]), colour, width, alpha)
            pen.line(np.array([corner, z]), colour, width, alpha)


def draw_section(pen: Pen, plane: Section, is_hovered: bool) -> None:
    corners, handle = plane.frame(), plane.handle(pen.settings)
    pen.line(
        np.vstack([corners, corners[:1]]),
        _PLANE_COLOUR,
        2.2 if is_hovered else 1.2,
        1 if is_hovered else 0.7,
    )
    for sign in (-1, 1):
        pen.pointer(handle, sign * plane.normal, _ARROW_PIXELS, _PLANE_COLOUR)
    pen.dots(handle, _PLANE_COLOUR, 7 if is_hovered else 5.5)


def draw_ruler(pen: Pen, tool: Ruler, left: float) -> None:
    """Draw the measured features and their distance. The picture starts at x = `left`."""
    shown = tool.shown
    marked = [*tool.picked, *([tool.hovered] if tool.hovered else [])]
    for feature in marked:
        line_width = 1.4 if feature.kind == "face" else 2.4
        for colour, width, alpha in (
            (WHITE, line_width + 1.8, 0.6),
            (_MEASURE_COLOUR, line_width, 1.0),
        ):
            for polyline in feature.outline[:500]:
                pen.line(polyline, colour, width, alpha)
        if feature.centre is not None:
            pen.dots(feature.centre, _MEASURE_COLOUR, 2)
    if len(shown) == 2:
        ends = np.array([feature.position for feature in shown])
        pen.line(ends, WHITE, 4, 0.7)
        pen.line(ends, palette.DARK_INK, 1.5)
    for feature in marked:
        pen.dots(feature.position, _MEASURE_COLOUR, 5.5 if feature.kind == "corner" else 3.5)
    for letter, feature in zip("AB", tool.picked, strict=False):
        _draw_tag(pen.pixels(feature.position) + np.array([left, -21]), letter)
    if len(shown) == 2:
        pixels = pen.pixels(ends)
        # On a short line the label would hide the ends.
        below = 22 if np.hypot(*pixels[1] - pixels[0]) < 130 else 0
        distance = format_quantity(float(norm(ends[1] - ends[0])), tool.model.unit)
        _draw_tag(pixels.mean(axis=0) + np.array([left, below]), distance)


def _draw_tag(middle: Floats, text: str) -> None:
    if np.isfinite(middle).all():
        shapes, (width, height) = imgui.get_background_draw_list(), imgui.calc_text_size(text)
        x, y = np.rint(middle - (width / 2, height / 2)).tolist()
        shapes.add_rect_filled(
            (x - 6, y - 1), (x + width + 6, y + height + 1), pack_colour(theme.PANEL), 5
        )
        shapes.add_text((x, y), pack_colour(theme.TEXT), text)
