"""Reads and writes the .mtl file beside an OBJ.

Only the diffuse colour, Kd, is used, as sRGB, with the opacity d or its complement Tr.
"""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.source import Source
from renderer.formats.text.decoding import OWN_HEADER, quoted
from renderer.formats.text.numbers import parse
from renderer.model.part import RGB, alpha_of, apply_opacity
from renderer.support.arrays import Floats
from renderer.support.atomic import atomic_write
from renderer.support.errors import InputError

# The names that programs write for "no material". Our writer defines the first, without a Kd.
_NO_MATERIAL = ("default", "none", "(null)", "off")
_STATEMENT = re.compile(rb"(?im)^ *+(newmtl|kd|map_kd|d|tr)\b(.*)")


def read_colors(
    source: Source, libraries: Iterable[str], used: set[str], contents: Contents
) -> dict[str, RGB | None]:
    """Return the colour of each material in the libraries that `mtllib` statements name."""
    colors: dict[str, RGB | None] = {}
    complete = True
    for line in libraries:
        # The specification lists several files here, but programs write one name with spaces.
        for name in re.split(r'(?i)(?<=\.mtl)"? +', line):
            try:
                library = source.beside(name.strip('"'))
            except InputError as error:
                contents.warn(f"the materials' colours are not shown: {error}")
                complete = False
            else:
                contents.rewritable &= _is_ours(library.data)
                colors = _read_library(library, contents) | colors
    unknown = used.difference(colors, [""])
    contents.rewritable &= not unknown
    if complete and (names := sorted(name for name in unknown if name.lower() not in _NO_MATERIAL)):
        more = " and more" if len(names) > 1 else ""
        contents.warn(f"materials that no library defines have no colour: {quoted(names[0])}{more}")
    return colors


def _read_library(library: Source, contents: Contents) -> dict[str, RGB | None]:
    colors: dict[str, RGB | None] = {}
    opacities: dict[bytes, dict[str, float]] = {b"d": {}, b"tr": {}}
    material = None
    for match in _STATEMENT.finditer(library.text.code):
        keyword, rest = match[1].lower(), match[2]
        if keyword == b"newmtl":
            material = rest.decode().strip()
            colors[material] = None
        elif keyword == b"map_kd":
            contents.warn("the materials' images (map_Kd) are not read; --texture applies one")
        elif keyword in opacities:
            value = _parse_numbers(rest.replace(b"-halo", b""))
            if material and len(value) == 1 and 0 <= value[0] <= 1:
                opacities[keyword][material] = float(value[0] if keyword == b"d" else 1 - value[0])
            else:
                _warn_of_statement(library, match, "opacity, from 0 to 1", contents)
        elif material and _is_color(rgb := _parse_numbers(rest)):
            red, green, blue = np.resize(rgb, 3).clip(0, 1).tolist()
            colors[material] = red, green, blue
        else:
            _warn_of_statement(library, match, "red, green, blue", contents)
    # Some programs write the opacity itself as Tr. So d, which is standard, takes precedence, and
    # a Tr of 1 is not taken to make a material invisible.
    by_transparency = {name: value for name, value in opacities[b"tr"].items() if value > 0}
    for name, opacity in (by_transparency | opacities[b"d"]).items():
        colors[name] = apply_opacity(colors[name], opacity)
    return colors


def _warn_of_statement(
    library: Source, match: re.Match[bytes], expected: str, contents: Contents
) -> None:
    location = f"{Path(library.name).name}, line {library.text.line_at(match.start())}"
    contents.warn(f"{location}: expected a material's {expected}; found {quoted(match[2])}")


def _parse_numbers(words: bytes) -> Floats:
    values = parse(words if b"." in words else re.sub(rb"(?<=\d),(?=\d)", b".", words))
    return np.zeros(0) if values is None else values


def _is_color(numbers: Floats) -> bool:
    return len(numbers) in (1, 3) and bool(np.isfinite(numbers).all())


def _is_ours(data: bytes) -> bool:
    """Return whether a library has our header and only the statements that we write."""
    return bool(re.fullmatch(re.escape(OWN_HEADER) + rb"\n(?:(?:newmtl|Kd|d) [^#\n]*\n)*", data))


class Library:
    """The materials for the colours of an OBJ that is being written to `path`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._names: dict[RGB | None, str] = {}
        self._current: RGB | None = None
        self._path = Path(path)

    @classmethod
    def beside(cls, path: str | os.PathLike[str]) -> "Library | None":
        """Return the library for the OBJ at `path`, or None if `path` is a pipe or a device."""
        regular = os.fspath(path) != "-" and (Path(path).is_file() or not Path(path).exists())
        return cls(path) if regular else None

    def statements(self, color: RGB | None) -> bytes:
        """Return the statements that give the next element this colour."""
        if color == self._current:
            return b""
        opening = "" if self._names else f"mtllib {self._choose_path().name}\n"
        name = _NO_MATERIAL[0] if color is None else f"color{len(self._names) + 1}"
        self._current = color
        return os.fsencode(f"{opening}usemtl {self._names.setdefault(color, name)}\n")

    def save(self) -> None:
        if self._names:
            with atomic_write(self._choose_path()) as file:
                file.write(OWN_HEADER + b"\n")
                for color, name in self._names.items():
                    file.write(f"newmtl {name}\n".encode())
                    if color is not None:
                        file.write(f"Kd {' '.join(map(str, color[:3]))}\n".encode())
                    if alpha_of(color) < 1:
                        file.write(f"d {alpha_of(color)}\n".encode())

    def _choose_path(self) -> Path:
        """Name the library after the OBJ, without spaces, avoiding any file we did not write."""
        stem = re.sub(r"[\s#%]", lambda odd: f"%{ord(odd[0]):02X}", self._path.stem)
        target = self._path.with_name(stem + ".mtl")
        with suppress(OSError):
            while not (target.is_file() and _is_ours(target.read_bytes())) and target.exists():
                target = target.with_suffix(".bezview.mtl")
        return target
