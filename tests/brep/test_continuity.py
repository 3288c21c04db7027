import numpy as np
import pytest

import renderer
from renderer.model.describe import describe
from renderer.model.model import Model
from renderer.shapes import extrude
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface

# What follows the cubic that ends (…, (−2, 1), (−1, 0), (0, 0)).
FIRST = [(-3, 1), (-2, 1), (-1, 0), (0, 0)]
JOINS = {
    "C0": [(1, 1), (2, 1), (3, 0)],
    "G1": [(2, 0), (3, 1), (4, 0)],
    "C1": [(1, 0), (2, 3), (3, 0)],
    "G2": [(2, 0), (3, 4), (4, 0)],
    "C2": [(1, 0), (2, 1), (3, 0)],
}


@pytest.mark.parametrize("expected", JOINS)
def test_curve_joins(expected):
    found = Curve.bezier(FIRST + JOINS[expected], degree=3).continuity()
    assert found.classes == [expected]
    assert found.gap == pytest.approx([0])
    assert found.angle == pytest.approx([45 if expected == "C0" else 0])


@pytest.mark.parametrize("expected", JOINS)
@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 0), (1, 1e6)])
def test_edges_however_the_patches_lie(expected, turns, mirrored, scale, offset):
    profile = np.insert(np.array(FIRST + JOINS[expected], float), 2, 0, axis=1)
    rail = np.array([(0, 0, 0), (0.4, 0.1, 1), (-0.3, 0, 2), (0, 0.2, 3)])
    net = (profile[:, None] + rail) * scale + offset
    other = np.rot90(net[3:, ::-1] if mirrored else net[3:], turns)
    model = Model([Patches([net[:4], other])])
    assert sorted(model.continuity().classes) == [expected] + ["gap"] * 6


def test_a_fold_is_not_smooth():
    model = Model([extrude(Curve.bezier([(0, 0), (2, 0), (1, 0)], degree=1))])
    assert np.nanmax(model.continuity().angle) == pytest.approx(180)


@pytest.mark.parametrize(("repeats", "expected"), [(1, "C2"), (2, "C1"), (3, "C0")])
def test_repeated_knots_lower_smoothness(rng, repeats, expected):
    knots = [0] * 4 + [0.3] * repeats + [2] * 4
    curve = Curve.bspline(rng.normal(size=(4 + repeats, 2)), 3, knots)
    assert curve.continuity().classes == [expected]
    assert set(Model([extrude(curve)]).continuity().classes) == {expected, "gap"}


def test_closed_curves_have_a_closing_join(rng):
    points = rng.normal(size=(5, 3))
    assert Curve.natural(points, closed=True).continuity().classes == ["C2"] * 5
    assert Curve.catmull_rom(points, closed=True).continuity().classes == ["C1"] * 5
    assert Curve.bezier(points).continuity().classes == []


def test_teapot_normals_agree(teapot):
    assert np.nanmax(teapot.continuity().angle) < 0.01


def test_samples(samples):
    assert renderer.load(samples / "newell/teacup").continuity().classes.count("C0") == 4
    for name in ("bezierview/sphere.bv", "geomview/torus.bez"):
        assert set(renderer.load(samples / name).continuity().classes) <= {"G2", "C2"}


@pytest.mark.parametrize("turns", range(4))
def test_a_surface_cut_in_two_is_as_smooth_as_can_be(rng, turns):
    surface = Surface.bezier(rng.normal(size=(4, 4, 3)), rng.uniform(0.5, 2, (4, 4)))
    for at, expected in ((0.5, "C2"), (0.3, "G2")):
        left, right = (part.pieces[0] for part in surface.split(u=at))
        model = Model([Patches(left), Patches(np.rot90(right[:, :, ::-1], turns, (1, 2)))])
        assert sorted(model.continuity().classes)[0] == expected


@pytest.mark.parametrize("rest", [[(1, 0), (2, 1), (3, 0)], [(0, 0), (2, 0), (3, 1)]])
def test_a_join_with_a_zero_tangent_takes_the_limit(rest):
    curve = Curve.bezier([(-3, 1), (-2, 0), (0, 0), (0, 0), *rest], degree=3)
    assert curve.continuity().angle == pytest.approx([0], abs=1e-9)
    assert np.nanmax(Model([extrude(curve)]).continuity().angle) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("degrees", "expected"), [(0.05, "G2"), (0.2, "C0")])
def test_a_kink_of_over_a_tenth_of_a_degree_is_a_corner(degrees, expected):
    kinked = Curve.bezier([(-1, 0), (0, 0), (2, 2 * np.tan(np.radians(degrees)))], degree=1)
    assert kinked.continuity().classes == [expected]


def test_the_joins_of_many_curves_are_counted_together(rng):
    curves = [Curve.bezier(FIRST + rest, degree=3) for rest in JOINS.values()]
    ring = Curve.bspline(rng.normal(size=(5, 2)), closed=True)  # five C2 joins
    part_of_ring = ring.replace(domain=(0.5, 2.5))  # two C2 joins, and no closing one
    triangle = Curve.bezier([(0, 0), (1, 0), (0, 1)], degree=1, closed=True)  # three corners
    model = Model([ring, *curves[:2], triangle, Curve.bezier(FIRST), part_of_ring, *curves[2:]])
    assert describe(model)["joins"] == {"gap": 0, "C0": 4, "G1": 1, "C1": 1, "G2": 1, "C2": 8}
