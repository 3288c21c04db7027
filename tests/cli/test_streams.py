"""Standard output and standard error that cannot be written."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from renderer.cli import main

PRINTING = ["info", "--help", "render --size 9x9 -o -"]
FULL = Path("/dev/full")
with_a_full_disk = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")


def run(line, **streams):
    command = [sys.executable, "-m", "renderer", *line.split()]
    return subprocess.run(command, text=True, **{"stderr": subprocess.PIPE} | streams)


@with_a_full_disk
@pytest.mark.parametrize("line", PRINTING)
def test_a_full_disk_is_one_line(line):
    with FULL.open("w") as full:
        result = run(line, stdout=full)
    assert result.stderr == "bezview: cannot write to standard output: no space left on device\n"
    assert result.returncode == 1


@pytest.mark.parametrize("line", PRINTING)
def test_a_closed_pipe_is_silent(line):
    reader, writer = os.pipe()
    os.close(reader)
    result = run(line, stdout=writer)
    os.close(writer)
    assert (result.returncode, result.stderr) == (1, "")


@with_a_full_disk
def test_a_warning_that_cannot_be_printed_costs_nothing(tmp_path):
    with FULL.open("w") as full:
        result = run("mesh cone bases --level 2 -o a.stl", stderr=full, cwd=tmp_path)
    assert result.returncode == 0 and (tmp_path / "a.stl").exists()


def test_with_no_standard_output(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdout", None)
    assert main(["info"]) == 1
    assert "standard output: it is closed" in capsys.readouterr().err


def test_a_files_control_characters_are_spelt_out(tmp_path, capsys):
    name = "a\x1b[2J\x07\u202e"
    (path := tmp_path / "names.obj").write_text(
        f"g {name}\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "utf-8"
    )
    assert main(["info", str(path)]) == 0
    assert main(["info", name]) == 1
    for text in capsys.readouterr():
        assert r"a\x1b[2J\x07\u202e" in text and text.replace("\n", "").isprintable()
