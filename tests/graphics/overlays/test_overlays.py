import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree

import renderer
from renderer.graphics import palette
from renderer.support.settings import OVERLAYS
from tests import oracle
from tests.graphics.test_shadings import FROM_ABOVE, SQUARE, pixels_at
from tests.models import box

CLEAR = {"background": "transparent"}


def ink(image):
    return image[..., 3] / 255


def has_colour(image, colour):
    return abs(image[..., :3] - 255 * colour).max(axis=-1) < 30


@pytest.mark.parametrize("zoom", [1, 1000])
def test_a_circle_is_a_line_of_even_width_on_the_true_curve(draw, tessellator, zoom):
    target = np.array([0, 0, 0] if zoom == 1 else [0.6, 0.8, 0])
    eye = target + np.array([0, 0, 5])
    lens = oracle.Lens(eye, target, (300, 300), zoom, up=(0, 1, 0))
    cover = ink(draw(renderer.shapes.circle(), tessellator=tessellator, **CLEAR, **lens.options))
    y, x = np.indices(cover.shape) + 0.5
    centre = lens.pixels(np.zeros(3))
    off = np.hypot(x - centre[0], y - centre[1]) - lens.focal / 5
    # A line 2.6 pixels wide, with one pixel of antialiasing at each edge.
    assert abs(cover - np.clip(1.8 - abs(off), 0, 1)).max() < 0.15 and cover.sum() > 500


def test_a_flat_model_opens_face_on(draw):
    tilt = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    for turn in (np.eye(3), np.eye(3)[[0, 2, 1]], tilt):
        ring = renderer.load(renderer.shapes.circle()).transformed(turn)
        points = np.argwhere(ink(draw(ring, **CLEAR)) > 0.5)
        assert np.ptp(np.linalg.norm(points - points.mean(axis=0), axis=1)) < 3.5


def test_a_curve_on_a_surface_shows_whole_and_one_behind_it_does_not(draw):
    ring = renderer.shapes.circle()
    lens = oracle.Lens((0, -6, 1), np.zeros(3), (300, 300))
    plain, image = (
        draw(m, color="red", shading="normals", **lens.options)
        for m in ("sphere", ["sphere", ring])
    )
    turn = np.linspace(-1.2, 1.2, 200)
    front = np.stack([np.sin(turn), -np.cos(turn), 0 * turn], axis=1)
    assert (pixels_at(image, lens, front) == (255, 0, 0)).all()
    assert (pixels_at(image, lens, -front) == pixels_at(plain, lens, -front)).all()


def test_isolines_are_true_parameter_curves_at_any_level(draw, tessellator):
    net = np.array([[[[x, y + 0.3 * (x == 0.5), 0] for y in (0, 0.7)] for x in (0, 0.5, 1)]], float)
    cover = ink(
        draw(
            net,
            level=3,
            shading="none",
            show="isolines",
            tessellator=tessellator,
            **CLEAR,
            **FROM_ABOVE,
        )
    )
    # A mesh this coarse overhangs the patch slightly, and the lines continue to its edge.
    t, quarters = np.meshgrid(np.linspace(-0.03, 1.03, 800), np.linspace(0, 1, 5))
    u, v = np.concatenate([[t.ravel(), quarters.ravel()], [quarters.ravel(), t.ravel()]], axis=1)
    true = np.stack([20 + 160 * u, 180 - 160 * (0.7 * v + 0.6 * u * (1 - u))], axis=1)
    drawn = np.argwhere(cover > 0.4)[:, ::-1] + 0.5
    assert KDTree(true).query(drawn)[0].max() < 1.1
    assert KDTree(drawn).query(true[(v > 0.1) & (v < 0.9) & (u >= 0) & (u <= 1)])[0].max() < 1.3


def test_the_wireframe_has_the_level_s_cells(draw, tessellator):
    cover = ink(
        draw(
            SQUARE,
            level=5,
            shading="none",
            show="wireframe",
            tessellator=tessellator,
            **CLEAR,
            **FROM_ABOVE,
        )
    )
    assert ndimage.label((cover < 0.2)[21:179, 21:179])[1] == 2 * 5**2


def test_the_control_net_is_the_user_s_own(draw):
    points = np.array([[0, 0], [0.1, 1], [0.5, 0.2], [0.9, 1], [1, 0]])
    image = draw(renderer.Curve.bspline(points), show="control-net", **FROM_ABOVE)
    lens = oracle.Lens(FROM_ABOVE["eye"], np.array(FROM_ABOVE["target"]), (200, 200), up=(0, 1, 0))
    corners = np.pad(points, ((0, 0), (0, 1)))
    assert has_colour(pixels_at(image, lens, corners), palette.NET_POINTS).all()
    assert (pixels_at(image, lens, (corners[1:] + corners[:-1]) / 2)[:, 2] < 200).all()


def test_seams_are_coloured_by_continuity_and_open_edges_apart(draw):
    def strip(x0, x1, z1=0.0):
        return np.array([[[[x, y, z] for y in (0, 1)] for x, z in ((x0, 0), (x1, z1))]])

    model = [strip(0, 0.25), strip(0.25, 0.5), strip(0.5, 0.6), strip(0.6, 1, 0.3)]
    row = draw(model, show="seams", **FROM_ABOVE)[60]
    for x, kind in ((21, "open"), (60, "C2"), (100, "G2"), (116, "C0"), (178, "open")):
        assert has_colour(row[x], palette.SEAMS[kind]), kind


def test_normals_point_outward(draw):
    image = draw(box(), show="normals", eye=(0, 0, 9), projection="orthographic", **CLEAR)
    whiskers = np.argwhere(
        has_colour(image, palette.NORMALS)
        & (ink(draw(box(), eye=(0, 0, 9), projection="orthographic", **CLEAR)) == 0)
    )
    assert (abs(whiskers.mean(axis=0) - (119.5, 159.5)) < 2).all() and len(whiskers) > 100


def test_a_circle_s_comb_is_a_ring_outside_it(draw):
    image = draw(renderer.shapes.circle(), show="comb", eye=(0, 0, 6), size=(300, 300), **CLEAR)
    teeth = np.argwhere(has_colour(image, palette.COMB) & (ink(image) > 0.3))
    radius, angle = np.hypot(*(teeth - 149.5).T), np.arctan2(*(teeth - 149.5).T)
    assert radius.min() > 150 / 6 / np.tan(np.radians(15))
    assert np.ptp([radius[abs(angle - a) < 0.2].max() for a in range(-3, 4)]) < 2


def test_hulls_and_axes_are_where_they_belong(draw):
    arch = renderer.Curve.bezier([[0, 0], [0.2, 1], [0.5, 0.4], [0.8, 1], [1, 0]])
    image = draw(arch, show="hulls", **CLEAR, **FROM_ABOVE)
    assert ink(image)[19:21, 60:140].sum(axis=0).min() > 0.9 and not ink(image)[30:60, 60:140].any()
    image = draw(arch, show="axes", **FROM_ABOVE)
    assert has_colour(image[180, 60], palette.AXES["X"]) and has_colour(
        image[100, 20], palette.AXES["Y"]
    )


@pytest.mark.parametrize("up", [(0, 0, 1), (0, 1, 0)])
def test_the_shadow_is_under_the_model_and_fades_softly(draw, up):
    views = (draw("sphere", up=up, zoom=0.4, show=show, **CLEAR) for show in ("ground", ()))
    shadowed, bare = map(ink, views)
    shadow = np.where(bare == 0, shadowed, np.nan)
    assert np.nanmax(shadow[:100]) < 0.05 and np.nanmax(shadow[160:]) > 0.3
    assert np.nanmax(abs(np.diff(shadow, axis=1))) < 0.05


def test_the_clipping_plane_cuts_surfaces_and_curves_where_it_says(draw, tessellator):
    for model in (SQUARE + 0.0, renderer.Curve.bezier([[0, 0.5], [1, 0.5]])):
        row = ink(draw(model, clip=(2, 0, 0, 1.5), tessellator=tessellator, **CLEAR, **FROM_ABOVE))[
            100
        ]
        assert row[21:140].all() and not row[142:].any()


def test_hidden_groups_are_left_out(draw):
    parts = [
        renderer.Patches(SQUARE * (0.5, 1, 1) + (x, 0, 0), name)
        for x, name in ((0, "a,b"), (0.5, "c"))
    ]
    row = ink(draw(parts, hide="a,b", show="control-net", **CLEAR, **FROM_ABOVE))[100]
    assert not row[:97].any() and row[101:179].all()
    with pytest.raises(ValueError, match="no group 'd'; its groups are 'a,b', 'c'"):
        draw(parts, hide=["d"])


def test_every_overlay_copes_with_every_kind_of_model(draw, tessellator):
    line, point = renderer.Curve.bezier([[0, 0], [1, 1]]), renderer.Curve.bezier([[1, 1], [1, 1]])
    for model in ("bases", "cone", line, point, np.ones((1, 2, 2, 3)), renderer.Model([])):
        assert ink(
            draw(model, show=OVERLAYS, size=(60, 60), tessellator=tessellator, **CLEAR)
        ).any()
