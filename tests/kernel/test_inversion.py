"""Point inversion, against closed forms."""

import numpy as np

from renderer.kernel.inversion import invert_points
from renderer.kernel.pools import PiecePool, SurfacePool
from renderer.kernel.ragged_table import RaggedTable

# A quarter of the unit circle, as a rational quadratic (wx, wy, w).
ARC = np.array([[1, 0, 1], [0.5**0.5] * 3, [0, 1, 1]])


def nearest_points(net, points, guess=(0.5, 0.5)):
    domain = RaggedTable.of([[0, 1]])
    pool = SurfacePool(PiecePool.of([np.array([net], float)]), domain, domain)
    count = len(points)
    guesses, tolerance = np.full((count, 2), guess), np.full(count, 1e-10)
    return invert_points(pool, np.zeros(count, int), points, guesses, tolerance).frames[0]


def test_points_fall_radially_onto_an_octant_of_a_sphere_and_onto_its_pole():
    net = [[(x * r, y * r, w * z, w * q) for r, z, q in ARC] for x, y, w in ARC]
    rng = np.random.default_rng(0)
    directions = np.vstack([rng.random((200, 3)), np.eye(3)])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    points = directions * rng.uniform(0.95, 1.05, (len(directions), 1))
    np.testing.assert_allclose(nearest_points(net, points), directions, atol=1e-6)


def test_points_beyond_a_side_of_a_sheared_patch_fall_squarely_onto_that_side():
    net = [[(0, 0, 0, 1), (3, 1, 0, 1)], [(1, 0, 0, 1), (4, 1, 0, 1)]]
    feet = np.linspace(0.1, 0.9, 9)[:, None] * (1, 0, 0)
    points = feet + np.array([0, -0.2, 0.1])
    np.testing.assert_allclose(nearest_points(net, points), feet, atol=1e-9)


def test_a_guess_outside_the_domain_is_kept_if_it_is_nearer_than_the_side():
    net = [[(0, 0, 0, 1), (0, 1, 0, 1)], [(1, 0, 0, 1), (1, 1, 0, 1)]]
    points = np.array([(-0.01, 0.5, 0), (0.3, 0.5, 0)])
    np.testing.assert_allclose(nearest_points(net, points, (-0.01, 0.5)), points, atol=1e-9)
