"""Reads what rhino3dm does not tell from the bytes of a 3DM file: damage, face colours and units.

After a header of 32 bytes, the file is a series of chunks, which may hold other chunks. A chunk is
a 4-byte type, a length, and that many bytes, of which the last four may be a checksum. The length
has 8 bytes from version 5, and 4 before it. Version 1 has another layout, and is not examined.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple
from uuid import UUID

from renderer.formats.cad.records import Color
from renderer.formats.cad.rhino.appearance import to_color
from renderer.support.errors import InputError

_HEADER_SIZE = 32
_CHECKSUM_SIZE = 4
# The types of chunk, as openNURBS numbers them.
_SHORT = 0x8000_0000  # a flag: the chunk has a value in place of its length, and no content
_END_OF_FILE = 0x0000_7FFF
_END_OF_TABLE = 0xFFFF_FFFF
_SETTINGS_TABLE = 0x1000_0015
_OBJECT_TABLE = 0x1000_0013
_UNITS = 0x2000_8031
_OBJECT = 0x2000_8070
_ATTRIBUTES = 0x0200_8072
_CLASS = 0x0002_7FFA
_BREP_CLASS = UUID("60b5dbc5-e660-11d3-bfe4-0010830122f0").bytes_le
# The version of a Brep's table of faces that has colours, and the position of that table.
_FACES_WITH_COLORS = 0x12
_FACES_TABLE = 7
_NO_COLOR = (255, 255, 255, 255)
# The units chunk from version 102: its version, and after the tolerances the metres in a unit.
_UNITS_FIELDS = struct.Struct("<i36xd")


class _Chunk(NamedTuple):
    kind: int
    start: int  # the offsets of its content
    end: int


class Chunks:
    def __init__(self, data: bytes) -> None:
        """Raise an InputError if the file's tables do not fit together."""
        self._data, version = data, data[24:_HEADER_SIZE].strip()
        self._length_size = 4 if len(version) == 1 else 8
        self._tables: dict[int, _Chunk] = {}
        for chunk in self._walk(_HEADER_SIZE, len(data)) if version != b"1" else ():
            if chunk.kind == _END_OF_FILE:
                break
            self._tables.setdefault(chunk.kind, chunk)
        self._objects = self._list_records(_OBJECT_TABLE)
        # This table should hold only objects. At any other record, rhino3dm stops without an error
        # and returns only the objects before it.
        if stray := next((each for each in self._objects if each.kind != _OBJECT), None):
            offset = stray.start - 4 - self._length_size
            raise InputError(f"byte {offset:,}: expected an object's record: the file is damaged")

    @property
    def object_count(self) -> int:
        return len(self._objects)

    def read_custom_unit(self) -> float | None:
        """Return the millimetres in the file's own unit, or None if it does not say."""
        for kind, start, end in self._list_records(_SETTINGS_TABLE):
            if kind == _UNITS and end - start >= _UNITS_FIELDS.size:
                version, metres = _UNITS_FIELDS.unpack_from(self._data, start)
                if version >= 102 and 1e-30 < metres < 1e30:
                    return float(1000 * metres)
        return None

    def read_face_colors(self) -> dict[UUID, list[Color | None]]:
        """Return the colour of each face, by object, for the Breps that colour any of theirs."""
        found = {}
        for _, start, end in self._objects:
            with suppress(InputError, LookupError, ValueError, struct.error):  # rhino3dm reports it
                parts = {chunk.kind: chunk for chunk in self._walk(start, end - _CHECKSUM_SIZE)}
                if colors := self._read_brep_colors(parts[_CLASS]):
                    first = parts[_ATTRIBUTES].start + 1  # after a version byte
                    found[UUID(bytes_le=self._data[first : first + 16])] = colors
        return found

    def _read_brep_colors(self, record: _Chunk) -> list[Color | None]:
        data = self._data
        identity, content = islice(self._walk(record.start, record.end), 2)
        if not data.startswith(_BREP_CLASS, identity.start):
            return []
        tables = list(islice(self._walk(content.start + 1, content.end), _FACES_TABLE + 1))
        _, start, end = tables[_FACES_TABLE]
        if data[start] < _FACES_WITH_COLORS:
            return []
        # The table is its version, a count, the faces, an id for each, a flag and then the colours.
        (count,), offset = struct.unpack_from("<i", data, start + 1), start + 5
        for _ in range(count):  # a face is five integers, of which the second counts more of them
            offset += 4 * (5 + struct.unpack_from("<I", data, offset + 4)[0])
        offset += 16 * count + 1
        if not data[offset - 1] or offset + 4 * count > end:
            return []
        colors = struct.iter_unpack("4B", data[offset : offset + 4 * count])
        return [None if each == _NO_COLOR else to_color(each[:3], each[3] / 255) for each in colors]

    def _list_records(self, table: int) -> list[_Chunk]:
        records = []
        for chunk in self._walk(*self._tables[table][1:]) if table in self._tables else ():
            if chunk.kind == _END_OF_TABLE:
                break
            records.append(chunk)
        return records

    def _walk(self, offset: int, end: int) -> Iterator[_Chunk]:
        """Yield the chunks that follow one another between two offsets."""
        while offset < end:
            start = offset + 4 + self._length_size
            kind = int.from_bytes(self._data[offset : offset + 4], "little")
            length = (
                0 if kind & _SHORT else int.from_bytes(self._data[offset + 4 : start], "little")
            )
            if start + length > end:
                raise InputError(f"byte {offset:,}: a record overruns its table: it is damaged")
            yield _Chunk(kind, start, offset := start + length)
