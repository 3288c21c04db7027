"""Draws questions and the file dialog."""

import time
from pathlib import Path

from slimgui import imgui

from renderer.viewer.file_dialog import Chooser, Entry
from renderer.viewer.session import Question, Session
from renderer.viewer.ui import theme, widgets
from renderer.viewer.ui.widgets import (
    FIXED,
    MARGIN,
    Point,
    escape_label,
    make_printable,
    tooltip,
    write,
)

# Sizes are in points, and were chosen by eye.
_QUESTION_WIDTH = 460
_CHOOSER_SIZE = (720, 500)
_PLACES_WIDTH = 112
_BUTTON_WIDTH = 96
_KIND_WIDTH = 170
_ROOM_FOR_PLACES = 520  # a narrower dialog omits the sidebar of common folders
_ROOM_FOR_DATES = 400  # a narrower list omits the dates
_FOLDER_COLOUR = (0.85, 0.72, 0.42, 1.0)


def draw_question(session: Session, asked: Question, size: Point, left: float) -> None:
    """Draw a dialog centred on the picture, which starts at `left`.

    If the picture is too narrow, centre the dialog on the whole window.
    """
    width, height = _CHOOSER_SIZE if asked.chooser else (_QUESTION_WIDTH, 0)
    had_menu = imgui.is_popup_open("", imgui.PopupFlags.ANY_POPUP)
    imgui.get_background_draw_list().add_rect_filled((0, 0), size, 0x50000000)
    if width + 2 * MARGIN >= size[0] - left:
        left = 0
    imgui.set_next_window_pos(((left + size[0]) / 2, size[1] / 2), pivot=(0.5, 0.5))
    imgui.set_next_window_size((min(width, size[0] - MARGIN), min(height, size[1] - MARGIN)))
    if not had_menu:
        imgui.set_next_window_focus()
    imgui.begin("dialog" if asked.chooser else "question", flags=FIXED)
    first = next(iter(asked.answers))
    if asked.chooser:
        chosen = first if _draw_chooser(asked, asked.chooser) else None
    else:
        write(asked.text)
        imgui.spacing()
        chosen = None
    chosen = _draw_answers(list(asked.answers)) or chosen
    imgui.end()
    if had_menu:
        return
    if imgui.is_key_pressed(imgui.Key.KEY_ESCAPE, False):
        session.answer(None)
    elif chosen or imgui.is_key_pressed(imgui.Key.KEY_ENTER, False):
        session.answer(chosen or first)


def _draw_answers(labels: list[str]) -> str | None:
    """Draw a button for each answer, and return the label of the one that was pressed."""
    widths = [max(_BUTTON_WIDTH, imgui.calc_text_size(label)[0] + 24) for label in labels]
    spare = imgui.get_content_region_avail()[0] - sum(widths) - 6 * (len(labels) - 1)
    imgui.set_cursor_pos_x(imgui.get_cursor_pos_x() + max(spare, 0))
    chosen = None
    for index, (label, width) in enumerate(zip(labels, widths, strict=True)):
        if index:
            imgui.same_line()
        tip = label + (" (Enter)" if index == 0 else " (Esc)" if label == "Cancel" else "")
        width += min(spare, 0) / len(labels)
        if widgets.button(label, tip, width=width, is_current=index == 0):
            chosen = label
    return chosen


def _draw_chooser(asked: Question, chooser: Chooser) -> bool:
    """Draw the file chooser, and return whether an entry was double-clicked."""
    title, _, reason = asked.text.partition("\n")
    write(title, theme.ACCENT)
    if reason:
        write(reason, theme.QUIET)
    _draw_breadcrumbs(chooser)
    room, field = imgui.get_content_region_avail()[0], chooser.kinds[chooser.kind].field
    below = imgui.get_frame_height_with_spacing() * (2 if field is None else 3) + 2
    if asked.error:
        below += imgui.calc_text_size(make_printable(asked.error), wrap_width=room)[1] + 5
    if room >= _ROOM_FOR_PLACES:
        _draw_sidebar(chooser, -below)
        imgui.same_line()
    is_accepted = _draw_listing(chooser, -below)
    _draw_name_field(chooser)
    if field is not None:
        identity = widgets.add_label(field.label)
        imgui.set_next_item_width(min(130, room / 3))
        field.text = imgui.input_text(identity, field.text, imgui.InputTextFlags.AUTO_SELECT_ALL)[1]
        tooltip(field.tip)
        imgui.same_line()
        write(field.unit, theme.QUIET, -1)
    if asked.error:
        write(asked.error, theme.ERROR)
    return is_accepted


def _draw_breadcrumbs(chooser: Chooser) -> None:
    """Draw a button for the current folder, and for as many of its parents as fit."""
    if widgets.button("Up", "Go to the folder above"):
        chooser.go(chooser.folder.parent)
    room, crumbs = imgui.get_content_region_avail()[0] - 50, list[tuple[Path, str]]()
    for folder in (chooser.folder, *chooser.folder.parents):
        label = widgets.shorten(folder.name or str(folder), 200)
        room -= imgui.calc_text_size(label)[0] + 17
        if room < 0 and crumbs:
            break
        crumbs.insert(0, (folder, label))
    for index, (folder, label) in enumerate(crumbs):
        imgui.same_line(spacing=3 if index else 12)
        if widgets.button(f"{escape_label(label)} ##{index}", make_printable(str(folder))):
            chooser.go(folder)


def _draw_sidebar(chooser: Chooser, height: float) -> None:
    imgui.begin_child("places", (_PLACES_WIDTH, height))
    for name, folder in chooser.common_folders.items():
        if imgui.selectable(name, folder == chooser.folder)[0]:
            chooser.go(folder)
        tooltip(make_printable(str(folder)))
    imgui.end_child()


def _draw_listing(chooser: Chooser, height: float) -> bool:
    """Draw the folder's entries, and return whether one was double-clicked."""
    is_accepted, entries = False, chooser.entries
    last = chooser.chosen[-1] if chooser.chosen else None
    for key, rows in ((imgui.Key.KEY_UP_ARROW, -1), (imgui.Key.KEY_DOWN_ARROW, 1)):
        if imgui.is_key_pressed(key):
            chooser.step(rows)
    moved = chooser.chosen and chooser.chosen[-1] != last
    reveal = [entry.name for entry in entries].index(chooser.chosen[-1]) if moved else None
    # With its own id, each folder has a scroll position of its own.
    imgui.push_id(make_printable(str(chooser.folder)))
    for index in widgets.long_list("files", len(entries), height, reveal):
        entry = entries[index]
        flags = imgui.SelectableFlags.ALLOW_DOUBLE_CLICK
        identity = f"##{escape_label(entry.name)}##{index}"
        if imgui.selectable(identity, entry.name in chooser.chosen, flags)[0]:
            is_accepted = imgui.is_mouse_double_clicked(imgui.MouseButton.LEFT)
            io = imgui.get_io()
            chooser.choose(entry, adding=(io.key_ctrl or io.key_shift) and not is_accepted)
        _draw_entry(chooser.folder, entry, entry.name in chooser.chosen)
    imgui.pop_id()
    if not entries:
        left, top = imgui.get_item_rect_min()
        text = chooser.problem or "Nothing of this kind is here."
        widgets.text_at((left + 12, top + 10), text, theme.QUIET)
    return is_accepted


def _draw_entry(folder: Path, entry: Entry, is_chosen: bool) -> None:
    """Draw an entry's icon, name, size and date in the row that was just laid out."""
    (left, top), (right, bottom) = imgui.get_item_rect_min(), imgui.get_item_rect_max()
    shapes, x, y = imgui.get_window_draw_list(), left + 8, round((top + bottom) / 2)
    quiet = theme.TEXT if is_chosen else theme.QUIET
    if entry.is_folder:
        shapes.add_rect_filled((x, y - 6), (x + 7, y), imgui.get_color_u32(_FOLDER_COLOUR), 1.5)
        shapes.add_rect_filled(
            (x, y - 4), (x + 15, y + 6), imgui.get_color_u32(_FOLDER_COLOUR), 1.5
        )
    else:
        shapes.add_rect((x + 2, y - 6), (x + 13, y + 7), imgui.get_color_u32(quiet), 1.5)
    y -= round(imgui.get_font_size() / 2)
    try:
        status = (folder / entry.name).stat()
        date = time.strftime("%Y-%m-%d %H:%M", time.localtime(status.st_mtime))
        facts = [(date, 130)] if right - left >= _ROOM_FOR_DATES else []
        facts.append(("" if entry.is_folder else _format_size(status.st_size), 70))
    except (OSError, OverflowError, ValueError):
        facts = []
    for text, width in facts:
        widgets.text_at((right - 8 - imgui.calc_text_size(text)[0], y), text, quiet)
        right -= width
    widgets.text_at((x + 23, y), widgets.shorten(entry.name, right - x - 30))


def _format_size(size: int) -> str:
    power = min((len(str(size)) - 1) // 3, 4)
    amount, unit = size / 1000**power, ("B", "kB", "MB", "GB", "TB")[power]
    return f"{amount:.1f} {unit}" if power and amount < 10 else f"{amount:.0f} {unit}"


def _draw_name_field(chooser: Chooser) -> None:
    identity = widgets.add_label("Name")
    kind_width = min(_KIND_WIDTH, imgui.get_content_region_avail()[0] / 2)
    imgui.set_next_item_width(-kind_width - 6)
    is_busy = imgui.is_any_item_active() or imgui.is_popup_open("", imgui.PopupFlags.ANY_POPUP)
    if not is_busy and not imgui.is_mouse_down(imgui.MouseButton.LEFT):
        imgui.set_keyboard_focus_here()
    # A field that is being typed in keeps its own text, so a new name needs a new field.
    imgui.push_id(f"{id(chooser)} {chooser.revision}")
    shown = make_printable(chooser.name)
    typed = imgui.input_text(identity, shown, imgui.InputTextFlags.AUTO_SELECT_ALL)[1]
    imgui.pop_id()
    tooltip("A file's name, or a path")
    if typed != shown:
        chooser.type(typed)
    imgui.same_line()
    imgui.set_next_item_width(-1)
    if kind := widgets.menu(
        "##Kind", chooser.kind, {k: k for k in chooser.kinds}, "The kind of file"
    ):
        chooser.set_kind(kind)
