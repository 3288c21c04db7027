"""Picking the points of a `Points`, against closed forms and an exhaustive search."""

import numpy as np
import pytest

import renderer
from renderer import Part, Points, shapes
from renderer.model.hit import Hit
from renderer.viewer import navigation
from renderer.viewer.inspection.picking import CapHit
from renderer.viewer.inspection.points import PointHit
from tests.viewer.driving import click, lens_of, opened
from tests.viewer.inspection.test_ruler import NUDGE, measuring, totals

FRONT = {"azimuth": 0, "elevation": 0}
# In front of the unit sphere, behind it, inside it, beside it and on it, as seen from −y.
AROUND = np.array([(0.3, -2, 0), (-0.3, 2, 0), (0, 0, 0.5), (2, 1, 0), (0, -0.8, -0.6)])


def hovered(session, mouse, point, nudge=NUDGE):
    mouse.move(lens_of(session).pixels(np.array(point, float)) + nudge)
    mouse.hover()
    return session.hovered


def indices_found(model, **options):
    session, mouse = opened(model, **FRONT, **options)
    found = [hovered(session, mouse, point) for point in AROUND]
    return [each.index for each in found if isinstance(each, PointHit)]


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [0, 3, 4]),
        ({"opacity": 0.5}, [0, 1, 2, 3, 4]),
        ({"hide": "sphere"}, [0, 1, 2, 3, 4]),
        ({"hide": "data"}, []),
        ({"clip": (0, -1, 0, 0.5)}, [2, 3]),
        ({"clip": (0, -1, 0, 0.5), "show": "caps"}, [3]),
    ],
)
def test_only_points_that_can_be_seen_are_picked(projection, options, expected):
    model = [shapes.sphere(), Points(AROUND, name="data")]
    assert indices_found(model, projection=projection, **options) == expected


def test_points_are_picked_through_a_translucent_part():
    assert indices_found([Part(shapes.sphere(), opacity=0.4), Points(AROUND)]) == [0, 1, 2, 3, 4]


def test_away_from_the_points_the_surface_or_its_cap_is_picked():
    session, mouse = opened([shapes.sphere(), Points(AROUND)], **FRONT)
    assert isinstance(hovered(session, mouse, AROUND[0], (0, 8)), Hit)
    session.change(clip=(0, -1, 0, 0.5), show="caps")
    cap = hovered(session, mouse, (-0.4, -0.5, 0.2), 0)
    assert isinstance(cap, CapHit) and np.allclose(cap.position, (-0.4, -0.5, 0.2))
    click(mouse, mouse.position)
    assert isinstance(session.pinned, CapHit)
    session.change(clip=(0, -1, 0, 0.6))
    assert session.pinned is None


@pytest.mark.parametrize("projection", ["perspective", "orthographic"])
def test_the_search_agrees_with_projecting_every_point(projection):
    random = np.random.default_rng(0)
    positions = random.normal(size=(5000, 3))
    sheared = np.array([[3.0, 2, 0, 1], [0, -1, 0, 0], [0, 0, 0.5, 2]])
    session, mouse = opened(Part(Points(positions), transform=sheared), projection=projection)
    placed = positions @ sheared[:, :3].T + sheared[:, 3]
    pixels, found = lens_of(session).pixels(placed), 0
    for pixel in pixels[:150] + random.normal(size=(150, 2)) * 12:
        mouse.move(pixel)
        mouse.hover()
        distances, hit = np.hypot(*(pixels - pixel).T), session.hovered
        assert bool(hit) == (distances.min() <= 6)
        if hit:
            found += 1
            assert distances[hit.index] <= max(distances.min(), 1.5)
            assert np.allclose(hit.position, placed[hit.index], rtol=0, atol=1e-12)
    assert 100 < found < 150


def test_a_search_projects_few_of_many_points(monkeypatch):
    positions = np.random.default_rng(0).uniform(size=(200_000, 3)) * (1, 1, 0.01)
    session, mouse = opened(Points(positions))
    counts, project = [], navigation.pixels_of
    monkeypatch.setattr(
        navigation, "pixels_of", lambda s, x: counts.append(x.size // 3) or project(s, x)
    )
    assert hovered(session, mouse, positions[7]) and sum(counts) < 3000


def test_of_two_points_under_the_cursor_the_one_in_front_is_picked():
    session, mouse = opened(Points([(0, 1, 0), (0, -1, 0), (0, 0, 0), (1, 0, 1)]), **FRONT)
    session.change(projection="orthographic")
    assert hovered(session, mouse, (0, 0, 0), 0).index == 1


def test_an_exploded_point_is_picked_where_it_shows_and_reads_as_assembled():
    dots = Points([(-1, 0, -1), (1, 0, 1)])
    shifts = [np.column_stack([np.eye(3), (x, 0, 0)]) for x in (-3, 3)]
    parts = [Part(dots, name=name, transform=x) for name, x in zip("ab", shifts, strict=True)]
    session, mouse = opened(parts, explode=1, **FRONT)
    assert hovered(session, mouse, (4, 0, 1)) is None
    click(mouse, lens_of(session).pixels(np.array([7.0, 0, 1])))
    assert (session.pinned.index, session.outliner.selected.name) == (1, "b")
    assert session.pinned.position.tolist() == [4, 0, 1]


def test_a_stretched_point_is_picked_where_it_shows():
    positions = np.random.default_rng(1).uniform(size=(600, 3)) * (1, 1, 0.01)
    session, mouse = opened(Points(positions), stretch=(1, 1, 100))
    assert hovered(session, mouse, positions[5] * (1, 1, 100), 0).index == 5


def test_zooming_and_a_double_click_go_toward_a_point():
    session, mouse = opened(Points(AROUND))
    eye, pixel = np.array(session.settings.eye), lens_of(session).pixels(AROUND[0])
    mouse.move(pixel + NUDGE)
    mouse.scroll(5)
    assert np.allclose(session.settings.eye, AROUND[0] + (eye - AROUND[0]) / 1.2**5)
    click(mouse, pixel + NUDGE, times=2)
    assert np.allclose(session.settings.target, AROUND[0])


@pytest.mark.parametrize("holding", [(), ("shift",)])
def test_the_ruler_measures_from_a_point_to_a_surface(holding):
    session, mouse = measuring(renderer.load([shapes.sphere(), Points(AROUND)]), **FRONT)
    click(mouse, lens_of(session).pixels(AROUND[3]) + NUDGE)
    click(mouse, lens_of(session).pixels(np.array([-0.6, -0.8, 0])), holding=holding)
    totals(session)
    least = session.ruler.readings[0]
    assert session.ruler.picked[0].index == 3 and least.label == "Minimum"
    assert least.value == pytest.approx(5**0.5 - 1)
    assert np.allclose(least.ends, [AROUND[3], AROUND[3] / 5**0.5], atol=1e-5)


def test_the_ruler_measures_between_points_of_a_model_that_has_nothing_else():
    session, mouse = measuring(Points(AROUND))
    for point in AROUND[:2]:
        click(mouse, lens_of(session).pixels(point) + NUDGE)
    assert session.ruler.readings[0].value == pytest.approx(np.hypot(0.6, 4))
