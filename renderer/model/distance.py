"""The least distance between models, on their exact geometry."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from renderer.brep.distance.pieces import Pieces
from renderer.brep.distance.search import find_nearest_points
from renderer.kernel.vectors import norm
from renderer.model.instances import Instance, by_body
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.frozen import read_only


@dataclass(frozen=True, eq=False)
class Distance:
    """The least distance between two shapes, and the points at which it is reached."""

    value: float
    points: Floats  # (2, 3) a point of the first shape, and then one of the second

    def __float__(self) -> float:
        return self.value


def measure_distance(a: Pieces, b: Pieces) -> Distance:
    points = find_nearest_points(a, b)
    return Distance(float(norm(points[1] - points[0])), read_only(points))


def collect_pieces(instances: Sequence[Instance]) -> Pieces:
    """Return the faces, curves and points of all the instances, placed."""
    own = {body: _collect_body_pieces(body) for body in by_body(instances)}
    return Pieces.concatenate([own[each.body].transformed(each.transform) for each in instances])


def _collect_body_pieces(body: Model) -> Pieces:
    surfaces = Pieces.of_body(body.unsewn, np.arange(len(body.unsewn.patches)))
    curves = Pieces.of_segments(segments.control for segments in body.segment_sets)
    points = (Pieces.of_points(each.positions) for each in body.point_sets)
    return Pieces.concatenate([surfaces, curves, *points])
