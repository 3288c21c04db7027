"""Assemblies, units, bodies, names and styles of STEP files. None of this needs OpenCascade."""

from pathlib import Path

import numpy as np
import pytest

from renderer.formats import load
from renderer.formats.cad import process
from renderer.model.describe import describe
from renderer.model.instances import by_body
from tests.formats.step.handmade import Handmade, listed

FILES = Path(__file__).with_name("files")
RED, GREEN, BLUE = (1, 0, 0), (0, 1, 0), (0, 0, 1)


@pytest.fixture(autouse=True)
def no_child_process(monkeypatch):
    monkeypatch.setattr(process, "call", None)


@pytest.fixture
def step():
    return Handmade()


def face_colors(model):
    """Return the colours in which the faces of each instance are drawn."""
    return [[own or each.color for own in each.body.colors] for each in model.instances]


def assert_bounds(model, low, high):
    np.testing.assert_allclose(model.bounds, [low, high], atol=1e-9)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_part_is_placed_whichever_way_the_relationship_is_written(step, read, reverse):
    target = step.placement((10, 0, 0), z=(0, 0, 1), x=(0, 1, 0))
    step.place(
        step.product("rig", target), step.product("pin", step.cube()), target, reverse=reverse
    )
    assert_bounds(read(str(step)), (9, 0, 0), (10, 1, 1))


def test_each_representation_has_its_own_unit(step, read):
    inch = step.converted_unit(25.4, step.millimetre)
    target = step.placement((1, 0, 0))
    rig = step.product("rig", target, context=step.context(step.converted_unit(12, inch)))
    step.place(rig, step.product("inch", step.cube(), context=step.context(inch)), target)
    step.place(rig, step.product("millimetre", step.cube()))
    model = read(str(step))
    assert_bounds(model, (0, 0, 0), (13 * 25.4, 25.4, 25.4))
    assert model.volume == pytest.approx(25.4**3 + 1)


def test_mapped_items_are_instances_that_may_be_mirrored_and_scaled(step, read):
    shape = step.representation(step.cube(corner=(1, 0, 0)))
    axes = f"{step.direction((-1, 0, 0))},{step.direction((0, 1, 0))}"
    origin = step.point((0, 0, 0))
    mirror = step.add(f"CARTESIAN_TRANSFORMATION_OPERATOR_3D('','','',{axes},{origin},2.,$)")
    moved = step.mapped(shape, step.placement((0, 0, 5)), origin=step.placement((1, 0, 0)))
    step.paint(moved, RED)
    step.product("pair", moved, step.mapped(shape, mirror))
    model = read(str(step))
    assert_bounds(model, (-4, 0, 0), (1, 2, 6))
    assert (model.volume, len(by_body(model.instances))) == (pytest.approx(9), 1)
    assert face_colors(model) == [[RED] * 6, [None] * 6]


def test_a_product_that_a_mapped_item_places_appears_once(step, read):
    pin = step.product("pin", step.cube())
    rig = step.product("rig", step.mapped(step.shapes[pin], step.placement((5, 0, 0))))
    step.occurrence(rig, pin)
    model = read(str(step))
    assert [each.address for each in model.instances] == ["rig/pin"]
    assert_bounds(model, (5, 0, 0), (6, 1, 1))


def test_a_void_is_subtracted(step, read):
    void = step.add(f"ORIENTED_CLOSED_SHELL('',*,{step.shell(1, (1, 1, 1))},.F.)")
    step.product("hollow", step.add(f"BREP_WITH_VOIDS('',{step.shell(3)},({void}))"))
    assert read(str(step)).volume == pytest.approx(26)


def test_a_faceted_solid(step, read):
    points = [step.point(each) for each in [(0, 0, 0), (6, 0, 0), (0, 1, 0), (0, 0, 1)]]
    faces = []
    for corners in [(0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)]:
        loop = step.add(f"POLY_LOOP('',{listed(points[k] for k in corners)})")
        bound = step.add(f"FACE_OUTER_BOUND('',{loop},.T.)")
        faces.append(step.add(f"FACE('',({bound}))"))
    shell = step.add(f"CLOSED_SHELL('',{listed(faces)})")
    step.product("wedge", step.add(f"FACETED_BREP('',{shell})"))
    assert read(str(step)).volume == pytest.approx(1)


def test_sheets_wireframes_points_and_construction_geometry(step, read):
    sheet = step.add(f"SHELL_BASED_SURFACE_MODEL('',({step.shell(sides=3)}))")
    step.shell(corner=(5, 0, 0))
    edges = step.add(f"CONNECTED_EDGE_SET('',{listed(step.edges.values())})")
    wireframe = step.add(f"EDGE_BASED_WIREFRAME_MODEL('',({edges}))")
    circle = step.add(f"CIRCLE('',{step.origin},1.)")
    curves = step.add(f"GEOMETRIC_CURVE_SET('',({circle},{step.point((9, 9, 9))}))")
    part = step.product("mixed", sheet, wireframe, curves)
    datum = step.add(f"CIRCLE('',{step.origin},99.)")
    helpers = step.add(f"CONSTRUCTIVE_GEOMETRY_REPRESENTATION('',({datum}),{step.millimetres})")
    ends = f"{step.shapes[part]},{helpers}"
    step.add(f"CONSTRUCTIVE_GEOMETRY_REPRESENTATION_RELATIONSHIP('','',{ends})")
    model = read(str(step))
    assert (model.area, describe(model)["curves"]) == (pytest.approx(3), 13)
    assert_bounds(model, (-1, -1, 0), (6, 1, 1))
    assert model.warnings == ("points are left out", "construction geometry is not shown")


def test_a_shape_without_a_product_is_shown_and_a_stray_body_is_reported(step, read):
    step.representation(step.cube(2))
    assert read(str(step)).volume == pytest.approx(8)
    step.product("pin", step.cube())
    model = read(str(step))
    assert model.volume == pytest.approx(1)
    assert model.warnings[0].endswith("is left out: it belongs to no product")


def test_a_tessellated_solid_of_strips_and_fans(read):
    text = (FILES / "exact_and_mesh.step").read_text().replace("(#144),#6", "(),#6")
    model = read(text)
    assert (model.volume, model.area) == pytest.approx((1000, 600))
    assert "stored meshes have no exact form, and are shown approximately" in model.warnings
    model = read(text.replace("(1,3,4,2)", "(1,3,4,0)"))
    assert model.area == pytest.approx(500)
    assert "mesh #154 of cube is left out: it refers to a point" in " ".join(model.warnings)


@pytest.mark.parametrize("name", ["exact_and_mesh", "exact_and_mesh_linked", "stray_first_letter"])
def test_one_exact_cube(name):
    model = load(FILES / f"{name}.step")
    assert (model.volume, model.warnings) == (pytest.approx(1000), ())


def test_numbers_and_the_names_of_shapes_are_names(step, read):
    rig = step.product("rig")
    for name in ("91251", "6204", "SHELL"):
        step.place(rig, step.product(name, step.cube()))
    assert [each.name for each in read(str(step)).instances] == ["91251", "6204", "SHELL"]


def test_bodies_keep_their_names(step, read):
    model = load(FILES / "body_names.step")
    assert [each.address for each in model.instances] == ["box/lid", "box/tray"]
    step.product("peg", step.cube(name="shank"))
    assert {"peg", "shank"} <= set(read(str(step)).groups)


@pytest.mark.parametrize(
    ("name", "colors"),
    [
        ("representation_colour", [{RED}]),
        ("instance_colour", [{RED}, {GREEN}]),
        ("edge_colour_only", [{None}]),
        ("face_boundary_colour", [{RED}]),
        ("two_layers", [{RED}]),
        ("transparent", [{(0.6, 0.8, 1.0, 0.2)}, {RED}]),
    ],
)
def test_colours(name, colors):
    assert list(map(set, face_colors(load(FILES / f"{name}.step")))) == colors


def test_instances_of_different_colours_share_their_geometry():
    assert len(by_body(load(FILES / "instance_colour.step").instances)) == 1


def test_a_face_is_coloured_in_one_nested_occurrence_only(step, read):
    pin = step.product("pin", cube := step.cube())
    step.paint(cube, RED)
    step.paint(step.faces[1], BLUE)
    pair, rig = step.product("pair"), step.product("rig")
    pins = [step.place(pair, pin, step.placement((2 * k, 0, 0))) for k in range(2)]
    pairs = [step.place(rig, pair, step.placement((0, 2 * k, 0))) for k in range(2)]
    step.paint(step.faces[0], GREEN, contexts=[pairs[1], pins[0]])
    model = read(str(step))
    usual = [RED, BLUE, *[RED] * 4]
    assert face_colors(model) == [usual, usual, [GREEN, *usual[1:]], usual]
    assert model.volume == pytest.approx(4)


def test_an_invalid_unit_or_body_is_a_warning(step, read):
    unit = step.converted_unit(0, step.millimetre)
    nothing = step.add("MANIFOLD_SOLID_BREP('',$)")
    step.product("pin", step.cube(), nothing, context=step.context(unit))
    model = read(str(step))
    assert model.volume == pytest.approx(1)
    assert [warning.partition(": line ")[0] for warning in model.warnings] == [
        "millimetres are assumed",
        "a body is left out",
    ]


def test_a_damaged_style_costs_only_the_colour(step, read):
    step.product("pin", cube := step.cube())
    step.add(f"STYLED_ITEM('',(#9999),{cube})")
    model = read(str(step))
    assert model.volume == pytest.approx(1)
    assert model.warnings[0].endswith("=STYLED_ITEM: damaged styles are ignored")
