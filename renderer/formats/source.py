"""Reads the bytes of a file or of standard input, up to the size limit."""

import os
import sys
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from renderer.formats.text.decoding import Text
from renderer.support.errors import InputError
from renderer.support.limits import MAX_FILE_BYTES

STANDARD_INPUT = "-"
# Enough to hold any header, and read in a millisecond.
OPENING_BYTES = 2**20
GZIP_MARK = b"\x1f\x8b"


@dataclass(frozen=True, eq=False)
class Source:
    """The input of a reader: a file's bytes and where they came from."""

    name: str  # the file's name in messages
    data: bytes
    lettering: str | None = None  # the text to set, if this is a font
    path: Path | None = None  # None if the bytes came from a pipe

    @cached_property
    def text(self) -> Text:
        return Text(self.name, self.data)

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    def beside(self, reference: str) -> "Source":
        """Read a file that this file refers to. Nothing outside this file's folder is read."""
        if self.path is None:
            raise InputError(f"{reference!r} cannot be looked for beside a pipe")
        folder = Path(os.path.realpath(self.path.parent))
        given = Path(reference.replace("\\", "/").replace("\0", ""))
        # A path from the author's machine still names a file that was copied along.
        for candidate in (given, given.name):
            path = Path(os.path.realpath(folder / candidate))
            # Unlike Path's method, this one never raises, however odd the name.
            if path.is_relative_to(folder) and os.path.isfile(path):  # noqa: PTH113
                return read_source(str(path), None, lambda _: True)
        raise InputError(f"there is no file {reference!r} in the model's folder")

    def unzipped(self, max_bytes: int) -> bytes:
        """Return up to `max_bytes` of the file, decompressed if it is a gzip archive."""
        if not self.data.startswith(GZIP_MARK):
            return self.data[:max_bytes]
        try:
            return zlib.decompressobj(wbits=31).decompress(self.data, max_bytes)
        except zlib.error:
            raise self.error("expected a valid gzip archive, found a damaged one") from None

    def error(self, message: str) -> InputError:
        return InputError(f"{self.name}: {message}")


def read_source(path: str, lettering: str | None, needs_rest: Callable[[Source], bool]) -> Source:
    """Read `path`. A long file's opening goes to `needs_rest` first, which may also refuse it."""
    name = "standard input" if path == STANDARD_INPUT else path
    try:
        if path == STANDARD_INPUT:
            if sys.stdin is None:
                raise InputError(f"{name}: expected a model, found it closed")
            return _read(sys.stdin.buffer, Source(name, b"", lettering), needs_rest)
        given = Path(path)
        if given.is_dir():
            raise InputError(f"{name}: expected a model file, found a folder")
        _check_size(name, given.stat().st_size)
        with given.open("rb") as file:
            empty = Source(name, b"", lettering, given if given.is_file() else None)
            return _read(file, empty, needs_rest)
    except OSError as error:
        raise InputError(f"{name}: cannot read it: {(error.strerror or error)!s}") from error


def _read(stream: BinaryIO, empty: Source, needs_rest: Callable[[Source], bool]) -> Source:
    opening = replace(empty, data=stream.read(OPENING_BYTES))
    if len(opening.data) < OPENING_BYTES or not needs_rest(opening):
        return opening
    chunks = [opening.data]
    # A pipe does not tell its size beforehand.
    while chunk := stream.read(OPENING_BYTES):
        chunks.append(chunk)
        _check_size(empty.name, (len(chunks) - 1) * OPENING_BYTES + len(chunk))
    return replace(empty, data=b"".join(chunks))


def _check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name}: expected at most {MAX_FILE_BYTES:,} bytes (the limit), found {size:,}"
        )
