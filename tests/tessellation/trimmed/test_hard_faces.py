"""Faces with very uneven knots, long winding edges or invalid loops. None of them may vanish."""

import warnings
from collections import Counter

import numpy as np
import pytest

from renderer import Curve, Model, RendererWarning, Surface, tessellate
from renderer.brep.coedges import Coedge, Edge
from renderer.brep.face import Face
from renderer.tessellation.trimmed.mesher import FaceMesher
from renderer.tessellation.trimmed.vertices import Vertices
from tests.tessellation.trimmed import solids

# The unit circle as a NURBS with nine control points.
CIRCLE = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)])
CIRCLE_KNOTS = [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]
CIRCLE_WEIGHTS = np.resize([1, 0.5**0.5], 9)


def make_tube(rings, steps):
    """Return a face through rings (9, n, 3) whose seam has a curve in space, as in a CAD file.

    It is cubic along the tube, with knot spans of the widths `steps` (n − 3,).
    """
    knots = np.pad(np.cumsum([0, *steps]), 3, "edge")
    weights = np.outer(CIRCLE_WEIGHTS, np.ones(rings.shape[1]))
    surface = Surface.nurbs(rings, (2, 3), (CIRCLE_KNOTS, knots), weights)
    seam = Edge(Curve.nurbs(rings[0], 3, knots).pieces[0])
    bottom, up, top, down = solids.rectangle(*surface.domain)
    loop = [bottom, Coedge(up.control, seam), top, Coedge(down.control, seam, True)]
    return Face.of(surface, [loop])


def measure_area_vectors(mesh):
    a, b, c = mesh.positions[mesh.triangles.T]
    return np.cross(b - a, c - a) / 2


def assert_covers_its_surface(face, tolerance):
    mesh = tessellate(face, tolerance=tolerance)
    area = np.linalg.norm(measure_area_vectors(mesh), axis=1).sum()
    assert area == pytest.approx(Model([face.surface]).area, rel=0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ratio", [30, 1000, 100_000])
def test_a_cup_with_uneven_knots(ratio):
    radii = [1, 10, 30, 34, 35, 35, 35, 34, 32, 31, 31, 30, 20, 1]
    heights = [0, 0, 0, 2, 20, 50, 68, 70, 70, 60, 20, 5, 4, 4]
    rings = [[(r * x, r * y, z) for r, z in zip(radii, heights, strict=True)] for x, y in CIRCLE]
    assert_covers_its_surface(make_tube(np.array(rings, float), [ratio, *[1] * 9, ratio]), 0.05)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(3))
def test_a_coil_with_many_turns(seed):
    rng = np.random.default_rng(seed)
    angles = np.cumsum(np.linspace(0.1, 1.2, 120))
    outward = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    up = np.array([0, 0, 1])
    rings = [(10 + 0.3 * x) * outward + np.outer(0.15 * angles + 0.3 * y, up) for x, y in CIRCLE]
    assert_covers_its_surface(make_tube(np.array(rings), rng.uniform(0.3, 3, 117)), 0.005)


def make_dome():
    """A curved surface on which (u, v) is (x, y), from −2 to 2."""
    points = [[(x, y, (x == y == 0) * 2.0) for y in (-2, 0, 2)] for x in (-2, 0, 2)]
    return Surface.bezier(points, degree=(2, 2), breakpoints=([-2, 2], [-2, 2]))


def mesh_face(surface, loops):
    return FaceMesher(Model([Face.of(surface, loops)]).brep).to_tolerance(0.01)


def assert_bounded_by_its_chords(result):
    """The triangles' sides must cancel in pairs, except for one along each chord."""
    sides = Counter(map(bytes, solids.sides(result.mesh)))
    sides.subtract(map(bytes, solids.sides(result.mesh)[:, ::-1].copy()))
    left = {frozenset((side[:24], side[24:])) for side, count in sides.items() if count}
    chords = {frozenset(map(bytes, ends)) for ends in result.chords.ends}
    assert left == {ends for ends in chords if len(ends) == 2}  # a tiny chord may be collapsed


@pytest.mark.parametrize("make_surface", [solids.plane, make_dome])
@pytest.mark.parametrize("seed", range(10))
def test_loops_that_cross_at_random_still_meet_their_neighbours(seed, make_surface):
    rng = np.random.default_rng(seed)
    outlines = [rng.uniform(-1.9, 1.9, (rng.integers(5, 40), 2)) for _ in range(1 + seed % 3)]
    result = mesh_face(make_surface(), [solids.polygon(corners) for corners in outlines])
    assert_bounded_by_its_chords(result)
    assert result.warnings == (
        "face 1 has boundary loops that cross, so its mesh may miss the tolerance there",
    )


@pytest.mark.parametrize("make_surface", [solids.plane, make_dome])
def test_holes_that_overlap_leave_the_rest_of_the_face(make_surface):
    holes = [solids.hole(x, 0, 0.5) for x in (-0.4, 0.4)]
    result = mesh_face(make_surface(), [solids.rectangle((-2, 2), (-2, 2)), *holes])
    assert_bounded_by_its_chords(result)
    assert measure_area_vectors(result.mesh)[:, 2].sum() == pytest.approx(16 - np.pi / 2, abs=0.05)


@pytest.mark.parametrize("make_surface", [solids.plane, make_dome])
def test_a_face_whose_loops_run_backward_is_meshed_on_its_surface(make_surface):
    result = mesh_face(surface := make_surface(), [solids.hole(0, 0, 1.5)])
    assert not result.warnings
    assert measure_area_vectors(result.mesh)[:, 2].sum() == pytest.approx(2.25 * np.pi, rel=0.01)
    x, y, z = solids.samples(result.mesh.positions, result.mesh.triangles).T
    assert abs(surface.evaluate(x, y)[:, 2] - z).max() < 0.012  # measured along z, not the normal


def test_an_interior_vertex_on_a_chord_is_ignored(monkeypatch):
    face, add_inside = (
        Face.of(make_dome(), [solids.rectangle((-1, 1), (-1, 1))]),
        Vertices.add_inside,
    )

    def add_with_one_on_a_chord(vertices, faces, xy):
        monkeypatch.undo()
        middle = vertices.xy[[0, vertices.next[0]]].mean(axis=0)
        add_inside(vertices, np.append(faces, 0), np.vstack([xy, middle]))

    monkeypatch.setattr(Vertices, "add_inside", add_with_one_on_a_chord)
    with warnings.catch_warnings(action="error", category=RendererWarning):
        mesh = tessellate(face, tolerance=0.01)
    assert measure_area_vectors(mesh)[:, 2].sum() == pytest.approx(4)
    solids.assert_faces_outward(mesh)
