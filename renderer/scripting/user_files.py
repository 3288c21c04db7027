"""Tells the user's own files from those of libraries, and finds their lines in a stack."""

import os
import re
import site
import sysconfig
from collections.abc import Iterable
from functools import cache
from pathlib import Path

# A file and a line in it.
Location = tuple[str, int]

_DUMP_HEADING = re.compile(r"(?m)^(?:Fatal Python error|Windows fatal exception|Timeout \()")
_DUMP_FRAME = re.compile(r'File "(.*)", line (\d+) in')
_DUMP_ESCAPE = re.compile(r"\\x[0-9a-f]{2}|\\u[0-9a-f]{4}|\\U[0-9a-f]{8}")


@cache
def _list_library_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[name] for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [site.getusersitepackages(), str(Path(__file__).parents[1])]
    return tuple(os.path.normcase(os.path.realpath(folder)) + os.sep for folder in folders)


@cache
def is_user_file(path: str) -> bool:
    """Return whether a file is neither Python's, nor an installed package's, nor ours."""
    # Names such as <string> are not files. Nor are those of a zipped standard library, which are
    # relative, as in Python's embeddable build for Windows.
    if not Path(path).is_absolute() or "site-packages" in path or "dist-packages" in path:
        return False
    return not os.path.normcase(os.path.realpath(path)).startswith(_list_library_folders())


def find_user_line(stack: Iterable[Location]) -> Location | None:
    """Return the first of these frames that is in a user's file."""
    return next((frame for frame in stack if is_user_file(frame[0])), None)


def parse_dump(text: str) -> list[Location]:
    """Return the frames, innermost first, of the last dump that `faulthandler` wrote."""
    frames = _DUMP_FRAME.findall(_DUMP_HEADING.split(text)[-1])
    return [
        (_DUMP_ESCAPE.sub(lambda code: chr(int(code[0][2:], 16)), path), int(line))
        for path, line in frames
    ]
