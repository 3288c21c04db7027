import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import renderer
from renderer import shapes
from renderer.model.model import Model
from renderer.shapes.builtin import BUILTIN
from renderer.splines.curve import Curve
from tests.makers import across, every_curve

PI = np.pi


def assert_on_quadric(surface, A, b, c):
    """The points meet the equation, and the normals follow its gradient."""
    at = across(surface, 12)
    p = surface.evaluate(*at)
    assert_allclose(((p @ A + b) * p).sum(-1) + c, 0, atol=1e-11)
    gradient = 2 * p @ A + b
    assert_allclose(
        (surface.normal(*at) * gradient).sum(-1), np.linalg.norm(gradient, axis=-1), atol=1e-8
    )


@pytest.mark.parametrize(
    ("surface", "diagonal", "bz", "c", "heights"),
    [
        (shapes.sphere(2, z=(-1, 5), angles=(20, 250)), (1, 1, 1), 0, -4, (-1, 2)),
        (shapes.ellipsoid((1, 2, 4), z=(1, 3)), (1, 1 / 4, 1 / 16), 0, -1, (1, 3)),
        (shapes.cylinder(2, z=(0, 3)), (1, 1, 0), 0, -4, (0, 3)),
        (shapes.cone(2, z=(-1, 3)), (1, 1, -4), 0, 0, (-1, 3)),
        (shapes.disk(2, inner=1), (0, 0, 0), 1, 0, (0, 0)),
        (shapes.paraboloid(z=(0.5, 2)), (1, 1, 0), -1, 0, (0.5, 2)),
        (shapes.saddle(x=(0, 2)), (-1, 1, 0), 1, 0, (-1, 4)),
        (shapes.hyperboloid(z=(-1, 3)), (1, 1, -1), 0, -1, (-1, 3)),
        (shapes.hyperboloid(2), (1, 1, -1), 0, 1, (1, 2)),
        (shapes.hyperboloid(2, z=(-4, -2)), (1, 1, -1), 0, 1, (-4, -2)),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_standard_quadrics(surface, diagonal, bz, c, heights):
    assert_on_quadric(surface, np.diag(diagonal), np.array([0, 0, bz]), c)
    assert_allclose(surface.bounds[:, 2], heights, atol=1e-10)


@pytest.mark.parametrize(
    ("surface", "area"),
    [
        (shapes.torus(2, 0.5), 4 * PI**2),
        (shapes.sphere(z=(0, 0.5), angles=(-30, 60)), PI / 4),
        (shapes.cylinder(capped=True), 6 * PI),
        (shapes.cone(0.75, z=(-4, 0), capped=True), 24 * PI),
        (shapes.disk(2, inner=1), 3 * PI),
        (shapes.paraboloid(), PI / 6 * (5**1.5 - 1)),
    ],
)
def test_areas(surface, area):
    assert surface.area == pytest.approx(area, rel=1e-11)


@pytest.mark.parametrize("tube", [(0, 360), (100, 260), (-45, 45)])
def test_every_part_of_a_torus_faces_out_of_the_tube(tube):
    torus = shapes.torus(2, 0.5, angles=(10, 200), tube_angles=tube)
    at = across(torus)
    core = torus.evaluate(*at) - 0.5 * torus.normal(*at)
    assert_allclose(np.hypot(core[..., 0], core[..., 1]), 2)
    assert_allclose(core[..., 2], 0, atol=1e-14)


def test_bounds_of_a_tilted_torus():
    rotation = Rotation.from_rotvec([0.3, 0.9, -0.4]).as_matrix()
    reach = 2 * np.sqrt(1 - rotation[:, 2] ** 2) + 0.5
    assert_allclose(shapes.torus(2, 0.5).transformed(rotation).bounds, [-reach, reach], atol=1e-10)


@pytest.mark.parametrize(
    ("kind", "diagonal", "bz", "c", "sheets"),
    [
        ("ellipsoid", (1, 2, 3), 0, -2, 1),
        ("hyperboloid of one sheet", (1, 2, -3), 0, -2, 1),
        ("hyperboloid of two sheets", (1, 2, -3), 0, 2, 2),
        ("cone", (1, 2, -3), 0, 0, 1),
        ("elliptic paraboloid", (1, 2, 0), 3, 1, 1),
        ("hyperbolic paraboloid", (1, -2, 0), 3, 1, 1),
        ("elliptic cylinder", (1, 2, 0), 0, -2, 1),
        ("hyperbolic cylinder", (1, -2, 0), 0, -2, 2),
        ("hyperbolic cylinder", (1, -2, 0), 0, 2, 2),
        ("parabolic cylinder", (2, 0, 0), 3, 1, 1),
        ("parallel planes", (2, 0, 0), 0, -1, 2),
        ("plane", (2, 0, 0), 0, 0, 1),
        ("plane", (0, 0, 0), 2, 1, 1),
        ("intersecting planes", (1, -2, 0), 0, 0, 2),
    ],
)
@pytest.mark.parametrize("seed", range(4))
def test_quadrics_by_their_equation(kind, diagonal, bz, c, sheets, seed):
    rng = np.random.default_rng(seed)
    rotation, centre = np.linalg.qr(rng.normal(size=(3, 3)))[0], rng.normal(size=3)
    A, b = rotation @ np.diag(diagonal) @ rotation.T, bz * rotation[:, 2]
    b, c = b - 2 * A @ centre, c + centre @ A @ centre - b @ centre
    factor = [1, -1, 1e-9, -1e7][seed]
    model = shapes.quadric(factor * A, factor * b, factor * c, extent=3)
    assert (model.name, len(model.items)) == (kind, sheets)
    assert model.area > 1
    for sheet in model.items:
        p = sheet.evaluate(*across(sheet))
        assert_allclose(((p @ A + b) * p).sum(-1) + c, 0, atol=1e-10)
        if np.sign(diagonal).sum() > 0 and kind != "plane":
            assert_on_quadric(sheet, A, b, c)


def test_a_quadric_is_cut_at_its_extent():
    assert_allclose(shapes.quadric(np.diag([1, 1, 0]), c=-1, extent=5).bounds[1], (1, 1, 5))
    assert_allclose(shapes.quadric(np.diag([1, 1, 0]), (0, 0, -1), extent=4).bounds[1], (2, 2, 4))


@pytest.mark.parametrize("closed", [False, True])
def test_revolving_and_extruding_are_exact(rng, closed):
    axis, origin = np.array([2, -1, 2]) / 3, np.array([1, 0.5, -2])
    for curve in every_curve(rng, closed):
        (t,) = across(curve)
        points, revolved = curve.evaluate(t), shapes.revolve(curve, axis, origin, angles=(0, 180))
        quarter = Rotation.from_rotvec(axis * PI / 2).apply(points - origin) + origin
        assert_allclose(revolved.evaluate(1, t), quarter, atol=1e-12)
        arms = revolved.evaluate(0.37, t) - origin
        assert_allclose(np.linalg.norm(arms, axis=1), np.linalg.norm(points - origin, axis=1))
        assert_allclose(shapes.extrude(curve, axis).evaluate(t, 0.5), points + axis / 2, atol=1e-12)


@pytest.mark.parametrize("step", [1, -1])
def test_surfaces_face_outward_whichever_way_the_profile_runs(step):
    ring = shapes.circle().transformed(np.diag([1, step]))
    for tube in (
        shapes.revolve(Curve.bezier([(1, 0), (1, 2)][::step])),
        shapes.extrude(ring),
        shapes.sweep(ring, Curve.bezier([(0, 0, 0), (0, 0, 2)])),
    ):
        at = across(tube, 5)
        assert_allclose(tube.normal(*at), tube.evaluate(*at) * (1, 1, 0), atol=1e-12)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-7])
def test_a_sweep_follows_the_rotation_minimising_frame(tolerance):
    path = Curve.bspline([(0, 0, 0), (2, 0, 1), (2, 2, -1), (0, 3, 2), (-2, 1, 3), (-1, -2, 1)])
    swept = shapes.sweep(Curve.bezier([(0.3, 0), (0, 0.2)]), path, tolerance=tolerance)

    def transport(t, arm):
        first, second = path.derivative(t), path.derivative(t, 2)
        return -first * (arm @ second) / (first @ first)

    t, arm = np.linspace(0, 3, 400), swept.evaluate(0, 0) - path.evaluate(0)
    arms = solve_ivp(transport, (0, 3), arm, "DOP853", t, rtol=1e-11, atol=1e-12).y.T
    assert np.linalg.norm(arm) == pytest.approx(0.3)
    assert np.linalg.norm(swept.evaluate(0, t) - path.evaluate(t) - arms, axis=1).max() <= tolerance


def test_a_circle_swept_along_a_circle_is_a_torus():
    swept = shapes.sweep(shapes.circle(0.5), shapes.circle(2), tolerance=1e-5)
    x, y, z = swept.evaluate(*across(swept, 90)).T
    assert_allclose(np.hypot(np.hypot(x, y) - 2, z), 0.5, rtol=0, atol=1e-5)
    assert Model([swept]).topology.closed.all()


def test_a_sweep_along_a_path_that_starts_at_rest():
    path = Curve.bezier([(0, 0, 0), (0, 0, 0), (1, 0, 0), (2, 1, 1)])
    swept, t = shapes.sweep(shapes.circle(0.1), path, tolerance=1e-4), np.linspace(0, 1, 200)
    assert_allclose(
        np.linalg.norm(swept.evaluate(0.5, t) - path.evaluate(t), axis=1), 0.1, atol=1e-4
    )


@pytest.mark.parametrize(
    "name", ["sphere", "torus", "vase", "knot", "ellipsoid", "cylinder", "cone"]
)
def test_built_in_solids_are_closed_and_face_outward(name):
    model = BUILTIN[name]()
    mesh = renderer.tessellate(model, level=4).welded()
    assert trimesh.Trimesh(mesh.positions, mesh.triangles).is_volume
    topology = model.topology
    assert topology.closed.tolist() == [True] and not topology.flipped.any()


def test_the_built_in_bases_use_the_same_points():
    curves = BUILTIN["bases"]().items
    assert len({curve.basis for curve in curves}) == 6
    for curve in curves:
        assert_allclose(curve.points - curve.points[0], curves[0].points, atol=1e-14)
