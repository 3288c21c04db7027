import numpy as np
import pytest

from renderer import Curve, Surface
from renderer.kernel import bounds
from renderer.support.errors import RendererWarning
from tests import oracle
from tests.makers import plate
from tests.models import random_nurbs

ARCH = [(0, 0), (0, 1), (1, 2), (1, 0)]  # y = 3t − 3t³, which peaks at t = 1/√3


def test_a_peak_between_the_points_of_subdivision():
    assert Curve.bezier(ARCH).bounds[1, 1] == pytest.approx(2 / np.sqrt(3), 1e-10)


@pytest.mark.parametrize("weight", [1e-6, 1, 1e6, 1e13])
def test_a_dome_at_any_weight(weight):
    points, weights = plate(degree=2), np.ones((3, 3))
    points[1, 1, 2], weights[1, 1] = 1, weight
    top = Surface.bezier(points, weights).bounds[1, 2]
    assert top == pytest.approx(weight / (3 + weight), abs=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_hull_boxes_hold_their_patches(seed, rng):
    control = random_nurbs(seed).patch_sets[0].control
    low, high = bounds.hull_boxes(control).swapaxes(0, 1)
    for _ in range(50):
        points = oracle.jet(control, *rng.random((2, len(control))))[0]
        assert ((low - 1e-12 <= points) & (points <= high + 1e-12)).all()


def test_stopping_before_convergence_warns(monkeypatch):
    monkeypatch.setattr(bounds, "MAX_ROUNDS", 1)
    with pytest.warns(RendererWarning, match="bounds may be too small"):
        assert Curve.bezier(ARCH).bounds[1, 1] < 2 / np.sqrt(3)
