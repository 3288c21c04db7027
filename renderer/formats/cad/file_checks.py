"""A CAD file's bytes, unpacked, in one encoding, and checked to be whole.

OpenCascade makes what it can of a file that is cut short, and says nothing.
"""

import gzip
import re
import zipfile
import zlib
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import IO

from renderer.formats.text.decoding import END_MARKS, decode
from renderer.support.errors import InputError
from renderer.support.limits import MAX_FILE_BYTES

_IGES_COLUMNS = 80
_IGES_SECTIONS = {b"D": "directory", b"P": "parameter"}
_STEP_STRING = re.compile(rb"'[^']*+'|/\*.*?\*/", re.DOTALL)


def unpacked(path: Path) -> bytes:
    """The file, or what its gzip or zip holds."""
    try:
        with path.open("rb") as file:
            mark = file.read(2)
            file.seek(0)
            if mark == b"\x1f\x8b":
                return _limited(gzip.GzipFile(fileobj=file))
            if mark != b"PK":
                return _limited(file)
            with zipfile.ZipFile(file) as archive:
                largest = max(archive.infolist(), key=lambda entry: entry.file_size)
                return _limited(archive.open(largest))
    except InputError:
        raise
    except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, ValueError) as error:
        raise InputError(f"cannot unpack it, as it is damaged or cut short: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None


def is_step(path: Path) -> bool:
    opening = unpacked(path)[:4096]
    return b"ISO-10303-21" in opening.replace(b"\0", b"")


def step_text(data: bytes) -> bytes:
    """A whole STEP file in UTF-8."""
    if b"\0" in data[:256]:
        data = decode(data).encode()
    data = data.removeprefix(b"\xef\xbb\xbf").rstrip(b"\0\x1a")
    if b"\n" not in data:
        data = data.replace(b"\r", b"\n")
    end = data.rfind(b"END-ISO-10303-21")
    if end < 0:
        lines = data.count(b"\n") + 1
        raise InputError(f"line {lines}: expected END-ISO-10303-21, found the end: it is cut short")
    if not data.isascii():
        page = _code_page(b" ".join(s for s in _STEP_STRING.findall(data) if not s.isascii()))
        data = _STEP_STRING.sub(lambda string: name_text(string[0], page).encode(), data)
        end = data.rfind(b"END-ISO-10303-21")
    return data[:end] + b"END-ISO-10303-21;\n"


def iges_text(data: bytes) -> bytes:
    """A whole IGES file, in lines of 80 bytes."""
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


def brep_text(data: bytes) -> bytes:
    """A whole BREP file in OpenCascade's text form."""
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


def name_text(name: bytes, page: str = "") -> str:
    """A name in UTF-8, or else in a code page: by default the one that it looks most like."""
    for encoding in ("utf-8", page or _code_page(name)):
        with suppress(UnicodeDecodeError):
            return name.decode(encoding)
    return name.decode("cp1252", "replace")


def _code_page(names: bytes) -> str:
    """Neither STEP nor IGES says which Windows code page a file is in.

    Western words have few accented letters in a row, and plain ones beside them. Japanese uses
    the bytes just above 0x80. Common Chinese characters are pairs that begin below 0xD8, and small
    Cyrillic letters lie above.
    """
    if len(re.findall(rb"[\x81-\x83\x88-\x90]", names)) > 1:
        return "cp932"
    runs = re.findall(rb"[\x80-\xff]{4,}|(?<![A-Za-z\x80-\xff])[\x80-\xff]{2,}+(?![A-Za-z])", names)
    if not runs:
        return "cp1252"
    if any(run[0] < 0xA0 for run in runs):
        return "cp932"
    chinese = all(len(run) % 2 == 0 and max(run[::2]) < 0xD8 for run in runs)
    return "gbk" if chinese else "cp1251"


def _limited(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    data = bytearray()
    while chunk := stream.read(2**22):
        data += chunk
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"expected at most {MAX_FILE_BYTES:,} bytes (the limit), found more")
    return bytes(data)
