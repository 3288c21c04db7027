"""Applies pointer gestures to the widget's camera. Positions are pixels from the top left."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from renderer.model.model import Model
from renderer.support.settings import Settings
from renderer.viewer import navigation
from renderer.viewer.inspection.picking import find_anchor

_DEGREES_PER_PIXEL = 0.4  # the speed of orbiting; an empirical value


def apply_gesture(model: Model, settings: Settings, gesture: dict[str, Any]) -> Settings:
    """Return the view after a drag from `start` to `end`, or a zoom by `factor` toward `end`."""
    end, factors = np.array(gesture["end"], float), navigation.stretch(settings)
    if gesture["kind"] == "zoom":
        anchor = find_anchor(model, settings, end)
        return navigation.zoom_camera(settings, gesture["factor"], anchor, diagonal(model, factors))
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


def diagonal(model: Model, factors: ArrayLike = 1) -> float:
    """Return the diagonal of the model's bounds, stretched by `factors`, or 1 if it is zero."""
    return float(np.linalg.norm(np.ptp(model.bounds, axis=0) * np.asarray(factors))) or 1.0
