"""The child process, which answers pickled requests until its standard input closes."""

import faulthandler
import gc
import os
import pickle
import shutil
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from renderer.support.errors import InputError

# Seconds between checks that the parent is still running.
_PARENT_CHECK_SECONDS = 0.5

_folders: list[str] = []  # the temporary folders that this process has made


class Stages:
    """Reports progress to the parent, and ends the child if a request takes too long."""

    def __init__(self, channel: BinaryIO, timeout: float) -> None:
        self._channel = channel
        self._stage, self._done, self._total = "", 0, 0
        self._patience, self._size = timeout, 0
        self.extend_timeout(0)

    def extend_timeout(self, size: int) -> None:
        """Restart the watchdog after reading another `size` bytes of input.

        The request gets `timeout` seconds, and as many again per megabyte read so far.
        """
        self._size += size
        # This watchdog needs no interpreter lock, so it also ends a hang inside a library.
        faulthandler.dump_traceback_later(self._patience * (1 + self._size / 1e6), exit=True)

    def begin(self, stage: str, total: int = 0) -> None:
        """Start a stage, of `total` steps if that is known."""
        self._stage, self._done, self._total = stage, 0, total
        _send(self._channel, "progress", (stage, 0.0 if total else None))

    def step(self) -> None:
        """Count one finished step, and report every hundredth."""
        self._done += 1
        if self._total and self._done % 100 == 0:
            _send(self._channel, "progress", (self._stage, min(1.0, self._done / self._total)))

    @contextmanager
    def temporary_folder(self) -> Iterator[str]:
        """Yield a new folder. The parent removes it if it stops the child before the block ends."""
        with TemporaryDirectory(prefix="bezview-") as folder:
            _send(self._channel, "folder", folder)
            _folders.append(folder)
            yield folder


def serve(library: str) -> None:
    """Import the library, then answer each request with a result or an error."""
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # discard what the libraries print, as standard error is discarded
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    threading.Thread(target=_exit_with_parent, args=(os.getppid(),), daemon=True).start()
    # Records have no reference cycles, and looking for cycles would take a third of the time.
    gc.disable()
    try:
        import_module(library)
    except Exception as error:
        _send(channel, "error", f"cannot load {library}: {error}")
        os._exit(0)
    while True:
        try:
            function, arguments, timeout = pickle.load(sys.stdin.buffer)
        except EOFError:
            os._exit(0)
        try:
            module, name = function.split(":")
            work = getattr(import_module(module, __package__), name)
            _send(channel, "result", work(*arguments, Stages(channel, timeout)))
        except InputError as error:
            _send(channel, "error", str(error))
        except Exception as error:
            _send(channel, "error", f"{library} failed: {type(error).__name__}: {error}")
        faulthandler.cancel_dump_traceback_later()
        gc.collect()


def _exit_with_parent(parent: int) -> None:
    """End this process if its parent was killed before it could stop it.

    That takes effect only between calls into the library, which holds the interpreter's lock.
    """
    while os.getppid() == parent:
        time.sleep(_PARENT_CHECK_SECONDS)
    for folder in _folders:
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _send(channel: BinaryIO, kind: str, value: Any) -> None:
    channel.write(pickle.dumps((kind, value), pickle.HIGHEST_PROTOCOL))
    channel.flush()
