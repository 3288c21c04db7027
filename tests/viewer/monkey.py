"""Feeds the real window random input, all over it. Usage: monkey.py SEED STEPS [MODEL]"""

import math
import random
import sys
import warnings
from contextlib import closing
from pathlib import Path

from renderer.support.settings import Settings
from renderer.viewer.document import Document
from renderer.viewer.file_dialog import Chooser
from renderer.viewer.keys import BINDINGS
from renderer.viewer.loop import App
from renderer.viewer.session import Session
from renderer.viewer.window import Event, Window

SIZE = 560, 640
KEYS = [key for binding in BINDINGS for key in binding.keys if key not in "+="]


def random_gesture():
    def random_pixel():
        return random.uniform(0, SIZE[0]), random.uniform(0, SIZE[1])

    kind = random.random()
    held = frozenset(random.choices(["", "shift", "ctrl", "alt"], [9, 1, 1, 1]))
    if kind < 0.25:
        *control, key = random.choice([*KEYS, "+"]).replace("ctrl+", "ctrl\n").split("\n")
        if len(key) == 1 and not control:
            return [Event("text", key)]
        return [Event("key", key.lower(), frozenset(control)), Event("key-up", key.lower())]
    if kind < 0.3:
        return [Event("move", random_pixel()), Event("scroll", random.choice([-3, -1, 1, 8]))]
    button, start = random.choice([0, 0, 0, 0, 0, 1]), random_pixel()
    if kind < 0.5 and len(handles := mouse.tools.handles()[1]):
        x, y = random.choice(handles).tolist()
        start = (x + app.interface.left, y) if not math.isnan(x) else start
    dragged = [Event("move", random_pixel())] if random.random() < 0.3 else []
    press = Event("press", button, held, random.random())
    return [Event("move", start), press, *dragged, Event("release", button)] * random.choice(
        [1, 1, 2]
    )


class RandomInputWindow(Window):
    left = int(sys.argv[2])

    def show(self):
        """Skip presenting the frame, which is slow under Xvfb."""

    def wait(self, seconds):
        super().wait(0)
        session.is_over = self.left <= 0
        if not self.events:
            self.left -= 1
            session.shows_panel |= random.random() < 0.2
            self.events.extend(random_gesture())


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)
    # Whatever the dialog is asked, nothing is read or written outside the current folder.
    Chooser.accept = lambda chooser: [Path(Path(chooser.name).name or "nothing")]
    random.seed(sys.argv[1])
    document = Document(sys.argv[3] if sys.argv[3:] else None, may_be_new=True)
    session = Session(
        document, Settings().updated(samples=1, pixel_error=2), sketching=not sys.argv[3:]
    )
    with (
        closing(RandomInputWindow(SIZE, "bezview")) as window,
        closing(App(window, session)) as app,
    ):
        mouse = app.mouse
        while window.left > 0:
            session.is_over = False
            app.loop()
