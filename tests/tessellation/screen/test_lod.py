"""The levels of detail for the screen, measured on their triangles, with no OpenGL."""

import numpy as np
import pytest
import trimesh

import renderer
from renderer.graphics.camera import frustum_of
from renderer.support.settings import Settings
from renderer.tessellation.patch_mesh import PatchMesh
from renderer.tessellation.screen.selector import LodSelector
from renderer.tessellation.subdivision import subdivide
from tests import oracle
from tests.makers import plate
from tests.models import patchwork, random_nurbs


def selector_of(model):
    return LodSelector(PatchMesh.of(model, np.zeros(3), 1.0))


def frustum(lens):
    return frustum_of(Settings().updated(**lens.options))


def triangle_count(lod):
    return sum(len(triangles) for _, triangles in lod.triangles())


def worst_pixel_error(model, lod, lens):
    """Return the greatest distance in pixels from the triangles to the surface at equal (u, v)."""
    worst, weights = 0, np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1], [2 / 3] * 3]) / 2
    for patches, (vertices, triangles) in zip(model.patch_sets, lod.triangles(), strict=True):
        control, uvs = patches.control[vertices[:, 5].astype(int)], vertices[:, 3:5].astype(float)
        # On a rational patch the parameters go with the homogeneous coordinates.
        fractions = weights / oracle.weight(control, *uvs.T)[triangles][:, None]
        at = (fractions @ uvs[triangles] / fractions.sum(axis=2, keepdims=True)).reshape(-1, 2)
        inside = (weights @ vertices[triangles].astype(float)).reshape(-1, 6)
        exact = oracle.jet(np.repeat(control[triangles[:, 0]], len(weights), axis=0), *at.T)[0]
        true, drawn = lens.pixels(exact), lens.pixels(inside[:, :3] @ lod.axes + lod.origin)
        seen = ((true > 0) & (true < lens.size)).all(axis=1) & (
            (exact - lens.eye) @ lens.axes[2] > 0
        )
        worst = max(worst, np.linalg.norm(true - drawn, axis=1)[seen].max(initial=0))
    return worst


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
@pytest.mark.parametrize("seed", range(10))
def test_the_bound_holds_from_any_distance_and_zoom(seed, projection):
    model, random = random_nurbs(seed), np.random.default_rng(seed)
    target = model.items[0].evaluate(*random.random(2))
    eye = target + oracle.normalize(random.normal(size=3)) * (20, 3, 0.1, 0.01, 20)[seed % 5]
    lens = oracle.Lens(eye, target, (300, 200), (1, 1, 1, 1, 100)[seed % 5], 50, projection)
    assert (
        0 < worst_pixel_error(model, selector_of(model).for_view(frustum(lens), 0.5), lens) <= 0.5
    )


def test_subdivided_pieces_of_unlike_patches_still_close_to_the_bit():
    lens = oracle.Lens((0, -9, 3), np.zeros(3), (1500, 1500))
    model = patchwork("torus", decimals=5)
    lod = selector_of(model).for_view(frustum(lens), 0.3)
    assert sum(map(len, lod.patch_mesh.sets)) > model.patch_count
    corners = np.concatenate([vertices[triangles, :3] for vertices, triangles in lod.triangles()])
    points, faces = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    assert trimesh.Trimesh(points, faces.reshape(-1, 3), process=False).is_watertight


def test_levels_differ_by_direction_and_fall_with_distance():
    tube = renderer.load(renderer.shapes.extrude(renderer.shapes.circle(), (0, 0, 2)))
    counts = []
    for distance in (10, 160):
        lod = selector_of(tube).for_view(
            frustum(oracle.Lens((0, distance, 0), np.zeros(3), (400, 400))), 0.5
        )
        assert (lod.levels[0][:, 1] <= 2).all()
        counts.append(triangle_count(lod))
    assert counts[0] > 3 * counts[1]


def test_a_deep_zoom_takes_no_more_triangles_than_a_full_view(teapot):
    lenses = [
        oracle.Lens((4, -9, 5), np.array([0, 0, 1.5]), (1280, 720), zoom)
        for zoom in (1, 30, 1000, 1e6)
    ]
    full, *deep = (triangle_count(selector_of(teapot).for_view(frustum(x), 0.5)) for x in lenses)
    assert 0 < min(deep) <= max(deep) < full


@pytest.mark.parametrize(("zoom", "step", "most_meshes"), [(1, 6, 1), (6, 0.25, 15)])
def test_an_orbit_reuses_meshes_and_keeps_the_error(zoom, step, most_meshes):
    model = renderer.load("sphere")
    selector, lods = selector_of(model), []
    for angle in np.radians(step * np.arange(60)):
        lens = oracle.Lens((5 * np.cos(angle), 5 * np.sin(angle), 2), np.zeros(3), (300, 200), zoom)
        lods.append(selector.for_view(frustum(lens), 0.5, repeatable=False))
        assert worst_pixel_error(model, lods[-1], lens) <= 0.5
    assert len(set(lods)) <= most_meshes


def sheet_with_one_bump(side):
    points = plate((-1, 1), (-1, 1), degree=3 * side)
    points[3 * (side // 2) + 1, 3 * (side // 2) + 1, 2] = 0.5
    return renderer.load(renderer.Surface.bezier(points, degree=3))


def test_a_cut_stops_at_its_own_patch():
    whole = PatchMesh.of(sheet_with_one_bump(100), np.zeros(3), 1.0)
    cuts = np.zeros((10_000, 2), bool)
    cuts[5050] = True
    assert len(subdivide(whole, [cuts]).sets[0]) == 10_003


@pytest.mark.parametrize("error", [1e-3, 1e-5])
def test_pieces_beside_an_uncut_neighbour_leave_no_crack(error):
    lod = selector_of(sheet_with_one_bump(9)).at_error(error)
    assert (np.bincount(lod.patch_mesh.sets[0].patch) > 1).sum() <= 9
    assert (lod.patch_mesh.first_half >= 0).any() and lod.edge_levels.max() <= 64
    ((vertices, triangles),) = lod.triangles()
    points, number = np.unique(vertices[:, :3], axis=0, return_inverse=True)
    mesh = trimesh.Trimesh(points, number.ravel()[triangles], process=False)
    edges, uses = np.unique(mesh.edges_sorted, axis=0, return_counts=True)
    assert (abs(points[edges[uses != 2]]).max(axis=2) > 0.999).all()


def test_no_pixel_sees_through_where_a_cut_stops(draw, tessellator):
    """From inside a closed surface, most of whose pieces are smaller than a neighbour."""
    model, options = patchwork("sphere"), {"eye": (0.8, 0.3, 0.1), "target": (0, 1, 0.3)}
    options |= {"fov": 120, "size": (600, 600)}
    lod = selector_of(model).for_view(frustum_of(Settings().updated(**options)), 0.05)
    assert (lod.patch_mesh.first_half >= 0).sum() > 20
    picture = draw(
        model, pixel_error=0.05, tessellator=tessellator, background="transparent", **options
    )
    assert (picture[..., 3] == 255).all()


def test_a_field_of_teapots_is_culled_when_zoomed(teapot_points):
    offsets = np.indices((16, 16, 1)).reshape(3, -1).T * (7, 5, 0) - (52, 37, 0)
    field = renderer.load((offsets[:, None, None, None] + teapot_points).reshape(-1, 4, 4, 3))
    selector = selector_of(field)
    lenses = [oracle.Lens((90, -180, 90), np.zeros(3), (640, 360), zoom) for zoom in (1, 3)]
    whole, close = (selector.for_view(frustum(lens), 0.5) for lens in lenses)
    assert len(close.levels[0]) < 0.75 * field.patch_count
    assert triangle_count(close) < 2 * triangle_count(whole) < 2 * 25 * field.patch_count


@pytest.mark.parametrize("zoom", [1, 5])
def test_a_draft_and_the_full_detail_are_both_cached(teapot, zoom):
    view = frustum(oracle.Lens((8, -18, 10), np.zeros(3), (300, 200), zoom))
    selector = selector_of(teapot)
    full, draft = (selector.for_view(view, error) for error in (0.5, 2))
    assert selector.for_view(view, 0.5) is full and selector.for_view(view, 2) is draft
    assert (
        0.2
        < worst_pixel_error(teapot, full, oracle.Lens((8, -18, 10), np.zeros(3), (300, 200), zoom))
        <= 0.5
    )
