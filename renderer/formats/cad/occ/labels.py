"""Reads what an XCAF document's labels say: names, colours, layers, visibility and the unit."""

import re
from collections.abc import Iterator
from typing import Any

from OCP.Quantity import Quantity_ColorRGBA, Quantity_TypeOfColor
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_ChildIterator
from OCP.XCAFDoc import (
    XCAFDoc_ColorTool,
    XCAFDoc_ColorType,
    XCAFDoc_DocumentTool,
    XCAFDoc_LengthUnit,
    XCAFDoc_VisMaterialTool,
)
from OCP.XCAFDoc import XCAFDoc_ShapeTool as Shapes

from renderer.formats.cad.names import clean_name, decode_name
from renderer.formats.cad.occ.shapes import has_faces
from renderer.formats.cad.records import Color, Style, make_color

# The names that translators generate for entities that the author did not name.
_PLACEHOLDER = re.compile(
    r"=>.*|NAUO\d+|NONE|ASSEMBLY|Open CASCADE \w+ translator.*|(?i:next assembly.*)"
)

Styles = dict[int, Style]  # the styles of a shape's subshapes, by their hashes


class LabelReader:
    def __init__(self, document: Any) -> None:
        self._document = document
        self._layers = XCAFDoc_DocumentTool.LayerTool_s(document.Main())

    def read_unit(self) -> float:
        """Return the document's unit of length in millimetres, which is 1 if it names none."""
        root, unit = self._document.Main().Root(), XCAFDoc_LengthUnit()
        kind = XCAFDoc_LengthUnit.GetID_s()
        if root.IsAttribute(kind) and root.FindAttribute(kind, unit) and unit.GetUnitValue() > 0:
            return float(f"{1000 * unit.GetUnitValue():.12g}")  # it is stored in metres
        return 1.0

    def read_subshape_styles(self, label: Any) -> Styles:
        parts = (part for part in child_labels(label) if Shapes.IsSubShape_s(part))
        return {hash(Shapes.GetShape_s(part)): self.read_style(part) for part in parts}

    def read_style(self, label: Any) -> Style:
        """Return a label's style. It is hidden by its layers only if all of them are hidden."""
        sequence = self._layers.GetLayers(label)
        layers = [sequence.Value(k + 1) for k in range(sequence.Length())]
        shown = [name for name in layers if self._layers.IsVisible(self._layers.FindLayer(name))]
        hidden = not XCAFDoc_ColorTool.IsVisible_s(label) or bool(layers and not shown)
        layer = _decode_string((shown or layers)[0]) if layers else ""
        return Style(_read_name(label), _read_color(label), layer, hidden)


def _read_name(label: Any) -> str:
    """Return the name that the author gave, or an empty string for one that was generated."""
    attribute, kind = TDataStd_Name(), TDataStd_Name.GetID_s()
    if not (label.IsAttribute(kind) and label.FindAttribute(kind, attribute)):
        return ""
    name, shape = _decode_string(attribute.Get()), Shapes.GetShape_s(label)
    # OpenCascade names a shape after its type, and an instance after its number in the file.
    is_type = not shape.IsNull() and shape.ShapeType().name == f"TopAbs_{name}"
    is_number = name.isdigit() and Shapes.IsReference_s(label)
    return "" if is_type or is_number or _PLACEHOLDER.fullmatch(name) else name


def _read_color(label: Any) -> Color | None:
    """Return a label's colour. The colour of its curves counts only if it has no faces."""
    color, kinds = Quantity_ColorRGBA(), XCAFDoc_ColorType
    for kind in (kinds.XCAFDoc_ColorSurf, kinds.XCAFDoc_ColorGen):
        if XCAFDoc_ColorTool.GetColor_s(label, kind, color):
            return _to_srgb(color)
    if material := XCAFDoc_VisMaterialTool.GetShapeMaterial_s(label):
        return _to_srgb(material.BaseColor())
    has_curve_color = XCAFDoc_ColorTool.GetColor_s(label, kinds.XCAFDoc_ColorCurv, color)
    return _to_srgb(color) if has_curve_color and not has_faces(Shapes.GetShape_s(label)) else None


def _to_srgb(color: Any) -> Color:
    """Convert a Quantity_ColorRGBA, which holds linear light."""
    red, green, blue = color.GetRGB().Values(Quantity_TypeOfColor.Quantity_TOC_sRGB)
    return make_color(red, green, blue, color.Alpha())


def child_labels(label: Any) -> Iterator[Any]:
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
    return clean_name(text)
