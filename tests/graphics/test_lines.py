"""Contours, hidden lines and edges, against the closed forms of spheres, cylinders and boxes."""

import numpy as np
import pytest
from scipy import ndimage

import renderer
from renderer import Part, shapes
from renderer.graphics import offscreen, painter, palette
from renderer.graphics.fallbacks import list_steps
from tests import oracle
from tests.faces import circle, polygon, rectangle
from tests.graphics.painting import placement

PAPER = {"shading": "none", "color": "white", "background": "white"}


def ink(image):
    return (255 - image[..., 0]) / (255 - 255 * palette.DARK_INK[0])


def block(low, high, holes=()):
    outline = rectangle(*low[:2], *high[:2])
    solid = shapes.extrude([outline, *holes], (0, 0, high[2] - low[2]), capped=True)
    return solid.transformed(placement((0, 0, low[2])))


def offsets_from_sphere(lens, distance):
    """Return each pixel's distance outside the contour of the unit sphere, and its angle."""
    y, x = np.indices(lens.size[::-1]) + 0.5 - lens.size[::-1, None, None] / 2
    radius = lens.focal / (distance if lens.fixed_depth else np.sqrt(distance**2 - 1))
    return np.hypot(x, y) - radius, np.arctan2(y, x), radius


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_a_sphere_has_a_contour_of_even_width(draw, tessellator, projection):
    lens = oracle.Lens((3, 0, 4), np.zeros(3), (240, 240), projection=projection)
    options = PAPER | lens.options | {"tessellator": tessellator}
    assert not ink(draw(shapes.sphere(), **options)).any()
    cover = ink(draw(shapes.sphere(), show="silhouettes", **options))
    offsets, angles, radius = offsets_from_sphere(lens, 5)
    assert not cover[abs(offsets) > 1.6].any()
    sectors = ((angles + np.pi) / (2 * np.pi) * 36).astype(int) % 36
    widths = np.bincount(sectors.ravel(), cover.ravel()) / (2 * np.pi * radius / 36)
    np.testing.assert_allclose(widths, 1.2, atol=0.12)


@pytest.mark.parametrize("mirror", [1, -1])
def test_a_placed_cylinder_has_two_sides(draw, mirror):
    solid = shapes.extrude(circle(0, 0, 1), (0, 0, 1), capped=True)
    lens = oracle.Lens((0, -9, 1), np.array([0, 0, 1]), (240, 160), projection="orthographic")
    part = Part(solid, transform=placement((0.4, 0, 0), (1.5 * mirror, 0.7, 2)))
    row = ink(draw(part, show="silhouettes", **PAPER, **lens.options))[80]
    sides = lens.pixels(np.array([[-1.1, 0, 1], [1.9, 0, 1]]))[:, 0]
    np.testing.assert_allclose([row[:120].sum(), row[120:].sum()], 1.2, atol=0.1)
    x = np.arange(240) + 0.5
    found = [np.average(x[half], weights=row[half]) for half in (x < 120, x > 120)]
    np.testing.assert_allclose(found, sides, atol=0.5)


def test_a_close_view_has_its_contour_on_the_true_curve(draw, tessellator):
    target = np.array([1.0, 0, 0])
    lens = oracle.Lens((1, -5, 0), target, (120, 80), zoom=300)
    options = PAPER | lens.options | {"tessellator": tessellator}
    cover = ink(draw(shapes.sphere(), show="silhouettes", **options))
    np.testing.assert_allclose(cover[:, 58:62].sum(axis=1), 1.2, atol=0.1)
    assert cover.sum() == cover[:, 58:62].sum()


def test_a_polygon_mesh_has_a_contour(draw):
    lens = oracle.Lens((3, 0.3, 4), np.zeros(3), (160, 160))
    offsets, _, radius = offsets_from_sphere(lens, np.linalg.norm(lens.eye))
    for level in (12, 40):  # as patches, and as a body of triangles
        mesh = renderer.tessellate(shapes.sphere(), level=level)
        cover = ink(draw(mesh, show="silhouettes", **PAPER, **lens.options))
        assert not cover[abs(offsets) > 2].any()
        assert cover.sum() / (2 * np.pi * radius) == pytest.approx(1.2, abs=0.15)


SCREEN_AND_SPHERE = [block((-2, -2, 1.5), (2, 2, 1.6)), shapes.sphere()]
FROM_ABOVE = oracle.Lens((0, 0, 5), np.zeros(3), (240, 240), up=(0, 1, 0))


def test_a_hidden_contour_is_dashed_only_on_request(draw, tessellator):
    options = PAPER | FROM_ABOVE.options | {"tessellator": tessellator}
    assert not ink(draw(SCREEN_AND_SPHERE, show="silhouettes", **options)).any()
    cover = ink(draw(SCREEN_AND_SPHERE, show="silhouettes,hidden-edges", **options))
    offsets, _, radius = offsets_from_sphere(FROM_ABOVE, 5)
    assert not cover[abs(offsets) > 1.6].any()
    dashes = ndimage.label(cover > 0.2, np.ones((3, 3)))[1]
    assert dashes == pytest.approx(2 * np.pi * radius / 9, rel=0.12)


def test_dashes_continue_across_tiles(draw, monkeypatch):
    options = PAPER | FROM_ABOVE.options | {"show": "silhouettes,hidden-edges"}
    whole = ink(draw(SCREEN_AND_SPHERE, **options))
    monkeypatch.setattr(offscreen, "MAX_TILE", 100)
    assert abs(ink(draw(SCREEN_AND_SPHERE, **options)) - whole).max() < 0.1


def test_a_box_has_three_hidden_edges(draw):
    lens = oracle.Lens((5, -7, 4), np.zeros(3), (240, 240))
    box = block((-1, -1, -1), (1, 1, 1))
    plain, dashed = (
        ink(draw(box, show=show, **PAPER, **lens.options))
        for show in ("edges", "edges,hidden-edges")
    )
    far = np.array([-1, 1, -1])
    near_lines = np.zeros(plain.shape, bool)
    for step in np.diag(-2 * far):
        x, y = lens.pixels(far + np.linspace(0, 1, 400)[:, None] * step).astype(int).T
        assert (dashed - plain > 0.2)[y, x].mean() == pytest.approx(0.6, abs=0.15)
        near_lines[y, x] = True
    assert (dashed - plain)[~ndimage.binary_dilation(near_lines, iterations=2)].max() < 0.3


def test_a_hidden_edge_does_not_darken_the_visible_one_before_it(draw):
    view = PAPER | {"projection": "orthographic", "azimuth": 0, "elevation": 0, "size": (120, 120)}
    box = block((-1, -1, -1), (1, 1, 1))
    plain, dashed = (
        ink(draw(box, show=f"edges,{x}", **view)) for x in ("silhouettes", "hidden-edges")
    )
    assert plain.sum() > 200 and abs(dashed - plain).max() < 0.02


def test_the_plain_fallback_draws_contours_and_dashes(monkeypatch):
    monkeypatch.setattr(painter, "list_steps", lambda *a, **k: list_steps(*a, **k)[-1:])
    offsets, _, radius = offsets_from_sphere(FROM_ABOVE, 5)
    with renderer.Renderer(**PAPER, **FROM_ABOVE.options) as plain:
        solid = ink(plain.render(shapes.sphere(), show="silhouettes"))
        dashed = ink(plain.render(SCREEN_AND_SPHERE, show="silhouettes,hidden-edges"))
    assert not (solid + dashed)[abs(offsets) > 1.6].any()
    assert (solid > 0).sum() > 0.7 * 2 * np.pi * radius
    assert 0.4 < (dashed > 0).sum() / (solid > 0).sum() < 0.95


@pytest.mark.parametrize("samples", [1, 4])
def test_edges_do_not_bleed_through_a_thin_wall(draw, samples):
    """A bore passes a third of a pixel behind the front face."""
    lens = oracle.Lens((2, -7, 2), np.zeros(3), (120, 120))
    hole = rectangle(-0.4, -0.99, 0.4, 0)
    options = PAPER | lens.options | {"show": "edges", "samples": samples}
    cover = ink(draw(block((-1, -1, -1), (1, 1, 1), [hole]), **options))
    x, z = np.meshgrid(*[np.linspace(-0.88, 0.88, 100)] * 2)
    column, row = lens.pixels(np.dstack([x, -np.ones_like(x), z])).astype(int).T
    assert cover.sum() > 300 and not cover[row, column].any()


@pytest.mark.parametrize("degrees", [-14, -10, 10, 14])
def test_an_edge_near_a_silhouette_is_whole_or_absent(draw, degrees):
    """The seam between a cylinder's halves is within a pixel or two of the silhouette."""
    solid = shapes.extrude(circle(0, 0, 1), (0, 0, 4), capped=True)
    halves = [
        shapes.cylinder(angles=(start, start + 180), z=(0, 4)).trimmed() for start in (0, 180)
    ]
    ends = [face for face in solid.faces if face.kind == "plane"]
    view = {"projection": "orthographic", "azimuth": degrees, "elevation": 0, "up": (0, 0, 1)}
    tilted = renderer.load([*halves, *ends]).transformed(
        [[0.99, 0, np.sqrt(0.0199)], [0, 1, 0], [-np.sqrt(0.0199), 0, 0.99]]
    )
    cover = ink(draw(tilted, show="edges", size=(160, 160), **PAPER, **view))
    widths = cover[55:105, 80:].sum(axis=1)
    np.testing.assert_allclose(widths, 1.2 if degrees > 0 else 0, atol=0.15)


def test_the_hidden_half_of_the_foot_of_a_boss_is_not_drawn(draw):
    turned = np.array([[0, 0], [2, 0], [2, 0.2], [0.5, 0.2], [0.5, 2], [0, 2]], float)
    solid = shapes.revolve(polygon(turned), capped=True)
    lens = oracle.Lens((0, -8, 4), np.array([0, 0, 0.6]), (200, 160))
    cover = ink(draw(solid, show="edges", **PAPER, **lens.options))
    angles = np.radians(np.linspace(35, 145, 50))
    for side, is_drawn in ((-1, True), (1, False)):
        foot = np.stack([0.5 * np.cos(angles), side * 0.5 * np.sin(angles), np.full(50, 0.2)], 1)
        x, y = lens.pixels(foot).astype(int).T
        assert ((cover[y, x] > 0.2) == is_drawn).all()


def test_the_edges_of_tiny_holes_fade(draw):
    centres = np.indices((8, 8)).reshape(2, -1).T * 0.06 - 0.21
    plate = block((-1, -1, 0), (1, 1, 0.01), [circle(*centre, 0.018) for centre in centres])
    view = PAPER | {"show": "edges", "azimuth": 0, "elevation": 90, "size": (100, 100)}
    far, near = (ink(draw(plate, zoom=zoom, **view)) for zoom in (1, 10))
    assert far[42:58, 42:58].mean() < 0.3 and far[50].max() > 0.55
    assert near.max() > 0.9
