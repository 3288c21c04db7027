import io
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import renderer
from renderer.support.settings import Settings

REFERENCE = Path(__file__).parents[2] / "docs/reference.md"


def test_every_public_name_and_option_exists_and_is_in_the_reference():
    text = REFERENCE.read_text("utf-8")
    for name in renderer.__all__:
        assert getattr(renderer, name).__doc__ and f"`{name}" in text, name
    for option in fields(Settings):
        assert f"--{option.name.replace('_', '-')}" in text
    with pytest.raises(AttributeError):
        _ = renderer.png_bytes


def test_geometry_and_meshes_load_no_opengl(tmp_path):
    script = """
import sys, renderer
from renderer.cli import main
renderer.tessellate(renderer.load("teapot"), level=2)
for words in (["info"], ["mesh", "-o", "a.stl"], ["convert", "vase", "-o", "a.obj"]):
    assert main(words) == 0
assert not {"moderngl", "glcontext", "glfw", "slimgui", "pyrr", "scipy"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, capture_output=True)


def test_a_notebook_shows_a_model_as_a_picture():
    torus, circle = renderer.shapes.torus(), renderer.shapes.circle()
    for thing, show in [(renderer.Model([circle]), ""), (torus, ""), (circle, "control-net")]:
        picture = np.asarray(Image.open(io.BytesIO(thing._repr_png_())).convert("RGBA"))
        assert np.array_equal(picture, renderer.render(thing, size=picture.shape[1::-1], show=show))


def test_a_notebook_shows_a_mesh_in_its_colours_and_shape():
    ball = renderer.Part("sphere", color="red")
    png = renderer.tessellate(ball, level=8)._repr_png_()
    pictures = np.asarray(Image.open(io.BytesIO(png)), int), renderer.render(ball, size=(720, 450))
    mesh, exact = (picture[..., 0] > 1.3 * picture[..., 2] for picture in pictures)
    assert exact.mean() > 0.2 and (mesh != exact).mean() < 0.03
    assert renderer.tessellate(renderer.shapes.circle(), level=1)._repr_png_() is None


def test_what_is_not_shown_is_a_python_warning(tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\nvn 0 0 1\n")
    with pytest.warns(renderer.RendererWarning, match="a.obj") as caught:
        renderer.render(tmp_path / "a.obj", size=(8, 8))
    assert len(caught) == 1
