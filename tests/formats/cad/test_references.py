"""STEP assemblies whose parts are in files of their own."""

import gzip
import sys

import pytest
from OCP.STEPCAFControl import STEPCAFControl_Writer

from renderer.formats import load
from renderer.support.errors import InputError
from tests.formats.cad import occ


@pytest.fixture
def rig(tmp_path):
    """The main file. Beside it, small.stp has the volume 1 and large.stp the volume 8."""
    small = occ.Component("small", occ.make_box(1, 1, 1))
    large = occ.Component("large", occ.make_box(2, 2, 2))
    document = occ.make_document(occ.Component("rig", [small, large]))
    (folder := tmp_path / "model").mkdir()
    writer = STEPCAFControl_Writer()
    writer.Transfer(document, occ.AS_IS, "")
    writer.Write(str(folder / "rig.stp"))
    assert "MANIFOLD_SOLID_BREP" not in (folder / "rig.stp").read_text()
    return folder / "rig.stp"


def _move_part(rig, location, reference):
    """Move the large part's file, and refer to it by another name."""
    (new := rig.parent / location).parent.mkdir(exist_ok=True)
    rig.with_name("large.stp").rename(new)
    rig.write_text(rig.read_text().replace("large.stp", reference))
    return rig


@pytest.mark.parametrize(
    ("location", "reference"),
    [
        ("large.stp", "large.stp"),
        ("parts/large.stp", "parts/large.stp"),
        ("parts/large.stp", r"parts\\large.stp"),
        ("LARGE.STP", "large.stp"),
        ("large.stp", r"C:\\Users\\me\\large.stp"),
        ("größe's.stp", r"gr\X\F6\X2\00DF\X0\e''s.stp"),
    ],
)
def test_parts_in_the_folder_are_read(rig, location, reference):
    model = load(_move_part(rig, location, reference))
    assert (model.volume, model.warnings) == (pytest.approx(9), ())
    assert {each.name for each in model.instances} == {"small", "large"}


@pytest.mark.parametrize("how", ["relative", "backslashes", "absolute", "link"])
def test_nothing_outside_the_folder_is_read(rig, how):
    outside = rig.parent.parent / "large.stp"
    spellings = {"relative": "../large.stp", "backslashes": r"..\\large.stp", "link": "large.stp"}
    _move_part(rig, outside, spellings.get(how, str(outside)))
    if how == "link":
        rig.with_name("large.stp").symlink_to(outside)
        if sys.platform == "win32" and not rig.with_name("large.stp").is_symlink():
            pytest.skip("Wine reports success, but makes no link")
    model = load(rig)
    assert model.volume == pytest.approx(1)
    assert model.warnings[0].endswith("large.stp is left out: it is outside the model's folder")


def test_a_missing_part_is_named(rig):
    rig.with_name("large.stp").unlink()
    model = load(rig)
    assert model.volume == pytest.approx(1)
    assert model.warnings == ("the part in large.stp is left out: there is no such file",)


def test_a_part_is_checked_as_the_main_file_is(rig):
    data = (part := rig.with_name("large.stp")).read_bytes()
    part.write_bytes(gzip.compress(data))
    assert load(rig).volume == pytest.approx(9)
    part.write_bytes(data[: len(data) // 2])
    with pytest.raises(InputError, match=r"rig\.stp: large\.stp: line \d+: .* cut short"):
        load(rig)


def test_files_that_refer_to_each_other(rig):
    rig.with_name("large.stp").write_text(rig.read_text().replace("large.stp", "rig.stp"))
    with pytest.raises(InputError, match="refers back"):
        load(rig)
