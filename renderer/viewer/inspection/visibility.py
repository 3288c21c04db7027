"""What a pixel shows of a sectioned model, and whether a point can be seen."""

import numpy as np

from renderer.model.features import is_on_solid
from renderer.model.hit import Hit
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.viewer import navigation
from renderer.viewer.inspection.section import Section


def is_visible(model: Model, settings: Settings, point: Floats) -> bool:
    """Return whether no surface or cap lies two pixels' width or more in front of a point (3,).

    Points in this module are where the picture shows them, which matters in an exploded view.
    """
    pixel = navigation.pixels_of(settings, point)[0]
    hit = navigation.pick(model, settings, pixel)
    if hit is None:
        return True
    cap = find_cap_point(model, settings, pixel, hit)
    both = np.array(
        [navigation.shown_position(model, settings, hit) if cap is None else cap, point]
    )
    front, own = navigation.pixels_of(settings, both)[1]
    return bool(own - front < 2 * navigation.pixel_size(settings, point))


def find_cap_point(
    model: Model, settings: Settings, pixel: Floats, hit: Hit | None
) -> Floats | None:
    """Return the point of the section's cap under a pixel, given the pixel's hit, or None.

    A ray that passes through a cap next hits its solid from the inside.
    """
    if not (hit and "caps" in settings.show and (section := Section.of(settings, model.bounds))):
        return None
    direction = navigation.ray(settings, pixel)[1]
    if section.normal @ direction >= 0 or hit.normal @ direction <= 0:
        return None
    if not is_on_solid(model.instances[hit.instance].body, hit.body_patch):
        return None
    return navigation.unproject(settings, pixel, section.offset * section.normal, section.normal)
