"""Reads the faces of a binary PLY file if they differ in their number of corners.

trimesh takes every face to be as long as the first, but modellers such as Blender mix triangles
with other polygons. Such faces are read here, and trimesh is given the file without them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from renderer.support.arrays import Ints
from renderer.support.errors import InputError

# PLY's names for number types, where numpy gives the name another meaning or does not know it.
_NUMPY_TYPES = {"char": "i1", "uchar": "u1", "int": "i4", "uint": "u4", "float": "f4"}
_INDEX_NAMES = ("vertex_indices", "vertex_index")
_CHANNELS = ("red", "green", "blue", "alpha")


class Polygons(NamedTuple):
    indices: Ints  # every polygon's vertices in turn
    sizes: Ints  # (n,) the number of corners of each polygon
    colors: NDArray[Any] | None  # (n, 3) or (n, 4), in the file's own number type


class _Property(NamedTuple):
    value: np.dtype[Any]
    length: np.dtype[Any] | None  # the type of a list's length, which comes before its values


def split_off_mixed_faces(header: bytes, body: bytes) -> tuple[bytes, bytes, Polygons] | None:
    """Return the header and the body without the faces, and the faces themselves.

    Return None if trimesh can read the file as it is. `header` has one declaration on each line,
    in lower case.
    """
    order = ">" if b"big_endian" in header else "<"
    start = 0
    for element in header.removesuffix(b"\nend_header\n").split(b"\nelement ")[1:]:
        (name, count), *declarations = (line.split() for line in element.decode().splitlines())
        properties = {words[-1]: _parse_property(words, order) for words in declarations}
        if name == "face":
            break
        if any(each.length for each in properties.values()):
            return None
        start += int(count) * sum(each.value.itemsize for each in properties.values())
    else:
        return None
    indices = next((properties[key] for key in _INDEX_NAMES if key in properties), None)
    if not indices or not indices.length:
        return None
    if start > len(body):
        raise InputError("expected more vertices, found the end of the file; it may be cut short")
    layout = list(properties.values())
    if not int(count) or _has_equal_rows(body, start, int(count), layout):
        return None
    offsets, end = _locate_properties(body, start, int(count), layout)
    polygons = _collect_polygons(body, properties, dict(zip(properties, offsets.T, strict=True)))
    return header.replace(b"\nelement " + element, b""), body[:start] + body[end:], polygons


def _parse_property(words: list[str], order: str) -> _Property:
    """Parse the words of "property TYPE NAME" or "property list LENGTH_TYPE TYPE NAME"."""
    *length, value = (
        np.dtype(_NUMPY_TYPES.get(word, word)) for word in words[1:-1] if word != "list"
    )
    # A length is read as unsigned, so a negative one is refused as running past the file's end.
    unsigned = np.dtype(f"{order}u{length[0].itemsize}") if length else None
    return _Property(np.dtype(order + value.str[1:]), unsigned)


def _has_equal_rows(body: bytes, start: int, count: int, layout: list[_Property]) -> bool:
    """Return whether every face's lists are as long as those of the first face."""
    (first,), end = _locate_properties(body, start, 1, layout)
    if start + count * (end - start) > len(body):
        return False
    steps = np.arange(count) * (end - start)
    lengths = (
        _gather(body, offset + steps, each.length)
        for offset, each in zip(first, layout, strict=True)
        if each.length
    )
    return all((each == each[0]).all() for each in lengths)


def _locate_properties(
    body: bytes, start: int, count: int, layout: list[_Property]
) -> tuple[Ints, int]:
    """Return the offsets (count, properties) of the faces' properties, and where the faces end.

    Each list's length decides where the next property begins, so this cannot be vectorised.
    """
    steps = [(each.value.itemsize, each.length.itemsize if each.length else 0) for each in layout]
    is_big_endian = any(each.length and each.length.byteorder == ">" for each in layout)
    offsets, at = [], start
    for face in range(count):
        for value_bytes, length_bytes in steps:
            offsets.append(at)
            if length_bytes:
                length = body[at : at + length_bytes]
                at += length_bytes
                at += value_bytes * int.from_bytes(length, "big" if is_big_endian else "little")
            else:
                at += value_bytes
        if at > len(body):
            raise InputError(
                f"face {face + 1:,}: expected more data, found the end of the file; it may be cut "
                "short"
            )
    return np.array(offsets).reshape(count, -1), at


def _collect_polygons(
    body: bytes, properties: dict[str, _Property], offsets: dict[str, Ints]
) -> Polygons:
    key = next(key for key in _INDEX_NAMES if key in properties)
    value, length = properties[key]
    assert length is not None
    sizes = _gather(body, offsets[key], length).astype(np.intp)
    corner = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    at = np.repeat(offsets[key] + length.itemsize, sizes) + corner * value.itemsize
    channels = [
        _gather(body, offsets[name], properties[name].value)
        for name in _CHANNELS
        if name in properties
    ]
    colors = np.column_stack(channels) if len(channels) >= 3 else None
    return Polygons(_gather(body, at, value).astype(np.intp), sizes, colors)


def _gather(body: bytes, offsets: Ints, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return the numbers that begin at these byte offsets, which need not be aligned."""
    return np.ndarray(len(body) - dtype.itemsize + 1, dtype, body, strides=(1,))[offsets]
