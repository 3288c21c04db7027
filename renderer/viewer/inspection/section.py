"""The plane that cuts the model open, and the frame and handle by which it is dragged."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from renderer.kernel.vectors import frame_around, norm, normalize
from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.viewer import navigation

# The frame reaches this share of the model's width and height beyond it.
_MARGIN = 0.06
_HANDLE_REACH, _FRAME_REACH, _SCREEN_MARGIN = 16, 6, 30  # pixels
# Below this sine between the normal and the line of sight, a drag along it would run away.
_FACING = 0.2


class Section(NamedTuple):
    """Whatever has normal · x > offset is cut away."""

    normal: Floats  # unit
    offset: float
    bounds: Floats  # of what is shown

    @classmethod
    def of(cls, settings: Settings, bounds: Floats) -> "Section | None":
        if settings.clip is None:
            return None
        plane = np.array(settings.clip) / np.abs(settings.clip[:3]).max()
        plane /= np.linalg.norm(plane[:3])
        return cls(plane[:3], float(plane[3]), bounds)

    @classmethod
    def across(cls, axis: int, settings: Settings, bounds: Floats) -> "Section":
        """Through the middle, taking away the half that is nearer the eye."""
        normal = np.eye(3)[axis] * (1 if navigation.sight(settings)[axis] >= 0 else -1)
        return cls(normal, float(normal @ bounds.mean(axis=0)), bounds)

    @property
    def clip(self) -> tuple[float, ...]:
        return (*(self.normal + 0.0).tolist(), self.offset + 0.0)

    @property
    def axis(self) -> int | None:
        (axes,) = np.nonzero(self.normal)
        return int(axes[0]) if len(axes) == 1 else None

    @property
    def limits(self) -> tuple[float, float]:
        """The offsets between which it meets the model's bounds."""
        heights = self._box() @ self.normal
        return float(heights.min()), float(heights.max())

    def flipped(self) -> "Section":
        return Section(-self.normal, -self.offset, self.bounds)

    def at(self, offset: float) -> "Section":
        """Rounded to four digits of its range, so that the number can be read."""
        digits = 4 - int(np.ceil(np.log10(np.ptp(self.limits) or 1)))
        return self._replace(offset=round(float(np.clip(offset, *self.limits)), digits))

    def frame(self) -> Floats:
        """(4, 3): the corners of a rectangle in the plane, around the model."""
        axis = self.axis
        axes = frame_around(self.normal)[:2] if axis is None else np.delete(np.eye(3), axis, 0)
        flat = self._box() @ axes.T
        margin = _MARGIN * np.ptp(flat, axis=0)
        (x0, y0), (x1, y1) = flat.min(axis=0) - margin, flat.max(axis=0) + margin
        corners = np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)])
        return np.asarray(corners @ axes + self.offset * self.normal)

    def handle(self, settings: Settings) -> Floats:
        """The middle of the frame's highest visible side, or else a point near the target."""
        corners = self.frame()
        middles = (corners + np.roll(corners, 1, axis=0)) / 2
        pixels = navigation.pixels_of(settings, middles)[0]
        inside = (pixels > _SCREEN_MARGIN) & (pixels < np.array(settings.size) - _SCREEN_MARGIN)
        if (visible := np.flatnonzero(inside.all(axis=1))).size:
            return np.asarray(middles[visible[pixels[visible, 1].argmin()]])
        target = navigation.target(settings)
        return np.asarray(target + (self.offset - self.normal @ target) * self.normal)

    def grip(self, settings: Settings, pixel: Floats) -> Floats | None:
        """The point of the handle or the frame that is under a pixel, if one is."""
        handle, corners = self.handle(settings), self.frame()
        if np.hypot(*navigation.pixels_of(settings, handle)[0] - pixel) < _HANDLE_REACH:
            return handle
        ring = np.vstack([corners, corners[:1]])
        distance, along = navigation.to_polylines(navigation.pixels_of(settings, ring)[0], pixel)
        side = int(distance.argmin())
        point = ring[side] + along[side] * (ring[side + 1] - ring[side])
        return point if distance[side] < _FRAME_REACH else None

    def dragged(
        self, settings: Settings, grip: Floats, start: Floats
    ) -> Callable[[Floats], "Section"]:
        """Gives the section for each pixel that the mouse comes to, from `start`."""
        anchor = navigation.pixels_of(settings, grip)[0]
        # The drag is worked out in the camera's coordinates, where angles are as they look.
        factors, forward = navigation.stretch(settings), navigation.camera_ray(settings, anchor)[1]
        step = self.normal * factors  # of the grip, for each unit of offset
        sights = np.array([forward, normalize(navigation.sight(settings))])
        faces_eye = norm(np.cross(sights, normalize(step))).min() < _FACING

        def to(pixel: Floats) -> "Section":
            if faces_eye:  # then dragging up pushes it away
                away = (start - pixel)[1] * navigation.pixel_size(settings, grip)
                return self.at(self.offset + away / (forward @ step))
            origin, direction = navigation.camera_ray(settings, anchor + pixel - start)
            across = step - (step @ direction) * direction
            reach = (origin - grip * factors) @ across / (across @ across or 1)
            return self.at(self.offset + float(reach))

        return to

    def _box(self) -> Floats:
        return np.array(list(product(*self.bounds.T)))
