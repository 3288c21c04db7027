"""`render --each`."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import renderer
from renderer.cli import main


def test_a_bad_file_is_reported_and_the_rest_go_on(tmp_path, monkeypatch, capfd, draw):
    monkeypatch.chdir(tmp_path)
    renderer.save("cone", "a.b.obj")
    renderer.save("teapot", "a.b.bpt")
    Path("bad.obj").write_text("Dear reader")
    flags = ["--each", "-o", "thumbs/small/{name}.png", "--size", "64x48"]
    assert main(["render", "a.b.obj", "bad.obj", "a.b.bpt", "torus", *flags]) == 1
    bad, twin = capfd.readouterr().err.splitlines()
    assert bad.startswith("bezview: bad.obj, line 1") and twin.startswith("bezview: a.b.bpt: ")
    assert {path.name for path in Path("thumbs/small").iterdir()} == {"a.b.png", "torus.png"}
    for name, source in (("a.b", "a.b.obj"), ("torus", "torus")):
        picture = Image.open(f"thumbs/small/{name}.png").convert("RGBA")
        assert np.array_equal(np.asarray(picture), draw(source, size=(64, 48)))
    assert main(["render", "torus", *flags]) == 0


def test_the_output_needs_a_name(capfd):
    with pytest.raises(SystemExit):
        main(["render", "cone", "torus", "--each", "-o", "a.png"])
    assert "{name}" in capfd.readouterr().err
