"""Converts the attribute lists of entity instances to Python values.

The input has been prepared by the parser: it is in upper case, has no white space or comments, and
its strings are JSON strings in which all punctuation is escaped. It is then so close to JSON that a
few replacements let the standard library's decoder convert thousands of instances in one call.
What that leaves over goes through a tokenizer, which also says what is wrong with bad input.
"""

import json
import re
from typing import Any

from renderer.support.errors import InputError

_NAME = r"[A-Z_][A-Z0-9_]*+"
_ENUMERATION = re.compile(rf",\.({_NAME})\.")
_FIRST_ENUMERATION = re.compile(rf"\[\.({_NAME})\.")
_TYPED_VALUE = re.compile(rf"(?<=[,\[])({_NAME})\[([^\[\]]*+)\]")
_PARTIAL_RECORD = re.compile(rf"\)({_NAME})\(")
_TOKEN = re.compile(
    rf"""(?P<reference>\#\d{{1,18}})
    |(?P<real>[-+]?(?:\d++\.\d*+|\.\d++|\d++(?=[ED]))(?:[ED][-+]?\d++)?)
    |(?P<integer>[-+]?\d{{1,300}})
    |(?P<string>"[^"]*+")
    |(?P<enumeration>\.{_NAME}\.)
    |(?P<unset>[$*])
    |(?P<open>(?:!?{_NAME})?\()""",
    re.VERBOSE | re.ASCII,
)
_BOOLEANS = {"T": True, "F": False}
# The schemas nest lists three deep. The limit only has to keep the recursion bounded.
_MAX_LIST_DEPTH = 32


def convert_together(texts: list[str], is_complex: bool) -> list[Any] | None:
    """Convert many instances at once. Return None if any of them needs `convert_one`."""
    if is_complex:
        text = "".join([f"{{){instance[1:-1]}}}" for instance in texts])
        text = _PARTIAL_RECORD.sub(r'),"\1":(', text).replace("{),", "{").replace("}{", "},{")
    else:
        text = ",".join(texts)
    text = text.replace("(", "[").replace(")", "]").replace(",#", ",").replace("[#", "[")
    text = text.replace("$", "null").replace("*", "null")
    if ",." in text:
        text = text.replace(",.T.", ",true").replace(",.F.", ",false")
        text = _ENUMERATION.sub(r',"\1"', text)
    if "[." in text:
        text = text.replace("[.T.", "[true").replace("[.F.", "[false")
        text = _FIRST_ENUMERATION.sub(r'["\1"', text)
    # JSON needs a digit after the decimal point.
    text = "[" + text.replace(".,", ".0,").replace(".]", ".0]").replace(".E", ".0E") + "]"
    values = _decode_json(text) or _decode_json(_TYPED_VALUE.sub(r'{"\1":\2}', text))
    return values if values and len(values) == len(texts) else None


def convert_one(text: str, is_complex: bool) -> Any:
    """Convert one instance. Raise an InputError that says what is wrong with it."""
    if not is_complex:
        attributes, position = _read_list(text, 1, depth=0)
        _expect_end(text, position)
        return attributes
    records, position = dict[str, list[Any]](), 1
    while not records or text[position : position + 1] != ")":
        token = _TOKEN.match(text, position)
        if token is None or token.lastgroup != "open" or token[0] == "(":
            raise _make_error("the name of an entity", text, position)
        records[token[0][:-1]], position = _read_list(text, token.end(), depth=0)
    _expect_end(text, position + 1)
    return records


def _decode_json(text: str) -> list[Any] | None:
    try:
        values: list[Any] = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return values


def _read_list(text: str, position: int, depth: int) -> tuple[list[Any], int]:
    """Read from just after an opening parenthesis. Return the values and the position after."""
    if depth > _MAX_LIST_DEPTH:
        raise InputError(f"expected lists nested at most {_MAX_LIST_DEPTH} deep, found more")
    values: list[Any] = []
    if text.startswith(")", position):
        return values, position + 1
    while True:
        value, position = _read_value(text, position, depth)
        values.append(value)
        if text.startswith(")", position):
            return values, position + 1
        if not text.startswith(",", position):
            raise _make_error("a comma or a closing parenthesis", text, position)
        position += 1


def _read_value(text: str, position: int, depth: int) -> tuple[Any, int]:
    token = _TOKEN.match(text, position)
    if token is None:
        raise _make_error("a value", text, position)
    word, end = token[0], token.end()
    match token.lastgroup:
        case "reference":
            return int(word[1:]), end
        case "real":
            return float(word.replace("D", "E")), end
        case "integer":
            return int(word), end
        case "string":
            return json.loads(word), end
        case "enumeration":
            return _BOOLEANS.get(word[1:-1], word[1:-1]), end
        case "unset":
            return None, end
    values, end = _read_list(text, end, depth + 1)
    if word == "(":
        return values, end
    return {word[:-1]: values[0] if len(values) == 1 else values}, end


def _expect_end(text: str, position: int) -> None:
    if position < len(text):
        raise _make_error("a semicolon", text, position)


def _make_error(expected: str, text: str, position: int) -> InputError:
    found = repr(text[position : position + 20]) if position < len(text) else "a semicolon"
    return InputError(f"expected {expected}, found {found}")
