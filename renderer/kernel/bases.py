"""The classic cubic bases as matrices: p(u) = [1, u, u², u³] M p.

>>> convert([[1, 1], [4, 1], [0, 3], [0, -3]], "hermite", "bezier").round(12).tolist()
[[1.0, 1.0], [1.0, 2.0], [4.0, 2.0], [4.0, 1.0]]
"""

from functools import cache
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.kernel.bezier import bernstein
from renderer.kernel.knots import cox_de_boor
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

__all__ = ["bernstein", "blending", "conversion", "convert", "cox_de_boor", "matrix"]

# The Bézier, Hermite, interpolating, uniform B-spline and Catmull-Rom matrices, in that order.
M_B = np.array([[1, 0, 0, 0], [-3, 3, 0, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 1
M_H = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [-3, 3, -2, -1], [2, -2, 1, 1]]) / 1
M_I = np.array([[2, 0, 0, 0], [-11, 18, -9, 2], [18, -45, 36, -9], [-9, 27, -27, 9]]) / 2
M_S = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
M_C = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2

CUBIC = {
    "bezier": M_B,
    "hermite": M_H,
    "interpolating": M_I,
    "bspline": M_S,
    "catmull_rom": M_C,
    "power": np.eye(4),
}

Basis = str | ArrayLike


def matrix(basis: Basis) -> Floats:
    """Return the 4×4 matrix M of a basis, which is given by its name or as that matrix."""
    if not isinstance(basis, str):
        return checks.numbers(basis, "basis matrix", (4, 4))
    if basis not in CUBIC:
        names = ", ".join(CUBIC)
        raise InputError(f"basis: expected one of {names} or a 4×4 matrix, found {basis!r}")
    return np.array(CUBIC[basis])


def conversion(source: Basis, target: Basis) -> Floats:
    """Return M₂⁻¹ M₁, which takes a geometry vector from the basis `source` to `target`."""
    m1, m2 = matrix(source), matrix(target)
    if np.linalg.matrix_rank(m2) < 4:
        raise InputError("basis matrix: expected an invertible matrix, found a singular one")
    return np.linalg.solve(m2, m1)


def convert(geometry: ArrayLike, source: Basis, target: Basis) -> Floats:
    """Convert a cubic (4, d) or a bicubic patch (4, 4, d) to another basis: C p, or C P Cᵀ."""
    points = checks.numbers(geometry, "geometry")
    if points.shape[:-1] not in ((4,), (4, 4)):
        raise InputError(f"geometry: expected shape (4, d) or (4, 4, d), found {points.shape}")
    c = conversion(source, target)
    return c @ points if points.ndim == 2 else np.einsum("ai,ijd,bj->abd", c, points, c)


def blending(basis: Basis, u: ArrayLike) -> Floats:
    """Return the four blending functions [1, u, u², u³] M, with shape u.shape + (4,)."""
    return checks.numbers(u, "u")[..., None] ** np.arange(4) @ matrix(basis)


@cache
def bezier_matrix(degree: int) -> Floats:
    """Return M_B of any degree, which takes control points to the coefficients of 1, u, u², …"""
    span = range(degree + 1)
    rows = [[(-1) ** (k + i) * comb(degree, k) * comb(k, i) for i in span] for k in span]
    return np.array(rows, dtype=float)


@cache
def power_to_bezier(degree: int) -> Floats:
    """Return the inverse of `bezier_matrix`, from its closed form."""
    span = range(degree + 1)
    return np.array([[comb(i, k) / comb(degree, k) for k in span] for i in span])


@cache
def to_bezier(name: str) -> Floats:
    """Return M_B⁻¹ M of a named basis, rounded to exact sixths so that zeros stay exact."""
    return np.round(6 * conversion(name, "bezier")) / 6
