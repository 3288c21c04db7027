"""Converts one curv or surf element to a Curve or a Surface.

The element keeps its basis if that is one of ours. Any other basis is converted to Bézier pieces.
"""

from contextlib import suppress
from math import prod
from typing import Any, NamedTuple

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.obj import bases
from renderer.kernel.bases import M_H, power_to_bezier
from renderer.kernel.bezier import homogeneous
from renderer.kernel.checks import format_distinctly
from renderer.kernel.knots import check_increasing, periodic_knots
from renderer.kernel.vectors import safe_divide
from renderer.splines import conversion
from renderer.splines.basis import DOMAIN_SLACK
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import InputError
from renderer.support.limits import MAX_PATCHES

# Basis matrices whose entries differ by less than this are equal. It allows for twelve digits.
SAME_MATRIX = 1e-11


class Attributes(NamedTuple):
    """The free-form attributes that statements have set so far. Each tuple holds u, then v."""

    cstype: str = ""
    rational: bool = False
    degree: tuple[int, ...] = ()
    step: tuple[int, ...] = ()
    bmat: tuple[tuple[float, ...], tuple[float, ...]] = ((), ())


class Direction(NamedTuple):
    """One parameter direction of an element."""

    degree: int
    step: int
    matrix: Floats | None  # of a Taylor or basis-matrix element
    parm: Floats
    size: int  # the number of control points
    domain: tuple[float, float]


def read_directions(
    state: Attributes,
    parms: list[Floats | None],
    ranges: Floats,
    count: int,
    contents: Contents,
) -> list[Direction]:
    """Validate an element of `count` control points, and return its parameter directions.

    `parms` holds the parm values of each direction, and `ranges` (1 or 2, 2) the parameter ranges.
    """
    if not state.cstype:
        raise InputError("expected a cstype statement above this element, found none")
    found = [
        _read_direction(state, k, parm, start, end, count if len(parms) == 1 else None, contents)
        for k, (parm, (start, end)) in enumerate(zip(parms, np.sort(ranges).tolist(), strict=True))
    ]
    if count != prod(d.size for d in found):
        sizes = " × ".join(str(d.size) for d in found)
        raise InputError(f"expected {sizes} control points, as deg and parm imply, found {count}")
    if prod(len(d.parm) - 1 for d in found) > 2 * MAX_PATCHES:
        raise InputError(f"expected at most {MAX_PATCHES:,} patches (the limit), found more")
    spans = (min(len(set(d.parm.tolist())) - 1, d.size - d.degree) for d in found)
    points = prod(spans) * prod(d.degree + 1 for d in found)
    contents.reserve(points, "the elements up to this one")
    return found


def _read_direction(
    state: Attributes,
    k: int,
    parm: Floats | None,
    start: float,
    end: float,
    curve_size: int | None,
    contents: Contents,
) -> Direction:
    """Validate direction u (0) or v (1). `curve_size` is the point count, or None for a surface."""
    axis = "uv"[k]
    degree, step, matrix = _read_basis(state, k)
    has_knots = state.cstype == "bspline"
    if parm is None and not has_knots:
        # The specification asks for parm, but files written by hand often leave it out.
        pieces = 1 if curve_size is None else (curve_size - degree - 1) // step + 1
        parm = np.linspace(start, end, max(1, pieces) + 1)
    least = 2 * degree + 2 if has_knots else 2
    if parm is None or len(parm) < least:
        given = "none" if parm is None else len(parm)
        raise InputError(f"expected parm {axis} with at least {least} values, found {given}")
    check_increasing(parm, f"parm {axis}", strictly=not has_knots)
    size = len(parm) - degree - 1 if has_knots else (len(parm) - 2) * step + degree + 1
    low, high = parm[[degree, size] if has_knots else [0, -1]].tolist()
    if max(start, low) >= min(end, high):
        ends = format_distinctly(low, high, start, end)
        raise InputError(
            "expected a range of {} within {} to {}, found {} to {}".format(axis, *ends)
        )
    if max(low - start, end - high) > DOMAIN_SLACK * (high - low):
        contents.warn("a parameter range goes beyond its knots; the part within them is shown")
    return Direction(degree, step, matrix, parm, size, (max(start, low), min(end, high)))


def _read_basis(state: Attributes, k: int) -> tuple[int, int, Floats | None]:
    """Return the degree, the step and the basis matrix along u (0) or v (1)."""
    axis = "uv"[k]
    if state.cstype == "cardinal":
        return 3, 1, None
    if len(state.degree) <= k:
        raise InputError(f"expected a deg statement with the degree in {axis}, found none")
    degree = state.degree[k]
    if state.cstype == "taylor":
        return degree, degree + 1, np.eye(degree + 1)
    if state.cstype != "bmatrix":
        return degree, degree, None
    if len(state.step) <= k:
        raise InputError(f"expected a step statement with the step in {axis}, found none")
    if len(state.bmat[k]) != (degree + 1) ** 2:
        raise InputError(
            f"expected bmat {axis} with {(degree + 1) ** 2} numbers, found {len(state.bmat[k])}"
        )
    return degree, state.step[k], np.reshape(state.bmat[k], (degree + 1, degree + 1))


def build_spline(
    state: Attributes, axes: list[Direction], net: Ints, vertices: Floats, **labels: str
) -> tuple[Curve | Surface, bool]:
    """Build the curve or surface whose control points are `vertices[net]`.

    `vertices` (n, 4) holds x, y, z and the weight, and `net` has one axis per direction. Also
    return whether the result keeps those control points, which it does unless its basis was
    converted.
    """
    axes, net = _interleave_hermite_data(axes, net)
    basis = _match_basis(state, axes)
    kind = Curve if len(axes) == 1 else Surface
    if basis is None:
        return _build_from_pieces(kind, state.rational, axes, vertices[net], labels), False
    closed = [_is_closed(basis, axis, net, k) for k, axis in enumerate(axes)]
    if any(closed):
        with suppress(InputError):  # there may be too few points for a closed spline
            return _build_as_written(kind, basis, state, axes, net, vertices, closed, labels), True
    all_open = [False] * len(axes)
    return _build_as_written(kind, basis, state, axes, net, vertices, all_open, labels), True


def _interleave_hermite_data(axes: list[Direction], net: Ints) -> tuple[list[Direction], Ints]:
    """Reorder the specification's Hermite piece, which lists both points before both tangents."""
    axes = list(axes)
    for k, axis in enumerate(axes):
        if axis.size == 4 and _has_matrix(axis, M_H.T):
            matrix, step = bases.MATRICES["hermite"]
            axes[k], net = axis._replace(matrix=matrix, step=step), net.take([0, 2, 1, 3], axis=k)
    return axes, net


def _match_basis(state: Attributes, axes: list[Direction]) -> str | None:
    """Return the name of our basis that equals the element's, or None if there is none."""
    if state.cstype == "bspline":
        return "nurbs" if state.rational else "bspline"
    if state.cstype != "bmatrix":
        return {"bezier": "bezier", "cardinal": "catmull_rom"}.get(state.cstype)
    for name, (matrix, step) in bases.MATRICES.items():
        if all(axis.step == step and _has_matrix(axis, matrix) for axis in axes):
            even = all(bases.even_width(axis.parm) for axis in axes)
            return None if name == "hermite" and (state.rational or not even) else name
    return None


def _has_matrix(axis: Direction, cubic: Floats) -> bool:
    if axis.matrix is None or axis.degree != 3:
        return False
    return bool(np.abs(axis.matrix - cubic).max() <= SAME_MATRIX)


def _is_closed(basis: str, axis: Direction, net: Ints, k: int) -> bool:
    """Return whether the element ends by repeating its first vertices along axis `k`."""
    rows, p = net.swapaxes(0, k), axis.degree
    repeated = bases.count_repeated_points(basis, p)
    if len(rows) - repeated < 2 or (rows[:repeated] != rows[-repeated:]).any():
        return False
    return basis not in ("bspline", "nurbs") or has_periodic_knots(axis.parm, p)


def has_periodic_knots(knots: Floats, degree: int) -> bool:
    """Return whether the knots are periodic, to the six digits that Blender prints."""
    error = np.abs(periodic_knots(knots[degree:-degree], degree) - knots).max()
    return bool(error <= DOMAIN_SLACK * (knots[-1] - knots[0]))


def _build_as_written(
    kind: type[Curve | Surface],
    basis: str,
    state: Attributes,
    axes: list[Direction],
    net: Ints,
    vertices: Floats,
    closed: list[bool],
    labels: dict[str, str],
) -> Curve | Surface:
    """Build the element in its own basis, dropping the repeated points of closed directions."""
    has_knots = basis in ("bspline", "nurbs")
    parms = [axis.parm for axis in axes]
    for k, axis in enumerate(axes):
        if closed[k]:
            count = axis.size - bases.count_repeated_points(basis, axis.degree)
            first = 1 if basis == "catmull_rom" else 0
            net = net.take(np.arange(first, first + count), axis=k)
            parms[k] = axis.parm[axis.degree : -axis.degree] if has_knots else axis.parm
    points, weights = vertices[net, :3], vertices[net, 3]
    form: dict[str, Any] = _per_axis(
        degree=[axis.degree for axis in axes],
        domain=[axis.domain for axis in axes],
        closed=closed,
        **{"knots" if has_knots else "breakpoints": parms},
    )
    if basis == "hermite":
        scales = bases.hermite_scales([float(axis.parm[1] - axis.parm[0]) for axis in axes])
        parts = zip(bases.split_hermite_data(points), scales, strict=True)
        points, *vectors = (part / scale for part, scale in parts)
        names = ["tangents"] if kind is Curve else ["du", "dv", "twists"]
        form.update(zip(names, vectors, strict=True))
    if state.rational and (weights != 1).any():
        form["weights"] = weights
    return kind(basis, points, **form | labels)


def _build_from_pieces(
    kind: type[Curve | Surface],
    rational: bool,
    axes: list[Direction],
    vertices: Floats,
    labels: dict[str, str],
) -> Curve | Surface:
    """Convert a Taylor or basis-matrix element to Bézier pieces.

    With B as the element's basis matrix, this applies M_B⁻¹ Bᵀ to the control points of each piece.
    """
    grid = homogeneous(vertices[..., :3], vertices[..., 3] if rational else None)
    for k, axis in enumerate(axes):
        assert axis.matrix is not None
        windows = np.arange(len(axis.parm) - 1)[:, None] * axis.step + np.arange(axis.degree + 1)
        to_bezier = power_to_bezier(axis.degree) @ axis.matrix.T
        grid = np.tensordot(to_bezier, grid.take(windows, axis=2 * k), (1, 2 * k + 1))
        grid = np.moveaxis(grid, 0, 2 * k + 1)
    if not rational:
        grid[..., 3] = 1
    grid, cuts = conversion.remove_zero_weights(grid, [axis.parm for axis in axes])
    torn = any(conversion.has_gap(grid, 2 * k) for k in range(len(axes)))
    for k in range(len(axes)):
        grid = conversion.join_pieces(grid, k, torn=torn)
    degrees = [axis.degree for axis in axes]
    form = _per_axis(degree=degrees, domain=[axis.domain for axis in axes])
    if torn:
        knots = [conversion.chain_knots(*pair, True) for pair in zip(cuts, degrees, strict=True)]
        form |= _per_axis(knots=knots)
    else:
        form |= _per_axis(breakpoints=cuts)
    form["weights"] = grid[..., 3] if rational else None
    return kind(
        "nurbs" if torn else "bezier", safe_divide(grid[..., :3], grid[..., 3:]), **form | labels
    )


def _per_axis(**lists: list[Any]) -> dict[str, Any]:
    """Turn lists by axis into keywords: single values for a Curve, and pairs for a Surface."""
    return {key: values[0] if len(values) == 1 else tuple(values) for key, values in lists.items()}
