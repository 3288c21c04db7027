"""Recognises STL, PLY, GLB and 3MF by their first bytes, and checks what their headers claim."""

import re

from renderer.formats.meshes.building import check_facet_count, reporting_damage
from renderer.formats.source import OPENING_BYTES, Source
from renderer.formats.text.decoding import decode
from renderer.formats.unsupported import describe_unsupported
from renderer.support.limits import MAX_FILE_BYTES

STL_HEADER_BYTES = 84  # of a binary STL, which ends with the number of facets
_STL_FACET_BYTES = 50
# How much of a file is searched for a signature. The value is empirical.
_SIGNATURE_BYTES = 4096
_TEXT_STL = re.compile(r"(?i)(?:\s*#[^\n\r]*)*+\s*solid\b[^\n\r]*\s+(?:facet\s|endsolid\b)")
_PLY = re.compile(r"(?i)\s*ply\s+(?:format|comment)\s")
_PLY_FACES = re.compile(rb"(?im)^[ \t]*element\s+face\s+(\d{1,30})\b")


def detect_mesh_format(source: Source) -> str | None:
    """Return the name of the file's mesh format, or None. The source may be only an opening."""
    data = source.data
    if data.startswith(b"glTF"):
        return "glb"
    if data.startswith(b"PK\3\4"):
        # A ZIP archive names its members at both ends.
        names = data[:OPENING_BYTES] + data[-OPENING_BYTES:]
        is_3mf = source.suffix == ".3mf" or re.search(rb"(?i)3D/[\w/ .-]+\.model", names)
        return "3mf" if is_3mf else None
    if _PLY.match(decode(data[:_SIGNATURE_BYTES]).lstrip("\ufeff")):
        return "ply"
    return "stl" if is_text_stl(data) or _is_binary_stl(source) else None


def check_header(opening: Source, name: str) -> None:
    """Refuse a file of the format `name` whose header counts more facets than the limit."""
    with reporting_damage(opening.name, name.upper()):
        if name == "stl" and not is_text_stl(opening.data):
            check_facet_count(count_stl_facets(opening.data))
        elif name == "ply" and (faces := _PLY_FACES.search(opening.data[:_SIGNATURE_BYTES])):
            check_facet_count(int(faces[1]))


def is_text_stl(data: bytes) -> bool:
    """Return whether this is a text STL. Many binary ones also begin with "solid"."""
    return bool(_TEXT_STL.match(decode(data[:_SIGNATURE_BYTES]).lstrip("\ufeff")))


def count_stl_facets(data: bytes) -> int:
    return int.from_bytes(data[STL_HEADER_BYTES - 4 : STL_HEADER_BYTES], "little")


def _is_binary_stl(source: Source) -> bool:
    """A binary STL has no signature, so go by the length that its header gives, or by its name."""
    data = source.data
    length = STL_HEADER_BYTES + _STL_FACET_BYTES * count_stl_facets(data)
    if length == len(data) > STL_HEADER_BYTES:
        return True
    if "\0" not in decode(data[:_SIGNATURE_BYTES]).rstrip("\0\n\r") and data.strip(b"\0"):
        return False
    if len(data) == OPENING_BYTES < length <= MAX_FILE_BYTES and source.suffix != ".stl":
        return source.path is None or source.path.stat().st_size == length
    return source.suffix == ".stl" and bool(data) and not describe_unsupported(source)
