import numpy as np
import pytest
from numpy.testing import assert_allclose

from renderer import shapes
from renderer.model.model import Model
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface
from tests.makers import plate, random_surface


def test_torus_against_its_quartic(rng):
    model, hits = Model([shapes.torus(1, 0.4)]), 0
    for _ in range(150):
        origin = rng.normal(size=3) * 1.5
        direction = rng.uniform(-1, 1, 3) * (1.4, 1.4, 0.5) - origin
        direction /= np.linalg.norm(direction)
        x, y, z = map(np.polynomial.Polynomial, zip(origin, direction, strict=True))
        roots = ((x * x + y * y + z * z + 1 - 0.16) ** 2 - 4 * (x * x + y * y)).roots()
        expected = [root.real for root in roots if root.imag == 0 and root.real > 0]
        hit = model.intersect(origin, 3 * direction)
        assert (hit is not None) == bool(expected)
        if hit:
            hits += 1
            assert hit.distance == pytest.approx(min(expected), abs=1e-8)
            assert_allclose(model.items[0].evaluate(*hit.parameters), hit.position, atol=1e-12)
    assert 50 < hits < 150


@pytest.mark.parametrize("miss", [1e-2, 1e-4, 1e-6, 1e-8])
def test_grazing_rays(miss):
    side, direction = np.array([2, 3, 6]) / 7, np.array([3, -6, 2]) / 7
    sphere = shapes.sphere()
    assert sphere.intersect((1 + miss) * side - 5 * direction, direction) is None
    hit = sphere.intersect((1 - miss) * side - 5 * direction, direction)
    assert hit.distance == pytest.approx(5 - np.sqrt(1 - (1 - miss) ** 2), abs=2e-6)


@pytest.mark.parametrize(
    "toward", [(0, 0, 1), (1, 0, 0), (1, 1, 0), (1e-5, 2e-5, -1), (1e-9, 0, 1)]
)
@pytest.mark.parametrize(("radius", "offset"), [(1, 0), (1e-6, 0), (1, 1e6)])
def test_poles_corners_and_seams(toward, radius, offset):
    sphere = shapes.sphere(radius).transformed(np.column_stack([np.eye(3), np.full(3, offset)]))
    normal = toward / np.linalg.norm(toward)
    hit = sphere.intersect(offset + 4 * radius * normal, -normal)
    assert hit.distance == pytest.approx(3 * radius, rel=1e-7)
    assert_allclose(hit.normal, normal, atol=1e-6)
    assert (hit.gaussian * radius**2, hit.mean * radius) == pytest.approx((1, 1), abs=1e-3)


def test_no_known_point_hides_behind_the_hit(rng):
    surface = random_surface(rng, (4, 3))
    model = Model([surface])
    for _ in range(25):
        target, direction = (
            surface.evaluate(*(rng.uniform(*d) for d in surface.domain)),
            rng.normal(size=3),
        )
        direction /= np.linalg.norm(direction)
        hit = model.intersect(target - 9 * direction, direction)
        assert hit.distance <= 9 + 1e-8
        assert_allclose(hit.position, target + (hit.distance - 9) * direction, atol=1e-8)


def test_near_far_and_among():
    model = Model([Surface.bezier(plate(z=1)), Surface.bezier(plate(degree=2))])
    ray = (0.25, 0.5, 3), (0, 0, -1)
    first = model.intersect(*ray)
    assert (first.patch, first.u, first.v, first.distance) == pytest.approx((0, 0.25, 0.5, 2))
    assert model.intersect(*ray, near=2.5).item == 1
    assert model.intersect(*ray, among=np.array([False, True])).item == 1
    assert model.intersect(*ray, far=1.9) is None
    assert model.intersect((0.25, 0.5, 3), (0, 0, 1)) is None
    assert model.intersect((0.25, 0.5, 3), (0, 0, 1), near=-np.inf).distance == pytest.approx(-3)


def test_a_ray_in_the_plane_of_a_patch():
    hit = Surface.bezier(plate()).intersect((-1, 0.3, 0), (1, 0, 0))
    assert hit.distance == pytest.approx(1, abs=1e-6)


def test_the_normal_follows_the_models_orientation():
    hit = Model([Patches(shapes.sphere().pieces[0][:, ::-1])]).intersect((0, 0, 0), (0.6, 0, 0.8))
    assert_allclose([*hit.normal, hit.mean], [0.6, 0, 0.8, 1], atol=1e-9)


def test_nothing_to_hit():
    assert Model([shapes.circle()]).intersect((1, 0, 1), (0, 0, -1)) is None
    assert Model([Patches(np.zeros((1, 2, 2, 3)))]).intersect((0, 0, 1), (0, 0, -1)) is None
