"""The window's event loop. It draws frames only in response to events, jobs and timers."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from renderer.support.images import save_image
from renderer.viewer import file_actions, keys
from renderer.viewer.document import unused_name
from renderer.viewer.inspection.commands import update_ruler
from renderer.viewer.mouse import Mouse
from renderer.viewer.picture import Picture
from renderer.viewer.session import VIEWING, Notice, Question, Session
from renderer.viewer.ui import theme
from renderer.viewer.ui.interface import Interface
from renderer.viewer.window import Event, Window

# The durations below are empirical.
# While idle, the loop wakes at least this often to check the files and to notice Ctrl-C.
_IDLE_SECONDS = 0.25
# The camera counts as moving for this long after the wheel or an arrow key.
_SETTLE_SECONDS = 0.15
# A notice is shown for at least this long.
_NOTICE_SECONDS = 2.0
# Each character of a notice adds this much reading time.
_SECONDS_PER_CHARACTER = 0.06
# While a thread is working, the loop checks this often whether it has ended.
_POLL_SECONDS = 0.02
# A job's progress is redrawn this often.
_PROGRESS_STEP_SECONDS = 1 / 15
# A playing construction advances by at most this much per frame, however slow the frame is.
_LONGEST_STEP_SECONDS = 0.2
# ImGui takes this many frames to respond to an input: it acts, and then lays out the changes.
_FRAMES_TO_RESPOND = 3
_CAMERA_KEYS = ("left", "right", "up", "down")


class App:
    def __init__(self, window: Window, session: Session) -> None:
        self.window, self.session, self.mouse = window, session, Mouse(session)
        self.picture = Picture(window.context)
        session.mesh_ahead, driver = self.picture.painter.prepare, self.picture.painter.driver
        driver.tessellator(session.settings.tessellator)
        usable = ("cpu", "gpu") if driver.tessellates else ("cpu",)
        session.tessellators = tuple(dict.fromkeys((driver.tessellator("auto"), *usable)))
        self.interface = Interface(window.context, self.picture, session, self.mouse)
        self._pending_frames = _FRAMES_TO_RESPOND
        self._awaits_interface = False
        self._cursor: tuple[float, float] | None = None
        self._interrupts = 0
        self._interrupt_question: Question | None = None
        self._watched_at = 0.0
        self._moving_until: float | None = None
        self._tooltip_at: float | None = None
        self._progress_at = self._ticked_at = 0.0
        self._warning = ""  # the painter's last warning that was shown
        self._notice: tuple[Notice | None, float] = None, 0.0

    @property
    def is_resting(self) -> bool:
        """Whether the picture on the screen is final, until the next event."""
        is_awaited = any(not job.is_cancelled for job in self.session.jobs)
        is_working = self.picture.is_stale or (is_awaited and not self.session.question)
        return not (self._pending_frames or self._moving_until or self.window.events or is_working)

    def loop(self) -> None:
        with self._catching_interrupts():
            while not self.session.is_over:
                self.window.wait(self._choose_timeout())
                # A click in the panel may change what later events mean, so they wait for it.
                while (
                    self.window.events and not self._awaits_interface and not self.session.is_over
                ):
                    self._handle(self.window.events.popleft())
                self._tick()
                if self._pending_frames and not self.session.is_over:
                    self._pending_frames -= 1
                    self._awaits_interface &= self._pending_frames > 0
                    self.frame()

    def _choose_timeout(self) -> float:
        """Return how many seconds to wait for an event."""
        if self._pending_frames or self.window.events:
            return 0
        if not self.is_resting:
            return _POLL_SECONDS
        idle = _SETTLE_SECONDS if self._tooltip_at else _IDLE_SECONDS
        return min(idle, self.session.document.poll_seconds)

    def close(self) -> None:
        self.interface.close()

    def frame(self) -> None:
        """Build the interface, update the picture, and show both."""
        session, (width, height), scale = self.session, self.window.pixels, self.window.scale
        self.window.set_title(session.title)
        if not width or not height:
            return
        self.window.make_current()
        left = round(self.interface.panel_width(width / scale) * scale)
        size = width - left, height
        session.resize((max(1, round(size[0] / scale)), max(1, round(size[1] / scale))))
        moving = session.is_moving or self._moving_until is not None
        if not moving:
            with session.reporting():
                self.mouse.hover()
        self._build_interface((width / scale, height / scale), scale)
        update_ruler(session)
        with session.reporting():
            self._capture(size, scale)
            selected = session.outliner.highlight if session.mode == VIEWING else None
            moving |= self.interface.is_dragging
            settings = replace(session.shown, size=size)
            x_ray = session.x_ray and session.mode == VIEWING
            self.picture.update(session.model, settings, scale, selected, x_ray, moving=moving)
        if self._warning != (warning := self.picture.painter.warning):
            self._warning = warning
            session.say(warning[:1].upper() + warning[1:])
        screen = self.window.context.screen
        screen.use()
        screen.viewport, screen.scissor = (0, 0, width, height), (0, 0, width, height)
        self.picture.show(screen, left, (width, height))
        if ruler := session.ruler:
            outlines = [x.outline + ruler.displacement(x, session.settings) for x in ruler.marked]
            self.picture.show_outlines(screen, left, (width, height), outlines)
        self.interface.draw(screen)
        self.window.show()

    def _build_interface(self, size: tuple[float, float], scale: float) -> None:
        """Lay out the interface, and request more frames if it has changed anything."""
        session = self.session
        model, settings, question = session.model, session.settings, session.question
        self.interface.build(size, scale, self.window.clock)
        has_changed = (model, settings, question) != (
            session.model,
            session.settings,
            session.question,
        )
        if has_changed or not self.interface.is_settled:
            self._request_frames(1)
        if session.question is not question:
            self._wait_for_interface()

    def _capture(self, size: tuple[int, int], scale: float) -> None:
        """Save a screenshot or copy the command line, if the user has asked for either."""
        session = self.session
        if session.wants_screenshot:
            session.wants_screenshot, name = False, unused_name("bezview", ".png")
            save_image(
                self.picture.pixels(session.model, replace(session.captured, size=size), scale),
                name,
            )
            session.say(f"Saved {name}")
        if session.wants_copy:
            session.wants_copy, self.window.clipboard = False, session.command_line(size)
            on_disk = session.document.sources and not session.document.unsaved
            session.say(
                "Copied the command." + ("" if on_disk else " Save the model for it to use.")
            )

    def _tick(self) -> None:
        """Do the work that needs no event: watch files, finish jobs, and run the timers."""
        session, now = self.session, time.monotonic()
        if self._interrupts:
            self._on_interrupt()
        if now - self._watched_at >= 0.8 * session.document.poll_seconds:
            self._watched_at = now
            file_actions.watch(session)
        if session.finish_jobs():
            self._wait_for_interface()
        if self.picture.is_stale and not self.picture.painter.is_refining:
            self._request_frames(2)
        if session.editor.figure.is_playing:
            session.editor.figure.advance(min(now - self._ticked_at, _LONGEST_STEP_SECONDS))
            self._request_frames(1)
        self._ticked_at = now
        if session.running and now > self._progress_at:
            self._progress_at = now + _PROGRESS_STEP_SECONDS
            self._request_frames(1)
        if self._tooltip_at is not None and self.window.clock > self._tooltip_at:
            self._tooltip_at = None
            self._request_frames(_FRAMES_TO_RESPOND)
        if self._moving_until is not None and now > self._moving_until and not self.window.events:
            self._moving_until = None
            self._request_frames(2)
        self._expire_notice(now)

    def _expire_notice(self, now: float) -> None:
        """Start the timer of a new notice, or remove a notice whose time is up."""
        session = self.session
        if session.notice is not self._notice[0]:
            length = len(session.notice.text) if session.notice else 0
            self._notice = session.notice, now + _NOTICE_SECONDS + _SECONDS_PER_CHARACTER * length
            self._request_frames(2)
        elif session.notice and now > self._notice[1]:
            session.notice = None

    def _request_frames(self, frames: int) -> None:
        """Draw at least this many more frames. A card needs one for layout and one to appear."""
        self._pending_frames = max(self._pending_frames, frames)

    def _handle(self, event: Event) -> None:
        session, mouse, interface = self.session, self.mouse, self.interface
        self._request_frames(1 if session.is_moving and event.kind == "move" else 2)
        if event.kind in ("move", "leave"):
            self._cursor = event.value or (self._cursor if mouse.is_pressed else None)
        is_on_picture = self._cursor is not None and (
            mouse.is_pressed or not interface.covers(self._cursor)
        )
        position = np.array(self._cursor) - (interface.left, 0) if is_on_picture else None
        if event.kind == "move" or not mouse.is_pressed:
            mouse.move(position)
        if event.kind in ("move", "leave"):
            interface.gui.move(None if mouse.is_pressed else self._cursor)
            is_on_interface = self._cursor is not None and not is_on_picture
            delay = 1.2 * theme.TOOLTIP_SECONDS
            self._tooltip_at = self.window.clock + delay if is_on_interface else None
        elif event.kind in ("press", "release", "scroll"):
            self._on_button(event, is_on_picture)
        elif event.kind in ("key", "key-up", "text"):
            self._on_key(event)
        elif event.kind == "drop" and not session.question:
            file_actions.open_model(session, event.value)
        elif event.kind == "close":
            file_actions.quit_(session)

    def _on_button(self, event: Event, is_on_picture: bool) -> None:
        if not is_on_picture:
            self.interface.gui.feed(event)
            self._wait_for_interface()
        elif event.kind == "scroll":
            self.mouse.scroll(event.value)
            self._moving_until = time.monotonic() + _SETTLE_SECONDS
        elif event.kind == "press":
            self.mouse.press(event.value, event.modifiers, event.time)
        else:
            self.mouse.release(event.value)
            if self.session.wants_menu:
                self.interface.gui.move(self._cursor)
                self._wait_for_interface()

    def _on_key(self, event: Event) -> None:
        session, gui = self.session, self.interface.gui
        if event.kind == "key-up" or self.interface.takes_keys:
            gui.feed(event, lambda: self.window.clipboard)
            if event.kind == "key":
                self._wait_for_interface()
            return
        key = event.letter or event.value
        if event.kind == "key" and "ctrl" in event.modifiers:
            key = "ctrl+" + (key.upper() if "shift" in event.modifiers else key)
        if not session.document.history.is_previewing or key in ("x", "y", "z"):
            keys.press(session, key)
        elif key == "escape":
            self.mouse.cancel()
        if key in _CAMERA_KEYS:
            self._moving_until = time.monotonic() + _SETTLE_SECONDS
        if session.question or key == "tab":
            self._wait_for_interface()

    def _wait_for_interface(self) -> None:
        """Hold back further events until ImGui has responded to the last one."""
        self._pending_frames, self._awaits_interface = _FRAMES_TO_RESPOND, True

    def _on_interrupt(self) -> None:
        session, count, self._interrupts = self.session, self._interrupts, 0
        was_warned = session.question is not None and session.question is self._interrupt_question
        if count > 1 or was_warned or not session.document.unsaved:
            raise KeyboardInterrupt
        print("bezview: there are unsaved edits; Ctrl-C again discards them", file=sys.stderr)
        file_actions.quit_(session)
        self._interrupt_question = session.question
        self._wait_for_interface()

    @contextmanager
    def _catching_interrupts(self) -> Iterator[None]:
        """Defer Ctrl-C to the end of the frame, where it can ask about unsaved edits."""

        def count(*_: object) -> None:
            self._interrupts += 1

        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous_handler = signal.signal(signal.SIGINT, count)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous_handler)
