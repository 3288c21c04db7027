"""Applies pointer gestures to the widget's camera. Positions are pixels from the top left."""

from typing import Any

import numpy as np

from renderer.model.model import Model
from renderer.support.settings import Settings
from renderer.viewer import navigation
from renderer.viewer.inspection.picking import find_anchor

_DEGREES_PER_PIXEL = 0.4  # the speed of orbiting; an empirical value


def apply_gesture(model: Model, settings: Settings, gesture: dict[str, Any]) -> Settings:
    """Return the view after a drag from `start` to `end`, or a zoom by `factor` toward `end`."""
    end = np.array(gesture["end"], float)
    if gesture["kind"] == "zoom":
        anchor = find_anchor(model, settings, end)
        return navigation.zoom_camera(settings, gesture["factor"], anchor, model.bounds)
    start = np.array(gesture["start"], float)
    if gesture["kind"] == "pan":
        return navigation.pan_camera(settings, start, end, navigation.target(settings))
    right, down = (end - start) * _DEGREES_PER_PIXEL
    return navigation.orbit_camera(settings, -right, down)


def refit_view(settings: Settings) -> Settings:
    """Return a view of the whole model from the same direction."""
    if settings.eye is None or settings.target is None:
        return settings.updated(target=None, zoom=None)
    azimuth, elevation = navigation.angles(settings)
    return settings.updated(azimuth=azimuth, elevation=elevation, target=None, zoom=None)
