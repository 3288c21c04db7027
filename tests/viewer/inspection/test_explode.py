"""Picking and measuring in an exploded view, and the look that the window opens with."""

import numpy as np
import pytest

from renderer import Model, Part, shapes
from renderer.viewer import keys, navigation
from renderer.viewer.inspection import commands
from renderer.viewer.inspection.ruler import Ruler
from tests.graphics.painting import placement
from tests.viewer.driving import opened


@pytest.fixture
def session():
    """Two drums at x = −2 and x = 2, which are shown at −4 and 4."""
    drum = shapes.cylinder(capped=True)
    parts = [Part(drum, name=f"at {x}", transform=placement((x, 0, 0))) for x in (-2, 2)]
    session = opened(Model(parts))[0]
    commands.explode(session, 1)
    return session


def pixel_of(session, point):
    return navigation.pixels_of(session.shown, np.array(point, float))[0]


def test_a_picked_point_has_its_assembled_position(session):
    hit = navigation.pick_surface(session.model, session.shown, pixel_of(session, (4.2, 0.3, 1)))
    assert hit.position == pytest.approx((2.2, 0.3, 1))
    shown = navigation.shown_position(session.model, session.shown, hit)
    assert shown == pytest.approx((4.2, 0.3, 1))


def test_the_ruler_measures_the_assembled_model(session):
    ruler = Ruler(session.model)
    session.look_from(20, 70)
    for point in (-4.4, 0.4, 1), (4 + 0.6, -0.8, 1):
        ruler.click(session.shown, pixel_of(session, point))
    face, rim = ruler.picked
    assert face.position == pytest.approx((-2.4, 0.4, 1))
    assert rim.position == pytest.approx((2.6, -0.8, 1), abs=1e-2)
    assert rim.centre == pytest.approx((2, 0, 1))
    assert ruler.displacement(rim, session.shown) == pytest.approx((2, 0, 0))
    assert ruler.readings[0].value == pytest.approx(0, abs=1e-9)  # from the plane to the centre


def test_the_camera_fits_a_part_where_it_is_shown(session):
    session.outliner.select(session.tree.root.children[1])
    commands.fit_part(session)
    assert session.settings.target == pytest.approx((4, 0, 0))


def test_the_camera_fits_what_is_left_after_hiding(session):
    session.change(hide="at -2")
    session.fit()
    assert session.settings.target == pytest.approx((4, 0, 0))
    assert session.shown_bounds.mean(axis=0) == pytest.approx((4, 0, 0))


def test_editing_assembles_the_model(session):
    keys.press(session, "e")
    assert session.shown.explode == 0


def test_the_copied_command_spells_out_the_windows_look():
    assert "--show ground,occlusion" in opened()[0].command_line((80, 60))
    cad = opened(Model([shapes.sphere()], unit="mm"))[0]
    assert "--material plastic" in cad.command_line((80, 60))
    assert opened(show="none")[0].settings.show == ("none",)
    assert not opened(shapes.disk())[0].settings.show
