"""The panel's controls for the model, its appearance and the camera."""

from collections import Counter

import numpy as np
from slimgui import imgui

from renderer.formats import builtin_names
from renderer.kernel.vectors import diagonal
from renderer.support.settings import DEFAULT_PIXEL_ERROR, MATERIALS, SHADINGS
from renderer.support.units import MILLIMETRES_PER_UNIT, format_quantity
from renderer.viewer import file_actions, keys
from renderer.viewer.inspection import commands
from renderer.viewer.picture import Picture
from renderer.viewer.session import EDITING, SKETCHING, VIEWING, Session
from renderer.viewer.ui import theme, widgets
from renderer.viewer.ui.field_controls import draw_field_controls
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
# What each overlay shows, and whether it needs surfaces or curves.
_OVERLAYS = {
    "edges": ("The boundaries of faces", "surfaces"),
    "silhouettes": ("The contours of curved surfaces", "surfaces"),
    "hidden-edges": ("Hidden edges and contours, dashed", "surfaces"),
    "wireframe": ("The triangles that are drawn", "surfaces"),
    "isolines": ("Curves of constant u and v", "surfaces"),
    "seams": ("Patch edges, coloured by their continuity", "surfaces"),
    "control-net": ("The control points", "surfaces"),
    "hulls": ("The convex hull of each Bézier piece", ""),
    "normals": ("Short lines along the normal", "surfaces"),
    "comb": ("The curvature of curves, as a comb", "curves"),
    "ground": ("A shadow under the model", "surfaces"),
    "occlusion": ("Darken cavities and creases, by ambient occlusion", "surfaces"),
    "axes": ("X, Y and Z from the origin", ""),
    "control-polygon": ("The control points of curves", "curves"),
    "labels": ("Name the control points", "net"),
}
_OVERLAY_KEYS = {name: f" ({keys.format_key(key)})" for key, name in keys.OVERLAY_KEYS.items()}
# The end of the Explode slider, at which the parts' offsets are three times as large.
_MAX_EXPLODE = 2.0
# The azimuth and elevation of the key light in shaders/include/studio.glsl, in degrees.
_DEFAULT_LIGHT = (-46, 33)
# The label, the limit in degrees and the tooltip of the slider for each of those angles.
_LIGHT_SLIDERS = (
    ("Light", 180, "The key light's angle to the right of the camera"),
    ("Height", 90, "The key light's angle above the camera"),
)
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


def draw_shading_controls(session: Session, picture: Picture) -> None:
    settings, tip = session.settings, "How surfaces are coloured (S)"
    if shading := menu(add_label("Shading"), settings.shading, {n: n for n in SHADINGS}, tip):
        session.change(shading=shading)
    if settings.shading == "zebra":
        tip, stripes = "The stripes in half a turn of the normal", settings.stripes
        if count := slider(
            add_label("Stripes"), stripes, (2, 200), f"{stripes}", tip, logarithmic=True
        ):
            session.change(stripes=round(count))
    elif settings.shading in ("gaussian", "mean"):
        _draw_curvature_range(session, picture)
    _draw_colours(session)


def draw_finish_controls(session: Session) -> None:
    """Draw the controls for the material, the opacity and the key light."""
    settings, materials = session.settings, {name: name for name in ("default", *MATERIALS)}
    tip = "The material of the parts that have none of their own"
    if name := menu(add_label("Material"), settings.material or "default", materials, tip):
        session.change(material=None if name == "default" else name)
    text, tip = f"{settings.opacity:.0%}", "The whole model's opacity. Shift-X spares the selection"
    if (opacity := slider(add_label("Opacity"), settings.opacity, (0, 1), text, tip)) is not None:
        session.change(opacity=round(opacity, 2))
    light = list(settings.light or _DEFAULT_LIGHT)
    for k, (label, limit, tip) in enumerate(_LIGHT_SLIDERS):
        angle = slider(add_label(label), light[k], (-limit, limit), f"{light[k]:.0f}°", tip)
        if angle is not None:
            light[k] = round(angle)
            session.change(light=light)


def _draw_explode_control(session: Session) -> None:
    if len(session.model.instances) > 1:
        amount, tip = session.settings.explode, "Move the parts apart"
        new = slider(add_label("Explode"), amount, (0, _MAX_EXPLODE), f"{amount:g}", tip)
        if new is not None:
            commands.explode(session, round(new, 2))


def _draw_curvature_range(session: Session, picture: Picture) -> None:
    settings = session.settings
    power = 2 if settings.shading == "gaussian" else 1
    # The slider covers radii from 30 times the model's size down to a thousandth of that size.
    low, high = (np.array([1 / 30, 1000]) / (diagonal(session.model.bounds) or 1)) ** power
    fitted = picture.statistics.curvature_range if picture.statistics else None
    value, identity = settings.curvature_range or fitted or low, add_label("Range")
    imgui.set_next_item_width(-50)
    tip = "The curvature at which the colours saturate"
    if new := slider(identity, value, (low, high), f"± {value:.3g}", tip, logarithmic=True):
        session.change(curvature_range=float(f"{new:.2g}"))
    imgui.same_line(spacing=3)
    is_auto = settings.curvature_range is None
    if widgets.button("auto##range", "Fit the range to the model", width=-1, is_current=is_auto):
        session.change(curvature_range=None)


def _draw_colours(session: Session) -> None:
    settings = session.settings
    present = settings.color or session.tree.color or settings.base_color
    if colour := _draw_swatch("model", present, "One colour for the whole model"):
        session.change(color=colour)
    if settings.color is not None:
        imgui.same_line()
        if widgets.button("reset", "Go back to the model's own colours"):
            session.change(color=None)
    widgets.second_column()
    if colour := _draw_swatch("background", settings.background, "The background's colour"):
        session.change(background=colour)


def _draw_swatch(label: str, colour: tuple[float, ...], tip: str) -> str | None:
    """Draw a round swatch that opens a colour picker. Return a newly picked colour as "#rrggbb"."""
    (x, y), side = imgui.get_cursor_screen_pos(), imgui.get_frame_height()
    if imgui.invisible_button(label, (side + 6 + imgui.calc_text_size(label)[0], side)):
        imgui.open_popup(label)
    widgets.tooltip(tip)
    red, green, blue = colour[:3]
    for radius, fill in ((side / 2, theme.EDGE), (side / 2 - 1.2, (red, green, blue, 1.0))):
        middle, ink = (x + side / 2, y + side / 2), imgui.get_color_u32(fill)
        imgui.get_window_draw_list().add_circle_filled(middle, radius, ink, 32)
    widgets.text_at((x + side + 6, y + 2), label)
    if not imgui.begin_popup(label):
        return None
    flags = imgui.ColorEditFlags.NO_SIDE_PREVIEW | imgui.ColorEditFlags.DISPLAY_HEX
    imgui.set_next_item_width(220)
    changed, picked = imgui.color_picker3("##picker", (red, green, blue), flags)
    imgui.end_popup()
    return "#" + bytes(round(255 * channel) for channel in picked).hex() if changed else None


def draw_overlay_controls(session: Session) -> None:
    """Draw a checkbox for each overlay that is on or that would show something."""
    show, counts = session.settings.show, session.tree.counts
    has_net = session.mode == VIEWING and not {"control-net", "control-polygon"}.isdisjoint(show)
    present = {"": True, "surfaces": counts["patch"], "curves": counts["curve"], "net": has_net}
    names = [name for name, (_, needs) in _OVERLAYS.items() if present[needs] or name in show]
    for index, name in enumerate(names):
        if index % 2:
            widgets.second_column()
        tip = _OVERLAYS[name][0] + _OVERLAY_KEYS.get(name, "")
        label, is_on = name.replace("control-polygon", "polygon"), name in show
        if widgets.checkbox(label, is_on, tip) != is_on:
            keys.toggle_overlay(session, name)
    if "comb" in show and counts["segment"]:
        scale, tip = session.settings.comb_scale, "The length of the comb's teeth"
        identity = add_label("Comb")
        if new := slider(identity, scale, (0.05, 20), f"{scale:g} ×", tip, logarithmic=True):
            session.change(comb_scale=float(f"{new:.2g}"))


def draw_section_controls(session: Session) -> None:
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


def draw_tessellation_controls(session: Session) -> None:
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


def draw_camera_controls(session: Session) -> None:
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
            draw_section_controls(session)
            if has_surfaces:
                draw_tessellation_controls(session)
            draw_camera_controls(session)
        return
    is_measuring = session.ruler is not None
    if is_measuring:
        imgui.separator()
        draw_section_controls(session)
    # An assembly's tree needs the room more than the overlays do.
    is_folded = not is_measuring and session.model.parts and len(session.tree.nodes) > MIN_ROWS
    if section(f"Look##{is_measuring}", opened=not is_measuring, tip="Shading and colours"):
        draw_shading_controls(session, picture)
        if not is_folded:
            draw_overlay_controls(session)
        if not is_measuring:
            draw_section_controls(session)
        _draw_explode_control(session)
    if has_surfaces and section("Material and light", opened=False, tip="Also opacity, fields"):
        draw_finish_controls(session)
        draw_field_controls(session, picture.statistics.field_range if picture.statistics else None)
    if is_folded and section("Overlays", opened=False, tip="Edges, isolines, control points…"):
        draw_overlay_controls(session)
    # ImGui remembers by id whether a section is open, so the ids include `is_roomy`.
    tip = "How the surface becomes triangles"
    if has_surfaces and section(f"Triangles##{is_roomy}", opened=is_roomy, tip=tip):
        draw_tessellation_controls(session)
    if section(f"Camera##{is_roomy}", opened=is_roomy, tip="Standard views, and the projection"):
        draw_camera_controls(session)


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
