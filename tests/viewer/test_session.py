"""The mouse, the keys and the files, with no window."""

import ast
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import renderer
from renderer.cli.arguments import parse
from renderer.support.settings import Settings
from renderer.viewer import file_actions, keys, navigation
from renderer.viewer.mouse import EDIT_GESTURES, GESTURES, LEFT, MIDDLE, RIGHT
from tests import oracle
from tests.viewer.driving import click, drag, lens_of, name_file, open_model, opened

PROJECTIONS = ["perspective", "orthographic"]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def edit(session):
    session.editor.select({0: np.array([5])})
    session.editor.set_coordinate(2, 7.0)


def saved_teapot(name="pot.bpt"):
    renderer.save("teapot", name)
    return Path(name)


def watched(session):
    file_actions.watch(session)
    file_actions.watch(session)
    return session.finish_jobs(None)


def test_the_surface_follows_an_orbit_which_stops_at_the_poles():
    session, mouse = opened()
    near_side = np.array([1, -1.7, 1.5])
    before, distance = (
        lens_of(session).pixels(near_side),
        np.linalg.norm(navigation.sight(session.settings)),
    )
    drag(mouse, (400, 300), (430, 320))
    assert (lens_of(session).pixels(near_side) > before).all()
    right = lens_of(session).axes[0]
    for end in (5000, -5000):
        drag(mouse, (400, 300), (400, end))
        assert (
            np.allclose(lens_of(session).axes[0], right)
            and abs(lens_of(session).axes[2, 2]) > 0.9999
        )
    assert np.linalg.norm(navigation.sight(session.settings)) == pytest.approx(distance)


@pytest.mark.parametrize("projection", PROJECTIONS)
@pytest.mark.parametrize(("button", "holding"), [(RIGHT, ()), (MIDDLE, ()), (LEFT, ("shift",))])
def test_a_pan_keeps_the_grabbed_point_under_the_cursor(projection, button, holding):
    session, mouse = opened(projection=projection)
    (point,), _ = oracle.trace(session.model, lens_of(session), np.array([[380.0, 330]]))
    drag(mouse, (380, 330), (500, 250), button, holding)
    assert np.allclose(lens_of(session).pixels(point), (500, 250))


@pytest.mark.parametrize("projection", PROJECTIONS)
def test_the_wheel_zooms_toward_the_cursor_and_never_through_the_surface(projection):
    session, mouse = opened(projection=projection)
    (point,), _ = oracle.trace(session.model, lens_of(session), np.array([[300.0, 350]]))
    size = navigation.pixel_size(session.settings, point)
    mouse.move(np.array([300.0, 350]))
    for _ in range(40):
        mouse.scroll(1)
    assert np.allclose(lens_of(session).pixels(point), (300, 350), atol=0.1)
    assert size / navigation.pixel_size(session.settings, point) == pytest.approx(1.2**40, rel=1e-3)
    for notches in [20] * 30 + [-20] * 60:
        mouse.scroll(notches)
    keys.press(session, "f")
    assert navigation.pixel_size(session.settings, point) == pytest.approx(size, rel=1e-3)


def test_a_click_pins_the_exact_point_and_a_double_click_centres_it():
    session, mouse = opened("sphere")
    click(mouse, (450, 250))
    hit = session.pinned
    assert np.linalg.norm(hit.position) == pytest.approx(
        1, abs=1e-9
    ) and hit.gaussian == pytest.approx(1)
    assert np.allclose(lens_of(session).pixels(hit.position), (450, 250))
    click(mouse, (450, 250), 2)
    assert np.allclose(session.settings.target, hit.position)


def test_picking_goes_through_what_is_cut_away_or_hidden():
    small = renderer.shapes.sphere(0.5).replace(name="small")
    balls, front = (
        [renderer.shapes.sphere().replace(name="big"), small],
        {"azimuth": 0, "elevation": 0},
    )
    for options, y in (({}, -1), ({"hide": "big"}, -0.5), ({"clip": (0, -1, 0, 0)}, 0.5)):
        session, mouse = opened(balls, **front, **options)
        click(mouse, (400, 300))
        assert np.allclose(session.pinned.position, (0, y, 0))


@pytest.mark.parametrize(
    ("key", "forward"), [("1", (0, 1, 0)), ("2", (-1, 0, 0)), ("3", (0, 0, -1))]
)
def test_standard_views(key, forward):
    session, _ = opened()
    keys.press(session, key)
    assert np.allclose(lens_of(session).axes[2], forward, atol=1e-5)
    keys.press(session, "v")
    keys.press(session, "1")
    assert np.allclose(lens_of(session).axes, [(1, 0, 0), (0, -1, 0), (0, 0, -1)])


def test_every_key_works_in_every_mode_and_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs/viewer.md").read_text("utf-8")
    for label, does in [
        *GESTURES,
        *EDIT_GESTURES,
        *((b.label, b.description) for b in keys.BINDINGS),
    ]:
        assert f"| {label} | {does} |" in manual
    for source, sketching in (("teapot", False), ("bases", True), (None, True)):
        for key in (key for binding in keys.BINDINGS for key in binding.keys):
            session, _ = opened(source, sketching)
            keys.press(session, key)
            is_error = session.notice and session.notice.is_error
            assert not is_error or "Click a part first" in session.notice.text, key


def words_of(line):
    """Split a command line into the arguments that a program would receive."""
    if sys.platform != "win32":
        return shlex.split(line)
    echo = subprocess.list2cmdline([sys.executable, "-c", "import sys; print(sys.argv[1:])"])
    return ast.literal_eval(subprocess.check_output(f"{echo} {line}", text=True))


def test_the_command_line_holds_every_setting_and_any_name():
    parts = [renderer.shapes.sphere().replace(name=name) for name in ("-a'$b,c", "d")]
    renderer.save(parts, "-two words.obj")
    look = {
        "show": "seams,axes",
        "color": "tomato",
        "level": 5,
        "clip": (-1, 0, 0, 1e-5),
        "hide": "-a'$b,c",
    }
    session, _ = opened(
        "-two words.obj", background="transparent", projection="orthographic", zoom=3, **look
    )
    command = parse(words_of(session.command_line((800, 600)))[1:])
    assert Settings().updated(**command.options) == session.settings
    assert Path(*command.models) == Path("-two words.obj")


def test_points_drag_in_the_view_plane_or_along_an_axis():
    for axis in (None, 2):
        session, mouse = opened()
        keys.press(session, "e")
        session.editor.axis, point = axis, np.array([1.12, -2, 0.9])
        lens, start = lens_of(session), lens_of(session).pixels(point)
        drag(mouse, start, start + np.array([25, -40]))
        step = session.model.patch_sets[0].control[4, 2, 3, :3] - point
        if axis is None:
            assert (
                np.allclose(lens.pixels(point + step) - start, (25, -40))
                and abs(step @ lens.axes[2]) < 1e-9
            )
        else:
            assert step[0] == step[1] == 0 and step[2] > 0.2


def test_a_box_selects_the_points_in_it():
    session, mouse = opened()
    keys.press(session, "e")
    drag(mouse, (300, 100), (500, 215), holding=["ctrl"])
    pixels = lens_of(session).pixels(session.model.patch_sets[0].control.reshape(-1, 4)[:, :3])
    inside = np.flatnonzero(((pixels >= (300, 100)) & (pixels <= (500, 215))).all(axis=1))
    assert len(inside) > 10 and np.array_equal(session.editor.selection[0], inside)


def test_sketching_with_the_mouse():
    session, mouse = opened(None, sketching=True)
    session.editor.set_basis("natural")
    pixels = np.array([(403, 500), (600, 400), (500, 200)])
    for pixel in (*pixels, pixels[0]):
        click(mouse, pixel)
    (curve,) = session.model.items
    assert curve.closed and curve.points[0, 0] == 0 and not curve.points[:, 1].any()
    assert np.allclose(lens_of(session).pixels(curve.points[1:]), pixels[1:], atol=0.5)
    click(mouse, lens_of(session).pixels(curve.evaluate(1.5)), 2)
    assert np.allclose(session.model.items[0].points[2], curve.evaluate(1.5), atol=0.01)
    click(mouse, (100, 100))
    click(mouse, (150, 200))
    assert len(session.model.items) == 2


def test_a_changed_file_reloads_and_a_broken_one_leaves_the_last_model():
    file = saved_teapot()
    session, mouse = opened(file)
    drag(mouse, (400, 300), (480, 320))
    camera, whole = session.settings, file.read_text()
    assert not watched(session)
    file.write_text(whole[:2000])
    assert (
        watched(session)
        and session.model.patch_count == 32
        and "pot.bpt" in session.file_error.text
    )
    file.unlink()
    assert watched(session) and session.model.patch_count == 32
    renderer.save(session.model.patch_sets[0].control[:5], file)
    assert watched(session) and session.model.patch_count == 5
    assert session.file_error is None and session.settings == camera


@pytest.mark.parametrize(
    "leaving", [file_actions.quit_, lambda session: open_model(session, "torus")]
)
def test_leaving_asks_about_unsaved_edits(leaving):
    session, _ = opened(saved_teapot())
    edit(session)
    edited = session.model
    assert session.title.startswith("*pot.bpt")
    leaving(session)
    session.answer("Cancel")
    assert session.model is edited and not session.is_over
    leaving(session)
    session.answer("Save")
    assert session.is_over or session.document.name == "torus"
    assert np.array_equal(
        renderer.load("pot.bpt").patch_sets[0].control, edited.patch_sets[0].control
    )


def test_undoing_back_to_the_saved_model_clears_the_mark():
    session, _ = opened()
    edit(session)
    keys.press(session, "ctrl+z")
    assert session.title == "teapot - bezview"


def test_a_reload_asks_first_and_the_other_program_s_file_is_not_overwritten():
    session, _ = opened(saved_teapot())
    edit(session)
    renderer.save(session.model.patch_sets[0].control[:5], "pot.bpt")
    assert watched(session)
    session.answer("Keep my edits")
    file_actions.save(session)
    assert "changed by another program" in session.question.text
    assert session.model.patch_count == 32 and renderer.load("pot.bpt").patch_count == 5


def test_our_own_save_is_no_reason_to_reload():
    session, _ = opened(saved_teapot())
    edit(session)
    file_actions.save(session)
    assert (
        not watched(session) and session.document.history.can_undo and not session.document.unsaved
    )


def test_a_built_in_model_and_a_file_with_comments_need_a_new_name():
    file = saved_teapot()
    file.write_text("# my notes\n" + file.read_text())
    notes = file.read_bytes()
    for source, suggested in (("teapot", "teapot-edited.obj"), (file, "pot-edited.obj")):
        session, _ = opened(source)
        edit(session)
        file_actions.save(session)
        assert session.question.chooser.name == suggested
        name_file(session, "pot.bpt")
        assert "would be lost" in session.question.error and file.read_bytes() == notes
        name_file(session, suggested)
        assert (
            session.title == f"{suggested} - bezview" and renderer.load(suggested).patch_count == 32
        )


def test_another_file_is_replaced_only_on_request():
    other = saved_teapot("other.obj").read_bytes()
    session, _ = opened("sphere")
    file_actions.save_as(session)
    name_file(session, "other")
    assert Path("other.obj").read_bytes() == other
    session.answer("Replace")
    assert renderer.load("other.obj").rational


@pytest.mark.parametrize(
    ("name", "cause"), [("no/folder.obj", "no folder"), ("a.bpt", "cannot hold"), ("", "Type")]
)
def test_a_failed_save_keeps_the_edits_and_says_why(name, cause):
    session, _ = opened("sphere")
    edit(session)
    file_actions.quit_(session)
    session.answer("Save")
    name_file(session, name)
    assert cause in session.question.error and session.document.unsaved
    assert not session.is_over and not any(Path().iterdir())


def test_of_several_files_the_good_ones_open_in_different_colours():
    session, _ = opened("sphere")
    Path("bad.obj").write_text("<html></html>")
    open_model(session, ["bad.obj", "missing.bpt"])
    assert session.document.name == "sphere"
    assert "bad.obj" in session.notice.text and "missing.bpt" in session.notice.text
    open_model(session, [saved_teapot("a.bpt"), "bad.obj", saved_teapot("b.bv")])
    assert session.model.patch_count == 64 and session.settings.shading == "parts"
    assert [node.name for node in session.tree.nodes] == ["a.bpt", "b.bv"]
    assert "bad.obj" in session.file_error.text and "bad" not in session.command_line((8, 8))
    Path("b.bv").write_text("broken")
    assert watched(session) and session.model.patch_count == 64
    open_model(session, "a.bpt")
    assert session.settings.shading == "smooth" and session.file_error is None
    assert list(session.recent) == ["a.bpt", "a.bpt, b.bv"]


def test_edits_are_rescued_when_the_window_fails():
    session, _ = opened()
    file_actions.rescue(session)
    assert not any(Path().iterdir())
    edit(session)
    file_actions.rescue(session)
    assert renderer.load("bezview-rescued.obj").patch_sets[0].control[0, 1, 1, 2] == 7
