"""Runs OpenCascade and rhino3dm in a child process, which may crash, hang and print freely.

Importing OpenCascade takes a second, so the child can be started early, and it stays for a few
seconds in case another file follows. Only the standard library is imported here.
"""

import atexit
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from renderer.support.errors import InputError
from renderer.support.signals import interruptible

Watcher = Callable[[str, float | None], None]

OCC = "OCP"
RHINO = "rhino3dm"
_TITLES = {OCC: "OpenCascade", RHINO: "rhino3dm"}
_OCC_SUFFIXES = (".iges", ".igs", ".brep", ".brp")
# Seconds between progress reports, which is also how soon a cancellation takes effect.
REPORT_SECONDS = 0.1
# Seconds for which an idle child is kept, in case another file follows.
IDLE_SECONDS = 5.0
# The child gives up after this many seconds, and as many again per megabyte of input. The slowest
# file that we know takes about one second per megabyte.
TIMEOUT_SECONDS = 60.0
# The exit status of a child that faulthandler's watchdog has ended.
TIMEOUT_STATUS = 1
# The last version of Python for which OpenCascade and rhino3dm have wheels. The extra `cad` in
# pyproject.toml installs nothing on a later one.
_LAST_PYTHON = (3, 14)
# A child does not release the memory that a large file took, so it is not reused after an input of
# this many bytes.
_LARGE_INPUT_BYTES = 10_000_000

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_idle: dict[str, tuple["_Child", threading.Timer]] = {}
_lock = threading.Lock()


@contextmanager
def watch_progress(watcher: Watcher) -> Iterator[None]:
    """Report this thread's CAD work to `watcher(stage, fraction)`.

    The fraction is None if it is unknown. The watcher cancels the work by raising an exception.
    """
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def is_watched() -> bool:
    return _watcher.get() is not None


def report(stage: str, fraction: float | None = None) -> None:
    """Pass progress to this thread's watcher, if there is one."""
    if watcher := _watcher.get():
        watcher(stage, fraction)


def start_early(path: str) -> None:
    """Start the child that a file of this name will probably need."""
    name = path.lower().removesuffix(".gz")
    library = RHINO if name.endswith(".3dm") else OCC if name.endswith(_OCC_SUFFIXES) else None
    with suppress(OSError, ValueError):
        if library and library not in _idle and Path(path).is_file() and find_spec(library):
            _keep_idle(_Child(library), TIMEOUT_SECONDS)


def describe_installation() -> str:
    """Return how to install the libraries, for the end of a message."""
    # Windows' command prompt understands only double quotes.
    command = 'pip install "bezview[cad]"'
    if sys.version_info[:2] > _LAST_PYTHON:
        return "with Python {}.{} or earlier, {}".format(*_LAST_PYTHON, command)
    return command


def call(library: str, function: str, *arguments: Any, size: int) -> Any:
    """Run `module:function` in a child, on an input of `size` bytes.

    Ctrl-C and SIGTERM stop the child before they take effect.
    """
    if not find_spec(library):
        raise InputError(f"this needs {_TITLES[library]}: {describe_installation()}")
    with interruptible():
        return _call_child(library, function, arguments, size)


def _call_child(library: str, function: str, arguments: tuple[Any, ...], size: int) -> Any:
    child = _take_idle(library)
    try:
        child = child or _Child(library)
        result = child.call(function, arguments, TIMEOUT_SECONDS)
    except BaseException as error:
        if child:
            child.stop()
        if isinstance(error, OSError) and not child:
            raise InputError(f"cannot start a process for {_TITLES[library]}: {error}") from None
        raise
    if size < _LARGE_INPUT_BYTES:
        _keep_idle(child, IDLE_SECONDS)
    else:
        child.stop()
    return result


class _Child:
    def __init__(self, library: str) -> None:
        self.library = library
        # The child gets this process's import path, so that both import the same packages.
        start = "import sys; sys.path[:] = sys.argv[2:]; import renderer.formats.cad.child as c"
        self._process = subprocess.Popen(
            [sys.executable, "-c", f"{start}; c.serve(sys.argv[1])", library, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._exchanging: threading.Thread | None = None
        self._folders: list[str] = []  # the temporary folders of the request in progress

    def call(self, function: str, arguments: tuple[Any, ...], timeout: float) -> Any:
        # Pipes block, so another thread reads and writes them, and this thread can be cancelled.
        request, began = (function, arguments, timeout), time.monotonic()
        exchanging = threading.Thread(target=self._exchange, args=(request,), daemon=True)
        exchanging.start()
        self._exchanging = exchanging
        progress = f"Starting {_TITLES[self.library]}", None
        while True:
            report(*progress)
            try:
                kind, value = self._messages.get(timeout=REPORT_SECONDS)
            except queue.Empty:
                continue
            if kind == "result":
                self._folders.clear()
                return value
            if kind == "error":
                raise InputError(value)
            if kind == "ended":
                raise InputError(
                    f"{_TITLES[self.library]} {self._describe_exit(time.monotonic() - began)}"
                )
            progress = value

    def _exchange(self, request: object) -> None:
        """Send a request, and queue the child's messages up to and including its final one."""
        assert self._process.stdin and self._process.stdout
        with suppress(OSError, ValueError):  # a child that failed to start has said why
            pickle.dump(request, self._process.stdin, pickle.HIGHEST_PROTOCOL)
            self._process.stdin.flush()
        try:
            while (message := pickle.load(self._process.stdout))[0] in ("progress", "folder"):
                if message[0] == "folder":
                    self._folders.append(message[1])
                else:
                    self._messages.put(message)
        except Exception:
            message = "ended", None
        self._messages.put(message)

    def _describe_exit(self, seconds: float) -> str:
        """Return the end of a sentence that says why the child stopped after `seconds`."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        status = self._process.returncode
        if status == TIMEOUT_STATUS:
            return f"did not finish in {seconds:.0f} s; the data may be damaged"
        cause = signal.strsignal(-status) if status and status < 0 else f"status {status}"
        return f"crashed ({cause}); the data may be damaged"

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        """Kill the child, and remove any temporary folder that it was using."""
        self._process.kill()
        self._process.wait()
        if self._exchanging:
            self._exchanging.join(1)  # it may not yet have read the child's last message
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()


def _keep_idle(child: _Child, seconds: float) -> None:
    """Keep a child for reuse for `seconds`, unless its library already has an idle child."""
    timer = threading.Timer(seconds, stop_children, [child.library])
    timer.daemon = True
    with _lock:
        if _idle.setdefault(child.library, (child, timer))[0] is child:
            timer.start()
        else:
            child.stop()


def _take_idle(library: str) -> _Child | None:
    """Remove and return the library's idle child, if it has one that is still running."""
    with _lock:
        if library not in _idle:
            return None
        child, timer = _idle.pop(library)
        timer.cancel()
    if child.running:
        return child
    child.stop()
    return None


@atexit.register
def stop_children(*libraries: str) -> None:
    """Stop the idle children of these libraries, or by default of all libraries."""
    for library in libraries or _TITLES:
        if child := _take_idle(library):
            child.stop()


def _forget_children() -> None:
    """Drop the idle children after a fork, since they belong to the original process."""
    global _lock
    _idle.clear()
    _lock = threading.Lock()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_forget_children)
