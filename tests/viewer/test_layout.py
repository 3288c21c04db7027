"""The real window at several sizes: nothing is cut off or covered, and every control has a tip."""

import subprocess
from itertools import combinations

import numpy as np
import pytest

from tests.viewer.desktop import virtual_screen

FLOATING = {"picked", "measures", "messages", "help", "triad", "progress", "dialog", "question"}


def assert_tidy(viewer, *expected):
    state = viewer.state
    height, width = np.array(viewer.screenshot().shape[:2]) / state["scale"]
    boxes = {name: box["corners"] for name, box in state["boxes"].items() if name in FLOATING}
    assert set(expected) <= set(boxes)
    for name, (left, top, right, bottom) in boxes.items():
        margin = 0 if name in ("dialog", "question") else state["left"]
        assert margin <= left < right <= width and 0 <= top < bottom <= height, name
        across, down = state["boxes"][name]["overflow"]
        assert not across and (not down or name == "help"), name
    for (one, a), (other, b) in combinations(boxes.items(), 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1], (one, other)


def tour(viewer):
    viewer.click(viewer.pixel_of((0, 0, 0)) * viewer.state["scale"])
    viewer.order(
        "say", "A message that is long enough to need more than one line in a small window."
    )
    viewer.settle()
    assert_tidy(viewer, "picked", "messages", "triad")
    viewer.key("h")
    assert_tidy(viewer, "help")
    assert (
        viewer.state["boxes"]["help"]["overflow"][1] < 1000
    )  # its lines are not wrapped excessively
    viewer.key("h", "m")
    assert_tidy(viewer, "measures", "triad")
    viewer.key("ctrl+e")
    assert_tidy(viewer, "dialog")
    assert {"Export", "Cancel", "Name", "Tolerance"} <= set(viewer.state["controls"])


@pytest.mark.parametrize("size", ["640x480", "1024x768", "420x640"])
def test_cards_keep_to_the_picture_and_off_each_other(start, size):
    tour(start("sphere", "--size", size, "--samples", "1"))


def test_at_twice_the_scale(start):
    with virtual_screen() as screen:
        setting = ["-f", "RESOURCE_MANAGER", "8s", "-set", "RESOURCE_MANAGER", "Xft.dpi: 192"]
        subprocess.run(["xprop", "-display", screen, "-root", *setting], check=True)
        viewer = start("sphere", "--size", "700x480", "--samples", "1", screen=screen)
        assert viewer.screenshot().shape[:2] == (960, 1400)
        viewer.press("Shading", "normals")
        viewer.click((2 * 272 + 428, 480))
        assert np.allclose(viewer.state["pinned"], -viewer.lens.axes[2], atol=0.01)
        tour(viewer)
        viewer.close()


def test_at_the_default_size_the_panel_holds_all_and_explains_it(start):
    viewer = start(
        "sphere", "torus", "die", "--size", "1280x720", "--samples", "1", "--shading", "mean"
    )

    def assert_whole():
        state = viewer.state
        assert state["boxes"]["sections"]["overflow"] == [0, 0] and not state["unexplained"]

    assert_whole()
    viewer.key("x", "m")
    assert_whole()
    viewer.press("Model", "vase", "Sketch")
    for point in ((1, 0, 0), (2, 0, 1), (1, 0, 2), (1.5, 0, 2.5)):
        viewer.click(viewer.pixel_of(point))
    viewer.press("Revolve")
    viewer.key("d")
    assert_whole()
    viewer.point_at(viewer.control_position("Screenshot"))
    viewer.until_text("Save this picture")
    assert viewer.state["texts"].count("P") == 1


def test_the_panel_and_cards_have_an_edge_on_their_own_colour(start):
    viewer = start("sphere", "--background", "#23272e", "--samples", "1")
    viewer.key("h")
    row = viewer.screenshot()[360].astype(int)
    for x in (viewer.state["left"] - 1, viewer.state["boxes"]["help"]["corners"][0]):
        assert (row[int(x)] - row[int(x) + 4]).min() > 25
