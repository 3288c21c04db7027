"""python -m benchmarks [PART ...]; by default, all the parts.

Each part runs in a process of its own, and this one imports nothing large. Otherwise the peak
memory of one part would count toward the next, since a child's starts from its parent's.
"""

import os
import subprocess
import sys

RACES = ("grid", "geomdl", "mesh", "frame", "start")
MODULES = (
    *("drawing", "trimmed", "trimming", "cad", "hidden_lines", "diff", "window", "scale", "undo"),
    *("loading", "measuring", "looks", "polygons", "info", "evaluators", "scripts", "snapshots"),
)
# Each part's module and function.
PARTS = {name: ("races", name) for name in RACES} | {name: (name, "report") for name in MODULES}
# These parts give processor time, which would include the spinning of idle BLAS threads. They get
# one BLAS thread, as the `bezview` command does. Their peers do not use BLAS.
ONE_BLAS_THREAD = ("trimming", "hidden_lines", "diff", "loading", "measuring")


def call(module, function, variables=()):
    """Call a function in a new process, and return whether it succeeded."""
    command = [
        sys.executable,
        "-u",
        "-c",
        f"from benchmarks import {module}; {module}.{function}()",
    ]
    return subprocess.run(command, env=os.environ | dict(variables)).returncode == 0


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown: {', '.join(unknown)}; the parts are {', '.join(PARTS)}")
    call("timing", "describe_machine")
    failed = []
    for name in sys.argv[1:] or PARTS:
        print(flush=True)
        variables = {"OPENBLAS_NUM_THREADS": "1"} if name in ONE_BLAS_THREAD else {}
        if not call(*PARTS[name], variables):
            failed.append(name)
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
