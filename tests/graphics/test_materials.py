"""Materials, the key light, and the shadings `gouraud` and `draft`."""

from itertools import combinations

import numpy as np
import pytest
from PIL import Image

import renderer
from renderer import Curve, Part, shapes
from renderer.graphics import palette
from renderer.support.settings import MATERIALS
from tests.graphics.painting import centres, fraction_that_differs, placement

SMALL = {"size": (120, 120), "background": "transparent"}
FRONT = SMALL | {"azimuth": 0, "elevation": 0, "projection": "orthographic"}


def test_the_materials_differ_and_a_part_keeps_its_own(draw, teapot):
    images = {name: draw(teapot, material=name, **SMALL) for name in MATERIALS}
    assert all(fraction_that_differs(a, b) > 0.002 for a, b in combinations(images.values(), 2))
    own = draw(Part(teapot, material="metal"), material="matte", **SMALL)
    assert fraction_that_differs(own, images["metal"], 2) == 0


def test_a_part_without_a_material_looks_as_by_default(draw):
    def pair(material):
        right = Part(shapes.sphere(), material=material, transform=placement((3, 0, 0)))
        return draw([Part(shapes.sphere()), right], **FRONT).astype(int)

    difference = abs(pair("metal") - pair(None))
    assert difference[:, :60].max() <= 1 and difference[:, 60:].max() > 30


@pytest.mark.parametrize("azimuth, elevation", [(50, 0), (-40, 30), (0, -50)])
def test_a_matte_ball_is_brightest_toward_the_light(draw, azimuth, elevation):
    image = draw(
        shapes.sphere(), material="matte", color="grey", light=(azimuth, elevation), **FRONT
    )
    light, radius = (
        image[..., :3].sum(axis=2, dtype=int),
        np.sqrt((image[..., 3] / 255).sum() / np.pi),
    )
    found = (centres(light >= light.max() - 3).mean(axis=0) - 60) / radius * (1, -1)
    turn, rise = np.radians([azimuth, elevation])
    # The fill light and the sky pull the brightest point a little toward themselves.
    assert found == pytest.approx([np.cos(rise) * np.sin(turn), np.sin(rise)], abs=0.2)


def test_the_light_moves_without_a_material(draw):
    left, right = (draw(shapes.sphere(), light=(x, 0), **FRONT)[60, :, 1] for x in (-60, 60))
    assert left[25] > 1.3 * right[25] and right[95] > 1.3 * left[95]


def test_gouraud_is_linear_between_vertices_and_tends_to_smooth(draw, tessellator):
    def row(shading, level):
        look = FRONT | {"shading": shading, "level": level, "tessellator": tessellator}
        return draw(shapes.cylinder(), **look)[60, :, 1].astype(float)

    # At level 1 the cylinder is a square prism, with an edge in the middle of the picture.
    for shading, is_linear in ("gouraud", True), ("smooth", False):
        face = row(shading, 1)[20:58]
        assert (abs(face - np.linspace(face[0], face[-1], len(face))).max() < 2) == is_linear
    assert abs(row("gouraud", 64) - row("smooth", 64))[20:100].mean() < 1


@pytest.mark.parametrize(
    "degrees, band", [(60, 0), (3, 0), (1, 1), (0, 2), (-1, 3), (-3, 4), (-45, 4), (-50, 5)]
)
def test_a_cone_has_the_draft_of_its_half_angle(draw, degrees, band):
    top = 1 - 0.5 * np.tan(np.radians(degrees))
    profile = np.array([[0, 0, 0], [1, 0, 0], [top, 0, 0.5], [0, 0, 0.5]])
    frustum = shapes.revolve(Curve.bspline(profile, degree=1))
    pixels = draw(frustum, shading="draft", zoom=6, **FRONT)[55:65, 20:50, :3] / 255
    expected = list(palette.DRAFT.values())[band]
    assert abs(pixels / pixels.max(axis=2, keepdims=True) - expected / expected.max()).max() < 0.02


@pytest.mark.parametrize("material", [None, "ceramic", "plastic"])
def test_a_wall_keeps_its_colour_at_a_grazing_angle(draw, material):
    corners = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0], [-1, -1, 0.0]])
    walls = shapes.extrude(Curve.bspline(corners, degree=1), (0, 0, 1.5))
    image = draw(walls, color="teal", azimuth=0, elevation=90, material=material, **SMALL)
    red, green = image[image[..., 3] == 255][:, :2].T
    assert (red < 0.5 * green).all()


def test_an_exploded_view_equals_the_parts_moved_by_hand(draw, tessellator):
    def pair(x):
        return [Part(shapes.torus(), transform=placement((side * x, 0, 0))) for side in (-1, 1)]

    look = SMALL | {"tessellator": tessellator, "show": "edges"}
    assert fraction_that_differs(draw(pair(2), explode=1, **look), draw(pair(4), **look), 2) == 0


def test_an_explosion_animates_apart_and_back(tmp_path):
    balls = [Part(shapes.sphere(), transform=placement((x, 0, 0))) for x in (-1, 1)]
    renderer.animate(balls, tmp_path / "a.png", explode=1, frames=4, **FRONT)
    covered = [np.array(Image.open(path))[60, :, 3] > 0 for path in sorted(tmp_path.iterdir())]
    widths = np.array([np.ptp(np.flatnonzero(row)) for row in covered])
    assert widths / widths[0] == pytest.approx(np.array([4, 5, 6, 5]) / 4, abs=0.04)
