"""Reads PLY through trimesh, with the colours of its vertices or faces."""

import io
import re
from typing import Any

import numpy as np

from renderer.formats.meshes.building import (
    build_mesh,
    build_points,
    check_facet_count,
    check_indices,
    scale_colors,
)
from renderer.formats.meshes.ply_faces import Polygons, split_off_mixed_faces
from renderer.formats.polygons import split_polygons
from renderer.formats.source import Source
from renderer.formats.text.decoding import Text, quoted
from renderer.model.model import Model
from renderer.support.arrays import Ints
from renderer.support.limits import MAX_POLYGON_CORNERS

_END_OF_HEADER = re.compile(rb"(?im)^ *end_header *\r?(?:\n|\Z)")
_TYPE = rb"(?:u?(?:char|short|int(?:8|16|32|64)?)|float(?:16|32|64)?|double)"
_DECLARATION = re.compile(
    rb"format +(?:ascii|binary_little_endian|binary_big_endian) +1\S*|element +\w+ +\d{1,30}"
    rb"|property +(?:list +%b +)?%b +[!-~]+" % (_TYPE, _TYPE)
)
_ELEMENT = re.compile(rb"(?im)^ *element +(\S+) +(\d+)")
_ROW = re.compile(rb"[^ \n][^\n]*")
_NOT_NUMERIC = re.compile(rb"[^-+.\deE \n]")


def read(source: Source) -> Model:
    from trimesh.exchange.ply import load_ply

    is_binary = bool(re.search(rb"(?im)^ *format +binary", source.data[:4096]))
    data = source.data if is_binary else source.text.code
    if not (end := _END_OF_HEADER.search(data)):
        raise source.error("expected 'end_header', found the end of the file")
    header = _read_header(Text(source.name, data[: end.start()]))
    counts = {name: int(count) for name, count in _ELEMENT.findall(header)}
    check_facet_count(counts.get(b"face", 0))
    body = data[end.end() :] if is_binary else _read_rows(source.text, end.end(), header)
    polygons = None
    if is_binary and (mixed := split_off_mixed_faces(header, body)):
        header, body, polygons = mixed
    try:
        parsed = load_ply(io.BytesIO(header + body), fix_texture=False, skip_materials=True)
    except ValueError as error:
        if "unexpected length" not in str(error):
            raise
        raise source.error(
            "the data does not have the length that the PLY header gives; the file may be cut short"
        ) from None

    warnings = []
    if re.search(rb"(?i)comment +TextureFile", data[: end.start()]):
        warnings.append("its texture is not shown")
    if counts.get(b"edge"):
        warnings.append("its edges are left out")
    if "faces" in parsed:
        polygons = Polygons(*_list_corners(parsed), parsed.get("face_colors"))
    if polygons is None:
        if "vertices" not in parsed:
            return Model([])
        return Model(
            [build_points(parsed["vertices"], parsed.get("vertex_colors"))], warnings=warnings
        )
    return _build_polygons(source, parsed, polygons).replace(warnings=warnings)


def _read_header(text: Text) -> bytes:
    """Return the header's declarations alone, because trimesh finds the format by its line."""
    lines = [b"ply"]
    for row in list(_ROW.finditer(text.code))[1:]:
        line = b" ".join(row[0].lower().split())
        if _DECLARATION.fullmatch(line):
            lines.append(line)
        elif line.startswith((b"format", b"element", b"property")):
            raise text.error(row.start(), f"expected a PLY declaration, found {quoted(row[0])}")
    return b"\n".join([*lines, b"end_header\n"])


def _read_rows(text: Text, start: int, header: bytes) -> bytes:
    """Return the rows of a text PLY, checked against its header, which trimesh does not do."""
    if fault := _NOT_NUMERIC.search(text.code, start):
        line = text.code[text.code.rfind(b"\n", 0, fault.start()) + 1 :].partition(b"\n")[0]
        raise text.error(fault.start(), f"expected numbers, found {quoted(line)}")
    rows, first = list(_ROW.finditer(text.code, start)), 0
    for element in header.split(b"\nelement ")[1:]:
        name, count = element.split()[:2]
        own = rows[first : first + int(count)]
        if len(own) < int(count):
            raise text.error(
                len(text.code),
                f"expected {int(count):,} rows of {quoted(name)}, found the end of the file "
                f"after {len(own):,}",
            )
        is_list = [line.split()[1] == b"list" for line in re.findall(rb"property .*", element)]
        for row in own:
            words, width = row[0].split(), 0
            for has_count in is_list:
                width += 1 + (int(float(words[width])) if has_count and width < len(words) else 0)
            if width != len(words):
                raise text.error(row.start(), f"expected {width} numbers, found {quoted(row[0])}")
        first += len(own)
    if first < len(rows):
        found = quoted(rows[first][0])
        raise text.error(rows[first].start(), f"expected the end of the file, found {found}")
    return b"\n".join(row[0] for row in rows)


def _build_polygons(source: Source, parsed: dict[str, Any], polygons: Polygons) -> Model:
    vertices = np.asarray(parsed["vertices"], float)
    indices, sizes, face_colors = polygons
    check_indices(indices, len(vertices))
    if (is_bad := (sizes < 3) | (sizes > MAX_POLYGON_CORNERS)).any():
        raise source.error(
            f"face {is_bad.argmax() + 1}: expected from 3 to {MAX_POLYGON_CORNERS:,} corners, "
            f"found {sizes[is_bad][0]:,}"
        )
    corners = split_polygons(vertices, indices, sizes)
    facets, colors = indices[corners], None
    if parsed.get("vertex_colors") is not None:
        colors = scale_colors(parsed["vertex_colors"])[facets]
    elif face_colors is not None:
        colors = scale_colors(face_colors).repeat(sizes, axis=0)[corners]
    return build_mesh(vertices, facets, colors)


def _list_corners(parsed: dict[str, Any]) -> tuple[Ints, Ints]:
    """Return every polygon's vertex indices in turn, and each polygon's number of corners."""
    polygons, written = parsed["faces"], parsed["metadata"]["_ply_raw"]["face"]["data"]
    if isinstance(written, dict):
        # trimesh has cut polygons of mixed sizes into fans, which are wrong for concave ones.
        polygons = written.get("vertex_indices", written.get("vertex_index", polygons))
    if polygons.dtype == object:
        return np.concatenate(polygons).astype(int), np.array([len(each) for each in polygons])
    polygons = np.atleast_2d(polygons)
    return polygons.astype(int).ravel(), np.full(len(polygons), polygons.shape[1])
