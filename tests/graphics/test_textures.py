"""Pictures laid over surfaces, and the other settings that change a shading."""

import numpy as np
import pytest
from PIL import Image

import renderer
from renderer.graphics.fallbacks import PLAIN_VARIABLE
from renderer.shapes.conics import polyline
from renderer.support.errors import InputError
from tests import oracle
from tests.graphics.painting import centres
from tests.graphics.test_shadings import FROM_ABOVE, SQUARE, colour_map


@pytest.fixture
def gradient(tmp_path):
    """Red rises with s, to the right, and green with t, upward."""
    pixels = np.zeros((256, 256, 3), np.uint8)
    pixels[..., 0], pixels[..., 1] = np.meshgrid(np.arange(256), np.arange(256)[::-1])
    Image.fromarray(pixels).save(tmp_path / "gradient.png")
    return tmp_path / "gradient.png"


def coordinates(draw, model, texture):
    """The (s, t) that pixels inside the unit square show, and their (x, y)."""
    image = draw(model, texture=texture, shading="none", **FROM_ABOVE)
    y, x = (np.indices((200, 200)) + 0.5 - 20) / 160
    return (image[24:176, 24:176, :2] + 0.5) / 256, np.dstack([x, 1 - y])[24:176, 24:176]


@pytest.mark.parametrize("plain", ["0", "1"])
@pytest.mark.parametrize("trimmed", [False, True])
def test_one_picture_spans_a_surface_s_whole_domain(draw, gradient, monkeypatch, trimmed, plain):
    monkeypatch.setenv(PLAIN_VARIABLE, plain)
    # In its three patches u runs from 2 to 6, unevenly along x.
    points = [[(x, y, 0) for y in (0, 1)] for x in (0, 0.5, 0.7, 1)]
    surface = renderer.Surface.nurbs(points, (1, 1), ([2, 2, 3, 5, 6, 6], [0, 0, 1, 1]))
    outline = polyline([(2.01, 0.01), (5.99, 0.01), (6, 1), (2, 1), (2.01, 0.01)])
    found, xy = coordinates(draw, surface.trimmed(outline) if trimmed else surface, gradient)
    s = np.interp(xy[..., 0], (0, 0.5, 0.7, 1), (0, 0.25, 0.75, 1))
    # The plain shader knows (u, v) only at the corners of a face's few triangles.
    assert abs(found - np.dstack([s, xy[..., 1]])).max() < (
        0.3 if trimmed and plain == "1" else 0.01
    )


def test_a_file_s_own_coordinates_are_used(draw, gradient):
    corners = np.array([[[[0.9, 0.2], [0.5, 0.2]], [[0.9, 0.8], [0.5, 0.8]]]])
    model = renderer.Model([renderer.Patches(SQUARE)], texture_coordinates=[corners])
    found, xy = coordinates(draw, model, gradient)
    assert abs(found - np.dstack([0.9 - 0.4 * xy[..., 1], 0.2 + 0.6 * xy[..., 0]])).max() < 0.01


def test_a_fine_picture_is_filtered_and_a_clear_one_shows_the_colour(draw, tmp_path):
    pixels = np.zeros((1024, 1024, 4), np.uint8)
    pixels[::2, ::2] = pixels[1::2, 1::2] = 255
    Image.fromarray(pixels).save(tmp_path / "checks.png")
    image = draw(
        SQUARE, texture=tmp_path / "checks.png", shading="none", color="blue", **FROM_ABOVE
    )
    assert abs(image[30:170, 30:170].astype(int) - (128, 128, 255, 255)).max() <= 2


@pytest.mark.parametrize(("content", "cause"), [(None, "No such file"), (b"text", "not a picture")])
def test_a_bad_texture_is_named(draw, tmp_path, content, cause):
    if content:
        (tmp_path / "bad.png").write_bytes(content)
    with pytest.raises(InputError, match=rf"bad\.png.*{cause}"):
        draw(SQUARE, texture=tmp_path / "bad.png")


def test_the_curvature_range_and_the_stripes_can_be_set(draw):
    middle = draw("sphere", shading="mean", curvature_range=4, size=(41, 41))[20, 20, :3]
    assert abs(middle - colour_map(0.25)).max() <= 2

    def crossings(stripes):
        column = draw("sphere", shading="zebra", stripes=stripes, size=(9, 400), fov=3, zoom=40)[
            :, 4, 0
        ]
        return np.count_nonzero(np.diff(column > 110))

    assert crossings(10) > 5 and crossings(20) == pytest.approx(2 * crossings(10), abs=3)


def test_a_stretch_scales_the_picture_and_leaves_the_clipping_plane_on_the_model(draw):
    lens = oracle.Lens(
        (1, 0.25, 5), np.array([1, 0.25, 0]), (100, 100), projection="orthographic", up=(0, 1, 0)
    )
    options = {"stretch": (2, 0.5, 1), "clip": (1, 0, 0, 0.75), "background": "transparent"}
    covered = draw(SQUARE, **options, **lens.options)[..., 3] > 127
    points = lens.rays(centres(covered))[0][:, :2]
    assert np.allclose([points.min(axis=0), points.max(axis=0)], [[0, 0], [1.5, 0.5]], atol=0.03)


def test_a_thin_graph_can_be_stretched_to_fit(draw):
    graph = polyline([(0, 0), (5e5, 1e-3), (1e6, 0)])
    heights = [
        draw(graph, stretch=stretch, background="transparent")[..., 3].any(axis=1).sum()
        for stretch in (None, "fit")
    ]
    assert heights[0] < 6 and heights[1] > 120
