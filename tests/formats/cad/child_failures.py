"""Functions for the child process that crash, hang and print, as a CAD library may."""

import ctypes
import os
import re
import time
from pathlib import Path


def crash(stages):
    ctypes.string_at(0)


def hang(stages):
    stages.begin(str(os.getpid()))
    re.match(r"(a+)+b", "a" * 99)  # as in a library, the interpreter's lock is never released


def chatter(stages):
    for stream in (1, 2):
        os.write(stream, b"*** noise ***\n")
    return "answer"


def hang_with_a_copy(stages):
    with stages.temporary_folder() as folder:
        Path(folder, str(os.getpid())).touch()
        hang(stages)


def work_for_ever(stages):
    with stages.temporary_folder() as folder:
        Path(folder, str(os.getpid())).touch()
        while True:
            time.sleep(0.01)
