"""Meshes trimmed faces for the screen: a whole body, or only what a close view shows.

For a close view the face mesher is given a goal that depends on depth, so that every visible
triangle is within the pixel error. Triangles outside the view are not refined, and are dropped.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.vectors import cross, distance_to_segments, dot, norm, normalize, safe_divide
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.screen.frustum import CLOSE_UP_WIDENING, Frustum
from renderer.tessellation.trimmed.batching import mesh_trimmed_faces
from renderer.tessellation.trimmed.criteria import Goal
from renderer.tessellation.trimmed.mesh import MeshingResult
from renderer.tessellation.trimmed.mesher import FaceMesher
from renderer.tessellation.trimmed.vertices import NEGLIGIBLE

# A face with at least this fraction in view is meshed uniformly. Any other starts coarser, and is
# refined only where it is visible (empirical).
_UNIFORM_FRACTION = 0.4
# The coarsest initial tolerance, as a fraction of the face's size (empirical).
_COARSEST = 2e-3
# A floor on the visible fraction, which prevents division by zero.
_MIN_VISIBLE_FRACTION = 1e-12
# Points are merged if they are closer than this fraction of the least error on their face.
_MERGE_FRACTION = 0.02
# A chord drawn in float32 may be off by this fraction of its length, since its far end is rounded.
_FLOAT32_ERROR = 2.0**-22
# Edges may lie off their surfaces, so a face's box is widened by this fraction of its size.
_BOX_MARGIN = 1e-3


class FaceSelector:
    """Meshes one body. Frustums, errors and results are in the frame (p − origin) / scale.

    Each mesh depends only on the arguments, and any thread may ask for one.
    """

    def __init__(self, brep: Body, origin: Floats, scale: float) -> None:
        self._mesher, self._origin, self._scale = FaceMesher(brep), origin, scale

    def at_level(self, level: int) -> MeshingResult:
        return self._move_to_frame(self._mesher.at_level(level))

    def at_error(self, error: float) -> MeshingResult:
        return self._move_to_frame(self._mesher.to_tolerance(error * self._scale))

    @staticmethod
    def at_errors(
        selectors: Sequence["FaceSelector"], errors: Sequence[float]
    ) -> list[MeshingResult]:
        """Return `at_error` for many bodies at once, which is much quicker if they are small."""
        pairs = list(zip(selectors, errors, strict=True))
        meshes = mesh_trimmed_faces(
            [s._mesher.brep for s, _ in pairs], [e * s._scale for s, e in pairs]
        )
        return [
            selector._move_to_frame(mesh) for selector, mesh in zip(selectors, meshes, strict=True)
        ]

    def for_view(self, frustum: Frustum, pixel_error: float) -> MeshingResult:
        """Return a mesh of what is in view, within `pixel_error` at each triangle's depth."""

        def allowed(face: Ints, corners: Floats, distance: Floats) -> Floats:
            in_view = self._to_view(frustum, corners)
            error = _allowed_error(frustum, pixel_error, in_view, distance / self._scale)
            return self._scale * error

        boxes = self._to_view(frustum, self._boxes)
        wanted = ~frustum.misses(boxes, CLOSE_UP_WIDENING)
        if not wanted.any():
            return MeshingResult.empty()
        least_error = pixel_error * frustum.length_of_pixel(boxes[..., 2].min(axis=1))
        resolution = np.maximum(
            _MERGE_FRACTION * self._scale * least_error, NEGLIGIBLE * self._mesher.curvature.sizes
        )

        def shown(corners: Floats) -> Bools:
            return ~frustum.misses(self._to_view(frustum, corners), CLOSE_UP_WIDENING)

        mesh = self._mesher.adaptive(
            self._choose_initial_tolerances(frustum, pixel_error, boxes, wanted),
            Goal(allowed, resolution, "this picture", "raise the pixel error"),
            wanted,
            shown,
        )
        return self._move_to_frame(mesh)

    def _choose_initial_tolerances(
        self, frustum: Frustum, pixel_error: float, boxes: Floats, wanted: Bools
    ) -> Floats:
        """Return a tolerance (F,) per face, from the depth and the number of its visible samples.

        `boxes` (F, 8, 3) are the faces' bounding boxes in view space.
        """
        table = self._mesher.curvature
        face, samples = table.points_of(wanted)
        points = self._to_view(frustum, samples)
        inside = ~frustum.misses(points[:, None], CLOSE_UP_WIDENING)
        seen = np.bincount(face[inside], minlength=len(wanted))
        mean_depth = np.bincount(face[inside], points[inside, 2], len(wanted)) / np.maximum(seen, 1)
        depth = np.where(seen > 0, mean_depth, boxes[..., 2].max(axis=1))
        error = self._scale * pixel_error * frustum.length_of_pixel(depth)
        # A uniform mesh has triangles in proportion to 1 / error, so dividing the error by the
        # visible fraction gives a face that fraction of the triangles.
        sample_counts = np.bincount(face, minlength=len(wanted))
        visible = safe_divide(seen * 1.0, sample_counts * _UNIFORM_FRACTION)
        coarse = error / np.maximum(visible, _MIN_VISIBLE_FRACTION)
        return np.asarray(np.maximum(error, np.minimum(coarse, _COARSEST * table.sizes)))

    def _to_view(self, frustum: Frustum, points: Floats) -> Floats:
        return frustum.to_view((points - self._origin) / self._scale)

    def _move_to_frame(self, result: MeshingResult) -> MeshingResult:
        """Move a fresh result into the frame, in place."""
        for points in (result.mesh.positions, result.chords.ends):
            points -= self._origin
            points /= self._scale
        return result

    @cached_property
    def _boxes(self) -> Floats:
        """(F, 8, 3): the corners of a box around each face's control points."""
        low, high = self._mesher.brep.surfaces.boxes.swapaxes(0, 1)
        margin = _BOX_MARGIN * norm(high - low)[:, None]
        corners = np.array(list(np.ndindex(2, 2, 2)), bool)
        return np.asarray(np.where(corners, (high + margin)[:, None], (low - margin)[:, None]))


def _allowed_error(
    frustum: Frustum, pixel_error: float, corners: Floats, distance: Floats
) -> Floats:
    """Return the error (n,) allowed for chords or triangles; infinite if they are out of view.

    `corners` (n, 2 or 3, 3) are in view space, and `distance` (n,) is the measured error. A
    chord that is too long to draw accurately in float32 gets −1, which forces a split.
    """
    a, b, *third = corners.swapaxes(0, 1)
    if third:
        from_eye, rounding = abs(dot(a, normalize(cross(b - a, third[0] - a)))), 0 * distance
    else:
        from_eye, rounding = distance_to_segments(0 * a, a, b)[0], _FLOAT32_ERROR * norm(b - a)
    # A triangle that passes beside the eye has a least depth of 0, but its visible part is deeper.
    secant = np.sqrt(1 + CLOSE_UP_WIDENING**2 * frustum.half_size @ frustum.half_size)
    depth = np.maximum(corners[..., 2].min(axis=1), from_eye / secant) - distance
    error = pixel_error * frustum.length_of_pixel(depth)
    outside = frustum.clearance(corners, CLOSE_UP_WIDENING).max(axis=0) > 2 * distance
    return np.where(outside, np.inf, np.where(rounding > error / 4, -1, error))
