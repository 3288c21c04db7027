"""The four sides of every patch, reduced to a few points by which they can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from renderer.brep.patch_table import PatchSet
from renderer.kernel.evaluation import FIRST, evaluate_grid
from renderer.kernel.vectors import ROUNDING, batch_slices, cross
from renderer.support.arrays import Bools, Floats, Ints

# Where a side is sampled: symmetric, so that a reversed side gives the same points backwards,
# and otherwise at no special value. Points do not depend on the degree or the weights' scale.
ALONG = np.array([0, 0.2137, 0.5, 1 - 0.2137, 1])
ENDS = np.array([0.0, 1.0])
# The values of u and of v at which a patch is probed for its size and for having any area.
PROBES = np.array([[0.2291, 0.7173], [0.3719, 0.8127]])


@dataclass(frozen=True, eq=False)
class Sides:
    """Indexed by patch × 4 + side. Sizes are measured on the axis where they are largest."""

    points: Floats  # (5, 3, 4N) at `ALONG`
    length: Floats  # how far its points spread
    span: Floats  # how far the patch reaches in the side's direction
    width: Floats  # how far the patch reaches away from the side
    noise: Floats  # what rounding may have moved its points by
    degenerate: Bools  # its patch has no area

    def gaps(self, a: Ints, b: Ints) -> Floats:
        """(2, k): how far sides a and b are apart, with b taken forwards and backwards."""
        gaps = np.empty((2, len(a)))
        for batch in batch_slices(len(a), 16):
            first, second = (self.points.take(side[batch], axis=2) for side in (a, b))
            gaps[0, batch] = np.abs(first - second).max(axis=(0, 1))
            gaps[1, batch] = np.abs(first - second[::-1]).max(axis=(0, 1))
        return gaps


def sample_sides(patch_sets: Sequence[PatchSet]) -> Sides:
    count = sum(len(patches.ids) for patches in patch_sets)
    points = np.empty((len(ALONG), 3, count, 4))
    length, span, width, noise = np.empty((4, count, 4))
    degenerate = np.empty((count, 4), bool)
    for patches in patch_sets:
        for batch in batch_slices(len(patches.ids), 256 + patches.control[0].size):
            control, ids = patches.control[batch], patches.ids[batch]
            along_u = evaluate_grid(control, ALONG, ENDS)[0].transpose(3, 2, 0, 1)
            along_v = evaluate_grid(control, ENDS, ALONG)[0].transpose(2, 3, 0, 1)
            rim = np.stack([along_u[0], along_v[1], along_u[1], along_v[0]])  # side, place, xyz
            inside, su, sv = evaluate_grid(control, PROBES[0], PROBES[1], FIRST)
            area, du, dv, far = (
                abs(x).max(axis=(0, 2, 3)) for x in (cross(su, sv, axis=0), su, sv, inside)
            )
            error = ROUNDING * (far + du + dv)
            spans = np.stack([du, dv, du, dv], axis=1)
            points[:, :, ids] = rim.transpose(1, 2, 3, 0)
            length[ids] = np.ptp(rim, axis=1).max(axis=1).T
            span[ids] = spans
            width[ids] = area[:, None] / np.where(spans > 0, spans, np.inf)
            noise[ids] = error[:, None]
            degenerate[ids] = (area <= error * (du + dv))[:, None]
    flat = points.reshape(len(ALONG), 3, 4 * count)
    return Sides(
        flat, length.ravel(), span.ravel(), width.ravel(), noise.ravel(), degenerate.ravel()
    )
