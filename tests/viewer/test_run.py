"""`bezview run` in a real window."""

import time
from pathlib import Path

import renderer
from tests.viewer.desktop import PATIENCE


def save_and_wait(viewer, text, condition):
    Path("part.py").write_text(text)
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        viewer.settle()


def test_each_save_is_shown_from_the_same_camera(start):
    Path("part.py").write_text("result = 'sphere'")
    viewer = start("run", "part.py", "--samples", "1")
    viewer.drag((500, 300), (600, 350))
    eye, patches = viewer.settings["eye"], renderer.load("torus").patch_count
    assert viewer.state["title"] == "part.py - bezview" and viewer.state["patches"] != patches
    save_and_wait(viewer, "result = 'torus'", lambda: viewer.state["patches"] == patches)
    save_and_wait(viewer, "\n1 / 0", lambda: "part.py, line 2: ZeroDivisionError" in viewer.text)
    assert viewer.settings["eye"] == eye and viewer.state["patches"] == patches
    viewer.xdotool("key", "q")
    assert viewer.ending() == (0, "")
