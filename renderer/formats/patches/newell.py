"""Reads and writes Newell's table: patch count, 16 indices per patch, vertex count, vertices.

The variants that graphics courses use, with these parts in other orders, are also read.
"""

from typing import BinaryIO

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.text.numbers import Numbers, is_integer_in
from renderer.formats.writing import (
    Refusal,
    collect_polynomial_patches,
    merge_equal_points,
    write_rows,
)
from renderer.kernel.bezier import elevate
from renderer.model.model import Model
from renderer.support.arrays import Floats, Ints
from renderer.support.limits import MAX_PATCHES

_MAX_VERTICES = 16 * MAX_PATCHES  # enough for bicubic patches with no vertex in common


def read(numbers: Numbers) -> Contents:
    indices = _read_index_table(numbers, numbers.patch_count())
    return _build_patches(numbers, indices, _read_vertices(numbers, _read_vertex_count(numbers)))


def read_vertices_first(numbers: Numbers) -> Contents:
    if not np.isin(numbers.line_widths[-2:], (4, 8, 16)).any():
        raise numbers.error("lines of indices at the end")
    vertices = _read_vertices(numbers, _read_vertex_count(numbers))
    return _build_patches(numbers, _read_index_table(numbers, numbers.patch_count()), vertices)


def read_counts_first(numbers: Numbers) -> Contents:
    """Read both counts and then both tables. Each pair may be in either order."""
    size, count = (numbers.integer("a count", 1, _MAX_VERTICES) for _ in range(2))
    if abs(3 * count + 16 * size - numbers.left) < abs(3 * size + 16 * count - numbers.left):
        size, count = count, size
    if numbers.widths_ahead(1) == [3]:
        vertices = _read_vertices(numbers, size)
        return _build_patches(numbers, _read_index_table(numbers, count), vertices)
    return _build_patches(numbers, _read_index_table(numbers, count), _read_vertices(numbers, size))


def read_uncounted(numbers: Numbers) -> Contents:
    """Read one line per vertex and per patch, either table first. Lines may be numbered."""
    widths = numbers.line_widths
    numbered = int(widths[0] in (4, 17))
    leading = int(np.argmax(widths != widths[0]))
    if not leading or {*widths[[0, leading]] - numbered} != {3, 16}:
        raise numbers.error("lines of 16 indices and lines of 3 coordinates")
    if widths[0] < 16:
        vertices = _read_vertices(numbers, leading, numbered)
        return _build_patches(
            numbers, _read_index_table(numbers, len(widths) - leading, numbered), vertices
        )
    indices = _read_index_table(numbers, leading, numbered)
    return _build_patches(
        numbers, indices, _read_vertices(numbers, len(widths) - leading, numbered)
    )


def _read_vertex_count(numbers: Numbers) -> int:
    return numbers.integer("the number of vertices", 1, _MAX_VERTICES)


def _read_vertices(numbers: Numbers, size: int, numbered: int = 0) -> Floats:
    first, table = numbers.at, numbers.table(size, 3 + numbered, "vertex")
    if numbered and (skips := np.diff(table[:, 0]) != 1).any():
        raise numbers.error("the next vertex's number", first + 4 * (int(skips.argmax()) + 1))
    return table[:, numbered:]


def _read_index_table(numbers: Numbers, count: int, numbered: int = 0) -> Ints:
    """Read `count` patches, and return the positions (count, 16) of their indices in `numbers`."""
    first, table = numbers.at, numbers.table(count, 16 + numbered, "patch")
    if not (whole := is_integer_in(table, 0, _MAX_VERTICES)).all():
        numbers.at = first + int(whole.argmin())
        raise numbers.error("a vertex index")
    return np.arange(first, numbers.at).reshape(count, -1)[:, numbered:]


def _build_patches(numbers: Numbers, positions: Ints, vertices: Floats) -> Contents:
    indices, size = numbers.values[positions], len(vertices)
    numbers.finish(f"{size:,} vertices and {len(indices):,} patches")
    # Indices are zero-based if 0 occurs and the last one-based index does not.
    base = 0 if indices.min() == 0 and not (indices == size).any() else 1
    if not (valid := is_integer_in(indices, base, size - 1 + base)).all():
        expected = f"a vertex index from {base} to {size - 1 + base:,}"
        raise numbers.error(expected, int(positions[~valid][0]))
    nets = indices.astype(np.intp).reshape(-1, 4, 4).swapaxes(1, 2) - base

    contents = Contents(numbers.text)
    contents.add_patches(vertices[nets])
    contents.note_unused(size, nets)
    return contents


def write(model: Model, file: BinaryIO) -> list[str]:
    runs, warnings = collect_polynomial_patches(model)
    for points in runs:
        if max(points.shape[1:3]) > 4:
            raise Refusal(f"patches of degree {points.shape[1] - 1}×{points.shape[2] - 1}")
    if any(points.shape[1:3] != (4, 4) for points in runs):
        warnings.append("patches of lower degree are saved as bicubic ones of the same shape")
    bicubic = np.concatenate([elevate(elevate(points, 3, 1), 3, 2) for points in runs])
    vertices, indices = merge_equal_points(bicubic.swapaxes(1, 2))
    file.write(b"%d\n" % len(indices))
    write_rows(file, ",".join(["%d"] * 16) + "\n", indices + 1)
    file.write(b"%d\n" % len(vertices))
    write_rows(file, "%r,%r,%r\n", vertices)
    return warnings
