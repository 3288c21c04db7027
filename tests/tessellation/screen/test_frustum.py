import numpy as np
import pytest

from renderer.graphics.camera import frustum_of
from renderer.support.settings import Settings
from tests import oracle


def view(projection, fov=100):
    lens = oracle.Lens((3, -9, 2), np.zeros(3), (400, 300), 1, fov, projection)
    return lens, frustum_of(Settings().updated(**lens.options))


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_the_length_of_a_pixel_spans_one_at_most_even_in_a_corner(rng, projection):
    lens, frustum = view(projection)
    origins, directions = lens.rays(np.repeat([[0, 0], [400, 300], [200, 150.0]], 500, axis=0))
    points = origins + 5000 * directions
    steps = oracle.normalize(rng.normal(size=points.shape))
    moved = points + steps * frustum.length_of_pixel(frustum.to_view(points)[:, 2])[:, None]
    spans = np.linalg.norm(lens.pixels(moved) - lens.pixels(points), axis=1)
    assert 0.98 < spans.max() < 1.01


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_spheres_are_culled_only_when_out_of_sight(projection):
    lens, frustum = view(projection, 30)
    origins, directions = lens.rays(np.array([[200, 150], [-3, 150], [440, 150], [200, -40.0]]))
    centres = origins + 10 * directions

    def missed(centres, radius):
        return frustum.misses_spheres(np.column_stack([centres, [radius] * 4]).T).tolist()

    assert missed(centres, 1e-3) == [False, False, True, True]  # wide lines reach in from beside
    assert missed(centres, 1) == [False] * 4
    assert missed(origins - 10 * directions, 1) == [True] * 4
