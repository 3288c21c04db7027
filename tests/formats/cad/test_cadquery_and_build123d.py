"""Objects of CadQuery and build123d, taken as they are."""

import math

import build123d as bd
import cadquery as cq
import numpy as np
import pytest
from OCP.BRep import BRep_Builder
from OCP.BRepBuilderAPI import BRepBuilderAPI_MakeEdge, BRepBuilderAPI_MakeFace
from OCP.BRepPrimAPI import BRepPrimAPI_MakeBox
from OCP.Geom import Geom_OffsetSurface, Geom_Plane
from OCP.gp import gp_Ax2, gp_Ax3, gp_Hypr, gp_Parab
from OCP.TopoDS import TopoDS_Face

import renderer
from renderer.model.describe import describe
from renderer.model.instances import by_body
from renderer.support.errors import InputError, RendererWarning
from tests.formats.cad import parts
from tests.formats.cad.parts import assert_same, solid

pytestmark = [
    pytest.mark.extended,
    pytest.mark.filterwarnings("error::renderer.support.errors.RendererWarning"),
]
RED, GREEN, BLUE = (1, 0, 0), (0, 1, 0), (0, 0, 1)
W = cq.Workplane


def make_assembly():
    """A blue plate, and one red pin in three places, two of them in a rotated subassembly."""
    pin = W().cylinder(10, 2).val()
    pair = cq.Assembly(name="pair", loc=cq.Location((0, 8, 0), (0, 0, 1), 30))
    for name, x in (("left", -5), ("right", 5)):
        pair.add(pin, name=name, color=cq.Color(1, 0, 0), loc=cq.Location((x, 0, 6)))
    whole = cq.Assembly(name="rig").add(W().box(40, 30, 2), name="plate", color=cq.Color(0, 0, 1))
    whole.add(pin, name="single", color=cq.Color(1, 0, 0), loc=cq.Location((0, -9, 6)))
    return whole.add(pair)


def _builder():
    with bd.BuildPart() as part:
        bd.Box(1, 2, 3)
    return part


@pytest.mark.parametrize(
    "make",
    [
        lambda: W().box(1, 2, 3),
        lambda: W().box(1, 2, 3).val(),
        lambda: W().box(1, 2, 3).val().wrapped,
        lambda: W().box(1, 2, 3).faces(">Z").workplane(),
        lambda: cq.Assembly(W().box(1, 2, 3)),
        lambda: BRepPrimAPI_MakeBox(1.0, 2.0, 3.0),
        lambda: bd.Box(1, 2, 3),
        lambda: bd.Box(1, 2, 3).solids(),
        lambda: bd.Pos(5, 0, 0) * bd.Rot(10, 20, 30) * bd.Box(1, 2, 3),
        lambda: [W().box(1, 1, 3), bd.Pos(4, 0, 0) * bd.Box(1, 1, 3)],
        _builder,
    ],
)
def test_every_kind_of_object(make):
    model = renderer.load(make())
    assert (model.volume, model.unit) == (pytest.approx(6), "mm")


@pytest.mark.parametrize("make", [lambda: cq.Sketch().circle(2), lambda: bd.Circle(2)])
def test_a_sketch_is_a_sheet(make):
    model = renderer.load(make())
    assert (model.area, model.volume) == (pytest.approx(4 * math.pi), None)


@pytest.mark.parametrize("make", [W, cq.Assembly, bd.Compound, bd.BuildPart, gp_Ax2])
def test_an_object_without_geometry_is_refused(make):
    with pytest.raises(InputError, match="expected"):
        renderer.load(make())


@pytest.mark.parametrize(
    "edge",
    [
        lambda: cq.Edge.makeCircle(3, angle1=20, angle2=310),
        lambda: cq.Edge.makeEllipse(5, 2),
        lambda: cq.Edge.makeBezier([cq.Vector(k, k * k % 3, k % 2) for k in range(5)]),
        lambda: cq.Edge.makeSpline([cq.Vector(k, k * k % 3, 0) for k in range(6)]).trim(1.0, 5.0),
        lambda: cq.Edge(BRepBuilderAPI_MakeEdge(gp_Parab(gp_Ax2(), 2.0), -3.0, 1.0).Edge()),
        lambda: cq.Edge(BRepBuilderAPI_MakeEdge(gp_Hypr(gp_Ax2(), 2.0, 1.0), -1.0, 2.0).Edge()),
    ],
)
def test_free_curves(edge):
    (curve,) = renderer.load(edge := edge()).flat.items
    adaptor = edge._geomAdaptor()
    steps = np.linspace(adaptor.FirstParameter(), adaptor.LastParameter(), 2000)
    chords = np.diff([adaptor.Value(t).Coord() for t in steps], axis=0)
    assert curve.arc_length() == pytest.approx(np.linalg.norm(chords, axis=1).sum(), rel=1e-5)
    np.testing.assert_allclose(curve.bounds, parts.measures(edge.wrapped).bounds, atol=1e-5)


def test_an_assembly_keeps_instances_names_and_colours():
    model = renderer.load(make_assembly())
    assert_same(model, make_assembly().toCompound().wrapped)
    assert sorted(map(len, by_body(model.instances).values())) == [1, 3]
    assert parts.shown(model) == {"plate": {BLUE}, "single": {RED}, "left": {RED}, "right": {RED}}
    assert "rig/pair/left" in [each.address for each in model.instances]


def test_build123d_labels_colours_and_children():
    base, knob = bd.Box(4, 4, 1), bd.Pos(0, 0, 2) * bd.Sphere(1)
    base.label, base.color, knob.label, knob.color = "base", bd.Color(*RED), "knob", bd.Color(*BLUE)
    whole = bd.Compound(children=[base, knob], label="whole").locate(bd.Pos(10, 0, 0))
    model = renderer.load(whole)
    assert parts.shown(model) == {"base": {RED}, "knob": {BLUE}}
    np.testing.assert_allclose(model.bounds, [(8, -2, -0.5), (12, 2, 3)], atol=1e-6)


def test_the_colour_of_one_face():
    box = W().box(1, 2, 3).val()
    assembly = cq.Assembly(box, name="box", color=cq.Color(*RED))
    flat = renderer.load(assembly.addSubshape(box.faces(">Z"), color=cq.Color(*GREEN))).flat
    (top,) = (face for face, color in zip(flat.items, flat.colors, strict=True) if color == GREEN)
    assert top.bounds[0, 2] == pytest.approx(1.5) and flat.colors.count(RED) == 5


def test_solids_that_touch_stay_apart():
    model = renderer.load(W().pushPoints([(0, 0), (1, 0)]).box(1, 1, 1, combine=False))
    assert (describe(model)["solids"], model.volume) == (2, pytest.approx(2))


def test_an_offset_surface_is_approximated_with_a_warning():
    grid = [[cq.Vector(x, y, math.sin(x) * y / 9) for y in range(5)] for x in range(5)]
    offset = Geom_OffsetSurface(cq.Face.makeSplineApprox(grid)._geomAdaptor(), 0.3)
    face = BRepBuilderAPI_MakeFace(offset, 1e-7).Face()
    with pytest.warns(RendererWarning, match="offset surfaces .* approximately"):
        assert_same(renderer.load(face), face, tolerance=1e-3)


def test_one_bad_face_costs_only_itself():
    BRep_Builder().MakeFace(endless := TopoDS_Face(), Geom_Plane(gp_Ax3()), 1e-7)
    shape = cq.Compound.makeCompound([*W().box(1, 2, 3).faces().vals(), cq.Face(endless)])
    with pytest.warns(RendererWarning, match="face 7 of lid is left out"):
        assert renderer.load(cq.Assembly(shape, name="lid")).volume == pytest.approx(6)


def test_a_picture_in_one_line(draw):
    image = draw(cq.Assembly(cq.Shape.cast(solid("drilled")), color=cq.Color(*RED))).astype(int)
    assert (image[..., 0] > 2 * image[..., 2] + 20).mean() > 0.1


def test_alpha_is_kept():
    assembly = cq.Assembly(W().box(1, 1, 1), name="lid", color=cq.Color(1, 0, 0, 0.25))
    box = bd.Box(1, 1, 1)
    box.label, box.color = "lid", bd.Color(1, 0, 0, 0.25)
    for source in (assembly, box):
        assert parts.shown(renderer.load(source)) == {"lid": {(*RED, 0.25)}}


def test_a_face_of_an_assembly_keeps_its_name_and_layer():
    box = W().box(1, 1, 1)
    assembly = cq.Assembly(box, name="box")
    assembly.addSubshape(box.faces(">Z").val(), name="top", layer="machined")
    model = renderer.load(assembly)
    for label in ("top", "machined"):
        assert [mask.sum() for mask in model.shown([label])] == [5]
