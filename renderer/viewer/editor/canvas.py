"""The canvas, which is the plane that curves are drawn in.

Its axes are the rows of a (3, 3) array: right, up, and toward the viewer.
"""

import numpy as np

from renderer.graphics.camera import compass_axes, view_axes
from renderer.graphics.framing import THREE_QUARTERS, Framing
from renderer.graphics.overlays.placed import placed_bodies
from renderer.graphics.overlays.subjects import curve_items
from renderer.kernel.vectors import norm
from renderer.model.model import Model
from renderer.model.part import Part
from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.viewer import navigation

# The eye's elevation, in degrees, over a drawing that lies on the ground. From this height the
# drawing is still legible, and the sides of its extrusion are visible.
_ELEVATION_OVER_GROUND = 55.0


def find_canvas(model: Model, up: Floats) -> tuple[Floats, Floats]:
    """Return the axes (3, 3) and origin (3,) of the curves' plane, or else of the front plane."""
    parts = []
    for each in placed_bodies(model):
        if len(indices := curve_items(each.body)):
            own = Model([each.body.items[k] for k in indices])
            parts += [Part.of(own, transform=transform) for transform in each.transforms]
    curves, front = Model(parts), compass_axes(up)[1]
    normal = Framing(curves).face(up) if parts else None
    in_front_plane = parts and not np.ptp(curves.control_nets().points @ front)
    right, above, forward = view_axes(-(front if normal is None or in_front_plane else normal), up)
    axes = np.round(np.array([right, above, -forward]), 12) + 0.0
    return axes, axes[2] * float(curves.bounds.mean(axis=0) @ axes[2])


def pixel_sides(settings: Settings, canvas: Floats, point: Floats) -> Floats:
    """Return a pixel's length (2,) along each canvas axis. The two differ in a stretched view."""
    return navigation.pixel_size(settings, point) / norm(canvas[:2] * navigation.stretch(settings))


def sight_showing_depth(canvas: Floats, up: Floats) -> Floats:
    """Return a direction (3,) to an eye that sees the drawing upright and its extruded sides."""
    azimuth, elevation = np.radians(THREE_QUARTERS)
    if abs(canvas[2] @ compass_axes(up)[2]) < np.sqrt(0.5):
        return np.asarray(np.array([np.sin(azimuth), np.tan(elevation), np.cos(azimuth)]) @ canvas)
    # The drawing lies on the ground, so the eye moves toward its lower edge.
    height = np.tan(np.radians(_ELEVATION_OVER_GROUND))
    return np.asarray(np.array([np.sin(azimuth / 2), -np.cos(azimuth / 2), height]) @ canvas)
