"""A large triangle OBJ from the command line, against trimesh, as whole processes.

python -m benchmarks.polygons [TRIANGLES]
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import trimesh

ROUNDS = 3
_TRIMESH = "import sys, trimesh; trimesh.load_mesh(sys.argv[1]).export(sys.argv[2])"


def measure_process(arguments):
    """The processor seconds and the peak megabytes of Python run with these arguments."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {arguments}")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * bytes_per_unit / 1e6


def write_torus(path, triangles):
    around = round((triangles / 4) ** 0.5)
    torus = trimesh.creation.torus(2, 1, major_sections=2 * around, minor_sections=around)
    torus.export(path, include_normals=False, digits=6)


def report(triangles=1_000_000):
    with tempfile.TemporaryDirectory() as scratch:
        obj, stl, png = (Path(scratch, f"torus.{suffix}") for suffix in ("obj", "stl", "png"))
        # A child's peak memory starts from its parent's, so another process makes the file.
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(write_torus, (obj, triangles))
        commands = {
            "trimesh, to STL": ["-c", _TRIMESH, obj, stl],
            "bezview mesh, to STL": ["-m", "renderer", "mesh", obj, "-o", stl],
            "bezview render": ["-m", "renderer", "render", obj, "-o", png],
        }
        rounds = [[measure_process(each) for each in commands.values()] for _ in range(ROUNDS)]
    best = [min(runs) for runs in zip(*rounds, strict=True)]
    print(f"{f'An OBJ of {triangles:,} triangles':32}{'seconds':>9}{'peak MB':>9}  to trimesh")
    for name, (seconds, megabytes) in zip(commands, best, strict=True):
        ratios = f"{best[0][0] / seconds:.2f}x the speed, {megabytes / best[0][1]:.2f}x the memory"
        print(f"{name:32}{seconds:9.2f}{megabytes:9.0f}  {ratios}")


if __name__ == "__main__":
    report(*map(int, sys.argv[1:]))
