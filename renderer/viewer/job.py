"""Long work in a thread, so that the window can show its progress and cancel it."""

import time
from collections.abc import Callable
from typing import Any

from renderer.support.errors import RendererError
from renderer.support.worker import start_background_thread


class Cancelled(BaseException):
    """Unwinds a job's thread. As with Ctrl-C, no `except Exception` may stop it."""


class Job:
    """Runs `work(job)` in a thread, and passes its result to `then` in the window's thread.

    A RendererError goes to `failed` instead, if that is given. A job with no title shows no
    progress.
    """

    def __init__(
        self,
        title: str,
        work: Callable[["Job"], Any],
        then: Callable[[Any], None],
        failed: Callable[[RendererError], None] | None = None,
        *,
        writes: bool = False,
    ) -> None:
        self.writes = writes  # whether the job writes a file, which quitting would lose
        self.title, self._then, self._failed = title, then, failed
        self.stage = ""
        self.fraction: float | None = None  # the fraction of the stage that is done, if known
        self.is_cancelled = False
        self._started = time.monotonic()
        self._result: Any = None
        self._error: BaseException | None = None
        self._thread = start_background_thread(lambda: self._run(work))

    def _run(self, work: Callable[["Job"], Any]) -> None:
        try:
            self._result = work(self)
        except MemoryError:
            self._error = RendererError(f"{self.title}: there is not enough memory")
        except BaseException as error:
            self._error = error

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def report(self, stage: str, fraction: float | None = None) -> None:
        """Record the progress of the work, or raise Cancelled if the job was cancelled."""
        if self.is_cancelled:
            raise Cancelled
        self.stage, self.fraction = stage, fraction

    def wait(self, seconds: float | None) -> bool:
        """Wait for at most this long, and return whether the work has ended."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def finish(self) -> None:
        """Deliver the result or the error of work that has ended."""
        if self._error is None:
            self._then(self._result)
        elif self._failed and isinstance(self._error, RendererError):
            self._failed(self._error)
        else:
            raise self._error
