"""STEP files of nothing but points, in the forms that exporters use."""

import pytest

import renderer
from renderer import Model, Part, Points
from renderer.formats import load
from tests.formats.step.handmade import Handmade, listed
from tests.formats.step.placed_points import list_points, list_positions

RED, GREEN, BLUE = (1, 0, 0), (0, 1, 0), (0, 0, 1)
TWO = [(1, 2, 3), (4, 5, 6)]


@pytest.fixture
def step():
    return Handmade()


def _write_items(step, form):
    """Return the representation items that hold the points `TWO` in one of STEP's forms."""
    points = [step.point(each) for each in TWO]
    vertices = [step.add(f"VERTEX_POINT('',{point})") for point in points]
    if form in ("GEOMETRIC_SET", "GEOMETRIC_CURVE_SET"):
        return [step.add(f"{form}('',{listed(points)})")]
    if form == "a set of vertices":
        return [step.add(f"GEOMETRIC_SET('',{listed(vertices)})")]
    if form == "a set for each":
        return [step.point_set(each) for each in TWO]
    if form == "VERTEX_SHELL":
        loops = [step.add(f"VERTEX_LOOP('',{vertex})") for vertex in vertices]
        shells = [step.add(f"VERTEX_SHELL('',{loop})") for loop in loops]
        return [step.add(f"SHELL_BASED_WIREFRAME_MODEL('',{listed(shells)})")]
    if form.startswith("TESSELLATED"):
        table = step.add("COORDINATES_LIST('',3,((1.,2.,3.),(9.,9.,9.),(4.,5.,6.)))")
        if form == "TESSELLATED_POINT_SET":
            return [step.add(f"{form}('',{table},(1,3))")]
        return [step.add(f"{form}('',{table},$,{number})") for number in (1, 3)]
    return points if form == "CARTESIAN_POINT" else vertices


FORMS = [
    "GEOMETRIC_SET",
    "GEOMETRIC_CURVE_SET",
    "a set of vertices",
    "a set for each",
    "VERTEX_SHELL",
    "TESSELLATED_POINT_SET",
    "TESSELLATED_VERTEX",
    "CARTESIAN_POINT",
    "VERTEX_POINT",
]


@pytest.mark.parametrize("form", FORMS)
def test_points_are_read_in_the_unit_of_their_representation(step, read, form):
    centimetres = step.context(step.converted_unit(10, step.millimetre))
    step.product("probe", *_write_items(step, form), context=centimetres)
    model = read(str(step))
    assert (list_positions(model), model.warnings) == ([(10, 20, 30), (40, 50, 60)], ())
    (instance,) = model.instances
    assert (instance.address, len(instance.body.items)) == ("probe", 1)


@pytest.mark.parametrize("form", FORMS)
def test_points_beside_a_solid_change_nothing_in_its_tree(step, read, form):
    rig = step.product("rig")
    step.place(rig, step.product("pin", step.cube(name="shank"), *_write_items(step, form)))
    step.place(rig, step.product("datums", *_write_items(step, form)))
    model = read(str(step))
    (instance,) = model.instances
    assert (instance.address, len(instance.body.items), model.tree_size) == ("rig/pin", 6, 2)
    assert model.bounds.tolist() == [[0, 0, 0], [1, 1, 1]]
    assert model.warnings == ("points are left out",)


def test_points_are_placed_by_assemblies_and_by_mapped_items(step, read):
    turned = step.placement((10, 0, 0), z=(0, 0, 1), x=(0, 1, 0))
    loose = step.mapped(step.representation(step.point_set((1, 0, 0))), step.placement((0, 0, 7)))
    rig, probe = step.product("rig", turned, loose), step.product("probe", step.point_set(*TWO))
    step.place(rig, probe, name="first")
    step.place(rig, probe, turned, name="second")
    model = read(str(step))
    assert list_positions(model) == [(1, 0, 7), *TWO, (5, 4, 6), (8, 1, 3)]
    assert {"rig/first", "rig/second"} < {each.address for each in model.instances}


def test_points_without_a_product_and_points_in_another_file(step, read, file):
    step.representation(step.point_set(*TWO))
    assert list_positions(read(str(step), "probe.step")) == TWO
    main = Handmade()
    document = main.add("DOCUMENT_FILE('probe.step','',$,$,'',$)")
    main.add(f"APPLIED_DOCUMENT_REFERENCE({document},'',({main.product('probe')}))")
    assert list_positions(load(file(str(main), "main.step"))) == TWO


def test_points_keep_their_names_colours_and_visibility(step, read):
    points = [step.add(f"CARTESIAN_POINT('P{k}',({k}.,0.,0.))") for k in range(5)]
    step.product("probe", whole := step.add(f"GEOMETRIC_SET('targets',{listed(points)})"))
    step.paint_line(whole, RED)
    step.paint_line(points[1], GREEN, "CURVE_STYLE")
    step.paint(points[2], BLUE)
    step.add(f"PRESENTATION_LAYER_ASSIGNMENT('spare','',({points[3]}))")
    step.add(f"INVISIBILITY(({points[4]}))")
    model = read(str(step))
    assert [color for _, color in list_points(model)] == [RED, GREEN, BLUE, RED]
    labels = [(item.name, item.group) for item in model.instances[0].body.items]
    assert labels == [("P0", ""), ("P1", ""), ("P2", ""), ("P3", "spare")]


def test_a_bad_point_costs_only_itself(step, read):
    bad = ["CARTESIAN_POINT('',(1.E300,0.,0.))", "CARTESIAN_POINT('',())", "POINT_REPLICA('',$,$)"]
    elements = [step.point(TWO[0]), *map(step.add, bad)]
    step.product("probe", step.add(f"GEOMETRIC_SET('',{listed(elements)})"))
    model = read(str(step))
    assert list_positions(model) == TWO[:1]
    assert model.warnings == (
        f"point {elements[2]} of probe is left out: its geometry is not valid",
        f"point {elements[3]} of probe is left out: POINT_REPLICA is not supported",
        "a point of probe is left out: its coordinates are too large or not finite",
    )


def test_saved_points_keep_their_places_names_colours_and_layers(tmp_path):
    items = [Points(TWO, name="data", group="scan"), Points([(0.1, 0, 0)], name="origin")]
    probe = Model(items, colors=[RED, None])
    mirror = [[-1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 10]]
    model = Model([Part(probe, name="a"), Part(probe, name="b", color=BLUE, transform=mirror)])
    renderer.save(model, path := tmp_path / "points.step")
    loaded = load(path)
    assert list_points(loaded) == [
        ((-4, 5, 16), RED),
        ((-1, 2, 13), RED),
        ((-0.1, 0, 10), BLUE),
        ((0.1, 0, 0), None),
        ((1, 2, 3), RED),
        ((4, 5, 6), RED),
    ]
    assert {"a", "b", "data", "origin", "scan"} <= set(loaded.groups)
