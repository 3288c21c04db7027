"""The small axes in the picture's corner, which show the orientation and turn the view."""

import numpy as np
from slimgui import imgui

from renderer.graphics import palette
from renderer.graphics.camera import frustum_of, orbit_direction
from renderer.support.arrays import Floats
from renderer.viewer.keys import STANDARD_VIEWS
from renderer.viewer.session import Session
from renderer.viewer.ui.pen import WHITE, pack_colour
from renderer.viewer.ui.widgets import FIXED, Box, Point, tooltip

# Sizes are in points, and were chosen by eye.
SIZE = 92.0
_ARM = 30.0  # the length of an axis
_BALL = 9.0  # the radius at an axis's positive end
_SMALL_BALL = 5.5  # the radius at its negative end
# Two directions count as the same if the cosine between them is above this (about 2.6°).
_ALIGNED = 0.999


def draw_triad(session: Session, corner: Point) -> list[Box]:
    """Draw the triad with its lower left at `corner`. Return the boxes that take the mouse."""
    imgui.set_next_window_pos(corner, pivot=(0, 1))
    imgui.set_next_window_size((SIZE, SIZE))
    bare = imgui.WindowFlags.NO_BACKGROUND | imgui.WindowFlags.NO_SCROLLBAR
    imgui.push_style_var(imgui.StyleVar.WINDOW_PADDING, (0, 0))
    imgui.begin("triad", flags=FIXED | bare | imgui.WindowFlags.NO_BRING_TO_FRONT_ON_FOCUS)
    imgui.pop_style_var()
    middle, shapes = np.add(corner, (SIZE / 2, -SIZE / 2)), imgui.get_window_draw_list()
    directions = np.vstack([np.eye(3), -np.eye(3)])
    in_view = directions @ frustum_of(session.settings).axes.T
    ends = middle + _ARM * in_view[:, :2] * (1, -1)
    nearest_first, boxes, hovered = np.argsort(in_view[:, 2]).tolist(), [], None
    for k in nearest_first:
        (x, y), name = ends[k], "+-"[k // 3] + "XYZ"[k % 3]
        imgui.set_cursor_screen_pos((x - _BALL, y - _BALL))
        if imgui.invisible_button(name, (2 * _BALL, 2 * _BALL)):
            # An axis that points at the eye hides its opposite end, so a click selects that end.
            session.look_along(directions[k] * (-1 if in_view[k, 2] < -_ALIGNED else 1))
        hovered = k if imgui.is_item_hovered() else hovered
        key = _key_suffix(directions[k], np.array(session.settings.up)) if k == hovered else ""
        tooltip(f"Look from {name}{key}")
        boxes.append((x - _BALL, y - _BALL, x + _BALL, y + _BALL))
    for k in reversed(nearest_first):
        (x, y), letter = ends[k], "XYZ"[k % 3]
        colour = palette.AXES[letter]
        if k < 3:
            shapes.add_line((middle[0], middle[1]), (x, y), pack_colour(colour), 2.0)
            shapes.add_circle_filled((x, y), _BALL + (k == hovered), pack_colour(colour), 24)
            width, height = imgui.calc_text_size(letter)
            shapes.add_text(
                (round(x - width / 2), round(y - height / 2)), pack_colour(WHITE), letter
            )
        else:
            strength = 0.9 if k == hovered else 0.28
            shapes.add_circle_filled((x, y), _SMALL_BALL, pack_colour(colour, strength), 20)
    imgui.end()
    return boxes


def _key_suffix(direction: Floats, up: Floats) -> str:
    """Return " (key)" for the standard view that looks from a direction, or else nothing."""
    sights = enumerate((orbit_direction(up, *angles) for angles in STANDARD_VIEWS.values()), 1)
    return next((f" ({key})" for key, sight in sights if sight @ direction > _ALIGNED), "")
