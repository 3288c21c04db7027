"""The construction: its geometry, and its picture."""

import numpy as np
import pytest
from PIL import Image, ImageSequence
from scipy import ndimage
from scipy.interpolate import BSpline, NdBSpline

import renderer
from renderer.graphics import palette
from renderer.graphics.overlays import construction, subjects
from renderer.graphics.overlays.sheet import round_colour
from tests import oracle
from tests.graphics.overlays.test_overlays import has_colour
from tests.graphics.test_shadings import pixels_at
from tests.models import patchwork

POINTS = np.array([[0, 0, 0], [1, 2, 0], [3, 2.5, 0], [4, 0, 0], [5, 1, 0], [6, 3, 0.0]])
CUBIC = renderer.Curve.bezier(POINTS[:4])
KNOTS = np.array([0, 0, 0, 0, 1, 2.5, 4, 4, 4, 4])
ABOVE = oracle.Lens((2, 1.2, 8), np.array([2, 1.2, 0]), (640, 480), up=(0, 1, 0))


def test_de_casteljau_halves_each_leg():
    shown = construction.construct_on_curve(CUBIC, 0.5)
    assert np.allclose(shown.rounds[0][0], (POINTS[:3] + POINTS[1:4]) / 2)
    assert np.allclose(shown.rounds[1][0], (POINTS[:2] + 2 * POINTS[1:3] + POINTS[2:4]) / 4)
    assert np.allclose(shown.point, np.array([1, 3, 3, 1]) / 8 @ POINTS[:4])


@pytest.mark.parametrize(("t", "first"), [(0.5, 0), (2, 1), (3.1, 2)])
def test_de_boor_s_rounds_are_the_points_that_inserting_the_knot_makes(t, first):
    shown = construction.construct_on_curve(renderer.Curve.bspline(POINTS, 3, KNOTS), t / 4)
    assert np.array_equal(shown.net, POINTS[first : first + 4])
    spline = BSpline(KNOTS, POINTS, 3)
    for r, points in enumerate([*shown.rounds, shown.point[None, None]], 1):
        assert np.allclose(points[0], spline.insert_knot(t, r).c[first + r : first + 4])


@pytest.mark.parametrize("fraction", [0, 0.13, 0.5, 0.97, 1])
@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("basis", ["bezier", "bspline", "nurbs", "catmull_rom"])
def test_the_last_leg_touches_the_curve_at_the_point(basis, closed, fraction):
    count = 6 if closed or basis != "bezier" else 4
    weights = 1 + np.arange(count) % 3 / 4
    curve = renderer.Curve(basis, POINTS[:count], weights=weights, degree=3, closed=closed)
    shown = construction.construct_on_curve(curve, fraction)
    for end in shown.rounds[-1][0]:
        assert np.allclose(np.cross(end - shown.point, shown.tangents[0]), 0)


def test_a_circle_is_its_own_osculating_circle():
    shown = construction.construct_on_curve(renderer.shapes.circle(), 0.3)
    assert np.allclose(np.linalg.norm(shown.circle[:-1], axis=1), 1)
    assert np.allclose(shown.circle[-1], 0) and np.allclose(shown.normal, -shown.point)


@pytest.mark.parametrize("mirror", [1, -1])
def test_the_construction_on_a_placed_patch_ends_at_its_point(mirror):
    shown = construction.construct_on_patch(
        patchwork(), 3, 0.2, 0.7, np.diag([2 * mirror, 2, 2, 1.0])
    )
    last = shown.rounds[-1][0]
    assert np.allclose(np.cross(last[1] - last[0], shown.point - last[0]), 0)
    assert np.allclose(2 * shown.normal, shown.point)
    assert np.allclose(np.array(shown.tangents) @ shown.point, 0)


def test_a_b_spline_surface_s_construction_is_on_its_own_net(rng):
    net = rng.normal(size=(6, 6, 3))
    model = renderer.load(renderer.Surface.bspline(net, 3, (KNOTS, KNOTS)))
    shown = subjects.patch_at(model, 1 * 3 + 2, 0.5, 0.25)
    assert np.array_equal(shown.net, net[1:5, 2:6])
    expected = NdBSpline((KNOTS, KNOTS), net, 3)((1.75, 2.875))
    last = shown.rounds[-1][0]
    assert np.allclose(shown.point, expected)
    assert np.allclose(np.cross(last[1] - last[0], expected - last[0]), 0)


@pytest.mark.parametrize("name", ["sphere", "teapot", "torus", "die"])
def test_it_starts_on_a_patch_whose_point_is_in_sight(name, rng):
    model = renderer.load(name)
    for sight in oracle.normalize(rng.normal(size=(4, 3))):
        point = subjects.patch_at(
            model, subjects.find_facing_patch(model, (), 0.4, 0.6, sight), 0.4, 0.6
        ).point
        assert np.allclose(model.intersect(point + 50 * sight, -sight).position, point, atol=1e-6)


def test_the_picture_has_the_points_and_the_rounds_where_they_belong(draw):
    image = draw(CUBIC, construction=0.25, **ABOVE.options)
    first = 0.75 * POINTS[:3] + 0.25 * POINTS[1:4]
    second = 0.75 * first[:2] + 0.25 * first[1:]
    for points, colour in (
        (POINTS[:4], palette.DISTINCT[:4]),
        (first, round_colour(1)),
        (second[:1], round_colour(2)),
        (0.75 * second[:1] + 0.25 * second[1:], palette.DARK_INK),
    ):
        assert has_colour(pixels_at(image, ABOVE, points), colour).all()


def test_each_control_point_gets_a_label_beside_it(draw):
    plain, image = (draw(CUBIC, show=s, **ABOVE.options) for s in ("control-polygon", "labels"))
    letters = ndimage.binary_dilation(abs(image - plain.astype(int)).max(axis=2) > 60, iterations=4)
    regions, count = ndimage.label(letters)
    middles = np.array(ndimage.center_of_mass(letters, regions, range(1, count + 1)))[:, ::-1]
    distances = np.linalg.norm(middles[:, None] - ABOVE.pixels(POINTS[:4]), axis=2).min(axis=0)
    assert count == 4 and (distances > 8).all() and (distances < 30).all()


def test_the_rest_of_the_net_is_dimmed_and_the_arrows_show_on_black(draw):
    look = {"show": "control-net", "color": "black", "eye": (5, -7, 3), "size": (640, 480)}
    plain, image = (draw("sphere", construction=at, **look) for at in (None, (0.4, 0.6)))
    assert (
        has_colour(image, palette.NET_POINTS).sum()
        < has_colour(plain, palette.NET_POINTS).sum() / 4
    )
    is_yellow = (image[..., :2] > 200).all(axis=2) & (image[..., 2] < 120)
    assert is_yellow[plain[..., :3].max(axis=2) < 90].sum() > 100


def test_one_curve_of_several_can_be_chosen(draw):
    curves = [CUBIC, renderer.Part(CUBIC, transform=[[1, 0, 0, 5], [0, 1, 0, 0], [0, 0, 1, 0]])]
    for number, sides in ((None, [1, 1]), (0, [1, 0]), (1, [0, 1])):
        image = draw(curves, construction=0.5, construction_on=number, size=(640, 300))
        halves = np.hsplit(has_colour(image, round_colour(2)), 2)
        assert [half.sum() > 20 for half in halves] == sides


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (CUBIC, {"construction": (0.5, 0.5)}, "no surface; for a curve give one number"),
        (CUBIC, {"construction": 0.5, "construction_on": 1}, "no curve 1; they run from 0 to 0"),
        ("teapot", {"construction": 0.5, "construction_on": 32}, "no patch 32"),
    ],
)
def test_a_construction_on_nothing_is_refused(draw, model, options, words):
    with pytest.raises(ValueError, match=words):
        draw(model, **options)


def test_a_gif_runs_through_t_from_the_value_given(tmp_path):
    renderer.animate(CUBIC, tmp_path / "a.gif", construction=0.5, frames=5, **ABOVE.options)
    with Image.open(tmp_path / "a.gif") as loop:
        frames = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(loop)]
    at = CUBIC.evaluate([0.5, 0.75, 1, 0, 0.25])
    found = [has_colour(pixels_at(frame, ABOVE, at), palette.DARK_INK) for frame in frames]
    assert np.array_equal(found, np.eye(5))
