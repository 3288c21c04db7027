"""What a click in the widget has picked: where to mark it, and how to describe it."""

from typing import NamedTuple

import numpy as np

from renderer.api.notebook.gestures import diagonal
from renderer.model.explosion import measure_displacement
from renderer.model.fields import describe_value
from renderer.model.hit import Hit
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.settings import Settings
from renderer.support.units import Units
from renderer.viewer import navigation
from renderer.viewer.inspection.visibility import find_cap_point, is_visible

# Coordinates are given to this many significant digits of the model's size.
_DIGITS = 7


class Pick(NamedTuple):
    position: Floats  # (3,) in the assembled model
    instance: int  # the index in `Model.instances`
    hit: Hit | None  # None on a section's cap, which is not a surface of the model


def pick_at(model: Model, settings: Settings, pixel: Floats) -> Pick | None:
    if (hit := navigation.pick(model, settings, pixel)) is None:
        return None
    cap = find_cap_point(model, settings, pixel, hit)
    if cap is None:
        return Pick(hit.position, hit.instance, hit)
    return Pick(
        cap - measure_displacement(model, settings.explode, hit.instance), hit.instance, None
    )


def locate_pin(model: Model, settings: Settings, pick: Pick) -> list[float] | None:
    """Return the pixel at which to mark the pick, or None if it cannot be seen from here."""
    shown = pick.position + measure_displacement(model, settings.explode, pick.instance)
    pixel = navigation.pixels_of(settings, shown)[0]
    if not np.isfinite(pixel).all():
        return None
    if settings.clip is not None:
        normal = np.array(settings.clip[:3])
        margin = navigation.pixel_size(settings, shown) * np.linalg.norm(normal)
        if normal @ shown > settings.clip[3] + margin:
            return None
    return pixel.tolist() if is_visible(model, settings, shown) else None


def describe_pick(model: Model, settings: Settings, pick: Pick) -> str:
    unit, factor = Units.choose(model.unit, settings.unit)
    size, name, hit = diagonal(model) * factor, model.instances[pick.instance].name, pick.hit
    decimals = _DIGITS - 1 - int(np.floor(np.log10(size)))
    coordinates = np.round(pick.position * factor, max(decimals, 0)) + 0.0
    numbers = ", ".join(np.format_float_positional(x, trim="-") for x in coordinates)
    position = f"({numbers}) {unit or ''}".rstrip()
    if hit is None:
        return f"cut face{f' of {name}' if name else ''} · {position}"
    facts = (
        name or f"patch {hit.patch}",
        position,
        f"(u, v) = ({_format_numbers(1, *hit.parameters)})",
        f"K = {_format_numbers(size**-2, hit.gaussian / factor**2)}",
        f"H = {_format_numbers(1 / size, hit.mean / factor)}",
    )
    value = describe_value(model, settings, hit)
    return " · ".join([*facts, " = ".join(value)] if value else facts)


def _format_numbers(scale: float, *numbers: float) -> str:
    """Format numbers, showing as 0 any that is only rounding error relative to `scale`."""
    return ", ".join(f"{x if abs(x) > 1e-9 * scale else 0:.4g}" for x in numbers)
