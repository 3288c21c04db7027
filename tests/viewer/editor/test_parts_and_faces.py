"""Editing instances and trimmed faces, extruding solids, and what undo costs."""

import gc
import tracemalloc

import numpy as np
import pytest

import renderer
from renderer.viewer.editor import canvas
from renderer.viewer.editor.derived_surfaces import EXTRUDED
from renderer.viewer.editor.moving import Handles
from tests.viewer.editor.test_editing_rules import STEP, choose, drag, editor_of

MIRRORED_AND_ROTATED = np.array([[0, -2.0, 0, 9], [3, 0, 0, 0], [0, 0, -1, 1], [0, 0, 0, 1]])
TOP = np.eye(3)


def shifted(x):
    return np.eye(4) + np.outer([x, 0, 0, 0], [0, 0, 0, 1])


def grab(editor, point, hide=()):
    """Select the handle at a point of the model, as a click does."""
    shown = Handles.of(editor.drawing, hide)
    (numbers,) = np.nonzero(abs(shown.positions - point).max(axis=1) < 1e-12)
    editor.select(shown.selection(numbers[:1]), shown.placements(numbers[:1]))


def describe_instances(model):
    return [(i.address, i.color, i.body.colors, i.transform.tolist()) for i in model.instances]


@pytest.fixture
def assembly(teapot):
    pair = [
        renderer.Part(teapot, name="left", color="tomato"),
        renderer.Part(teapot, name="right", transform=MIRRORED_AND_ROTATED),
    ]
    return renderer.Model(
        [
            renderer.Part(pair, name="pair", transform=shifted(-20)),
            renderer.shapes.circle(),
            renderer.Part("sphere", name="ball", color="gold", transform=shifted(5)),
        ],
        colors=[None, (1.0, 0.0, 0.0), None],
    )


def test_an_instance_is_edited_in_place_and_its_twin_follows(assembly, teapot_points):
    editor, own = editor_of(assembly), teapot_points[4, 1, 1]
    there = (shifted(-20) @ MIRRORED_AND_ROTATED @ [*own, 1])[:3]
    grab(editor, there)
    drag(editor)
    model = editor.drawing.model
    _, left, right, ball = model.instances
    assert describe_instances(model) == describe_instances(assembly) and left.body is right.body
    assert ball.body is assembly.instances[3].body
    moved = left.body.patch_sets[0].control[4, 1, 1]
    assert np.allclose((right.transform @ moved)[:3], there + STEP)
    assert np.allclose(editor.anchor, there + STEP)
    assert (left.body.topology.uses == 2).sum() == 52


def test_adding_and_deleting_curves_leaves_the_parts_unchanged(assembly):
    editor = editor_of(assembly)
    for point in np.eye(4, 3):
        editor.place(point)
    grab(editor, (1, 0, 0))
    editor.active, editor.selection = 0, {}
    editor.delete()
    model = editor.drawing.model
    assert [item.name for item in model.items] == ["pair", "sketch", "ball"]
    assert (
        describe_instances(model)[1:] == describe_instances(assembly)[1:]
        and model.colors == (None,) * 3
    )


def test_a_hidden_part_has_no_handles(assembly):
    counts = [len(Handles.of(editor_of(assembly).drawing, h).positions) for h in ((), ("right",))]
    assert counts[0] - counts[1] == 32 * 16


def test_touching_parts_do_not_drag_each_other(teapot, teapot_points):
    other = renderer.Patches(teapot_points)
    editor = editor_of([renderer.Part(teapot), renderer.Part(other)])
    grab(editor, teapot_points[4, 0, 0])
    drag(editor)
    first, second = (instance.body for instance in editor.drawing.model.instances)
    assert first is not teapot and second.items == (other,)


def test_a_trimmed_face_keeps_its_loops():
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, 3)] * 2, [0], indexing="ij"), axis=3)[:, :, 0]
    hole = renderer.shapes.circle(0.25).transformed([[1, 0, 0.5], [0, 1, 0.5]])
    face = renderer.Surface.bezier(grid).trimmed(holes=[hole])
    editor = editor_of(face)
    choose(editor, 6, 7, 8)
    drag(editor, np.array([1.0, 0, 0]))
    (edited,) = editor.drawing.model.items
    # Now x = u + u², whose stretch 1 + 2u is 2 on average over both the square and the hole.
    assert edited.area == pytest.approx(2 * (1 - np.pi / 16), rel=1e-8)
    assert not edited.contains(0.5, 0.5)
    editor.set_weight(2)
    del edited
    editor.undo()
    editor.undo()
    editor.redo()
    assert editor.drawing.model.area == pytest.approx(2 * (1 - np.pi / 16), rel=1e-8)


def washer_and_disc():
    circle = renderer.shapes.circle
    return [circle(2), circle(1), circle(0.5).transformed([[1, 0, 5], [0, 1, 0]])]


@pytest.mark.parametrize(("active", "area"), [(0, 3), (1, 3), (2, 0.25), (None, 3.25)])
def test_an_outline_is_extruded_with_its_holes_into_a_solid(active, area):
    editor = editor_of(washer_and_disc())
    editor.active = active
    editor.sweep(EXTRUDED, TOP)
    editor.set_depth(0.5)
    assert editor.drawing.model.volume == pytest.approx(np.pi * area * 0.5, rel=1e-8)


def test_a_solid_follows_its_hole_also_after_saving(tmp_path):
    editor = editor_of(washer_and_disc()[:2])
    editor.sweep(EXTRUDED, TOP)
    editor.set_depth(0.5)
    renderer.save(editor.drawing.model, tmp_path / "washer.obj")
    for each in (editor, editor_of(tmp_path / "washer.obj")):
        choose(each, *range(len(each.drawing.sketch(1).points)), key=1)
        drag(each, np.array([0.5, 0, 0]))
        model = each.drawing.model
        assert model.volume == pytest.approx(1.5 * np.pi, rel=1e-8)
        assert model.intersect((1.25, 0, 9), (0, 0, -1)) is None
        assert model.intersect((-0.75, 0, 9), (0, 0, -1)) is not None
        each.detach()
        assert not each.derived_surfaces and each.drawing.model.volume == pytest.approx(1.5 * np.pi)


def test_an_outline_that_crosses_itself_is_extruded_open_with_the_reason():
    said, bow = [], [[0, 0], [2, 1], [2, 0], [0, 1.5]]
    editor = editor_of(renderer.Curve.bezier(bow, degree=1, closed=True), said)
    editor.sweep(EXTRUDED, TOP)
    assert editor.drawing.model.volume is None and editor.drawing.model.area > 0
    assert "left open" in said[0] and "cross" in said[0]


@pytest.mark.parametrize("up", np.eye(3)[1:])
@pytest.mark.parametrize("plane", [np.eye(3), np.eye(3)[[0, 2, 1]]])
def test_an_extrusion_is_seen_from_the_front_and_upright(up, plane):
    from renderer.graphics.camera import view_axes

    axes = canvas.find_canvas(renderer.load(renderer.shapes.circle()).transformed(plane), up)[0]
    sight = canvas.sight_showing_depth(axes, up)
    on_screen = axes @ view_axes(-sight, up).T
    assert on_screen[0, 0] > 0.8 and on_screen[1, 1] > 0.7 and -0.9 < on_screen[2, 2] < -0.5


def test_an_undo_step_holds_only_what_it_changed(teapot_points):
    field = teapot_points + 9 * np.arange(200).reshape(-1, 1, 1, 1, 1)
    editor = editor_of(renderer.Patches(field.reshape(-1, 4, 4, 3)))
    choose(editor, 69)

    def measure_memory_after(heights):
        for height in heights:
            editor.set_coordinate(2, height)
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        first = measure_memory_after([3.0, 4.0])
        each = (measure_memory_after(5.0 + np.arange(10)) - first) / 10
    finally:
        tracemalloc.stop()
    assert each < 10_000 < field.nbytes / 100
    for height in [*(13.0 - np.arange(11)), teapot_points[4, 1, 1, 2]]:
        editor.undo()
        assert editor.anchor[2] == height
    editor.redo()
    assert editor.anchor[2] == 3
