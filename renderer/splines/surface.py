"""Tensor-product surfaces in any classic basis."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.kernel.derivatives import (
    patch_curvatures,
    patch_derivatives,
    patch_normals,
    patch_points,
)
from renderer.kernel.quadrature import integrate_size
from renderer.splines.editable import EditableSpline
from renderer.splines.spline import MAX_ORDER, Options
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

if TYPE_CHECKING:
    from renderer.brep.face import Face
    from renderer.model.hit import Hit

Degrees = int | tuple[int, int]
Knots = tuple[ArrayLike | None, ArrayLike | None]


class Surface(EditableSpline):
    """An immutable surface that keeps its control data as written.

    `points[i, j]` has i along u and j along v. The constructors follow those of `Curve`, with
    `degree`, `knots`, `breakpoints`, `domain` and `closed` as pairs, for u and for v.

    >>> saddle = Surface.bezier([[[0, 0, 0], [0, 1, 1]], [[1, 0, 1], [1, 1, 0]]])
    >>> saddle.evaluate(0.5, 0.5).tolist()
    [0.5, 0.5, 0.5]
    """

    du: Floats | None
    dv: Floats | None
    twists: Floats | None
    # Named scalar fields that came with it, each as a surface whose z is the value at (u, v).
    _fields: tuple[tuple[str, "Surface"], ...] = ()

    _PARAMETERS = ("u", "v")
    _HERMITE = ("du", "dv", "twists")
    _POINTS = "(points along u, points along v, 3)"

    @classmethod
    def bezier(
        cls,
        points: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        degree: Degrees | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """Build one Bézier patch or, with `degree`, a grid of patches that share their edges."""
        return cls("bezier", points, weights=weights, degree=degree, **options)

    @classmethod
    def hermite(
        cls,
        points: ArrayLike,
        du: ArrayLike | None = None,
        dv: ArrayLike | None = None,
        twists: ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """Build bicubics through `points`, given ∂u, ∂v and the twist ∂u∂v (default 0) at each.

        If no derivatives are given, `points` is one patch's 4×4 geometry matrix [[S, ∂v], [∂u,
        twist]], in which each block holds the four corners.
        """
        given = checks.numbers(points, "points")
        if du is None and dv is None and twists is None:
            if given.shape != (4, 4, 3):
                raise InputError(
                    "hermite: expected points, du and dv, or one geometry matrix of shape"
                    f" (4, 4, 3); found shape {given.shape}"
                )
            given, du, dv, twists = given[:2, :2], given[2:, :2], given[:2, 2:], given[2:, 2:]
        twists = np.zeros_like(given) if twists is None else twists
        return cls("hermite", given, du=du, dv=dv, twists=twists, **options)

    @classmethod
    def bspline(
        cls,
        points: ArrayLike,
        degree: Degrees = 3,
        knots: Knots | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """Build a B-spline surface. The default knots are uniform."""
        return cls("bspline", points, degree=degree, knots=knots, **options)

    @classmethod
    def nurbs(
        cls,
        points: ArrayLike,
        degree: Degrees = 3,
        knots: Knots | None = None,
        weights: ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> Self:
        """Build a rational B-spline surface. The default knots are clamped."""
        return cls("nurbs", points, degree=degree, knots=knots, weights=weights, **options)

    @property
    def degree(self) -> tuple[int, int]:
        return self._bases[0].degree, self._bases[1].degree

    @property
    def closed(self) -> tuple[bool, bool]:
        return self._bases[0].closed, self._bases[1].closed

    @property
    def knots(self) -> tuple[Floats, Floats] | None:
        """The knots of a B-spline or NURBS."""
        u, v = (along.knots for along in self._bases)
        return None if u is None or v is None else (u, v)

    @property
    def breakpoints(self) -> tuple[Floats, Floats]:
        """The parameters at which the patches start and end, whatever the `domain`."""
        return self._bases[0].breakpoints, self._bases[1].breakpoints

    @property
    def domain(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return self._bases[0].domain, self._bases[1].domain

    @cached_property
    def pieces(self) -> tuple[Floats, Floats]:
        """The Bézier patches (n, p+1, q+1, 4), v fastest, and their rectangles (n, 2, 2)."""
        u, v = (along.intervals for along in self._bases)
        rectangles = np.empty((len(u), len(v), 2, 2))
        rectangles[:, :, 0], rectangles[:, :, 1] = u[:, None], v
        return self._patches, rectangles.reshape(-1, 2, 2)

    @cached_property
    def area(self) -> float:
        """The surface area, ∫∫|∂u × ∂v| du dv."""
        return integrate_size([self._patches])

    def evaluate(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """Return S(u, v). The parameters broadcast, and the result has a last axis of length 3."""
        return self._at(lambda control, s, t, *_: patch_points(control, s, t), u, v)

    def derivative(self, u: ArrayLike, v: ArrayLike, order: tuple[int, int] = (1, 0)) -> Floats:
        """Return the partial derivative taken order[0] times in u and order[1] times in v."""
        if np.isscalar(order):
            raise InputError(f"order: expected a pair such as (1, 0), found {order!r:.40}")
        a, b = (checks.whole(k, "order", 0, MAX_ORDER) for k in checks.pair(order, "order"))

        def derivative(control: Floats, s: Floats, t: Floats, du: Floats, dv: Floats) -> Floats:
            partial: Floats = patch_derivatives(control, s, t, (a, b))[a, b]
            return partial / (du**a * dv**b)[:, None]

        return self._at(derivative, u, v)

    def twist(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """Return the mixed derivative ∂²S/∂u∂v."""
        return self.derivative(u, v, (1, 1))

    def normal(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """Return the unit vector along ∂u × ∂v, or its limit where that is zero, as at a pole."""
        return self._at(lambda control, s, t, *_: patch_normals(control, s, t), u, v)

    def gaussian_curvature(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """Return K = (LN − M²) / (EG − F²)."""
        return self._curvatures(u, v)[0]

    def mean_curvature(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """Return H, positive where the surface curves away from its normal: 1/r on a sphere."""
        return self._curvatures(u, v)[1]

    def principal_curvatures(self, u: ArrayLike, v: ArrayLike) -> tuple[Floats, Floats]:
        """Return H ± √(H² − K), the larger first."""
        gaussian, mean = self._curvatures(u, v)
        spread = np.sqrt(np.maximum(mean * mean - gaussian, 0))
        return mean + spread, mean - spread

    def split(self, *, u: float | None = None, v: float | None = None) -> tuple[Self, Self]:
        """Return the Bézier surfaces on either side of one u or v. Each keeps its parameters."""
        if u is not None and v is None:
            return self._split(0, u)
        if v is not None and u is None:
            return self._split(1, v)
        raise InputError("split: expected either u or v")

    def trimmed(self, outer: Any = None, holes: Any = ()) -> "Face":
        """Return the face inside `outer`, by default the whole domain, and outside the `holes`.

        A loop is a closed 2D `Curve` in this surface's parameters, or a list of curves that run
        end to end, in either direction. A hole inside a hole is an island.
        """
        from renderer.brep.trimming.loops import trim_surface

        return trim_surface(self, outer, holes)

    def intersect(
        self, origin: ArrayLike, direction: ArrayLike, *, near: float = 0, far: float = np.inf
    ) -> "Hit | None":
        """Return the nearest hit of a ray on the surface, or None if the ray misses."""
        from renderer.model.model import Model

        return Model([self]).intersect(origin, direction, near=near, far=far)

    def _curvatures(self, u: ArrayLike, v: ArrayLike) -> tuple[Floats, Floats]:
        both = self._at(lambda c, s, t, *_: np.stack(patch_curvatures(c, s, t), axis=-1), u, v)
        return both[..., 0][()], both[..., 1][()]
