"""Writing to standard output and error, which may be full, closed or limited in encoding."""

import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TextIO

from renderer.support.errors import RendererError, make_write_error

# The characters that a terminal may act on, except for the tab and the newline: the C0 and C1
# controls, and the marks that reorder bidirectional text.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


@contextmanager
def standard_output() -> Iterator[BinaryIO]:
    """Yield standard output as a binary file.

    A failed write raises BrokenPipeError if the reader has exited, and otherwise RendererError.
    """
    with _writing_output() as stream:
        yield stream.buffer


def print_output(text: str) -> None:
    """Print a line, escaping control characters and any that the output's encoding lacks."""
    text = _escape_controls(text)
    with _writing_output() as stream:
        encoding = stream.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def print_error(text: str) -> None:
    """Print a line to standard error. A failure is ignored, as it cannot be reported."""
    if sys.stderr is not None:
        try:
            print(_escape_controls(text), file=sys.stderr, flush=True)
        except OSError:
            _discard(sys.stderr)


def _escape_controls(text: str) -> str:
    """Spell out control characters, so that a name from a file cannot command the terminal."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


@contextmanager
def _writing_output() -> Iterator[TextIO]:
    if sys.stdout is None:
        raise RendererError("cannot write to standard output: it is closed")
    try:
        yield sys.stdout
        sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        # Windows reports a pipe with no reader as an invalid argument.
        if error.errno == errno.EPIPE or (os.name == "nt" and error.errno == errno.EINVAL):
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
        raise make_write_error("to standard output", error) from None


def _discard(stream: TextIO) -> None:
    """Redirect a failed stream to the null device.

    Python flushes the stream again at exit, and would report the failure a second time.
    """
    with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())
