"""Both tessellators' shaders, and the shading pass, against the lecture's formula."""

import numpy as np
import pytest
from scipy import ndimage

import renderer
from renderer.kernel.bezier import elevate
from renderer.tessellation import textbook
from tests import oracle
from tests.graphics.painting import BARE, normals_in

LEVEL = 5


def test_the_triangles_have_the_textbook_s_vertices(draw, teapot_points, tessellator):
    """The wireframe shows where the shaders put each vertex."""
    for patch in teapot_points[[4, 13, 17]]:
        points, _, _ = textbook.tessellate(patch[None], LEVEL)
        middle, normal = textbook.point_and_normal(patch, 0.5, 0.5)
        for eye in (
            middle + 9 * normal,
            middle + 9 * oracle.normalize(normal + np.array([0.2, 0.3, 0.2])),
        ):
            zoom = 3.5 / np.linalg.norm(np.ptp(points, axis=0))
            lens = oracle.Lens(eye, middle, (400, 400), zoom)
            lines = {"shading": "none", "show": "wireframe", "background": "transparent"}
            image = draw(patch[None], level=LEVEL, tessellator=tessellator, **lines, **lens.options)
            ink = image[..., 3] / 255
            # The grid's lines run straight from each vertex to the next, within a pixel.
            grid = lens.pixels(points).reshape(LEVEL + 1, LEVEL + 1, 2)
            for start, end in (
                (grid[:-1, 1:-1], grid[1:, 1:-1]),
                (grid[1:-1, :-1], grid[1:-1, 1:]),
            ):
                on_lines = start + np.linspace(0, 1, 5)[:, None, None, None] * (end - start)
                x, y = on_lines.reshape(-1, 2).T - 0.5
                assert np.quantile(ndimage.map_coordinates(ink, [y, x], order=1), 0.1) > 0.3
            assert (ink > 0.3).mean() < 0.05


@pytest.mark.parametrize("degree", [3, 5])
def test_the_normal_in_the_pixel_of_each_point(draw, teapot_points, tessellator, degree):
    """A bicubic has shader code of its own, so the same patch is also drawn at a higher degree."""
    patch = teapot_points[5]
    model = renderer.load(elevate(elevate(patch, degree, 0), degree, 1)[None])
    random = np.random.default_rng(2)
    for u, v in random.uniform(0.05, 0.95, (6, 2)):
        point, normal = textbook.point_and_normal(patch, u, v)
        eye = point + 8 * oracle.normalize(normal + 0.4 * random.normal(size=3))
        image = draw(model, eye=eye, target=point, size=(33, 33), tessellator=tessellator, **BARE)
        assert np.allclose(normals_in(image)[16, 16], normal, atol=0.006)
