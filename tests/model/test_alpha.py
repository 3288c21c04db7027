"""Alpha and materials in the tree of parts, and in the files that keep alpha."""

import json
import struct

import numpy as np
import pytest

import renderer
from renderer import Model, Part, shapes
from renderer.support.errors import InputError


@pytest.fixture
def model():
    ball = shapes.sphere()
    inner = [Part(ball, color=(1.0, 0, 0, 0.5), material="metal"), Part(ball, color="blue")]
    return Model([Part(inner, opacity=0.5, material="matte"), Part(ball, color="lime")])


EXPECTED = [(1, 0, 0, 0.25), (0, 0, 1, 0.5), (0, 1, 0)]


def test_opacities_multiply_and_the_innermost_material_shows(model):
    assert list(model.flat.colors) == EXPECTED
    assert [each.material for each in model.instances] == ["metal", "matte", None]


@pytest.mark.parametrize("keywords", [{"opacity": 2}, {"material": "wood"}])
def test_a_bad_finish_is_refused(keywords):
    with pytest.raises(InputError, match=f"{next(iter(keywords))}: expected"):
        Part(shapes.sphere(), **keywords)


def test_glb_keeps_alpha(model, tmp_path):
    renderer.tessellate(model, level=2).save(tmp_path / "a.glb")
    data = (tmp_path / "a.glb").read_bytes()
    materials = json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])["materials"]
    factors = [each["pbrMetallicRoughness"]["baseColorFactor"] for each in materials]
    assert np.allclose(factors, [(*color, 1)[:4] for color in EXPECTED])
    assert [each.get("alphaMode") for each in materials] == ["BLEND", "BLEND", None]


def test_a_mesh_keeps_alpha_through_obj(model, tmp_path):
    mesh = renderer.tessellate(model, level=2)
    mesh.save(tmp_path / "a.obj")
    assert set(renderer.load(tmp_path / "a.obj").flat.colors) == set(EXPECTED)
    assert set(renderer.load(mesh).colors) == set(EXPECTED)


@pytest.mark.parametrize(
    "statements, alpha",
    [("d 0.25", [0.25]), ("Tr 0.25", [0.75]), ("d 1\nTr 0.5", []), ("Tr 1", []), ("Tr 0", [])],
)
def test_obj_opacity(statements, alpha, tmp_path):
    (tmp_path / "a.mtl").write_text(f"newmtl glass\n{statements}\nKd 1 0 0\n")
    triangle = "v 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl glass\nf 1 2 3\n"
    (tmp_path / "a.obj").write_text(f"mtllib a.mtl\n{triangle}")
    assert renderer.load(tmp_path / "a.obj").colors == ((1, 0, 0, *alpha),)
