"""Reads a table of points, one to a line.

If a heading names the columns x, y and perhaps z, those columns are read and the others may hold
anything. Otherwise every column must hold numbers, and the first three are read.
"""

import csv
import re
from typing import NamedTuple

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.source import Source
from renderer.formats.text.decoding import Text, quoted
from renderer.formats.text.numbers import NUMBER, parse
from renderer.kernel.checks import LARGEST
from renderer.splines.points import Points
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

# Scanners write NaN for a point that they could not measure.
_VALUE = rb"(?:%b|[-+]?(?i:nan))" % NUMBER
_FIRST_ROW = re.compile(rb"(?m)^ *%b(?: +%b)+ *$" % (_VALUE, _VALUE))
_COUNT_LINE = re.compile(rb"\s*+\d+ *\n")
_LINE = re.compile(rb"[^ \n,;][^\n]*|[,;][ ,;]*+[^ \n,;][^\n]*")
_SEPARATORS = bytes.maketrans(b',;"', b"   ")
# What may surround a column's name: CloudCompare's leading slashes, and a unit in brackets.
_NAME_DECORATION = re.compile(rb"^/+|\([^)]*\)|\[[^]]*\]")
# These would otherwise be taken for comments, and their rows lost.
_SPREADSHEET_ERROR = re.compile(rb"#(?:DIV/0!|N/A|VALUE!|REF!|NUM!|NAME\?)")
# How many lines are searched for a heading. The value is empirical.
_HEADING_LINES = 100


class _Heading(NamedTuple):
    columns: list[int]  # of x, y and perhaps z
    width: int  # the number of columns
    delimiter: str
    end: int  # the offset in the text at which the rows begin


def read(source: Source) -> Contents:
    """Read the rows, after any title, column names or count."""
    text, contents = source.text, Contents()
    if cell := _SPREADSHEET_ERROR.search(source.data):
        line = source.data.count(b"\n", 0, cell.start()) + 1
        raise InputError(f"{source.name}, line {line}: expected a number, found {quoted(cell[0])}")
    heading = _find_heading(text)
    rows = _read_named_columns(text, heading) if heading else _read_bare_rows(text, contents)
    if heading and heading.width > len(heading.columns):
        contents.warn("only the columns of the coordinates are used")
    is_missing = np.isnan(rows).any(axis=1)
    if is_missing.all():
        raise source.error("expected rows of two or more numbers, found none")
    if is_missing.any():
        contents.warn(f"points that lack a coordinate are left out ({is_missing.sum():,} of them)")
    if (is_huge := (np.abs(rows) > LARGEST).any(axis=1)).any():
        raise source.error(
            f"point {is_huge.argmax() + 1:,}: expected numbers within ±{LARGEST:g} (the limit)"
        )
    contents.add(Points(rows[~is_missing]))
    return contents


def has_heading(text: Text) -> bool:
    """Return whether a line near the top names the columns x and y."""
    return _find_heading(text) is not None


def _find_heading(text: Text) -> _Heading | None:
    for line, _ in zip(_LINE.finditer(text.code), range(_HEADING_LINES), strict=False):
        delimiter = ";" if b";" in line[0] else "," if b"," in line[0] else " "
        names = _split_cells(_NAME_DECORATION.sub(b"", line[0]).lower(), delimiter)
        if (
            "x" in names
            and "y" in names
            and (delimiter != " " or _are_all_names(text, line, names))
        ):
            count = _COUNT_LINE.match(text.code, line.end())
            columns = [names.index(axis) for axis in "xyz" if axis in names]
            return _Heading(columns, len(names), delimiter, (count or line).end())
    return None


def _are_all_names(text: Text, line: re.Match[bytes], words: list[str]) -> bool:
    """Tell a heading from a sentence such as "x and y in mm", by the width of the rows below."""
    below = [row for row, _ in zip(_LINE.finditer(text.code, line.end()), range(2), strict=False)]
    return any(len(_split_cells(row[0], " ")) == len(words) for row in below)


def _split_cells(line: bytes, delimiter: str) -> list[str]:
    cells = next(csv.reader([line.decode().strip()], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _parse_numeric_rows(code: bytes, start: int, width: int) -> Floats | int:
    """Parse the rest of `code` as rows of `width` numbers, or return the first bad row's offset."""
    row = rb" *+%b(?: ++%b){%d} *+(?:\n|\Z)" % (_VALUE, _VALUE, width - 1)
    end = next(re.compile(rb"(?:%b| *+\n)*+ *+" % row).finditer(code, start)).end()
    values = parse(code[start:]) if end == len(code) else None
    return end if values is None else values.reshape(-1, width)


def _read_bare_rows(text: Text, contents: Contents) -> Floats:
    """Return the first two or three columns of a table that has no heading."""
    if error := text.ambiguous_commas({2, 3}):
        raise error
    code = text.code.translate(_SEPARATORS)
    if not (first := _FIRST_ROW.search(code)):
        return np.empty((0, 3))
    width = len(first[0].split())
    rows = _parse_numeric_rows(code, first.start(), width)
    if isinstance(rows, int):
        found = quoted(text.code[rows:].partition(b"\n")[0])
        raise text.error(rows, f"expected {width} numbers, found {found}")
    # A title is skipped, but a line that is mostly numbers is a damaged row.
    for line in _LINE.finditer(code, 0, first.start()):
        words = line[0].split()
        numbers = sum(bool(re.fullmatch(_VALUE, word)) for word in words)
        if numbers >= 2 and 2 * numbers > len(words):
            found = quoted(text.code[line.start() : line.end()])
            raise text.error(line.start(), f"expected {width} numbers, found {found}")
    if width > 3:
        contents.warn("only the first three columns are used")
    return rows[:, :3]


def _read_named_columns(text: Text, heading: _Heading) -> Floats:
    """Return the coordinates (n, 2) or (n, 3), with NaN for an empty cell."""
    rows = _parse_numeric_rows(text.code.translate(_SEPARATORS), heading.end, heading.width)
    if not isinstance(rows, int):
        return rows[:, heading.columns]
    # Some cell is not a number, so the table is read cell by cell, which is slower.
    values = []
    for line in _LINE.finditer(text.code, heading.end):
        cells = _split_cells(line[0], heading.delimiter)
        if len(cells) != heading.width:
            raise text.ambiguous_commas({heading.width}) or text.error(
                line.start(), f"expected {heading.width} values, found {quoted(line[0])}"
            )
        for cell in (cells[column].encode() or b"nan" for column in heading.columns):
            if not re.fullmatch(_VALUE, cell):
                raise text.error(line.start(), f"expected a number, found {quoted(cell)}")
            values.append(float(cell.lower().replace(b"d", b"e")))
    return np.reshape(values, (-1, len(heading.columns)))
