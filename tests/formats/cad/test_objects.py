"""OpenCascade's shapes, taken as they are."""

import math

import numpy as np
import pytest
from OCP.BRep import BRep_Builder
from OCP.BRepBuilderAPI import BRepBuilderAPI_Copy
from OCP.Geom import Geom_SphericalSurface
from OCP.gp import gp_Ax3
from OCP.TopoDS import TopoDS_Face

import renderer
from renderer.formats.cad.records import GeometryError
from renderer.model.describe import describe
from renderer.support.errors import RendererWarning
from tests.formats.cad import occ, parts
from tests.formats.cad.parts import assert_same, assert_watertight, solid

pytestmark = pytest.mark.filterwarnings("error::renderer.support.errors.RendererWarning")
RED, GREEN, BLUE = (1, 0, 0), (0, 1, 0), (0, 0, 1)


@pytest.mark.parametrize("kind", parts.KINDS)
def test_a_solid_is_what_opencascade_says(kind):
    model = renderer.load(solid(kind))
    assert_same(model, solid(kind), parts.GOOD_TO[kind])
    assert_watertight(model)


@pytest.mark.parametrize(
    ("kind", "miss"),
    [
        ("sphere", lambda radial, z: np.hypot(radial, z) - 7),
        ("torus", lambda radial, z: np.hypot(radial - 10, z) - 3),
        ("cone", lambda radial, z: np.minimum(abs(radial - 5 * (1 - z / 12)), abs(z))),
    ],
)
def test_analytic_surfaces_are_exact(kind, miss):
    x, y, z = renderer.tessellate(solid(kind), tolerance=0.05).positions.T
    assert abs(miss(np.hypot(x, y), z)).max() < 1e-12


def test_faces_share_their_edges():
    edges = describe(renderer.load(occ.make_box(1, 2, 3)))["edges"]
    assert (edges["shared"], edges["open"]) == (12, 0)


def test_a_face_with_no_boundary_is_its_whole_surface():
    BRep_Builder().MakeFace(face := TopoDS_Face(), Geom_SphericalSurface(gp_Ax3(), 2.0), 1e-7)
    assert renderer.load(face).volume == pytest.approx(32 * math.pi / 3)


def test_a_face_that_fails_in_its_batch_costs_only_itself(monkeypatch):
    def refuse(records):
        raise GeometryError("it is odd")

    monkeypatch.setattr("renderer.formats.cad.nurbs._revolutions", refuse)
    with pytest.warns(RendererWarning, match="face 1 is left out: it is odd"):
        assert renderer.load(occ.make_cylinder(5, 1)).area == pytest.approx(2 * math.pi)


def test_the_shape_is_left_as_it_was(tmp_path):
    shape = occ.cut(occ.make_sphere(7), occ.make_box(5, 5, 20))
    before = occ.export(shape, tmp_path / "a.brep").read_bytes()
    renderer.load(shape)
    assert occ.export(shape, tmp_path / "b.brep").read_bytes() == before


def test_a_solid_that_is_inside_out_is_reoriented(draw):
    shape = solid("cone")
    assert renderer.load(shape.Reversed()).volume == pytest.approx(100 * np.pi)
    assert (draw(shape.Reversed()) == draw(shape)).all()


def test_a_face_with_its_loop_twice_has_it_once():
    faces = occ.list_subshapes(occ.make_cylinder(4, 3), "Face")
    face = max(faces, key=lambda face: parts.measures(face).area)
    (wire,) = occ.list_subshapes(face, "Wire")
    face.Free(True)
    BRep_Builder().Add(face, BRepBuilderAPI_Copy(wire).Shape())
    assert len(occ.list_subshapes(face, "Wire")) == 2
    assert renderer.load(face).area == pytest.approx(24 * np.pi)
