"""A solid that does not close has no volume, and the user is told where its gap is."""

import json

import pytest
from OCP.BRep import BRep_Builder
from OCP.TopoDS import TopoDS_Shell, TopoDS_Solid

import renderer
from renderer.cli import main
from tests.formats.cad import occ

GAP = r"is not closed, so its volume is not counted: it has 4 open edges, .* on face \d+, at \("


def make_shell(faces):
    BRep_Builder().MakeShell(shell := TopoDS_Shell())
    for face in faces:
        BRep_Builder().Add(shell, face)
    return shell


def make_hollow_box(missing):
    """A cube of side 10 with a void of side 2. The last `missing` outer faces are left off."""
    outer = occ.list_subshapes(occ.make_box(10, 10, 10), "Face")[: 6 - missing]
    void = make_shell(occ.list_subshapes(occ.make_box(2, 2, 2), "Face")).Reversed()
    BRep_Builder().MakeSolid(solid := TopoDS_Solid())
    for shell in (make_shell(outer), void):
        BRep_Builder().Add(solid, shell)
    return solid


@pytest.mark.filterwarnings("error")
def test_a_closed_solid_and_a_mere_sheet_give_no_warning():
    assert renderer.load(make_hollow_box(0)).volume == pytest.approx(992)
    sheet = make_shell(occ.list_subshapes(occ.make_box(1, 1, 1), "Face")[:5])
    assert renderer.load(sheet).volume is None
    assert renderer.Model(renderer.load(occ.make_box(1, 1, 1)).flat.items[:5]).volume is None


def test_the_void_of_an_open_solid_is_not_counted():
    model = renderer.load(make_hollow_box(1))
    for each in (model, model.transformed([[2, 0, 0], [0, 2, 0], [0, 0, 2]]), model):
        with pytest.warns(renderer.RendererWarning, match=GAP):
            assert each.volume is None


def test_the_other_solids_are_counted_and_the_gap_is_placed():
    moved = occ.move(make_hollow_box(1), (0, 0, 100))
    model = renderer.load(occ.make_compound(moved, occ.make_box(1, 2, 3)))
    for each in (model, model.flat):
        with pytest.warns(renderer.RendererWarning, match=GAP + r".*, 105\)"):  # the top is open
            assert each.volume == pytest.approx(6)


@pytest.mark.parametrize("suffix", ["brep", "igs"])
def test_info_and_mesh_say_so_once(tmp_path, capsys, suffix):
    occ.export(make_hollow_box(1), path := tmp_path / f"leak.{suffix}", solids=True)
    assert main(["info", "--json", str(path)]) == 0
    output = capsys.readouterr()
    facts = json.loads(output.out)
    assert (facts["volume"], facts["solids"]) == (None, 0)
    assert output.err.count("is not closed") == str(facts["warnings"]).count("is not closed") == 1
    assert main(["mesh", str(path), "-o", str(tmp_path / "leak.stl")]) == 0
    assert capsys.readouterr().err.count("is not closed") == 1
