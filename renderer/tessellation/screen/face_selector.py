"""Meshes of trimmed faces for the screen: of a whole body, or of what a close view holds."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.vectors import cross, dot, norm, normalize, safe_divide
from renderer.support.arrays import Floats, Ints
from renderer.tessellation.screen.frustum import Frustum
from renderer.tessellation.trimmed.batching import face_meshes
from renderer.tessellation.trimmed.criteria import Goal
from renderer.tessellation.trimmed.edges import distance_to_chords
from renderer.tessellation.trimmed.mesh import MeshingResult
from renderer.tessellation.trimmed.mesher import FaceMesher
from renderer.tessellation.trimmed.vertices import NEGLIGIBLE

# A close view is meshed a little wider than it is, so that it serves the next few as well.
WIDER = 1.3
# A face with this share of it in view is meshed evenly. One with less starts coarser, though never
# coarser than this share of its size, and is refined only where it is seen.
_EVEN_SHARE, _COARSEST, _TINY_SHARE = 0.4, 2e-3, 1e-12
# Points are merged if they are nearer than this share of the least error on their face.
_MERGED = 0.02
# A chord drawn in float32 may be off by this share of its length, since its far end is rounded.
_FLOAT32_ERROR = 2.0**-22
# Edges may lie off their surfaces, so a face's box is widened by this share of its size.
_BOX_MARGIN = 1e-3


class FaceSelector:
    """Frustums, errors and the meshes' points are all in the frame (p − origin) / unit.

    Each mesh depends on the arguments alone, and any thread may ask for one.
    """

    def __init__(self, brep: Body, origin: Floats, unit: float) -> None:
        self._mesher, self._origin, self._unit = FaceMesher(brep), origin, unit

    def at_level(self, level: int) -> MeshingResult:
        return self._in_frame(self._mesher.at_level(level))

    def at_error(self, error: float) -> MeshingResult:
        return self._in_frame(self._mesher.to_tolerance(error * self._unit))

    @staticmethod
    def at_errors(
        selectors: Sequence["FaceSelector"], errors: Sequence[float]
    ) -> list[MeshingResult]:
        """`at_error` for many bodies, which is several times quicker if they are small."""
        pairs = list(zip(selectors, errors, strict=True))
        meshes = face_meshes([s._mesher.brep for s, _ in pairs], [e * s._unit for s, e in pairs])
        return [selector._in_frame(mesh) for selector, mesh in zip(selectors, meshes, strict=True)]

    def for_view(self, frustum: Frustum, pixel_error: float) -> MeshingResult:
        """What is in view, within `pixel_error` at its own depth. The rest is left out."""

        def viewed(points: Floats) -> Floats:
            return frustum.to_view((points - self._origin) / self._unit)

        def allowed(face: Ints, corners: Floats, distance: Floats) -> Floats:
            return self._unit * _allowed(
                frustum, pixel_error, viewed(corners), distance / self._unit
            )

        boxes = viewed(self._boxes)
        wanted = ~frustum.misses(boxes, WIDER)
        if not wanted.any():
            return MeshingResult.empty()
        table = self._mesher.curvature
        face, points = table.points_of(wanted)
        points = viewed(points)
        inside = ~frustum.misses(points[:, None], WIDER)
        seen = np.bincount(face[inside], minlength=len(wanted))
        depth = np.bincount(face[inside], points[inside, 2], len(wanted)) / np.maximum(seen, 1)
        depth = np.where(seen > 0, depth, boxes[..., 2].max(axis=1))
        error = self._unit * pixel_error * frustum.length_of_pixel(depth)
        # An even mesh has triangles in proportion to 1 / error, so a face gets its share of them.
        share = safe_divide(seen * 1.0, np.bincount(face, minlength=len(wanted)) * _EVEN_SHARE)
        coarse = np.minimum(error / np.maximum(share, _TINY_SHARE), _COARSEST * table.sizes)
        nearest = pixel_error * frustum.length_of_pixel(boxes[..., 2].min(axis=1))
        resolution = np.maximum(_MERGED * self._unit * nearest, NEGLIGIBLE * table.sizes)
        mesh = self._mesher.adaptive(
            np.maximum(error, coarse),
            Goal(allowed, resolution, "this picture", "raise the pixel error"),
            wanted,
            shown=lambda corners: ~frustum.misses(viewed(corners), WIDER),
        )
        return self._in_frame(mesh)

    def _in_frame(self, result: MeshingResult) -> MeshingResult:
        """Move a fresh result into the frame, in place."""
        for points in (result.mesh.positions, result.chords.ends):
            points -= self._origin
            points /= self._unit
        return result

    @cached_property
    def _boxes(self) -> Floats:
        """(F, 8, 3): the corners of a box around each face's control points."""
        low, high = self._mesher.brep.surfaces.boxes.swapaxes(0, 1)
        margin = _BOX_MARGIN * norm(high - low)[:, None]
        corners = np.array(list(np.ndindex(2, 2, 2)), bool)
        return np.asarray(np.where(corners, (high + margin)[:, None], (low - margin)[:, None]))


def _allowed(frustum: Frustum, pixel_error: float, corners: Floats, distance: Floats) -> Floats:
    """The error that chords or triangles, in view space, may have; any at all if out of view."""
    a, b, *third = corners.swapaxes(0, 1)
    if third:
        from_eye, rounding = abs(dot(a, normalize(cross(b - a, third[0] - a)))), 0 * distance
    else:
        from_eye, rounding = distance_to_chords(0 * a, a, b)[0], _FLOAT32_ERROR * norm(b - a)
    # What passes beside the eye has a depth of 0, but the part of it that is in view is deeper.
    secant = np.sqrt(1 + WIDER**2 * frustum.half_size @ frustum.half_size)
    depth = np.maximum(corners[..., 2].min(axis=1), from_eye / secant) - distance
    error = pixel_error * frustum.length_of_pixel(depth)
    outside = frustum.clearance(corners, WIDER).max(axis=0) > 2 * distance
    return np.where(outside, np.inf, np.where(rounding > error / 4, -1, error))
