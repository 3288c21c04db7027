"""Everyday journeys through the real window: files, parts, measures, the section and the triad."""

import os
import threading
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image

import renderer
from renderer import shapes
from tests import faces
from tests.drawing.reading import read_svg
from tests.viewer.desktop import assert_alike

QUICK = ("--samples", "1")


def test_opening_files_through_the_dialog_and_from_the_list(start):
    Path("models").mkdir()
    for name, x in (("ball.obj", 0), ("ball ##2.obj", 3)):
        renderer.save(
            shapes.sphere().transformed(np.column_stack([np.eye(3), (x, 0, 0)])), f"models/{name}"
        )
    Path("models/broken.bpt").write_text("1\n3 3\n0 0")
    Path("models/notes.doc").touch()
    viewer = start("sphere", *QUICK)
    viewer.press("File", "Open…")
    viewer.click(viewer.control_position("models"), repeat=2)
    assert "notes.doc" not in viewer.state["controls"]
    viewer.press("ball.obj")
    viewer.xdotool("keydown", "ctrl")
    viewer.press("ball # #2.obj", "broken.bpt")
    viewer.xdotool("keyup", "ctrl")
    viewer.press("Open")
    assert (
        viewer.state["title"] == "ball.obj, ball ##2.obj - bezview" and "broken.bpt" in viewer.text
    )
    left, right = (np.rint(viewer.pixel_of((x, 0, 0))).astype(int) for x in (0, 3))
    picture = viewer.screenshot().astype(int)
    assert abs(picture[left[1], left[0]] - picture[right[1], right[0]]).max() > 80

    viewer.key("ctrl+o")
    viewer.enter("nothing")
    assert "There is no file" in viewer.text
    viewer.key("Escape")
    viewer.press("Model", "torus", "Model", "ball.obj, ball # #2.obj")
    assert viewer.state["patches"] == 16


def test_exporting_a_mesh_and_a_picture(start):
    viewer = start("sphere", "torus", "--hide", "torus", *QUICK)
    viewer.key("ctrl+e")
    viewer.press("Tolerance")
    viewer.enter("-1")
    assert "expected a positive number" in viewer.text
    viewer.press("Tolerance")
    viewer.enter("0.02")
    mesh = trimesh.load_mesh("sphere.stl")
    assert mesh.is_volume and 0.005 < 1 - np.linalg.norm(mesh.triangles_center, axis=1).min() < 0.02

    viewer.press("File", "Export…", "Kind", "PNG picture", "Size")
    viewer.enter("320x200")
    expected = renderer.render(["sphere", "torus"], **viewer.settings | {"size": (320, 200)})
    assert np.array_equal(np.asarray(Image.open("sphere-2.png")), expected)
    viewer.key("ctrl+e")
    viewer.enter("sphere-2.png")
    assert "exists already" in viewer.text
    viewer.press("Replace")
    assert Image.open("sphere-2.png").height == 2 * viewer.settings["size"][1]


def test_exporting_a_drawing_at_a_size_and_at_a_scale(start):
    viewer = start("sphere", *QUICK)
    viewer.press("File", "Export…", "Kind", "SVG drawing", "Size or scale")
    viewer.enter("320x200")
    renderer.draw("sphere", "expected.svg", **viewer.settings | {"size": (320, 200)})
    drawn, expected = (read_svg(name).sample() for name in ("sphere.svg", "expected.svg"))
    assert np.array_equal(drawn, expected) and len(drawn)
    viewer.press("File", "Export…", "Kind", "SVG drawing", "Size or scale")
    viewer.enter("20:1")
    viewer.press("Replace")
    diameters = np.ptp(read_svg("sphere.svg").sample(), axis=0) * 25.4 / 96
    assert abs(diameters - 40).max() < 0.05


def test_a_slow_file_shows_progress_and_can_be_cancelled(start):
    renderer.save("torus", "ring.obj")
    os.mkfifo("slow.obj")  # reading it waits until we write
    viewer = start("sphere", *QUICK)
    for cancels in (True, False):
        viewer.order("drop", ["slow.obj"])
        viewer.until_text("Opening slow.obj")
        viewer.xdotool("key", "s")
        viewer.until(
            lambda state, c=cancels: state["settings"]["shading"] == ("gouraud", "flat")[c]
        )
        if cancels:
            viewer.click(viewer.control_position("Cancel"))
        writer = threading.Thread(
            target=Path("slow.obj").write_bytes, args=[Path("ring.obj").read_bytes()]
        )
        writer.start()
        writer.join()
        viewer.until(lambda state: not state["jobs"])
        assert viewer.state["title"] == ("sphere" if cancels else "slow.obj") + " - bezview"


def test_a_cad_file_is_measured_exported_and_never_overwritten(start):
    outlines = renderer.load([faces.rectangle(0, 0, 60, 40), faces.circle(20, 20, 8)])
    renderer.save(shapes.extrude(outlines, (0, 0, 10), capped=True), "plate.step")
    original = Path("plate.step").read_bytes()
    viewer = start("plate.step", "--elevation", "40", *QUICK)
    viewer.press("Measure")
    assert "60 × 40 × 10 mm" in viewer.text and f"{24000 - 640 * np.pi:,.1f} mm³" in viewer.text
    for corner in ((0, 0, 10), (60, 40, 10)):
        viewer.click(viewer.pixel_of(corner) + 3)
    assert f"Distance\n{np.hypot(60, 40):.6g} mm" in viewer.text
    viewer.key("Escape")
    viewer.point_at(viewer.pixel_of((20, 28, 10)))
    assert "Radius\n8 mm" in viewer.text and f"Length\n{16 * np.pi:.6g} mm" in viewer.text
    viewer.key("Escape")
    viewer.press("edges")
    assert {"none", "edges"} & set(viewer.state["shown"]["show"]) == {"none"}

    for key, refusal in (("ctrl+s", "would be lost"), ("ctrl+e", "is the open model")):
        viewer.key(key)
        viewer.enter("plate.step")
        assert refusal in viewer.text and Path("plate.step").read_bytes() == original
        viewer.key("Escape")
    viewer.key("ctrl+e")
    viewer.enter("copy.step")
    assert renderer.load("copy.step").volume == pytest.approx(24000 - 640 * np.pi)
    viewer.key("ctrl+s", "Return")
    assert viewer.state["title"] == "plate-edited.step - bezview"
    viewer.key("ctrl+s")
    assert "left as it is" in viewer.text


def test_a_real_assembly_is_taken_apart_with_the_right_button(start, cad_files):
    viewer = start(cad_files / "step/as1_oc_214.stp", "--size", "1280x720", *QUICK)
    plate = viewer.pixel_of((90, 20, 20))
    viewer.click(plate, button=3)
    viewer.key("Escape")
    assert viewer.state["selected"] == "plate_1" and "Hide" not in viewer.state["controls"]
    viewer.key("m", "y")
    assert "180 × 150 × 20 mm" in viewer.text
    viewer.key("m")
    assert viewer.state["boxes"]["sections"]["overflow"] == [0, 0]
    viewer.key("y")
    viewer.click(plate, button=3)
    assert not viewer.state["unexplained"]
    viewer.press("Hide")
    viewer.look_away()
    assert viewer.settings["hide"] == ["as1/plate_1"]
    model = cad_files / "step/as1_oc_214.stp"
    assert_alike(viewer.picture(), renderer.render(model, **viewer.settings))


SCRIPT = """
import numpy as np, renderer
tile = renderer.load(np.array([[(0, 0, 0), (0, 0.9, 0)], [(0.9, 0, 0), (0.9, 0.9, 0)]]))
placement = lambda k: np.column_stack([np.eye(3), (k % 100, k // 100, 0)])
tiles = [renderer.Part(tile, name=f"tile {k}", transform=placement(k)) for k in range(5000)]
renderer.view(tiles, size=(900, 720), samples=1)
"""


def test_a_tree_of_5000_parts(start):
    Path("tiles.py").write_text(SCRIPT)
    viewer = start("tiles.py")
    assert 5 <= sum(name.startswith("tile") for name in viewer.state["controls"]) < 20
    viewer.click(viewer.pixel_of((42.45, 31.45, 0)))
    assert viewer.state["selected"] == "tile 3142"
    viewer.press("show tile 3143")
    assert viewer.settings["hide"] == ["tile 3143/"]
    viewer.press("Isolate", "Zoom to")
    assert len(viewer.settings["hide"]) == 4999 and "2 triangles" in viewer.text
    assert np.allclose(viewer.settings["target"], (42.45, 31.45, 0))
    viewer.press("Show all", "Find")
    viewer.enter("4999")
    viewer.press("tile 4999")
    assert viewer.state["selected"] == "tile 4999" and not viewer.settings["hide"]


SLOW_MESHER = """
import os, time, renderer
from renderer.graphics import scene

def select(*arguments, real=scene.select):
    while os.path.exists("hold"):
        time.sleep(0.02)
    return real(*arguments)

scene.select = select
renderer.view("die", size=(700, 400), show="edges")
"""


def test_the_window_never_waits_for_the_mesher(start):
    Path("slow.py").write_text(SLOW_MESHER)
    viewer = start("slow.py")
    before = viewer.picture()
    Path("hold").touch()
    frames, eye = viewer.state["frames"], viewer.settings["eye"]
    viewer.xdotool("mousemove", 480, 200, "click", "--repeat", 8, "--delay", 1, 4, "key", "s")
    viewer.until(lambda state: state["settings"]["shading"] == "flat")
    viewer.xdotool("key", "shift+s")
    viewer.until(lambda state: state["settings"]["shading"] == "smooth")
    assert viewer.state["frames"] > frames + 1 and viewer.settings["eye"] != eye
    assert (viewer.picture()[250:] != before[250:]).mean() > 0.2
    Path("hold").unlink()
    viewer.look_away()
    assert_alike(viewer.picture(), renderer.render("die", **viewer.settings))


def test_the_section_is_capped_and_dragged(start):
    viewer = start("sphere", "--azimuth", "60", *QUICK)
    viewer.press("X")
    assert viewer.settings["clip"] == [1, 0, 0, 0] and "caps" in viewer.settings["show"]
    viewer.drag(viewer.pixel_of((0, -1.12, 0)), viewer.pixel_of((0.5, -1.12, 0)))
    assert viewer.settings["clip"] == pytest.approx([1, 0, 0, 0.5], abs=0.01)
    viewer.press("Flip", "At")
    assert viewer.settings["clip"] == pytest.approx([-1, 0, 0, 0], abs=0.03)
    viewer.press("Flip")
    viewer.key("Tab")
    assert_alike(viewer.screenshot(), renderer.render("sphere", **viewer.settings))


def test_the_triad_turns_the_view(start):
    viewer = start("sphere", *QUICK)
    for label, forward in (("+X", (-1, 0, 0)), ("+X", (1, 0, 0)), ("+Z", (0, 0, -1))):
        viewer.press(label)
        assert np.allclose(viewer.lens.axes[2], forward, atol=1e-5)


def test_the_controls_of_the_shadings_and_the_comb(start):
    viewer = start("sphere", "bases", "--shading", "zebra", *QUICK)
    viewer.click(viewer.control_position("Stripes") + np.array([40, 0]))
    assert viewer.settings["stripes"] > 40
    viewer.press("Shading", "gaussian", "Range", "comb")
    viewer.click(viewer.control_position("Comb") + np.array([30, 0]))
    assert viewer.settings["curvature_range"] > 0 and viewer.settings["comb_scale"] > 2
    viewer.look_away()
    assert_alike(viewer.picture(), renderer.render(["sphere", "bases"], **viewer.settings))
    viewer.press("auto", "Model", "sphere")
    assert viewer.settings["curvature_range"] is None
    viewer.press("Model", "bases")
    assert "triangles" not in viewer.text and "curves" in viewer.text


def test_the_plain_shader_draws_in_the_window_too(start):
    viewer = start("sphere", environment={"BEZVIEW_PLAIN_SHADER": "1"})
    x, y = np.rint(viewer.pixel_of((0, 0, 0))).astype(int)
    red, _, blue = viewer.screenshot()[y, x].astype(int)
    assert blue > red + 40
