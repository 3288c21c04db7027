"""What `bezview diff` prints."""

from typing import Any

import numpy as np

from renderer.comparison.report import Comparison
from renderer.support.units import Units, format_quantity

_PART_LISTS = "added", "removed", "moved", "changed"
# A coordinate below this fraction of the largest one is rounding error, and is printed as 0.
_NOISE = 1e-7


def describe_comparison(found: Comparison, units: Units) -> dict[str, Any]:
    """Return the comparison as plain values that are ready for JSON."""
    factor = units.factor
    return {
        "unit": units.name,
        "deviation": factor * found.deviation,
        "points": None if found.points is None else (factor * found.points).tolist(),
        "area_change": factor**2 * found.area_change,
        "volume_change": found.volume_change and factor**3 * found.volume_change,
        **{name: list(getattr(found, name)) for name in _PART_LISTS},
    }


def format_comparison(facts: dict[str, Any]) -> str:
    """Return the text for the result of `describe_comparison`."""
    if facts["points"] is None and not any(facts[name] for name in _PART_LISTS):
        return "no change"
    unit = facts["unit"]
    rows = [("deviation", format_quantity(facts["deviation"], unit))]
    if facts["points"] is not None:
        points = np.array(facts["points"])
        points[abs(points) < _NOISE * abs(points).max()] = 0
        old, new = (", ".join(f"{x:.6g}" for x in point) for point in points)
        rows.append(("between", f"({old}) in the old model and ({new}) in the new"))
    for name, power in (("area", 2), ("volume", 3)):
        if (change := facts[f"{name}_change"]) is not None:
            rows.append((name, ("+" if change > 0 else "") + format_quantity(change, unit, power)))
    rows += [(name, address) for name in _PART_LISTS for address in facts[name]]
    return "\n".join(f"{label:<11}{text}" for label, text in rows)
