"""Walking OpenCascade's topology, in the same way for OCP 7 and 8."""

from collections.abc import Iterator
from typing import Any

from OCP.TopAbs import TopAbs_Orientation, TopAbs_ShapeEnum
from OCP.TopExp import TopExp_Explorer
from OCP.TopoDS import TopoDS, TopoDS_Iterator

FORWARD, REVERSED = TopAbs_Orientation.TopAbs_FORWARD, TopAbs_Orientation.TopAbs_REVERSED
COMPOUND, COMPSOLID, SOLID, SHELL, FACE, WIRE, EDGE, VERTEX = (
    getattr(TopAbs_ShapeEnum, f"TopAbs_{kind}")
    for kind in ("COMPOUND", "COMPSOLID", "SOLID", "SHELL", "FACE", "WIRE", "EDGE", "VERTEX")
)
as_face, as_edge, as_vertex = (
    getattr(TopoDS, kind, None) or getattr(TopoDS, f"{kind}_s")
    for kind in ("Face", "Edge", "Vertex")
)


def children(shape: Any) -> Iterator[Any]:
    """Yield a shape's direct children, with its orientation and location applied."""
    walk = TopoDS_Iterator(shape)
    for _ in range(shape.NbChildren()):
        yield walk.Value()
        walk.Next()


def descendants(shape: Any, kind: Any) -> Iterator[Any]:
    """Yield the subshapes of one kind at any depth, once for each occurrence."""
    walk = TopExp_Explorer(shape, kind)
    while walk.More():
        yield walk.Current()
        walk.Next()


def has_faces(shape: Any) -> bool:
    return bool(TopExp_Explorer(shape, FACE).More())


def placement(location: Any) -> list[list[float]] | None:
    """Return a TopLoc_Location as a 3×4 matrix, or None if it is the identity."""
    if location.IsIdentity():
        return None
    entry = location.Transformation().Value
    rows = [[entry(row, column) for column in (1, 2, 3, 4)] for row in (1, 2, 3)]
    return None if rows == [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]] else rows
