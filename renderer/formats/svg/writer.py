"""Plane curves as the paths of an SVG."""

import re
from itertools import groupby
from typing import BinaryIO
from xml.sax.saxutils import quoteattr

import numpy as np

from renderer.formats.svg.document import NAMESPACE, OWN_MARK
from renderer.formats.svg.segments import commands
from renderer.formats.writing import Refusal, flattened
from renderer.kernel.bezier import cartesian
from renderer.model.model import Model
from renderer.model.part import RGB
from renderer.splines.curve import Curve
from renderer.support.arrays import Floats

# These are fractions of the drawing's size. The tolerance is a tenth of a pixel in 100,000.
_TOLERANCE = 1e-6
_FLATNESS = 1e-9
_STROKE_WIDTH = 1 / 400
_MARGIN = 1 / 50


def write(model: Model, file: BinaryIO) -> list[str]:
    model, warnings = flattened(model, keeps_colors=True)
    curves = [item for item in model.items if isinstance(item, Curve)]
    if len(curves) < len(model.items):
        raise Refusal("surfaces", ".obj or .step")
    size = float(np.ptp(model.bounds, axis=0).max()) or 1.0
    axes = _page_axes(curves, size, warnings)
    if any(curve.basis != "bezier" for curve in curves):
        warnings.append("curves are saved as Bézier pieces; .obj keeps their bases and knots")

    # SVG's y runs down the page.
    to_page = np.zeros((4, 3))
    to_page[:3, :2], to_page[3, 2] = axes.T * (1, -1), 1
    box = model.transformed(np.vstack([to_page[:3, :2].T, np.zeros(3)])).bounds[:, :2]
    corner, sides = box[0] - _MARGIN * size, np.ptp(box, axis=0) + 2 * _MARGIN * size
    paper = ""
    if model.unit:
        paper = f' width="{sides[0]:.9g}{model.unit}" height="{sides[1]:.9g}{model.unit}"'
    file.write(
        f'<svg xmlns="{NAMESPACE}" viewBox="{_numbers([*corner, *sides])}"{paper} fill="none" '
        f'stroke="black" stroke-width="{_STROKE_WIDTH * size:.3g}" stroke-linejoin="round" '
        f'{OWN_MARK}="">\n'.encode()
    )
    ids: set[str] = set()
    for group, members in groupby(zip(curves, model.colors, strict=True), lambda c: c[0].group):
        lines = [f"<g{_label(group, ids)}>"] if group else []
        for curve, color in members:
            data = _path_data(curve, to_page, _TOLERANCE * size, warnings)
            lines.append(f'<path{_label(curve.name, ids)}{_stroke(color)} d="{data}"/>')
        file.write("\n".join([*lines, "</g>\n" if group else ""]).encode())
    file.write(b"</svg>\n")
    return list(dict.fromkeys(warnings))


def _page_axes(curves: list[Curve], size: float, warnings: list[str]) -> Floats:
    """(2, 3): the directions to the right and upward in the curves' plane."""
    control = np.concatenate([curve.pieces[0].reshape(-1, 4) for curve in curves])
    first = cartesian(control[:1])[0]
    # Homogeneous offsets, since a control point may lie at infinity.
    offsets = control[:, :3] - control[:, 3:] * first
    slack = _FLATNESS * (size + np.abs(first).max()) * np.abs(control[:, 3]).max()
    # A straight line lies in many planes; those of the axes come first.
    normals = [*np.eye(3)[::-1] * [[1], [-1], [1]], np.linalg.eigh(offsets.T @ offsets)[1][:, 0]]
    normal = next((n for n in normals if np.abs(offsets @ n).max() <= slack), None)
    if normal is None:
        raise Refusal("curves that are not all in one plane", ".obj or .step")
    if normal is not normals[0] or abs(first[2]) > _FLATNESS * size:
        warnings.append("the curves' plane is laid on the page; .obj keeps its place in space")
    if normal is normals[0]:
        return np.eye(2, 3)
    right = np.cross([0, 0, 1], normal)
    right = right / np.linalg.norm(right)
    return np.array([right, np.cross(normal, right)])


def _path_data(curve: Curve, to_page: Floats, tolerance: float, warnings: list[str]) -> str:
    segments = curve.pieces[0] @ to_page
    starts, ends = (segments[:, k, :2] / segments[:, k, 2:] for k in (0, -1))
    torn = np.hypot(*(starts - np.roll(ends, 1, axis=0)).T) > tolerance
    words = []
    for k, segment in enumerate(segments):
        if k == 0 or torn[k]:
            words.append(f"M{_numbers(starts[k].tolist())}")
        for letter, numbers, exact in commands(segment, tolerance):
            words.append(letter + _numbers(numbers))
            if not exact:
                warnings.append(
                    "SVG stops at cubics and elliptical arcs; other pieces are saved as cubics "
                    f"within {_TOLERANCE:g} of the drawing's size, and .obj keeps them exactly"
                )
    return " ".join(words + ["Z"] * (curve.closed and not torn.any()))


def _numbers(numbers: list[float]) -> str:
    return " ".join(repr(float(number) + 0.0).removesuffix(".0") for number in numbers)


def _label(name: str, ids: set[str]) -> str:
    """An id, if the name can be one: it must be a single word, and unique."""
    if not name:
        return ""
    key = "id" if re.fullmatch(r"[A-Za-z_][\w.-]*", name) and name not in ids else "data-name"
    ids.add(name)
    return f" {key}={quoteattr(''.join(c if c.isprintable() else '_' for c in name))}"


def _stroke(color: RGB | None) -> str:
    return f' stroke="#{bytes(round(255 * c) for c in color).hex()}"' if color else ""
