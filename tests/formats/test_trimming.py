"""Trimmed faces in OBJ and in geomdl's JSON, against closed forms."""

import json
from math import pi

import numpy as np
import pytest

from renderer.brep.face import Face
from renderer.formats import can_overwrite, load, save
from renderer.model.model import Model
from renderer.splines.surface import Surface
from renderer.support.errors import InputError
from tests.formats.files import lines

CORNERS = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)])
WEIGHTS = np.resize([1, 0.5**0.5], 9)
KNOTS = [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]


def circle(radius, x=0):
    points = lines(np.column_stack([radius * CORNERS + (x, 0), WEIGHTS])[:8], prefix="vp ")
    body = f"curv2 -8 -7 -6 -5 -4 -3 -2 -1 -8\nparm u {' '.join(map(str, KNOTS))}\nend\n"
    return f"{points}cstype rat bspline\ndeg 2\n{body}"


def polyline(*points):
    indices = " ".join(map(str, range(-len(points), 0)))
    return f"{lines(np.array(points), prefix='vp ')}cstype bezier\ndeg 1\ncurv2 {indices}\nend\n"


def plate(loops):
    """The square from −2 to 2, with x and y as its parameters."""
    return (
        "v -2 -2 0\nv 2 -2 0\nv -2 2 0\nv 2 2 0\ncstype bspline\ndeg 1 1\n"
        f"surf -2 2 -2 2 -4 -3 -2 -1\nparm u -2 -2 2 2\nparm v -2 -2 2 2\n{loops}\nend\n"
    )


BORDER = polyline((-2, -2), (2, -2), (2, 2), (-2, 2), (-2, -2))
FILES = {
    "disc": (circle(1) + plate("trim 0 4 1"), pi),
    "clockwise": (circle(1) + plate("trim 4 0 -1"), pi),
    "hole alone": (circle(1) + plate("hole 0 4 1"), 16 - pi),
    "border and hole": (BORDER + circle(1) + plate("trim 0 1 1\nhole 0 4 2"), 16 - pi),
    "half": (circle(1) + polyline((1, 0), (-1, 0)) + plate("trim 0 2 1 \\\n 1 0 2"), pi / 2),
    "two regions": (
        circle(0.5, -1)
        + circle(0.75, 1)
        + circle(0.25, -1)
        + plate("trim 0 4 1\nhole 0 4 3\ntrim 0 4 2"),
        0.75 * pi,
    ),
    "island": (
        circle(2)
        + circle(1.5)
        + circle(1)
        + circle(0.5)
        + plate("trim 0 4 1\nhole 0 4 2\ntrim 0 4 3\nhole 0 4 4"),
        2.5 * pi,
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_obj_loops_are_read_and_written(read, tmp_path, name):
    text, area = FILES[name]
    model = read(text)
    assert save(model, tmp_path / "again.obj") == []
    assert can_overwrite(tmp_path / "again.obj")
    for found in (model, load(tmp_path / "again.obj")):
        assert ([type(item) for item in found.items], found.warnings) == ([Face], ())
        assert found.area == pytest.approx(area, rel=1e-9)


def test_a_loop_along_the_boundary_leaves_the_surface_untrimmed(read):
    model = read(BORDER + plate("trim 0 1 1"))
    assert ([type(item) for item in model.items], model.warnings) == ([Surface], ())


def test_a_flipped_face_comes_back_facing_the_same_way(read, tmp_path):
    (face,) = read(circle(0.5, 1) + plate("trim 0 4 1")).items
    save(Model([Face.of(face.surface, face.loops, flipped=True)]), tmp_path / "a.obj")
    (found,) = load(tmp_path / "a.obj").items
    np.testing.assert_allclose(found.surface.normal(0, 0), (0, 0, -1))
    np.testing.assert_allclose(found.bounds, [(0.5, -0.5, 0), (1.5, 0.5, 0)], atol=1e-9)


@pytest.mark.parametrize(
    "bad",
    [
        polyline((0, 0), (1, 1), (1, 0), (0, 1), (0, 0)) + plate("trim 0 1 -1"),
        circle(1, 9) + plate("trim 0 4 -1"),
        plate("trim 0 4 7"),
        plate("hole 0 4"),
        circle(1).replace("-7", "70") + plate("trim 0 4 -1"),
    ],
)
def test_a_bad_loop_drops_only_its_face(read, bad):
    text = FILES["disc"][0] + "o lid\n" + bad
    model = read(text)
    assert model.area == pytest.approx(pi)
    line = text.count("\n", 0, text.rindex("surf")) + 1
    (warning,) = model.warnings
    assert f"'lid' on line {line} is left out" in warning


@pytest.mark.parametrize("suffix", [".bpt", ".bv", ".newell"])
def test_a_format_without_trims_names_one_with(read, tmp_path, suffix):
    with pytest.raises(InputError, match=r"cannot hold trimmed faces; save as \.obj"):
        save(read(FILES["disc"][0]), tmp_path / f"a{suffix}")


def round_trim(radius, x=0, **keys):
    control = {"points": (radius * CORNERS + (x, 0)).tolist(), "weights": WEIGHTS.tolist()}
    return {"type": "spline", "degree": 2, "knotvector": KNOTS, "control_points": control} | keys


def geomdl_plate(trims):
    points = [(x, y, 0) for x in (-2, 2) for y in (-2, 2)]
    entry = {"control_points": {"points": points}, "trims": {"data": trims}}
    for axis in "uv":
        entry |= {f"size_{axis}": 2, f"degree_{axis}": 1, f"knotvector_{axis}": [-2, -2, 2, 2]}
    return entry


def geomdl_file(*entries):
    return json.dumps({"shape": {"type": "surface", "data": entries}})


SIDES = [{"type": "freeform", "points": p} for p in ([(0, 0), (1, 0)], [(1, 0), (0, 1), (0, 0)])]


@pytest.mark.parametrize(
    ("trims", "area"),
    [
        ([round_trim(1)], 16 - pi),
        ([round_trim(1, reversed=0)], 16 - pi),
        ([round_trim(1, reversed=1)], pi),
        ([round_trim(0.5, sense=0), round_trim(1, sense=1)], 0.75 * pi),
        (
            [round_trim(0.5, -1, reversed=1), round_trim(0.75, 1, reversed=1), round_trim(0.25, 1)],
            0.75 * pi,
        ),
        ([{"type": "container", "data": SIDES, "reversed": 1}], 0.5),
    ],
)
def test_geomdl_trims_have_a_sense(read, trims, area):
    model = read(geomdl_file(geomdl_plate(trims)))
    assert (model.area, model.warnings) == (pytest.approx(area), ())


def test_a_bad_geomdl_trim_drops_only_its_face(read):
    model = read(geomdl_file(geomdl_plate([round_trim(1, 9)]), geomdl_plate([round_trim(1)])))
    assert model.area == pytest.approx(16 - pi)
    assert "shape.data[0] is left out" in model.warnings[0]


def test_the_hammer_keeps_every_face(cad_files):
    model = load(cad_files / "geomdl/hammer.json")
    assert (len(model.items), model.warnings) == (34, ())
