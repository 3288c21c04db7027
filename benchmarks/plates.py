"""A plate with holes and a pocket, built without OpenCascade, for the snapshots' tests."""

import numpy as np

import renderer
from renderer import Curve, Surface, shapes

THICKNESS = 5  # mm
POCKET_DEPTH = 2.5  # mm


def rectangle(width, height, x=0, y=0):
    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * (width / 2, height / 2)
    return Curve.bezier(corners + np.array([x, y]), degree=1)


def circle(diameter, x=0, y=0):
    return shapes.circle(diameter / 2).transformed([[1, 0, x], [0, 1, y]])


def plate(holes=((8, 0, 0),), pocket=None):
    """A 40 × 30 × 5 mm plate. A hole is (diameter, x, y), and the pocket, which is underneath,
    is (width, height, x, y).
    """
    outline, circles = rectangle(40, 30), [circle(*hole) for hole in holes]
    recesses = [rectangle(*pocket)] if pocket else []
    faces = [_flat(THICKNESS, outline, circles), _flat(0, outline, circles + recesses)]
    faces += [shapes.extrude(curve, (0, 0, THICKNESS)) for curve in (outline, *circles)]
    for recess in recesses:
        faces += [shapes.extrude(recess, (0, 0, POCKET_DEPTH)), _flat(POCKET_DEPTH, recess, [])]
    return renderer.Model(faces, unit="mm")


def _flat(z, outer, holes):
    """A horizontal face whose parameters are x and y."""
    corners = [[(x, y, z) for y in (-25, 25)] for x in (-25, 25)]
    return Surface.bezier(corners, breakpoints=((-25, 25), (-25, 25))).trimmed(outer, holes)
