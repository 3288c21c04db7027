import numpy as np
import pytest
import trimesh

import renderer
from renderer import RendererError, shapes
from renderer.model.describe import describe
from renderer.shapes.die import BALL, PIP_DEPTH, PIP_RADIUS, die
from renderer.support.resources import font_file
from tests.faces import circle, polygon, rectangle

PI = np.pi
FRAME = [rectangle(1, 0, 3, 2), circle(2, 1, 0.5)]
FRAME_AREA = 4 - PI / 4


def assert_solid(model, volume, solids=1):
    assert model.volume == pytest.approx(volume, rel=1e-9)
    assert describe(model)["solids"] == solids
    mesh = renderer.tessellate(model)
    printed = trimesh.Trimesh(mesh.positions.astype(np.float32), mesh.triangles)
    assert printed.is_watertight and printed.is_winding_consistent
    assert printed.volume == pytest.approx(volume, rel=0.01)


@pytest.mark.parametrize("vector", [(0, 0, 2), (0, 0, -2), (1, -3, 2)])
def test_an_extruded_plate_with_a_hole(vector):
    assert_solid(shapes.extrude(FRAME, vector, capped=True), 2 * FRAME_AREA)


def test_islands_and_separate_outlines_are_solids_of_their_own():
    outlines = [circle(2, 1, 0.25), *FRAME, circle(6, 1, 1), circle(6, 1, 1)]
    assert_solid(shapes.extrude(outlines, capped=True), FRAME_AREA + PI / 16 + PI, solids=3)


def test_an_outline_in_any_plane():
    tilt = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    outlines = [curve.transformed(np.column_stack([tilt, (5, 6, 7)])) for curve in FRAME]
    assert_solid(shapes.extrude(outlines, tilt[:, 2], capped=True), FRAME_AREA)


@pytest.mark.parametrize("angles", [(0, 360), (0, 90), (30, 300)])
def test_revolved_solids_follow_pappus(angles):
    fraction = (angles[1] - angles[0]) / 360
    assert_solid(shapes.revolve(FRAME, angles=angles, capped=True), fraction * 4 * PI * FRAME_AREA)
    ball = shapes.revolve(shapes.circle(angles=(-90, 90)), angles=angles, capped=True)
    assert_solid(ball, fraction * 4 * PI / 3)
    wall = polygon([(1, 0), (1, 2)], closed=False)
    assert_solid(shapes.revolve(wall, (0, 1, 0), angles=angles, capped=True), fraction * 2 * PI)


def test_letters_become_solids():
    from fontTools.pens.areaPen import AreaPen
    from fontTools.ttLib import TTFont

    glyphs = TTFont(font_file()).getGlyphSet()
    pen = AreaPen(glyphs)
    for letter in "Big":
        glyphs[letter].draw(pen)
    letters = shapes.extrude(renderer.load(font_file(), text="Big"), (0, 0, 300), capped=True)
    assert_solid(letters, 300 * abs(pen.value), solids=4)


def test_the_die():
    def cap(depth, radius):
        return PI * depth * (3 * radius**2 + depth**2) / 6

    cut_away = 6 * cap(BALL - 1, np.sqrt(BALL**2 - 1)) + 21 * cap(PIP_DEPTH, PIP_RADIUS)
    assert_solid(die(), 4 / 3 * PI * BALL**3 - cut_away)
    np.testing.assert_allclose(die().bounds, [[-1] * 3, [1] * 3], atol=1e-10)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: shapes.extrude(shapes.circle(angles=(0, 90)), capped=True), "curve 1.*closed"),
        (lambda: shapes.extrude(FRAME, (1, 0, 0), capped=True), "slide along"),
        (lambda: shapes.revolve(shapes.circle(), capped=True), "cross the axis"),
        (lambda: shapes.extrude(polygon(np.eye(4)[:, :3]), capped=True), "one plane"),
        (lambda: shapes.extrude(shapes.disk(), capped=True), "expected one or more curves"),
    ],
)
def test_what_cannot_be_capped(make, words):
    with pytest.raises(RendererError, match=words):
        make()
