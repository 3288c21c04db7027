"""`renderer.compare` beside loading and meshing both files. The target is a speed of at least 1/3.

python -m benchmarks.diff [OLD NEW]

By default the files are generated plates and, if BEZVIEW_CAD names a folder, public CAD files
beside the copies that our own STEP and STL writers make of them.
"""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import renderer
from renderer import Curve, shapes

CAD_FILES = ("step/featuretype_sw.step", "step/hand_base_sw.step", "step/as1_oc_214.stp")


def write_plate(path, widening):
    """A plate of 100 × 100 mm with 49 holes, of which the first is wider by `widening`."""
    outlines = [Curve.bezier([(0, 0), (100, 0), (100, 100), (0, 100)], degree=1, closed=True)]
    for k in range(49):
        x, y = (14 + 12 * n for n in divmod(k, 7))
        radius = 3 + (0 if k else widening / 2)
        outlines.append(shapes.circle(radius).transformed([[1, 0, x], [0, 1, y]]))
    renderer.save(shapes.extrude(renderer.load(outlines), (0, 0, 10), capped=True), path)
    return path


def measure(title, old, new):
    """Print processor times, each of which includes loading both files."""
    start = time.process_time()
    for path in (old, new):
        renderer.tessellate(path)
    middle = time.process_time()
    deviation = renderer.compare(old, new).deviation
    meshing, comparing = middle - start, time.process_time() - middle
    speed = meshing / comparing
    print(f"{title:<42}{deviation:>10.4g}{meshing:>8.2f} s{comparing:>8.2f} s{speed:>7.2f}")


def report():
    print(f"{'diff':<42}{'deviation':>10}{'meshing':>10}{'diff':>10}{'speed':>7}")
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        folder = Path(name)
        plates = write_plate(folder / "old.step", 0), write_plate(folder / "new.step", 0.05)
        renderer.tessellate(plates[0])  # so that no import is timed
        measure("a plate with one hole widened", *plates)
        for each in CAD_FILES if (public := os.environ.get("BEZVIEW_CAD")) else ():
            path = Path(public, each)
            renderer.save(path, folder / "copy.step")
            measure(f"{path.stem} and our STEP of it", path, folder / "copy.step")
            renderer.tessellate(path).save(folder / "copy.stl")
            measure(f"{path.stem} and our STL of it", path, folder / "copy.stl")


if __name__ == "__main__":
    if sys.argv[1:]:
        measure("the given files", *sys.argv[1:])
    else:
        report()
