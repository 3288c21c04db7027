"""Indexes the product structure of ISO 10303-41 and -44.

STEP links a product to its shape and to its components by separate entities, which point at both
ends. This module follows those links backwards, once, so that the tree can be read from the top.
"""

import re
from collections import defaultdict

from renderer.formats.cad.names import clean_name
from renderer.formats.cad.records import Placement, compose_placements
from renderer.formats.step.reading.parser import StepFile
from renderer.formats.step.reading.placements import invert_placement, map_between, read_placement
from renderer.formats.step.reading.units import Units, read_units

MISPLACED = "a part may be in the wrong place"
_DEFINITIONS = ("PRODUCT_DEFINITION", "PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS")
_OCCURRENCES = ("NEXT_ASSEMBLY_USAGE_OCCURRENCE", "QUANTIFIED_ASSEMBLY_COMPONENT_USAGE")
_TRANSFORMED = "REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION"
# The names that translators generate for products and occurrences that the author did not name.
_GENERATED_NAME = re.compile(
    r"=>.*|NONE|COMPOUND|COMPSOLID|SOLID|ASSEMBLY|Open CASCADE \w+ translator.*"
)
_GENERATED_OCCURRENCE = re.compile(r"NAUO\d+|\d*|SHELL|FACE|WIRE|EDGE|(?i:next assembly.*)")


class Structure:
    """The links between products, their occurrences in assemblies, and representations.

    A product is identified by its PRODUCT_DEFINITION, and an occurrence by its
    NEXT_ASSEMBLY_USAGE_OCCURRENCE.
    """

    def __init__(self, file: StepFile, warnings: list[str]) -> None:
        self._file, self._warnings = file, warnings
        self.products = file.find(*_DEFINITIONS)
        #: The occurrences in each assembly, and the product that each occurrence places.
        self.occurrences: dict[int, list[int]] = defaultdict(list)
        self.placed: dict[int, int] = {}
        #: The representations of each product or occurrence, and the reverse.
        self.shapes: dict[int, list[int]] = defaultdict(list)
        self.owners: dict[int, int] = {}
        #: The representations of each product's shape aspects, which old files use for sheets.
        self.aspects: dict[int, list[int]] = defaultdict(list)
        #: The representation relationship that positions each occurrence.
        self.positions: dict[int, int] = {}
        # The (relationship, other representation) pairs that add to each representation.
        self._related: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._positioned: dict[int, int] = {}  # the reverse of `positions`
        self._mapped_products: dict[int, set[int | None]] = {}  # by assembly
        self._units: dict[int, Units] = {}
        self._index_occurrences()
        self._index_shapes()
        self._index_relationships()

    def list_items(self, representation: int) -> list[int]:
        with self._file.reading(representation):
            items = self._file.attributes(representation, "REPRESENTATION")[1] or ()
            # Looking up each kind reports a missing item here, against its representation.
            return [item for item in dict.fromkeys(items) if self._file.kinds[item] is not None]

    @property
    def first_unit_length(self) -> float:
        """The length in millimetres of the unit of the first representation that was read."""
        return next(iter(self._units.values()), Units()).length

    def find_units(self, representation: int) -> Units:
        with self._file.reading(representation):
            context = self._file.attributes(representation, "REPRESENTATION")[2]
            if context not in self._units:
                self._units[context] = Units()
                if context:
                    with self._file.tolerating(context, self._warnings, "millimetres are assumed"):
                        self._units[context] = read_units(self._file, context)
            return self._units[context]

    def name_product(self, product: int) -> str:
        """Return a product's name, or else its identifier, or "" if the name was generated."""
        file, identifier, name = self._file, "", ""
        with file.tolerating(product, self._warnings, "a part has no name"):
            formation = file.attributes(product, "PRODUCT_DEFINITION")[2]
            named = file.attributes(formation, "PRODUCT_DEFINITION_FORMATION")[2]
            identifier, name = map(clean_name, file.attributes(named, "PRODUCT")[:2])
        return "" if _GENERATED_NAME.fullmatch(name or identifier) else name or identifier

    def name_occurrence(self, occurrence: int) -> str:
        """Return an occurrence's description, name or identifier, or "" if it was generated."""
        labels = self._file.attributes(occurrence, "PRODUCT_DEFINITION_RELATIONSHIP")[2::-1]
        name = next(filter(None, map(clean_name, labels)), "")
        is_generated = _GENERATED_NAME.fullmatch(name) or _GENERATED_OCCURRENCE.fullmatch(name)
        return "" if is_generated else name

    def place_occurrence(self, occurrence: int, assembly: int) -> Placement:
        """Return the transformation from a component's coordinates to its assembly's."""
        if (relationship := self.positions.get(occurrence)) is None:
            return None
        placement = self._read_transformation(relationship)
        # The component should be the first representation, but some exporters put it second.
        first, second = map(self.owners.get, self._read_ends(relationship))
        is_reversed = first == assembly or (first is None and second == self.placed[occurrence])
        return invert_placement(placement) if is_reversed and second != assembly else placement

    def _read_transformation(self, relationship: int) -> Placement:
        """Return the transformation from a relationship's first representation to its second."""
        file = self._file
        with file.reading(relationship):
            if _TRANSFORMED not in (parts := file.parts(relationship)):
                return None
            operator, ends = parts[_TRANSFORMED][-1], self._read_ends(relationship)
            first_scale, second_scale = (self.find_units(end).length for end in ends)
            if file.kinds[operator] != "ITEM_DEFINED_TRANSFORMATION":
                return read_placement(file, operator, second_scale)
            source, target = file[operator][2:]
            first, second = (file.attributes(end, "REPRESENTATION")[1] or () for end in ends)
            # The placements should be in the order of their representations, but may be swapped.
            is_in_order = source in first and target in second
            if not is_in_order and target in first and source in second:
                source, target = target, source
            return map_between(
                read_placement(file, source, first_scale),
                read_placement(file, target, second_scale),
            )

    def gather_representations(self, own: list[int]) -> dict[int, Placement]:
        """Return these representations and those related to them, each with its placement."""
        found: dict[int, Placement] = dict.fromkeys(own)
        queue = list(found)
        for current in queue:
            for relationship, other in self._related[current]:
                # Two products may share a representation, which does not join their own shapes.
                is_foreign = other in self.owners and current not in own
                if other not in found and not is_foreign:
                    placement = self._read_transformation(relationship)
                    found[other] = compose_placements(found[current], placement)
                    queue.append(other)
        return found

    def list_mapped_items(self, representation: int) -> list[int]:
        items = self.list_items(representation)
        return [item for item in items if "MAPPED_ITEM" in self._file.parts(item)]

    def find_mapped(self, item: int) -> int:
        """Return the representation that a mapped item places."""
        file = self._file
        with file.reading(item):
            source = file.attributes(item, "MAPPED_ITEM")[-2]
            return int(file.attributes(source, "REPRESENTATION_MAP")[1])

    def place_mapped_item(self, item: int, parent: int) -> Placement:
        """Return the transformation into `parent`, the representation that holds a mapped item."""
        file = self._file
        source, target = file.attributes(item, "MAPPED_ITEM")[-2:]
        origin, representation = file.attributes(source, "REPRESENTATION_MAP")
        return map_between(
            read_placement(file, origin, self.find_units(representation).length),
            read_placement(file, target, self.find_units(parent).length),
        )

    def find_mapped_products(self, assembly: int) -> set[int | None]:
        """Return the products that an assembly's own shape places by mapped items."""
        if assembly not in self._mapped_products:
            shapes = self.gather_representations(self.shapes[assembly])
            mapped = [self.find_mapped(k) for each in shapes for k in self.list_mapped_items(each)]
            self._mapped_products[assembly] = set(map(self.owners.get, mapped))
        return self._mapped_products[assembly]

    def find_occurrences(self, context: int) -> list[int]:
        """Return the occurrences that the context of a style stands for, if there are any."""
        file = self._file
        kind = file.kinds.get(context)
        if kind == "CONTEXT_DEPENDENT_SHAPE_REPRESENTATION":
            context = file[context][1]
        if file.kinds.get(context) == "PRODUCT_DEFINITION_SHAPE":
            context = file[context][2]
        context = self._positioned.get(context) or self.owners.get(context, context)
        found = []
        while file.kinds.get(context) == "SPECIFIED_HIGHER_USAGE_OCCURRENCE":
            context, lower = file[context][6:8]
            if lower in found:
                break
            found.append(lower)
        return [*found, context] if context in self.placed else []

    def _read_ends(self, relationship: int) -> tuple[int, int]:
        first, second = self._file.attributes(relationship, "REPRESENTATION_RELATIONSHIP")[2:4]
        return first, second

    def _index_occurrences(self) -> None:
        file, products = self._file, set(self.products)
        for id in file.find(*_OCCURRENCES):
            with file.reading(id):
                assembly, component = file.attributes(id, "PRODUCT_DEFINITION_RELATIONSHIP")[3:5]
                for product in (assembly, component):
                    # A subtype that we do not know is still a product if an assembly uses it.
                    if file.kinds[product] is not None and product not in products:
                        products.add(product)
                        self.products.append(product)
                self.occurrences[assembly].append(id)
                self.placed[id] = component

    def _index_shapes(self) -> None:
        file = self._file
        for id in file.find("SHAPE_DEFINITION_REPRESENTATION"):
            with file.tolerating(id, self._warnings, "a shape is left out"):
                shape, representation = file.attributes(id, "PROPERTY_DEFINITION_REPRESENTATION")
                if shape is None or representation is None:
                    continue
                definition = file.attributes(shape, "PROPERTY_DEFINITION")[2:3]
                if "PRODUCT_DEFINITION_SHAPE" in file.parts(shape):
                    self.shapes[definition[0]].append(representation)
                    self.owners.setdefault(representation, definition[0])
                elif definition and file.kinds.get(definition[0]) == "SHAPE_ASPECT":
                    whole = file.attributes(file[definition[0]][2], "PROPERTY_DEFINITION")
                    self.aspects[whole[2]].append(int(representation))

    def _index_relationships(self) -> None:
        file = self._file
        for id in file.ids_of("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION"):
            with file.tolerating(id, self._warnings, MISPLACED):
                relationship, shape = file[id]
                occurrence = file.attributes(shape, "PROPERTY_DEFINITION")[2]
                if not any("USAGE" in kind for kind in file.parts(occurrence)):
                    raise ValueError("it positions no occurrence")
                self.positions.setdefault(occurrence, relationship)
                self._positioned[relationship] = occurrence
        for id in file.find("SHAPE_REPRESENTATION_RELATIONSHIP"):
            with file.reading(id):
                first, second = self._read_ends(id)
                if id in self._positioned or first is None or second is None:
                    continue
                self._related[second].append((id, first))
                if _TRANSFORMED not in file.parts(id):
                    self._related[first].append((id, second))
