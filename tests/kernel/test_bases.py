import doctest

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import BPoly, BSpline

from renderer.kernel import bases, bezier, uniform_sampling
from renderer.splines import curve, surface
from renderer.support.errors import InputError
from tests.makers import KNOT_KINDS, random_curve, random_knots, random_surface


@pytest.mark.parametrize("module", [bases, curve, surface])
def test_docstring_examples(module):
    result = doctest.testmod(module)
    assert result.attempted and not result.failed


def test_published_conversions():
    interpolating = [[6, 0, 0, 0], [-5, 18, -9, 2], [2, -9, 18, -5], [0, 0, 0, 6]]
    bspline = [[1, 4, 1, 0], [0, 4, 2, 0], [0, 2, 4, 0], [0, 1, 4, 1]]
    assert_allclose(6 * bases.conversion("interpolating", "bezier"), interpolating, atol=1e-13)
    assert_allclose(6 * bases.conversion("bspline", "bezier"), bspline, atol=1e-13)


@pytest.mark.parametrize("name", bases.CUBIC)
def test_named_conversions_are_not_changed_by_rounding(name):
    assert_allclose(bases.to_bezier(name), bases.conversion(name, "bezier"), atol=1e-14)


@given(st.sampled_from(list(bases.CUBIC)), st.sampled_from([*bases.CUBIC, None]), st.floats(0, 1))
def test_conversion_keeps_the_shape_and_returns(source, target, u):
    rng = np.random.default_rng(0)
    target = target or rng.normal(size=(4, 4))
    points, patch = rng.normal(size=(4, 3)), rng.normal(size=(4, 4, 3))
    there = bases.convert(points, source, target)
    before, after = bases.blending(source, u), bases.blending(target, u)
    assert_allclose(after @ there, before @ points, atol=1e-11)
    assert_allclose(bases.convert(there, target, source), points, atol=1e-11)
    converted = bases.convert(patch, source, target)
    assert_allclose(after @ (after @ converted), before @ (before @ patch), atol=1e-9)


def test_a_singular_or_unknown_basis_is_refused():
    with pytest.raises(InputError, match="invertible"):
        bases.conversion("bezier", np.ones((4, 4)))
    with pytest.raises(InputError, match="expected one of bezier"):
        bases.matrix("beta")


@given(st.integers(1, 31), st.floats(0, 1))
def test_bernstein_polynomials_partition_unity(degree, t):
    values = bezier.bernstein(degree, t)
    assert values.min() >= 0
    assert values.sum() == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("order", range(7))
def test_bernstein_derivatives_match_scipy(order):
    t = np.linspace(0, 1, 12).reshape(3, 4)
    expected = BPoly(np.eye(6)[:, None], [0, 1])(t, order)
    assert_allclose(bezier.bernstein(5, t, order), expected, atol=1e-10)


@pytest.mark.parametrize("kind", KNOT_KINDS)
@pytest.mark.parametrize("degree", [1, 2, 3, 6])
def test_cox_de_boor_matches_scipy(rng, degree, kind):
    knots = random_knots(rng, 11, degree, kind)
    u = np.linspace(knots[degree], knots[11], 40)
    expected = BSpline.design_matrix(u, knots, degree).toarray()
    assert_allclose(bases.cox_de_boor(knots, degree, u), expected, atol=1e-14)


def test_power_matrices_are_inverses():
    assert_allclose(bases.bezier_matrix(3), bases.M_B)
    assert_allclose(bases.power_to_bezier(7) @ bases.bezier_matrix(7), np.eye(8), atol=1e-12)


@pytest.mark.parametrize("method", uniform_sampling.METHODS)
def test_the_textbook_cubic(method):
    """1 + 3t + 2t² + t³ at t = 0 … 5."""
    control = bases.convert([[1], [3 * 5], [2 * 25], [125]], "power", "bezier")
    assert_allclose(uniform_sampling.sample(control, 5, 0, method)[:, 0], [1, 7, 23, 55, 109, 191])


@pytest.mark.parametrize("method", uniform_sampling.METHODS)
@pytest.mark.parametrize("level", [1, 7, 16])
def test_evaluators_agree(rng, method, level):
    def steps(ends):
        return np.interp(np.arange((len(ends) - 1) * level + 1) / level, range(len(ends)), ends)

    line, sheet = random_curve(rng, 5, dimension=2), random_surface(rng)
    expected = line.evaluate(steps(line.breakpoints))
    assert_allclose(line.sample(level, method=method), expected, atol=1e-11)
    u, v = map(steps, sheet.breakpoints)
    assert_allclose(sheet.sample(level, method=method), sheet.evaluate(u[:, None], v), atol=1e-11)
