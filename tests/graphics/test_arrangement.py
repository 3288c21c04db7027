"""Dimensions and warnings in exploded views, in pictures and in drawings."""

import warnings

import numpy as np
import pytest

import renderer
from renderer import Part, shapes
from renderer.graphics.arrangement import arrange_dimensions
from renderer.support.settings import Settings
from tests.drawing.reading import Camera, draw_svg

SMALL = {"size": (64, 48)}


def row_of_balls(*centres):
    ball = shapes.sphere()
    return [Part(ball, transform=[[1, 0, 0, x], [0, 1, 0, 0], [0, 0, 1, 0]]) for x in centres]


@pytest.mark.parametrize("stretch", [1, 3])
@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ((-3, 3), (-5, 5)),  # from the first ball to the last
        ((1, 3), (3, 5)),  # across the last ball, from where it touches the middle one
        ((-1, 1), (-1, 1)),  # across the middle ball, which touches both others
        ((2, 9), (4, 11)),  # from a centre, to a point outside the model
    ],
)
def test_the_ends_of_a_dimension_move_with_the_nearest_parts(given, shown, stretch):
    ends = [(x, 0, 0) for x in given]
    settings = Settings().updated(dimension=ends, explode=1, stretch=(stretch, 1, 1))
    (found,) = arrange_dimensions(renderer.load(row_of_balls(-2, 0, 2)), settings)
    np.testing.assert_allclose(found.ends, [(stretch * x, 0, 0) for x in shown], atol=1e-9)
    assert found.text == str(given[1] - given[0])


def test_a_dimension_follows_curves_and_points_too():
    parts = [Part(shapes.circle()), Part(renderer.Points([[7, 0, 0]]))]
    settings = Settings().updated(dimension=(1, 0, 0, 7, 0, 0), explode=1)
    (found,) = arrange_dimensions(renderer.load(parts), settings)
    # The model's centre is at x = 3, so the circle moves by −3 and the point by 4.
    np.testing.assert_allclose(found.ends, [(-2, 0, 0), (11, 0, 0)], atol=1e-9)


def test_pictures_and_drawings_show_the_dimension_on_the_moved_part(draw, tmp_path):
    view = Camera((0, -1, 0), 30, size=(320, 240)).options
    exploded = view | {"explode": 1, "dimension": (1, 0, 0, 3, 0, 0)}
    by_hand = view | {"dimension": (3, 0, 0, 5, 0, 0)}
    near, apart = row_of_balls(-2, 2), row_of_balls(-4, 4)
    assert abs(draw(near, **exploded).astype(int) - draw(apart, **by_hand)).max() <= 2
    x = draw_svg(near, tmp_path, **exploded).sample("dimensions")[:, 0]
    np.testing.assert_allclose((x.min(), x.max()), (160 + 3 * 30, 160 + 5 * 30), atol=0.1)


def draw_frames(model, folder):
    renderer.animate(model, folder / "frame.png", explode=1, frames=4, **SMALL)


def draw_views(model, folder):
    renderer.render(model, explode=1, views="front,top", **SMALL)


def draw_lines(model, folder):
    renderer.draw(model, folder / "a.svg", explode=1, views="front,top")


def draw_shaded_lines(model, folder):
    renderer.draw(model, folder / "a.svg", explode=1, shading="smooth", **SMALL)


@pytest.mark.parametrize("show", [draw_frames, draw_views, draw_lines, draw_shaded_lines])
@pytest.mark.parametrize(
    ("model", "count"), [("sphere", 1), (row_of_balls(2), 1), (row_of_balls(-2, 2), 0)]
)
def test_exploding_a_single_part_warns_once(tmp_path, show, model, count):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        show(model, tmp_path)
    assert sum("explode has no effect" in str(each.message) for each in caught) == count
