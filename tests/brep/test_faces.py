import pickle

import numpy as np
import pytest
from scipy.integrate import quad

import renderer
from renderer import Curve, RendererError, Surface, shapes
from tests.faces import circle, polygon, rectangle, sheet
from tests.makers import plate

PI = np.pi


def assert_area(face, area):
    assert face.area == pytest.approx(area, rel=1e-9)


@pytest.mark.parametrize(
    ("outer", "holes", "area"),
    [
        (None, [], 16),
        (rectangle(0, 0, 4, 4), [], 16),
        (circle(2, 2, 1.5), [], 2.25 * PI),
        (None, [circle(1, 1, 0.5), circle(3, 2, 0.25)], 16 - PI * 0.3125),
        (None, [circle(2, 2, 0.5), circle(2, 2, 1.5), circle(2, 2, 1)], 16 - PI * 1.5),
        (None, [circle(1, 2, 0.7), circle(2.4, 2, 0.7)], 16 - PI * 0.98),
        (None, [circle(2, 2, 2)], 16 - 4 * PI),
        (circle(2, 2, 2), [circle(2 + 0.6, 2 + 0.8, 1)], 3 * PI),
        (None, [rectangle(1, 0, 2, 1), rectangle(3, 3, 4, 4)], 14),
        (None, [rectangle(1, 0, 2, 4)], 12),
        (None, [rectangle(1, 1, 2, 2), rectangle(2, 1.5, 3, 3)], 13.5),
        (None, [rectangle(1, 1, 2, 2), rectangle(2, 2, 3, 3)], 14),
        (rectangle(1, 1, 3, 3), [rectangle(1, 1.5, 2, 2)], 3.5),
        (Curve.bezier([(0, 0), (6, 0), (0, 6), (0, 0)]), [], 5.4),
    ],
    ids=[
        "none",
        "border",
        "disc",
        "holes",
        "island",
        "tangent",
        "inscribed",
        "inner-tangent",
        "notches",
        "cut-in-two",
        "side-by-side",
        "corner-to-corner",
        "notched-outer",
        "one-cubic",
    ],
)
@pytest.mark.parametrize("degree", [1, 3])
def test_areas_in_a_plane(outer, holes, area, degree):
    assert_area(sheet(4, degree).trimmed(outer, holes), area)


def test_either_direction_and_lists_of_curves_with_rounding():
    arc = shapes.circle(1, angles=(0, 180)).transformed([[1, 0, 2], [0, 1, 1]])
    for chord in ([(1, 1), (3, 1)], [(3, 1), (1, 1)], [(1 + 1e-10, 1), (3, 1 - 1e-10)]):
        for loop in ([arc, polygon(chord, closed=False)], [polygon(chord, closed=False), arc]):
            assert_area(sheet(4).trimmed(loop), PI / 2)
            assert_area(sheet(4).trimmed(holes=[loop]), 16 - PI / 2)
    nearly = polygon([(1, 1), (3, 1), (3, 3), (1, 3), (1.0004, 1.0003)], closed=False)
    assert sheet(4).trimmed(nearly).area == pytest.approx(4, abs=1e-3)


def test_a_loop_that_is_only_the_border_trims_nothing():
    assert not sheet(4).trimmed(rectangle(0, 0, 4, 4)).is_trimmed
    assert sheet(4).trimmed(rectangle(0, 0, 4, 3)).is_trimmed


def test_loops_across_the_seam_of_a_cylinder():
    tube = shapes.cylinder(z=(0, 1))  # u runs from 0 to 4, one unit per quarter
    window = rectangle(-1, 0.25, 1, 0.75)
    assert_area(tube.trimmed(window), PI / 2)
    assert_area(tube.trimmed(holes=[window]), 1.5 * PI)
    leaping = [
        polygon([(4, 0.75), (3, 0.75), (3, 0.25), (4, 0.25)], closed=False),
        polygon([(0, 0.25), (1, 0.25), (1, 0.75), (0, 0.75)], closed=False),
    ]
    assert_area(tube.trimmed(leaping), PI / 2)
    across, within = (tube.trimmed(holes=[circle(u, 0.5, 0.3)]) for u in (4.1, 2.1))
    assert_area(across, within.area)
    assert across.contains([0.1, 3.9, 0.5, 2], 0.5).tolist() == [False, False, True, True]
    assert renderer.load(across).brep.edge_seam.sum() == 2


def latitude(v):
    return polygon([(0, v), (4, v)], closed=False)


def test_loops_round_a_sphere_and_through_its_pole():
    ball = shapes.sphere()  # v runs from 0 to 2, and is 45° from the equator at 0.5 and 1.5
    band = 4 * PI * np.sqrt(0.5)
    assert_area(ball.trimmed(holes=[latitude(0.5), latitude(1.5)]), band)
    assert_area(ball.trimmed(latitude(0.5), [latitude(1.5)]), band)
    assert_area(ball.trimmed(latitude(1.5)), 2 * PI - band / 2)
    octant = polygon([(1, 2), (1, 1), (2, 1), (2, 2)], closed=False)
    assert_area(ball.trimmed(octant), PI / 2)
    assert_area(ball.trimmed(holes=[octant]), 3.5 * PI)


def test_the_area_of_a_curved_face():
    saddle = shapes.saddle().trimmed(circle(0.5, 0.5, 0.5))
    assert_area(saddle, quad(lambda r: 2 * PI * r * np.sqrt(1 + 4 * r * r), 0, 1)[0])


def test_bounds_are_those_of_the_face():
    disc = circle(0.5, 0.5, 0.25).transformed([[0.8, -0.6, 0.4], [0.6, 0.8, -0.2]])
    np.testing.assert_allclose(
        shapes.saddle().trimmed(disc).bounds, [(-0.5, -0.5, -0.25), (0.5, 0.5, 0.25)], atol=1e-10
    )
    # z = 1 − x² − y², whose peak is first in the face and then in a hole.
    x, squares = np.array([-1, 0.25, 1.5]), np.array([1, -1.5, 2.25])
    dome = Surface.bezier(
        np.stack(np.broadcast_arrays(x[:, None], x, 1 - squares[:, None] - squares), 2)
    )
    assert dome.trimmed(circle(0.45, 0.45, 0.3)).bounds[1, 2] == pytest.approx(1, abs=1e-10)
    assert dome.trimmed(holes=[circle(0.43, 0.44, 0.15)]).bounds[1, 2] == pytest.approx(
        15 / 16, abs=1e-10
    )


def even_odd(points, corners):
    inside = np.zeros(len(points), bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        straddles = (y0 > points[:, 1]) != (y1 > points[:, 1])
        inside ^= straddles & (points[:, 0] < x0 + (points[:, 1] - y0) / (y1 - y0) * (x1 - x0))
    return inside


@pytest.mark.parametrize("seed", range(8))
def test_random_loops_against_an_even_odd_count(seed):
    random = np.random.default_rng(seed)
    loops = []
    for radius in (1.6, 0.7, 0.3):
        angles = np.linspace(0, 2 * PI, 9, endpoint=False)[:: random.choice([1, -1])]
        star = (
            radius
            * random.uniform(0.8, 1.2, (9, 1))
            * np.stack([np.cos(angles), np.sin(angles)], 1)
        )
        loops.append(
            Curve.nurbs(2 + star, 1 + seed % 4, weights=random.uniform(0.5, 2, 9), closed=True)
        )
    face, points = sheet(4, 2).trimmed(loops[0], loops[1:]), random.uniform(0, 4, (400, 2))
    outlines = [loop.sample(200)[:-1] for loop in loops]
    expected = np.logical_xor.reduce([even_odd(points, outline) for outline in outlines])
    assert np.array_equal(face.contains(*points.T), expected)
    areas = [
        abs(np.sum(x * np.roll(y, 1) - y * np.roll(x, 1))) / 2
        for x, y in map(np.transpose, outlines)
    ]
    assert face.area == pytest.approx(areas[0] - areas[1] + areas[2], rel=1e-4)


def test_points_on_a_loop_are_in_the_face():
    face = sheet(4).trimmed(rectangle(1, 1, 3, 3), [circle(2, 2, 0.5)])
    assert face.contains([1, 3, 2, 2.3], [1, 2, 3, 2.4]).all()
    assert not face.contains([0.5, 0.5, 2, 5], [1, 3, 2, 2]).any()


def test_a_ray_passes_through_a_hole():
    tube = shapes.cylinder(z=(0, 1)).trimmed(holes=[rectangle(-0.5, 0.3, 0.5, 0.7)])
    np.testing.assert_allclose(
        tube.intersect((5, 0, 0.5), (-1, 0, 0)).position, (-1, 0, 0.5), atol=1e-9
    )
    np.testing.assert_allclose(
        tube.intersect((5, 0, 0.2), (-1, 0, 0)).position, (1, 0, 0.2), atol=1e-9
    )
    assert sheet(4).trimmed(circle(2, 2, 1)).intersect((3.001, 2, 1), (0, 0, -1)) is None


@pytest.mark.parametrize(
    ("outer", "holes", "words"),
    [
        (polygon([(0, 0), (3, 2), (3, 0), (0, 3)]), [], "outer: .*crosses"),
        (polygon([(1, 1), (3, 3), (3, 1), (1, 3)]), [], "outer: .*crosses itself"),
        (
            None,
            [circle(1, 1, 0.2), circle(2, 2, 0.6), circle(2.9, 2, 0.6)],
            r"holes\[[12]\]: .*cross",
        ),
        (None, [rectangle(0.5, 1.1, 3.5, 1.12), rectangle(1.1, 0.5, 1.12, 3.5)], "cross"),
        (circle(1, 1, 0.5), [circle(3, 3, 0.5)], r"holes\[0\]: .*outside"),
        (circle(2, 2, 1), [circle(2.8, 2, 0.5)], "across"),
        (circle(4, 2, 1), [], r"outer: .*domain \(0, 4\) × \(0, 4\), found the point \(5, 2\)"),
        (polygon([(1, 1), (3, 1), (3, 3)], closed=False), [], r"gap from \(3, 3\) to \(1, 1\)"),
        (polygon([(1, 1, 1), (3, 1, 0), (3, 3, 0)]), [], "outer: expected a 2D Curve"),
        ([(1, 1), (2, 2)], [], "outer: expected a 2D Curve"),
        (polygon([(1, 1), (1, 1), (1, 1)]), [], "found a point"),
        (None, 3, "holes: expected a list"),
        (None, [rectangle(0, 0, 4, 4)], "left"),
    ],
)
def test_bad_loops_are_named(outer, holes, words):
    with pytest.raises(RendererError, match=words):
        sheet(4).trimmed(outer, holes)


def test_a_face_keeps_its_loops_when_moved_edited_or_pickled():
    face = sheet(4).trimmed(holes=[circle(2, 2, 1)])
    assert_area(face.transformed(np.diag([2, -3, 1])), 6 * face.area)
    assert_area(face.replace(points=2 * face.surface.points), 4 * face.area)
    assert_area(pickle.loads(pickle.dumps(face)), 16 - PI)


@pytest.mark.parametrize("weight", [100, 1e4, 1e-6])
@pytest.mark.parametrize("index", [(1, 1), (0, 0), (0, 1)])
def test_heavy_weights_leave_the_area_of_a_flat_face_as_it_is(weight, index):
    weights = np.ones((3, 3))
    weights[index] = weight
    square = Surface.bezier(plate(degree=2), weights)
    halves = (polygon([(0, 0), corner, (1, 1)]) for corner in ((1, 0), (0, 1)))
    assert sum(square.trimmed(half).area for half in halves) == pytest.approx(1, rel=1e-8)


def test_a_mirrored_face_keeps_its_side():
    face = sheet(4).trimmed(circle(2, 2, 1)).transformed(np.diag([-1, 1, 1]))
    assert face.intersect((-2, 2, 1), (0, 0, -1)).normal == pytest.approx([0, 0, 1])


def test_the_area_of_a_wall_that_nearly_has_a_cusp():
    plan = Curve.bezier([(0, 0), (2.05, 2), (0, 2), (2, 0)])
    length = quad(lambda t: np.linalg.norm(plan.derivative(t)), 0, 1, points=[0.5], epsabs=1e-12)[0]
    wall = shapes.extrude(plan, (0, 0, 1)).trimmed(rectangle(0, 0.25, 1, 0.75))
    assert wall.area == pytest.approx(length / 2, rel=1e-8)


def test_contains_names_a_bad_parameter_once():
    face = sheet(4).trimmed(circle(2, 2, 1))
    with pytest.raises(RendererError, match=r"^v: expected finite numbers"):
        face.contains(1, np.nan)
    with pytest.raises(RendererError, match=r"^u, v: expected shapes .* \(2,\) and \(3,\)$"):
        face.contains([1, 2], [1, 2, 3])
