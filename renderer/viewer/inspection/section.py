"""The plane that cuts the model open, and the frame and handle by which it is dragged."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from renderer.kernel.vectors import frame_around, norm, normalize
from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.viewer import navigation

# The frame extends beyond the model by this fraction of the model's width and height.
_MARGIN = 0.06
# How near, in pixels, the cursor must be to the handle to grab it.
_HANDLE_REACH = 16
# How near, in pixels, the cursor must be to the frame to grab it.
_FRAME_REACH = 6
# The handle stays this many pixels inside the picture.
_SCREEN_MARGIN = 30
# The plane faces the eye if the sine of the angle between its normal and the line of sight is below
# this. A drag along the normal would then move the plane uncontrollably far.
_FACING = 0.2


class Section(NamedTuple):
    """A plane that cuts away every point x with normal · x > offset."""

    normal: Floats  # (3,), of length 1
    offset: float
    bounds: Floats  # (2, 3), the bounding box of what is shown

    @classmethod
    def of(cls, settings: Settings, bounds: Floats) -> "Section | None":
        if settings.clip is None:
            return None
        plane = np.array(settings.clip) / np.abs(settings.clip[:3]).max()
        plane /= np.linalg.norm(plane[:3])
        return cls(plane[:3], float(plane[3]), bounds)

    @classmethod
    def across(cls, axis: int, settings: Settings, bounds: Floats) -> "Section":
        """Return the section through the middle that removes the half nearer to the eye."""
        normal = np.eye(3)[axis] * (1 if navigation.sight(settings)[axis] >= 0 else -1)
        return cls(normal, float(normal @ bounds.mean(axis=0)), bounds)

    @property
    def clip(self) -> tuple[float, ...]:
        """The plane as the `clip` setting gives it. Adding 0.0 turns −0.0 into 0.0."""
        return (*(self.normal + 0.0).tolist(), self.offset + 0.0)

    @property
    def axis(self) -> int | None:
        """The coordinate axis that the normal lies along, or None if the plane is oblique."""
        (axes,) = np.nonzero(self.normal)
        return int(axes[0]) if len(axes) == 1 else None

    @property
    def limits(self) -> tuple[float, float]:
        """The lowest and highest offsets at which the plane meets the bounding box."""
        heights = self._box_corners() @ self.normal
        return float(heights.min()), float(heights.max())

    def flipped(self) -> "Section":
        return Section(-self.normal, -self.offset, self.bounds)

    def at(self, offset: float) -> "Section":
        """Return the section at another offset, rounded to four digits of its range."""
        # Rounding keeps the `clip` setting readable.
        digits = 4 - int(np.ceil(np.log10(np.ptp(self.limits) or 1)))
        return self._replace(offset=round(float(np.clip(offset, *self.limits)), digits))

    def frame(self) -> Floats:
        """Return the corners (4, 3) of a rectangle in the plane that surrounds the model."""
        axis = self.axis
        axes = frame_around(self.normal)[:2] if axis is None else np.delete(np.eye(3), axis, 0)
        flat = self._box_corners() @ axes.T
        margin = _MARGIN * np.ptp(flat, axis=0)
        (x0, y0), (x1, y1) = flat.min(axis=0) - margin, flat.max(axis=0) + margin
        corners = np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
        return np.asarray(corners @ axes + self.offset * self.normal)

    def handle(self, settings: Settings) -> Floats:
        """Return the middle of the frame's highest visible side, or a point near the target."""
        corners = self.frame()
        middles = (corners + np.roll(corners, 1, axis=0)) / 2
        pixels = navigation.pixels_of(settings, middles)[0]
        inside = (pixels > _SCREEN_MARGIN) & (pixels < np.array(settings.size) - _SCREEN_MARGIN)
        if (visible := np.flatnonzero(inside.all(axis=1))).size:
            return np.asarray(middles[visible[pixels[visible, 1].argmin()]])
        target = navigation.target(settings)
        return np.asarray(target + (self.offset - self.normal @ target) * self.normal)

    def grip(self, settings: Settings, pixel: Floats) -> Floats | None:
        """Return the point of the handle or the frame that is under a pixel, or None."""
        handle, corners = self.handle(settings), self.frame()
        if np.hypot(*navigation.pixels_of(settings, handle)[0] - pixel) < _HANDLE_REACH:
            return handle
        ring = np.vstack([corners, corners[:1]])
        distance, along = navigation.measure_to_polylines(
            navigation.pixels_of(settings, ring)[0], pixel
        )
        side = int(distance.argmin())
        point = ring[side] + along[side] * (ring[side + 1] - ring[side])
        return point if distance[side] < _FRAME_REACH else None

    def dragged(
        self, settings: Settings, grip: Floats, start: Floats
    ) -> Callable[[Floats], "Section"]:
        """Return a function from the mouse's pixel to the section, for a drag from `start`."""
        anchor = navigation.pixels_of(settings, grip)[0]
        # The drag is worked out in the camera's coordinates, where angles are not distorted by
        # stretch.
        factors, forward = navigation.stretch(settings), navigation.camera_ray(settings, anchor)[1]
        step = self.normal * factors  # the grip's motion per unit of offset
        sights = np.array([forward, normalize(navigation.sight(settings))])
        faces_eye = norm(np.cross(sights, normalize(step))).min() < _FACING

        def section_at(pixel: Floats) -> "Section":
            if faces_eye:  # dragging up then pushes the plane away
                away = (start - pixel)[1] * navigation.pixel_size(settings, grip)
                return self.at(self.offset + away / (forward @ step))
            origin, direction = navigation.camera_ray(settings, anchor + pixel - start)
            across = step - (step @ direction) * direction
            reach = (origin - grip * factors) @ across / (across @ across or 1)
            return self.at(self.offset + float(reach))

        return section_at

    def _box_corners(self) -> Floats:
        return np.array(list(product(*self.bounds.T)))
