"""The model as a picture shows it, which may be stretched and exploded.

The clipping plane and the dimensions are given in the model's own coordinates, so they are moved
here too. Pictures and vector drawings both start from these functions.
"""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from renderer.graphics.stretch import stretch_factors, stretch_model
from renderer.kernel.vectors import diagonal, norm
from renderer.model.dimensions import Dimension, list_dimensions
from renderer.model.explosion import explode_model, measure_displacement
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.settings import Settings

# Two instances are equally near a point if their distances differ by less than this fraction of the
# model's diagonal. It allows for coordinates that were rounded for a command line.
_EQUALLY_NEAR = 1e-5

# For each model: the instances that hold the two ends of a dimension, by the bytes of those ends.
_anchors: WeakKeyDictionary[Model, dict[bytes, tuple[int, int]]] = WeakKeyDictionary()


def arrange_model(model: Model, settings: Settings) -> Model:
    """Return the model as the picture shows it: stretched, and then exploded."""
    return explode_model(stretch_model(model, settings), settings.explode)


def list_arrangement_warnings(model: Model, settings: Settings) -> list[str]:
    """Return a warning if the settings ask to explode a model that is all one part."""
    if settings.explode and len(model.instances) < 2:
        return ["explode has no effect, because the model does not have several parts"]
    return []


def arrange_clip(model: Model, settings: Settings) -> Settings:
    """Return the settings with their clipping plane stretched as the model is."""
    if settings.clip is None:
        return settings
    normal = settings.clip[:3] / stretch_factors(model, settings)
    return replace(settings, clip=(*normal.tolist(), settings.clip[3]))


def arrange_dimensions(model: Model, settings: Settings) -> list[Dimension]:
    """Return the dimensions with their ends where the picture shows those points of the model.

    In an exploded view, each end moves with the part that is nearest to it. The text remains the
    distance in the model as it was given.
    """
    arranged = []
    for each in list_dimensions(settings, model.unit):
        ends = each.ends * stretch_factors(model, settings)
        if settings.explode and model.parts and model.instances:
            stretched = stretch_model(model, settings)
            anchors = _find_anchors(model, each.ends)
            ends += [measure_displacement(stretched, settings.explode, k) for k in anchors]
        arranged.append(each._replace(ends=ends))
    return arranged


def _find_anchors(model: Model, ends: Floats) -> tuple[int, int]:
    """Return the index of the instance with which each of a dimension's ends (2, 3) moves.

    An end often lies where two parts touch. A part that holds both ends is then preferred, since
    the dimension is most likely a size of that part.
    """
    known = _anchors.setdefault(model, {})
    if (key := ends.tobytes()) not in known:
        first, second = (_find_nearest_instances(model, point) for point in ends)
        common = first & second
        known[key] = min(common or first), min(common or second)
    return known[key]


def _find_nearest_instances(model: Model, point: Floats) -> set[int]:
    """Return the indices of all the instances that are at the least distance from a point (3,)."""
    # Few pictures get here, so the others are spared the time that these imports take.
    from renderer.brep.distance.pieces import Pieces
    from renderer.model.distance import collect_pieces, measure_distance

    boxes, margin = model.instance_boxes, _EQUALLY_NEAR * diagonal(model.bounds)
    to_boxes = norm(point - point.clip(boxes[:, 0], boxes[:, 1]))
    distances, target = np.full(len(boxes), np.inf), Pieces.of_points(point[None])
    for k in np.argsort(to_boxes).tolist():
        if to_boxes[k] > distances.min() + margin:
            break
        if len(pieces := collect_pieces([model.instances[k]])):
            distances[k] = measure_distance(target, pieces).value
    return set(np.flatnonzero(distances <= distances.min() + margin).tolist())
