"""The controls that the interface is made of.

As in Dear ImGui, a function that is named after a control draws it and returns the user's input.
"""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

from slimgui import imgui

from renderer.support.errors import InputError
from renderer.support.options import Colour
from renderer.viewer.ui import fonts, theme

Value = TypeVar("Value")
Point = tuple[float, float]
Box = tuple[float, float, float, float]  # left, top, right, bottom

# Sizes are in points, and were chosen by eye.
LABEL_WIDTH = 84
MARGIN = 12  # between a card and the picture's edge
ROW_HEIGHT = 23  # in a list
_TIP_WIDTH = 300
_TEXT_MARGIN = 5  # on each side of a button's label
_LIST_PADDING = 4
_RESTING = (
    imgui.HoveredFlags.DELAY_NORMAL
    | imgui.HoveredFlags.NO_SHARED_DELAY
    | imgui.HoveredFlags.ALLOW_WHEN_DISABLED
)
_SLIDER_COLOURS = (
    *(imgui.Col.FRAME_BG, imgui.Col.FRAME_BG_HOVERED, imgui.Col.FRAME_BG_ACTIVE),
    *(imgui.Col.SLIDER_GRAB, imgui.Col.SLIDER_GRAB_ACTIVE),
)
FIXED = (
    imgui.WindowFlags.NO_TITLE_BAR
    | imgui.WindowFlags.NO_RESIZE
    | imgui.WindowFlags.NO_MOVE
    | imgui.WindowFlags.NO_SAVED_SETTINGS
    | imgui.WindowFlags.NO_NAV
    | imgui.WindowFlags.NO_FOCUS_ON_APPEARING
)


def make_printable(text: str) -> str:
    """Return a user's text without the bytes of a file name that are not characters."""
    fonts.request_glyphs(text)
    return text.encode("utf-8", "replace").decode().replace("\0", " ")


def write(text: str, colour: Colour = theme.TEXT, wrap: float = 0.0) -> None:
    """Draw text that wraps at x = `wrap`. 0 wraps at the window's edge, and −1 does not wrap."""
    imgui.push_text_wrap_pos(wrap)
    imgui.text_colored(colour, make_printable(text))
    imgui.pop_text_wrap_pos()


def text_at(corner: Point, text: str, colour: Colour = theme.TEXT) -> None:
    """Draw text at a position, without affecting the layout."""
    imgui.get_window_draw_list().add_text(corner, imgui.get_color_u32(colour), make_printable(text))


def shorten(text: str, width: float) -> str:
    """Return the text as one line that fits.

    The middle is removed, since names tend to differ at their ends.
    """
    text = " ".join(make_printable(text).splitlines())
    keep, short = len(text), text
    while keep > 1 and (needed := imgui.calc_text_size(short)[0]) > width:
        keep = max(min(keep - 1, int(keep * width / needed)), 1)
        short = f"{text[: keep - keep // 3]}…{text[len(text) - keep // 3 :]}"
    return short


def add_label(label: str, width: float = LABEL_WIDTH) -> str:
    """Draw a label before the next control, and return an id for that control."""
    start = imgui.get_cursor_pos_x()
    imgui.align_text_to_frame_padding()
    imgui.text_disabled(label)
    imgui.same_line()
    imgui.set_cursor_pos_x(start + width)
    imgui.set_next_item_width(-1)
    return f"##{label}"


def tooltip(tip: str) -> None:
    """Explain the last control once the mouse rests on it. A tip ends with its key: "Undo (U)"."""
    if not tip or imgui.is_any_item_active() or not imgui.is_item_hovered(_RESTING):
        return
    text, key = match.groups() if (match := re.fullmatch(r"(.*) \((.*)\)", tip)) else (tip, "")
    imgui.push_style_var(imgui.StyleVar.WINDOW_PADDING, (9, 6))
    imgui.push_style_var(imgui.StyleVar.ALPHA, 1.0)
    if imgui.begin_tooltip():
        write(text, wrap=_TIP_WIDTH)
        if key:
            imgui.same_line(spacing=10)
            write(key, theme.ACCENT, -1)
        imgui.end_tooltip()
    imgui.pop_style_var(2)


def section(title: str, *, opened: bool = True, tip: str = "") -> bool:
    """Draw a collapsible heading, and return whether it is open."""
    imgui.separator()
    flags = imgui.TreeNodeFlags.DEFAULT_OPEN if opened else imgui.TreeNodeFlags.NONE
    left, top = imgui.get_cursor_screen_pos()
    # ImGui's own arrow is heavy, and has the text's colour, so both are drawn here.
    for name in (imgui.Col.TEXT, imgui.Col.HEADER):
        imgui.push_style_color(name, (0, 0, 0, 0))
    is_open = imgui.collapsing_header(title, flags=flags)[0]
    imgui.pop_style_color(2)
    chevron((left + 5, top + imgui.get_frame_height() / 2), is_open=is_open)
    text_at((left + 17, top + imgui.get_style().frame_padding[1]), title.partition("##")[0])
    tooltip(tip)
    return is_open


def chevron(middle: Point, *, is_open: bool) -> None:
    """Draw an arrowhead that points down if open, and otherwise to the right."""
    steps = [(-4, -2), (0, 2), (4, -2)] if is_open else [(-2, -4), (2, 0), (-2, 4)]
    points = [(middle[0] + x, middle[1] + y) for x, y in steps]
    ink = imgui.get_color_u32(theme.QUIET)
    imgui.get_window_draw_list().add_polyline(points, ink, imgui.DrawFlags.NONE, 1.6)


def second_column() -> None:
    """Put the next control beside the last, in the right half of the line."""
    imgui.same_line(imgui.get_cursor_pos_x() + imgui.get_content_region_avail()[0] / 2 + 4)


def button(label: str, tip: str = "", *, width: float = 0, is_current: bool = False) -> bool:
    imgui.push_style_color(imgui.Col.BUTTON, theme.CHOSEN if is_current else theme.FIELD)
    imgui.push_style_color(imgui.Col.BUTTON_HOVERED, theme.CHOSEN if is_current else theme.RAISED)
    pressed = imgui.button(label, (width, 0))
    imgui.pop_style_color(2)
    tooltip(tip)
    return pressed


def row(
    choices: Mapping[str, Value],
    current: object = None,
    disabled: tuple[str, ...] = (),
    tips: Mapping[str, str] | str = "",
) -> Value | None:
    """Draw buttons that fill the line, and return the value of the one that was pressed.

    `tips` is one tooltip for all the buttons, or one for each label.
    """
    spacing, pressed = 3, None
    room = imgui.get_content_region_avail()[0] - spacing * (len(choices) - 1)
    widths = [imgui.calc_text_size(label, True)[0] + 2 * _TEXT_MARGIN for label in choices]
    if max(widths) <= room / len(choices):
        widths = [0.0] * len(choices)  # they can all be equally wide
    spare = (room - sum(widths)) / len(choices)
    imgui.push_style_var_x(imgui.StyleVar.FRAME_PADDING, 0)
    for index, (label, value) in enumerate(choices.items()):
        if index:
            imgui.same_line(spacing=spacing)
        imgui.begin_disabled(label in disabled)
        tip = tips if isinstance(tips, str) else tips.get(label, "")
        is_current = current is not None and value == current
        if button(label, tip, width=widths[index] + spare, is_current=is_current):
            pressed = value
        imgui.end_disabled()
    imgui.pop_style_var()
    return pressed


def checkbox(label: str, value: bool, tip: str = "") -> bool:
    """Draw a checkbox, and return its new value."""
    value = imgui.checkbox(label, value)[1]
    tooltip(tip)
    return value


def menu(
    identity: str, shown: str, choices: Mapping[str, Value], tip: str = "", divide_at: int = 0
) -> Value | None:
    """Draw a drop-down menu, and return the value that was chosen.

    A separator is drawn before the choice with the index `divide_at`.
    """
    chosen, (left, top), width = None, imgui.get_cursor_screen_pos(), imgui.calc_item_width()
    flags = imgui.ComboFlags.HEIGHT_LARGE
    text = escape_label(shorten(shown, width - 32))
    if imgui.begin_combo(identity, text, flags | imgui.ComboFlags.NO_ARROW_BUTTON):
        for index, (label, value) in enumerate(choices.items()):
            if index and index == divide_at:
                imgui.separator()
            if imgui.selectable(f"{escape_label(shorten(label, 400))}##{index}", label == shown)[0]:
                chosen = value
        imgui.end_combo()
    else:
        tooltip(tip)
    chevron((left + width - 13, top + imgui.get_frame_height() / 2), is_open=True)
    return chosen


def escape_label(text: str) -> str:
    """Escape a user's text for use as a label, in which ImGui hides whatever follows ##."""
    return re.sub("#(?=#|$)", "# ", make_printable(text))


def slider(
    identity: str,
    value: float,
    limits: tuple[float, float],
    text: str,
    tip: str = "",
    *,
    logarithmic: bool = False,
) -> float | None:
    """Draw a bar that is filled up to the value, under `text`.

    Return the new value if the bar was dragged.
    """
    scale, unscale = (math.log, math.exp) if logarithmic else (float, float)
    low, high = map(scale, limits)
    fraction = min(max((scale(value) - low) / ((high - low) or 1), 0.0), 1.0)
    (left, top), width = imgui.get_cursor_screen_pos(), imgui.calc_item_width()
    bottom, shapes = top + imgui.get_frame_height(), imgui.get_window_draw_list()
    for colour, length in ((theme.FIELD, width), (theme.CHOSEN, max(fraction * width, 4))):
        shapes.add_rect_filled((left, top), (left + length, bottom), imgui.get_color_u32(colour), 4)
    for name in _SLIDER_COLOURS:
        alpha = 0.05 if name == imgui.Col.FRAME_BG_HOVERED else 0.0
        imgui.push_style_color(name, (1, 1, 1, alpha))
    flags = imgui.SliderFlags.NO_INPUT | imgui.SliderFlags.NO_ROUND_TO_FORMAT
    changed, dragged = imgui.slider_float(identity, fraction, 0, 1, text.replace("%", "%%"), flags)
    imgui.pop_style_color(len(_SLIDER_COLOURS))
    tooltip(tip)
    return (
        min(max(unscale(low + dragged * (high - low)), limits[0]), limits[1]) if changed else None
    )


def number(
    label: str, value: float, tip: str = "", label_width: float = LABEL_WIDTH
) -> float | None:
    """Draw a field, and return the number typed in it once Enter or Tab is pressed."""
    flags = imgui.InputTextFlags.AUTO_SELECT_ALL
    shown = f"{value:.10g}"
    typed = imgui.input_text(add_label(label, label_width), shown, flags)[1]
    is_entered = imgui.is_item_deactivated_after_edit()
    tooltip(tip)
    if not is_entered or typed == shown:
        return None
    try:
        if math.isfinite(result := float(typed.replace(",", "."))):
            return result
    except ValueError:
        pass
    raise InputError(f"{label}: expected a number, found {typed!r}")


def long_list(name: str, count: int, height: float, reveal: int | None = None) -> Iterator[int]:
    """Draw a scrolling list, and yield the indices of the visible rows for the caller to lay out.

    The list scrolls to the row `reveal`, if that is given.
    """
    imgui.push_style_color(imgui.Col.CHILD_BG, theme.SUNKEN)
    imgui.push_style_color(imgui.Col.HEADER, theme.CHOSEN)
    imgui.push_style_var(imgui.StyleVar.WINDOW_PADDING, (4, _LIST_PADDING))
    imgui.begin_child(name, (0, height), imgui.ChildFlags.ALWAYS_USE_WINDOW_PADDING)
    imgui.pop_style_var()
    top, room = imgui.get_scroll_y(), imgui.get_window_height() - 2 * _LIST_PADDING
    top = min(top, max(count * ROW_HEIGHT - room, 0))  # the list may just have become shorter
    if reveal is not None and not top <= reveal * ROW_HEIGHT <= top + room - ROW_HEIGHT:
        imgui.set_scroll_y(max(0.0, (reveal + 0.5) * ROW_HEIGHT - room / 2))
    for index in range(int(top // ROW_HEIGHT), min(count, int((top + room) // ROW_HEIGHT) + 2)):
        imgui.set_cursor_pos((4, _LIST_PADDING + 2 + index * ROW_HEIGHT))
        yield index
    imgui.set_cursor_pos((4, _LIST_PADDING + count * ROW_HEIGHT - 1))
    imgui.dummy((0, 0))
    imgui.end_child()
    imgui.pop_style_color(2)


def list_height(rows: int) -> float:
    return rows * ROW_HEIGHT + 2 * _LIST_PADDING


@contextmanager
def card(name: str, at: Point, pivot: Point, *, takes_mouse: bool = False) -> Iterator[Box]:
    """Open a box as large as its contents, and yield the area that it covers.

    `pivot` is a point of the box, as fractions of its width and height. It is placed at `at`.
    """
    imgui.set_next_window_pos(at, pivot=pivot)
    flags = FIXED | imgui.WindowFlags.ALWAYS_AUTO_RESIZE
    imgui.begin(name, flags=flags if takes_mouse else flags | imgui.WindowFlags.NO_INPUTS)
    (left, top), (width, height) = imgui.get_window_pos(), imgui.get_window_size()
    try:
        yield left, top, left + width, top + height
    finally:
        imgui.end()


def table(
    rows: list[tuple[str, str]],
    indent: float = LABEL_WIDTH,
    width: float = 0.0,
    colours: tuple[Colour, Colour] = (theme.QUIET, theme.TEXT),
) -> None:
    """Draw rows of a label and, at `indent`, a text that wraps at `width` or the window's edge."""
    start = imgui.get_cursor_pos_x()
    imgui.push_style_var_y(imgui.StyleVar.ITEM_SPACING, 2)
    for label, text in rows:
        write(label, colours[0], start + indent - 6)
        imgui.same_line()
        imgui.set_cursor_pos_x(start + indent)
        write(text, colours[1], start + width if width else 0)
    imgui.pop_style_var()


def rule() -> None:
    """Draw a line below a table, whose rows lie closer together than controls do."""
    imgui.dummy((0, 0))
    imgui.separator()
