"""The grid and the scattered evaluator, against scipy."""

import numpy as np
import pytest
from scipy.interpolate import NdBSpline

from renderer.kernel.bezier import homogeneous
from renderer.kernel.evaluation import SECOND, evaluate, evaluate_grid


def random_patches(count, degree, rational):
    rng, shape = np.random.default_rng(count), (count, degree[0] + 1, degree[1] + 1)
    return homogeneous(rng.normal(size=(*shape, 3)), rng.uniform(0.5, 2, shape) ** rational)


def scipy_partials(net, u, v):
    """Return the partials (6, 3, m) up to second order, with the quotient rule written out."""
    knots = tuple(np.repeat([0.0, 1.0], size) for size in net.shape[:2])
    spline = NdBSpline(knots, net, tuple(size - 1 for size in net.shape[:2]))
    h = np.array([spline(np.stack([u, v], axis=-1), nu=order).T for order in SECOND])
    (a, au, av, auu, auv, avv), (w, wu, wv, wuu, wuv, wvv) = h[:, :3], h[:, 3]
    s = a / w
    su, sv = (au - wu * s) / w, (av - wv * s) / w
    suu, svv = (auu - 2 * wu * su - wuu * s) / w, (avv - 2 * wv * sv - wvv * s) / w
    return np.array([s, su, sv, suu, (auv - wu * sv - wv * su - wuv * s) / w, svv])


@pytest.mark.parametrize("rational", [False, True])
@pytest.mark.parametrize("degree", [(1, 1), (2, 1), (3, 3), (4, 0), (5, 31)])
class TestAgainstScipy:
    @pytest.mark.parametrize("points", [0, 5, 3000])
    def test_scattered(self, degree, rational, points):
        control, rng = random_patches(7, degree, rational), np.random.default_rng(0)
        row, (u, v) = rng.integers(1, 7, points), rng.random((2, points))
        found = evaluate(control, row, u, v, SECOND)
        for k in set(row):
            expected = scipy_partials(control[k], u[row == k], v[row == k])
            np.testing.assert_allclose(found[..., row == k], expected, rtol=1e-9, atol=1e-10)

    @pytest.mark.parametrize(("count", "own"), [(2, False), (9, False), (9, True)])
    def test_grid(self, degree, rational, count, own):
        control, rng = random_patches(count, degree, rational), np.random.default_rng(0)
        u, v = (rng.random((count, size) if own else size) for size in (3, 4))
        found = evaluate_grid(control, u, v, SECOND)
        for k in range(count):
            at = np.meshgrid(u[k] if own else u, v[k] if own else v, indexing="ij")
            expected = scipy_partials(control[k], *(t.ravel() for t in at)).reshape(6, 3, 3, 4)
            np.testing.assert_allclose(found[:, :, k], expected, rtol=1e-9, atol=1e-10)
