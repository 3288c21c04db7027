"""Converts a shape or an XCAF document to a tree of components, with names, colours and layers."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from OCP.Bnd import Bnd_Box
from OCP.BRep import BRep_Tool
from OCP.BRepBndLib import BRepBndLib
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDF import TDF_Label
from OCP.TDocStd import TDocStd_Document
from OCP.TopLoc import TopLoc_Location
from OCP.XCAFDoc import XCAFDoc_DocumentTool
from OCP.XCAFDoc import XCAFDoc_ShapeTool as Shapes

from renderer.formats.cad.occ import shapes
from renderer.formats.cad.occ.faces import FaceReader
from renderer.formats.cad.occ.labels import LabelReader, Styles, child_labels
from renderer.formats.cad.occ.shapes import children, has_faces, placement
from renderer.formats.cad.records import (
    Component,
    Node,
    PointsRecord,
    Style,
    approximation_warning,
    compose_placements,
    describe_failure,
    face_label,
    inherit_style,
)

_IDENTITY = TopLoc_Location()
_GROUPS = (shapes.COMPOUND, shapes.COMPSOLID)
# If loose faces have more different names than this, those are names of faces and not of bodies.
_MOST_SHEET_NAMES = 200
# Sheets may be sewn together if their boxes are within this fraction of a diagonal of each other.
_NEAR = 0.01


class TreeReader:
    """Reads one model. A shape that is placed several times becomes one component."""

    def __init__(self, on_face: Callable[[], None] = lambda: None, products: bool = True) -> None:
        """`products` says whether a name marks a part. In IGES any entity may have one."""
        self.unit_length = 1.0  # of the unit that the file was written in, in millimetres
        self._faces, self._on_face, self._products = FaceReader(), on_face, products
        self._components: dict[object, Component] = {}
        self._alive: list[Any] = []  # shapes whose hashes are keys
        self._face_counts: Counter[Component] = Counter()
        self._warnings: list[str] = []
        self._labels: Any = None
        self._hidden: set[int] = set()  # the hashes of shapes, without their locations

    @property
    def warnings(self) -> list[str]:
        return [
            *dict.fromkeys(self._warnings),
            *map(approximation_warning, sorted(self._faces.inexact)),
        ]

    def hide_shapes(self, hidden: Iterable[Any]) -> None:
        """Mark shapes as hidden wherever they are placed, for a format that XCAF does not mark."""
        for shape in hidden:
            self._alive.append(shape)
            self._hidden.add(hash(shape.Located(_IDENTITY)))

    def read_document(self, document: Any) -> Component:
        """Return the root component of an XCAF document, in millimetres."""
        root, self._labels = Component(), LabelReader(document)
        labels = [
            (label, Shapes.GetShape_s(label))
            for label in child_labels(XCAFDoc_DocumentTool.ShapesLabel_s(document.Main()))
            if Shapes.IsShape_s(label) and Shapes.IsFree_s(label)
        ]
        # IGES lists its faces one by one, and they must be sewn together.
        loose = {
            k: self._read_style(each[0]) for k, each in enumerate(labels) if _is_loose(each[1])
        }
        apart = _find_separate_sheets([(labels[k][1], style) for k, style in loose.items()])
        sheets: dict[str, Component] = {}
        for k, (label, shape) in enumerate(labels):
            if (style := loose.get(k)) is None:
                root.children.append(self._read_label(label))
                continue
            if style.name in apart and style.name not in sheets:
                sheets[style.name] = Component(name=style.name)
                root.children.append(Node(sheets[style.name], Style(style.name)))
            owner = sheets.get(style.name, root)
            self._add_geometry(owner, shape, style, self._labels.read_subshape_styles(label))
        return _scale_component(root, self._labels.read_unit())

    def _read_style(self, label: Any) -> Style:
        style: Style = self._labels.read_style(label)
        if not self._products:  # IGES appends a subscript to every name, even if it has none
            style = style._replace(name=style.name.removesuffix("(0)"))
        return self._apply_hidden(Shapes.GetShape_s(label), style) if self._hidden else style

    def _apply_hidden(self, shape: Any, style: Style) -> Style:
        is_hidden = self._hidden and hash(shape.Located(_IDENTITY)) in self._hidden
        return style._replace(hidden=True) if is_hidden else style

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
            style = inherit_style(self._read_style(label), node.style)
            return self._make_node(node.component, style, Shapes.GetLocation_s(label))
        if (key := ("label", label.Tag())) not in self._components:
            style = self._read_style(label)
            if Shapes.IsAssembly_s(label):
                parts = [
                    self._read_label(k) for k in child_labels(label) if Shapes.IsComponent_s(k)
                ]
                component = Component(children=parts, name=style.name)
            else:
                node = self.read_shape(
                    Shapes.GetShape_s(label), style, self._labels.read_subshape_styles(label)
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
            style = self._apply_hidden(child, styles.get(hash(child), Style()))
            alone = len(inside) == 1 and not style.hidden and child.Location().IsIdentity()
            if child is shape:
                self._add_geometry(component, child, Style(), styles)
            elif _is_loose(child) or (alone and child.ShapeType() not in _GROUPS):
                self._add_geometry(component, child, style, styles)
            else:
                component.children.append(self.read_shape(child, style, styles))

    def _add_geometry(self, component: Component, shape: Any, style: Style, styles: Styles) -> None:
        """Add all of a shape's faces, free curves and free vertices to a component."""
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
            point = BRep_Tool.Pnt_s(shapes.as_vertex(shape))
            component.items.append((PointsRecord([point.Coord()]), style))
        else:
            first = len(component.items)
            for child in children(shape):
                own = styles.get(hash(child))
                self._add_geometry(
                    component, child, inherit_style(own, style) if own else style, styles
                )
            if kind == shapes.SOLID:
                component.mark_solid(first)


def new_document() -> Any:
    return TDocStd_Document(TCollection_ExtendedString("XCAF"))


def _is_loose(shape: Any) -> bool:
    """Whether a shape encloses nothing by itself, and so may join its neighbours."""
    kind = shape.ShapeType()
    if kind in _GROUPS:
        return shape.NbChildren() == 1 and _is_loose(next(children(shape)))
    return bool(kind != shapes.SOLID and (kind != shapes.SHELL or not BRep_Tool.IsClosed_s(shape)))


def _find_separate_sheets(loose: list[tuple[Any, Style]]) -> set[str]:
    """Return the names of the sheets that touch no others, and so can be parts.

    Only sheets on a layer need to be, since a model lists any other geometry by its name.
    """
    sheets = [(shape, style) for shape, style in loose if has_faces(shape)]
    names = {style.name for _, style in sheets if style.name and style.layer and not style.hidden}
    if not 0 < len(names) <= _MOST_SHEET_NAMES:
        return set()
    boxes: dict[str, Any] = defaultdict(Bnd_Box)
    for shape, style in sheets:
        BRepBndLib.Add_s(shape, boxes[style.name if style.name in names else ""], False)
    for box in boxes.values():
        box.Enlarge(_NEAR * box.SquareExtent() ** 0.5)
    return {a for a in names if all(boxes[a].IsOut(box) for b, box in boxes.items() if b != a)}


def _scale_component(root: Component, factor: float) -> Component:
    """Return the root with everything in it scaled about the origin."""
    if factor == 1:
        return root
    scaling = [[factor * (row == column) for column in range(4)] for row in range(3)]
    nodes = [*root.children, *([Node(Component(root.items))] if root.items else [])]
    return Component(
        children=[
            Node(x.component, x.style, compose_placements(scaling, x.transform)) for x in nodes
        ]
    )


def _has_no_styles(shape: Any, styles: Styles) -> bool:
    """Whether nothing inside a shape, down to its faces, has a style of its own."""
    if shape.ShapeType() in (shapes.FACE, shapes.EDGE):
        return True
    return all(
        hash(part) not in styles and _has_no_styles(part, styles) for part in children(shape)
    )
