"""Threads: a worker that runs calls one at a time, and interruptible background threads."""

import atexit
import contextvars
import ctypes
import os
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, Generic, TypeVar
from weakref import WeakSet

Result = TypeVar("Result")
# Each wait for a result is short, because Windows notices Ctrl-C only between waits.
_WAIT_SECONDS = 0.1
# `stop` may be called by the garbage collector under any lock, so its wait must be bounded.
_STOP_SECONDS = 10.0

_background_threads = WeakSet[threading.Thread]()


def start_background_thread(work: Callable[[], object]) -> threading.Thread:
    """Start a thread that is interrupted, rather than waited for, when the program exits."""
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    _background_threads.add(thread)
    return thread


@atexit.register
def _stop_background_threads() -> None:
    # A daemon thread that is inside a C++ library when Python shuts down aborts the process.
    for thread in list(_background_threads):
        if thread.is_alive() and thread.ident:
            _raise_in(thread.ident, SystemExit)
            thread.join(_STOP_SECONDS)


def _raise_in(thread: int, error: type[BaseException]) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(error))


class Call(Generic[Result]):
    """A call on a worker, like a Future, except that Ctrl-C in the waiter also stops the work."""

    def __init__(self, work: Callable[[], Result]) -> None:
        self._work: Callable[[], Result] | None = work
        # The caller's context variables hold numpy's error state.
        self._variables = contextvars.copy_context()
        self._lock = threading.Lock()
        # This is not an Event, because KeyboardInterrupt can leave an Event's own lock held.
        self._pending = threading.Lock()
        self._pending.acquire()
        self._done = False
        self._running_on: int | None = None
        self._error: BaseException | None = None

    def result(self) -> Result:
        try:
            self._wait()
        except BaseException:
            if self._interrupt():
                self._wait()
            raise
        if self._error is not None:
            raise self._error
        return self._result

    def run(self) -> None:
        try:
            try:
                with self._lock:
                    work, self._work, self._running_on = self._work, None, threading.get_ident()
                if work is not None:
                    self._result = self._variables.run(work)
            finally:
                with self._lock:
                    self._running_on = None
        except BaseException as error:
            self._error = error
        self._done = True
        self._pending.release()

    def _wait(self) -> None:
        while not self._done:
            self._pending.acquire(timeout=_WAIT_SECONDS)

    def _interrupt(self) -> bool:
        """Cancel the work, or raise KeyboardInterrupt in it. Return whether it was running."""
        with self._lock:
            thread, self._work = self._running_on, None
            if thread is not None:
                _raise_in(thread, KeyboardInterrupt)
        return thread is not None


class Worker:
    """A thread that runs submitted calls in order.

    A ThreadPoolExecutor would not do, because it accepts no work once the main thread has ended.
    """

    def __init__(self, name: str) -> None:
        self._calls: SimpleQueue[Call[Any] | None] = SimpleQueue()
        self._process = os.getpid()
        self._thread = threading.Thread(target=self._serve, name=name, daemon=True)
        self._thread.start()

    def submit(self, work: Callable[[], Result]) -> Call[Result]:
        call = Call(work)
        self._calls.put(call)
        return call

    def stop(self, last: Callable[[], object]) -> None:
        """Run the queued calls and then `last`, and end the thread."""
        if os.getpid() != self._process:  # a fork has no copy of the thread
            return
        self.submit(last)
        self._calls.put(None)
        if threading.current_thread() is not self._thread:
            self._thread.join(_STOP_SECONDS)

    def _serve(self) -> None:
        while call := self._calls.get():
            call.run()
            del call  # otherwise its result would stay in memory until the next call
