"""The marks over the picture for the selection, the section and the ruler."""

from itertools import product

import numpy as np
from slimgui import imgui

from renderer.graphics import palette
from renderer.kernel.vectors import diagonal
from renderer.support.arrays import Floats
from renderer.support.units import Units
from renderer.viewer.inspection.outlines import MEASURE_COLOUR
from renderer.viewer.inspection.ruler import Ruler
from renderer.viewer.inspection.section import Section
from renderer.viewer.ui import theme
from renderer.viewer.ui.pen import WHITE, Pen, pack_colour

_PLANE_COLOUR = np.array([0.16, 0.45, 0.85])
# On a line shorter than this, the label would hide the ends, so it goes below them.
_SHORT_LINE_PIXELS = 130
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
        for colour, width, alpha in ((WHITE, 2.6, 0.35), (MEASURE_COLOUR, 1.3, 1.0)):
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


def draw_ruler(pen: Pen, tool: Ruler, units: Units, left: float) -> None:
    """Draw the measured points and their main distance. The picture starts at x = `left`."""
    moved = {feature: tool.displacement(feature, pen.settings) for feature in tool.marked}
    for feature in tool.marked:
        if feature.centre is not None:
            pen.dots(feature.centre + moved[feature], MEASURE_COLOUR, 2)
    for feature in tool.picked:
        if feature.kind == "part" and feature.hit and tool.model.parts:
            draw_brackets(pen, tool.model.instance_boxes[feature.hit.instance] + moved[feature])
    reading = None if tool.is_searching else next(iter(tool.readings), None)
    if reading:
        # Each end moves with its own part, but the value remains that of the assembled model.
        ends = reading.ends + np.array([moved[feature] for feature in tool.shown])
        pen.line(ends, WHITE, 4, 0.7)
        pen.line(ends, palette.DARK_INK, 1.5)
    for feature in tool.marked:
        pen.dots(
            feature.position + moved[feature],
            MEASURE_COLOUR,
            5.5 if feature.kind in ("corner", "point") else 3.5,
        )
    for letter, feature in zip("AB", tool.picked, strict=False):
        _draw_tag(pen.pixels(feature.position + moved[feature]) + np.array([left, -21]), letter)
    if reading:
        pen.dots(ends, palette.DARK_INK, 2.6)
        pixels = pen.pixels(ends)
        middle = pixels.mean(axis=0)
        if np.hypot(*pixels[1] - pixels[0]) < _SHORT_LINE_PIXELS:
            middle[1] = pixels[:, 1].max() + 22
        _draw_tag(middle + np.array([left, 0]), units.format(reading.value))


def _draw_tag(middle: Floats, text: str) -> None:
    if np.isfinite(middle).all():
        shapes, (width, height) = imgui.get_background_draw_list(), imgui.calc_text_size(text)
        x, y = np.rint(middle - (width / 2, height / 2)).tolist()
        shapes.add_rect_filled(
            (x - 6, y - 1), (x + width + 6, y + height + 1), pack_colour(theme.PANEL), 5
        )
        shapes.add_text((x, y), pack_colour(theme.TEXT), text)
