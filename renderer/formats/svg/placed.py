"""Outlines with their accumulated transforms, and the boxes that clip them."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from renderer.formats.outlines.chains import Outline
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

# An outline may exceed its clip by this fraction of the clip's size without counting as cut. This
# allows for rounded numbers in a file whose outline coincides with its clip.
_CLIP_SLACK = 1e-4


class TransformedOutline(NamedTuple):
    outline: Outline
    matrix: Floats  # (3, 3), to the coordinates of the ancestor that the traversal has reached
    element: Element
    group: str
    painted: bool
    stroke_width: float

    def transform_by(self, matrix: Floats) -> "TransformedOutline":
        return self._replace(matrix=matrix @ self.matrix)

    @property
    def hull(self) -> Floats:
        """The transformed control points (n, 2), whose convex hull contains the outline."""
        return np.asarray(self.outline.points @ self.matrix[:2, :2].T + self.matrix[:2, 2])


def compute_bounding_box(shapes: Sequence[TransformedOutline]) -> Floats:
    """Return the shapes' bounding box (2, 2), as its lowest and highest corners."""
    try:
        curves = (shape.outline.curve(shape.matrix[:2], "", "") for shape in shapes)
        return Model(filter(None, curves)).bounds[:, :2]
    except InputError:
        return np.zeros((2, 2))


class Clip(NamedTuple):
    box: Floats  # (2, 2), the bounding box of the clipping region
    is_box: bool = True  # whether the clipping region is exactly `box`

    @classmethod
    def around(cls, shapes: Sequence[TransformedOutline]) -> "Clip":
        if not shapes:
            return cls(np.array([[np.inf] * 2, [-np.inf] * 2]))
        points = np.concatenate([shape.hull for shape in shapes])
        box = np.array([points.min(axis=0), points.max(axis=0)])
        at_corners = ((points == box[0]) | (points == box[1])).all()
        return cls(box, len(shapes) == 1 and at_corners and len(np.unique(points, axis=0)) == 4)

    def cull(self, shapes: Sequence[TransformedOutline]) -> tuple[list[TransformedOutline], bool]:
        """Return the shapes that may be visible, and whether the clip may cut a painted one."""
        (low, high), kept, cuts = self.box, [], False
        slack = _CLIP_SLACK * (high - low)
        for shape in shapes:
            points = shape.hull
            first, last = points.min(axis=0), points.max(axis=0)
            reach = shape.stroke_width / 2 * np.abs(shape.matrix[:2, :2]).sum(axis=1)
            if (first - reach < high).all() and (last + reach > low).all():
                kept.append(shape)
                within = (first >= low - slack).all() and (last <= high + slack).all()
                cuts |= shape.painted and not (self.is_box and within)
        return kept, cuts
