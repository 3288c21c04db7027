"""Reads the .bez of graphics courses: a patch count, then four rows of four points per patch."""

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.text.numbers import Numbers, split_first_lines

_POINTS = 16  # per bicubic patch


def read(numbers: Numbers) -> Contents:
    contents = Contents(numbers.text)
    whole, rest = divmod(numbers.left - 1, 3 * _POINTS)
    # With one point per line, the header may count points instead of patches.
    by_point = all(len(row) <= 3 for row in split_first_lines(numbers.code, 3)[1:])
    if whole > 0 and not rest and by_point and numbers.values[0] == _POINTS * whole:
        numbers.at, count = 1, whole
    else:
        count = numbers.patch_count()
    if whole > 0 and not rest:
        contents.note_count(count, whole)
        count = whole
    _read_patches(numbers, count, contents)
    return contents


def read_bare(numbers: Numbers) -> Contents:
    """Read bicubic patches with no header."""
    contents = Contents(numbers.text)
    whole, rest = divmod(numbers.left, 3 * _POINTS)
    if rest and not (numbers.line_widths[:-1] % 3).any():
        numbers.at = len(numbers.values)  # all of them fit, so no other layout is nearer
        raise numbers.cut_off(f"{3 * _POINTS} numbers for patch {whole + 1:,}", rest)
    _read_patches(numbers, whole + bool(rest), contents)
    return contents


def read_one_size(numbers: Numbers) -> Contents:
    """Read a count and one size for all patches: 16 points, degrees 3 3 or orders 4 4."""
    contents, widths = Contents(numbers.text), numbers.line_widths
    count = numbers.patch_count()
    size = [numbers.integer("the size of a patch", 3, _POINTS)]
    if size != [_POINTS]:
        size.append(numbers.degree("the size of a patch in v"))
    # A .bpt that is cut off has more short lines.
    if size not in ([_POINTS], [3, 3], [4, 4]) or (widths[2:] % 3).any():
        raise numbers.error("16, 3 3 or 4 4, and then only points")
    _read_patches(numbers, count, contents)
    return contents


def read_headed(numbers: Numbers) -> Contents:
    """Read patches that each follow one number: a point count, degree, order or index."""
    contents, widths = Contents(numbers.text), numbers.line_widths
    declared = numbers.patch_count() if widths[1] == 1 else None
    count = int((widths == 1).sum()) - (declared is not None)
    if count == 1 and declared is None:
        raise numbers.error("a number above each patch")
    first, table = numbers.at, numbers.table(count, 1 + 3 * _POINTS, "patch")
    heads = table[:, 0]
    if not (np.isin(heads, (3, 4, _POINTS)).all() or (count > 1 and (np.diff(heads) == 1).all())):
        numbers.at = first
        raise numbers.error("16, 3, 4 or its index above each patch")
    numbers.finish(f"patch {count:,}")
    contents.note_count(declared or count, count)
    contents.add_patches(table[:, 1:].reshape(count, 4, 4, 3).swapaxes(1, 2))
    return contents


def _read_patches(numbers: Numbers, count: int, contents: Contents) -> None:
    points = numbers.table(count, 3 * _POINTS, "patch")
    numbers.finish(f"patch {count:,} of {count:,}")
    contents.add_patches(points.reshape(count, 4, 4, 3).swapaxes(1, 2))
