"""STEP, IGES and BREP files that OpenCascade has just written."""

import gzip
import re
import zipfile

import numpy as np
import pytest

import renderer
from renderer.formats import can_overwrite, load
from renderer.model.describe import describe
from renderer.model.instances import by_body
from tests.formats.cad import occ, parts
from tests.formats.cad.occ import Component, export, make_box
from tests.formats.cad.parts import assert_same, assert_watertight, solid

RED, GREEN, BLUE = (1, 0, 0), (0, 1, 0), (0, 0, 1)


# Loose faces do not say that a shell is a void.
_CASES = [(k, s) for k in parts.KINDS for s in (".step", ".igs") if (k, s) != ("void", ".igs")]


@pytest.mark.parametrize(("kind", "suffix"), [*_CASES, ("drilled", ".brep"), ("void", ".brep")])
def test_a_solid_comes_back(tmp_path, kind, suffix):
    # The hard way: without 2D curves, and IGES as loose faces.
    model = load(export(solid(kind), tmp_path / f"part{suffix}", pcurves=False))
    assert not model.warnings
    assert_same(model, solid(kind), tolerance=1e-3)
    assert_watertight(model)


def test_a_brep_file_as_draw_saves_it(tmp_path):
    path = export(solid("cone"), tmp_path / "part.brep")
    path.write_text(f"DBRep_DrawableShape\n{path.read_text()}\n0\n\n")
    assert_same(load(path), solid("cone"))


def test_iges_solids_and_binary_brep(tmp_path):
    shape = solid("void")
    assert_same(load(export(shape, tmp_path / "part.igs", solids=True)), shape)
    export(shape, tmp_path / "part.brep", binary=True)
    assert_same(load(tmp_path / "part.brep"), shape)


@pytest.mark.parametrize(
    ("schema", "title"),
    [("AP203", "CONFIG_CONTROL_DESIGN"), ("AP214IS", "AUTOMOTIVE"), ("AP242DIS", "AP242")],
)
def test_application_protocols(tmp_path, schema, title):
    path = export(solid("drilled"), tmp_path / "part.step", schema=schema)
    assert title in path.read_text()
    assert_same(load(path), solid("drilled"))


def test_packed_files(tmp_path):
    data = export(solid("cone"), tmp_path / "part.step").read_bytes()
    (tmp_path / "a.stp.gz").write_bytes(gzip.compress(data))
    with zipfile.ZipFile(tmp_path / "b.stpZ", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("part.stp", data)
    for name in ("a.stp.gz", "b.stpZ"):
        assert_same(load(tmp_path / name), solid("cone"))


@pytest.mark.parametrize(("prefix", "scale"), [("$", 1000), (".CENTI.", 10), (".MICRO.", 1e-3)])
def test_step_units_become_millimetres(tmp_path, prefix, scale):
    path = export(parts.assembly(), tmp_path / "rig.step")
    path.write_text(path.read_text().replace(".MILLI.,.METRE.", f"{prefix},.METRE."))
    assert_same(load(path), occ.scale(occ.flatten(parts.assembly()), scale))


def test_inches_become_millimetres(tmp_path):
    box = make_box(25.4, 50.8, 12.7)
    step = export(box, tmp_path / "box.step", unit="INCH")
    for path in (step, export(box, tmp_path / "box.igs", unit="IN")):
        assert "INCH" in path.read_text()
        assert_same(load(path), box)


def test_an_assembly_keeps_instances_names_and_colours(tmp_path):
    model = load(export(parts.assembly(), tmp_path / "rig.step"))
    assert_same(model, occ.flatten(parts.assembly()))
    assert sorted(map(len, by_body(model.instances).values())) == [1, 3]
    assert parts.shown(model) == {"plate": {BLUE}, "single": {RED}, "left": {RED}, "right": {RED}}


def _with_entities(path, text):
    """Add entities to a STEP file. SOLID stands for its first solid."""
    old = path.read_text()
    first = re.search(r"(#\d+) = MANIFOLD_SOLID_BREP", old)[1]
    head, end, tail = old.rpartition("ENDSEC;")
    path.write_text(head + text.replace("SOLID", first) + end + tail)
    return path


def test_the_colour_and_layer_of_one_face(tmp_path):
    box = make_box(1, 2, 3)
    lid = max(occ.list_subshapes(box, "Face"), key=lambda face: parts.measures(face).bounds[0, 2])
    assembly = Component("box", box, RED, face_styles=[(lid, GREEN, "lid")])
    model = load(export(assembly, tmp_path / "box.step"))
    assert model.volume == pytest.approx(6) and "lid" in model.groups
    flat = model.flat
    (top,) = (face for face, color in zip(flat.items, flat.colors, strict=True) if color == GREEN)
    assert top.bounds[0, 2] == pytest.approx(1.5) and flat.colors.count(RED) == 5


@pytest.mark.parametrize(
    "hiding",
    [
        "#9001=PRESENTATION_LAYER_ASSIGNMENT('jig','',(SOLID));#9002=INVISIBILITY((#9001));",
        "#9000=PRESENTATION_STYLE_ASSIGNMENT((NULL_STYLE(.NULL.)));"
        "#9001=STYLED_ITEM('',(#9000),SOLID);#9002=INVISIBILITY((#9001));",
    ],
    ids=["layer", "style"],
)
def test_what_is_hidden_is_in_the_tree_but_not_measured(tmp_path, hiding):
    pair = Component(
        "pair", [Component("jig", make_box(1, 1, 1)), Component("block", make_box(2, 2, 2))]
    )
    model = load(_with_entities(export(pair, tmp_path / "pair.step"), hiding))
    assert model.volume == pytest.approx(8)
    assert [part.name for part in model.parts[0].parts if part.hidden] == ["jig"]


def test_annotations_are_left_out_with_a_warning(tmp_path):
    path = export(solid("cone"), tmp_path / "part.step")
    model = load(_with_entities(path, "#9001=DRAUGHTING_CALLOUT('note',());"))
    assert model.warnings == ("annotations are left out",)
    assert_same(model, solid("cone"))


@pytest.mark.parametrize("suffix", [".step", ".igs", ".brep"])
def test_sheets_and_free_curves_beside_a_solid(tmp_path, suffix):
    sheet, ring = occ.move(occ.make_face(occ.make_rectangle(2, 3)), (0, 0, 9)), occ.make_circle(20)
    shape = occ.make_compound(solid("sphere"), sheet, ring)
    model = load(export(shape, tmp_path / f"mixed{suffix}"))
    assert_same(model, shape, tolerance=1e-3)
    assert describe(model)["curves"] == 1


@pytest.mark.parametrize("suffix", [".step", ".igs"])
def test_no_crack_shows_what_is_inside(tmp_path, draw, suffix):
    shell = load(export(solid("filleted"), tmp_path / f"part{suffix}"))
    core = renderer.Part(occ.fillet(make_box(29, 19, 9), 3), color="red")
    both = [renderer.Part(shell, color="blue"), core]
    for eye in [(40, 30, 25), (15.5, 9.5, 5.5), (-14, -10.5, 4.5)]:
        red, _, blue, _ = draw(both, eye=eye, target=(0, 0, 0), show="none").astype(int).T
        assert (blue > red + 40).mean() > 0.1 and not (red > blue + 10).any()


@pytest.mark.parametrize("suffix", [".step", ".igs", ".brep"])
def test_a_cad_file_is_never_overwritten_by_default(tmp_path, suffix):
    assert not can_overwrite(export(solid("cone"), tmp_path / f"part{suffix}"))


@pytest.mark.parametrize(
    ("written", "name"),
    [
        (rb"Geh\X\E4use", "Gehäuse"),
        (rb"\X2\041A043E0440043F04430441\X0\ 1", "Корпус 1"),
        (rb"it''s", "it's"),
        *(
            (name.encode(page), name)
            for name, page in [
                ("Gehäuse 支架", "utf-8"),
                ("Gehäuse", "cp1252"),
                ("Корпус", "cp1251"),
                ("ブラケット", "cp932"),
                ("支架底座", "gbk"),
                ("軸", "cp932"),
                ("轴", "gbk"),
                ("Ось", "cp1251"),
                ("Größe Ø5", "cp1252"),
            ]
        ),
    ],
)
def test_names_in_any_encoding_arrive_as_text(tmp_path, written, name):
    path = export(Component("XYZ", solid("cone")), tmp_path / "größe 支架.step")
    path.write_bytes(path.read_bytes().replace(b"XYZ", written))
    assert [each.name for each in load(path).instances] == [name]


@pytest.mark.parametrize("suffix", [".step", ".igs", ".brep"])
@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode() + b"\x1a",
        lambda text: text.replace("\n", "  \n").encode(),
    ],
    ids=["notepad", "utf-16", "old", "trailing spaces"],
)
def test_files_as_editors_save_them(tmp_path, suffix, resave):
    path = export(solid("cone"), tmp_path / f"part{suffix}")
    path.write_bytes(resave(path.read_text()))
    np.testing.assert_allclose(load(path).volume, 100 * np.pi, rtol=1e-4)
