"""Reads a Brep's pcurves, which rhino3dm does not expose, from the bytes of `Brep.Encode()`.

The bytes are openNURBS chunks: a 4-byte type, an 8-byte length and the content. A Brep's data is a
version byte and then one chunk for each of its tables. A table is a version byte, a count and rows.
openNURBS calls a coedge a trim.
"""

import struct
from base64 import b64decode, b64encode
from typing import Any, NamedTuple

import rhino3dm

_CHUNK, _INT = struct.Struct("<Iq"), struct.Struct("<i")
_TABLES = ("curves2d", "curves3d", "surfaces", "vertices", "edges", "trims", "loops", "faces")
# The fields that we read from a row of the trims table: the index of the 2D curve, the range that
# is used, and whether that range is reversed.
_TRIM = struct.Struct("<4xi2d60x?47x")


class Pcurve(NamedTuple):
    curve: Any
    start: float
    end: float


def read_pcurves(brep: Any) -> list[list[list[Pcurve]]]:
    """Return the pcurves by face and loop, in the order of `Faces`, `Loops` and `Trims`."""
    encoded = brep.Encode()
    data = b64decode(encoded["data"])
    # The object's chunk holds a chunk for its class, and then a chunk for its data.
    offset = _chunk_end(data, _CHUNK.size) + _CHUNK.size + 1
    tables = {}
    for name in _TABLES:
        first = offset + _CHUNK.size + 1
        tables[name] = first + _INT.size, _INT.unpack_from(data, first)[0]
        offset = _chunk_end(data, offset)

    offset, count = tables["curves2d"]
    curves = []
    for _ in range(count):
        present, start = _INT.unpack_from(data, offset)[0], offset + _INT.size
        offset = _chunk_end(data, start) if present else start
        chunk = encoded | {"data": b64encode(data[start:offset]).decode()}
        curves.append(rhino3dm.CommonObject.Decode(chunk) if present else None)

    offset, count = tables["trims"]
    pcurves = [
        Pcurve(curves[curve], *((end, start) if backward else (start, end)))
        for curve, start, end, backward in _TRIM.iter_unpack(
            data[offset : offset + count * _TRIM.size]
        )
    ]
    loops = _read_index_lists(data, *tables["loops"], trailing=2)
    faces = _read_index_lists(data, *tables["faces"], trailing=3)
    return [[[pcurves[k] for k in loops[loop]] for loop in face] for face in faces]


def _chunk_end(data: bytes, offset: int) -> int:
    """Return the offset at which the chunk that starts at `offset` ends."""
    length: int = _CHUNK.unpack_from(data, offset)[1]
    return offset + _CHUNK.size + length


def _read_index_lists(data: bytes, offset: int, count: int, trailing: int) -> list[tuple[int, ...]]:
    """Return the list of indices in each of `count` rows.

    A row is its own index, a counted list of indices, and `trailing` more integers.
    """
    rows = []
    for _ in range(count):
        size = _INT.unpack_from(data, offset + _INT.size)[0]
        rows.append(struct.unpack_from(f"<{size}i", data, offset + 2 * _INT.size))
        offset += (2 + size + trailing) * _INT.size
    return rows
