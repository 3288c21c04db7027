"""python -m benchmarks [PART ...]; by default, all the parts."""

import os
import platform
import sys
from importlib.metadata import version

from benchmarks import (
    cad,
    diff,
    drawing,
    evaluators,
    hidden_lines,
    info,
    loading,
    looks,
    measuring,
    polygons,
    races,
    scale,
    scripts,
    snapshots,
    trimmed,
    trimming,
    undo,
    window,
)

_MODULES = (
    drawing,
    trimmed,
    trimming,
    cad,
    hidden_lines,
    diff,
    window,
    scale,
    undo,
    loading,
    measuring,
    looks,
    polygons,
    info,
    evaluators,
    scripts,
    snapshots,
)
PARTS = races.RACES | {each.__name__.partition(".")[2]: each.report for each in _MODULES}
PACKAGES = ("numpy", "scipy", "splinepy", "geomdl", "cadquery-ocp-novtk", "pyvista", "vtk", "f3d")

if __name__ == "__main__":
    from renderer.graphics.offscreen import Offscreen

    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"unknown: {', '.join(unknown)}; the parts are {', '.join(PARTS)}")
    driver = Offscreen().driver
    print(f"{platform.machine()}, {os.cpu_count()} cores; {driver.name}, {driver.version}")
    print(f"Python {platform.python_version()},", ", ".join(f"{p} {version(p)}" for p in PACKAGES))
    for name in sys.argv[1:] or PARTS:
        print()
        PARTS[name]()
