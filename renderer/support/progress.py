"""Progress indicators for long work. They appear only if standard error is a terminal."""

import shutil
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

Step = TypeVar("Step")
# Work that takes fewer seconds than this shows nothing.
DELAY = 0.5
_REFRESH_SECONDS = 0.2  # between updates of an activity's text

_active_bars: list[object] = []  # a running bar owns the terminal's last line
_shown_length = 0  # the length of the activity's text on that line


def is_at_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def progress(steps: Collection[Step], label: str) -> Iterable[Step]:
    """Yield `steps`, with a bar on standard error if they take long."""
    return _iterate_with_bar(steps, label) if is_at_terminal() else steps


def _iterate_with_bar(steps: Collection[Step], label: str) -> Iterator[Step]:
    from tqdm import tqdm

    _active_bars.append(label)
    try:
        yield from tqdm(steps, desc=label, delay=DELAY, leave=False)
    finally:
        _active_bars.pop()


@contextmanager
def activity(label: str) -> Iterator[Callable[[str, float | None], None]]:
    """Show a label and the elapsed seconds during work that has no steps to count.

    Yields a function that takes the current stage of the work and the fraction that is done.
    """
    began, ended, text = time.monotonic(), threading.Event(), label

    def report(stage: str, fraction: float | None) -> None:
        nonlocal text
        text = f"{label}: {stage}" + ("" if fraction is None else f", {fraction:.0%}")

    def tick() -> None:
        ended.wait(DELAY)
        while not ended.is_set():
            if not _active_bars:
                _show(f"{text} [{time.monotonic() - began:.0f} s]")
            ended.wait(_REFRESH_SECONDS)
        clear_line()

    if not is_at_terminal():
        yield report
        return
    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield report
    finally:
        ended.set()
        ticker.join()


def clear_line() -> None:
    """Erase the activity's text, so that a message can be printed."""
    if _shown_length:
        _show("")


def _show(text: str) -> None:
    global _shown_length
    # A line that wrapped could not be overwritten.
    text = "".join(filter(str.isprintable, text))[1 - shutil.get_terminal_size().columns :]
    with suppress(OSError):
        print(f"\r{text:<{_shown_length}}\r", end="", file=sys.stderr, flush=True)
    _shown_length = len(text)
