import re
from functools import partial

import numpy as np
import pytest

from renderer.formats import can_overwrite, load, save, writing
from renderer.model.instances import GroupList
from renderer.model.model import Model
from renderer.model.part import Part
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface
from renderer.support.errors import InputError
from tests.formats.files import MIXED_BV, NETS, RATIONAL_BEZ, SVG, TEXTS, control

SUFFIXES = {"obj": ".obj", "bpt": ".bpt", "bezierview": ".bv", "newell": ".newell"}
random = np.random.default_rng(7)


@pytest.fixture
def again(tmp_path):
    """Saves items and opens them again."""

    def round_trip(items, suffix=".obj"):
        path = tmp_path / f"saved{suffix}"
        warnings = save(Model(items), path)
        assert can_overwrite(path)
        return load(path), warnings

    return round_trip


def assert_same_form(found, expected):
    assert type(found) is type(expected)
    keys = "basis degree closed domain points weights name group tangents du dv twists knots"
    for key in [*keys.split(), "breakpoints"]:
        np.testing.assert_equal(getattr(found, key, None), getattr(expected, key, None), key)


@pytest.mark.parametrize("name", SUFFIXES)
def test_numbers_survive_bit_for_bit(again, name):
    nets = random.normal(size=(5, 4, 4, 3)) * 10.0 ** random.integers(-25, 25, (5, 4, 4, 3))
    nets[0, 0, :3] = [(0.0, 0.0, 0.0), (-0.0, 0.0, 0.0), (5e-324, 1e22, 0.1 + 0.2)]
    model, warnings = again(Patches(nets), SUFFIXES[name].upper())
    assert (model.format, warnings) == (name, [])
    assert control(model)[..., :3].tobytes() == nets.tobytes()


@pytest.mark.parametrize("suffix", [".obj", ".bpt", ".bv"])
def test_mixed_degrees_keep_their_order_and_their_axes(again, suffix):
    items = [Patches(random.normal(size=(2, p, q, 3))) for p, q in [(2, 5), (5, 2), (2, 5)]]
    for found, expected in zip(again(items, suffix)[0].items, items, strict=True):
        np.testing.assert_array_equal(found.control, expected.control)


def splines():
    for closed in (False, True):
        points = random.normal(size=(6 if closed else 7, 3))
        weights = random.uniform(0.9, 1.2, len(points))
        knots = np.sort(random.uniform(0, 5, 7 if closed else 10))
        for make in (
            partial(Curve.bezier, degree=3),
            partial(Curve.bezier, degree=2, weights=weights, breakpoints=[0, 0.1, 2, 3]),
            partial(Curve.hermite, tangents=random.normal(size=points.shape)),
            Curve.interpolating,
            partial(Curve.catmull_rom, domain=(0.3, 2.5)),
            partial(Curve.catmull_rom, weights=weights),
            Curve.bspline,
            Curve.nurbs,
            partial(Curve.nurbs, degree=2, knots=knots, weights=weights),
        ):
            yield make(points, closed=closed, name="my curve", group="a#1")
    for closed in ((False, False), (True, False), (False, True)):
        points = random.normal(size=(7 - closed[0], 4 - closed[1], 3))
        du, dv, twists = random.normal(size=(3, *points.shape))
        for make in (
            partial(Surface.bezier, degree=(2, 3)),
            partial(Surface.hermite, du=du, dv=dv, twists=twists),
            Surface.interpolating,
            Surface.catmull_rom,
            partial(Surface.bspline, degree=(3, 2), domain=((0.5, 2), (0, 1))),
            partial(Surface.nurbs, degree=2, weights=random.uniform(0.5, 2, points.shape[:2])),
        ):
            yield make(points, closed=closed, name="Fläche")


@pytest.mark.parametrize("spline", list(splines()), ids=repr)
def test_obj_keeps_a_spline_as_it_was_written(again, spline):
    model, warnings = again([spline])
    assert_same_form(model.items[0], spline)
    assert warnings == []


def test_obj_keeps_many_items_apart(again):
    items = [*splines(), Curve.bezier([[0, 0, 0], [1, 1, 0], [2, 0, 0], [0, 0, 0]])]
    for found, expected in zip(again(items)[0].items, items, strict=True):
        assert_same_form(found, expected)


@pytest.mark.parametrize("closed", [False, True])
def test_a_natural_spline_comes_back_through_the_same_points(again, closed):
    curve = Curve.natural(random.normal(size=(5, 2)), closed=closed)
    model, (warning,) = again([curve])
    (found,) = model.items
    assert (found.basis, found.closed) == ("hermite", closed)
    np.testing.assert_array_equal(found.points[:, :2], curve.points)
    np.testing.assert_allclose(found.sample(5)[:, :2], curve.sample(5), atol=1e-12)
    assert "natural" in warning


@pytest.mark.parametrize(("ends", "basis"), [([0, 3, 6], "hermite"), ([0, 1, 6], "bezier")])
def test_hermite_pieces_of_any_width_keep_their_shape(again, ends, basis):
    curve = Curve.hermite(*random.normal(size=(2, 3, 3)), breakpoints=ends)
    (found,) = again([curve])[0].items
    assert found.basis == basis
    np.testing.assert_allclose(found.evaluate([0.5, 4]), curve.evaluate([0.5, 4]))


def test_zero_weights_stay_in_bv_and_are_removed_by_degree_elevation_in_obj(again, read):
    model = read(RATIONAL_BEZ)
    np.testing.assert_array_equal(control(again(model.items, ".bv")[0]), control(model))
    found, (warning,) = again(model.items)
    assert found.area == pytest.approx(2 * np.pi)
    assert "higher degree" in warning


@pytest.mark.parametrize("suffix", [".obj", ".bv"])
@pytest.mark.parametrize("name", ["a\nv 1 2 3", "a\\", "# a", "a #b", "a\u2028f 1 2 3", "\udcff"])
def test_a_name_never_becomes_a_statement(again, suffix, name):
    model, warnings = again([Patches(NETS, group=name)], suffix)
    np.testing.assert_array_equal(control(model)[..., :3], NETS)
    assert repr(model.groups[0]) in warnings[0]


@pytest.mark.parametrize("suffix", [".obj", ".bv"])
def test_groups_are_kept(again, suffix):
    groups = ["", "lid%s", "Körper", "lid%s"]
    model, warnings = again([Patches(NETS, group=group) for group in groups], suffix)
    assert ([item.group for item in model.items], warnings) == (groups, [])


def test_obj_tells_one_group_with_a_space_from_two(again, tmp_path):
    groups = ["left wing", "100%20", GroupList("left wing")]
    assert again([Patches(NETS, group=g) for g in groups])[0].groups == (
        "left wing",
        "100%20",
        "left",
        "wing",
    )
    statements = re.findall("(?m)^g (.*)", (tmp_path / "saved.obj").read_text())
    assert [len(words.split()) for words in statements] == [1, 1, 2]


@pytest.mark.parametrize("repeats", [3, 4])
def test_obj_cuts_a_spline_where_a_knot_is_repeated_past_the_degree(again, repeats):
    knots = [0, 0, 0, 1, *[2] * repeats, 3, 3, 3]
    curve = Curve.nurbs(random.normal(size=(4 + repeats, 3)), 2, knots, domain=(0.5, 3))
    surface = Surface.nurbs(random.normal(size=(4 + repeats,) * 2 + (3,)), 2, (knots, knots))
    model, (warning,) = again([curve, surface])
    assert "separate elements" in warning
    for part, t in zip(model.items[:2], ([0.5, 1.9], [2.1, 3]), strict=True):
        np.testing.assert_allclose(part.evaluate(t), curve.evaluate(t))
        assert max(np.unique(part.knots[3:-3], return_counts=True)[1], default=0) <= 2
    assert len(model.items) == 6
    assert model.area == pytest.approx(surface.area)


@pytest.mark.parametrize(
    ("shape", "suffix", "limit"), [((1, 22, 2, 3), ".obj", "20"), ((6500, 2, 2, 3), ".bv", "6,499")]
)
def test_warns_of_what_the_formats_own_tools_refuse(again, shape, suffix, limit):
    (warning,) = again([Patches(np.ones(shape))], suffix)[1]
    assert limit in warning
    within = np.ones(shape)[:6499, :21]
    assert again([Patches(within)], suffix)[1] == []


@pytest.mark.parametrize("suffix", SUFFIXES.values())
def test_parts_are_saved_as_transformed_copies_with_a_warning(again, suffix):
    pot, shift = load("teapot"), np.eye(4)
    shift[0, 3] = 10
    model, warnings = again([Part(pot, color="red"), Part(pot, transform=shift)], suffix)
    np.testing.assert_allclose(model.bounds, [pot.bounds[0], pot.bounds[1] + shift[:3, 3]])
    assert "placed copies" in warnings[0]
    if suffix == ".obj":
        assert model.colors == ((1, 0, 0), None)
    else:
        assert "colours are not saved" in warnings[1]


def test_says_what_a_format_drops(again):
    surface = Surface.bspline(random.normal(size=(4, 5, 3)), degree=2, name="sheet")
    model, warnings = again([surface], ".newell")
    assert model.area == pytest.approx(surface.area)
    assert [warning.split()[0] for warning in warnings] == ["names", "surfaces", "patches"]


@pytest.mark.parametrize(
    ("items", "suffix", "message"),
    [
        ([Curve.bezier(NETS[0, 0])], ".bv", "cannot hold curves; save as .obj$"),
        ([Surface.bezier(NETS[0], np.eye(4) + 1)], ".bpt", "rational patches; save as .obj or .bv"),
        ([Surface.bezier(NETS.reshape(8, 4, 3))], ".newell", "degree 7×3; save as .obj"),
        ([Patches(NETS)], ".stl", "bezview mesh"),
        ([Patches(NETS)], ".bez", "expected the extension .obj"),
        ([Surface.bezier(NETS[0] * 1e29, np.eye(4) + 99)], ".bv", "numbers within ±1e"),
        ([], ".obj", "no curves or surfaces"),
    ],
)
def test_a_refusal_names_another_format_and_keeps_the_old_file(file, items, suffix, message):
    path = file("old", "old" + suffix)
    with pytest.raises(InputError, match=message):
        save(Model(items), path)
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_an_interrupted_save_keeps_the_old_file(file, monkeypatch):
    def interrupted(steps, label):
        yield from steps
        raise KeyboardInterrupt

    monkeypatch.setattr(writing, "progress", interrupted)
    path = file("old", "old.obj")
    with pytest.raises(KeyboardInterrupt):
        save(load("teapot"), path)
    assert path.read_text() == "old"


@pytest.mark.parametrize("name", SUFFIXES)
@pytest.mark.parametrize("file_name", ["model", "model.txt", "model.dat"])
def test_saving_over_a_file_keeps_its_format(file, name, file_name):
    path = file(TEXTS[name], file_name)
    assert can_overwrite(path)
    save(load("teapot"), path)
    assert (load(path).format, load(path).patch_count) == (name, 32)


def test_the_format_may_be_named(tmp_path, capsysbinary, read):
    save(load("teapot"), tmp_path / "a.obj", format="bpt")
    assert load(tmp_path / "a.obj").format == "bpt"
    save(load("teapot"), "-", format="bv")
    assert read(capsysbinary.readouterr().out).format == "bezierview"


LOSSY = {
    "comment": TEXTS["bpt"] + "# mine\n",
    "title": "My model\n" + TEXTS["bpt"],
    "obj title": "My model\n" + TEXTS["obj"],
    "no writer": TEXTS["rows"],
    "svg": SVG,
    "unused vertex": TEXTS["obj"] + "v 1 2 3\n",
    "unused table row": TEXTS["newell"].replace("\n32\n", "\n33\n") + "1,2,3\n",
    "material": "usemtl gold\n" + TEXTS["obj"],
    "empty group": "g spare\ng used\n" + TEXTS["obj"],
    "smoothing": "s off\n" + TEXTS["obj"],
    "trim": TEXTS["obj"].replace("end", "trim 0 1 1\nend"),
    "polygon": TEXTS["obj"] + "f 1 2 3\n",
    "line": TEXTS["obj"] + "l 1 2\n",
    "taylor": TEXTS["obj"].replace("bezier", "taylor"),
    "triangle": TEXTS["bezierview"] + "3 1\n0 0 0 1 0 0 0 1 0\n",
    "normal field": MIXED_BV[MIXED_BV.index("10 1 1") :],
    "group colour": "Group 7 a\n" + TEXTS["bezierview"],
    "damaged": TEXTS["bpt"][:-30],
}


@pytest.mark.parametrize("case", LOSSY)
def test_a_file_with_more_than_we_write_is_not_overwritten(file, case):
    assert not can_overwrite(file(LOSSY[case]))


def test_overwriting_needs_an_extension_that_agrees(file, tmp_path):
    assert can_overwrite(tmp_path / "new.obj")
    assert not can_overwrite(file(TEXTS["bpt"], "misnamed.obj"))
    assert not any(map(can_overwrite, ["teapot", "-", tmp_path, tmp_path / "new.ttf"]))


def test_taylor_pieces_that_do_not_meet_are_saved_as_separate_elements(read, tmp_path):
    vertices = "v 0 0 0\nv 1 0 0\nv 5 5 0\nv 0 1 0\n"
    model = read(vertices + "cstype taylor\ndeg 1\ncurv 0 2 1 2 3 4\nparm u 0 1 2\nend\n")
    save(model, tmp_path / "a.obj")
    lines = [curve.points[:, :2].tolist() for curve in load(tmp_path / "a.obj").items]
    assert lines == [[[0, 0], [1, 0]], [[5, 5], [5, 6]]]
