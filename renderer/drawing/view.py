"""The camera of one view: clipping in view space, and projection to the screen.

View space is (right, up, depth), in multiples of the model's radius. A point on the screen is
(x, y, z), with x and y in pixels from the lower left corner. Its z increases with depth, and is
chosen so that lines stay straight and planes stay flat.
"""

from dataclasses import dataclass, replace

import numpy as np

from renderer.drawing.lines import Lines
from renderer.graphics.camera import find_unit_frame, frustum_of, rescale_plane
from renderer.kernel.vectors import normalize, safe_divide
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.tessellation.screen.frustum import Frustum

# The clipping plane is moved this far into the side that is kept, in model radii. A face or an
# edge that lies in the plane is then cut away whole, and not in part by rounding in float32.
_CLIP_BIAS = 1e-6


@dataclass(frozen=True, eq=False)
class View:
    frustum: Frustum  # in the frame (p − origin) / scale
    origin: Floats  # (3,)
    scale: float
    size: tuple[int, int]  # in pixels
    clip: Floats | None  # (4,) a plane (n, d) in view space; p is cut away if n · p + d > 0

    @classmethod
    def of(cls, model: Model, settings: Settings) -> "View":
        """Return the view for settings that have an eye and a target."""
        origin, scale = find_unit_frame(model.bounds)
        frustum, clip = frustum_of(settings).measured_from(origin, scale), None
        if settings.clip is not None:
            normal, offset = rescale_plane(settings.clip, origin, scale)
            clip = np.append(frustum.axes @ normal, normal @ frustum.eye - offset + _CLIP_BIAS)
        return cls(frustum, origin, scale, settings.size, clip)

    def compose(self, transforms: Floats) -> Floats:
        """Return the matrices (k, 3, 4) to view space, given those (k, 4, 4) to the model."""
        matrices = transforms[:, :3].copy()
        matrices[:, :, 3] -= self.origin
        matrices /= self.scale
        matrices[:, :, 3] -= self.frustum.eye
        return np.asarray(self.frustum.axes @ matrices)

    def find_sight_lines(self, points: Floats) -> Floats:
        """Return the unit vectors (n, 3) from the eye toward points in view space."""
        if self.frustum.perspective:
            return normalize(points)
        return np.broadcast_to([0.0, 0.0, 1.0], points.shape)

    def project(self, points: Floats) -> Floats:
        """Return points (..., 3) in view space as points on the screen."""
        depth = points[..., 2:]
        z = -1 / self.frustum.spread(depth) if self.frustum.perspective else depth
        xy = points[..., :2] / self.frustum.measure_pixel(depth) + np.array(self.size) / 2
        return np.concatenate([xy, z], axis=-1)

    def project_planes(self, normals: Floats, offsets: Floats) -> Floats:
        """Return the half-spaces n · p > offset as rows (n, 4), with row · (x, y, z, 1) > 0."""
        across = normals[:, :2] * self.frustum.pixel
        constant = -across @ (np.array(self.size) / 2)
        if self.frustum.perspective:
            return np.column_stack([across, offsets, constant + normals[:, 2]])
        return np.column_stack([across, normals[:, 2], constant - offsets])

    def project_lines(self, lines: Lines, *, with_clip: bool) -> Lines:
        """Clip lines in view space to the frustum, and perhaps the plane, and project them."""
        planes = list(replace(self.frustum, pixel=0).planes())  # with no margin around the picture
        if with_clip and self.clip is not None:
            planes.append(self.clip)
        for plane in planes:
            first, last = (lines.ends @ plane[:3] + plane[3]).T
            if (first > 0).any() or (last > 0).any():
                rows = np.flatnonzero((first <= 0) | (last <= 0))
                first, last = first[rows], last[rows]
                t = safe_divide(first, first - last)
                lines = lines.cut(rows, np.where(first > 0, t, 0), np.where(last > 0, t, 1))
        return lines._replace(ends=self.project(lines.ends))


def apply_matrices(matrices: Floats, points: Floats) -> Floats:
    """Apply each affine matrix (n, 3, 4) to its own point (n, 3)."""
    return np.asarray(np.einsum("nij,nj->ni", matrices[:, :, :3], points) + matrices[:, :, 3])
