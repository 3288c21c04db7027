"""One loop as a user gives it, made into a closed ring of segments in the unit square."""

from functools import cached_property
from typing import Any

import numpy as np

from renderer.brep.trimming.segments import (
    Segments,
    backwards,
    end_of,
    line,
    sampled,
    shifted,
    start_of,
    with_points,
)
from renderer.kernel.bezier import cartesian
from renderer.kernel.vectors import diagonal, norm
from renderer.kernel.weights import positive_parts
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Bools, Floats
from renderer.support.errors import InputError

# What printing three decimals can do to a loop, as a share of the domain: the gap that is closed,
# and how far it may stray off the surface. No gap is closed past a share of the loop's own size.
SLACK, _GAP_OF_LOOP = 2e-3, 0.05
# Nearer than this to the border, as six digits leave it, is on the border.
_ON_BORDER = 2e-6
# Points of a surface that are within this share of its size are one point.
_SAME_POINT = 1e-6


class UnitSquare:
    """A surface's domain, scaled to run from 0 to 1."""

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self.low, self.high = np.transpose(surface.domain)

    def parameters(self, points: Floats) -> Floats:
        return np.asarray((1 - points) * self.low + points * self.high)

    def in_words(self, point: Floats) -> str:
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


def closed_ring(loop: Any, square: UnitSquare, what: str) -> tuple[Segments, Floats]:
    """The loop's segments end to end; and the whole turns (2,) that it makes round the surface.

    Where it crosses the seam of a closed surface it runs on, outside the square.
    """
    curves = [loop] if isinstance(loop, Curve) else loop
    if not isinstance(curves, list | tuple) or not curves:
        raise InputError(
            f"{what}: expected a closed 2D Curve or a list of curves, found {loop!r:.60}"
        )
    chains = [_segments(curve, square, what) for curve in curves]
    corners = np.concatenate([cartesian(s)[:, :2] for chain in chains for s in chain])
    reach = min(SLACK, _GAP_OF_LOOP * float(np.ptp(corners, axis=0).max()))
    ring = [segment for chain in _head_to_tail(chains, reach) for segment in chain]
    ring = [s for s in ring if np.ptp(cartesian(s), axis=0).max() > 1e-9 * reach]
    if not ring:
        raise InputError(f"{what}: expected a loop, found a point")
    closed, turns = [ring[0]], np.zeros(2)
    for segment in [*ring[1:], ring[0]]:
        end, gap = end_of(closed[-1]), end_of(closed[-1]) - turns - start_of(segment)
        if abs(gap).max() > reach:
            leap = np.round(gap) * square.periodic
            target = start_of(segment) + turns
            along_pole = np.linspace(end, target, 5)
            if _on_one_side(along_pole) and square.coincide(along_pole[1:], along_pole[:-1]):
                closed.append(line(end, target))
            elif abs(gap - leap).max() <= reach:
                turns = turns + leap
            else:
                raise InputError(
                    f"{what}: expected a closed loop, found a gap from "
                    f"{square.in_words(end - turns)} to {square.in_words(start_of(segment))}"
                )
        following = shifted(segment, turns) if turns.any() else segment
        closed[-1] = closed[-1].copy()
        closed[-1][-1, :2] = start_of(following) * closed[-1][-1, 3]
        closed.append(following)
    _expect_on_surface(closed, square, what)
    return closed[:-1], turns


def _on_one_side(points: Floats) -> bool:
    return bool(((points == 0).all(axis=0) | (points == 1).all(axis=0)).any())


def _segments(curve: Any, square: UnitSquare, what: str) -> Segments:
    if not isinstance(curve, Curve) or curve.points[:, 2:].any():
        raise InputError(f"{what}: expected a 2D Curve in (u, v), found {curve!r:.60}")
    parts, source, place = positive_parts(curve.pieces[0][:, :, None])
    parts = parts[np.lexsort((place[:, 0], source)), :, 0]
    points = (cartesian(parts)[..., :2] - square.low) / (square.high - square.low)
    for side in (0, 1):
        beyond = (points - side) * (2 * side - 1)
        along = ((beyond > -_ON_BORDER) & (beyond < SLACK)).all(axis=1, keepdims=True)
        points = np.where(along | (abs(beyond) < _ON_BORDER), side, points)
    return [with_points(*pair) for pair in zip(parts, points, strict=True)]


def _head_to_tail(chains: list[Segments], reach: float) -> list[Segments]:
    """Turn the curves of a list that run the other way."""

    def meets(point: Floats, other: Floats) -> bool:
        return bool(abs(point - other).max() <= reach)

    if len(chains) > 1:
        ends = start_of(chains[1][0]), end_of(chains[1][-1])
        head, tail = (
            any(meets(p, q) for q in ends) for p in (start_of(chains[0][0]), end_of(chains[0][-1]))
        )
        if head and not tail:
            chains[0] = backwards(chains[0])
    for k in range(1, len(chains)):
        end = end_of(chains[k - 1][-1])
        if meets(end, end_of(chains[k][-1])) and not meets(end, start_of(chains[k][0])):
            chains[k] = backwards(chains[k])
    return chains


def _expect_on_surface(ring: Segments, square: UnitSquare, what: str) -> None:
    points = sampled(ring).reshape(-1, 2)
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
                f"{square.in_words(points[outside.max(axis=1).argmax()])}"
            )
