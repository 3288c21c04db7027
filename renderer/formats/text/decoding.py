"""Normalises the bytes of a text file to plain UTF-8 lines.

This module handles encodings, line endings, unusual spaces, comments and decimal commas, so that
the readers need not. Every step preserves line numbers, so that an error message can give one.
"""

import codecs
import re
from functools import cached_property

from renderer.support.errors import InputError

OWN_HEADER = b"# Written by bezview"
# DOS ended a text file with Ctrl-Z, and ZBrush ends one with NUL.
END_MARKS = "\x1a\0"

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {
    "[\u00a0\u2000-\u200a\u202f\u3000]": " ",
    "[\ufeff\u200b\u200e\u200f]": "",
    "[\u0085\u2028\u2029]": "\n",
    "\u2212|(?<!\\w)[\u2010-\u2013](?=[0-9.])|(?<=[0-9][eE])[\u2010-\u2013]": "-",
}
_SPACES = bytes.maketrans(b"\t\f\v\r", b"   \n")
_OWN_HEADER = re.compile(re.escape(OWN_HEADER) + rb"(?:, version \d+)?")
_COMMENT = re.compile(rb"#.*")
_NAMING_LINE = re.compile(rb" *(?:[og]|group) ", re.IGNORECASE)

_NUMERIC_LINE = rb"(?m)^ *+(?:(?:v[tnp]?|parm +[uv]|bmat +[uv]|curv|surf) )?+"
_NUMERIC = rb"[-+\d ,;\"eEdD/\\]"
_DECIMAL_POINT = re.compile(_NUMERIC_LINE + _NUMERIC + rb"*+\.[-+\d ,;\"eEdD/\\.]*+$", re.I)
_COMMA_NUMBER = rb"(?<![\d])(?<!\d,)(?<!\d,[-+])(\d++),(\d++)(?!(?:[eEdD][-+]?\d+)?,[-+\d])"
# If spaces, semicolons or quotes separate the numbers, then a comma is the decimal mark.
_OTHER_SEPARATOR = re.compile(rb"[\d\"],?[ ;][ ;\"]*+[-+\d]|\",\"|\d,\"|\",[-+\d]")
_COMMA_ROW = re.compile(rb"(?<![\d,])(?<!,[-+])\d++(?:,[-+]?\d++)+")
# Characters of a file that a message quotes, few enough to keep the message short.
_SHOWN_LENGTH = 40


def decode(data: bytes) -> str:
    """Decode the bytes by their byte order mark, or else as UTF-16, UTF-8 or Windows-1252."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if encoding_seen := _detect_utf16(data[:256]):
        return data.decode(encoding_seen, "replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Numbers and keywords are ASCII in every code page; only names depend on this guess.
        return data.decode("cp1252", "replace")


def _detect_utf16(opening: bytes) -> str | None:
    """Detect UTF-16 without a byte order mark, from the zeros in every second byte."""
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if max(even, odd) > len(opening) / 4 and min(even, odd) <= len(opening) / 32:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def quoted(found: bytes | str) -> str:
    """Return an excerpt of a file, shortened and quoted so that it is safe to print."""
    shown = (found.decode(errors="replace") if isinstance(found, bytes) else found).strip()
    return repr(shown if len(shown) <= _SHOWN_LENGTH else shown[:_SHOWN_LENGTH] + "...")


class Text:
    """A file's lines in UTF-8, ended by line feeds, with plain spaces and no comments."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        self.has_comments = False  # other than the header that we write
        code = _normalize_lines(data)
        self.own_header = (ours := _OWN_HEADER.match(code)) and ours[0]
        if b"#" in code:
            code = _COMMENT.sub(self._strip_comment, code)
        self.code = code
        if self.lacks_decimal_points:
            self.code = _replace_decimal_commas(code)

    def _strip_comment(self, match: re.Match[bytes]) -> bytes:
        code, start, kept, comment = match.string, match.start(), b"", match[0]
        glued = start > 0 and code[start - 1] not in b" \n"
        if glued and _NAMING_LINE.match(code, code.rfind(b"\n", 0, start) + 1):
            kept, _, comment = comment.partition(b" #")  # a name such as part#2
        self.has_comments |= not (comment.strip() == b"" or _OWN_HEADER.fullmatch(comment))
        return kept

    @cached_property
    def lacks_decimal_points(self) -> bool:
        """Whether commas could be decimal marks: there are some, and no number has a point."""
        return b"," in self.code and not _DECIMAL_POINT.search(self.code)

    def line_at(self, offset: int) -> int:
        return self.code.count(b"\n", 0, offset) + 1

    def error(self, offset: int, message: str) -> InputError:
        """Return an error that names the line containing `code[offset]`."""
        return InputError(f"{self.name}, line {self.line_at(offset)}: {message}")

    def ambiguous_commas(self, usual_widths: set[int], start: int = 0) -> InputError | None:
        """Return an error if a row such as 1,5,0,25,2,0 probably has decimal commas.

        The sign of this is a row of integers whose count is not in `usual_widths`.
        """
        if self.lacks_decimal_points:
            for row in _COMMA_ROW.finditer(self.code, start):
                if row[0].count(b",") + 1 not in usual_widths:
                    return self.comma_error(row.start())
        return None

    def comma_error(self, offset: int) -> InputError:
        line = self.code[self.code.rfind(b"\n", 0, offset) + 1 :].partition(b"\n")[0]
        return self.error(
            offset,
            f"expected numbers that can be told apart, found {quoted(line)}, which seems to have "
            "decimal commas between commas; save it with decimal points, or with spaces between",
        )


def _normalize_lines(data: bytes) -> bytes:
    if not data.isascii() or b"\0" in data[:256]:
        text = decode(data)
        if not text.isascii():
            for lookalike, plain in _LOOKALIKES.items():
                text = re.sub(lookalike, plain, text)
        data = text.encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
    return data.translate(_SPACES).rstrip(END_MARKS.encode() + b"\n")


def _replace_decimal_commas(code: bytes) -> bytes:
    """Replace decimal commas with points, if some line proves that they are decimal marks."""
    number = re.compile(_COMMA_NUMBER)
    lines = re.compile(_NUMERIC_LINE + _NUMERIC + rb"++$", re.IGNORECASE)
    if any(number.search(m[0]) and _OTHER_SEPARATOR.search(m[0]) for m in lines.finditer(code)):
        return lines.sub(lambda line: number.sub(rb"\1.\2", line[0]), code)
    return code
