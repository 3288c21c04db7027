"""The correspondence between OBJ's spline bases and ours, for the reader and the writer."""

import numpy as np

from renderer.kernel.bases import M_B, M_C, M_H, M_I
from renderer.support.arrays import Floats, Ints

CSTYPES = ("bezier", "bspline", "cardinal", "taylor", "bmatrix")

# Our cubic bases as `bmat` and `step`. OBJ has one row per control point, so M is transposed.
# Hermite data alternates, p(0) p′(0) p(1) p′(1), so that the pieces can share their ends.
MATRICES: dict[str, tuple[Floats, int]] = {
    "bezier": (M_B.T, 3),
    "catmull_rom": (M_C.T, 1),
    "interpolating": (M_I.T, 3),
    "hermite": (M_H.T[[0, 2, 1, 3]], 2),
}


def unroll_closed(basis: str, count: int, degree: int) -> Ints:
    """Return the indices that unroll a closed spline's `count` control points into open form."""
    if basis == "catmull_rom":
        return np.arange(-1, count + 2) % count
    return np.arange(count + count_repeated_points(basis, degree)) % count


def count_repeated_points(basis: str, degree: int) -> int:
    """Return how many control points the open form of a closed spline repeats."""
    return {"catmull_rom": 3, "hermite": 2, "bspline": degree, "nurbs": degree}.get(basis, 1)


def split_hermite_data(data: Floats) -> list[Floats]:
    """Split interleaved Hermite data into views: points, then tangents or ∂u, ∂v and twists."""
    axes = range(data.ndim - 1)
    return [data[tuple(slice(k >> a & 1, None, 2) for a in axes)] for k in range(2 ** len(axes))]


def hermite_scales(widths: list[float]) -> list[float]:
    """Return the factor that converts each of `split_hermite_data` from our scaling to OBJ's.

    OBJ takes derivatives with respect to each piece's own parameter, which runs from 0 to 1.
    """
    return [1, widths[0]] if len(widths) == 1 else [1, *widths, widths[0] * widths[1]]


def even_width(breakpoints: Floats) -> float | None:
    """Return the common width of the pieces, or None if they differ by more than rounding."""
    widths = np.diff(breakpoints)
    return float(widths[0]) if np.allclose(widths, widths[0], rtol=1e-12, atol=0) else None
