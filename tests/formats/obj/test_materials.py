"""Colours from the .mtl beside an OBJ."""

import pytest

from renderer.formats import can_overwrite, load, save

FACES = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\nusemtl dark red\nf 1 2 3\nusemtl grey\nf 1 2 3\n"
LIBRARY = "newmtl dark red\r\n\tKa 1 1 1\r\n\tKd 0.5 0 0\r\nnewmtl grey\r\nkd .25 # one for all\r\n"
COLORS = (None, (0.5, 0, 0), (0.25, 0.25, 0.25))


@pytest.mark.parametrize(
    "reference", ["my lib.mtl", "./my lib.mtl", "C:\\Users\\me\\my lib.mtl", "my lib.mtl b.mtl"]
)
def test_colours_come_from_the_library_and_survive_saving(read, file, tmp_path, reference):
    file(LIBRARY, "my lib.mtl")
    file("newmtl grey\nKd 1 1 1\n", "b.mtl")
    model = read(f"mtllib {reference}\n{FACES}", "a.obj")
    assert (model.colors, model.warnings) == (COLORS, ())
    assert not can_overwrite(tmp_path / "a.obj")
    assert save(model, tmp_path / "my lib.obj") == []
    assert load(tmp_path / "my lib.obj").colors == COLORS
    assert (tmp_path / "my lib.mtl").read_bytes() == LIBRARY.encode()


@pytest.mark.parametrize("reference", ["../outside.mtl", "{folder}/outside.mtl", "link.mtl", "."])
def test_nothing_outside_the_folder_is_read(read, file, tmp_path, reference):
    (tmp_path / "inner").mkdir()
    outside = file(LIBRARY, "outside.mtl")
    if reference == "link.mtl":
        try:
            (tmp_path / "inner/link.mtl").symlink_to(outside)
        except OSError:
            pytest.skip("this account cannot make symbolic links")
    model = read(f"mtllib {reference.format(folder=tmp_path)}\n{FACES}", "inner/a.obj")
    assert not any(model.colors)
    (warning,) = model.warnings
    assert "there is no file" in warning


def test_a_bad_colour_drops_only_that_colour(read, file):
    file(LIBRARY.replace(".25", "spectral a.rfl"), "a.mtl")
    model = read("mtllib a.mtl\n" + FACES)
    assert model.colors == (*COLORS[:2], None)
    assert "a.mtl, line 5" in model.warnings[0]


def test_standard_output_has_no_library(read, file, capsysbinary):
    file(LIBRARY, "a.mtl")
    (warning,) = save(read("mtllib a.mtl\n" + FACES), "-")
    assert "colours are not saved" in warning
    assert b"mtl" not in capsysbinary.readouterr().out
