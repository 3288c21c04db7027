"""Reads a table of points, one to a line. Columns after the third, such as normals, are unused."""

import re

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.source import Source
from renderer.formats.text.decoding import quoted
from renderer.splines.points import Points

_NUMBER = rb"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_FIRST_ROW = re.compile(rb"(?m)^ *%b(?: +%b)+ *$" % (_NUMBER, _NUMBER))
_SEPARATORS = bytes.maketrans(b',;"', b"   ")


def read(source: Source) -> Contents:
    """Read the rows, after any title, column names or count."""
    text = source.text
    if error := text.ambiguous_commas({2, 3}):
        raise error
    code = text.code.translate(_SEPARATORS)
    if not (first := _FIRST_ROW.search(code)):
        raise source.error("expected rows of two or more numbers, found none")
    width = len(first[0].split())
    row = rb" *+%b(?: ++%b){%d} *+(?:\n|\Z)" % (_NUMBER, _NUMBER, width - 1)
    end = next(re.compile(rb"(?:%b| *+\n)*+ *+" % row).finditer(code, first.start())).end()
    if end < len(code):
        found = quoted(text.code[end:].partition(b"\n")[0])
        raise text.error(end, f"expected {width} numbers, found {found}")
    rows = np.fromstring(code[first.start() :].decode(), sep=" ").reshape(-1, width)
    contents = Contents()
    if width > 3:
        contents.warn("only the first three columns are used")
    contents.add(Points(rows[:, :3]))
    return contents
