import numpy as np
import pytest
from numpy.testing import assert_allclose

import renderer
from renderer import shapes
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from tests import oracle
from tests.makers import across, plate

PLACEMENTS = [(1, 0), (1e-6, 0), (1, 1e6), (1e12, 0)]


def scale_and_move(shape, scale, offset):
    return shape.transformed(np.column_stack([scale * np.eye(3), np.full(3, offset)]))


def test_the_sphere_is_exact_at_its_poles_too():
    sphere = shapes.sphere()
    u, v = np.linspace(0, 4, 41)[:, None], np.r_[np.linspace(0, 2, 41), 10.0 ** -np.arange(1, 17)]
    v = np.r_[v, 2 - v]
    points = sphere.evaluate(u, v)
    assert_allclose(np.linalg.norm(points, axis=-1), 1, rtol=0, atol=1e-12)
    assert sphere.area == pytest.approx(4 * np.pi, abs=1e-12)
    assert_allclose(sphere.normal(u, v), points, rtol=0, atol=1e-7)
    assert_allclose(sphere.gaussian_curvature(u, v), 1, rtol=0, atol=1e-9)
    assert_allclose(sphere.mean_curvature(u, v), 1, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("scale", "offset"), PLACEMENTS)
def test_normals_and_curvature_do_not_depend_on_position_or_size(scale, offset):
    sphere = scale_and_move(shapes.sphere(), scale, offset)
    at = across(sphere, 13)
    assert_allclose(sphere.normal(*at), shapes.sphere().evaluate(*at), atol=1e-7)
    assert_allclose(sphere.mean_curvature(*at) * scale, 1, atol=1e-3 if offset else 1e-9)


def test_torus_curvatures():
    torus = shapes.torus(2, 0.5)
    at = across(torus)
    rho = np.linalg.norm(torus.evaluate(*at)[..., :2], axis=-1)
    around = (rho - 2) / 0.5 / rho
    assert_allclose(torus.gaussian_curvature(*at), 2 * around, atol=1e-12)
    assert_allclose(torus.mean_curvature(*at), (2 + around) / 2, atol=1e-12)
    assert_allclose(torus.principal_curvatures(*at), [np.full_like(rho, 2), around], atol=1e-11)


def test_the_tip_of_a_cone_has_the_normal_of_each_ruling():
    cone, u = shapes.cone(0.5), np.linspace(0, 4, 9)
    assert_allclose(cone.normal(u, 1), cone.normal(u, 0), atol=1e-12)
    assert np.isfinite(cone.mean_curvature(u, 1)).all()


def degenerate_nets():
    net = plate(degree=3)
    net[..., 2] = np.random.default_rng(5).uniform(0, 0.3, (4, 4))
    names = ("pole", "double pole", "zero tangent", "doubled row", "parallel", "dead corner")
    nets = {name: net.copy() for name in names}
    nets["pole"][:, 0] = (0.5, 0, 0)
    nets["double pole"][:, :2] = (0.5, 0, 0)
    nets["zero tangent"][1, 0] = net[0, 0]
    nets["doubled row"][1] = net[0]
    nets["parallel"][0, 1] = 2 * net[0, 0] - net[1, 0]
    nets["dead corner"][:2, :2] = net[0, 0]
    return nets


@pytest.mark.parametrize("name", degenerate_nets())
@pytest.mark.parametrize("corner", [0, 1])
@pytest.mark.parametrize(("scale", "offset"), PLACEMENTS)
def test_the_normal_at_a_singular_corner_is_the_limit(name, corner, scale, offset):
    net = degenerate_nets()[name]
    surface = Surface.bezier(net[::-1, ::-1] if corner else net)
    t = abs(corner - 1e-4)
    beside = np.cross(surface.derivative(t, t, (1, 0)), surface.derivative(t, t, (0, 1)))
    found = scale_and_move(surface, scale, offset).normal(corner, corner)
    assert_allclose(found, beside / np.linalg.norm(beside), atol=2e-3)


def test_a_pole_that_is_collapsed_only_to_six_decimals(rng):
    dome = shapes.sphere(z=(0, 1))
    noisy = dome.replace(points=dome.points + rng.uniform(-5e-7, 5e-7, dome.points.shape))
    assert_allclose(noisy.normal(np.linspace(0, 4, 17), 1) - (0, 0, 1), 0, atol=1e-4)


@pytest.mark.parametrize("direction", [(0, 0, 0), (1, 2, 3)])
@pytest.mark.filterwarnings("error")
def test_a_patch_with_no_area_still_gives_finite_answers(rng, direction):
    surface = Surface.bezier(rng.random((4, 4, 1)) * direction + 7)
    at = across(surface, 5)
    assert_allclose(np.linalg.norm(surface.normal(*at), axis=-1), 1)
    assert_allclose(surface.principal_curvatures(*at), 0)
    assert surface.area == pytest.approx(0, abs=1e-12)


def test_frenet_frame_of_a_circle():
    circle, t = shapes.circle(2.5), np.linspace(0, 4, 19)
    x, y = circle.evaluate(t).T / 2.5
    assert_allclose(circle.tangent(t), np.stack([-y, x], 1), atol=1e-14)
    assert_allclose(circle.normal(t), np.stack([-x, -y], 1), atol=1e-14)
    assert_allclose(circle.binormal(t) - (0, 0, 1), 0, atol=1e-14)
    assert_allclose(circle.curvature(t), 0.4)
    assert circle.arc_length() == pytest.approx(5 * np.pi, abs=1e-12)


def test_a_line_with_doubled_end_points():
    line = Curve.bezier([(0, 0, 0), (0, 0, 0), (1, 2, 2), (1, 2, 2)])
    assert_allclose(line.tangent([0, 0.3, 1]) * 3, [(1, 2, 2)] * 3)
    assert line.curvature([0, 0.3, 1]).tolist() == [0, 0, 0]
    assert line.arc_length() == pytest.approx(3)


def test_arc_length_through_a_cusp():
    """x = 6t(1 − t)² goes out to 8/9 and back."""
    assert Curve.bezier([(0, 0), (2, 0), (0, 0), (0, 0)]).arc_length() == pytest.approx(
        16 / 9, 1e-9
    )


def test_arc_length_across_the_seam_of_a_closed_curve(rng):
    loop = Curve.catmull_rom(rng.normal(size=(5, 2)), closed=True)
    assert loop.arc_length(4, 6) == pytest.approx(loop.arc_length(4, 5) + loop.arc_length(0, 1))


@pytest.mark.parametrize("shift", [0, 1000])
@pytest.mark.parametrize("backward", [False, True])
def test_curvature_grows_without_bound_toward_a_retracted_handle(backward, shift):
    """p = 3 (1, 2) t² − (0, 6) t³, so κ t tends to 1/√500."""
    points = np.array([(0, 0), (0, 0), (1, 2), (3, 0)]) + shift
    curve, h = Curve.bezier(points[::-1] if backward else points), 2.0 ** -np.arange(18, 50, 3)
    t = np.append(h, 0)
    t = 1 - t if backward else t
    assert_allclose(curve.curvature(t[:-1]) * h, 500**-0.5, rtol=1e-4)
    assert curve.curvature(t[-1]) == np.inf
    assert_allclose(curve.normal(t) * 5**0.5 - (2, -1), 0, atol=1e-4)


def test_where_the_speed_is_zero_the_curvature_is_its_limit():
    parabola = Curve.bezier([(0, 0), (0, 0), (1 / 6, 0), (1 / 2, 0), (1, 1)])  # (t², t⁴)
    assert_allclose(parabola.curvature([0, 1e-12, 1e-6]), 2)
    assert_allclose(parabola.normal(0), (0, 1), atol=1e-14)
    cusp = Curve.bezier([(1, -1), (-1 / 3, 1), (-1 / 3, -1), (1, 1)])  # (s², s³), s = 2t − 1
    t = 0.5 + np.array([-1e-9, 1e-9])
    assert_allclose(cusp.curvature(t), 3 / 4 / 2e-9, rtol=1e-5)
    assert_allclose(cusp.normal(t), [(0, -1), (0, 1)], atol=1e-6)
    assert cusp.curvature(0.5) == np.inf


def test_retracted_handles_do_not_make_a_join_curvature_continuous():
    points = [(-3, 1), (-1, 0), (0, 0), (0, 0), (0, 0), (2, 0), (3, -5)]
    assert Curve.bezier(points, degree=3).continuity().classes == ["C1"]


@pytest.mark.parametrize("factor", [5, 1e2, 1e4])
def test_heavy_weights_do_not_change_the_normals_or_curvature_of_a_sphere(factor):
    """Scaling weight i by cⁱ changes only the parametrisation."""
    net = shapes.sphere().pieces[0][0]
    weights = net[..., 3] * np.outer(factor ** np.arange(3), factor ** -np.arange(3.0)) ** 0.5
    octant = Surface.bezier(net[..., :3] / net[..., 3:], weights)
    t = np.array([0, 1e-6, 1e-3, 0.5, 1 - 1e-4, 1])
    assert_allclose(octant.normal(t[:, None], t), octant.evaluate(t[:, None], t), atol=1e-6)
    assert_allclose(octant.gaussian_curvature(t[:, None], t[2:4]), 1, rtol=1e-5)


@pytest.mark.parametrize("index", [(1, 1), (0, 1), (0, 0)])
@pytest.mark.parametrize("weight", [40, 1e4, 1e7])
def test_normals_beside_one_heavy_weight(rng, index, weight):
    points, weights = plate(degree=2) + 0.1 * rng.normal(size=(3, 3, 3)), np.ones((3, 3))
    weights[index] = weight
    surface = Surface.bezier(points, weights)
    mesh = renderer.tessellate(surface, level=4)
    control = surface.pieces[0][mesh.patch_ids].astype(np.longdouble)
    expected = oracle.normal(control, *mesh.uvs.T).astype(float)
    assert_allclose(surface.normal(*mesh.uvs.T), expected, atol=1e-5)
    assert_allclose(mesh.normals, expected, atol=1e-5)
