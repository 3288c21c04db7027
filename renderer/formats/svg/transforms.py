"""Transforms, as an attribute or as CSS, and the map from a viewBox to its viewport."""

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
    quantity,
    significant,
    tokens,
    word,
)
from renderer.support.arrays import Floats

_ORIGINS = {"left": 0, "top": 0, "center": 0.5, "right": 1, "bottom": 1}
_ASPECT = re.compile(
    r"\s*(?:defer\s+)?(?:none|x(Min|Mid|Max)Y(Min|Mid|Max))(?:\s+meet|\s+(slice))?\s*"
)


def translation(x: float, y: float) -> Floats:
    return np.array([[1.0, 0, x], [0, 1, y], [0, 0, 1]])


def transform(text: str, metrics: Metrics, box: Size, *, attribute: bool) -> Floats:
    """A list of transform functions as a 3×3 matrix. Percentages are of `box`.

    Only the attribute may leave out units. Depth is dropped at the end, as a browser drops it.
    """
    matrix = np.eye(4)
    for token in tokens(re.sub(r"\s+\(", "(", text) if attribute else text):
        if token.type == "function":
            values = [value for value in significant(token.arguments) if value != ","]
            matrix = matrix @ _function(token.lower_name, values, metrics, box, attribute)
        elif token != "," and word(token) != "none":
            raise ValueError
    return matrix[np.ix_([0, 1, 3], [0, 1, 3])]


def single_transform(text: str, name: str, metrics: Metrics, box: Size) -> Floats:
    """The property translate, rotate or scale, as the function that it stands for."""
    if text.strip().lower() == "none":
        return np.eye(3)
    if name == "rotate" and (axis := re.match(r"(?i)\s*([xyz])\s", text)):
        name, text = name + axis[1], text[axis.end() :]
    suffix = "3d" * (len(tokens(text)) > 2)
    return transform(f"{name}{suffix}({text})", metrics, box, attribute=False)


def _function(
    name: str, values: Sequence[Token], metrics: Metrics, box: Size, attribute: bool
) -> Floats:
    def read(token: Token, units: dict[str, float]) -> float:
        if token.type == "number" and token.value and not attribute:
            raise ValueError
        return quantity(token, {**units, "": 1})

    def plain(tokens: Sequence[Token]) -> list[float]:
        return [quantity(token, {"": 1, "%": 0.01}) for token in tokens]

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
    """By Rodrigues' formula. Quarter turns are exact."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    if degrees % 90 == 0:
        cos, sin = round(cos), round(sin)
    matrix = np.eye(4)
    if length := math.hypot(*axis):
        x, y, z = n = np.divide(axis, length)
        crossing = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        matrix[:3, :3] = cos * np.eye(3) + sin * crossing + (1 - cos) * np.outer(n, n)
    return matrix


def origin(text: str, metrics: Metrics, box: Size) -> Size:
    """transform-origin, from the corner of `box`."""
    x, y, *_ = (*tokens(text), *tokens("center"))
    if word(x) in ("top", "bottom") or word(y) in ("left", "right"):
        x, y = y, x

    def place(token: Token, side: float) -> float:
        if word(token) in _ORIGINS:
            return _ORIGINS[word(token)] * side
        return quantity(token, metrics.units(side))

    return place(x, box[0]), place(y, box[1])


def view_box(text: str) -> list[float] | None:
    """x, y, width and height, if it has an area."""
    box = [float(number) for number in re.findall(NUMBER, text)]
    return box if len(box) == 4 and min(box[2:]) > 0 and np.isfinite(box).all() else None


def fitted(box: list[float], size: Size, aspect: str) -> Floats:
    """The map from a viewBox to a viewport of this size, by a preserveAspectRatio."""
    rule = _ASPECT.fullmatch(aspect)
    *alignment, sliced = rule.groups() if rule else ("Mid", "Mid", None)
    scales, slack = np.divide(size, box[2:]), np.zeros(2)
    if alignment[0]:
        scales[:] = scales.max() if sliced else scales.min()
        fractions = [("Min", "Mid", "Max").index(side) / 2 for side in alignment]
        slack = fractions * (size - scales * box[2:])
    return np.asarray(translation(*slack - scales * box[:2]) @ np.diag([*scales, 1]))
