"""Writes plane curves as the paths of an SVG."""

import re
from itertools import groupby
from typing import BinaryIO
from xml.sax.saxutils import quoteattr

import numpy as np

from renderer.formats.svg.document import NAMESPACE, OWN_MARK
from renderer.formats.svg.segments import convert_segment
from renderer.formats.writing import Refusal, flatten_model
from renderer.kernel.bezier import cartesian
from renderer.model.model import Model
from renderer.model.part import RGB
from renderer.splines.curve import Curve
from renderer.support.arrays import Floats
from renderer.support.options import format_colour

# The next four constants are fractions of the drawing's size.
# The error allowed in an approximating cubic: a tenth of a pixel in a drawing of 100,000 pixels.
_TOLERANCE = 1e-6
# How far a control point may lie off the curves' plane, which allows for rounding.
_FLATNESS = 1e-9
_STROKE_WIDTH = 1 / 400  # chosen by eye
_MARGIN = 1 / 50  # around the drawing, chosen by eye


def write(model: Model, file: BinaryIO) -> list[str]:
    model, warnings = flatten_model(model, keeps_colors=True)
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
    file.write(_format_root_tag(model, to_page, size).encode())
    ids: set[str] = set()
    for group, members in groupby(zip(curves, model.colors, strict=True), lambda c: c[0].group):
        lines = [f"<g{_format_label(group, ids)}>"] if group else []
        for curve, color in members:
            data = _format_path(curve, to_page, _TOLERANCE * size, warnings)
            lines.append(
                f'<path{_format_label(curve.name, ids)}{_format_stroke(color)} d="{data}"/>'
            )
        file.write("\n".join([*lines, "</g>\n" if group else ""]).encode())
    file.write(b"</svg>\n")
    return list(dict.fromkeys(warnings))


def _format_root_tag(model: Model, to_page: Floats, size: float) -> str:
    """Return the opening <svg> tag. `to_page` (4, 3) maps homogeneous points to the page."""
    box = model.transformed(np.vstack([to_page[:3, :2].T, np.zeros(3)])).bounds[:, :2]
    corner, sides = box[0] - _MARGIN * size, np.ptp(box, axis=0) + 2 * _MARGIN * size
    view_box = _format_numbers([*corner, *sides])
    paper = ""
    if model.unit:
        paper = f' width="{sides[0]:.9g}{model.unit}" height="{sides[1]:.9g}{model.unit}"'
    return (
        f'<svg xmlns="{NAMESPACE}" viewBox="{view_box}"{paper} fill="none" '
        f'stroke="black" stroke-width="{_STROKE_WIDTH * size:.3g}" stroke-linejoin="round" '
        f'{OWN_MARK}="">\n'
    )


def _page_axes(curves: list[Curve], size: float, warnings: list[str]) -> Floats:
    """Return the page's right and up directions (2, 3) in the plane of the curves."""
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
        warnings.append("the curves' plane is laid on the page; .obj keeps its position in space")
    if normal is normals[0]:
        return np.eye(2, 3)
    right = np.cross([0, 0, 1], normal)
    right = right / np.linalg.norm(right)
    return np.array([right, np.cross(normal, right)])


def _format_path(curve: Curve, to_page: Floats, tolerance: float, warnings: list[str]) -> str:
    segments = curve.pieces[0] @ to_page
    starts, ends = (segments[:, k, :2] / segments[:, k, 2:] for k in (0, -1))
    has_gap = np.hypot(*(starts - np.roll(ends, 1, axis=0)).T) > tolerance
    words = []
    for k, segment in enumerate(segments):
        if k == 0 or has_gap[k]:
            words.append(f"M{_format_numbers(starts[k].tolist())}")
        for letter, numbers, exact in convert_segment(segment, tolerance):
            words.append(letter + _format_numbers(numbers))
            if not exact:
                warnings.append(
                    "SVG stops at cubics and elliptical arcs; other pieces are saved as cubics "
                    f"within {_TOLERANCE:g} of the drawing's size, and .obj keeps them exactly"
                )
    if curve.closed and not has_gap.any():
        words.append("Z")
    return " ".join(words)


def _format_numbers(numbers: list[float]) -> str:
    return " ".join(repr(float(number) + 0.0).removesuffix(".0") for number in numbers)


def _format_label(name: str, ids: set[str]) -> str:
    """Return an id attribute if the name is one unique word, and otherwise a data-name."""
    if not name:
        return ""
    key = "id" if re.fullmatch(r"[A-Za-z_][\w.-]*", name) and name not in ids else "data-name"
    ids.add(name)
    return f" {key}={quoteattr(''.join(c if c.isprintable() else '_' for c in name))}"


def _format_stroke(color: RGB | None) -> str:
    if not color:
        return ""
    opacity = f' stroke-opacity="{color[3]:g}"' if color[3:] else ""
    return f' stroke="{format_colour(color[:3])}"{opacity}'
