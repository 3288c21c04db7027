"""Computes an element's lengths and transform from its style."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from renderer.formats.svg import transforms, values
from renderer.formats.svg.placed import TransformedOutline, compute_bounding_box
from renderer.formats.svg.styles import Style
from renderer.formats.svg.values import Metrics
from renderer.support.arrays import Floats
from renderer.support.frozen import read_only

IDENTITY: Floats = read_only(np.eye(3))

_SINGLE_TRANSFORMS = ("translate", "rotate", "scale")


def apply_font_size(style: Style, metrics: Metrics) -> Metrics:
    """Return the parent's `metrics`, updated with this element's font size."""

    def parse(text: str) -> float:
        # A size such as "small" nearly always is for text alone, and is not worth a warning.
        with suppress(ValueError):
            return values.parse_quantity(text, metrics.units(metrics.font_size))
        return metrics.font_size

    if not style.sets("font-size"):
        return metrics
    metrics = metrics._replace(font_size=style.get("font-size", parse, metrics.font_size))
    return metrics if style.parent else metrics._replace(root_font_size=metrics.font_size)


def resolve_length(style: Style, metrics: Metrics, name: str) -> float | None:
    """Return a length property in user units, or None if it is absent or "auto"."""
    if not style.sets(name):
        return None
    units = units_for(name, metrics)
    return style.get(
        name, lambda text: None if text == "auto" else values.parse_quantity(text, units), None
    )


def units_for(name: str, metrics: Metrics) -> dict[str, float]:
    """Return the size of each unit for the property `name`.

    A percentage refers to the viewport's width, its height, or their root mean square.
    """
    if name in ("r", "stroke-width"):
        return metrics.units(math.hypot(*metrics.viewport) / math.sqrt(2))
    return metrics.units(metrics.viewport["y" in name or name == "height"])


def compute_transform(
    style: Style, metrics: Metrics, shapes: Sequence[TransformedOutline]
) -> Floats:
    """Return the transform (3, 3) of an element that contains `shapes`."""
    matrix = IDENTITY
    if not any(map(style.sets, (*_SINGLE_TRANSFORMS, "transform"))):
        return matrix
    corner, box = _find_reference_box(style, metrics, shapes)
    for name in _SINGLE_TRANSFORMS:
        single = partial(transforms.parse_transform_property, name=name, metrics=metrics, box=box)
        matrix = matrix @ style.get(name, single, IDENTITY)
    parse_transform = partial(
        transforms.parse_transform_list, metrics=metrics, box=box, attribute=False
    )
    matrix = matrix @ style.get(
        "transform", parse_transform, IDENTITY, partial(parse_transform, attribute=True)
    )
    # The outermost element is a CSS box, whose default transform origin is its centre.
    outermost = style.parent is None and style.element.tag.endswith("}svg")
    middle = (box[0] / 2, box[1] / 2) if outermost else (0.0, 0.0)
    read_origin = partial(transforms.parse_origin, metrics=metrics, box=box)
    origin = corner + style.get("transform-origin", read_origin, middle)
    return transforms.translation(*origin) @ matrix @ transforms.translation(*-origin)


def _find_reference_box(
    style: Style, metrics: Metrics, shapes: Sequence[TransformedOutline]
) -> tuple[Floats, values.Size]:
    """Return the corner (2,) and the size of the box that transform-box selects."""
    reference = style.get("transform-box", str.lower, "view-box")
    if reference == "view-box" or not shapes:
        return np.zeros(2), metrics.viewport
    corner, (right, bottom) = compute_bounding_box(shapes)
    stroked = reference in ("stroke-box", "border-box")
    stroke_width = max(shape.stroke_width for shape in shapes) if stroked else 0
    size = right - corner[0] + stroke_width, bottom - corner[1] + stroke_width
    return corner - stroke_width / 2, size
