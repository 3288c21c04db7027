"""Convert Bézier pieces back to control data, for the methods that return a changed spline.

A `grid` holds homogeneous pieces: (m, p+1, 4) for a curve, and (m, p+1, n, q+1, 4) for a surface.
`axis` is an axis that counts pieces, and the next axis counts each piece's control points. `cuts`
holds the parameters at the ends of the pieces. A spline is `torn` if it has a gap between two
pieces, so that they cannot share a control point.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.kernel.bases import conversion
from renderer.kernel.bezier import cartesian, split_in_half
from renderer.kernel.vectors import ROUNDING
from renderer.kernel.weights import MAX_SUBDIVISIONS
from renderer.support.arrays import Floats

# Two sets of pieces are one shape if they differ by this fraction of its size: far above the
# rounding of a conversion there and back, and far below anything visible.
SAME_SHAPE = 1e-9
# Dividing by a weight below this fraction of the largest would put a control point very far away.
SMALL_WEIGHT = 1e-9


def join_pieces(grid: Floats, axis: int, *, torn: bool = False, closed: bool = False) -> Floats:
    """Merge the axes (pieces, points) at `axis` into one, keeping each shared point once."""
    pieces = np.moveaxis(grid, (axis, axis + 1), (0, 1))
    row = (pieces if torn else pieces[:, :-1]).reshape(-1, *pieces.shape[2:])
    if not torn and not closed:
        row = np.concatenate([row, pieces[-1, -1:]])
    return np.moveaxis(row, 0, axis)


def join_weights(segments: Floats) -> Floats:
    """Scale each of the segments (n, p+1, 4) to start with the weight of the previous end.

    Scaling a segment's weights does not change its shape, and lets `join_pieces` merge the two
    points.
    """
    scales = np.cumprod(np.append(1, segments[:-1, -1, 3] / segments[1:, 0, 3]))
    return np.asarray(segments * scales[:, None, None])


def chain_knots(cuts: Floats, degree: int, torn: bool) -> Floats:
    """Return the knots that make a B-spline of the control points from `join_pieces`."""
    repeats = np.full(len(cuts), degree + 1 if torn else degree)
    repeats[[0, -1]] = degree + 1
    return np.repeat(cuts, repeats)


def has_gap(grid: Floats, axis: int) -> bool:
    """Return whether some piece along `axis` does not start where the previous piece ends."""
    pieces = np.moveaxis(grid, (axis, axis + 1), (0, 1))
    gap = np.abs(pieces[1:, 0] - pieces[:-1, -1]).max(initial=0)
    return bool(gap > ROUNDING * np.abs(grid).max())


def are_same_pieces(a: Floats, b: Floats) -> bool:
    """Return whether two arrays of pieces (..., 4) have the same control points in space."""
    if a.shape != b.shape:
        return False
    a, b = cartesian(a).reshape(-1, 3), cartesian(b).reshape(-1, 3)
    tolerance = SAME_SHAPE * np.ptp(b, axis=0).max() + ROUNDING * np.abs(b).max()
    return bool(np.abs(a - b).max() <= tolerance)


def remove_zero_weights(grid: Floats, cuts: list[Floats]) -> tuple[Floats, list[Floats]]:
    """Halve all pieces until no control point lies at infinity, where (x, y, z) cannot hold it."""
    for _ in range(MAX_SUBDIVISIONS // 4):
        weights = np.abs(grid[..., 3])
        if not ((weights <= SMALL_WEIGHT * weights.max()) & grid[..., :3].any(axis=-1)).any():
            break
        checks.check_control_points(
            weights.size * 2 ** len(cuts), "subdividing to remove zero weights"
        )
        for k, ends in enumerate(cuts):
            parts = np.stack(split_in_half(grid, 2 * k + 1), axis=2 * k + 1)
            grid = parts.reshape(*grid.shape[: 2 * k], -1, *grid.shape[2 * k + 1 :])
            cuts[k] = np.sort(np.concatenate([ends, (ends[1:] + ends[:-1]) / 2]))
    return grid, cuts


def convert_cubics(
    grid: Floats, axis: int, basis: str, cuts: Floats, closed: bool
) -> tuple[Floats, Floats]:
    """Convert cubic pieces along `axis` to control data in `basis`, and its knots or breakpoints.

    If the basis is smoother than the pieces, the result describes a different shape.
    """
    pieces = np.moveaxis(grid, (axis, axis + 1), (0, 1))
    if basis == "natural":
        data = join_pieces(pieces[:, ::3], 0, closed=closed)
    elif basis == "hermite":
        widths = np.diff(cuts).reshape(-1, *[1] * (pieces.ndim - 1))
        tangents = 3 * (pieces[:, 1::2] - pieces[:, ::2]) / widths
        both = [join_pieces(rows, 0, closed=closed) for rows in (pieces[:, ::3], tangents)]
        data = np.stack(both, axis=1).reshape(-1, *pieces.shape[2:])
    else:
        windows = np.einsum("ai,ni...->na...", conversion("bezier", basis), pieces)
        if basis == "interpolating":
            data = join_pieces(windows, 0, closed=closed)
        elif closed:
            data = windows[:, int(basis == "catmull_rom")]
        else:
            data = np.concatenate([windows[:, 0], windows[-1, 1:]])
    if basis == "bspline" and not closed:
        beyond = (cuts[1] - cuts[0]) * np.arange(1, 4)
        cuts = np.concatenate([cuts[0] - beyond[::-1], cuts, cuts[-1] + beyond])
    return np.moveaxis(data, 0, axis), cuts


def estimate_derivatives(points: Floats, closed: Sequence[bool]) -> list[Floats]:
    """Estimate Hermite derivatives by central differences: ∂t, or ∂u, ∂v and the twists."""
    data = [points]
    for axis, wraps in enumerate(closed):
        if wraps or points.shape[axis] < 2:
            data += [(np.roll(d, -1, axis) - np.roll(d, 1, axis)) / 2 for d in data]
        else:
            data += [np.asarray(np.gradient(d, axis=axis)) for d in data]
    return data[1:]


def expand_matrix(matrix: ArrayLike, dimension: int) -> tuple[Floats, int]:
    """Expand a user's matrix to 4×4. Also return the dimension of the points that it produces."""
    given = checks.numbers(matrix, "matrix")
    if dimension == 2 and given.shape in ((2, 2), (2, 3), (3, 3)):
        full = np.eye(4)
        full[np.ix_([0, 1, 3][: given.shape[0]], [0, 1, 3][: given.shape[1]])] = given
        return full, 2
    return checks.transform(given), 3
