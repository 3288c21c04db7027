"""The labels of dimensions, and their layout on a page. Pictures and vector drawings share both.

`list_dimensions` gives the points in the model and the text. The caller projects the points and
measures the text, and `lay_out_dimensions` then gives the lines, arrowheads and label positions.
Page coordinates may have any unit, with y upward.
"""

from typing import NamedTuple

import numpy as np

from renderer.kernel.vectors import norm, normalize, safe_divide
from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.support.units import Units

# These lengths are in multiples of the font size, and their values are a matter of appearance.
_HEAD_LENGTH = 0.75
_HEAD_HALF_WIDTH = 0.2
_TICK_HALF_LENGTH = 0.45  # of the stroke across each end
_LABEL_GAP = 0.5  # between the line and its label
_SHORT_LABEL_GAP = 1.6  # for a short line, whose label would hide the small thing that it measures
# A line shorter than this many arrowheads has them outside, pointing inward.
_SHORT = 3
# The places that a label tries in turn: a fraction of the line's length, and a side.
_LABEL_PLACES = [(along, side) for along in (0.5, 0.25, 0.75) for side in (1, -1)]


class Dimension(NamedTuple):
    ends: Floats  # (2, 3) in the model
    text: str


class DimensionLayout(NamedTuple):
    lines: Floats  # (n, 2, 2) the dimension line, and a tick across each end
    arrowheads: Floats  # (n, 3, 2) triangles to be filled, each with its tip first
    label_centre: Floats  # (2,)


def list_dimensions(settings: Settings, model_unit: str | None) -> list[Dimension]:
    """Return the dimensions that the settings ask for, labelled in the chosen unit."""
    units = Units.choose(model_unit, settings.unit)
    pairs = np.reshape(settings.dimension, (-1, 2, 3))
    return [Dimension(ends, units.format(float(norm(ends[1] - ends[0])))) for ends in pairs]


def lay_out_dimensions(
    ends: Floats, label_sizes: Floats, page_size: Floats, font_size: float
) -> list[DimensionLayout | None]:
    """Lay out dimensions with projected `ends` (n, 2, 2) and `label_sizes` (n, 2).

    The page runs from 0 to `page_size` (2,). The result is None for a dimension that misses it.
    A label stays on the page, and avoids the earlier labels if it can.
    """
    layouts: list[DimensionLayout | None] = []
    taken = np.empty((0, 2, 2))
    for pair, size in zip(ends, label_sizes, strict=True):
        visible = _clip_to_page(pair, page_size)
        if visible is None:
            layouts.append(None)
            continue
        length = float(norm(pair[1] - pair[0]))
        along = normalize(pair[1] - pair[0]) if length > 1e-6 * font_size else np.array([1.0, 0])
        across = np.array([-along[1], along[0]])
        across *= 1 if across @ (0.01, 1) > 0 else -1  # upward, or else to the right
        is_short = length < _SHORT * _HEAD_LENGTH * font_size
        gap = font_size * (_SHORT_LABEL_GAP if is_short else _LABEL_GAP)
        centre = _place_label(visible, across, size / 2, page_size, gap, taken)
        taken = np.concatenate([taken, [[centre - size / 2, centre + size / 2]]])
        lines, heads = _draw_arrows(pair, font_size * along, font_size * across, is_short)
        layouts.append(DimensionLayout(lines, heads, centre))
    return layouts


def _draw_arrows(
    ends: Floats, along: Floats, across: Floats, is_short: bool
) -> tuple[Floats, Floats]:
    """Return the lines and the arrowheads. `along` and `across` (2,) are one font size long."""
    to_base = _HEAD_LENGTH * np.outer((-1, 1) if is_short else (1, -1), along)
    bases, wing, tick = ends + to_base, _HEAD_HALF_WIDTH * across, _TICK_HALF_LENGTH * across
    line = ends + 2 * to_base if is_short else ends
    lines = np.concatenate([line[None], np.stack([ends - tick, ends + tick], axis=1)])
    return lines, np.stack([ends, bases + wing, bases - wing], axis=1)


def _place_label(
    line: Floats, across: Floats, half: Floats, page_size: Floats, gap: float, taken: Floats
) -> Floats:
    """Return the centre (2,) of a label beside a line (2, 2), clear of the boxes (n, 2, 2)."""
    offset = (abs(across) @ half + gap) * across
    places = [line[0] + t * (line[1] - line[0]) + side * offset for t, side in _LABEL_PLACES]
    centres = np.clip(places, half, np.maximum(page_size - half, half))[:, None]
    overlaps = ((centres - half < taken[:, 1]) & (centres + half > taken[:, 0])).all(axis=2)
    return np.asarray(centres[overlaps.sum(axis=1).argmin(), 0])


def _clip_to_page(ends: Floats, page_size: Floats) -> Floats | None:
    """Return the part (2, 2) of a segment that is on the page, by Liang and Barsky's method."""
    step = ends[1] - ends[0]
    is_beside = (ends.max(axis=0) < 0) | (ends.min(axis=0) > page_size)
    if not np.isfinite(ends).all() or is_beside.any():
        return None
    crossings = safe_divide(np.stack([-ends[0], page_size - ends[0]]), step)[:, step != 0]
    enter, leave = crossings.min(axis=0).max(initial=0), crossings.max(axis=0).min(initial=1)
    return ends[0] + np.outer((enter, leave), step) if enter <= leave else None
