"""A shape or an XCAF document as a tree of bodies, with names, colours and layers."""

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

from renderer.formats.cad.file_checks import name_text
from renderer.formats.cad.occ import shapes
from renderer.formats.cad.occ.faces import FaceReader
from renderer.formats.cad.occ.shapes import children, placement
from renderer.formats.cad.records import (
    NO_POINTS,
    Color,
    Component,
    Node,
    Style,
    approximate,
    face_label,
)

# What translators call a thing that its author did not name.
_PLACEHOLDER = re.compile(
    r"=>.*|NAUO\d+|\d*|NONE|COMPOUND|COMPSOLID|SOLID|SHELL|FACE|WIRE|EDGE|ASSEMBLY"
    r"|Open CASCADE \w+ translator.*|(?i:next assembly.*)"
)
_COLOR_TYPES = [getattr(XCAFDoc_ColorType, f"XCAFDoc_Color{k}") for k in ("Surf", "Gen", "Curv")]
_NOWHERE = TopLoc_Location()

Styles = dict[int, Style]  # of the shapes inside one, by their hash


class TreeReader:
    """Reads one model. A shape that is placed several times becomes one body."""

    def __init__(self, on_face: Callable[[], None] = lambda: None, products: bool = True) -> None:
        """`products` says whether a name marks a part. In IGES any entity may have one."""
        self._faces, self._on_face, self._products = FaceReader(), on_face, products
        self._bodies: dict[object, Component] = {}
        self._alive: list[Any] = []  # shapes whose hashes are keys
        self._numbers: Counter[Component] = Counter()
        self._warnings: list[str] = []
        self._layers: Any = None

    @property
    def warnings(self) -> list[str]:
        return [*dict.fromkeys(self._warnings), *map(approximate, sorted(self._faces.inexact))]

    @property
    def face_count(self) -> int:
        """How many faces were met, with those of a repeated body counted once."""
        return self._numbers.total()

    def document(self, document: Any) -> Component:
        root = Component()
        self._layers = XCAFDoc_DocumentTool.LayerTool_s(document.Main())
        for label in _labels(XCAFDoc_DocumentTool.ShapesLabel_s(document.Main())):
            if Shapes.IsShape_s(label) and Shapes.IsFree_s(label):
                shape, style = Shapes.GetShape_s(label), self._style(label)
                if _is_loose(shape):  # IGES lists its faces one by one
                    self._add(root, shape, style, self._styles(label))
                else:
                    root.children.append(self._node(label))
        return root

    def node(self, shape: Any, style: Style, styles: Styles | None = None) -> Node:
        """A shape in its place."""
        styles = styles or {}
        # Styles name shapes by their locations, so a shape with styles inside stays where it is.
        inner = styles and shape.NbChildren() and not _is_plain(shape, styles)
        bare = shape if inner else shape.Located(_NOWHERE)
        key = hash(bare), bare.Orientation(), id(styles) if inner else None
        if key not in self._bodies:
            self._alive.append((bare, styles))
            self._bodies[key] = body = Component(name=style.name)
            self._fill(body, bare, styles if inner else {})
        return self._placed(self._bodies[key], style, None if inner else shape.Location())

    def _placed(self, body: Component, style: Style, location: Any = None) -> Node:
        matrix = None if location is None else placement(location)
        is_part = matrix or style.hidden or (style.name and self._products)
        return Node(body, style, matrix, not is_part)

    def _node(self, label: Any) -> Node:
        """A product, or a placed reference to one. The reference's own style comes first."""
        if Shapes.IsReference_s(label):
            Shapes.GetReferredShape_s(label, product := TDF_Label())
            node = self._node(product)
            style = _inherited(self._style(label), node.style)
            return self._placed(node.body, style, Shapes.GetLocation_s(label))
        if (key := ("label", label.Tag())) not in self._bodies:
            style = self._style(label)
            if Shapes.IsAssembly_s(label):
                parts = [self._node(k) for k in _labels(label) if Shapes.IsComponent_s(k)]
                body = Component(children=parts, name=style.name)
            else:
                node = self.node(Shapes.GetShape_s(label), style, self._styles(label))
                moved = Component(
                    children=[Node(node.body, Style(), node.transform)], name=style.name
                )
                body = moved if node.transform else node.body
            self._bodies[key] = body
        return self._placed(self._bodies[key], self._style(label))

    def _fill(self, body: Component, shape: Any, styles: Styles) -> None:
        """Solids are kept apart, since they may touch; everything else is sewn together."""
        inside = list(children(shape)) if shape.ShapeType() in _GROUPS else [shape]
        for child in inside:
            style = styles.get(hash(child), Style())
            alone = len(inside) == 1 and not style.hidden and child.Location().IsIdentity()
            if child is shape:
                self._add(body, child, Style(), styles)
            elif _is_loose(child) or (alone and child.ShapeType() not in _GROUPS):
                self._add(body, child, style, styles)
            else:
                body.children.append(self.node(child, style, styles))

    def _add(self, body: Component, shape: Any, style: Style, styles: Styles) -> None:
        """Put all of a shape's faces and free curves into a body."""
        if style.hidden:
            body.children.append(Node(body := Component(name=body.name), style))
            style = Style()
        kind = shape.ShapeType()
        if kind == shapes.FACE:
            self._numbers[body] += 1
            self._on_face()
            try:
                body.items += [(record, style) for record in self._faces.face(shape)]
            except Exception as error:  # OpenCascade's exceptions have no base of their own
                label = face_label(self._numbers[body], style, body.name)
                self._warnings.append(f"{label} is left out: {error or type(error).__name__}")
        elif kind == shapes.EDGE:
            try:
                body.items += [(curve, style)] if (curve := self._faces.curve(shape)) else []
            except Exception as error:
                self._warnings.append(f"a curve is left out: {error or type(error).__name__}")
        elif kind == shapes.VERTEX:
            self._warnings.append(NO_POINTS)
        else:
            for child in children(shape):
                own = styles.get(hash(child))
                self._add(body, child, _inherited(own, style) if own else style, styles)

    def _styles(self, label: Any) -> Styles:
        parts = (part for part in _labels(label) if Shapes.IsSubShape_s(part))
        return {hash(Shapes.GetShape_s(part)): self._style(part) for part in parts}

    def _style(self, label: Any) -> Style:
        name = ""
        attribute, kind = TDataStd_Name(), TDataStd_Name.GetID_s()
        if label.IsAttribute(kind) and label.FindAttribute(kind, attribute):
            name = _text(attribute.Get())
        layers = self._layers.GetLayers(label)
        layer = _text(layers.Value(1)) if layers.Length() else ""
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
    """A Quantity_Color, which holds linear light, as files and screens give it."""
    red, green, blue = (round(v, 5) for v in color.Values(Quantity_TypeOfColor.Quantity_TOC_sRGB))
    return red, green, blue


def _is_loose(shape: Any) -> bool:
    """Whether a shape encloses nothing by itself, and so may join its neighbours."""
    kind = shape.ShapeType()
    if kind in _GROUPS:
        return shape.NbChildren() == 1 and _is_loose(next(children(shape)))
    return bool(kind != shapes.SOLID and (kind != shapes.SHELL or not BRep_Tool.IsClosed_s(shape)))


def _is_plain(shape: Any, styles: Styles) -> bool:
    """Whether nothing inside a shape, down to its faces, has a style of its own."""
    if shape.ShapeType() in (shapes.FACE, shapes.EDGE):
        return True
    return all(hash(part) not in styles and _is_plain(part, styles) for part in children(shape))


def _inherited(own: Style, outer: Style) -> Style:
    name, color, layer = (mine or theirs for mine, theirs in zip(own[:3], outer[:3], strict=True))
    return Style(name, color, layer, own.hidden or outer.hidden)  # type: ignore[arg-type]


def _labels(label: Any) -> Iterator[Any]:
    walk = TDF_ChildIterator(label)
    while walk.More():
        yield walk.Value()
        walk.Next()


def _text(string: Any) -> str:
    """A TCollection_ExtendedString, whose UTF-16 may be broken."""
    try:
        text: str = string.ToExtString()
    except UnicodeError:
        return "\N{REPLACEMENT CHARACTER}"
    if text and "\x7f" < max(text) <= "\xff":  # bytes, perhaps, that were taken for Latin-1
        text = name_text(text.encode("latin-1"))
    return "".join(letter for letter in text if letter.isprintable() or letter.isspace()).strip()
