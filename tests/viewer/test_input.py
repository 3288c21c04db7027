"""Keyboard layouts, touchpads, Wayland, and living inside another program that uses OpenGL."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest

from renderer.support.errors import GraphicsError
from renderer.viewer import devices, window
from tests.viewer.desktop import PATIENCE, Probed, virtual_screen

# X11's key codes, named after what they print on a US keyboard.
Q, W, S, Z, SEMICOLON, COMMA, ALT_GR, CTRL, CAPS_LOCK = 24, 25, 39, 52, 47, 59, 108, 37, 66


@pytest.fixture
def with_layout(start):
    with virtual_screen() as screen:

        def begin(*layout):
            subprocess.run(["setxkbmap", "-display", screen, *layout], check=True)
            return start("sphere", "--size", "600x400", screen=screen)

        yield begin


def hold(viewer, modifier, key):
    viewer.do("keydown", modifier, "key", key, "keyup", modifier)


@pytest.mark.parametrize(
    ("layout", "w", "s"),
    [(["us", "-variant", "dvorak"], COMMA, SEMICOLON), (["fr"], Z, S), (["ru"], W, S)],
)
def test_shortcuts_on_other_layouts(with_layout, layout, w, s):
    viewer = with_layout(*layout)
    viewer.key(w, s)
    assert set(viewer.settings["show"]) == {"wireframe", "ground", "occlusion"}
    assert viewer.settings["shading"] == "flat"
    hold(viewer, "Shift_L", s)
    assert viewer.settings["shading"] == "smooth"
    hold(viewer, "Shift_L", w)
    viewer.key(CAPS_LOCK, w, CAPS_LOCK)
    assert set(viewer.settings["show"]) == {"edges", "ground", "occlusion"}
    if layout != ["ru"]:
        hold(viewer, CTRL, Q)  # Ctrl-' and Ctrl-A, which must not quit
    hold(viewer, CTRL, s)
    assert "Save as" in viewer.text
    viewer.key(s, "Return")
    assert viewer.state["title"] == ("ы" if layout == ["ru"] else "s") + ".obj - bezview"


def test_alt_gr_types_and_is_no_shortcut(with_layout):
    viewer = with_layout("de")
    hold(viewer, ALT_GR, Q)
    # This is how Windows reports AltGr.
    viewer.do("keydown", CTRL, "keydown", "Alt_L", "key", Q, "keyup", "Alt_L", "keyup", CTRL)
    hold(viewer, CTRL, S)
    hold(viewer, ALT_GR, Q)
    viewer.key("Return")
    assert viewer.state["title"] == "@.obj - bezview"


def test_a_letter_typed_with_alt_gr_is_no_shortcut_either(with_layout):
    viewer = with_layout("us", "-variant", "altgr-intl")
    hold(viewer, ALT_GR, Q)  # ä
    hold(viewer, ALT_GR, W)  # å
    assert set(viewer.settings["show"]) == {"ground", "occlusion"}  # as the window opens


def test_hebrew_has_punctuation_where_q_and_w_are():
    printed = dict(zip("qwertyuiopasdfghjklzxcvbnm", "/'קראטוןםפשדגכעיחלךזסבהנמצ", strict=True))
    assert [devices.shortcut_letter(key, printed.get) for key in "qs;"] == ["q", "s", None]


@pytest.mark.parametrize(
    ("platform", "swipe", "notch"),
    [
        ("cocoa", [0.1 * points for points in (1, 7, 42, 100, 47, 3)], 6554 / 65536),
        ("wayland", [0.4] * 50, 1.5),
    ],
)
def test_a_swipe_of_200_points_zooms_a_few_times_and_a_wheel_is_left_alone(platform, swipe, notch):
    assert sum(swipe) == pytest.approx(20)
    assert 2 < 1.2 ** sum(devices.notches(offset, platform) for offset in swipe) < 3
    assert devices.notches(notch, platform) == notch and devices.notches(-1, "") == -1


def test_macos_needs_the_main_thread(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(threading, "main_thread", lambda: None)
    with pytest.raises(GraphicsError, match="main thread"):
        window.Window((64, 64), "")


@pytest.fixture
def wayland(display):
    """The environment of a Weston, with nothing else that names a display.

    It runs inside Xvfb: a headless one has no seat, without which glfw 3.4 crashes.
    """
    # A socket's path must be short.
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "XDG_RUNTIME_DIR": folder}
        for name in ("DISPLAY", "XDG_SESSION_TYPE", "PYGLFW_LIBRARY_VARIANT"):
            environment.pop(name, None)
        command = ["weston", "-Bx11-backend.so", "--use-pixman", "--socket=screen", "--no-config"]
        own = environment | {"DISPLAY": display}
        with subprocess.Popen(command, env=own, stderr=subprocess.DEVNULL) as server:
            deadline = time.monotonic() + PATIENCE
            while not Path(folder, "screen").exists():
                assert server.poll() is None and time.monotonic() < deadline
                time.sleep(0.02)
            yield environment | {"WAYLAND_DISPLAY": "screen"}
            server.terminate()


@pytest.mark.extended
def test_on_wayland_a_minimised_window_still_answers(wayland, tmp_path):
    with closing(Probed(tmp_path, ["sphere", "--size", "500x300"], wayland)) as viewer:
        viewer.settle()
        viewer.order("minimise")
        for shading in ("flat", "gouraud"):
            viewer.order("text", "s")
            viewer.settle()
            assert viewer.settings["shading"] == shading
        viewer.process.send_signal(signal.SIGINT)
        assert viewer.ending()[0] == 130


HOST = """
import gc, glfw, moderngl, renderer
from renderer.viewer.loop import App

glfw.init()
host = glfw.create_window(32, 32, "host", None, None)
glfw.make_context_current(host)
context = moderngl.get_context()
texture = context.texture((1, 1), 4, b"host")
spare = [renderer.Renderer(size=(16, 16))]
spare[0].render()
glfw.make_context_current(host)
default = moderngl.get_context()
shown = []

def frame(app, real=App.frame):
    real(app)
    shown.append(app.window.context.error)
    app.session.change(zoom=1 + len(shown))
    app.session.is_over = len(shown) == 3
    spare.clear()
    gc.collect()
    renderer.render("sphere", size=(16, 16))

App.frame = frame
renderer.view("sphere", size=(200, 150))
assert shown == ["GL_NO_ERROR"] * 3, shown
assert glfw.get_window_size(host) == (32, 32) and moderngl.get_context() is default
assert texture.read() == b"host"
"""


def test_a_host_s_window_and_context_outlive_ours(display):
    environment = {**os.environ, "DISPLAY": display}
    result = subprocess.run(
        [sys.executable, "-c", HOST], env=environment, capture_output=True, text=True
    )
    assert (result.returncode, result.stderr) == (0, "")
