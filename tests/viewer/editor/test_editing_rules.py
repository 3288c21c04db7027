"""The editor's commands, with no window."""

import numpy as np
import pytest

import renderer
from renderer.viewer.editor import handles
from renderer.viewer.editor.derived_surfaces import EXTRUDED, REVOLVED
from renderer.viewer.editor.drawing import Drawing
from renderer.viewer.editor.editor import Editor
from renderer.viewer.editor.history import History
from renderer.viewer.editor.moving import Handles
from tests import oracle
from tests.models import patchwork

POINTS = np.array(
    [[1, 0, 0], [2, 0, 1], [1.5, 0, 2], [0.7, 0, 2.4], [1, 0, 3], [2, 0, 3.1], [1.6, 0, 4]]
)
FRONT = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
KINDS = ("bezier", "hermite", "interpolating", "catmull_rom", "bspline", "natural", "nurbs")
STEP = np.array([0.11, -0.07, 0.05])


def editor_of(model=(), said=None):
    model = renderer.load(model) if model != () else renderer.Model([])
    return Editor(History(Drawing.of(model)), (said if said is not None else []).append)


def sketched(kind="bezier", points=POINTS):
    editor = editor_of()
    editor.set_basis(kind)
    for point in points:
        editor.place(point)
    return editor


def curve_of(editor):
    return editor.sketch.curve


def shape(curve):
    return curve.evaluate(np.linspace(*curve.domain, 97))


def choose(editor, *indices, key=0):
    editor.select({key: np.array(indices)})


def drag(editor, step=STEP):
    anchor = editor.anchor
    move = editor.begin_move(anchor)
    for fraction in (0.3, 2, 1):
        editor.history.preview(move.to(anchor + fraction * step))
    editor.end_move()


def reopened(editor):
    """Return the edited model with its topology computed from scratch."""
    return renderer.Model(editor.drawing.model.items)


# Surfaces


@pytest.mark.parametrize(
    ("index", "copies"), [(4 * 16 + 5, 1), (4 * 16 + 1, 2), (4 * 16 + 3, 4), (20 * 16, 16)]
)
def test_a_shared_point_moves_in_all_its_patches_and_nothing_else_does(teapot, index, copies):
    editor = editor_of(teapot)
    choose(editor, index)
    drag(editor)
    before, after = (
        m.patch_sets[0].control.reshape(-1, 4)[:, :3] for m in (teapot, reopened(editor))
    )
    coincident = (before == before[index]).all(axis=1)
    assert coincident.sum() == copies and np.allclose(after[coincident], before[index] + STEP)
    assert np.array_equal(after[~coincident], before[~coincident])
    assert (reopened(editor).topology.uses == 2).sum() == 52


def test_a_drag_is_one_step_and_undo_restores_the_same_model_object(teapot):
    editor = editor_of(teapot)
    choose(editor, 69)
    drag(editor)
    edited = editor.drawing
    editor.undo()
    assert editor.drawing.model is teapot and not editor.history.can_undo
    editor.redo()
    assert editor.drawing is edited and not editor.history.can_redo


@pytest.mark.parametrize(
    "index", [4 * 16 + 5, 4 * 16 + 6, 4 * 16 + 7, 4 * 16 + 3, 4 * 16 + 2, 16 * 16 + 6]
)
def test_smooth_seams_stay_smooth_only_on_request(teapot, index):
    angles = {}
    for keep in (False, True):
        editor = editor_of(teapot)
        editor.keep_smooth = keep
        choose(editor, index)
        drag(editor)
        model = reopened(editor)
        angles[keep] = np.nanmax(model.continuity().angle)
        moves = np.linalg.norm(model.patch_sets[0].control - teapot.patch_sets[0].control, axis=3)
        assert (model.topology.uses == 2).sum() == 52
        assert moves.any(axis=(1, 2)).sum() <= 9 and moves.ravel()[index] == pytest.approx(
            np.linalg.norm(STEP)
        )
    assert angles[True] < 0.1 < 1 < angles[False]


def test_seams_between_different_degrees_stay_closed():
    model = patchwork("torus")
    for key in range(0, 32, 5):
        said = []
        editor = editor_of(model, said)
        choose(editor, 1, key=key)
        drag(editor)
        assert not said and not reopened(editor).topology.open.any()


def test_a_nurbs_stays_a_nurbs_and_its_wrapped_seam_closed():
    torus = renderer.shapes.torus()
    editor = editor_of(torus)
    choose(editor, 1)
    drag(editor)
    editor.set_weight(3)
    (edited,) = editor.drawing.model.items
    assert edited.basis == "nurbs" and all(map(np.array_equal, edited.knots, torus.knots))
    assert edited.weights[0, 1] == pytest.approx(3) and np.allclose(
        edited.points[0, 1], torus.points[0, 1] + STEP
    )
    assert not reopened(editor).topology.open.any()
    with pytest.raises(ValueError, match="positive"):
        editor.set_weight(0)


def test_a_nurbs_is_kept_smooth_across_its_double_knots():
    editor = editor_of(renderer.shapes.torus())
    editor.keep_smooth = True
    choose(editor, 2 * 9 + 1)
    drag(editor)
    assert np.nanmax(reopened(editor).continuity().angle) < 0.1


def test_a_hermite_surface_has_arrows_for_its_derivatives():
    flat = np.pad(np.moveaxis(np.indices((2, 2)), 0, 2), ((0, 0), (0, 0), (0, 1))).astype(float)
    editor = editor_of(renderer.Surface.bezier(flat).converted("hermite"))
    choose(editor, 4)
    drag(editor)
    assert np.allclose(
        editor.drawing.model.items[0].derivative(0, 0), np.array([1, 0, 0]) + 3 * STEP
    )


def test_a_typed_coordinate_is_kept_exactly(teapot):
    editor = editor_of(teapot)
    choose(editor, 69)
    editor.set_coordinate(2, 0.1)
    assert handles.positions(*editor.first[:1])[69].tolist() == [
        *teapot.patch_sets[0].control[4, 1, 1, :2],
        0.1,
    ]


def test_control_points_at_infinity_are_left_alone(samples):
    editor = editor_of(samples / "geomview/torus.bez")
    assert np.isnan(Handles.of(editor.drawing, ()).positions).any()
    choose(editor, 0)
    drag(editor)
    assert not reopened(editor).topology.open.any()


# Curves


@pytest.mark.parametrize("kind", KINDS)
def test_a_curve_appears_as_soon_as_it_has_enough_points(kind):
    enough = 2 if kind in ("hermite", "natural") else 4
    assert not sketched(kind, POINTS[: enough - 1]).drawing.model.items
    assert sketched(kind, POINTS[:enough]).drawing.model.items[0].basis == kind


@pytest.mark.parametrize("closed", [False, True])
def test_switching_kind_keeps_the_points(closed):
    editor = sketched("natural", POINTS[:6])
    editor.set_closed(closed)
    for kind in KINDS:
        editor.set_basis(kind)
        assert curve_of(editor).basis == kind and curve_of(editor).closed == closed
        assert np.array_equal(editor.sketch.points, POINTS[:6])


@pytest.mark.parametrize("kind", ["bezier", "hermite", "interpolating", "bspline", "nurbs"])
def test_converting_keeps_the_shape(kind):
    editor = sketched("natural")
    before, editor.keep_shape = shape(curve_of(editor)), True
    editor.set_basis(kind)
    assert curve_of(editor).basis == kind and np.allclose(shape(curve_of(editor)), before)


def test_an_impossible_conversion_says_so_and_changes_nothing():
    editor = sketched()
    before, editor.keep_shape = editor.drawing, True
    with pytest.raises(ValueError, match="cannot hold this shape"):
        editor.set_basis("natural")
    assert editor.drawing is before


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_splitting_adds_a_piece_and_keeps_the_shape(kind, closed):
    editor = sketched(kind)
    editor.set_closed(closed)
    before = curve_of(editor)
    editor.split(0.41)
    assert len(curve_of(editor).pieces[0]) == len(before.pieces[0]) + 1
    assert np.allclose(shape(curve_of(editor)), shape(before))


@pytest.mark.parametrize("kind", KINDS)
def test_closing_makes_a_loop_of_all_the_points(kind):
    editor = sketched(kind, POINTS[:5])
    editor.set_closed(True)
    assert np.allclose(*shape(curve_of(editor))[[0, -1]]) and editor.sketch.spare == 0
    assert np.array_equal(editor.sketch.points[:5], POINTS[:5])


def test_inserting_and_deleting():
    editor = sketched("catmull_rom")
    editor.insert(2, STEP)
    assert np.array_equal(curve_of(editor).points, np.insert(POINTS, 2, STEP, axis=0))
    choose(editor, 0, 2)
    editor.delete()
    assert np.array_equal(curve_of(editor).points, POINTS[1:])


@pytest.mark.parametrize(
    ("index", "kept"), [(3, [0, 1, 5, 6]), (0, [3, 4, 5, 6]), (5, [0, 1, 2, 3])]
)
def test_a_bezier_chain_loses_a_join_with_its_handles(index, kept):
    editor = sketched()
    choose(editor, index)
    editor.delete()
    assert np.array_equal(curve_of(editor).points, POINTS[kept])


def test_a_nurbs_curve_keeps_its_knots_and_its_far_side():
    circle = renderer.shapes.circle().converted("nurbs")
    editor = editor_of(circle)
    choose(editor, 1)
    drag(editor)
    assert np.array_equal(curve_of(editor).knots, circle.knots)
    editor.insert(1, STEP)
    far = np.linspace(0.6, 1, 9) * circle.domain[1]
    assert np.allclose(curve_of(editor).evaluate(far)[:, :2], circle.evaluate(far))


def test_dragging_a_hermite_arrow_sets_the_tangent():
    editor = sketched("hermite")
    before = curve_of(editor)
    choose(editor, len(POINTS) + 2)
    drag(editor)
    assert np.allclose(curve_of(editor).derivative(2), before.derivative(2) + 3 * STEP)
    assert np.array_equal(curve_of(editor).points, before.points)


@pytest.mark.parametrize("moved", [2, 3, 4])
@pytest.mark.parametrize("hold", ["C0", "G1", "C1"])
def test_a_constrained_join_keeps_its_continuity(hold, moved):
    editor = sketched()
    choose(editor, 3)
    editor.hold(hold)
    editor.split(0.2)
    choose(editor, moved + 3)
    drag(editor)
    before, after = curve_of(editor).derivative(np.array([1 - 1e-9, 1]))
    assert np.allclose(oracle.normalize(before), oracle.normalize(after)) == (hold != "C0")
    assert np.allclose(before, after) == (hold == "C1")


def test_a_freed_join_comes_apart_and_can_be_held_again():
    editor = sketched()
    choose(editor, 3)
    editor.hold("free")
    drag(editor)
    first, second = editor.drawing.model.items
    assert np.allclose(first.points[-1], POINTS[3] + STEP) and np.array_equal(
        second.points, POINTS[3:]
    )
    with pytest.raises(ValueError, match="select another end"):
        editor.hold("C0")
    editor.select({0: np.array([3]), 1: np.array([0])})
    editor.hold("C1")
    (joined,) = editor.drawing.model.items
    assert np.allclose(*joined.derivative(np.array([1 - 1e-9, 1])))


def test_a_revolved_surface_follows_its_curve_also_after_saving(tmp_path):
    editor = sketched("bspline")
    editor.sweep(REVOLVED, FRONT)
    renderer.save(editor.drawing.model, tmp_path / "pot.obj")
    for editor in (editor, editor_of(tmp_path / "pot.obj")):  # noqa: B020
        choose(editor, 3)
        drag(editor, np.array([0.4, 0, 0.1]))
        curve, surface = editor.drawing.model.items
        t = np.linspace(*curve.domain, 9)
        points = surface.evaluate(0.3 * surface.domain[0][1], t)
        assert np.allclose(curve.points[3], POINTS[3] + (0.4, 0, 0.1))
        assert np.allclose([np.hypot(*points.T[:2]), points[:, 2]], curve.evaluate(t).T[::2])


def test_an_extrusion_has_its_depth_and_outlives_its_curve():
    editor = sketched()
    editor.sweep(EXTRUDED, FRONT)
    editor.set_depth(2.5)
    assert editor.drawing.model.area == pytest.approx(2.5 * curve_of(editor).arc_length())
    editor.selection = {}
    editor.delete()
    assert [type(item) for item in editor.drawing.model.items] == [renderer.Surface]


@pytest.mark.parametrize("seed", range(12))
def test_any_run_of_commands_can_be_undone_and_redone(seed):
    random = np.random.default_rng(seed)
    editor = sketched(KINDS[seed % 7])

    def pick():
        shown = Handles.of(editor.drawing, ())
        if len(shown.positions):
            editor.select(shown.selection(np.unique(random.integers(len(shown.positions), size=2))))

    commands = [
        *[lambda: editor.place(random.normal(size=3)), pick] * 4,
        lambda: editor.first and drag(editor),
        lambda: editor.set_basis(random.choice(KINDS).item()),
        lambda: setattr(editor, "keep_shape", not editor.keep_shape),
        lambda: setattr(editor, "pen_down", editor.sketch is not None),
        lambda: editor.set_closed(bool(random.integers(2))),
        lambda: editor.hold(random.choice(["free", "C0", "G1", "C1"]).item()),
        lambda: editor.split(random.random()),
        lambda: editor.sweep(random.choice([REVOLVED, EXTRUDED]).item(), FRONT),
        lambda: editor.set_weight(2.0),
        editor.delete,
        editor.raise_degree,
        lambda: editor.set_degree(int(random.integers(1, 6))),
        lambda: editor.set_basis("one piece"),
        editor.detach,
    ]
    steps = [editor.drawing]
    for choice in random.integers(len(commands), size=120):
        try:
            commands[choice]()
        except renderer.RendererError:
            assert editor.drawing is steps[-1]
        if editor.drawing is not steps[-1]:
            steps.append(editor.drawing)
    editor.clear()
    assert not editor.drawing.model.items and len(steps) > 20
    for drawing in reversed(steps):
        editor.undo()
        assert editor.drawing is drawing
