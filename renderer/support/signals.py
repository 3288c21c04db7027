"""Stopping cleanly on Ctrl-C and on a request to terminate."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_TERMINATING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_DEFAULT_HANDLERS: dict[int, Any] = {signal.SIGINT: signal.default_int_handler}
_DEFAULT_HANDLERS |= dict.fromkeys(_TERMINATING, signal.SIG_DFL)
_received: list[int] = []


@contextmanager
def interruptible(*, termination: bool = True) -> Iterator[None]:
    """Run a block in which no signal is lost, and cleanup runs before a signal ends the process.

    Ctrl-C is recorded, because some libraries catch BaseException. With `termination`, SIGTERM and
    SIGHUP unwind the block as Ctrl-C does, and then end the process as usual. A signal for which
    the program has its own handler is left alone.
    """
    handled = [
        number
        for number in [signal.SIGINT, *(_TERMINATING if termination else [])]
        if _on_main_thread() and signal.getsignal(number) == _DEFAULT_HANDLERS[number]
    ]
    try:
        for number in handled:
            signal.signal(number, _interrupt)
        yield
        raise_if_interrupted()
    finally:
        for number in handled:
            signal.signal(number, _DEFAULT_HANDLERS[number])
        for number in set(handled) & set(_received):
            _received[:] = [other for other in _received if other != number]
            if number != signal.SIGINT:
                signal.raise_signal(number)


def raise_if_interrupted() -> None:
    """Raise KeyboardInterrupt if a signal has arrived within `interruptible`.

    Call this before a step that cannot be undone.
    """
    if _received and _on_main_thread():
        raise KeyboardInterrupt


def _interrupt(number: int, frame: object) -> None:
    _received.append(number)
    raise KeyboardInterrupt


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
