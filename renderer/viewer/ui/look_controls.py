"""The panel's controls for the shading, colours, material, overlays and scalar field."""

import numpy as np
from slimgui import imgui

from renderer.kernel.vectors import diagonal
from renderer.support.options import format_colour
from renderer.support.settings import MATERIALS, SHADINGS
from renderer.viewer import keys
from renderer.viewer.picture import Picture
from renderer.viewer.session import VIEWING, Session
from renderer.viewer.ui import theme, widgets
from renderer.viewer.ui.widgets import add_label, menu, slider

# What each overlay shows, and what the model must have for the panel to offer it.
_OVERLAYS = {
    "edges": ("The boundaries of faces", "surfaces"),
    "silhouettes": ("The contours of curved surfaces", "surfaces"),
    "hidden-edges": ("Hidden edges and contours, dashed", "surfaces"),
    "wireframe": ("The triangles that are drawn", "surfaces"),
    "isolines": ("Curves of constant u and v", "surfaces"),
    "seams": ("Patch edges, coloured by their continuity", "surfaces"),
    "control-net": ("The control points", "surfaces"),
    "hulls": ("The convex hull of each Bézier piece", "pieces"),
    "normals": ("Short lines along the normal", "surfaces"),
    "comb": ("The curvature of curves, as a comb", "curves"),
    "ground": ("A shadow under the model", "surfaces"),
    "occlusion": ("Darken cavities and creases, by ambient occlusion", "surfaces"),
    "axes": ("X, Y and Z from the origin", ""),
    "ticks": ("The axes, with numbers along them", "axes"),
    "control-polygon": ("The control points of curves", "curves"),
    "labels": ("Name the control points", "net"),
}
_OVERLAY_KEYS = {name: f" ({keys.format_key(key)})" for key, name in keys.OVERLAY_KEYS.items()}
# The azimuth and elevation of the key light in shaders/include/studio.glsl, in degrees.
_DEFAULT_LIGHT = (-46, 33)
# The label, the limit in degrees and the tooltip of the slider for each of those angles.
_LIGHT_SLIDERS = (
    ("Light", 180, "The key light's angle to the right of the camera"),
    ("Height", 90, "The key light's angle above the camera"),
)
_COLORMAPS = ("viridis", "plasma", "inferno", "cividis", "turbo", "coolwarm", "gray")
_FROM_SCRIPT = "from the script"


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
    return format_colour(picked) if changed else None


def draw_overlay_controls(session: Session) -> None:
    """Draw a checkbox for each overlay that is on or that would show something."""
    show, counts = session.settings.show, session.tree.counts
    has_net = session.mode == VIEWING and not {"control-net", "control-polygon"}.isdisjoint(show)
    present = {"": True, "surfaces": counts["patch"], "curves": counts["curve"], "net": has_net}
    present["pieces"] = counts["patch"] + counts["segment"]
    present["axes"] = "axes" in show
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


def draw_field_controls(session: Session, own_range: tuple[float, float] | None) -> None:
    """Draw the controls. `own_range` is that of the field's values, if the picture shows one."""
    settings, own = session.settings, session.model._field_names
    chosen = settings.field or (own[0] if own and own_range else "none")
    names = {name: name for name in ("none", *own, "x", "y", "z")}
    label = chosen if isinstance(chosen, str) else _FROM_SCRIPT
    if name := menu(add_label("Field"), label, names, "The values that colour the surfaces"):
        session.change(field=name, field_range=None)
    if own_range is None:
        return
    maps = {name: name for name in _COLORMAPS}
    if name := menu(add_label("Colours"), settings.colormap, maps, "The field's colour map"):
        session.change(colormap=name)
    low, high = settings.field_range or own_range
    limits = min(low, own_range[0]), max(high, own_range[1])
    new_low = slider(add_label("From"), low, limits, f"{low:.4g}", "The colour map's first value")
    new_high = slider(add_label("To"), high, limits, f"{high:.4g}", "The colour map's last value")
    ends = low if new_low is None else new_low, high if new_high is None else new_high
    if ends != (low, high) and ends[0] < ends[1]:
        session.change(field_range=ends)
