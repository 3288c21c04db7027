"""The kernel's half of the widget, given the messages that the browser would send."""

import base64
import io
import itertools
import subprocess
import sys
import threading
from contextlib import closing

import numpy as np
import pytest
from PIL import Image

import renderer
from renderer import widget

SIZE = (160, 120)
NUMBERS = itertools.count(1)


@pytest.fixture
def view():
    with closing(widget("sphere", size=SIZE, azimuth=0, elevation=0)) as shown:
        yield shown


def act(view, kind, moving=False, density=1, **gesture):
    message = {"gestures": [{"kind": kind, **gesture}], "moving": moving, "density": density}
    message |= {"view": "a", "number": next(NUMBERS)}
    view._handle_custom_msg(message, [])
    return message


def saved(view):
    png = base64.b64decode(view._repr_mimebundle_()[0]["image/png"])
    return np.asarray(Image.open(io.BytesIO(png)))


def picked(view, *pixel):
    act(view, "pick", end=pixel)
    return view.picked.position


def test_a_click_picks_the_exact_surface(view):
    changes = []
    view.observe(changes.append, "picked")
    np.testing.assert_allclose(picked(view, 80, 60), (0, -1, 0), atol=1e-9)
    assert np.linalg.norm(picked(view, 100, 40)) == pytest.approx(1, abs=1e-9)
    np.testing.assert_allclose(view._layout["pin"], (100, 40), atol=1e-6)
    act(view, "pick", end=(1, 1))
    assert view.picked is None and len(changes) == 3


def test_orbit_pan_zoom_and_fit(view):
    act(view, "orbit", start=(0, 0), end=(225, 0))
    fitted = saved(view)
    np.testing.assert_allclose(picked(view, 80, 60), (-1, 0, 0), atol=1e-9)
    anchor = picked(view, 100, 40)
    act(view, "zoom", end=(100, 40), factor=5)
    np.testing.assert_allclose(picked(view, 100, 40), anchor, atol=1e-9)
    assert np.linalg.norm(picked(view, 1, 1) - anchor) < 1
    act(view, "fit")
    assert abs(saved(view).astype(int) - fitted).mean() < 0.1
    act(view, "pan", start=(80, 60), end=(110, 60))
    assert np.linalg.norm(picked(view, 110, 60) - (-1, 0, 0)) < 0.2


def test_the_model_and_options_can_be_set(view, draw):
    view.shading = "zebra"
    view.model = "torus"
    view.update(elevation=40, color="tomato")
    options = {"shading": "zebra", "azimuth": 0, "elevation": 40, "color": "tomato"}
    assert np.array_equal(saved(view), draw("torus", size=SIZE, **options))
    for bad in ({"shading": "furry"}, {"hide": "nothing"}, {"model": "teapod"}):
        with pytest.raises(renderer.RendererError):
            view.update(**bad)
    assert (view.shading, view.hide, view.model.name) == ("zebra", (), "torus")


def test_the_camera_stays_for_a_like_model_and_follows_an_unlike_one(view):
    act(view, "zoom", end=(80, 60), factor=2)
    eye = view.eye
    view.model = renderer.shapes.sphere(1.1)
    assert view.eye == eye
    view.model = renderer.shapes.sphere(100)
    np.testing.assert_allclose(picked(view, 80, 60), (0, -100, 0), atol=1e-6)


def test_only_a_settled_frame_is_saved_and_it_suits_the_screen(view):
    before = saved(view)
    act(view, "pan", moving=True, density=2, start=(0, 0), end=(30, 0))
    assert Image.open(io.BytesIO(view._frame)).size == SIZE and np.array_equal(saved(view), before)
    act(view, "pan", density=2, start=(0, 0), end=(1, 0))
    assert saved(view).shape == (240, 320, 4)


def test_the_caption_names_the_part(view):
    view.model = renderer.Part(renderer.shapes.sphere(2), name="ball")
    picked(view, 80, 60)
    assert view._layout["caption"].startswith("ball · (0, -2, 0) · (u, v) = ")
    assert view._layout["caption"].endswith(" · K = 0.25 · H = 0.5")


def test_a_cell_run_many_times_keeps_few_contexts_and_old_views_still_draw(view):
    before, threads = saved(view), threading.active_count()
    others = [widget("cone", size=(8, 8)) for _ in range(6)]
    assert threading.active_count() <= threads + 3
    act(view, "fit")
    assert np.array_equal(saved(view), before)
    for other in others:
        other.close()


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "anywidget", None)
    with pytest.raises(renderer.RendererError, match=r"bezview\[notebook\]"):
        widget()


def test_a_bad_name_or_texture_raises_and_changes_nothing(view):
    view.shading = "zebra"
    for name, message in (("colour", "did you mean color"), ("texture", "cannot read red")):
        with pytest.raises(renderer.RendererError, match=message):
            setattr(view, name, "red")
    view.shading = "smooth"
    view.close()
    with pytest.raises(renderer.RendererError, match="closed"):
        view.shading = "zebra"


def test_the_camera_can_be_read_and_set(view):
    act(view, "orbit", start=(0, 0), end=(-100, 50))
    assert (view.azimuth, view.elevation) == pytest.approx((40, 20))
    view.camera = camera = renderer.Camera((5, 0, 0))
    np.testing.assert_allclose(picked(view, 80, 60), (1, 0, 0), atol=1e-9)
    assert view.camera == camera and view.azimuth == pytest.approx(90)


def test_a_message_that_is_sent_again_is_applied_once(view):
    view._handle_custom_msg(act(view, "orbit", start=(0, 0), end=(-100, 0)), [])
    assert view.azimuth == pytest.approx(40)


def test_the_pin_hides_behind_a_solid_and_where_it_is_cut_away(view):
    picked(view, 80, 60)
    for options, shows in (
        ({"azimuth": 180}, False),
        ({"azimuth": 30}, True),
        ({"clip": (0, -1, 0, 0)}, False),
    ):
        view.update(**options)
        assert bool(view._layout["pin"]) == shows


def test_a_click_on_a_cap_reports_the_cap(view):
    view.update(clip=(0, -1, 0, 0.25), show="caps")
    act(view, "pick", end=(80, 60))
    assert view.picked is None and view._layout["caption"] == "cut face · (0, -0.25, 0)"
    assert view._layout["pin"] == pytest.approx([80, 60])
    view.clip = (0, -1, 0, 0.5)
    assert view._layout["caption"] == ""


def test_coordinates_keep_their_digits_in_any_unit(view):
    view.model = renderer.load(renderer.shapes.sphere(12337.23)).replace(unit="mm")
    picked(view, 80, 60)
    assert "(0, -12337.23, 0) mm" in view._layout["caption"]
    view.unit = "m"
    assert "(0, -12.33723, 0) m " in view._layout["caption"]


def test_ipython_shows_a_typo_in_two_lines(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    code = "import renderer\nrenderer.widget(shading='zebar')"
    shell = f"import IPython; IPython.InteractiveShell.instance().run_cell({code!r})"
    command = [sys.executable, "-c", shell]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
    lines = run.stdout.splitlines()
    assert lines[0] == "Cell, line 2: renderer.widget(shading='zebar')"
    assert len(lines) == 2 and lines[1].startswith("InputError: shading: ")


def test_a_click_near_a_point_reports_it(view):
    data = renderer.Points([(0, 2, 0), (0, -2, 0)], name="data")
    view.model = [renderer.shapes.sphere(), data]
    assert picked(view, 83, 58).tolist() == [0, -2, 0] and view.picked.index == 1
    assert view._layout["caption"] == "point 1 of data · (0, -2, 0)"
    assert view._layout["pin"] == pytest.approx([80, 60])


def test_a_mesh_has_no_parameters_or_curvature_to_report(view):
    view.model = renderer.tessellate(renderer.shapes.sphere(2), level=2)
    picked(view, 80, 60)
    assert view._layout["caption"].endswith(" · (0, -2, 0)")
