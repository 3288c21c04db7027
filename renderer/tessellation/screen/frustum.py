"""The view frustum: culling tests, and the size of a pixel at each depth."""

from dataclasses import dataclass, replace

import numpy as np

from renderer.support.arrays import Bools, Floats

# Nothing nearer to the eye than this is drawn. Lengths here are in units of the model's size.
NEAREST = 1e-7
# A piece is cut while it is wider than this many half-screens, so that float32 can position it
# accurately.
_WIDEST = 12.0
# A piece is also cut while its far end is this many times as distant as its near end, so that one
# level suits both ends.
_DEEPEST = 4.0
# An overview is one mesh of a whole body that serves every direction. The eye must be this many of
# the body's radii outside it, or the body's depths differ too much.
_OVERVIEW_DISTANCE = 0.75
# A body with an overview may span this many pictures. Beyond that, too many of its triangles are
# out of view.
OVERVIEW_SPAN = 1.75
# A close view is meshed in a frustum that is wider by this factor, so that the mesh also serves the
# next few views (empirical).
CLOSE_UP_WIDENING = 1.3


@dataclass(frozen=True, eq=False)
class Frustum:
    eye: Floats
    axes: Floats  # rows: right, up, forward
    half_size: Floats  # (2,) of the picture: at depth 1, or at any depth if not in perspective
    pixel: float  # the side of a pixel, at the same depth
    perspective: bool

    def measured_from(self, origin: Floats, scale: float) -> "Frustum":
        """Return this frustum in the frame (p − origin) / scale."""
        divisor = 1 if self.perspective else scale
        eye = (self.eye - origin) / scale
        return replace(
            self, eye=eye, half_size=self.half_size / divisor, pixel=self.pixel / divisor
        )

    def same_as(self, other: "Frustum") -> bool:
        return all(np.array_equal(a, vars(other)[name]) for name, a in vars(self).items())

    def to_view(self, points: Floats) -> Floats:
        """Return points (..., 3) in view space: (right, up, depth)."""
        flat = (points.reshape(-1, 3) - self.eye) @ self.axes.T
        return np.asarray(flat.reshape(points.shape))

    def spread(self, depth: Floats) -> Floats:
        """Return how many times wider the picture is at a depth than `half_size` says."""
        return np.maximum(depth, NEAREST) if self.perspective else np.ones_like(depth)

    def measure_pixel(self, depth: Floats) -> Floats:
        """Return the side of a pixel in the middle of the picture, at these depths."""
        return self.pixel * self.spread(depth)

    def length_of_pixel(self, depth: Floats) -> Floats:
        """Return a length that spans at most one pixel anywhere in view, at this depth or more."""
        # In perspective, a corner of the picture is stretched by the secant of its angle.
        stretch = np.sqrt(1 + self.half_size @ self.half_size) if self.perspective else 1.0
        return np.asarray(self.spread(depth) * (self.pixel / stretch))

    def suits_overview(
        self, depth: Floats, radius: Floats | float, span: float = OVERVIEW_SPAN
    ) -> Bools:
        """Return whether spheres centred at these depths get an overview, and not a close-up."""
        far_enough = (depth - radius > _OVERVIEW_DISTANCE * radius) | (not self.perspective)
        fits = radius <= span * np.hypot(*self.half_size) * self.spread(depth)
        return np.asarray(far_enough & fits)

    def planes(self, widening: float = 1.0) -> Floats:
        """Return the four side planes and the near plane, in view space, as rows (n, d).

        The shape is (5, 4). A point p lies n · p + d outside a plane.
        """
        planes = np.zeros((5, 4))
        planes[:4, :2] = [[1, 0], [-1, 0], [0, 1], [0, -1]]
        # Lines are a few pixels wide, so what lies just outside still shows.
        reach = np.repeat(self.half_size * widening + 8 * self.pixel, 2)
        planes[:4, 2 if self.perspective else 3] = -reach
        planes[4, 2:] = -1, NEAREST
        return np.asarray(planes / np.linalg.norm(planes[:, :3], axis=1, keepdims=True))

    def clearance(self, hulls: Floats, widening: float = 1.0) -> Floats:
        """Return how far (5, n) each hull (n, k, 3), in view space, lies outside each plane."""
        planes = self.planes(widening)
        outside = planes[:, :3] @ hulls.swapaxes(0, 1).reshape(-1, 3).T
        return np.asarray(outside.reshape(5, *hulls.shape[1::-1]).min(axis=1) + planes[:, 3:])

    def misses(self, hulls: Floats, widening: float = 1.0) -> Bools:
        """Return which hulls (n, k, 3) are wholly out of view."""
        return np.asarray(self.clearance(hulls, widening).max(axis=0) > 0)

    def misses_spheres(self, spheres: Floats, widening: float = 1.0) -> Bools:
        """Return which spheres (4, n), as model-frame centres and radii, are out of view."""
        planes = self.planes(widening)
        normals = planes[:, :3] @ self.axes
        outside = normals @ spheres[:3] + (planes[:, 3] - normals @ self.eye)[:, None]
        return np.asarray(outside.max(axis=0) > spheres[3])

    def too_large(self, low: Floats, high: Floats) -> Bools:
        """Return which boxes (n, 3), in view space, are too wide or deep to draw as one piece."""
        near = self.spread(low[:, 2])
        wide = (high - low)[:, :2].max(axis=1) > _WIDEST * self.half_size.max() * near
        return np.asarray(wide | (self.spread(high[:, 2]) > _DEEPEST * near))
