"""The panel's controls while editing or sketching."""

from collections.abc import Callable, Iterable

import numpy as np
from slimgui import imgui

from renderer.graphics.overlays import subjects
from renderer.graphics.overlays.curves import BASIS_TITLES
from renderer.splines.basis import KNOTTED
from renderer.viewer import file_actions
from renderer.viewer.editor import handles
from renderer.viewer.editor.derived_surfaces import EXTRUDED, REVOLVED
from renderer.viewer.editor.joins import HOLDS
from renderer.viewer.editor.sketch import OF_ANY_DEGREE, ONE_PIECE
from renderer.viewer.session import SKETCHING, Session
from renderer.viewer.ui import construction, theme
from renderer.viewer.ui.widgets import add_label, checkbox, menu, number, row, section, write

_KINDS = {"bezier": BASIS_TITLES["bezier"], ONE_PIECE: "Bézier, one piece", **BASIS_TITLES}
_TIPS = {
    "Undo": "Undo the last edit (Ctrl-Z)",
    "Redo": "Redo the edit that was undone (Ctrl-Y)",
    "Delete": "Delete the selected points, or else the curve (Delete)",
    "Save": "Save the model (Ctrl-S)",
    "the points": "A change of kind keeps the points, and gives another shape",
    "the shape": "A change of kind keeps the shape, and gives other points",
    "−": "Read the same points with a lower degree",
    "+": "Read the same points with a higher degree",
    "Raise": "Raise the degree and keep the shape, which adds points",
    "New": "Start another curve (Enter)",
    "Continue": "Add points to the end of this curve",
    "Close": "Join the curve's end to its start",
    "Unclose": "Separate the curve's end from its start",
    "Clear": "Delete everything; Undo brings it back",
    "Split at t": "Add a join at t, and keep the shape",
    "Knot at t": "Insert a knot at t, and keep the shape",
    "Revolve": "Turn the curve about the upright axis",
    "Extrude": "Push the curve, or all curves, into depth. Closed outlines become a solid",
    "Detach": "Stop the surface from following the curve, to edit its own points",
    "any": "Drag in the plane of the picture",
    **{axis: f"Drag along {axis} only ({axis})" for axis in "XYZ"},
    "free": "Cut the curve here",
    "C0": "The pieces meet, and may form a corner",
    "G1": "Keep the handles in line",
    "C1": "Keep the handles in line, and the speed the same on both sides",
}


def draw_controls(session: Session) -> None:
    editor, history = session.editor, session.document.history
    commands = {"Undo": editor.undo, "Redo": editor.redo, "Delete": editor.delete}
    enabled = history.can_undo, history.can_redo, editor.sketch is not None
    _draw_buttons(
        session,
        {**commands, "Save": lambda: file_actions.save(session)},
        _disabled_labels(commands, enabled),
    )
    has_curves = bool(subjects.first_numbers(session.model, "curve")[-1])
    wants_curve = session.mode == SKETCHING or has_curves or editor.sketch is not None
    if wants_curve and section("Curve", tip="The selected curve, or the next one that you draw"):
        _draw_basis_and_degree(session)
        _draw_curve_commands(session, has_curves)
    construction.draw_controls(session)
    if section("Point", tip="The selected control points"):
        _draw_point_controls(session)


def _disabled_labels(labels: Iterable[str], enabled: Iterable[bool]) -> tuple[str, ...]:
    return tuple(label for label, is_enabled in zip(labels, enabled, strict=True) if not is_enabled)


def _draw_buttons(
    session: Session, commands: dict[str, Callable[[], None]], disabled: tuple[str, ...] = ()
) -> None:
    """Draw a row of buttons, run the command of the one pressed, and report its errors."""
    if command := row(commands, disabled=disabled, tips=_TIPS):
        with session.reporting():
            command()


def _draw_basis_and_degree(session: Session) -> None:
    editor, sketch = session.editor, session.editor.sketch
    kind, degree = (editor.basis, editor.degree) if sketch is None else (sketch.kind, sketch.degree)
    kinds = {title: name for name, title in _KINDS.items()}
    if chosen := menu(
        add_label("Kind"), _KINDS[kind], kinds, "The basis that the points are read in"
    ):
        with session.reporting():
            editor.set_basis(chosen)
    add_label("Keeping")
    keep = row({"the points": False, "the shape": True}, editor.keep_shape, tips=_TIPS)
    editor.keep_shape = editor.keep_shape if keep is None else keep
    has_any_degree = kind in OF_ANY_DEGREE
    degree = degree if has_any_degree or sketch else 3
    add_label("Degree" if kind == ONE_PIECE and not sketch else f"Degree {degree}")
    commands = {
        "−": lambda: editor.set_degree(degree - 1),
        "+": lambda: editor.set_degree(degree + 1),
        "Raise": editor.raise_degree,
    }
    enabled = has_any_degree and degree > 1, has_any_degree, bool(sketch and sketch.curve)
    _draw_buttons(session, commands, _disabled_labels(commands, enabled))


def _draw_curve_commands(session: Session, has_curves: bool) -> None:
    editor, sketch = session.editor, session.editor.sketch
    closed = sketch is not None and sketch.closed

    def start_another() -> None:
        if session.mode != SKETCHING:
            session.set_mode(SKETCHING)
        editor.active, editor.pen_down, editor.selection = None, False, {}

    def continue_curve() -> None:
        editor.pen_down = True

    def extrude() -> None:
        editor.sweep(EXTRUDED, session.canvas, session.settings.hide)
        session.show_depth()

    commands: dict[str, Callable[[], None]] = {
        "New": start_another,
        "Continue": continue_curve,
        "Unclose" if closed else "Close": lambda: editor.set_closed(not closed),
        "Clear": editor.clear,
    }
    can_continue = sketch is not None and not closed and session.mode == SKETCHING
    enabled = True, can_continue, sketch is not None, bool(editor.drawing.elements)
    _draw_buttons(session, commands, _disabled_labels(commands, enabled))
    commands = {
        "Knot at t" if sketch and sketch.basis in KNOTTED else "Split at t": editor.split,
        "Revolve": lambda: editor.sweep(REVOLVED, session.canvas, session.settings.hide),
        "Extrude": extrude,
    }
    is_complete = bool(sketch and sketch.curve)
    can_sweep = is_complete or (sketch is None and has_curves)
    _draw_buttons(
        session, commands, _disabled_labels(commands, (is_complete, can_sweep, can_sweep))
    )
    if derived := next(iter(editor.derived_surfaces.values()), None):
        _draw_derived_surface(session, derived.kind, float(np.linalg.norm(derived.vector)))


def _draw_derived_surface(session: Session, kind: str, depth: float) -> None:
    """Draw the controls of a surface that was revolved or extruded from the curve."""
    if kind != EXTRUDED:
        add_label("Surface")
        _draw_buttons(session, {"Detach": session.editor.detach})
    elif imgui.begin_table("extrusion", 2):
        imgui.table_setup_column("depth", imgui.TableColumnFlags.WIDTH_STRETCH, 2.4)
        imgui.table_setup_column("detach", imgui.TableColumnFlags.WIDTH_STRETCH, 1)
        imgui.table_next_column()
        with session.reporting():
            if (typed := number("Depth", depth, "How far the curve is extruded")) is not None:
                session.editor.set_depth(typed)
        imgui.table_next_column()
        _draw_buttons(session, {"Detach": session.editor.detach})
        imgui.end_table()


def _draw_point_controls(session: Session) -> None:
    editor = session.editor
    add_label("Drag along")
    axes = {"any": -1, "X": 0, "Y": 1, "Z": 2}
    if (axis := row(axes, -1 if editor.axis is None else editor.axis, tips=_TIPS)) is not None:
        editor.axis = None if axis < 0 else axis
    if session.model.patch_count and session.mode != SKETCHING and editor.sketch is None:
        tip = "Move the points across a seam too, so that no crease appears"
        editor.keep_smooth = checkbox("Keep smooth seams smooth", editor.keep_smooth, tip)
    first, anchor = editor.first, editor.anchor
    if first is None or anchor is None:
        sketching = "Click to place points; Enter ends the curve."
        editing = "Click or drag a control point. Ctrl-drag selects in a box."
        write(sketching if session.mode == SKETCHING else editing, theme.QUIET)
        return
    if imgui.begin_table("coordinates", 3):
        for axis, name in enumerate("xyz"):
            imgui.table_next_column()
            with session.reporting():
                typed = number(name, anchor[axis], f"Type the point's {name}", label_width=13)
                if typed is not None:
                    editor.set_coordinate(axis, typed)
        imgui.end_table()
    if (weight := handles.weight(*first)) is not None:
        with session.reporting():
            if (typed := number("weight", weight, "A heavier point pulls harder")) is not None:
                editor.set_weight(typed)
    if editor.chosen_point is not None:
        add_label("Join")
        if hold := row({kind: kind for kind in HOLDS}, editor.held, tips=_TIPS):
            with session.reporting():
                editor.hold(hold)
    if (count := sum(map(len, editor.selection.values()))) > 1:
        write(f"{count:,} points move together.", theme.QUIET)
