"""Converts in-memory shapes of OCP, CadQuery and build123d to records."""

import re
from contextlib import suppress
from typing import Any

from OCP.TDocStd import TDocStd_Document
from OCP.TopoDS import TopoDS_Shape

from renderer.formats.cad.occ.shapes import placement
from renderer.formats.cad.occ.tree import TreeReader
from renderer.formats.cad.records import (
    Color,
    Component,
    Document,
    Node,
    Style,
    compose_placements,
    make_color,
)
from renderer.support.errors import InputError

_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")  # CadQuery's default name


def document(value: Any) -> Document:
    """Return the records of a shape, an assembly or an XCAF document."""
    tree = TreeReader()
    if isinstance(value, TDocStd_Document):
        root = tree.read_document(value)
    else:
        nodes = _read_nodes(value, tree)
        bare = len(nodes) == 1 and nodes[0].style == Style() and nodes[0].transform is None
        root = nodes[0].component if bare else Component(children=nodes)
    return Document(root, tree.warnings)


def _read_nodes(value: Any, tree: TreeReader) -> list[Node]:
    """Return the nodes for any supported object.

    Classes are recognised by name, so that neither CadQuery nor build123d need be imported.
    """
    kinds = {kind.__name__ for kind in type(value).__mro__}
    if isinstance(value, TopoDS_Shape):
        return [] if value.IsNull() else [tree.read_shape(value, Style())]
    if "Assembly" in kinds:
        return [_read_assembly(value, tree)]
    if "Workplane" in kinds:
        shapes = [item for item in value.vals() if _is_shape(item)]
        # After `faces(">Z").workplane()`, say, the solid is further up the chain.
        if not shapes:
            with suppress(ValueError):
                shapes = [value.findSolid()]
        if not shapes and value.parent is not None:
            return _read_nodes(value.parent, tree)
        return [node for shape in shapes for node in _read_nodes(shape, tree)]
    if "Builder" in kinds:
        return [] if value._obj is None else _read_nodes(value._obj, tree)
    if "Shape" in kinds:
        return _read_shape(value, tree)
    if "Sketch" in kinds:
        return [node for shape in value for node in _read_nodes(shape, tree)]
    if hasattr(value, "Shape"):  # one of OpenCascade's makers
        return _read_nodes(value.Shape(), tree)
    raise InputError(f"expected a shape or an assembly, found a {type(value).__name__}")


def _is_shape(item: Any) -> bool:
    return type(item).__name__ not in ("Vector", "Location")


def _read_shape(shape: Any, tree: TreeReader) -> list[Node]:
    """Read a Shape of either library. In build123d it has a label, a colour and children."""
    # An empty shape raises on `wrapped`, in build123d from 0.10.
    if (wrapped := vars(shape).get("_wrapped", vars(shape).get("wrapped"))) is None:
        return []
    style = Style(getattr(shape, "label", ""), _color(getattr(shape, "color", None)))
    if children := getattr(shape, "children", ()):
        parts = [node for child in children for node in _read_shape(child, tree)]
        return [Node(Component(children=parts), style, placement(wrapped.Location()))]
    return [tree.read_shape(wrapped, style)]


def _read_assembly(assembly: Any, tree: TreeReader) -> Node:
    """Read a CadQuery assembly, with the names, colours and layers of its individual faces."""
    names, colors, layers = (
        getattr(assembly, f"_subshape_{kind}", {}) for kind in ("names", "colors", "layers")
    )
    styles = {
        hash(shape.wrapped): Style(
            names.get(shape, ""), _color(colors.get(shape)), layers.get(shape, "")
        )
        for shape in (*names, *colors, *layers)
    }
    style = Style("" if _UUID.fullmatch(assembly.name) else assembly.name, _color(assembly.color))
    parts = [tree.read_shape(shape.wrapped, Style(style.name), styles) for shape in assembly.shapes]
    if len(parts) == 1 and not assembly.children:
        component, inner = parts[0].component, parts[0].transform
        return Node(component, style, compose_placements(placement(assembly.loc.wrapped), inner))
    parts += [_read_assembly(child, tree) for child in assembly.children]
    return Node(Component(children=parts), style, placement(assembly.loc.wrapped))


def _color(color: Any) -> Color | None:
    if color is None:
        return None
    values = color.toTuple() if hasattr(color, "toTuple") else color
    return make_color(*values)
