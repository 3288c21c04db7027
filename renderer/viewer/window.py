"""A glfw window with an OpenGL context, and its input as a queue of plain events."""

import os
import sys
import threading
import time
from collections import deque
from contextlib import ExitStack, closing
from typing import Any, NamedTuple

# pyGLFW ships one library for X11 and one for Wayland, and chooses by XDG_SESSION_TYPE alone.
if bool(os.environ.get("DISPLAY")) != bool(os.environ.get("WAYLAND_DISPLAY")):
    os.environ.setdefault("PYGLFW_LIBRARY_VARIANT", "x11" if os.getenv("DISPLAY") else "wayland")

import glfw
import moderngl

from renderer.graphics.gl.context import (
    OLDEST_VERSION,
    TESSELLATION_VERSION,
    forget_objects,
    installation_advice,
)
from renderer.support.errors import GraphicsError
from renderer.viewer import devices

_NO_WINDOW_ADVICE = "To get a picture without one, run `bezview render -o picture.png`."
_NAMED_KEYS = {
    getattr(glfw, f"KEY_{name.upper()}"): name
    for name in (
        *("left", "right", "up", "down", "home", "end", "tab"),
        *("enter", "escape", "delete", "backspace", "f1", "f12"),
    )
} | {glfw.KEY_KP_ENTER: "enter"}
# On a Mac, Command does what Ctrl does elsewhere.
_MODIFIERS = {
    "shift": glfw.MOD_SHIFT,
    "ctrl": glfw.MOD_CONTROL | glfw.MOD_SUPER,
    "alt": glfw.MOD_ALT,
}
_PLATFORMS = {glfw.PLATFORM_COCOA: "cocoa", glfw.PLATFORM_WAYLAND: "wayland"}
# The window's minimum width and height, in screen coordinates. The values are empirical.
_MIN_SIZE = 160, 120
# On Wayland, where a buffer swap does not wait for the screen, this caps the frame rate.
_SHORTEST_FRAME_SECONDS = 1 / 120
# A frame advances `Window.clock` by at most this much, which is a little over one 60 Hz frame.
_LONGEST_COUNTED_SECONDS = 0.02


class Event(NamedTuple):
    kind: str  # move, leave, press, release, scroll, key, key-up, text, drop, close or refresh
    value: Any = None
    modifiers: frozenset[str] = frozenset()
    time: float = 0.0
    # For a text event, the Latin letter that its key stands for in shortcuts, a capital if Shift is
    # held.
    letter: str | None = None


class Window:
    """A window whose positions are in points, which are pixels divided by the screen's `scale`.

    Closing the window restores the state of glfw and moderngl, for a program that uses them itself.
    """

    def __init__(self, size: tuple[int, int], title: str, *, visible: bool = True) -> None:
        if sys.platform == "darwin" and threading.current_thread() is not threading.main_thread():
            raise GraphicsError(
                f"on macOS only the main thread can open a window. {_NO_WINDOW_ADVICE}"
            )
        self._errors: deque[str] = deque(maxlen=1)
        self.events: deque[Event] = deque()
        self._title, self._shown_at = title, 0.0
        self._polled_at = time.monotonic()
        self._uncounted_seconds = 0.0  # the seconds of slow frames that `clock` leaves out
        self._last_key: tuple[str, str | None] = "", None  # what it prints, and its letter
        with ExitStack() as undo:
            self._start_glfw(undo)
            self._handle = self._create(size, title, visible)
            undo.callback(glfw.destroy_window, self._handle)
            self._platform = _PLATFORMS.get(glfw.get_platform(), "")
            self.make_current()
            # Wayland never tells a minimised window that it may draw, so waiting would hang.
            glfw.swap_interval(0 if self._platform == "wayland" else 1)
            self.context = _current_context(undo)
            glfw.set_window_size_limits(self._handle, *_MIN_SIZE, glfw.DONT_CARE, glfw.DONT_CARE)
            self._listen()
            self._undo = undo.pop_all()

    def _start_glfw(self, undo: ExitStack) -> None:
        previous = glfw.set_error_callback(lambda _, text: self._errors.append(os.fsdecode(text)))
        undo.callback(glfw.set_error_callback, previous)
        host_context = glfw.get_current_context()
        if not self._errors:  # glfw is running already, for the program that called us
            undo.callback(glfw.make_context_current, host_context)
            undo.callback(glfw.default_window_hints)
            glfw.default_window_hints()
        elif glfw.init():
            undo.callback(glfw.terminate)
        else:
            is_named = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & {*os.environ}
            why = f" ({self._errors[0]})" if is_named else ""
            raise GraphicsError(
                f"there is no display to open a window on{why}. {_NO_WINDOW_ADVICE}"
            )

    def _create(self, size: tuple[int, int], title: str, visible: bool) -> Any:
        for version in (TESSELLATION_VERSION, OLDEST_VERSION):
            hints = {
                glfw.CONTEXT_VERSION_MAJOR: version // 100,
                glfw.CONTEXT_VERSION_MINOR: version // 10 % 10,
                glfw.OPENGL_PROFILE: glfw.OPENGL_CORE_PROFILE,
                glfw.OPENGL_FORWARD_COMPAT: True,
                glfw.SCALE_TO_MONITOR: True,
                glfw.VISIBLE: visible,
                # The picture is drawn off screen, so the window needs only its colours.
                glfw.DEPTH_BITS: 0,
                glfw.STENCIL_BITS: 0,
            }
            for hint, value in hints.items():
                glfw.window_hint(hint, value)
            if handle := glfw.create_window(*size, _encodable(title), None, None):
                return handle
        raise GraphicsError(
            f"a window needs OpenGL 3.3 or later, and this display has none "
            f"({''.join(self._errors)}). {installation_advice()}"
        )

    @property
    def pixels(self) -> tuple[int, int]:
        """The width and height in pixels, which are zero while the window is minimised."""
        if glfw.get_window_attrib(self._handle, glfw.ICONIFIED):
            return 0, 0
        width, height = glfw.get_framebuffer_size(self._handle)
        return width, height

    @property
    def scale(self) -> float:
        return float(glfw.get_window_content_scale(self._handle)[0]) or 1.0

    @property
    def clock(self) -> float:
        """The time in seconds, not counting most of each slow frame.

        glfw does not say when an event happened, and a double click must be recognised even if a
        slow frame came between its two clicks.
        """
        return self._polled_at - self._uncounted_seconds

    @property
    def clipboard(self) -> str:
        return os.fsdecode(glfw.get_clipboard_string(self._handle) or b"")

    @clipboard.setter
    def clipboard(self, text: str) -> None:
        glfw.set_clipboard_string(self._handle, _encodable(text))

    def set_title(self, title: str) -> None:
        if title != self._title:
            self._title = title
            glfw.set_window_title(self._handle, _encodable(title))

    def wait(self, seconds: float) -> None:
        """Wait at most this long for events, and add them to the queue."""
        self._uncounted_seconds += max(
            0.0, time.monotonic() - self._polled_at - _LONGEST_COUNTED_SECONDS
        )
        try:
            if seconds:
                glfw.wait_events_timeout(seconds)
            else:
                glfw.poll_events()
        except UnicodeDecodeError as error:  # glfw takes a dropped file's name to be UTF-8
            self._add("drop", [os.fsdecode(error.object)])
        self._polled_at = time.monotonic()

    def make_current(self) -> None:
        """Bind the window's context, since other code on this thread may have unbound it."""
        glfw.make_context_current(self._handle)

    def show(self) -> None:
        if self._platform == "wayland":  # where the swap does not wait for the screen
            time.sleep(max(0.0, self._shown_at + _SHORTEST_FRAME_SECONDS - time.monotonic()))
            self._shown_at = time.monotonic()
        glfw.swap_buffers(self._handle)

    def close(self) -> None:
        forget_objects(self.context)
        self._undo.close()

    def _add(self, kind: str, value: Any = None, mods: int = 0) -> None:
        held = frozenset(name for name, bits in _MODIFIERS.items() if mods & bits)
        # Consecutive moves are merged, as are scrolls, since handling each one would cause lag.
        if kind in ("move", "scroll") and self.events and self.events[-1].kind == kind:
            earlier = self.events.pop()
            value = value + earlier.value if kind == "scroll" else value
        # With AltGr, or after a dead key, a key types something else and is no shortcut.
        printed, letter = self._last_key
        letter = letter if kind == "text" and value.lower() == printed else None
        self.events.append(
            Event(kind, value, held, time.monotonic() - self._uncounted_seconds, letter)
        )

    def _listen(self) -> None:
        handle, add = self._handle, self._add
        glfw.set_cursor_pos_callback(handle, self._on_move)
        glfw.set_cursor_enter_callback(handle, self._on_enter)
        glfw.set_mouse_button_callback(
            handle, lambda _, button, down, mods: add("press" if down else "release", button, mods)
        )
        glfw.set_scroll_callback(
            handle, lambda _, across, up: add("scroll", devices.notches(up, self._platform))
        )
        glfw.set_key_callback(handle, self._on_key)
        glfw.set_char_callback(handle, lambda _, code: add("text", chr(code)))
        glfw.set_drop_callback(handle, lambda _, paths: add("drop", paths))
        glfw.set_window_close_callback(handle, lambda _: add("close"))
        for setter in (
            glfw.set_window_refresh_callback,
            glfw.set_framebuffer_size_callback,
            glfw.set_window_content_scale_callback,
            glfw.set_window_iconify_callback,
        ):
            setter(handle, lambda *_: add("refresh"))

    def _on_move(self, handle: Any, x: float, y: float) -> None:
        # glfw's own coordinates are pixels on X11 and Windows, but points on macOS and Wayland.
        to_points = (
            glfw.get_framebuffer_size(handle)[0]
            / max(glfw.get_window_size(handle)[0], 1)
            / self.scale
        )
        self._add("move", (x * to_points, y * to_points))

    def _on_enter(self, handle: Any, entered: int) -> None:
        if entered:
            self._on_move(handle, *glfw.get_cursor_pos(handle))
        else:
            self._add("leave")

    def _on_key(self, handle: Any, key: int, scancode: int, action: int, mods: int) -> None:
        """Queue named keys and shortcuts. Plain characters arrive as text, in the user's layout."""
        is_printable = glfw.KEY_SPACE < key <= glfw.KEY_GRAVE_ACCENT  # these codes are ASCII
        letter = devices.shortcut_letter(chr(key).lower(), _printed_at) if is_printable else None
        # Windows reports AltGr as Ctrl and Alt, and that is typing: AltGr-Q is a German @.
        is_shortcut = mods & _MODIFIERS["ctrl"] and not mods & glfw.MOD_ALT
        if letter and action:
            cased = letter.upper() if mods & glfw.MOD_SHIFT else letter
            self._last_key = _printed_at(chr(key)).lower(), cased
        name = _NAMED_KEYS.get(key) or (letter if is_shortcut or not action else None)
        # A held Esc would run through all its steps, and quit.
        if name is not None and (name, action) != ("escape", glfw.REPEAT):
            self._add("key" if action else "key-up", name, mods)


def _printed_at(position: str) -> str:
    return glfw.get_key_name(ord(position.upper()), 0) or ""


class _Loader:
    """Finds OpenGL's functions through glfw, whichever of GLX, EGL, WGL or NSGL it has used."""

    def load_opengl_function(self, name: str) -> int:
        return int(glfw.get_proc_address(name) or 0)

    def __enter__(self) -> None: ...

    def __exit__(self, *exception: object) -> None: ...

    def release(self) -> None: ...


def _current_context(undo: ExitStack) -> moderngl.Context:
    # moderngl remembers the newest context as everyone's default, and has no way to put one back.
    store = vars(moderngl)["_store"]
    undo.callback(setattr, store, "default_context", store.default_context)
    moderngl.init_context(_Loader())
    return moderngl.get_context()


def _encodable(text: str) -> str:
    return text.encode("utf-8", "replace").decode()


def probe() -> str:
    """Return the OpenGL version that a window would get."""
    with closing(Window((64, 64), "bezview", visible=False)) as window:
        return str(window.context.info["GL_VERSION"])
