"""`bezview info` beside `bezview render` on the same file. The target is a speed of at least 1.

python -m benchmarks.info [FILE ...]

By default the files are a generated SVG, and some public CAD files if BEZVIEW_CAD names a folder.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

CAD_FILES = (
    "step/linkrods.step",
    "step/hand_base_sw.step",
    "step/arm_fusion.step",
    "iges/impeller_sw.igs",
    "3dm/v4_treefrog.3dm",
    "3dm/v5_teapot.3dm",
)
PATHS = 10_000
ROUNDS = 2
# Waiting for the process that reads CAD files makes its processor time count.
COMMAND = """
import sys
from renderer.cli import main
assert main(sys.argv[1:]) == 0
if process := sys.modules.get("renderer.formats.cad.process"):
    process.stop_children()
"""


def write_drawing(path, count):
    """An SVG of `count` small closed paths, each of three cubic segments and a line."""
    random = np.random.default_rng(0)
    outlines = random.uniform(0, 1000, (count, 1, 2)) + random.uniform(-9, 9, (count, 10, 2))
    template = '<path d="M{:.2f},{:.2f} C' + " {:.2f},{:.2f}" * 9 + 'Z"/>'
    paths = "\n".join(template.format(*points.ravel()) for points in outlines)
    path.write_text(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 1e3 1e3">{paths}</svg>')
    return path


def time_command(*arguments):
    """The processor time of one command in a new process, in seconds."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-c", COMMAND, *arguments], check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def compare(path, picture):
    turns = []
    for _ in range(ROUNDS):
        turns.append([time_command("info", path), time_command("render", path, "-o", picture)])
        picture.unlink()
    info, render = np.min(turns, axis=0)
    print(f"  {path.name:24}{info:8.2f}{render:8.2f}{render / info:8.2f}", flush=True)


def report(paths=()):
    print(f"info against render: seconds of processor time for the command, best of {ROUNDS}")
    print(f"  {'file':24}{'info':>8}{'render':>8}{'speed':>8}")
    with tempfile.TemporaryDirectory() as scratch:
        if not paths:
            paths = [write_drawing(Path(scratch, f"{PATHS}_paths.svg"), PATHS)]
            if folder := os.environ.get("BEZVIEW_CAD"):
                paths += [Path(folder, name) for name in CAD_FILES]
        for path in paths:
            compare(path, Path(scratch, "picture.png"))


if __name__ == "__main__":
    report([Path(name) for name in sys.argv[1:]])
