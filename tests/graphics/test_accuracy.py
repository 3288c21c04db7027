"""The picture against the exact surface, which `oracle` finds with no OpenGL and no tessellator."""

from functools import cache

import numpy as np
import pytest

import renderer
from tests import oracle
from tests.graphics.painting import BARE, centres, normals_in
from tests.models import CLOSED_SAMPLES, moved, patchwork

SIZE = (120, 90)
# A patch, a point of it, and the direction from which that point is on the outline.
OUTLINES = {"teapot": (9, 0.37, 0.21), "torus": (0, 0.41, 0.13)}


@cache
def grazing_view(name, zoom, projection):
    model = renderer.load(name)
    patch, u, v = OUTLINES[name]
    point, du, dv = (
        x[0] for x in oracle.jet(model.patch_sets[0].control[[patch]], np.array([u]), np.array([v]))
    )
    distance = 2.2 * np.linalg.norm(np.ptp(model.bounds, axis=0))
    eye = point + distance * oracle.normalize(oracle.normalize(du) + 0.2 * oracle.normalize(dv))
    lens = oracle.Lens(eye, point, SIZE, zoom, projection=projection)
    exact = oracle.silhouette(model, lens)
    assert 0.05 < exact.mean() < 0.95
    return model, lens, exact


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
@pytest.mark.parametrize("zoom", [1, 30, 1000])
@pytest.mark.parametrize("name", OUTLINES)
def test_silhouettes_are_within_the_pixel_error(draw, tessellator, name, zoom, projection):
    model, lens, exact = grazing_view(name, zoom, projection)
    covered = draw(model, tessellator=tessellator, **BARE, **lens.options)[..., 3] > 0
    assert oracle.silhouette_error(covered, exact) <= 0.5


@pytest.mark.parametrize("zoom", [1, 1000])
@pytest.mark.parametrize(("scale", "shift"), [(1, 1e6), (1e-6, 0)])
def test_silhouettes_of_distant_and_tiny_models(draw, tessellator, zoom, scale, shift):
    model, lens, exact = grazing_view("teapot", zoom, "perspective")
    camera = lens.options | {key: lens.options[key] * scale + shift for key in ("eye", "target")}
    covered = (
        draw(moved(model, scale, shift), tessellator=tessellator, **BARE, **camera)[..., 3] > 0
    )
    assert oracle.silhouette_error(covered, exact) <= 0.5


def test_the_measure_notices_a_fixed_level_under_zoom(draw):
    model, lens, exact = grazing_view("teapot", 30, "perspective")
    assert (
        oracle.silhouette_error(draw(model, level=6, **BARE, **lens.options)[..., 3] > 0, exact) > 2
    )


def test_a_larger_pixel_error_is_used_and_kept(draw, tessellator):
    model, lens, exact = grazing_view("teapot", 1, "perspective")
    covered = (
        draw(model, pixel_error=8, tessellator=tessellator, **BARE, **lens.options)[..., 3] > 0
    )
    assert 0.5 < oracle.silhouette_error(covered, exact) <= 8


@pytest.mark.parametrize("height", [1e-1, 1e-3, 1e-5])
def test_the_horizon_is_true_from_just_above_a_sphere(draw, tessellator, height):
    zenith, ahead = (
        oracle.normalize(np.array([0.3, -0.5, 0.8])),
        oracle.normalize(np.array([0.5, 0.3, 0])),
    )
    lens = oracle.Lens(
        zenith * (1 + height), zenith * (1 - 2 * height) + ahead, SIZE, fov=70, up=zenith
    )
    covered = draw(patchwork(), tessellator=tessellator, **BARE, **lens.options)[..., 3] > 0
    _, rays = lens.rays(centres(np.ones_like(covered)))
    above_horizon = (np.arccos(rays @ -zenith) - np.arcsin(1 / (1 + height))) * lens.focal
    assert (
        covered.ravel()[above_horizon < -0.5].all()
        and not covered.ravel()[above_horizon > 0.5].any()
    )
    assert 0.1 < covered.mean() < 0.9


@pytest.mark.parametrize("detail", [{}, {"level": 6}])
def test_normals_are_the_exact_surface_s_even_on_a_coarse_mesh(draw, teapot, tessellator, detail):
    lens = oracle.Lens((5, -9, 7), np.array([0, 0, 1.5]), (200, 150))
    image = draw(teapot, tessellator=tessellator, **detail, **BARE, **lens.options)
    chosen = (image[..., 3] > 0) & (np.random.default_rng(0).random(image.shape[:2]) < 0.06)
    _, exact = oracle.trace(teapot, lens, centres(chosen))
    errors = np.linalg.norm(normals_in(image)[chosen] - exact, axis=1)
    # The other pixels are at silhouettes and boundaries, half a pixel from another surface.
    assert len(errors) > 400 and (errors < 0.02).mean() > 0.9


def test_there_is_no_speck_on_the_knob(draw, teapot, tessellator):
    for zoom in (8, 1000):
        image = draw(
            teapot,
            elevation=90,
            target=(0, 0, 3.15),
            zoom=zoom,
            size=(65, 65),
            tessellator=tessellator,
            **BARE,
        )
        assert (normals_in(image)[28:37, 28:37, 2] > 0.99).all()


def random_views(model, count):
    random, size = np.random.default_rng(5), np.linalg.norm(np.ptp(model.bounds, axis=0))
    for _ in range(count):
        # Aimed at a corner of a patch, where seams meet.
        nets = model.patch_sets[random.integers(len(model.patch_sets))].control
        corner = nets[random.integers(len(nets)), 0, -1]
        eye = oracle.normalize(random.normal(size=3)) * size * random.uniform(0.6, 3)
        kind = ("perspective", "orthographic")[random.integers(2)]
        yield oracle.Lens(
            eye, corner[:3] / corner[3], (200, 150), 1000 ** random.random() ** 3, projection=kind
        )


def assert_no_pixel_sees_the_inside(draw, model, tessellator, views):
    for lens in random_views(model, views):
        image = draw(model, tessellator=tessellator, **BARE, **lens.options)
        covered = image[..., 3] > 0
        away = (normals_in(image)[covered] * lens.rays(centres(covered))[1]).sum(axis=1)
        # At the silhouette the normal is perpendicular to the ray, within one triangle's angle.
        assert covered.any() and away.max() < 0.35, lens.options


@pytest.mark.parametrize(("name", "decimals"), [("sphere", None), ("torus", 4)])
def test_no_pixel_sees_the_inside_of_a_patchwork(draw, tessellator, name, decimals):
    assert_no_pixel_sees_the_inside(draw, patchwork(name, decimals), tessellator, 30)


@pytest.mark.parametrize("name", CLOSED_SAMPLES)
def test_no_pixel_sees_the_inside_of_a_closed_sample(draw, samples, tessellator, name):
    assert_no_pixel_sees_the_inside(draw, renderer.load(samples / name), tessellator, 30)


@pytest.mark.parametrize("detail", [{}, {"level": 5}, {"level": 41}])
def test_from_inside_no_sample_sees_out(draw, tessellator, detail):
    model, random = patchwork(decimals=5), np.random.default_rng(1)
    for radius in (0, 0.5, 0.9, 0.9 if detail else 0.9999):
        camera = {
            "eye": radius * oracle.normalize(random.normal(size=3)),
            "target": random.normal(size=3),
        }
        image = draw(
            model, tessellator=tessellator, background="transparent", fov=100, **camera, **detail
        )
        assert (image[..., 3] == 255).all()


@pytest.mark.parametrize("look", [{}, {"shading": "flat", "show": "wireframe"}])
@pytest.mark.parametrize("level", [2, 3, 5, 12])
def test_both_tessellators_draw_one_picture(draw, teapot, level, look):
    cpu, gpu = (
        draw(teapot, level=level, tessellator=name, **look).astype(int) for name in ("cpu", "gpu")
    )
    assert (abs(cpu - gpu).max(axis=2) > 12).mean() < 0.002


@pytest.mark.parametrize("detail", [{"level": 67}, {}])
def test_tessellators_agree_past_the_shader_s_limit_and_at_degree_15(draw, detail):
    net = np.random.default_rng(0).normal(size=(1, 16, 10, 3))
    net[0, ..., :2] = np.moveaxis(np.indices((16, 10)), 0, 2)
    cpu, gpu = (
        draw(net, size=(120, 90), tessellator=name, **detail, **BARE).astype(int)
        for name in ("cpu", "gpu")
    )
    assert cpu[..., 3].mean() > 30 and (abs(cpu - gpu).max(axis=2) > 12).mean() < 0.004


def test_tessellators_agree_past_mesa_s_vertex_limit_per_call(draw, teapot):
    cpu, gpu = (
        draw(teapot, level=150, tessellator=name, **BARE).astype(int) for name in ("cpu", "gpu")
    )
    assert (abs(cpu - gpu).max(axis=2) > 12).mean() < 0.002


@pytest.mark.parametrize("weight", [1e2, 1e4, 1e6, 1e9])
def test_normals_stay_true_at_heavy_weights(draw, tessellator, weight):
    """A heavy middle point pulls the surface into a pyramid, whose sides' normals are known."""
    points = np.array([[(i, j, 1.0 * (i == j == 0)) for j in (-1, 0, 1)] for i in (-1, 0, 1)])
    weights = np.where(points[..., 2] > 0, weight, 1)
    lens = oracle.Lens((0, 0, 4), np.zeros(3), (100, 100), projection="orthographic", up=(0, 1, 0))
    surface = renderer.Surface.bezier(points, weights)
    image = draw(surface, tessellator=tessellator, **BARE, **lens.options)
    covered = image[..., 3] > 0
    normals, (x, y) = normals_in(image)[covered], lens.rays(centres(covered))[0].T[:2]
    assert covered.mean() > 0.8 and normals[:, 2].min() > 0.6
    on_a_side = abs(abs(x) - abs(y)) > 0.3
    sides = np.where(
        abs(x) > abs(y), [np.sign(x), 0 * x, 1 + 0 * x], [0 * x, np.sign(y), 1 + 0 * x]
    )
    error = np.linalg.norm(normals - sides.T / np.sqrt(2), axis=1)[on_a_side]
    assert error.max() < 0.02 + 20 / weight


def test_a_heavy_patch_keeps_its_own_parameters(draw):
    """Weights of 1 and w along u put u = 1/2 at x = w / (1 + w), whatever pieces it is cut in."""
    strip = renderer.Surface.bezier(
        [[(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 0)]], [[1, 1], [500] * 2]
    )
    lens = oracle.Lens((0.996, 0.1, 4), np.array([0.996, 0.1, 0]), (200, 9), 4e3, up=(0, 1, 0))
    ink = draw(strip, show="isolines", shading="none", background="transparent", **lens.options)[
        4, :, 3
    ]
    u = np.array([0.25, 0.5, 0.75])
    x = lens.pixels(np.stack([500 * u / (1 + 499 * u), 0.1 + 0 * u, 0 * u], axis=1))[:, 0]
    assert (ink[x.astype(int)] > 100).all() and (ink > 100).sum() <= 8
