"""A die: a ball cut by six planes, with a round hollow for each pip. Every face is trimmed.

Its round faces are stereographic patches. That projection takes circles to circles, so the
plane sections of a sphere are exact rational loops on them.
"""

import numpy as np

from renderer.brep.face import Face
from renderer.kernel.bezier import cartesian, subdivide
from renderer.kernel.vectors import frame_around
from renderer.model.model import Model
from renderer.shapes.conics import circle
from renderer.splines.conversion import join_pieces
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats

# Lengths are in model units, with the six planes at distance 1 from the centre. All the values are
# chosen for appearance.
BALL = 1.38  # the radius of the ball
PIP_RADIUS = 0.19  # the radius of a pip's boundary circle
PIP_DEPTH = 0.1  # the depth of a pip, which is a spherical cap
_SPACING = 0.47  # the distance between rows of pips
_DIAGONAL = [(-1, -1), (1, 1)]
_ANTIDIAGONAL = [(-1, 1), (1, -1)]
# Each side's normal, and its pips in units of the spacing. Opposite sides add up to seven.
_SIDES = [
    ((0, 0, -1), [*_DIAGONAL, *_ANTIDIAGONAL, (-1.1, 0), (1.1, 0)]),
    ((0, 0, 1), [(0, 0)]),
    ((0, -1, 0), [*_DIAGONAL, *_ANTIDIAGONAL, (0, 0)]),
    ((0, 1, 0), _DIAGONAL),
    ((1, 0, 0), [*_DIAGONAL, (0, 0)]),
    ((-1, 0, 0), [*_DIAGONAL, *_ANTIDIAGONAL]),
]
_IVORY = (0.93, 0.89, 0.8)
_RED = (0.7, 0.13, 0.16)


def die() -> Model:
    flats, pips = [], []
    square = Surface.bezier(
        [[(-1, -1, 1), (-1, 1, 1)], [(1, -1, 1), (1, 1, 1)]], breakpoints=((-1, 1), (-1, 1))
    )
    sphere_radius = (PIP_RADIUS**2 + PIP_DEPTH**2) / (2 * PIP_DEPTH)
    # A pip's boundary is a circle of this radius in the (u, v) of its stereographic patch.
    uv_radius = PIP_DEPTH / PIP_RADIUS
    hollow = _build_stereographic(sphere_radius, uv_radius, 1).trimmed(circle(uv_radius))
    for normal, positions in _SIDES:
        rotation = frame_around(np.array(normal, float)).T
        centres = _SPACING * np.array(positions)
        holes = [_make_circle(centre, PIP_RADIUS) for centre in centres]
        flats.append(square.trimmed(circle(np.sqrt(BALL**2 - 1)), holes).transformed(rotation))
        for x, y in centres:
            shift = rotation @ (x, y, 1 - PIP_DEPTH + sphere_radius)
            pips.append(hollow.transformed(np.column_stack([rotation, shift])))
    body = [face.replace(name="body") for face in (_build_ball(), *flats)]
    pips = [face.replace(name="pips") for face in pips]
    return Model(body + pips, colors=[_IVORY] * len(body) + [_RED] * len(pips))


def _build_ball() -> Face:
    """Build the part of the ball that the six planes leave.

    The plane n · p = 1 cuts the ball along a circle in (u, v) about (nx, ny) / (1/BALL − nz).
    """
    height = 1 / BALL
    loops = {}
    for (x, y, z), _ in _SIDES:
        loops[x, y, z] = _make_circle(
            np.array([x, y]) / (height - z), np.sqrt(1 - height**2) / abs(height - z)
        )
    outer = loops.pop((0, 0, 1))
    return _build_stereographic(BALL, float(outer.bounds.max()), 4).trimmed(
        outer, list(loops.values())
    )


def _make_circle(centre: Floats, radius: float) -> Curve:
    return circle(radius).transformed(np.column_stack([np.eye(2), centre]))


def _build_stereographic(radius: float, reach: float, spans: int) -> Surface:
    """Build radius · (2u, 2v, u² + v² − 1) / (u² + v² + 1), for u and v a little past ±reach."""
    end = 1.05 * reach
    # The Bézier coefficients of t and of t² over [−end, end].
    t, squares = end * np.array([-1, 0, 1]), end**2 * np.array([1, -1, 1])
    both = squares[:, None] + squares
    net = np.stack(np.broadcast_arrays(2 * t[:, None], 2 * t, both - 1, both + 1), axis=2)
    # Cutting it into spans makes all the weights positive.
    grid = subdivide(net[None], spans, spans).reshape(spans, spans, 3, 3, 4).swapaxes(1, 2)
    net, cuts = join_pieces(join_pieces(grid, 0), 1), np.linspace(-end, end, spans + 1)
    return Surface.bezier(radius * cartesian(net), net[..., 3], degree=2, breakpoints=(cuts, cuts))
