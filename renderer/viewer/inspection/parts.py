"""The tree of a model's parts and groups, and hiding its branches by their labels."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from renderer.brep.face import Face
from renderer.graphics import palette
from renderer.graphics.overlays.curves import compared_bases
from renderer.model.instances import addressed_parts, by_body, groups_in, keep_items
from renderer.model.model import Item, Model
from renderer.model.part import RGB, Part
from renderer.splines.curve import Curve
from renderer.splines.points import Points
from renderer.splines.surface import Surface
from renderer.support.arrays import Bools, Floats

_OWN_GEOMETRY_LABEL = "/"  # the label of a model's own geometry, beside its parts


@dataclass(eq=False)
class Node:
    name: str
    label: str | None  # the label that hides only this node; None for a heading
    parent: "Node | None" = None
    color: RGB | None = None
    part: Part | None = None
    path: tuple[int, ...] = ()  # the part's indices from the root, as in `Instance.path`
    address: str = ""
    number: int = 0  # the index of its colour under `--shading parts`
    children: list["Node"] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.depth: int = self.parent.depth + 1 if self.parent else -1
        if self.parent:
            self.parent.children.append(self)

    @property
    def labels(self) -> set[str]:
        """The labels that hide this node. A part is also hidden by its name and its layer."""
        labels = set() if self.label is None else {self.label}
        if part := self.part:
            labels.update(filter(None, (part.name, part.group, part.model.name, self.address)))
        return labels

    def lineage(self) -> Iterator["Node"]:
        """Yield this node and then its ancestors, except the root."""
        node = self
        while node.parent:
            yield node
            node = node.parent

    def is_hidden(self, hide: Collection[str]) -> bool:
        return any(
            (node.part and node.part.hidden) or any(label in hide for label in node.labels)
            for node in self.lineage()
        )


class PartTree:
    def __init__(self, model: Model) -> None:
        self.model, self.root = model, Node(model.name, None)
        self._by_path: dict[tuple[int, ...], Node] = {}
        self._groups: dict[str, Node] = {}
        self._add_parts()
        self._add_groups()
        for number, instance in enumerate(model.instances):
            if instance.path:
                self._by_path[instance.path].number = number
        for number, node in enumerate(self._groups.values()):
            node.number = number + len(model.instances) - 1 if number else 0
        self.nodes = list(self.rows(None))
        self.by_label = {node.label: node for node in self.nodes if node.label is not None}

    def _add_parts(self) -> None:
        stack = [(self.root, self.model, "")]
        while stack:
            parent, model, prefix = stack.pop()
            for index, part, address in addressed_parts(model, prefix):
                name = address.removeprefix(f"{prefix}/") if prefix else address
                color, path = part.color or parent.color, (*parent.path, index)
                node = Node(
                    name, address if prefix else f"{address}/", parent, color, part, path, address
                )
                self._by_path[path] = node
                if part.model.parts:
                    stack.append((node, part.model, address))
                else:
                    node.color = (
                        _most_common_color(part.model.colors)
                        or color
                        or _color_of_points(part.model.items)
                    )

    def _add_groups(self) -> None:
        """Add nodes for the model's own groups, and then for its layers."""
        model, own = self.model, self.model.body
        bodies = [
            body for body in by_body(model.instances) if model.parts and body.items != own.items
        ]
        inner = {label for body in bodies for label in body.groups}
        inner.update(label for each in model.instances for label in each.labels)
        if not inner.isdisjoint(own.groups):  # hiding those groups would hide parts as well
            self._by_path[()] = Node(
                "other geometry", _OWN_GEOMETRY_LABEL, self.root, _most_common_color(own.colors)
            )
        elif model.parts or len(own.groups) > 1:
            by_basis = compared_bases(model)
            for item, color in zip(own.items, own.colors, strict=True):
                kind = by_basis.get(item.basis) if isinstance(item, Curve) else None
                shade = color or (_color_of_points([item]) if kind is None else _as_rgb(kind))
                for label in groups_in(item.group or item.name):
                    if label not in self._groups:
                        self._groups[label] = Node(label or "unnamed", label, self.root, shade)
        self._add_layers([own, *bodies])

    def _add_layers(self, bodies: list[Model]) -> None:
        """Add the layers that run across the parts, under a heading, if there are several."""
        layers = [node.part.group for node in self._by_path.values() if node.part]
        layers += [item.group for body in bodies for item in body.shapes]
        if len(names := [n for n in dict.fromkeys(layers) if n and n not in self._groups]) > 1:
            heading = Node("Layers", None, self.root)
            for name in names:
                Node(name, name, heading)

    @cached_property
    def has_choice(self) -> bool:
        """Whether there is more than one thing to select."""
        return any(len(node.children) > 1 for node in (self.root, *self.nodes))

    @cached_property
    def color(self) -> RGB | None:
        """The one colour that best represents the whole model."""
        nodes = (*self._by_path.values(), *self._groups.values())
        leaves = [node.color for node in nodes if not node.children]
        return _most_common_color(leaves or self.model.colors) or _color_of_points(self.model.items)

    @cached_property
    def labels(self) -> set[str]:
        """Every label that the `hide` setting can hold."""
        return set(self.model.groups).union(*(each.labels for each in self.model.instances))

    @cached_property
    def counts(self) -> Counter[str]:
        """How many patches, faces, trimmed faces, curves, segments and points are placed."""
        total: Counter[str] = Counter()
        for body, members in by_body(self.model.instances).items():
            own = {
                "patch": body.patch_count,
                "face": sum(isinstance(item, Surface | Face) for item in body.items),
                "trimmed": 0 if body.mesh_body else body.unsewn.trimmed_count,
                "curve": sum(isinstance(item, Curve) for item in body.items),
                "segment": sum(len(segments.ids) for segments in body.segment_sets),
                "point": sum(map(len, body.point_sets)),
            }
            total.update({noun: count * len(members) for noun, count in own.items()})
        return total

    def rows(self, opened: Collection[str | None] | None) -> Iterator[Node]:
        """Yield the nodes depth first, entering those with labels in `opened` (all, if None)."""
        stack = self.root.children[::-1]
        while stack:
            yield (node := stack.pop())
            if opened is None or node.label in opened:
                stack += reversed(node.children)

    def node_at(self, instance: int, body_item: int) -> Node | None:
        """Return the node that holds an item of an instance's body."""
        placed = self.model.instances[instance]
        item = placed.body.items[body_item]
        group = groups_in(item.group or item.name)[0]
        return self._by_path.get(placed.path) or self._groups.get(group)

    def highlight(self, label: str) -> frozenset[int] | str:
        """Return what the painter highlights for a label: instance numbers, or a group name."""
        members = (k for k, each in enumerate(self.model.instances) if label in each.labels)
        return frozenset(members) or label

    def extract(self, node: Node) -> Model:
        """Return a node's geometry as a model, positioned as it is in the whole model."""
        hide = [node.label] if node.label in self.labels and node.label is not None else []
        return _subset(self.model, [~mask for mask in self.model.shown(hide)])


def labels_after_showing(node: Node, hide: Iterable[str]) -> set[str]:
    """Return `hide`, changed so that a node is shown.

    Other nodes that were hidden through the node's ancestors stay hidden.
    """
    hidden, lineage = set(hide), list(node.lineage())[::-1]
    for ancestor in lineage:
        if ancestor is not node and not hidden.isdisjoint(ancestor.labels):
            hidden.update(child.label for child in ancestor.children if child.label is not None)
        hidden -= ancestor.labels
    return hidden


def labels_to_isolate(node: Node) -> set[str]:
    """Return the labels that hide everything except one node."""
    hidden = set()
    for ancestor in node.lineage():
        if ancestor.parent and ancestor.label is not None:
            hidden |= {other.label for other in ancestor.parent.children if other is not ancestor}
    return {label for label in hidden if label is not None}


def remove_hidden(model: Model, hide: Sequence[str]) -> Model:
    """Return the model without the items that the labels hide."""
    return _subset(model, model.shown(hide)) if hide else model


def _subset(model: Model, masks: Sequence[Bools]) -> Model:
    """Return the items that each instance's mask selects. Instances still share their bodies."""
    bodies: dict[tuple[Model, bytes], Model] = {}
    parts = []
    for instance, mask in zip(model.instances, masks, strict=True):
        if not mask.any():
            continue
        body, key = instance.body, (instance.body, mask.tobytes())
        if key not in bodies:
            bodies[key] = keep_items(body, mask)
        name, color, matrix = instance.name, instance.color, instance.transform
        part = Part.of(bodies[key], name=name, color=color, transform=matrix)
        parts.append(part.replace(opacity=instance.opacity, material=instance.material))
    if parts and not model.parts:
        return parts[0].model
    return Model(parts, name=model.name, unit=model.unit)


def _color_of_points(items: Sequence[Item]) -> RGB | None:
    """Return the default colour of points if the items are all `Points`, and otherwise None."""
    are_points = items and all(isinstance(item, Points) for item in items)
    return _as_rgb(palette.NET_POINTS) if are_points else None


def _as_rgb(color: Floats) -> RGB:
    return color[0], color[1], color[2]


def _most_common_color(colors: Sequence[RGB | None]) -> RGB | None:
    return Counter(colors).most_common(1)[0][0] if colors else None
