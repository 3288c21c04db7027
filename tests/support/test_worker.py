import subprocess
import sys

BUSY = """
import threading, numpy as np
from renderer.support.worker import start_background_thread
from renderer.tessellation.trimmed.triangulation import delaunay

points, began = np.random.default_rng(0).random((3000, 2)), threading.Event()

def mesh_for_ever():
    try:
        while True:
            delaunay(points, np.array([(0, 1), (1, 2), (2, 0)], np.uint32))
            began.set()
    finally:
        print("unwound")

start_background_thread(mesh_for_ever)
began.wait(30)
"""


def test_a_program_may_end_while_a_thread_is_meshing():
    run = subprocess.run([sys.executable, "-c", BUSY], capture_output=True, text=True, timeout=60)
    assert (run.returncode, run.stdout, run.stderr) == (0, "unwound\n", "")
