"""Translucent surfaces, against the closed form of alpha compositing."""

from itertools import permutations

import numpy as np
import pytest

from renderer import Curve, Model, Part, Patches, shapes
from renderer.graphics import offscreen
from renderer.graphics.fallbacks import PLAIN_VARIABLE
from tests.graphics.painting import aimed, paint, placement

WHITE = np.ones(3)
FROM_ABOVE = {"eye": (0, 0, 12), "target": (0, 0, 0), "size": (64, 64), "background": "white"}
UNLIT = FROM_ABOVE | {"shading": "none"}
COLOURS = [(1, 0, 0, 0.5), (0, 1, 0, 0.3), (0, 0, 1, 0.6), (1, 1, 0, 0.4)]


def square(z, tilt=0.0, half=1.0):
    corners = [[[x * half, y * half, z + tilt * x] for y in (-1, 1)] for x in (-1, 1)]
    return Patches(np.array([corners], float))


def stack(colours):
    """Return squares of these colours, with the first nearest to the eye."""
    return [Part(square(-0.1 * k), color=np.array(c, float)) for k, c in enumerate(colours)]


def composite(colours, behind=WHITE):
    for *rgb, alpha in reversed(colours):
        behind = alpha * np.array(rgb) + (1 - alpha) * behind
    return 255 * behind


@pytest.mark.parametrize("samples", [1, 4])
@pytest.mark.parametrize("count", [1, 2, 4])
def test_layers_blend_exactly(draw, tessellator, samples, count):
    image = draw(stack(COLOURS[:count]), tessellator=tessellator, samples=samples, **UNLIT)
    assert image[32, 32, :3] == pytest.approx(composite(COLOURS[:count]), abs=1.5)


def test_the_order_of_the_parts_does_not_matter(draw):
    crossing = [Part(square(0, k - 1.0), color=np.array(COLOURS[k], float)) for k in range(3)]
    first, *others = (draw(list(order), **UNLIT) for order in permutations(crossing))
    assert all((first == other).all() for other in others)
    assert first[32, 28, :3] == pytest.approx(composite(COLOURS[:3]), abs=1)
    assert first[32, 36, :3] == pytest.approx(composite(COLOURS[2::-1]), abs=1)


def test_deep_layers_keep_their_total_opacity_and_an_opaque_surface_ends_them(draw):
    layers = [(1, 0, 0, 0.1)] * 4 + [(0, 0, 1, 0.15)] * 6 + [(0, 1, 0, 1)]
    image = draw(stack([*layers, (1, 1, 1, 0.9)]), **UNLIT)
    assert image[32, 32, :3] == pytest.approx(composite(layers), abs=1)


def test_every_source_of_opacity_multiplies(draw):
    items = Model([square(0), square(-1)], colors=[(1, 0, 0, 0.8), None])
    image = draw(Part(items, color=(0, 0, 1.0, 0.6), opacity=0.5), opacity=0.5, **UNLIT)
    assert image[32, 32, :3] == pytest.approx(composite([(1, 0, 0, 0.2), (0, 0, 1, 0.15)]), abs=1)
    image = draw(items, color="#00ff0080", **UNLIT)
    assert image[32, 32, :3] == pytest.approx(composite([(0, 1, 0, 128 / 255)] * 2), abs=1)


def test_one_body_may_have_opaque_and_translucent_faces(draw, tessellator):
    colours = [(1, 0, 0, 0.5), (0, 1, 0, 1), (0, 0, 1, 0.5)]
    model = Model([square(-k) for k in range(3)], colors=colours)
    image = draw(model, tessellator=tessellator, **UNLIT)
    assert image[32, 32, :3] == pytest.approx(composite(colours), abs=1)


def test_occlusion_leaves_the_layers_alone(draw):
    colours = [*COLOURS[:2], (0, 0, 1, 1)]
    image = draw(stack(colours), show="occlusion", **UNLIT | {"size": (200, 200)})
    assert abs(image[80:120, 80:120, :3] - composite(colours)).max() <= 1.5


@pytest.mark.parametrize("core_alpha", [0.5, 1])
def test_solids_that_touch_are_blended_in_the_rays_order(draw, tessellator, core_alpha):
    outline = np.array([[1, 0, -1], [2, 0, -1], [2, 0, 1], [1, 0, 1], [1, 0, -1.0]])
    sleeve = Part(shapes.revolve(Curve.bspline(outline, degree=1)), color=COLOURS[0])
    core = (0, 0, 1.0, core_alpha)
    shaft = Part(shapes.cylinder(z=(-2, 2), capped=True), color=core, transform=placement(turn=0.4))
    look = UNLIT | {"eye": (0, -12, 0), "size": (128, 128), "tessellator": tessellator}
    pixels = draw([shaft, sleeve], **look)[55:73, 50:78, :3]
    layers = [COLOURS[0]] * 2 + [core] * 2 + [COLOURS[0]] * 2
    assert abs(pixels - composite(layers)).max() <= 2


def test_a_clear_background_gets_the_total_alpha(draw):
    image = draw(shapes.sphere(), opacity=0.5, **UNLIT | {"background": "transparent"})
    assert image[32, 32, 3] == pytest.approx(0.75 * 255, abs=1)


def test_a_layer_is_shaded_as_an_opaque_surface_is(draw):
    dome, look = shapes.sphere(z=(0.3, 1)), FROM_ABOVE | {"zoom": 6, "level": 2}
    opaque, half = (draw(dome, opacity=x, **look)[..., :3] for x in (1, 0.5))
    assert abs(half - (opaque / 2 + 127.5)).max() <= 3


def test_the_background_does_not_leak_around_an_opaque_outline(draw):
    front = Part(square(1, half=0.6), color="black", transform=placement(turn=0.3))
    image = draw([front, Part(square(0, half=9), color="black", opacity=0.9)], **UNLIT)
    assert image[..., :3].max() <= 0.1 * 255 + 1


def test_lines_show_through_a_layer(draw):
    inner = Part(square(0), color="white")
    look = UNLIT | {"show": "edges", "projection": "orthographic"}
    bare = 255 - draw(inner, **look)[32, :, 0].min()
    covered = draw([inner, Part(square(1, half=9), color="white", opacity=0.5)], **look)
    assert 255 - covered[32, :, 0].min() == pytest.approx(bare / 2, rel=0.1)


def test_tiles_leave_no_seam(draw, teapot, monkeypatch):
    whole = draw(teapot, size=(201, 133), opacity=0.4).astype(int)
    monkeypatch.setattr(offscreen, "MAX_TILE", 70)
    tiled = draw(teapot, size=(201, 133), opacity=0.4)
    assert (abs(tiled - whole).max(axis=2) > 8).mean() < 0.001


def test_the_plain_shader_blends_separate_parts(draw, monkeypatch):
    monkeypatch.setenv(PLAIN_VARIABLE, "1")
    colours = [*COLOURS[:2], (0, 0, 0, 1), COLOURS[2]]
    assert draw(stack(colours), **UNLIT)[32, 32, :3] == pytest.approx(composite(colours), abs=2)


def test_the_x_ray_view_leaves_only_the_selection_opaque(painter):
    model = Model(stack([(1, 0, 0, 1), (0, 0, 1, 1)]))
    settings, selected = aimed(model, **UNLIT), frozenset([1])
    alone = paint(painter, model, settings.updated(hide="part/"), selected=selected)[1]
    image = paint(painter, model, settings, selected=selected, x_ray=True)[1]
    expected = composite([(1, 0, 0, 0.18)], alone[32, 32, :3] / 255)
    assert image[32, 32, :3] == pytest.approx(expected, abs=1)
