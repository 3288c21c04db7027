"""Files of nothing but points, as OpenCascade and rhino3dm write and read them."""

import math

import numpy as np
import pytest
import rhino3dm as rh
from OCP.BRep import BRep_Tool
from OCP.IGESControl import IGESControl_Writer
from OCP.TopLoc import TopLoc_Location

import renderer
from renderer import Model, Part, Points
from renderer.formats import as_model, load
from tests.formats.cad import occ
from tests.formats.step.placed_points import list_points, list_positions

RED, BLUE = (1, 0, 0), (0, 0, 1)
THREE = [(1, 2, 3), (4, 5, 6), (7, 8, 10)]
SUFFIXES = [".step", ".igs", ".brep"]


def _make_vertices(points=THREE):
    return occ.make_compound(*map(occ.make_vertex, points))


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("unit", ["MM", "M"])
def test_a_compound_of_vertices_is_one_item(tmp_path, suffix, unit):
    model = load(occ.export(_make_vertices(), tmp_path / f"points{suffix}", unit=unit))
    assert (list_positions(model), model.warnings) == (THREE, ())
    assert [len(each.body.items) for each in model.instances] == [1]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_single_vertex_and_a_placed_compound(tmp_path, suffix):
    path = tmp_path / f"points{suffix}"
    assert list_positions(load(occ.export(occ.make_vertex(THREE[0]), path))) == THREE[:1]
    pair = _make_vertices(THREE[:2])
    moved = pair.Moved(TopLoc_Location(occ.make_placement((20, 0, 0), 90)))
    model = load(occ.export(occ.make_compound(pair, moved), path))
    assert list_positions(model) == [*THREE[:2], (15, 4, 6), (18, 1, 3)]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_points_beside_a_solid_are_left_out(tmp_path, suffix):
    shape = occ.make_compound(occ.make_box(2, 2, 2), *map(occ.make_vertex, THREE))
    model = load(occ.export(shape, tmp_path / f"mixed{suffix}"))
    assert (model.volume, model.bounds.max()) == pytest.approx((8, 1))
    assert model.warnings == ("points are left out",)


def test_a_stray_point_adds_no_level_to_the_tree(tmp_path):
    box, writer = occ.make_box(1, 1, 1), IGESControl_Writer("MM", 1)
    writer.AddShape(occ.make_compound(box, occ.move(box, (3, 0, 0))))
    writer.AddShape(occ.make_vertex(THREE[0]))
    path = tmp_path / "mixed.igs"
    assert writer.Write(str(path))
    assert [each.address for each in load(path).instances] == ["part", "part (2)"]


def test_a_step_assembly_of_points_keeps_its_names(tmp_path):
    probe = _make_vertices(THREE[:1])
    parts = [
        occ.Component("near", probe),
        occ.Component("far", probe, placement=occ.make_placement((10, 0, 0))),
    ]
    model = load(occ.export(occ.Component("rig", parts), tmp_path / "rig.step"))
    assert [each.address for each in model.instances] == ["rig/near", "rig/far"]
    assert list_positions(model) == [(1, 2, 3), (11, 2, 3)]


def test_an_iges_point_keeps_its_name_and_colour(tmp_path):
    path = occ.export(occ.make_vertex(THREE[0]), tmp_path / "point.igs")
    # OpenCascade writes neither for a point. They are fields of its directory entry's second line.
    lines = path.read_text().splitlines()
    row = next(k for k, line in enumerate(lines) if line.startswith("     116")) + 1
    lines[row] = f"{lines[row][:16]}{2:8}{lines[row][24:56]}{'P1':>8}{lines[row][64:]}"
    path.write_text("\n".join(lines))
    model = load(path)
    assert (list_points(model), model.groups) == ([(THREE[0], RED)], ("P1",))


def _make_attributes(name, color):
    attributes = rh.ObjectAttributes()
    attributes.Name, attributes.ObjectColor = name, color
    attributes.ColorSource = rh.ObjectColorSource.ColorFromObject
    return attributes


def _load_rhino(file, tmp_path):
    path = tmp_path / "points.3dm"
    assert file.Write(str(path), 8)
    return load(path)


def test_rhinos_points_with_their_unit_names_colours_and_blocks(tmp_path):
    file = rh.File3dm()
    file.Settings.ModelUnitSystem = rh.UnitSystem.Centimeters
    for x in (1, 2):
        file.Objects.AddPoint(rh.Point3d(x, 0, 0), _make_attributes("pair", (255, 0, 0, 255)))
    (hidden := rh.ObjectAttributes()).Visible = False
    file.Objects.AddPoint(rh.Point3d(9, 9, 9), hidden)
    contents = (rh.Point(rh.Point3d(3, 0, 0)),), (_make_attributes("", (0, 0, 255, 255)),)
    block = file.InstanceDefinitions.Add("mark", "", "", "", rh.Point3d(0, 0, 0), *contents)
    move = rh.Transform.Translation(0, 5, 0)
    file.Objects.AddInstanceObject(rh.InstanceReference(file.InstanceDefinitions[block].Id, move))
    model = _load_rhino(file, tmp_path)
    assert list_points(model) == [((10, 0, 0), RED), ((20, 0, 0), RED), ((30, 50, 0), BLUE)]
    assert [(item.name, len(item)) for item in model.point_sets] == [("pair", 2)]
    assert model.warnings == ()


def test_a_point_cloud_keeps_the_colours_of_its_valid_points(tmp_path):
    file, cloud = rh.File3dm(), rh.PointCloud()
    cloud.Add(rh.Point3d(*THREE[0]), (255, 0, 0, 255))
    cloud.Add(rh.Point3d(math.inf, 0, 0), (0, 255, 0, 255))
    cloud.Add(rh.Point3d(*THREE[1]), (0, 0, 255, 255))
    file.Objects.AddPointCloud(cloud, _make_attributes("scan", (0, 0, 0, 255)))
    model = _load_rhino(file, tmp_path)
    assert list_positions(model) == THREE[:2]
    np.testing.assert_array_equal(model.instances[0].body.items[0]._colors, [RED, BLUE])
    assert model.warnings == (
        "a point of scan is left out: its coordinates are too large or not finite",
    )


def _list_vertices(shape):
    return sorted(BRep_Tool.Pnt_s(each).Coord() for each in occ.list_subshapes(shape, "Vertex"))


def test_opencascade_reads_the_points_that_we_save_with_their_colour(tmp_path):
    probe = Model([Points(THREE, name="data")], colors=[RED])
    move = [[1, 0, 0, 10], [0, 1, 0, 0], [0, 0, 1, 0]]
    renderer.save(Model([Part(probe), Part(probe, transform=move)]), path := tmp_path / "out.step")
    expected = [*THREE, *((x + 10, y, z) for x, y, z in THREE)]
    assert _list_vertices(occ.read_step(path)) == expected
    assert list_points(as_model(occ.read_step_document(path))) == [(x, RED) for x in expected]


def test_points_are_saved_beside_a_solid_and_a_curve(tmp_path):
    line = renderer.Curve.bezier([(0, 0, 20), (0, 0, 30)])
    renderer.save([renderer.load("sphere"), line, Points(THREE)], path := tmp_path / "out.step")
    shape = occ.read_step(path)
    assert {*THREE, (0, 0, 20), (0, 0, 30)} < set(_list_vertices(shape))
    assert len(occ.list_subshapes(shape, "Solid")) == 1
    model = load(path)
    assert [tuple(x) for x in model.flat.point_sets[0].positions] == list(THREE)
    assert model.volume == pytest.approx(4 / 3 * np.pi) and not model.warnings
