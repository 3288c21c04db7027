"""Detects a file's format from its content, and passes the file to that format's reader."""

import re
from contextlib import suppress

from renderer.formats import xyz
from renderer.formats.contents import Contents
from renderer.formats.meshes import signatures
from renderer.formats.patches import geomview, layouts
from renderer.formats.source import GZIP_MARK, Source
from renderer.formats.table import FORMATS, Format
from renderer.formats.text.decoding import decode, quoted
from renderer.formats.text.numbers import split_first_lines
from renderer.formats.unsupported import reject_unsupported
from renderer.support.errors import InputError

NOT_A_FONT = "text can be set only in a font, and this is not one"

# How much of a file is searched for a signature. The value is empirical.
_OPENING_BYTES = 2**16
_FONT_SIGNATURES = (b"\0\1\0\0", b"OTTO", b"true\0", b"ttcf", b"wOFF", b"wOF2")
_CAD_SIGNATURES = {
    # A few stray characters may come first, as a slip of the hand in an editor leaves them.
    "step": r"(?i)\s*+(?:/\*.*?\*/\s*+)*+[^\s#<{]{0,4}?\s*+ISO-10303-21\s*;",
    # Column 73 names the section, and the columns after it number the line.
    "iges": r"[\r\n]*+(?:[^\n]{72}[SG][ 0]{6}1|[^\n]{0,80}S[ 0]{6}1\r?\n)",
    "brep": r"\s*(?:DBRep_DrawableShape|(?:Open )?CASCADE Topology)",
    "3dm": r"3D Geometry File Format",
}
_OBJ_LINE = re.compile(rb"(?im)^[ \"]*+(?:v[tnp]?[ ,;\"]++(?:[-+.\d]|nan|inf)|cstype |mtllib )")
_OBJ_ELEMENT = re.compile(rb"(?im)^ *+(?:f|curv|surf) +[-+.\d]")


def detect_cad_format(source: Source) -> Format | None:
    """Return the CAD format whose signature begins the file, gzipped or not, or None."""
    if source.suffix == ".stpz" and source.data.startswith(b"PK"):
        return FORMATS["step"]
    opening = decode(source.unzipped(_OPENING_BYTES))
    names = (name for name, mark in _CAD_SIGNATURES.items() if re.match(mark, opening, re.DOTALL))
    return FORMATS.get(next(names, ""))


def detect_mesh_format(source: Source) -> Format | None:
    """Return the file's format if it is STL, PLY, GLB or 3MF. Their readers return a model."""
    if source.data.startswith(_FONT_SIGNATURES) and source.suffix != ".stl":
        return None
    return FORMATS.get(signatures.detect_mesh_format(source) or "")


def read_contents(source: Source) -> tuple[Format, Contents]:
    """Return the file's format and its contents."""
    name = _detect_by_signature(source)
    if source.lettering is not None and name != "font":
        raise source.error(NOT_A_FONT)
    if name:
        return FORMATS[name], FORMATS[name].function("read")(source)
    if source.suffix == ".py":
        raise source.error("expected a model, found a Python script; `bezview run` runs one")
    if source.suffix == ".xyz":
        return FORMATS["xyz"], xyz.read(source)
    try:
        return _read_bare_numbers(source)
    except InputError:
        # A spreadsheet may hold patches, so its rows are points only if no layout fits.
        if source.suffix != ".csv":
            raise
        if xyz.has_heading(source.text):
            return FORMATS["xyz"], xyz.read(source)
        with suppress(InputError):
            return FORMATS["xyz"], xyz.read(source)
        raise


def _read_bare_numbers(source: Source) -> tuple[Format, Contents]:
    if not (numbers := layouts.find_numbers(source.text)):
        line = _first_content(source).partition(b"\n")[0]
        *others, last = (entry.title for entry in FORMATS.values())
        known = f"{', '.join(others)} and {last}"
        message = f"expected curves or surfaces, found {quoted(line)}; bezview reads {known}"
        raise source.text.error(source.text.code.find(line), message)
    if source.suffix == ".bbp" and len(split_first_lines(numbers.code, 1)[0]) % 3 == 0:
        return FORMATS["geomview"], geomview.read(source)
    return layouts.read(numbers, source.suffix)


def needs_rest(opening: Source) -> bool:
    """Return whether the rest of a long file must be read, given its first bytes.

    Raise InputError if the format is unsupported or the header exceeds a limit.
    """
    if detect_cad_format(opening):
        return opening.path is None
    if mesh_format := detect_mesh_format(opening):
        signatures.check_header(opening, mesh_format.name)
        return True
    if opening.data.startswith(_FONT_SIGNATURES) or _is_zipped_svg(opening):
        return True
    reject_unsupported(opening)
    lines = Source(opening.name, opening.data[:_OPENING_BYTES].rpartition(b"\n")[0])
    numbers = None
    with suppress(InputError):
        numbers = None if _detect_by_signature(lines) else layouts.find_numbers(lines.text)
    if numbers and opening.suffix not in FORMATS["xyz"].suffixes:
        layouts.check_header(numbers)
    return True


def _detect_by_signature(source: Source) -> str | None:
    """Return the format's name, or None if the file may be a table of bare numbers."""
    if source.data.startswith(_FONT_SIGNATURES):
        return "font"
    if _is_zipped_svg(source):
        return "svg"
    reject_unsupported(source)
    first = decode(source.data[:_OPENING_BYTES]).lstrip("\ufeff").lstrip()
    if re.match(r"<[?!a-zA-Z]", first) and re.search(r"<\?xml|<(?:\w+:)?svg", first):
        return "svg"
    if re.search(r'^\{\s*["}]|^\[\s*[\[{]|\{\s*"shape"\s*:', first):
        return "geomdl"
    opening = _first_content(source)
    if not opening:
        found = "only comments" if source.text.has_comments else "an empty file"
        raise source.error(f"expected curves or surfaces, found {found}")
    if _OBJ_LINE.search(opening) or _OBJ_ELEMENT.search(opening):
        return "obj"
    return None if geomview.find_start(opening) is None else "geomview"


def _is_zipped_svg(source: Source) -> bool:
    if not source.data.startswith(GZIP_MARK):
        return False
    return bool(re.match(rb"(?s)\W*<.*?\bsvg\b", source.unzipped(_OPENING_BYTES)))


def _first_content(source: Source) -> bytes:
    first = re.search(rb"[^ \n]", source.text.code)
    return source.text.code[first.start() : first.start() + _OPENING_BYTES] if first else b""
