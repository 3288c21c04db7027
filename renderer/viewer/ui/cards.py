"""The cards that float over the picture: picked point, measurements, messages, progress and help.

Each function returns the box that its card covers. `room` is the width available to the card.
"""

import math

import numpy as np
from slimgui import imgui

from renderer.brep.face import Face
from renderer.kernel.vectors import diagonal, norm
from renderer.model.hit import Hit
from renderer.model.snapping import Feature
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.units import format_quantity
from renderer.viewer.inspection.ruler import Ruler
from renderer.viewer.job import Job
from renderer.viewer.keys import TOPICS
from renderer.viewer.mouse import EDIT_GESTURES, GESTURES
from renderer.viewer.session import Session
from renderer.viewer.ui import theme, widgets
from renderer.viewer.ui.widgets import MARGIN, Box, Point, card, table, write

# Sizes are in points, and were chosen by eye.
_PADDING = 28  # a card's left and right padding together
_MAX_MESSAGE_WIDTH = 620
_PROGRESS_WIDTH = 300
_MEASURE_LABEL_WIDTH = 92
_HELP_COLUMN = (320, 440)  # the least and the greatest width
_HELP_GAP = 12  # between columns
# The fraction of a help column's width that the names of the keys take.
_HELP_KEY_FRACTION = 0.39
# With two columns, the left one holds this many help topics.
_TOPICS_ON_THE_LEFT = 4
# A longer message is cut to this many lines, so that it does not cover the picture.
_MAX_LINES = 6


def draw_picked_point(session: Session, hit: Hit, corner: Point, room: float) -> Box:
    model = session.model
    size, item = diagonal(model.bounds), model.instances[hit.instance].body.items[hit.body_item]
    rows = [
        ("Patch", f"{hit.patch}  (pinned)" if hit is session.pinned else f"{hit.patch}"),
        ("u, v", f"{hit.u:.4f}, {hit.v:.4f}"),
        ("Position", f"{_format_numbers(hit.position, size, 6)} {model.unit or ''}".strip()),
        ("Normal", _format_numbers(hit.normal, 1, 4)),
        ("Gaussian", _format_numbers(np.array([hit.gaussian]), size**-2, 4)),
        ("Mean", _format_numbers(np.array([hit.mean]), 1 / size, 4)),
    ]
    if isinstance(item, Surface | Face):
        rows.insert(2, ("Surface u, v", _format_numbers(np.array(hit.parameters), 1, 5)))
    if node := session.tree.node_at(hit.instance, hit.body_item):
        rows.insert(0, ("Part", widgets.shorten(node.name, 180)))
    with card("picked", corner, (1, 0)) as box:
        table(rows, width=room - _PADDING)
    return box


def _format_numbers(values: Floats, typical: float, digits: int) -> str:
    """Format numbers, showing as 0 those that are rounding noise relative to `typical`."""
    return ", ".join(f"{x if abs(x) > 1e-9 * typical else 0:.{digits}g}" for x in values)


def draw_measurements(ruler: Ruler, corner: Point, room: float) -> Box:
    features, unit, size = ruler.shown, ruler.model.unit, diagonal(ruler.model.bounds)
    with card("measures", corner, (1, 0)) as box:
        if not features:
            hint = "Point at a corner, an edge or a face.\nClick two for their distance."
            write(hint, theme.QUIET, room - _PADDING)
        if len(features) == 2:
            rows = _distance_rows(features[0], features[1], unit, size)
            table(rows[:1], _MEASURE_LABEL_WIDTH, room - _PADDING, (theme.ACCENT, theme.ACCENT))
            table(rows[1:], _MEASURE_LABEL_WIDTH, room - _PADDING)
        for letter, feature in zip("AB", features, strict=False):
            if len(features) == 2:
                widgets.rule()
            heading = f"{letter}  {feature.kind}", _format_numbers(feature.position, size, 6)
            table([heading], _MEASURE_LABEL_WIDTH, room - _PADDING, (theme.TEXT, theme.QUIET))
            table(_feature_rows(feature, unit), _MEASURE_LABEL_WIDTH, room - _PADDING)
    return box


def _distance_rows(a: Feature, b: Feature, unit: str | None, size: float) -> list[tuple[str, str]]:
    """Return the distances between two features. `size` is the model's diagonal."""
    step = b.position - a.position
    rows = [("Distance", format_quantity(float(norm(step)), unit))]
    rows.append(("Along x, y, z", _format_numbers(abs(step), size, 6)))
    if a.centre is not None or b.centre is not None:
        first, second = (x.position if x.centre is None else x.centre for x in (a, b))
        label = "To centre" if a.centre is None or b.centre is None else "Centres"
        apart = float(norm(second - first))
        rows.append((label, format_quantity(apart if apart > 1e-9 * size else 0, unit)))
    return rows


def _feature_rows(feature: Feature, unit: str | None) -> list[tuple[str, str]]:
    rows = [] if feature.length is None else [("Length", format_quantity(feature.length, unit))]
    if feature.radius is not None and feature.kind == "face":
        rows.append(("Radius here", format_quantity(feature.radius, unit)))
    elif feature.radius is not None:
        about, digits = ("", 6) if feature.is_round else ("about ", 3)
        rows.append(("Radius", about + format_quantity(feature.radius, unit, digits=digits)))
        rows.append(("Diameter", about + format_quantity(2 * feature.radius, unit, digits=digits)))
    return rows + (
        [] if feature.area is None else [("Area", format_quantity(feature.area, unit, 2))]
    )


def draw_messages(session: Session, corner: Point, room: float) -> Box | None:
    notices = [notice for notice in (session.file_error, session.notice) if notice]
    if not notices:
        return None
    with card("messages", corner, (0, 0)) as box:
        for notice in notices:
            lines = notice.text.splitlines()
            if len(lines) > _MAX_LINES:
                lines[_MAX_LINES - 1 :] = [f"and {len(lines) - _MAX_LINES + 1:,} more"]
            colour = theme.ERROR if notice.is_error else theme.TEXT
            write("\n".join(lines), colour, min(room, _MAX_MESSAGE_WIDTH) - _PADDING / 2)
    return box


def draw_progress(jobs: list[Job], middle: Point, room: float) -> Box:
    width = min(_PROGRESS_WIDTH, room - _PADDING)
    with card("progress", middle, (0.5, 0.5), takes_mouse=True) as box:
        for job in jobs:
            write(widgets.shorten(job.title, width), wrap=-1)
            _draw_progress_bar(job, width)
            imgui.align_text_to_frame_padding()
            stage = f"{job.stage or 'Working'}, {job.seconds:.0f} s"
            write(widgets.shorten(stage, width - 76), theme.QUIET, -1)
            imgui.same_line(_PADDING / 2 + width - 70)
            if widgets.button(f"Cancel##{id(job)}", "Stop, and change nothing (Esc)", width=70):
                job.is_cancelled = True
    return box


def _draw_progress_bar(job: Job, width: float) -> None:
    """Draw a job's progress. While the fraction done is unknown, a short bar swings sideways."""
    left, top = imgui.get_cursor_screen_pos()
    imgui.dummy((width, 6))
    swing = 0.375 * (1 - math.cos(2 * job.seconds))
    done = (swing, swing + 0.25) if job.fraction is None else (0.0, min(job.fraction, 1.0))
    for (start, end), colour in (((0.0, 1.0), theme.FIELD), (done, theme.ACCENT)):
        corners = (left + start * width, top), (left + end * width, top + 6)
        imgui.get_window_draw_list().add_rect_filled(*corners, imgui.get_color_u32(colour), 3)


def draw_help(area: Box) -> Box:
    """Draw the gestures and keys in one or two columns, which scroll if they do not fit."""
    topics = {"Mouse": list(GESTURES)}
    topics |= {
        name: [(each.label, each.description) for each in own] for name, own in TOPICS.items()
    }
    topics["Editing"] += EDIT_GESTURES
    left, top, right, bottom = area
    room = right - left - 2 * MARGIN - _PADDING + _HELP_GAP - imgui.get_style().scrollbar_size
    count = int(np.clip(room // (_HELP_COLUMN[0] + _HELP_GAP), 1, 2))
    width = min(room / count - _HELP_GAP, _HELP_COLUMN[1])
    imgui.set_next_window_size_constraints(
        (0, 0), (right - left - MARGIN, bottom - top - 2 * MARGIN)
    )
    middle = (left + right) / 2, (top + bottom) / 2
    with card("help", middle, (0.5, 0.5), takes_mouse=True) as box:
        splits = [_TOPICS_ON_THE_LEFT] if count == 2 else []
        for names in np.split(np.array(list(topics)), splits):
            imgui.begin_group()
            for name in names.tolist():
                write(name, theme.ACCENT, -1)
                table(
                    topics[name],
                    round(_HELP_KEY_FRACTION * width),
                    width,
                    (theme.TEXT, theme.QUIET),
                )
                imgui.dummy((width, 2))
            imgui.end_group()
            imgui.same_line(spacing=_HELP_GAP)
    return box
