"""The small geometric entities: points, directions, placements and B-spline data.

They are read one at a time and in their thousands, so vectors here are tuples, not arrays.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from renderer.formats.cad.records import GeometryError, Vector
from renderer.formats.step.reading.parser import StepFile

# An entity that refers to others of its own family is followed this deep at most. Real files need
# three levels, so this only stops cycles.
MAX_DEPTH = 16
# The number of attributes that an entity inherits before its own. A complex instance lists each
# type's own attributes separately, so they are put back in this position.
_INHERITED = {"ORIENTED_FACE": 2, "ORIENTED_EDGE": 3, "EDGE_CURVE": 3, "FACE_SURFACE": 2}


class UnsupportedEntity(GeometryError):
    """The entity is valid STEP, but this reader cannot convert it."""


class Frame(NamedTuple):
    """An origin and right-handed orthonormal axes."""

    origin: Vector
    x: Vector
    y: Vector
    z: Vector

    def to_local(self, point: Sequence[float]) -> Vector:
        origin, (x0, x1, x2), (y0, y1, y2), (z0, z1, z2) = self
        a, b, c = point[0] - origin[0], point[1] - origin[1], point[2] - origin[2]
        return a * x0 + b * x1 + c * x2, a * y0 + b * y1 + c * y2, a * z0 + b * z1 + c * z2

    def at(self, x: float, y: float, z: float) -> Vector:
        """Return the point with these local coordinates."""
        return advance(advance(advance(self.origin, self.x, x), self.y, y), self.z, z)


class SplineAxis(NamedTuple):
    degree: int
    knots: list[float]


def dot(a: Sequence[float], b: Sequence[float]) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Sequence[float], b: Sequence[float]) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def subtract(a: Sequence[float], b: Sequence[float]) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def scale(a: Sequence[float], factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


def advance(a: Sequence[float], direction: Sequence[float], t: float) -> Vector:
    return a[0] + t * direction[0], a[1] + t * direction[1], a[2] + t * direction[2]


class Entities:
    """Reads entities of one unit context, converting lengths to mm and angles to radians."""

    def __init__(self, file: StepFile, length_scale: float, angle_scale: float) -> None:
        self.file, self.length_scale, self.angle_scale = file, length_scale, angle_scale
        self.inexact: set[str] = set()  # the kinds of geometry that were approximated

    def get(self, entity: int, kinds: Sequence[str] = ()) -> tuple[str, list[Any]]:
        """Return an entity's type and attributes. A complex instance is read as one of `kinds`."""
        if kind := self.file.kinds.get(entity):
            return kind, self.file[entity]
        parts = self.file.parts(entity)
        for kind in kinds:
            if kind in parts:
                inherited = [None] * (_INHERITED.get(kind, 1) - 1)
                for supertype in ("FACE", "EDGE"):
                    inherited = parts.get(supertype, inherited)
                return kind, ["", *inherited, *parts[kind]]
        return " ".join(parts), []

    def unsupported(self, entity: int) -> UnsupportedEntity:
        kinds = " ".join(self.file.parts(entity))
        return UnsupportedEntity(f"#{entity} is a {kinds}, which is not supported")

    def point(self, entity: int) -> Vector:
        if self.file.kinds.get(entity) != "CARTESIAN_POINT":
            kind, values = self.get(entity, ("CARTESIAN_POINT",))
            if kind != "CARTESIAN_POINT":
                raise self.unsupported(entity)
        else:
            values = self.file[entity]
        x, y, *z = values[1]
        factor = self.length_scale
        return x * factor, y * factor, z[0] * factor if z else 0.0

    def direction(self, entity: int) -> Vector:
        """Return a DIRECTION at length 1."""
        ratios = (*self.file[entity][1], 0.0)[:3]
        if not (length := math.hypot(*ratios)):
            raise GeometryError(f"the direction #{entity} has no length")
        return scale(ratios, 1 / length)

    def vector(self, entity: int) -> tuple[Vector, float]:
        """Return a VECTOR's direction and its length in mm."""
        _, direction, magnitude = self.file[entity]
        return self.direction(direction), magnitude * self.length_scale

    def frame(self, entity: int) -> Frame:
        """Return an AXIS2_PLACEMENT_3D, AXIS2_PLACEMENT_2D or AXIS1_PLACEMENT."""
        kind, (_, location, *directions) = self.get(entity)
        if kind == "AXIS2_PLACEMENT_2D":
            directions.insert(0, None)
        axis, reference = (*directions, None)[:2]
        z = (0.0, 0.0, 1.0) if axis is None else self.direction(axis)
        given = [] if reference is None else [self.direction(reference)]
        # The reference direction need not be perpendicular to the axis, and may be left out.
        for candidate in (*given, (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)):
            x = advance(candidate, z, -dot(candidate, z))
            if (length := math.hypot(*x)) > 1e-9:
                break
        x = scale(x, 1 / length)
        return Frame(self.point(location), x, cross(z, x), z)

    def spline(self, entity: int, family: str) -> tuple[list[SplineAxis], Any, Any] | None:
        """Return the axes, point ids and weights of a B-spline "CURVE" or "SURFACE", if it is one.

        For a surface the ids and the weights are lists of rows. The weights may be None.
        """
        parts, dimension = self.file.parts(entity), 1 if family == "CURVE" else 2
        forms = [f"B_SPLINE_{family}_WITH_KNOTS"]
        forms += [f"{form}_{family}" for form in ("QUASI_UNIFORM", "UNIFORM", "BEZIER")]
        form = next((each for each in forms if each in parts), None)
        if form is None:
            return None
        # The common attributes are the degrees, the points, the shape, and two or three flags.
        common_count = 3 + 2 * dimension
        values = parts.get(f"B_SPLINE_{family}", parts[form][1 : 1 + common_count])
        degrees, points = values[:dimension], values[dimension]
        counts = [len(points), *([len(points[0])] if dimension == 2 else [])]
        knot_data = parts[form][-1 - 2 * dimension : -1]
        axes = []
        for k, (degree, count) in enumerate(zip(degrees, counts, strict=True)):
            if not 0 < degree < count:
                raise GeometryError(f"the B-spline #{entity} has too few points for its degree")
            if form == forms[0]:
                multiplicities, distinct = knot_data[k], knot_data[dimension + k]
                if sum(multiplicities) != count + degree + 1 or min(multiplicities) < 0:
                    raise GeometryError(f"the B-spline #{entity} has the wrong number of knots")
                pairs = zip(distinct, multiplicities, strict=True)
                knots = [float(knot) for knot, times in pairs for _ in range(times)]
            else:
                knots = _implicit_knots(form.removesuffix(f"_{family}"), degree, count)
            axes.append(SplineAxis(degree, knots))
        return axes, points, parts.get(f"RATIONAL_B_SPLINE_{family}", [None])[0]


def _implicit_knots(form: str, degree: int, count: int) -> list[float]:
    """Return the knots that the standard derives for a UNIFORM, QUASI_UNIFORM or BEZIER spline."""
    steps = range(-degree, count + 1)
    if form == "UNIFORM":
        return [float(k) for k in steps]
    clamped = [min(max(k, 0), count - degree) for k in steps]
    return [float(k if form == "QUASI_UNIFORM" else -(-k // degree)) for k in clamped]
