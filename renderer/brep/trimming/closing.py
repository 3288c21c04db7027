"""Turns one loop, as a user gives it, into a closed ring of Bézier segments in the unit square.

Curves that run the wrong way are reversed and small gaps are closed. A larger gap is accepted only
along a pole or across the seam of a closed surface. Each segment ends where the next one starts.
"""

from functools import cached_property
from typing import Any

import numpy as np

from renderer.brep.trimming.segments import (
    Segments,
    end_of,
    line,
    reverse_segments,
    sample_segments,
    shift_segment,
    start_of,
    with_points,
)
from renderer.kernel.bezier import cartesian
from renderer.kernel.vectors import diagonal, norm
from renderer.kernel.weights import split_to_positive_weights
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Bools, Floats
from renderer.support.errors import InputError

# The widest gap that is closed, and how far a loop may stray outside the domain, as a fraction of
# the domain. It allows for coordinates that were printed to three decimals.
SLACK = 2e-3
# No gap wider than this fraction of the loop's own size is closed, which protects small loops.
_GAP_OF_LOOP = 0.05
# A point within this fraction of the domain from the border is on it. Files print six digits.
ON_BORDER = 2e-6
# Points in space within this fraction of the surface's size are the same point, to six digits.
_SAME_POINT = 1e-6


class UnitSquare:
    """A surface's domain, scaled to run from 0 to 1."""

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self.low, self.high = np.transpose(surface.domain)

    def parameters(self, points: Floats) -> Floats:
        return np.asarray((1 - points) * self.low + points * self.high)

    def format_point(self, point: Floats) -> str:
        return "({:.6g}, {:.6g})".format(*self.parameters(point))

    def coincide(self, a: Floats, b: Floats) -> bool:
        """Whether these points (n, 2) are pairwise the same in space."""
        both = self._surface.evaluate(*self.parameters(np.clip(np.stack([a, b]), 0, 1)).T)
        return bool(
            norm(both[:, 0] - both[:, 1]).max() <= _SAME_POINT * diagonal(self._surface.bounds)
        )

    @cached_property
    def periodic(self) -> Bools:
        """For u and for v, whether the surface closes on itself."""
        side = np.stack([np.zeros(7), np.linspace(0, 1, 7) ** 1.1], axis=1)
        return np.array(
            [self.coincide(side[:, ::k], (side + np.array([1, 0]))[:, ::k]) for k in (1, -1)]
        )


def build_ring(loop: Any, square: UnitSquare, what: str) -> tuple[Segments, Floats]:
    """Return the loop's segments end to end, and its whole turns (2,) round the surface.

    Where the loop crosses the seam of a closed surface, the segments continue outside the square.
    `what` is the loop's name in error messages.
    """
    curves = [loop] if isinstance(loop, Curve) else loop
    if not isinstance(curves, list | tuple) or not curves:
        raise InputError(
            f"{what}: expected a closed 2D Curve or a list of curves, found {loop!r:.60}"
        )
    chains = [_convert_curve(curve, square, what) for curve in curves]
    corners = np.concatenate([cartesian(s)[:, :2] for chain in chains for s in chain])
    reach = min(SLACK, _GAP_OF_LOOP * float(np.ptp(corners, axis=0).max()))
    ring = [segment for chain in _align_directions(chains, reach) for segment in chain]
    ring = [s for s in ring if np.ptp(cartesian(s), axis=0).max() > 1e-9 * reach]
    if not ring:
        raise InputError(f"{what}: expected a loop, found a point")
    closed, turns = _close_gaps(ring, square, reach, what)
    _expect_on_surface(closed, square, what)
    return closed[:-1], turns


def _close_gaps(
    ring: Segments, square: UnitSquare, reach: float, what: str
) -> tuple[Segments, Floats]:
    """Return the joined segments, with the first repeated at the end, and the turns (2,)."""
    closed, turns = [ring[0]], np.zeros(2)
    for segment in [*ring[1:], ring[0]]:
        end, gap = end_of(closed[-1]), end_of(closed[-1]) - turns - start_of(segment)
        if abs(gap).max() > reach:
            periods = np.round(gap) * square.periodic
            target = start_of(segment) + turns
            along_pole = np.linspace(end, target, 5)
            if _lie_on_one_side(along_pole) and square.coincide(along_pole[1:], along_pole[:-1]):
                closed.append(line(end, target))
            elif abs(gap - periods).max() <= reach:
                turns = turns + periods
            else:
                raise InputError(
                    f"{what}: expected a closed loop, found a gap from "
                    f"{square.format_point(end - turns)} to "
                    f"{square.format_point(start_of(segment))}"
                )
        following = shift_segment(segment, turns) if turns.any() else segment
        closed[-1] = closed[-1].copy()
        closed[-1][-1, :2] = start_of(following) * closed[-1][-1, 3]
        closed.append(following)
    return closed, turns


def _lie_on_one_side(points: Floats) -> bool:
    return bool(((points == 0).all(axis=0) | (points == 1).all(axis=0)).any())


def is_plane_curve(value: Any) -> bool:
    """Whether the value is a `Curve` in the plane z = 0."""
    return isinstance(value, Curve) and not value.points[:, 2:].any()


def _convert_curve(curve: Any, square: UnitSquare, what: str) -> Segments:
    """Convert a curve to segments in the unit square, and snap those near the border onto it."""
    if not is_plane_curve(curve):
        raise InputError(f"{what}: expected a 2D Curve in (u, v), found {curve!r:.60}")
    parts, source, square_in_source = split_to_positive_weights(curve.pieces[0][:, :, None])
    parts = parts[np.lexsort((square_in_source[:, 0], source)), :, 0]
    points = (cartesian(parts)[..., :2] - square.low) / (square.high - square.low)
    for side in (0, 1):
        beyond = (points - side) * (2 * side - 1)
        along = ((beyond > -ON_BORDER) & (beyond < SLACK)).all(axis=1, keepdims=True)
        points = np.where(along | (abs(beyond) < ON_BORDER), side, points)
    return [with_points(*pair) for pair in zip(parts, points, strict=True)]


def _align_directions(chains: list[Segments], reach: float) -> list[Segments]:
    """Reverse each curve of a list that runs against its neighbours."""

    def meets(point: Floats, other: Floats) -> bool:
        return bool(abs(point - other).max() <= reach)

    if len(chains) > 1:
        ends = start_of(chains[1][0]), end_of(chains[1][-1])
        head, tail = (
            any(meets(p, q) for q in ends) for p in (start_of(chains[0][0]), end_of(chains[0][-1]))
        )
        if head and not tail:
            chains[0] = reverse_segments(chains[0])
    for k in range(1, len(chains)):
        end = end_of(chains[k - 1][-1])
        if meets(end, end_of(chains[k][-1])) and not meets(end, start_of(chains[k][0])):
            chains[k] = reverse_segments(chains[k])
    return chains


def _expect_on_surface(ring: Segments, square: UnitSquare, what: str) -> None:
    points = sample_segments(ring).reshape(-1, 2)
    outside = np.maximum(-points, points - 1)
    if outside.max() > SLACK:
        # A loop may run round a closed surface, but one far beyond it is a mistake.
        outside -= 2 * square.periodic
        if outside.max() > SLACK:
            domain = " × ".join(
                f"({a:g}, {b:g})" for a, b in zip(square.low, square.high, strict=True)
            )
            raise InputError(
                f"{what}: expected a loop within the surface's domain {domain}, found the point "
                f"{square.format_point(points[outside.max(axis=1).argmax()])}"
            )
