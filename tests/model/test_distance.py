"""`renderer.distance` against closed forms, scipy and OpenCascade."""

import numpy as np
import pytest
import trimesh
from scipy.optimize import minimize, nnls
from scipy.spatial.transform import Rotation

import renderer
from renderer import Curve, Part, Patches, Surface, shapes
from renderer.brep.polygon_mesh import PolygonMesh
from tests.faces import circle, sheet
from tests.makers import plate

ANYWHERE = np.column_stack([Rotation.from_rotvec((0.4, -0.9, 1.3)).as_matrix(), (300, -20, 45)])


def moved(shape, x=0.0, y=0.0, z=0.0, turn=(0, 0, 0)):
    matrix = np.column_stack([Rotation.from_rotvec(turn, degrees=True).as_matrix(), (x, y, z)])
    return Part(shape, transform=matrix)


def line(start, end):
    return Curve.bezier([start, end])


def triangle(a, b, c):
    return Patches([[[a, c], [b, c]]])


def washer():
    """A square of side 10 from the origin, with a hole of radius 2 at its centre."""
    return sheet(10).trimmed(holes=[circle(5, 5, 2)])


CASES = {
    "parallel planes": lambda: (plate(), plate((0.5, 3), (0.5, 3), 28), 28),
    "offset planes": lambda: (plate(), plate((4, 5), (0, 1), 4), 5),
    "spheres": lambda: (shapes.sphere(1), moved(shapes.sphere(2), 3, 4, 12), 10),
    "near a pole": lambda: (
        shapes.sphere(1),
        line((0.02, -0.03, 2), (1, -1.5, 100)),
        4.0013**0.5 - 1,
    ),
    "concentric spheres": lambda: (
        shapes.sphere(1),
        moved(shapes.sphere(1.5), turn=(9, 20, 4)),
        0.5,
    ),
    "eccentric spheres": lambda: (shapes.sphere(1), moved(shapes.sphere(1.5), 3e-4, 4e-4), 0.4995),
    "coaxial cylinders": lambda: (
        shapes.cylinder(4),
        moved(shapes.cylinder(4.01), turn=(0, 0, 7)),
        0.01,
    ),
    "eccentric cylinders": lambda: (
        shapes.cylinder(4),
        moved(shapes.cylinder(5), 3e-5, 4e-5, turn=(0, 0, 7)),
        0.99995,
    ),
    "skew cylinders": lambda: (
        shapes.cylinder(1),
        moved(shapes.cylinder(0.5), 4, turn=(50, 0, 0)),
        2.5,
    ),
    "linked tori": lambda: (
        shapes.torus(2, 0.5),
        moved(shapes.torus(2, 0.25), 2, turn=(90, 0, 0)),
        1.25,
    ),
    "a shaft through a hole": lambda: (washer(), moved(shapes.cylinder(1.5), 5.1, 5), 0.4),
    "a ball over a hole": lambda: (washer(), moved(shapes.sphere(1), 5, 5, 1.5), 1.5),
    "a ball beside a hole": lambda: (washer(), moved(shapes.sphere(1), 8, 5, 1.5), 0.5),
    "skew lines": lambda: (line((-1, 0, 0), (1, 0, 0)), line((0, -1, 3), (0.3, 1, 3)), 3),
    "an arc whose ends are nearest": lambda: (
        plate((-5, 5), (-5, 5)),
        Curve.bezier([(0, 0, 1.0001), (1, 0, 1.01), (2, 0, 1)]),
        1,
    ),
    "the apex of a triangle": lambda: (
        triangle((0, 0, 0), (9, 0, 0), (0, 1, 0)),
        triangle((0.9, 0.8, 1), (0, 0, 5), (0, 1, 5)),
        1,
    ),
    "touching spheres": lambda: (shapes.sphere(1), moved(shapes.sphere(2), 1, 2, 2), 0),
    "crossing spheres": lambda: (shapes.sphere(1), moved(shapes.sphere(1), 1, 0.3), 0),
    "a cylinder on a plane": lambda: (
        washer(),
        moved(shapes.cylinder(1), 1.5, 5, 1, (90, 0, 0)),
        0,
    ),
    "a line through a plane": lambda: (washer(), line((1, 1, -1), (2, 1, 3)), 0),
}


@pytest.mark.parametrize("name", CASES)
def test_closed_forms(name):
    a, b, expected = CASES[name]()
    a, b = Part(a, transform=ANYWHERE), Part(b, transform=ANYWHERE)
    found = renderer.distance(a, b)
    assert found.value == (pytest.approx(expected, abs=1e-6) if expected else 0)
    assert np.linalg.norm(found.points[1] - found.points[0]) == pytest.approx(found.value)


def test_the_points_lie_on_the_shapes_in_order():
    found = renderer.distance((3, 4, 12), shapes.sphere(6.5))
    np.testing.assert_allclose(found.points, [(3, 4, 12), (1.5, 2, 6)], atol=1e-6)
    assert renderer.distance((0, 0, 0), np.array([3, 4, 0])).value == 5
    assert renderer.distance(renderer.Points([(9, 9), (3, 4)]), (0, 0, 0)).value == pytest.approx(5)


def test_the_deepest_of_many_dimples_is_found(rng):
    points = np.dstack([*np.mgrid[:14, :14], 0.01 * rng.random((14, 14))])
    wavy = Surface.bspline(points)
    (u0, u1), (v0, v1) = wavy.domain
    grid = np.stack(np.meshgrid(np.linspace(u0, u1, 300), np.linspace(v0, v1, 300)), -1)
    start = grid.reshape(-1, 2)[wavy.evaluate(grid[..., 0], grid[..., 1])[..., 2].argmin()]
    lowest = minimize(
        lambda uv: wavy.evaluate(*uv)[2], start, bounds=wavy.domain, method="Nelder-Mead"
    ).fun
    floor = plate((-1, 15), (-1, 15), -1)
    assert renderer.distance(wavy, floor).value == pytest.approx(1 + lowest, abs=1e-6)


def test_meshes_are_measured_as_their_triangles():
    ball = trimesh.creation.icosphere(3).apply_transform(np.vstack([ANYWHERE, (0, 0, 0, 1)]))
    floor = plate((290, 310), (-30, -10), 40)
    expected = ball.vertices[:, 2].min() - 40
    assert renderer.distance(PolygonMesh(ball.vertices, ball.faces), floor).value == pytest.approx(
        expected, abs=1e-9
    )


def test_triangles_agree_with_nonnegative_least_squares():
    rng = np.random.default_rng(0)
    pairs = rng.normal(size=(40, 2, 3, 3)) * rng.choice([1, 0.1, 0.01], (40, 2, 1, 3))
    # Newton's method reaches this sliver's collapsed side, and must turn there to leave it.
    sliver = [(-0.0316, 0.2133, -0.0271), (-0.0395, -1.1922, -0.0462), (-0.0241, 0.4459, -0.03)]
    other = [(-0.5925, 0.0465, -0.1844), (-0.6225, 1.1947, 0.1574), (-0.6762, -0.4226, -2.5941)]
    for a, b in [*pairs, np.array([other, sliver])]:
        differences = (a[:, None] - b).reshape(-1, 3)
        weights = nnls(np.vstack([differences.T, np.ones(9)]), np.array([0, 0, 0, 1.0]))[0]
        expected = np.linalg.norm(weights @ differences / weights.sum())
        assert renderer.distance(triangle(*a), triangle(*b)).value == pytest.approx(
            expected, abs=1e-6
        )


def test_bad_shapes_are_refused():
    with pytest.raises(renderer.RendererError, match=r"b: .*empty"):
        renderer.distance(plate(), renderer.Model([]))
    with pytest.raises(renderer.RendererError, match="a: "):
        renderer.distance((1, 2), plate())
