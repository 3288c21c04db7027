"""Reads STL. trimesh parses the text form, and the binary form is an array as it stands."""

import io
import re

import numpy as np

from renderer.formats.meshes.building import build_mesh, check_facet_count, join_models
from renderer.formats.meshes.plain_writers import STL_FACET
from renderer.formats.meshes.signatures import STL_HEADER_BYTES, count_stl_facets, is_text_stl
from renderer.formats.source import Source
from renderer.formats.text.decoding import Text, quoted
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

# A facet's spare 16 bits may hold a colour, at 5 bits per channel, and a flag in this highest bit.
_COLOR_FLAG = 0x8000
_NUMBER = rb" +[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_VERTEX = rb"vertex(?:%b){3}" % _NUMBER
_FACET_LINES = (rb"facet\b[^\n]*+", rb"outer +loop", *[_VERTEX] * 3, rb"endloop", rb"endfacet")
_FACET_RUN = re.compile(rb"(?i)(?: *+\n\s*+%b)*+" % rb" *+\n\s*+".join(_FACET_LINES))
_LINE = re.compile(rb"[^ \n][^\n]*")
_SOLID = re.compile(rb"(?i)\s*+solid\b([^\n]*)")
_END_SOLID = re.compile(rb"(?i)\s*+endsolid[^\n]*")
_DECIMAL_COMMA = re.compile(rb"(?im)^ *vertex(?: +[-+\de]+(?:,[-+\de]+)?){3} *$")


def read(source: Source) -> Model:
    return _read_text(source.text) if is_text_stl(source.data) else _read_binary(source)


def _read_binary(source: Source) -> Model:
    if len(source.data) < STL_HEADER_BYTES:
        raise source.error("expected an STL header of 84 bytes, found the end of the file")
    count = count_stl_facets(source.data)
    check_facet_count(count)
    found = (len(source.data) - STL_HEADER_BYTES) // STL_FACET.itemsize
    if found < count:
        raise source.error(
            f"expected the {count:,} facets that the STL header counts, found {found:,}; "
            "the file is cut short"
        )
    # Programs that write to a pipe cannot go back to fill in the count.
    facets = np.frombuffer(source.data, STL_FACET, count or found, STL_HEADER_BYTES)
    colors = _decode_colors(facets["attribute"], source.data[:STL_HEADER_BYTES])
    model = _build_triangles(facets["corners"].reshape(-1, 3), colors)
    if found > count:
        extra = f"the header counts {count:,} facets, but the file has room for {found:,}"
        return model.replace(warnings=[f"{extra}; {len(facets):,} are shown"])
    return model


def _decode_colors(attributes: Floats, header: bytes) -> Floats | None:
    """Return each facet's colour (n, 1, 4), in either of the two conventions that are in use.

    VisCAM sets the flag on a facet that has a colour, and puts blue in the lowest bits. Materialise
    gives a default after "COLOR=" in the header, sets the flag to select it, and puts red lowest.
    """
    if not attributes.any() and b"COLOR=" not in header:
        return None
    words = attributes.astype(int)[:, None, None]
    is_flagged, channels = words >= _COLOR_FLAG, (words >> (0, 5, 10) & 31) / 31
    channels = np.append(channels, np.ones_like(words), axis=2)
    if default := re.search(rb"(?s)COLOR=(...)", header):
        return np.where(is_flagged, np.array([*default[1], 255]) / 255, channels)
    return np.where(is_flagged, channels[..., [2, 1, 0, 3]], np.nan)


def _read_text(text: Text) -> Model:
    """Read each solid as a named item.

    trimesh skips whatever it does not understand, so each solid is checked before it is parsed.
    """
    from trimesh.exchange.stl import load_stl_ascii

    if b"," in text.code:
        text.code = _DECIMAL_COMMA.sub(lambda line: line[0].replace(b",", b"."), text.code)
    code, position, solids = text.code.rstrip(), 0, []
    while position < len(code):
        if not (solid := _SOLID.match(code, position)):
            line = next(_LINE.finditer(code, position))
            raise text.error(line.start(), f"expected 'solid', found {quoted(line[0])}")
        position = next(_FACET_RUN.finditer(code, solid.end())).end()
        if not (end := _END_SOLID.match(code, position)):
            raise _describe_fault(text, position)
        if facets := code[solid.end() : position]:
            parsed = load_stl_ascii(io.BytesIO(b"solid" + facets + b"\nendsolid"))
            solids.append(_build_triangles(parsed["vertices"], None, solid[1].decode().strip()))
        position = end.end()
    return join_models(solids)


def _describe_fault(text: Text, start: int) -> InputError:
    """Return the error for the first line from `start` on that does not continue a facet."""
    expected = "expected a facet of three vertices, or 'endsolid'"
    for line, pattern in zip(_LINE.finditer(text.code, start), _FACET_LINES, strict=False):
        is_cut = line.end() == len(text.code) and not _END_SOLID.match(line[0])
        if not is_cut and not re.fullmatch(pattern, line[0].rstrip(), re.IGNORECASE):
            return text.error(line.start(), f"{expected}, found {quoted(line[0])}")
    return text.error(len(text.code), f"{expected}, found the end of the file")


def _build_triangles(corners: Floats, colors: Floats | None, name: str = "") -> Model:
    """Return the model of triangles that each have their own three rows of `corners` (3n, 3)."""
    return build_mesh(corners, np.arange(len(corners)).reshape(-1, 3), colors, name)
