"""Drafts the tree of one file: its products, their occurrences, and their representations."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from renderer.formats.cad.records import (
    NO_ANNOTATIONS,
    Node,
    Placement,
    Style,
    compose_placements,
    inherit_style,
)
from renderer.formats.step.reading.bodies import (
    SOLIDS,
    SURFACE_MODELS,
    BodyReader,
    make_style,
)
from renderer.formats.step.reading.drafts import (
    Draft,
    add_node,
    check_nesting,
    merge_nodes,
    restyle,
)
from renderer.formats.step.reading.mesh_copies import find_mesh_copies
from renderer.formats.step.reading.overrides import OverrideIndex, Overrides
from renderer.formats.step.reading.parser import StepFile
from renderer.formats.step.reading.references import list_documents
from renderer.formats.step.reading.structure import MISPLACED, Structure
from renderer.formats.step.reading.styles import PLAIN, Styles
from renderer.formats.step.reading.units import Units
from renderer.support.errors import InputError

NO_CONSTRUCTION = "construction geometry is not shown"
_SHAPE = re.compile(r"(?!CONTEXT_DEPENDENT)\w*SHAPE_REPRESENTATION")
_ANNOTATIONS = ("DRAUGHTING_CALLOUT", "ANNOTATION_OCCURRENCE", "ANNOTATION_CURVE_OCCURRENCE")
# Styles that differ between occurrences need a copy of the product for each. A real file cannot
# ask for more copies than this without being large itself, so the limit grows with its size.
_MAX_COPIES_PER_ENTITY = 1


class TreeReader:
    """Reads the tree of one file. A product that is placed several times is drafted once."""

    def __init__(
        self,
        file: StepFile,
        file_name: str,
        warnings: list[str],
        read_external: Callable[[str, int], Node | None],
        depth: int,
        with_points: bool,
    ) -> None:
        """`read_external(name, depth)` returns the tree of another file.

        `depth` is the level at which this file's tree begins within the whole model. Points are
        left out unless `with_points` is set.
        """
        self._file, self._warnings, self._read_external = file, warnings, read_external
        self._structure, self._styles = Structure(file, warnings), Styles(file, warnings)
        self._bodies = BodyReader(file, file_name, self._styles.by_item, warnings, with_points)
        self._documents = list_documents(file, self._structure.owners)
        self._depth = depth
        self._open: set[int] = set()  # the products and representations being read
        self._products: dict[tuple[int, Overrides], Node] = {}
        self._representations: dict[tuple[int, Overrides], Node | None] = {}
        self._named: dict[tuple[int, object], Draft] = {}
        self._mapped: set[int] = set()  # the products that mapped items place
        self._overrides = OverrideIndex(file, self._structure, self._styles)

    @property
    def unit_length(self) -> float:
        """The length of the file's unit in millimetres, once its tree has been read."""
        return self._structure.first_unit_length

    def read_roots(self) -> list[Node]:
        """Return the products that no assembly uses, or the bare shapes of a file without any."""
        structure, placed = self._structure, set(self._structure.placed.values())
        nodes = {k: self._read_product(k, ()) for k in structure.products if k not in placed}
        # Products that form a cycle have no root above them. Reading them reports the cycle.
        reached = {product for product, _ in self._products}
        for product in sorted(placed - reached):
            self._read_product(product, ())
        roots = [x for k, x in nodes.items() if k not in self._mapped and not _is_empty(x)]
        roots = roots or self._read_bare_shapes()
        self._warn_of_omissions()
        return roots

    def _read_product(self, product: int, overrides: Overrides) -> Node:
        if (key := (product, overrides)) in self._products:
            return self._products[key]
        name = self._structure.name_product(product)
        with self._entering(product, f"the part {name}" if name else "this part"):
            shapes = self._read_shapes(product, overrides)
            parts = []
            for occurrence in self._structure.occurrences[product]:
                parts += self._read_occurrence(occurrence, product, overrides)
            if not shapes and not parts:
                names = self._documents.get(product, ())
                shapes = [node for k in names if (node := self._read_external(k, self._depth))]
        self._products[key] = self._name_node(product, name, _combine(parts, shapes))
        return self._products[key]

    def _name_node(self, product: int, name: str, node: Node) -> Node:
        """Return the node of a product, given that of its content.

        If the content is one named body, there is no part for that name, so its faces take it.
        """
        content, body_name = node.component, node.style.name
        assert isinstance(content, Draft)
        if (key := (product, content)) not in self._named:
            members = content.members
            if name and body_name and body_name != name:
                members = [
                    x._replace(style=inherit_style(x.style, Style(body_name))) for x in members
                ]
            self._named[key] = Draft(
                [], content.children, name or body_name, members, content.is_solid
            )
        style = inherit_style(
            node.style._replace(name=name or body_name), self._find_style(product)
        )
        return Node(self._named[key], style, is_group=not (style.name or style.hidden))

    def _read_occurrence(self, occurrence: int, assembly: int, overrides: Overrides) -> list[Node]:
        """Return the node of an occurrence, or none if it is placed by the assembly's shape."""
        structure = self._structure
        product, position = structure.placed[occurrence], structure.positions.get(occurrence)
        if position is None and product in structure.find_mapped_products(assembly):
            return []
        name, placement = "", None
        with self._file.tolerating(occurrence, self._warnings, MISPLACED):
            name = structure.name_occurrence(occurrence)
            placement = structure.place_occurrence(occurrence, assembly)
            own_shapes = structure.shapes[occurrence]
            if position is None:
                for shape in own_shapes:
                    for item in structure.list_mapped_items(shape):
                        placement = structure.place_mapped_item(item, shape)
        inner, whole = self._overrides.pass_through(occurrence, overrides)
        node = self._read_product(product, inner)
        style = inherit_style(make_style(whole, name), self._find_style(occurrence, position))
        return [_place(node, style, placement)]

    def _read_shapes(self, product: int, overrides: Overrides) -> list[Node]:
        """Return the nodes of a product's representations."""
        structure = self._structure
        nodes = self._read_related(structure.shapes[product], overrides)
        # Shape aspects mostly name faces of the solid. Only old files keep more geometry in them.
        for representation in structure.aspects[product]:
            for item in structure.list_items(representation):
                if self._bodies.is_new_body(item):
                    units = structure.find_units(representation)
                    nodes += filter(None, [self._bodies.read_item(item, units, ())])
        return nodes

    def _read_related(self, representations: list[int], overrides: Overrides) -> list[Node]:
        """Return the nodes of these representations and of those that are related to them."""
        found = self._structure.gather_representations(representations)
        skipped = find_mesh_copies(self._file, self._structure, found, self._warnings)
        nodes = []
        for representation, placement in found.items():
            if node := self._read_representation(representation, overrides, skipped):
                nodes.append(_place(node, Style(), placement) if placement else node)
        return nodes

    def _read_representation(
        self, representation: int, overrides: Overrides, skipped: set[int]
    ) -> Node | None:
        if (key := (representation, overrides)) in self._representations:
            return self._representations[key]
        active = tuple(
            (x.item, x.appearance) for x in overrides if not x.awaited and x.item is not None
        )
        units, nodes = self._structure.find_units(representation), []
        for item in self._structure.list_items(representation):
            if "MAPPED_ITEM" in self._file.parts(item):
                node = self._read_mapped_item(item, representation, overrides)
            else:
                node = None if item in skipped else self._bodies.read_item(item, units, active)
            if node:
                nodes.append(node)
        node = merge_nodes(nodes) if nodes else None
        if node:
            # As everywhere, a body's own colour shows rather than that of what contains it.
            style = inherit_style(node.style, self._find_style(representation))
            node = restyle(
                node, inherit_style(make_style(dict(active).get(representation, PLAIN)), style)
            )
        self._representations[key] = node
        return node

    def _read_mapped_item(self, item: int, parent: int, overrides: Overrides) -> Node | None:
        """Return the node of a mapped item, which places another representation in `parent`."""
        with self._file.reading(item):
            placement = self._structure.place_mapped_item(item, parent)
            representation = self._structure.find_mapped(item)
        inner, whole = self._overrides.pass_through(item, overrides)
        product = self._structure.owners.get(representation)
        if product is not None and product not in self._open and self._is_product(product):
            self._mapped.add(product)
            node = self._read_product(product, inner)
        else:
            with self._entering(representation, "this shape"):
                node = merge_nodes(self._read_related([representation], inner))
        if _is_empty(node):
            return None
        return _place(node, inherit_style(make_style(whole), self._find_style(item)), placement)

    def _is_product(self, id: int) -> bool:
        return any(kind.startswith("PRODUCT_DEFINITION") for kind in self._file.parts(id))

    def _read_bare_shapes(self) -> list[Node]:
        """Return the shapes of a file whose products have none, as some converters write it."""
        file = self._file
        kinds = [k for k in sorted(file.list_types()) if _SHAPE.fullmatch(k)]
        mapped = set(map(self._structure.find_mapped, file.find("MAPPED_ITEM")))
        shapes = [k for k in file.find(*kinds) if k not in mapped]
        skipped = find_mesh_copies(file, self._structure, shapes, self._warnings)
        nodes = [self._read_representation(shape, (), skipped) for shape in shapes]
        if not any(nodes):
            nodes = [
                self._bodies.read_item(k, Units(), ()) for k in file.find(*SOLIDS, *SURFACE_MODELS)
            ]
        return [node for node in nodes if node and not _is_empty(node)]

    def _warn_of_omissions(self) -> None:
        file = self._file
        if any(kind.endswith(_ANNOTATIONS) for kind in file.list_types()):
            self._warnings.append(NO_ANNOTATIONS)
        construction = {
            item
            for representation in file.ids_of("CONSTRUCTIVE_GEOMETRY_REPRESENTATION")
            for item in self._structure.list_items(representation)
            if "PLACEMENT" not in file.kinds[item]
        }
        if construction:
            self._warnings.append(NO_CONSTRUCTION)
        aspects = [shape for own in self._structure.aspects.values() for shape in own]
        known = self._bodies.used.union(construction, *map(self._structure.list_items, aspects))
        for body in file.find(*SOLIDS, *SURFACE_MODELS):
            if body not in known:
                self._warnings.append(f"body #{body} is left out: it belongs to no product")

    def _find_style(self, *ids: int | None) -> Style:
        """Return the style of the first of these entities that has one."""
        styles = self._styles.by_item
        return make_style(next((styles[id] for id in ids if id in styles), PLAIN))

    @contextmanager
    def _entering(self, id: int, label: str) -> Iterator[None]:
        """Go one level down the tree. Raise an InputError at a cycle, or past a limit."""
        if id in self._open:
            raise InputError(f"{self._file.describe(id)}: {label} contains itself")
        check_nesting(self._depth + 1)
        copies = len(self._products) + len(self._representations)
        if copies > (limit := _MAX_COPIES_PER_ENTITY * len(self._file.kinds)):
            raise InputError(f"expected at most {limit:,} differently styled parts, found more")
        self._open.add(id)
        self._depth += 1
        yield
        self._depth -= 1
        self._open.remove(id)


def _combine(parts: list[Node], shapes: list[Node]) -> Node:
    """Return one node for a product's components and its own shapes."""
    if not parts and len(shapes) == 1 and shapes[0].transform is None:
        return shapes[0]
    draft = Draft(children=parts)
    for shape in shapes:
        add_node(draft, shape)
    return Node(draft)


def _place(node: Node, style: Style, placement: Placement) -> Node:
    """Return a node as one occurrence, whose own style overrides the node's."""
    style = inherit_style(style, node.style)
    transform = compose_placements(placement, node.transform)
    return Node(node.component, style, transform, not (transform or style.name or style.hidden))


def _is_empty(node: Node) -> bool:
    assert isinstance(node.component, Draft)
    return not (node.component.members or node.component.children)
