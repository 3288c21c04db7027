"""The blending functions that relate a surface's handles to points on its Bézier patches.

With the weights held fixed, a surface point is a linear combination of the handles. The seam
equations are built from the coefficients of that combination.
"""

from functools import cached_property

import numpy as np

from renderer.kernel.bezier import bernstein
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats, Ints
from renderer.viewer.editor.handles import ARROW


class PatchInfluence:
    """The influence of handles on separate Bézier patches, where each belongs to one patch."""

    def __init__(self, patches: Patches) -> None:
        self._weights = patches.control[..., 3]
        self._size: int = self._weights[0].size

    def patches_of(self, handles: Ints) -> Ints:
        return np.unique(handles // self._size)

    def handles_of(self, patch: int) -> Ints:
        return np.arange(patch * self._size, (patch + 1) * self._size)

    def blending(self, patch: int, u: Floats, v: Floats) -> Floats:
        """Return the coefficients (m, k) of `handles_of(patch)` at the parameters u, v (m,)."""
        weights = self._weights[patch]
        along_u, along_v = bernstein(len(weights) - 1, u), bernstein(weights.shape[1] - 1, v)
        coefficients = (along_u[:, :, None] * along_v[:, None] * weights).reshape(len(u), -1)
        return np.asarray(coefficients / coefficients.sum(axis=1, keepdims=True))


class SplineInfluence:
    """The influence of handles on a tensor-product surface in any basis."""

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        self._curves = [_make_basis_curve(surface, axis) for axis in (0, 1)]
        self._intervals = [curve.pieces[1] for curve in self._curves]

    @cached_property
    def _supports(self) -> list[Floats]:
        """For u and for v, a mask (pieces, points) of the control points that affect each piece."""
        pairs = zip(self._curves, self._intervals, strict=True)
        counts = self._surface.points.shape
        coefficients = [
            abs(c.blending(ends @ [[0.7, 0.4], [0.3, 0.6]])).sum(axis=1) for c, ends in pairs
        ]
        return [each[:, :count] > 0 for each, count in zip(coefficients, counts, strict=False)]

    def patches_of(self, handles: Ints) -> Ints:
        chosen = np.zeros(self._surface.points.shape[:2])
        chosen.flat[handles % chosen.size] = 1
        return np.flatnonzero(self._supports[0] @ chosen @ self._supports[1].T)

    def handles_of(self, patch: int) -> Ints:
        rows, columns = self._support(patch)
        shape = self._surface.points.shape
        own = (rows[:, None] * shape[1] + columns).ravel()
        blocks = np.arange(3 if self._surface.basis == "hermite" else 1)
        return np.asarray((blocks[:, None] * shape[0] * shape[1] + own).ravel())

    def blending(self, patch: int, u: Floats, v: Floats) -> Floats:
        """Return the coefficients (m, k) of `handles_of(patch)` at the parameters u, v (m,)."""
        surface, (rows, columns) = self._surface, self._support(patch)
        pieces = divmod(patch, len(self._intervals[1]))
        along_u, along_v = (
            curve.blending(np.interp(t, (0, 1), ends[piece]))
            for curve, ends, piece, t in zip(
                self._curves, self._intervals, pieces, (u, v), strict=True
            )
        )

        def products(rows: Ints, columns: Ints) -> Floats:
            return np.asarray(along_u[:, rows, None] * along_v[:, None, columns]).reshape(
                len(u), -1
            )

        coefficients = products(rows, columns)
        if surface.basis == "hermite":
            n, m = surface.points.shape[:2]
            return np.hstack(
                [
                    coefficients,
                    products(rows + n, columns) / ARROW,
                    products(rows, columns + m) / ARROW,
                ]
            )
        if surface.weights is not None:
            coefficients = coefficients * surface.weights[np.ix_(rows, columns)].ravel()
        return np.asarray(coefficients / coefficients.sum(axis=1, keepdims=True))

    def _support(self, patch: int) -> tuple[Ints, Ints]:
        """Return the rows and the columns of the control points that affect a patch."""
        i, j = divmod(patch, len(self._intervals[1]))
        return np.flatnonzero(self._supports[0][i]), np.flatnonzero(self._supports[1][j])


def _make_basis_curve(surface: Surface, axis: int) -> Curve:
    """Return a curve with the blending functions of the surface in u (axis 0) or v (axis 1)."""
    points = np.zeros((surface.points.shape[axis], 2))
    form = {name: getattr(surface, name)[axis] for name in ("degree", "closed", "domain")}
    if surface.knots is None:
        form["breakpoints"] = surface.breakpoints[axis]
    else:
        form["knots"] = surface.knots[axis]
    return Curve(
        surface.basis, points, tangents=points if surface.basis == "hermite" else None, **form
    )


Influence = PatchInfluence | SplineInfluence


def influence_of(item: Patches | Surface) -> Influence:
    return PatchInfluence(item) if isinstance(item, Patches) else SplineInfluence(item)
