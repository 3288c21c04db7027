import numpy as np
import pytest

from renderer import shapes
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.splines.patches import PatchError, Patches
from renderer.splines.surface import Surface
from renderer.support.errors import InputError
from tests.makers import plate

P = np.array([(0, 0), (1, 2), (2, -1), (3, 1), (4, 0)], float)
GRID = plate(degree=3)

CASES = {
    r"expected shape \(n, 2\) or \(n, 3\), found \(4, 4\)": lambda: Curve.bezier(np.eye(4)),
    r"points along v, 3\), found \(16, 3\)": lambda: Surface.bezier(GRID.reshape(16, 3)),
    "rows of equal length": lambda: Curve.bezier([(0, 0), (1, 1, 1)]),
    "expected real numbers": lambda: Curve.bezier(P * 1j),
    "at least 2 for bezier": lambda: Curve.bezier(P[:1]),
    "at least 4 for catmull_rom": lambda: Curve.catmull_rom(P[:3]),
    "along v: expected at least 4": lambda: Surface.bspline(GRID[:, :3]),
    r"3k \+ 1 .* such as 4 or 7, found 5": lambda: Curve.interpolating(P),
    "at most 32": lambda: Curve.bezier(np.zeros((33, 2))),
    "degree: expected a whole number from 1": lambda: Curve.bspline(P, 2.5),
    "non-decreasing values, found 1 after 2": lambda: Curve.bspline(P[:2], 1, [0, 2, 1, 3]),
    r"expected 9 \(5 points \+ degree 3 \+ 1\), found 7": lambda: Curve.nurbs(P, knots=range(7)),
    "at least 1e-30 long": lambda: Curve.natural(P[:3], breakpoints=[0, 1e-300, 1]),
    "expected a range": lambda: Curve.nurbs(P, knots=np.ones(9)),
    "found 0.3 after 0.30000001 at": lambda: Curve.bspline(P[:2], 1, [0, 0.30000001, 0.3, 1]),
    r"found \(1.0000001, 1\)": lambda: Curve.bezier(P, domain=(1.0000001, 1)),
    "from 0 to 1, found 1.0000001": lambda: Curve.bezier(P).evaluate(1.0000001),
    "between 0 and 1, found 1.0000001": lambda: Curve.bezier(P).split(1.0000001),
    "points: .* masked": lambda: Curve.bezier(np.ma.masked_invalid(P * (1, np.nan))),
    "patches: .* masked": lambda: Patches([np.ma.masked_equal(GRID, 1)]),
    "t: .* masked": lambda: Curve.bezier(P).evaluate(np.ma.masked_invalid([0, np.nan])),
    "knots: expected a pair": lambda: Surface.nurbs(GRID, knots=range(8)),
    r"points\[1, 1\]: expected finite.*NaN": lambda: Curve.bezier([(0, 0), (1, np.nan)]),
    r"knots\[3\]: expected finite": lambda: Curve.bspline(P[:2], 1, [0, 0, 1, np.inf]),
    r"weights: expected shape \(4, 4\)": lambda: Surface.nurbs(GRID, weights=np.ones(16)),
    "tangents: expected shape": lambda: Curve.hermite(P, P[:2]),
    "expected points and tangents": lambda: Curve.hermite(P),
    "expected points, du and dv": lambda: Surface.hermite(GRID[:2]),
    "breakpoints: expected 5": lambda: Curve.natural(P, breakpoints=[0, 1]),
    r"expected a part of \(0, 1\)": lambda: Curve.bezier(P, domain=(0.5, 2)),
    "expected a parameter from 0 to 1, found 1.5": lambda: Curve.bezier(P).evaluate([0, 1.5]),
    "t: expected finite": lambda: Curve.bezier(P).evaluate(np.nan),
    "broadcast": lambda: Surface.bezier(GRID).evaluate([0, 1], [0, 0.5, 1]),
    "order: expected a whole": lambda: Curve.bezier(P).derivative(0, -1),
    "order: expected a pair": lambda: Surface.bezier(GRID).derivative(0, 0, 1),
    "between 0 and 1": lambda: Curve.bezier(P).split(1),
    "at least 4, found 3": lambda: Curve.bezier(P).elevated(3),
    "method: expected one of matrix": lambda: Curve.bezier(P).sample(4, method="fast"),
    "level: expected a whole": lambda: Surface.bezier(GRID).sample(10**6),
    "matrix: expected shape": lambda: Surface.bezier(GRID).transformed(np.eye(2)),
    "expected a Curve, a Surface": lambda: Model(["teapot"]),
    "degrees from 1 to 31": lambda: Patches(np.zeros((1, 33, 2, 3))),
    "radius: expected a positive": lambda: shapes.sphere(0),
    "at most 360": lambda: shapes.torus(angles=(0, 400)),
    "reach one sheet": lambda: shapes.hyperboloid(2, z=(-2, 2)),
    "no real point": lambda: shapes.quadric(np.eye(3), c=1),
    "a single point": lambda: shapes.quadric(np.eye(3)),
    "extent: expected more than 3": lambda: shapes.quadric(np.diag([1, 1, -1]), c=9),
    "found a corner": lambda: shapes.sweep(shapes.circle(0.1), Curve.bezier(P, degree=1)),
    "not zero": lambda: shapes.sphere().intersect((0, 0, 5), (0, 0, 0)),
}


@pytest.mark.parametrize("message", CASES)
def test_the_error_says_what_was_expected(message):
    with pytest.raises(InputError, match=message):
        CASES[message]()


@pytest.mark.parametrize(
    "weights", [(0, 1, 1), (1, -1, 1), (1, -3, 1), (1, -2, 4), (1, 1, -1), (0, 0, 0)]
)
def test_a_denominator_that_reaches_zero(weights):
    with pytest.raises(InputError, match="denominator"):
        Curve.bezier(P[:3], weights)
    with pytest.raises(InputError, match="denominator"):
        Surface.bezier(GRID[:3, :3], np.outer(weights, weights))


def test_positive_weights_can_give_a_zero_denominator_in_a_basis_that_overshoots():
    with pytest.raises(InputError, match="denominator"):
        Curve.catmull_rom(P[:4], weights=[20, 1, 1, 20])


@pytest.mark.parametrize("weights", [(1, 0, 1), (1, -0.9, 1), (-1, -2, -1)])
def test_a_denominator_that_stays_clear_of_zero(weights):
    terms = np.array([1, 2, 1]) * weights
    curve = Curve.bezier(P[:3], weights)
    np.testing.assert_allclose(curve.evaluate(0.5), terms @ P[:3] / terms.sum())
    samples = curve.sample(4000)
    np.testing.assert_allclose(curve.bounds, [samples.min(0), samples.max(0)], atol=1e-3)


@pytest.mark.parametrize(("coordinate", "value"), [(0, np.nan), (1, 1e300), (3, -40)])
def test_a_bad_patch_is_named(coordinate, value):
    control = np.ones((5000, 4, 4, 4))
    control[4500, 1, 2, coordinate] = value
    with pytest.raises(PatchError, match="index 4500") as caught:
        Patches(control)
    assert caught.value.index == 4500
