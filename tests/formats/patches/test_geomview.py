"""Geomview's object language, against its manual."""

from math import pi

import numpy as np
import pytest

from tests.formats.files import NETS, RATIONAL_BEZ, TEXTS, control, lines, u_fastest

POINTS = "\n0 0 0  1 0 0  0 1 0  1 1 0\n"
SQUARE = "BEZ113" + POINTS


def shift(x):
    return f"1 0 0 0  0 1 0 0  0 0 1 0  {x} 0 0 1\n"


def left_edges(model):
    return sorted(patch[0, 0, 0] for patch in control(model))


@pytest.mark.parametrize(
    "text",
    [
        f"define a {SQUARE}",
        f"{{ define a {SQUARE}}}",
        f"{{ define a = {SQUARE}}}",
        f"appearance {{ +edge }} {SQUARE}",
        f"{{ geom {SQUARE}}}",
        f"BEZ 1 1 3{POINTS}",
        f"A title\nLIST {{ COMMENT a HREF {{ b }} }} {{ }} {{ {SQUARE}}}",
    ],
)
def test_every_way_to_write_one_patch(read, text):
    model = read(text)
    assert (model.format, model.area, model.warnings) == ("geomview", pytest.approx(1), ())


DOUBLE = "2 0 0 0  0 2 0 0  0 0 2 0  0 0 0 1\n"


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        (f"GROUP\n{shift(10)}{shift(20)}unit\n{{ {SQUARE}}}", [10, 20]),
        (f"define a INST\ntransform {shift(10)}geom\n{{ {SQUARE}}}", [10]),
        (f"INST geom {{ {SQUARE}}} transform {{ {shift(3)}}}", [3]),
        (f"INST transforms {{ TLIST {shift(1)}{shift(2)}}} geom {SQUARE}", [1, 2]),
        (f"INST transform {DOUBLE} geom INST transform {shift(3)} geom {SQUARE}", [6]),
        (f"INST transforms {{ TLIST {DOUBLE} tlist {{ TLIST {shift(3)}}} }} geom {SQUARE}", [6]),
        (f"LIST {{ INST geom : a transform {shift(5)}}} {{ define a {SQUARE}}}", [0, 5]),
        (f"INST transform {{ : undefined }} geom {{ {SQUARE}}}", [0]),
    ],
)
def test_transforms_position_instances(read, text, edges):
    model = read(text)
    assert (left_edges(model), model.warnings) == (edges, ())


def test_a_group_may_list_any_number_of_matrices_first(read):
    model = read("GROUP\n" + "".join(map(shift, range(2500))) + f"unit {{ {SQUARE}}}")
    assert len(model.instances) == 2500


def test_instances_share_a_body_that_may_be_in_another_file(read, file, tmp_path):
    (tmp_path / "inner/pieces").mkdir(parents=True)
    file(SQUARE, "inner/pieces/a.bez")
    file(SQUARE, "outside.bez")
    placed = (f"{{ INST transform {shift(x)} geom {{ < pieces/a.bez }} }}" for x in (1, 2))
    model = read(f"LIST {' '.join(placed)} {{ < ../outside.bez }}", "inner/a.oogl")
    assert left_edges(model) == [1, 2]
    assert len({instance.body for instance in model.instances}) == 1
    assert "no file '../outside.bez'" in model.warnings[0]


def test_the_innermost_colour_wins_unless_one_overrides(read):
    def painted(color, body):
        return f"{{ appearance {{ material {{ backdiffuse 0 0 0 {color} }} }} {body} }}"

    green = painted("diffuse 0 1 0", SQUARE)
    body = f"LIST {{ {SQUARE}}} {green} {{ CBEZ113 {POINTS}{'0 0 1 1 ' * 4}}}"
    for wrapped in (body, f"INST transform {shift(1)} geom {{ {body} }}"):
        colors = read(painted("diffuse 1 0 0", wrapped)).flat.colors
        assert colors == ((1, 0, 0), (0, 1, 0), (0, 0, 1))
        assert read(painted("*diffuse 1 0 0", wrapped)).flat.colors == ((1, 0, 0),)


@pytest.mark.parametrize("keyword", ["STBEZ113", "BEZ113_ST", "BEZ_ST 1 1 3"])
def test_texture_coordinates_are_at_the_corners(read, keyword):
    model = read(f"{keyword}{POINTS}0 0  2 0  0 3  2 3")
    np.testing.assert_array_equal(model.texture_coordinates[0], control(model)[..., :2] * (2, 3))


def test_corner_colours_give_each_patch_their_mean(read):
    first, second = (lines(u_fastest(net)) for net in NETS)
    model = read(f"CBBP {first}{'1 0 0 1 ' * 4}\n{second}{'1 0 0 1 0 0 1 1 ' * 2}")
    assert model.colors == ((1, 0, 0), (0.5, 0, 0.5))
    assert "mean" in model.warnings[0]


def test_half_cylinder_with_all_the_extras(read):
    model = read(RATIONAL_BEZ)
    assert (model.area, model.colors, model.warnings) == (pytest.approx(2 * pi), ((1, 1, 1),), ())


def test_a_bbp_file_needs_no_keyword(read):
    model = read(TEXTS["geomview"].removeprefix("BBP"), "a.bbp")
    np.testing.assert_array_equal(control(model)[..., :3], NETS)


def test_other_objects_are_named(read):
    model = read(f"LIST {{ OFF 0 0 0 }} {{ {SQUARE}}}")
    assert model.patch_count == 1
    assert "OFF" in model.warnings[0]


def doubling(level):
    return "".join(f"{{ define a{k + 1} LIST : a{k} : a{k} }}" for k in range(level))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"LIST {{ {SQUARE}", "expected '}', found the end"),
        (f"INST transform 1 0 0 geom {SQUARE}", "16 numbers for matrix 1"),
        (f"INST\nspin 3 geom {SQUARE}", "line 2: expected a Geomview object"),
        (f"{{ define a LIST {{ {SQUARE}}} {{ : a }} }}", "holds itself"),
        (f"LIST {{ define a0 {SQUARE}}} {doubling(40)}", "at most 1,000,000 objects"),
        ("{" * 5000 + SQUARE, "100 deep"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_objects(refusal, text, message):
    assert message in refusal(text)
