"""The level of detail for one close view.

Pieces outside the frustum are culled, and the rest are subdivided until each meets the pixel
error at its own depth. The result records its error bounds and what it culled, so that
`CloseUp.serves` can tell whether it is still valid for another view.
"""

from dataclasses import dataclass

import numpy as np

from renderer.kernel.bezier import cartesian
from renderer.support.arrays import Bools, Floats
from renderer.tessellation.patch_mesh import PatchMesh, Subpatches
from renderer.tessellation.screen.flatness import choose_levels, error_bound
from renderer.tessellation.screen.frustum import CLOSE_UP_WIDENING, Frustum
from renderer.tessellation.screen.lod import LevelOfDetail
from renderer.tessellation.screen.refinement import (
    MAX_LEVEL,
    MeasuredMesh,
    Measures,
    Verdict,
    refine_pieces,
)

# For a moving camera the error is multiplied by this, so that the mesh also serves the next few
# views (empirical).
_FINER = 0.8
# A piece whose radius is below this fraction of the picture's half height is culled by its bounding
# sphere. A larger piece is also tested by its convex hull.
_SMALL = 0.1


@dataclass(frozen=True, eq=False)
class CloseUp:
    lod: LevelOfDetail
    frustum: Frustum
    middles: Floats  # (3, n) of the boxes around the pieces, in the view space of `frustum`
    half_sizes: Floats  # (3, n)
    errors: Floats  # (n,) the error bound of each piece
    culled_spheres: Floats  # (4, m) centre and radius, in the model's frame
    culled_hulls: list[Floats]  # (m, k, 3), in the model's frame

    @classmethod
    def of(
        cls, whole: MeasuredMesh, frustum: Frustum, pixel_error: float, spare: bool
    ) -> "CloseUp":
        """Build the close-up of a view. With `spare`, it also serves slightly different views."""
        error, widening = (_FINER * pixel_error, CLOSE_UP_WIDENING) if spare else (pixel_error, 1)
        view = _View(frustum, error, widening)
        measured, levels = refine_pieces(whole, view.judge)
        low, high = np.concatenate([np.zeros((2, 0, 3)), *view.boxes], axis=1)
        bounds = np.concatenate([measures["derivative_bounds"] for measures in measured.measures])
        patch_mesh = measured.patch_mesh.transformed(frustum.eye, frustum.axes)
        return cls(
            LevelOfDetail.of(patch_mesh, levels, frustum.eye, frustum.axes),
            frustum,
            np.ascontiguousarray((high + low).T / 2),
            np.ascontiguousarray((high - low).T / 2),
            error_bound(bounds, np.concatenate(levels)),
            np.ascontiguousarray(np.concatenate(view.culled_spheres).T),
            view.culled_hulls,
        )

    def depths(self, frustum: Frustum) -> tuple[Floats, Floats]:
        """Return the least and the greatest depth (n,) of each piece in a view."""
        forward = self.lod.axes @ frustum.axes[2]
        middle = forward @ self.middles + (self.lod.origin - frustum.eye) @ frustum.axes[2]
        reach = abs(forward) @ self.half_sizes
        return middle - reach, middle + reach

    def serves(self, frustum: Frustum, pixel_error: float) -> bool:
        """Return whether the mesh covers another view within the error, and is not far too fine."""
        if frustum.perspective != self.frustum.perspective or not len(self.errors):
            return False
        pixel = frustum.length_of_pixel(self.depths(frustum)[0])
        change = pixel / self.frustum.length_of_pixel(self.middles[2] - self.half_sizes[2])
        return (
            bool((self.errors <= pixel_error * pixel).all() and 0.5 < change.min() < 3)
            and bool(frustum.misses_spheres(self.culled_spheres).all())
            and all(frustum.misses(frustum.to_view(hulls)).all() for hulls in self.culled_hulls)
        )


class _View:
    """Judges pieces for a view, and records what it culls and the boxes of the rest."""

    def __init__(self, frustum: Frustum, pixel_error: float, widening: float) -> None:
        self._frustum, self._pixel_error, self._widening = frustum, pixel_error, widening
        self.culled_spheres: list[Floats] = []
        self.culled_hulls: list[Floats] = []
        self.boxes: list[Floats] = []  # for each set, (2, n, 3) in view space

    def judge(self, measured: MeasuredMesh) -> Verdict:
        """Cull the pieces, and choose the levels and cuts of those that remain."""
        sets = zip(measured.patch_mesh.sets, measured.measures, strict=True)
        culled = [self._cull(measured.patch_mesh, pieces, measures) for pieces, measures in sets]
        measured = measured.select([shown for shown, _ in culled])
        self.boxes = [boxes[:, shown] for shown, boxes in culled]
        levels, cuts = [], []
        for pieces, measures, (low, high) in zip(
            measured.patch_mesh.sets, measured.measures, self.boxes, strict=True
        ):
            error = self._pixel_error * self._frustum.length_of_pixel(low[:, 2])
            levels.append(choose_levels(measures["derivative_bounds"], error))
            cuts.append(levels[-1] > MAX_LEVEL)
            # A large piece's levels are set by its nearest point, so its shape decides the cut
            # instead.
            large = self._frustum.too_large(low, high)
            cuts[-1][large] = _long_directions(pieces.control[large])
        return Verdict(measured, levels, cuts)

    def _cull(
        self, patch_mesh: PatchMesh, pieces: Subpatches, measures: Measures
    ) -> tuple[Bools, Floats]:
        """Return a mask (n,) of the pieces in view, and every piece's box (2, n, 3)."""
        frustum, spheres = self._frustum, measures["sphere"]
        shown = ~frustum.misses_spheres(spheres.T, self._widening)
        self.culled_spheres.append(spheres[~shown])
        centres, radii = frustum.to_view(spheres[:, :3]), spheres[:, 3:]
        boxes = np.stack([centres - radii, centres + radii])
        small = _SMALL * frustum.half_size.min() * frustum.spread(boxes[0, :, 2])
        large = np.flatnonzero(shown & (radii[:, 0] > small))
        hulls = patch_mesh.hulls(pieces.take(large))
        in_view = frustum.to_view(hulls)
        boxes[:, large] = in_view.min(axis=1), in_view.max(axis=1)
        out = frustum.misses(in_view, self._widening)
        shown[large[out]] = False
        if out.any():
            self.culled_hulls.append(hulls[out])
        return shown, boxes


def _long_directions(control: Floats) -> Bools:
    """Return, for u and v (n, 2), whether a net is at least half as long as in the other."""
    steps = (np.linalg.norm(np.diff(cartesian(control), axis=axis), axis=3) for axis in (1, 2))
    lengths = np.stack([s.sum(axis=1 + k).max(axis=1) for k, s in enumerate(steps)], axis=1)
    return np.asarray(2 * lengths >= lengths.max(axis=1, keepdims=True))
