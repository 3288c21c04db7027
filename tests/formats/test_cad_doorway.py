"""What reaches the CAD readers, and what never overwrites their files."""

import gzip
import io
import sys
from pathlib import Path

import pytest

from renderer.formats import can_overwrite, load
from renderer.formats.table import Format

OPENINGS = [
    ("step", b"ISO-10303-21;\nHEADER;"),
    ("step", b"\xef\xbb\xbf/* exported */\r\nISO-10303-21 ;"),
    ("step", gzip.compress(b"ISO-10303-21;\nHEADER;", mtime=0)),
    ("iges", b" " * 72 + b"S      1\n1H,,1H;"),
    ("iges", b"caf\xe9".ljust(72) + b"S0000001" + b"1H,,1H;"),
    ("brep", b"DBRep_DrawableShape\n\nCASCADE Topology V1"),
    ("brep", b"\nOpen CASCADE Topology V3 (c)\n\0\0"),
    ("3dm", b"3D Geometry File Format       50\1\0\0\0"),
]


@pytest.fixture
def calls(monkeypatch):
    """Stands in for the CAD reader, and records the bytes, format and name that it gets."""
    teapot, calls = load("teapot"), []

    def read(path, format, name):
        calls.append((Path(path).read_bytes(), format, name))
        return teapot

    monkeypatch.setattr(Format, "function", lambda self, action: read)
    return calls


@pytest.mark.parametrize(("format", "opening"), OPENINGS)
def test_content_names_the_format_and_the_file_is_never_overwritten(file, calls, format, opening):
    path = file(opening, "part.obj")
    assert not can_overwrite(path)
    load(path)
    assert calls == [(opening, format, str(path))]


def test_a_long_file_on_standard_input_arrives_whole(monkeypatch, calls):
    data = b"ISO-10303-21;\n" + b"#1=A();\n" * 2**18
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    load("-")
    assert calls == [(data, "step", "standard input")]


def test_a_new_step_file_is_not_saved_without_asking(tmp_path):
    assert not can_overwrite(tmp_path / "new.stp")
