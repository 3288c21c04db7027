"""Framing and the overlays on instances, hidden parts and trimmed faces."""

import numpy as np
import pytest

import renderer
from renderer.graphics import palette
from renderer.graphics.framing import Framing
from renderer.graphics.overlays.inspection import curvature_range
from renderer.support.settings import Settings
from tests import oracle
from tests.graphics.overlays.test_overlays import CLEAR, has_colour, ink

MIRRORED = np.array([[-1, 0, 0, 4], [0, 0.5, 0, 1], [0, 0, 1.5, 0], [0, 0, 0, 1]])
OVERLAYS = ["control-net", "control-polygon", "hulls", "normals", "comb", "ground", "axes"]


def shifted(x, y=0):
    return [[1, 0, 0, x], [0, 1, 0, y], [0, 0, 1, 0]]


def disc_of(surface, radius):
    middle = np.mean(surface.domain, axis=1)
    return surface.trimmed(renderer.shapes.circle(radius).transformed(np.c_[np.eye(2), middle]))


def plane(side):
    return renderer.Surface.bezier(
        side * np.array([[[0, 0, 0], [0, 1, 0]], [[1, 0, 0], [1, 1, 0]]])
    )


@pytest.fixture(scope="module")
def pair():
    body = renderer.load(["sphere", renderer.shapes.circle(1.4)]).flat
    return renderer.Model(
        [renderer.Part(body, name="a"), renderer.Part(body, name="b", transform=MIRRORED)]
    )


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_instances_look_like_copies(draw, pair, overlay):
    placed, copied = (draw(m, show=overlay).astype(int) for m in (pair, pair.flat))
    assert (abs(placed - copied).max(axis=2) > 40).mean() < 0.002
    assert (abs(placed - draw(pair)).max(axis=2) > 20).sum() > 30


def test_a_hidden_part_has_no_overlays(draw, pair):
    view = {"eye": (2, -14, 2), "target": (2, 0, 0), **CLEAR}
    cover = ink(draw(pair, show=OVERLAYS[:-1], hide="b", **view))
    assert cover[:, :160].max() == 1 and cover[:, 190:].max() < 0.05


def test_curves_take_the_innermost_colour_unless_one_is_given(draw):
    rings = [renderer.shapes.circle(r) for r in (1, 2)]
    model = renderer.Part(renderer.Model(rings, colors=[(0.0, 0.0, 1.0), None]), color="red")
    row = draw(model)[120]
    red, blue = (np.flatnonzero(has_colour(row, np.eye(3)[k])) for k in (0, 2))
    assert np.ptp(red) == pytest.approx(2 * np.ptp(blue), abs=6) and len(blue)
    assert not has_colour(draw(model, color="black"), np.eye(3)[2]).any()


def test_a_face_is_framed_and_not_its_whole_surface(draw):
    rows = np.flatnonzero(ink(draw(disc_of(plane(100), 0.02), **CLEAR)).any(axis=1))
    assert np.ptp(rows) == pytest.approx(0.88 * 240, abs=5)


def test_the_top_of_a_dome_is_framed_though_no_edge_reaches_it(draw):
    net = np.array([[[x, y, 30 * (x == y == 1)] for y in range(3)] for x in range(3)], float)
    cover = ink(draw(disc_of(renderer.Surface.bezier(net), 0.45), elevation=0, **CLEAR))
    assert not cover[:4].any() and cover[:30].any()


def test_normals_and_the_shadow_keep_within_the_loops(draw):
    hole = renderer.shapes.circle(0.35).transformed([[1, 0, 0.5], [0, 1, 0.5]])
    image = draw(plane(1).trimmed(holes=[hole]), show="normals,ground", **CLEAR)
    assert has_colour(image, palette.NORMALS).any() and ink(image)[95:145, 135:185].max() < 0.05


def test_the_curvature_range_is_of_the_placed_and_trimmed_surface():
    small = renderer.load(renderer.Part("sphere", transform=np.eye(3) / 4))
    assert curvature_range(small, "mean", 1) == 4
    # The mean curvature of z = x² + y² is 2 at its tip, and far less on most of this patch.
    side = np.array([-10.0, 0, 10])
    heights = np.add.outer(*[[100.0, -100, 100]] * 2)
    bowl = renderer.Surface.bezier(np.stack([*np.meshgrid(side, side, indexing="ij"), heights], 2))
    whole, tip = (curvature_range(renderer.load(m), "mean", 1) for m in (bowl, disc_of(bowl, 0.02)))
    assert whole < 0.2 and tip == 2


def test_thousands_of_instances_are_framed_without_copying_them(teapot):
    positions = [(8 * x, 6 * y) for x in range(50) for y in range(50)]
    model = renderer.Model(
        [renderer.Part(teapot, transform=shifted(*position)) for position in positions]
    )
    view = Framing(model).aimed(Settings())
    lens = oracle.Lens(view.eye, np.array(view.target), view.size)
    spouts = lens.pixels(np.pad(positions, ((0, 0), (0, 1))) + np.array([3.4, 0, 2.45]))
    assert (spouts > 0).all() and (spouts < view.size).all() and np.ptp(spouts[:, 0]) > 700
    assert "_flattened" not in vars(model)


@pytest.mark.parametrize(("length", "seen"), [(44, 44), (4000, 40)])
def test_a_drawing_that_runs_far_off_its_page_is_framed_by_the_page(length, seen):
    line = renderer.Curve.bezier([[20, 0], [20, -length]])
    model = renderer.Model([line], page=np.array([[0, -40, 0], [40, 0, 0.0]]))
    view = Framing(model).aimed(Settings())
    assert view.target == pytest.approx((20, -seen / 2, 0))
    assert 2 * view.eye[2] * np.tan(np.radians(15)) == pytest.approx(seen / 0.88, rel=1e-3)


def test_the_comb_s_teeth_follow_their_scale(draw):
    def reach(scale):
        view = {"eye": (0, 0, 8), "size": (300, 300), "comb_scale": scale, **CLEAR}
        return np.ptp(np.flatnonzero(ink(draw(renderer.shapes.circle(), show="comb", **view))[150]))

    assert (
        reach(3) - reach(2) == pytest.approx(reach(2) - reach(1), abs=3)
        and reach(2) > reach(1) + 20
    )
