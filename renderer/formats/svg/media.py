"""Evaluates @media and @supports, for a light screen and a window the size of the picture."""

import operator
from collections.abc import Callable, Sequence

from renderer.formats.svg.values import (
    Metrics,
    Size,
    Token,
    drop_whitespace,
    evaluate_quantity,
    split,
    word,
)

_SCREEN = {
    "prefers-color-scheme": "light",
    "prefers-reduced-motion": "no-preference",
    "prefers-contrast": "no-preference",
    "forced-colors": "none",
    "hover": "hover",
    "any-hover": "hover",
    "pointer": "fine",
    "any-pointer": "fine",
}
# The size of each resolution unit, in dots per CSS pixel.
_RESOLUTIONS = {"dppx": 1, "x": 1, "dpi": 1 / 96, "dpcm": 2.54 / 96}
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}


def media_applies(queries: Sequence[Token], window: Size) -> bool:
    """Return whether any of the media queries holds. One that is not understood is false."""
    for query in split(queries, ","):
        try:
            if _evaluate_condition(query, lambda test: _evaluate_feature(test, window)):
                return True
        except (ValueError, LookupError, ArithmeticError):
            continue
    return False


def is_supported(condition: Sequence[Token]) -> bool:
    """Evaluate an @supports condition as a browser that supports every feature would."""
    return _evaluate_condition(drop_whitespace(condition), lambda _: True)


def _evaluate_condition(terms: Sequence[Token], test: Callable[[Sequence[Token]], bool]) -> bool:
    words = [word(term) for term in terms]
    if words[:1] == ["not"]:
        return not _evaluate_condition(terms[1:], test)
    results = []
    for term, name in zip(terms, words, strict=True):
        if term.type == "() block":
            inner = drop_whitespace(term.content)
            nested = inner and (inner[0].type == "() block" or word(inner[0]) == "not")
            results.append(_evaluate_condition(inner, test) if nested else test(inner))
        elif name not in ("and", "or", "only"):
            results.append(name in ("all", "screen") or term.type == "function")
    return any(results) if "or" in words else all(results)


def _evaluate_feature(test: Sequence[Token], window: Size) -> bool:
    width, height = window
    words = _SCREEN | {"orientation": "landscape" if width > height else "portrait"}
    numbers = {"width": width, "height": height, "aspect-ratio": width / height}
    numbers |= {"resolution": 1, "color": 8, "monochrome": 0}
    units = Metrics(window, window).units(0) | _RESOLUTIONS

    def value(part: Sequence[Token]) -> float:
        if word(part[0]):
            return numbers[word(part[0]).removeprefix("device-")]
        return evaluate_quantity(part[0], units) / (
            evaluate_quantity(part[2], units) if part[1:] else 1
        )

    name = word(test[0])
    if len(test) == 1:
        return words[name] not in ("none", "no-preference") if name in words else value(test) > 0
    if test[1] == ":" and name in words:
        return word(test[2]) == words[name]
    if test[1] == ":":
        sign = {"min-": ">=", "max-": "<="}.get(name[:4], "=")
        own = numbers[name.removeprefix("min-").removeprefix("max-").removeprefix("device-")]
        return bool(_COMPARISONS[sign](own, value(test[2:])))
    return _evaluate_range(test, value)


def _evaluate_range(test: Sequence[Token], value: Callable[[Sequence[Token]], float]) -> bool:
    """Evaluate a chain of comparisons, such as 400px <= width < 800px."""
    parts: list[list[Token]] = [[]]
    signs: list[str] = []
    for token in test:
        if token not in ("<", "=", ">"):
            parts[-1].append(token)
        elif parts[-1]:
            parts.append([])
            signs.append(token.value)
        else:
            signs[-1] += token.value
    sides = [value(part) for part in parts]
    return all(_COMPARISONS[sign](*sides[k : k + 2]) for k, sign in enumerate(signs))
