"""The real window under Xvfb, driven by xdotool."""

import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image

import renderer
from renderer.cli import main
from tests import oracle
from tests.viewer.desktop import assert_alike

OLD_DRIVER = {"MESA_GL_VERSION_OVERRIDE": "3.3", "MESA_GLSL_VERSION_OVERRIDE": "330"}
MAC_DRIVER = {"MESA_GL_VERSION_OVERRIDE": "4.1FC", "MESA_GLSL_VERSION_OVERRIDE": "410"}
LOOK = {"show": "ground,occlusion"}  # what the window adds to the defaults of `render`


def assert_shows_its_settings(viewer, model="teapot"):
    viewer.look_away()
    picture = viewer.picture()
    assert_alike(
        picture, renderer.render(model, **viewer.settings | {"size": picture.shape[1::-1]})
    )


def test_it_opens_with_its_best_look_and_leaves_nothing_behind(start):
    viewer = start()
    assert viewer.xdotool("getwindowname", viewer.window).strip() == "teapot - bezview"
    assert_alike(viewer.picture(), renderer.render("teapot", size=viewer.settings["size"], **LOOK))
    viewer.key("Tab")
    assert_alike(viewer.screenshot(), renderer.render("teapot", size=(900, 720), **LOOK))
    viewer.xdotool("key", "q")
    assert viewer.ending() == (0, "") and not any(Path().iterdir())


def test_the_mouse_and_the_arrows_move_the_camera(start):
    viewer = start()
    first = viewer.lens
    viewer.drag((600, 400), (700, 400))
    orbited = viewer.lens
    assert np.degrees(np.arccos(first.axes[0] @ orbited.axes[0])) == pytest.approx(35)
    for button, holding in ((2, None), (3, None), (1, "shift")):
        before = viewer.pixel_of((0, 0, 1.5))
        viewer.drag((600, 400), (620, 380), button, holding)
        assert np.allclose(viewer.pixel_of((0, 0, 1.5)) - before, (17, -17), atol=4)
        assert np.allclose(viewer.lens.axes, orbited.axes)
    (point,), _ = oracle.trace(renderer.load("teapot"), viewer.lens, np.array([[600.0 - 272, 350]]))
    distance = np.linalg.norm(viewer.lens.eye - point)
    viewer.click((600, 350), button=4, repeat=5)
    assert np.allclose(viewer.pixel_of(point), (600, 350), atol=0.01), viewer.pixel_of(point)
    assert distance / np.linalg.norm(viewer.lens.eye - point) == pytest.approx(1.2**5)
    viewer.key("Left", "Up")
    assert not np.allclose(viewer.lens.axes, orbited.axes, atol=0.05)
    assert_shows_its_settings(viewer)
    viewer.key("r")
    assert np.allclose(viewer.lens.eye, first.eye)


def test_the_keys(start):
    viewer = start()
    viewer.key("t", "l", "minus", "s", "w", "c")
    assert viewer.state["tessellator"] == "gpu"
    assert [viewer.settings[k] for k in ("level", "shading", "show")] == [
        6,
        "flat",
        ["wireframe", "control-net", "ground", "occlusion"],
    ]
    assert_shows_its_settings(viewer)
    viewer.key("p")
    viewer.key("p")
    assert sorted(map(str, Path().iterdir())) == ["bezview-2.png", "bezview.png"]
    assert_alike(
        np.asarray(Image.open("bezview.png")), renderer.render("teapot", **viewer.settings)
    )
    viewer.key("h")
    assert "Zoom toward the cursor" in viewer.text
    viewer.key("Escape")
    assert "Zoom toward the cursor" not in viewer.text
    viewer.key("Escape")
    assert "Press Q to quit" in viewer.text
    viewer.xdotool("key", "q")
    assert viewer.ending() == (0, "")


def test_the_panel(start):
    viewer = start("sphere", "torus")
    camera = viewer.settings["eye"]
    viewer.drag((130, 625), (500, 300))
    viewer.click((130, 625), button=4, repeat=3)
    assert viewer.settings["eye"] == camera
    for label in ("show sphere", "Shading", "zebra", "seams", "Triangles", "GPU", "fixed"):
        viewer.press(label)
    chosen = [viewer.settings[k] for k in ("hide", "shading", "show", "level")]
    assert chosen == [["sphere"], "zebra", ["seams", "ground", "occlusion"], 8]
    assert viewer.state["tessellator"] == "gpu"
    assert f"{16 * 2 * 8**2:,} triangles" in viewer.text
    assert_shows_its_settings(viewer, ["sphere", "torus"])
    viewer.press("Model")
    viewer.key("Escape")
    assert "vase" not in viewer.state["controls"]
    viewer.press("Model")
    viewer.press("vase")
    assert viewer.state["title"] == "vase - bezview"


@pytest.mark.parametrize(("model", "key"), [("vase", "x"), ("sphere", "d"), ("bases", "d")])
def test_the_screen_the_screenshot_and_the_copied_command_agree(start, model, key):
    viewer = start(model, "--shading", "checker", "--show", "ground", "--size", "800x480")
    viewer.drag((600, 400), (540, 450))
    viewer.click((560, 300), button=4, repeat=3)
    viewer.key(key)
    viewer.press("Copy command")
    paste = ["xclip", "-out", "-selection", "clipboard"]
    command = shlex.split(
        subprocess.check_output(paste, env=viewer.environment, text=True, timeout=30)
    )
    assert command[:3] == ["bezview", "render", model] and main(command[1:]) == 0
    assert {"x": "--clip", "d": "--construction"}[key] in command
    viewer.key("p")
    if key == "d":  # the section's frame is a control, which no picture holds
        viewer.look_away()
        assert_alike(viewer.picture(), np.asarray(Image.open("view.png")))
    assert np.array_equal(Image.open("bezview.png").size, Image.open("view.png").size)
    assert_alike(np.asarray(Image.open("bezview.png")), np.asarray(Image.open("view.png")))


def test_picking(start):
    viewer = start("sphere")
    viewer.do("mousemove", 640, 300)
    point = np.array(
        viewer.state["texts"][viewer.state["texts"].index("Position") + 1].split(","), float
    )
    assert (
        np.linalg.norm(point) == pytest.approx(1, abs=1e-5)
        and "Gaussian\n1\nMean\n1" in viewer.text
    )
    assert np.allclose(viewer.pixel_of(point), (640, 300), atol=0.01)
    viewer.click((640, 300), repeat=2)
    assert np.allclose([viewer.settings["target"], viewer.state["pinned"]], point, atol=1e-5)


def test_reloading(start, teapot):
    renderer.save(teapot, "pot.bpt")
    viewer = start("pot.bpt")
    viewer.drag((600, 400), (700, 430))
    camera, picture = viewer.settings["eye"], viewer.picture()
    Path("pot.bpt").write_text(Path("pot.bpt").read_text()[:3000])
    viewer.until_text("pot.bpt")
    assert viewer.state["patches"] == 32 and np.array_equal(viewer.picture()[200:], picture[200:])
    renderer.save(teapot.patch_sets[0].control[:12], "pot.bpt")
    viewer.until(lambda state: state["patches"] == 12)
    assert viewer.settings["eye"] == camera
    assert_shows_its_settings(viewer, "pot.bpt")


def test_it_survives_resizing_and_being_put_away_and_rests_when_idle(start):
    viewer = start()
    for size in ((1, 1), (1500, 200), (700, 900)):
        viewer.do("windowsize", viewer.window, *size)
    viewer.do("windowunmap", "--sync", viewer.window, "windowmap", "--sync", viewer.window)
    assert_alike(viewer.picture(), renderer.render("teapot", size=(700 - 272, 900), **LOOK))

    def ticks():
        return sum(map(int, Path(f"/proc/{viewer.process.pid}/stat").read_text().split()[13:15]))

    frames, before = viewer.state["frames"], ticks()
    time.sleep(1.5)
    assert viewer.state["frames"] == frames and ticks() - before <= 2
    viewer.process.send_signal(signal.SIGINT)
    assert viewer.ending() == (130, "")


@pytest.mark.parametrize(("driver", "after_t"), [(OLD_DRIVER, "cpu"), (MAC_DRIVER, "gpu")])
def test_on_older_drivers(start, driver, after_t):
    viewer = start(environment=driver)
    viewer.key("t")
    assert viewer.state["tessellator"] == after_t and ("needs OpenGL 4.1" in viewer.text) == (
        after_t == "cpu"
    )
    assert_alike(viewer.picture()[100:], renderer.render("teapot", **viewer.settings)[100:])


def test_dragging_a_control_point_saving_and_undoing(start, teapot):
    original, point = teapot.patch_sets[0].control[..., :3], np.array([1.12, -2, 0.9])
    viewer = start()
    viewer.key("e")
    start_pixel = np.rint(viewer.pixel_of(point))
    viewer.drag(start_pixel, start_pixel + np.array([40, 70]))
    assert viewer.xdotool("getwindowname", viewer.window).startswith("*teapot")
    viewer.key("ctrl+s")
    assert "never overwritten" in viewer.text
    viewer.enter("my pot.bpt")
    assert viewer.state["title"] == "my pot.bpt - bezview"

    edited = renderer.load("my pot.bpt")
    control, shared = edited.patch_sets[0].control[..., :3], (original == point).all(axis=3)
    assert shared.sum() == 2 and np.array_equal(control[~shared], original[~shared])
    assert np.allclose(viewer.pixel_of(control[shared]) - viewer.pixel_of(point), (40, 70))
    assert (edited.topology.uses == 2).sum() == 52
    viewer.key("e")
    assert_shows_its_settings(viewer, edited)

    viewer.key("ctrl+z", "q")
    assert "Save the changes" in viewer.text
    viewer.xdotool("key", "Return")
    assert viewer.ending() == (0, "")
    assert np.array_equal(renderer.load("my pot.bpt").patch_sets[0].control[..., :3], original)


def test_typing_a_coordinate_and_a_weight(start):
    viewer = start("sphere")
    viewer.key("e")
    viewer.click(viewer.pixel_of((1, -1, 1)))
    for field, typed in (("z", "1.25"), ("weight", "2"), ("x", "q")):
        viewer.press(field)
        viewer.enter(typed)
    assert "expected a number, found 'q'" in viewer.text
    viewer.key("ctrl+s")
    viewer.enter("ball")
    (ball,) = renderer.load("ball.obj").items
    assert ball.weights[np.isclose(ball.points, (1, -1, 1.25)).all(axis=2)] == pytest.approx([2])
    viewer.key("ctrl+z", "ctrl+shift+s")
    assert "Save as" in viewer.text
    viewer.process.send_signal(signal.SIGINT)
    viewer.until_text("Save the changes")
    viewer.process.send_signal(signal.SIGINT)
    assert viewer.ending()[0] == 130


def test_from_a_sketch_to_a_solid(start):
    viewer = start("sketch", "egg.obj")
    profile = np.array(
        [[0, 0, 0], [1.6, 0, 0], [1.6, 0, 1], [1.1, 0, 2], [0.8, 0, 2.6], [0.5, 0, 3], [0, 0, 3]]
    )
    viewer.sketch(profile[:, ::2])
    viewer.press("Revolve")
    viewer.drag(viewer.pixel_of(profile[2]), viewer.pixel_of((1.9, 0, 1)))
    viewer.key("d")
    viewer.press("t")
    viewer.key("ctrl+s")
    assert viewer.state["title"] == "egg.obj - bezview"

    curve, _ = renderer.load("egg.obj").items
    profile[2, 0] = 1.9
    assert np.allclose(curve.points, profile, atol=0.01)
    assert main(["mesh", "egg.obj", "-o", "egg.stl"]) == 0
    x, _, z = curve.evaluate(np.linspace(0, 2, 2001)).T
    solid = trimesh.load_mesh("egg.stl")
    assert solid.is_volume and solid.volume == pytest.approx(
        np.trapezoid(np.pi * x**2, z), rel=0.005
    )


@pytest.mark.parametrize("model", [[], ["vase"]])
def test_random_input_breaks_nothing(display, tmp_path, model):
    command = [sys.executable, Path(__file__).with_name("monkey.py"), "0", "120", *model]
    environment = {**os.environ, "DISPLAY": display}
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
