"""Classify the continuity of the joins between the segments of curves.

Both segments are evaluated at the join, and their points, tangents, derivatives and curvatures are
compared. The tolerances are relative, so a join's class does not depend on the model's scale.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from renderer.kernel.derivatives import (
    evaluate_curvature_and_normal,
    segment_derivatives,
    segment_tangents,
)
from renderer.kernel.ragged import next_in_cycle
from renderer.kernel.vectors import ROUNDING, angle_between, norm
from renderer.support.arrays import Bools, Floats, Ints

CLASSES = ("gap", "C0", "G1", "C1", "G2", "C2")
GAP, C0, G1, C1, G2, C2 = range(6)

# Files hold four to six digits, and each derivative loses about one. The next three tolerances
# allow for that. Directions within this many degrees count as equal.
SAME_DIRECTION = 0.1
# Derivatives that agree to this fraction of their length count as equal.
SAME_DERIVATIVE = 1e-3
# Curvatures that agree to this fraction count as equal. It is looser, as they need two derivatives.
SAME_CURVATURE = 5e-3
# A piece counts as flat if its curvature times its size is below this: it turns by half a degree.
FLAT = 1e-2
# Two ends are one point if their distance is below this fraction of the segments' size, which is
# far above rounding and far below anything visible.
SAME_POINT = 1e-9


@dataclass(frozen=True, eq=False)
class Continuity:
    """One entry per edge or join. Each gets the last of `CLASSES` that it meets.

    An edge with only one side is a "gap", with NaN for its gap and angle. One with three or
    more sides is "C0", with the largest gap and angle from its first side.
    """

    level: Ints  # an index into CLASSES
    gap: Floats  # the largest distance between the two sides
    angle: Floats  # the largest angle between their normals or tangents, in degrees

    @property
    def classes(self) -> list[str]:
        return [CLASSES[level] for level in self.level]


class _SegmentEnds(NamedTuple):
    """One end of each of n segments. Derivatives are in the parameter of the whole curve."""

    point: Floats  # (n, 3)
    first: Floats  # (n, 3) the first derivative
    second: Floats  # (n, 3) the second derivative
    tangent: Floats  # (n, 3) of unit length
    curvature: Floats  # (n, 3) the curvature vector
    size: Floats  # (n,) the distance to the middle of the segment
    width: Floats  # (n,) the segment's range of the parameter


def join_classes(
    angle: Floats, same_first: Bools, same_curvature: Bools, same_second: Bools
) -> Ints:
    """Return the class of each join, from its angle and which derivatives and curvatures agree."""
    tangent = angle <= SAME_DIRECTION
    conditions = [~tangent, same_first & same_second, same_curvature, same_first]
    return np.select(conditions, [C0, C2, G2, C1], G1)


def nearly_equal(a: Floats, b: Floats, tolerance: float, floor: Floats | float = 0) -> Bools:
    """Mark the vectors that agree to a fraction `tolerance` of the longer one, or of `floor`."""
    return np.asarray(norm(a - b) <= tolerance * np.maximum(np.maximum(norm(a), norm(b)), floor))


def classify_joins(control: Floats, intervals: Floats, counts: Ints, closed: Bools) -> Continuity:
    """Classify the joins of k curves at once, curve by curve, with each closing join last.

    The curves' segments (n, p+1, 4) lie end to end and cover `intervals` (n, 2). `counts` (k,) is
    the number of segments in each curve, and `closed` (k,) says whether its ends are joined.
    """
    before = np.delete(np.arange(len(control)), (np.cumsum(counts) - 1)[~closed])
    after = next_in_cycle(counts)[before]
    a = _evaluate_ends(control[before], intervals[before], 1.0)
    b = _evaluate_ends(control[after], intervals[after], 0.0)
    size, width = np.maximum(a.size, b.size), np.maximum(a.width, b.width)
    gap, angle = norm(a.point - b.point), angle_between(a.tangent, b.tangent)
    scale = size[:, None]
    level = join_classes(
        angle,
        nearly_equal(a.first, b.first, SAME_DERIVATIVE, FLAT * size / width),
        nearly_equal(a.curvature * scale, b.curvature * scale, SAME_CURVATURE, FLAT),
        nearly_equal(a.second, b.second, SAME_DERIVATIVE, FLAT * size / width**2),
    )
    apart = gap > SAME_POINT * size + ROUNDING * norm(a.point)
    return Continuity(np.where(apart, GAP, level), gap, angle)


def _evaluate_ends(control: Floats, intervals: Floats, end: float) -> _SegmentEnds:
    """Evaluate segments (n, p+1, 4) at their start if `end` is 0, or at their end if it is 1."""
    t, width = np.full(len(control), end), np.diff(intervals)
    point, first, second = segment_derivatives(control, t, 2)
    middle = segment_derivatives(control, np.full(len(control), 0.5), 0)[0]
    curvature, normal = evaluate_curvature_and_normal(control, t)
    return _SegmentEnds(
        point=point,
        first=first / width,
        second=second / width**2,
        tangent=segment_tangents(control, t),
        # As NaN, an infinite curvature equals no other.
        curvature=np.where(np.isinf(curvature), np.nan, curvature)[:, None] * normal,
        size=norm(middle - point),
        width=width[:, 0],
    )
