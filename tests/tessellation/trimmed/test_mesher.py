"""Meshes of trimmed solids, against closed forms."""

import warnings

import numpy as np
import pytest
from numpy.linalg import norm

import renderer
from renderer import Model, Part, Surface, shapes, tessellate
from renderer.brep.coedges import Coedge, Edge, border
from renderer.brep.face import Face
from renderer.support.errors import InputError
from tests.faces import circle, polygon, rectangle, sheet
from tests.tessellation.trimmed import solids
from tests.tessellation.trimmed.solids import (
    as_read,
    as_solid,
    off_segments,
    samples,
    sides,
    space_circle,
)

pytestmark = pytest.mark.filterwarnings("error")
tolerances = pytest.mark.parametrize("tolerance", [0.1, 7e-3, 4e-4])
HOLES = [(-0.5, -0.4, 0.3, 0), (0.4, 0.5, 0.2, 70), (0.5, -0.5, 0.05, 200)]


@tolerances
def test_a_plate_follows_its_holes_with_no_vertex_off_its_edges(tolerance):
    mesh = tessellate(solids.plate(HOLES), tolerance=tolerance)
    solid = as_solid(mesh)
    assert solid.euler_number == 2 - 2 * len(HOLES)
    x, y, z = solid.vertices.T
    assert np.isin(z.round(6), [0, 0.2]).all()
    on_edge = np.minimum(abs(x), abs(y)) == 1
    for cx, cy, radius, _ in HOLES:
        on_hole = abs(np.hypot(x - cx, y - cy) - radius) < 1e-6
        fewest = max(np.pi / np.arccos(1 - min(tolerance / radius, 1)), 6)
        assert on_hole.sum() / 2 <= 1.15 * fewest + 1
        assert off_segments(space_circle(radius, cx, cy), sides(mesh)).max() <= tolerance
        on_edge |= on_hole
    assert on_edge.all()


@tolerances
def test_a_drilled_sphere(tolerance):
    model, radius = solids.drilled_sphere()
    mesh, half = tessellate(model, tolerance=tolerance), np.sqrt(1 - radius**2)
    solid = as_solid(mesh)
    points = samples(mesh.positions, mesh.triangles)
    assert 0.4 * tolerance < solids.off_drilled_sphere(points, radius).max() <= tolerance
    assert solid.euler_number == 0
    assert solid.volume == pytest.approx(4 / 3 * np.pi * half**3, abs=tolerance * solid.area)


@tolerances
def test_crossing_cylinders_follow_their_edges_and_not_their_rough_pcurves(tolerance):
    mesh = tessellate(solids.crossing_cylinders(), tolerance=tolerance)
    solid = as_solid(mesh)
    x, y, z = samples(mesh.positions, mesh.triangles).T
    assert abs(np.maximum(np.hypot(x, y), np.hypot(x, z)) - 1).max() <= tolerance
    assert off_segments(space_circle(1)[:, [0, 1, 1]], sides(mesh)).max() <= tolerance
    assert abs(solid.vertices[:, 1]) == pytest.approx(abs(solid.vertices[:, 2]), abs=1e-6)
    assert 0 < 16 / 3 - solid.volume < 16 * tolerance


@pytest.mark.parametrize("length", [1e-3, 1, 1e3])
def test_a_cylinder_of_any_length_has_no_vertex_along_its_axis(length):
    mesh = tessellate(shapes.extrude(shapes.circle(), (0, 0, length), capped=True), tolerance=1e-3)
    as_solid(mesh)
    assert np.isin((mesh.positions[:, 2] / length).round(9), [0, 1]).all()


@pytest.mark.parametrize("radius", [1e-2, 1e-4])
def test_a_hole_smaller_than_the_tolerance_stays(radius):
    assert (
        as_solid(tessellate(solids.plate([(0.3, 0.1, radius, 0)]), tolerance=0.1)).euler_number == 0
    )
    dome = shapes.sphere().trimmed(holes=[circle(1.3, 1.2, radius)])
    assert as_read(tessellate(dome, tolerance=0.1)).euler_number == 1


@pytest.mark.parametrize("wall", [1e-2, 1e-4])
def test_a_wall_thinner_than_the_tolerance_is_not_cut_through(wall):
    reach = 0.5 - wall
    model = solids.plate([(0.6 * reach, 0.8 * reach, 0.5, 17)], round_outline=True)
    assert as_solid(tessellate(model, tolerance=0.05)).euler_number == 0


@tolerances
@pytest.mark.parametrize(
    ("loop", "euler_number"),
    [
        pytest.param({"holes": [circle(0, 1, 0.4)]}, 1, id="hole across the seam"),
        pytest.param({"outer": rectangle(3, 0.5, 5, 1.5)}, 1, id="face across the seam"),
        pytest.param({"outer": rectangle(1, 0, 2.5, 2)}, 1, id="from pole to pole"),
        pytest.param({"holes": [polygon([(1, 2), (2, 2), (1.5, 1)])]}, 1, id="hole at a pole"),
        pytest.param({"holes": [circle(1, 1, 0.3), circle(3, 1, 0.5)]}, 0, id="two holes"),
    ],
)
def test_seams_and_poles_of_a_sphere_are_closed(loop, euler_number, tolerance):
    face = shapes.sphere().trimmed(**loop)
    mesh = tessellate(face, tolerance=tolerance)
    found = as_read(mesh)
    assert found.euler_number == euler_number
    assert 1 - norm(samples(mesh.positions, mesh.triangles), axis=1).min() <= tolerance
    assert found.area == pytest.approx(face.area, rel=6 * tolerance)
    assert mesh.normals == pytest.approx(mesh.positions, abs=1e-4)


@tolerances
def test_a_cone_is_a_fan_from_its_apex(tolerance):
    mesh = tessellate(solids.whole(shapes.cone()), tolerance=tolerance)
    assert as_read(mesh).euler_number == 1
    low, high = mesh.positions[:, 2].min(), mesh.positions[:, 2].max()
    assert np.isin(mesh.positions[:, 2].round(9), np.round([low, high], 9)).all()


@pytest.mark.parametrize(("minor", "tolerance"), [(0.4, 0.1), (0.4, 2e-3), (5e-4, 0.03)])
def test_a_torus_closes_both_its_seams(minor, tolerance):
    warnings.filterwarnings("ignore", ".*too coarse for its thin walls")
    mesh = tessellate(solids.whole(shapes.torus(1, minor)), tolerance=tolerance)
    assert as_solid(mesh).euler_number == 0
    x, y, z = samples(mesh.positions, mesh.triangles).T
    assert abs(np.hypot(np.hypot(x, y) - 1, z) - minor).max() <= tolerance


def test_a_crease_inside_a_face_is_followed():
    roof = shapes.extrude(shapes.conics.polyline([(-1, 0), (0, 1), (1, 0)]), (0, 0, 2))
    (u0, u1), (v0, v1) = roof.domain
    hole = circle(0.47, 0.5, 0.2).transformed([[u1 - u0, 0, u0], [0, v1 - v0, v0]])
    mesh = tessellate(roof.trimmed(holes=[hole]), tolerance=0.05)
    x, y, _ = samples(mesh.positions, mesh.triangles).T
    assert y == pytest.approx(1 - abs(x), abs=1e-6)
    assert as_read(mesh).euler_number == 0


def test_edges_that_meet_part_of_another_are_closed():
    """The wall is one surface all round, and the lid is in two halves."""
    outline = shapes.circle()
    wall = shapes.extrude(outline, (0, 0, 1))
    halves = [shapes.disk(angles=(a, a + 180)) for a in (25, 205)]
    model = Model([wall, solids.plane().trimmed(outline), *(solids.moved(h, z=1) for h in halves)])
    assert as_solid(tessellate(model, tolerance=1e-3)).volume == pytest.approx(np.pi, rel=2e-3)


@pytest.mark.parametrize("gap", [0.3, 0.8, 3])
def test_an_edge_off_its_surface_costs_no_more_than_the_gap_or_the_tolerance(gap):
    tolerance, wall = 2e-3, shapes.cylinder(z=(0, 1), angles=(0, 180))
    arc = shapes.circle(1 - gap * tolerance, angles=(0, 180)).pieces[0]
    low, high = (arc + arc[..., 3:] * [0, 0, z, 0] for z in (0, 1))
    bottom, right, top, left = solids.rectangle(*wall.domain)
    loop = [Coedge(bottom.control, Edge(low)), right, Coedge(top.control, Edge(high), True), left]
    mesh = tessellate(Face.of(wall, [loop]), tolerance=tolerance)
    off = 1 - norm(samples(mesh.positions, mesh.triangles)[:, :2], axis=1)
    assert off.max() <= max(1, gap + 0.1) * tolerance


@pytest.mark.parametrize("seed", range(6))
def test_a_random_graph_is_within_the_tolerance(seed):
    rng = np.random.default_rng(seed)
    flat = sheet(1, degree=2 + seed % 3)
    heights = rng.normal(0, 0.15, flat.points.shape[:2])
    surface = flat.replace(points=flat.points + heights[..., None] * [0, 0, 1])
    tolerance = 10 ** rng.uniform(-3.3, -1.5)
    mesh = tessellate(
        surface.trimmed(circle(0.5, 0.5, 0.45), [circle(0.4, 0.6, 0.1)]), tolerance=tolerance
    )
    points = samples(mesh.positions, mesh.triangles, 8)
    u, v = points[:, :2].T
    off = ((points - surface.evaluate(u, v)) * surface.normal(u, v)).sum(axis=1)
    assert abs(off).max() <= tolerance
    assert as_read(mesh).euler_number == 0


@pytest.mark.parametrize("tolerance", [0.3, 0.01])
def test_no_triangle_is_inverted_on_a_thin_twisted_blade(tolerance):
    section = np.array([(10, 0), (5, 1), (0, 0.6), (0, 0), (0, -0.2), (5, -0.3), (10, 0)]) @ [1, 1j]
    both = np.stack([section, 0.5 * np.exp(0.45j) * section], axis=1)
    points = np.stack(np.broadcast_arrays(both.real, both.imag, [0, 20]), axis=2)
    as_read(tessellate(solids.whole(Surface.nurbs(points, (3, 1))), tolerance=tolerance))


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e6, 0), (1, 300)])
def test_size_and_position_do_not_matter(scale, shift):
    model = solids.drilled_sphere()[0]
    expected = len(tessellate(model, tolerance=0.01).triangles)
    model = solids.moved(model.transformed(scale * np.eye(3)), shift, shift)
    assert len(as_solid(tessellate(model, tolerance=0.01 * scale)).faces) == pytest.approx(
        expected, rel=0.05
    )


def test_a_level_divides_each_curved_segment_and_leaves_planes_alone():
    for level in (2, 5, 16):
        solid = as_solid(tessellate(solids.plate(HOLES[:1]), level=level))
        assert len(solid.vertices) == 8 + 2 * 4 * level
    model = solids.drilled_sphere()[0]
    coarse, fine = (as_solid(tessellate(model, level=level)) for level in (8, 16))
    assert (model.volume - coarse.volume) / (model.volume - fine.volume) == pytest.approx(
        4, rel=0.25
    )
    assert as_solid(tessellate(model, level=1)).volume > 0


def test_bodies_that_are_meshed_together_are_as_they_would_be_alone():
    bodies = [solids.plate(HOLES), solids.crossing_cylinders(), solids.drilled_sphere()[0]]
    together = tessellate([Part(body) for body in bodies], tolerance=0.01)
    for body, instance in zip(bodies, together._instances, strict=True):
        alone, found = (as_solid(m) for m in (tessellate(body, tolerance=0.01), instance.mesh))
        assert len(found.faces) == len(alone.faces)
        assert found.volume == pytest.approx(alone.volume, rel=1e-3)


@pytest.mark.parametrize("tolerance", [1e-9, 1e-300])
def test_too_fine_a_tolerance_is_refused(tolerance):
    with pytest.raises(InputError, match="raise the tolerance"):
        tessellate(solids.drilled_sphere()[0], tolerance=tolerance)


def test_a_real_hammer_is_watertight(cad_files):
    model = renderer.load(cad_files / "geomdl" / "hammer.json")
    tolerance = norm(np.ptp(model.bounds, axis=0)) / 5000
    solid = as_solid(tessellate(model, tolerance=tolerance))
    assert solid.volume == pytest.approx(model.volume, abs=tolerance * solid.area)


def test_a_small_hole_has_six_sides_at_least():
    mesh = tessellate(sheet(4).trimmed(holes=[circle(2, 2, 0.01)]), tolerance=0.1)
    assert np.isclose(norm(mesh.positions - (2, 2, 0), axis=1), 0.01).sum() >= 6


def test_a_slight_corner_within_a_pcurve_is_a_vertex():
    turns = np.linspace(0, 2 * np.pi, 50, endpoint=False)  # 7° at each corner
    corners = 2 + np.stack([np.cos(turns), np.sin(turns)], axis=1)
    mesh = tessellate(sheet(4).trimmed(polygon(corners)), tolerance=0.1)
    assert norm(mesh.positions[:, None, :2] - corners, axis=2).min(axis=0).max() < 1e-9


@pytest.mark.filterwarnings("error")
def test_a_duplicated_loop_bounds_its_face_once():
    disc, tube = sheet(4, z=5).trimmed(circle(2, 2, 1)), shapes.cylinder()
    loops = [border(tube.domain) for _ in range(2)]
    twice = Face.of(tube, loops, name="tube")
    mesh = tessellate([twice, disc], tolerance=1e-3)
    assert as_read(mesh).area == pytest.approx(np.pi + 4 * np.pi, rel=2e-3)
