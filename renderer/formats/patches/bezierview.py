"""Reads and writes BezierView's .bv: groups of polygons, triangular and tensor-product patches."""

import re
from bisect import bisect_right
from typing import BinaryIO

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.text.numbers import NUMBER, Numbers, find_token_starts, is_integer_in
from renderer.formats.writing import collect_patch_runs, sanitize_name, write_rows
from renderer.kernel.bezier import triangular_to_tensor
from renderer.model.model import Model
from renderer.support.limits import MAX_PATCHES, MAX_POLYGON_CORNERS

# The segment types, by the number that begins a segment.
POLYGONS = 1
TRIANGLE = 3
SQUARE = 4  # a tensor-product patch with the same degree in u and v
TENSOR = 5
RATIONAL = 8
NORMAL_TRIANGLE = 9  # followed by a normal field
NORMAL_TENSOR = 10  # followed by a normal field
# How many counts or degrees follow each type of segment.
HEADER_SIZES = {
    POLYGONS: 2,
    TRIANGLE: 1,
    SQUARE: 1,
    TENSOR: 2,
    RATIONAL: 2,
    NORMAL_TRIANGLE: 2,
    NORMAL_TENSOR: 4,
}
# A group's name is one word, which may be on the next line. The rest of its line is skipped.
_GROUP = re.compile(
    rb'group[ ,;"]++([-+]?\d{1,9})(?![^ ,;"\n])[ ,;"]*+'
    rb'(?:\n[ ,;"\n]*+(?!group[ ,;"]|' + NUMBER + rb'(?![^ ,;"\n])))?([^ ,;"\n]*+)(.*)',
    re.IGNORECASE,
)
# BezierView's fixed-size arrays hold no more patches than this.
_BEZIERVIEW_MAX_PATCHES = 6499
_UNGROUPED = "ungrouped"


def read(numbers: Numbers) -> Contents:
    contents = Contents(numbers.text)
    numbers, starts, names = _extract_groups(numbers, contents)
    starts.append(len(numbers.values))
    while numbers.left:
        index = bisect_right(starts, numbers.at)
        contents.group = names[index - 1]
        first, kind = numbers.at, float(numbers.values[numbers.at])
        if kind not in HEADER_SIZES:
            raise numbers.error("a segment type: 1, 3, 4, 5, 8, 9 or 10")
        numbers.at += 1
        if kind == POLYGONS:
            _read_polygons(numbers, contents)
        else:
            _read_patches(int(kind), numbers, contents, starts[index])
        if numbers.at > starts[index]:
            line = numbers.text.line_at(numbers.offset(first))
            expected = f"the rest of the segment that begins on line {line}"
            raise numbers.error(expected, starts[index] - 1, "a Group line after this one")
    return contents


def opens_segment(word: bytes, widths: list[int]) -> bool:
    """Return whether a file's first word and first line lengths match a segment's header."""
    size = HEADER_SIZES.get(int(word), 0) if word.isdigit() and len(word) < 3 else 0
    return size > 0 and 1 + size in (widths[0], widths[0] + widths[1])


def find_group_lines(code: bytes) -> list[re.Match[bytes]]:
    # Looking for one letter is many times faster than looking for the pattern.
    return list(_GROUP.finditer(code)) if b"g" in code or b"G" in code else []


def _extract_groups(numbers: Numbers, contents: Contents) -> tuple[Numbers, list[int], list[str]]:
    """Remove the Group lines. Return the numbers, and each group's first index and name."""
    if not (lines := find_group_lines(numbers.code)):
        return numbers, [0], [""]
    code = _GROUP.sub(lambda line: b" " * len(line[0]), numbers.code)
    starts = np.searchsorted(find_token_starts(code), [line.start() for line in lines]).tolist()
    names = [line[2].decode() or f"group{int(line[1])}" for line in lines]
    colours = _assign_colours(names)
    if len(set(starts)) < len(starts) or any(
        int(line[1]) != colours[name] or name != _to_one_word(name) or line[3].strip(b' ,;"')
        for line, name in zip(lines, names, strict=True)
    ):
        contents.rewritable = False
    return Numbers(numbers.text, code, numbers.start), [0, *starts], ["", *names]


def _read_patches(kind: int, numbers: Numbers, contents: Contents, group_end: int) -> None:
    first = numbers.at - 1
    triangular = kind in (TRIANGLE, NORMAL_TRIANGLE)
    p = numbers.degree("a degree")
    q = p if triangular or kind == SQUARE else numbers.degree("the degree in v")
    dimension = 4 if kind == RATIONAL else 3
    size = dimension * _point_count(p, q, triangular)
    normals = 0
    if kind in (NORMAL_TRIANGLE, NORMAL_TENSOR):
        degrees = [
            numbers.degree("a degree of the normals", 0) for _ in range(1 if triangular else 2)
        ]
        normals = 3 * _point_count(degrees[0], degrees[-1], triangular)
        contents.warn("normal fields are not used; patches are shaded by their own normals")

    stride = numbers.at - first + size + normals
    max_count = max(1, (group_end - first) // stride)
    table, record_starts = numbers.records(
        first, size + normals, max_count, f"a patch of type {kind}"
    )
    points = table[:, :size].reshape(len(table), -1, dimension)
    if triangular:
        contents.rewritable = False
        contents.add_patches(triangular_to_tensor(points, p))
    else:
        control = points.reshape(-1, p + 1, q + 1, dimension)
        contents.add_patches(control, lambda patch: numbers.offset(record_starts[patch]))


def _point_count(p: int, q: int, triangular: bool) -> int:
    return (p + 1) * (p + 2) // 2 if triangular else (p + 1) * (q + 1)


def _read_polygons(numbers: Numbers, contents: Contents) -> None:
    count = numbers.integer("the number of vertices", 0, 4 * MAX_PATCHES)
    faces = numbers.integer("the number of faces", 0, MAX_PATCHES)
    vertices = numbers.table(count, 3, "vertex")
    corners, sizes, done = [], [], 0
    while done < faces:
        first, face = numbers.at, f"face {done + 1:,} of {faces:,}"
        size = numbers.integer(f"the number of corners of {face}", 3, MAX_POLYGON_CORNERS)
        indices, record_starts = numbers.records(first, size, faces - done, face)
        if not (valid := is_integer_in(indices, 0, count - 1)).all():
            row, column = divmod(int(valid.argmin()), size)
            raise numbers.error(
                f"a vertex index from 0 to {count - 1:,}", record_starts[row] + 1 + column
            )
        corners.append(indices.astype(np.intp).ravel())
        sizes.append(np.full(len(indices), size))
        done += len(indices)
    if faces:
        contents.add_polygons(vertices, np.concatenate(corners), np.concatenate(sizes))
    else:
        contents.warn("a polygon segment has no faces; its vertices are not shown")


def write(model: Model, file: BinaryIO) -> list[str]:
    runs, warnings = collect_patch_runs(model, keeps_groups=True)
    if sum(len(control) for control, _ in runs) > _BEZIERVIEW_MAX_PATCHES:
        warnings.append(
            f"BezierView itself opens at most {_BEZIERVIEW_MAX_PATCHES:,} patches; this has more"
        )
    groups = [group for _, group in runs]
    names = [_to_one_word(group or _UNGROUPED) for group in groups]
    # Patches before the first Group line need none.
    leading = next((k for k, group in enumerate(groups) if group), len(groups))
    colours, current = _assign_colours(names[leading:]), None
    for k, ((control, group), name) in enumerate(zip(runs, names, strict=True)):
        if k >= leading and name != current:
            file.write(f"Group {colours[name]} {name}\n".encode())
            current = name
            if group and name != group:
                warnings.append(f"the group {group!r} is saved as {name!r}")
        _, rows, columns, _ = control.shape
        kind, size = (TENSOR, 3) if (control[..., 3] == 1).all() else (RATIONAL, 4)
        point = " ".join(["%r"] * size) + "\n"
        template = f"{kind}\n{rows - 1} {columns - 1}\n" + point * (rows * columns)
        write_rows(file, template, control[..., :size])
    return list(dict.fromkeys(warnings))


def _to_one_word(name: str) -> str:
    return re.sub(r'[ ,;"]', "_", sanitize_name(name))


def _assign_colours(names: list[str]) -> dict[str, int]:
    """Give each name its own number, because BezierView uses a group's number as its colour."""
    return {name: number for number, name in enumerate(dict.fromkeys(names))}
