"""Every fast path on the CPU gives the textbook's points and normals."""

import numpy as np
import pytest

import renderer
from renderer.kernel.derivatives import points_and_normals
from renderer.kernel.uniform_sampling import METHODS
from renderer.tessellation import textbook
from renderer.tessellation.patch_mesh import PatchMesh
from renderer.tessellation.screen.selector import LodSelector

LEVEL = 6


@pytest.fixture(scope="module")
def nets(teapot):
    return teapot.patch_sets[0].control[..., :3]


def assert_as_in_the_textbook(nets, patch, uvs, points, normals=None, atol=1e-12):
    step = len(patch) // 1500 + 1
    at = zip(patch[::step], uvs[::step].astype(float), strict=True)
    expected = np.array([textbook.point_and_normal(nets[k], *uv) for k, uv in at])
    np.testing.assert_allclose(points[::step], expected[:, 0], rtol=0, atol=atol)
    if normals is not None:
        regular = expected[:, 1].any(axis=1)
        assert regular.mean() > 0.9
        np.testing.assert_allclose(normals[::step][regular], expected[regular, 1], atol=5e-6)


def test_the_textbook_gives_a_known_surface():
    """Greville's abscissae reproduce x and y, and the blossom of x³ is 0, 0, 0, 1."""
    net = [[(i / 3, j / 3, i == 3) for j in range(4)] for i in range(4)]
    points, normals, triangles = textbook.tessellate(np.array([net], float), LEVEL)
    x, _, z = points.T
    gradient = np.stack([-3 * x**2, 0 * x, 1 + 0 * x], axis=1)
    assert np.allclose(z, x**3) and np.allclose(normals * np.hypot(3 * x**2, 1)[:, None], gradient)
    a, b, c = points[triangles.T]
    assert np.allclose(np.cross(b - a, c - a)[:, 2], 1 / LEVEL**2)


def test_the_grid_is_the_textbook_s_less_its_empty_triangles(nets):
    points, normals, triangles = textbook.tessellate(nets, LEVEL)
    mesh, regular = renderer.tessellate(nets, level=LEVEL), normals.any(axis=1)
    np.testing.assert_allclose(mesh.positions, points, rtol=0, atol=1e-13)
    np.testing.assert_allclose(mesh.normals[regular], normals[regular], atol=5e-6)
    a, b, c = points[triangles.T]
    with_area = triangles[np.linalg.norm(np.cross(b - a, c - a), axis=1) > 1e-12]
    assert sorted(mesh.triangles.tolist()) == sorted(with_area.tolist())


def test_the_mesh_to_a_tolerance(teapot, nets):
    mesh = renderer.tessellate(teapot, tolerance=0.005)
    assert_as_in_the_textbook(nets, mesh.patch_ids, mesh.uvs, mesh.positions, mesh.normals)


@pytest.mark.parametrize("detail", ["level", "error"])
def test_the_mesh_for_the_screen(teapot, nets, detail):
    selector = LodSelector(PatchMesh.of(teapot, np.zeros(3), 1.0))
    lod = selector.at_level(LEVEL) if detail == "level" else selector.at_error(0.002)
    vertices = lod.triangles()[0][0]
    patch = vertices[:, 5].astype(int)
    assert_as_in_the_textbook(nets, patch, vertices[:, 3:5], vertices[:, :3], atol=1e-6)


def test_scattered_points(teapot, nets):
    rng = np.random.default_rng(0)
    patch, uvs = rng.integers(32, size=500), rng.random((500, 2))
    points, normals = points_and_normals(teapot.patch_sets[0].control, patch, uvs.T)
    assert_as_in_the_textbook(nets, patch, uvs, points.T, normals.T)
    surface = renderer.Surface.bezier(nets[17])
    found = surface.evaluate(*uvs.T), surface.normal(*uvs.T)
    assert_as_in_the_textbook(nets, np.full(500, 17), uvs, *found)


@pytest.mark.parametrize("method", METHODS)
def test_even_steps(nets, method):
    found = renderer.Surface.bezier(nets[17]).sample(LEVEL, method=method).reshape(-1, 3)
    np.testing.assert_allclose(found, textbook.tessellate(nets[17:18], LEVEL)[0], atol=1e-12)
