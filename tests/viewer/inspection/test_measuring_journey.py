"""Measuring a STEP file in the real window."""

from pathlib import Path

import numpy as np
from PIL import Image

import renderer
from renderer import shapes
from tests import faces


def count_orange(viewer, point):
    """Return how many pixels near a point of the model have the colour of a visible outline."""
    x, y = np.rint(viewer.pixel_of(point)).astype(int)
    red, _, blue = viewer.screenshot()[y - 4 : y + 5, x - 4 : x + 5].astype(int).T
    return int((red - blue > 150).sum())


def test_faces_are_measured_and_the_dimension_goes_into_a_screenshot(start):
    outlines = renderer.load([faces.rectangle(0, 0, 50.8, 40), faces.circle(20, 20, 8)])
    renderer.save(shapes.extrude(outlines, (0, 0, 10), capped=True), "plate.step")
    viewer = start("plate.step", "--elevation", "40", "--azimuth", "0", "--samples", "1")
    hole, front = (20, 28, 5), (20, 0, 5)
    viewer.point_at(viewer.pixel_of(hole))
    assert "Cylinder, Ø16 mm" in viewer.text and "Gaussian" not in viewer.text

    viewer.key("m")
    viewer.point_at(viewer.pixel_of(hole) + 1)
    assert count_orange(viewer, (20, 12, 10)) and not count_orange(viewer, (20, 12, 0))
    viewer.key("y")
    viewer.point_at(viewer.pixel_of((20, 28, 2)))  # clear of the section's frame
    assert count_orange(viewer, (20, 28, 10)) and not count_orange(viewer, (20, 12, 10))
    viewer.key("y")

    viewer.click(viewer.pixel_of((40, 20, 10)))
    assert "Wall thickness\n10 mm" in viewer.text
    viewer.key("Escape")
    for point in (hole, front):
        viewer.click(viewer.pixel_of(point))
    assert "Minimum\n12 mm" in viewer.text and "To centre\n20 mm" in viewer.text
    viewer.press("cm", "Keep")
    (pair,) = viewer.settings["dimension"]
    np.testing.assert_allclose(np.reshape(pair, (2, 3))[:, :2], [(20, 12), (20, 0)], atol=1e-5)

    viewer.key("p")
    viewer.press("Clear the dimension")
    viewer.key("p")
    first, second = (np.asarray(Image.open(path)) for path in Path().glob("*.png"))
    assert viewer.settings["unit"] == "cm" and (first != second).any(axis=2).sum() > 500
