"""Splits an OBJ file into statements, and parses the numbers of many statements at once.

Parsing line by line in Python is too slow for a large mesh. `Rows` therefore joins all the lines of
one kind, with NaN as a sentinel before each, and parses them in one call to numpy. The sentinels
then give the start and the length of each row.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from renderer.formats.text.decoding import Text, quoted
from renderer.formats.text.numbers import in_range, locate_invalid_number, parse
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import InputError

_CONTINUATION = re.compile(rb"\\ *\n")
# Consecutive v, vt, vn, vp, f or p lines, of which there may be millions, are matched as one run.
_STATEMENT = re.compile(rb'(v[tnp]?|[fp]) (.*+(?:\n *+\1 .*+)*+)|([^ ,;"\n]++)(.*+)', re.IGNORECASE)
_KEYWORD_IN_RUN = re.compile(rb"\n *+(?:[vV][tTpP]?|[fFpP])")
_OTHER_REFERENCES = re.compile(rb"/[-+\d/]*+")
# About a megabyte of text, which does not end inside a number.
_BLOCK = re.compile(rb"(?s).{1,1000000}+[^ ]*+")


class Statement(NamedTuple):
    keyword: str
    rest: bytes  # the text after the keyword; in a run, it includes the later lines
    offset: int  # of `rest` in the text

    @property
    def words(self) -> list[str]:
        return re.findall(r'[^ ,;"]+', self.rest.decode().lower())


def split_statements(text: Text) -> Iterator[Statement]:
    code = text.code
    if b"\\" in code:
        # Replace continuations with spaces of the same length, to preserve every offset.
        code = _CONTINUATION.sub(lambda match: b" " * len(match[0]), code)
    for match in _STATEMENT.finditer(code):
        k = match.lastindex or 0
        yield Statement(match[k - 1].decode().lower(), match[k], match.start(k))


def parse_numbers(text: Text, statement: Statement, rest: bytes | None = None) -> Floats:
    """Parse the numbers of a statement, or of only its last part, `rest`."""
    rest = statement.rest if rest is None else rest
    values = parse(rest)
    if values is None or not in_range(values).all():
        raise locate_invalid_number(text, rest, statement.offset + len(statement.rest) - len(rest))
    return values


class Rows:
    """Lines of numbers that are collected during the scan and parsed together afterwards."""

    values: Floats
    starts: Ints  # where each row begins in `values`
    widths: Ints

    def __init__(self, text: Text, *, references: bool) -> None:
        self.count = 0
        self._text = text
        self._references = references
        self._runs: list[Statement] = []
        self._ends: list[int] = []
        self._above: list[tuple[int, int]] = []  # how many v and vt statements precede each run

    def add(self, run: Statement, vertices_above: int = 0, textures_above: int = 0) -> None:
        self.count += run.rest.count(b"\n") + 1
        self._runs.append(run)
        self._ends.append(self.count)
        self._above.append((vertices_above, textures_above))

    def _join_rows(self) -> bytes:
        """Join the rows into one line, with NaN, which no valid row holds, before each row."""
        keyword = b"\nf " if self._references else b"\nv "
        code = b"".join(keyword + run.rest for run in self._runs)
        return _KEYWORD_IN_RUN.sub(b" nan", code.replace(keyword, b" nan "))

    def parse(self) -> None:
        code = self._join_rows()
        if self._references and b"/" in code:
            code = _strip_other_references(code)
        marked = _parse_indices(code) if self._references else None
        marked = parse(code) if marked is None else marked
        if marked is None or (~(valid := in_range(marked))).sum() != self.count:
            raise self._locate_bad_number()
        self.values = marked[valid]
        self.starts = np.flatnonzero(~valid) - np.arange(self.count)
        self.widths = np.diff(self.starts, append=len(self.values))

    def _locate_bad_number(self) -> InputError:
        for run in self._runs:
            code = _KEYWORD_IN_RUN.sub(_blank, run.rest)
            if self._references:
                code = _OTHER_REFERENCES.sub(_blank, code)
            parse_numbers(self._text, run, code)
        return self._text.error(self._runs[0].offset, "expected numbers, found something else")

    def expect(self, valid: Bools, expected: str) -> None:
        """Raise an error for the first row that is not `valid`."""
        if not valid.all():
            row = int(valid.argmin())
            offset, line = self.line(row)
            raise self._text.error(offset, f"expected {expected}, found {quoted(line)}")

    def line(self, row: int) -> tuple[int, bytes]:
        """Return a row's offset in the text, and its line."""
        k = int(np.searchsorted(self._ends, row, side="right"))
        run, within = self._runs[k], row - (self._ends[k - 1] if k else 0)
        *above, line = run.rest.split(b"\n", within + 1)[: within + 1]
        offset = run.offset + sum(map(len, above)) + within
        return offset, line if within else run.keyword.encode() + b" " + line.strip()

    @property
    def _above_rows(self) -> Ints:
        """An array (rows, 2) of how many v and vt statements precede each row."""
        lengths = np.diff(self._ends, prepend=0).astype(int)
        return np.repeat(np.array(self._above, int).reshape(-1, 2), lengths, axis=0)

    def texture_indices(self, count: int) -> Ints:
        """Return the zero-based index of the vt that each value refers to, or −1."""
        if (given := _parse_uniform_textures(self._join_rows(), len(self.values))) is not None:
            return np.where(given <= count, given - 1, -1)
        # Infinity marks each slash, and 0 stands for a reference that is left out.
        code = (
            (self._join_rows() + b" ")
            .replace(b"//", b"/0/")
            .replace(b"/ ", b" ")
            .replace(b"/", b" inf ")
        )
        marked = parse(code + b" nan nan")
        if marked is None:
            return np.full(len(self.values), -1)
        slash = np.isinf(marked)
        first = np.flatnonzero(np.isfinite(marked) & ~np.roll(slash, 1))
        if len(first) != len(self.values):
            return np.full(len(self.values), -1)
        given = np.where(slash[first + 1], marked[first + 2], 0)
        above = np.repeat(self._above_rows[:, 1], self.widths)
        index = np.where(given < 0, given + above, given - 1)
        return np.where((index >= 0) & (index < count), index, -1).astype(np.intp)

    def indices(self, vertex_count: int, skip: Ints | int = 0) -> Ints:
        """Convert the values to zero-based vertex indices.

        The first `skip` of each row become −1.
        """
        if len(self.values) and not np.any(skip):
            plain = self.values.clip(1, max(vertex_count, 1)).astype(np.intp)
            if vertex_count and (plain == self.values).all():
                return plain - 1
        above = self._above_rows[:, 0]
        row = np.repeat(np.arange(self.count), self.widths)
        index = np.where(self.values < 0, self.values + above[row], self.values - 1)
        valid = (index >= 0) & (index < vertex_count) & (index == np.floor(index))
        skipped = np.arange(len(row)) < (self.starts + skip)[row]
        if not (valid | skipped).all():
            bad = int((valid | skipped).argmin())
            found = float(self.values[bad])
            low, high = (-above[row[bad]], -1) if found < 0 else (1, vertex_count)
            expected = f"a vertex index from {low:,} to {high:,}"
            if low > high:
                expected = "v statements for the indices to refer to"
            offset, _ = self.line(int(row[bad]))
            raise self._text.error(offset, f"expected {expected}, found {found:.15g}")
        return np.where(skipped, -1, index).astype(np.intp)


def _strip_other_references(code: bytes) -> bytes:
    """Remove the vt and vn indices.

    The text is processed in blocks, because `sub` holds every match in memory until it ends.
    """
    return b"".join(_OTHER_REFERENCES.sub(b"", block[0]) for block in _BLOCK.finditer(code))


def _parse_uniform_textures(code: bytes, corners: int) -> Ints | None:
    """Return each corner's vt reference, or None unless all are unsigned v/vt or v/vt/vn."""
    code = code.replace(b" nan ", b" ")
    forms = code.translate(None, b"0123456789")
    slashes = 1 + (b"//" in forms)
    if not corners or forms.translate(None, b"/ ") or b"///" in forms:
        return None
    if forms.count(b"/" * slashes) != corners:
        return None
    values = np.fromstring(code.replace(b"/", b" "), np.int64, sep=" ")
    return values[1 :: slashes + 1] if len(values) == (slashes + 1) * corners else None


def _parse_indices(code: bytes) -> Floats | None:
    """Parse joined rows of unsigned integers, or return None if they hold anything else.

    Integers parse several times as fast as floats.
    """
    code = code.replace(b" nan ", b" -1 ") if b"-" not in code else b""
    if not code or code.translate(None, b"-0123456789 "):
        return None
    values = np.fromstring(code, np.int64, sep=" ")
    # Too many digits overflow. The general parser keeps such a number for the error message.
    if values.max() > np.iinfo(np.int32).max:
        return None
    return np.where(values < 0, np.nan, values)


def _blank(match: re.Match[bytes]) -> bytes:
    return b" " * len(match[0])
