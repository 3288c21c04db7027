"""The cards that float over the picture: messages, progress and help.

Each function returns the box that its card covers. `room` is the width available to the card.
"""

import math

import numpy as np
from slimgui import imgui

from renderer.viewer.job import Job
from renderer.viewer.keys import TOPICS
from renderer.viewer.mouse import EDIT_GESTURES, GESTURES
from renderer.viewer.session import Session
from renderer.viewer.ui import theme, widgets
from renderer.viewer.ui.widgets import MARGIN, Box, Point, card, table, write

# Sizes are in points, and were chosen by eye.
CARD_PADDING = 28  # a card's left and right padding together
_MAX_MESSAGE_WIDTH = 620
_PROGRESS_WIDTH = 300
_HELP_COLUMN = (320, 440)  # the least and the greatest width
_HELP_GAP = 12  # between columns
# The fraction of a help column's width that the names of the keys take.
_HELP_KEY_FRACTION = 0.39
# With two columns, the left one holds this many help topics.
_TOPICS_ON_THE_LEFT = 4
# A longer message is cut to this many lines, so that it does not cover the picture.
_MAX_LINES = 6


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
            write("\n".join(lines), colour, min(room, _MAX_MESSAGE_WIDTH) - CARD_PADDING / 2)
    return box


def draw_progress(session: Session, jobs: list[Job], middle: Point, room: float) -> Box:
    width = min(_PROGRESS_WIDTH, room - CARD_PADDING)
    with card("progress", middle, (0.5, 0.5), takes_mouse=True) as box:
        for job in jobs:
            write(widgets.shorten(job.title, width), wrap=-1)
            _draw_progress_bar(job, width)
            imgui.align_text_to_frame_padding()
            stage = f"{job.stage or 'Working'}, {job.seconds:.0f} s"
            write(widgets.shorten(stage, width - 76), theme.QUIET, -1)
            imgui.same_line(CARD_PADDING / 2 + width - 70)
            if widgets.button(f"Cancel##{id(job)}", "Stop, and change nothing (Esc)", width=70):
                session.cancel(job)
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
    room = right - left - 2 * MARGIN - CARD_PADDING + _HELP_GAP - imgui.get_style().scrollbar_size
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
