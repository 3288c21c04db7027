"""Builds each frame of the interface, and decides which input belongs to it."""

import moderngl
from slimgui import imgui

from renderer.viewer.mouse import Mouse
from renderer.viewer.picture import Picture
from renderer.viewer.session import SKETCHING, VIEWING, Session
from renderer.viewer.ui import (
    cards,
    dialogs,
    edit_panel,
    gizmos,
    marks,
    measure_cards,
    panel,
    theme,
    tree,
    triad,
)
from renderer.viewer.ui.backend import Gui
from renderer.viewer.ui.fonts import Fonts
from renderer.viewer.ui.pen import Pen
from renderer.viewer.ui.widgets import FIXED, MARGIN, Box, Point

# Sizes are in points, and were chosen by eye.
_PANEL_WIDTH = 272
_FOOTER_HEIGHT = 79
_BRIEF_FOOTER_HEIGHT = 33
_ROOMY_HEIGHT = 680  # in a shorter window, fewer sections start open
_LOW_HEIGHT = 560  # in a shorter window, the footer is brief
_NARROWEST_MESSAGE = 240  # with less room beside a card, messages go below it
# A job shows its progress only after this many seconds, so that quick jobs do not flash a card.
PROGRESS_SECONDS = 0.3
# The panel is hidden in a window narrower than this many panel widths.
_PANELS_NEEDED = 1.75


class Interface:
    def __init__(
        self, context: moderngl.Context, picture: Picture, session: Session, mouse: Mouse
    ) -> None:
        self._picture, self._session, self._mouse = picture, session, mouse
        self.gui = Gui(context, picture.painter.programs)
        theme.apply()
        self._fonts = Fonts()
        self.left = 0.0  # the x of the picture's left edge
        self.is_dragging, self.is_settled = False, True
        self._card_boxes: object = None  # the cards' boxes in the last frame
        self._boxes: list[Box] = []  # the areas over the picture that take the mouse
        self._below_tree = 0.0  # the height of the sections below the tree, in the last frame
        self._has_focus = False  # a menu is open, or a field is being typed in

    @property
    def takes_keys(self) -> bool:
        return self._session.question is not None or self._has_focus

    def panel_width(self, window_width: float) -> float:
        fits = window_width >= _PANELS_NEEDED * _PANEL_WIDTH
        return _PANEL_WIDTH if self._session.shows_panel and fits else 0

    def covers(self, point: Point) -> bool:
        """Whether mouse input at this point goes to the interface instead of the picture."""
        x, y = point
        is_on_box = any(x0 <= x < x1 and y0 <= y < y1 for x0, y0, x1, y1 in self._boxes)
        return x < self.left or is_on_box or self.takes_keys or self.is_dragging

    def build(self, size: Point, scale: float, now: float) -> None:
        """Lay out one frame and act on its input. `draw` then renders the frame."""
        session, asked = self._session, self._session.question
        self._fonts.add_missing()
        self.gui.begin(size, scale, now)
        self.left, self._boxes, self.is_settled = self.panel_width(size[0]), [], True
        if self.left:
            self._draw_panel(size[1])
        self._draw_marks(Pen(session.settings, self.left))
        if asked is not None:
            dialogs.draw_question(session, asked, size, self.left)
        elif session.shows_help:
            self._boxes.append(cards.draw_help((self.left, 0, *size)))
        else:
            self._draw_cards(size)
            tree.draw_context_menu(session)
        has_menu = imgui.is_popup_open("", imgui.PopupFlags.ANY_POPUP)
        if has_menu and imgui.is_key_pressed(imgui.Key.KEY_ESCAPE):
            imgui.set_window_focus("dialog" if asked else "panel")
        self.is_dragging = imgui.is_any_item_active() and imgui.is_mouse_down(
            imgui.MouseButton.LEFT
        )
        imgui.render()
        self._has_focus = has_menu or self.gui.io.want_text_input

    def draw(self, screen: moderngl.Framebuffer) -> None:
        self.gui.draw(screen)

    def close(self) -> None:
        self.gui.close()

    def _draw_panel(self, height: float) -> None:
        session = self._session
        # The panel overhangs the window, so that only its border beside the picture shows.
        imgui.set_next_window_pos((-1, -1))
        imgui.set_next_window_size((self.left + 1, height + 2))
        imgui.push_style_var(imgui.StyleVar.WINDOW_ROUNDING, 0.0)
        behind = imgui.WindowFlags.NO_BRING_TO_FRONT_ON_FOCUS | imgui.WindowFlags.NO_SCROLLBAR
        imgui.begin("panel", flags=FIXED | behind)
        imgui.pop_style_var()
        imgui.begin_disabled(session.question is not None)
        panel.draw_header(session)
        is_brief = session.mode != VIEWING or height < _LOW_HEIGHT
        footer = _BRIEF_FOOTER_HEIGHT if is_brief else _FOOTER_HEIGHT
        imgui.begin_child("sections", (0, -footer), window_flags=imgui.WindowFlags.NO_NAV)
        if session.mode != VIEWING:
            edit_panel.draw_controls(session)
        panel.draw_totals(session)
        tree.draw_tree(
            session, imgui.get_window_height() - imgui.get_cursor_pos_y() - self._below_tree
        )
        top = imgui.get_cursor_pos_y()
        is_roomy = height >= _ROOMY_HEIGHT and not session.tree.has_choice and not session.ruler
        panel.draw_display(session, self._picture, is_roomy=is_roomy)
        self._below_tree = imgui.get_cursor_pos_y() - top
        imgui.end_child()
        panel.draw_footer(session, self._picture, is_brief=is_brief)
        imgui.end_disabled()
        imgui.end()

    def _draw_marks(self, pen: Pen) -> None:
        session = self._session
        if session.mode != VIEWING:
            if session.mode == SKETCHING:
                marks.draw_canvas(pen, session)
            marks.draw_editor_marks(pen, session, self._mouse)
            return
        if session.shows_panel and (section := session.section):
            gizmos.draw_section(pen, section, self._mouse.is_on_section)
        node = session.outliner.selected
        is_shown = node and not node.is_hidden(session.settings.hide)
        bounds = session.outliner.measure_bounds(session.settings.explode) if is_shown else None
        if bounds is not None:
            gizmos.draw_brackets(pen, bounds)
        if session.ruler:
            gizmos.draw_ruler(pen, session.ruler, session.units, self.left)
        elif hit := session.pinned or session.hovered:
            marks.draw_picked_point(pen, session.model, hit, hit is session.pinned)

    def _draw_cards(self, size: Point) -> None:
        """Draw the information card at the top right, and messages beside it or else below it."""
        session, left, right = self._session, self.left + MARGIN, size[0] - MARGIN
        info, room, top = None, right - left, float(MARGIN)
        if session.ruler:
            info, buttons = measure_cards.draw_measurements(
                session, session.ruler, (right, top), room
            )
            self._boxes += buttons
        elif session.mode == VIEWING and (hit := session.pinned or session.hovered):
            info = measure_cards.draw_picked_point(session, hit, (right, top), room)
        if info and info[0] - MARGIN - left >= _NARROWEST_MESSAGE:
            room = info[0] - MARGIN - left
        elif info:
            top = info[3] + MARGIN
        # A card finds its size a frame late, and the messages follow a frame after that.
        boxes = cards.draw_messages(session, (left, top), room), info
        self.is_settled, self._card_boxes = not boxes[0] or boxes == self._card_boxes, boxes
        if jobs := [job for job in session.running if job.seconds > PROGRESS_SECONDS]:
            middle = (left + right) / 2, size[1] / 2
            self._boxes.append(cards.draw_progress(session, jobs, middle, right - left))
        if session.shows_panel and min(right - left, size[1]) > 2 * triad.SIZE:
            self._boxes += triad.draw_triad(session, (self.left + 6, size[1] - 6))
