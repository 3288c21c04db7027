"""The panel's layout, and its controls for the file, the section, the triangles and the camera."""

from collections import Counter

import numpy as np
from slimgui import imgui

from renderer.formats import builtin_names
from renderer.support.settings import DEFAULT_PIXEL_ERROR
from renderer.support.units import MILLIMETRES_PER_UNIT, format_quantity
from renderer.viewer import file_actions, keys
from renderer.viewer.inspection import commands
from renderer.viewer.picture import Picture
from renderer.viewer.session import EDITING, SKETCHING, VIEWING, Session
from renderer.viewer.ui import theme, widgets
from renderer.viewer.ui.look_controls import (
    draw_field_controls,
    draw_finish_controls,
    draw_overlay_controls,
    draw_shading_controls,
)
from renderer.viewer.ui.tree import MIN_ROWS
from renderer.viewer.ui.widgets import add_label, menu, row, section, slider, write

_MEASURING = "measure"
_MODES = {"View": VIEWING, "Measure": _MEASURING, "Edit": EDITING, "Sketch": SKETCHING}
_MODE_TIPS = {
    "View": "Look at the model, and select its parts (Esc)",
    "Measure": "Distances, angles, thickness, radii, areas and volume (M)",
    "Edit": "Drag the control points (E)",
    "Sketch": "Draw curves, to revolve or extrude (Shift-E)",
}
# Each entry's key, and what it does.
_FILE_MENU = {
    "Open…": ("ctrl+o", "Open one or more files"),
    "Save": ("ctrl+s", "Write the exact curves and surfaces to the model's file"),
    "Save as…": ("ctrl+S", "Write the exact curves and surfaces to a new file"),
    "Export…": ("ctrl+e", "Write what is shown as a mesh, a picture, a drawing or STEP"),
    "Help": ("h", "List the mouse's gestures and the keys"),
    "Quit": ("q", "Close the window"),
}
# The end of the Explode slider, at which the parts' offsets are three times as large.
_MAX_EXPLODE = 2.0
_AXES = {"X": 0, "Y": 1, "Z": 2}


def draw_header(session: Session) -> None:
    """Draw the File menu, the list of models and the mode buttons."""
    if widgets.button("File", "Open, save and export", width=52):
        imgui.open_popup("file")
    imgui.set_next_window_pos((imgui.get_item_rect_min()[0], imgui.get_item_rect_max()[1] + 2))
    imgui.set_next_window_size((200, 0))
    if imgui.begin_popup("file"):
        for label, (key, tip) in _FILE_MENU.items():
            if label == "Help":
                imgui.separator()
            if imgui.menu_item(f"{label:<18}", keys.format_key(key))[0]:
                keys.press(session, key)
            widgets.tooltip(tip)
        imgui.end_popup()
    imgui.same_line(spacing=3)
    imgui.set_next_item_width(-1)
    models = session.recent | {n: (n, None) for n in builtin_names() if n not in session.recent}
    tip = "The models opened earlier, and the built-in ones"
    if chosen := menu("##Model", session.document.name, models, tip, len(session.recent)):
        file_actions.open_model(session, *chosen)
    current = _MEASURING if session.ruler else session.mode
    if (mode := row(_MODES, current, tips=_MODE_TIPS)) and mode != current:
        if mode == _MEASURING:
            commands.toggle_ruler(session)
        else:
            session.set_mode(mode)


def draw_totals(session: Session) -> None:
    """While measuring, draw the size, area and volume of the selection or the model."""
    if session.ruler or session.settings.dimension:
        imgui.separator()
        _draw_dimension_controls(session)
    if not session.ruler:
        return
    node, units, found = session.outliner.selected, session.units, session.ruler.totals
    whole = "The parts that are shown" if session.shown.hide else "The whole model"
    write(widgets.shorten(node.name if node else whole, 240), theme.ACCENT)
    size = area = volume = "…"
    if found:
        sides = np.where(found.size > 1e-9 * found.size.max(), found.size, 0)
        size = (
            " × ".join(format_quantity(units.factor * side, None, digits=4) for side in sides)
            + f" {units.name or ''}"
        )
        area = units.format(found.area, 2)
        volume = "nothing is closed" if found.volume is None else units.format(found.volume, 3)
    widgets.table([("Size", size), ("Area", area), ("Volume", volume)], 60)
    imgui.dummy((0, 0))


def _draw_dimension_controls(session: Session) -> None:
    """Draw the choice of unit, and a button that removes the dimensions that were kept."""
    add_label("Unit", 60)
    choices = {name: name for name in MILLIMETRES_PER_UNIT}
    if unit := row(choices, session.units.name, tips="The unit that lengths are shown in"):
        # A model that has no unit returns to plain numbers when the chosen unit is pressed again.
        default = session.model.unit or session.settings.unit
        session.change(unit=None if unit == default else unit)
    if count := len(session.settings.dimension):
        label = "Clear the dimension" if count == 1 else f"Clear {count} dimensions"
        if row({label: True}, tips="Remove the distances that were kept"):
            commands.clear_dimensions(session)


def _draw_explode_control(session: Session) -> None:
    if len(session.model.instances) > 1:
        amount, tip = session.settings.explode, "Move the parts apart"
        new = slider(add_label("Explode"), amount, (0, _MAX_EXPLODE), f"{amount:g}", tip)
        if new is not None:
            commands.explode(session, round(new, 2))


def _draw_section_controls(session: Session) -> None:
    plane = session.section
    if not (plane or session.tree.counts["patch"] or session.tree.counts["point"]):
        return
    add_label("Section")
    tips = {"off": "Close the model"} | {name: f"Cut across {name} ({name})" for name in _AXES}
    imgui.push_id("section")
    chosen = row({"off": -1, **_AXES}, plane.axis if plane else -1, tips=tips)
    imgui.pop_id()
    if chosen is not None:
        commands.cut(session, None if chosen < 0 else chosen)
    elif plane is not None:
        # Along an axis the slider gives the coordinate, whichever half is cut away.
        sign = 1 if plane.axis is None else plane.normal[plane.axis]
        low, high = sorted(sign * limit for limit in plane.limits)
        at, tip = sign * plane.offset, "Move the plane. Its frame in the picture can be dragged too"
        text = session.units.format(at if abs(at) > 1e-9 * (high - low) else 0, digits=4)
        if (moved := slider(add_label("At"), at, (low, high), text, tip)) is not None:
            session.change(clip=plane.at(sign * moved).clip)
        add_label("")
        is_capped = "caps" in session.settings.show
        if widgets.checkbox("caps", is_capped, "Outline the cut, and close solids") != is_capped:
            keys.toggle_overlay(session, "caps")
        imgui.same_line(spacing=12)
        if widgets.button("Flip", "Keep the other half", width=-1):
            session.change(clip=plane.flipped().clip)


def _draw_tessellation_controls(session: Session) -> None:
    settings = session.settings
    add_label("Made by")
    lacking = () if "gpu" in session.tessellators else ("GPU",)
    tips = {
        "auto": "Whichever is faster on this machine",
        "CPU": "Tessellate with numpy (T)",
        "GPU": "Tessellate in shaders, which needs OpenGL 4.1 (T)",
    }
    if name := row({name: name.lower() for name in tips}, settings.tessellator, lacking, tips):
        keys.set_tessellator(session, name)
    add_label("Detail")
    tips = {
        "adaptive": "As many as the view needs (L)",
        "fixed": "The same grid on every patch (L)",
    }
    adaptive = row({"adaptive": True, "fixed": False}, settings.level is None, tips=tips)
    if adaptive is not None:
        keys.set_adaptive(session, adaptive)
    if (level := settings.level) is None:
        error = settings.pixel_error or DEFAULT_PIXEL_ERROR
        text, tip = f"{error:.2f} px", "The most that triangles may stray from the surface (+ -)"
        if new := slider(add_label("Error"), error, keys.PIXEL_ERRORS, text, tip, logarithmic=True):
            session.change(pixel_error=round(new, 2))
    else:
        text, tip = f"{level} × {level}", "The cells on each patch (+ -)"
        if new := slider(add_label("Level"), level, keys.LEVELS, text, tip, logarithmic=True):
            session.change(level=round(new))


def _draw_camera_controls(session: Session) -> None:
    views = {"Front": "1", "Side": "2", "Top": "3", "Fit": "f"}
    tips = {name: f"Look from the {name.lower()} ({key})" for name, key in views.items()}
    if key := row(views, tips=tips | {"Fit": "Fit what is shown in the picture (F)"}):
        keys.press(session, key)
    tips = {
        "perspective": "Far things are smaller (O)",
        "orthographic": "Parallel lines stay parallel (O)",
    }
    if kind := row({name: name for name in tips}, session.settings.projection, tips=tips):
        session.change(projection=kind)
    add_label("Up axis")
    imgui.push_id("up")
    axis = row(_AXES, int(np.abs(session.settings.up).argmax()), tips="The axis that points up (V)")
    imgui.pop_id()
    if axis is not None:
        session.set_up(axis)
    if session.settings.stretch is not None:
        is_stretched = session.settings.stretch != (1, 1, 1)
        tip = "Scale each axis so that the model fills the view, as a graph does"
        if widgets.checkbox("stretch to fit", is_stretched, tip) != is_stretched:
            session.set_stretched(not is_stretched)


def draw_display(session: Session, picture: Picture, *, is_roomy: bool) -> None:
    """Draw the display sections.

    While editing they share one closed section, to leave room for the editor's controls.
    """
    has_surfaces = session.tree.counts["patch"] > 0
    if session.mode != VIEWING:
        if section("Display", opened=False, tip="The look, the triangles and the camera"):
            draw_shading_controls(session, picture)
            if has_surfaces:
                draw_finish_controls(session)
            draw_overlay_controls(session)
            _draw_section_controls(session)
            if has_surfaces:
                _draw_tessellation_controls(session)
            _draw_camera_controls(session)
        return
    is_measuring = session.ruler is not None
    if is_measuring:
        imgui.separator()
        _draw_section_controls(session)
    # An assembly's tree needs the room more than the overlays do.
    is_folded = not is_measuring and session.model.parts and len(session.tree.nodes) > MIN_ROWS
    if section(f"Look##{is_measuring}", opened=not is_measuring, tip="Shading and colours"):
        draw_shading_controls(session, picture)
        if not is_folded:
            draw_overlay_controls(session)
        if not is_measuring:
            _draw_section_controls(session)
        _draw_explode_control(session)
    if has_surfaces and section("Material and light", opened=False, tip="Also opacity, fields"):
        draw_finish_controls(session)
        draw_field_controls(session, picture.statistics.field_range if picture.statistics else None)
    if is_folded and section("Overlays", opened=False, tip="Edges, isolines, control points…"):
        draw_overlay_controls(session)
    # ImGui remembers by id whether a section is open, so the ids include `is_roomy`.
    tip = "How the surface becomes triangles"
    if has_surfaces and section(f"Triangles##{is_roomy}", opened=is_roomy, tip=tip):
        _draw_tessellation_controls(session)
    if section(f"Camera##{is_roomy}", opened=is_roomy, tip="Standard views, and the projection"):
        _draw_camera_controls(session)


def draw_footer(session: Session, picture: Picture, *, is_brief: bool) -> None:
    """Draw the Copy command and Screenshot buttons and, unless brief, the statistics."""
    imgui.separator()
    tips = {
        "Copy command": "Copy the command that renders this view (Ctrl-C)",
        "Screenshot": "Save this picture in the current folder (P)",
    }
    if key := row({"Copy command": "ctrl+c", "Screenshot": "p"}, tips=tips):
        keys.press(session, key)
    if is_brief:
        return
    statistics, counts = picture.statistics, session.tree.counts
    nouns, patches = ["curve", "segment"], counts["patch"]
    if patches and statistics:
        nouns = ["face" if counts["trimmed"] else "patch", "triangle"]
        counts = counts + Counter(triangle=statistics.triangles)
    if counts["point"]:  # there is room for two counts
        nouns = [*filter(counts.get, nouns[:1]), "point"]
    words = ", ".join(_format_count(counts[noun], noun) for noun in nouns)
    write(words if counts.total() else "Nothing here yet", theme.QUIET, -1)
    maker = f", {statistics.tessellator.upper()}" if statistics and patches else ""
    write(f"{1000 * picture.seconds:.0f} ms per frame{maker}   ·   H for help", theme.QUIET, -1)


def _format_count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun == 'patch' else 's'}"
