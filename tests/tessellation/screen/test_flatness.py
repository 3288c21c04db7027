"""The bound on a triangle's distance from its piece, against that distance itself."""

import numpy as np
import pytest

from renderer.kernel.bezier import homogeneous
from renderer.tessellation.screen.flatness import (
    choose_levels,
    error_bound,
    second_derivative_bounds,
)
from tests import oracle
from tests.makers import plate

CELL = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
HALVES = CELL[[[0, 1, 2], [0, 2, 3], [0, 1, 3], [1, 2, 3]]]  # by either diagonal
BARYCENTRIC = np.array([(i, j, 6 - i - j) for i in range(7) for j in range(7 - i)]) / 6


def worst_distance(net, levels):
    """Return the greatest distance from the grid's triangles to the surface at equal (u, v)."""
    cells = np.indices(levels).reshape(2, -1).T
    corners = ((cells[:, None, None] + HALVES) / levels).reshape(-1, 3, 2)

    def at(uvs):
        control, (u, v) = np.broadcast_to(net, (uvs.size // 2, *net.shape)), uvs.reshape(-1, 2).T
        found = homogeneous(oracle.jet(control, u, v)[0], oracle.weight(control, u, v))
        return found.reshape(*uvs.shape[:-1], 4)

    flat, true = BARYCENTRIC @ at(corners), at(BARYCENTRIC @ corners)
    gaps = flat[..., :3] / flat[..., 3:] - true[..., :3] / true[..., 3:]
    return np.linalg.norm(gaps, axis=2).max()


def bound(net, levels):
    return error_bound(second_derivative_bounds(net[None]), np.array([levels]))[0]


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_holds_on_random_pieces(seed):
    rng = np.random.default_rng(seed)
    shape, levels = rng.integers(2, 6, 2), tuple(rng.integers(1, 6, 2))
    points = np.dstack([*np.indices(shape), np.zeros(shape)])
    points += rng.normal(size=(*shape, 3)) * (0.05, 1)[seed // 2 % 2]
    net = homogeneous(points, rng.uniform(1, 4, shape) ** (seed % 2))
    assert worst_distance(net, levels) <= bound(net, levels) * (1 + 1e-6)  # it is in float32


@pytest.mark.parametrize("levels", [(1, 1), (3, 3), (2, 5)])
def test_the_bound_is_met_by_a_paraboloid_and_by_a_saddle(levels):
    bowl, saddle = plate(degree=2), plate()
    bowl[2, :, 2] += 1
    bowl[:, 2, 2] += 1
    saddle[1, 1, 2] = 1
    h, k = 1 / np.array(levels)
    for net, exact in ((bowl, (h * h + k * k) / 4), (saddle, h * k / 4)):
        assert worst_distance(homogeneous(net), levels) == pytest.approx(exact)
        assert bound(homogeneous(net), levels) == pytest.approx(exact, 1e-5)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_the_bound_holds_where_only_the_weight_is_curved(scale):
    """The numerator is linear about the net's centre, so all the error is the denominator's."""
    weights = np.array([[3.0] * 2, [1.0] * 2, [3.0] * 2])
    numerator = np.array([[(i - 1, 0.01 * (2 * j - 1), 0) for j in (0, 1)] for i in range(3)])
    net = homogeneous(scale * numerator / weights[..., None], weights)
    assert 0.1 * bound(net, (4, 1)) < worst_distance(net, (4, 1)) <= bound(net, (4, 1))


def test_only_a_flat_and_convex_quadrilateral_is_its_own_two_triangles():
    trapezium, dart, warped = plate(), plate(), plate()
    trapezium[1, 1, 0], dart[1, 1, :2], warped[1, 1, 2] = 3, 0.2, 1e-6
    assert bound(homogeneous(trapezium), (1, 1)) == 0
    assert bound(homogeneous(dart), (1, 1)) > 0.1
    assert bound(homogeneous(warped), (1, 1)) == pytest.approx(1e-6 / 4, 1e-3)


@pytest.mark.parametrize("error", [0.1, 0.01, 0.003])
def test_levels_meet_the_error_with_few_cells_to_spare(teapot, error):
    bounds = second_derivative_bounds(teapot.patch_sets[0].control)
    levels = choose_levels(bounds, error)
    assert (error_bound(bounds, levels) <= error).all()
    choices = np.indices((50, 50)).reshape(2, -1).T + 1
    fewest = sum(choices[error_bound(b[None], choices) <= error].prod(1).min() for b in bounds)
    assert levels.prod(axis=1).sum() <= 1.05 * fewest
