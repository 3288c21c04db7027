"""The ordinary curv2 elements of an OBJ file, converted to Bézier segments all at once.

Making a `Curve` of each element would cost more than everything else in reading a trimmed face.
Only valid Bézier and B-spline elements are converted here. The others are left to `freeform.py`,
which also reports their errors.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from renderer.brep.trimming.simple import MAX_SIMPLE_DEGREE
from renderer.formats.obj import freeform
from renderer.formats.obj.scan import Element, Scan
from renderer.formats.obj.statements import Rows, Statement
from renderer.formats.text.decoding import Text
from renderer.kernel.bezier import homogeneous
from renderer.kernel.knots import bezier_pieces, periodic_knots
from renderer.kernel.ragged import concatenate_ranges, expand_ragged, ragged_starts
from renderer.splines.basis import SHORTEST_SPAN
from renderer.support.arrays import Floats, Ints

# Weights between this number and its reciprocal pass every check that `Curve` makes of them.
_LEAST_WEIGHT = 1e-6


class PlaneCurve(NamedTuple):
    """A converted curv2 element."""

    segments: Floats  # (n, p+1, 4)
    domain: tuple[float, float]
    vertices: list[int]  # the zero-based indices of its vp statements


class _Checked(NamedTuple):
    """A curv2 element that is known to be valid."""

    number: int
    vertices: list[int]
    parm: list[float]
    domain: tuple[float, float]


def convert_plane_curves(text: Text, scan: Scan, points: Floats) -> dict[int, PlaneCurve]:
    """Convert the ordinary curv2 elements, and return them by index.

    `points` (n, 4) holds u, v, 0 and the weight of each vp statement.
    """
    elements = [(k, *pair) for k, pair in enumerate(scan.plane_curves) if _is_ordinary(pair[1])]
    references = parse_statements(text, (statement for _, statement, _ in elements))
    parms = parse_statements(text, (element.parms[0] for _, _, element in elements))
    weights = points[:, 3]
    usable = set(np.flatnonzero((weights > _LEAST_WEIGHT) & (weights < 1 / _LEAST_WEIGHT)).tolist())

    groups = defaultdict(list)
    for (number, _, element), given, parm in zip(elements, references, parms, strict=True):
        vertices = [k + element.first if k < 0 else k - 1 for k in given]
        cstype, rational, (degree, *_) = element.state[:3]
        check = _check_bspline if cstype == "bspline" else _check_bezier
        if usable.issuperset(vertices) and (
            checked := check(number, list(map(int, vertices)), parm, degree)
        ):
            groups[cstype, rational, degree].append(checked)

    curves = {}
    for (cstype, rational, degree), group in groups.items():
        net = points[[k for curve in group for k in curve.vertices]]
        control = homogeneous(net[:, :2], net[:, 3] if rational else None)
        convert = _convert_bsplines if cstype == "bspline" else _convert_beziers
        segments, counts = convert(group, control, degree)
        for curve, (a, b) in zip(group, pairwise([0, *counts.cumsum().tolist()]), strict=True):
            curves[curve.number] = PlaneCurve(segments[a:b], curve.domain, curve.vertices)
    return curves


def parse_statements(text: Text, statements: Iterable[Statement]) -> Iterator[list[float]]:
    """Parse the statements together, and yield each one's numbers. Raise if any is invalid."""
    rows = Rows(text, references=False)
    for statement in statements:
        rows.add(statement)
    rows.parse()
    values = rows.values.tolist()
    return (values[a:b] for a, b in pairwise([*rows.starts.tolist(), len(values)]))


def _is_ordinary(element: Element) -> bool:
    state = element.state
    has_low_degree = bool(state.degree) and state.degree[0] <= MAX_SIMPLE_DEGREE
    return state.cstype in ("bezier", "bspline") and has_low_degree and 0 in element.parms


def _check_bezier(
    number: int, vertices: list[int], parm: list[float], degree: int
) -> _Checked | None:
    if len(parm) < 2 or len(vertices) != (len(parm) - 1) * degree + 1:
        return None
    if any(b - a < SHORTEST_SPAN for a, b in pairwise(parm)):
        return None
    return _Checked(number, vertices, parm, (parm[0], parm[-1]))


def _check_bspline(
    number: int, vertices: list[int], knots: list[float], degree: int
) -> _Checked | None:
    count = len(vertices)
    if count <= degree or len(knots) != count + degree + 1 or knots[degree] == knots[count]:
        return None
    if any(a != b and b - a < SHORTEST_SPAN for a, b in pairwise(knots)):
        return None
    if vertices[:degree] == vertices[-degree:]:
        if count - degree < 3:  # it may have too few points to be read as a closed curve
            return None
        if freeform.has_periodic_knots(vector := np.array(knots), degree):
            knots = periodic_knots(vector[degree:-degree], degree).tolist()
    return _Checked(number, vertices, knots, (knots[degree], knots[count]))


def _convert_beziers(group: list[_Checked], control: Floats, degree: int) -> tuple[Floats, Ints]:
    """Return the segments (n, p+1, 4) of Bézier chains, and how many each chain has."""
    counts = np.array([len(curve.parm) - 1 for curve in group])
    curve, local = expand_ragged(counts)
    first = ragged_starts(counts * degree + 1)[curve] + local * degree
    return control[first[:, None] + np.arange(degree + 1)], counts


def _convert_bsplines(group: list[_Checked], control: Floats, degree: int) -> tuple[Floats, Ints]:
    """Return the segments (n, p+1, 4) of B-splines, and how many each B-spline has.

    Knot insertion is local. So the curves are laid end to end as one long B-spline, with each
    one's points aligned to its knots, and the spans between the curves are discarded afterwards.
    """
    sizes = np.array([len(curve.vertices) for curve in group])
    knots = np.array([knot for curve in group for knot in curve.parm])
    starts = ragged_starts(sizes + degree + 1)
    padded = np.zeros((len(knots) - degree - 1, 4))
    padded[concatenate_ranges(starts, sizes)] = control
    with np.errstate(all="ignore"):
        segments = bezier_pieces(padded, knots, degree)
    span = np.flatnonzero(np.diff(knots[degree:-degree]) > 0)
    curve = starts.searchsorted(span, "right") - 1
    within = span - starts[curve] < sizes[curve] - degree
    segments, curve = segments[within], curve[within]
    is_polynomial = np.logical_and.reduceat(control[:, 3] == 1, ragged_starts(sizes))
    segments[is_polynomial[curve], :, 3] = 1
    return segments, np.bincount(curve, minlength=len(group))
