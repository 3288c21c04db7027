import numpy as np
import pytest

import renderer
from renderer.support.settings import Settings


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("teal", (0, 128, 128, 255)),
        (" #F80 ", (255, 136, 0, 255)),
        ("#11223380", (17, 34, 51, 128)),
        ("rgb(1, 2, 3)", (1, 2, 3, 255)),
        ("rgba(1,2,3,0.2)", (1, 2, 3, 51)),
        ("rgb(100% 0% 0% / 20%)", (255, 0, 0, 51)),
        ("hsl(120deg 100% 50%)", (0, 255, 0, 255)),
        ("Transparent", (0, 0, 0, 0)),
        ((0.2, 0, 1), (51, 0, 255, 255)),
        (np.array([51, 0, 255]), (51, 0, 255, 255)),
    ],
)
def test_colours(given, expected):
    assert np.allclose(Settings().updated(background=given).background, np.divide(expected, 255))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"size": (0, 5)}, "size: expected a width and a height"),
        ({"size": 640}, "size: expected a width and a height"),
        ({"size": (60_000, 60_000)}, "size: expected at most"),
        ({"shading": "phong"}, "shading: expected one of smooth, flat"),
        ({"show": ["wires"]}, "show: expected any of wireframe"),
        ({"color": "blurple"}, "color: expected a CSS colour"),
        ({"color": ()}, "color: expected a CSS colour"),
        ({"opacity": 1.5}, "opacity: expected a number from 0 to 1"),
        ({"light": "0,100"}, "light: expected an azimuth and an elevation"),
        ({"zoom": 0}, "zoom: expected a number from"),
        ({"azimuth": float("inf")}, "azimuth: expected a finite number"),
        ({"eye": (1, 2)}, "eye: expected three finite numbers"),
        ({"up": (0, 0, 0)}, "up: expected a direction"),
        ({"clip": (0, 0, 0, 1)}, "clip: expected four"),
        ({"eye": (1, 2, 3), "target": (1, 2, 3)}, "needs a direction"),
        ({"eye": (1, 2, 3), "azimuth": 4}, "give eye or azimuth, not both"),
        ({"level": 3, "pixel_error": 1}, "give level or pixel_error, not both"),
        ({"camera": (1, 2, 3)}, "camera: expected a renderer.Camera"),
        ({"colour": "red"}, "did you mean color"),
        ({"level": 90_000}, "triangles, and the limit is"),
    ],
)
def test_bad_options_say_what_was_expected(draw, options, words):
    with pytest.raises(renderer.RendererError, match=words) as refusal:
        draw("teapot", **options)
    assert isinstance(refusal.value, ValueError)


def test_a_camera_is_its_keywords_and_a_frame_s_options_replace_the_renderer_s():
    camera = renderer.Camera(eye=np.array([3, -9, 5]), target=(0, 0, 1.5), fov=40)
    plain = renderer.render(eye=(3, -9, 5), target=(0, 0, 1.5), fov=40, size=(64, 48))
    with renderer.Renderer(size=(64, 48), level=2, azimuth=50) as painter:
        assert np.array_equal(painter.render("teapot", camera=camera, pixel_error=0.5), plain)
    with pytest.raises(ValueError, match="fov"):
        renderer.Camera((1, 0, 0), fov=200)
