"""Decodes and cleans the names in CAD files."""

import re
from contextlib import suppress


def clean_name(value: object) -> str:
    """Return a label without control characters or padding, or "" if it is not a string."""
    if not isinstance(value, str):
        return ""
    return "".join(letter for letter in value if letter.isprintable() or letter.isspace()).strip()


def decode_name(name: bytes, page: str = "") -> str:
    """Decode a name as UTF-8, or else in the code page `page`, which is guessed by default."""
    for encoding in ("utf-8", page or guess_code_page(name)):
        with suppress(UnicodeDecodeError):
            return name.decode(encoding)
    return name.decode("cp1252", "replace")


def guess_code_page(names: bytes) -> str:
    """Guess the Windows code page of some names, since neither STEP nor IGES records it.

    Western words have few accented letters in a row, and ASCII letters beside them. Japanese uses
    the bytes just above 0x80. Common Chinese characters are byte pairs that begin below 0xD8, and
    lower-case Cyrillic letters lie above 0xD8.
    """
    if len(re.findall(rb"[\x81-\x83\x88-\x90]", names)) > 1:
        return "cp932"
    runs = re.findall(rb"[\x80-\xff]{4,}|(?<![A-Za-z\x80-\xff])[\x80-\xff]{2,}+(?![A-Za-z])", names)
    if not runs:
        return "cp1252"
    if any(run[0] < 0xA0 for run in runs):
        return "cp932"
    chinese = all(len(run) % 2 == 0 and max(run[::2]) < 0xD8 for run in runs)
    return "gbk" if chinese else "cp1251"
