"""Marks that only the window shows: a picked point, the canvas, and the editor's handles."""

import numpy as np

from renderer.graphics import palette
from renderer.graphics.overlays.sheet import mark_size
from renderer.model.hit import Hit
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.viewer import navigation
from renderer.viewer.editor.canvas import pixel_sides
from renderer.viewer.editor.sketch import Sketch
from renderer.viewer.inspection.picking import Picked
from renderer.viewer.inspection.points import PointHit
from renderer.viewer.mouse import Mouse
from renderer.viewer.session import Session
from renderer.viewer.ui.pen import Pen

SELECTED = np.array([1.0, 0.8, 0.1])
# While the control net is hidden, the control points within this many pixels of the cursor show.
_NEAR_CURSOR = 60
# The most such points that are drawn, to bound the number of vertices in a frame.
_MAX_NEAR = 500
# The least distance between grid lines, in pixels, chosen by eye.
_GRID_PIXELS = 45
# The least distance in x and y from the grid's numbers to the picture's edge, in pixels.
_NUMBER_MARGIN = np.array([46, 26])


def draw_picked_point(pen: Pen, model: Model, hit: Picked, is_pinned: bool) -> None:
    position = navigation.shown_position(model, pen.settings, hit)
    if is_pinned and isinstance(hit, Hit):
        pen.pointer(position, hit.normal, 70, palette.NORMALS)
    pen.dots(position, palette.NORMALS, 4 if is_pinned or isinstance(hit, PointHit) else 2.5)


def draw_canvas(pen: Pen, session: Session) -> None:
    """Draw the sketching grid and its axes. Curves are revolved about the vertical axis."""
    settings, axes, origin = pen.settings, session.canvas[:2], session.canvas_origin
    ink, target = palette.ink_on(settings.background), navigation.target(settings)
    pixel, middle = pixel_sides(settings, session.canvas, target), axes @ target
    reach = 0.75 * pixel * max(settings.size)
    # The numbers run along the axes, or along the picture's edge if an axis is out of view.
    inner = pixel * np.maximum(np.array(settings.size) / 2 - _NUMBER_MARGIN, 0)
    corner = np.clip(0, middle - inner, middle + inner)
    for k, other in ((0, 1), (1, 0)):
        least = _GRID_PIXELS * pixel[k]
        spacings = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10])
        spacing = spacings[np.argmax(spacings >= least)]
        along = (middle[other] + reach[other] * np.array([[-1], [1]])) * axes[other]
        foot = origin + corner[other] * axes[other]
        name, sign = _axis_name(axes[k])
        for line in np.arange(*np.ceil((middle[k] + reach[k] * np.array([-1, 1])) / spacing)):
            value = line * spacing
            pen.line(origin + along + value * axes[k], ink, 1.0, 0.055 if line else (0.5, 0.25)[k])
            text = f"{sign * value + 0.0:.12g}"
            is_crowded = k == 0 and line % (1 + len(text) // 6)
            if line and abs(value - middle[k]) < inner[k] - 20 * pixel[k] and not is_crowded:
                beside = foot + value * axes[k] - 4 * pixel[other] * axes[other]
                pen.text(beside, text, ink, ((0.5, 0), (1, 0.5))[k], 15, 0.6)
        end, colour = foot + (middle[k] + inner[k]) * axes[k], palette.AXES.get(name, ink)
        pen.text(end, name, colour, ((-1.0, 1.0), (-0.6, 0.8))[k], 22)


def _axis_name(direction: Floats) -> tuple[str, float]:
    """Return the name of the model's axis along a direction (3,), or "", and its sign."""
    k = int(abs(direction).argmax())
    return ("XYZ"[k], np.sign(direction[k])) if abs(direction[k]) == 1 else ("", 1.0)


def draw_editor_marks(pen: Pen, session: Session, mouse: Mouse) -> None:
    """Draw the sketches' marks, the selection, the drag axis and the handles near the cursor."""
    editor, tools = session.editor, mouse.tools
    size = mark_size(pen.settings.size, 1)
    _draw_sketch_marks(pen, session, mouse, size)
    for key, index in editor.selection.items():
        pen.dots(editor.positions(key, index), SELECTED, 5.5 * size, palette.DARK_INK)
    if editor.axis is not None and (anchor := editor.anchor) is not None:
        for sign in (-1, 1):
            pen.pointer(anchor, sign * np.eye(3)[editor.axis], 80, palette.AXES["XYZ"[editor.axis]])
    if tools.box is not None:
        pen.box(*tools.box, palette.DISTINCT[0])
    elif mouse.position is not None and not session.is_moving:
        positions, cursor = tools.handles()[0].positions, mouse.position
        if session.model.patch_count and not editor.figure.shows_net:
            near = tools.within(cursor - _NEAR_CURSOR, cursor + _NEAR_CURSOR)
            pen.dots(positions[near[:: len(near) // _MAX_NEAR + 1]], palette.NET_POINTS, 2, None)
        if (number := tools.handle_at(cursor)) is not None:
            pen.dots(positions[number], SELECTED, 6 * size)


def _draw_sketch_marks(pen: Pen, session: Session, mouse: Mouse, size: float) -> None:
    """Draw the points that no segment uses yet, the line to the next point and the active curve."""
    editor, tools, sketch = session.editor, mouse.tools, session.editor.sketch
    for key, element in editor.drawing.elements.items():
        if isinstance(element, Sketch) and element.spare:
            points = editor.positions(key)[: len(element.points)]
            pen.line(
                points[-element.spare - 1 :], palette.ink_on(pen.settings.background), 1.2, 0.4
            )
            pen.dots(points[-element.spare :], palette.NET_POINTS, 4 * size)
    if sketch is not None and editor.active is not None:
        points = editor.positions(editor.active)[: len(sketch.points)]
        if editor.pen_down and mouse.position is not None and not session.is_moving:
            ahead = tools.on_canvas(mouse.position)
            pen.line(np.array([points[-1], ahead]), palette.NET, 1.2, 0.6)
            pen.dots(ahead, palette.NET, 2.5, None)
        elif len(editor.drawing.elements) > 1 + len(editor.derived_surfaces) or session.model.parts:
            # Mark which of several curves the panel's controls apply to.
            pen.rings(points, SELECTED, 8 * size)
