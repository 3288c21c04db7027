"""The interface's font, and the system's own for the scripts that it lacks."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from slimgui import imgui

from renderer.support.resources import font_file

_SIZE = 18.0  # points
# Open Sans has Latin, Greek and Cyrillic, and the usual punctuation and signs, but no arrows.
_COVERED = (range(0x530), range(0x1E00, 0x2190), range(0x2200, 0x2300))
# Together these fonts cover Chinese, Japanese, Korean, Arabic, Hebrew and Thai.
_SYSTEM_FONTS = {
    "win32": [f"$WINDIR/Fonts/{name}" for name in ("msyh.ttc", "malgun.ttf", "tahoma.ttf")],
    "darwin": ["/System/Library/Fonts/Supplemental/Arial Unicode.ttf"],
}
_wanted: dict[int, int] = {}  # one missing character from each block of 256 that was needed


def request_glyphs(text: str) -> None:
    """Record the characters of a text that the built-in font lacks, for `Fonts.add_missing`."""
    if not text.isascii():
        lacking = (code for code in map(ord, text) if not any(code in span for span in _COVERED))
        _wanted.update((code >> 8, code) for code in lacking)


class Fonts:
    """Loads fonts. A system font can be tens of megabytes, so it is read only when it is needed."""

    def __init__(self) -> None:
        self._blocks: set[int] = set()
        self._files: set[str] = set()
        imgui.get_io().fonts.add_font_from_memory_ttf(font_file().read_bytes(), _SIZE)

    def add_missing(self) -> None:
        """Load system fonts for the requested characters. Call this between frames."""
        if not (blocks := _wanted.keys() - self._blocks):
            return
        self._blocks |= blocks
        # The ideographs fill 82 blocks, and come in one font.
        codes = {0x4E00 if 0x4E <= block <= 0x9F else _wanted[block] for block in blocks}
        for file in {file for code in codes for file in _find_font_files(code)} - self._files:
            self._files.add(file)
            config = imgui.FontConfig()
            config.merge_mode = True
            with suppress(OSError):
                data = Path(os.path.expandvars(file)).read_bytes()
                if _has_outlines(data):
                    imgui.get_io().fonts.add_font_from_memory_ttf(data, _SIZE, config)


def _has_outlines(font: bytes) -> bool:
    """Whether the table directory at the start of a font lists outlines.

    ImGui aborts on any other kind of font, such as colour emoji.
    """
    return b"glyf" in font[:1024] or b"CFF " in font[:1024]


def _find_font_files(code: int) -> list[str]:
    if sys.platform in _SYSTEM_FONTS:
        return _SYSTEM_FONTS[sys.platform]
    with suppress(OSError, subprocess.SubprocessError):
        command = ["fc-match", "--format=%{file}", f"sans:charset={code:x}"]
        return [os.fsdecode(subprocess.check_output(command, timeout=5))]
    return []
