"""Measuring with the mouse, against closed forms."""

import numpy as np
import pytest
from scipy.special import ellipe

import renderer
from renderer import Curve, Part, shapes
from renderer.model.features import measure_angle
from renderer.model.snapping import Cone, Wireframe
from renderer.viewer import keys
from renderer.viewer.inspection.commands import update_ruler
from tests import faces
from tests.viewer.driving import click, lens_of, opened

NUDGE = np.array([3.0, -2.0])  # pixels; nobody points exactly


def measuring(model, **options):
    session, mouse = opened(model, **options)
    keys.press(session, "m")
    totals(session)
    return session, mouse


def totals(session):
    update_ruler(session)
    session.finish_jobs(None)
    return session.ruler.totals


def snapped(session, point, nudge=NUDGE):
    pixel = lens_of(session).pixels(np.array(point, float))
    return session.ruler.snap(session.shown, pixel + nudge)


def plate():
    """6 × 4 × 1, with a hole of radius 0.8 at (2, 2)."""
    outlines = [faces.rectangle(0, 0, 6, 4), faces.circle(2, 2, 0.8)]
    return shapes.extrude(renderer.load(outlines), (0, 0, 1), capped=True)


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_corners_edges_and_faces_of_a_trimmed_solid(projection):
    session, mouse = measuring(plate(), projection=projection, elevation=40)
    for corner in ((0, 0, 1), (6, 0, 0)):
        click(mouse, lens_of(session).pixels(np.array(corner, float)) + NUDGE)
    assert np.allclose(
        [each.position for each in session.ruler.picked], [(0, 0, 1), (6, 0, 0)], atol=1e-12
    )
    line, hole = snapped(session, (4, 0, 1)), snapped(session, (2, 2.8, 1))
    assert (line.kind, line.radius) == ("edge", None) and line.length == pytest.approx(6)
    assert np.allclose(line.position[1:], (0, 1), atol=1e-12)
    assert hole.is_round and (hole.radius, hole.length) == pytest.approx((0.8, 1.6 * np.pi))
    assert np.allclose(hole.centre, (2, 2, 1))
    assert np.linalg.norm(hole.position - hole.centre) == pytest.approx(0.8, abs=1e-12)
    assert snapped(session, (4.5, 2, 1)).area == pytest.approx(24 - 0.64 * np.pi)
    size, area, volume = totals(session)
    assert np.allclose(size, (6, 4, 1)) and volume == pytest.approx(24 - 0.64 * np.pi)
    assert area == pytest.approx(2 * volume + 20 + 1.6 * np.pi)


def test_what_is_behind_the_surface_is_not_snapped_to():
    thin = plate().transformed(np.diag([1, 1, 0.2]))
    session, _ = measuring(thin, elevation=40)
    assert snapped(session, (0, 4, 0), 0).position[2] == pytest.approx(0.2)


def test_a_plain_surface_has_edges_at_its_creases_and_faces_between_them():
    session, _ = measuring(shapes.cylinder(1.5, z=(0, 2), capped=True), azimuth=10)
    circle = snapped(session, (0, -1.5, 2))
    assert (circle.kind, circle.radius, circle.length) == (
        "edge",
        pytest.approx(1.5),
        pytest.approx(3 * np.pi),
    )
    assert snapped(session, (0.7, 0.2, 2)).area == pytest.approx(2.25 * np.pi)
    assert snapped(session, (0, -1.5, 1)).area == pytest.approx(6 * np.pi)


def test_a_cone_s_tip_is_a_corner():
    cone = renderer.load(shapes.cone())
    tip = (0, 0, cone.bounds[1, 2])
    assert np.allclose(snapped(measuring(cone)[0], tip).position, tip)


def test_an_instance_is_measured_as_it_is_placed():
    solid, stretch = plate(), np.array([[-2.0, 0, 0, -1], [0, 1, 0, 0], [0, 0, 1, 0]])
    pair = [Part(solid, name="plain"), Part(solid, name="wide", transform=stretch)]
    session, _ = measuring(pair, elevation=60, azimuth=0)
    oval = snapped(session, (-5, 2.8, 1))
    assert oval.radius is None and oval.length == pytest.approx(4 * 1.6 * ellipe(0.75))
    assert snapped(session, (-10, 2, 1)).area == pytest.approx(2 * (24 - 0.64 * np.pi))
    session.outliner.select(session.tree.nodes[1])
    assert np.allclose(totals(session).size, (12, 4, 1))
    keys.press(session, "delete")
    assert snapped(session, (-5, 2.8, 1)) is None


def test_a_curve_is_split_where_a_line_meets_an_arc_or_at_a_corner():
    k = 0.5523  # the usual cubic for a quarter circle
    points = [
        (0, 0),
        (1, 0),
        (2, 0),
        (3, 0),
        (3 + k, 0),
        (4, 1 - k),
        (4, 1),
        (3, 2),
        (1, 2),
        (0, 0),
    ]
    session, _ = measuring(Curve.bezier(points, degree=3))
    assert snapped(session, (1.5, 0, 0)).length == pytest.approx(3)
    arc = snapped(session, (3 + 0.5**0.5, 1 - 0.5**0.5, 0))
    assert not arc.is_round and (arc.radius, arc.length) == pytest.approx((1, np.pi / 2), rel=2e-3)
    assert snapped(session, (4, 1, 0)).kind == "corner"


def test_a_smooth_spline_is_one_edge(rng):
    curve = Curve.bspline(np.column_stack([np.arange(12.0), rng.uniform(0, 4, 12)]))
    along = curve.evaluate(np.linspace(*curve.domain, 200_001))
    edge = snapped(measuring(curve)[0], (*along[70_000], 0))
    assert edge.length == pytest.approx(np.linalg.norm(np.diff(along, axis=0), axis=1).sum())


@pytest.mark.parametrize("weight", [1e3, 1e8])
def test_an_edge_s_length_holds_at_a_heavy_weight(weight):
    bent = Curve.bezier([(0, 0), (3, 4), (6, 0)], weights=[1, weight, 1])
    edge = snapped(measuring(bent)[0], (3, 4, 0))
    half = bent.evaluate(np.append(0, np.geomspace(1e-16, 0.5, 20_000)))
    assert edge.length == pytest.approx(
        2 * np.linalg.norm(np.diff(half, axis=0), axis=1).sum(), 1e-7
    )


def test_a_face_is_outlined_and_a_round_one_gives_its_radius():
    def outline_length(feature):
        return np.linalg.norm(np.diff(feature.outline, axis=1), axis=2).sum()

    session, _ = measuring(plate(), elevation=40, azimuth=0)
    top, hole = snapped(session, (4.5, 2, 1)), snapped(session, (2, 2.8, 0.6), 0)
    assert top.radius is None and np.allclose(top.outline[..., 2], 1)
    assert outline_length(top) == pytest.approx(20 + 1.6 * np.pi, rel=1e-3)
    assert (hole.kind, hole.radius) == ("face", pytest.approx(0.8))
    session, _ = measuring(shapes.cylinder(1.5, z=(0, 2), capped=True), azimuth=10)
    for point, rims in (((0.7, 0.2, 2), 1), ((0, -1.5, 1), 2)):
        assert outline_length(snapped(session, point)) == pytest.approx(3 * np.pi * rims, rel=1e-3)


def test_snapping_stays_exact_at_any_zoom():
    point = np.array([2 + 0.8 * np.cos(1), 2 + 0.8 * np.sin(1), 1])
    session, _ = measuring(plate(), target=point, zoom=1e5, elevation=50)
    found = snapped(session, point)
    assert found.kind == "edge" and np.linalg.norm(found.position - point) < 1e-6


def test_a_wall_is_measured_on_a_section():
    session, _ = measuring(plate(), clip=(0, -1, 0, -2), show="caps", azimuth=0, elevation=10)
    left, right = snapped(session, (0, 2, 0.5)), snapped(session, (1.2, 2, 0.5))
    assert np.allclose([left.position[:2], right.position[:2]], [(0, 2), (1.2, 2)], atol=1e-9)
    cap = snapped(session, (4.5, 2, 0.5), 0)
    assert cap.kind == "cut face" and np.allclose(cap.position, (4.5, 2, 0.5))


def test_under_a_stretched_view_measures_are_the_model_s():
    session, mouse = measuring(plate(), stretch=(1, 1, 3), eye=(9, -12, 12), target=(3, 2, 1.5))
    assert np.allclose(snapped(session, (6, 0, 3)).position, (6, 0, 1))
    assert snapped(session, (6, 0, 1.5)).length == pytest.approx(1)
    keys.press(session, "m")
    click(mouse, lens_of(session).pixels(np.array([4.5, 2, 3])))
    assert np.allclose(session.pinned.position, (4.5, 2, 1))


def test_a_real_part(cad_files):
    session, _ = measuring(cad_files / "step/cube_metre.step")
    low, high = session.model.bounds
    edge = snapped(session, ((low[0] + high[0]) / 2, low[1], high[2]))
    assert edge.length == pytest.approx(high[0] - low[0]) and session.model.unit == "mm"


def measured(session, mouse, *points, holding=()):
    """Click on points of the model, and return the ruler's distances by their labels."""
    session.ruler.picked = []
    for point in points:
        click(mouse, lens_of(session).pixels(np.array(point, float)), holding=holding)
    totals(session)
    return {each.label: each.value for each in session.ruler.readings}


def plate_and_wedge():
    """The plate, and to its right a prism of height 3 on a 3-4-5 triangle."""
    outline = faces.polygon([(9, 0), (13, 0), (9, 3)])
    wedge = shapes.extrude(renderer.load(outline), (0, 0, 3), capped=True)
    return [Part(plate(), name="plate"), Part(wedge, name="wedge")]


def test_faces_edges_corners_and_parts_are_measured_to_each_other():
    session, mouse = measuring(plate_and_wedge(), elevation=50, azimuth=0)
    top, wedge_top, hole, slope_edge = (4.5, 2, 1), (10, 1, 3), (2, 2.8, 0.5), (11, 1.5, 3)

    found = measured(session, mouse, top, wedge_top)
    assert next(iter(found)) == "Perpendicular"
    assert (found["Perpendicular"], found["Minimum"]) == pytest.approx((2, 13**0.5))
    assert measure_angle(*session.ruler.picked) == 0

    found = measured(session, mouse, hole, (9, 1.5, 3))
    assert (found["Minimum"], found["To centre"]) == pytest.approx((np.hypot(6.2, 2), 7))
    assert measure_angle(*session.ruler.picked) == pytest.approx(90)

    found = measured(session, mouse, (6, 0, 1), slope_edge)
    assert found["Minimum"] == pytest.approx(np.hypot(18**0.5, 2))
    assert found["Perpendicular"] == pytest.approx(np.hypot(4.2, 2))

    measured(session, mouse, (3, 0, 0.5), slope_edge)
    assert measure_angle(*session.ruler.picked) == pytest.approx(np.degrees(np.arctan(0.75)))

    assert measured(session, mouse, top, wedge_top, holding=["shift"])["Minimum"] == pytest.approx(
        3
    )
    assert measured(session, mouse, top, (3, 0, 0.5))["Minimum"] == 0


def test_holes_are_measured_between_their_walls_and_their_centres():
    outlines = [faces.rectangle(0, 0, 6, 4), faces.circle(1.5, 2, 0.8), faces.circle(4.5, 2, 1)]
    solid = shapes.extrude(renderer.load(outlines), (0, 0, 1), capped=True)
    session, mouse = measuring(solid, elevation=40, azimuth=0)
    for height in (0.5, 1):  # the walls, and then the rims
        found = measured(session, mouse, (1.5, 2.8, height), (4.5, 3, height))
        assert (found["Minimum"], found["Centres"]) == pytest.approx((1.2, 3))
        np.testing.assert_allclose(session.ruler.dimension.ends[:, 2], height, atol=1e-6)


def test_wall_thickness_is_measured_along_the_normal_within_one_part():
    session, mouse = measuring(plate_and_wedge(), elevation=40, azimuth=0)
    for point, thickness in (((4.5, 2, 1), 1), ((2, 0, 0.5), 1.2), ((11, 0, 1.5), 1.5)):
        assert measured(session, mouse, point) == {"Wall thickness": pytest.approx(thickness)}
    session, mouse = measuring(shapes.saddle())
    assert measured(session, mouse, (0, 0, 0)) == {}


def test_a_cylinder_in_two_halves_is_one_face_with_circles_for_rims():
    halves = [shapes.cylinder(1, angles=span).trimmed() for span in ((-90, 90), (90, 270))]
    session, _ = measuring(halves, azimuth=0)
    rim, wall = snapped(session, (0, -1, 1)), snapped(session, (0, -1, 0))
    assert (rim.kind, rim.length) == ("edge", pytest.approx(2 * np.pi))
    assert (wall.kind, wall.area) == ("face", pytest.approx(4 * np.pi))


def test_a_measurement_reaches_the_command_and_can_be_kept():
    session, mouse = measuring(plate(), elevation=40)
    measured(session, mouse, (0, 0, 1), (6, 0, 0))
    flag = "--dimension=0,0,1,6,0,0"
    assert flag in session.command_line((800, 600)) and not session.settings.dimension
    keys.press(session, "enter")
    keys.press(session, "m")
    assert session.command_line((800, 600)).count(flag) == 1


def test_no_circle_of_a_real_part_has_a_corner_at_its_seam(cad_files):
    for name in ("as1_oc_214.stp", "featuretype_sw.step"):
        circles = 0
        for body in {each.body for each in renderer.load(cad_files / "step" / name).instances}:
            wires, shown = Wireframe(body), np.ones(len(body.items), bool)
            for edge in np.unique(wires.edge):
                found = wires.measure_edge(edge, np.zeros(3), np.eye(4))
                if found.radius and found.length == pytest.approx(2 * np.pi * found.radius):
                    circles += 1
                    for start in found.outline[:, 0]:
                        ray = Cone(start - (0.3, 0.5, 0.7), np.array((0.3, 0.5, 0.7)), 1e-4, 0)
                        assert not len(wires.find_corners(ray, np.eye(4), shown))
        assert circles >= 10


def test_the_window_starts_in_the_file_s_own_unit(tmp_path):
    renderer.save(plate(), path := tmp_path / "plate.step")
    assert opened(path)[0].units == ("mm", 1)
    path.write_text(path.read_text().replace(".MILLI.", ".CENTI."))
    session, _ = opened(path)
    assert session.units.format(session.model.bounds[1, 0]) == "6 cm"
    assert "--unit cm" in session.command_line((800, 600))
    assert opened(path, unit="m")[0].units.name == "m"


def test_a_file_in_inches_is_shown_in_inches(cad_files):
    assert opened(cad_files / "step/box_sides_sw.step")[0].units.name == "in"
