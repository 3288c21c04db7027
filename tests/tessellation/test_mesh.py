import pickle

import numpy as np
import pytest
import trimesh

import renderer
from renderer.tessellation.mesh import (
    MeshInstance,
    assemble_instances,
    collapse_short_edges,
    concatenate_meshes,
)
from tests.models import box

RED, BLUE = (1.0, 0.0, 0.0), (0.0, 0.0, 1.0)


def solid(mesh):
    return trimesh.Trimesh(mesh.positions, mesh.triangles, process=False)


def placed(mesh, scale=(1, 1, 1), x=0, color=None):
    transform = np.diag([*scale, 1.0])
    transform[0, 3] = x
    return MeshInstance("ball", ("ball",), transform, color, mesh)


@pytest.mark.parametrize("detail", [{"level": 3}, {"tolerance": 0.05}])
def test_a_mesh_pickles(teapot, detail):
    plain = renderer.tessellate(teapot, **detail)
    for mesh in (plain, assemble_instances([placed(plain), placed(plain, x=9)]), plain.welded()):
        copy = pickle.loads(pickle.dumps(mesh))
        for name in ("positions", "normals", "triangles", "uvs", "patch_ids", "open_edges"):
            assert np.array_equal(getattr(copy, name), getattr(mesh, name))


def test_mirrored_and_stretched_instances_face_outward():
    ball = renderer.tessellate("sphere", tolerance=0.002)
    mesh = assemble_instances([placed(ball, (-3, 1, 1), color=RED), placed(ball, x=9)]).welded()
    assert mesh._instances[0].mesh is mesh._instances[1].mesh
    assert mesh.open_edges == 0 and solid(mesh).body_count == 2
    assert solid(mesh).volume == pytest.approx(4 * 4 / 3 * np.pi, rel=0.01)
    egg = mesh.positions[:, 0] < 4
    gradient = mesh.positions[egg] / (9, 1, 1)
    assert np.allclose(
        mesh.normals[egg], gradient / np.linalg.norm(gradient, axis=1)[:, None], atol=1e-5
    )
    assert (mesh.colors[egg] == RED).all() and np.isnan(mesh.colors[~egg]).all()


def test_a_vertex_s_own_colour_wins_and_survives_welding():
    ball = renderer.tessellate("sphere", level=4)
    ball.colors = np.where(ball.patch_ids[:, None] == 0, BLUE, np.nan).astype(np.float32)
    mesh = assemble_instances([placed(ball, color=RED)]).welded()
    corners = mesh.colors[mesh.triangles]
    assert (corners == corners[:, :1]).all()
    assert (corners[:, 0] == BLUE).all(axis=1).mean() == 1 / 8
    assert (corners[:, 0] == RED).all(axis=1).mean() == 7 / 8


def test_joined_meshes_stay_apart():
    cube = renderer.tessellate(box())
    assert solid(concatenate_meshes([cube, cube]).welded()).body_count == 12
    assert concatenate_meshes([]).welded().triangles.shape == (0, 3)


@pytest.mark.parametrize(("degrees", "vertices"), [(0.4, 6), (0.6, 8)])
def test_a_fold_of_over_half_a_degree_is_a_crease(degrees, vertices):
    profile = [(-1, 0), (0, 0), (1, np.tan(np.radians(degrees)))]
    roof = renderer.Surface.bezier([[(x, y, z) for y in (0, 1)] for x, z in profile], degree=1)
    assert len(renderer.tessellate(roof, level=1).welded().positions) == vertices


@pytest.mark.parametrize("gap", [1e-8, 1e-10, 1e-12])
def test_knots_too_close_for_float32_leave_a_closed_mesh(gap):
    ball = renderer.shapes.sphere()
    parts = [*ball.split(u=0.4)[:1], *ball.split(u=0.4)[1].split(u=0.4 + gap)]
    mesh = collapse_short_edges(renderer.tessellate(parts).welded(), 2.0**-23)
    corners = mesh.positions[mesh.triangles].astype(np.float32)
    as_read = trimesh.Trimesh(**trimesh.triangles.to_kwargs(corners))
    assert as_read.is_volume and as_read.euler_number == 2
