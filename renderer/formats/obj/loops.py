"""OBJ's trim and hole statements, whose curv2 elements run through vp vertices."""

from functools import cached_property

import numpy as np

from renderer.brep.face import Face
from renderer.formats import trimming
from renderer.formats.contents import Contents
from renderer.formats.obj import freeform
from renderer.formats.obj.scan import Scan
from renderer.formats.obj.statements import Statement, numbers_of
from renderer.formats.text.decoding import Text, quoted
from renderer.formats.text.numbers import whole_in
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError


class Loops:
    def __init__(self, text: Text, scan: Scan, contents: Contents) -> None:
        self._text, self._scan, self._contents = text, scan, contents
        self.unused = set(range(len(scan.plane_curves)))
        self.used_points: set[int] = set()

    def trimmed(self, surface: Surface, loops: list[tuple[Statement, int]]) -> list[Face | Surface]:
        """Each trim begins a region, and each hole is in the region above it."""
        regions: list[trimming.Region] = []
        for statement, curves_above in loops:
            loop = self._loop(statement, curves_above)
            if statement.keyword == "trim":
                regions.append(trimming.Region(loop, []))
            elif regions:
                regions[-1].holes.append(loop)
            else:
                regions.append(trimming.Region(None, [loop]))
        try:
            return trimming.trimmed(surface, regions)
        except InputError:
            # Some programs give a range that is a little too tight for the loops.
            if (whole := surface.replace(domain=None)).domain == surface.domain:
                raise
            return trimming.trimmed(whole, regions)

    @cached_property
    def _points(self) -> Floats:
        """(n, 4): u, v, 0 and the weight of each vp."""
        rows = self._scan.plane_vertices
        rows.parse()
        rows.expect(np.isin(rows.widths, (1, 2, 3)), "vp with u, v and perhaps a weight")
        table = np.tile([0.0, 0, 0, 1], (rows.count, 1))
        for k, column in enumerate((0, 1, 3)):
            table[rows.widths > k, column] = rows.values[rows.starts[rows.widths > k] + k]
        return table

    def _loop(self, statement: Statement, curves_above: int) -> trimming.Loop:
        values, count = numbers_of(self._text, statement), len(self._scan.plane_curves)
        indices = _from_zero(values[2::3], curves_above)
        if len(values) % 3 or not len(values) or not whole_in(indices, 0, count - 1).all():
            expected = f"a start, an end and one of the {count:,} curv2 elements, for each curve"
            raise InputError(f"expected {expected}, found {quoted(statement.rest)}")
        return [
            self._curve(int(index), ends)
            for index, ends in zip(indices, values.reshape(-1, 3)[:, :2], strict=True)
        ]

    def _curve(self, index: int, ends: Floats) -> Curve:
        self.unused.discard(index)
        statement, element = self._scan.plane_curves[index]
        net = _from_zero(numbers_of(self._text, statement), element.first)
        if not whole_in(net, 0, len(self._points) - 1).all():
            expected = f"curv2 with vp indices up to {len(self._points):,}"
            raise InputError(f"expected {expected}, found {quoted(statement.rest)}")
        self.used_points.update(net.tolist())
        parm = numbers_of(self._text, element.parms[0]) if 0 in element.parms else None
        axes = freeform.directions(element.state, [parm], ends[None], len(net), self._contents)
        curve, _ = freeform.spline(element.state, axes, net.astype(np.intp), self._points)
        assert isinstance(curve, Curve)
        return trimming.in_plane(curve, backwards=ends[0] > ends[1])


def _from_zero(references: Floats, above: int) -> Floats:
    """A negative reference counts back from the last of those `above`."""
    return np.where(references < 0, references + above, references - 1)
