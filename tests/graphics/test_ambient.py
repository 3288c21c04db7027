"""Ambient occlusion darkens cavities, and nothing else."""

import numpy as np
import pytest

from renderer import Curve, Part, Patches, shapes
from renderer.graphics import offscreen
from tests.graphics.painting import placement

WHITE = {"shading": "none", "color": "white", "background": "white", "size": (200, 200)}
FROM_ABOVE = WHITE | {"eye": (0, 0, 12), "target": (0, 0, 0), "projection": "orthographic"}
FLOOR = Patches(np.array([[[[x, y, 0.0] for y in (-4, 4)] for x in (-4, 4)]]))


def darkness(draw, model, **options):
    return 255 - draw(model, show="occlusion", **options)[..., 0].astype(int)


@pytest.mark.parametrize("options", [{}, {"level": 2}, {"samples": 1}, {"zoom": 30}])
@pytest.mark.parametrize("shape", [shapes.sphere(), shapes.cylinder(capped=True)])
def test_a_convex_surface_is_unchanged(draw, tessellator, shape, options):
    assert not darkness(draw, shape, tessellator=tessellator, **WHITE, **options).any()


def test_a_deeper_hole_is_darker(draw):
    def hole(depth):
        profile = np.array([[0, 0, -depth], [0.4, 0, -depth], [0.4, 0, 0], [3, 0, 0]])
        return shapes.revolve(Curve.bspline(profile, degree=1))

    images = [darkness(draw, hole(depth), **FROM_ABOVE) for depth in (0.1, 0.3, 0.8, 3)]
    middles = [image[100, 100] for image in images]
    assert 0 < middles[0] < middles[1] < middles[2] <= middles[3] and middles[3] > 128
    assert not images[-1][:, :80].any()


def test_an_object_far_in_front_casts_no_halo(draw):
    ball = Part(shapes.sphere(), transform=placement((0, 0, 4)))
    assert darkness(draw, [FLOOR, ball], **FROM_ABOVE).max() <= 1


def test_a_crease_darkens_smoothly(draw):
    wall = Patches(np.array([[[[x, y, abs(x)] for y in (-4, 4)] for x in (0, 4.0)]]))
    image = darkness(draw, [wall, wall.transformed(np.diag([-1, 1, 1]))], **FROM_ABOVE)[60:140]
    assert np.ptp(image, axis=0).max() <= 1
    assert image[0, 101] > 20 and (np.diff(image[0, 104:]) <= 0).all() and image[0, 150] == 0


@pytest.mark.parametrize("size", [(301, 203), (810, 803)])
def test_tiles_leave_no_seam(draw, teapot, monkeypatch, size):
    look = WHITE | {"size": size, "zoom": 2, "samples": 1}
    whole = darkness(draw, teapot, **look)
    assert whole.max() > 60 and (whole == darkness(draw, teapot, **look)).all()
    monkeypatch.setattr(offscreen, "MAX_TILE", size[0] // 3)
    assert (abs(darkness(draw, teapot, **look) - whole) > 2).mean() < 0.0005


def test_colours_that_stand_for_values_are_unchanged(draw, teapot):
    look = {"shading": "mean", "size": (80, 60)}
    assert (draw(teapot, show="occlusion", **look) == draw(teapot, **look)).all()
