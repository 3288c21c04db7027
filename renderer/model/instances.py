"""Flattens a model's tree of parts into a list of instances, and applies `hide` to them.

An instance is a body with the transform, colour and labels that it inherits from the parts above
it. Instances of the same geometry refer to one body, which is therefore sewn, measured and
tessellated once.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cache
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from renderer.brep.face import Face, transform_faces
from renderer.kernel.checks import check_control_points
from renderer.model.part import IDENTITY, RGB, Part, apply_opacity
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import InputError
from renderer.support.limits import MAX_PATCHES

if TYPE_CHECKING:
    from renderer.model.model import Item, Model

# The attributes of a `Model` that have one entry for each of its items.
BY_ITEM = ("items", "colors", "texture_coordinates")

# The most parts in a tree. A few nested lists of one part can describe billions of instances, so
# the parts are counted before any instance is made.
MAX_INSTANCES = 1_000_000
# The most names that an error message lists, which keeps the message readable.
_LISTED_GROUPS = 20


class Instance(NamedTuple):
    """One placement of a body, which is a model that holds no parts."""

    body: "Model"
    transform: Floats  # (4, 4) from the body's coordinates to the model's
    color: RGB | None  # for the body's items that have none of their own
    path: tuple[int, ...]  # the index in `items` of each part on the way down
    labels: tuple[str, ...]  # those parts' names, layers and addresses, which `hide` matches
    address: str  # of the innermost part, such as "wheel/bolt (2)"; unique in the model
    name: str  # of the innermost part that has one
    opacity: float = 1.0  # the product of those parts' opacities
    material: str | None = None  # of the innermost part that has one

    def resolve_color(self, own: RGB | None) -> RGB | None:
        """Return the colour, with its alpha, of an item of the body whose own colour is given."""
        return apply_opacity(own or self.color, self.opacity)

    @property
    def mirrored(self) -> bool:
        return bool(np.linalg.det(self.transform[:3, :3]) < 0)


class GroupList(str):
    """Several groups in one label, as OBJ's `g front cube` gives them."""


def groups_in(label: str) -> list[str]:
    """Return the names of the groups that a label stands for."""
    return label.split() if isinstance(label, GroupList) else [label]


def addressed_parts(model: "Model", parent: str = "") -> Iterator[tuple[int, Part, str]]:
    """Yield each of a model's direct parts as (index in `items`, part, address under `parent`)."""
    name_counts: Counter[str] = Counter()
    for index, item in enumerate(model.items):
        if isinstance(item, Part):
            name = item.name or "part"
            name_counts[name] += 1
            numbered = name if name_counts[name] == 1 else f"{name} ({name_counts[name]})"
            yield index, item, f"{parent}/{numbered}" if parent else numbered


def find_instances(model: "Model") -> tuple[Instance, ...]:
    """List the instances depth first, with a model's own geometry before its parts."""
    if model.tree_size > MAX_INSTANCES:
        raise InputError(f"expected at most {MAX_INSTANCES:,} parts, found {model.tree_size:,}")
    body_by_content: dict[object, Model] = {}
    body_by_node: dict[int, Model] = {}
    found = []
    # The stack is explicit, because parts may be nested more deeply than Python can recurse.
    # On the stack, an instance's `body` is a node of the tree, which may still hold parts.
    stack = [Instance(model, IDENTITY, None, (), ("/",), "", "")]
    while stack:
        current = stack.pop()
        node = current.body
        if id(node) not in body_by_node:
            # `load` wraps a bare surface in a new model each time, so compare the models' items.
            content = (*map(id, node.body.items), node.body.colors)
            body_by_node[id(node)] = body_by_content.setdefault(content, node.body)
        body = body_by_node[id(node)]
        if body.items:
            found.append(current._replace(body=body))
        if node.parts:
            children = [
                _place_part(current, index, part, address)
                for index, part, address in addressed_parts(node, current.address)
                if not part.hidden
            ]
            stack += reversed(children)
    return tuple(found)


def _place_part(parent: Instance, index: int, part: Part, address: str) -> Instance:
    """Combine a part with the transform, colour and labels that it inherits from its parent."""
    # The address of a top-level part is a plain name, which nested parts may have too. With a
    # trailing slash, as in "bolt/", it selects only the top-level part.
    inherited_labels = parent.labels if parent.path else (f"{address}/",)
    own_labels = filter(None, (part.name, part.group, part.model.name, address))
    return Instance(
        body=part.model,
        transform=parent.transform @ part.transform,
        color=part.color or parent.color,
        path=(*parent.path, index),
        labels=(*inherited_labels, *own_labels),
        address=address,
        name=part.name or parent.name,
        opacity=parent.opacity * part.opacity,
        material=part.material or parent.material,
    )


def enclosing_parts(model: "Model") -> Iterator[tuple[str, ...]]:
    """For each instance, yield the names of its ancestor parts, numbered as in its address.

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
    """Map each body to the indices of its instances."""
    indices: dict[Model, list[int]] = {}
    for index, instance in enumerate(instances):
        indices.setdefault(instance.body, []).append(index)
    return indices


def has_points(model: "Model") -> bool:
    return any(each.body.point_sets for each in model.instances)


def find_shown_items(model: "Model", hide: Sequence[str]) -> list[Bools]:
    """Return a mask of the shown items for each instance. Masks of one body are shared arrays."""
    hidden = set(hide)
    _check_names_exist(model, hidden)
    shown, none_shown = {}, {}
    for body in by_body(model.instances):
        shown[body] = np.array([hidden.isdisjoint(_list_names(item)) for item in body.items], bool)
        none_shown[body] = np.zeros_like(shown[body])
    return [
        shown[each.body] if hidden.isdisjoint(each.labels) else none_shown[each.body]
        for each in model.instances
    ]


def keep_items(body: "Model", mask: Bools) -> "Model":
    """Return a copy of a body, which has no parts, with only the items that a mask selects."""
    if mask.all():
        return body
    return body.replace(**{name: list(compress(getattr(body, name), mask)) for name in BY_ITEM})


def _list_names(item: "Item") -> tuple[str, ...]:
    """Return the names that select an item in `hide`. An unlabelled item has an empty name."""
    label = item.group or item.name
    return label, item.name or item.group, *groups_in(label)


def _check_names_exist(model: "Model", names: set[str]) -> None:
    """Raise an InputError if one of the names given to `hide` matches nothing in the model."""
    unknown = names.difference(model.groups)
    if unknown:
        unknown.difference_update(*(instance.labels for instance in model.instances))
        items = [item for body in by_body(model.instances) for item in body.items]
        unknown.difference_update((x.group for x in items), (x.name for x in items if x.name))
    if not unknown:
        return
    known = [repr(label) for label in model.groups if label]
    listed = ", ".join(known[:_LISTED_GROUPS])
    if len(known) > _LISTED_GROUPS:
        listed += ", …"
    kinds = "parts and groups" if model.parts else "groups"
    hint = f"its {kinds} are {listed}" if known else "nothing in it has a name"
    raise InputError(f"hide: the model has no group {min(unknown)!r}; {hint}")


def collect_labels(model: "Model") -> tuple[str, ...]:
    """Return the label of every item and the name and layer of every part, at any depth."""
    labels: dict[str, None] = {}
    visited, stack = set(), list(reversed(model.items))
    while stack:
        item = stack.pop()
        labels |= dict.fromkeys(groups_in(item.group or item.name))
        if isinstance(item, Part):
            labels[item.name] = None
            if id(item.model) not in visited:
                visited.add(id(item.model))
                stack += reversed(item.model.items)
    return tuple(labels)


def transform_items(items: Sequence["Item"], matrix: Floats) -> list["Item"]:
    """Return the items under a 4×4 matrix. Faces that shared an edge still do."""
    faces = iter(transform_faces([item for item in items if isinstance(item, Face)], matrix))
    return [next(faces) if isinstance(item, Face) else item.transformed(matrix) for item in items]


def flatten(instances: Sequence[Instance]) -> tuple[dict[str, Any], Ints]:
    """Make a transformed copy of each instance's items, labelled by its part.

    Returns the per-item arguments of `Model`, and the instance that each item came from.
    """
    _check_flattened_size(instances)
    items: list[Item] = []
    coordinates: list[Floats | None] = []
    colors, regions = [], []
    for number, instance in enumerate(instances):
        body, address = instance.body, instance.address
        placed = transform_items(body.items, instance.transform) if address else body.items
        items += [copy_into_group(item, address) for item in placed] if instance.name else placed
        colors += [instance.resolve_color(color) for color in body.colors]
        coordinates += body.texture_coordinates
        regions += [number] * len(body.items)
    arguments = {"items": items, "colors": colors, "texture_coordinates": coordinates}
    return arguments, np.array(regions, int)


def _check_flattened_size(instances: Sequence[Instance]) -> None:
    """Raise an InputError if copying every instance would exceed the limits on a model's size."""
    if (patch_count := sum(each.body.patch_count for each in instances)) > MAX_PATCHES:
        raise InputError(
            f"expected at most {MAX_PATCHES:,} patches after copying every part, "
            f"found {patch_count:,}"
        )
    points = sum(
        len(placements) * patches.control[..., 0].size
        for body, placements in by_body(instances).items()
        for patches in body.patch_sets
    )
    check_control_points(points, "copying every part", allowed=16 * MAX_PATCHES)


def copy_into_group(item: "Item", group: str) -> "Item":
    """Return a copy of the item in another group. It shares the item's arrays and cached data."""
    labelled = copy(item)
    labelled._set(name=item.name or item.group, group=group)
    return labelled
