"""Offset curves and surfaces, which have no exact rational form, fitted by Bézier pieces.

Each piece of the basis is divided evenly, and each part is interpolated at Chebyshev points. The
number of parts doubles until the error between those points is within the tolerance.
"""

import numpy as np

from renderer.formats.cad.records import FIT_TOLERANCE, SplineSurface, Vector
from renderer.kernel.bezier import bernstein, homogeneous
from renderer.kernel.pools import CurvePool, SurfacePool
from renderer.kernel.vectors import cross, normalize
from renderer.splines.conversion import chain_knots, join_pieces
from renderer.support.arrays import Floats

# The degree of a fit. The value is empirical.
_DEGREE = 7
# Doubling stops before a fit has more pieces than this, as at a crease it would never converge.
_MOST_PIECES = 1024
_NODES = (1 - np.cos(np.linspace(0, np.pi, _DEGREE + 1))) / 2
# The parameters within a piece at which the error of a fit is measured.
_CHECKS = np.array([0.02, 0.29, 0.5, 0.98])
_SAMPLES = np.concatenate([_NODES, _CHECKS])
_INTERPOLATE = np.linalg.inv(bernstein(_DEGREE, _NODES))
_AT_CHECKS = bernstein(_DEGREE, _CHECKS)


def fit_offset_curve(basis: CurvePool, distance: float, normal: Vector) -> Floats:
    """Return segments (n, p+1, 4) for the pool's one curve, moved along normal × tangent."""
    cuts = np.arange(basis.spans[0] + 1.0)
    while True:
        t = _sample_parameters(cuts)
        point, tangent = basis.derivatives(np.zeros(t.size, int), t.ravel())
        moved = point + distance * normalize(cross(np.array(normal), tangent))
        nodes, checks = np.split(moved.reshape(*t.shape, 3), [_DEGREE + 1], axis=1)
        control = _INTERPOLATE @ nodes
        if abs(_AT_CHECKS @ control - checks).max() <= FIT_TOLERANCE or 2 * len(t) > _MOST_PIECES:
            return homogeneous(control)
        cuts = _halve(cuts)


def fit_offset_surface(basis: SurfacePool, distance: float) -> SplineSurface:
    """Return the pool's one surface, moved along its normal."""
    cuts_u, cuts_v, nodes = basis.u[0], basis.v[0], slice(_DEGREE + 1)
    while True:
        u, v = _sample_parameters(cuts_u), _sample_parameters(cuts_v)
        uvs = np.stack(np.meshgrid(u, v, indexing="ij"), axis=2).reshape(-1, 2)
        index = np.zeros(len(uvs), int)
        moved = basis.points(index, uvs) + distance * basis.normals(index, uvs)
        grid = moved.reshape(*u.shape, *v.shape, 3)
        control = _blend(_INTERPOLATE, grid[:, nodes, :, nodes])
        error = abs(_blend(_AT_CHECKS, control) - grid[:, _DEGREE + 1 :, :, _DEGREE + 1 :]).max()
        if error <= FIT_TOLERANCE or 4 * len(u) * len(v) > _MOST_PIECES:
            break
        cuts_u, cuts_v = _halve(cuts_u), _halve(cuts_v)
    net = join_pieces(join_pieces(control, 0), 1).reshape(-1, 3)
    points = [(x, y, z) for x, y, z in net.tolist()]
    knots_u, knots_v = (chain_knots(cuts, _DEGREE, False).tolist() for cuts in (cuts_u, cuts_v))
    return SplineSurface((_DEGREE, _DEGREE), (knots_u, knots_v), points, None)


def _sample_parameters(cuts: Floats) -> Floats:
    """Return (pieces, samples): the nodes of each piece, followed by its check points."""
    return np.asarray(cuts[:-1, None] + np.diff(cuts)[:, None] * _SAMPLES)


def _halve(cuts: Floats) -> Floats:
    return np.union1d(cuts, (cuts[:-1] + cuts[1:]) / 2)


def _blend(matrix: Floats, grid: Floats) -> Floats:
    """Apply a matrix along both directions of every patch in a grid (m, i, n, j, 3)."""
    return np.asarray(np.einsum("ai,bj,minjx->manbx", matrix, matrix, grid, optimize=True))
