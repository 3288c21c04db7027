"""Everything that is being edited, as one immutable value.

The elements of a drawing are the items of every body. Each is stored once, however many instances
its body has.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from renderer.brep.items import Shape
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.viewer.editor.derived_surfaces import DerivedSurface, recognise_derived
from renderer.viewer.editor.sketch import Sketch
from renderer.viewer.editor.tree import ROOT, Tree, fingerprint

Element = Shape | Sketch | DerivedSurface
# An element's key holds its body's number above this many bits. Edits never change a key.
_BODY_SHIFT = 32


def body_of(key: int) -> int:
    return key >> _BODY_SHIFT


def items_of(element: Element) -> tuple[Shape, ...]:
    if isinstance(element, Sketch):
        return () if element.curve is None else (element.curve,)
    return element.items if isinstance(element, DerivedSurface) else (element,)


@dataclass(frozen=True, eq=False)
class Drawing:
    elements: Mapping[int, Element]  # in order of increasing key
    bodies: Sequence[Model]  # by number
    _tree: Tree
    _nodes: Sequence[Model]
    # Drawings in which the same patches meet share this object.
    seams: object = field(default_factory=object)

    @classmethod
    def of(cls, model: Model) -> "Drawing":
        tree, elements = Tree(model), dict[int, Element]()
        for number, body in enumerate(tree.bodies):
            items = dict(enumerate(body.shapes, number << _BODY_SHIFT))
            found: dict[int, Element | None] = {**items, **recognise_derived(items)}
            elements |= {key: element for key, element in found.items() if element is not None}
        return cls(elements, tree.bodies, tree, tree.models)

    @property
    def model(self) -> Model:
        return self._nodes[-1]

    @cached_property
    def by_body(self) -> Mapping[int, dict[int, Element]]:
        found = defaultdict[int, dict[int, Element]](dict)
        for key, element in self.elements.items():
            found[body_of(key)][key] = element
        return found

    def item_keys(self, body: int) -> list[int]:
        """Return the key of the element behind each of a body's items."""
        return [key for key, element in self.by_body[body].items() for _ in items_of(element)]

    @cached_property
    def instances(self) -> Mapping[int, list[int]]:
        """For each body's number, the indices of the model's instances of it."""
        numbers = {fingerprint(body): k for k, body in reversed(list(enumerate(self.bodies)))}
        by_model = defaultdict[Model, list[int]](list)
        for index, instance in enumerate(self.model.instances):
            by_model[instance.body].append(index)
        return {numbers[fingerprint(body)]: indices for body, indices in by_model.items()}

    def body_at(self, instance: int) -> int:
        """Return the number of the body of one of the model's instances."""
        return next(body for body, indices in self.instances.items() if instance in indices)

    def free_key(self, body: int = ROOT) -> int:
        return max(self.by_body[body], default=(body << _BODY_SHIFT) - 1) + 1

    def sketch(self, key: int | None) -> Sketch | None:
        element = self.elements.get(key) if key is not None else None
        if isinstance(element, Curve):
            return Sketch.of(element)
        return element if isinstance(element, Sketch) else None

    def derived_from(self, key: int | None) -> dict[int, DerivedSurface]:
        """Return the derived surfaces that have the curve `key` as a profile."""
        own = self.by_body[body_of(key or 0)].items()
        return {k: e for k, e in own if isinstance(e, DerivedSurface) and key in e.profiles}

    def changed(
        self, changes: Mapping[int, Element | None], *, same_seams: bool = False
    ) -> "Drawing":
        """Return the drawing with elements replaced, added or, where the value is None, removed.

        Derived surfaces are rebuilt, and outlive their profiles. With `same_seams` the caller
        guarantees that the same patches still meet, so the topology is kept.
        """
        edited: dict[int, Element | None] = {**self.elements, **changes}
        touched = {*map(body_of, changes)}
        for key, derived in list(edited.items()):
            if isinstance(derived, DerivedSurface) and changes.keys() & {key, *derived.profiles}:
                edited |= self._update_derived(key, derived, edited)
                same_seams = False
        elements = {key: e for key in sorted(edited) if (e := edited[key]) is not None}
        result = replace(self, elements=elements, seams=self.seams if same_seams else object())
        bodies = {k: self._rebuild_body(k, result.by_body[k], same_seams) for k in touched}
        return replace(
            result,
            bodies=[bodies.get(k, body) for k, body in enumerate(self.bodies)],
            _nodes=self._tree.rebuild(self._nodes, bodies),
        )

    def detach(
        self, key: int, derived: DerivedSurface, taken: Iterable[int]
    ) -> dict[int, Element | None]:
        """Return the changes that turn a derived surface into ordinary elements.

        New elements avoid the keys in `taken`.
        """
        body = body_of(key)
        free = max([self.free_key(body), *(k + 1 for k in taken if body_of(k) == body)])
        others = enumerate(derived.items[1:], free)
        return {key: next(iter(derived.items), None), **dict(others)}

    def _update_derived(
        self, key: int, derived: DerivedSurface, edited: Mapping[int, Element | None]
    ) -> dict[int, Element | None]:
        """Return the changes that rebuild a derived surface, or detach it if no profile is left."""
        remaining = {k: e for k in derived.profiles if (e := edited.get(k)) is not None}
        if not remaining:
            return self.detach(key, derived, edited)
        curves = [
            c for element in remaining.values() for c in items_of(element) if isinstance(c, Curve)
        ]
        return {key: replace(derived, profiles=tuple(remaining)).of(curves)}

    def _rebuild_body(
        self, number: int, elements: Mapping[int, Element], same_seams: bool
    ) -> Model:
        old, opened = self.bodies[number], self._tree.bodies[number]
        pairs = [(key, item) for key, element in elements.items() for item in items_of(element)]
        if same_seams and old.patch_sets and len(pairs) == len(old.items):
            new = {k: item for k, (_, item) in enumerate(pairs) if item is not old.items[k]}
            return old.replaced(new, keep_topology=True)

        def as_opened(values: Sequence[Any], key: int) -> Any:
            index = key - (number << _BODY_SHIFT)
            return values[index] if index < len(values) else None

        # A derived surface has the colour of its first profile.
        sources = (getattr(elements[key], "profiles", [key])[0] for key, _ in pairs)
        return old.replace(
            items=[item for _, item in pairs],
            warnings=(),
            colors=[as_opened(opened.colors, key) for key in sources],
            texture_coordinates=[as_opened(opened.texture_coordinates, key) for key, _ in pairs],
        )
