"""Formats the facts about a model as the text that `bezview info` prints."""

from typing import Any

# The exponent of the unit of length in each fact that has that unit.
_POWERS = {"bounds": "", "largest_gap": "", "area": "²", "volume": "³"}
# A length below this fraction of the largest coordinate is rounding error, and is printed as 0.
_LENGTH_NOISE = 1e-12
# An angle below this many degrees is rounding error, and is printed as 0.
_ANGLE_NOISE = 1e-6
# A longer list is cut off after this many names, to keep its row readable.
_MAX_NAMES = 20


def format_report(facts: dict[str, Any]) -> str:
    """Return one row per fact, omitting any that is zero, empty or given by another row."""
    noise = _LENGTH_NOISE * max(abs(x) for corner in facts["bounds"] for x in corner)
    rows = {}
    for name in facts:
        if text := _format_fact(facts, name, noise):
            text = text.replace("\n", "\\n")  # a name from a file must not start a row of its own
            rows[name.replace("_", " ")] = text + _format_unit(name, facts.get("unit"))
    width = 2 + max(map(len, rows))
    return "\n".join(f"{name:<{width}}{text}" for name, text in rows.items())


def _format_fact(facts: dict[str, Any], name: str, length_noise: float) -> str:
    """Return the text of one fact without its unit, or "" if the fact gets no row."""
    value = facts[name]
    if name == "bounds":
        corners = (", ".join(_format_number(x, length_noise) for x in corner) for corner in value)
        return " to ".join(f"({corner})" for corner in corners)
    if name in ("largest_gap", "largest_angle"):
        noise = length_noise if name == "largest_gap" else _ANGLE_NOISE
        return _format_number(value, noise) if facts["edges"]["shared"] else ""
    return _format_value(value) if value and name not in ("warnings", "unit") else ""


def _format_unit(name: str, length: str | None) -> str:
    if name == "largest_angle":
        return "°"
    return f" {length}{_POWERS[name]}" if length and name in _POWERS else ""


def _format_number(value: float, noise: float = 0) -> str:
    return f"{value if abs(value) > noise else 0:.6g}"


def _format_value(value: Any) -> str:
    if value is True:
        return "yes"
    if isinstance(value, float):
        return _format_number(value)
    if isinstance(value, dict):
        return ", ".join(f"{count} {kind}" for kind, count in value.items() if count)
    if isinstance(value, list):
        names = ["x".join(map(str, x)) if isinstance(x, list) else str(x) for x in value]
        rest = f" and {len(names) - _MAX_NAMES} more" if len(names) > _MAX_NAMES else ""
        return ", ".join(names[:_MAX_NAMES]) + rest
    return str(value)
