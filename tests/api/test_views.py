"""Sheets of several views, measured against the projections of a box and of a ball."""

import numpy as np
import pytest
from PIL import Image

import renderer
from renderer import Curve, Part, RendererError, api, shapes
from renderer.cli import main
from renderer.graphics.views import VIEW_ANGLES, choose_grid
from renderer.support.settings import VIEWS

OUTLINE = Curve.bezier([(0, 0), (4, 0), (4, 3), (0, 3)], degree=1, closed=True)
BOX = shapes.extrude(OUTLINE, (0, 0, 2), capped=True)
UNLIT = {"shading": "none", "background": "white"}


def split(sheet, columns, rows):
    return [cell for row in np.split(sheet, rows) for cell in np.split(row, columns, axis=1)]


def locate(cell, channel=0):
    """The x and y of the pixels in which one colour channel dominates."""
    levels = cell[..., :3].astype(int)
    return np.argwhere(levels[..., channel] - np.median(levels, axis=2) > 64)[:, ::-1]


def measure(cell):
    return np.ptp(locate(cell), axis=0) + 1


@pytest.mark.parametrize(("up", "depth", "height"), [((0, 0, 1), 3, 2), ((0, 1, 0), 2, 3)])
def test_a_box_has_its_projected_sizes_at_one_scale(draw, up, depth, height):
    sheet = draw(BOX, views="front,top,right,iso", size=(800, 600), up=up, color="red", **UNLIT)
    assert sheet.shape == (600, 800, 4) and sheet.dtype == np.uint8
    isometric = (4 + depth) / np.sqrt(2), (4 + depth + 2 * height) / np.sqrt(6)
    expected = np.array([(4, height), (4, depth), (depth, height), isometric])
    cells = split(sheet, 2, 2)
    scale = measure(cells[0])[0] / 4
    np.testing.assert_allclose([measure(cell) for cell in cells], scale * expected, atol=2.5)
    assert 0.75 < scale * isometric[1] / 300 < 0.9
    for cell in cells:
        np.testing.assert_allclose(locate(cell).mean(axis=0), (199.5, 149.5), atol=1)


@pytest.mark.parametrize(
    ("view", "right", "up"),
    [
        ("front", (1, 0, 0), (0, 0, 1)),
        ("back", (-1, 0, 0), (0, 0, 1)),
        ("right", (0, 1, 0), (0, 0, 1)),
        ("left", (0, -1, 0), (0, 0, 1)),
        ("top", (1, 0, 0), (0, 1, 0)),
        ("bottom", (1, 0, 0), (0, -1, 0)),
        ("iso", np.array([1, 1, 0]) / np.sqrt(2), np.array([-1, 1, 2]) / np.sqrt(6)),
    ],
)
def test_each_view_looks_from_its_side(draw, view, right, up):
    offset = np.array([3.0, 4.0, 5.0])
    moved = Part(shapes.sphere(), color="blue", transform=np.column_stack([np.eye(3), offset]))
    picture = draw([Part(shapes.sphere(), color="red"), moved], views=[view], **UNLIT)
    radius = np.sqrt(len(locate(picture)) / np.pi)
    shift = (locate(picture, 2).mean(axis=0) - locate(picture).mean(axis=0)) / radius
    np.testing.assert_allclose(shift, (offset @ right, -offset @ up), rtol=0.04)


def test_perspective_is_kept_when_it_is_asked_for():
    """A face at a distance d before the target is magnified by D / (D − d)."""
    options = {"views": "front,top", "size": (800, 400), "color": "red", **UNLIT}
    with renderer.Renderer(projection="perspective", **options) as shared:
        front, top = (measure(cell)[0] for cell in split(shared.render(BOX), 2, 1))
    focal_length = 200 / np.tan(np.radians(15))
    distance = 4 * focal_length / front + 1.5
    assert top == pytest.approx(4 * focal_length / (distance - 1), abs=2)
    assert front - top > 10


def test_zoom_magnifies_every_view(draw):
    options = {"views": "front,top", "size": (800, 400), "color": "red", **UNLIT}
    whole, half = (
        np.array([measure(cell) for cell in split(draw(BOX, zoom=zoom, **options), 2, 1)])
        for zoom in (1, 0.5)
    )
    np.testing.assert_allclose(half, whole / 2, atol=1.5)


def test_a_transparent_sheet_has_only_captions_rules_and_the_model(draw):
    sheet = draw(BOX, views="front,back", size=(800, 400), background="transparent")
    captions = [cell[:25, 2:80, 3] for cell in split(sheet, 2, 1)]
    assert all(caption.max() > 128 for caption in captions)
    assert not np.array_equal(*captions)
    assert np.flatnonzero(sheet[-1, :, 3]).tolist() == [400]
    assert sheet[200, 200, 3] == 255


def test_the_legend_is_drawn_once(draw):
    sheet = draw("sphere", views="front,back", size=(800, 500), shading="gaussian")
    first, last = (cell[-16, -40, :3].max() for cell in split(sheet, 2, 1))
    assert last < 100 < first


@pytest.mark.parametrize("size", [(301, 203), (40, 500), (7, 5)])
def test_a_sheet_has_the_size_asked_for_and_no_gaps(draw, size):
    sheet = draw(BOX, views=VIEWS, size=size)
    assert sheet.shape == (size[1], size[0], 4) and sheet[..., 3].min() == 255


@pytest.mark.parametrize(("extent", "columns"), [((1, 9), 4), ((16, 9), 2), ((9, 1), 1)])
def test_the_grid_suits_the_shape_of_the_model(extent, columns):
    assert choose_grid((1280, 720), np.tile(extent, (4, 1)), 30).columns == columns


def test_every_view_has_a_direction():
    assert tuple(VIEW_ANGLES) == VIEWS


def test_the_flag_and_the_keyword_draw_the_same_sheet(tmp_path):
    path = tmp_path / "sheet.png"
    assert (
        main(["render", "cone", "-o", str(path), "--views", "Top, iso", "--size", "200x100"]) == 0
    )
    expected = renderer.render("cone", views=["top", "iso"], size=(200, 100))
    np.testing.assert_array_equal(Image.open(path).convert("RGBA"), expected)


def test_a_frame_may_replace_the_views_of_its_renderer(draw):
    with renderer.Renderer(size=(320, 240), views="front,top") as shared:
        np.testing.assert_array_equal(shared.render(BOX, azimuth=10), draw(BOX, azimuth=10))
        np.testing.assert_array_equal(shared.render(BOX, views=None), draw(BOX))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"views": "front,side"}, "views: expected one or more of front, back"),
        ({"views": []}, "one or more"),
        ({"views": "top,top"}, "at most once"),
        ({"views": "top", "azimuth": 0}, "views or azimuth"),
        ({"views": "top", "eye": (1, 2, 3)}, "views or eye"),
        ({"views": "top", "camera": renderer.Camera((1, 2, 3))}, "views or camera"),
        ({"views": "top,front", "size": (1, 1)}, "cannot hold 2 views"),
    ],
)
def test_bad_views_are_explained(draw, options, message):
    with pytest.raises(RendererError, match=message):
        draw(BOX, **options)


def test_what_shows_one_view_refuses_several(tmp_path):
    for show in (renderer.view, api.sketch, renderer.widget):
        with pytest.raises(RendererError, match="one view at a time"):
            show("teapot", views="front,top")
    with pytest.raises(RendererError, match="an animation shows one view"):
        renderer.animate("teapot", tmp_path / "turn.gif", turntable=2, views="front,top")


@pytest.mark.parametrize("words", ["view", "sketch", "render -o turn.gif --turntable 2"])
def test_a_command_that_shows_one_view_reports_bad_usage(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main([*words.split(), "--views", "front,top"])
    assert "one view at a time" in capsys.readouterr().err
