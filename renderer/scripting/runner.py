"""Runs a script in a child process, so that a crash or an endless loop does no harm."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from renderer.formats.cad.process import REPORT_SECONDS, report
from renderer.model.model import Model
from renderer.scripting.execution import Outcome
from renderer.scripting.user_files import Location, find_user_line, parse_dump
from renderer.support.errors import InputError

# An interrupted script gets this many seconds to stop, before its process is ended.
_INTERRUPT_SECONDS = 0.25


class ScriptRunner:
    """Runs one script again and again. `files` lists it and the user's modules that it imports."""

    def __init__(self, path: str) -> None:
        if not os.path.isfile(path):  # noqa: PTH113
            raise InputError(f"{path}: expected a Python script, found no such file")
        self.name = path
        self._path = Path(path).absolute()
        self.files = [self._path]
        self._lock = threading.Lock()
        self._child: _Child | None = None

    def run(self) -> Model:
        """Return the script's model, or raise InputError with the file and the line at fault.

        The line that the script has reached goes to `report`, which may cancel the run by raising.
        """
        with self._lock:
            report("Running")
            if self._child is None or not self._child.is_alive:
                self.close()
                self._child = _Child()
            try:
                outcome = self._wait_for_outcome(self._child)
            except BaseException:
                self._interrupt()
                raise
            # After a failure, the modules that it did not reach are still of interest.
            kept = [self._path] if outcome.model else self.files
            self.files = list(dict.fromkeys([*kept, *map(Path, outcome.files)]))
        if outcome.model is None:
            raise InputError(f"{self._describe_location(outcome.location)}: {outcome.error}")
        return outcome.model.replace(name=self._path.name)

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.stop()

    def _wait_for_outcome(self, child: "_Child") -> Outcome:
        child.take_dump()
        child.send(str(self._path))
        location = None
        while True:
            kind, value = child.receive(REPORT_SECONDS)
            if kind == "outcome":
                assert isinstance(value, Outcome)
                return value
            dumped = find_user_line(parse_dump(child.take_dump()))
            if kind == "ended":
                return Outcome(None, child.describe_exit(), dumped, [dumped[0]] if dumped else [])
            location = dumped or value or location
            if location and Path(location[0]) not in self.files:
                self.files = [*self.files, Path(location[0])]
            report(f"At line {location[1]} of {Path(location[0]).name}" if location else "Running")

    def _interrupt(self) -> None:
        """Stop the script. Its process is kept, with its imports, if the script stops promptly."""
        if child := self._child:
            child.send(None)
            deadline = time.monotonic() + _INTERRUPT_SECONDS
            while (left := deadline - time.monotonic()) > 0:
                if child.receive(left)[0] == "outcome":
                    return
        self.close()

    def _describe_location(self, location: Location | None) -> str:
        if location is None:
            return self.name
        file = Path(location[0])
        if file.is_relative_to(self._path.parent):
            file = Path(self.name).parent / file.relative_to(self._path.parent)
        return f"{file}, line {location[1]}"


class _Child:
    def __init__(self) -> None:
        # `faulthandler` writes the stack here on a crash, and when compiled code does not return.
        descriptor, self._dump_path = tempfile.mkstemp(prefix="bezview-")
        self._dump = os.fdopen(descriptor, encoding="ascii", errors="replace")
        # The child gets this process's import path, so that both import the same packages.
        start = "import sys; sys.path[:] = sys.argv[2:]; import renderer.scripting.child as c"
        code = f"{start}; c.Server(sys.argv[1]).serve()"
        self._process = subprocess.Popen(
            [sys.executable, "-u", "-c", code, self._dump_path, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def send(self, request: str | None) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # `receive` reports that the child has ended
            pickle.dump(request, self._process.stdin)
            self._process.stdin.flush()

    def receive(self, seconds: float) -> tuple[str, Any]:
        """Return the kind and the value of the next message. The kind is "" if none has come."""
        try:
            return self._messages.get(timeout=seconds)
        except queue.Empty:
            return ("", None) if self.is_alive else ("ended", None)

    def take_dump(self) -> str:
        """Return what `faulthandler` has written since the last call."""
        return "" if self._dump.closed else self._dump.read()

    def describe_exit(self) -> str:
        self.stop()
        status = self._process.returncode
        if status < 0:
            return f"Python crashed ({signal.strsignal(-status)})"
        return f"Python ended with status {status}"

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()
        self._dump.close()
        with suppress(OSError):
            Path(self._dump_path).unlink()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as replies, suppress(EOFError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(replies))
