"""Finds the units of a representation, as ISO 10303-41 defines them."""

import math
from typing import NamedTuple

from renderer.formats.step.reading.parser import StepFile

_PREFIX_EXPONENTS = {
    None: 0, "EXA": 18, "PETA": 15, "TERA": 12, "GIGA": 9, "MEGA": 6, "KILO": 3, "HECTO": 2,
    "DECA": 1, "DECI": -1, "CENTI": -2, "MILLI": -3, "MICRO": -6, "NANO": -9, "PICO": -12,
    "FEMTO": -15, "ATTO": -18,
    "UNSET": 0,  # not in the standard, but STEPcode writes it for no prefix
}  # fmt: skip
# A unit is defined by another, as the foot by the inch. A longer chain than this is a cycle.
_MAX_CONVERSIONS = 10


class Units(NamedTuple):
    """The size of a file's units."""

    length: float = 1.0  # in millimetres
    angle: float = 1.0  # in radians


def read_units(file: StepFile, context: int) -> Units:
    """Return a representation context's units. The defaults are millimetres and radians."""
    with file.reading(context):
        assigned = file.parts(context).get("GLOBAL_UNIT_ASSIGNED_CONTEXT", [[]])[-1]
        sizes = dict(_reduce_to_si(file, unit) for unit in assigned)
    return Units(sizes.get("METRE", 1.0), sizes.get("RADIAN", 1.0))


def _reduce_to_si(file: StepFile, unit: int) -> tuple[str, float]:
    """Return the name of the SI unit that a unit is based on, and the unit's size.

    The size of a length is in millimetres. The name is "" if the unit is based on no SI unit.
    """
    size = 1.0
    with file.reading(unit):
        for _ in range(_MAX_CONVERSIONS):
            parts = file.parts(unit)
            if "SI_UNIT" in parts:
                prefix, name = parts["SI_UNIT"][-2:]
                return name, size * 10.0 ** (_PREFIX_EXPONENTS[prefix] + 3 * (name == "METRE"))
            if "CONVERSION_BASED_UNIT" not in parts:
                if "LENGTH_UNIT" in parts and "CONTEXT_DEPENDENT_UNIT" not in parts:
                    break
                return "", size
            measure = parts["CONVERSION_BASED_UNIT"][-1]
            factor, unit = file.attributes(measure, "MEASURE_WITH_UNIT")[-2:]
            size *= next(iter(factor.values())) if isinstance(factor, dict) else factor
            if not 0 < size < math.inf:
                break
        raise ValueError("the unit has no size")
