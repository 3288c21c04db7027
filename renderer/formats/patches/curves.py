"""Reads the Bézier curve files of graphics courses: a count, then that many 2D or 3D points.

A file may hold several curves, optionally preceded by the number of curves.
"""

from renderer.formats.contents import Contents
from renderer.formats.text.numbers import Numbers
from renderer.splines.curve import Curve
from renderer.support.limits import MAX_DEGREE, MAX_PATCHES


def read(numbers: Numbers, *, degrees: bool = False) -> Contents:
    """Read curves that each begin with their point count, or with their degree if `degrees`."""
    contents, widths = Contents(), numbers.line_widths
    declared = None
    if widths[:2].tolist() == [1, 1]:
        declared = numbers.integer("the number of curves", 1, MAX_PATCHES)
    count = size = 0
    while numbers.left or count < (declared or 0):
        if count == declared:
            numbers.finish(f"curve {count:,}")
        count += 1
        if degrees:
            size = numbers.degree(f"the degree of curve {count:,}") + 1
        else:
            size = numbers.integer(f"the number of points of curve {count:,}", 2, MAX_DEGREE + 1)
        _read_points(numbers, size, contents, in_one_line=not degrees)
    # A single two-point curve is more likely the start of a patch file.
    if count == 1 and size == 2:
        raise numbers.error("more than two points")
    return contents


def read_as_patch(numbers: Numbers) -> Contents:
    """Read a curve that is written as a patch whose degree in v is zero."""
    contents, size = Contents(), numbers.degree("the degree") + 1
    numbers.integer("a degree of 0 in v", 0, 0)
    _read_points(numbers, size, contents, in_one_line=False)
    numbers.finish("the points of one curve")
    return contents


def read_bare(numbers: Numbers) -> Contents:
    contents, size = Contents(), len(numbers.line_widths)
    if numbers.line_widths[0] == 3:
        # Any other number of points in space is more likely a patch that was cut off.
        if size != 4:
            raise numbers.error("four points")
        contents.guess("four bare points in space are taken for a cubic curve")
    _read_points(numbers, min(size, MAX_DEGREE + 1), contents, in_one_line=False)
    numbers.finish("the points of one curve")
    return contents


def _read_points(numbers: Numbers, size: int, contents: Contents, *, in_one_line: bool) -> None:
    """Read one curve of `size` points, inferring their dimension from the line lengths.

    Each line holds one point, or, if `in_one_line` allows it, a single line holds them all.
    """
    widths = numbers.widths_ahead(size)
    if in_one_line and widths[:1] in ([2 * size], [3 * size]):
        dimension = widths[0] // size
    elif set(widths) in ({2}, {3}):
        dimension = widths[0]
    else:
        raise numbers.error(f"{size} points in the plane or in space")
    if size % 16 == 0 and dimension == 3:
        raise numbers.error("a curve", found="as many points as bicubic patches have")
    contents.add(Curve.bezier(numbers.table(size, dimension, "point")))
