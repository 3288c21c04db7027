"""Drawing with a `Painter` itself, and reading its pictures."""

import numpy as np

from renderer.graphics.framing import Framing
from renderer.graphics.gl.target import Target
from renderer.support.settings import Settings

BARE = {"samples": 1, "background": "transparent", "shading": "normals"}


def aimed(model, **options):
    return Framing(model).aimed(Settings().updated(**{"size": (160, 120)} | options))


def paint(painter, model, settings, **keywords):
    target = Target(painter.context, settings.size, settings.samples)
    return painter.draw(model, settings, target, **keywords), target.read(False).astype(int)


def normals_in(image):
    return image[..., :3] / 127.5 - 1


def centres(mask):
    return np.argwhere(mask)[:, ::-1] + 0.5


def fraction_that_differs(a, b, levels=16):
    return (abs(a.astype(int) - b).max(axis=2) > levels).mean()


def placement(shift=(0, 0, 0), scale=(1, 1, 1), turn=0.0):
    """Return a matrix (4, 4) that scales along the axes, rotates about z, and then translates."""
    matrix, (cos, sin) = np.eye(4), (np.cos(turn), np.sin(turn))
    matrix[:3, :3] = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) * scale
    matrix[:3, 3] = shift
    return matrix
