"""Writes curves, surfaces and patches as OBJ free-form elements, and points as p elements."""

from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np

from renderer.brep.coedges import Coedge
from renderer.brep.face import Face
from renderer.brep.items import Shape
from renderer.formats.obj import bases, export_forms, names
from renderer.formats.obj.export_forms import list_by_direction
from renderer.formats.obj.materials import Library
from renderer.formats.writing import flatten_model, merge_equal_points, sanitize_name, write_rows
from renderer.kernel.bezier import cartesian
from renderer.kernel.knots import periodic_knots
from renderer.model.model import Model
from renderer.splines.conversion import chain_knots, join_pieces
from renderer.splines.curve import Curve
from renderer.splines.patches import Patches
from renderer.splines.points import Points
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats

_CSTYPES = {"bezier": "bezier", "catmull_rom": "cardinal", "bspline": "bspline", "nurbs": "bspline"}
# Short lines suit both people and readers with a fixed buffer.
_NUMBERS_PER_LINE = 16
# The highest degree that the OBJ specification allows.
_HIGHEST_DEGREE = 20
# Enough decimals to keep a colour of 16 bits per channel.
_COLOR_DECIMALS = 6


def write(model: Model, file: BinaryIO, path: str) -> list[str]:
    """Write the model and return warnings. Colours go to a material library beside `path`."""
    library = Library.beside(path)
    model, warnings = flatten_model(model, keeps_colors=library is not None, keeps_points=True)
    writer = _Writer(file)
    for item, color in zip(model.shapes, model.colors, strict=True):
        if not isinstance(item, Patches) or len(item):
            file.write(library.statements(color) if library else b"")
            writer.write(item)
    if library:
        library.save()
    return list(dict.fromkeys(warnings + writer.warnings))


class _Writer:
    def __init__(self, file: BinaryIO) -> None:
        self.warnings: list[str] = []
        self._file = file
        self._vertex_count = self._plane_vertex_count = self._plane_curve_count = 0
        self._labels = {"o": "", "g": ""}
        file.write(names.HEADER + b"\n")

    def write(self, item: Shape) -> None:
        for keyword, label in (("o", item.name), ("g", item.group)):
            if (safe := sanitize_name(label)) != label:
                self.warnings.append(f"the name {label!r} is saved as {safe!r}")
            words = names.write_group(label) if keyword == "g" else safe
            if words != self._labels[keyword]:
                self._write_line(f"{keyword} {words}".rstrip())
                self._labels[keyword] = words
        if isinstance(item, Patches):
            self._write_patches(item)
        elif isinstance(item, Points):
            self._write_points(item)
        elif isinstance(item, Face):
            self._write_face(export_forms.apply_flip(item))
        else:
            item = export_forms.convert_to_obj_basis(item, self.warnings.append)
            parts = export_forms.split_at_discontinuities(item)
            if len(parts) > 1:
                self.warnings.append(
                    "OBJ repeats no inner knot more than the degree; such splines are saved as "
                    "separate elements, with the same shape"
                )
            for part in parts:
                self._write_spline(part)

    def _write_degrees(self, degrees: list[int]) -> None:
        self._write_line("deg", degrees)
        if max(degrees) > _HIGHEST_DEGREE:
            self.warnings.append(
                f"OBJ stops at degree {_HIGHEST_DEGREE}; other programs may refuse this file"
            )

    def _write_face(self, face: Face) -> None:
        body = [
            (keyword, [number for coedge in loop for number in self._write_pcurve(coedge)])
            for keyword, loop in export_forms.order_loops(face)
        ]
        self._write_spline(
            export_forms.convert_to_obj_basis(face.surface, self.warnings.append), body
        )

    def _write_pcurve(self, coedge: Coedge) -> tuple[int, int, int]:
        """Write a curv2, and return its range and its index, as trim and hole list them."""
        count, degree = len(coedge.control), coedge.control.shape[1] - 1
        # Reparametrise each segment to end weights of 1, so that neighbours have a common end.
        weights, fractions = coedge.control[..., 3], np.linspace(0, 1, degree + 1)
        weights = weights / (weights[:, :1] ** (1 - fractions) * weights[:, -1:] ** fractions)
        rational = bool((weights != 1).any())
        points = np.concatenate([cartesian(coedge.control)[..., :2], weights[..., None]], axis=-1)
        points = join_pieces(points, 0)[:, : 3 if rational else 2]
        write_rows(self._file, "vp" + " %r" * points.shape[1] + "\n", points)
        self._write_line("cstype rat bspline" if rational else "cstype bspline")
        self._write_degrees([degree])
        first = self._plane_vertex_count + 1
        self._write_line("curv2", range(first, first + len(points)))
        self._write_line("parm u", chain_knots(np.arange(count + 1.0), degree, False).tolist())
        self._write_line("end")
        self._plane_vertex_count += len(points)
        self._plane_curve_count += 1
        return 0, count, self._plane_curve_count

    def _write_line(self, words: str, numbers: Iterable[Any] = ()) -> None:
        shown = [repr(number).removesuffix(".0") for number in numbers]
        starts = range(0, len(shown), _NUMBERS_PER_LINE)
        rows = " \\\n ".join(" ".join(shown[k : k + _NUMBERS_PER_LINE]) for k in starts)
        self._file.write(f"{words} {rows}\n".encode() if shown else f"{words}\n".encode())

    def _write_vertices(self, vertices: Floats) -> int:
        """Write rows of x, y, z and perhaps a weight or a colour, and return the first's index."""
        write_rows(self._file, "v" + " %r" * vertices.shape[1] + "\n", vertices)
        self._vertex_count += len(vertices)
        return self._vertex_count - len(vertices) + 1

    def _write_points(self, points: Points) -> None:
        rows = points.positions
        if points._colors is not None:
            rows = np.hstack([rows, points._colors.astype(float).round(_COLOR_DECIMALS)])
        first = self._write_vertices(rows)
        write_rows(self._file, "p %d\n", first + np.arange(len(rows))[:, None])

    def _write_patches(self, patches: Patches) -> None:
        control = patches.control
        rational = bool((control[..., 3] != 1).any())
        if rational:
            control = export_forms.elevate_to_positive_weights(
                patches.pieces[0], self.warnings.append
            )
            control = np.concatenate([cartesian(control), control[..., 3:]], axis=-1)
        vertices, indices = merge_equal_points(control[..., : 4 if rational else 3].swapaxes(1, 2))
        first = self._write_vertices(vertices)
        self._write_line("cstype rat bezier" if rational else "cstype bezier")
        self._write_degrees([size - 1 for size in control.shape[1:3]])
        element = "surf 0 1 0 1" + " %d" * indices.shape[1] + "\nparm u 0 1\nparm v 0 1\nend\n"
        write_rows(self._file, element, indices + first)

    def _write_spline(
        self, item: Curve | Surface, loops: Iterable[tuple[str, list[int]]] = ()
    ) -> None:
        data = _control_data(item)
        # OBJ lists u fastest.
        first = self._write_vertices(np.swapaxes(data, 0, -2).reshape(-1, data.shape[-1]))
        net = np.arange(data[..., 0].size).reshape(data.shape[-2::-1]).T + first
        degrees = list_by_direction(item, "degree")
        parms = list_by_direction(item, "breakpoints" if item.knots is None else "knots")
        for k, closed in enumerate(list_by_direction(item, "closed")):
            if closed:
                net = net.take(bases.unroll_closed(item.basis, net.shape[k], degrees[k]), axis=k)
                parms[k] = parms[k] if item.knots is None else periodic_knots(parms[k], degrees[k])

        rational = item.basis == "nurbs" or item.weights is not None
        cstype = _CSTYPES.get(item.basis, "bmatrix")
        self._write_line(f"cstype rat {cstype}" if rational else f"cstype {cstype}")
        self._write_degrees(degrees)
        if item.basis not in _CSTYPES:
            matrix, step = bases.MATRICES[item.basis]
            self._write_line("step", [step] * len(degrees))
            for axis in "uv"[: len(degrees)]:
                self._write_line(f"bmat {axis}", matrix.ravel().tolist())
        ranges = np.ravel(item.domain).tolist()
        self._write_line(
            "curv" if isinstance(item, Curve) else "surf", ranges + net.T.ravel().tolist()
        )
        for axis, parm in zip("uv", parms, strict=False):
            self._write_line(f"parm {axis}", parm.tolist())
        for keyword, numbers in loops:
            self._write_line(keyword, numbers)
        self._write_line("end")


def _control_data(item: Curve | Surface) -> Floats:
    """Return the numbers of the v statements, shaped like the points: x, y, z and perhaps w."""
    data = item.points
    if item.basis == "hermite":
        vectors = [item.tangents] if isinstance(item, Curve) else [item.du, item.dv, item.twists]
        scales = bases.hermite_scales(
            [ends[1] - ends[0] for ends in list_by_direction(item, "breakpoints")]
        )
        data = np.empty([2 * size for size in data.shape[:-1]] + [data.shape[-1]])
        parts = bases.split_hermite_data(data)
        for part, values, scale in zip(parts, [item.points, *vectors], scales, strict=True):
            part[...] = np.asarray(values) * scale
    if data.shape[-1] == 2:
        data = np.concatenate([data, np.zeros_like(data[..., :1])], axis=-1)
    return data if item.weights is None else np.concatenate([data, item.weights[..., None]], -1)
