"""Where a ray meets a surface."""

from dataclasses import dataclass

from renderer.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Hit:
    patch: int  # the Bézier patch's id in the model
    u: float  # on that patch, from 0 to 1
    v: float
    item: int  # the index in `Model.items` of the item that the patch came from
    parameters: tuple[float, float]  # (u, v) in that item's own range
    distance: float  # from the ray's origin, in model units
    position: Floats
    normal: Floats  # a unit vector that follows the model's orientation, whichever side is hit
    gaussian: float  # the Gaussian curvature
    mean: float  # the mean curvature, with the sign that goes with `normal`
    instance: int  # the index in `Model.instances`
    body_item: int  # the index in that instance's `body.items`
    body_patch: int  # the patch's id in that body
