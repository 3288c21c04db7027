"""The syntax of a STEP file: numbered entities, and how their values are spelled."""

from collections.abc import Iterable
from typing import Any, BinaryIO


class Word(str):
    """A value that is written as it is: a reference, an enumeration or a typed value."""


UNSET = Word("$")
DERIVED = Word("*")
UNKNOWN = Word(".U.")
UNSPECIFIED = Word(".UNSPECIFIED.")

# The most characters in a name. An escaped character takes up to 16 bytes, and OpenCascade reads no
# string of more than 16,384.
MAX_NAME = 1000


class Entities:
    """Writes entities to a file as they are added."""

    def __init__(self, file: BinaryIO) -> None:
        self.warnings: dict[str, None] = {}  # an ordered set
        self._file, self._count = file, 0

    def warn(self, message: str) -> None:
        """Note something that is not written as it was given."""
        self.warnings[message] = None

    def add(self, kind: str, *values: Any) -> Word:
        """Write an entity, and return a reference to it."""
        if any(type(value) is str and len(value) > MAX_NAME for value in values[:2]):
            self.warn(f"names are cut to {MAX_NAME:,} characters")
        return self._write_entity(record(kind, *values))

    def add_complex(self, **kinds: Iterable[Any]) -> Word:
        """Write a complex entity, which has several kinds at once, each with its own values."""
        return self._write_entity(f"({' '.join(record(k, *kinds[k]) for k in sorted(kinds))})")

    def _write_entity(self, text: str) -> Word:
        self._count += 1
        self._file.write(f"#{self._count}={text};\n".encode())
        return Word(f"#{self._count}")


def record(kind: str, *values: Any) -> Word:
    """Return the text `KIND(values)`, without writing it."""
    return Word(kind + _format_value(values))


def _format_value(value: Any) -> str:
    if isinstance(value, Word):
        return value
    if isinstance(value, float):
        # A real has a point even if it has an exponent. Every digit is kept.
        digits, _, exponent = repr(float(value)).partition("e")
        mantissa = digits if "." in digits else f"{digits}."
        return f"{mantissa}E{exponent}" if exponent else mantissa
    if isinstance(value, bool):
        return ".T." if value else ".F."
    if isinstance(value, int):
        return str(value)
    if isinstance(value, str):
        return f"'{''.join(map(_escape, value[:MAX_NAME]))}'"
    items = [*map(_format_value, value)]
    # Some readers have a limit on the length of a line.
    return "(" + ",\n".join(",".join(items[k : k + 12]) for k in range(0, len(items), 12)) + ")"


def _escape(letter: str) -> str:
    if letter in "'\\":  # the usual escape, doubling, misleads OpenCascade's parser
        return f"\\X\\{ord(letter):02X}"
    if " " <= letter <= "~":
        return letter
    code = ord(letter if letter.isprintable() else " ")
    return f"\\X2\\{code:04X}\\X0\\" if code <= 0xFFFF else f"\\X4\\{code:08X}\\X0\\"
