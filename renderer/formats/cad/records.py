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
Color = tuple[float, ...]  # sRGB from 0 to 1, followed by alpha if that is less than 1

# Parameters that differ by less than this fraction of their range differ only by rounding.
SAME_PARAMETER = 1e-9
# Geometry that has no exact NURBS form is fitted to within this many millimetres, which is ten
# times finer than the tolerance at which exporters work.
FIT_TOLERANCE = 1e-4

# The stages that progress reports name.
READING = "Reading the file"
BUILDING = "Building shapes"
CONVERTING = "Converting faces"
# Warnings that several readers give.
NO_ANNOTATIONS = "annotations are left out"
NO_POINTS = "points are left out"


class GeometryError(ValueError):
    """A face or a curve cannot be converted, for a reason that is worded for the user."""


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
    """A profile, along v, rotated about an axis by the angle u: also a cylinder, cone or sphere."""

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
    points: Sequence[Vector]  # row by row, with the v index varying fastest
    weights: Sequence[float] | None


SurfaceRecord = Plane | Revolution | Extrusion | SplineSurface


class EdgeRecord(NamedTuple):
    curve: CurveRecord
    vertices: tuple[Vector, Vector]  # its start and its end


class CoedgeRecord(NamedTuple):
    """One side of an edge, as part of a face's loop.

    `pcurve_samples` are approximate (u, v) positions along the edge, in the edge's own direction
    and at even steps through its Bézier segments. They select the side of a seam and give Newton's
    method its starting points. The pcurve itself is computed from the edge. Planar faces need no
    samples.
    """

    edge: EdgeRecord | None  # None at a pole, where the samples are the pcurve's two ends
    reversed: bool
    pcurve_samples: Sequence[UV]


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
    # If the file calls the face part of a solid, a number that all the faces of that solid share,
    # its voids included. Otherwise −1. `Component.mark_solid` sets it.
    solid: int = -1


class MeshRecord(NamedTuple):
    vertices: Sequence[Vector]
    polygons: Sequence[Sequence[int]]
    colors: Sequence[Color] = ()  # by vertex, without alpha


class PointsRecord(NamedTuple):
    positions: Sequence[Vector]
    colors: Sequence[Color] = ()  # by point, without alpha


Geometry = FaceRecord | Conic | SplineCurve | MeshRecord | PointsRecord


@dataclass(eq=False)
class Component:
    """The geometry and the child nodes of a part or an assembly."""

    items: list[tuple[Geometry, Style]] = field(default_factory=list)
    children: list["Node"] = field(default_factory=list)
    name: str = ""

    def mark_solid(self, first: int = 0) -> None:
        """Record that the faces in `items[first:]` bound one solid, and so are meant to close."""
        self.items[first:] = [
            (
                geometry._replace(solid=first) if isinstance(geometry, FaceRecord) else geometry,
                style,
            )
            for geometry, style in self.items[first:]
        ]


class Node(NamedTuple):
    """One instance of a component within its parent."""

    component: Component
    style: Style = Style()
    transform: Placement = None
    # The file merely groups these faces. They become a part only if they form a closed shell.
    is_group: bool = False


class Document(NamedTuple):
    root: Component
    warnings: list[str]
    unit_length: float = 1.0  # of the unit that the file was written in, in millimetres
    keeps_points: bool = False  # its points are data, and are shown even beside other geometry


def line_record(start: Vector, end: Vector, span: Range = (0.0, 1.0)) -> SplineCurve:
    """Return the straight line between two points, over the parameter range `span`."""
    return SplineCurve(1, (span[0], *span, span[1]), (start, end), None, span)


def make_color(red: float, green: float, blue: float, alpha: float = 1.0) -> Color:
    """Return a colour, without alpha if it is opaque.

    It is rounded, so that the colours of different exporters and precisions compare equal.
    """
    values = tuple(round(value, 5) for value in (red, green, blue, alpha))
    return values if values[3] < 1 else values[:3]


def inherit_style(own: Style, outer: Style) -> Style:
    """Return `own`, with whatever it leaves unset taken from `outer`."""
    return Style(
        own.name or outer.name,
        own.color or outer.color,
        own.layer or outer.layer,
        own.hidden or outer.hidden,
    )


def compose_placements(outer: Placement, inner: Placement) -> Placement:
    """Return the placement that applies `inner` and then `outer`. None is the identity."""
    if outer is None or inner is None:
        return outer or inner
    columns = list(zip(*inner, (0, 0, 0, 1), strict=True))
    return [[sum(map(mul, row, column)) for column in columns] for row in outer]


def arc_breaks(start: float, end: float) -> list[float]:
    """Return the angles that split an arc evenly into pieces of at most a quarter turn."""
    pieces = max(1, math.ceil((end - start) / (math.pi / 2) - 1e-6))
    return [start + (end - start) * k / pieces for k in range(pieces)] + [end]


def knot_breaks(knots: Sequence[float], degree: int, start: float, end: float) -> list[float]:
    """Return `start`, the distinct knots after it, and `end`.

    Knots that differ only by rounding count as one.
    """
    start, end = max(start, knots[degree]), min(end, knots[-degree - 1])
    slack = SAME_PARAMETER * (end - start)
    breaks = [start]
    for knot in knots:
        if breaks[-1] + slack < knot < end - slack:
            breaks.append(knot)
    return [*breaks, end]


def pcurve_sample_parameters(breaks: Sequence[float]) -> list[float]:
    """Return the edge parameters at which to sample a pcurve.

    They include every break, and there are at least 9.
    """
    per_span = math.ceil(8 / (len(breaks) - 1))
    spans = pairwise(breaks)
    return [a + (b - a) * k / per_span for a, b in spans for k in range(per_span)] + [breaks[-1]]


def face_label(number: int, style: Style, owner: str) -> str:
    """Return the words by which a warning names a face."""
    label = f"face {number} ({style.name})" if style.name else f"face {number}"
    return f"{label} of {owner}" if owner else label


def describe_failure(error: Exception) -> str:
    """Return the reason that a warning gives for leaving out a face or a curve.

    Errors from numpy and the CAD libraries describe their own code, so their text is not shown.
    """
    return str(error) if isinstance(error, GeometryError) else "its geometry is not valid"


def approximation_warning(kind: str) -> str:
    """Return the warning about a kind of geometry that has no exact form."""
    return f"{kind} have no exact form, and are shown approximately"
