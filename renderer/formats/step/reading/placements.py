"""Converts the placements and transformations of ISO 10303-42 to 3×4 matrices in millimetres."""

import math

from renderer.formats.cad.records import Placement, Vector, compose_placements
from renderer.formats.step.reading.geometry.entities import cross, dot
from renderer.formats.step.reading.parser import StepFile

_X, _Y, _Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
_IDENTITY = [[*_X, 0.0], [*_Y, 0.0], [*_Z, 0.0]]
# Unit vectors are parallel if the sine of their angle is below this, which only rounding explains.
_PARALLEL = 1e-12
# Larger coordinates and scale factors than this can only be damage, and would overflow later.
_MAX_MAGNITUDE = 1e30


def read_placement(file: StepFile, id: int, length_scale: float) -> Placement:
    """Return the matrix from the coordinates of a placement, or that of a transformation operator.

    `length_scale` is the file's unit of length in millimetres. None is the identity.
    """
    with file.reading(id):
        if any(kind.startswith("CARTESIAN_TRANSFORMATION_OPERATOR") for kind in file.parts(id)):
            location, axes = _read_operator(file, id)
        else:
            location, axes = _read_axis_placement(file, id)
        origin = [length_scale * value for value in _read_vector(file, location, "CARTESIAN_POINT")]
        rows = [list(row) for row in zip(*axes, origin, strict=True)]
        if not all(abs(value) < _MAX_MAGNITUDE for row in rows for value in row):
            raise ValueError("the placement is out of range")
    return None if rows == _IDENTITY else rows


def map_between(source: Placement, target: Placement) -> Placement:
    """Return the transformation that moves the placement `source` onto `target`."""
    return None if source == target else compose_placements(target, invert_placement(source))


def invert_placement(placement: Placement) -> Placement:
    """Return the inverse of a placement whose axes are orthogonal and of equal length."""
    if placement is None:
        return None
    *axes, origin = zip(*placement, strict=True)
    square = dot(axes[0], axes[0])
    return [[value / square for value in (*axis, -dot(axis, origin))] for axis in axes]


def _read_axis_placement(file: StepFile, id: int) -> tuple[int, list[Vector]]:
    """Return the location and the axes, as the schema's function `build_axes` defines them."""
    kinds = "REPRESENTATION_ITEM", "PLACEMENT", "AXIS2_PLACEMENT_3D", "AXIS2_PLACEMENT_2D"
    if file.parts(id).keys().isdisjoint(kinds[2:]):
        raise ValueError("it is not a placement")
    _, location, *axis, reference = file.attributes(id, *kinds)
    z = _read_direction(file, axis[0] if axis else None) or _Z
    x = _project_first_axis(z, _read_direction(file, reference))
    return location, [x, cross(z, x), z]


def _read_operator(file: StepFile, id: int) -> tuple[int, list[Vector]]:
    """Return the origin and the scaled axes, as the function `base_axis` defines them.

    Unlike those of a placement, they may be left-handed.
    """
    kinds = "CARTESIAN_TRANSFORMATION_OPERATOR", "CARTESIAN_TRANSFORMATION_OPERATOR_3D"
    first, second, origin, scale, third = file.attributes(id, *kinds)[-5:]
    z = _read_direction(file, third) or _Z
    x = _project_first_axis(z, _read_direction(file, first))
    y = cross(z, x)
    if dot(y, _read_direction(file, second) or y) < 0:
        y = cross(x, z)
    scale = 1.0 if scale is None else scale
    if not abs(scale) > 1 / _MAX_MAGNITUDE:
        raise ValueError("the scale is zero")
    return origin, [(scale * a, scale * b, scale * c) for a, b, c in (x, y, z)]


def _project_first_axis(z: Vector, reference: Vector | None) -> Vector:
    """Return the unit vector perpendicular to z that is nearest to `reference`, or to x or y."""
    candidates = (cross(cross(z, given), z) for given in (reference or _X, _X, _Y))
    return _normalize(next(x for x in candidates if math.hypot(*x) > _PARALLEL))


def _read_direction(file: StepFile, id: int | None) -> Vector | None:
    """Return a unit vector, or None if the direction is unset or has no length."""
    if id is None or not any(vector := _read_vector(file, id, "DIRECTION")):
        return None
    if not math.isfinite(math.hypot(*vector)):
        raise ValueError("the direction is out of range")
    return _normalize(vector)


def _read_vector(file: StepFile, id: int, kind: str) -> Vector:
    x, y, z = [*file.parts(id)[kind][-1], 0.0][:3]
    return float(x), float(y), float(z)


def _normalize(vector: Vector) -> Vector:
    length = math.hypot(*vector)
    return vector[0] / length, vector[1] / length, vector[2] / length
