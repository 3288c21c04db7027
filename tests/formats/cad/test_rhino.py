"""Rhino's files and geometry, made with rhino3dm."""

import math
import re
import struct
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import rhino3dm as rh

import renderer
from renderer.formats import as_model, load
from renderer.model.describe import describe
from renderer.model.instances import by_body
from renderer.support.errors import InputError
from tests.formats.cad.parts import assert_watertight, shown

P = rh.Point3d
FAULTS = Path(__file__).parent / "faults"


def _box(size=1):
    return rh.Brep.CreateFromBoundingBox(rh.BoundingBox(0, 0, 0, size, size, size))


def _tube():
    tube = rh.Extrusion.Create(rh.Circle(3).ToNurbsCurve(), 5, True)
    # The profile's origin is the start of the outer circle, so its centre is at (0, 3).
    assert tube.AddInnerProfile(rh.Circle(rh.Point3d(0, 3, 0), 1).ToNurbsCurve())
    return tube


def _attributes(**values):
    attributes = rh.ObjectAttributes()
    for name, value in values.items():
        setattr(attributes, name, value)
    return attributes


def _layer(file, **values):
    layer = rh.Layer()
    for name, value in values.items():
        setattr(layer, name, value)
    return file.Layers.Add(layer)


@pytest.fixture
def saved(tmp_path):
    def write(file, version=8):
        path = tmp_path / "model.3dm"
        assert file.Write(str(path), version)
        return path

    return write


@pytest.fixture
def model():
    file = rh.File3dm()
    file.Settings.ModelUnitSystem = rh.UnitSystem.Millimeters
    _layer(file, Name="Default")
    return file


@pytest.mark.parametrize(
    ("make", "area", "volume"),
    [
        (lambda: _box(2), 24, 8),
        (lambda: rh.Sphere(P(1, 2, 3), 3), 36 * math.pi, 36 * math.pi),
        (lambda: rh.Sphere(P(1, 2, 3), 3).ToNurbsSurface(), 36 * math.pi, 36 * math.pi),
        (lambda: rh.Cylinder(rh.Circle(2), 5), 28 * math.pi, 20 * math.pi),
        (_tube, 56 * math.pi, 40 * math.pi),
    ],
)
def test_solids_in_memory(make, area, volume):
    solid = renderer.load(make())
    assert (solid.area, solid.volume) == pytest.approx((area, volume), rel=1e-6)
    assert_watertight(solid)


@pytest.mark.parametrize(
    ("make", "length"),
    [
        (lambda: rh.Circle(2), 4 * math.pi),
        (lambda: rh.Line(P(0, 0, 0), P(3, 4, 0)), 5),
        (lambda: rh.PolylineCurve([P(0, 0, 0), P(3, 4, 0), P(3, 4, 2)]), 7),
        (lambda: rh.Arc(P(0, 0, 0), 2, 1.5), 3),
    ],
)
def test_curves_in_memory(make, length):
    assert renderer.load(make()).items[0].arc_length() == pytest.approx(length)


@pytest.mark.parametrize("version", [4, 5, 6, 7, 8])
def test_every_version(model, saved, version):
    model.Objects.AddBrep(_tube().ToBrep(True))
    assert load(saved(model, version)).volume == pytest.approx(40 * math.pi)


@pytest.mark.parametrize(("unit", "scale"), [("Inches", 25.4), ("Meters", 1000), ("None", 1)])
def test_blocks_are_instances_in_millimetres(model, saved, unit, scale):
    model.Settings.ModelUnitSystem = getattr(rh.UnitSystem, unit)
    block = model.InstanceDefinitions.Add(
        "cube", "", "", "", P(0, 0, 0), (_box(),), (_attributes(),)
    )
    mirror = rh.Transform.Mirror(P(-1, 0, 0), rh.Vector3d(1, 0, 0))
    for move in (rh.Transform.Translation(4, 0, 0), mirror):
        model.Objects.AddInstanceObject(
            rh.InstanceReference(model.InstanceDefinitions[block].Id, move)
        )
    loaded = load(saved(model))
    assert list(map(len, by_body(loaded.instances).values())) == [2]
    assert loaded.volume == pytest.approx(2 * scale**3)
    np.testing.assert_allclose(loaded.bounds / scale, [(-3, 0, 0), (5, 1, 1)], atol=1e-9)


def test_names_colours_layers_and_hidden_objects(model, saved):
    steel = _layer(model, Name="Stähl", Color=(0, 0, 255, 255))
    off = _layer(model, Name="Off", Visible=False)
    inside = _layer(model, Name="Inside", ParentLayerId=model.Layers[off].Id)
    red = {"ColorSource": rh.ObjectColorSource.ColorFromObject, "ObjectColor": (255, 0, 0, 255)}
    model.Objects.AddBrep(_box(), _attributes(Name="支架", LayerIndex=steel))
    model.Objects.AddBrep(_box(), _attributes(Name="own", LayerIndex=steel, **red))
    model.Objects.AddBrep(_box(5), _attributes(Name="hidden", Mode=rh.ObjectMode.Hidden))
    model.Objects.AddBrep(_box(5), _attributes(Name="under", LayerIndex=inside))
    for loaded in (load(saved(model)), as_model(model)):
        assert shown(loaded) == {"支架": {(0, 0, 1)}, "own": {(1, 0, 0)}}
        assert [part.name for part in loaded.parts if part.hidden] == ["hidden", "under"]
        assert loaded.volume == pytest.approx(2)
        assert not any(mask.any() for mask in loaded.shown(["Stähl"]))


def test_meshes_points_and_annotations_are_warned_of(model, saved):
    mesh = rh.Mesh()
    for corner in [(0, 0, 0), (2, 0, 0), (2, 1, 0), (0, 1, 0), (1, 2, 0)]:
        mesh.Vertices.Add(*corner)
    mesh.Faces.AddFace(0, 1, 2, 3)
    mesh.Faces.AddFace(3, 2, 4)
    model.Objects.AddMesh(mesh)
    model.Objects.AddTextDot("note", P(9, 9, 9))
    model.Objects.AddPoint(9, 9, 9)
    facts = describe(load(saved(model)))
    assert (facts["area"], facts["faces"]) == (pytest.approx(3), 0)
    assert facts["warnings"] == [
        "stored meshes have no exact form, and are shown approximately",
        "annotations are left out",
        "points are left out",
    ]


@pytest.mark.parametrize("fraction", [0.05, 0.5, 0.99])
def test_a_file_that_is_cut_short_is_an_error(model, saved, refusal, fraction):
    model.Objects.AddBrep(_box())
    data = saved(model).read_bytes()
    assert "cut short" in refusal(data[: int(fraction * len(data))])


@pytest.mark.parametrize("index", [0, 4, 7])
def test_a_corrupt_file_is_an_error(model, saved, refusal, index):
    for size in range(1, 9):
        model.Objects.AddBrep(_box(size))
    data = bytearray(saved(model).read_bytes())
    # Damage one box's geometry, which follows the identifier of openNURBS's class for B-reps.
    brep_class = uuid.UUID("60b5dbc5-e660-11d3-bfe4-0010830122f0").bytes_le
    start = list(re.finditer(re.escape(brep_class), bytes(data)))[index].end()
    # rhino3dm may take these bytes for a count and loop that often, so larger ones are slow.
    data[start : start + 200] = b"\x01" * 200
    assert "damaged" in refusal(bytes(data))


@pytest.mark.parametrize(
    ("name", "color"),
    [
        ("material_colour", (1, 0, 0)),
        ("material_by_parent", (0, 1, 0)),
        ("colour_by_parent", (1, 0, 0)),
        ("black_layer_in_block", None),
    ],
)
def test_where_an_object_gets_its_colour(name, color):
    assert list(shown(load(FAULTS / f"{name}.3dm")).values()) == [{color}]


def test_instances_colour_only_the_objects_that_ask_for_it(model, saved):
    by_parent = _attributes(Name="follows", ColorSource=rh.ObjectColorSource.ColorFromParent)
    members = (_box(), _box(2)), (by_parent, _attributes(Name="plain"))
    block = model.InstanceDefinitions[
        model.InstanceDefinitions.Add("b", "", "", "", P(0, 0, 0), *members)
    ]
    for color in [(255, 0, 0, 255), (0, 0, 255, 255)]:
        own = _attributes(ColorSource=rh.ObjectColorSource.ColorFromObject, ObjectColor=color)
        model.Objects.AddInstanceObject(rh.InstanceReference(block.Id, rh.Transform(1)), own)
    instances = load(saved(model)).instances
    assert [each.color for each in instances] == [(1, 0, 0), None, (0, 0, 1), None]
    assert list(map(len, by_body(instances).values())) == [2, 2]


@pytest.mark.parametrize(
    ("display", "diffuse", "transparency", "color"),
    [
        ((0, 0, 0, 255), (255, 255, 255), 0, None),
        ((0, 0, 0, 255), (255, 255, 255), 0.75, (1, 1, 1, 0.25)),
        ((255, 0, 0, 255), (0, 255, 0), 0.75, (1, 0, 0, 0.25)),
        ((255, 0, 0, 51), (0, 255, 0), 0, (1, 0, 0, 0.2)),
    ],
)
def test_transparency(model, saved, display, diffuse, transparency, color):
    material = rh.Material()
    material.DiffuseColor, material.Transparency = (*diffuse, 255), transparency
    model.Materials.Add(material)
    own = _attributes(ColorSource=rh.ObjectColorSource.ColorFromObject, ObjectColor=display)
    own.MaterialSource, own.MaterialIndex = rh.ObjectMaterialSource.MaterialFromObject, 0
    model.Objects.AddBrep(_box(), own)
    assert shown(load(saved(model))) == {"": {color}}


def test_faces_have_their_own_colours(model, saved, read):
    """rhino3dm cannot set these, so they are spliced into the file.

    It does keep them, so the copy that it writes shows that openNURBS reads the splice as we do.
    """
    own = _attributes(
        ColorSource=rh.ObjectColorSource.ColorFromObject, ObjectColor=(0, 0, 255, 255)
    )
    model.Objects.AddBrep(_box(), own)
    data = bytearray(saved(model).read_bytes())
    table = data.index(b"\x12\x06\0\0\0\0\0\0\0\x01\0\0\0")  # its version, 6 faces, and the first
    end = table + struct.unpack_from("<q", data, table - 8)[0] - 4
    colors = bytes([255, 0, 0, 0, 255, 255, 255, 255, 0, 255, 0, 0]) + b"\xff" * 12
    data[end - 1 : end] = b"\x01" + colors
    struct.pack_into("<I", data, end + len(colors), zlib.crc32(data[table : end + len(colors)]))
    for kind in (0x10000013, 0x20008070, 0x00027FFA, 0x0002FFFC, 0x40008000):  # what holds it
        starts = [x.end() for x in re.finditer(re.escape(struct.pack("<I", kind)), data[:table])]
        at = max(
            k for k in starts if end < k + 8 + struct.unpack_from("<q", data, k)[0] < len(data)
        )
        struct.pack_into("<q", data, at, struct.unpack_from("<q", data, at)[0] + len(colors))
    file = rh.File3dm.FromByteArray(bytes(data))
    for loaded in (read(bytes(data), "faces.3dm"), as_model(file), as_model(file.Objects[0])):
        (instance,) = loaded.instances
        assert instance.body.colors == ((1, 0, 0), None, (0, 1, 0), None, None, None)
        assert instance.color == (0, 0, 1)


def test_a_custom_unit_has_the_size_that_the_file_gives(read):
    """The file holds a sphere of radius 1, and its unit is a metre until it is changed here."""
    data = (FAULTS / "custom_units.3dm").read_bytes()
    at = data.rindex(struct.pack("<d", 1), 0, data.index("custom units".encode("utf-16-le")))
    start = at - 40
    end = start + struct.unpack_from("<q", data, start - 8)[0] - 4
    for metres, radius in [(1, 1000), (0.5, 500), (0, 1)]:
        chunk = data[start:at] + struct.pack("<d", metres) + data[at + 8 : end]
        loaded = read(data[:start] + chunk + struct.pack("<I", zlib.crc32(chunk)) + data[end + 4 :])
        assert (loaded.bounds.max(), bool(loaded.warnings)) == (pytest.approx(radius), not metres)


def test_a_mesh_with_a_wrong_index_is_left_out():
    loaded = load(FAULTS / "mesh_bad_index.3dm")
    assert loaded.volume == pytest.approx(1000)
    assert "it uses vertex 3, but has only 3" in loaded.warnings[-1]


def test_overwritten_bytes_never_change_the_shape_silently(model, saved, read):
    for size in range(1, 4):
        model.Objects.AddBrep(_box(size))
    data, warned = saved(model).read_bytes(), set()
    intact = read(data, "intact.3dm")
    for start in range(len(data) // 4, len(data) - 400, 331):
        with suppress(InputError):
            loaded = read(data[:start] + bytes(200) + data[start + 200 :], "damaged.3dm")
            assert loaded.warnings or loaded.area == pytest.approx(intact.area)
            warned.update(re.sub(r"^\d+ ", "", warning) for warning in loaded.warnings)
    assert "of the file's 3 objects are damaged, and left out" in warned


def test_an_object_that_is_wiped_with_its_header_is_noticed(model, saved, read):
    for size in range(1, 4):
        model.Objects.AddBrep(_box(size))
    data = saved(model).read_bytes()
    _, second, third = (found.start() for found in re.finditer(b"\x70\x80\x00\x20", data))
    # Twelve zeros are an empty record, so the table's lengths still add up.
    filler = 12 + (third - second) % 12
    padding = (0).to_bytes(4, "little") + (filler - 12).to_bytes(8, "little")
    wiped = data[:second] + padding.ljust(third - second, b"\0") + data[third:]
    with pytest.raises(InputError, match=f"byte {second:,}: .* damaged"):
        read(wiped, "damaged.3dm")
