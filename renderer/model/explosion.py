"""The exploded view of an assembly, in which the parts are moved apart."""

import numpy as np

from renderer.model.model import Model
from renderer.model.part import Part
from renderer.support.arrays import Floats
from renderer.support.frozen import read_only


def explode_model(model: Model, amount: float) -> Model:
    """Return the model with each part moved by `amount` times its offset from the model's centre.

    The centre of a part, or of the model, is that of its bounding box. The result has the same
    tree of parts and the same bodies, so its `instances` correspond one to one with the model's,
    and differ only by a translation. Geometry that is in no part stays where it is.

    The last result is cached, so the same arguments give the same object.
    """
    if not amount or not model.parts:
        return model
    last: tuple[float, Model] | None = vars(model).get("_last_exploded")
    if last is None or last[0] != amount:
        last = amount, _move_parts_apart(model, amount)
        model._set(_last_exploded=last)
    return last[1]


def measure_displacement(model: Model, amount: float, instance: int) -> Floats:
    """Return how far (3,) `explode_model` moves the instance with this index."""
    moved = explode_model(model, amount).instances[instance]
    return np.asarray(moved.transform[:3, 3] - model.instances[instance].transform[:3, 3])


def _move_parts_apart(model: Model, amount: float) -> Model:
    """Move each part away from the centre of its own assembly, at every level of the tree.

    The offsets along a path through the tree add up to the offset of its last part from the centre
    of the whole model.
    """
    model_centre = model.bounds.mean(axis=0)
    exploded: dict[Model, Model] = {}
    # The stack is explicit, because parts may be nested more deeply than Python can recurse.
    stack = [model]
    while stack:
        node = stack[-1]
        assemblies = (part.model for part in node.parts if part.parts and not part.hidden)
        if waiting := [assembly for assembly in assemblies if assembly not in exploded]:
            stack += dict.fromkeys(waiting)
            continue
        centre = model_centre if node is model else _find_own_centre(node)
        items = [
            _move_part(item, centre, amount).replace(model=exploded.get(item.model, item.model))
            if isinstance(item, Part) and not item.hidden
            else item
            for item in node.items
        ]
        exploded[stack.pop()] = moved = node.replace(items=items)
        # Sharing the body keeps everything that has been derived from it, such as its meshes.
        moved._set(_own_body=node.body)
    return exploded[model]


def _move_part(part: Part, assembly_centre: Floats, amount: float) -> Part:
    centre = part.transform[:3] @ np.append(_find_own_centre(part.model), 1)
    transform = part.transform.copy()
    transform[:3, 3] += amount * (centre - assembly_centre)
    return part.replace(transform=read_only(transform))


def _find_own_centre(node: Model) -> Floats:
    """Return the centre (3,) of a node's own geometry.

    For a node that holds only parts any point would do, since it cancels out of the sum.
    """
    return np.asarray(node.body.bounds.mean(axis=0)) if node.body.items else np.zeros(3)
