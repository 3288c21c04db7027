"""Scalar fields, read back from pictures through a grey colour map."""

import numpy as np
import pytest
import trimesh
from scipy.interpolate import RectBivariateSpline

import renderer
from renderer import Part, RendererError, Surface, shapes
from renderer.graphics.fallbacks import PLAIN_VARIABLE
from renderer.model.fields import describe_value
from renderer.support.settings import Settings

SQUARE = Surface.bezier([[(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 0)]])
GREY = {"colormap": "gray", "shading": "none", "background": "transparent", "show": "none"}
OUTLINE = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
T = np.linspace(0, 1, 12)
BUMPS = RectBivariateSpline(T, T**1.5, np.random.default_rng(1).uniform(size=(12, 12)))


def look_down(draw, model, half=0.49, centre=(0.5, 0.5), **options):
    """Return the grey levels from 0 to 1 in a square around `centre`, and each pixel's x and y."""
    eye = (*centre, half / np.tan(np.radians(15)))
    camera = {"eye": eye, "target": (*centre, 0), "projection": "orthographic", "size": (96, 96)}
    picture = draw(model, **camera, **GREY | options)
    steps = half * ((np.arange(96) + 0.5) / 48 - 1)
    return picture[..., 0] / 255, *np.meshgrid(centre[0] + steps, centre[1] - steps)


@pytest.mark.parametrize("half", [0.49, 1e-3])
def test_a_spline_with_knots_of_its_own_is_exact_at_any_zoom(draw, half):
    _, x, y = look_down(draw, SQUARE, half)
    exact = BUMPS.ev(x, y)
    grey, *_ = look_down(draw, SQUARE, half, field=BUMPS, field_range=(exact.min(), exact.max()))
    assert abs(grey - (exact - exact.min()) / np.ptp(exact)).max() < 0.01


def two_halves():
    left = renderer.load(SQUARE.transformed(np.diag([0.5, 1, 1])))
    return [
        Part(left),
        Part(left, transform=trimesh.transformations.translation_matrix((0.5, 0, 0))),
    ]


def wave(points):
    return np.sin(5 * points[:, 0]) * points[:, 1] + 7


@pytest.mark.parametrize(
    "model",
    [
        SQUARE,
        two_halves(),
        shapes.extrude(renderer.Curve.bspline(OUTLINE, degree=1), (0, 0, -1), capped=True),
    ],
)
def test_a_function_of_position(draw, model):
    grey, x, y = look_down(draw, model, field=wave, field_range=(6, 8))
    assert abs(grey - (np.sin(5 * x) * y + 1) / 2).max() < 0.01


@pytest.mark.parametrize("plain", ["0", "1"])
def test_a_coordinate_on_triangles_with_the_automatic_range(monkeypatch, plain):
    monkeypatch.setenv(PLAIN_VARIABLE, plain)
    mesh = trimesh.Trimesh([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], [(0, 1, 2), (0, 2, 3)])
    grey, x, _ = look_down(renderer.render, mesh, field="x")
    assert abs(grey - x).max() < 0.015


def test_the_range_leaves_out_what_is_trimmed_away(draw):
    ring = [(0.25, 0), (0.75, 0), (0.75, 1), (0.25, 1), (0.25, 0)]
    face = SQUARE.trimmed(renderer.Curve.bspline(ring, degree=1))
    grey, x, _ = look_down(draw, face, 0.24, field="x")
    assert abs(grey - (2 * x - 0.5)).max() < 0.01


def test_an_undefined_value_leaves_the_surface_s_colour(draw):
    grey, x, _ = look_down(draw, SQUARE, field=lambda p: np.sqrt(p[:, 0] - 0.5), color="red")
    assert (grey[x < 0.49] == 1).all() and abs(grey - np.sqrt(abs(2 * x - 1)))[
        x > 0.53
    ].max() < 0.02


def test_the_colour_bar_shows_the_map(draw):
    corner = draw(SQUARE, field="x", size=(900, 400))[300:, 700:, :3].astype(int)
    for end in ((68, 1, 84), (253, 231, 37)):  # of viridis
        assert abs(corner - end).max(axis=2).min() < 3


def test_the_value_at_a_hit():
    model = renderer.load(SQUARE)
    hit = model.intersect((0.3, 0.6, 1), (0, 0, -1))
    for field, value in ((BUMPS, BUMPS.ev(0.3, 0.6)), (wave, np.sin(1.5) * 0.6 + 7), ("y", 0.6)):
        text = describe_value(model, Settings().updated(field=field), hit)[1]
        assert float(text) == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"field": 3}, "a function of positions"),
        ({"field": "heat"}, "one of x, y, z, none"),
        ({"field": lambda p: p}, "expected values of shape"),
        ({"field": lambda p: p.heat}, "it raised AttributeError"),
        ({"colormap": "viridus"}, "a colour map"),
        ({"field_range": (1, 1)}, "LOW below HIGH"),
    ],
)
def test_bad_options(draw, options, message):
    with pytest.raises(RendererError, match=message):
        draw(SQUARE, **options)


@pytest.mark.extended
def test_splinepy_s_data_and_its_rational_graphs(draw):
    import splinepy

    heat = splinepy.RationalBezier([1, 2], [[0.0], [1], [0.2], [0], [1], [0.5]], [1, 2, 3, 1, 1, 1])
    sheet = splinepy.Bezier([1, 1], [[0.0, 0], [1, 0], [0, 1], [1, 1]])
    sheet.spline_data["heat"], sheet.spline_data["place"] = heat, sheet.copy()
    grey, x, y = look_down(draw, sheet, field_range=(0, 1))
    uv = np.column_stack([x.ravel(), y.ravel()])
    assert abs(grey.ravel() - heat.evaluate(uv).ravel()).max() < 0.01
    grey, *_ = look_down(draw, sheet, field="place", field_range=(0, 2))
    assert abs(grey - np.hypot(x, y) / 2).max() < 0.01
    (graph,) = renderer.load(heat).items
    np.testing.assert_allclose(
        graph.evaluate(*uv.T), np.hstack([uv, heat.evaluate(uv)]), atol=1e-12
    )
