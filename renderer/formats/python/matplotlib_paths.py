"""Converts matplotlib's Path and TextPath to one curve per subpath."""

from typing import Any

import numpy as np

from renderer.formats.outlines.chains import Outline
from renderer.model.model import Model
from renderer.support.errors import InputError


def converted(value: Any) -> Model | None:
    if not hasattr(value, "iter_segments"):
        return None
    outlines: list[Outline] = []
    ended = True
    # As matplotlib draws it: a NaN breaks the line.
    for numbers, code in value.iter_segments(simplify=False):
        points = [(x, y) for x, y in numbers.reshape(-1, 2).tolist()]
        if code == value.CLOSEPOLY:
            if not ended:
                outlines[-1].close()
            ended = True
            continue
        if code == value.MOVETO or not outlines:
            start = points[-1]
        if code == value.MOVETO or ended:
            outlines.append(Outline(start))
            ended = False
        if code != value.MOVETO:
            outlines[-1].bezier_to(*points)
    curves = [curve for outline in outlines if (curve := outline.curve(np.eye(2, 3), "", ""))]
    if not curves:
        raise InputError("expected a Path with lines or curves, found an empty one")
    return Model(curves)
