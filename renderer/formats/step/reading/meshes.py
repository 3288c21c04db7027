"""Converts AP242's tessellated faces and curves to records."""

from typing import Any

from renderer.formats.cad.records import GeometryError, MeshRecord, SplineCurve, Vector
from renderer.formats.step.reading.parser import StepFile

MESH_KINDS = frozenset(
    f"{prefix}TRIANGULATED_{shape}"
    for prefix in ("", "COMPLEX_")
    for shape in ("FACE", "SURFACE_SET")
)
POLYLINE_KINDS = frozenset(("TESSELLATED_CURVE_SET", "TESSELLATED_EDGE"))
TESSELLATED_SETS = frozenset(
    f"TESSELLATED_{shape}" for shape in ("SOLID", "SHELL", "WIRE", "GEOMETRIC_SET")
)
TESSELLATED_KINDS = MESH_KINDS | POLYLINE_KINDS | TESSELLATED_SETS


def read_mesh(file: StepFile, id: int, length_scale: float) -> MeshRecord:
    """Return the triangles of an instance of one of MESH_KINDS, in millimetres."""
    attributes = file[id]
    if file.kinds[id].startswith("COMPLEX_"):
        point_numbers, strips, fans = attributes[-3:]
        triangles = [triangle for strip in strips or () for triangle in _split_strip(strip)]
        triangles += [(f[0], f[k - 1], f[k]) for f in fans or () for k in range(2, len(f))]
    else:
        point_numbers, triangles = attributes[-2:]
    # The faces of a solid often share one list of coordinates, so each takes only those it uses.
    used: dict[int, int] = {}
    polygons = [
        [used.setdefault(number, len(used)) for number in (a, b, c)]
        for a, b, c in triangles
        if a != b != c != a
    ]
    if not polygons:
        raise GeometryError("it has no triangles")
    numbers = _look_up(point_numbers, list(used)) if point_numbers else list(used)
    return MeshRecord(read_coordinates(file, attributes[1], numbers, length_scale), polygons)


def read_polylines(file: StepFile, id: int, length_scale: float) -> list[SplineCurve]:
    """Return the line strips of an instance of one of POLYLINE_KINDS, in millimetres."""
    coordinates, strips = file[id][1], file[id][-1]
    curves = []
    for strip in [strips] if file.kinds[id] == "TESSELLATED_EDGE" else strips:
        breaks = [float(k) for k in range(len(strip))]
        points = read_coordinates(file, coordinates, strip, length_scale)
        curves.append(SplineCurve(1, [0.0, *breaks, breaks[-1]], points, None, breaks))
    return curves


def _split_strip(strip: list[int]) -> list[tuple[int, int, int]]:
    """Return a strip's triangles. Every second one is reversed, so that all face the same way."""
    return [(strip[k + k % 2], strip[k + 1 - k % 2], strip[k + 2]) for k in range(len(strip) - 2)]


def read_coordinates(
    file: StepFile, coordinates: int, numbers: list[int], scale: float
) -> list[Vector]:
    """Return the points of a COORDINATES_LIST that have these numbers, multiplied by `scale`."""
    points = _look_up(file.parts(coordinates)["COORDINATES_LIST"][-1], numbers)
    return [(scale * x, scale * y, scale * z) for x, y, z in points]


def _look_up(values: list[Any], numbers: list[int]) -> list[Any]:
    """Return the values with these numbers, which count from 1."""
    if min(numbers) < 1 or max(numbers) > len(values):
        raise GeometryError("it refers to a point that is not in its list")
    return [values[number - 1] for number in numbers]
