import json
import os

import numpy as np
import pytest
import trimesh

import renderer
from renderer.cli import main
from renderer.formats.meshes.writer import save_mesh
from renderer.tessellation.mesh import MeshInstance, assemble_instances
from tests.models import CLOSED_SAMPLES, moved

SUFFIXES = (".stl", ".ply", ".obj", ".glb")
VOLUMES = dict(zip(CLOSED_SAMPLES, (4 / 3 * np.pi, None, 2 * np.pi**2 * 0.5**2), strict=True))


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("name", CLOSED_SAMPLES)
def test_closed_samples_come_out_watertight(samples, tmp_path, capsys, name, suffix):
    path = tmp_path / f"solid{suffix}"
    assert main(["mesh", str(samples / name), "--tolerance", "0.0005", "-o", str(path)]) == 0
    solid = trimesh.load_mesh(path)
    assert solid.is_volume and solid.nondegenerate_faces().all()
    assert f"{len(solid.faces)} triangles, 0 open edges" in capsys.readouterr().out
    if VOLUMES[name]:
        assert abs(solid.volume - VOLUMES[name]) < 0.0005 * solid.area


@pytest.mark.parametrize("suffix", SUFFIXES[1:])
def test_files_carry_the_exact_normals(tmp_path, suffix):
    renderer.tessellate("sphere", tolerance=0.2).welded().save(tmp_path / f"ball{suffix}")
    ball = trimesh.load(tmp_path / f"ball{suffix}", process=False)
    ball = next(iter(ball.geometry.values())) if suffix == ".glb" else ball
    assert "vertex_normals" in ball._cache  # read, not worked out from the triangles
    assert np.allclose(ball.vertex_normals, ball.vertices, atol=1e-6)


def test_stl_is_binary_with_unit_normals_even_for_a_tiny_model(tmp_path):
    mesh = renderer.tessellate(moved(renderer.load("sphere"), 1e-6), level=6).welded()
    mesh.save(tmp_path / "speck.STL")
    facets = np.fromfile(tmp_path / "speck.STL", "3f4, (3,3)f4, u2", offset=84)
    assert len(facets) == len(mesh.triangles)
    assert ((facets["f0"] * facets["f1"][:, 0]).sum(axis=1) > 0.9e-6).all()


@pytest.mark.parametrize("suffix", SUFFIXES[1:])
@pytest.mark.parametrize(("scale", "shift"), [(1, 1e6), (1e-6, 0)])
def test_a_far_or_tiny_model_keeps_its_digits(tmp_path, scale, shift, suffix):
    mesh = renderer.tessellate(moved(renderer.load("sphere"), scale, shift), level=3)
    save_mesh(mesh, tmp_path / f"a{suffix}", up=(0, 1, 0))
    points = trimesh.load_mesh(tmp_path / f"a{suffix}", process=False).vertices
    assert np.allclose(np.linalg.norm(points - shift, axis=1), scale, rtol=1e-7, atol=0)


@pytest.mark.parametrize("up", [(0, 0, 1), (0, 1, 0), (0, -2, 0), (1, 0, 0), (1, 2, 3)])
def test_glb_stands_with_y_up_and_is_not_mirrored(tmp_path, up):
    mesh = renderer.tessellate("teapot", level=2)
    save_mesh(mesh, tmp_path / "a.glb", up=up)
    found = trimesh.load_mesh(tmp_path / "a.glb", process=False)
    axis = np.divide(up, np.linalg.norm(up))
    before, after = mesh.positions[mesh.triangles.ravel()], found.triangles.reshape(-1, 3)
    np.testing.assert_allclose(after[:, 1], before @ axis, atol=1e-6)
    turn = np.linalg.lstsq(before, after)[0]
    assert np.linalg.det(turn) == pytest.approx(1)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_ctrl_c_while_writing_leaves_the_old_file(tmp_path, monkeypatch, suffix):
    def interrupted(descriptor):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupted)
    (tmp_path / f"a{suffix}").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        renderer.tessellate("sphere", level=2).save(tmp_path / f"a{suffix}")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "words"), [("a.stl", r"32-bit.*\.obj"), ("a.step", "must end in")]
)
def test_a_refused_mesh_leaves_the_old_file(tmp_path, name, words):
    (tmp_path / name).write_text("old")
    with pytest.raises(renderer.RendererError, match=words):
        renderer.tessellate(moved(renderer.load("sphere"), 1, 1e6), level=3).save(tmp_path / name)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("gap", [1e-8, 1e-10, 1e-12])
def test_knots_closer_than_float32_leave_no_leak(tmp_path, suffix, gap):
    points = np.zeros((7, 5, 3))
    points[:, 1:4, :2] = np.exp(2j * np.pi * np.arange(7) / 7).view(float).reshape(7, 1, 2)
    points[..., 2] = np.arange(5)
    knots = [0, 1, 2, 2 + gap, 3, 4, 5, 6], [0, 0, 0, 1, 2, 3, 3, 3]
    spindle = renderer.Surface.nurbs(points, 2, knots, closed=(True, False))
    written = save_mesh(renderer.tessellate(spindle, level=3).welded(), tmp_path / f"a{suffix}")
    found = trimesh.load_mesh(tmp_path / f"a{suffix}", process=False)
    found.merge_vertices(merge_norm=True)
    assert found.is_watertight and found.nondegenerate_faces().all()
    assert (len(written.triangles), written.open_edges) == (len(found.faces), 0)


RED, GREY = (1.0, 0.0, 0.0), (0.5, 0.5, 0.5)


@pytest.fixture(scope="module")
def assembly():
    """One ball three times, in millimetres: red, grey and sheared, and mirrored."""
    ball = renderer.tessellate("sphere", level=4).welded()
    sheared, mirrored = np.eye(4), np.diag([-1.0, 1, 1, 1])
    sheared[0, 1:], mirrored[0, 3] = (0.5, 0, 10), 20
    placements = [("a", np.eye(4), RED), ("b", sheared, GREY), ("c\nv 1", mirrored, None)]
    return assemble_instances(
        [MeshInstance(name, ("set", name), *rest, ball) for name, *rest in placements], "mm"
    )


def test_glb_keeps_names_colours_instances_and_the_unit(tmp_path, assembly):
    assembly.save(tmp_path / "a.glb", up=(0, 1, 0))
    data = (tmp_path / "a.glb").read_bytes()
    gltf = json.loads(data[20 : 20 + int.from_bytes(data[12:16], "little")])
    assert {node.get("name") for node in gltf["nodes"]} == {None, "set", "a", "b", "c\nv 1"}
    assert len(gltf["accessors"]) == 3
    colors = [m["pbrMetallicRoughness"].get("baseColorFactor") for m in gltf["materials"]]
    assert colors == [[1, 0, 0, 1], pytest.approx([0.21404] * 3 + [1], abs=1e-5), None]
    for node in gltf["nodes"]:
        axes = np.reshape(node.get("matrix", np.eye(4)), (4, 4))[:3, :3]
        assert not np.triu(axes @ axes.T, 1).round(9).any()
    found = trimesh.load_mesh(tmp_path / "a.glb")
    expected = trimesh.Trimesh(assembly.positions / 1000, assembly.triangles)
    np.testing.assert_allclose(found.bounds, expected.bounds, atol=1e-8)
    assert found.volume == pytest.approx(expected.volume, rel=1e-5, abs=0)


def test_ply_keeps_colours(tmp_path, assembly):
    assembly.save(tmp_path / "a.ply")
    found = trimesh.load_mesh(tmp_path / "a.ply", process=False)
    colors = found.visual.vertex_colors[:, :3].reshape(3, -1, 3)
    assert (colors[0] == (255, 0, 0)).all() and (colors[1] == 128).all()


def test_obj_keeps_colours_and_spares_another_library(tmp_path, assembly):
    (tmp_path / "a.mtl").write_text("newmtl mine\n")
    for _ in range(2):
        assembly.save(tmp_path / "a.obj")
    assert (tmp_path / "a.mtl").read_text() == "newmtl mine\n"
    assert len(list(tmp_path.iterdir())) == 3
    balls = trimesh.load_scene(tmp_path / "a.obj").geometry.values()
    colors = {round(ball.centroid[0]): ball.visual.material.diffuse[:3].tolist() for ball in balls}
    assert (len(colors), colors[0], colors[10]) == (3, [255, 0, 0], [128] * 3)
