"""Curves in the plane or in space, in any classic basis."""

from functools import cached_property
from typing import Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import bases, checks
from renderer.kernel.derivatives import (
    evaluate_curvature_and_normal,
    segment_derivatives,
    segment_tangents,
)
from renderer.kernel.quadrature import integrate_size
from renderer.kernel.vectors import batch_slices, cross
from renderer.splines.editable import EditableSpline
from renderer.splines.joins import Continuity, classify_joins
from renderer.splines.spline import MAX_ORDER, Options
from renderer.support.arrays import Floats
from renderer.support.errors import InputError


class Curve(EditableSpline):
    """An immutable curve that keeps its control data as written.

    `points` is (n, 2) or (n, 3), and results have the same dimension. Each piece takes one unit
    of the parameter, from 0, unless `knots` or `breakpoints` say otherwise. `domain` keeps only
    a part of that range. A `closed` curve wraps around, with no point repeated.

    >>> Curve.bezier([[0, 0], [0, 8], [8, 8], [8, 0]]).evaluate(0.5).tolist()
    [4.0, 6.0]
    """

    tangents: Floats | None

    _PARAMETERS = ("t",)
    _HERMITE = ("tangents",)
    _POINTS = "(n, 2) or (n, 3)"

    @classmethod
    def bezier(
        cls,
        points: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        degree: int | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """Build one Bézier piece or, with `degree`, k pieces from k·degree + 1 points."""
        return cls("bezier", points, weights=weights, degree=degree, **options)

    @classmethod
    def hermite(
        cls, points: ArrayLike, tangents: ArrayLike | None = None, **options: Unpack[Options]
    ) -> Self:
        """Build cubics through `points`, with the derivative `tangents` at each point.

        Without `tangents`, `points` is one piece's geometry vector: p(0), p(1), p′(0), p′(1).
        """
        if tangents is None:
            vector = checks.numbers(points, "points")
            if vector.shape[:-1] != (4,):
                raise InputError(
                    "hermite: expected points and tangents, or the four rows p(0), p(1), p′(0),"
                    f" p′(1); found shape {vector.shape}"
                )
            points, tangents = vector[:2], vector[2:]
        return cls("hermite", points, tangents=tangents, **options)

    @classmethod
    def natural(cls, points: ArrayLike, **options: Unpack[Options]) -> Self:
        """Build the C² cubic spline through the points, with p″ = 0 at its ends unless closed."""
        return cls("natural", points, **options)

    @classmethod
    def bspline(
        cls,
        points: ArrayLike,
        degree: int = 3,
        knots: ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """Build a B-spline. It has n + degree + 1 knots, or n + 1 if closed, by default uniform."""
        return cls("bspline", points, degree=degree, knots=knots, **options)

    @classmethod
    def nurbs(
        cls,
        points: ArrayLike,
        degree: int = 3,
        knots: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """Build a rational B-spline. The default knots are clamped, so it meets its end points."""
        return cls("nurbs", points, degree=degree, knots=knots, weights=weights, **options)

    @property
    def degree(self) -> int:
        return self._bases[0].degree

    @property
    def closed(self) -> bool:
        return self._bases[0].closed

    @property
    def knots(self) -> Floats | None:
        """The knots of a B-spline or NURBS."""
        return self._bases[0].knots

    @property
    def breakpoints(self) -> Floats:
        """The parameters at which the pieces start and end, whatever the `domain`."""
        return self._bases[0].breakpoints

    @property
    def domain(self) -> tuple[float, float]:
        return self._bases[0].domain

    @cached_property
    def pieces(self) -> tuple[Floats, Floats]:
        """The Bézier segments (n, degree+1, 4) as (wx, wy, wz, w), and their intervals (n, 2)."""
        return self._patches[:, :, 0], self._bases[0].intervals

    def evaluate(self, t: ArrayLike) -> Floats:
        """Return the points p(t), with shape t.shape + (dimension,)."""
        return self.derivative(t, 0)

    def derivative(self, t: ArrayLike, order: int = 1) -> Floats:
        """Return a derivative of any order. At a join, the piece that starts there is used."""
        order = checks.whole(order, "order", 0, MAX_ORDER)

        def derivative(control: Floats, local_t: Floats, width: Floats) -> Floats:
            local: Floats = segment_derivatives(control, local_t, order)[order]
            return local / width[:, None] ** order

        return self._drop_unused_z(self._at(derivative, t))

    def tangent(self, t: ArrayLike) -> Floats:
        """Return the unit tangent p′/|p′|, or its limit where p′ = 0."""
        return self._drop_unused_z(self._tangent(t))

    def normal(self, t: ArrayLike) -> Floats:
        """Return the unit vector toward the centre of curvature, or zero where there is none."""
        return self._drop_unused_z(self._normal(t))

    def binormal(self, t: ArrayLike) -> Floats:
        """Return tangent × normal, always in 3D."""
        return cross(self._tangent(t), self._normal(t))

    def curvature(self, t: ArrayLike) -> Floats:
        """Return |p′ × p″| / |p′|³, or where p′ = 0 its limit, which may be infinite."""
        return self._at(
            lambda control, local_t, _: evaluate_curvature_and_normal(control, local_t)[0], t
        )

    def arc_length(self, start: float | None = None, end: float | None = None) -> float:
        """Return ∫|p′| dt from `start` to `end`, which default to the ends of the domain."""
        a = self.domain[0] if start is None else checks.number(start, "start")
        b = self.domain[1] if end is None else checks.number(end, "end")
        (a, b), (low, high) = sorted((a, b)), self.domain
        self._bases[0].locate(np.array([a, b]), "start and end")
        if not self._bases[0].wraps or low <= a <= b <= high:
            return self._length(a, b)
        (laps_a, offset_a), (laps_b, offset_b) = (divmod(t - low, high - low) for t in (a, b))
        whole_laps = (laps_b - laps_a) * self._length(low, high)
        return whole_laps + self._length(low, low + offset_b) - self._length(low, low + offset_a)

    def _length(self, a: float, b: float) -> float:
        a, b = np.clip([a, b], *self.domain)
        return integrate_size([self.replace(domain=(a, b))._patches]) if a < b else 0.0

    def blending(self, t: ArrayLike) -> Floats:
        """Return the blending function of each control point at t, with shape t.shape + (n,).

        A Hermite curve has 2n: those of its points, then those of its tangents.
        """
        along, at = self._bases[0], checks.numbers(t, "t")
        count = len(self._net())
        piece, local_t, _ = along.locate(at.ravel(), "t")
        basis, values = bases.bernstein(self.degree, local_t), np.empty((at.size, count))
        # A row's blending function is the curve whose control data is 1 there and 0 elsewhere.
        rows = np.arange(count)
        order = np.concatenate([rows[::2], rows[1::2]]) if self.basis == "hermite" else rows
        for batch in batch_slices(count, (count + at.size) * (self.degree + 1)):
            pieces = along.pieces((rows[:, None] == order[batch]).astype(float))
            values[:, batch] = np.einsum("ni,nik->nk", basis, pieces[piece])
        if self.weights is not None:
            values = values * self.weights / (values @ self.weights)[:, None]
        return np.asarray(values.reshape(*at.shape, count))

    def split(self, t: float) -> tuple[Self, Self]:
        """Return the Bézier curves before and after t. Each keeps its parameters."""
        return self._split(0, t)

    def continuity(self) -> Continuity:
        """Classify how smoothly each piece joins the next, with the closing join last."""
        control, intervals = self.pieces
        counts, closed = np.array([len(control)]), np.array([self._bases[0].wraps])
        return classify_joins(control, intervals, counts, closed)

    def _tangent(self, t: ArrayLike) -> Floats:
        return self._at(lambda control, local_t, _: segment_tangents(control, local_t), t)

    def _normal(self, t: ArrayLike) -> Floats:
        return self._at(
            lambda control, local_t, _: evaluate_curvature_and_normal(control, local_t)[1], t
        )

    def _drop_unused_z(self, vectors: Floats) -> Floats:
        return vectors[..., : self.points.shape[1]]
