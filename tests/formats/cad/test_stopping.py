"""A signal during a load leaves neither the reader's process nor its temporary files behind."""

import os
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
PATIENCE = 60  # seconds


@contextmanager
def start_reading(function, folder):
    """Yield a program whose child is in one of child_failures.py, and that child's process id."""
    code = (
        "import signal; signal.signal(signal.SIGHUP, signal.SIG_DFL);"  # nohup may have ignored it
        "from renderer.formats.cad import process as p;"
        f"p.call(p.RHINO, 'tests.formats.cad.child_failures:{function}', size=0)"
    )
    environment = os.environ | {"TMPDIR": str(folder)}
    words = [sys.executable, "-c", code]
    with subprocess.Popen(words, env=environment, stderr=subprocess.DEVNULL) as program:
        try:
            deadline = time.monotonic() + PATIENCE
            while not (copies := list(folder.glob("*/*"))):
                assert program.poll() is None and time.monotonic() < deadline
                time.sleep(0.02)
            yield program, int(copies[0].name)
        finally:
            program.kill()


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_stops_the_child_and_removes_its_copy(tmp_path, name):
    with start_reading("hang_with_a_copy", tmp_path) as (program, child):
        program.send_signal(number := getattr(signal, name))
        assert program.wait(PATIENCE) == -number
    with pytest.raises(ProcessLookupError):
        os.kill(child, signal.SIGKILL)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="waits for a process that is not its child")
def test_the_child_ends_when_its_parent_is_killed(tmp_path):
    with start_reading("work_for_ever", tmp_path) as (program, child):
        handle = os.pidfd_open(child)
        program.kill()
        ended = select.select([handle], [], [], PATIENCE / 2)[0]
    with suppress(ProcessLookupError):
        signal.pidfd_send_signal(handle, signal.SIGKILL)
    os.close(handle)
    assert ended and not list(tmp_path.iterdir())
