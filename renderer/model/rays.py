"""The nearest hit of a ray on any of a model's instances."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from renderer.brep.rays import BodyHit, box_entries, first_hit
from renderer.kernel import checks
from renderer.kernel.derivatives import patch_curvatures, patch_normals, patch_points
from renderer.kernel.vectors import frame_around, norm
from renderer.model.hit import Hit
from renderer.model.instances import Instance
from renderer.support.arrays import Bools, Floats
from renderer.support.errors import InputError

if TYPE_CHECKING:
    from renderer.model.model import Model

_UNIT_SQUARE = np.array([[0.0, 1.0], [0.0, 1.0]])


def intersect_model(
    model: "Model",
    origin: ArrayLike,
    direction: ArrayLike,
    near: float,
    far: float,
    among: Bools | None,
    hide: Sequence[str],
) -> Hit | None:
    """Check the arguments of `Model.intersect`, and return its result."""
    start = checks.numbers(origin, "origin", (3,))
    unit_direction = frame_around(checks.direction(direction, "direction"))[2]
    near, far = checks.as_array([near, far], "near and far").tolist()
    if np.isnan([near, far]).any():
        raise InputError("near and far: expected distances, found NaN")
    if among is not None and (shape := np.shape(among)) != (model.patch_count,):
        raise InputError(f"among: expected shape {(model.patch_count,)}, found {shape}")
    boxes = model.instance_boxes if model.parts else None
    shown = model.shown(hide) if hide else None
    found = _find_nearest(model.instances, boxes, start, unit_direction, (near, far), among, shown)
    return found and _describe_hit(model.instances, *found, model.body_items)


def _find_nearest(
    instances: Sequence[Instance],
    boxes: Floats | None,
    start: Floats,
    direction: Floats,
    limits: tuple[float, float],
    among: Bools | None,
    shown: Sequence[Bools] | None,
) -> tuple[int, BodyHit] | None:
    """Return the index of the instance that the ray meets first, and the hit on its body.

    `boxes` (n, 2, 3) bound the instances, and are None for a model without parts. `direction` has
    length 1, and only distances within `limits` count. `among` is a mask on the model's patches,
    and `shown` holds a mask on each instance's items.
    """
    near, far = limits
    entries = np.array([near]) if boxes is None else box_entries(boxes, start, direction, *limits)
    first_ids = np.cumsum([0, *(each.body.patch_count for each in instances)])
    best = None
    for number in np.argsort(entries).tolist():
        if entries[number] > far or entries[number] == np.inf:
            break
        body, matrix = instances[number].body, instances[number].transform
        wanted = np.ones(body.patch_count, bool)
        if among is not None:
            wanted &= np.asarray(among, bool)[first_ids[number] : first_ids[number + 1]]
        if shown:
            wanted &= shown[number][body.patch_items]
        # In the body's own frame, lengths along the ray are `scale` times as long.
        own_start, own_direction = np.linalg.solve(
            matrix[:3, :3], np.transpose([start - matrix[:3, 3], direction])
        ).T
        scale = 1.0 if boxes is None else float(norm(own_direction))
        ray = own_start, own_direction, near * scale, far * scale, wanted
        hit = body.mesh_body.first_hit(*ray) if body.mesh_body else first_hit(body.brep, *ray)
        if hit:
            far = hit.distance / scale
            best = number, hit._replace(distance=far)
    return best


def _describe_hit(
    instances: Sequence[Instance], number: int, hit: BodyHit, body_items: Sequence[int]
) -> Hit:
    """Complete a hit on the instance `number` with its position, normal and curvatures.

    `body_items` gives the index in the model's `items` of each item that is not a part.
    """
    instance, (distance, patch, u, v) = instances[number], hit
    item = int(instance.body.patch_items[patch])
    if mesh := instance.body.mesh_body:
        control, flipped, domain = mesh.patch_control(patch), mesh.flipped[patch], _UNIT_SQUARE
    else:
        body = instance.body.brep
        control, flipped = body.patches.pool.consecutive(patch, 1), body.patch_flipped[patch]
        domain = body.patches.domain[patch]
    at = control @ instance.transform.T, np.array([u]), np.array([v])
    sign = -1 if flipped != instance.mirrored else 1
    gaussian, mean = patch_curvatures(*at)
    (u0, u1), (v0, v1) = domain.tolist()
    return Hit(
        patch=sum(each.body.patch_count for each in instances[:number]) + patch,
        u=u,
        v=v,
        item=instance.path[0] if instance.path else body_items[item],
        parameters=((1 - u) * u0 + u * u1, (1 - v) * v0 + v * v1),
        distance=distance,
        position=patch_points(*at)[0],
        normal=sign * patch_normals(*at)[0],
        gaussian=float(gaussian[0]),
        mean=sign * float(mean[0]),
        instance=number,
        body_item=item,
        body_patch=patch,
    )
