"""The errors and warnings that users see."""

import linecache
import re
import sys
import traceback
import warnings
from collections.abc import Iterable


class RendererError(Exception):
    """The base of every error that bezview raises on purpose."""

    def _render_traceback_(self) -> list[str]:
        """Return what IPython and Jupyter show: the caller's own lines, and the message."""
        lines = []
        for frame, number in traceback.walk_tb(self.__traceback__):
            module, file = frame.f_globals.get("__name__", ""), frame.f_code.co_filename
            if module.partition(".")[0] not in ("renderer", "IPython"):
                place = "Cell" if module == "__main__" else file
                lines.append(f"{place}, line {number}: {linecache.getline(file, number).strip()}")
        return [*lines, f"{type(self).__name__}: {self}"]


class InputError(RendererError, ValueError):
    """A bad value: an argument, a file's content, or a request past a limit."""


class GraphicsError(RendererError):
    """OpenGL or the display is missing, or cannot do what was asked."""


class RendererWarning(UserWarning):
    """Part of a model could not be shown or saved exactly as it was written."""


def make_write_error(name: str, error: OSError) -> RendererError:
    """Return the error to raise when writing to `name` has failed."""
    cause = error.strerror or str(error)
    return RendererError(f"cannot write {name}: {cause[:1].lower()}{cause[1:]}")


def warn(messages: Iterable[str], file: str) -> None:
    """Issue RendererWarnings about a file, attributed to the line that called into bezview."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "renderer":
        frame, level = frame.f_back, level + 1
    for message in messages:
        text = message if not file or _starts_with_name(message, file) else f"{file}: {message}"
        warnings.warn(text, RendererWarning, stacklevel=level)


def _starts_with_name(message: str, file: str) -> bool:
    """Return whether a message starts with the whole name of the file, followed by a colon.

    The name of a merged model lists its files, as in "a.obj, b.obj". Each of its warnings starts
    with one of them, and a file that was given twice is numbered, as in "a.obj (2): ".
    """
    labels = [message[: colon.start()] for colon in re.finditer(": ", message)]
    labels += [re.sub(r" \(\d+\)$", "", label) for label in labels]
    return any(f", {label}, " in f", {file}, " for label in labels)
