"""Trims surfaces by OBJ's trim and hole statements, which refer to curv2 elements.

A loop is ordinary if it consists of whole curves that `plane_curves.py` has converted. Ordinary
loops are validated for many surfaces at once, by the fast path of `brep.trimming`. The loops of any
other surface are converted to curves and passed to `Surface.trimmed`, which reports the errors.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.brep.coedges import Loop
from renderer.brep.face import Face
from renderer.brep.trimming.simple import Boundary, build_simple_loops
from renderer.formats import trimming
from renderer.formats.contents import Contents
from renderer.formats.obj import freeform
from renderer.formats.obj.plane_curves import PlaneCurve, convert_plane_curves, parse_statements
from renderer.formats.obj.scan import Element, Scan
from renderer.formats.obj.statements import Statement, parse_numbers
from renderer.formats.text.decoding import Text, quoted
from renderer.formats.text.numbers import is_integer_in
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

# Control points in one batch of loops: enough to spread numpy's overhead, and few enough to stay
# in the processor's cache. A surface whose loops have more is checked on its own.
_BATCH_POINTS = 5000


class _Trimming(NamedTuple):
    """The loops of one surf element, all of whose curves are ordinary."""

    key: int  # the offset in the text of its first trim or hole statement
    regions: list[Boundary]
    curves: list[int]  # the index of the curv2 element of each coedge
    point_count: int  # of their Bézier control points


class Loops:
    """Trims the surfaces of one file, and notes which curves and vertices that uses."""

    def __init__(self, text: Text, scan: Scan, contents: Contents) -> None:
        self._text, self._scan, self._contents = text, scan, contents
        self.unused = set(range(len(scan.plane_curves)))
        self.used_points: set[int] = set()
        self._curves: dict[int, PlaneCurve] = {}
        self._pending = self._check_in_batches()
        self._checked: tuple[_Trimming, list[list[Loop] | None]] | None = None

    def trimmed(self, surface: Surface, loops: list[tuple[Statement, int]]) -> list[Face | Surface]:
        """Trim a surface. Each trim statement begins a region, to which the next holes belong."""
        if faces := self._take_checked_faces(surface, loops[0][0].offset):
            return trimming.merge_regions(surface, faces)
        regions: list[trimming.Region] = []
        for statement, curves_above in loops:
            loop = self._read_loop(statement, curves_above)
            if statement.keyword == "trim":
                regions.append(trimming.Region(loop, []))
            elif regions:
                regions[-1].holes.append(loop)
            else:
                regions.append(trimming.Region(None, [loop]))
        try:
            return trimming.trim_to_regions(surface, regions)
        except InputError:
            # Some programs give a range that is a little too tight for the loops.
            if (whole := surface.replace(domain=None)).domain == surface.domain:
                raise
            return trimming.trim_to_regions(whole, regions)

    def _take_checked_faces(self, surface: Surface, key: int) -> list[Face] | None:
        """Return the face of each region, or None unless the fast path proved them all valid."""
        while self._checked is None or self._checked[0].key < key:
            self._checked = next(self._pending, None)
            if self._checked is None:
                return None
        given, results = self._checked
        if given.key != key:
            return None
        if given.regions[0].domain != surface.domain:  # the range goes beyond the knots
            results = build_simple_loops([r._replace(domain=surface.domain) for r in given.regions])
        labels = {"name": surface.name, "group": surface.group}
        faces = [Face.of(surface, loops, flipped=False, **labels) for loops in results if loops]
        if len(faces) < len(results):
            return None
        self._contents.reserve(given.point_count, "the elements up to this one")
        self.unused.difference_update(given.curves)
        self.used_points.update(*(self._curves[k].vertices for k in given.curves))
        return faces

    def _check_in_batches(self) -> Iterator[tuple[_Trimming, list[list[Loop] | None]]]:
        """Yield the ordinary trimmings in order, each with the fast path's result by region."""
        trimmings = self._read_ordinary_trimmings()
        while True:
            batch, point_count = [], 0
            while point_count < _BATCH_POINTS and (given := next(trimmings, None)):
                batch.append(given)
                point_count += given.point_count
            if not batch:
                return
            results = iter(build_simple_loops([r for given in batch for r in given.regions]))
            for given in batch:
                yield given, [next(results) for _ in given.regions]

    def _read_ordinary_trimmings(self) -> Iterator[_Trimming]:
        elements = [element for element in self._scan.elements if element.loops]
        # A bad number is reported when the surface that depends on it is read on its own.
        with suppress(InputError):
            self._curves = convert_plane_curves(self._text, self._scan, self._points)
            rows = parse_statements(self._text, (s for each in elements for s, _ in each.loops))
            for element in elements:
                if given := self._read_trimming(element, [next(rows) for _ in element.loops]):
                    yield given

    def _read_trimming(self, element: Element, rows: list[list[float]]) -> _Trimming | None:
        """Read a surface's loops from the numbers of their statements, if they are ordinary."""
        first = self._scan.others.starts[element.first]
        u0, u1, v0, v1 = self._scan.others.values[first : first + 4].tolist()
        domain = (min(u0, u1), max(u0, u1)), (min(v0, v1), max(v0, v1))
        regions: list[Boundary] = []
        used, point_count = [], 0
        for (statement, curves_above), row in zip(element.loops, rows, strict=True):
            if not row or len(row) % 3:
                return None
            chains = []
            for start, end, reference in zip(row[::3], row[1::3], row[2::3], strict=True):
                index = int(reference + curves_above if reference < 0 else reference - 1)
                curve = self._curves.get(index) if reference.is_integer() else None
                if curve is None or curve.domain not in ((start, end), (end, start)):
                    return None
                chains.append(curve.segments if start < end else curve.segments[::-1, ::-1])
                used.append(index)
                point_count += curve.segments.size // 4
            if statement.keyword == "trim":
                regions.append(Boundary(domain, chains, []))
            elif regions:
                regions[-1].holes.append(chains)
            else:
                regions.append(Boundary(domain, None, [chains]))
        key = element.loops[0][0].offset
        return _Trimming(key, regions, used, point_count) if point_count <= _BATCH_POINTS else None

    @cached_property
    def _points(self) -> Floats:
        """The vp statements as an array (n, 4) of u, v, 0 and the weight."""
        rows = self._scan.plane_vertices
        rows.parse()
        rows.expect(np.isin(rows.widths, (1, 2, 3)), "vp with u, v and perhaps a weight")
        table = np.tile([0.0, 0, 0, 1], (rows.count, 1))
        for k, column in enumerate((0, 1, 3)):
            table[rows.widths > k, column] = rows.values[rows.starts[rows.widths > k] + k]
        return table

    def _read_loop(self, statement: Statement, curves_above: int) -> trimming.Loop:
        values, count = parse_numbers(self._text, statement), len(self._scan.plane_curves)
        indices = _resolve_references(values[2::3], curves_above)
        if len(values) % 3 or not len(values) or not is_integer_in(indices, 0, count - 1).all():
            expected = f"a start, an end and one of the {count:,} curv2 elements, for each curve"
            raise InputError(f"expected {expected}, found {quoted(statement.rest)}")
        return [
            self._read_curve(int(index), ends)
            for index, ends in zip(indices, values.reshape(-1, 3)[:, :2], strict=True)
        ]

    def _read_curve(self, index: int, ends: Floats) -> Curve:
        self.unused.discard(index)
        statement, element = self._scan.plane_curves[index]
        net = _resolve_references(parse_numbers(self._text, statement), element.first)
        if not is_integer_in(net, 0, len(self._points) - 1).all():
            expected = f"curv2 with vp indices up to {len(self._points):,}"
            raise InputError(f"expected {expected}, found {quoted(statement.rest)}")
        self.used_points.update(net.tolist())
        parm = parse_numbers(self._text, element.parms[0]) if 0 in element.parms else None
        axes = freeform.read_directions(element.state, [parm], ends[None], len(net), self._contents)
        curve, _ = freeform.build_spline(element.state, axes, net.astype(np.intp), self._points)
        assert isinstance(curve, Curve)
        return trimming.convert_to_pcurve(curve, backwards=ends[0] > ends[1])


def _resolve_references(references: Floats, above: int) -> Floats:
    """Make references zero-based. A negative one counts back from the `above` earlier items."""
    return np.where(references < 0, references + above, references - 1)
