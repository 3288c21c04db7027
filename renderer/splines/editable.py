"""The methods that return a changed copy of a curve or surface.

A spline can be edited, transformed, split, degree-elevated or converted to another basis. The last
three work on its Bézier pieces, and keep both the shape and the parametrisation.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import bases, checks
from renderer.kernel.bezier import cartesian, elevate
from renderer.kernel.knots import periodic_knots
from renderer.splines import conversion
from renderer.splines.basis import KNOTTED, make_basis
from renderer.splines.spline import PER_DIRECTION, Spline
from renderer.support.arrays import Floats
from renderer.support.errors import InputError


class EditableSpline(Spline):
    """The base of `Curve` and `Surface`."""

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some attributes changed, such as `points`, `weights` or `basis`.

        Another basis, degree, closure or number of points starts from its default knots,
        breakpoints and domain, and a single Bézier piece stays one unless `degree` is given.
        A switch to "hermite" estimates the derivatives left out.
        """
        basis = changes.pop("basis", self.basis)
        points = checks.numbers(changes.pop("points", self.points), "points")
        form = {key: getattr(self, key) for key in ("weights", "name", "group", *PER_DIRECTION)}
        form["breakpoints" if self.basis in KNOTTED else "knots"] = None
        self._reset_outdated_options(form, basis, points, changes)
        if basis == self.basis:
            form.update({key: getattr(self, key) for key in self._HERMITE})
        elif basis == "hermite" and points.ndim == self.points.ndim:
            closed = self._each(changes.get("closed", form["closed"]), "closed")
            derivatives = conversion.estimate_derivatives(points, closed)
            form.update(zip(self._HERMITE, derivatives, strict=True))
        return type(self)(basis, points, **form | changes)

    def _reset_outdated_options(
        self, form: dict[str, Any], basis: str, points: Floats, changes: dict[str, Any]
    ) -> None:
        """Set to None, in place, the constructor keywords in `form` that the changes invalidate."""
        same_basis = basis == self.basis or {basis, self.basis} == set(KNOTTED)
        resized = points.shape[:-1] != self.points.shape[:-1]
        given = [key for key in ("degree", "closed") if key in changes]
        reshaped = any(self._each(changes[k], k) != self._each(form[k], k) for k in given)
        if resized or reshaped or not same_basis:
            form.update(knots=None, breakpoints=None, domain=None)
            one_piece = self.basis == "bezier" and all(len(a.breakpoints) == 2 for a in self._bases)
            if not same_basis or one_piece:
                form["degree"] = None
        elif changes.keys() & {"knots", "breakpoints"}:
            form["domain"] = None

    def transformed(self, matrix: ArrayLike) -> Self:
        """Return the image under an affine or projective map, by mapping the control points.

        `matrix` acts on column vectors: 4×4, 3×4 (affine) or 3×3 (linear). For a 2D curve,
        3×3 is homogeneous in the plane, 2×3 is affine and 2×2 is linear.
        """
        m, size = conversion.expand_matrix(matrix, self.points.shape[-1])
        if not m[3, :3].any() and m[3, 3]:  # an affine map leaves the weights unchanged
            linear, shift = m[:size, : self.points.shape[-1]].T / m[3, 3], m[:size, 3] / m[3, 3]
            vectors = self._HERMITE if self.basis == "hermite" else ()
            moved = {key: getattr(self, key) @ linear for key in vectors}
            return self.replace(points=self.points @ linear + shift, **moved)
        net = self._net() @ m.T
        try:
            if self.basis != "hermite" and (net[..., 3].min() > 0 or net[..., 3].max() < 0):
                return self.replace(points=cartesian(net)[..., :size], weights=np.abs(net[..., 3]))
            return self._from_grid(self._grid @ m.T, size=size)
        except InputError:
            raise InputError("matrix: expected a map that sends no point to infinity") from None

    def elevated(self, degree: Any) -> Self:
        """Return the same shape as Bézier pieces of a higher degree."""
        grid = self._grid
        for k, value in enumerate(self._each(degree, "degree")):
            count = grid[..., 0].size // grid.shape[2 * k + 1] * (checks.degree(value) + 1)
            checks.check_control_points(count, f"degree {value}", 4 * self._grid[..., 0].size)
            grid = elevate(grid, checks.degree(value), 2 * k + 1)
        return self._from_grid(grid)

    def converted(self, basis: str) -> Self:
        """Return the same shape with the same parameters in another basis, if it can hold them.

        "bezier" and "nurbs" hold every shape, and "hermite" and "interpolating" any C¹ or C⁰
        chain of cubics. `geometry` converts piece by piece, which always works. A "nurbs"
        comes out with a full knot vector and `closed` false, as other programs expect.
        """
        if basis == "nurbs" and self.basis in KNOTTED:
            return self._unroll_periodic()
        if basis == self.basis:
            return self
        if basis in ("bezier", "nurbs"):
            result = self._from_grid(self._grid, knotted=basis == "nurbs")
            if result.basis != basis:
                raise InputError("bezier cannot hold a spline with a gap in it; nurbs can")
            return result
        make_basis(basis, 4, 3, False, None, None, None)  # raises if the name is unknown
        if not self.rational and all(along.degree <= 3 for along in self._bases):
            cubic = self.elevated(3)
            wraps = [along.wraps for along in self._bases]
            for closed in (wraps, [False] * len(wraps)):
                candidate = cubic._fit_cubic_basis(basis, closed)
                if candidate and conversion.are_same_pieces(candidate._patches, cubic._patches):
                    return candidate
        if basis == "bspline":
            return self.converted("nurbs").replace(basis=basis)
        raise InputError(f"{basis} cannot hold this shape exactly; bezier and nurbs can")

    def _unroll_periodic(self) -> Self:
        """Return this B-spline as an open NURBS. Closed directions repeat their first points."""
        rows, knots = [], []
        for along, count in zip(self._bases, self.points.shape, strict=False):
            assert along.knots is not None
            repeated = along.degree if along.closed else 0
            rows.append(np.arange(count + repeated) % count)
            knots.append(periodic_knots(along.knots, along.degree) if along.closed else along.knots)
        return self.replace(
            basis="nurbs",
            points=self.points[np.ix_(*rows)],
            weights=None if self.weights is None else self.weights[np.ix_(*rows)],
            knots=self._together(knots),
            domain=self._together([along.domain for along in self._bases]),
            closed=False,
        )

    def _fit_cubic_basis(self, basis: str, closed: Sequence[bool]) -> Self | None:
        """Return the only spline in `basis` that could equal this chain of cubics, or None."""
        net = cartesian(self._grid)[..., : self.points.shape[-1]]
        ends = []
        for k, along in enumerate(self._bases):
            net, parameters = conversion.convert_cubics(net, k, basis, along.cuts, closed[k])
            ends.append(parameters)
        form: dict[str, Any] = {
            "knots" if basis == "bspline" else "breakpoints": self._together(ends)
        }
        if basis == "hermite":
            net, *vectors = (net[self._hermite_slices(k)] for k in range(len(self._HERMITE) + 1))
            form.update(zip(self._HERMITE, vectors, strict=True))
        form.update(closed=self._together(closed), name=self.name, group=self.group)
        try:
            return type(self)(basis, net, **form)
        except InputError:
            return None

    def geometry(self, basis: bases.Basis) -> Floats:
        """Return each cubic piece's geometry vector in a basis, named or given as a 4×4 matrix.

        The shape is (pieces, 4, d) for a curve and (pieces, 4, 4, 3) for a surface.
        """
        if self.rational or any(along.degree > 3 for along in self._bases):
            raise InputError("a cubic basis needs pieces of degree 3 or less, with equal weights")
        c = bases.conversion("bezier", basis)
        pieces = cartesian(self._patches)[..., : self.points.shape[-1]]
        for k in range(1, len(self._bases) + 1):
            pieces = np.moveaxis(np.tensordot(c, elevate(pieces, 3, k), (1, k)), 0, k)
        return pieces if len(self._bases) == 2 else pieces[:, :, 0]

    def _split(self, k: int, at: float) -> tuple[Self, Self]:
        """Return the parts before and after the value `at` of parameter `k`."""
        start, end = self._bases[k].domain
        what = self._PARAMETERS[k]
        if not start < (at := checks.number(at, what)) < end:
            low, high, found = checks.format_distinctly(start, end, at)
            raise InputError(f"{what}: expected a value between {low} and {high}, found {found}")
        parts = []
        for part in ((start, at), (at, end)):
            domain = [part if a == k else along.domain for a, along in enumerate(self._bases)]
            restricted = self.replace(domain=self._together(domain))
            parts.append(restricted._from_grid(restricted._grid))
        return parts[0], parts[1]

    def _from_grid(self, grid: Floats, *, size: int = 0, knotted: bool = False) -> Self:
        """Build a spline from the pieces in `grid`, with this spline's parameters and name.

        The result is a Bézier chain, or a NURBS if `knotted` is set or the pieces have a gap.
        `size` is the dimension of its points, and defaults to this spline's.
        """
        grid, cuts = conversion.remove_zero_weights(grid, [along.cuts for along in self._bases])
        degrees = [n - 1 for n in grid.shape[1:-1:2]]
        torn = [conversion.has_gap(grid, 2 * k) for k in range(len(cuts))]
        knotted = knotted or any(torn)
        closed = [along.wraps and not knotted for along in self._bases]
        for k in range(len(cuts)):
            grid = conversion.join_pieces(grid, k, torn=torn[k], closed=closed[k])
        form = {"degree": self._together(degrees), "closed": self._together(closed)}
        if knotted:
            form["knots"] = self._together(list(map(conversion.chain_knots, cuts, degrees, torn)))
        else:
            form["breakpoints"] = self._together(cuts)
        return type(self)(
            "nurbs" if knotted else "bezier",
            cartesian(grid)[..., : size or self.points.shape[-1]],
            weights=None if (grid[..., 3] == 1).all() else grid[..., 3],
            name=self.name,
            group=self.group,
            **form,
        )
