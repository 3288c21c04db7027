"""Tables of points, as scanners and spreadsheets write them."""

import numpy as np
import pytest

from renderer.formats import load
from renderer.support.errors import InputError

POINTS = [(0.5, 1.5, 2), (3, 4.25, 5), (6, 7, 8.5)]


def table(heading, row):
    return heading + "\n" + "".join(row.format(*point, k) + "\n" for k, point in enumerate(POINTS))


@pytest.mark.parametrize("name", ["a.csv", "a.xyz"])
@pytest.mark.parametrize(
    "text",
    [
        table("z,y,x", "{2},{1},{0}"),
        table("id,X (mm),Y (mm),Z (mm)", "{3},{0},{1},{2}"),
        table(",x,y,z", "{3},{0},{1},{2}"),
        table('Point name;"x";"y";"z";note', '"bore; {3}";{0};{1};{2};'),
        table("//X Y Z Intensity\n3", "{0} {1} {2} 0.1"),
        table("label\tx\ty\tz", "P{3}\t{0}\t{1}\t{2}"),
        table("Scan 4 of 2024, x and y in mm", "{0} {1} {2}"),
        table("x and y are in mm", "{0} {1} {2}"),
        table("x;y;z", "{0};{1};{2}").replace(".", ","),
    ],
)
def test_the_heading_chooses_the_columns(file, name, text):
    (points,) = load(file(text, name)).items
    np.testing.assert_array_equal(points.positions, POINTS)


@pytest.mark.parametrize("top", ["NaN 1.5 2", "x,y,z\nnan,1.5,2", "x,y,z\n,1.5,2", "x,y,z\n1.5,2,"])
def test_a_point_that_lacks_a_coordinate_is_left_out_with_a_warning(file, top):
    model = load(file(table(top, "{0},{1},{2}"), "a.xyz"))
    np.testing.assert_array_equal(model.items[0].positions, POINTS)
    assert model.warnings == ("points that lack a coordinate are left out (1 of them)",)


@pytest.mark.parametrize(
    "top, name, message",
    [
        ("x,y,z\nn/a,1.5,2", "a.csv", "line 2: expected a number, found 'n/a'"),
        ("x,y,z\ninf,1.5,2", "a.csv", "line 2: expected a number, found 'inf'"),
        ("x,y,z\n1.5,2", "a.csv", "line 2: expected 3 values"),
        ("x,y,z\n#DIV/0!,1.5,2", "a.csv", "line 2: expected a number, found '#DIV/0!'"),
        ("about 0.5 1.5 2", "a.xyz", "line 1: expected 3 numbers"),
        ("1e99 1.5 2", "a.xyz", "point 1: expected numbers within"),
    ],
)
def test_a_damaged_first_row_is_not_taken_for_a_title(file, top, name, message):
    with pytest.raises(InputError, match=message):
        load(file(table(top, "{0},{1},{2}"), name))
