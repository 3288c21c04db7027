"""The tree of parts, and the section, with no window."""

import shlex

import numpy as np
import pytest

import renderer
from renderer import Curve, Model, Part, shapes
from renderer.cli.arguments import parse
from renderer.viewer import keys
from renderer.viewer.inspection import commands
from renderer.viewer.inspection.parts import remove_hidden
from tests.viewer.driving import click, drag, lens_of, opened

FRONT = {"azimuth": 0, "elevation": 0}


def moved(x=0.0, z=0.0):
    return np.column_stack([np.eye(3), (x, 0, z)])


def assembly():
    """Two rows of three balls, at x = 0, 3, 6 and z = 0, 3, and one more ball. All share names."""
    ball = shapes.sphere()
    row = renderer.load([Part(ball, name="ball", transform=moved(x)) for x in (0, 3, 6)])
    rows = [Part(row, name="row", transform=moved(z=z)) for z in (0, 3)]
    return renderer.load([*rows, Part(ball, name="ball", color="red", transform=moved(9))])


def centres(session):
    left = remove_hidden(session.model, session.shown.hide)
    return sorted(tuple(each.transform[[0, 2], 3].tolist()) for each in left.instances)


def click_ball(session, mouse, x, z):
    click(mouse, lens_of(session).pixels(np.array([x, -1.0, z])))


def test_a_click_selects_and_reveals_one_of_many_parts_of_one_name():
    session, mouse = opened(assembly(), **FRONT)
    everything = centres(session)
    session.outliner.opened.clear()
    for x, z, lineage in ((3, 3, ["ball (2)", "row (2)"]), (9, 0, ["ball"])):
        click_ball(session, mouse, x, z)
        node = session.outliner.selected
        assert [each.name for each in node.lineage()] == lineage and node in session.outliner.rows
        assert session.outliner.highlight == {session.pinned.instance}
        keys.press(session, "delete")
        everything.remove((x, z))
        assert centres(session) == everything
    click_ball(session, mouse, 9, 0)
    assert session.pinned is session.outliner.selected is None
    command = parse(shlex.split(session.command_line((800, 600)))[1:])
    assert sorted(command.options["hide"]) == sorted(session.settings.hide)


def test_isolating_fitting_and_showing_again():
    session, mouse = opened(assembly(), **FRONT)
    click_ball(session, mouse, 6, 3)
    keys.press(session, "j")
    assert centres(session) == [(6, 3)]
    keys.press(session, "F")
    top, middle = lens_of(session).pixels(np.array([(6, 0, 4.0), (6, 0, 3)]))
    assert np.allclose(middle, (400, 300)) and 0 < top[1] < 80
    # One ball of a hidden row comes back alone.
    commands.set_shown(session, session.tree.by_label["row/ball"], True)
    assert centres(session) == [(0, 0), (6, 3)]
    for left in (1, 7):
        keys.press(session, "j")
        assert len(centres(session)) == left


def test_fitting_and_cutting_go_by_what_is_shown():
    session, mouse = opened(assembly(), **FRONT)
    click_ball(session, mouse, 6, 3)
    assert np.allclose(session.outliner.measure_bounds(0), [(5, -1, 2), (7, 1, 4)])
    for key in "jfz":
        keys.press(session, key)
    assert np.allclose(session.settings.target, (6, 0, 3))
    assert np.allclose(np.abs(session.settings.clip), (0, 0, 1, 3))
    for key in ("delete", "f"):
        keys.press(session, key)
    assert np.allclose(session.settings.target, (4.5, 0, 1.5))


def test_a_click_selects_a_curve_unless_a_surface_hides_it():
    ends = {"front": [(-2, -2, 0.3), (2, -2, 0.3)], "back": [(-2, 2, -0.3), (2, 2, -0.3)]}
    lines = [Curve.bezier(points, name=name) for name, points in ends.items()]
    session, mouse = opened([shapes.sphere(), *lines], projection="orthographic", **FRONT)
    for x, z, name in ((0, 0.3, "front"), (0, -0.3, "sphere"), (1.6, -0.3, "back")):
        click_ball(session, mouse, x, z)
        assert session.outliner.selected.name == name
    assert np.allclose(session.outliner.measure_bounds(0), ends["back"])


def test_a_lone_part_is_pinned_but_not_tinted():
    session, mouse = opened(Part(shapes.sphere(), name="ball"), **FRONT)
    click_ball(session, mouse, 0, 0)
    assert session.pinned and session.outliner.highlight is None


def test_what_a_flag_or_the_file_hides_can_be_shown():
    spare = Part.of(renderer.load(shapes.torus()), name="spare", hidden=True)
    session, _ = opened(Model([*assembly().items, spare]), hide="row")
    assert centres(session) == [(9, 0)]
    for label, count in (("row (2)/", 7), ("spare/", 8)):
        node = session.tree.by_label[label]
        assert node.is_hidden(session.settings.hide)
        commands.set_shown(session, node, True)
        assert len(centres(session)) == count
    assert not session.document.unsaved


def test_loose_geometry_and_layers_are_in_the_tree():
    ball = renderer.load(shapes.sphere().replace(name=""))
    layered = [Part.of(ball, name=name, group=layer) for name, layer in ("aP", "bQ", "cQ")]
    session, _ = opened(Model([shapes.torus().replace(name=""), *layered]))
    nodes = {node.name: node for node in session.tree.nodes}
    assert list(nodes) == ["a", "b", "c", "other geometry", "Layers", "P", "Q"]
    for name, count in (("other geometry", 3), ("Q", 1)):
        commands.set_shown(session, nodes[name], False)
        assert len(centres(session)) == count
    assert nodes["c"].is_hidden(session.settings.hide)


def test_isolating_a_part_on_the_layer_of_the_loose_geometry_keeps_it():
    ball = renderer.load(shapes.sphere().replace(name=""))
    layered = [
        Part.of(ball, name=f"at {x}", group="P", transform=np.vstack([moved(x), (0, 0, 0, 1)]))
        for x in (4, 8)
    ]
    session, mouse = opened(Model([shapes.torus().replace(group="P"), *layered]), **FRONT)
    click_ball(session, mouse, 8, 0)
    keys.press(session, "j")
    assert centres(session) == [(8, 0)]


def test_escape_steps_back_before_it_quits():
    session, mouse = opened(assembly(), **FRONT)
    click_ball(session, mouse, 0, 0)
    for key in ("m", "e"):
        keys.press(session, key)
        click_ball(session, mouse, 0, 0)
        while session.ruler or session.mode != "view":
            keys.press(session, "escape")
    click_ball(session, mouse, 0, 0)
    keys.press(session, "escape")
    assert not (session.pinned or session.outliner.selected or session.is_over)
    keys.press(session, "escape")
    assert session.is_over


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_the_section_follows_its_handle_and_stops_at_the_model_s_end(projection):
    session, mouse = opened("sphere", projection=projection)
    keys.press(session, "x")
    assert session.settings.clip == (1, 0, 0, 0) and "caps" in session.settings.show
    camera, lens = session.settings.eye, lens_of(session)
    for step, offset in ((-0.4, -0.4), (3, 1)):
        handle = session.section.handle(session.settings)
        drag(mouse, *lens.pixels(np.array([handle, handle + np.array([step, 0, 0])])))
        assert session.settings.clip == pytest.approx((1, 0, 0, offset), abs=1e-3)
    assert session.settings.eye == camera
    keys.press(session, "x")
    assert session.settings.clip is None and "caps" not in session.settings.show


def test_a_section_that_faces_the_eye_is_pushed_by_dragging_up():
    session, mouse = opened("sphere", clip=(0, -2, 0, 0), **FRONT)
    assert "caps" not in session.settings.show
    start = lens_of(session).pixels(session.section.handle(session.settings))
    drag(mouse, start, start - np.array([0, 60]))
    assert -0.5 < session.section.offset < -0.1
