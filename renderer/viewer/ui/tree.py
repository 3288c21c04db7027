"""The panel's tree of parts. Only the visible rows are laid out."""

import numpy as np
from slimgui import imgui

from renderer.graphics import palette
from renderer.viewer import keys
from renderer.viewer.inspection import commands
from renderer.viewer.inspection.parts import Node
from renderer.viewer.session import VIEWING, Session
from renderer.viewer.ui import theme, widgets
from renderer.viewer.ui.pen import pack_colour
from renderer.viewer.ui.widgets import ROW_HEIGHT, escape_label, tooltip

# The list is at least this many rows high, however little room is left.
MIN_ROWS = 5
# A tree with at least this many nodes gets a search field.
_SEARCH_FROM = 16
# Deeper levels are not indented further, to leave room for the names.
_MAX_INDENT_LEVELS = 8
_INDENT = 12  # points per level
_ICON = 20  # the width of an icon, in points
# Each command's key, and what it does.
_COMMANDS = {
    "Hide": ("delete", "Hide the selected part"),
    "Isolate": ("j", "Show just the selected part; again, to show all"),
    "Zoom to": ("F", "Fit the selected part"),
    "Show all": ("J", "Show all parts"),
}


def draw_tree(session: Session, room: float) -> None:
    """Draw the tree and its buttons in a height of `room`, or more if MIN_ROWS rows need it."""
    tree, outliner, start = session.tree, session.outliner, imgui.get_cursor_pos_y()
    if not tree.has_choice and not session.settings.hide:
        return
    if outliner.is_selection_new:
        imgui.set_next_item_open(True)
    title = "Parts" if session.model.parts else "Groups"
    viewing = session.mode == VIEWING
    if not widgets.section(f"{title}##{viewing}", opened=viewing, tip="Select, hide and isolate"):
        return
    if len(tree.nodes) >= _SEARCH_FROM:
        imgui.set_next_item_width(-1)
        hint = f"Find among {len(tree.nodes):,}"
        changed, words = imgui.input_text_with_hint("##Find", hint, outliner.search)
        tooltip("List the parts that have this in their names")
        if changed:
            outliner.find(words)
    rows, selected, hide = outliner.rows, outliner.selected, set(session.settings.hide)
    room -= imgui.get_cursor_pos_y() - start + imgui.get_frame_height_with_spacing() + 16
    count = min(len(tree.nodes), max(int(room // ROW_HEIGHT), MIN_ROWS))
    reveal = rows.index(selected) if outliner.is_selection_new and selected in rows else None
    outliner.is_selection_new = False
    has_branches = not outliner.search and len(tree.nodes) > len(tree.root.children)
    for index in widgets.long_list("tree", len(rows), widgets.list_height(count), reveal):
        imgui.push_id(index)
        _draw_row(session, rows[index], rows[index].is_hidden(hide), has_branches)
        imgui.pop_id()
    buttons = {label: key for label, (key, _) in _COMMANDS.items() if label != "Hide"}
    tips = {label: f"{tip} ({keys.format_key(key)})" for label, (key, tip) in _COMMANDS.items()}
    if key := widgets.row(buttons, disabled=_disabled_commands(session), tips=tips):
        keys.press(session, key)


def draw_context_menu(session: Session) -> None:
    """Draw the menu of commands for a part, where the part was right-clicked."""
    if session.wants_menu:
        session.wants_menu = False
        imgui.open_popup("part")
    if not imgui.begin_popup("part"):
        return
    if node := session.outliner.selected:
        widgets.write(widgets.shorten(node.name, 240), theme.ACCENT, -1)
        imgui.separator()
    for label, (key, tip) in _COMMANDS.items():
        is_enabled = label not in _disabled_commands(session)
        if imgui.menu_item(f"{label:<14}", keys.format_key(key), enabled=is_enabled)[0]:
            keys.press(session, key)
        tooltip(tip)
    if imgui.is_key_pressed(imgui.Key.KEY_ESCAPE):
        imgui.close_current_popup()
    imgui.end_popup()


def _disabled_commands(session: Session) -> tuple[str, ...]:
    disabled: tuple[str, ...] = ()
    if session.outliner.selected is None:
        disabled += ("Hide", "Isolate", "Zoom to")
    if not session.settings.hide:
        disabled += ("Show all",)
    return disabled


def _draw_row(session: Session, node: Node, is_hidden: bool, has_branches: bool) -> None:
    outliner, shapes, name = session.outliner, imgui.get_window_draw_list(), escape_label(node.name)
    (left, y), height = imgui.get_cursor_screen_pos(), imgui.get_font_size()
    x = left + _INDENT * min(node.depth, _MAX_INDENT_LEVELS) if has_branches else left
    eye, middle = left + imgui.get_content_region_avail()[0] - _ICON - 2, y + height / 2
    is_selected, can_open = node is outliner.selected, has_branches and node.children

    def is_pressed(label: str, start: float, tip: str) -> bool:
        imgui.set_cursor_screen_pos((start, y))
        pressed = imgui.invisible_button(f"{label} {name}", (_ICON, height))
        tooltip(tip)
        return pressed

    # Where controls overlap, the first gets the mouse, so the icons come before the row.
    if can_open and is_pressed("open", x - 2, "Open or close this branch"):
        outliner.toggle(node)
    tip = f"{'Show' if is_hidden else 'Hide'} it (Delete)"
    if node.label is not None and is_pressed("show", eye, tip):
        commands.set_shown(session, node, is_hidden)
    is_highlighted = is_selected or imgui.is_item_hovered()
    imgui.set_cursor_screen_pos((left, y))
    if imgui.selectable(f"##{name}", is_selected, imgui.SelectableFlags.ALLOW_DOUBLE_CLICK)[0]:
        _handle_click(session, node, imgui.is_mouse_double_clicked(imgui.MouseButton.LEFT))
    tooltip(f"{node.name}\nClick to select, double-click to fit")

    ink = pack_colour(theme.TEXT, (0.65 if is_selected else 0.35) if is_hidden else 1)
    if can_open:
        widgets.chevron((x + 9, middle), is_open=node.label in outliner.opened)
    elif not node.children:
        swatch = pack_colour(_colour(session, node), 0.3 if is_hidden else 1)
        if is_selected:  # the row's own colour may be the part's
            shapes.add_rect_filled((x + 3, middle - 6), (x + 16, middle + 7), ink, 3.5)
        shapes.add_rect_filled((x + 4, middle - 5), (x + 15, middle + 6), swatch, 2.5)
    if node.label is not None:
        eye_ink = ink if is_hidden or is_highlighted else pack_colour(theme.QUIET)
        _draw_eye(eye + _ICON / 2, middle, eye_ink, is_hidden)
    shapes.add_text((x + 22, y), ink, widgets.shorten(node.name, eye - x - 24))


def _handle_click(session: Session, node: Node, is_double: bool) -> None:
    outliner, session.pinned = session.outliner, None
    outliner.select(node if is_double or node is not outliner.selected else None)
    if node.label is None:
        outliner.toggle(node)
    elif is_double:
        commands.fit_part(session)


def _colour(session: Session, node: Node) -> tuple[float, ...]:
    if session.settings.shading == "parts":
        return tuple(palette.distinct(np.array([node.number]))[0])
    return session.settings.color or node.color or session.settings.base_color


def _draw_eye(x: float, y: float, ink: int, is_shut: bool) -> None:
    shapes = imgui.get_window_draw_list()
    for bulge in (-8, 8):
        shapes.add_bezier_quadratic((x - 7, y), (x, y + bulge), (x + 7, y), ink, 1.1)
    if is_shut:
        shapes.add_line((x - 6, y + 5), (x + 5, y - 6), ink, 1.3)
    else:
        shapes.add_circle_filled((x, y), 2.2, ink)
