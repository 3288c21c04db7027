"""The child process: it answers pickled requests on its standard input until that closes."""

import faulthandler
import gc
import os
import pickle
import signal
import sys
from importlib import import_module
from typing import Any, BinaryIO

from renderer.support.errors import InputError


class Stages:
    """Tells the parent what is being done."""

    def __init__(self, channel: BinaryIO, patience: float) -> None:
        self._channel = channel
        self._stage, self._done, self._total = "", 0, 0
        self._patience, self._size = patience, 0
        self.allow_for(0)

    def allow_for(self, size: int) -> None:
        """Put off the watchdog, by `patience` seconds and as many for each megabyte of input."""
        self._size += size
        # This watchdog needs no interpreter lock, so it also ends a hang inside a library.
        faulthandler.dump_traceback_later(self._patience * (1 + self._size / 1e6), exit=True)

    def begin(self, stage: str, total: int = 0) -> None:
        """Start a stage, of `total` steps if that is known."""
        self._stage, self._done, self._total = stage, 0, total
        _send(self._channel, "progress", (stage, 0.0 if total else None))

    def step(self) -> None:
        self._done += 1
        if self._total and self._done % 100 == 0:
            _send(self._channel, "progress", (self._stage, min(1.0, self._done / self._total)))


def serve(library: str) -> None:
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # the libraries print, and standard error leads nowhere
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on
    gc.disable()  # records have no cycles, and looking for them would take a third of the time
    try:
        import_module(library)
    except Exception as error:
        _send(channel, "error", f"cannot load {library}: {error}")
        os._exit(0)
    while True:
        try:
            function, arguments, patience = pickle.load(sys.stdin.buffer)
        except EOFError:
            os._exit(0)
        try:
            module, name = function.split(":")
            work = getattr(import_module(module, __package__), name)
            _send(channel, "result", work(*arguments, Stages(channel, patience)))
        except InputError as error:
            _send(channel, "error", str(error))
        except Exception as error:
            _send(channel, "error", f"{library} failed: {type(error).__name__}: {error}")
        faulthandler.cancel_dump_traceback_later()
        gc.collect()


def _send(channel: BinaryIO, kind: str, value: Any) -> None:
    channel.write(pickle.dumps((kind, value), pickle.HIGHEST_PROTOCOL))
    channel.flush()
