"""A small input that stands for a great many Bézier points is bounded, or refused at once."""

import tracemalloc

import numpy as np
import pytest

import renderer
from renderer import Curve, Patches, Surface
from renderer.kernel import checks
from renderer.kernel.bezier import homogeneous
from renderer.support.errors import InputError
from tests.makers import plate


def peak_megabytes(task):
    tracemalloc.start()
    try:
        task()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def test_many_spans_of_a_high_degree_are_refused_before_they_are_made():
    def attempt():
        with pytest.raises(InputError, match="29,246,464 Bézier control points"):
            Surface.bspline(plate(degree=199), 31)

    assert peak_megabytes(attempt) < 10


def test_splines_that_fit_one_by_one_are_refused_together():
    surfaces = [Surface.bspline(plate(degree=99, z=z), 31) for z in range(4)]

    def attempt():
        with pytest.raises(InputError, match="Bézier control points"):
            renderer.tessellate(surfaces)

    assert peak_megabytes(attempt) < 100  # the pieces of each would take 150


def test_instances_of_a_high_degree_are_not_copied_past_the_limit(tmp_path):
    body = renderer.load(Patches(np.tile(plate(degree=31), (100, 1, 1, 1))))
    with pytest.raises(InputError, match="copying every part"):
        renderer.save([renderer.Part(body)] * 1000, tmp_path / "copies.bpt")


def test_many_overlapping_patches_are_not_compared_pair_by_pair(rng):
    model = renderer.load(rng.normal(size=(3000, 4, 4, 3)))
    assert peak_megabytes(lambda: model.topology) < 500
    assert model.topology.open.sum() == 4 * 3000


def test_knot_insertion_takes_little_more_than_its_result():
    surface = Surface.bspline(plate(degree=44), 31)
    assert peak_megabytes(lambda: surface.pieces) < 3 * surface.pieces[0].nbytes / 2**20 + 5


def test_a_large_bicubic_input_may_pass_the_limit(monkeypatch):
    monkeypatch.setattr(checks, "MAX_CONTROL_POINTS", 1000)
    assert len(Surface.bspline(plate(degree=49)).pieces[0]) == 47**2
    with pytest.raises(InputError, match="Bézier control points"):
        Surface.bspline(plate(degree=49), 4)


def test_blending_does_not_use_quadratic_memory(rng):
    curve, found = Curve.bspline(rng.normal(size=(2000, 2))), []
    assert peak_megabytes(lambda: found.append(curve.blending(700.5))) < 20
    np.testing.assert_allclose(found[0] @ curve.points, curve.evaluate(700.5))


HEAVY = homogeneous(plate(degree=2), [[1, 1, 1], [1, 1e9, 1], [1, 1, 1]])
NEARLY_ZERO = homogeneous(plate(degree=2), np.outer([1, -0.49999, 0.25], [1, 1, 1]))
GROWTH = {
    "degree 31": lambda: Surface.bspline(plate(degree=9)).elevated(31),
    "evening out": lambda: renderer.load(Patches([HEAVY] * 9)).area,
    "this much detail": lambda: renderer.tessellate(Patches([HEAVY])),
    "weights positive": lambda: Patches([NEARLY_ZERO] * 9),
    "edges of degree 31": lambda: renderer.tessellate(
        [Surface.bspline(plate(z=1, degree=40), (1, 1)), Surface.bezier(plate(degree=31))]
    ),
}


@pytest.mark.parametrize("words", GROWTH)
def test_every_kind_of_growth_meets_the_limit(monkeypatch, words):
    monkeypatch.setattr(checks, "MAX_CONTROL_POINTS", 10_000)
    with pytest.raises(InputError, match=words):
        GROWTH[words]()
