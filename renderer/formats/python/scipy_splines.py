"""Converts scipy.interpolate's B-splines, FITPACK tuples and piecewise polynomials."""

from typing import Any

import numpy as np

from renderer.formats.python.functions import bezier_knots, build_function_model
from renderer.kernel import checks
from renderer.kernel.bases import power_to_bezier
from renderer.model.model import Model
from renderer.support.errors import InputError


def converted(value: Any) -> Model | None:
    kinds = {kind.__name__ for kind in type(value).__mro__}
    if (found := find_fitpack_tuple(value)) is not None:
        return _from_tck(*found)
    if kinds & {"PPoly", "BPoly", "NdPPoly"}:
        return _from_pieces(value, bernstein="BPoly" in kinds)
    if "UnivariateSpline" in kinds:
        inner, coefficients = value.get_knots(), value.get_coeffs()
        degree = len(coefficients) - len(inner) + 1
        return build_function_model(coefficients, [degree], [np.pad(inner, degree, "edge")])
    if hasattr(value, "tck") and hasattr(value, "degrees"):  # the bivariate classes
        return _from_tck(*value.tck, *value.degrees)
    if all(hasattr(value, key) for key in "tck"):
        if isinstance(value.t, tuple):
            return build_function_model(value.c, value.k, value.t)
        return build_function_model(value.c[: len(value.t) - value.k - 1], [value.k], [value.t])
    return None


def find_fitpack_tuple(value: Any) -> Any:
    """Return the (t, c, k) or (tx, ty, c, kx, ky) that the value is or starts with, or None.

    `splprep` and `make_splprep` return a spline and its parameters; `full_output` adds more.
    """
    if not isinstance(value, list | tuple) or not 2 <= len(value) <= 5:
        return None
    first, rest = value[0], value[1:]
    if len(value) in (3, 5) and _is_vector(first):
        degrees = value[len(value) // 2 + 1 :]
        return value if all(isinstance(k, int | np.integer) for k in degrees) else None
    if not (_is_vector(rest[0]) or isinstance(rest[0], float)):
        return None
    if hasattr(first, "tck") and len(value) == 2:
        return first.t, np.asarray(first.c), first.k
    return find_fitpack_tuple(first) if first is not value else None


def _is_vector(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 1
    return isinstance(value, list | tuple) and len(value) > 0 and np.isscalar(value[0])


def _from_tck(*tck: Any) -> Model:
    """Convert a FITPACK tuple, whose coefficients may be padded to the length of the knots."""
    count = len(tck) // 2
    knots, degrees, values = tck[:count], tck[count + 1 :], checks.numbers(tck[count], "c")
    sizes = [max(0, np.size(t) - k - 1) for t, k in zip(knots, degrees, strict=True)]
    # `splprep` gives a list of coordinates, where a BSpline has an array of points.
    if values.ndim == 2 and (not isinstance(tck[count], np.ndarray) or len(values) < sizes[0]):
        values = values.T
    needed = int(np.prod(sizes))
    if not values.ndim or not 0 < needed <= len(values):
        raise InputError(f"tck: expected {needed or 'some'} coefficients, found {values.shape}")
    return build_function_model(values[:needed].reshape(*sizes, -1), degrees, knots)


def _from_pieces(spline: Any, *, bernstein: bool) -> Model:
    """Convert a PPoly, BPoly or NdPPoly to a B-spline of separate Bézier pieces.

    `spline.c` has one axis of terms per parameter, followed by one axis of pieces per parameter.
    """
    all_ends = spline.x if isinstance(spline.x, tuple) else (spline.x,)
    values, degrees, knots = np.asarray(spline.c), [], []
    for axis, given in enumerate(all_ends):
        # Earlier parameters are already converted. For the rest, terms still precede pieces.
        values = np.moveaxis(values, (len(all_ends), axis), (0, 1))
        ends, degree = checks.numbers(given, "breakpoints"), values.shape[1] - 1
        checks.degree(degree or 1)
        widths = np.diff(ends)
        if not bernstein:
            # The terms are in descending powers of (x - the start of the piece).
            scales = widths[:, None] ** np.arange(degree + 1)
            values = np.einsum(
                "ik,pk,pk...->pi...", power_to_bezier(degree), scales, values[:, ::-1]
            )
        values = values[widths != 0].reshape(-1, *values.shape[2:])
        values = np.moveaxis(values[::-1] if ends[-1] < ends[0] else values, 0, axis)
        degrees.append(degree)
        knots.append(bezier_knots(np.unique(ends), degree))
    return build_function_model(values, degrees, knots)
