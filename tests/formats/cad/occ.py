"""Builds, inspects and writes shapes with plain OpenCascade, so that tests need no CadQuery.

Boxes, cylinders and spheres are centred on the origin, and angles are in degrees.
"""

import math
from contextlib import contextmanager
from typing import NamedTuple

from OCP.BinTools import BinTools
from OCP.BRep import BRep_Builder
from OCP.BRepAlgoAPI import BRepAlgoAPI_Cut
from OCP.BRepBuilderAPI import (
    BRepBuilderAPI_MakeEdge,
    BRepBuilderAPI_MakeFace,
    BRepBuilderAPI_MakePolygon,
    BRepBuilderAPI_MakeVertex,
    BRepBuilderAPI_MakeWire,
    BRepBuilderAPI_Transform,
)
from OCP.BRepFilletAPI import BRepFilletAPI_MakeFillet
from OCP.BRepOffsetAPI import BRepOffsetAPI_ThruSections
from OCP.BRepPrimAPI import (
    BRepPrimAPI_MakeBox,
    BRepPrimAPI_MakeCone,
    BRepPrimAPI_MakeCylinder,
    BRepPrimAPI_MakePrism,
    BRepPrimAPI_MakeRevol,
    BRepPrimAPI_MakeSphere,
    BRepPrimAPI_MakeTorus,
)
from OCP.BRepTools import BRepTools
from OCP.GeomAPI import GeomAPI_Interpolate
from OCP.gp import gp_Ax1, gp_Ax2, gp_Circ, gp_Dir, gp_Elips, gp_Pnt, gp_Trsf, gp_Vec
from OCP.IFSelect import IFSelect_ReturnStatus
from OCP.IGESControl import IGESControl_Writer
from OCP.Interface import Interface_Static
from OCP.Quantity import Quantity_Color, Quantity_TypeOfColor
from OCP.STEPCAFControl import STEPCAFControl_Reader, STEPCAFControl_Writer
from OCP.STEPControl import (
    STEPControl_Controller,
    STEPControl_Reader,
    STEPControl_StepModelType,
    STEPControl_Writer,
)
from OCP.TCollection import TCollection_ExtendedString
from OCP.TDataStd import TDataStd_Name
from OCP.TDF import TDF_ChildIterator
from OCP.TDocStd import TDocStd_Document
from OCP.TopAbs import TopAbs_ShapeEnum
from OCP.TopExp import TopExp_Explorer
from OCP.TopLoc import TopLoc_Location
from OCP.TopoDS import TopoDS, TopoDS_Compound
from OCP.XCAFDoc import XCAFDoc_ColorType, XCAFDoc_DocumentTool

try:
    from OCP.collections import HArray1_gp_Pnt
except ImportError:  # before OpenCascade 8
    from OCP.TColgp import TColgp_HArray1OfPnt as HArray1_gp_Pnt

AS_IS = STEPControl_StepModelType.STEPControl_AsIs
DONE = IFSelect_ReturnStatus.IFSelect_RetDone


def list_subshapes(shape, kind):
    """Return the distinct subshapes of one kind: "Solid", "Face", "Wire", "Edge" or "Vertex"."""
    cast = getattr(TopoDS, kind, None) or getattr(TopoDS, f"{kind}_s")
    explorer = TopExp_Explorer(shape, getattr(TopAbs_ShapeEnum, f"TopAbs_{kind.upper()}"))
    found = {}
    while explorer.More():
        found.setdefault(hash(explorer.Current()), cast(explorer.Current()))
        explorer.Next()
    return list(found.values())


def make_placement(offset=(0, 0, 0), angle=0, axis=(0, 0, 1)):
    """Return a rotation about an axis through the origin, followed by a translation."""
    placement = gp_Trsf()
    placement.SetRotation(gp_Ax1(gp_Pnt(), gp_Dir(*axis)), math.radians(angle))
    placement.SetTranslationPart(gp_Vec(*offset))
    return placement


def move(shape, offset=(0, 0, 0), angle=0, axis=(0, 0, 1)):
    return BRepBuilderAPI_Transform(shape, make_placement(offset, angle, axis), True).Shape()


def mirror(shape, normal):
    (reflection := gp_Trsf()).SetMirror(gp_Ax2(gp_Pnt(), gp_Dir(*normal)))
    return BRepBuilderAPI_Transform(shape, reflection, True).Shape()


def scale(shape, factor):
    (scaling := gp_Trsf()).SetScale(gp_Pnt(), factor)
    return BRepBuilderAPI_Transform(shape, scaling, True).Shape()


def make_box(x, y, z):
    return BRepPrimAPI_MakeBox(gp_Pnt(-x / 2, -y / 2, -z / 2), x, y, z).Solid()


def make_cylinder(height, radius, angle=360):
    base = gp_Ax2(gp_Pnt(0, 0, -height / 2), gp_Dir(0, 0, 1))
    return BRepPrimAPI_MakeCylinder(base, radius, height, math.radians(angle)).Solid()


def make_sphere(radius):
    return BRepPrimAPI_MakeSphere(float(radius)).Solid()


def make_cone(bottom_radius, top_radius, height):
    """Return a cone that stands on the plane z = 0."""
    return BRepPrimAPI_MakeCone(float(bottom_radius), top_radius, height).Solid()


def make_torus(major_radius, minor_radius):
    return BRepPrimAPI_MakeTorus(float(major_radius), minor_radius).Solid()


def make_vertex(point):
    return BRepBuilderAPI_MakeVertex(gp_Pnt(*point)).Vertex()


def make_circle(radius):
    return BRepBuilderAPI_MakeEdge(gp_Circ(gp_Ax2(), radius)).Edge()


def make_ellipse(major_radius, minor_radius):
    return BRepBuilderAPI_MakeEdge(gp_Elips(gp_Ax2(), major_radius, minor_radius)).Edge()


def make_spline(points, periodic=False):
    """Return the edge that interpolates points (x, y)."""
    array = HArray1_gp_Pnt(1, len(points))
    for index, (x, y) in enumerate(points, start=1):
        array.SetValue(index, gp_Pnt(x, y, 0))
    (interpolation := GeomAPI_Interpolate(array, periodic, 1e-6)).Perform()
    return BRepBuilderAPI_MakeEdge(interpolation.Curve()).Edge()


def make_polyline(points, closed=False):
    """Return the wire through points (x, y)."""
    polygon = BRepBuilderAPI_MakePolygon()
    for x, y in points:
        polygon.Add(gp_Pnt(x, y, 0))
    if closed:
        polygon.Close()
    return polygon.Wire()


def make_rectangle(width, height):
    x, y = width / 2, height / 2
    return make_polyline([(-x, -y), (x, -y), (x, y), (-x, y)], closed=True)


def make_wire(*pieces):
    wire = BRepBuilderAPI_MakeWire()
    for piece in pieces:
        wire.Add(piece)
    return wire.Wire()


def make_face(*pieces):
    """Return the planar face that the edges and wires bound."""
    return BRepBuilderAPI_MakeFace(make_wire(*pieces), True).Face()


def make_compound(*shapes):
    builder, compound = BRep_Builder(), TopoDS_Compound()
    builder.MakeCompound(compound)
    for shape in shapes:
        builder.Add(compound, shape)
    return compound


def extrude(face, height):
    return BRepPrimAPI_MakePrism(face, gp_Vec(0, 0, height)).Shape()


def revolve(face, angle):
    """Revolve a face about the y axis."""
    axis = gp_Ax1(gp_Pnt(), gp_Dir(0, 1, 0))
    return BRepPrimAPI_MakeRevol(face, axis, math.radians(angle)).Shape()


def loft(*sections):
    maker = BRepOffsetAPI_ThruSections(True)
    for section in sections:
        maker.AddWire(*list_subshapes(section, "Wire"))
    return maker.Shape()


def cut(shape, *tools):
    for tool in tools:
        shape = BRepAlgoAPI_Cut(shape, tool).Shape()
    return shape


def fillet(shape, radius):
    """Round every edge."""
    maker = BRepFilletAPI_MakeFillet(shape)
    for edge in list_subshapes(shape, "Edge"):
        maker.Add(radius, edge)
    return maker.Shape()


class Component(NamedTuple):
    """A node of an assembly. Its content is a shape, or a list of components."""

    name: str
    content: object
    color: tuple | None = None
    placement: gp_Trsf = gp_Trsf()
    face_styles: tuple = ()  # (face, colour, layer name) for each face that has its own


def flatten(component):
    """Return an assembly's shapes, in their places, as one compound."""
    shape = component.content
    if isinstance(shape, list):
        shape = make_compound(*map(flatten, shape))
    return shape.Moved(TopLoc_Location(component.placement))


def _make_empty_document():
    return TDocStd_Document(TCollection_ExtendedString("XmlXCAF"))


def make_document(root):
    """Return an assembly as an XCAF document. Components with the same shape are instances."""
    document = _make_empty_document()
    shapes = XCAFDoc_DocumentTool.ShapeTool_s(document.Main())
    colors = XCAFDoc_DocumentTool.ColorTool_s(document.Main())
    layers = XCAFDoc_DocumentTool.LayerTool_s(document.Main())
    labels = {}

    def set_name(label, name):
        TDataStd_Name.Set_s(label, TCollection_ExtendedString(name))

    def set_color(label, color):
        value = Quantity_Color(*color, Quantity_TypeOfColor.Quantity_TOC_sRGB)
        colors.SetColor(label, value, XCAFDoc_ColorType.XCAFDoc_ColorSurf)

    def add(component):
        if (key := id(component.content)) in labels:
            return labels[key]
        label = labels[key] = shapes.NewShape()
        if isinstance(component.content, list):
            for child in component.content:
                location = TopLoc_Location(child.placement)
                set_name(shapes.AddComponent(label, add(child), location), child.name)
        else:
            shapes.SetShape(label, component.content)
        set_name(label, component.name)
        if component.color:
            set_color(label, component.color)
        for face, color, layer in component.face_styles:
            set_color(face_label := shapes.AddSubShape(label, face), color)
            layers.SetLayer(face_label, TCollection_ExtendedString(layer))
        return label

    add(root)
    shapes.UpdateAssemblies()
    return document


@contextmanager
def set_options(options):
    """Set some of OpenCascade's global options, and restore them afterwards."""
    STEPControl_Controller.Init_s()
    before = {name: Interface_Static.CVal_s(name) for name in options}
    try:
        for name, value in options.items():
            assert Interface_Static.SetCVal_s(name, value)
        yield
    finally:
        for name, value in before.items():
            Interface_Static.SetCVal_s(name, value)


def export(shape, path, *, unit=None, pcurves=True, schema="AP214IS", solids=False, binary=False):
    """Write a shape in the format that the file's name ends in, or a component as STEP.

    `solids` is for IGES, which otherwise holds loose faces, and `binary` is for BREP.
    """
    options = {"write.surfacecurve.mode": "On" if pcurves else "Off"}
    if path.suffix == ".brep":
        assert (BinTools if binary else BRepTools).Write_s(shape, str(path))
    elif path.suffix == ".igs":
        with set_options(options):
            writer = IGESControl_Writer(unit or "MM", int(solids))
            writer.AddShape(shape)
            assert writer.Write(str(path))
    else:
        with set_options(options | {"write.step.unit": unit or "MM", "write.step.schema": schema}):
            if isinstance(shape, Component):
                writer, shape = STEPCAFControl_Writer(), make_document(shape)
            else:
                writer = STEPControl_Writer()
            writer.Transfer(shape, AS_IS)
            assert writer.Write(str(path)) == DONE
    return path


def read_step(path):
    """Return everything in a STEP file as one shape."""
    reader = STEPControl_Reader()
    assert reader.ReadFile(str(path)) == DONE
    reader.TransferRoots()
    return reader.OneShape()


def read_step_document(path):
    document = _make_empty_document()
    assert STEPCAFControl_Reader().Perform(str(path), document)
    return document


def read_step_names(path):
    """Return the names of the products and instances in a STEP file."""
    document = read_step_document(path)
    labels = TDF_ChildIterator(XCAFDoc_DocumentTool.ShapesLabel_s(document.Main()), True)
    names = set()
    while labels.More():
        label, name = labels.Value(), TDataStd_Name()
        if label.IsAttribute(TDataStd_Name.GetID_s()):
            label.FindAttribute(TDataStd_Name.GetID_s(), name)
            names.add(name.Get().ToExtString())
        labels.Next()
    return names
