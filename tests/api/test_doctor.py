"""`bezview doctor` on drivers that are made to fail."""

import numpy as np
import pytest

from renderer.cli import main
from renderer.graphics.gl.programs import Programs
from renderer.graphics.gl.target import Target
from renderer.support.errors import GraphicsError
from renderer.viewer import window


@pytest.fixture
def doctor(capsys, monkeypatch):
    monkeypatch.setattr(window, "probe", lambda: "4.1")

    def run():
        status = main(["doctor"])
        output, errors = capsys.readouterr()
        assert not errors
        return status, {line[:16].strip(): line[16:] for line in output.splitlines()}

    return run


def reject(monkeypatch, condition):
    real = Programs.get

    def get(self, files, *rest):
        if condition(files):
            raise GraphicsError("rejected for the test")
        return real(self, files, *rest)

    monkeypatch.setattr(Programs, "get", get)


def test_a_working_driver_passes_every_check(doctor):
    status, rows = doctor()
    assert status == 0 and all(row.startswith("ok") for row in rows.values())
    assert "tessellator, 4 samples" in rows["in use"] and np.__version__ in rows["packages"]


def test_it_names_the_fallback_and_its_cause(doctor, monkeypatch):
    reject(monkeypatch, lambda files: not any("plain" in name for name in files))
    status, rows = doctor()
    assert status == 0 and rows["in use"] == "ok  plain shader"
    assert "rejected for the test" in rows["fallback"] and "NO" in rows["gpu tessellator"]


def test_it_fails_if_no_fallback_works(doctor, monkeypatch):
    reject(monkeypatch, lambda files: True)
    status, rows = doctor()
    assert status == 1 and rows["in use"].startswith("NO")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (np.zeros_like, "draws nothing"),
        (lambda image: image * (np.arange(len(image)) != 30)[:, None, None], "holes"),
        (lambda image: np.roll(image, 4, axis=1), "outline"),
        (np.flipud, "normals"),
        (
            lambda image: image | np.uint8((255, 0, 0, 0)) if image[32, 32, 2] < 100 else image,
            "unlit",
        ),
    ],
)
def test_it_fails_if_the_picture_is_silently_wrong(doctor, monkeypatch, spoil, words):
    real = Target.read
    monkeypatch.setattr(Target, "read", lambda *arguments: spoil(real(*arguments)))
    status, rows = doctor()
    assert status == 1 and words in rows["in use"] and "BEZVIEW_PLAIN_SHADER" in rows["in use"]
