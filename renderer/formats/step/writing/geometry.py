"""Points, directions, frames and B-splines as STEP entities."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from renderer.formats.step.writing.entities import UNKNOWN, UNSPECIFIED, Entities, Word
from renderer.formats.writing import Refusal
from renderer.kernel.bezier import cartesian, elevate
from renderer.splines.conversion import join_pieces, join_weights
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats

# Geometry is written in an analytic form if it deviates from that by less than this fraction of its
# size. That allows for files with nine digits, and changes no volume by a millionth.
EXACT = 1e-7
# OpenCascade, and so FreeCAD and CadQuery, reads no higher degree.
MAX_READABLE_DEGREE = 25


def write_point(step: Entities, xyz: ArrayLike) -> Word:
    return step.add("CARTESIAN_POINT", "", np.asarray(xyz, float).tolist())


def write_direction(step: Entities, vector: ArrayLike) -> Word:
    return step.add("DIRECTION", "", np.divide(vector, np.linalg.norm(vector)).tolist())


def write_frame(step: Entities, origin: ArrayLike, z: ArrayLike, x: ArrayLike) -> Word:
    location = write_point(step, origin)
    axes = write_direction(step, z), write_direction(step, x)
    return step.add("AXIS2_PLACEMENT_3D", "", location, *axes)


def write_spline_curve(
    step: Entities, segments: Floats, breaks: Floats, name: str = "", dimension: int = 3
) -> Word:
    """Write Bézier segments (n, p+1, 4), which meet at `breaks` (n + 1,), as one B-spline."""
    segments = join_weights(make_weights_positive(segments, (1,)))
    net, degree = join_pieces(segments, 0), segments.shape[1] - 1
    points = [write_point(step, xyz) for xyz in cartesian(net)[:, :dimension]]
    form = degree, points, UNSPECIFIED, UNKNOWN, UNKNOWN
    knots = *_bezier_knots(breaks, degree), UNSPECIFIED
    return _write_spline(step, "CURVE", name, form, knots, net[..., 3])


def write_spline_surface(step: Entities, shape: Surface) -> Word:
    """Write a surface as a B-spline with the same parameters."""
    patches = shape.pieces[0]
    weights = np.ones(shape.points.shape[:2]) if shape.weights is None else shape.weights
    if shape.knots and _is_clamped(shape) and weights.min() > 0:
        points, degrees = shape.points, shape.degree
        vectors = [np.unique(knots, return_counts=True) for knots in shape.knots]
        (u_counts, u), (v_counts, v) = ((n.tolist(), t.tolist()) for t, n in vectors)
    else:
        patches, rectangles = make_weights_positive(patches, (1, 2)), shape.pieces[1]
        along_u, along_v = np.unique(rectangles[:, 0]), np.unique(rectangles[:, 1])
        grid = patches.reshape(len(along_u) - 1, len(along_v) - 1, *patches.shape[1:])
        net = join_pieces(join_pieces(grid.swapaxes(1, 2), 0), 1)
        points, weights = cartesian(net), net[..., 3]
        degrees = patches.shape[1] - 1, patches.shape[2] - 1
        u_counts, u = _bezier_knots(along_u, degrees[0])
        v_counts, v = _bezier_knots(along_v, degrees[1])
    rows = [[write_point(step, xyz) for xyz in row] for row in points]
    form = *degrees, rows, UNSPECIFIED, UNKNOWN, UNKNOWN, UNKNOWN
    return _write_spline(
        step, "SURFACE", "", form, (u_counts, v_counts, u, v, UNSPECIFIED), weights
    )


def _write_spline(
    step: Entities, kind: str, name: str, form: tuple[Any, ...], knots: Any, weights: Floats
) -> Word:
    """Write a B-spline "CURVE" or "SURFACE". A rational one needs a complex entity."""
    if weights.min() == weights.max():
        return step.add(f"B_SPLINE_{kind}_WITH_KNOTS", name, *form, *knots)
    parts = {
        kind: (),
        f"BOUNDED_{kind}": (),
        f"B_SPLINE_{kind}": form,
        f"B_SPLINE_{kind}_WITH_KNOTS": knots,
        f"RATIONAL_B_SPLINE_{kind}": [weights.tolist()],
    }
    return step.add_complex(**parts, GEOMETRIC_REPRESENTATION_ITEM=(), REPRESENTATION_ITEM=[name])


def _is_clamped(shape: Surface) -> bool:
    """Whether the surface's own knots can be written.

    They must be clamped at the ends of the domain, and allow no discontinuity inside it.
    """
    assert shape.knots
    for knots, degree, domain in zip(shape.knots, shape.degree, shape.domain, strict=True):
        values, counts = np.unique(knots, return_counts=True)
        ends = (values[0], values[-1]) == domain and counts[0] == counts[-1] == degree + 1
        if not ends or counts[1:-1].max(initial=0) > degree:
            return False
    return not any(shape.closed)


def make_weights_positive(pieces: Floats, axes: tuple[int, ...]) -> Floats:
    """Elevate the degree of Bézier pieces (n, ..., 4) along `axes` until all weights are positive.

    STEP has no points at infinity, and degree elevation moves the weights toward the values of the
    denominator.
    """
    while pieces[..., 3].min() <= 1e-9 * pieces[..., 3].max():
        if max(pieces.shape[1:-1]) > MAX_READABLE_DEGREE:
            raise Refusal("weights so far below zero")
        for axis in axes:
            pieces = elevate(pieces, pieces.shape[axis], axis)
    return pieces


def _bezier_knots(breaks: Floats, degree: int) -> tuple[list[int], list[float]]:
    """Return the multiplicities and the knots of a chain of Bézier pieces."""
    return [degree + 1, *[degree] * (len(breaks) - 2), degree + 1], breaks.tolist()
