"""What a camera sees, and how large a pixel is there."""

from dataclasses import dataclass, replace

import numpy as np

from renderer.support.arrays import Bools, Floats

# Nothing nearer to the eye than this is drawn. Lengths here are in units of the model's size.
NEAREST = 1e-7
# A piece is cut while it is wider than this many half-screens, so that float32 can place it,
_WIDEST = 12.0
# or while its far end is this many times as distant as its near end, so that levels suit both.
_DEEPEST = 4.0
# An overview is one mesh of a whole body that serves every direction, and so a whole orbit.
# The eye must be this many of the body's radii outside it, or its depths differ too much.
_OVERVIEW_DISTANCE = 0.75
# The body may span this many pictures. Past that, too many of its triangles are out of view.
OVERVIEW_SPAN = 1.75


@dataclass(frozen=True, eq=False)
class Frustum:
    eye: Floats
    axes: Floats  # rows: right, up, forward
    half_size: Floats  # (2,) of the picture: at depth 1, or at any depth if not in perspective
    pixel: float  # the side of a pixel, likewise
    perspective: bool

    def measured_from(self, origin: Floats, unit: float) -> "Frustum":
        scale = 1 if self.perspective else unit
        eye = (self.eye - origin) / unit
        return replace(self, eye=eye, half_size=self.half_size / scale, pixel=self.pixel / scale)

    def same_as(self, other: "Frustum") -> bool:
        return all(np.array_equal(a, vars(other)[name]) for name, a in vars(self).items())

    def to_view(self, points: Floats) -> Floats:
        """Points in view space: (right, up, depth)."""
        flat = (points.reshape(-1, 3) - self.eye) @ self.axes.T
        return np.asarray(flat.reshape(points.shape))

    def spread(self, depth: Floats) -> Floats:
        """How many times wider the picture is at a depth than `half_size` says."""
        return np.maximum(depth, NEAREST) if self.perspective else np.ones_like(depth)

    def length_of_pixel(self, depth: Floats) -> Floats:
        """A distance that spans at most one pixel, at this depth or more, wherever in view."""
        # In perspective, a corner of the picture is stretched by the secant of its angle.
        stretch = np.sqrt(1 + self.half_size @ self.half_size) if self.perspective else 1.0
        return np.asarray(self.spread(depth) * (self.pixel / stretch))

    def suits_overview(
        self, depth: Floats, radius: Floats | float, span: float = OVERVIEW_SPAN
    ) -> Bools:
        """Whether spheres centred at these depths get an overview, and not a close-up."""
        far_enough = (depth - radius > _OVERVIEW_DISTANCE * radius) | (not self.perspective)
        fits = radius <= span * np.hypot(*self.half_size) * self.spread(depth)
        return np.asarray(far_enough & fits)

    def planes(self, widening: float = 1.0) -> Floats:
        """(5, 4): the sides and the near plane, in view space. p lies n · p + d outside each."""
        planes = np.zeros((5, 4))
        planes[:4, :2] = [[1, 0], [-1, 0], [0, 1], [0, -1]]
        # Lines are a few pixels wide, so what lies just outside still shows.
        reach = np.repeat(self.half_size * widening + 8 * self.pixel, 2)
        planes[:4, 2 if self.perspective else 3] = -reach
        planes[4, 2:] = -1, NEAREST
        return np.asarray(planes / np.linalg.norm(planes[:, :3], axis=1, keepdims=True))

    def clearance(self, hulls: Floats, widening: float = 1.0) -> Floats:
        """(5, n): how far each hull (n, k, 3), in view space, lies outside each plane."""
        planes = self.planes(widening)
        outside = planes[:, :3] @ hulls.swapaxes(0, 1).reshape(-1, 3).T
        return np.asarray(outside.reshape(5, *hulls.shape[1::-1]).min(axis=1) + planes[:, 3:])

    def misses(self, hulls: Floats, widening: float = 1.0) -> Bools:
        """Which of the hulls (n, k, 3) are wholly out of view."""
        return np.asarray(self.clearance(hulls, widening).max(axis=0) > 0)

    def misses_spheres(self, spheres: Floats, widening: float = 1.0) -> Bools:
        """Which spheres (4, n) are out of view: centres in the model's frame, and radii."""
        planes = self.planes(widening)
        normals = planes[:, :3] @ self.axes
        outside = normals @ spheres[:3] + (planes[:, 3] - normals @ self.eye)[:, None]
        return np.asarray(outside.max(axis=0) > spheres[3])

    def too_large(self, low: Floats, high: Floats) -> Bools:
        """Which boxes (n, 3), in view space, are too wide or too deep to be drawn as one piece."""
        near = self.spread(low[:, 2])
        wide = (high - low)[:, :2].max(axis=1) > _WIDEST * self.half_size.max() * near
        return np.asarray(wide | (self.spread(high[:, 2]) > _DEEPEST * near))
