import numpy as np
import pytest
from scipy.interpolate import NdBSpline

import renderer
from tests import oracle
from tests.models import box, moved, patchwork, random_nurbs

KNOTS = np.repeat([0.0, 1.0], 4)


def face_normals(mesh):
    a, b, c = mesh.positions[mesh.triangles.T]
    return np.cross(b - a, c - a)


def test_points_and_normals_agree_with_scipy(teapot):
    mesh = renderer.tessellate(teapot, level=7)
    assert mesh.positions.shape == mesh.normals.shape == (32 * 64, 3)
    for patch, net in enumerate(teapot.patch_sets[0].control):
        spline, own = NdBSpline((KNOTS, KNOTS), net[..., :3], 3), mesh.patch_ids == patch
        assert np.allclose(mesh.positions[own], spline(mesh.uvs[own]), rtol=0, atol=1e-13)
        near = mesh.uvs[own].clip(1e-8, 1 - 1e-8)
        normals = oracle.normalize(np.cross(spline(near, nu=(1, 0)), spline(near, nu=(0, 1))))
        assert np.allclose(mesh.normals[own], normals, rtol=0, atol=5e-6)


@pytest.mark.parametrize("seed", range(8))
def test_any_degree_and_weights_agree_with_de_casteljau(seed):
    model = random_nurbs(seed)
    mesh = renderer.tessellate(model, level=5)
    at = model.patch_sets[0].control[mesh.patch_ids], *mesh.uvs.T
    assert np.allclose(mesh.positions, oracle.jet(*at)[0], rtol=0, atol=1e-12)
    assert np.allclose(mesh.normals, oracle.normal(*at), rtol=0, atol=1e-4)


@pytest.mark.parametrize("detail", [{"level": 1}, {"level": 16}, {"tolerance": 0.01}])
def test_the_teapot_s_poles_point_up_and_down_and_leave_no_empty_triangle(teapot, detail):
    mesh = renderer.tessellate(teapot, **detail)
    on_axis = np.hypot(*mesh.positions.T[:2]) < 1e-12
    assert len(np.unique(mesh.patch_ids[on_axis])) == 8
    assert np.allclose(mesh.normals[on_axis, 2], np.where(mesh.positions[on_axis, 2] > 1, 1, -1))
    assert np.allclose(np.linalg.norm(mesh.normals, axis=1), 1, atol=1e-6)
    assert np.linalg.norm(face_normals(mesh), axis=1).min() > 1e-9


def test_a_collapsed_edge_removes_one_triangle_per_cell(teapot):
    assert len(renderer.tessellate(teapot, level=16).triangles) == 32 * 2 * 16**2 - 8 * 16


@pytest.mark.parametrize("detail", [{"level": 6}, {"tolerance": 0.02}])
def test_a_sphere_faces_outward_however_its_patches_run(detail):
    mesh = renderer.tessellate(patchwork(), **detail)
    assert np.allclose(mesh.normals, mesh.positions, atol=1e-5)
    assert ((face_normals(mesh) * mesh.positions[mesh.triangles[:, 0]]).sum(axis=1) > 0).all()
    assert mesh.open_edges == 0


@pytest.mark.parametrize("side", range(4))
def test_any_side_may_be_the_collapsed_one(teapot, side):
    net = np.rot90(teapot.patch_sets[0].control[20:21, ..., :3], side, (1, 2))
    mesh = renderer.tessellate(net, level=4)
    assert len(mesh.triangles) == 28
    assert np.allclose(mesh.normals[np.hypot(*mesh.positions.T[:2]) < 1e-12], (0, 0, 1), atol=1e-6)


@pytest.mark.parametrize(("scale", "shift"), [(1, 1e6), (1e-6, 0)])
def test_position_and_size_do_not_matter(teapot, scale, shift):
    plain, other = (renderer.tessellate(m, level=4) for m in (teapot, moved(teapot, scale, shift)))
    assert np.allclose((other.positions - shift) / scale, plain.positions, rtol=0, atol=1e-8)
    assert np.allclose(other.normals, plain.normals, atol=1e-5)


@pytest.mark.parametrize("detail", [{"level": 3}, {}])
def test_patches_with_no_area_and_curves_give_no_triangles(detail):
    line = np.linspace((0, 0, 0), (1, 2, 3), 16).reshape(1, 4, 4, 3)
    nothing = [line, np.ones((1, 2, 2, 3)), renderer.Curve.bezier([[0, 0], [1, 1]])]
    assert renderer.tessellate(nothing, **detail).welded().triangles.shape == (0, 3)
    with_box = renderer.tessellate([*nothing, box()], **detail)
    assert np.linalg.norm(face_normals(with_box), axis=1).sum() / 2 == pytest.approx(24)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"level": 0}, "level: expected a whole number"),
        ({"level": 2.5}, "level: expected a whole number"),
        ({"tolerance": -1}, "tolerance: expected a positive number"),
        ({"tolerance": float("nan")}, "tolerance: expected a positive number"),
        ({"level": 4, "tolerance": 1}, "not both"),
        ({"level": 50_000}, "needs about 160,000,000,000 triangles"),
        ({"tolerance": 1e-9}, r"needs about \d\d,\d\d\d,\d\d\d,\d\d\d triangles"),
        ({"tolerance": 1e-300}, "raise the tolerance"),
    ],
)
def test_bad_requests_are_refused(teapot, keywords, words):
    with pytest.raises(ValueError, match=words) as refusal:
        renderer.tessellate(teapot, **keywords)
    assert isinstance(refusal.value, renderer.RendererError)


@pytest.mark.parametrize("rational", [False, True])
@pytest.mark.parametrize("degree", [(1, 1), (1, 3), (2, 2), (4, 3), (6, 6), (7, 2)])
def test_normals_on_a_fine_grid_agree_with_de_casteljau(degree, rational):
    random, shape = np.random.default_rng(sum(degree)), np.add(degree, 1)
    flat = np.stack([*np.indices(shape), np.zeros(shape)], axis=-1)
    points = flat + random.uniform(-0.4, 0.4, flat.shape)
    weights = random.uniform(1, 1 + 1.5 * rational, (*shape, 1))
    control = np.concatenate([points * weights, weights], axis=-1)[None]
    mesh = renderer.tessellate(renderer.Patches(control), level=24)
    expected = oracle.normal(control[mesh.patch_ids], *mesh.uvs.T)
    assert np.allclose(mesh.normals, expected, rtol=0, atol=2e-6)


@pytest.mark.parametrize("side", range(4))
def test_the_apex_of_a_cone_has_the_normal_of_each_line_through_it(side):
    arc = np.array([[1, 0, 0, 1], [0.5**0.5, 0.5**0.5, 0, 0.5**0.5], [0, 1, 0, 1]])
    net = np.stack([arc, arc[:, 3:] * (0, 0, 1, 1)], axis=1)
    mesh = renderer.tessellate(renderer.Patches(np.rot90(net, side)[None]), level=16)
    points, normals = (
        np.rot90(array.reshape(17, 17, 3), -side) for array in (mesh.positions, mesh.normals)
    )
    assert np.allclose(normals, np.add(points[:, :1], (0, 0, 1)) / 2**0.5, rtol=0, atol=1e-6)
