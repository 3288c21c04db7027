"""Unpacks a CAD file, converts it to one encoding, and checks that it is complete.

The check is needed because OpenCascade silently reads what it can of a truncated file.
"""

import gzip
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import IO

from renderer.formats.text.decoding import END_MARKS, decode
from renderer.support.errors import InputError
from renderer.support.limits import MAX_FILE_BYTES

_IGES_COLUMNS = 80  # characters per line, as the format prescribes
_IGES_SECTIONS = {b"D": "directory", b"P": "parameter"}
# CAD files shrink to between a third and a twentieth of their size when they are packed. Data that
# unpacks to more than this many times its size is a decompression bomb.
MAX_UNPACKING_RATIO = 200
# Up to this many bytes are harmless at any ratio.
_HARMLESS_BYTES = 2**23


def read_unpacked(path: Path) -> bytes:
    """Return the file's bytes. A gzip is decompressed, and a zip gives its largest member."""
    try:
        with path.open("rb") as file:
            magic = file.read(2)
            file.seek(0)
            if magic == b"\x1f\x8b":
                return _read_within_limit(gzip.GzipFile(fileobj=file), file.tell)
            if magic != b"PK":
                return _read_within_limit(file, None)
            with zipfile.ZipFile(file) as archive:
                largest = max(archive.infolist(), key=lambda entry: entry.file_size)
                start = largest.header_offset
                return _read_within_limit(archive.open(largest), lambda: file.tell() - start)
    except InputError:
        raise
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, ValueError) as error:
        raise InputError(f"cannot unpack it, as it is damaged or cut short: {error}") from None
    except RuntimeError as error:  # it is encrypted, or packed by a method that Python lacks
        raise InputError(f"cannot unpack it: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None


def normalize_step(data: bytes) -> bytes:
    """Return the bytes of a parsed STEP file as the ASCII that OpenCascade needs, losing names."""
    start, end = data.find(b"ISO-10303-21"), data.rfind(b"END-ISO-10303-21")
    plain = data[start:end].replace(b"\r", b"\n").translate(None, bytes(range(128, 256)))
    return plain + b"END-ISO-10303-21;\n"


def normalize_iges(data: bytes) -> bytes:
    """Return an IGES file in lines of 80 bytes. Raise an InputError if lines are missing."""
    if b"\0" in data[:256]:
        data = decode(data).encode("cp1252", "replace")
    data = data.removeprefix(b"\xef\xbb\xbf").strip(b"\r\n\0\x1a")
    lines = [line.rstrip() for line in data.splitlines() if line.strip()]
    if len(lines) == 1:  # records as on tape, with no line ends
        lines = [data[k : k + _IGES_COLUMNS] for k in range(0, len(data), _IGES_COLUMNS)]
    found = Counter(line[-8:-7] for line in lines)
    if lines[-1][-8:-7] != b"T":
        raise InputError(
            f"line {len(lines)}: expected the terminate section, found the end: it is cut short"
        )
    for letter, count in re.findall(rb"([DP]) *(\d+)", lines[-1][:32]):
        if found[letter] < int(count):
            section = _IGES_SECTIONS[letter]
            raise InputError(
                f"expected {int(count):,} lines in the {section} section, found {found[letter]:,}"
            )
    return b"".join(line[-_IGES_COLUMNS:].rjust(_IGES_COLUMNS) + b"\n" for line in lines)


def normalize_brep(data: bytes) -> bytes:
    """Return a text BREP file with plain line ends. Raise an InputError if shapes are missing."""
    rows = decode(data).rstrip(END_MARKS).encode().splitlines()
    data = b"".join(row.rstrip() + b"\n" for row in rows)
    declared = re.search(rb"(?m)^TShapes +(\d+)", data)
    # Each shape's record ends in a star. After the last comes the root, and then DRAW's own notes.
    if not declared or not re.match(rb"\*\s*[-+ie]\d+ +\d+", data[data.rfind(b"*") :]):
        lines = data.count(b"\n")
        raise InputError(f"line {lines}: expected more shapes, found the end: it is cut short")
    found = len(re.findall(rb"(?m)^(?:Ve|Ed|Wi|Fa|Sh|So|CS|Co) *$", data))
    if found != int(declared[1]):
        raise InputError(f"expected {int(declared[1]):,} shapes, found {found:,}")
    return data


def _read_within_limit(
    stream: IO[bytes] | gzip.GzipFile, count_packed: Callable[[], int] | None
) -> bytes:
    """Read a stream. If it is being unpacked, `count_packed` says how many bytes that has used."""
    data = bytearray()
    while chunk := stream.read(2**22):
        data += chunk
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"expected at most {MAX_FILE_BYTES:,} bytes (the limit), found more")
        if count_packed and len(data) > max(_HARMLESS_BYTES, MAX_UNPACKING_RATIO * count_packed()):
            raise InputError(
                f"expected it to unpack to at most {MAX_UNPACKING_RATIO} times its size (the"
                " limit), found more: it looks like a decompression bomb"
            )
    return bytes(data)
