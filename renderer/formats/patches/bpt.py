"""Reads and writes .bpt: a patch count, then each patch's two degrees and points, u fastest."""

from typing import BinaryIO

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.text.numbers import Numbers
from renderer.formats.writing import collect_polynomial_patches, write_rows
from renderer.kernel.vectors import norm
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.limits import MAX_DEGREE

# The points are read with v fastest if that shrinks the mean edge of the control net below this
# fraction. In the wrong order, a regular grid of 3 × 4 points has edges 1.6 times as long.
_CLEARLY_SHORTER = 0.8


def read(numbers: Numbers, *, counted: bool = True, orders: bool = False) -> Contents:
    """Read a .bpt file, or one of the variants that graphics courses use.

    These leave out the patch count, or give orders (degree + 1) instead of degrees.
    """
    contents = Contents(numbers.text)
    count, done = numbers.patch_count() if counted else 0, 0
    while numbers.left or not done:
        first = numbers.at
        patch = f"patch {done + 1:,}" + (f" of {count:,}" if done < count else "")
        p, q = (_read_degree(numbers, f"in {axis} of {patch}", orders) for axis in "uv")
        table, _ = numbers.records(first, 3 * (p + 1) * (q + 1), numbers.left, patch)
        nets = table.reshape(-1, q + 1, p + 1, 3).swapaxes(1, 2)
        if p != q and (orders or not counted):
            nets = _choose_point_order(nets, table.reshape(nets.shape), contents)
        contents.add_patches(nets)
        done += len(table)
    # A .bpt that is cut off may end just where a patch of lower degree would.
    if orders and counted and count != done:
        raise numbers.error(f"{count:,} patches", 0, f"{done:,}")
    if counted:
        contents.note_count(count, done)
    return contents


def _choose_point_order(u_fastest: Floats, v_fastest: Floats, contents: Contents) -> Floats:
    """Return whichever reading of the nets (n, p+1, q+1, 3) is smoother.

    The variants do not say which parameter runs fastest, but the wrong order makes the net zigzag.
    """
    usual, other = (
        sum(norm(np.diff(nets, axis=axis)).mean() for axis in (1, 2))
        for nets in (u_fastest, v_fastest)
    )
    if other >= _CLEARLY_SHORTER * usual:
        return u_fastest
    contents.warn("the points are taken with v fastest, since with u fastest the net zigzags")
    return v_fastest


def _read_degree(numbers: Numbers, where: str, orders: bool) -> int:
    if orders:
        return numbers.integer(f"the order {where}", 2, MAX_DEGREE + 1) - 1
    return numbers.degree(f"the degree {where}")


def write(model: Model, file: BinaryIO) -> list[str]:
    runs, warnings = collect_polynomial_patches(model)
    file.write(b"%d\n" % sum(map(len, runs)))
    for points in runs:
        _, rows, columns, _ = points.shape
        template = f"{rows - 1} {columns - 1}\n" + "%r %r %r\n" * (rows * columns)
        write_rows(file, template, points.swapaxes(1, 2))
    return warnings
