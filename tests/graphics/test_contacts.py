"""Surfaces that lie closer together than the tessellation error, or that coincide."""

import numpy as np
import pytest

import renderer
from renderer import Part, shapes
from renderer.graphics.scene import Scene
from tests.faces import circle
from tests.graphics.painting import aimed, placement
from tests.graphics.test_lines import block
from tests.makers import plate

FLAT = {"shading": "none", "background": "black", "size": (200, 160)}
TILT = np.array([[0.8, 0, 0.6], [0, 1, 0], [-0.6, 0, 0.8]])


def redness(image):
    return (image[..., 0].astype(int) - image[..., 1]) / 255


def rod(radius, low=0.0, high=2.0, bore=None):
    outlines = [circle(0, 0, r) for r in (radius, bore) if r]
    solid = shapes.extrude(outlines, (0, 0, high - low), capped=True)
    return solid.transformed(placement((0, 0, low)))


@pytest.mark.parametrize("thickness", [2e-3, 6e-4, 2e-5])
@pytest.mark.parametrize("order", [1, -1])
def test_a_thin_sleeve_hides_its_core(draw, thickness, order):
    sleeve = Part(rod(1, bore=1 - thickness), color="white")
    core = Part(rod(1 - thickness, 0.1, 1.9), color="red", transform=placement(turn=0.3))
    for view in ({}, {"zoom": 4}, {"projection": "orthographic"}):
        image = draw([sleeve, core][::order], elevation=0, **FLAT, **view)
        assert image[80, 100, 1] == 255
        assert redness(image)[:, 50:150].max() < 0.1 and redness(image).max() < 0.3


def test_a_coating_hides_a_sphere(draw, tessellator):
    core = Part(shapes.sphere().transformed(TILT), color="red")
    image = draw(
        [Part(shapes.sphere(1.0005), color="white"), core], tessellator=tessellator, **FLAT
    )
    assert redness(image).max() < 0.3 and redness(image).sum() < 2


def test_open_sheets_keep_their_order_from_both_sides(draw, tessellator):
    inner, outer = (shapes.cylinder(r, angles=(a, 180 - a)) for r, a in ((1, 0), (1.001, -7)))
    model = renderer.Model([inner, outer], colors=[(1, 0, 0), (1, 1, 1)])
    view = FLAT | {"elevation": 0, "tessellator": tessellator}
    inside, outside = (redness(draw(model, azimuth=x, **view))[65:95, 50:150] for x in (0, 180))
    assert inside.min() == 1 and outside.max() == 0


VIEWS = [
    {"azimuth": 13, "elevation": 8},
    {"azimuth": 200, "elevation": 70, "projection": "orthographic"},
    {"zoom": 20, "target": (0.6, -0.8, 1)},
    {"eye": (0.1, -1.01, 1), "target": (0, 0, 1.2), "fov": 100},
    {"clip": (0, 0, 1, 5)},
]


@pytest.mark.parametrize("view", VIEWS)
def test_the_later_of_two_coincident_faces_wins(draw, view):
    solid = Part(rod(1), color="white")
    faces = [Part(face, color="red", transform=placement(turn=0.4)) for face in rod(1).faces]
    later, earlier = (draw(x, **FLAT, **view) for x in ([solid, *faces], [*faces, solid]))
    inside = draw(solid, **FLAT, **view)[..., 0] == 255
    assert inside.sum() > 3000
    assert (redness(later)[inside] < 0.7).sum() <= 2 and (redness(earlier)[inside] > 0.3).sum() <= 2


def test_the_last_of_three_coincident_sheets_wins(draw, tessellator):
    sheets = [renderer.load(plate((-k, k), (-k, k), degree=k) @ TILT).items[0] for k in (3, 2, 1)]
    colours = [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
    view = FLAT | {"eye": (9, -7, 16), "target": (0, 0, 0), "tessellator": tessellator}
    image = draw(renderer.Model(sheets, colors=colours), **view)
    alone = [draw(sheet, color="white", **view)[..., 0] / 255 for sheet in sheets]
    for channel, expected in enumerate([alone[0] - alone[1], alone[1] - alone[2], alone[2]]):
        assert abs(image[..., channel] / 255 - expected).max() < 0.3


def test_parts_that_only_touch_get_no_finer_mesh():
    def count_triangles(pin_colour):
        holed = Part(block((-2, -2, 0), (2, 2, 1), [circle(0, 0, 1)]), color="white")
        model = renderer.load([holed, Part(rod(1, -1), color=pin_colour)])
        settings = aimed(model)
        selection, _ = Scene(None, model).selection(settings, "cpu", repeatable=True, wait=True)
        return selection.triangles, selection.lifts

    assert count_triangles("red") == count_triangles("white")
