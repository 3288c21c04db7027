"""Contours: the curves along which a smooth surface turns away from the eye.

The dot product of the exact normal and the direction to the eye is evaluated at a mesh's vertices,
and its zero set is traced across the triangles (Hertzmann and Zorin, "Illustrating smooth
surfaces", 2000). Two triangles find the same point on the side that they share, so the segments
form unbroken curves. A polygon mesh has no smooth normal. Its contour is the shallow folds that
have a front-facing polygon on one side and a back-facing one on the other.
"""

import numpy as np

from renderer.graphics.detail.scene_body import SceneBody
from renderer.graphics.detail.tessellations import MeshTessellation
from renderer.graphics.detail.triangles import FEATURE_ANGLE
from renderer.graphics.detail.vertices import evaluate_normals, locate_vertices
from renderer.kernel.vectors import batch_slices, dot, norm
from renderer.support.arrays import Bools, Floats, Ints

# A point faces the eye if the cosine of its normal to the line of sight exceeds about this value.
# It is well above float32's rounding, which would scatter lines over a plane that is seen edge-on.
_EDGE_ON = 1e-5


class Contours:
    """The contours of one mesh, for any position of the eye."""

    def __init__(self, body: SceneBody, mesh: MeshTessellation, shown: Bools | None) -> None:
        """`shown` (numbers,) is a mask of the patches to include, or None for all of them."""
        self._points = mesh.vertices[:, :3].astype(float)
        normals = evaluate_normals(body, locate_vertices(body, mesh.vertices))
        self._normals = normals @ mesh.body_from_mesh[:3, :3]
        # The tangent planes (4, vertices), which are positive on the side that the normals face.
        self._planes = np.vstack([self._normals.T, -dot(self._normals, self._points)])
        corners = mesh.shown_corners(shown).astype(int)
        by_corner = self._normals[corners]
        self._curved = corners[(by_corner != by_corner[:, :1]).any(axis=(1, 2))].T.copy()
        self._folds = np.zeros((3, 0), int)
        if _has_polygons(body):
            self._folds = _find_folds(mesh.vertices[:, :3], self._normals, corners)

    def trace(self, view_from_mesh: Floats, perspective: bool, max_lift: float) -> Floats:
        """Return the segments (n, 2, 3) in view space, for instances with matrices (k, 4, 4).

        Each point is lifted from its triangle toward the true surface by at most `max_lift`, which
        is a length at depth 1 in perspective.
        """
        # The eye in homogeneous coordinates. An orthographic one lies at infinity.
        eyes = np.linalg.inv(view_from_mesh)[:, :, 3 if perspective else 2]
        found: list[Floats] = [np.zeros((0, 2, 3))]
        for batch in batch_slices(len(eyes), len(self._points)):
            facing = eyes[batch] @ self._planes - _EDGE_ON * norm(eyes[batch, :3])[:, None]
            matrices = view_from_mesh[batch]

            instance, points, lifts = self._cross_triangles(facing)
            points = _transform(points, matrices[instance])
            lifts = lifts @ matrices[instance, :3, :3].mT
            limit = max_lift * (abs(points[..., 2]) if perspective else 1)
            found.append(points + lifts * (limit / (norm(lifts) + 1e-300)).clip(max=1)[..., None])

            start, end, across = self._folds
            instance, fold = np.nonzero((facing[:, start] > 0) != (facing[:, across] > 0))
            ends = self._points[np.stack([start[fold], end[fold]], axis=1)]
            found.append(_transform(ends, matrices[instance]))
        return np.concatenate(found)

    def _cross_triangles(self, facing: Floats) -> tuple[Ints, Floats, Floats]:
        """Find where `facing` (instances, vertices) is zero, as one segment in each triangle.

        Return each segment's instance (n,), its ends (n, 2, 3) on the triangle's sides, and the
        vectors (n, 2, 3) from those ends to the surface.
        """
        a, b, c = ((facing > 0).take(corner, axis=1) for corner in self._curved)
        instance, triangle = crossed = np.nonzero((a != b) | (a != c))
        # One corner is alone on its side of the contour, which crosses the two sides that it has.
        alone = np.where(b[crossed] == c[crossed], 0, np.where(a[crossed] == c[crossed], 1, 2))
        start = self._curved[alone, triangle][:, None]
        end = self._curved[(alone[:, None] + [1, 2]) % 3, triangle[:, None]]
        at_start, at_end = facing[instance[:, None], start], facing[instance[:, None], end]
        t = (at_start / (at_start - at_end))[..., None]
        chord = self._points[end] - self._points[start]
        turn = self._normals[end] - self._normals[start]
        # The height above its chord of a parabola that has the normals at the chord's ends.
        height = t * (1 - t) * dot(chord, turn)[..., None] / 2
        return instance, self._points[start] + t * chord, height * (self._normals[start] + t * turn)


def _transform(segments: Floats, matrices: Floats) -> Floats:
    """Apply each of the matrices (n, 4, 4) to its own segment (n, 2, 3)."""
    return np.asarray(segments @ matrices[:, :3, :3].mT + matrices[:, None, :3, 3])


def _has_polygons(body: SceneBody) -> bool:
    if body.model.mesh_body:
        return True
    is_whole = body.model.brep.patch_whole
    return any(each.degree == (1, 1) and is_whole[each.ids].any() for each in body.model.patch_sets)


def _find_folds(points: Floats, normals: Floats, corners: Ints) -> Ints:
    """Find the sides of triangles (m, 3) at which normals jump by less than the feature angle.

    `points` (n, 3) are float32. Return vertex indices (3, folds): the start and the end of each
    fold, and the vertex that the triangle on the other side has at the start.
    """
    # Adding zero turns −0 into 0, so that equal points have equal bytes.
    welded = np.unique((points + np.float32(0)).view("V12").ravel(), return_inverse=True)[1]
    sides = corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    start, end = np.take_along_axis(sides, welded[sides].argsort(axis=1), axis=1).T
    keys = welded[start] * len(points) + welded[end]
    order = np.argsort(keys)
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    one, other = order[shared], order[shared + 1]
    is_fold = dot(normals[start[one]], normals[start[other]]) > np.cos(FEATURE_ANGLE)
    is_fold &= start[one] != start[other]
    return np.array([start[one], end[one], start[other]])[:, is_fold]
