"""Doing slow work on a thread, so that the window can go on showing the last result."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from renderer.support.worker import start_background_thread

Request = TypeVar("Request")
Result = TypeVar("Result")
# How long a frame waits for new work. A cached result arrives within this time, and a frame can
# afford the delay.
_WAIT_SECONDS = 0.003


class Background(Generic[Request, Result]):
    """Runs one request at a time. Of the requests made while it is busy, only the last is run."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._waiting: tuple[Request, Callable[[], Result]] | None = None
        self._answered: tuple[Request, Result] | None = None
        self._failed: tuple[Request, Exception] | None = None

    @property
    def is_busy(self) -> bool:
        return self._thread is not None

    def compute(self, request: Request, work: Callable[[], Result]) -> Result:
        """Run `work` on this thread and return its result, or reuse the last request's result."""
        self.finish()
        if self._answered is None or self._answered[0] != request:
            self._answered = request, work()
        return self._answered[1]

    def poll(self, request: Request, work: Callable[[], Result]) -> tuple[Result, bool]:
        """Start `work`, and return the newest result and whether it is for an earlier request.

        This waits only if there has never been a result.
        """
        if self._answered is None:
            return self.compute(request, work), False
        if self._failed is not None and self._failed[0] == request:
            raise self._failed[1]
        started = None
        with self._lock:
            if self._thread is not None or self._answered[0] != request:
                self._waiting = request, work
                if self._thread is None:
                    started = self._thread = start_background_thread(self._run)
        if started is not None:
            started.join(_WAIT_SECONDS)
        answered, result = self._answered
        return result, answered != request

    def finish(self) -> None:
        """Cancel the waiting request, and wait for the running one to finish."""
        with self._lock:
            thread, self._waiting = self._thread, None
        if thread is not None:
            thread.join()

    def clear(self) -> None:
        self.finish()
        self._answered = self._failed = None

    def _run(self) -> None:
        while True:
            with self._lock:
                job, self._waiting = self._waiting, None
                if job is None:
                    self._thread = None
                    return
            request, work = job
            try:
                if self._answered is None or self._answered[0] != request:
                    self._answered = request, work()
            except Exception as error:  # `poll` raises it when the request is repeated.
                self._failed = request, error
