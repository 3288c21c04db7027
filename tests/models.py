"""Models that several tests use."""

import numpy as np

import renderer
from renderer.kernel.bezier import elevate, subdivide

CLOSED_SAMPLES = ("bezierview/sphere.bv", "bezierview/cubeg2.bv", "geomview/torus.bez")


def random_nurbs(seed):
    """Return a self-intersecting, bumpy or smooth surface, by seed. Some are rational or flat."""
    random = np.random.default_rng(seed)
    degree = random.integers(1, 6, 2)
    shape = degree + 1 + random.integers(3, size=2)
    points = random.normal(size=(*shape, 3)) * (1, 0.3, 0.1)[seed % 3]
    if seed % 3:
        points[..., :2] += np.moveaxis(np.indices(shape), 0, 2)
    if seed % 5 == 4:
        points[..., 2] = 0
    knots = [
        np.concatenate([[0] * (p + 1), np.sort(random.random(n - p - 1)), [1] * (p + 1)])
        for n, p in zip(shape, degree, strict=True)
    ]
    weights = np.exp(0.7 * (seed % 2) * random.normal(size=shape))
    return renderer.load(renderer.Surface.nurbs(points, tuple(degree), tuple(knots), weights))


def patchwork(name="sphere", decimals=None):
    """A closed model whose neighbours differ in degree, direction and scale of weights."""
    random = np.random.default_rng(3)
    items = []
    for net in subdivide(renderer.load(name).patch_sets[0].control, 2, 1):
        for axis in (0, 1):
            net = elevate(net, net.shape[axis] - 1 + random.integers(3), axis)
            net = np.flip(net, axis) if random.integers(2) else net
        net = (net.swapaxes(0, 1) if random.integers(2) else net) * random.uniform(0.5, 2)
        items.append(renderer.Patches((net if decimals is None else net.round(decimals))[None]))
    return renderer.Model(items)


def moved(model, scale=1.0, shift=0.0):
    matrix = np.diag([scale, scale, scale, 1.0])
    matrix[:3, 3] = shift
    return model.transformed(matrix)


def box():
    """The cube from -1 to 1, as six bilinear patches that face either way."""
    square = np.array([[[-1, -1, 1], [-1, 1, 1]], [[1, -1, 1], [1, 1, 1]]], float)
    return renderer.load(
        np.array([np.roll(square * (1, 1, s), k, 2) for s in (1, -1) for k in range(3)])
    )
