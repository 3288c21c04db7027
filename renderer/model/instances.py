"""The tree of parts as a flat list of instances, and what `hide` leaves of them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from renderer.brep.face import Face, transform_faces
from renderer.kernel.checks import check_control_points
from renderer.model.part import IDENTITY, RGB, Part
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import InputError
from renderer.support.limits import MAX_PATCHES

if TYPE_CHECKING:
    from renderer.model.model import Item, Model

# A few nested lists of one part can stand for billions, so they are counted before they are made.
MAX_INSTANCES = 1_000_000
_LISTED_GROUPS = 20


class Instance(NamedTuple):
    """One placement of a body, which is a model that holds no parts."""

    body: "Model"
    transform: Floats  # (4, 4) from the body's coordinates to the model's
    color: RGB | None  # for the body's items that have none of their own
    path: tuple[int, ...]  # the index in `items` of each part on the way down
    labels: tuple[str, ...]  # the names, layers and addresses of those parts: any of them hides it
    address: str  # of the innermost part, such as "wheel/bolt (2)"; no other part has it
    name: str  # of the innermost part that has one

    @property
    def mirrored(self) -> bool:
        return bool(np.linalg.det(self.transform[:3, :3]) < 0)


class GroupList(str):
    """Several groups in one label, as OBJ's `g front cube` gives them."""


def groups_in(label: str) -> list[str]:
    return label.split() if isinstance(label, GroupList) else [label]


def addressed_parts(model: "Model", parent: str = "") -> Iterator[tuple[int, Part, str]]:
    """A model's own parts: each one's index in `items`, itself, and its address under `parent`."""
    uses: Counter[str] = Counter()
    for index, item in enumerate(model.items):
        if isinstance(item, Part):
            name = item.name or "part"
            uses[name] += 1
            name = name if uses[name] == 1 else f"{name} ({uses[name]})"
            yield index, item, f"{parent}/{name}" if parent else name


def find_instances(model: "Model") -> tuple[Instance, ...]:
    """Depth first, with a model's own geometry before its parts."""
    if model.tree_size > MAX_INSTANCES:
        raise InputError(f"expected at most {MAX_INSTANCES:,} parts, found {model.tree_size:,}")
    bodies: dict[object, Model] = {}
    known: dict[int, Model] = {}
    found = []
    # A stack, since parts may be nested more deeply than Python can recurse.
    waiting = [Instance(model, IDENTITY, None, (), ("/",), "", "")]
    while waiting:
        above = waiting.pop()
        node = above.body
        if id(node) not in known:
            # `load` wraps a bare surface in a new model each time, so compare what they hold.
            own = node.body
            known[id(node)] = bodies.setdefault((*map(id, own.items), own.colors), own)
        if known[id(node)].items:
            found.append(above._replace(body=known[id(node)]))
        if node.parts:
            below = [_placed(above, *entry) for entry in addressed_parts(node, above.address)]
            waiting += [instance for instance in reversed(below) if instance]
    return tuple(found)


def _placed(above: Instance, index: int, part: Part, address: str) -> Instance | None:
    if part.hidden:
        return None
    # An outermost part's address is also a name, which others may share. "bolt/" is its alone.
    names = part.name, part.group, part.model.name, address
    return Instance(
        part.model,
        above.transform @ part.transform,
        part.color or above.color,
        (*above.path, index),
        (*(above.labels if above.path else [f"{address}/"]), *filter(None, names)),
        address,
        part.name or above.name,
    )


def enclosing_parts(model: "Model") -> Iterator[tuple[str, ...]]:
    """For each instance, the names of the parts around its own, numbered as in its address.

    The address cannot be split to find them, since a name such as "bolt 1/4" has a slash.
    """
    children = cache(
        lambda node: {k: (part.model, name) for k, part, name in addressed_parts(node)}
    )
    for each in model.instances:
        node, names = model, []
        for index in each.path[:-1]:
            node, name = children(node)[index]
            names.append(name)
        yield tuple(names)


def by_body(instances: Sequence[Instance]) -> dict["Model", list[int]]:
    """Each body, with the indices of its instances."""
    indices: dict[Model, list[int]] = {}
    for index, instance in enumerate(instances):
        indices.setdefault(instance.body, []).append(index)
    return indices


def shown_items(model: "Model", hide: Sequence[str]) -> list[Bools]:
    """For each instance, a mask on its body's items. Instances that look alike share one array."""
    hidden = set(hide)
    unknown = hidden.difference(model.groups)
    if unknown:
        unknown.difference_update(*(instance.labels for instance in model.instances))
        unknown.difference_update(x.group for body in by_body(model.instances) for x in body.items)
    for name in unknown:
        known = [repr(label) for label in model.groups if label]
        listed = ", ".join(known[:_LISTED_GROUPS] + ["…"] * (len(known) > _LISTED_GROUPS))
        kinds = "parts and groups" if model.parts else "groups"
        hint = f"its {kinds} are {listed}" if known else "nothing in it has a name"
        raise InputError(f"hide: the model has no group {name!r}; {hint}")
    masks = {}
    for body in by_body(model.instances):
        labels = (item.group or item.name for item in body.items)
        shown = np.array([hidden.isdisjoint((x, *groups_in(x))) for x in labels], bool)
        masks[body] = np.zeros_like(shown), shown
    return [masks[each.body][hidden.isdisjoint(each.labels)] for each in model.instances]


def all_labels(model: "Model") -> tuple[str, ...]:
    """The labels of the items; and the names and layers of all parts, and the labels in them."""
    labels: dict[str, None] = {}
    visited, waiting = set(), list(reversed(model.items))
    while waiting:
        item = waiting.pop()
        labels |= dict.fromkeys(groups_in(item.group or item.name))
        if isinstance(item, Part):
            labels[item.name] = None
            if id(item.model) not in visited:
                visited.add(id(item.model))
                waiting += reversed(item.model.items)
    return tuple(labels)


def transformed_items(items: Sequence["Item"], matrix: Floats) -> list["Item"]:
    """Faces that shared an edge still do."""
    faces = iter(transform_faces([item for item in items if isinstance(item, Face)], matrix))
    return [next(faces) if isinstance(item, Face) else item.transformed(matrix) for item in items]


def flatten(instances: Sequence[Instance]) -> tuple[dict[str, Any], Ints]:
    """Placed copies of the instances' items, each labelled by its part.

    Returns the arguments of `Model` that go by item, and the instance that each item came from.
    """
    if (patch_count := sum(each.body.patch_count for each in instances)) > MAX_PATCHES:
        raise InputError(
            f"expected at most {MAX_PATCHES:,} patches with every part's copied, "
            f"found {patch_count:,}"
        )
    points = sum(
        len(placements) * patches.control[..., 0].size
        for body, placements in by_body(instances).items()
        for patches in body.patch_sets
    )
    check_control_points(points, "copying every part", allowed=16 * MAX_PATCHES)
    items: list[Item] = []
    coordinates: list[Floats | None] = []
    colors, regions = [], []
    for number, (body, matrix, color, _, _, address, name) in enumerate(instances):
        placed = transformed_items(body.items, matrix) if address else body.items
        items += [in_group(item, address) for item in placed] if name else placed
        colors += [own or color for own in body.colors]
        coordinates += body.texture_coordinates
        regions += [number] * len(body.items)
    arguments = {"items": items, "colors": colors, "texture_coordinates": coordinates}
    return arguments, np.array(regions, int)


def in_group(item: "Item", group: str) -> "Item":
    """The copy shares the item's arrays, and whatever was derived from them."""
    labelled = copy(item)
    labelled._set(name=item.name or item.group, group=group)
    return labelled
