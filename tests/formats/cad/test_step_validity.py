"""The STEP that we write is valid to OpenCascade, keeps its volume, and names its shapes."""

import json
import math
import os
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Surface
from OCP.BRepBuilderAPI import BRepBuilderAPI_NurbsConvert
from OCP.BRepCheck import BRepCheck_Analyzer

import renderer
from renderer import Curve, Part, Surface
from renderer.brep.coedges import Coedge, Edge, border
from renderer.brep.face import Face
from renderer.formats import load, save
from renderer.kernel.bezier import homogeneous
from renderer.shapes import primitives
from renderer.shapes.sweeps import extrude, revolve
from tests.formats.cad import occ, parts
from tests.formats.cad.random_solids import FAMILIES, make_random_solid, measure_volume

_FOLDER = os.environ.get("BEZVIEW_CORPUS")
CORPUS = json.loads(Path(_FOLDER, "expected.json").read_text("utf-8")) if _FOLDER else {}
UNCERTAINTY = re.compile(r"UNCERTAINTY_MEASURE_WITH_UNIT\(LENGTH_MEASURE\((.*?)\)")
SEEDS = [
    pytest.param(seed, marks=[pytest.mark.extended] if seed > len(FAMILIES) else [])
    for seed in range(300)
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.step"


@pytest.fixture
def written(path):
    """Saves a model with no warning, and returns the valid shape that OpenCascade finds."""

    def write(source):
        assert set(save(renderer.load(source), path)) <= {"hidden parts are not saved"}
        shape = occ.read_step(path)
        assert BRepCheck_Analyzer(shape).IsValid()
        return shape

    return write


def count_kinds(shape, of="Face"):
    adaptor = BRepAdaptor_Surface if of == "Face" else BRepAdaptor_Curve
    kinds = (adaptor(each).GetType().name for each in occ.list_subshapes(shape, of))
    return Counter(kind.removeprefix("GeomAbs_") for kind in kinds)


def make_polyline(*points):
    return Curve.bezier(points, degree=1)


def make_ring():
    """A sphere of radius 5, with a hole of radius 3 through its seam."""
    return occ.cut(occ.make_sphere(5), occ.move(occ.make_cylinder(18, 3), angle=90, axis=(0, 1, 0)))


@pytest.mark.parametrize("seed", SEEDS)
def test_random_solids_keep_their_volume(written, seed):
    solid = make_random_solid(seed)
    shape = written(solid)
    assert len(occ.list_subshapes(shape, "Solid")) == 1
    assert measure_volume(shape) == pytest.approx(measure_volume(solid), rel=1e-5)


@pytest.mark.extended
@pytest.mark.parametrize("name", [name for name, facts in CORPUS.items() if facts.get("closed")])
def test_closed_public_files_keep_their_volume(written, path, corpus, name):
    model = load(corpus / name)
    volume = measure_volume(written(model))
    # Where edges lie off their faces, the file leaves the volume uncertain by at most a skin as
    # thick as the largest gap. Most gaps are far smaller, so a twentieth of that skin is allowed.
    uncertainty = max(map(float, UNCERTAINTY.findall(path.read_text())))
    assert volume == pytest.approx(model.volume, rel=1e-5, abs=0.05 * uncertainty * model.area)


def test_a_drilled_sphere_keeps_its_hole(written, path):
    shape, volume = written(make_ring()), math.pi * 8**3 / 6
    assert (measure_volume(shape), load(path).volume) == pytest.approx((volume, volume), rel=1e-6)
    assert set(count_kinds(shape)) == {"Sphere", "Cylinder"}


@pytest.mark.parametrize("as_nurbs", [False, True])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(
    ("solid", "kinds"),
    [
        (occ.make_sphere(2), {"Sphere": 1}),
        (occ.make_torus(3, 1), {"Torus": 1}),
        (occ.make_cone(2, 0, 3), {"Cone": 1, "Plane": 1}),
        (occ.make_cone(1, 2, 3), {"Cone": 1, "Plane": 2}),
        (occ.cut(occ.make_box(4, 4, 4), occ.make_cylinder(9, 1)), {"Cylinder": 1, "Plane": 6}),
        (occ.cut(occ.make_box(9, 9, 9), occ.make_sphere(2)), {"Sphere": 1, "Plane": 6}),
    ],
)
def test_analytic_surfaces_are_written_as_such(written, solid, kinds, mirrored, as_nurbs):
    model = renderer.load(BRepBuilderAPI_NurbsConvert(solid, True).Shape() if as_nurbs else solid)
    shape = written(model.transformed(np.diag([-1, 1, 1])) if mirrored else model)
    assert count_kinds(shape) == kinds
    assert measure_volume(shape) == pytest.approx(measure_volume(solid), rel=1e-6)


def test_a_stretched_cylinder_has_ellipses_and_is_no_cylinder(written):
    shape = written(renderer.load(occ.make_cylinder(2, 1)).transformed(np.diag([1, 3, 1])))
    assert count_kinds(shape) == {"Plane": 2, "BSplineSurface": 1}
    assert count_kinds(shape, "Edge") == {"Ellipse": 2, "Line": 1}
    assert measure_volume(shape) == pytest.approx(6 * math.pi, rel=1e-6)


def test_free_lines_and_conics_are_written_as_such(written):
    arc = Curve.bezier([(1, 0), (1, 1), (0, 1)], [1, math.sqrt(0.5), 1])
    oval = arc.transformed([[2, 1, 0], [0, -1, 0], [0, 0, 1]])
    doubles_back = make_polyline((0, 0), (3, 0), (2, 0))
    curves = [arc, oval, make_polyline((0, 0), (3, 4)), doubles_back]
    shape = written(curves)
    assert count_kinds(shape, "Edge") == {"Circle": 1, "Ellipse": 1, "Line": 1, "BSplineCurve": 1}
    for curve, back in zip(curves, renderer.load(shape).flat.items, strict=True):
        np.testing.assert_allclose(
            back.evaluate(back.domain)[:, :2], curve.evaluate(curve.domain), atol=1e-9
        )
        assert back.arc_length() == pytest.approx(curve.arc_length())


@pytest.mark.parametrize(
    ("profile", "kinds", "volume"),
    [
        ([(0, 0), (2, 0), (2, 3), (0, 3)], {"Plane": 2, "Cylinder": 1}, 12),
        ([(0, 0), (2, 0), (2, 0), (2, 3), (0, 3)], {"Plane": 2, "Cylinder": 1}, 12),
        ([(1, 0), (2, 0), (2, 3), (1, 3), (1, 0)], {"Plane": 2, "Cylinder": 2}, 9),
        ([(0, 0), (2, 0), (2, 3), (0, 6)], {"Plane": 1, "Cylinder": 1, "Cone": 1}, 16),
    ],
)
def test_a_revolved_polyline_is_split_at_its_rims(written, profile, kinds, volume):
    shape = written(revolve(make_polyline(*[(r, 0, z) for r, z in profile])))
    assert count_kinds(shape) == kinds
    assert measure_volume(shape) == pytest.approx(volume * math.pi, rel=1e-6)
    for face in occ.list_subshapes(shape, "Face"):
        if count_kinds(face) == {"Plane": 1}:  # it has no seam
            assert set(count_kinds(face, "Edge")) == {"Circle"}


def test_an_extruded_polygon_is_split_and_joined_to_its_caps(written):
    outline = make_polyline((0, 0), (3, 0), (3, 1), (1, 1), (1, 2), (0, 2), (0, 0))
    shape = written(extrude(outline, (0, 0, 2), capped=True))
    assert (count_kinds(shape), count_kinds(shape, "Edge")) == ({"Plane": 8}, {"Line": 18})
    assert measure_volume(shape) == pytest.approx(8)


@pytest.mark.parametrize("seed", range(8))
def test_holes_that_cross_creases_keep_their_area(written, seed):
    """A roof with ridges both ways, and random holes, some of which cross the ridges."""
    rng = np.random.default_rng(seed)
    net = [[(x, y, x % 2 + y % 2) for y in range(4)] for x in range(4)]
    roof = Surface.bezier(net, degree=1, breakpoints=([0, 1, 2, 3], [0, 1, 2, 3]))
    turns = np.linspace(0, 2 * np.pi, 7)[:-1]
    star = np.stack([np.cos(turns), np.sin(turns)], axis=1)
    holes = [
        Curve.bspline(centre + star * rng.uniform(0.1, 0.5, (6, 1)), closed=True)
        for centre in np.array([(1, 1), (2, 2), (2.4, 0.6)]) + rng.uniform(-0.05, 0.05, (3, 2))
    ]
    holes.append(make_polyline((0.3, 2), (0.7, 2), (0.5, 2.5), (0.3, 2)))  # it follows a ridge
    face = roof.trimmed(holes=holes)
    shape = written(face)
    assert count_kinds(shape) == {"Plane": 9}
    assert renderer.load(shape).area == pytest.approx(face.area, rel=1e-6)


def test_a_face_that_winds_round_a_cylinder_keeps_its_area(written):
    """A ribbon of three turns, on a NURBS that winds as often, as exporters write screw threads."""
    turn = primitives.cylinder().pieces[0]
    assert turn.shape[1:3] == (3, 2)
    net = np.concatenate([np.tile(turn[:, :-1], (3, 1, 1, 1)).reshape(-1, 2, 4), turn[-1, -1:]])
    coil = Surface.bezier(net[..., :3] / net[..., 3:], net[..., 3], degree=(2, 1))
    (u0, u1), (v0, v1) = coil.domain
    heights = v0 + (v1 - v0) * np.array([0, 0.9, 1, 0.1, 0])
    face = coil.trimmed(make_polyline(*zip([u0, u1, u1, u0, u0], heights, strict=True)))
    shape = written(face)
    assert set(count_kinds(shape)) == {"Cylinder"}
    assert renderer.load(shape).area == pytest.approx(face.area, rel=1e-6)


@pytest.mark.parametrize("twist", [0, 0.5])
def test_the_uncertainty_covers_the_real_gap(written, path, twist):
    """One edge bows away from the side of its face, by 0.007 at its middle."""
    patch = Surface.bezier([[(0, 0, 0), (0, 9, 0)], [(9, 0, 0), (9, 9, twist)]])
    first, *others = border(patch.domain)
    bowed = Edge(homogeneous([[(0, 0, 0), (4.5, 0, 0.014), (9, 0, 0)]]))
    written([Part(Face.of(patch, [[Coedge(first.control, bowed), *others]])), Part("torus")])
    least, largest = np.sort(list(map(float, UNCERTAINTY.findall(path.read_text()))))[[0, -1]]
    assert least == 1e-6 and 0.007 <= largest < 0.01


def test_every_face_marks_one_outer_bound(written, path):
    written(parts.solid("drilled"))
    text = path.read_text().replace(",\n", ",")
    kinds = dict(re.findall(r"(#\d+)=(FACE_\w*BOUND)", text))
    faces = [bounds.split(",") for bounds in re.findall(r"ADVANCED_FACE\('',\((.*?)\)", text)]
    assert max(map(len, faces)) > 1
    for bounds in faces:
        assert [kinds[k] for k in bounds] == ["FACE_OUTER_BOUND"] + ["FACE_BOUND"] * len(bounds[1:])


def test_products_with_one_name_have_different_ids(written, path):
    names = ["pin", "pin", "pin-2", "pin"]
    written([Part(primitives.sphere(k + 1), name=name) for k, name in enumerate(names)])
    products = re.findall(r"=PRODUCT\('(.*?)','(.*?)'", path.read_text())
    assert [name for _, name in products[:4]] == names
    assert len({key for key, _ in products}) == len(products) == 5


@pytest.mark.parametrize("letter", ["a", "🔩"])
def test_a_very_long_name_is_cut_with_a_warning(path, letter):
    model = renderer.load(Part("sphere", name="a" + letter * 20_000))
    assert save(model, path) == ["names are cut to 1,000 characters"]
    assert [each.name for each in load(path).instances] == ["a" + letter * 999]
    assert len(occ.list_subshapes(occ.read_step(path), "Solid")) == 1


def test_a_name_without_ascii_reaches_opencascade(written, path):
    written(Part("sphere", name="支架"))
    assert "支架" in occ.read_step_names(path)


def test_alpha_and_opacity_are_written_as_transparency(written, path):
    written([Part("sphere", color=(1, 0, 0, 0.5), opacity=0.5), Part("torus", color=(0, 0, 1))])
    colors = set().union(*parts.shown(renderer.load(occ.read_step_document(path))).values())
    assert colors == {(1, 0, 0, 0.25), (0, 0, 1)}
