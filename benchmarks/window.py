"""Frames a second in the real window, panel and all, while a model is dragged round or zoomed."""

import os
import subprocess
import sys
import time
from contextlib import closing, nullcontext
from pathlib import Path

import numpy as np

FRAMES, WARM_UP, SIZE = 120, 10, (1280, 720)
MIDDLE = 776.0, 360.0  # of the picture, beside the panel


def report():
    run_on_a_screen(__name__)


def run_on_a_screen(module):
    """Run a module in a process of its own, under Xvfb if there is no display."""
    from tests.viewer.desktop import virtual_screen

    has_display = sys.platform != "linux" or "DISPLAY" in os.environ
    with nullcontext() if has_display else virtual_screen() as display:
        environment = os.environ | ({"DISPLAY": display} if display else {})
        subprocess.run([sys.executable, "-m", module], env=environment, check=True)


def _orbit(frame):
    from renderer.viewer.window import Event

    move = Event("move", (MIDDLE[0] + 8 * frame, MIDDLE[1]))
    return [move] if frame else [move, Event("press", 0)]


def _zoom(frame):
    from renderer.viewer.window import Event

    return [Event("move", MIDDLE), Event("scroll", 0.1)]


def _frame_seconds(source, gesture):
    """Once the first picture is final, each frame gets the gesture's next events."""
    from renderer.support.settings import Settings
    from renderer.viewer.document import Document
    from renderer.viewer.loop import App
    from renderer.viewer.session import Session
    from renderer.viewer.window import Window

    class Driven(Window):
        def wait(self, seconds):
            super().wait(0 if times else seconds)
            self.events.clear()
            if times or app.is_resting:
                self.events.extend(gesture(len(times)))
                times.append(time.perf_counter())
            session.is_over = len(times) > WARM_UP + FRAMES

    times, session = [], Session(Document(source), Settings())
    with closing(Driven(SIZE, "bezview")) as window, closing(App(window, session)) as app:
        app.loop()
    return np.diff(times[WARM_UP:])


def _tiles(count):
    import renderer

    tile = renderer.load(np.array([[(0, 0, 0), (0, 0.9, 0)], [(0.9, 0, 0), (0.9, 0.9, 0)]]))
    places = (np.column_stack([np.eye(3), (k % 100, k // 100, 0)]) for k in range(count))
    return renderer.load([renderer.Part(tile, transform=place) for place in places])


def _measure():
    import renderer

    rows = [("Orbit of the teapot", "teapot", _orbit, ""), ("Zoom", "teapot", _zoom, "")]
    rows.append(("Orbit of 5,000 parts, with their tree", _tiles(5000), _orbit, ""))
    x, y = np.random.default_rng(0).uniform(0, 2, (2, 10**6))
    cloud = renderer.load(renderer.Points(np.column_stack([x, y, np.sin(3 * x) * y / 3])))
    rows.append(("Orbit of a million points", cloud, _orbit, ""))
    arm = Path(os.environ.get("BEZVIEW_CAD", ""), "step/arm_fusion.step")
    if arm.exists():
        model = renderer.load(arm)
        rows += [("Orbit of arm_fusion", model, _orbit, "20, aim 30"), ("Zoom", model, _zoom, "")]
    print(f"{'In a window of {}x{}'.format(*SIZE):<42}frames a second  slowest frame  target")
    for title, source, gesture, target in rows:
        seconds = _frame_seconds(source, gesture)
        print(f"  {title:<40}{1 / seconds.mean():15.0f}{1000 * seconds.max():12.0f} ms  {target}")
    print("  These are drafts: on a slow driver, at half the resolution and without faces' edges.")
    if not arm.exists():
        print("  arm_fusion is left out: BEZVIEW_CAD names no folder with step/arm_fusion.step")


if __name__ == "__main__":
    _measure()
