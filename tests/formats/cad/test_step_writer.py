"""STEP files that we write, as OpenCascade reads them."""

import math
import re

import numpy as np
import pytest
from OCP.BRepAdaptor import BRepAdaptor_Curve, BRepAdaptor_Surface
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeVertex
from OCP.BRepCheck import BRepCheck_Analyzer
from OCP.BRepExtrema import BRepExtrema_DistShapeShape
from OCP.GCPnts import GCPnts_AbscissaPoint
from OCP.gp import gp_Pnt
from scipy.interpolate import RectBivariateSpline

import renderer
from renderer import Curve, Part, Surface
from renderer.formats import load, save
from renderer.model.instances import by_body
from tests.formats.cad import occ, parts
from tests.formats.cad.parts import assert_same, measures, solid

RED, BLUE = (1, 0, 0), (0, 0, 1)


@pytest.fixture
def written(tmp_path):
    """Saves a model, and returns the valid shape that OpenCascade finds in the file."""

    def write(source):
        renderer.save(source, path := tmp_path / "out.step")
        shape = occ.read_step(path)
        assert BRepCheck_Analyzer(shape).IsValid()
        return shape

    return write


@pytest.mark.parametrize("kind", parts.KINDS)
def test_a_solid_arrives_as_a_solid(written, kind):
    before, after = measures(solid(kind)), measures(written(solid(kind)))
    assert after[:4] == pytest.approx(before[:4], rel=parts.GOOD_TO[kind])


@pytest.mark.parametrize("name", ["sphere", "torus", "die"])
def test_built_in_solids(written, name):
    model = renderer.load(name)
    assert measures(written(model))[1:4] == pytest.approx((1, model.area, model.volume), rel=1e-4)


def test_the_teapot(written, teapot):
    shape = measures(written(teapot))
    assert shape[:3] == pytest.approx((teapot.patch_count, 0, teapot.area), rel=1e-6)
    np.testing.assert_allclose(shape.bounds, teapot.bounds, atol=1e-5)


def test_a_sketch(written):
    points = [(0, 0), (1, 2), (3, 2), (4, 0), (6, 1)]
    arc = Curve.bezier([(1, 0), (1, 1), (0, 1)], [1, math.sqrt(0.5), 1])
    curves = [Curve.bezier(points), Curve.bspline(points, closed=True), arc]
    edges = occ.list_subshapes(written(curves), "Edge")
    lengths = sorted(GCPnts_AbscissaPoint.Length_s(BRepAdaptor_Curve(edge)) for edge in edges)
    assert lengths == pytest.approx(sorted(curve.arc_length() for curve in curves), rel=1e-5)


def test_a_scipy_surface(written, rng):
    x, y = np.linspace(0, 3, 7), np.linspace(-1, 1, 6)
    spline = RectBivariateSpline(x, y, np.sin(x)[:, None] * np.cos(2 * y))
    (face,) = occ.list_subshapes(written(spline), "Face")
    for u, v in rng.uniform((0, -1), (3, 1), (10, 2)):
        vertex = BRepBuilderAPI_MakeVertex(gp_Pnt(u, v, float(spline.ev(u, v)))).Vertex()
        assert BRepExtrema_DistShapeShape(face, vertex).Value() < 1e-7


def test_a_trimmed_surface(written):
    square = Surface.bezier([[(0, 0, 0), (0, 2, 0)], [(2, 0, 0), (2, 2, 0)]])
    hole = Curve.bezier([(0.25, 0.25), (0.75, 0.25), (0.5, 0.75), (0.25, 0.25)], degree=1)
    assert measures(written(square.trimmed(holes=[hole]))).area == pytest.approx(3.5)


def test_planes_lines_and_circles_stay_so(written):
    shape = written(solid("drilled"))
    edges, faces = occ.list_subshapes(shape, "Edge"), occ.list_subshapes(shape, "Face")
    curves = {BRepAdaptor_Curve(edge).GetType().name for edge in edges}
    assert {"GeomAbs_Line", "GeomAbs_Circle"} <= curves
    assert [BRepAdaptor_Surface(face).GetType().name for face in faces].count("GeomAbs_Plane") == 6


def test_an_assembly_keeps_instances_names_and_colours(written, tmp_path):
    document = occ.make_document(parts.assembly())
    assert_same(renderer.load(document), written(document))
    assert (tmp_path / "out.step").read_text().count("MANIFOLD_SOLID_BREP") == 2
    found = occ.read_step_names(tmp_path / "out.step")
    assert {"plate", "single", "pair", "left", "right"} <= found
    again = load(tmp_path / "out.step")
    assert sorted(map(len, by_body(again.instances).values())) == [1, 3]
    assert parts.shown(again) == {"plate": {BLUE}, "single": {RED}, "left": {RED}, "right": {RED}}


def test_mirrored_and_scaled_parts(written):
    body = renderer.load(solid("mirrored"))
    moves = [np.eye(3), np.diag([-1, 1, 1]), np.diag([3, 2, 2])]
    shape = measures(written([Part(body, transform=move) for move in moves]))
    assert (shape.solids, shape.volume) == (3, pytest.approx(14 * body.volume, rel=1e-4))


@pytest.mark.parametrize("name", ["it's", "a\\b", "Gehäuse 支架 🔩", "');#1=X('"])
def test_names_stay_text(tmp_path, name):
    save(renderer.load(Part("sphere", name=name)), path := tmp_path / "out.step")
    assert path.read_bytes().isascii()
    assert [each.name for each in load(path).instances] == [name]


def test_hidden_parts_are_warned_of(tmp_path):
    model = renderer.load([Part("sphere"), Part("torus")]).with_part([1], hidden=True)
    assert save(model, path := tmp_path / "out.step") == ["hidden parts are not saved"]
    assert len(re.findall("MANIFOLD_SOLID_BREP", path.read_text())) == 1


@pytest.mark.parametrize(
    "name", ["step/cone_fusion.step", "step/screw.step", "iges/pipe_metre.iges", "3dm/v4_gear.3dm"]
)
def test_public_files_are_converted(written, cad_files, name):
    model = load(cad_files / name)
    assert_same(model, written(model), tolerance=1e-3)
