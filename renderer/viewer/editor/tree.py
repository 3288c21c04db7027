"""The tree of parts that a model was opened with, into which its edited bodies are put back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from renderer.model.model import Item, Model
from renderer.model.part import Part

# The model's own geometry, outside any part. New curves go there.
ROOT = 0


def fingerprint(body: Model) -> object:
    """Return a value that is equal for all instances of the same geometry."""
    return (*map(id, body.items), body.colors)


@dataclass(frozen=True, eq=False)
class _Node:
    model: Model
    body: int  # the number of its own geometry
    children: list[int]  # the node of each of its parts


class Tree:
    """The distinct models of an assembly, as nodes in post-order, so that the root is last."""

    def __init__(self, root: Model) -> None:
        numbers, index = {fingerprint(root.body): ROOT}, dict[int, int]()
        self.bodies, self._nodes = [root.body], list[_Node]()
        # The stack is explicit, because parts may be nested more deeply than Python can recurse.
        waiting = [root]
        while waiting:
            model = waiting[-1]
            if unvisited := [part.model for part in model.parts if id(part.model) not in index]:
                waiting += reversed(unvisited)
                continue
            if id(waiting.pop()) in index:
                continue
            # Having no geometry does not make two nodes instances of each other.
            own = fingerprint(model.body) if model.body.items or model is root else id(model)
            if (number := numbers.setdefault(own, len(self.bodies))) == len(self.bodies):
                self.bodies.append(model.body)
            index[id(model)] = len(self._nodes)
            self._nodes.append(_Node(model, number, [index[id(p.model)] for p in model.parts]))
        self.models = [node.model for node in self._nodes]

    def rebuild(self, models: Sequence[Model], bodies: Mapping[int, Model]) -> list[Model]:
        """Return the nodes' `models` with some bodies replaced. Unaffected nodes are reused."""
        new = list(models)
        for k, node in enumerate(self._nodes):
            if node.body not in bodies and all(new[c] is models[c] for c in node.children):
                continue
            body = bodies.get(node.body, models[k].body)
            pairs = zip(models[k].parts, node.children, strict=True)
            parts = [p if p.model is new[c] else p.replace(model=new[c]) for p, c in pairs]
            new[k] = _replace_contents(models[k], body, parts) if parts else body
        return new


def _replace_contents(model: Model, body: Model, parts: list[Part]) -> Model:
    """Return `model` with new geometry and parts, in the same order as the old ones."""
    own = zip(body.items, body.colors, body.texture_coordinates, strict=True)
    new_parts = iter(parts)
    rows = [
        (next(new_parts), color, None) if isinstance(item, Part) else next(own, None)
        for item, color in zip(model.items, model.colors, strict=True)
    ]
    columns = list(zip(*filter(None, [*rows, *own]), strict=True))
    items: Sequence[Item] = columns[0]
    joined = model.replace(items=items, colors=columns[1], texture_coordinates=columns[2])
    joined._set(_own_body=body)  # this keeps the body's cached results
    return joined
