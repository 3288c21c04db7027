import numpy as np
import pytest
from scipy import ndimage

import renderer
from renderer.graphics import palette
from renderer.graphics.overlays.inspection import curvature_range
from renderer.support.settings import SHADINGS
from tests import oracle
from tests.models import patchwork

SQUARE = np.array([[[[0, 0, 0], [0, 1, 0]], [[1, 0, 0], [1, 1, 0]]]], float)
# The unit square fills the middle 160 pixels of 200.
FROM_ABOVE = {
    "eye": (0.5, 0.5, 0.625 / np.tan(np.radians(15))),
    "target": (0.5, 0.5, 0),
    "projection": "orthographic",
    "size": (200, 200),
}


def pixels_at(image, lens, points):
    x, y = lens.pixels(points).astype(int).T
    return image[y, x, :3].astype(int)


def colour_map(values):
    stops = np.linspace(-1, 1, len(palette.COLOUR_MAP))
    return 255 * np.stack(
        [np.interp(values, stops, channel) for channel in palette.COLOUR_MAP.T], axis=-1
    )


@pytest.mark.parametrize(("shading", "value"), [("gaussian", 1 / 0.8**2), ("mean", 1 / 0.8)])
def test_a_sphere_has_one_curvature_colour_at_its_pole_too(draw, tessellator, shading, value):
    ball = patchwork().transformed(0.8 * np.eye(3))
    limit = curvature_range(ball, shading, 1)
    assert value < limit < 1.5 * value
    image = draw(ball, shading=shading, elevation=90, size=(101, 101), tessellator=tessellator)
    assert abs(image[25:76, 25:76, :3] - colour_map(value / limit)).max() <= 3


@pytest.mark.parametrize("detail", [{}, {"level": 4}])
@pytest.mark.parametrize("shading", ["gaussian", "mean"])
def test_a_torus_s_colours_are_its_closed_form(draw, tessellator, shading, detail):
    big, small = 1.0, 0.4
    torus = renderer.load("torus")
    lens = oracle.Lens(
        (0, 0, 5.5), np.zeros(3), (300, 300), projection="orthographic", up=(0, 1, 0)
    )
    image = draw(torus, shading=shading, tessellator=tessellator, **detail, **lens.options)
    y, x = np.indices((300, 300)) + 0.5
    cos = (np.hypot(x - 150, y - 150) * 5.5 / lens.focal - big) / small
    on_top = (abs(cos) < 0.85) & ((x < 170) | (y < 220))  # clear of the legend
    along = cos[on_top] / (big + small * cos[on_top])
    value = along / small if shading == "gaussian" else (along + 1 / small) / 2
    assert (
        abs(image[on_top][:, :3] - colour_map(value / curvature_range(torus, shading, 1))).max()
        <= 3
    )


def test_a_sharp_lip_does_not_ruin_the_range(teapot):
    # The body's Gaussian curvature is about 0.1 to 0.6, and the lip's and knob's in the hundreds.
    assert 0.5 <= curvature_range(teapot, "gaussian", 4) <= 5


def test_the_legend_shows_the_colour_map(draw):
    corner = draw("sphere", shading="mean", size=(900, 560))[-110:, -200:, :3].reshape(-1, 3)
    for colour in colour_map(np.linspace(-1, 1, 5)):
        assert abs(corner - colour).max(axis=1).min() < 4


def stripe_jump(draw, model, edge):
    """Return the mean change in the picture across a seam, along a short stretch of it."""
    patch, side = divmod(int(model.topology.owner[edge]), 4)
    control = model.patch_sets[0].control[[patch]]
    u, v = np.array([[0.43, 0], [1, 0.43], [0.43, 1], [0, 0.43]][side])[:, None]
    point, du, dv = (x[0] for x in oracle.jet(control, u, v))
    normal, along = oracle.normalize(np.cross(du, dv)), oracle.normalize(dv if side % 2 else du)
    jumps = []
    for lean in np.linspace(-0.3, 0.3, 5):
        # So near that the normal is constant on either side, and nothing is in the way.
        eye = point + 1e-3 * (normal + lean * along)
        image = draw(
            model,
            eye=eye,
            target=point,
            up=along,
            fov=20,
            size=(64, 64),
            shading="zebra",
            samples=1,
        )
        left, right = image[:, 30, 0] > 100, image[:, 33, 0] > 100
        jumps.append((left != right).mean())
    return np.mean(jumps)


def test_zebra_stripes_run_smoothly_over_the_teapot_s_seams(draw, teapot):
    shared = np.flatnonzero(teapot.topology.uses == 2)
    assert max(stripe_jump(draw, teapot, edge) for edge in shared) < 0.1


def test_zebra_stripes_break_at_the_teacup_s_four_creases(draw, samples):
    cup = renderer.load(samples / "newell/teacup")
    shared = np.flatnonzero(cup.topology.uses == 2)
    broken = [edge for edge in shared if stripe_jump(draw, cup, edge) > 0.1]
    assert len(broken) == 4 and (cup.continuity().angle[broken] > 1).all()


@pytest.mark.parametrize(
    "look", [{"shading": name} for name in ("smooth", "zebra", "checker", "mean")]
)
def test_the_inside_of_the_outline_looks_the_same_at_any_level(draw, look):
    fine, coarse = (
        draw("sphere", level=level, background="transparent", **look).astype(int)
        for level in (64, 4)
    )
    inside = ndimage.binary_erosion(coarse[..., 3] == 255, iterations=8)
    assert (abs(fine - coarse).max(axis=2)[inside] > 24).mean() < 0.01


def test_checks_follow_u_and_v(draw):
    # u runs unevenly along x: x = (u + u²) / 2.
    net = np.array([[[[x, y, 0] for y in (0, 1)] for x in (0, 0.25, 1)]], float)
    row = draw(net, shading="checker", **FROM_ABOVE)[30, 22:178, 0].astype(int)
    changes = np.flatnonzero(np.diff(row > row.mean())) + 23
    u = np.arange(1, 8) / 8
    assert np.allclose(changes, 20 + 160 * (u + u**2) / 2, atol=1)


def test_normals_are_written_plainly_and_not_flipped_toward_the_eye(draw):
    for height in (3, -3):
        image = draw(SQUARE, shading="normals", eye=(0.5, 0.5, height), size=(9, 9))
        assert np.allclose(image[4, 4], (127.5, 127.5, 255, 255), atol=0.5)


def test_the_back_is_lit_like_the_front(draw):
    front, back = (draw(SQUARE, eye=(0.5, 0.5, height), size=(9, 9))[4, 4] for height in (3, -3))
    assert (front == back).all() and front[:3].max() > 100


def test_light_adds_up_linearly_and_comes_out_as_srgb(draw):
    def light(grey):
        return (
            (draw(SQUARE, color=(grey,) * 3, size=(9, 9))[4, 4, 0] / 255 + 0.055) / 1.055
        ) ** 2.4

    # These are 0.1, 0.3 and 0.5 in linear light.
    low, middle, high = map(light, (0.3492, 0.5838, 0.7354))
    assert middle - low == pytest.approx(high - middle, rel=0.06) and high > 2 * low


def test_smooth_shading_has_no_seams(draw, tessellator):
    whole = draw("sphere", tessellator=tessellator).astype(int)
    assert (
        np.quantile(abs(whole - draw(patchwork(), tessellator=tessellator))[40:200, 80:240], 0.99)
        <= 2
    )


def test_flat_shading_shows_facets_and_patches_shading_shows_patches(draw):
    octahedron = draw("sphere", shading="flat", level=1, projection="orthographic", samples=1)
    assert len(np.unique(octahedron.reshape(-1, 4), axis=0)) <= 1 + 4
    two = np.concatenate([SQUARE * (0.5, 1, 1), SQUARE * (0.5, 1, 1) + (0.5, 0, 0)])
    row = draw(two, shading="patches", **FROM_ABOVE)[100].astype(int)
    assert (row[30] == row[90]).all() and abs(row[90] - row[110]).max() > 40


def test_no_shading_is_the_plain_colour(draw):
    assert draw(SQUARE, shading="none", color="rgb(10 200 30)", size=(9, 9))[4, 4].tolist() == [
        10,
        200,
        30,
        255,
    ]


@pytest.mark.parametrize("shading", SHADINGS)
def test_a_patch_with_no_area_draws_nothing(draw, tessellator, shading):
    line = np.linspace((0, 0, 0), (1, 2, 3), 16).reshape(1, 4, 4, 3)
    for nothing in (line, np.ones((1, 2, 2, 3))):
        image = draw(
            nothing,
            shading=shading,
            tessellator=tessellator,
            size=(20, 20),
            background="transparent",
        )
        assert not image.any()
