"""A real window on a virtual screen, driven by xdotool."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import ImageGrab

from renderer.testing import assert_snapshot
from tests.oracle import Lens

PATIENCE = 180  # seconds; only a failure waits this long
AWAY = 1599, 999  # a mouse position outside the window


@contextmanager
def virtual_screen(size="1600x1000"):
    reading, writing = os.pipe()
    command = ["Xvfb", "-displayfd", str(writing), "-screen", "0", f"{size}x24", "-noreset"]
    server = subprocess.Popen(
        [*command, "-nolisten", "tcp"], pass_fds=[writing], stderr=subprocess.DEVNULL
    )
    os.close(writing)
    try:
        with os.fdopen(reading) as pipe:
            number = pipe.readline().strip()
        assert number, "Xvfb did not start"
        yield f":{number}"
    finally:
        server.terminate()
        server.wait()


def assert_alike(image, other):
    """Assert that two images match, except in the corner that holds the triad."""
    image = image.copy()
    image[-110:, :110] = other[-110:, :110, : image.shape[2]]
    assert_snapshot(other, "../expected.png", update=True)
    assert_snapshot(image, "../expected.png", update=False)


class Probed:
    """The real command, run by probe.py, which reports what the window shows."""

    def __init__(self, folder, arguments, environment):
        self.folder, self.environment, self._ticket = Path(folder), environment, 0
        self._report = self.folder.with_name(f"{self.folder.name}-state.json")
        self._report.unlink(missing_ok=True)
        probe = [sys.executable, Path(__file__).with_name("probe.py"), self._report]
        self.process = subprocess.Popen(
            [*probe, *map(str, arguments)],
            cwd=folder,
            env=environment,
            stdin=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    @property
    def state(self):
        return json.loads(self._report.read_text()) if self._report.exists() else None

    @property
    def settings(self):
        return self.state["settings"]

    @property
    def text(self):
        return "\n".join(self.state["texts"])

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while (state := self.state) is None or not condition(state):
            assert self.process.poll() is None, self.process.stderr.read()
            assert time.monotonic() < deadline, state
            time.sleep(0.01)
        return state

    def until_text(self, words):
        self.until(lambda state: any(words in text for text in state["texts"]))

    def order(self, *words):
        """Send a command to the probe, for what xdotool cannot do."""
        print(json.dumps(words), file=self.process.stdin, flush=True)

    def settle(self):
        """Wait until the window has answered all input so far, and has nothing left to draw."""
        self._ticket += 1
        self.order("settle", self._ticket)
        self.until(lambda state: state["ticket"] == self._ticket)

    def ending(self):
        """Wait for the exit, and return the status and what was written to standard error."""
        errors = self.process.communicate(timeout=PATIENCE)[1]
        return self.process.returncode, errors

    def close(self):
        self.process.kill()
        self.process.wait()
        self.process.stderr.close()
        self.process.stdin.close()


class Viewer(Probed):
    """A window driven by xdotool.

    With no window manager it lies at the screen's corner, so window and screen coordinates are the
    same.
    """

    def __init__(self, display, folder, *arguments, environment=()):
        self.display = display
        self.environment = {**os.environ, "DISPLAY": display, **dict(environment)}
        self.environment.pop("WAYLAND_DISPLAY", None)
        self.xdotool("mousemove", *AWAY)
        super().__init__(folder, arguments, self.environment)
        self.window = self.until(lambda state: state["frames"])["window"]
        self.do("windowmove", self.window, 0, 0, "windowfocus", self.window)

    def xdotool(self, *words):
        command = ["xdotool", *map(str, words)]
        return subprocess.check_output(command, env=self.environment, text=True, timeout=PATIENCE)

    def do(self, *words):
        """Send input, and wait until the window has answered it."""
        self.xdotool(*words)
        self.settle()

    def look_away(self):
        """Clear the notice and move the mouse away, so that nothing covers the picture."""
        self.order("say")
        self.point_at(AWAY)

    def point_at(self, point):
        self.do("mousemove", *np.rint(point).astype(int))

    def key(self, *names):
        self.do("key", *names)

    def enter(self, text):
        self.xdotool("type", "--", text)
        self.key("Return")

    def click(self, point, button=1, repeat=1):
        clicks = "click", "--repeat", repeat, "--delay", 5, button
        self.do("mousemove", *np.rint(point).astype(int), *clicks)

    def control_position(self, label):
        """Return the pixel at the middle of a control, which must be visible."""
        state = self.state
        assert label in state["controls"], (label, list(state["controls"]))
        return np.multiply(state["controls"][label], state["scale"])

    def press(self, *labels):
        for label in labels:
            self.click(self.control_position(label))

    def drag(self, start, end, button=1, holding=None):
        hold, let_go = (["keydown", holding], ["keyup", holding]) if holding else ([], [])
        stops = np.rint(np.linspace(start, end, 5)).astype(int)
        moves = [word for stop in stops[1:] for word in ("mousemove", *stop, "sleep", 0.01)]
        grab = "mousemove", *stops[0], *hold, "mousedown", button
        self.do(*grab, *moves, "mouseup", button, *let_go)

    def sketch(self, points):
        """Draw a whole curve on a new canvas, which is the XZ plane."""
        for x, z in points:
            self.click(self.pixel_of((x, 0, z)))
        self.key("Return")

    @property
    def lens(self):
        settings = self.settings
        names = ("eye", "target", "size", "zoom", "fov", "projection", "up")
        return Lens(*(np.array(settings[n]) if n == "target" else settings[n] for n in names))

    def pixel_of(self, point):
        return self.lens.pixels(np.array(point, float)) + np.array([self.state["left"], 0])

    def screenshot(self):
        """Return the whole window as an RGB array."""
        lines = self.xdotool("getwindowgeometry", "--shell", self.window).split()
        geometry = {name: int(value) for name, value in (line.split("=") for line in lines)}
        box = (
            geometry["X"],
            geometry["Y"],
            geometry["X"] + geometry["WIDTH"],
            geometry["Y"] + geometry["HEIGHT"],
        )
        return np.asarray(ImageGrab.grab(box, xdisplay=self.display).convert("RGB"))

    def picture(self):
        return self.screenshot()[:, round(self.state["left"] * self.state["scale"]) :]
