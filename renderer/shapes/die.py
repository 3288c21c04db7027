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

# The planes are 1 from the middle. A pip is a sphere's cap of this radius and depth.
BALL, PIP_RADIUS, PIP_DEPTH = 1.38, 0.19, 0.1
_SPACING = 0.47
# Each side's normal, and its pips. Opposite sides add up to seven.
_DIAGONAL, _OTHER = [(-1, -1), (1, 1)], [(-1, 1), (1, -1)]
_SIDES = [
    ((0, 0, -1), [*_DIAGONAL, *_OTHER, (-1.1, 0), (1.1, 0)]),
    ((0, 0, 1), [(0, 0)]),
    ((0, -1, 0), [*_DIAGONAL, *_OTHER, (0, 0)]),
    ((0, 1, 0), _DIAGONAL),
    ((1, 0, 0), [*_DIAGONAL, (0, 0)]),
    ((-1, 0, 0), [*_DIAGONAL, *_OTHER]),
]
_IVORY, _RED = (0.93, 0.89, 0.8), (0.7, 0.13, 0.16)


def die() -> Model:
    flats, pips = [], []
    square = Surface.bezier(
        [[(-1, -1, 1), (-1, 1, 1)], [(1, -1, 1), (1, 1, 1)]], breakpoints=((-1, 1), (-1, 1))
    )
    sphere_radius = (PIP_RADIUS**2 + PIP_DEPTH**2) / (2 * PIP_DEPTH)
    rim = PIP_DEPTH / PIP_RADIUS
    hollow = _stereographic(sphere_radius, rim, 1).trimmed(circle(rim))
    for normal, places in _SIDES:
        turn = frame_around(np.array(normal, float)).T
        centres = _SPACING * np.array(places)
        holes = [_circle(centre, PIP_RADIUS) for centre in centres]
        flats.append(square.trimmed(circle(np.sqrt(BALL**2 - 1)), holes).transformed(turn))
        for x, y in centres:
            shift = turn @ (x, y, 1 - PIP_DEPTH + sphere_radius)
            pips.append(hollow.transformed(np.column_stack([turn, shift])))
    body = [face.replace(name="body") for face in (_ball(), *flats)]
    pips = [face.replace(name="pips") for face in pips]
    return Model(body + pips, colors=[_IVORY] * len(body) + [_RED] * len(pips))


def _ball() -> Face:
    """The plane n · p = 1 cuts it where (u, v) is on a circle about (nx, ny) / (1/BALL − nz)."""
    height = 1 / BALL
    loops = {}
    for (x, y, z), _ in _SIDES:
        loops[x, y, z] = _circle(
            np.array([x, y]) / (height - z), np.sqrt(1 - height**2) / abs(height - z)
        )
    outer = loops.pop((0, 0, 1))
    return _stereographic(BALL, float(outer.bounds.max()), 4).trimmed(outer, list(loops.values()))


def _circle(centre: Floats, radius: float) -> Curve:
    return circle(radius).transformed(np.column_stack([np.eye(2), centre]))


def _stereographic(radius: float, reach: float, spans: int) -> Surface:
    """radius · (2u, 2v, u² + v² − 1) / (u² + v² + 1), for u and v a little past ±reach."""
    end = 1.05 * reach
    # The Bézier coefficients of t and of t² over [−end, end].
    t, squares = end * np.array([-1, 0, 1]), end**2 * np.array([1, -1, 1])
    both = squares[:, None] + squares
    net = np.stack(np.broadcast_arrays(2 * t[:, None], 2 * t, both - 1, both + 1), axis=2)
    # Cutting it into spans makes all the weights positive.
    grid = subdivide(net[None], spans, spans).reshape(spans, spans, 3, 3, 4).swapaxes(1, 2)
    net, cuts = join_pieces(join_pieces(grid, 0), 1), np.linspace(-end, end, spans + 1)
    return Surface.bezier(radius * cartesian(net), net[..., 3], degree=2, breakpoints=(cuts, cuts))
