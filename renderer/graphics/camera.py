"""From settings to a point of view: the orbit, the frustum and OpenGL's matrices."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from pyrr import matrix44

from renderer.kernel.vectors import cross, diagonal, normalize
from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.tessellation.screen.frustum import NEAREST, Frustum

# In degrees. It is just short of the pole, where the up axis would not define the picture's roll.
_MAX_ELEVATION = 89.9999
# The greatest ratio of the far plane to the near plane for a 24-bit depth buffer. Beyond this
# ratio, depths are logarithmic.
_DEPTH_RATIO = 1000.0
# Converts a frustum's coordinates, in which depth is positive, to OpenGL's, which look down −z.
VIEW_FROM_FRUSTUM = np.diag([1.0, 1.0, -1.0, 1.0])


def compass_axes(up: Floats) -> Floats:
    """Return the model's right, front and up directions, as the rows of an array (3, 3).

    With Z up the front is −Y, and with Y up it is +Z.
    """
    up = normalize(up)
    right = np.array([1.0, 0, 0] if abs(up[0]) < 0.9 else [0, 1.0, 0])
    right = normalize(right - (right @ up) * up)
    return np.array([right, cross(right, up), up])


def orbit_direction(up: Floats, azimuth: float, elevation: float) -> Floats:
    """Return the unit vector from the target to the eye, given angles in degrees."""
    turn, rise = np.radians([azimuth, np.clip(elevation, -_MAX_ELEVATION, _MAX_ELEVATION)])
    local = np.array([np.cos(rise) * np.sin(turn), np.cos(rise) * np.cos(turn), np.sin(rise)])
    return np.asarray(local @ compass_axes(up))


def orbit_angles(up: Floats, direction: Floats) -> tuple[float, float]:
    """Return the azimuth and elevation, in degrees, of a direction from the target to the eye."""
    right, front, height = compass_axes(up) @ normalize(direction)
    horizontal = np.hypot(right, front)
    azimuth = np.arctan2(right, front) if horizontal > 1e-12 else 0.0
    return float(np.degrees(azimuth)), float(np.degrees(np.arctan2(height, horizontal)))


def view_axes(forward: Floats, up: Floats) -> Floats:
    """Return the camera's right, up and forward directions, as the rows of an array (3, 3).

    If the camera looks along the up axis, its right is the model's right.
    """
    forward = normalize(forward)
    right = cross(forward, normalize(up))
    right = normalize(right) if np.linalg.norm(right) > 1e-12 else compass_axes(up)[0]
    above = normalize(cross(right, forward))
    return np.array([cross(forward, above), above, forward])


@lru_cache(maxsize=4)
def frustum_of(settings: Settings) -> Frustum:
    """Return the frustum, in the model's coordinates, for settings with an eye and a target."""
    eye = np.array(settings.eye)
    sight = np.array(settings.target) - eye
    perspective = settings.projection == "perspective"
    # An orthographic picture is as large as the perspective one is at the target.
    half_height = np.tan(np.radians(settings.fov) / 2) / settings.zoom
    half_height *= 1 if perspective else np.linalg.norm(sight)
    pixel = 2 * half_height / settings.size[1]
    axes = view_axes(sight, np.array(settings.up))
    return Frustum(eye, axes, pixel * np.array(settings.size) / 2, pixel, perspective)


def find_unit_frame(bounds: Floats) -> tuple[Floats, float]:
    """Return `origin` and `scale`, so that (p − origin) / scale puts a box in the unit sphere."""
    return bounds.mean(axis=0), diagonal(bounds) / 2 or 1.0


def rescale_plane(plane: tuple[float, ...], origin: Floats, scale: float) -> tuple[Floats, float]:
    """Return the unit normal (3,) and the offset of a plane in the frame (p − origin) / scale.

    `plane` is (A, B, C, D), for the points with Ax + By + Cz = D.
    """
    # Dividing by the largest coefficient first keeps the length from overflowing.
    equation = np.array(plane) / abs(np.array(plane[:3])).max()
    equation /= np.linalg.norm(equation[:3])
    return equation[:3], float(equation[3] - equation[:3] @ origin) / scale


def view_matrix(
    frustum: Frustum, origin: Floats | None = None, axes: Floats | None = None
) -> Floats:
    """Return the matrix (4, 4) to view space from a coordinate frame, by default the model's.

    The frame has an `origin` (3,) and `axes` (3, 3). Like pyrr's, the matrix is for row vectors.
    """
    matrix = np.eye(4)
    matrix[:3, :3] = frustum.axes.T if axes is None else axes @ frustum.axes.T
    matrix[3, :3] = frustum.to_view(np.zeros(3) if origin is None else origin)
    return matrix @ VIEW_FROM_FRUSTUM


@dataclass(frozen=True)
class DepthRange:
    near: float
    far: float
    logarithmic: bool

    @classmethod
    def around(cls, frustum: Frustum, depths: list[tuple[float, float]]) -> "DepthRange":
        """Return near and far planes that enclose all of these intervals of depth."""
        depths = [(near, far) for near, far in depths if far > NEAREST and near <= far] or [(1, 2)]
        near, far = min(near for near, _ in depths), max(far for _, far in depths)
        margin = 0.01 * (far - near) + 1e-4 * far
        near, far = max(near - margin, near / 2, NEAREST), far + margin
        return cls(near, far, frustum.perspective and far > _DEPTH_RATIO * near)


@dataclass(frozen=True)
class Tile:
    """A rectangle of the picture, in pixels from its lower left corner."""

    left: int
    bottom: int
    width: int
    height: int

    def corner(self, frustum: Frustum) -> Floats:
        return np.asarray(np.array([self.left, self.bottom]) * frustum.pixel - frustum.half_size)

    def projection(self, frustum: Frustum, depths: DepthRange) -> Floats:
        near, far = depths.near, depths.far
        low = self.corner(frustum)
        high = low + np.array([self.width, self.height]) * frustum.pixel
        bounds = np.array([low[0], high[0], low[1], high[1]])
        if frustum.perspective:
            matrix = matrix44.create_perspective_projection_from_bounds(*bounds * near, near, far)
        else:
            matrix = matrix44.create_orthogonal_projection(*bounds, near, far)
        if depths.logarithmic:
            # The shader writes the depth. z only clips, and rounding must not carry it past w.
            matrix[2:, 2] = 0, -near
        return np.asarray(matrix)
