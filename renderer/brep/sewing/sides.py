"""The four sides of every patch, reduced to a few points by which they can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from renderer.brep.patch_table import PatchSet
from renderer.kernel.evaluation import FIRST, evaluate_grid
from renderer.kernel.vectors import ROUNDING, batch_slices, cross, safe_divide
from renderer.support.arrays import Bools, Floats, Ints

# The parameters at which a side is sampled. They are symmetric, so that a reversed side gives the
# same points in reverse order, and otherwise avoid special values. Sides are compared by samples
# because, unlike control points, samples do not depend on the degree or the scale of the weights.
_SAMPLES = np.array([0, 0.2137, 0.5, 1 - 0.2137, 1])
# The values that the other parameter has on two opposite sides.
_ENDS = np.array([0.0, 1.0])
# The values of u (first row) and v (second row) at which a patch's size and area are estimated.
_PROBES = np.array([[0.2291, 0.7173], [0.3719, 0.8127]])


@dataclass(frozen=True, eq=False)
class Sides:
    """The sides of N patches, indexed by patch × 4 + side. Distances use the maximum norm."""

    points: Floats  # (5, 3, 4N) the samples; `points[2]` are the midpoints
    length: Floats  # (4N,) the extent of the side's samples
    span: Floats  # (4N,) the size of the patch in the direction of the side
    width: Floats  # (4N,) the size of the patch across the side
    noise: Floats  # (4N,) a bound on the floating-point error of the samples
    degenerate: Bools  # (4N,) the side's patch has no area

    @property
    def midpoints(self) -> Floats:
        """(3, 4N): the middle of each side."""
        midpoints: Floats = self.points[len(self.points) // 2]
        return midpoints

    def gaps(self, a: Ints, b: Ints) -> Floats:
        """Return the distances (2, k) between sides `a` and `b` (k,), with `b` taken each way."""
        gaps = np.empty((2, len(a)))
        for batch in batch_slices(len(a), 16):
            first, second = (self.points.take(side[batch], axis=2) for side in (a, b))
            gaps[0, batch] = np.abs(first - second).max(axis=(0, 1))
            gaps[1, batch] = np.abs(first - second[::-1]).max(axis=(0, 1))
        return gaps


def sample_sides(patch_sets: Sequence[PatchSet]) -> Sides:
    """Sample and measure the four sides of every patch."""
    count = sum(len(patches.ids) for patches in patch_sets)
    points = np.empty((len(_SAMPLES), 3, count, 4))
    length, span, width, noise = np.empty((4, count, 4))
    degenerate = np.empty((count, 4), bool)
    for patches in patch_sets:
        for batch in batch_slices(len(patches.ids), 256 + patches.control[0].size):
            control, ids = patches.control[batch], patches.ids[batch]
            along_u = evaluate_grid(control, _SAMPLES, _ENDS)[0].transpose(3, 2, 0, 1)
            along_v = evaluate_grid(control, _ENDS, _SAMPLES)[0].transpose(2, 3, 0, 1)
            # The axes are side, sample, coordinate and patch.
            boundary = np.stack([along_u[0], along_v[1], along_u[1], along_v[0]])
            inside, su, sv = evaluate_grid(control, _PROBES[0], _PROBES[1], FIRST)
            area, du, dv, magnitude = (
                abs(x).max(axis=(0, 2, 3)) for x in (cross(su, sv, axis=0), su, sv, inside)
            )
            error = ROUNDING * (magnitude + du + dv)
            spans = np.stack([du, dv, du, dv], axis=1)
            points[:, :, ids] = boundary.transpose(1, 2, 3, 0)
            length[ids] = np.ptp(boundary, axis=1).max(axis=1).T
            span[ids] = spans
            width[ids] = safe_divide(area[:, None], spans)
            noise[ids] = error[:, None]
            degenerate[ids] = (area <= error * (du + dv))[:, None]
    flat = points.reshape(len(_SAMPLES), 3, 4 * count)
    return Sides(
        flat, length.ravel(), span.ravel(), width.ravel(), noise.ravel(), degenerate.ravel()
    )
