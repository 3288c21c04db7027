"""The time to make one trimmed face among many: by `Surface.trimmed`, and by reading OBJ.

python -m benchmarks.trimming [FACES]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import renderer
from benchmarks.plates import circle, rectangle
from benchmarks.timing import best_seconds
from renderer import Curve, Surface
from renderer.brep.trimming.loops import build_loops

GENERAL_FACES = 20  # the general method is slow, so it is timed on this many faces only


def make_outline(random, count):
    """Points around the middle of the unit square, at uneven distances from it."""
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    radii = random.uniform(0.3, 0.45, (count, 1))
    return 0.5 + radii * np.stack([np.cos(angles), np.sin(angles)], axis=1)


def make_circles(random):
    return None, [circle(random.uniform(0.16, 0.32), x, x) for x in (0.3, 0.7)]


def make_polygon(random):
    return Curve.bezier(make_outline(random, 8), degree=1, closed=True), []


def make_bspline(random):
    knots = np.cumsum(random.uniform(0.5, 1.5, 17))
    return Curve.bspline(make_outline(random, 16), knots=knots, closed=True), []


def make_outline_with_holes(random):
    holes = [circle(random.uniform(0.05, 0.1), x, 0.55) for x in (0.4, 0.6)]
    return make_bspline(random)[0], [*holes, rectangle(0.1, 0.05, 0.5, 0.4)]


def make_cut_corner(random):
    a, b = random.uniform(0.3, 0.7, 2)
    sides = Curve.bezier([(a, 1), (0, 1), (0, 0), (1, 0), (1, b)], degree=1)
    return [sides, Curve.bezier([(1, b), (a, b), (a, 1)])], []


def make_notch(random):
    return None, [rectangle(random.uniform(0.2, 0.4), 0.2, 0.5, 0.1)]


KINDS = {
    "two round holes": make_circles,
    "an octagon": make_polygon,
    "a B-spline outline": make_bspline,
    "an outline with three holes": make_outline_with_holes,
    "an outline along the border": make_cut_corner,
    "a hole that meets the border": make_notch,
}


def make_inputs(make_loops, count):
    """Bicubic surfaces with their loops. No curve is shared, and none has cached its pieces."""
    random, (x, y) = np.random.default_rng(0), np.indices((4, 4)) / 3
    nets = (np.dstack([x + 2 * k, y, 0.1 * random.normal(size=x.shape)]) for k in range(count))
    return [(Surface.bezier(net), *make_loops(random)) for net in nets]


def time_each(function, inputs):
    """The results, and the milliseconds of processor time for each."""
    start = time.process_time()
    results = [function(*arguments) for arguments in inputs]
    return results, 1000 * (time.process_time() - start) / len(inputs)


def report(count=1000):
    print(f"Milliseconds for each of {count:,} trimmed faces (target: 1)")
    print(f"  {'':30}{'trimmed()':>10}{'from OBJ':>10}{'general method':>16}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "faces.obj")
        for kind, make_loops in KINDS.items():
            faces, calling = time_each(Surface.trimmed, make_inputs(make_loops, count))
            _, general = time_each(build_loops, make_inputs(make_loops, GENERAL_FACES))
            renderer.save(faces, path)
            reading = 1000 * best_seconds(lambda: renderer.load(path), rounds=1)[0] / count
            print(f"  {kind:30}{calling:10.2f}{reading:10.2f}{general:16.2f}", flush=True)


if __name__ == "__main__":
    report(*map(int, sys.argv[1:]))
