"""Converts outlines of lines, quadratics, cubics and elliptical arcs to exact Bézier chains.

An arc becomes one rational quadratic per quarter turn. Degree elevation then brings all the
segments of an outline to one degree, so nothing is approximated.
"""

from functools import cached_property
from math import ceil, cos, pi, sin, tan

import numpy as np

from renderer.kernel.bezier import elevate
from renderer.splines.curve import Curve
from renderer.support.arrays import Floats

Point = tuple[float, float]

# A gap below this fraction of an outline's largest coordinate needs no closing segment. Summing
# relative coordinates leaves such gaps by rounding.
CLOSING_SLACK = 1e-12
# In quarter turns. An arc that exceeds a whole number of them by less, as rounding can cause, does
# not get an extra segment.
QUARTER_SLACK = 1e-6


class Outline:
    """One connected run of segments, each held as rows of (wx, wy, w)."""

    def __init__(self, start: Point) -> None:
        self.closed = False
        self._start = self._end = start
        self._segments: list[list[tuple[float, float, float]]] = []

    def __len__(self) -> int:
        return len(self._segments)

    @cached_property
    def points(self) -> Floats:
        """The control points (n, 2). They are cached, so the outline must be finished."""
        rows = np.array([row for segment in self._segments for row in segment], float)
        return np.asarray(rows[:, :2] / rows[:, 2:])

    def bezier_to(self, *points: Point) -> None:
        """Append a line, a quadratic or a cubic, unless it has zero length."""
        if any(point != self._end for point in points):
            self._segments.append([(x, y, 1) for x, y in (self._end, *points)])
            self._end = points[-1]

    def arc_to(self, end: Point, axes: Floats, start: float, sweep: float) -> None:
        """Append an arc of the ellipse c + axes · (cos t, sin t) that ends at `end`.

        `axes` is (2, 2), and t runs from `start` through `sweep`, in radians.
        """
        count = max(1, ceil(abs(sweep) / (pi / 2) - QUARTER_SLACK))
        step = sweep / count
        weight = cos(step / 2)
        for k in range(count):
            # Step along the tangent and the chord. The centre of a flat arc is too far away to
            # measure from accurately.
            t, middle = start + k * step, start + (k + 0.5) * step
            x, y = self._end + tan(step / 2) * axes @ (-sin(t), cos(t))
            a, b = self._end + 2 * sin(step / 2) * axes @ (-sin(middle), cos(middle))
            stop: Point = end if k == count - 1 else (a, b)
            self._segments.append([(*self._end, 1), (weight * x, weight * y, weight), (*stop, 1)])
            self._end = stop

    def closed_copy(self) -> "Outline":
        """Return a closed copy. A single line encloses nothing, and is returned unchanged."""
        if self.closed or [len(segment) for segment in self._segments[:2]] == [2]:
            return self
        duplicate = Outline(self._start)
        duplicate._end, duplicate._segments = self._end, self._segments.copy()
        duplicate.close()
        return duplicate

    def close(self) -> None:
        size = max((abs(c) for segment in self._segments for c in segment[0][:2]), default=0)
        if np.abs(np.subtract(self._end, self._start)).max() > CLOSING_SLACK * size:
            self.bezier_to(self._start)
        self.closed = True

    def curve(self, matrix: Floats, name: str, group: str) -> Curve | None:
        """Return the outline as one curve under the affine `matrix` (2, 3), or None if empty.

        The curve has the highest degree of any segment.
        """
        if not self._segments:
            return None
        sizes = np.array([len(segment) for segment in self._segments])
        degree = int(sizes.max()) - 1
        pieces = np.empty((len(sizes), degree + 1, 3))
        for size in np.unique(sizes):
            alike = np.array([segment for segment in self._segments if len(segment) == size], float)
            pieces[sizes == size] = elevate(alike, degree, 1)
        control = np.concatenate([pieces[:, :-1].reshape(-1, 3), pieces[-1, -1:]])
        closed = self.closed and len(control) > 2
        if closed:
            control = control[:-1]
        weights = control[:, 2]
        return Curve.bezier(
            control[:, :2] / weights[:, None] @ matrix[:, :2].T + matrix[:, 2],
            weights if (weights != 1).any() else None,
            degree=degree,
            closed=closed,
            name=name,
            group=group,
        )
