"""Damaged files, and a library that crashes, hangs, prints or is missing."""

import json
import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from renderer.formats import load
from renderer.formats.cad import process
from renderer.formats.step.reading import filling
from renderer.formats.step.reading.geometry import UnsupportedEntity
from renderer.support.errors import InputError
from tests.formats.cad import occ, parts
from tests.formats.cad.occ import export
from tests.formats.cad.parts import solid

SUFFIXES = [".step", ".igs", ".brep"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and terminals")


@pytest.fixture
def box(tmp_path):
    return export(occ.make_box(1, 2, 3), tmp_path / "box.step")


def _edited(path, pattern, replacement):
    text, count = re.subn(pattern, replacement, path.read_text(), count=1)
    assert count
    path.write_text(text)
    return path


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("fraction", [0.1, 0.5, 0.9, 0.995])
def test_a_file_that_is_cut_short_is_an_error(tmp_path, refusal, suffix, fraction):
    data = export(solid("drilled"), tmp_path / f"whole{suffix}").read_bytes()
    assert "cut short" in refusal(data[: int(fraction * len(data))], f"part{suffix}")


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("filling", [b"", b"\0", b"?"])
def test_a_file_that_has_lost_its_middle_is_an_error(tmp_path, refusal, suffix, filling):
    data = export(solid("drilled"), tmp_path / f"whole{suffix}").read_bytes()
    start, end = (data.index(b"\n", len(data) * tenths // 10) + 1 for tenths in (5, 7))
    assert refusal(data[:start] + filling * (end - start) + data[end:], f"part{suffix}")


def test_a_syntax_error_names_its_line(box):
    line = box.read_text().partition("VERTEX_POINT(")[0].count("\n") + 1
    with pytest.raises(InputError, match=rf"box.step: line {line}: #\d+=VERTEX_POINT: "):
        load(_edited(box, r"VERTEX_POINT\(", "VERTEX_POINT(()) = ("))


def test_one_bad_face_costs_only_itself(tmp_path):
    path = export(occ.make_cylinder(5, 1), tmp_path / "pin.step", pcurves=False)
    face = re.search(r"(#\d+) = ADVANCED_FACE", path.read_text())[1]
    model = load(_edited(path, "CYLINDRICAL_SURFACE", "UNHEARD_OF_SURFACE"))
    assert model.area == pytest.approx(6.283185)
    assert any(f"face {face} " in warning and "UNHEARD_OF" in warning for warning in model.warnings)


def _call(name, *arguments):
    """Run one of tests/formats/cad/child_failures.py in the child. It imports a quick library."""
    return process.call(
        process.RHINO, f"tests.formats.cad.child_failures:{name}", *arguments, size=0
    )


def test_a_crash_is_a_message_and_the_next_file_loads():
    # On Windows, ctypes turns the crash into an exception.
    with pytest.raises(InputError, match=r"rhino3dm (crashed \(.+\)|failed: .*access violation)"):
        _call("crash")
    assert _call("chatter") == "answer"


def test_a_hang_is_a_message(monkeypatch):
    monkeypatch.setattr(process, "TIMEOUT_SECONDS", 0.2)
    with pytest.raises(InputError, match="did not finish"):
        _call("hang")


def test_what_the_library_prints_goes_nowhere(capfd):
    assert _call("chatter") == "answer"
    assert capfd.readouterr() == ("", "")


@posix
def test_cancelling_ends_the_child():
    def cancel(stage, fraction):
        if stage.isdigit():
            raise KeyboardInterrupt(int(stage))

    with pytest.raises(KeyboardInterrupt) as stop, process.watch_progress(cancel):
        _call("hang")
    with pytest.raises(ProcessLookupError):
        os.kill(stop.value.args[0], 0)


def test_progress_goes_through_the_stages(tmp_path):
    angles = np.linspace(0, 2 * np.pi, 250, endpoint=False)
    polygon = occ.make_polyline(5 * np.c_[np.cos(angles), np.sin(angles)], closed=True)
    path = export(occ.extrude(occ.make_face(polygon), 1), tmp_path / "prism.step")
    seen = []
    with process.watch_progress(lambda *progress: seen.append(progress)):
        load(path)
    stages = ["Reading the file", "Building shapes", "Converting faces", "Making faces"]
    assert list(dict.fromkeys(stage for stage, _ in seen))[-4:] == stages
    fractions = [fraction for stage, fraction in seen if stage == "Converting faces"]
    assert fractions == sorted(fractions) and 0.5 < fractions[-1] <= 1


def test_the_child_that_starts_early_is_the_one_that_reads(tmp_path, monkeypatch):
    box = export(occ.make_box(1, 2, 3), tmp_path / "box.brep")
    process.start_early(str(box))
    monkeypatch.setattr(subprocess, "Popen", None)
    assert load(box).volume == pytest.approx(6)


def test_step_starts_no_child(box, monkeypatch):
    process.stop_children()
    monkeypatch.setattr(subprocess, "Popen", None)
    process.start_early(str(box))
    assert load(box).volume == pytest.approx(6)


def test_opencascade_reads_a_body_whose_geometry_we_do_not_know(tmp_path, monkeypatch):
    class Ignorant(filling.GeometryReader):
        def read_faces(self, ids):
            return [UnsupportedEntity("it is unknown"), *super().read_faces(ids)[1:]]

    path = export(parts.assembly(), tmp_path / "rig.step", unit="INCH")
    ours = load(path)
    monkeypatch.setattr(filling, "GeometryReader", Ignorant)
    model = load(path)
    assert not model.warnings and parts.shown(model) == parts.shown(ours)
    parts.assert_same(model, occ.flatten(parts.assembly()))


def _command(*words, before=""):
    start = f"import sys; {before}\nfrom renderer.cli import main; sys.exit(main())"
    return [sys.executable, "-c", start, *map(str, words)]


def test_json_and_png_on_standard_output_stay_clean(box):
    _edited(box, r"PLANE\(", "UNHEARD_OF(")  # which OpenCascade complains of
    info = subprocess.run(_command("info", box, "--json"), capture_output=True, check=True)
    assert json.loads(info.stdout)["faces"] == 5
    assert all(line.startswith(b"bezview: warning: ") for line in info.stderr.splitlines())
    words = "render", "-", "--size", "32x32", "-o", "-"
    png = subprocess.run(_command(*words), input=box.read_bytes(), capture_output=True).stdout
    assert png.startswith(b"\x89PNG") and png.endswith(b"IEND\xaeB`\x82")


@pytest.mark.parametrize("opening", [b"CASCADE Topology V1", b"3D Geometry File Format       80"])
def test_without_the_extra_one_line_says_what_to_install(file, opening):
    words = _command("info", file(opening), before="sys.modules.update(OCP=None, rhino3dm=None)")
    run = subprocess.run(words, capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (1, "")
    assert re.fullmatch(r'bezview: .*model: .* pip install "bezview\[cad\]"\n', run.stderr)


@posix
def test_a_terminal_shows_progress_and_ctrl_c_stops_everything(box):
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    hang = (
        "from renderer.formats.cad import process as p, reader; reader.read_document ="
        " lambda *_: p.call(p.RHINO, 'tests.formats.cad.child_failures:hang', size=0)"
    )
    words = _command("info", box, before=hang)
    with subprocess.Popen(words, stderr=theirs, start_new_session=True) as program:
        os.close(theirs)
        shown = b""
        while not re.search(rb"box\.step: \d+ \[", shown):
            shown += os.read(ours, 1000)
        os.killpg(program.pid, signal.SIGINT)
        assert program.wait(60) == 130
    os.close(ours)
    with pytest.raises(ProcessLookupError):
        for _ in range(100):
            os.killpg(program.pid, 0)
            time.sleep(0.1)
