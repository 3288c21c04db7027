"""Ways to evaluate patches: what each special one gains, and the four of the textbooks.

The second table is the one in docs/geometry.md.
"""

from fractions import Fraction
from functools import partial
from math import comb

import numpy as np
from scipy.interpolate import NdBSpline

import renderer
from benchmarks.timing import best_seconds
from renderer import Curve, Surface
from renderer.kernel.derivatives import points_and_normals
from renderer.kernel.evaluation import FIRST, evaluate, evaluate_blocks, evaluate_grid
from renderer.kernel.uniform_sampling import METHODS
from renderer.tessellation import grid
from renderer.tessellation.budget import keep_freed_memory
from renderer.tessellation.patch_mesh import PatchMesh
from renderer.tessellation.screen.selector import LodSelector

LEVEL = 64
ROUNDS = 15
DEGREES = (3, 15)
CURVES = 20


def variants(rng):
    """Each special way, and the same work by the general way that could replace it."""
    teapot = renderer.load("teapot")
    control, t = teapot.patch_sets[0].control, np.linspace(0, 1, LEVEL + 1)
    row, u, v = (x.ravel() for x in np.meshgrid(np.arange(32), t, t, indexing="ij"))
    yield (
        "The grid evaluator, not the scattered one",
        lambda: evaluate_grid(control, t, t, FIRST),
        lambda: evaluate(control, row, u, v, FIRST),
    )
    many, few = rng.normal(size=(1000, 4, 4, 3)), np.linspace(0, 1, 5)
    yield (
        "Patches last in memory, if they outnumber the samples",
        lambda: evaluate_grid(many, few, few, FIRST),
        lambda: evaluate_grid(many, few[None], few[None], FIRST),
    )
    some = rng.integers(len(row), size=10_000)
    yield (
        "Scattered points in blocks, not a net for each",
        lambda: evaluate(control, row[some], u[some], v[some], FIRST),
        lambda: evaluate_blocks(control[row[some]], u[some, None], v[some, None], FIRST),
    )
    yield (
        "A grid's normals in float32",
        lambda: evaluate_grid(control, *[t.astype(np.float32)] * 2, FIRST[1:]),
        lambda: evaluate_grid(control, t, t, FIRST[1:]),
    )
    out = np.empty((32, LEVEL + 1, LEVEL + 1, 3))
    yield (
        "A grid's positions written in place",
        lambda: grid._write_positions(control, t, out),
        lambda: np.copyto(out, np.moveaxis(evaluate_grid(control, t, t)[0], 0, 3)),
    )

    def stitched():
        lod = LodSelector(PatchMesh.of(teapot, np.zeros(3), 1.0)).at_level(LEVEL)
        vertices = lod.triangles()[0][0].astype(float)
        return points_and_normals(control, vertices[:, 5].astype(int), vertices[:, 3:5].T)

    yield "The grid mesher, not the screen's", lambda: grid.grid_mesh(teapot, LEVEL), stitched


def relative_speeds(rng):
    """scipy's time divided by each method's, on 32 bicubic patches. The calls take turns."""
    points = rng.uniform(-1, 1, (25, 13, 3))
    surface = Surface.bezier(points, degree=3)
    peer = NdBSpline(surface.converted("nurbs").knots, points, 3)
    u, v = (np.linspace(0, end, int(end) * LEVEL + 1) for _, end in surface.domain)
    uvs = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1)
    calls = [partial(surface.sample, LEVEL, method=name) for name in METHODS]
    for call in calls:
        np.testing.assert_allclose(call(), peer(uvs), atol=1e-11)
    *ours, theirs = best_seconds(*calls, partial(peer, uvs), rounds=ROUNDS)
    return {name: theirs / seconds for name, seconds in zip(METHODS, ours, strict=True)}


def exact_samples(values):
    """A Bézier polynomial at the even steps, in rational arithmetic."""
    n = len(values) - 1
    steps = [Fraction(k, LEVEL) for k in range(LEVEL + 1)]
    terms = [comb(n, i) * Fraction(value) for i, value in enumerate(values)]
    return [sum(c * t**i * (1 - t) ** (n - i) for i, c in enumerate(terms)) for t in steps]


def worst_errors(rng, degree):
    """Each method's largest error on random curves with coordinates between −1 and 1."""
    errors = dict.fromkeys(METHODS, 0.0)
    for points in rng.uniform(-1, 1, (CURVES, degree + 1, 2)):
        exact = exact_samples(points[:, 0].tolist())
        for name in METHODS:
            found = Curve.bezier(points).sample(LEVEL, method=name)[:, 0].tolist()
            error = max(abs(Fraction(x) - y) for x, y in zip(found, exact, strict=True))
            errors[name] = max(errors[name], float(error))
    return errors


def report():
    keep_freed_memory()
    rng = np.random.default_rng(0)
    print("What each special evaluator gains. It must be 1.3x or more to be kept.")
    for name, *calls in variants(rng):
        special, general = best_seconds(*calls, rounds=ROUNDS)
        print(f"  {name:56}{1000 * special:7.2f} ms{general / special:7.1f}x")
    rng = np.random.default_rng(0)
    speeds = relative_speeds(rng)
    errors = [worst_errors(rng, degree) for degree in DEGREES]
    print("| `method` | Speed, scipy = 1 |", *(f"Error, degree {n} |" for n in DEGREES))
    print("| --- " * (2 + len(DEGREES)) + "|")
    for name in METHODS:
        print(f"| `{name}` | {speeds[name]:.1f}× |", *(f"{e[name]:.0e} |" for e in errors))


if __name__ == "__main__":
    report()
