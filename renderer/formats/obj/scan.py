"""Scans an OBJ file once, tracking its state and listing its elements in order.

Numbers are only collected here, and are parsed in bulk afterwards. Statements that we do not draw
produce warnings.
"""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from renderer.formats.contents import Contents
from renderer.formats.obj.bases import CSTYPES
from renderer.formats.obj.freeform import Attributes
from renderer.formats.obj.names import read_group
from renderer.formats.obj.statements import Rows, Statement, parse_numbers, split_statements
from renderer.formats.text.decoding import Text, quoted
from renderer.formats.text.numbers import is_integer_in
from renderer.support.errors import InputError
from renderer.support.limits import MAX_DEGREE, MAX_PATCHES

_NOT_DRAWN = {
    "scrv sp": "special curves and points (scrv, sp) are not used; only their surfaces are shown",
    "con": "con statements are not used; surfaces are joined wherever their edges meet",
    "vn": "vertex normals (vn) are not used; faces and surfaces are shaded by their own normals",
    "maplib usemap": "texture maps are not read; --texture applies an image",
    "s": "smoothing groups (s) are not used; polygons are shown flat",
    "ctech stech res mg": "tessellation settings (ctech, stech, mg) are not used; bezview's are",
    "bevel c_interp d_interp lod shadow_obj trace_obj": (
        "display settings (such as bevel and lod) are not used; the geometry is shown plain"
    ),
    "call csh": "call and csh statements are never run; only this file's own geometry is shown",
}
_WARNINGS = {word: warning for words, warning in _NOT_DRAWN.items() for word in words.split()}
# The statements of version 2.11, which need no attributes and no body.
SUPERSEDED = {"bzp": "bezier", "bsp": "bspline", "cdp": "cardinal", "cdc": "cardinal"}
_BODY = ("parm", "trim", "hole", "scrv", "sp", "end")
_DIRECTION = re.compile(rb'[ ,;"]*([uv])(?![a-z])', re.IGNORECASE)
_FIRST_STATEMENT = re.compile(
    rb"(?:v[tnp]?|fo?|[lp]|curv2?|surf|deg|step)[ ,;\"]+(?:[-+.\d]|nan|inf)"
    rb"|(?:[ogs]|cstype|bmat|mtllib|usemtl|maplib|usemap|[cs]tech|call|csh|shadow_obj|trace_obj) ",
    re.IGNORECASE,
)
# How many unknown keywords a warning lists, few enough to fit on a line.
_SHOWN_UNKNOWN = 5


class Labels(NamedTuple):
    """The arguments of the o, g and usemtl statements that apply to an element."""

    name: str
    group: str
    material: str


@dataclass(slots=True)
class Element:
    """A free-form element, or a run of similar free-form elements, faces, lines or points."""

    keyword: str
    labels: Labels
    # Its first row in `Scan.faces` or `Scan.others`. For a curv2, the number of vp above it.
    first: int
    count: int = 1
    state: Attributes = Attributes()  # noqa: RUF009
    parms: dict[int, Statement] = field(default_factory=dict)
    # Its trim and hole statements, each with the number of curv2 elements above it.
    loops: list[tuple[Statement, int]] = field(default_factory=list)

    def continues(self, before: "Element") -> bool:
        """Return whether this element can join the run `before`."""
        return (
            (self.keyword, self.labels, self.state) == (before.keyword, before.labels, before.state)
            and not (self.loops or before.loops)
            and self.parms.keys() == before.parms.keys()
            and all(parm.rest == before.parms[k].rest for k, parm in self.parms.items())
        )


class Scan:
    def __init__(self, text: Text, contents: Contents) -> None:
        self.vertices = Rows(text, references=False)
        self.plane_vertices = Rows(text, references=False)
        self.texture_vertices = Rows(text, references=False)
        self.plane_curves: list[tuple[Statement, Element]] = []
        self.libraries: dict[str, None] = {}
        self.faces = Rows(text, references=True)
        self.others = Rows(text, references=True)
        self.elements: list[Element] = []
        self._text, self._contents = text, contents
        self._state = Attributes()
        self._begun = False
        self._labels = {"o": "", "g": "", "usemtl": ""}
        self._current_labels = Labels("", "", "")
        self._unused_labels: set[str] = set()
        self._open: tuple[Statement, Element] | None = None  # awaiting its `end`
        self._unknown: dict[str, int] = {}
        # Files repeat the same cstype and deg above every curve, so each is parsed only once.
        self._parsed_attributes: dict[tuple[str, bytes, str], dict[str, Any]] = {}
        for statement in split_statements(text):
            self._read(statement)
        self._finish()

    def _read(self, statement: Statement) -> None:
        keyword = statement.keyword
        if not self.vertices.count and self._is_title(statement):
            self._contents.rewritable = False
        elif keyword == "v":
            self.vertices.add(statement)
        elif keyword == "vp":
            self.plane_vertices.add(statement)
        elif keyword == "vt":
            self.texture_vertices.add(statement)
            self._contents.rewritable = False
        elif keyword == "mtllib":
            self.libraries[statement.rest.decode().strip()] = None
        elif keyword in _BODY:
            self._read_body(statement)
        elif keyword in ("f", "fo", "l", "p", "curv", "surf", "curv2") or keyword in SUPERSEDED:
            self._read_element(statement)
        elif keyword in ("cstype", "deg", "step", "bmat"):
            self._set_attribute(statement)
        elif keyword in self._labels:
            self._set_label(statement)
        elif keyword in ("s", "mg") and statement.words in (["off"], ["0"]):
            self._contents.rewritable = False
        elif keyword in _WARNINGS:
            self._contents.warn(_WARNINGS[keyword])
        elif re.match(r"[-+.]?\d", keyword):
            line = keyword.encode() + statement.rest
            raise self._error(statement, "a statement, or \\ at the end of the line above", line)
        else:
            self._unknown.setdefault(keyword, statement.offset)

    def _set_attribute(self, statement: Statement) -> None:
        key = statement.keyword, statement.rest, self._state.cstype
        if key not in self._parsed_attributes:
            self._parsed_attributes[key] = self._parse_attribute(statement)
        self._state = self._state._replace(**self._parsed_attributes[key])

    def _set_label(self, statement: Statement) -> None:
        keyword, label = statement.keyword, statement.rest.decode().strip()
        # A name that applies to no element would not be written back.
        self._contents.rewritable &= keyword not in self._unused_labels
        self._labels[keyword] = (
            read_group(label, self._text.own_header) if keyword == "g" else label
        )
        self._current_labels = Labels(*self._labels.values())
        self._unused_labels.add(keyword)

    def _is_title(self, statement: Statement) -> bool:
        """Return whether a line above the first vertex is a title, such as "Surf board"."""
        self._begun |= bool(
            _FIRST_STATEMENT.match(statement.keyword.encode() + b" " + statement.rest)
        )
        return not self._begun

    def _read_element(self, statement: Statement) -> None:
        self._expect_closed(statement.keyword)
        keyword = "f" if statement.keyword == "fo" else statement.keyword
        labels = self._current_labels
        if keyword == "curv2":
            self._open = (
                statement,
                Element(keyword, labels, self.plane_vertices.count, 1, self._state),
            )
            self.plane_curves.append(self._open)
            return
        rows = self.faces if keyword == "f" else self.others
        element = Element(keyword, labels, rows.count)
        self._unused_labels.clear()
        rows.add(statement, self.vertices.count, self.texture_vertices.count)
        element.count = rows.count - element.first
        if rows.count > MAX_PATCHES:
            raise self._error(statement, f"at most {MAX_PATCHES:,} elements (the limit)", b"more")
        if keyword in ("curv", "surf"):
            element.state = self._state
            self._open = statement, element
        else:
            self._append(element)

    def _append(self, element: Element) -> None:
        if self.elements and element.continues(self.elements[-1]):
            self.elements[-1].count += element.count
        else:
            self.elements.append(element)

    def _read_body(self, statement: Statement) -> None:
        if not self._open:
            self._contents.warn("statements such as parm outside an element have no effect")
            return
        element = self._open[1]
        if statement.keyword == "end":
            self._open = None
            if element.keyword != "curv2":
                self._append(element)
        elif statement.keyword == "parm":
            k, values = self._split_direction(statement)
            element.parms[k] = values
        elif statement.keyword in _WARNINGS:
            self._contents.warn(_WARNINGS[statement.keyword])
        elif element.keyword == "surf":
            element.loops.append((statement, len(self.plane_curves)))
        else:
            self._contents.warn("trim and hole statements have no effect on a curve")

    def _split_direction(self, statement: Statement) -> tuple[int, Statement]:
        """Return the direction of a parm or bmat, u (0) or v (1), and the rest of the statement."""
        if not (match := _DIRECTION.match(statement.rest)):
            raise self._error(statement, f"u or v after {statement.keyword}")
        rest, offset = statement.rest[match.end() :], statement.offset + match.end()
        return int(match[1] in b"vV"), Statement(statement.keyword, rest, offset)

    def _parse_attribute(self, statement: Statement) -> dict[str, Any]:
        """Return the fields of `Attributes` that a cstype, bmat, deg or step statement sets."""
        if statement.keyword == "cstype":
            *modifiers, cstype = statement.words or [""]
            if cstype not in CSTYPES or modifiers not in ([], ["rat"]):
                raise self._error(statement, f"one of {', '.join(CSTYPES)}, perhaps after rat")
            return {"cstype": cstype, "rational": bool(modifiers)}
        if statement.keyword == "bmat":
            k, rest = self._split_direction(statement)
            matrices = list(self._state.bmat)
            matrices[k] = tuple(parse_numbers(self._text, rest).tolist())
            return {"bmat": tuple(matrices)}
        values = parse_numbers(self._text, statement)
        if (
            statement.keyword == "deg"
            and not is_integer_in(values[:1], 1, MAX_DEGREE).all()
            and (self._state.cstype == "cardinal" or not values[0])
        ):
            return {"degree": ()}  # cardinal is always cubic; other types are left without a degree
        key, limit = ("degree", MAX_DEGREE) if statement.keyword == "deg" else ("step", MAX_PATCHES)
        if len(values) == 2 and values[1] == 0:  # as some programs write for a curve
            values = values[:1]
        if len(values) not in (1, 2) or not is_integer_in(values, 1, limit).all():
            raise self._error(statement, f"one or two {key}s from 1 to {limit:,}")
        return {key: tuple(map(int, values))}

    def _expect_closed(self, found: str) -> None:
        if self._open:
            start = self._open[0]
            message = f"expected an end statement for this {start.keyword}, found {found} first"
            raise self._text.error(start.offset, message)

    def _finish(self) -> None:
        self._expect_closed("the end of the file")
        self._contents.rewritable &= not self._unused_labels
        if self._unknown:
            shown = list(self._unknown.items())[:_SHOWN_UNKNOWN]
            listed = ", ".join(f"{quoted(w)} (line {self._text.line_at(at)})" for w, at in shown)
            more = " and more" if len(self._unknown) > _SHOWN_UNKNOWN else ""
            self._contents.warn(f"unknown statements are skipped: {listed}{more}")

    def _error(self, statement: Statement, expected: str, found: bytes | None = None) -> InputError:
        shown = quoted(statement.rest if found is None else found)
        return self._text.error(statement.offset, f"expected {expected}, found {shown}")
