"""A CAD model as plain data, which a child process can send without importing numpy.

Sharing is by identity, which pickling keeps: one `EdgeRecord` in two coedges is one edge, one point
in two edges is one vertex, and one `Component` in two nodes is an instance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from operator import mul
from typing import NamedTuple

Vector = tuple[float, float, float]
UV = tuple[float, float]
Range = tuple[float, float]
Placement = Sequence[Sequence[float]] | None  # 3×4, for column vectors
Color = tuple[float, float, float]  # sRGB, from 0 to 1

# Parameters that differ by less than this share of their range differ only by rounding.
SAME_PARAMETER = 1e-9

READING, BUILDING, CONVERTING = "Reading the file", "Building shapes", "Converting faces"
NO_ANNOTATIONS, NO_POINTS = "annotations are left out", "points are left out"


class Conic(NamedTuple):
    """An arc of center + x cos t + y sin t."""

    center: Vector
    x: Vector
    y: Vector
    breaks: Sequence[float]  # the values of t at which its Bézier segments meet, ends included


class SplineCurve(NamedTuple):
    degree: int
    knots: Sequence[float]
    points: Sequence[Vector]
    weights: Sequence[float] | None
    breaks: Sequence[float]  # the ends of the part in use, and the distinct knots between them


CurveRecord = Conic | SplineCurve


class Analytic(NamedTuple):
    """The kind and parameters of a surface, as `brep.analytic` defines them."""

    kind: str
    origin: Vector
    x: Vector
    y: Vector
    z: Vector
    radius: float = 0.0
    minor_radius: float = 0.0
    half_angle: float = 0.0


class Plane(NamedTuple):
    """origin + u x + v y, where x and y are orthonormal."""

    origin: Vector
    x: Vector
    y: Vector

    @property
    def analytic(self) -> Analytic:
        (a, b, c), (d, e, f) = self.x, self.y
        return Analytic("plane", *self, (b * f - c * e, c * d - a * f, a * e - b * d))


class Revolution(NamedTuple):
    """A profile, along v, turned about an axis by the angle u: also a cylinder, cone or sphere."""

    profile: CurveRecord
    origin: Vector
    axis: Vector
    angles: Range


class Extrusion(NamedTuple):
    """profile(u) + v direction."""

    profile: CurveRecord
    direction: Vector
    heights: Range


class SplineSurface(NamedTuple):
    degree: tuple[int, int]
    knots: tuple[Sequence[float], Sequence[float]]
    points: Sequence[Vector]  # with v fastest
    weights: Sequence[float] | None


SurfaceRecord = Plane | Revolution | Extrusion | SplineSurface


class EdgeRecord(NamedTuple):
    curve: CurveRecord
    vertices: tuple[Vector, Vector]  # its start and its end


class CoedgeRecord(NamedTuple):
    """One use of an edge by a face.

    The guide is roughly where the edge lies in (u, v), at even steps through the edge's Bézier
    segments and in the edge's own direction. It picks the side of a seam and starts Newton's
    method; the trim itself comes from the edge. Planes need none.
    """

    edge: EdgeRecord | None  # None at a pole, where the guide is the trim's two ends
    reversed: bool
    guide: Sequence[UV]


class Style(NamedTuple):
    name: str = ""
    color: Color | None = None
    layer: str = ""
    hidden: bool = False


class FaceRecord(NamedTuple):
    surface: SurfaceRecord
    loops: Sequence[Sequence[CoedgeRecord]]  # each in order, with the face on its left
    flipped: bool
    analytic: Analytic | None = None  # of a cylinder, cone, sphere or torus


class MeshRecord(NamedTuple):
    vertices: Sequence[Vector]
    polygons: Sequence[Sequence[int]]


Geometry = FaceRecord | Conic | SplineCurve | MeshRecord


@dataclass(eq=False)
class Component:
    items: list[tuple[Geometry, Style]] = field(default_factory=list)
    children: list["Node"] = field(default_factory=list)
    name: str = ""


class Node(NamedTuple):
    body: Component
    style: Style = Style()
    transform: Placement = None
    is_group: bool = False  # the file only groups these faces: they are a part if they close


class Document(NamedTuple):
    root: Component
    warnings: list[str]


def segment(start: Vector, end: Vector, span: Range = (0.0, 1.0)) -> SplineCurve:
    """A straight line."""
    return SplineCurve(1, (span[0], *span, span[1]), (start, end), None, span)


def composed(outer: Placement, inner: Placement) -> Placement:
    if outer is None or inner is None:
        return outer or inner
    columns = list(zip(*inner, (0, 0, 0, 1), strict=True))
    return [[sum(map(mul, row, column)) for column in columns] for row in outer]


def arc_breaks(start: float, end: float) -> list[float]:
    """Angles that cut an arc evenly into pieces of at most a quarter turn."""
    pieces = max(1, math.ceil((end - start) / (math.pi / 2) - 1e-6))
    return [start + (end - start) * k / pieces for k in range(pieces)] + [end]


def knot_breaks(knots: Sequence[float], degree: int, start: float, end: float) -> list[float]:
    """The distinct knots between two parameters, and those two. No span is a mere rounding."""
    start, end = max(start, knots[degree]), min(end, knots[-degree - 1])
    slack = SAME_PARAMETER * (end - start)
    breaks = [start]
    for knot in knots:
        if breaks[-1] + slack < knot < end - slack:
            breaks.append(knot)
    return [*breaks, end]


def guide_steps(breaks: Sequence[float]) -> list[float]:
    """The parameters of an edge at which its guide is taken: its breaks, and at least 9 in all."""
    each = math.ceil(8 / (len(breaks) - 1))
    spans = pairwise(breaks)
    return [a + (b - a) * k / each for a, b in spans for k in range(each)] + [breaks[-1]]


def face_label(number: int, style: Style, owner: str) -> str:
    """How a warning names a face."""
    return f"face {number}" + f" ({style.name})" * bool(style.name) + f" of {owner}" * bool(owner)


def approximate(kind: str) -> str:
    """The warning about a kind of geometry that has no exact form."""
    return f"{kind} have no exact form, and are shown approximately"
