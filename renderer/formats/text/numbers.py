"""Parses all the numbers of a text in one pass, and provides a cursor that validates them."""

import re
import warnings
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

import numpy as np

from renderer.formats.text.decoding import Text, quoted
from renderer.kernel.checks import LARGEST
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import InputError
from renderer.support.limits import MAX_DEGREE, MAX_PATCHES
from renderer.support.progress import progress

# Separators become spaces, and Fortran's exponent letter becomes C's.
_PLAIN = bytes.maketrans(b',;"dD', b"   ee")
NUMBER = rb"[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eEdD][-+]?+\d++)?+"
# How many numbers a line of any patch format is likely to hold.
USUAL_WIDTHS = {2, 3, 4, 5, 12, 16, 48}

# A block of this size parses in a fraction of a second, which is how long Ctrl-C and the progress
# bar have to wait.
_BLOCK_BYTES = 2**22
# A line with more numbers than this is data and not a header. The value is empirical.
_LONGEST_HEADER = 8
_SEPARATOR = re.compile(rb"[ \n,;]")
_TOKEN = re.compile(rb'[^ \n,;"]+')
_NUMBERS_ONLY = re.compile(rb'(?:[ \n,;"]++|' + NUMBER + rb'(?![^ \n,;"]))*+')


class PastLimit(InputError):
    """A count or a degree is too large, whatever the rest of the file holds."""


def parse(code: bytes) -> Floats | None:
    """Return the numbers in `code`, NaN and infinity included, or None if it has other words."""
    if len(code) <= _BLOCK_BYTES:
        return _parse_block(code)
    breaks = (_SEPARATOR.search(code, at) for at in range(_BLOCK_BYTES, len(code), _BLOCK_BYTES))
    cuts = [0, *(found.start() for found in breaks if found), len(code)]
    blocks = []
    for start, end in progress(list(pairwise(cuts)), "Reading"):
        if (block := _parse_block(code[start:end])) is None:
            return None
        blocks.append(block)
    return np.concatenate(blocks)


def _parse_block(code: bytes) -> Floats | None:
    with suppress(ValueError):
        # Before version 2.3, numpy only warns of text that it cannot parse, and stops there. The
        # sentinel -inf shows whether it reached the end.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            values = np.fromstring(code.translate(_PLAIN) + b" -inf", sep=" ")
        if len(values) and values[-1] == -np.inf:
            return values[:-1]
    return None


def in_range(values: Floats) -> Bools:
    return (values >= -LARGEST) & (values <= LARGEST)


def locate_invalid_number(text: Text, code: bytes, start: int = 0) -> InputError:
    """Return the error for the first token in `code` that is not a number within the limit.

    `code` is the part of the text that begins at offset `start`.
    """
    numbers = _NUMBERS_ONLY.match(code)
    if token := _TOKEN.search(code, numbers.end() if numbers else 0):
        kind = "finite number" if re.match(rb"(?i)[-+]?(nan|inf)", token[0]) else "number"
        return text.error(start + token.start(), f"expected a {kind}, found {quoted(token[0])}")
    values = np.fromstring(code.translate(_PLAIN), sep=" ")
    token = find_token(code, int(np.argmin(in_range(values))))
    expected = f"a number within ±{LARGEST:g} (the limit)"
    return text.error(start + token.start(), f"expected {expected}, found {quoted(token[0])}")


def find_token_starts(code: bytes) -> Ints:
    """Return the offset in `code` of each token."""
    in_token = np.frombuffer(b" " + code.translate(_PLAIN), np.uint8) > ord(" ")
    return np.flatnonzero(in_token[1:] > in_token[:-1])


def find_token(code: bytes, n: int) -> re.Match[bytes]:
    token = _TOKEN.search(code, int(find_token_starts(code)[n]))
    assert token
    return token


def split_first_lines(code: bytes, count: int) -> list[list[bytes]]:
    """Return the tokens of each of the first `count` lines that are not blank."""
    lines = re.finditer(rb'[^ \n,;"].{0,2000}', code)
    return [_TOKEN.findall(line[0]) for line, _ in zip(lines, range(count), strict=False)]


def is_integer_in(values: Floats, low: int, high: int) -> Bools:
    """Return a mask of the values that are integers from `low` to `high` inclusive."""
    return (values >= low) & (values <= high) & np.equal(values, np.floor(values))


class Numbers:
    """A cursor over `code`: the part of `text` from `start` on, with all but numbers blanked."""

    def __init__(self, text: Text, code: bytes, start: int = 0) -> None:
        self.text, self.code, self.start = text, code, start
        self.at = 0

    @cached_property
    def values(self) -> Floats:
        values = parse(self.code)
        if values is None or not in_range(values).all():
            raise locate_invalid_number(self.text, self.code, self.start)
        return values

    @property
    def left(self) -> int:
        return len(self.values) - self.at

    @cached_property
    def _line_starts(self) -> Ints:
        """The index of the first number of each non-blank line, followed by the total count."""
        starts = find_token_starts(self.code)
        breaks = np.flatnonzero(np.frombuffer(self.code, np.uint8) == ord("\n"))
        return np.unique(np.searchsorted(starts, np.concatenate([[0], breaks, [len(self.code)]])))

    @property
    def line_widths(self) -> Ints:
        return np.diff(self._line_starts)

    def widths_ahead(self, count: int) -> list[int]:
        """Return how many unread numbers each of the next `count` lines has, this one included."""
        line = int(np.searchsorted(self._line_starts, self.at, side="right"))
        return list(map(int, np.diff(self._line_starts[line : line + count], prepend=self.at)))

    def integer(self, what: str, low: int, high: int) -> int:
        """Read an integer from `low` to `high`. `what` describes it in an error message."""
        if not self.left:
            raise self.error(what)
        value = float(self.values[self.at])
        if not (low <= value <= high and value.is_integer()):
            if value > high:
                raise PastLimit(*self.error(f"{what}, at most {high:,} (the limit)").args)
            raise self.error(f"{what}, a whole number from {low:,} to {high:,}")
        self.at += 1
        return int(value)

    def patch_count(self) -> int:
        return self.integer("the number of patches", 1, MAX_PATCHES)

    def degree(self, what: str, low: int = 1) -> int:
        return self.integer(what, low, MAX_DEGREE)

    def table(self, rows: int, width: int, what: str) -> Floats:
        """Read an array (rows, width). `what` names one row in an error message."""
        if self.left < rows * width:
            row = f"{what} {self.left // width + 1:,} of {rows:,}"
            raise self.cut_off(f"{width} numbers for {row}", self.left % width)
        self.at += rows * width
        return self.values[self.at - rows * width : self.at].reshape(rows, width)

    def records(self, first: int, width: int, max_count: int, what: str) -> tuple[Floats, Ints]:
        """Read a run of up to `max_count` records that have the same header.

        The first header began at index `first` and has just been read. Each header is followed by
        `width` numbers. Return those numbers (n, width), and the index (n,) at which each record
        begins.
        """
        if self.left < width:
            raise self.cut_off(f"{width} numbers for {what}", self.left)
        header = self.at - first
        stride = header + width
        max_count = min(max_count, (len(self.values) - first) // stride)
        table = self.values[first : first + max_count * stride].reshape(max_count, stride)
        # Doubling the look-ahead keeps the time linear for a file of many short runs.
        count = 1
        while count < max_count:
            same = (table[count : 2 * count + 8, :header] == table[0, :header]).all(axis=1)
            if not same.all():
                count += int(same.argmin())
                break
            count += len(same)
        self.at = int(first + count * stride)
        return table[:count, header:], np.arange(first, self.at, stride)

    def finish(self, what: str) -> None:
        """Raise an error if any numbers are unread."""
        if self.left:
            more = "1 more number" if self.left == 1 else f"{self.left:,} more numbers"
            raise self.error(f"the end of the file after {what}", found=more)

    def offset(self, index: int) -> int:
        """Return the text offset of number `index`, or of the last number if there are fewer."""
        return self.start + find_token(self.code, min(index, len(self.values) - 1)).start()

    def cut_off(self, expected: str, present: int) -> InputError:
        after = f" after {present}" if present else ""
        return self.error(expected, len(self.values), f"the end of the file{after}")

    def error(self, expected: str, index: int | None = None, found: str = "") -> InputError:
        index = self.at if index is None else index
        if not len(self.values):
            return self.text.error(self.start, f"expected {expected}, found no numbers")
        if commas := self.text.ambiguous_commas(USUAL_WIDTHS, self.start):
            return commas
        if not found:
            ended = index >= len(self.values)
            found = "the end of the file" if ended else quoted(find_token(self.code, index)[0])
        message = f"expected {expected}, found {found}{self._describe_odd_line(index)}"
        return self.text.error(self.offset(index), message)

    def _describe_odd_line(self, index: int) -> str:
        """Describe the first line up to number `index` whose length differs from its neighbours'.

        A missing or extra coordinate causes an error only later, so the message points back to its
        line.
        """
        firsts, widths = self._line_starts[:-1], self.line_widths
        # A short line of whole numbers may be a header, which rightly differs from its neighbours.
        data = np.logical_or.reduceat(self.values % 1 != 0, firsts) | (widths > _LONGEST_HEADER)
        odd = (widths[:-2] == widths[2:]) & (widths[1:-1] != widths[2:]) & data[1:-1]
        if not odd.any() or firsts[row := int(odd.argmax()) + 1] > index:
            return ""
        line = self.text.line_at(self.offset(firsts[row]))
        return f"; line {line} has {widths[row]} numbers and its neighbours {widths[row + 1]}"
