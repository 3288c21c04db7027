"""Writes a tree of parts as STEP products and their placements, with colours and layers."""

from collections import defaultdict
from typing import Literal, NamedTuple

import numpy as np

from renderer.formats.step.writing import geometry
from renderer.formats.step.writing.entities import DERIVED, UNSET, Entities, Word, record
from renderer.formats.step.writing.shells import Shapes, write_body
from renderer.formats.step.writing.uncertainty import choose_uncertainty
from renderer.model.model import Item, Model
from renderer.model.part import IDENTITY, RGB, alpha_of, apply_opacity
from renderer.splines.curve import Curve
from renderer.splines.points import Points
from renderer.support.arrays import Floats

# A product's id is this many characters of its name, and a number if that id is taken.
_ID_LENGTH = 100
_REPRESENTATIONS = (
    "ADVANCED_BREP_SHAPE_REPRESENTATION",
    "MANIFOLD_SURFACE_SHAPE_REPRESENTATION",
    "GEOMETRICALLY_BOUNDED_WIREFRAME_SHAPE_REPRESENTATION",
)
# The width of a curve and the size of a point's marker, in millimetres. STEP requires them.
_CURVE_WIDTH = 0.1
_MARKER_SIZE = 1.0

_StyleKind = Literal["surface", "curve", "point"]


class _Product(NamedTuple):
    definition: Word
    shape: Word
    origin: Word


class _Occurrence(NamedTuple):
    """One placement of a product in an assembly."""

    name: str
    product: _Product
    frame: Word


class _Appearance(NamedTuple):
    """The colour and the layer that a part passes down to its geometry."""

    color: RGB | None
    layer: str
    opacity: float = 1.0  # it multiplies the alpha of every colour


class Products:
    def __init__(self, step: Entities) -> None:
        self._step = step
        self._known: dict[object, _Product] = {}
        self._styles: dict[tuple[RGB, _StyleKind], Word] = {}
        self._styled: list[Word] = []
        self._layers: dict[str, list[Word]] = defaultdict(list)
        self._occurrence_count = 0
        # By kind of entity: the ids in use, each with the last number that was appended to it.
        self._ids: dict[str, dict[str, int]] = defaultdict(dict)
        self._largest_gap = 0.0
        application = step.add("APPLICATION_CONTEXT", "automotive design")
        standard = "international standard", "automotive_design", 2000
        step.add("APPLICATION_PROTOCOL_DEFINITION", *standard, application)
        self._discipline = step.add("PRODUCT_CONTEXT", "", application, "mechanical")
        self._stage = step.add(
            "PRODUCT_DEFINITION_CONTEXT", "part definition", application, "design"
        )
        self._units = [
            step.add_complex(**{kind: ()}, NAMED_UNIT=[DERIVED], SI_UNIT=[Word(prefix), Word(unit)])
            for kind, prefix, unit in (
                ("LENGTH_UNIT", ".MILLI.", ".METRE."),
                ("PLANE_ANGLE_UNIT", "$", ".RADIAN."),
                ("SOLID_ANGLE_UNIT", "$", ".STERADIAN."),
            )
        ]

    def write(self, model: Model) -> None:
        self._write_product(model, model.name or "model", IDENTITY, _Appearance(None, ""))
        if self._styled:
            kind = "MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION"
            self._step.add(kind, "", self._styled, self._write_context(self._largest_gap))
        for layer, members in self._layers.items():
            self._step.add("PRESENTATION_LAYER_ASSIGNMENT", layer, "visible", members)

    def _write_product(
        self, model: Model, name: str, baked: Floats, appearance: _Appearance
    ) -> _Product:
        """Write a model as a product, once for each distinct transform and appearance.

        STEP's placements are rigid, so any other transform is passed as `baked` and applied to a
        copy of the geometry.
        """
        key = (*map(id, model.items), model.colors, baked.tobytes(), appearance)
        if key in self._known:
            return self._known[key]
        origin = self._write_frame(IDENTITY)
        placed = []
        for part in model.parts:
            if part.hidden:
                self._step.warn("hidden parts are not saved")
                continue
            matrix = baked @ part.transform
            rigid = _is_rigid(matrix)
            inner = _Appearance(
                part.color or appearance.color,
                part.group or appearance.layer,
                part.opacity * appearance.opacity,
            )
            label = part.model.name or part.name or name
            child = self._write_product(part.model, label, IDENTITY if rigid else matrix, inner)
            frame = self._write_frame(matrix if rigid else IDENTITY)
            placed.append(_Occurrence(part.name, child, frame))
        body = model.body if baked is IDENTITY else model.body.transformed(baked)
        if placed and body.items:  # readers expect a product to be a part or an assembly
            own = self._write_product(body, name, IDENTITY, appearance)
            self._known[body] = own  # keeps alive the items whose ids are its key
            placed.append(_Occurrence("", own, self._write_frame(IDENTITY)))

        shapes = Shapes([], [], [], 0.0) if placed else self._write_geometry(body, appearance)
        self._largest_gap = max(self._largest_gap, shapes.largest_gap)
        context = self._write_context(shapes.largest_gap)
        self._known[key] = made = self._define_product(name, origin, placed, context)
        for kind, items in zip(_REPRESENTATIONS, shapes[:3], strict=True):
            if items:
                relation = made.shape, self._step.add(kind, "", items, context)
                self._step.add("SHAPE_REPRESENTATION_RELATIONSHIP", "", "", *relation)
        return made

    def _define_product(
        self, name: str, origin: Word, placed: list[_Occurrence], context: Word
    ) -> _Product:
        """Write the entities that define a product, and place its children in it."""
        step = self._step
        frames = [origin, *(frame for _, _, frame in placed)]
        shape = step.add("SHAPE_REPRESENTATION", name, frames, context)
        product = step.add(
            "PRODUCT", self._choose_id(name, "product"), name, "", [self._discipline]
        )
        step.add("PRODUCT_RELATED_PRODUCT_CATEGORY", "part", UNSET, [product])
        version = step.add("PRODUCT_DEFINITION_FORMATION", "", "", product)
        definition = step.add("PRODUCT_DEFINITION", "design", "", version, self._stage)
        described = step.add("PRODUCT_DEFINITION_SHAPE", "", "", definition)
        step.add("SHAPE_DEFINITION_REPRESENTATION", described, shape)
        made = _Product(definition, shape, origin)
        for label, child, frame in placed:
            self._write_occurrence(label, child, made, frame)
        return made

    def _choose_id(self, name: str, kind: str) -> str:
        """Return an id that no other entity of a kind has. Readers merge products by their ids."""
        chosen = stem = name[:_ID_LENGTH]
        used = self._ids[kind]
        while chosen in used:
            used[stem] += 1
            chosen = f"{stem}-{used[stem]}"
        used[chosen] = 1
        return chosen

    def _write_geometry(self, body: Model, appearance: _Appearance) -> Shapes:
        def style(entity: Word, index: int) -> None:
            item = body.items[index]
            if color := apply_opacity(body.colors[index] or appearance.color, appearance.opacity):
                paint = self._write_style(color, _choose_style_kind(item))
                self._styled.append(self._step.add("STYLED_ITEM", "color", [paint], entity))
            if layer := item.group or appearance.layer:
                self._layers[layer].append(entity)

        if any(max(each.degree) > geometry.MAX_READABLE_DEGREE for each in body.patch_sets):
            limit = geometry.MAX_READABLE_DEGREE
            self._step.warn(f"many CAD programs cannot read surfaces of a degree above {limit}")
        return write_body(self._step, body, style)

    def _write_occurrence(self, name: str, child: _Product, parent: _Product, frame: Word) -> None:
        step = self._step
        self._occurrence_count += 1
        pair = parent.definition, child.definition
        # OpenCascade shows the id in place of a name that has no visible ASCII character.
        is_foreign = name and not any("!" <= letter <= "~" for letter in name)
        key = self._choose_id(name, "occurrence") if is_foreign else str(self._occurrence_count)
        occurrence = step.add("NEXT_ASSEMBLY_USAGE_OCCURRENCE", key, name, "", *pair, UNSET)
        move = step.add("ITEM_DEFINED_TRANSFORMATION", "", "", child.origin, frame)
        relation = step.add_complex(
            REPRESENTATION_RELATIONSHIP=("", "", child.shape, parent.shape),
            REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION=[move],
            SHAPE_REPRESENTATION_RELATIONSHIP=(),
        )
        described = step.add("PRODUCT_DEFINITION_SHAPE", "", "", occurrence)
        step.add("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION", relation, described)

    def _write_style(self, color: RGB, kind: _StyleKind) -> Word:
        """Write the assignment of a colour, once for each kind of geometry that has it."""
        if (color, kind) in self._styles:
            return self._styles[color, kind]
        add = self._step.add
        rgb = add("COLOUR_RGB", "", *map(float, color[:3]))
        if kind == "surface":
            fill = add("FILL_AREA_STYLE", "", [add("FILL_AREA_STYLE_COLOUR", "", rgb)])
            elements = [add("SURFACE_STYLE_FILL_AREA", fill)]
            if alpha_of(color) < 1:
                clear = add("SURFACE_STYLE_TRANSPARENT", 1.0 - alpha_of(color))
                rendering = Word(".NORMAL_SHADING."), rgb, [clear]
                elements.append(add("SURFACE_STYLE_RENDERING_WITH_PROPERTIES", *rendering))
            side = add("SURFACE_SIDE_STYLE", "", elements)
            styles = [add("SURFACE_STYLE_USAGE", Word(".BOTH."), side)]
        else:  # points get a curve's style too, since OpenCascade reads no POINT_STYLE
            font = add("DRAUGHTING_PRE_DEFINED_CURVE_FONT", "continuous")
            width = record("POSITIVE_LENGTH_MEASURE", _CURVE_WIDTH)
            styles = [add("CURVE_STYLE", "", font, width, rgb)]
        if kind == "point":
            marker = record("MARKER_TYPE", Word(".DOT."))
            size = record("POSITIVE_LENGTH_MEASURE", _MARKER_SIZE)
            styles.append(add("POINT_STYLE", "", marker, size, rgb))
        self._styles[color, kind] = add("PRESENTATION_STYLE_ASSIGNMENT", styles)
        return self._styles[color, kind]

    def _write_frame(self, matrix: Floats) -> Word:
        return geometry.write_frame(self._step, matrix[:3, 3], matrix[:3, 2], matrix[:3, 0])

    def _write_context(self, largest_gap: float) -> Word:
        """Write a new coordinate system, since each product needs its own.

        Its uncertainty is the distance within which a reader must treat two points as the same.
        """
        length = record("LENGTH_MEASURE", choose_uncertainty(largest_gap))
        uncertainty = self._step.add(
            "UNCERTAINTY_MEASURE_WITH_UNIT", length, self._units[0], "distance_accuracy_value", ""
        )
        return self._step.add_complex(
            GEOMETRIC_REPRESENTATION_CONTEXT=[3],
            GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT=[[uncertainty]],
            GLOBAL_UNIT_ASSIGNED_CONTEXT=[self._units],
            REPRESENTATION_CONTEXT=("", ""),
        )


def _choose_style_kind(item: Item) -> _StyleKind:
    if isinstance(item, Points):
        return "point"
    return "curve" if isinstance(item, Curve) else "surface"


def _is_rigid(matrix: Floats) -> bool:
    linear = matrix[:3, :3]
    return bool(np.abs(linear.T @ linear - np.eye(3)).max() < 1e-9 and np.linalg.det(linear) > 0)
