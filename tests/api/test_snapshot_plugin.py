"""The pytest plugin, in a project of its own."""

import os
import subprocess
import sys
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).parents[2]
SUITE = """
import os
import numpy as np
import pytest
from renderer.testing import assert_snapshot

LABELS = ["a/b", "a:b", "A", "a", "a.actual", "../up", "é", "x" * 300, "x" * 301, "2.5"]

def grey(level):
    return np.full((8, 8, 3), level + int(os.environ["SHIFT"]), np.uint8)

@pytest.mark.parametrize("label", LABELS)
def test_label(bezview_snapshot, label):
    bezview_snapshot(grey(20 * LABELS.index(label)))

def test_several(bezview_snapshot):
    bezview_snapshot(grey(0))
    bezview_snapshot(grey(50), name="top")
    bezview_snapshot(grey(100))
    with pytest.raises(ValueError, match="already has"):
        bezview_snapshot(grey(50), name="top")

class TestOne:
    def test_several(self, bezview_snapshot):
        bezview_snapshot(grey(150))

def test_without_the_fixture():
    assert_snapshot(grey(0), "own.png")
"""


def run_pytest(folder, *flags, shift=0):
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "PYTEST_ADDOPTS": "",
        "BEZVIEW_UPDATE_SNAPSHOTS": "",
        "SHIFT": str(shift),
    }
    command = [sys.executable, "-m", "pytest", "-q", "-p", "renderer.testing.plugin", *flags]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True
    ).stdout


def test_every_snapshot_has_a_file_of_its_own_under_xdist(tmp_path):
    (tmp_path / "test_parts.py").write_text(SUITE, encoding="utf-8")
    assert "13 passed" in run_pytest(tmp_path, "--bezview-update", "-p", "xdist.plugin", "-n2")
    names = {file.name.lower() for file in (tmp_path / "snapshots/test_parts").iterdir()}
    assert len(names) == 14
    assert names > {
        *("test_label-a.png", "test_label-2.5.png", "testone.test_several.png"),
        *("test_several.png", "test_several+top.png", "test_several+2.png"),
    }
    assert "13 passed" in run_pytest(tmp_path)
    output = run_pytest(tmp_path, shift=15)
    assert "13 failed" in output and "--bezview-update" in output


def test_the_fixture_takes_a_model_and_renders_options(tmp_path):
    (tmp_path / "test_ball.py").write_text(
        "def test_ball(bezview_snapshot):\n    bezview_snapshot('sphere', size=(64, 36))\n"
    )
    assert "1 passed" in run_pytest(tmp_path, "--bezview-update")
    with Image.open(tmp_path / "snapshots/test_ball/test_ball.png") as file:
        assert file.size == (64, 36) and "bezview:geometry" in file.text


def test_nothing_heavy_is_imported_until_a_snapshot_is_taken(tmp_path):
    (tmp_path / "test_light.py").write_text(
        "import sys\n"
        "def test_light(bezview_snapshot):\n"
        "    assert not {'numpy', 'PIL', 'moderngl', 'glfw'} & set(sys.modules)\n"
    )
    assert "1 passed" in run_pytest(tmp_path)
