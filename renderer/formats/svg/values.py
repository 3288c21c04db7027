"""Parses CSS numbers, lengths, angles and paints. Invalid input raises ValueError."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import tinycss2
from tinycss2.color3 import parse_color

Token = Any  # one of tinycss2's component values
Size = tuple[float, float]

FONT_SIZE = 16.0  # in pixels, the default of browsers
# CSS fixes the inch at 96 pixels.
_PER_INCH = {"": 96, "px": 96, "in": 1, "cm": 2.54, "mm": 25.4, "q": 101.6, "pt": 72, "pc": 6}
_ABSOLUTE = {unit: 96 / count for unit, count in _PER_INCH.items()}
DEGREES = {"deg": 1, "grad": 0.9, "rad": 180 / math.pi, "turn": 360}


class Metrics(NamedTuple):
    """The sizes that relative lengths refer to."""

    viewport: Size  # in user units
    window: Size
    font_size: float = FONT_SIZE
    root_font_size: float = FONT_SIZE

    def units(self, whole: float) -> dict[str, float]:
        """Return the size of each unit in pixels, where 100% is `whole`."""
        em, rem, (width, height) = self.font_size, self.root_font_size, self.window
        relative = {"%": whole, "vw": width, "vh": height}
        relative |= {"vmin": min(width, height), "vmax": max(width, height)}
        # With no font to measure, CSS takes half an em for ex and ch.
        fonts = {"em": em, "rem": rem, "ex": em / 2, "ch": em / 2}
        return _ABSOLUTE | fonts | {unit: size / 100 for unit, size in relative.items()}


@lru_cache(maxsize=1024)
def tokenize(text: str) -> tuple[Token, ...]:
    # SVG's numbers may end in a point, and CSS's may not.
    text = re.sub(r"(?<=\d)\.(?!\d)", "", text) if "url" not in text else text
    return drop_whitespace(tinycss2.parse_component_value_list(text))


def drop_whitespace(values: Sequence[Token]) -> tuple[Token, ...]:
    return tuple(value for value in values if value.type not in ("whitespace", "comment"))


def word(token: Token) -> str:
    return str(token.lower_value) if token.type == "ident" else ""


def parse_keyword(text: str, choices: Sequence[str]) -> str:
    if (choice := text.strip().lower()) not in choices:
        raise ValueError
    return choice


def parse_quantity(text: str, units: Mapping[str, float]) -> float:
    """Parse a text that holds exactly one quantity."""
    (token,) = tokenize(text)
    return evaluate_quantity(token, units)


def parse_fraction(text: str) -> float:
    return parse_quantity(text, {"": 1, "%": 0.01})


def evaluate_quantity(token: Token, units: Mapping[str, float]) -> float:
    """Evaluate a number with its unit, or a calc(), min(), max() or clamp() expression."""
    try:
        if token.type == "() block":
            value = _evaluate_expression(token.content, units)
        elif token.type == "function":
            value = _evaluate_function(token, units)
        else:
            unit = {"number": "", "percentage": "%"}.get(token.type)
            value = token.value * units[token.lower_unit if unit is None else unit]
    except (AttributeError, KeyError, ArithmeticError):
        raise ValueError from None
    if not math.isfinite(value):
        raise ValueError
    return float(value)


def _evaluate_function(token: Token, units: Mapping[str, float]) -> float:
    terms = [_evaluate_expression(part, units) for part in split(token.arguments, ",")]
    if token.lower_name == "clamp":
        low, value, high = terms
        return max(low, min(value, high))
    return {"calc": min, "min": min, "max": max}[token.lower_name](terms)


def _evaluate_expression(expression: Sequence[Token], units: Mapping[str, float]) -> float:
    """Evaluate the arithmetic inside calc(), as a sum of products."""
    first, *rest = drop_whitespace(expression)
    units = {**units, "": 1}
    terms = [evaluate_quantity(first, units)]
    for operator, token in zip(rest[::2], rest[1::2], strict=True):
        value = evaluate_quantity(token, units)
        if operator in ("+", "-"):
            terms.append(value if operator == "+" else -value)
        elif operator in ("*", "/"):
            terms[-1] *= value if operator == "*" else 1 / value
        else:
            raise ValueError
    return sum(terms)


def split(values: Sequence[Token], separator: str) -> list[list[Token]]:
    parts: list[list[Token]] = [[]]
    for value in drop_whitespace(values):
        if value == separator:
            parts.append([])
        else:
            parts[-1].append(value)
    return parts


def parse_url(text: str) -> str | None:
    """Return the target of a value that begins with url(), or None."""
    found = re.match(r"""\s*url\(\s*["']?([^)"']*)""", text, re.IGNORECASE)
    return found[1] if found else None


def is_visible(color: Token) -> bool:
    """Return whether a colour is not fully transparent."""
    if word(color) in ("none", "currentcolor", "context-fill", "context-stroke"):
        return word(color) != "none"
    if color.type == "hash" and re.fullmatch(r"(?:[\da-fA-F]{4}){1,2}", color.value):
        return bool(int(color.value[len(color.value) * 3 // 4 :], 16))
    if color.type == "function":
        # Alpha is what follows a slash, or the third comma.
        alpha = split(color.arguments, "/")[1:] or split(color.arguments, ",")[3:]
        return not alpha or any(getattr(token, "value", 1) != 0 for token in alpha[0])
    if parsed := parse_color(color):
        return bool(parsed.alpha)
    if word(color) != "rebeccapurple":  # the one name that CSS 4 added
        raise ValueError
    return True
