"""Converts a shape or an XCAF document to a tree of components, with names, colours and layers."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from OCP.BRep import BRep_Tool
from OCP.Quantity import Quantity_Color, Quantity_TypeOfColor
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_ChildIterator, TDF_Label
from OCP.TDocStd import TDocStd_Document
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_ColorTool, XCAFDoc_ColorType, XCAFDoc_DocumentTool
from OCP.XCAFDoc import XCAFDoc_ShapeTool as Shapes

from renderer.formats.cad.file_checks import decode_name
from renderer.formats.cad.occ import shapes
from renderer.formats.cad.occ.faces import FaceReader
from renderer.formats.cad.occ.shapes import children, placement
from renderer.formats.cad.records import (
    NO_POINTS,
    Color,
    Component,
    Node,
    Style,
    approximation_warning,
    describe_failure,
    face_label,
)

# The names that translators generate for entities that the author did not name.
_PLACEHOLDER = re.compile(
    r"=>.*|NAUO\d+|\d*|NONE|COMPOUND|COMPSOLID|SOLID|SHELL|FACE|WIRE|EDGE|ASSEMBLY"
    r"|Open CASCADE \w+ translator.*|(?i:next assembly.*)"
)
_COLOR_TYPES = [getattr(XCAFDoc_ColorType, f"XCAFDoc_Color{k}") for k in ("Surf", "Gen", "Curv")]
_IDENTITY = TopLoc_Location()

Styles = dict[int, Style]  # the styles of a shape's subshapes, by their hashes


class TreeReader:
    """Reads one model. A shape that is placed several times becomes one component."""

    def __init__(self, on_face: Callable[[], None] = lambda: None, products: bool = True) -> None:
        """`products` says whether a name marks a part. In IGES any entity may have one."""
        self._faces, self._on_face, self._products = FaceReader(), on_face, products
        self._components: dict[object, Component] = {}
        self._alive: list[Any] = []  # shapes whose hashes are keys
        self._face_counts: Counter[Component] = Counter()
        self._warnings: list[str] = []
        self._layers: Any = None

    @property
    def warnings(self) -> list[str]:
        return [
            *dict.fromkeys(self._warnings),
            *map(approximation_warning, sorted(self._faces.inexact)),
        ]

    @property
    def face_count(self) -> int:
        """How many faces were met, with those of a repeated component counted once."""
        return self._face_counts.total()

    def read_document(self, document: Any) -> Component:
        """Return the root component of an XCAF document."""
        root = Component()
        self._layers = XCAFDoc_DocumentTool.LayerTool_s(document.Main())
        for label in _child_labels(XCAFDoc_DocumentTool.ShapesLabel_s(document.Main())):
            if Shapes.IsShape_s(label) and Shapes.IsFree_s(label):
                shape, style = Shapes.GetShape_s(label), self._read_style(label)
                if _is_loose(shape):  # IGES lists its faces one by one
                    self._add_geometry(root, shape, style, self._read_subshape_styles(label))
                else:
                    root.children.append(self._read_label(label))
        return root

    def read_shape(self, shape: Any, style: Style, styles: Styles | None = None) -> Node:
        """Return a node that places the shape's component. `styles` applies to its subshapes."""
        styles = styles or {}
        # Styles are keyed by hashes that include the location, so a shape with styled subshapes
        # keeps its location instead of becoming an instance.
        has_styles = styles and shape.NbChildren() and not _has_no_styles(shape, styles)
        bare = shape if has_styles else shape.Located(_IDENTITY)
        key = hash(bare), bare.Orientation(), id(styles) if has_styles else None
        if key not in self._components:
            self._alive.append((bare, styles))
            self._components[key] = component = Component(name=style.name)
            self._fill_component(component, bare, styles if has_styles else {})
        return self._make_node(
            self._components[key], style, None if has_styles else shape.Location()
        )

    def _make_node(self, component: Component, style: Style, location: Any = None) -> Node:
        matrix = None if location is None else placement(location)
        is_part = matrix or style.hidden or (style.name and self._products)
        return Node(component, style, matrix, not is_part)

    def _read_label(self, label: Any) -> Node:
        """Read a product, or a placed reference to one.

        A reference's style overrides the product's.
        """
        if Shapes.IsReference_s(label):
            Shapes.GetReferredShape_s(label, product := TDF_Label())
            node = self._read_label(product)
            style = _inherit_style(self._read_style(label), node.style)
            return self._make_node(node.component, style, Shapes.GetLocation_s(label))
        if (key := ("label", label.Tag())) not in self._components:
            style = self._read_style(label)
            if Shapes.IsAssembly_s(label):
                parts = [
                    self._read_label(k) for k in _child_labels(label) if Shapes.IsComponent_s(k)
                ]
                component = Component(children=parts, name=style.name)
            else:
                node = self.read_shape(
                    Shapes.GetShape_s(label), style, self._read_subshape_styles(label)
                )
                moved = Component(
                    children=[Node(node.component, Style(), node.transform)], name=style.name
                )
                component = moved if node.transform else node.component
            self._components[key] = component
        return self._make_node(self._components[key], self._read_style(label))

    def _fill_component(self, component: Component, shape: Any, styles: Styles) -> None:
        """Add a shape's contents to a component.

        Solids become separate children, since they may touch. Everything else is added directly, to
        be sewn together.
        """
        inside = list(children(shape)) if shape.ShapeType() in _GROUPS else [shape]
        for child in inside:
            style = styles.get(hash(child), Style())
            alone = len(inside) == 1 and not style.hidden and child.Location().IsIdentity()
            if child is shape:
                self._add_geometry(component, child, Style(), styles)
            elif _is_loose(child) or (alone and child.ShapeType() not in _GROUPS):
                self._add_geometry(component, child, style, styles)
            else:
                component.children.append(self.read_shape(child, style, styles))

    def _add_geometry(self, component: Component, shape: Any, style: Style, styles: Styles) -> None:
        """Add all of a shape's faces and free curves to a component."""
        if style.hidden:
            hidden = Component(name=component.name)
            component.children.append(Node(hidden, style))
            self._add_geometry(hidden, shape, Style(), styles)
            return
        kind = shape.ShapeType()
        if kind == shapes.FACE:
            self._face_counts[component] += 1
            self._on_face()
            try:
                component.items += [(record, style) for record in self._faces.read_face(shape)]
            except Exception as error:  # OpenCascade's exceptions have no common base class
                label = face_label(self._face_counts[component], style, component.name)
                self._warnings.append(f"{label} is left out: {describe_failure(error)}")
        elif kind == shapes.EDGE:
            try:
                if curve := self._faces.read_curve(shape):
                    component.items.append((curve, style))
            except Exception as error:
                self._warnings.append(f"a curve is left out: {describe_failure(error)}")
        elif kind == shapes.VERTEX:
            self._warnings.append(NO_POINTS)
        else:
            first = len(component.items)
            for child in children(shape):
                own = styles.get(hash(child))
                self._add_geometry(
                    component, child, _inherit_style(own, style) if own else style, styles
                )
            if kind == shapes.SOLID:
                component.mark_solid(first)

    def _read_subshape_styles(self, label: Any) -> Styles:
        parts = (part for part in _child_labels(label) if Shapes.IsSubShape_s(part))
        return {hash(Shapes.GetShape_s(part)): self._read_style(part) for part in parts}

    def _read_style(self, label: Any) -> Style:
        name = ""
        attribute, kind = TDataStd_Name(), TDataStd_Name.GetID_s()
        if label.IsAttribute(kind) and label.FindAttribute(kind, attribute):
            name = _decode_string(attribute.Get())
        layers = self._layers.GetLayers(label)
        layer = _decode_string(layers.Value(1)) if layers.Length() else ""
        hidden = not XCAFDoc_ColorTool.IsVisible_s(label)
        if layer and not hidden:
            hidden = not self._layers.IsVisible(self._layers.FindLayer(layers.Value(1)))
        color = Quantity_Color()
        colored = any(XCAFDoc_ColorTool.GetColor_s(label, kind, color) for kind in _COLOR_TYPES)
        name = "" if _PLACEHOLDER.fullmatch(name) else name
        return Style(name, srgb(color) if colored else None, layer, hidden)


_GROUPS = (shapes.COMPOUND, shapes.COMPSOLID)


def new_document() -> Any:
    return TDocStd_Document(TCollection_ExtendedString("XCAF"))


def srgb(color: Any) -> Color:
    """Convert a Quantity_Color, which holds linear light, to sRGB."""
    red, green, blue = (round(v, 5) for v in color.Values(Quantity_TypeOfColor.Quantity_TOC_sRGB))
    return red, green, blue


def _is_loose(shape: Any) -> bool:
    """Whether a shape encloses nothing by itself, and so may join its neighbours."""
    kind = shape.ShapeType()
    if kind in _GROUPS:
        return shape.NbChildren() == 1 and _is_loose(next(children(shape)))
    return bool(kind != shapes.SOLID and (kind != shapes.SHELL or not BRep_Tool.IsClosed_s(shape)))


def _has_no_styles(shape: Any, styles: Styles) -> bool:
    """Whether nothing inside a shape, down to its faces, has a style of its own."""
    if shape.ShapeType() in (shapes.FACE, shapes.EDGE):
        return True
    return all(
        hash(part) not in styles and _has_no_styles(part, styles) for part in children(shape)
    )


def _inherit_style(own: Style, outer: Style) -> Style:
    """Return `own`, with whatever it leaves unset taken from `outer`."""
    name, color, layer = (mine or theirs for mine, theirs in zip(own[:3], outer[:3], strict=True))
    return Style(name, color, layer, own.hidden or outer.hidden)  # type: ignore[arg-type]


def _child_labels(label: Any) -> Iterator[Any]:
    walk = TDF_ChildIterator(label)
    while walk.More():
        yield walk.Value()
        walk.Next()


def _decode_string(string: Any) -> str:
    """Return the text of a TCollection_ExtendedString, whose UTF-16 may be invalid."""
    try:
        text: str = string.ToExtString()
    except UnicodeError:
        return "\N{REPLACEMENT CHARACTER}"
    if text and "\x7f" < max(text) <= "\xff":  # possibly bytes that were decoded as Latin-1
        text = decode_name(text.encode("latin-1"))
    return "".join(letter for letter in text if letter.isprintable() or letter.isspace()).strip()
