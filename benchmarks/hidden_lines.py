"""Vector drawings beside OpenCascade's `HLRBRep_Algo`, in processor time after loading.

python -m benchmarks.hidden_lines

The targets are 0.3 s for the teapot and 3 s for each file in the folder that BEZVIEW_CAD names.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np

import renderer

# The larger STEP files, on which OpenCascade is timed too.
RACED = ("linkrods", "hand_base_sw", "arm_fusion", "m6_thread")
PATIENCE = 15  # seconds of processor time, after which OpenCascade is stopped
PEER = """
import signal, sys, time
from renderer.graphics.framing import THREE_QUARTERS
from renderer.graphics.camera import orbit_direction, view_axes
from tests.drawing import opencascade
import numpy as np
up = np.array([0, 0, 1.0])
right, _, forward = view_axes(-orbit_direction(up, *THREE_QUARTERS), up)
shape = opencascade.read_step(sys.argv[1])
signal.setitimer(signal.ITIMER_PROF, float(sys.argv[2]))
start = time.process_time()
opencascade.remove_hidden_lines(shape, (0, 0, 0), -forward, right)
print(time.process_time() - start)
"""


def time_drawing(model, path, **options):
    """The first drawing of a model, which includes sewing it and writing the file."""
    start = time.process_time()
    renderer.draw(model, path, projection="orthographic", **options)
    return time.process_time() - start


def time_opencascade(path):
    """Return the seconds, or None if it was stopped."""
    command = [sys.executable, "-c", PEER, str(path), str(PATIENCE)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode > 0:
        raise RuntimeError(result.stderr)
    return None if result.returncode else float(result.stdout.split()[-1])


def report_files(folder, output):
    for name in json.loads((folder / "expected.json").read_text("utf-8")):
        ours, peer = time_drawing(renderer.load(folder / name), output), ""
        if Path(name).stem in RACED:
            theirs = time_opencascade(folder / name)
            seconds, over = theirs or PATIENCE, "" if theirs else "over "
            peer = f"   OpenCascade {over}{seconds:.2f} s, {over}{seconds / ours:.1f}x"
        print(f"  {name:34}{ours:6.2f} s{peer}", flush=True)


def report_growth(output):
    """Grids of dice, in which each die is the same size on the page."""
    die = renderer.load("die")
    step = 1.5 * np.ptp(die.bounds, axis=0).max()
    for side in (2, 4, 8):
        moves = np.tile(np.eye(4), (side * side, 1, 1))
        moves[:, :2, 3] = step * np.array(list(np.ndindex(side, side)))
        model = renderer.load([renderer.Part(die, transform=move) for move in moves])
        seconds = time_drawing(model, output, size=(120 * side, 80 * side))
        tracemalloc.start()
        time_drawing(model, output, size=(120 * side, 80 * side))
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        edges = f"{side * side * die.brep.edge_count:,} edges"
        print(f"  {edges:34}{seconds:6.2f} s{megabytes:8.0f} MB", flush=True)


def report():
    print("Vector drawings: processor time after loading")
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        output = Path(scratch, "drawing.svg")
        time_drawing("die", output)  # imports the modules
        print(f"  {'teapot':34}{time_drawing(renderer.load('teapot'), output):6.2f} s")
        if folder := os.environ.get("BEZVIEW_CAD"):
            report_files(Path(folder), output)
        report_growth(output)


if __name__ == "__main__":
    report()
