"""The controls for the material, the explosion and the X-ray view, in the real window."""

import renderer
from tests.graphics.painting import fraction_that_differs, placement
from tests.viewer.desktop import assert_alike


def test_the_controls_change_the_picture_as_the_options_do(start):
    ring = renderer.shapes.torus()
    parts = [renderer.Part(ring, transform=placement((0, 0, z))) for z in (0, 1)]
    renderer.save(parts, "rings.step")
    viewer = start("rings.step", "--samples", "1")
    viewer.press("Explode", "Material and light", "Material", "metal", "Light")
    assert viewer.settings["explode"] > 0 and viewer.settings["material"] == "metal"
    viewer.look_away()
    opaque = viewer.picture()
    assert_alike(opaque, renderer.render("rings.step", **viewer.settings))
    viewer.key("shift+x")
    assert fraction_that_differs(viewer.picture(), opaque) > 0.02
