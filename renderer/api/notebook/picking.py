"""What a click in the widget has picked: where to mark it, and how to describe it."""

import numpy as np

from renderer.kernel.vectors import diagonal
from renderer.model.fields import describe_value
from renderer.model.model import Model
from renderer.support.settings import Settings
from renderer.support.units import Units
from renderer.viewer import navigation
from renderer.viewer.inspection.picking import CapHit, Picked, is_visible
from renderer.viewer.inspection.points import PointHit
from renderer.viewer.inspection.readout import format_curvatures, format_numbers, is_on_mesh

# Coordinates are given to this many significant digits of the model's size.
_DIGITS = 7


def locate_pin(model: Model, settings: Settings, pick: Picked) -> list[float] | None:
    """Return the pixel at which to mark the pick, or None if it cannot be seen from here."""
    shown = navigation.shown_position(model, settings, pick)
    pixel = navigation.pixels_of(settings, shown)[0]
    if not np.isfinite(pixel).all():
        return None
    if settings.clip is not None:
        normal = np.array(settings.clip[:3])
        margin = navigation.pixel_size(settings, shown) * np.linalg.norm(normal)
        if normal @ shown > settings.clip[3] + margin:
            return None
    is_seen = is_visible(model, settings, shown, through_translucent=True)
    return pixel.tolist() if is_seen else None


def describe_pick(model: Model, settings: Settings, pick: Picked) -> str:
    unit, factor = Units.choose(model.unit, settings.unit)
    size, name = diagonal(model.bounds) or 1.0, model.instances[pick.instance].name
    decimals = _DIGITS - 1 - int(np.floor(np.log10(size * factor)))
    coordinates = np.round(pick.position * factor, max(decimals, 0)) + 0.0
    numbers = ", ".join(np.format_float_positional(x, trim="-") for x in coordinates)
    position = f"({numbers}) {unit or ''}".rstrip()
    if isinstance(pick, CapHit):
        return f"cut face{f' of {name}' if name else ''} · {position}"
    if isinstance(pick, PointHit):
        name = model.instances[pick.instance].body.items[pick.body_item].name or name
        return f"point {pick.index}{f' of {name}' if name else ''} · {position}"
    if is_on_mesh(model, pick):
        facts = [name or "mesh", position]
    else:
        gaussian, mean = format_curvatures(pick, factor, size)
        parameters = f"(u, v) = ({format_numbers(pick.parameters, 1, 4)})"
        facts = [name or f"patch {pick.patch}", position, parameters]
        facts += [f"K = {gaussian}", f"H = {mean}"]
    value = describe_value(model, settings, pick)
    return " · ".join([*facts, " = ".join(value)] if value else facts)
