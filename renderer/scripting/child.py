"""The process in which scripts run. It stays between runs, so libraries are imported only once."""

import faulthandler
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from types import FrameType
from typing import Any, BinaryIO

from renderer.scripting.execution import execute
from renderer.scripting.user_files import Location, find_user_line

# The line that a script has reached is reported this often, in seconds.
_SAMPLE_SECONDS = 0.25
# If compiled code keeps the interpreter's lock for this many seconds, the stack is dumped instead.
_STUCK_SECONDS = 1.0


class Server:
    """Takes pickled requests from standard input: a script's path, or None to interrupt it."""

    def __init__(self, dump_path: str) -> None:
        # The script must not touch the two pipes. What it prints goes to standard error.
        self._requests: BinaryIO = os.fdopen(os.dup(0), "rb")
        self._replies: BinaryIO = os.fdopen(os.dup(1), "wb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._dump = os.open(dump_path, os.O_WRONLY | os.O_APPEND)
        self._paths: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._sending = threading.Lock()
        self._is_running = self._is_interrupted = False

    def serve(self) -> None:
        faulthandler.enable(self._dump)
        # A compiled file is matched to its source only to the second, and saves can be closer.
        sys.dont_write_bytecode = True
        threading.Thread(target=self._listen, daemon=True).start()
        threading.Thread(target=self._sample, daemon=True).start()
        while True:
            signal.signal(signal.SIGINT, self._on_interrupt)
            path = self._paths.get()
            self._is_running = True
            outcome = execute(path)
            self._is_running = self._is_interrupted = False
            self._send("outcome", outcome)

    def _listen(self) -> None:
        while True:
            try:
                path = pickle.load(self._requests)
            except EOFError:
                os._exit(0)
            self._is_interrupted = path is None
            if path is not None:
                self._paths.put(path)
            elif sys.platform == "win32":
                signal.raise_signal(signal.SIGINT)
            else:  # this also ends a sleep
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    def _on_interrupt(self, number: int, frame: FrameType | None) -> None:
        """Stop the script if the parent has asked. The parent handles Ctrl-C at the terminal.

        An interrupted import would leave a broken library, so the parent ends the process instead.
        """
        is_importing = any(file.startswith("<frozen importlib") for file, _ in _list_stack(frame))
        if self._is_running and self._is_interrupted and not is_importing:
            raise KeyboardInterrupt

    def _sample(self) -> None:
        while True:
            time.sleep(_SAMPLE_SECONDS)
            # This watchdog needs no interpreter lock. It is put off for as long as we can get one.
            faulthandler.dump_traceback_later(_STUCK_SECONDS, file=self._dump)
            if self._is_running:
                frame = sys._current_frames().get(threading.main_thread().ident or 0)
                self._send("line", find_user_line(_list_stack(frame)))

    def _send(self, kind: str, value: Any) -> None:
        message = pickle.dumps((kind, value), pickle.HIGHEST_PROTOCOL)
        with self._sending:
            self._replies.write(message)
            self._replies.flush()


def _list_stack(frame: FrameType | None) -> list[Location]:
    frames = traceback.walk_stack(frame) if frame else ()
    return [(each.f_code.co_filename, line) for each, line in frames]
