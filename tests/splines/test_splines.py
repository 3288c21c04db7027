import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull

from renderer import shapes
from renderer.kernel import bases
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.errors import InputError
from tests.makers import (
    across,
    assert_same_shape,
    every_curve,
    every_surface,
    random_curve,
    random_surface,
)

RNG = np.random.default_rng(3)
CURVES = every_curve(RNG) + every_curve(RNG, closed=True)
SPLINES = CURVES + every_surface(RNG)
seeds = st.integers(0, 2**31).map(np.random.default_rng)
each_spline = pytest.mark.parametrize("spline", SPLINES, ids=repr)


def test_cubic_bezier_identities(rng):
    p = rng.normal(size=(4, 3))
    curve = Curve.bezier(p)
    assert_allclose(curve.evaluate(0.5), (p[0] + 3 * p[1] + 3 * p[2] + p[3]) / 8)
    assert_allclose(curve.derivative([0, 1]), 3 * np.array([p[1] - p[0], p[3] - p[2]]))
    assert_same_shape(Curve.bspline(p, knots=[0, 0, 0, 0, 1, 1, 1, 1]), curve)
    assert_allclose(
        curve.split(0.5)[0].points[:3], [p[0], (p[0] + p[1]) / 2, [1, 2, 1] @ p[:3] / 4]
    )


def test_patch_corner_identities(rng):
    p = rng.normal(size=(4, 4, 3))
    patch = Surface.bezier(p)
    assert_allclose(patch.derivative(0, 0, order=(1, 0)), 3 * (p[1, 0] - p[0, 0]))
    assert_allclose(patch.derivative(0, 0, order=(0, 1)), 3 * (p[0, 1] - p[0, 0]))
    assert_allclose(patch.twist(0, 0), 9 * (p[0, 0] - p[0, 1] - p[1, 0] + p[1, 1]))


@pytest.mark.parametrize("basis", ["bezier", "hermite", "interpolating", "catmull_rom", "bspline"])
def test_four_points_follow_the_basis_matrix(rng, basis):
    p, grid = rng.normal(size=(4, 3)), rng.normal(size=(4, 4, 3))
    u, v = (t ** np.arange(4) @ bases.matrix(basis) for t in (0.3, 0.8))
    curve, surface = getattr(Curve, basis)(p), getattr(Surface, basis)(grid)
    assert_allclose(curve.evaluate(0.3), u @ p)
    assert_allclose(surface.evaluate(0.3, 0.8), np.einsum("i,ijd,j", u, grid, v))
    assert_allclose(curve.geometry(basis)[0], p, atol=1e-12)
    assert_allclose(surface.geometry(bases.matrix(basis))[0], grid, atol=1e-11)


def test_interpolating_bases_pass_through_their_points(rng):
    p = rng.normal(size=(7, 2))
    assert_allclose(Curve.interpolating(p).evaluate(np.arange(7) / 3), p, atol=1e-14)
    assert_allclose(Curve.catmull_rom(p).evaluate(range(5)), p[1:-1], atol=1e-14)
    assert_allclose(Curve.catmull_rom(p).derivative(range(5)), (p[2:] - p[:-2]) / 2, atol=1e-14)
    assert_allclose(Curve.catmull_rom(p, closed=True).evaluate(range(7)), p, atol=1e-14)


def test_hermite_surface_has_its_data(rng):
    points, du, dv, twists = data = rng.normal(size=(4, 3, 2, 3))
    u, v = np.array([0, 0.5, 3]), np.array([1, 5])
    surface = Surface.hermite(points, du, dv, twists, breakpoints=(u, v))
    for order, expected in zip([(0, 0), (1, 0), (0, 1), (1, 1)], data, strict=True):
        assert_allclose(surface.derivative(u[:, None], v, order), expected, atol=1e-12)


@pytest.mark.parametrize("curve", CURVES, ids=repr)
def test_blending_functions_partition_unity_and_rebuild_the_curve(curve):
    (t,) = across(curve)
    data = curve.points if curve.tangents is None else np.vstack([curve.points, curve.tangents])
    assert_allclose(curve.blending(t)[:, : len(curve.points)].sum(axis=1), 1)
    assert_allclose(curve.blending(t) @ data, curve.evaluate(t), atol=1e-12)


@given(seeds)
def test_convex_hull(rng):
    for spline in (random_curve(rng, 4, "unclamped"), random_surface(rng)):
        faces = ConvexHull(spline.points.reshape(-1, 3)).equations
        assert (spline.evaluate(*across(spline, 7)) @ faces[:, :3].T + faces[:, 3]).max() < 1e-12


@given(seeds, st.sampled_from(SPLINES), st.booleans())
def test_transforming_the_control_points_transforms_the_shape(rng, spline, projective):
    matrix = np.vstack([rng.normal(size=(3, 4)), [*rng.uniform(-0.02, 0.02, 3) * projective, 2]])
    moved, at = spline.transformed(matrix), across(spline, 7)
    h = spline.evaluate(*at) @ matrix[:, :3].T + matrix[:, 3]
    assert_allclose(moved.evaluate(*at), h[..., :3] / h[..., 3:], atol=1e-11)
    assert moved.basis == spline.basis or (projective and spline.basis == "hermite")


def test_a_control_point_may_be_sent_to_infinity_but_the_curve_may_not():
    arch = Curve.bezier([(-1, 0), (0, 1), (1, 0)])
    t = np.linspace(0, 1, 9)
    x, y = arch.evaluate(t).T
    found = arch.transformed([[1, 0, 0], [0, 1, 0], [0, -1, 1]]).evaluate(t)
    assert_allclose(found, np.stack([x, y], 1) / (1 - y)[:, None], atol=1e-14)
    with pytest.raises(InputError, match="infinity"):
        arch.transformed([[1, 0, 0], [0, 1, 0], [0, -4, 1]])


@given(st.sampled_from(SPLINES), st.floats(0.001, 0.999), st.sampled_from("uv"))
def test_splitting_keeps_the_shape(spline, fraction, along):
    is_curve = isinstance(spline, Curve)
    start, end = spline.domain if is_curve else spline.domain["uv".index(along)]
    at = start + fraction * (end - start)
    parts = spline.split(at) if is_curve else spline.split(**{along: at})
    domains = [part.domain if is_curve else part.domain["uv".index(along)] for part in parts]
    assert_allclose(domains, [(start, at), (at, end)])
    for part in parts:
        assert_same_shape(part, spline)


@each_spline
def test_elevation_and_conversion_keep_the_shape(spline):
    assert np.all(np.equal(spline.elevated(8).degree, 8))
    assert_same_shape(spline.elevated(8), spline)
    for basis in ("bezier", "nurbs", "bspline"):
        converted = spline.converted(basis)
        assert (converted.basis, converted.domain) == (basis, spline.domain)
        assert_same_shape(converted, spline)


@pytest.mark.parametrize("spline", [s for s in SPLINES if not s.rational], ids=repr)
@pytest.mark.parametrize("through", ["bezier", "interpolating"])
def test_conversion_round_trip(spline, through):
    back = spline.converted(through).converted(spline.basis)
    assert back.closed == spline.closed
    assert_allclose(back.points, spline.points, atol=1e-10)


def test_conversion_refuses_what_the_basis_cannot_hold():
    with pytest.raises(InputError, match="catmull_rom cannot hold"):
        CURVES[2].converted("catmull_rom")
    with pytest.raises(InputError, match="hermite cannot hold"):
        shapes.circle().converted("hermite")


def test_a_discontinuous_spline_keeps_its_gap():
    discontinuous = Curve.bspline([(0, 0), (1, 0), (1, 1), (2, 1)], 1, [0, 0, 1, 1, 2, 2])
    assert_same_shape(discontinuous.elevated(3), discontinuous)
    assert discontinuous.continuity().classes == ["gap"]
    assert discontinuous.continuity().gap == pytest.approx([1])


def test_a_sub_range_keeps_the_data_and_cuts_the_pieces(rng):
    whole = Surface.bezier(rng.normal(size=(7, 3, 3)), degree=(3, 2), breakpoints=([2, 3, 7], None))
    part = whole.replace(domain=((2.5, 4), (0.25, 0.5)))
    assert_array_equal(part.points, whole.points)
    assert part.pieces[1].tolist() == [[[2.5, 3], [0.25, 0.5]], [[3, 4], [0.25, 0.5]]]
    assert_same_shape(part, whole)


def test_replace_keeps_what_still_applies(rng):
    curve = random_curve(rng).replace(name="rail")
    moved = curve.replace(points=curve.points + 1)
    assert (moved.basis, moved.name) == ("nurbs", "rail")
    assert_array_equal(moved.knots, curve.knots)
    assert_array_equal(moved.weights, curve.weights)
    points = rng.normal(size=(7, 2))
    assert Curve.bezier(points[:3]).replace(points=points).degree == 6
    assert Curve.bezier(points[:5], degree=2).replace(points=points).degree == 2
    assert_same_shape(Curve.natural(points).replace(basis="bspline"), Curve.bspline(points))
    hermite = Curve.natural(points).replace(basis="hermite")
    assert_allclose(hermite.tangents[1:-1], (points[2:] - points[:-2]) / 2)


@each_spline
def test_immutable_and_picklable(spline):
    with pytest.raises(AttributeError, match="immutable"):
        spline.name = "other"
    with pytest.raises(ValueError, match="read-only"):
        spline.points[0] = 0
    assert_same_shape(pickle.loads(pickle.dumps(spline)), spline, atol=0)


def test_the_callers_array_is_copied():
    points = np.array([[0.0, 0], [1, 1]])
    curve = Curve.bezier(points)
    points += 5
    assert curve.evaluate(0).tolist() == [0, 0]


def test_parameters_broadcast(rng):
    surface = Surface.bezier(rng.normal(size=(3, 4, 3)))
    assert surface.normal(np.zeros((5, 1)), np.ones(2)).shape == (5, 2, 3)
    assert surface.evaluate(0.5, 0.5).shape == (3,)
    assert surface.gaussian_curvature(0.5, 0.5).shape == ()
    for method in (surface.evaluate, surface.normal, surface.mean_curvature):
        assert len(method([], 0.5)) == 0
    assert CURVES[0].tangent([]).shape == (0, 3)
