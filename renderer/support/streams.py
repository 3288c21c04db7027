"""Writing to standard output and error, which may be full, closed or limited in encoding."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, TextIO

from renderer.support.errors import RendererError, make_write_error


@contextmanager
def standard_output() -> Iterator[BinaryIO]:
    """Yield standard output as a binary file.

    A failed write raises BrokenPipeError if the reader has exited, and otherwise RendererError.
    """
    with _writing_output() as stream:
        yield stream.buffer


def print_output(text: str) -> None:
    """Print a line, escaping any character that the output's encoding lacks."""
    with _writing_output() as stream:
        encoding = stream.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def print_error(text: str) -> None:
    """Print a line to standard error. A failure is ignored, as it cannot be reported."""
    if sys.stderr is not None:
        try:
            print(text, file=sys.stderr, flush=True)
        except OSError:
            _discard(sys.stderr)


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
