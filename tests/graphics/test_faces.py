"""Trimmed faces on the screen, against closed forms."""

import numpy as np
import pytest
from scipy import ndimage

import renderer
from renderer import Part, Surface, shapes
from renderer.graphics import palette
from renderer.graphics.fallbacks import PLAIN_VARIABLE
from tests import oracle
from tests.graphics.painting import BARE, centres, fraction_that_differs, normals_in, placement
from tests.models import box

SIZE = (120, 90)
HOLE, RADIUS = np.array([0.55, 0.45]), 0.3
ABOVE = {"projection": "orthographic", "up": (0, 1, 0)}


def ring(radius, centre=(0, 0)):
    moved = shapes.circle(radius).transformed(placement((*centre, 0)))
    return moved.replace(points=moved.points[:, :2])


def dome(x, y):
    return 0.8 * (x * (1 - x) + y * (1 - y))


@pytest.fixture(scope="module")
def holed_dome():
    """The graph of `dome` over the unit square, in uneven patches, with a round hole."""
    knots = np.array([0, 0, 0, 0.15, 0.4, 0.5, 0.9, 1, 1, 1])
    # A quadratic's B-spline coefficients are its blossom at consecutive knots.
    x, squares = (knots[1:-2] + knots[2:-1]) / 2, knots[1:-2] * knots[2:-1]
    height = 0.8 * (x - squares)
    points = np.dstack([*np.meshgrid(x, x, indexing="ij"), height[:, None] + height])
    return Surface.nurbs(points, (2, 2), (knots, knots)).trimmed(holes=[ring(RADIUS, HOLE)])


@pytest.fixture(params=["cpu", "gpu", "plain"])
def way(request, monkeypatch):
    if request.param == "plain":
        monkeypatch.setenv(PLAIN_VARIABLE, "1")
        return {}
    return {"tessellator": request.param}


def on_the_dome(lens):
    """For each pixel, (x, y) where its ray first meets the whole dome's surface."""
    origins, rays = lens.rays(centres(np.ones(lens.size[::-1], bool)))
    (x, y, z), (dx, dy, dz) = origins.T, rays.T
    a, b, c = (
        0.8 * (dx**2 + dy**2),
        dz - 0.8 * (dx * (1 - 2 * x) + dy * (1 - 2 * y)),
        z - dome(x, y),
    )
    distance = 2 * c / (np.sqrt(np.maximum(b**2 - 4 * a * c, 0)) - b)
    return (origins + distance[:, None] * rays)[:, :2].reshape(*lens.size[::-1], 2)


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
@pytest.mark.parametrize("zoom", [1, 30, 1000])
def test_a_trimmed_outline_is_within_the_pixel_error(draw, holed_dome, way, zoom, projection):
    boundary = HOLE + RADIUS * np.array([np.cos(1), np.sin(1)])
    target = np.array([*boundary, dome(*boundary)])
    lens = oracle.Lens(target + np.array([0.2, -0.3, 2]), target, SIZE, zoom, projection=projection)
    xy = on_the_dome(lens)
    inside = np.minimum(
        np.linalg.norm(xy - HOLE, axis=2) - RADIUS, np.minimum(xy, 1 - xy).min(axis=2)
    )
    pixels = inside / np.maximum(np.hypot(*np.gradient(inside)), 1e-30)
    covered = draw(holed_dome, **way, **BARE, **lens.options)[..., 3] > 0
    assert covered[pixels > 0.5].all() and not covered[pixels < -0.5].any()
    assert 0.2 < covered.mean() < 0.8


def test_a_face_is_shaded_from_the_right_one_of_its_patches(draw, holed_dome):
    lens = oracle.Lens((0.5, 0.5, 2.2), np.array([0.5, 0.5, 0]), (150, 150), **ABOVE)
    x, y = np.moveaxis(on_the_dome(lens), 2, 0)
    exact = oracle.normalize(np.dstack([0.8 * (2 * x - 1), 0.8 * (2 * y - 1), np.ones_like(x)]))
    image = draw(holed_dome, pixel_error=4, **BARE, **lens.options)
    assert abs(normals_in(image) - exact)[image[..., 3] > 0].max() < 0.006


@pytest.mark.parametrize(
    "look",
    [{"shading": name} for name in ("smooth", "patches", "checker", "zebra", "gaussian", "mean")]
    + [{"show": "isolines"}],
)
def test_a_face_looks_like_its_whole_surface(draw, holed_dome, look):
    view = {"eye": (1.2, -0.8, 2.2), "target": (0.5, 0.5, 0.2), "curvature_range": 3}
    face, whole = (
        draw(each, background="transparent", **look, **view).astype(int)
        for each in (holed_dome, holed_dome.surface)
    )
    inside = ndimage.binary_erosion(face[..., 3] == 255, iterations=2)
    # Within a face, the borders between patches are not antialiased.
    allowed = 0.04 if look.get("shading") == "patches" else 0.02
    assert inside.mean() > 0.15 and (abs(face - whole).max(axis=2)[inside] > 16).mean() < allowed


def assert_no_pixel_sees_the_inside(draw, model, options, views):
    random, size = np.random.default_rng(7), np.linalg.norm(np.ptp(model.bounds, axis=0))
    for _ in range(views):
        # Aimed at a point of an edge, where two faces meet.
        instance = model.instances[random.integers(len(model.instances))]
        brep = instance.body.brep
        edge = random.integers(len(brep.edge_coedge_count), size=1)
        point = brep.along_edges(edge, random.random(1) * brep.edge_spans[edge])[0, 0]
        target = instance.transform[:3] @ np.append(point, 1)
        eye = target + oracle.normalize(random.normal(size=3)) * size * random.uniform(1.1, 3)
        lens = oracle.Lens(eye, target, SIZE, (1, 30, 1000)[random.integers(3)])
        look = {"show": "none", **options, **BARE, **lens.options}
        image = draw(model, **look)
        covered = image[..., 3] > 0
        away = (normals_in(image)[covered] * lens.rays(centres(covered))[1]).sum(axis=1)
        assert covered.any() and (away > 0.5).sum() == 0, lens.options
        # Back faces are culled, which would hide a crack. With a clip plane they are drawn, and
        # then only a tie in depth on the outline may show one.
        whole = draw(model, clip=(0, 0, 1, 1e6), **look)
        within = ndimage.binary_erosion(whole[..., 3] > 0)
        assert (whole[within] == image[within]).all(), lens.options


def test_no_pixel_sees_the_inside_of_a_trimmed_solid(draw, way):
    washer = shapes.extrude([ring(1), ring(0.4, (0.2, 0))], (0, 0, 0.5), capped=True)
    mirrored = placement((3, 0, 0), (-1, 0.6, 1.5))
    model = renderer.load([Part("die"), Part(washer, transform=mirrored)])
    assert_no_pixel_sees_the_inside(draw, model, way, 10)


def test_from_inside_a_solid_its_walls_are_drawn(draw):
    inside = {"eye": (0, 0, 0), "target": (1, 0.2, 0.1), "size": SIZE}
    assert draw("die", **inside, **BARE)[..., 3].all()


@pytest.mark.parametrize("name", ["step/cone_fusion.step", "step/sg1_catia.stp"])
def test_no_pixel_sees_the_inside_of_a_cad_part(draw, cad_files, name):
    assert_no_pixel_sees_the_inside(draw, renderer.load(cad_files / name), {}, 10)


def darkness(draw, model, lens, **options):
    """How much of each pixel the edges cover, on white."""
    white = {"shading": "none", "color": "white", "background": "white", "show": "edges"}
    image = draw(model, **white, **options, **lens.options)
    return (255 - image[..., 0]) / (255 - 255 * palette.DARK_INK[0])


@pytest.mark.parametrize("samples", [1, 4])
def test_edges_are_even_lines_along_the_boundary_and_not_between_patches(draw, holed_dome, samples):
    lens = oracle.Lens((0.5, 0.5, 2.2), np.array([0.5, 0.5, 0]), (200, 200), **ABOVE)
    ink, xy = darkness(draw, holed_dome, lens, samples=samples), on_the_dome(lens)
    scale = lens.focal / 2.2
    from_hole = scale * abs(np.linalg.norm(xy - HOLE, axis=2) - RADIUS)
    from_border = scale * abs(np.minimum(xy, 1 - xy).min(axis=2))
    assert ink[np.minimum(from_hole, from_border) > 2].max() == 0
    turn = np.arctan2(*np.moveaxis(xy - HOLE, 2, 0))
    by_sector = np.histogram(turn, 24, weights=ink * (from_hole < 2))[0]
    assert np.allclose(by_sector / (2 * np.pi * RADIUS * scale / 24), 1.2, atol=0.2)


def test_edges_behind_a_thin_wall_stay_hidden(draw, holed_dome, tessellator):
    lens = oracle.Lens((0.5, 0.5, 2.2), np.array([0.5, 0.5, 0]), (200, 200), **ABOVE)
    wall = holed_dome.surface.transformed(placement((0, 0, 3 * 2.2 / lens.focal)))
    ink = darkness(draw, [Part(holed_dome), Part(wall)], lens, tessellator=tessellator)
    assert ink[25:-25, 25:-25].max() == 0 and ink.max() > 0.8


def test_edges_of_patches_and_of_each_instance(draw, tessellator):
    lens = oracle.Lens((0, 0, 16), np.zeros(3), (200, 100), **ABOVE)
    cubes = box()
    pair = [Part(cubes, transform=placement((x, 0, 0))) for x in (-2, 2)]
    ink = darkness(draw, pair, lens, tessellator=tessellator)
    sides = lens.pixels(np.array([[x, 0, 0] for x in (-3, -1, 1, 3)]))[:, 0]
    lines = ndimage.center_of_mass(ink[50], ndimage.label(ink[50] > 0)[0], [1, 2, 3, 4])
    assert np.allclose(np.ravel(lines) + 0.5, sides, atol=0.2)
    # A closed surface's seam is not drawn as an edge.
    assert darkness(draw, "torus", lens, tessellator=tessellator).max() == 0


def test_the_three_faces_of_a_machined_block_differ(draw):
    block = box().replace(unit="mm")
    for azimuth, elevation in ((28, 24), (45, 35), (-45, 35), (-60, 20)):
        eye = 9 * np.array(
            [
                np.sin(np.radians(azimuth)),
                -np.cos(np.radians(azimuth)),
                np.tan(np.radians(elevation)),
            ]
        )
        lens = oracle.Lens(eye, np.zeros(3), SIZE)
        x, y = lens.pixels(np.diag(np.sign(eye))).astype(int).T
        greys = np.sort(draw(block, color="silver", **lens.options)[y, x, 1].astype(int))
        assert np.diff(greys).min() > 12, (azimuth, greys)


def test_a_section_caps_each_solid_in_its_own_colour(draw, tessellator):
    """A ring with a pin that overlaps it, mirrored, beside an open tube, all cut at z = 0.25."""
    washer = shapes.extrude([ring(1), ring(0.6)], (0, 0, 1), capped=True)
    pin = Part(box(), color="blue", transform=placement((0.8, 0, 0), (-0.5, 0.1, 0.8)))
    tube = Part(shapes.cylinder(0.3), transform=placement((-0.1, 0, 0)))
    model = [Part(washer, color="red"), pin, tube]
    lens = oracle.Lens((0, 0, 5), np.zeros(3), (200, 200), **ABOVE)
    options = {"clip": (0, 0, 1, 0.25), "background": "transparent", "tessellator": tessellator}
    image = draw(model, show="caps", **options, **lens.options).astype(int)
    x, y = lens.rays(centres(np.ones((200, 200), bool)))[0].T[:2].reshape(2, 200, 200)
    radius, in_pin = np.hypot(x, y), np.maximum(abs(x - 0.8) / 0.5, abs(y) / 0.1)
    red, _, blue, alpha = np.moveaxis(image, 2, 0)
    assert (red - blue)[(abs(radius - 0.8) < 0.16) & (in_pin > 1.4)].min() > 100
    assert (blue - red)[(in_pin < 0.65) & (abs(radius - 0.8) > 0.24)].min() > 100
    from_tube = abs(np.hypot(x + 0.1, y) - 0.3)
    assert not alpha[(radius < 0.56) & (from_tube > 0.03) & (in_pin > 1.4)].any()
    assert (image[from_tube < 0.004] < (40, 50, 60, 256)).all() and alpha[
        from_tube < 0.004
    ].min() > 200
    assert fraction_that_differs(image, draw(model, **options, **lens.options)) > 0.2


def test_a_section_has_no_cap_from_behind_or_on_a_solid_with_a_face_hidden(draw):
    for view in ({"elevation": -60}, {"elevation": 60, "hide": "pips"}):
        plain, capped = (draw("die", clip=(0, 0, 1, 0), show=x, **view) for x in ("none", "caps"))
        assert fraction_that_differs(plain, capped) < 0.03


def test_seams_of_faces_are_coloured_by_how_they_meet(draw, holed_dome):
    def kinds(model):
        pixels = draw(model, show="seams", shading="none", color="blue", size=(160, 120))[..., :3]
        matches = {
            n: (abs(pixels - 255 * c) < 2).all(axis=2).sum() for n, c in palette.SEAMS.items()
        }
        return {name for name, count in matches.items() if count > 100}

    assert kinds(holed_dome) == {"open"}
    assert kinds(shapes.extrude([ring(1), ring(0.5)], (0, 0, 1), capped=True)) == {"C0"}


@pytest.mark.parametrize(("degrees", "is_drawn"), [(20, False), (40, True)])
def test_only_the_sharp_folds_of_polygons_are_edges(draw, degrees, is_drawn):
    rise = np.tan(np.radians(degrees))
    rows = np.array([[(x, y, z) for y in (-1, 1)] for x, z in ((-1, 0), (0, 0), (1, rise))])
    look = {"eye": (0, 0, 5), "target": (0, 0, 0), "size": SIZE, **ABOVE}
    bare, lined = (draw(np.array([rows[:2], rows[1:]]), show=x, **look) for x in ("none", "edges"))
    assert (bare != lined)[40:50, 55:65].any() == is_drawn


@pytest.mark.parametrize("azimuth", [35, 60, 75, 110])
def test_a_cut_through_the_vertices_is_outlined_without_spikes(draw, azimuth):
    look = {"clip": (1, 0, 0, 0), "azimuth": azimuth, "size": (900, 720), **BARE}
    bare, capped = (draw("sphere", show=x, **look)[..., 3] > 0 for x in ("none", "caps"))
    assert not (capped & ~ndimage.binary_dilation(bare, iterations=3)).any()


def test_patches_that_meet_along_part_of_a_side_are_drawn(draw, tessellator):
    def rectangle(x0, x1, y0, y1):
        return renderer.Surface.bezier([[(x0, y0, 0), (x0, y1, 0)], [(x1, y0, 0), (x1, y1, 0)]])

    def coverage(model):
        return draw(model, background="transparent", tessellator=tessellator)[..., 3].mean()

    tiles = [rectangle(0, 1, 0, 2), rectangle(1, 2, 0, 1), rectangle(1, 2, 1, 2)]
    assert coverage(tiles) == pytest.approx(coverage(rectangle(0, 2, 0, 2)), rel=1e-3)
