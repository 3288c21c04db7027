"""`--dimension` and `--unit`, in pictures, in `info` and in the copied command."""

import json

import numpy as np
import pytest

import renderer
from renderer import shapes
from renderer.cli import main
from renderer.cli.arguments import parse
from renderer.model.dimensions import lay_out_dimensions, list_dimensions
from renderer.support.settings import Settings

PAIR = (0.0, 0.0, 0.0, 30.48, 0.0, -40.64)


@pytest.mark.parametrize(
    "given",
    ["0,0,0,30.48,0,-40.64", PAIR, np.reshape(PAIR, (2, 3)), [PAIR], [[PAIR[:3], PAIR[3:]]]],
)
def test_a_dimension_may_be_written_in_several_ways(given):
    assert Settings().updated(dimension=given).dimension == (PAIR,)


@pytest.mark.parametrize("given", ["1,2,3", [PAIR, (1, 2)], "0,0,0,1,1,nan", 7, [None] * 6])
def test_a_bad_dimension_is_refused(given):
    with pytest.raises(renderer.RendererError, match="dimension: expected two points"):
        Settings().updated(dimension=given)


@pytest.mark.parametrize(
    ("own", "unit", "text"),
    [(None, None, "50.8"), ("mm", None, "50.8 mm"), ("mm", "in", "2 in"), (None, "cm", "5.08 cm")],
)
def test_the_label_is_in_the_chosen_unit(own, unit, text):
    (found,) = list_dimensions(Settings().updated(dimension=PAIR, unit=unit), own)
    assert found.text == text


def test_the_flags_reproduce_dimensions_and_the_unit():
    settings = Settings().updated(dimension=[PAIR, (-1, 2, 3, 4, 5, 6)], unit="in")
    options = parse(["render", "-o", "x.png", *settings.flags()]).options
    assert Settings().updated(**options) == settings


def test_labels_avoid_each_other_and_stay_on_the_page():
    ends = np.array([[[10, 50], [190, 50]]] * 2 + [[[190, 90], [900, 90]], [[-9, 5], [-1, 50]]])
    sizes, page = np.full((4, 2), (40, 12)), np.array([200.0, 100])
    first, second, leaving, outside = lay_out_dimensions(ends.astype(float), sizes, page, 10)
    assert abs(first.label_centre - second.label_centre)[1] >= 12
    assert (leaving.label_centre + sizes[0] / 2 <= page).all()
    assert outside is None
    np.testing.assert_array_equal(first.arrowheads[:, 0], ends[0])


@pytest.mark.parametrize("options", [{}, {"clip": "1,0,0,-0.5"}, {"stretch": "0.5,1,1"}])
def test_a_dimension_inside_a_solid_is_drawn_between_its_points(draw, options):
    # The picture is 4 units high, which is 60 pixels per unit.
    view = {"eye": (0, -2 / np.tan(np.radians(15)), 0), "target": (0, 0, 0), **options}
    ball = shapes.sphere(1.5)
    plain, marked = draw(ball, **view), draw(ball, dimension=(-1, 0, 0, 1, 0, 0), **view)
    columns = np.flatnonzero((plain != marked).any(axis=2)[119])
    reach = 30 if "stretch" in options else 60
    np.testing.assert_allclose(columns[[0, -1]], (160 - reach, 160 + reach), atol=3)
    assert len(columns) >= 2 * reach


def test_info_converts_lengths_areas_and_volumes(tmp_path, capsys):
    renderer.save(shapes.sphere(25.4), tmp_path / "ball.obj")
    main(["info", str(tmp_path / "ball.obj"), "--unit", "in", "--json"])
    facts = json.loads(capsys.readouterr().out)
    assert facts["unit"] == "in"
    found = facts["bounds"][1][0], facts["area"], facts["volume"]
    assert found == pytest.approx((1, 4 * np.pi, 4 * np.pi / 3))
