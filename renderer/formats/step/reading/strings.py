"""Decodes the strings of a STEP file, with the escapes of ISO 10303-21, clause 6.4.3."""

import re

from renderer.formats.cad.names import decode_name

_ESCAPE = re.compile(
    r"\\(?:X2\\(?P<utf16>(?:[0-9A-Fa-f]{4})*+)\\X0\\"
    r"|X4\\(?P<utf32>(?:[0-9A-Fa-f]{8})*+)\\X0\\"
    r"|X\\(?P<byte>[0-9A-Fa-f]{2})"
    r"|S\\(?P<shifted>[ -~])"
    r"|P(?P<page>[A-I])\\"
    r"|\\)"
)


def decode_string(content: bytes, code_page: str) -> str:
    """Return the text of a string, given the bytes between its quotes.

    The standard allows ASCII and UTF-8. Other bytes are read in `code_page`. Line breaks within a
    string are not part of it.
    """
    text = decode_name(content.translate(None, b"\r\n"), code_page).replace("''", "'")
    if "\\" not in text:
        return text
    upper_half = "iso8859-1"

    def replace(escape: re.Match[str]) -> str:
        nonlocal upper_half
        if escape["utf16"] is not None:
            return bytes.fromhex(escape["utf16"]).decode("utf-16-be", "replace")
        if escape["utf32"] is not None:
            return bytes.fromhex(escape["utf32"]).decode("utf-32-be", "replace")
        if escape["byte"]:
            return chr(int(escape["byte"], 16))
        if escape["shifted"]:
            return bytes([ord(escape["shifted"]) + 128]).decode(upper_half, "replace")
        if escape["page"]:
            upper_half = f"iso8859-{ord(escape['page']) - ord('A') + 1}"
            return ""
        return "\\"

    return _ESCAPE.sub(replace, text)
