"""Complete editing tasks, carried out in the real window."""

import shlex
import subprocess

import numpy as np
import pytest
import trimesh
from PIL import Image

import renderer
from renderer.cli import main
from renderer.graphics import palette
from tests.graphics.overlays.test_overlays import has_colour
from tests.viewer.desktop import AWAY

POINTS = np.array([[-1.4, 0.3], [-1, 2.2], [0.3, 2.8], [0.6, 0.6], [1.2, 0.4], [1.5, 2.4]])
WASHER = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 40 40">'
    '<path fill-rule="evenodd" d="M0 0H40V30H0Z M10 10H20V20H10Z"/></svg>'
)


def saved(viewer, name):
    viewer.key("ctrl+s")
    viewer.until(lambda state: not state["title"].startswith("*"))
    return renderer.load(viewer.folder / name)


def assert_clean_layout(viewer):
    state = viewer.state
    assert not state["unexplained"] and not any(state["boxes"]["sections"]["overflow"])


def assert_alike(image, other):
    assert (abs(image[..., :3] - other[..., :3].astype(int)).max(axis=2) > 40).mean() < 2e-4


def test_a_slide_of_a_quintic_is_sketched_saved_and_rendered_again(start):
    viewer = start("sketch", "slide.obj")
    viewer.press("Kind", "Bézier, one piece")
    viewer.sketch(POINTS)
    viewer.press("Construction", "Labels", "t")
    assert_clean_layout(viewer)
    (curve,) = saved(viewer, "slide.obj").items
    assert (curve.degree, curve.name) == (5, "sketch")
    viewer.press("Raise")
    (raised,) = saved(viewer, "slide.obj").items
    assert raised.degree == 6 and np.allclose(raised.sample(9), curve.sample(9))

    viewer.key("p")
    viewer.until_text("Saved bezview.png")
    shot = np.asarray(Image.open("bezview.png"))
    point = raised.evaluate(viewer.state["shown"]["construction"][0])
    x, y = viewer.lens.pixels(point).astype(int)
    assert has_colour(shot[y, x], palette.DARK_INK)
    viewer.key("ctrl+c")
    paste = ["xclip", "-out", "-selection", "clipboard"]
    command = subprocess.check_output(paste, env=viewer.environment, text=True, timeout=30)
    assert main(shlex.split(command)[1:]) == 0
    assert_alike(np.asarray(Image.open("view.png")), shot)


def test_knots_are_dragged_and_inserted_under_the_plot(start):
    viewer = start("sketch", "knots.obj")
    viewer.press("Kind", "NURBS", "−")
    viewer.sketch(POINTS)
    assert saved(viewer, "knots.obj").items[0].knots.tolist() == [0, 0, 0, 1, 2, 3, 4, 4, 4]
    middle = viewer.control_position("knots")
    viewer.drag(middle, middle + np.array([100, 0]))
    (dragged,) = saved(viewer, "knots.obj").items
    assert dragged.knots.tolist() == [0, 0, 0, 1, 3, 3, 4, 4, 4]
    viewer.click(middle, repeat=2)
    (refined,) = saved(viewer, "knots.obj").items
    assert refined.knots[4] == pytest.approx(2, abs=0.03) and len(refined.points) == 7
    t = np.linspace(0, 4, 50)
    assert np.allclose(refined.evaluate(t), dragged.evaluate(t))
    viewer.key("ctrl+z", "ctrl+z")
    assert saved(viewer, "knots.obj").items[0].knots[4] == 2


def test_the_construction_plays_and_esc_steps_back(start):
    viewer = start("bases", "--construction", "0.25", "--size", "700x640")
    assert viewer.state["mode"] == "edit" and viewer.state["shown"]["construction"] == [0.25]
    viewer.click(viewer.pixel_of((0.3, 1.7, 0)))
    viewer.key("space")
    viewer.until(lambda state: state["shown"]["construction"] != [0.25])
    viewer.key("Escape")
    assert not viewer.state["playing"] and "x" in viewer.state["controls"]
    viewer.key("Escape")
    assert viewer.state["mode"] == "edit" and "x" not in viewer.state["controls"]
    viewer.key("Escape")
    assert viewer.state["mode"] == "view"


def test_bases_opens_with_its_control_points(start):
    viewer = start("bases")
    x, y = viewer.pixel_of((5.1, -1.7, 0)).astype(int)
    assert has_colour(viewer.screenshot()[y, x], palette.NET_POINTS)


def test_on_a_sphere_the_construction_faces_the_eye_and_fit_shows_every_point(start):
    viewer = start("sphere")
    viewer.key("d", "f")
    assert_clean_layout(viewer)
    shown, sphere = viewer.state["shown"], renderer.load("sphere")
    pixels = viewer.lens.pixels(sphere.control_nets().points)
    assert (pixels > 0).all() and (pixels < shown["size"]).all()
    (surface,) = sphere.items
    ranges = surface.pieces[1][shown["construction_on"]]
    point = surface.evaluate(*map(np.interp, shown["construction"], [(0, 1)] * 2, ranges))
    assert point @ shown["eye"] > 0.5 * np.linalg.norm(shown["eye"])


def test_the_panel_holds_everything_after_revolve(start):
    viewer = start("sketch", "pot.obj", "--size", "1280x720")
    viewer.press("Kind", "NURBS")
    viewer.sketch(POINTS + np.array([1.6, 0]))
    viewer.press("Revolve", "Construction")
    assert {"Detach", "knots", "weight", "G1"} <= {*viewer.state["controls"]}
    assert_clean_layout(viewer)


def test_an_svg_becomes_a_solid_that_prints_and_is_seen_from_the_front(start, tmp_path):
    (tmp_path / "washer.svg").write_text(WASHER)
    viewer = start(tmp_path / "washer.svg")
    viewer.key("e")
    viewer.press("Extrude", "Depth")
    viewer.enter("2")
    corner, right, above = (viewer.pixel_of(p) for p in ((0, -30, 0), (40, -30, 0), (0, 0, 0)))
    assert (right - corner)[0] > 200 and (corner - above)[1] > 150
    viewer.key("ctrl+s")
    viewer.enter("solid.obj")
    viewer.until(lambda state: state["title"].startswith("solid.obj"))
    assert main(["mesh", str(next(tmp_path.rglob("solid.obj"))), "-o", "solid.stl"]) == 0
    mesh = trimesh.load("solid.stl")
    assert mesh.is_watertight and mesh.volume == pytest.approx(2 * (40 * 30 - 100))


def test_the_canvas_has_numbers_and_names_on_its_axes(start):
    viewer = start("sketch")
    viewer.point_at(AWAY)
    picture = viewer.screenshot()
    x, y = viewer.pixel_of((0, 0, 0)).astype(int)
    assert has_colour(picture[y - 25 : y, -60:], palette.AXES["X"]).any()
    assert has_colour(picture[:60, x : x + 30], palette.AXES["Z"]).any()
    x, y = viewer.pixel_of((1, 0, 0)).astype(int)
    assert picture[y + 4 : y + 20, x - 8 : x + 8].min() < 170
