"""The ticks and numbers along the axes."""

import numpy as np

from renderer.graphics import palette
from renderer.graphics.overlays.lines import locate_axes
from renderer.graphics.overlays.sheet import BEHIND_ON_PATCH, FIXED_POSITION, Label, Sheet
from renderer.graphics.stretch import stretch_factors
from renderer.kernel.vectors import normalize
from renderer.model.instances import has_points
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.support.units import Units

# These lengths are in nominal pixels, and their values are a matter of appearance.
_SPACING = 60  # the least distance between ticks
_HALF_TICK = 4
# The size of the numbers, relative to other labels.
_TEXT_SIZE = 0.58


def has_ticks(model: Model, settings: Settings) -> bool:
    """Return whether the axes are numbered. `axes` alone numbers only those of graphs and points.

    Other models get bare axes, because users' snapshots of such pictures must keep passing.
    """
    if "ticks" in settings.show:
        return True
    return "axes" in settings.show and (model.graph or has_points(model))


def draw_ticks(sheet: Sheet, model: Model, settings: Settings) -> None:
    """Mark each axis at round numbers, in the chosen unit. `model` is the scene's, unstretched."""
    scene, sheet.hidden_opacity = sheet.scene, BEHIND_ON_PATCH
    # The scene's model has the coordinates that are shown, times these factors.
    factors = stretch_factors(model, settings) / Units.choose(model.unit, settings.unit).factor
    origin, tips = (scene.origin + scene.scale * points for points in locate_axes(scene))
    middle = sheet.pixels(scene.origin)
    for axis, (tip, colour) in enumerate(zip(tips, palette.AXES.values(), strict=True)):
        tail = origin.copy()
        tail[axis] = min(origin[axis], scene.model.bounds[0, axis])
        sheet.lines(np.array([tail, origin]), colour, 1.5)
        start, end = sheet.pixels(np.array([tail, tip]))
        room = np.linalg.norm(end - start) / (_SPACING * sheet.magnification)
        if not room >= 1:  # the axis points at the eye, or passes behind it
            continue
        values, texts = choose_ticks(tail[axis] / factors[axis], tip[axis] / factors[axis], room)
        points = np.tile(origin, (len(values), 1))
        points[:, axis] = values * factors[axis]
        # The numbers go on the side of the axis that faces away from the model.
        across = normalize(end - start)[::-1] * (1, -1)
        across *= -1 if across @ (middle - start) > 0 else 1
        for point, text in zip(points, texts, strict=True):
            offset = across @ sheet.frustum.axes[:2] * sheet.reach(point, _HALF_TICK)
            sheet.lines(np.array([point - offset, point + offset]), colour, 1.5)
            label, ink = Label(text, is_upright=True), 0.6 * colour + 0.4 * sheet.ink
            sheet.label(point, label, across, ink, size=_TEXT_SIZE, positions=FIXED_POSITION)


def choose_ticks(low: float, high: float, most: float) -> tuple[Floats, list[str]]:
    """Return multiples of 1, 2 or 5 times a power of ten in an interval, and their texts.

    The ticks divide the interval into at most `most` steps, and into no more than 20.
    """
    least = (high - low) / min(most, 20)
    power = int(np.floor(np.log10(least)))
    step = next(k * 10.0**power for k in (1, 2, 5, 10) if k * 10.0**power >= least)
    values = step * np.arange(np.ceil(low / step - 1e-9), np.floor(high / step) + 1) + 0.0
    digits = max(6, int(np.log10(max(abs(low), abs(high)) / step)) + 2)
    return values, [f"{value:.{digits}g}".replace("-", "−", 1) for value in values]
