"""Files that are only numbers, as graphics courses hand them out."""

import re

import numpy as np
import pytest

from renderer.formats import can_overwrite
from tests.formats.files import NETS, TEXTS, control, lines, u_fastest

POINTS, ROWS = lines(u_fastest(NETS)), lines(u_fastest(NETS, 12))
INDICES = lines(np.arange(1, 33).reshape(2, 16))


def each_led_by(header):
    return "".join(header + lines(u_fastest(net)) for net in NETS)


def numbered(text):
    return "".join(f"{k} {line}\n" for k, line in enumerate(text.splitlines(), 1))


LAYOUTS = {
    "the header counts points": "32\n" + POINTS,
    "no count": each_led_by("3 3\n"),
    "orders": "2\n" + each_led_by("4 4\n"),
    "orders and no count": each_led_by("4 4\n"),
    "bare points": POINTS,
    "bare rows": ROWS,
    "vertices first": f"32\n{POINTS}2\n{INDICES}",
    "counts first": f"32 2\n{POINTS}{INDICES}",
    "counts and patches first": f"2\n32\n{INDICES}{POINTS}",
    "no counts": POINTS + INDICES,
    "numbered lines": numbered(POINTS) + numbered(INDICES),
    "one size for all": "2 16\n" + POINTS,
    "one pair of degrees for all": "2\n3 3\n" + ROWS,
    "the number of points above each": "2\n" + each_led_by("16\n"),
    "the degree above each": each_led_by("3\n"),
    "an index above each": "2\n" + each_led_by("{}\n").format(0, 1),
    "in brackets": re.sub(r"(?m)^(.+)$", r"{\1},", POINTS.replace(" ", ", ")),
    "hyphens from a PDF": "2\n" + each_led_by("4 4\n").replace("-", "\u2010"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", ["model.txt", "model.bpt", "model.bez"])
def test_every_layout_gives_the_same_patches(read, file, layout, name):
    model = read(LAYOUTS[layout], name)
    np.testing.assert_array_equal(control(model)[..., :3], NETS)
    assert bool(model.warnings) == (layout == "one size for all")  # or one patch of 2 × 16 points
    assert not can_overwrite(file(LAYOUTS[layout], name))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_file_that_ends_inside_a_patch_is_refused_and_the_nearest_named(refusal, layout):
    text = LAYOUTS[layout]
    for space in list(re.finditer(r"\s", text))[-15:-1]:
        assert "is nearest" in refusal(text[: space.start()])


@pytest.mark.parametrize("name", ["rows", "bpt"])
@pytest.mark.parametrize("count", [1, 3, 32])
def test_a_stale_count_gets_a_warning(read, name, count):
    model = read(f"{count}" + TEXTS[name][1:])
    np.testing.assert_array_equal(control(model)[..., :3], NETS)
    (warning,) = model.warnings
    assert f"counts {count} patches, but the file holds 2" in warning


ARCH = np.array([[0, 0, 1], [1, 2, 0], [3, 2, 0], [4, 0, 1]])


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("pattern", "count"),
    [
        ("4\n{line}", 1),
        ("4 {line}", 1),
        ("4\n{lines}", 1),
        ("3\n{lines}", 1),
        ("{lines}", 1),
        ("4\n{line}\n4\n{line}", 2),
        ("2\n4\n{lines}4\n{lines}", 2),
    ],
)
def test_curves(read, dimension, pattern, count):
    points = ARCH[:, :dimension]
    model = read(pattern.format(lines=lines(points), line=lines(points.reshape(1, -1))))
    assert [curve.points.tolist() for curve in model.items] == [points.tolist()] * count
    assert {(curve.basis, curve.degree) for curve in model.items} == {("bezier", 3)}


def test_two_layouts_that_differ_are_both_named_unless_the_extension_decides(read):
    text = "3 2\n" + lines(u_fastest(NETS)[:6])
    (warning,) = read(text).warnings
    assert "BezierView and .bpt with orders" in warning
    for name, degree in (("a.bv", (2, 2)), ("a.bpt", (2, 1))):
        model = read(text, name)
        assert (model.items[0].degree, model.warnings) == (degree, ())


GRID = np.array([[i, j, 0] for i in range(3) for j in range(4)])


@pytest.mark.parametrize("header", ["2 3", "3 2", "3 4", "4 3"])
def test_a_net_that_is_not_square_is_read_in_the_order_that_does_not_zigzag(read, header):
    assert read(f"{header}\n" + lines(GRID)).area == pytest.approx(6)


def test_rows_of_three_points(read):
    assert read("1\n3 3\n" + lines(GRID[GRID[:, 1] < 3].reshape(3, 9))).area == pytest.approx(4)


def test_a_patch_of_degree_zero_in_v_is_a_curve(read):
    assert read("3 0\n" + lines(ARCH)).items[0].points.tolist() == ARCH.tolist()


@pytest.mark.parametrize("count", [5, 9, 25])
def test_bare_points_that_end_inside_a_patch_are_refused_as_such(refusal, count):
    assert "bare bicubic patches is nearest" in refusal(lines(u_fastest(NETS)[:count]))


def make_tiles(degree, count):
    """Return the points, with u fastest, of unit squares in a row."""
    steps = np.linspace(0, 1, degree + 1)
    return np.array([(k + u, v, 0) for k in range(count) for v in steps for u in steps])


@pytest.mark.parametrize("header", ["{}\n", ""])
@pytest.mark.parametrize(("degree", "count"), [(2, 16), (3, 9), (3, 25), (4, 16), (5, 4)])
def test_points_that_fit_two_degrees_take_the_one_that_does_not_zigzag(read, header, degree, count):
    points = make_tiles(degree, count)
    model = read(header.format(len(points)) + lines(points))
    assert (model.items[0].degree, model.area) == ((degree, degree), pytest.approx(count))
    assert len(model.warnings) == (degree != 3)


def test_points_that_fit_two_degrees_equally_well_get_a_warning(read):
    (warning,) = read("144\n" + lines(np.random.default_rng(0).random((144, 3)))).warnings
    assert "degree 3 is shown" in warning


@pytest.mark.parametrize("count", ["1\n", ""])
@pytest.mark.parametrize("degrees", [(32, 32), (32, 3), (3, 32)])
def test_a_degree_just_past_the_limit_is_named(refusal, count, degrees):
    points = [(i, j, i * j % 3) for j in range(degrees[1] + 1) for i in range(degrees[0] + 1)]
    message = refusal(count + "{} {}\n".format(*degrees) + lines(np.array(points)))
    assert re.search(r"degree in . of patch 1.*, at most 31 \(the limit\), found '32'", message)


SQUARE = "4 1\n0 0 0\n0 1 0\n1 0 0\n1 1 0\n"


@pytest.mark.parametrize(
    ("text", "groups"),
    [
        (f"Group 1 lid first half\n{SQUARE}Group 1 lid second half\n{SQUARE}", ("lid",)),
        (f"Group 1\nlid\n{SQUARE}", ("lid",)),
        (f"Group 1\n{SQUARE}Group 2\n\n2nd\n{SQUARE}", ("group1", "2nd")),
    ],
)
def test_a_bezierview_group_is_named_by_one_word(read, text, groups):
    assert read(text).groups == groups
