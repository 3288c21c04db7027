"""What the mouse does over the picture. Positions are in pixels from the picture's top left."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from renderer.model.hit import Hit
from renderer.support.arrays import Floats
from renderer.viewer import navigation
from renderer.viewer.inspection.picking import Picked, find_anchor, pick_at
from renderer.viewer.session import SKETCHING, VIEWING, Session
from renderer.viewer.tools import Drag, Tools

LEFT, RIGHT, MIDDLE = range(3)
GESTURES = (
    ("Left drag", "Orbit"),
    ("Right, middle, Shift drag", "Pan"),
    ("Wheel", "Zoom toward the cursor"),
    ("Hover, click", "Inspect a point; pin and select"),
    ("Shift-click", "Measure from a whole part"),
    ("Double click", "Orbit about that point"),
    ("Right click", "Hide, isolate or fit a part"),
    ("Drop files", "Open them"),
)
EDIT_GESTURES = (
    ("Drag a point", "Move the selection"),
    ("Shift-click a point", "Add to the selection"),
    ("Ctrl-drag", "Select in a box"),
    ("Click, when sketching", "Place a point"),
    ("Double click a curve", "Insert a point"),
    ("Alt-drag, when sketching", "Orbit"),
)
# The values below are empirical.
# The camera orbits this far for each pixel of a drag.
_DEGREES_PER_PIXEL = 0.35
# One notch of the wheel magnifies by this factor.
_ZOOM_PER_NOTCH = 1.2
# A click selects a curve within this many pixels.
_CURVE_PICK_RADIUS = 6.0
# A press that moves less than this many pixels is a click, not a drag.
_CLICK_SLOP = 4
# Two clicks within this time are a double click.
DOUBLE_CLICK_SECONDS = 0.4


@dataclass
class _Press:
    button: int
    start: Floats
    modifiers: frozenset[str]
    is_double: bool
    drag: Drag | None = None


class Mouse:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.tools = Tools(session)
        self.position: Floats | None = None  # None while it is not over the picture
        self.is_on_section = False  # over the section plane's draggable frame or handle
        self._hover_key: object = None
        self._press: _Press | None = None
        self._last_click: tuple[float, Floats] = -np.inf, np.zeros(2)

    @property
    def is_pressed(self) -> bool:
        return self._press is not None

    def press(self, button: int, modifiers: frozenset[str], time: float) -> None:
        if self.position is None or self._press is not None:
            return
        last_time, last_position = self._last_click
        is_double = (
            time - last_time < DOUBLE_CLICK_SECONDS
            and np.hypot(*self.position - last_position) < _CLICK_SLOP
        )
        self._last_click = -np.inf if is_double or button != LEFT else time, self.position
        self._press = _Press(button, self.position, modifiers, bool(is_double))

    def move(self, position: Floats | None) -> None:
        self.position, press = position, self._press
        if press is None or position is None:
            return
        with self._session.reporting():
            if press.drag is None and np.hypot(*position - press.start) >= _CLICK_SLOP:
                press.drag, self._session.is_moving = self._begin_drag(press), True
                self._last_click = -np.inf, position
            if press.drag is not None:
                press.drag.to(position)

    def release(self, button: int) -> None:
        press = self._press
        if press is None or press.button != button:
            return
        self._press, self._session.is_moving = None, False
        with self._session.reporting():
            if press.drag is not None:
                press.drag.end()
            else:
                self._click(press)

    def cancel(self) -> None:
        """Cancel the drag, and discard the edit that it was previewing."""
        self._press, self._session.is_moving, self.tools.box = None, False, None
        self._session.document.history.preview(None)

    def scroll(self, notches: float) -> None:
        session = self._session
        if self.position is not None:
            factor = _ZOOM_PER_NOTCH ** np.clip(notches, -20, 20)
            anchor = find_anchor(session.model, session.shown, self.position)
            session.move_camera(
                navigation.zoom_camera(session.settings, factor, anchor, session.model.bounds)
            )

    def hover(self) -> None:
        """Find what is under the cursor. One call per frame is enough."""
        session = self._session
        ruler, position = session.ruler, self.position
        state = session.model, session.settings, session.mode, session.shows_panel, ruler
        key = *state, ruler and ruler.is_ready, None if position is None else tuple(position)
        if key == self._hover_key:
            return
        self._hover_key, session.hovered = key, None
        self.is_on_section = position is not None and self._section_grip(position) is not None
        position = None if self.is_on_section or session.mode != VIEWING else position
        if ruler:
            ruler.hovered = None
            if ruler.is_ready and position is not None:
                ruler.hovered = ruler.snap(session.shown, position)
        elif session.shows_panel and position is not None:
            session.hovered = pick_at(session.model, session.shown, position)

    def _section_grip(self, pixel: Floats) -> Floats | None:
        session = self._session
        section = session.section if session.shows_panel and session.mode == VIEWING else None
        return section.grip(session.settings, pixel) if section else None

    def _begin_drag(self, press: _Press) -> Drag:
        """Choose what a drag does: edit, move the section plane, orbit or pan."""
        session, held = self._session, press.modifiers
        if press.button == LEFT and session.mode != VIEWING and "alt" not in held:
            drag = self.tools.drag(press.start, held)
            if drag is not None:
                return drag
        section, grip = session.section, self._section_grip(press.start)
        if press.button == LEFT and section and grip is not None:
            moved, session.pinned = section.dragged(session.settings, grip, press.start), None
            return Drag(lambda pixel: session.change(clip=moved(pixel).clip))
        if press.button == LEFT and "shift" not in held:
            return Drag(_track_steps(press.start, self._orbit))
        grabbed = find_anchor(session.model, session.shown, press.start)

        def pan(start: Floats, end: Floats) -> None:
            session.move_camera(navigation.pan_camera(session.settings, start, end, grabbed))

        return Drag(_track_steps(press.start, pan))

    def _orbit(self, start: Floats, end: Floats) -> None:
        across, down = (end - start) * _DEGREES_PER_PIXEL
        self._session.settings = navigation.orbit_camera(self._session.settings, -across, down)

    def _click(self, press: _Press) -> None:
        session = self._session
        if press.button != LEFT:
            session.editor.pen_down = False
            if press.button == RIGHT and session.mode == VIEWING and session.tree.has_choice:
                self._select(pick_at(session.model, session.shown, press.start), press.start)
                session.pinned, self.position, session.wants_menu = None, None, True
            return
        if session.mode != VIEWING and self.tools.click(
            press.start, press.modifiers, press.is_double
        ):
            return
        hit = pick_at(session.model, session.shown, press.start)
        if session.ruler:
            if not press.is_double:
                session.ruler.click(
                    session.shown, press.start, whole_part="shift" in press.modifiers
                )
        elif session.mode == VIEWING:
            session.pinned = hit
            self._select(hit, press.start)
        elif isinstance(hit, Hit):
            session.editor.figure.patch, session.editor.active = hit.patch, None
            session.editor.figure.parameters.update(u=hit.u, v=hit.v)
        if hit is not None and press.is_double and session.mode != SKETCHING:
            position = navigation.shown_position(session.model, session.shown, hit)
            shift = position - navigation.target(session.settings)
            session.move_camera(navigation.shift_camera(session.settings, shift))

    def _select(self, hit: Picked | None, pixel: Floats) -> None:
        """Select the part that was hit, or the part with a curve in front of it."""
        session, settings = self._session, self._session.shown
        if not session.tree.has_choice:
            return
        curve = navigation.pick_curve(session.model, settings, pixel, _CURVE_PICK_RADIUS)
        if curve and hit:
            points = np.array(
                [navigation.shown_position(session.model, settings, hit), curve.position]
            )
            surface_depth, curve_depth = navigation.pixels_of(settings, points)[1]
            margin = _CURVE_PICK_RADIUS * navigation.pixel_size(settings, points[0])
            if curve_depth - surface_depth > margin:
                curve = None
        found = curve or hit
        node = session.tree.node_at(found.instance, found.body_item) if found else None
        session.outliner.select(node, revealing=True)


def _track_steps(start: Floats, step: Callable[[Floats, Floats], None]) -> Callable[[Floats], None]:
    """Return a drag callback that calls `step` with the previous position and the new one."""
    last = start

    def to(position: Floats) -> None:
        nonlocal last
        step(last, position)
        last = position

    return to
