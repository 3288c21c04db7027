"""Reads the JSON that geomdl's exchange.export_json writes."""

import json
from typing import Any

from renderer.formats.contents import Contents
from renderer.formats.patches.geomdl import AXES, get_field, read_entry
from renderer.formats.source import Source
from renderer.formats.text.decoding import END_MARKS, decode, quoted
from renderer.support.errors import InputError


def read(source: Source) -> Contents:
    document = _parse_json(source)
    contents, location = Contents(), "the top level"
    try:
        shape = get_field(document, "shape", dict)
        location = "shape"
        kind, data = get_field(shape, "type", str).lower(), get_field(shape, "data", list)
        if kind not in AXES:
            raise InputError(f"expected the type curve, surface or volume, found {quoted(kind)}")
        if shape.get("count", len(data)) not in (len(data), str(len(data))):
            raise InputError(f"expected {shape['count']!r:.20} entries in data, found {len(data)}")
        for index, entry in enumerate(data):
            location = f"shape.data[{index}]"
            read_entry(entry, kind, f"at {location}", contents)
    except InputError as error:
        raise InputError(f"{source.name}, at {location}: {error}") from None
    return contents


def _parse_json(source: Source) -> Any:
    text = decode(source.data).lstrip("\ufeff").rstrip(END_MARKS)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        rest = text[error.pos :].partition("\n")[0]
        found = quoted(rest) if text[error.pos :].strip() else "the end of the file"
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        message = f"expected JSON, found {found} ({cause[:1].lower()}{cause[1:]})"
        raise InputError(f"{source.name}, line {error.lineno}: {message}") from None
    except (RecursionError, ValueError):
        raise source.error(
            "expected geomdl's JSON, found lists too deep or numbers too long"
        ) from None
