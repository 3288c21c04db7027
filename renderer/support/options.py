"""Parsing and validation of option values, whether typed as flags or passed from Python.

A reader is a function that returns a value in its canonical form, or raises a ValueError whose
message describes the expected value. Each public function here is a reader, or returns one, and is
named for the kind of value that it accepts.
"""

import math
import operator
import os
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from renderer.support.limits import MAX_IMAGE_PIXELS, MAX_IMAGE_SIDE

Reader = Callable[[Any], Any]
Vector = tuple[float, float, float]
Colour = tuple[float, float, float, float]
# Above this magnitude, powers and products of coordinates overflow.
_MAX_MAGNITUDE = 1e60


def number(low: float = -math.inf, high: float = math.inf) -> Callable[[Any], float]:
    bounded = math.isfinite(low)
    expected = f"a number from {low:g} to {high:g}" if bounded else "a finite number"

    def read(value: Any) -> float:
        result = _to_float(value)
        if not low <= result <= high:
            raise ValueError(expected)
        return result

    return read


def positive(value: Any) -> float:
    result = _to_float(value)
    if not result > 0:
        raise ValueError("a positive number")
    return result


def is_drawing(path: str | os.PathLike[str]) -> bool:
    """Return whether a file's name asks for a vector drawing."""
    return os.fspath(path).lower().endswith((".svg", ".pdf"))


def ratio(value: Any) -> float:
    """Read a drawing's scale, as a number or in the form 1:2."""
    terms = [_to_float(term) for term in (value.split(":") if isinstance(value, str) else [value])]
    if len(terms) > 2 or not all(term > 0 for term in terms):
        raise ValueError("a scale such as 1:2 or 5:1, which is the paper's length to the model's")
    return positive(terms[0] / terms[1] if len(terms) == 2 else terms[0])


def count(low: int, high: int) -> Callable[[Any], int]:
    def read(value: Any) -> int:
        result = _to_int(value)
        if result is None or not low <= result <= high:
            raise ValueError(f"a whole number from {low} to {high}")
        return result

    return read


def choice(names: tuple[str, ...]) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        if not isinstance(value, str) or value.strip().lower() not in names:
            raise ValueError(f"one of {', '.join(names)}")
        return value.strip().lower()

    return read


def choices(names: tuple[str, ...]) -> Callable[[Any], tuple[str, ...]]:
    """Return a reader for any subset of `names`. The result is in the order of `names`."""

    def read(value: Any) -> tuple[str, ...]:
        wanted = {str(part).strip().lower().replace("_", "-") for part in _split_values(value)}
        if not wanted <= {*names, "", "none"}:
            raise ValueError(f"any of {', '.join(names)}")
        return tuple(name for name in (*names, "none") if name in wanted)

    return read


def ordered_choices(names: tuple[str, ...]) -> Callable[[Any], tuple[str, ...]]:
    """Return a reader for one or more of `names`. The result keeps the order given."""

    def read(value: Any) -> tuple[str, ...]:
        wanted = tuple(str(part).strip().lower() for part in _split_values(value))
        if not wanted or not set(wanted) <= set(names) or len(set(wanted)) < len(wanted):
            raise ValueError(f"one or more of {', '.join(names)}, each at most once")
        return wanted

    return read


def labels(value: Any) -> tuple[str, ...]:
    """Read names chosen by a user. A name may contain commas, so a string is one name."""
    names = (value,) if isinstance(value, str) else tuple(_split_values(value))
    if not all(isinstance(name, str) for name in names):
        raise ValueError("a name or a list of names")
    return names


def vector(value: Any) -> Vector:
    x, y, z = read_numbers(value, 3, "three finite numbers, X,Y,Z")
    return x, y, z


def point_pairs(value: Any) -> tuple[tuple[float, ...], ...]:
    """Read two points, as six numbers or as (2, 3), or a list of such pairs."""
    expected = "two points, X,Y,Z,X,Y,Z, or a list of such pairs"

    def flatten(nested: Any) -> list[Any]:
        parts = _split_values(nested)
        is_leaf = len(parts) == 1 and (parts[0] is nested or isinstance(nested, str))
        return parts if is_leaf else [x for part in parts for x in flatten(part)]

    members = [flatten(member) for member in _split_values(value)]
    if sum(map(len, members)) == 6 and {len(member) for member in members} in ({1}, {3}):
        members = [flatten(members)]
    return tuple(read_numbers(member, 6, expected) for member in members)


def direction(value: Any) -> Vector:
    result = vector(value)
    if max(map(abs, result)) < 1 / _MAX_MAGNITUDE:
        raise ValueError("a direction, X,Y,Z, that is not zero")
    return result


def factors(value: Any) -> Vector | str:
    """Read a scale factor for each axis, or the word "fit"."""
    if isinstance(value, str) and value.strip().lower() == "fit":
        return "fit"
    expected = "three positive numbers, X,Y,Z, or fit"
    x, y, z = read_numbers(value, 3, expected)
    if min(x, y, z) < 1 / _MAX_MAGNITUDE:
        raise ValueError(expected)
    return x, y, z


def angles(value: Any) -> tuple[float, ...]:
    expected = "an azimuth and an elevation from -90 to 90, AZ,EL, in degrees"
    result = read_numbers(value, 2, expected)
    if abs(result[1]) > 90:
        raise ValueError(expected)
    return result


def parameters(value: Any) -> tuple[float, ...]:
    """Read T on a curve, or U,V on a surface."""
    expected = "T or U,V, each from 0 to 1"
    numbers = read_numbers(value, len(_split_values(value)), expected)
    if len(numbers) not in (1, 2) or not all(0 <= t <= 1 for t in numbers):
        raise ValueError(expected)
    return numbers


def file_name(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise ValueError("the name of a file")
    return os.fsdecode(value)


def plane(value: Any) -> tuple[float, ...]:
    expected = "four finite numbers, A,B,C,D, where A,B,C is not zero"
    result = read_numbers(value, 4, expected)
    if not any(result[:3]):
        raise ValueError(expected)
    return result


def size(value: Any) -> tuple[int, int]:
    parts = re.split("[xX×,]", value) if isinstance(value, str) else _split_values(value)
    sides = [_to_int(part) or 0 for part in parts]
    if len(sides) != 2 or min(sides) < 1:
        raise ValueError("a width and a height in whole pixels, such as 1280x720")
    if max(sides) > MAX_IMAGE_SIDE or sides[0] * sides[1] > MAX_IMAGE_PIXELS:
        raise ValueError(
            f"at most {MAX_IMAGE_SIDE:,} pixels per side and {MAX_IMAGE_PIXELS:,} in total"
        )
    return sides[0], sides[1]


def colour(value: Any) -> Colour:
    """Read a CSS colour, or sRGB channels as floats up to 1 or integers up to 255."""
    expected = "a CSS colour such as teal, #3a7ca5 or rgb(58,124,165), or channels from 0 to 1"
    try:
        channels = (
            _parse_css_colour(value.strip().lower())
            if isinstance(value, str)
            else _read_channels(value)
        )
    except ValueError:
        raise ValueError(expected) from None
    if len(channels) not in (3, 4) or not all(0 <= channel <= 1 for channel in channels):
        raise ValueError(expected)
    red, green, blue, alpha = [*channels, 1.0][:4]
    return red, green, blue, alpha


def _read_channels(value: Any) -> list[float]:
    parts = _split_values(value)
    in_bytes = all(_to_int(part) is not None for part in parts) and max(parts, default=0) > 1
    return [_to_float(part) / (255 if in_bytes else 1) for part in parts]


def _parse_css_colour(text: str) -> list[float]:
    if text == "transparent":
        return [0.0] * 4
    if re.fullmatch("#([0-9a-f]{2}){3,4}", text):
        return [byte / 255 for byte in bytes.fromhex(text[1:])]
    from PIL import ImageColor

    alpha = []
    # Pillow supports neither CSS's fractional alpha nor its space-separated notation.
    if function := re.fullmatch(r"(rgb|hsl)a?\((.*)\)", text):
        parts = re.split(r"[\s,/]+", function[2].replace("deg", "").strip())
        text = f"{function[1]}({','.join(parts[:3])})"
        alpha = [float(part[:-1]) / 100 if part[-1:] == "%" else float(part) for part in parts[3:]]
    return [*(channel / 255 for channel in ImageColor.getrgb(text)), *alpha]


def _split_values(value: Any) -> list[Any]:
    """Return the members of a comma-separated string or an iterable, or else `[value]`."""
    if isinstance(value, str):
        return value.split(",")
    try:
        return list(value) if isinstance(value, Iterable) else [value]
    except TypeError:  # a zero-dimensional array
        return [value]


def read_numbers(value: Any, length: int, expected: str) -> tuple[float, ...]:
    numbers = tuple(_to_float(part) for part in _split_values(value))
    if len(numbers) != length or not all(abs(x) <= _MAX_MAGNITUDE for x in numbers):
        raise ValueError(expected)
    return numbers


def _to_float(value: Any) -> float:
    """Return the value as a float, or NaN if it is not a finite number."""
    try:
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return result if math.isfinite(result) and not isinstance(value, bool) else math.nan


def _to_int(value: Any) -> int | None:
    if isinstance(value, bool):
        return None
    try:
        return int(value) if isinstance(value, str) else operator.index(value)
    except (TypeError, ValueError):
        return None


def format_colour(channels: Sequence[float]) -> str:
    """Return red, green, blue and perhaps alpha, each from 0 to 1, as #rrggbb or #rrggbbaa."""
    return "#" + bytes(round(255 * channel) for channel in channels).hex()
