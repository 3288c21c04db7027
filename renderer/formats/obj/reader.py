"""Builds curves, surfaces, patches and points from the scanned statements of an OBJ file."""

from functools import cached_property

import numpy as np

from renderer.brep.face import Face
from renderer.formats.contents import MANY_ITEMS, Contents
from renderer.formats.meshes.building import scale_colors
from renderer.formats.obj import freeform
from renderer.formats.obj.loops import Loops
from renderer.formats.obj.materials import read_colors
from renderer.formats.obj.scan import SUPERSEDED, Element, Scan
from renderer.formats.obj.statements import Rows, parse_numbers
from renderer.formats.source import Source
from renderer.formats.trimming import describe_dropped_surface
from renderer.kernel.bezier import homogeneous
from renderer.splines.curve import Curve
from renderer.splines.points import Points
from renderer.splines.surface import Surface
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import InputError
from renderer.support.limits import MAX_POLYGON_CORNERS

# How many numbers of an element give its parameter ranges.
_RANGE_NUMBERS = {"curv": 2, "surf": 4}
_UNIT_SQUARE = (0, 1, 0, 1)
# By a common extension of OBJ, a v statement with this many numbers ends in red, green and blue.
_COLORED_VERTEX_WIDTH = 6


def read(source: Source) -> Contents:
    return _Reader(source).contents


class _Reader:
    def __init__(self, source: Source) -> None:
        self._text = text = source.text
        self.contents = Contents(text)
        self._scan = scan = Scan(text, self.contents)
        for rows in (scan.vertices, scan.faces, scan.others):
            rows.parse()
        self._vertices = self._read_vertices()
        has_color = scan.vertices.widths >= _COLORED_VERTEX_WIDTH
        self._colors = self._read_colors(has_color) if has_color.any() else None
        self._is_color_unused = has_color
        self._textures: dict[Rows, Ints] = {}

        self._corners = self._resolve_face_indices()
        self._indices = self._resolve_other_indices()
        self.contents.note_unused(len(self._vertices), self._indices[self._indices >= 0])

        materials = {element.labels.material for element in scan.elements}
        colors = read_colors(source, scan.libraries, materials, self.contents)
        self._loops = Loops(text, scan, self.contents)
        for element in scan.elements:
            self.contents.name, self.contents.group, material = element.labels
            self.contents.color = colors.get(material)
            self._add_element(element)
        if not scan.elements and len(self._vertices):
            self.contents.rewritable = False
            self._add_points(np.arange(len(self._vertices)))
        if self._colors is not None and (
            self._is_color_unused[self._corners].any()
            or self._is_color_unused[self._indices[self._indices >= 0]].any()
        ):
            self.contents.warn(
                "vertex colours are used only for polygons and points that have one at every vertex"
            )
        if self._loops.unused:
            self.contents.warn("curves on surfaces (curv2) that trim nothing are not drawn")
        self.contents.rewritable &= len(self._loops.used_points) == scan.plane_vertices.count

    def _resolve_face_indices(self) -> Ints:
        """Return the zero-based vertex index of every corner of every polygon."""
        faces = self._scan.faces
        valid = (faces.widths >= 3) & (faces.widths <= MAX_POLYGON_CORNERS)
        faces.expect(valid, f"a face of 3 to {MAX_POLYGON_CORNERS:,} vertices")
        return faces.indices(len(self._vertices))

    def _resolve_other_indices(self) -> Ints:
        """Return the other elements' values as vertex indices, with −1 for parameter ranges."""
        others = self._scan.others
        runs = [element for element in self._scan.elements if element.keyword != "f"]
        skips = [_RANGE_NUMBERS.get(run.keyword, 0) for run in runs]
        counts = [run.count for run in runs]
        skip = np.repeat(skips, counts).astype(int)
        lists_points = np.repeat([run.keyword == "p" for run in runs], counts).astype(bool)
        others.expect(~lists_points | (others.widths > 0), "p with at least one vertex")
        others.expect(
            lists_points | (others.widths >= skip + 2), "an element with at least two vertices"
        )
        return others.indices(len(self._vertices), skip)

    def _add_element(self, element: Element) -> None:
        if element.keyword == "f":
            self._add_faces(element)
        elif element.keyword == "l":
            self._add_lines(element)
        elif element.keyword == "p":
            rows = self._scan.others
            start = rows.starts[element.first]
            count = rows.widths[element.first : element.first + element.count].sum()
            self._add_points(self._indices[start : start + count])
        elif element.keyword in ("curv", "surf"):
            self._add_freeform(element)
        else:
            self._add_superseded(element)

    def _read_vertices(self) -> Floats:
        """Return the v statements as an array (n, 4) of x, y, z and the weight."""
        rows = self._scan.vertices
        # More than three integers between commas may be three numbers with decimal commas.
        if (rows.widths > 3).any() and self._text.lacks_decimal_points:
            offset, line = rows.line(int((rows.widths > 3).argmax()))
            if b"," in line:
                raise self._text.comma_error(offset)
        rows.expect(np.isin(rows.widths, (3, 4, 6, 7)), "v with x, y, z and perhaps a weight")
        table = homogeneous(rows.values[rows.starts[:, None] + np.arange(3)])
        table[rows.widths == 4, 3] = rows.values[rows.starts[rows.widths == 4] + 3]
        return table

    def _read_colors(self, has_color: Bools) -> Floats:
        """Return the vertices' colours (n, 3) from 0 to 1, with NaN where `has_color` is false."""
        rows, colors = self._scan.vertices, np.full((len(has_color), 3), np.nan, np.float32)
        given = rows.values[rows.starts[has_color, None] + np.arange(3, 6)]
        colors[has_color] = scale_colors(given)[:, :3].clip(0, 1)
        return colors

    @cached_property
    def _texture_table(self) -> Floats:
        """The vt statements as an array (n, 4) of s, t, 0 and 1."""
        rows = self._scan.texture_vertices
        rows.parse()
        rows.expect(rows.widths > 0, "vt with one to three numbers")
        s, t = rows.values[rows.starts], rows.values[rows.starts + (rows.widths > 1)]
        return homogeneous(np.stack([s, t * (rows.widths > 1)], axis=1))

    def _texture_indices(self, rows: Rows, start: int, count: int) -> Ints | None:
        """Return the vt index, or −1, of `count` values from `start`; None if there is no vt."""
        if not self._scan.texture_vertices.count:
            return None
        if rows not in self._textures:
            self._textures[rows] = rows.texture_indices(self._scan.texture_vertices.count)
        return self._textures[rows][start : start + count]

    def _texture_coordinates(self, indices: Ints | None) -> Floats | None:
        """Return the (s, t) at these indices, or None if any is missing."""
        return None if indices is None or indices.min() < 0 else self._texture_table[indices, :2]

    def _add_faces(self, run: Element) -> None:
        faces = self._scan.faces
        sizes, start = faces.widths[run.first : run.first + run.count], faces.starts[run.first]
        corners = self._corners[start : start + sizes.sum()]
        texture = self._texture_coordinates(self._texture_indices(faces, start, len(corners)))
        colors = self._take_colors(corners)
        # Exporters give white to the vertices of an object that has no vertex colours of its own.
        if colors is not None and (colors == 1).all():
            colors = None
        self.contents.add_polygons(self._vertices[:, :3], corners, sizes, texture, colors)

    def _read_row(self, row: int, skip: int = 0) -> tuple[Floats, Ints]:
        """Return an element's parameter ranges (skip / 2, 2) and its vertex indices."""
        rows = self._scan.others
        start, end = rows.starts[row], rows.starts[row] + rows.widths[row]
        return rows.values[start : start + skip].reshape(-1, 2), self._indices[start + skip : end]

    def _add_points(self, indices: Ints) -> None:
        points = Points(
            self._vertices[indices, :3], name=self.contents.name, group=self.contents.group
        )
        self.contents.add(points._with_colors(self._take_colors(indices)))

    def _take_colors(self, indices: Ints) -> Floats | None:
        """Return the colours (n, 3) of these vertices, or None unless each of them has one."""
        if self._colors is None or np.isnan(colors := self._colors[indices]).any():
            return None
        self._is_color_unused[indices] = False
        self.contents.rewritable = False
        return colors

    def _add_lines(self, run: Element) -> None:
        """Add l elements as curves of degree 1, joining those that continue each other."""
        self.contents.rewritable = False
        chains: list[list[int]] = []
        for row in range(run.first, run.first + run.count):
            line = self._read_row(row)[1].tolist()
            if chains and chains[-1][-1] == line[0]:
                chains[-1] += line[1:]
            else:
                chains.append(line)
        name, group, _ = run.labels
        for chain in chains:
            closed = len(chain) > 3 and chain[0] == chain[-1]
            points = self._vertices[chain[:-1] if closed else chain, :3]
            self.contents.add(Curve.bezier(points, degree=1, closed=closed, name=name, group=group))

    def _add_superseded(self, run: Element) -> None:
        """Add the bzp, bsp, cdp and cdc elements of OBJ 2.11."""
        self.contents.rewritable = False
        basis = SUPERSEDED[run.keyword].replace("cardinal", "catmull_rom")
        name, group, _ = run.labels
        for row in range(run.first, run.first + run.count):
            points = self._vertices[self._read_row(row)[1], :3]
            if len(points) < 4 if run.keyword == "cdc" else len(points) != 16:
                expected = "at least 4" if run.keyword == "cdc" else 16
                raise self._error(row, f"expected {expected} vertices, found {len(points)}")
            if run.keyword == "cdc":
                self.contents.add(Curve(basis, points, name=name, group=group))
            else:
                # The specification's own example lists the rows from the last v to the first.
                net = points.reshape(4, 4, 3)[::-1].swapaxes(0, 1)
                self.contents.add(Surface(basis, net, name=name, group=group))

    def _add_freeform(self, run: Element) -> None:
        """Add a run of curv or surf elements that have the same attributes and parameters."""
        skip = _RANGE_NUMBERS[run.keyword]
        parms = [
            parse_numbers(self._text, run.parms[k]) if k in run.parms else None
            for k in range(skip // 2)
        ]
        if run.count > 1 and self._try_add_patches(run, parms):
            return
        name, group, _ = run.labels
        for row in range(run.first, run.first + run.count):
            ranges, indices = self._read_row(row, skip)
            self._warn_of_unused_weights(run, indices)
            try:
                with np.errstate(all="ignore"):  # what overflows is refused as not finite
                    axes = freeform.read_directions(
                        run.state, parms, ranges, len(indices), self.contents
                    )
                    net = indices.reshape([axis.size for axis in reversed(axes)]).T
                    item, as_written = freeform.build_spline(
                        run.state, axes, net, self._vertices, name=name, group=group
                    )
            except InputError as error:
                raise self._error(row, str(error)) from None
            self.contents.rewritable &= as_written and bool((ranges[:, 0] < ranges[:, 1]).all())
            if isinstance(item, Curve):
                self.contents.add(item)
            else:
                self._add_surface(item, run, row, axes)

    def _add_surface(
        self, surface: Surface, run: Element, row: int, axes: list[freeform.Direction]
    ) -> None:
        """Add a surface, trimmed by its loops. Invalid loops drop it with a warning."""
        rows = self._scan.others
        shapes: list[Surface | Face] = [surface]
        try:
            with np.errstate(all="ignore"):
                shapes = self._loops.trimmed(surface, run.loops) if run.loops else shapes
        except InputError as error:
            label = f"{name!r} " if (name := surface.name or surface.group) else ""
            line = self._text.line_at(rows.line(row)[0])
            self.contents.warn(
                describe_dropped_surface(f"the surface {label}on line {line}", error)
            )
            return
        corners = self._evaluate_texture_corners(run, row, axes)
        for shape in shapes:
            fits = corners is not None and len(corners) == len(shape.pieces[0])
            self.contents.add(shape, corners if fits else None)

    def _evaluate_texture_corners(
        self, run: Element, row: int, axes: list[freeform.Direction]
    ) -> Floats | None:
        """Return the (s, t) at each Bézier piece's corners (n, 2, 2, 2), or None without vt."""
        rows = self._scan.others
        vt = self._texture_indices(rows, rows.starts[row] + 4, rows.widths[row] - 4)
        if vt is None or vt.min() < 0:
            return None
        # Texture vertices are blended as the control points are, but without the weights.
        net = vt.reshape(axes[1].size, axes[0].size).T
        state = run.state._replace(rational=False)
        pieces = freeform.build_spline(state, axes, net, self._texture_table)[0].pieces[0]
        return pieces[:, :: axes[0].degree, :: axes[1].degree, :2]

    def _try_add_patches(self, run: Element, parms: list[Floats | None]) -> bool:
        """Add the run as one batch if it is all single Bézier patches, and return whether it is."""
        state, rows = run.state, self._scan.others
        if run.keyword != "surf" or state.cstype != "bezier" or len(state.degree) < 2:
            return False
        # A batch stores w·x, and dividing that by w does not always restore x bit for bit.
        if state.rational and run.count <= MANY_ITEMS:
            return False
        p, q = state.degree
        width, start = 4 + (p + 1) * (q + 1), rows.starts[run.first]
        table = slice(start, start + run.count * width)
        if (
            any(parm is not None and parm.tolist() != [0, 1] for parm in parms)
            or (rows.widths[run.first : run.first + run.count] != width).any()
            or (rows.values[table].reshape(-1, width)[:, :4] != _UNIT_SQUARE).any()
        ):
            return False
        nets = self._indices[table].reshape(-1, width)[:, 4:].reshape(-1, q + 1, p + 1)
        self._warn_of_unused_weights(run, nets)
        control = self._vertices[nets.swapaxes(1, 2)]
        if state.rational:
            control[..., :3] *= control[..., 3:]
        else:
            control = control[..., :3]
        if (vt := self._texture_indices(rows, start, run.count * width)) is not None:
            vt = vt.reshape(-1, width)[:, 4:].reshape(-1, q + 1, p + 1)[:, ::q, ::p].swapaxes(1, 2)
        texture = self._texture_coordinates(vt)
        self.contents.add_patches(control, lambda patch: rows.line(run.first + patch)[0], texture)
        return True

    def _warn_of_unused_weights(self, run: Element, indices: Ints) -> None:
        if not run.state.rational and (self._vertices[indices, 3] != 1).any():
            self.contents.warn("weights are not used where cstype lacks rat; they count as 1")

    def _error(self, row: int, message: str) -> InputError:
        return self._text.error(self._scan.others.line(row)[0], message)
