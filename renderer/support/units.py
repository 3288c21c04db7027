"""Units of length, and the text of lengths, areas and volumes."""

import math
from typing import NamedTuple

MILLIMETRES_PER_UNIT = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}


class Units(NamedTuple):
    """How a model's lengths are shown."""

    name: str | None  # None if the numbers have no unit
    factor: float  # from the model's lengths to those that are shown

    @classmethod
    def choose(cls, own: str | None, wanted: str | None) -> "Units":
        """Show a model whose unit is `own` in the unit `wanted`, or else in its own.

        A model with no unit counts as millimetres, as it does when it is saved as STEP.
        """
        if wanted is None:
            return cls(own, 1.0)
        millimetres = MILLIMETRES_PER_UNIT.get(own or "mm", 1.0)
        return cls(wanted, millimetres / MILLIMETRES_PER_UNIT[wanted])

    def format(self, value: float, power: int = 1, digits: int = 6) -> str:
        """Return the text of one of the model's lengths, areas (`power` 2) or volumes (3)."""
        return format_quantity(value * self.factor**power, self.name, power, digits)


def name_unit(millimetres: float) -> str | None:
    """Return the name of the unit of this length, if it is one that lengths can be shown in."""
    units = MILLIMETRES_PER_UNIT.items()
    return next(
        (name for name, size in units if math.isclose(size, millimetres, rel_tol=1e-6)), None
    )


def format_quantity(value: float, unit: str | None, power: int = 1, digits: int = 6) -> str:
    """Format a value with its unit, using an exponent only if it is very large or very small."""
    is_long = 999 <= abs(value) < 1e12
    decimals = max(digits - len(f"{abs(value):.0f}"), 0)
    text = f"{value:,.{decimals}f}" if is_long else f"{value + 0.0:.{digits}g}"
    text = text.rstrip("0").rstrip(".") if is_long and decimals else text
    return f"{text} {unit}{('', '²', '³')[power - 1]}" if unit else text
