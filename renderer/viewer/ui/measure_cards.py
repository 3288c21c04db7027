"""The cards that describe the point under the cursor, and the ruler's measurements.

A function that draws a card returns the box that it covers. `room` is the width available to it.
"""

from typing import NamedTuple

import numpy as np
from slimgui import imgui

from renderer.brep.analytic import CONE, CYLINDER, KINDS, SPHERE, TORUS, AnalyticSurfaces
from renderer.brep.face import Face
from renderer.kernel.vectors import diagonal
from renderer.model.features import (
    SAME_LENGTH,
    Feature,
    Reading,
    find_least_radius,
    measure_angle,
)
from renderer.model.fields import describe_value
from renderer.model.hit import Hit
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.units import Units
from renderer.viewer.inspection import commands
from renderer.viewer.inspection.picking import Picked
from renderer.viewer.inspection.points import PointHit
from renderer.viewer.inspection.readout import format_curvatures, format_numbers, is_on_mesh
from renderer.viewer.inspection.ruler import DataPoint, Ruler
from renderer.viewer.session import Session
from renderer.viewer.ui import theme, widgets
from renderer.viewer.ui.cards import CARD_PADDING
from renderer.viewer.ui.widgets import Box, Point, card, table, write

# Sizes are in points, and were chosen by eye.
_LABEL_WIDTH = 106
_NAME_WIDTH = 180
_MEASURES_WIDTH = 276
_KEEP_WIDTH = 48
_HINT = (
    "Point at a corner, an edge or a face.\n"
    "Click two for their distance and angle.\n"
    "Shift-click picks a whole part."
)


class _Row(NamedTuple):
    label: str
    text: str
    reading: Reading | None = None  # the distance that the row's button keeps as a dimension


def draw_picked_point(session: Session, hit: Picked, corner: Point, room: float) -> Box:
    """Describe what was picked: a point, a cap, a mesh, a CAD model's face or a patch."""
    model, units, width = session.model, session.units, room - CARD_PADDING
    size, instance = diagonal(model.bounds), model.instances[hit.instance]
    item, pin = instance.body.items[hit.body_item], "  (pinned)" if hit is session.pinned else ""
    node = session.tree.node_at(hit.instance, hit.body_item)
    rows = [("Part", widgets.shorten(node.name, _NAME_WIDTH))] if node else []
    place = [("Position", f"{_format_point(hit.position, units, size)} {units.name or ''}".strip())]
    if isinstance(hit, Hit):
        place.append(("Normal", format_numbers(hit.normal, 1, 4)))
        with session.reporting():
            if value := describe_value(model, session.settings, hit):
                place.append(value)
    with card("picked", corner, (1, 0)) as box:
        if not isinstance(hit, Hit):
            title = f"Point {hit.index}" if isinstance(hit, PointHit) else "Cut face"
            write(title + pin, theme.ACCENT, width)
            rows += place
        elif is_on_mesh(model, hit):
            write("Mesh" + pin, theme.ACCENT, width)
            rows += place
        elif instance.body.unit and isinstance(item, Face):
            surface = item._analytic.transformed(instance.transform)
            write(describe_surface(surface, units) + pin, theme.ACCENT, width)
            rows = rows or [("Part", widgets.shorten(model.name, _NAME_WIDTH))]
            rows += place + _list_surface_rows(surface, find_least_radius(hit, size), units)
        else:
            rows += [("Patch", f"{hit.patch}{pin}"), ("u, v", f"{hit.u:.4f}, {hit.v:.4f}")]
            if isinstance(item, Surface | Face):
                rows.append(("Surface u, v", format_numbers(hit.parameters, 1, 5)))
            gaussian, mean = format_curvatures(hit, units.factor, size)
            rows += [*place, ("Gaussian", gaussian), ("Mean", mean)]
        table(rows, width=width)
    return box


def describe_surface(surface: AnalyticSurfaces, units: Units) -> str:
    """Return the kind and the main size of a surface, such as "Cylinder, Ø8 mm"."""
    kind, radius = int(surface.kind[0]), float(surface.radius[0])
    diameter = f", Ø{units.format(2 * radius)}"
    sizes = {
        CYLINDER: diameter,
        SPHERE: diameter,
        CONE: f", {abs(2 * np.degrees(surface.half_angle[0])):.6g}° included",
        TORUS: f"{diameter}, R{units.format(float(surface.minor_radius[0]))}",
    }
    return KINDS[kind].capitalize() + sizes.get(kind, "")


def _list_surface_rows(
    surface: AnalyticSurfaces, least_radius: float | None, units: Units
) -> list[tuple[str, str]]:
    kind, rows = surface.kind[0], []
    if kind in (CYLINDER, CONE, TORUS):
        rows.append(("Axis", format_numbers(surface.axes[0, 2], 1, 4)))
    if least_radius is not None and kind != TORUS:
        label = "Radius" if kind in (CYLINDER, SPHERE) else "Radius here"
        rows.append((label, units.format(least_radius)))
    return rows


def _format_point(point: Floats, units: Units, size: float) -> str:
    return format_numbers(units.factor * point, units.factor * size, 6)


def draw_measurements(
    session: Session, ruler: Ruler, corner: Point, room: float
) -> tuple[Box, list[Box]]:
    """Draw the ruler's card. Also return its buttons' boxes, since only they take the mouse.

    What was clicked comes before what is hovered, so that the buttons stay where they are.
    """
    features, units = ruler.shown, session.units
    with card("measures", corner, (1, 0), takes_mouse=bool(ruler.picked)) as box:
        rows = _RowWriter(session, min(room - CARD_PADDING, _MEASURES_WIDTH))
        if not features:
            write(_HINT, theme.QUIET, rows.width)
        elif len(ruler.picked) == 2:
            rows.draw(_list_pair_rows(ruler, units), can_keep=True, leads=True)
            for letter, feature in zip("AB", features, strict=True):
                widgets.rule()
                rows.draw_heading(letter, feature)
        else:
            rows.draw_heading("A", features[0])
            rows.draw(_list_feature_rows(ruler, features[0], units), can_keep=bool(ruler.picked))
            if len(features) == 2:
                widgets.rule()
                rows.draw_heading("B", features[1])
                rows.draw(_list_pair_rows(ruler, units), can_keep=False, leads=True)
    return box, rows.buttons


class _RowWriter:
    """Draws the rows of the ruler's card, at a fixed width."""

    def __init__(self, session: Session, width: float) -> None:
        self._session, self.width = session, width
        self.buttons: list[Box] = []

    def draw_heading(self, letter: str, feature: Feature) -> None:
        """Draw what a feature is, and the name of its part."""
        imgui.push_style_var_y(imgui.StyleVar.ITEM_SPACING, 2)
        left = imgui.get_cursor_pos_x()
        title = f"{letter}  {_describe_feature(feature, self._session.units)}"
        write(title, theme.TEXT, left + self.width)
        if feature.part_name:
            write(widgets.shorten(feature.part_name, self.width), theme.QUIET, -1)
        imgui.dummy((self.width, 0))
        imgui.pop_style_var()

    def draw(self, rows: list[_Row], *, can_keep: bool, leads: bool = False) -> None:
        """Draw a table. If it `leads`, its first row stands out.

        If `can_keep`, each distance has a button that keeps it as a dimension.
        """
        left, column = imgui.get_cursor_pos_x(), self.width - _KEEP_WIDTH
        for number, (label, text, reading) in enumerate(rows):
            colours = (theme.ACCENT,) * 2 if leads and not number else (theme.QUIET, theme.TEXT)
            table([(label, text)], _LABEL_WIDTH, self.width, (colours[0], colours[1]))
            if can_keep and reading and _LABEL_WIDTH + imgui.calc_text_size(text)[0] < column:
                imgui.same_line(left + column)
                self._draw_keep_button(reading)

    def _draw_keep_button(self, reading: Reading) -> None:
        imgui.push_style_var_y(imgui.StyleVar.FRAME_PADDING, 0)
        imgui.push_style_var_y(imgui.StyleVar.ITEM_SPACING, 2)
        tip = "Keep this distance on the screen, as a dimension"
        if widgets.button(f"Keep##{reading.label}", tip, width=_KEEP_WIDTH):
            commands.keep_dimension(self._session, reading)
        self.buttons.append((*imgui.get_item_rect_min(), *imgui.get_item_rect_max()))
        imgui.pop_style_var(2)


def _format_reading(reading: Reading, units: Units, size: float) -> _Row:
    if reading.value <= SAME_LENGTH * size:
        return _Row(reading.label, units.format(0))
    return _Row(reading.label, units.format(reading.value), reading)


def _list_pair_rows(ruler: Ruler, units: Units) -> list[_Row]:
    readings, size = ruler.readings, diagonal(ruler.model.bounds)
    rows = [_format_reading(each, units, size) for each in readings]
    if ruler.is_searching:
        rows.insert(0, _Row("Minimum", "…"))
    elif rows[0].reading:
        step = abs(readings[0].ends[1] - readings[0].ends[0])
        rows.insert(1, _Row("Along x, y, z", _format_point(step, units, 1e3 * size)))
    if (angle := measure_angle(*ruler.shown)) is not None:
        text = f"{angle:.6g}°"
        text += {"0°": ", parallel", "90°": ""}.get(text, f" or {180 - angle:.6g}°")
        rows.insert(max(len(rows) - 1, 1), _Row("Angle", text))
    return rows


def _describe_feature(feature: Feature, units: Units) -> str:
    if isinstance(feature, DataPoint):
        return f"Point {feature.index}"
    if feature.surface is not None:
        return describe_surface(feature.surface, units)
    if feature.radius is not None and feature.length is not None and feature.is_round:
        is_full = feature.length > 0.999 * 2 * np.pi * feature.radius
        if is_full:
            return f"Circle, Ø{units.format(2 * feature.radius)}"
        return f"Arc, R{units.format(feature.radius)}"
    return "Straight edge" if feature.ends is not None else feature.kind.capitalize()


def _list_feature_rows(ruler: Ruler, feature: Feature, units: Units) -> list[_Row]:
    size, rows = diagonal(ruler.model.bounds), []
    if feature.kind != "part":
        rows.append(_Row("Position", _format_point(feature.position, units, size)))
    if feature.length is not None:
        along = None if feature.ends is None else Reading("Length", feature.ends)
        rows.append(_Row("Length", units.format(feature.length), along))
    if feature.surface is not None:
        rows += [_Row(*row) for row in _list_surface_rows(feature.surface, feature.radius, units)]
    elif feature.radius is not None and feature.centre is not None:
        about, digits = ("", 6) if feature.is_round else ("about ", 3)
        across = np.array([feature.position, 2 * feature.centre - feature.position])
        diameter = Reading("Diameter", across) if feature.is_round else None
        rows.append(_Row("Radius", about + units.format(feature.radius, digits=digits)))
        text = about + units.format(2 * feature.radius, digits=digits)
        rows.append(_Row("Diameter", text, diameter))
    if feature.area is not None:
        rows.append(_Row("Area", units.format(feature.area, 2)))
    if wall := ruler.walls.get(feature):
        rows.append(_format_reading(wall, units, size))
    return rows
