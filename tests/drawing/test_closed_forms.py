"""The lines of simple shapes, against their equations."""

import numpy as np
import pytest

import renderer
from renderer import Part, shapes
from renderer.brep.polygon_mesh import PolygonMesh
from renderer.kernel.evaluation import evaluate_grid
from tests.drawing.reading import SIZE, Camera, draw_svg, measure_distances

ANGLES = np.linspace(0, 2 * np.pi, 60_000)[:, None]
CENTRE = np.array(SIZE) / 2


def shifted(x, y, z):
    matrix = np.eye(4)
    matrix[:3, 3] = x, y, z
    return matrix


def make_box(x=1.0, y=0.7, z=0.5):
    corners = np.array(list(np.ndindex(2, 2, 2))) * 2.0 - 1
    quads = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
    return renderer.Model([PolygonMesh(corners * (x, y, z), np.array(quads))])


def find_contour(camera, centre, radius):
    """The contour (n, 3) of a sphere in an orthographic view."""
    return centre + radius * (np.cos(ANGLES) * camera.right + np.sin(ANGLES) * camera.up)


def assert_same_lines(drawn, true, *, at_ends=0.5):
    """No line is missing or added, but for `at_ends` pixels where a line stops."""
    assert measure_distances(drawn, true).max() < at_ends
    assert measure_distances(true, drawn).max() < at_ends


@pytest.mark.parametrize("perspective", [False, True])
@pytest.mark.parametrize("direction", [(0, -1, 0), (1, -2, 0.7), (1e-4, 0, 1), (1, 1, 0)])
def test_a_sphere_is_one_closed_path_of_a_few_curves(tmp_path, direction, perspective):
    drawing = draw_svg("sphere", tmp_path, **Camera(direction, 200, perspective).options)
    radius = 200 * (20 / np.sqrt(20**2 - 1) if perspective else 1)
    assert list(drawing.paths) == ["silhouettes"]
    (path,) = drawing.paths["silhouettes"]
    assert len(path) <= 6
    assert (path[0][0] == path[-1][-1]).all()
    assert abs(np.linalg.norm(drawing.sample() - CENTRE, axis=1) - radius).max() < 0.1
    assert drawing.measure_length() == pytest.approx(2 * np.pi * radius, abs=0.5)


def test_a_close_view_is_as_accurate(tmp_path):
    camera = Camera((0, -1, 0.3), 2e4)
    centre = -0.6 * camera.right - 0.8 * camera.up
    drawing = draw_svg(
        Part(shapes.sphere(), transform=shifted(*centre)), tmp_path, **camera.options
    )
    radii = np.linalg.norm(drawing.sample() - camera.project(centre), axis=1)
    assert abs(radii - 2e4).max() < 0.1
    assert len(drawing.paths["silhouettes"]) == 1
    assert drawing.measure_length() > 750


@pytest.mark.parametrize("elevation", [0.2, 0.45, 0.8, 3.0])
def test_the_contours_of_a_torus_and_their_visibility(tmp_path, elevation):
    major, minor, camera = 1.0, 0.4, Camera((0.3, -1, elevation), 160)
    spine = np.hstack([np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES])
    normals = np.cross(np.cross([0, 0, 1], spine), camera.toward_eye)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    contour = np.concatenate([major * spine + minor * normals, major * spine - minor * normals])
    # A point is visible if its ray to the eye never enters the tube.
    sparse = contour[::20]
    rays = sparse[:, None] + np.linspace(0.005, 3, 600)[:, None] * camera.toward_eye
    from_spine = np.hypot(np.hypot(rays[..., 0], rays[..., 1]) - major, rays[..., 2])
    is_visible = from_spine.min(axis=1) > minor - 1e-9

    torus = shapes.torus(major, minor)
    drawing = draw_svg(torus, tmp_path, show="hidden-edges", **camera.options)
    visible, hidden = drawing.sample(), drawing.sample("hidden-edges")
    both = np.concatenate([visible, hidden])
    assert measure_distances(both, camera.project(contour)).max() < 0.1
    assert measure_distances(camera.project(contour), both).max() < 0.5
    assert measure_distances(camera.project(sparse[is_visible]), visible).max() < 0.5
    assert measure_distances(visible, camera.project(sparse[is_visible])).max() < 1


@pytest.mark.parametrize("depth", [3.0, 0.6], ids=["behind", "intersecting"])
def test_one_sphere_hides_another(tmp_path, depth):
    camera = Camera((1, -2, 0.7), 120)
    spheres = [(np.zeros(3), 1.0), (1.1 * camera.right - depth * camera.toward_eye, 0.8)]
    visible, hidden = [], []
    for (centre, radius), (other, other_radius) in (spheres, spheres[::-1]):
        contour = find_contour(camera, centre, radius)
        ahead = np.maximum((other - contour) @ camera.toward_eye, 0)[:, None]
        nearest = contour + ahead * camera.toward_eye
        is_hidden = np.linalg.norm(nearest - other, axis=1) < other_radius
        visible.append(camera.project(contour[~is_hidden]))
        hidden.append(camera.project(contour[is_hidden]))
    parts = [Part(shapes.sphere(r), transform=shifted(*centre)) for centre, r in spheres]
    drawing = draw_svg(parts, tmp_path, show="hidden-edges", **camera.options)
    # A line that enters a surface at a slant stops less precisely than one that passes behind it.
    at_ends = 0.5 if depth > 2 else 1.0
    assert_same_lines(drawing.sample("silhouettes"), np.concatenate(visible), at_ends=at_ends)
    assert_same_lines(drawing.sample("hidden-edges"), np.concatenate(hidden), at_ends=at_ends)


def test_a_box_has_nine_visible_edges_and_three_hidden_ones(tmp_path):
    camera = Camera((1, -2, 0.7), 150)
    lengths = np.linalg.norm(camera.project(np.diag([2, 1.4, 1])) - CENTRE, axis=1)
    drawing = draw_svg(make_box(), tmp_path, show="hidden-edges", **camera.options)
    assert len(drawing.list_pieces("edges")) == 9
    assert drawing.measure_length("edges") == pytest.approx(3 * lengths.sum(), abs=0.1)
    assert drawing.measure_length("hidden-edges") == pytest.approx(lengths.sum(), abs=1)


@pytest.mark.parametrize(
    ("model", "elevation", "length"),
    [("box", 0, 6), ("box", 90, 6.8), ("cylinder", 90, 1.6 * np.pi), ("cylinder", 0, 7.2)],
)
def test_coincident_lines_in_an_axis_view_are_drawn_once(tmp_path, model, elevation, length):
    model = make_box() if model == "box" else shapes.cylinder(0.8, z=(-1, 1), capped=True)
    view = {"azimuth": 0, "elevation": elevation, "show": "hidden-edges"}
    drawing = draw_svg(model, tmp_path, scale=100 * 25.4 / 96, **view)
    assert drawing.measure_length() == pytest.approx(100 * length, abs=0.5)
    assert "hidden-edges" not in drawing.paths


def test_an_open_surface_has_boundaries_and_no_seam(tmp_path):
    camera = Camera((0.1, -1, 0.5), 150)
    drawing = draw_svg(shapes.cylinder(1, z=(-0.7, 0.7)), tmp_path, **camera.options)
    assert set(drawing.paths) == {"boundaries", "silhouettes"}
    circle = np.hstack([np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES + 0.7])
    front = circle[circle[:, :2] @ camera.toward_eye[:2] > 0] - (0, 0, 1.4)
    true = camera.project(np.vstack([circle, front]))
    assert_same_lines(drawing.sample("boundaries"), true, at_ends=1)
    assert len(drawing.list_pieces("silhouettes")) == 2


@pytest.mark.parametrize("as_faces", [False, True], ids=["patches", "trimmed faces"])
@pytest.mark.parametrize("direction", [(0, -1, 0), (1, -2, 0.7), (3, 1, -0.4)])
def test_the_silhouettes_of_a_cone_reach_its_apex(tmp_path, direction, as_faces):
    camera, cone = Camera(direction, 110), shapes.cone(0.5, z=(-2, 0), capped=True)
    if as_faces:
        renderer.save(cone, tmp_path / "cone.step")
        cone = tmp_path / "cone.step"
    x, y, z = camera.toward_eye
    # The normal (cos a, sin a, 1/2) is perpendicular to the line of sight.
    angles = np.arctan2(y, x) + np.array([-1, 1]) * np.arccos(-z / 2 / np.hypot(x, y))
    feet = np.column_stack([np.cos(angles), np.sin(angles), [-2, -2]])
    true = camera.project((np.linspace(0, 1, 9000)[:, None, None] * feet).reshape(-1, 3))
    drawing = draw_svg(cone, tmp_path, **camera.options)
    assert measure_distances(drawing.sample("silhouettes"), true).max() < 0.1
    assert measure_distances(true, drawing.sample()).max() < 0.3
    length = np.linalg.norm(camera.project(feet) - CENTRE, axis=1).sum()
    assert drawing.measure_length("silhouettes") < length + 2  # a pixel for each line's end


@pytest.mark.parametrize("level", [12, 40], ids=["as patches", "as triangles"])
def test_a_mesh_of_a_sphere_has_only_its_outline(tmp_path, level):
    renderer.tessellate("sphere", level=level).save(tmp_path / "ball.obj")
    model = renderer.load(tmp_path / "ball.obj")
    assert bool(model.mesh_body) == (level == 40)
    drawing = draw_svg(model, tmp_path, **Camera((1, -2, 0.7), 200).options)
    radii = np.linalg.norm(drawing.sample() - CENTRE, axis=1)
    assert 198.5 < radii.min() <= radii.max() < 200.1
    assert drawing.measure_length() == pytest.approx(400 * np.pi, rel=0.01)


def test_the_outline_of_a_dense_mesh_has_no_gaps(tmp_path):
    # The silhouettes of a mesh zigzag, and double back on themselves where it is saddle-shaped.
    renderer.tessellate("torus", level=40).save(tmp_path / "ring.stl")
    options = Camera((0.3, -1, 0.8), 30).options
    mesh, exact = (draw_svg(x, tmp_path, **options) for x in (tmp_path / "ring.stl", "torus"))
    assert measure_distances(exact.sample(), mesh.sample()).max() < 0.75


def test_a_stack_of_equal_parts_seen_along_its_axis_is_one_circle(tmp_path):
    washer = shapes.cylinder(1, z=(0, 1), capped=True)
    stack = [Part(washer, transform=shifted(0, 0, 2 * k)) for k in range(20)]
    drawing = draw_svg(stack, tmp_path, elevation=90, scale=10, show="hidden-edges")
    assert {name: len(paths) for name, paths in drawing.paths.items()} == {"edges": 1}
    assert drawing.measure_length() == pytest.approx(20 * np.pi * 96 / 25.4, abs=0.5)


def test_mirrored_and_stretched_instances(tmp_path):
    camera, ball = Camera((0, -1, 0), 100), shapes.sphere()
    stretched = shifted(1.5, 0, 0) @ np.diag([-1, 3, 2, 1])
    parts = [Part(ball, transform=shifted(-1.5, 0, 0)), Part(ball, transform=stretched)]
    circle = find_contour(camera, 0, 1)
    true = np.vstack([circle - (1.5, 0, 0), circle * (1, 1, 2) + (1.5, 0, 0)])
    drawn = draw_svg(parts, tmp_path, **camera.options).sample()
    assert_same_lines(drawn, camera.project(true), at_ends=0.1)


def test_a_free_curve_stops_behind_a_surface(tmp_path):
    line = renderer.Curve.bezier([(-2, 2, 0), (2, 2, 0)])
    drawing = draw_svg([shapes.sphere(), line], tmp_path, **Camera((0, -1, 0), 100).options)
    ends = np.sort(np.concatenate(drawing.list_pieces("curves"))[:, 0]) - CENTRE[0]
    assert ends == pytest.approx([-200, -100, 100, 200], abs=0.25)


@pytest.mark.parametrize("perspective", [False, True])
def test_a_section_is_outlined_and_hatched_and_hides_what_is_behind(tmp_path, perspective):
    camera = Camera((0, -1, 0), 150, perspective)
    inner = Part(make_box(0.1, 0.1, 0.1), transform=shifted(1, 0.2, 0))
    ring = shapes.torus(1, 0.4)
    drawing = draw_svg([ring, inner], tmp_path, clip=(0, -1, 0, 0), **camera.options)
    circles = [find_contour(camera, (x, 0, 0), 0.4) for x in (-1, 1)]
    true = camera.project(np.concatenate(circles))
    assert_same_lines(drawing.sample("section"), true, at_ends=0.11)
    assert "edges" not in drawing.paths
    # Lines that are 7 pixels apart fill an area with a length of a seventh of it.
    assert 7 * drawing.measure_length("hatching") == pytest.approx(2 * np.pi * 60**2, rel=0.02)


def test_a_section_seen_from_the_side_that_is_kept_has_no_hatching(tmp_path):
    drawing = draw_svg("sphere", tmp_path, clip=(0, 1, 0, 0.5), **Camera((0, -1, 0), 150).options)
    assert list(drawing.paths) == ["silhouettes"]


def test_hide_and_explode(tmp_path):
    camera, ball = Camera((0, -1, 0), 60), shapes.sphere()
    parts = [Part(ball, name=name, transform=shifted(x, 0, 0)) for name, x in (("a", -1), ("b", 1))]
    drawing = draw_svg(parts, tmp_path, explode=1, hide="a", **camera.options)
    true = camera.project(find_contour(camera, (2, 0, 0), 1))
    assert_same_lines(drawing.sample(), true, at_ends=0.1)


def test_the_isolines_of_a_sphere_lie_on_its_parallels_and_meridians(tmp_path):
    camera, ball = Camera((1, -2, 0.7), 200), renderer.load("sphere")
    control = ball.patch_sets[0].control
    levels, t = np.linspace(0, 1, 5), np.linspace(0, 1, 6000)
    grids = (evaluate_grid(control, *at).reshape(3, -1).T for at in ((levels, t), (t, levels)))
    points = np.concatenate(list(grids))
    true = camera.project(points[points @ camera.toward_eye > 0])
    drawing = draw_svg(ball, tmp_path, show="isolines", **camera.options)
    assert measure_distances(drawing.sample("isolines"), true).max() < 0.5
    assert measure_distances(true, drawing.sample("isolines", "silhouettes")).max() < 0.5


@pytest.mark.parametrize("azimuth", [0, 45, 90])
def test_a_silhouette_has_no_gap_at_a_pole(tmp_path, azimuth):
    view = {"azimuth": azimuth, "elevation": 0, "projection": "orthographic"}
    points = draw_svg("teapot", tmp_path, **view).sample()
    for extreme in (points[:, 1].min(), points[:, 1].max()):
        along = np.sort(points[abs(points[:, 1] - extreme) < 0.5, 0])
        assert np.diff(along).max() < 0.2
