"""Detects the layout of a file of bare numbers, by trying each known layout in turn.

A layout fits only if it accounts for every number. That alone is not enough, because a .bpt that
lacks a few numbers can have exactly as many as a .bez. The lengths of the first lines therefore
decide which layouts are tried, and the file's extension decides between several that fit.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.patches import bezierview, bpt, curves, newell, rows
from renderer.formats.table import FORMATS, Format
from renderer.formats.text.decoding import Text
from renderer.formats.text.numbers import (
    NUMBER,
    USUAL_WIDTHS,
    Numbers,
    PastLimit,
    split_first_lines,
)
from renderer.splines.points import Points
from renderer.support.errors import InputError

# Everything above the first line that matches `_DATA_LINE` is a title.
_VALUE = rb"(?:" + NUMBER + rb'|[-+]?(?:nan|inf))(?![^ ,;"\n])[ ,;"]*+'
_DATA_LINE = re.compile(
    rb'(?im)^[ ,;"]*+(?:' + _VALUE + rb"(?:$|" + _VALUE + rb')|group[ ,;"]+-?\d)'
)
# This many numbers do not fit two layouts by chance, so the first that fits is taken.
_CONCLUSIVE = 10_000
# The numbers per line for one point, a row of up to six points, or a bicubic patch.
_WHOLE_POINTS = "(3|6|9|12|15|18|48)"
# Enough for the last two lines, even if each holds a whole patch.
_TAIL_BYTES = 4096
# The numbers before the first point of a .bpt: the patch count and two degrees.
_BPT_HEADER = 3
_BRACKETS = bytes.maketrans(b"(){}[]", b" " * 6)


class Layout(NamedTuple):
    title: str
    format: str
    read: Callable[[Numbers], Contents]
    # A regular expression for the lengths of the first three lines. P stands for `_WHOLE_POINTS`.
    lines: str
    standard: bool = False  # the format's own layout, which is also what we write


_LAYOUTS = (
    Layout("Newell's table", "newell", newell.read, r"1 (4|8|16) .*|1 \d\d 16", True),
    Layout(".bpt", "bpt", bpt.read, r"1 2 .*", True),
    Layout("the course .bez", "rows", rows.read, r"1 P .*", True),
    Layout("BezierView", "bezierview", bezierview.read, "", True),
    Layout("one size for all patches", "bpt", rows.read_one_size, r"([23]|1 [12]) P.*"),
    Layout("a number above each patch", "rows", rows.read_headed, r"1 (1 )?P.*"),
    Layout(".bpt with orders", "bpt", partial(bpt.read, orders=True), r"1 2 P"),
    Layout(".bpt with no count", "bpt", partial(bpt.read, counted=False), r"2 P .*"),
    Layout(
        ".bpt with orders and no count",
        "bpt",
        partial(bpt.read, counted=False, orders=True),
        r"2 P .*",
    ),
    Layout("bare bicubic patches", "rows", rows.read_bare, r"P .*"),
    Layout("a vertex table, then patches", "newell", newell.read_vertices_first, r"1 P .*"),
    Layout("two counts, then two tables", "newell", newell.read_counts_first, r"(2|1 1) (3|16).*"),
    Layout("two tables with no counts", "newell", newell.read_uncounted, r"(3|4|16|17) .*"),
    Layout("curves led by a count", "curve", curves.read, r"1 (2 2|3 3|1 \d+|\d+ [01])|\d+ 0 0"),
    Layout("curves led by a degree", "curve", partial(curves.read, degrees=True), r"1 (2 2|3 3)"),
    Layout("a curve as a patch", "curve", curves.read_as_patch, r"2 3 3"),
    Layout("a curve's bare points", "curve", curves.read_bare, r"2 2 2|3 3 3"),
)


class _Failure(NamedTuple):
    layout: Layout
    likely: bool
    numbers_read: int
    error: InputError


def find_numbers(text: Text) -> Numbers | None:
    """Return a cursor over the text below its title, or None if no line looks like data."""
    code = text.code
    # Points are often written (x, y, z), or copied from an array in a program.
    if any(mark in code for mark in b"({[") and not re.search(rb"[a-df-zA-DF-Z]", code):
        code = code.translate(_BRACKETS)
    data = _DATA_LINE.search(code)
    return data and Numbers(text, code[data.start() :], data.start())


def read(numbers: Numbers, suffix: str) -> tuple[Format, Contents]:
    if not bezierview.find_group_lines(numbers.code):
        _ = numbers.values  # a token that is not a number is an error in every layout
    fits, failures = _try_layouts(numbers)
    if not fits:
        nearest = _choose_failure(failures, suffix)
        raise InputError(
            f"{nearest.error}; no layout fits all the numbers, "
            f"and {nearest.layout.title} is nearest"
        )
    layout, contents = _choose_fit(fits, suffix)
    # Without a matching count, nothing would reveal numbers doubled by decimal commas.
    doubtful = contents.guessed or not layout.standard
    if doubtful and (commas := numbers.text.ambiguous_commas(USUAL_WIDTHS, numbers.start)):
        raise commas
    contents.rewritable &= layout.standard and not numbers.text.code[: numbers.start].strip()
    return FORMATS[layout.format], contents


def _choose_failure(failures: list[_Failure], suffix: str) -> _Failure:
    """Return the failure to report: that of the extension's layout, or the one that read most."""
    nearest = max(
        failures, key=lambda f: (_matches_suffix(f.layout, suffix), f.likely, f.numbers_read)
    )
    # A degree just past the limit is still a valid order. Read as one, it fails much later.
    past_limit = (
        failure
        for failure in failures
        if failure.layout.format == nearest.layout.format == "bpt"
        and failure.likely
        and isinstance(failure.error, PastLimit)
        and failure.layout.read is not rows.read_one_size
        and failure.numbers_read < _BPT_HEADER
    )
    return next(past_limit, nearest)


def _choose_fit(fits: list[tuple[Layout, Contents]], suffix: str) -> tuple[Layout, Contents]:
    """Prefer the extension's layout, then an exact reading. Warn of a tie that matters."""
    ranks = [(_matches_suffix(layout, suffix), not contents.guessed) for layout, contents in fits]
    # A tie goes to the first, and the standard layouts come first.
    layout, contents = fits[ranks.index(max(ranks))]
    for (other, rival), rank in zip(fits, ranks, strict=True):
        if other is not layout and rank == max(ranks) and _differ(contents, rival):
            contents.warn(
                f"the numbers fit both {layout.title} and {other.title}, which differ; the first "
                "is shown, and the extension can say which is meant"
            )
    return layout, contents


def check_header(opening: Numbers) -> None:
    """Reject a long file early, if its first lines exceed a limit in every layout."""
    fits, failures = _try_layouts(opening)
    if not fits and all(isinstance(failure.error, PastLimit) for failure in failures):
        raise failures[0].error


def _try_layouts(numbers: Numbers) -> tuple[list[tuple[Layout, Contents]], list[_Failure]]:
    fits: list[tuple[Layout, Contents]] = []
    failures = []
    for layout, likely in _list_candidates(numbers):
        exact = any(not contents.guessed for _, contents in fits)
        if exact and len(numbers.values) > _CONCLUSIVE:
            continue
        if fits and not likely:
            break
        numbers.at = 0
        try:
            contents = layout.read(numbers)
            if layout.format in ("rows", "bpt") and _ends_inside_a_point(numbers):
                numbers.at = 0  # it fits only by chance
                raise numbers.error("whole points", len(numbers.values) - 1, "a shorter line")
            fits.append((layout, contents))
        except InputError as error:
            failures.append(_Failure(layout, likely, numbers.at, error))
    return fits, failures


def _ends_inside_a_point(numbers: Numbers) -> bool:
    """Return whether a file with a header and lines of whole points ends in a partial point."""
    first = len(split_first_lines(numbers.code, 1)[0])
    last = [len(row) for row in split_first_lines(numbers.code[-_TAIL_BYTES:], _TAIL_BYTES)[-2:]]
    return len(last) == 2 and first < last[0] and last[0] % 3 == 0 and last[1] % 3 != 0


def _list_candidates(numbers: Numbers) -> list[tuple[Layout, bool]]:
    """Return the layouts to try, each with whether the first lines match it."""
    if bezierview.find_group_lines(numbers.code):
        return [(layout, True) for layout in _LAYOUTS if layout.format == "bezierview"]
    opening = split_first_lines(numbers.code, 3)
    widths = [*map(len, opening), 0, 0][:3]

    def matches_opening(layout: Layout) -> bool:
        # The standard layouts may be broken into lines anywhere.
        if layout.standard and widths in ([1, 1, 1], [widths[0], 0, 0]):
            return True
        if layout.format == "bezierview":
            return bezierview.opens_segment(opening[0][0], widths)
        shape = " ".join(map(str, widths))
        return bool(re.fullmatch(layout.lines.replace("P", _WHOLE_POINTS), shape))

    likely = [(layout, True) for layout in _LAYOUTS if matches_opening(layout)]
    if any(layout.standard for layout, _ in likely):
        return likely
    return likely + [(layout, False) for layout in _LAYOUTS if layout.standard]


def _matches_suffix(layout: Layout, suffix: str) -> bool:
    return suffix == FORMATS[layout.format].suffixes[0]


def _differ(a: Contents, b: Contents) -> bool:
    first, second = (
        [item.pieces[0] for item in contents.model().shapes if not isinstance(item, Points)]
        for contents in (a, b)
    )
    return len(first) != len(second) or not all(map(np.array_equal, first, second))
