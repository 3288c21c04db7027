"""Reads the .bez of graphics courses: a patch count, then four rows of four points per patch."""

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.text.numbers import Numbers, split_first_lines
from renderer.kernel.vectors import dot, normalize
from renderer.support.arrays import Floats

_POINTS = 16  # per bicubic patch
# The other degrees that a list of points with no patch count may have. Bilinear nets cannot zigzag,
# so nothing would tell them from bicubic ones.
_OTHER_DEGREES = (2, 4, 5)
# One reading of the points is clearly right if it zigzags less than this fraction as much as the
# other. The value is empirical.
_CLEARLY_SMOOTHER = 0.6


def read(numbers: Numbers) -> Contents:
    contents = Contents(numbers.text)
    whole, rest = divmod(numbers.left - 1, 3 * _POINTS)
    # With one point per line, the header may count points instead of patches.
    by_point = all(len(row) <= 3 for row in split_first_lines(numbers.code, 3)[1:])
    if whole > 0 and not rest and by_point and numbers.values[0] == _POINTS * whole:
        numbers.at = 1
        _read_uncounted_patches(numbers, whole, contents)
        return contents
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
    _read_uncounted_patches(numbers, whole + bool(rest), contents)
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
    contents.add_patches(_arrange_nets(_read_points(numbers, count), 3))


def _read_uncounted_patches(numbers: Numbers, count: int, contents: Contents) -> None:
    """Read points that would fill `count` bicubic patches, although the file does not say so.

    They may fill patches of another degree too: 144 points are 9 bicubic or 16 biquadratic ones.
    Read with the wrong degree, the nets zigzag.
    """
    points, degree = _read_points(numbers, count), 3
    rivals = [p for p in _OTHER_DEGREES if len(points) % (p + 1) ** 2 == 0]
    if rivals and numbers.line_widths[-1] not in (12, 3 * _POINTS):  # such lines are bicubic
        zigzag = {p: _measure_zigzag(_arrange_nets(points, p)) for p in (3, *rivals)}
        rival = min(rivals, key=zigzag.__getitem__)
        doubt = f"the {len(points):,} points fit patches of degree 3 and of degree {rival}"
        if zigzag[rival] < _CLEARLY_SMOOTHER * zigzag[3]:
            degree = rival
            contents.warn(f"{doubt}; degree {rival} is shown, since with degree 3 the nets zigzag")
        elif zigzag[3] > _CLEARLY_SMOOTHER * zigzag[rival]:
            contents.warn(f"{doubt}; degree 3 is shown, and a .bpt file can say which is meant")
    contents.add_patches(_arrange_nets(points, degree))


def _read_points(numbers: Numbers, count: int) -> Floats:
    """Read the points (16 × count, 3) of bicubic patches, which must end the file."""
    points = numbers.table(count, 3 * _POINTS, "patch")
    numbers.finish(f"patch {count:,} of {count:,}")
    return points.reshape(-1, 3)


def _arrange_nets(points: Floats, degree: int) -> Floats:
    """Return the nets (n, degree + 1, degree + 1, 3) of points that are listed with u fastest."""
    return points.reshape(-1, degree + 1, degree + 1, 3).swapaxes(1, 2)


def _measure_zigzag(nets: Floats) -> float:
    """Return how much the rows and columns of nets (n, p+1, p+1, 3) turn back on themselves.

    It is the mean, over their bends, of the negative part of the cosine. Right angles count as 0.
    """
    directions = normalize(np.diff([nets, nets.swapaxes(1, 2)], axis=2))
    return float(np.maximum(-dot(directions[:, :, 1:], directions[:, :, :-1]), 0).mean())
