"""Pools of curves and surfaces of mixed degrees, against scipy."""

import numpy as np
import pytest

from renderer.kernel.pools import CurvePool, PiecePool, SurfacePool
from renderer.kernel.ragged_table import RaggedTable
from tests.kernel.test_evaluation import random_patches, scipy_partials

# Each surface's degrees, whether it is rational, and its breakpoints along u and v.
SURFACES = [
    ((1, 1), False, [0, 2], [-1, 3]),
    ((2, 1), True, [0, 1, 3, 4], [0, 5]),
    ((3, 3), False, [1, 2], [0, 1]),
    ((5, 6), True, [0, 1], [0, 0.5, 2]),
    ((1, 1), False, [0, 1], [0, 1]),
]


def find_piece(breakpoints, x):
    """The interval of each x, the fraction of the way along it, and its width."""
    k = np.clip(np.searchsorted(breakpoints, x) - 1, 0, len(breakpoints) - 2)
    width = np.diff(breakpoints)[k]
    return k, (x - np.take(breakpoints, k)) / width, width


@pytest.mark.parametrize("count", [0, 7, 40_000])
@pytest.mark.parametrize("chosen", [SURFACES, SURFACES[1:2]], ids=["mixed", "alone"])
def test_surfaces(chosen, count):
    nets = [random_patches((len(u) - 1) * (len(v) - 1), d, w) for d, w, u, v in chosen]
    knots = (RaggedTable.of([surface[k] for surface in chosen]) for k in (2, 3))
    pool, rng = SurfacePool(PiecePool.of(nets), *knots), np.random.default_rng(0)
    index = rng.integers(0, len(chosen), count)
    # Some points lie just outside the domain, where the outermost patches are continued.
    uvs = pool.low[index] + rng.uniform(-0.01, 1.01, (count, 2)) * (pool.high - pool.low)[index]
    expected = np.full((6, count, 3), np.nan)
    for k, (_, _, along_u, along_v) in enumerate(chosen):
        (i, u, du), (j, v, dv) = find_piece(along_u, uvs[:, 0]), find_piece(along_v, uvs[:, 1])
        scales = np.stack([1 + 0 * du, du, dv, du * du, du * dv, dv * dv])
        for patch, net in enumerate(nets[k]):
            own = (index == k) & (i * (len(along_v) - 1) + j == patch)
            partials = scipy_partials(net, u[own], v[own]).swapaxes(1, 2)
            expected[:, own] = partials / scales[:, own, None]
    for order, rows in enumerate((1, 3, 6)):
        found = pool.derivatives(index, uvs, order)
        np.testing.assert_allclose(found, expected[:rows], rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("count", [0, 7, 40_000])
def test_curves(count):
    chains = [random_patches(3, (degree, 0), degree % 2 == 0) for degree in (1, 2, 3, 4, 20, 2)]
    pool, rng = CurvePool.of([chain[:, :, 0] for chain in chains]), np.random.default_rng(0)
    index, t = rng.integers(0, len(chains), count), rng.uniform(0, 3, count)
    expected = np.full((3, count, 3), np.nan)
    for k, segment in np.ndindex(len(chains), 3):
        own = (index == k) & (t // 1 == segment)
        partials = scipy_partials(chains[k][segment], t[own] - segment, 0 * t[own])
        expected[:, own] = partials[[0, 1, 3]].swapaxes(1, 2)
    np.testing.assert_allclose(pool.derivatives(index, t, 2), expected, rtol=1e-9, atol=1e-10)
