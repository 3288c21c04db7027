"""What a pixel shows, be it a point, a cap or a surface, and whether a position can be seen."""

from dataclasses import dataclass

import numpy as np

from renderer.model.explosion import measure_displacement
from renderer.model.features import is_on_solid
from renderer.model.hit import Hit
from renderer.model.model import Model
from renderer.model.part import alpha_of
from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.viewer import navigation
from renderer.viewer.inspection.points import PointHit, find_near_points
from renderer.viewer.inspection.section import Section

# The cursor picks a point of a `Points` within this many pixels, which is a little beyond its dot.
_POINT_PIXELS = 6.0
# Each visibility test costs a ray cast, so only this many points are tested.
_MAX_TESTED = 4
# A point counts as hidden behind this many translucent surfaces, to bound the number of ray casts.
_MAX_LAYERS = 8
# A surface hides only what lies this many pixels' width behind it, and so not what lies on it.
_DEPTH_PIXELS = 2


@dataclass(frozen=True, eq=False)
class CapHit:
    """A position on a section's cap, which is not a surface of the model."""

    position: Floats  # (3,) in the assembled model
    instance: int  # the index in `Model.instances` of the solid that is cut
    body_item: int  # the index in that instance's `body.items` of the surface behind the cap


Picked = Hit | PointHit | CapHit


def pick_at(model: Model, settings: Settings, pixel: Floats) -> Picked | None:
    """Return a visible point near a pixel, or else the cap or the surface under it."""
    hit = navigation.pick_surface(model, settings, pixel)
    if point := pick_point(model, settings, pixel, hit):
        return point
    if hit is None or (cap := find_cap_point(model, settings, pixel, hit)) is None:
        return hit
    displacement = measure_displacement(model, settings.explode, hit.instance)
    return CapHit(cap - displacement, hit.instance, hit.body_item)


def find_anchor(model: Model, settings: Settings, pixel: Floats) -> Floats:
    """Return the position (3,) that a pixel shows, or else its position at the target's depth."""
    if picked := pick_at(model, settings, pixel):
        return navigation.shown_position(model, settings, picked)
    return navigation.unproject(settings, pixel, navigation.target(settings))


def pick_point(model: Model, settings: Settings, pixel: Floats, hit: Hit | None) -> PointHit | None:
    """Return the visible point of a `Points` that is nearest to a pixel, given the pixel's hit."""
    near = find_near_points(model, settings, pixel, _POINT_PIXELS)
    if near is None:
        return None
    order = np.arange(len(near.shown))
    if hit is not None and not _is_translucent(model, settings, hit):
        # What lies behind the surface's tangent plane is probably hidden, so it is tried last.
        away = hit.normal * np.sign(hit.normal @ navigation.ray(settings, pixel)[1])
        is_behind = (near.shown - navigation.shown_position(model, settings, hit)) @ away > 0
        is_behind[0] = False  # the nearest point may lie on the surface, or beyond its silhouette
        order = np.argsort(is_behind, kind="stable")
    for number in order[:_MAX_TESTED].tolist():
        if is_visible(model, settings, near.shown[number], through_translucent=True):
            return near.describe(model, number)
    return None


def is_visible(
    model: Model, settings: Settings, point: Floats, *, through_translucent: bool = False
) -> bool:
    """Return whether no surface or cap hides a point (3,).

    The point is where the picture shows it, which matters in an exploded view.
    """
    pixel, depth = navigation.pixels_of(settings, point)
    size, start = navigation.pixel_size(settings, point), 0.0
    for _ in range(_MAX_LAYERS):
        hit = navigation.pick_surface(model, settings, pixel, beyond=start)
        if hit is None:
            return True
        cap = find_cap_point(model, settings, pixel, hit)
        front = navigation.shown_position(model, settings, hit) if cap is None else cap
        if depth - navigation.pixels_of(settings, front)[1] < _DEPTH_PIXELS * size:
            return True
        if not (through_translucent and _is_translucent(model, settings, hit)):
            break
        start = hit.distance + size / navigation.stretch(settings).max()
    return False


def _is_translucent(model: Model, settings: Settings, hit: Hit) -> bool:
    instance = model.instances[hit.instance]
    colour = settings.color or instance.body.colors[hit.body_item] or instance.color
    return alpha_of(colour) * instance.opacity * settings.opacity < 1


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
