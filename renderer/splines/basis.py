"""One parameter direction of a spline: how a row of control data becomes Bézier pieces.

A curve has one such basis, and a tensor-product surface has two.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.kernel.bases import to_bezier
from renderer.kernel.bezier import restrict
from renderer.kernel.knots import bezier_pieces, check_increasing, periodic_knots, uniform_knots
from renderer.kernel.vectors import ROUNDING
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import InputError
from renderer.support.limits import MAX_DEGREE

KNOTTED = ("bspline", "nurbs")
ALWAYS_CUBIC = ("hermite", "interpolating", "catmull_rom", "natural")
BASES = ("bezier", *ALWAYS_CUBIC, *KNOTTED)

# Files print a range and its knots separately, so the range may overshoot by this fraction.
DOMAIN_SLACK = 1e-5
# A parameter may overshoot the domain by this fraction of it, as a rounded sum of steps can.
PARAMETER_SLACK = 1e-9
# The shortest piece, in units of the parameter. Over a shorter span, derivatives overflow.
SHORTEST_SPAN = 1e-30
# Each Jacobi sweep halves the error in a natural spline's tangents, and float64 has 53 bits.
NATURAL_SWEEPS = 56


@dataclass(frozen=True, eq=False)
class Basis1D:
    """The basis, degree and parameter range of one direction. `make_basis` builds a valid one."""

    basis: str
    degree: int
    closed: bool
    knots: Floats | None
    breakpoints: Floats  # where the pieces meet, before `domain` cuts any off
    domain: tuple[float, float]

    @cached_property
    def cuts(self) -> Floats:
        """The ends of the pieces that lie within the domain."""
        start, end = self.domain
        if self.complete:
            return self.breakpoints
        inner = self.breakpoints[(start < self.breakpoints) & (self.breakpoints < end)]
        return np.concatenate([[start], inner, [end]])

    @property
    def intervals(self) -> Floats:
        """The parameters (pieces, 2) at which each piece starts and ends."""
        if len(self.breakpoints) == 2:
            return np.array([self.domain])
        return self.cuts.repeat(2)[1:-1].reshape(-1, 2)

    @property
    def complete(self) -> bool:
        """Whether the domain covers the whole range of the breakpoints."""
        return bool(self.domain == (self.breakpoints[0], self.breakpoints[-1]))

    @property
    def wraps(self) -> bool:
        """Whether the spline is closed and the domain keeps all of it, so that it is periodic."""
        return self.closed and self.complete

    @property
    def is_one_bezier(self) -> bool:
        whole = self.complete and not self.closed
        return self.basis == "bezier" and len(self.breakpoints) == 2 and whole

    def pieces(self, data: Floats) -> Floats:
        """Convert control data (n, ...) to Bézier pieces (pieces, degree+1, ...).

        Hermite data alternates points and tangents.
        """
        pieces = self._convert_to_bezier(data.reshape(len(data), -1))
        if not self.complete:
            pieces = self._restrict_to_domain(pieces)
        return pieces.reshape(len(pieces), self.degree + 1, *data.shape[1:])

    def locate(self, t: Floats, what: str) -> tuple[Ints, Floats, Floats]:
        """Return each parameter's piece, its local parameter from 0 to 1, and the piece's width."""
        start, end = self.domain
        slack = PARAMETER_SLACK * (end - start) + ROUNDING * max(abs(start), abs(end))
        outside = (t < start - slack) | (t > end + slack)
        if outside.any():
            if not self.wraps:
                low, high, found = checks.format_distinctly(start, end, t[outside][0])
                raise InputError(
                    f"{what}: expected a parameter from {low} to {high}, found {found}"
                )
            t = np.where(outside, start + (t - start) % (end - start), t)
        piece = np.searchsorted(self.cuts[1:-1], t, side="right")
        width = self.cuts[piece + 1] - self.cuts[piece]
        return piece, np.clip((t - self.cuts[piece]) / width, 0, 1), width

    def _convert_to_bezier(self, data: Floats) -> Floats:
        """Convert data (n, d) to pieces (pieces, degree+1, d) over the whole range."""
        if self.knots is not None:
            if not self.closed:
                return bezier_pieces(data, self.knots, self.degree)
            wrapped = data[np.arange(len(data) + self.degree) % len(data)]
            return bezier_pieces(wrapped, periodic_knots(self.knots, self.degree), self.degree)
        widths = np.diff(self.breakpoints)[:, None]
        if self.basis == "hermite":
            return _convert_hermite(data[::2], data[1::2], widths)
        if self.basis == "natural":
            return _convert_hermite(
                data, _solve_natural_tangents(data, widths, self.closed), widths
            )
        first = np.arange(len(widths))
        # Each piece is defined by a window of degree + 1 consecutive points, starting at `first`.
        first = first - self.closed if self.basis == "catmull_rom" else first * self.degree
        windows = data[(first[:, None] + np.arange(self.degree + 1)) % len(data)]
        return windows if self.basis == "bezier" else to_bezier(self.basis) @ windows

    def _restrict_to_domain(self, pieces: Floats) -> Floats:
        """Drop the pieces outside the domain, and shorten the first and last of the rest."""
        start, end = self.domain
        first = int(np.searchsorted(self.breakpoints, start, side="right")) - 1
        inside = pieces[first : first + len(self.cuts) - 1].copy()
        for k in {0, len(inside) - 1}:
            a, b = self.breakpoints[first + k : first + k + 2]
            inside[k] = restrict(
                inside[k], max(0, (start - a) / (b - a)), min(1, (end - a) / (b - a)), 0
            )
        return inside


def _convert_hermite(points: Floats, tangents: Floats, widths: Floats) -> Floats:
    """Return the cubics (pieces, 4, d) for points and tangents (n, d) and widths (pieces, 1)."""
    here = np.arange(len(widths))
    after = (here + 1) % len(points)
    p0, p3 = points[here], points[after]
    p1, p2 = p0 + widths * tangents[here] / 3, p3 - widths * tangents[after] / 3
    return np.stack([p0, p1, p2, p3], axis=1)


def _solve_natural_tangents(points: Floats, widths: Floats, closed: bool) -> Floats:
    """Return the tangents m (n, d) that make a C² spline through `points` (n, d).

    Jacobi iteration solves a mᵢ₋₁ + 2 mᵢ + b mᵢ₊₁ = 3 (a δᵢ₋₁ + b δᵢ), where δ is the slope of each
    chord and a + b = 1.
    """
    ahead = widths if closed else np.concatenate([widths, widths[-1:]])
    slope = (np.roll(points, -1, axis=0) - points) / ahead
    a = ahead / (ahead + np.roll(ahead, 1, axis=0))
    if not closed:
        a[0], a[-1] = 0, 1  # no second derivative at the ends
    b = 1 - a
    before, after = np.roll(np.arange(len(points)), 1), np.roll(np.arange(len(points)), -1)
    right_side = 3 * (a * slope[before] + b * slope)
    m: Floats = right_side / 3
    for _ in range(NATURAL_SWEEPS):
        m = (right_side - a * m[before] - b * m[after]) / 2
    return m


def make_basis(
    basis: str,
    count: int,
    degree: int | None,
    closed: Any,
    knots: ArrayLike | None,
    breakpoints: ArrayLike | None,
    domain: ArrayLike | None,
    where: str = "",
) -> Basis1D:
    """Check one direction of a spline with `count` points, and fill in the defaults.

    `where` follows an argument's name in error messages, as in "knots along u".
    """
    if basis not in BASES:
        raise InputError(f"basis: expected one of {', '.join(BASES)}, found {basis!r}")
    if not isinstance(closed, bool | np.bool_ | int):
        raise InputError(f"closed{where}: expected True or False, found {closed!r:.40}")
    closed = bool(closed)
    degree = _choose_degree(basis, count, degree, closed, where)
    pieces = _count_pieces(basis, count, degree, closed, where)
    if basis in KNOTTED:
        if breakpoints is not None:
            raise InputError(f"{basis} takes knots, not breakpoints")
        vector = _make_knot_vector(basis, knots, count, degree, closed, where)
        ends = _find_distinct_knots(vector if closed else vector[degree : count + 1], where)
    else:
        if knots is not None:
            raise InputError(f"{basis} takes breakpoints, not knots")
        vector, ends = None, _check_breakpoints(breakpoints, pieces, where)
    ends.flags.writeable = False
    result = Basis1D(basis, degree, closed, vector, ends, _check_domain(domain, ends, where))
    defaults = knots is None and breakpoints is None and domain is None
    if not defaults and (span := np.diff(result.cuts).min()) < SHORTEST_SPAN:
        raise InputError(
            f"parameters{where}: expected pieces at least {SHORTEST_SPAN:g} long, found {span:g}"
        )
    return result


def _find_distinct_knots(knots: Floats, where: str) -> Floats:
    """Return the distinct values of the knots within the range, which are the breakpoints."""
    ends: Floats = knots[np.concatenate([[True], knots[1:] > knots[:-1]])]
    if len(ends) < 2:
        raise InputError(f"knots{where}: expected a range, but it starts and ends at {ends[0]:g}")
    return ends


def _check_breakpoints(breakpoints: ArrayLike | None, pieces: int, where: str) -> Floats:
    """Return the validated breakpoints, or by default the integers from 0 to `pieces`."""
    if breakpoints is None:
        return np.arange(pieces + 1.0)
    ends = check_increasing(breakpoints, f"breakpoints{where}", strictly=True)
    if len(ends) != pieces + 1:
        raise InputError(
            f"breakpoints{where}: expected {pieces + 1}, one more than there are pieces,"
            f" found {len(ends)}"
        )
    return ends


def _choose_degree(basis: str, count: int, degree: int | None, closed: bool, where: str) -> int:
    if basis in ALWAYS_CUBIC:
        if degree is not None and checks.degree(degree) != 3:
            raise InputError(f"degree{where}: {basis} is cubic, so expected 3, found {degree}")
        return 3
    if degree is not None:
        return checks.degree(degree)
    if basis in KNOTTED:
        return 3
    if count - 1 + closed > MAX_DEGREE:
        raise InputError(
            f"points{where}: expected at most {MAX_DEGREE + 1 - closed} for one Bézier piece,"
            f" found {count}; give a degree to make a chain of pieces"
        )
    return max(1, count - 1 + closed)


def _count_pieces(basis: str, count: int, degree: int, closed: bool, where: str) -> int:
    """Check the number of points, and return the number of pieces if no knot is repeated."""
    window = 2 if basis in ("hermite", "natural") else degree + 1
    step = degree if basis in ("bezier", "interpolating") else 1
    least = max(2, step, min(3, window - 1)) if closed else window
    kind = f"{'closed ' if closed else ''}{basis} of degree {degree}"
    if count < least:
        raise InputError(f"points{where}: expected at least {least} for {kind}, found {count}")
    pieces, spare = divmod(count if closed else count - window + step, step)
    if spare:
        raise InputError(
            f"points{where}: expected {step}k{'' if closed else ' + 1'} for {kind},"
            f" such as {count - spare} or {count - spare + step}, found {count}"
        )
    return pieces


def _make_knot_vector(
    basis: str, knots: ArrayLike | None, count: int, degree: int, closed: bool, where: str
) -> Floats:
    if knots is None and closed:
        knots = np.arange(count + 1.0)
    elif knots is None:
        knots = uniform_knots(count, degree, clamped=basis == "nurbs")
    vector = check_increasing(knots, f"knots{where}")
    expected = count + 1 if closed else count + degree + 1
    if len(vector) != expected:
        rule = "+ 1, one period" if closed else f"+ degree {degree} + 1"
        raise InputError(
            f"knots{where}: expected {expected} ({count} points {rule}), found {len(vector)}"
        )
    return vector


def _check_domain(domain: ArrayLike | None, ends: Floats, where: str) -> tuple[float, float]:
    """Return the validated domain, clamped to the range of the breakpoints `ends`."""
    low, high = float(ends[0]), float(ends[-1])
    if domain is None:
        return low, high
    start, end = checks.interval(domain, f"domain{where}")
    if (start, end) == (low, high):
        return low, high
    slack = DOMAIN_SLACK * (high - low)
    if start < low - slack or end > high + slack or start >= high or end <= low:
        a, b, c, d = checks.format_distinctly(low, high, start, end)
        raise InputError(f"domain{where}: expected a part of ({a}, {b}), found ({c}, {d})")
    # An end that misses a breakpoint by rounding alone would leave a sliver of a piece.
    nearest = ends[np.abs(ends - [[start], [end]]).argmin(axis=1)]
    rounding = ROUNDING * max(abs(low), abs(high))
    if nearest[0] < nearest[1]:
        start, end = np.where(np.abs(nearest - (start, end)) <= rounding, nearest, (start, end))
    return max(float(start), low), min(float(end), high)
