"""Converts a B-spline function of one or two parameters, with values of any shape, to a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from renderer.kernel import checks
from renderer.kernel.bezier import cartesian, elevate
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError


def build_function_model(coefficients: Any, degrees: Sequence[Any], knots: Sequence[Any]) -> Model:
    """Build the model of a B-spline function.

    `coefficients` has one axis per parameter, followed by the axes of one value. A value of two or
    three components, or a complex value, is a point. Otherwise each component gets its own graph.
    """
    count = len(degrees)
    if count > 2:
        raise InputError(f"expected a spline of one or two parameters, found {count}")
    if np.iscomplexobj(coefficients):
        coefficients = np.stack([np.real(coefficients), np.imag(coefficients)], axis=-1)
    values = checks.numbers(coefficients, "coefficients")
    vectors = [checks.numbers(vector, "knots") for vector in knots]
    sizes = tuple(vector.size - int(k) - 1 for vector, k in zip(vectors, degrees, strict=True))
    if values.shape[:count] != sizes or not values.size:
        raise InputError(f"expected {sizes} coefficients for these knots, found {values.shape}")
    values, degrees = values.reshape(*sizes, -1), list(degrees)
    for axis in range(count):
        if degrees[axis] == 0:  # a step function becomes degree 1, with double knots
            values, vectors[axis] = values.repeat(2, axis), vectors[axis].repeat(2)
        degrees[axis] = checks.degree(degrees[axis] or 1)
    if values.shape[-1] in (2, 3):
        return Model([_spline(values, degrees, vectors)])
    # A B-spline whose coefficients are the Greville abscissae equals its own parameter.
    grid = np.meshgrid(*map(_greville_abscissae, degrees, vectors), indexing="ij")
    graphs = (np.stack([*grid, heights], axis=-1) for heights in np.moveaxis(values, -1, 0))
    return Model([_spline(points, degrees, vectors) for points in graphs], graph=True)


def build_rational_graph(
    values: Floats, weights: Floats, degrees: Sequence[int], knots: Sequence[Floats]
) -> Model:
    """Build the graph of a scalar rational B-spline of one or two parameters.

    The abscissa t is t w(t) / w(t), so each Bézier piece of the graph is one degree higher.
    """
    axes = len(degrees)
    points = np.stack([0 * values] * axes + [values], axis=-1)
    spline = (
        Curve("nurbs", points, weights=weights, degree=degrees[0], knots=knots[0])
        if axes == 1
        else Surface("nurbs", points, weights=weights, degree=degrees, knots=knots)
    )
    control, domains = spline.pieces
    domains = domains.reshape(len(control), axes, 2)
    for axis, degree in enumerate(degrees):
        control = np.moveaxis(control, axis + 1, 1)
        raised = elevate(control, degree + 1, 1)
        # Multiplying by t = (1 − s) t0 + s t1 is degree elevation with its two terms scaled.
        shape = (-1, *[1] * (axes - 1))
        s = (np.arange(degree + 2) / (degree + 1)).reshape(shape)
        t0, t1 = domains[:, axis].T.reshape(2, -1, *[1] * axes)
        padded = np.insert(control[..., 3], [0, degree + 1], 0, axis=1)
        raised[..., axis] = (1 - s) * t0 * padded[:, 1:] + s * t1 * padded[:, :-1]
        control = np.moveaxis(raised, 1, axis + 1)
    ends = [np.unique(domains[:, axis]) for axis in range(axes)]
    vectors = [bezier_knots(t, degree + 1) for t, degree in zip(ends, degrees, strict=True)]
    if axes == 1:
        net = control.reshape(-1, 4)[:, [0, 1, 3]]
        form: dict[str, Any] = {"weights": net[:, 2], "degree": degrees[0] + 1, "knots": vectors[0]}
        return Model([Curve("nurbs", net[:, :2] / net[:, 2:], **form)], graph=True)
    grid = control.reshape(len(ends[0]) - 1, -1, *control.shape[1:]).swapaxes(1, 2)
    net = grid.reshape(grid.shape[0] * grid.shape[1], -1, 4)
    form = {"weights": net[..., 3], "degree": [degree + 1 for degree in degrees], "knots": vectors}
    return Model([Surface("nurbs", cartesian(net), **form)], graph=True)


def _greville_abscissae(degree: int, knots: Floats) -> Floats:
    return np.convolve(knots[1:-1], np.ones(degree), "valid") / degree


def bezier_knots(breakpoints: Any, degree: int) -> Floats:
    """Return the knots that make a B-spline separate Bézier pieces between the breakpoints."""
    return np.repeat(breakpoints, degree + 1)


def _spline(points: Floats, degrees: Sequence[int], knots: Sequence[Floats]) -> Curve | Surface:
    if len(degrees) == 1:
        return Curve("bspline", points, degree=degrees[0], knots=knots[0])
    if points.shape[-1] == 2:
        points = np.concatenate([points, np.zeros_like(points[..., :1])], axis=-1)
    return Surface("bspline", points, degree=degrees, knots=knots)
