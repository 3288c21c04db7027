"""Shows a coordinate frame, such as a CadQuery `Location`, as three short coloured lines."""

import numpy as np

from renderer.kernel.vectors import diagonal
from renderer.model.model import Model
from renderer.model.part import Part
from renderer.splines.curve import Curve
from renderer.support.arrays import Floats

_FORMAT = "triad"
_COLORS = ((0.85, 0.26, 0.23), (0.25, 0.62, 0.3), (0.21, 0.45, 0.82))  # of x, y and z
# A line's length in millimetres, if there is nothing to compare it with.
_LENGTH = 10.0
# Beside other geometry, its length is this fraction of their diagonal.
# The value is a matter of appearance.
_FRACTION = 0.15


def build_triad(matrix: Floats) -> Model:
    """Return the triad of the frame that a matrix (3, 4) places."""
    lines = [Curve.bezier(np.outer((0, _LENGTH), axis)) for axis in np.eye(3)]
    return Model([Part(Model(lines, colors=_COLORS), transform=matrix)], format=_FORMAT)


def resize_triads(models: list[Model]) -> list[Model]:
    """Return the models, with each triad among them sized to suit the others."""
    others = [model for model in models if model.format != _FORMAT]
    if len(others) in (0, len(models)):
        return models
    corners = np.concatenate([model.bounds for model in others])
    size = diagonal(np.array([corners.min(axis=0), corners.max(axis=0)]))
    scale = np.diag([_FRACTION * size / _LENGTH or 1] * 3 + [1])
    return [
        model.with_part([0], transform=model.parts[0].transform @ scale)
        if model.format == _FORMAT
        else model
        for model in models
    ]
