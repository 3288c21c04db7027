"""Parses SVG and CSS transforms, and computes the map from a viewBox to its viewport."""

import math
import re
from collections.abc import Sequence

import numpy as np

from renderer.formats.svg.paths import NUMBER
from renderer.formats.svg.values import (
    DEGREES,
    Metrics,
    Size,
    Token,
    drop_whitespace,
    evaluate_quantity,
    tokenize,
    word,
)
from renderer.support.arrays import Floats

_ORIGINS = {"left": 0, "top": 0, "center": 0.5, "right": 1, "bottom": 1}
_ASPECT = re.compile(
    r"\s*(?:defer\s+)?(?:none|x(Min|Mid|Max)Y(Min|Mid|Max))(?:\s+meet|\s+(slice))?\s*"
)


def translation(x: float, y: float) -> Floats:
    return np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]])


def parse_transform_list(text: str, metrics: Metrics, box: Size, *, attribute: bool) -> Floats:
    """Parse a list of transform functions into a matrix (3, 3). Percentages refer to `box`.

    Only the attribute may leave out units. Depth is dropped at the end, as a browser drops it.
    """
    matrix = np.eye(4)
    for token in tokenize(re.sub(r"\s+\(", "(", text) if attribute else text):
        if token.type == "function":
            values = [value for value in drop_whitespace(token.arguments) if value != ","]
            matrix = matrix @ _parse_function(token.lower_name, values, metrics, box, attribute)
        elif token != "," and word(token) != "none":
            raise ValueError
    return matrix[np.ix_([0, 1, 3], [0, 1, 3])]


def parse_transform_property(text: str, name: str, metrics: Metrics, box: Size) -> Floats:
    """Parse the CSS property translate, rotate or scale into a matrix (3, 3)."""
    if text.strip().lower() == "none":
        return np.eye(3)
    if name == "rotate" and (axis := re.match(r"(?i)\s*([xyz])\s", text)):
        name, text = name + axis[1], text[axis.end() :]
    suffix = "3d" if len(tokenize(text)) > 2 else ""
    return parse_transform_list(f"{name}{suffix}({text})", metrics, box, attribute=False)


def _parse_function(
    name: str, values: Sequence[Token], metrics: Metrics, box: Size, attribute: bool
) -> Floats:
    """Return the matrix (4, 4) of one transform function, or raise ValueError."""

    def read(token: Token, units: dict[str, float]) -> float:
        if token.type == "number" and token.value and not attribute:
            raise ValueError
        return evaluate_quantity(token, {**units, "": 1})

    def plain(tokens: Sequence[Token]) -> list[float]:
        return [evaluate_quantity(token, {"": 1, "%": 0.01}) for token in tokens]

    if not (parts := re.fullmatch(r"(matrix|translate|scale|rotate|skew)([xyz]|3d|)", name)):
        raise ValueError
    kind, suffix = parts.groups()
    matrix: Floats = np.eye(4)
    along = "xyz".index(suffix) if len(suffix) == 1 else None
    axes = list(range(len(values))) if along is None else [along]
    counts = {"": (1, 2), "3d": (3,)}.get(suffix, (1,))
    if name == "matrix" and len(values) == 6:
        matrix[:2, [0, 1, 3]] = np.reshape(plain(values), (3, 2)).T
    elif name == "matrix3d" and len(values) == 16:
        matrix[:3] = np.reshape(plain(values), (4, 4)).T[:3]
    elif name == "rotate" and len(values) == 3 and attribute:
        matrix = _rotation([0, 0, 1], read(values[0], DEGREES))
        centre = np.array([read(value, metrics.units(0)) for value in values[1:]])
        matrix[:2, 3] = centre - matrix[:2, :2] @ centre
    elif kind == "rotate" and len(values) == (4 if suffix == "3d" else 1):
        axis = plain(values[:-1]) or np.eye(3)[2 if along is None else along].tolist()
        matrix = _rotation(axis, read(values[-1], DEGREES))
    elif kind == "translate" and len(values) in counts:
        for k, value in zip(axes, values, strict=True):
            matrix[k, 3] = read(value, metrics.units((*box, 0)[k]))
    elif kind == "scale" and len(values) in counts:
        axes = axes if suffix else [0, 1]
        matrix[axes, axes] = plain(values)
    elif kind == "skew" and len(values) in counts and max(axes) < 2:
        for k, value in zip(axes, values, strict=True):
            matrix[k, 1 - k] = math.tan(math.radians(read(value, DEGREES)))
    else:
        raise ValueError
    return matrix


def _rotation(axis: list[float], degrees: float) -> Floats:
    """Return a rotation (4, 4) about `axis`, by Rodrigues' formula. Quarter turns are exact."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    if degrees % 90 == 0:
        cos, sin = round(cos), round(sin)
    matrix = np.eye(4)
    if length := math.hypot(*axis):
        x, y, z = n = np.divide(axis, length)
        cross_matrix = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        matrix[:3, :3] = cos * np.eye(3) + sin * cross_matrix + (1 - cos) * np.outer(n, n)
    return matrix


def parse_origin(text: str, metrics: Metrics, box: Size) -> Size:
    """Parse transform-origin into an offset from the corner of `box`."""
    x, y, *_ = (*tokenize(text), *tokenize("center"))
    if word(x) in ("top", "bottom") or word(y) in ("left", "right"):
        x, y = y, x

    def resolve(token: Token, side: float) -> float:
        if word(token) in _ORIGINS:
            return _ORIGINS[word(token)] * side
        return evaluate_quantity(token, metrics.units(side))

    return resolve(x, box[0]), resolve(y, box[1])


def parse_view_box(text: str) -> list[float] | None:
    """Parse a viewBox into x, y, width and height, or return None if it is invalid or empty."""
    box = [float(number) for number in re.findall(NUMBER, text)]
    return box if len(box) == 4 and min(box[2:]) > 0 and np.isfinite(box).all() else None


def fit_view_box(box: list[float], size: Size, aspect: str) -> Floats:
    """Return the map (3, 3) from a viewBox to a viewport. `aspect` is preserveAspectRatio."""
    rule = _ASPECT.fullmatch(aspect)
    *alignment, sliced = rule.groups() if rule else ("Mid", "Mid", None)
    scales, slack = np.divide(size, box[2:]), np.zeros(2)
    if alignment[0]:
        scales[:] = scales.max() if sliced else scales.min()
        fractions = [("Min", "Mid", "Max").index(side) / 2 for side in alignment]
        slack = fractions * (size - scales * box[2:])
    return np.asarray(translation(*slack - scales * box[:2]) @ np.diag([*scales, 1]))
