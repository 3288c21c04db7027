"""Legends, control nets and shadows keep out of the model's way, and stay in the picture."""

import numpy as np
import pytest

import renderer
from renderer import shapes
from renderer.graphics.framing import Framing
from renderer.support.settings import Settings
from tests import oracle
from tests.makers import plate


@pytest.mark.parametrize("keyed", [{"shading": "mean"}, {"field": "x"}])
@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
@pytest.mark.parametrize("model", [plate((0, 4), (0, 3), degree=2), shapes.torus()])
def test_a_legend_does_not_cover_the_model(draw, model, projection, keyed):
    size, clear = (400, 300), {"background": "transparent", "projection": projection}
    options = clear | keyed | {"size": size, "elevation": 60, "azimuth": 0}
    view = Framing(renderer.load(model)).aimed(Settings().updated(**options))
    alone = draw(model, size=size, eye=view.eye, target=view.target, **clear)[..., 3] > 0
    with_legend = draw(model, **options)[..., 3] > 0
    rows, columns = np.nonzero(with_legend & ~alone)
    assert len(rows) > 4000 and alone.mean() > 0.25
    assert not alone[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1].any()
    assert not alone[:, 0].any()


def test_a_legend_that_covers_nothing_leaves_the_camera_alone():
    framing = Framing(renderer.load("teapot"))
    plain, keyed = (framing.aimed(Settings().updated(shading=x)) for x in ("smooth", "mean"))
    assert (plain.eye, plain.target) == (keyed.eye, keyed.target)


@pytest.mark.parametrize(("background", "is_light"), [("white", True), ("#eeece7", False)])
def test_a_legend_is_light_on_white_paper(draw, background, is_light):
    card = draw("sphere", shading="mean", background=background, size=(480, 200))[145:185, 360:465]
    assert (np.median(card[..., :3]) > 200) == is_light
    assert np.ptp(card[..., 0]) > 150


@pytest.mark.parametrize("azimuth", [0, 45, 100])
def test_the_whole_control_net_is_in_the_picture(azimuth):
    model = renderer.load(shapes.sphere())
    settings = Settings().updated(show="control-net", size=(300, 200), azimuth=azimuth)
    view = Framing(model).aimed(settings)
    pixels = oracle.Lens(view.eye, view.target, view.size).pixels(model.control_nets().points)
    assert (pixels >= 3).all() and (pixels <= (297, 197)).all() and np.ptp(pixels[:, 1]) > 150


def test_the_whole_control_net_is_in_each_view_of_a_sheet():
    model = renderer.load(shapes.sphere())
    settings = Settings().updated(show="control-net", views="front,iso", projection="orthographic")
    for view in Framing(model).aim_views(settings, 20)[1]:
        lens = oracle.Lens(view.eye, np.array(view.target), view.size, projection=view.projection)
        pixels = lens.pixels(model.control_nets().points)
        assert (pixels > 0).all() and (pixels < view.size).all()


@pytest.mark.parametrize("degree", [2, 3, 7])
def test_a_triangular_patch_shows_its_own_net(tmp_path, rng, degree):
    count = (degree + 1) * (degree + 2) // 2
    points, square = rng.normal(size=(count, 3)), rng.normal(size=((degree + 1) ** 2, 3))
    triangle, other = (" ".join(map(str, x.ravel().tolist())) for x in (points, square))
    (tmp_path / "both.bv").write_text(f"Group 1 both\n4 {degree} {other}\n3 {degree} {triangle}\n")
    nets = renderer.load(tmp_path / "both.bv").transformed(2 * np.eye(3)).control_nets()
    np.testing.assert_allclose(nets.points, 2 * np.vstack([square, points]), atol=1e-9)
    own = nets.lines[nets.lines.min(axis=1) >= len(square)] - len(square)
    # The corners have two neighbours, the other boundary points four, and the inner points six.
    expected = [2] * 3 + [4] * 3 * (degree - 1) + [6] * (count - 3 * degree)
    assert sorted(np.bincount(own.ravel())) == expected


def test_what_a_section_removes_casts_no_shadow(draw):
    balls = [
        shapes.sphere().transformed([[1, 0, 0, x], [0, 1, 0, 0], [0, 0, 1, 0]]) for x in (-3, 3)
    ]
    view = {"show": "ground", "background": "transparent", "azimuth": 0, "size": (160, 80)}
    whole, cut = (draw(balls, clip=clip, **view)[..., 3] for clip in (None, (1, 0, 0, 0)))
    assert ((whole[:, 100:] > 20) & (whole[:, 100:] < 150)).sum() > 100
    assert not cut[:, 100:].any()
    assert abs(cut[:, :60].astype(int) - whole[:, :60]).max() <= 2


def test_the_numbers_on_an_axis_pass_under_the_legend(draw):
    # The x axis is at the bottom of the picture, and runs on through the legend's corner.
    view = {"eye": (2, -7, 1.3), "target": (2, 0, 1.3), "show": "axes", "size": (480, 300)}
    model = renderer.load(shapes.sphere(0.2).transformed(np.diag([30.0, 1, 1])))
    bare, numbered = (draw(model.replace(graph=graph), **view) for graph in (False, True))
    differs = (bare != numbered).any(axis=2)
    assert differs[230:285, :360].any() and not differs[230:285, 375:465].any()
