"""The panel's view of the construction: the blending functions, the knots, and the parameters."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from slimgui import imgui

from renderer.graphics import palette
from renderer.graphics.overlays.construction import Span
from renderer.graphics.overlays.diagram import point_colours
from renderer.kernel.knots import cox_de_boor
from renderer.splines.curve import Curve
from renderer.support.arrays import Floats
from renderer.support.errors import InputError
from renderer.viewer.editor.editor import Editor
from renderer.viewer.session import Session
from renderer.viewer.ui import theme
from renderer.viewer.ui.pen import pack_colour
from renderer.viewer.ui.widgets import button, checkbox, slider, tooltip, write

# Sizes are in points, and were chosen by eye.
_PLOT_HEIGHT = 80.0
_KNOTS_HEIGHT = 22.0
_PADDING = 8.0
_PLAY_WIDTH = 50.0
# The fractions of the range at which the functions are plotted, under two points apart on screen.
_SAMPLES = np.linspace(0, 1, 161)
# The most functions and knots that are drawn, to bound the number of vertices in a frame.
_MAX_FUNCTIONS = 120
# The most knots that the tooltip lists.
_MAX_LISTED = 24
# How near, in points, the cursor must be to a knot to grab it.
_REACH = 8.0
# How far, in points, the cursor must move before a click becomes a drag.
_MIN_DRAG = 2.0


@dataclass(frozen=True, eq=False)
class Plot:
    """Blending functions, sampled for plotting."""

    t: Floats  # (m,), increasing
    functions: Floats  # (m, n), the value of each of n functions at each t
    domain: tuple[float, float]

    @classmethod
    def of_curve(cls, curve: Curve) -> "Plot":
        """Sample a curve's functions.

        An open B-spline's are sampled beyond the curve's domain too.
        """
        knots = curve.knots
        if knots is None or curve.closed:
            t = np.interp(_SAMPLES, (0, 1), curve.domain)
            return cls(t, curve.blending(t), curve.domain)
        # The knots are sampled too, since a function may have a corner there.
        t = np.union1d(np.interp(_SAMPLES, (0, 1), knots[[0, -1]]), knots[:_MAX_FUNCTIONS])
        functions = cox_de_boor(knots, curve.degree, t)
        if curve.weights is not None:
            # Outside the domain the functions sum to less than 1; the rest counts at weight 1.
            functions *= curve.weights / (1 + functions @ (curve.weights - 1))[:, None]
        return cls(t, functions, curve.domain)

    @classmethod
    def of_span(cls, span: Span) -> "Plot":
        """Sample the functions of one patch in one direction."""
        p = len(span.indices) - 1
        t = np.interp(_SAMPLES, (0, 1), span.knots[p - 1 : p + 1])
        return cls(_SAMPLES, cox_de_boor(np.pad(span.knots, 1, "edge"), p, t), (0, 1))


def draw_controls(session: Session) -> None:
    editor, figure, show = session.editor, session.editor.figure, {*session.settings.show}
    imgui.separator()
    tip = "De Casteljau's construction; for a B-spline or NURBS, de Boor's (D)"
    if checkbox("Construction", figure.shows_construction, tip) != figure.shows_construction:
        figure.toggle(not figure.shows_construction, figure.patch)
    imgui.same_line(spacing=24)
    has_labels = "labels" in show
    if checkbox("Labels", has_labels, "Name the points P0, P1 and so on") != has_labels:
        session.change(show=show ^ {"labels"})
    curve = editor.sketch.curve if editor.sketch else None
    shown = figure.construction(session.shown)
    if curve is not None and (shown or curve.knots is not None):
        plot = Plot.of_curve(curve)
        _draw_plot(editor, "t", plot, _PLOT_HEIGHT)
        if curve.knots is not None:
            _draw_knots(session, curve.knots, plot)
        _draw_parameter(editor, "t", plot.domain)
    elif shown is not None and len(shown.spans) == 2:
        for name, span in zip("uv", shown.spans, strict=True):
            _draw_plot(editor, name, Plot.of_span(span), 0.8 * _PLOT_HEIGHT)
            _draw_parameter(editor, name, (0, 1))
    elif shown is not None:
        _draw_parameter(editor, "t", (0, 1))
        write("Click a curve to see its blending functions.", theme.QUIET)


def _draw_parameter(editor: Editor, name: str, domain: tuple[float, float]) -> None:
    figure, fraction = editor.figure, editor.figure.parameters[name]
    if name != "v":
        tip = f"Run the construction along {name} (Space)"
        if button("Stop" if figure.is_playing else "Play", tip, width=_PLAY_WIDTH):
            figure.toggle_playing()
        imgui.same_line(spacing=3)
    imgui.set_next_item_width(-1)
    text = f"{name} = {np.interp(fraction, (0, 1), domain):.3f}"
    dragged = slider(f"##{name}", fraction, (0, 1), text, "Where the construction is")
    if dragged is not None:
        figure.parameters[name], figure.is_playing = dragged, False


def _add_strip(identity: str, height: float, plot: Plot) -> tuple[Floats, float, float]:
    """Add a control as wide as the panel.

    Return the x of each `plot.t`, the control's top, and the t under the cursor.
    """
    (left, top), width = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail()[0]
    imgui.invisible_button(identity, (width, height))
    x = np.interp(plot.t, plot.t[[0, -1]], (left + _PADDING, left + width - _PADDING))
    return x, top, float(np.interp(imgui.get_mouse_pos()[0], x, plot.t))


def _draw_plot(editor: Editor, name: str, plot: Plot, height: float) -> None:
    x, top, cursor_t = _add_strip(f"plot of {name}", height, plot)
    if imgui.is_item_active():
        editor.figure.parameters[name] = float(np.interp(cursor_t, plot.domain, (0, 1)))
    tooltip(
        f"Each control point's influence on the point at {name}, in that control point's colour"
    )
    shapes, bottom = imgui.get_window_draw_list(), top + height
    box = imgui.get_item_rect_min(), imgui.get_item_rect_max()
    shapes.add_rect_filled(*box, pack_colour(theme.TEXT), 4)
    start, end = np.interp(plot.domain, plot.t, x)
    for a, b in ((x[0], start), (end, x[-1])):
        shapes.add_rect_filled((a, top), (b, bottom), pack_colour(theme.QUIET, 0.25))
    heights = min(plot.functions.min(), 0), max(plot.functions.max(), 1)
    room = bottom - _PADDING, top + _PADDING
    y, zero = np.interp(plot.functions, heights, room), float(np.interp(0, heights, room))
    mark = start + editor.figure.parameters[name] * (end - start)
    shapes.add_line((x[0], zero), (x[-1], zero), pack_colour(theme.QUIET))
    shapes.add_line((mark, top + 3), (mark, bottom - 3), pack_colour(palette.DARK_INK, 0.7))
    colours = point_colours(y.shape[1])
    # If there are too many functions, draw those that are largest at the current parameter.
    at_mark = plot.functions[abs(x - mark).argmin()]
    for index in np.sort(np.argsort(-abs(at_mark), kind="stable")[:_MAX_FUNCTIONS]):
        support = np.flatnonzero(abs(plot.functions[:, index]) > 1e-4)
        colour = pack_colour(colours[index])
        span = slice(max(support[0] - 1, 0), support[-1] + 2) if len(support) else slice(0)
        points = list(zip(x[span].tolist(), y[span, index].tolist(), strict=True))
        shapes.add_polyline(points[:: 1 + y.shape[1] // 60], colour, imgui.DrawFlags.NONE, 1.8)
        if abs(at_mark[index]) > 1e-3:
            shapes.add_circle_filled((mark, float(np.interp(mark, x, y[:, index]))), 3.2, colour)


def _draw_knots(session: Session, knots: Floats, plot: Plot) -> None:
    """Draw the knots as triangles under the plot. A repeated knot is a stack of triangles."""
    x, top, cursor_t = _add_strip("knots", _KNOTS_HEIGHT, plot)
    knot_xs = np.interp(knots, plot.t, x)
    gaps = abs(knot_xs - imgui.get_mouse_pos()[0])
    near = knots[gaps.argmin()] if gaps.min() < _REACH and imgui.is_item_hovered() else None
    # Round to the resolution of one pixel, since short numbers are easier to read.
    decimals = -int(np.floor(np.log10(np.ptp(plot.t) / np.ptp(x))))
    _edit_knots(session, knots, near, round(cursor_t, decimals))
    listed = ", ".join(f"{knot:.4g}" for knot in knots[:_MAX_LISTED])
    more = ", …" if len(knots) > _MAX_LISTED else ""
    tooltip(f"Knots: {listed}{more}\nDrag one, or double-click to insert one")

    highlighted = session.editor.figure.grabbed_knots or np.flatnonzero(knots == near).tolist()
    depths = np.arange(len(knots)) - np.searchsorted(knots, knots)
    tips = top - 3 + depths * min(5.0, (_KNOTS_HEIGHT - 8) / max(depths.max(), 1))
    shapes = imgui.get_window_draw_list()
    for index in reversed(range(0, len(knots), len(knots) // _MAX_FUNCTIONS + 1)):
        middle, y = float(knot_xs[index]), float(tips[index])
        corners = (middle, y), (middle + 5.5, y + 9), (middle - 5.5, y + 9)
        shapes.add_triangle_filled(
            *corners, pack_colour(theme.ACCENT if index in highlighted else theme.TEXT)
        )
        shapes.add_triangle(*corners, pack_colour(theme.PANEL))


def _edit_knots(session: Session, knots: Floats, near: float | None, cursor_t: float) -> None:
    """Insert or drag a knot with the mouse. `near` is the knot under the cursor, if any."""
    editor, figure, x = session.editor, session.editor.figure, imgui.get_mouse_pos()[0]
    # ImGui's own test misses a drag so quick that its moves come in the frame of its release.
    is_dragged = editor.history.is_previewing or abs(x - figure.grabbed_x) >= _MIN_DRAG
    if imgui.is_item_hovered() and imgui.is_mouse_double_clicked(imgui.MouseButton.LEFT):
        with session.reporting():
            editor.insert_knot(cursor_t if near is None else near)
    elif imgui.is_item_activated():
        figure.grabbed_knots, figure.grabbed_x = np.flatnonzero(knots == near).tolist(), x
    elif (stack := figure.grabbed_knots) and is_dragged:
        # In a repeated knot, only the copy on the side that the cursor moves to can move.
        index = stack[-1 if cursor_t > knots[stack[0]] else 0]
        figure.grabbed_knots = [index]
        with suppress(InputError):  # the knot then keeps its last valid value
            editor.drag_knot(index, cursor_t)
        imgui.set_tooltip(f"{knots[index]:g}")
    if imgui.is_item_deactivated():
        figure.grabbed_knots = []
        editor.end_move()
