"""The base of curves and tensor-product surfaces, which repeats each step once per parameter.

A spline keeps its control data exactly as the user wrote it. All evaluation uses Bézier pieces,
which are derived from that data on first use.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from math import prod
from typing import Any, ClassVar, Self, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks, uniform_sampling
from renderer.kernel.bezier import cartesian, homogeneous
from renderer.kernel.bounds import tight_bounds
from renderer.kernel.vectors import batch_slices
from renderer.kernel.weights import (
    NEGLIGIBLE_WEIGHT,
    ZERO_DENOMINATOR,
    make_denominators_positive,
    split_to_positive_weights,
)
from renderer.splines import conversion
from renderer.splines.basis import KNOTTED, Basis1D, make_basis
from renderer.support.arrays import Floats
from renderer.support.errors import InputError
from renderer.support.frozen import Frozen, read_only
from renderer.support.limits import MAX_PATCHES, MAX_TRIANGLES
from renderer.support.pictured import Pictured

# The highest order of a derivative. Beyond it, the factorials leave the range of float64.
MAX_ORDER = 64
# The largest weight must exceed this, or the denominator counts as zero.
MIN_WEIGHT = 1e-200

# The keywords that take one value for each parameter.
PER_DIRECTION = ("degree", "closed", "knots", "breakpoints", "domain")


class Options(TypedDict, total=False):
    """The keywords of every constructor. A surface takes the first three as pairs."""

    closed: bool | tuple[bool, bool]
    breakpoints: Any  # the parameters at the ends of the pieces, for a basis without knots
    domain: Any  # the part of the parameter range to keep
    name: str
    group: str


class Spline(Frozen, Pictured):
    """Validated control data, and the Bézier pieces that the data defines."""

    basis: str
    points: Floats
    weights: Floats | None
    name: str
    group: str
    _bases: tuple[Basis1D, ...]  # one for each parameter

    _PARAMETERS: ClassVar[tuple[str, ...]]
    _HERMITE: ClassVar[tuple[str, ...]]  # the names of the derivatives that Hermite data holds
    _POINTS: ClassVar[str]  # the shape that `points` must have, in words

    def __init__(
        self,
        basis: str,
        points: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        name: str = "",
        group: str = "",
        **form: Any,
    ) -> None:
        """Build a spline in a named basis, with the keywords of the constructor of that name."""
        self._expect_keywords(form, PER_DIRECTION + self._HERMITE)
        given = checks.numbers(points, "points")
        count = len(self._PARAMETERS)
        if given.ndim != count + 1 or not count + 1 <= given.shape[-1] <= 3:
            raise InputError(f"points: expected shape {self._POINTS}, found {given.shape}")
        bases = self._make_bases(basis, given.shape[:-1], form)
        self._set_hermite_data(basis, given.shape, form)
        self._set(basis=basis, points=given, _bases=bases, weights=None)
        self._set(name=checks.text(name, "name"), group=checks.text(group, "group"))
        check_piece_memory([self])
        if weights is not None:
            self._set(weights=checks.numbers(weights, "weights", given.shape[:-1]))
            self._check_weights()

    @classmethod
    def interpolating(cls, points: ArrayLike, **options: Unpack[Options]) -> Self:
        """Build k cubics through 3k + 1 points per direction, at 0, ⅓, ⅔ and 1 of each piece."""
        return cls("interpolating", points, **options)

    @classmethod
    def catmull_rom(
        cls, points: ArrayLike, weights: ArrayLike | None = None, **options: Unpack[Options]
    ) -> Self:
        """Build C¹ cubics through the points. Unless closed, the end points only set tangents."""
        return cls("catmull_rom", points, weights=weights, **options)

    def _make_bases(
        self, basis: str, sizes: tuple[int, ...], form: dict[str, Any]
    ) -> tuple[Basis1D, ...]:
        """Build the basis of each parameter, for `sizes` points and the keywords in `form`."""
        is_surface = len(sizes) > 1
        options = {"closed": False} | form
        per_direction = [self._each(options.get(key), key) for key in PER_DIRECTION]
        bases = []
        for parameter, size, degree, closed, knots, ends, domain in zip(
            self._PARAMETERS, sizes, *per_direction, strict=True
        ):
            where = f" along {parameter}" if is_surface else ""
            bases.append(make_basis(basis, size, degree, closed, knots, ends, domain, where))
        if is_surface and len(bases[0].breakpoints) * len(bases[1].breakpoints) > 2 * MAX_PATCHES:
            raise InputError(f"expected at most {MAX_PATCHES:,} patches in a surface")
        return tuple(bases)

    def _set_hermite_data(self, basis: str, shape: tuple[int, ...], form: dict[str, Any]) -> None:
        """Store the derivatives of a Hermite spline. In any other basis they must be None."""
        hermite = basis == "hermite"
        for key in self._HERMITE:
            if not hermite and form.get(key) is not None:
                raise InputError(f"{key}: only the hermite basis takes them, not {basis}")
            self._set(**{key: checks.numbers(form.get(key), key, shape) if hermite else None})

    def _expect_keywords(self, given: dict[str, Any], known: Sequence[str]) -> None:
        for key in given:
            if key not in known:
                raise TypeError(f"{type(self).__name__} got an unexpected keyword {key!r}")

    @classmethod
    def _each(cls, value: Any, what: str) -> tuple[Any, ...]:
        """Unpack an argument into one value per parameter."""
        return (value,) if len(cls._PARAMETERS) == 1 else checks.pair(value, what)

    @classmethod
    def _together(cls, values: Sequence[Any]) -> Any:
        """Pack one value per parameter into an argument. This inverts `_each`."""
        return values[0] if len(cls._PARAMETERS) == 1 else tuple(values)

    def _check_weights(self) -> None:
        """Raise an `InputError` if the weights let the denominator reach zero."""
        assert self.weights is not None
        if self.basis == "hermite":
            raise InputError("weights: the hermite basis takes none")
        convex = self.basis in ("bezier", *KNOTTED)
        if convex and self.weights.min() > NEGLIGIBLE_WEIGHT * self.weights.max() > MIN_WEIGHT:
            return
        weights = self._patches[..., 3:]
        signs = np.sign(self._grid[..., 3][(slice(None), 0) * len(self._bases)])
        try:
            split_to_positive_weights(weights)
            valid = signs.min() == signs.max() and weights.max() > MIN_WEIGHT
        except checks.PatchError:
            valid = False
        if not valid:
            raise InputError(f"weights: {ZERO_DENOMINATOR}")

    def __repr__(self) -> str:
        size = "×".join(str(n) for n in self.points.shape[:-1])
        degree = "×".join(str(along.degree) for along in self._bases)
        name = f" {self.name!r}" if self.name else ""
        return f"<{type(self).__name__}{name}: {self.basis}, degree {degree}, {size} points>"

    @property
    def rational(self) -> bool:
        """Whether the weights differ, so that the pieces are not polynomials."""
        return self.weights is not None and bool(self.weights.min() != self.weights.max())

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest corner of the tight box around the shape itself."""
        return read_only(tight_bounds([self._patches])[:, : self.points.shape[-1]])

    # The Bézier pieces

    def _net(self) -> Floats:
        """Return the homogeneous control data. Hermite points and derivatives alternate."""
        net = homogeneous(self.points, self.weights)
        if self.basis != "hermite":
            return net
        mixed = np.zeros([2 * n for n in net.shape[:-1]] + [4])
        for k, data in enumerate([net, *(getattr(self, key) for key in self._HERMITE)]):
            mixed[self._hermite_slices(k)][..., : data.shape[-1]] = data
        return mixed

    def _hermite_slices(self, k: int) -> tuple[slice, ...]:
        """Return the slices of the net that hold the points (k = 0) or `_HERMITE[k - 1]`."""
        return tuple(slice(k >> a & 1, None, 2) for a in range(len(self._bases)))

    @cached_property
    def _grid(self) -> Floats:
        """The pieces: (m, p+1, 4) for a curve and (m, p+1, n, q+1, 4) for a surface."""
        grid = self._net()
        for k, along in enumerate(self._bases):
            if along.is_one_bezier:  # the usual case in files, which needs no conversion
                grid = grid[(slice(None),) * 2 * k + (None,)]
            elif k == 0:
                grid = along.pieces(grid)
            else:
                grid = along.pieces(grid.transpose(2, 0, 1, 3)).transpose(2, 3, 0, 1, 4)
        if self.weights is None:
            grid[..., 3] = 1
        return grid

    @cached_property
    def _patches(self) -> Floats:
        """The pieces as (n, p+1, q+1, 4), with v fastest. A curve has q = 0."""
        grid = self._grid if len(self._bases) == 2 else self._grid[:, :, None, None]
        patches = grid.transpose(0, 2, 1, 3, 4).reshape(-1, grid.shape[1], grid.shape[3], 4)
        return read_only(patches if self.weights is None else make_denominators_positive(patches))

    def _at(self, function: Callable[..., Floats], *parameters: ArrayLike) -> Floats:
        """Call function(pieces, *local_ts, *widths) for parameters that broadcast together."""
        named = zip(parameters, self._PARAMETERS, strict=True)
        arrays = [checks.numbers(value, what) for value, what in named]
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            found = " and ".join(str(array.shape) for array in arrays)
            raise InputError(f"u, v: expected shapes that broadcast, found {found}") from None
        piece: Any = 0
        local_ts, widths = [], []
        for along, array, what in zip(self._bases, arrays, self._PARAMETERS, strict=True):
            index, local_t, width = along.locate(np.broadcast_to(array, shape).ravel(), what)
            piece = piece * (len(along.cuts) - 1) + index
            local_ts.append(local_t)
            widths.append(width)
        pieces = self._patches if len(self._bases) == 2 else self._patches[:, :, 0]
        parts = [
            function(pieces[piece[batch]], *(array[batch] for array in local_ts + widths))
            for batch in batch_slices(max(1, len(piece)), pieces[0].size)
        ]
        values: Floats = np.concatenate(parts).reshape(shape + parts[0].shape[1:])[()]
        return values

    def sample(self, level: int, *, method: str = "matrix") -> Floats:
        """Return the points at `level` equal steps across each piece, indexed like `points`.

        `method` is "matrix", "horner", "forward" (differences) or "subdivision".
        """
        most = int((MAX_TRIANGLES / len(self._patches)) ** (1 / len(self._bases)))
        level = checks.whole(level, "level", 1, most)
        values = self._grid
        for k in range(len(self._bases)):
            values = conversion.join_pieces(
                uniform_sampling.sample(values, level, k + 1, method), k
            )
        return cartesian(values)[..., : self.points.shape[-1]]


def check_piece_memory(splines: Iterable[Spline]) -> None:
    """Refuse splines whose Bézier pieces, at (p+1)(q+1) points per span, would not fit."""
    given = derived = 0
    for spline in splines:
        given += prod(spline.points.shape[:-1])
        derived += prod((len(b.breakpoints) - 1) * (b.degree + 1) for b in spline._bases)
    # A bicubic B-spline grows 16-fold, and that much is always allowed.
    checks.check_control_points(derived, "splines with this many spans at this degree", 16 * given)
