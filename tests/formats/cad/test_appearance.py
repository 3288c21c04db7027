"""Names, colours, visibility and units in IGES, BREP and XCAF documents."""

import math
from pathlib import Path

import numpy as np
import pytest
from OCP.gp import gp_Pnt, gp_Trsf
from OCP.Quantity import Quantity_ColorRGBA
from OCP.TCollection import TCollection_AsciiString, TCollection_ExtendedString
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import (
    XCAFDoc_ColorType,
    XCAFDoc_DocumentTool,
    XCAFDoc_VisMaterial,
    XCAFDoc_VisMaterialPBR,
)

import renderer
from renderer.formats import load
from renderer.viewer.inspection.parts import PartTree
from tests.formats.cad import occ
from tests.formats.cad.parts import shown

FAULTS = Path(__file__).parent / "faults"
SURFACE, CURVE = XCAFDoc_ColorType.XCAFDoc_ColorSurf, XCAFDoc_ColorType.XCAFDoc_ColorCurv


def make_document(shape=None, name="part"):
    """Return a document of one shape, and that shape's label."""
    shape = occ.make_box(1, 2, 3) if shape is None else shape
    document = occ.make_document(occ.Component(name, shape))
    return document, XCAFDoc_DocumentTool.ShapeTool_s(document.Main()).FindShape(shape)


def test_a_blanked_iges_entity_is_hidden():
    model = load(FAULTS / "blanked.igs")
    assert model.area == pytest.approx(100)
    assert [(part.hidden, part.model.area) for part in model.parts] == [(True, pytest.approx(100))]


def test_a_face_shows_although_its_surface_and_curves_are_blanked(tmp_path, read):
    lines = occ.export(occ.make_box(1, 2, 3), tmp_path / "box.igs").read_text().splitlines()
    parts = [k for k, x in enumerate(lines) if x[72] == "D" and x[66:68] == "01"]
    parts = [k for k in parts if int(lines[k][73:]) % 2 and int(lines[k][:8]) != 144]
    assert parts
    for k in parts:
        lines[k] = lines[k][:64] + "01" + lines[k][66:]
    assert read("\n".join(lines), "box.igs").volume == pytest.approx(6)


def test_an_iges_surface_needs_no_parameter_range():
    model = load(FAULTS / "no_parameter_range.igs")
    assert (model.area, model.warnings) == (pytest.approx(200), ())


def test_an_iges_curve_needs_no_parameter_range(read):
    lines = (FAULTS / "no_parameter_range.igs").read_text().splitlines()
    lines[5:7] = [line.replace("128", "126") for line in lines[5:7]]
    lines[9] = "126,1,1,0,0,1,0,0.0,0.0,1.0,1.0,1.0,1.0,".ljust(64) + lines[9][64:]
    lines[10] = "20.0,0.0,0.0,23.0,4.0,0.0;".ljust(64) + lines[10][64:]
    model = read("\n".join(lines), "curve.igs")
    assert (model.items[1].arc_length(), model.warnings) == (pytest.approx(5), ())


def test_named_iges_sheets_are_in_the_tree():
    model = load(FAULTS / "entity_names.igs")
    assert shown(model) == {"ROOF": {(1, 0.5, 0)}, "FLOOR": {(0, 0, 1)}}
    assert {"ROOF", "FLOOR", "3", "4"} <= {node.name for node in PartTree(model).nodes}
    assert [mask.tolist() for mask in model.shown(["ROOF"])] == [[False], [True]]


def test_named_iges_sheets_that_touch_are_sewn_and_can_be_hidden(read):
    text = (FAULTS / "entity_names.igs").read_text().replace("20.0,", "10.0,")
    model = read(text, "touching.igs")
    assert model.brep.face_shell.tolist() == [0, 0]
    assert [mask.tolist() for mask in model.shown(["ROOF"])] == [[False, True]]


def test_a_scaled_face_in_a_brep_file():
    model = load(FAULTS / "scaled_face.brep")
    assert model.area == pytest.approx(16 * math.pi)
    np.testing.assert_allclose(model.bounds, [(-2, -2, 0), (2, 2, 4)], atol=1e-9)


@pytest.mark.parametrize("factor", [3, 0.2, -2])
@pytest.mark.parametrize(
    "solid",
    [
        occ.make_cone(2, 1, 3),
        occ.make_torus(3, 1),
        occ.extrude(occ.make_face(occ.make_ellipse(2, 1)), 3),
        occ.revolve(occ.make_face(occ.make_polyline([(1, 0), (2, 0), (1, 2)], closed=True)), 200),
    ],
)
def test_faces_with_scaled_locations(solid, factor):
    (scaling := gp_Trsf()).SetScale(gp_Pnt(1, 2, 3), factor)
    faces = [
        face.Moved(TopLoc_Location(scaling), False) for face in occ.list_subshapes(solid, "Face")
    ]
    model, plain = renderer.load(occ.make_compound(*faces)), renderer.load(solid)
    assert model.area == pytest.approx(factor**2 * plain.area)
    assert model.volume == pytest.approx(abs(factor) ** 3 * plain.volume)


@pytest.mark.parametrize(("name", "kept"), [("6204", "6204"), ("SHELL", "SHELL"), ("SOLID", "")])
def test_only_generated_names_are_dropped(name, kept):
    assert list(shown(renderer.load(make_document(name=name)[0]))) == [kept]


@pytest.mark.parametrize(
    ("shape", "kind", "color"),
    [
        (None, SURFACE, (1, 0, 0, 0.25)),
        (None, CURVE, None),
        (occ.make_circle(1), CURVE, (1, 0, 0, 0.25)),
    ],
)
def test_alpha_is_kept_and_an_edge_colour_paints_no_face(shape, kind, color):
    document, label = make_document(shape)
    colors = XCAFDoc_DocumentTool.ColorTool_s(document.Main())
    colors.SetColor(label, Quantity_ColorRGBA(1, 0, 0, 0.25), kind)
    assert list(shown(renderer.load(document)).values()) == [{color}]


def test_a_visual_material_gives_its_colour():
    (document, label), material, pbr = (
        make_document(),
        XCAFDoc_VisMaterial(),
        XCAFDoc_VisMaterialPBR(),
    )
    pbr.BaseColor, pbr.IsDefined = Quantity_ColorRGBA(0, 1, 0, 0.5), True
    material.SetPbrMaterial(pbr)
    tool = XCAFDoc_DocumentTool.VisMaterialTool_s(document.Main())
    tool.SetShapeMaterial(label, tool.AddMaterial(material, TCollection_AsciiString("glass")))
    assert shown(renderer.load(document)) == {"part": {(0, 1, 0, 0.5)}}


@pytest.mark.parametrize("visible", [(False, True), (True, False), (False, False)])
def test_a_part_is_hidden_only_if_all_its_layers_are(visible):
    document, label = make_document()
    layers = XCAFDoc_DocumentTool.LayerTool_s(document.Main())
    for name, is_visible in zip("ab", visible, strict=True):
        layers.SetLayer(label, layer := layers.AddLayer(TCollection_ExtendedString(name)))
        layers.SetVisibility(layer, is_visible)
    assert [part.hidden for part in renderer.load(document).parts] == [not any(visible)]


@pytest.mark.parametrize(("metres", "scale"), [(1.0, 1000), (0.0254, 25.4), (0.001, 1)])
@pytest.mark.parametrize("is_solid", [True, False])
def test_a_document_is_converted_from_its_unit(metres, scale, is_solid):
    document, _ = make_document(None if is_solid else occ.make_face(occ.make_rectangle(1, 2)))
    XCAFDoc_DocumentTool.SetLengthUnit_s(document, metres)
    size = np.ptp(renderer.load(document).bounds, axis=0)
    np.testing.assert_allclose(size / scale, (1, 2, 3 * is_solid), atol=1e-9)
