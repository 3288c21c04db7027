"""Converts a Rhino model to a tree of components, with its objects, blocks, layers and colours."""

import struct
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import rhino3dm

from renderer.formats.cad import file_checks
from renderer.formats.cad.child import Stages
from renderer.formats.cad.records import (
    CONVERTING,
    NO_ANNOTATIONS,
    NO_POINTS,
    READING,
    Color,
    Component,
    Document,
    GeometryError,
    Node,
    Style,
    approximation_warning,
    describe_failure,
    face_label,
)
from renderer.formats.cad.rhino import geometry
from renderer.support.errors import InputError

_END_OF_FILE = struct.pack("<I", 0x7FFF)
_UNITLESS = ("None", "Unset", "CustomUnits")


def read(path: str, format: str, stages: Stages) -> Document:
    """Read a file. This runs in the child process."""
    stages.begin(READING)
    data = file_checks.read_unpacked(Path(path))
    stages.extend_timeout(len(data))
    # From version 2, the last chunk holds the file's length, in 4 bytes or in 8.
    if data[24:32].strip() != b"1" and _END_OF_FILE not in data[-4096:]:
        raise InputError("expected the mark that ends a 3DM file, found none: it is cut short")
    if (file := rhino3dm.File3dm.FromByteArray(data)) is None:
        raise InputError("rhino3dm cannot read it: it is damaged, or newer than that package")
    stages.begin(CONVERTING)
    return document(file)


def document(value: Any) -> Document:
    """Return the records of a File3dm, one of its objects, or any geometry."""
    if isinstance(value, rhino3dm.File3dm):
        reader = _Reader(value)
        root = reader.read_objects(
            o for o in value.Objects if not o.Attributes.IsInstanceDefinitionObject
        )
    else:
        reader, root = _Reader(rhino3dm.File3dm()), Component()
        if isinstance(value, rhino3dm.File3dmObject):
            reader.add(root, value.Geometry, reader.style(value.Attributes))
        else:
            reader.add(root, _to_geometry(value), Style())
    return Document(root, list(dict.fromkeys(reader.warnings)))


def _to_geometry(value: Any) -> Any:
    """Return a value as a GeometryBase. Spheres, circles and the like must be converted."""
    if isinstance(value, rhino3dm.BrepFace):
        return value.DuplicateFace(False)
    if isinstance(value, rhino3dm.GeometryBase):
        return value
    makers: dict[str, Callable[[Any], Any]] = {
        "Box": rhino3dm.Brep.CreateFromBox,
        "BoundingBox": rhino3dm.Brep.CreateFromBoundingBox,
        "Sphere": rhino3dm.Brep.CreateFromSphere,
        "Cylinder": lambda cylinder: cylinder.ToBrep(True, True),
        "Cone": lambda cone: cone.ToBrep(True),
        "Line": rhino3dm.NurbsCurve.CreateFromLine,
    }
    if make := makers.get(type(value).__name__):
        return make(value)
    if hasattr(value, "ToNurbsCurve"):
        return value.ToNurbsCurve()
    raise InputError(f"expected rhino3dm's geometry, found its {type(value).__name__}")


class _Reader:
    def __init__(self, file: Any) -> None:
        self.warnings: list[str] = []
        self._file = file
        self._layers = {layer.Index: layer for layer in file.Layers}
        self._layers_by_id = {layer.Id: layer for layer in self._layers.values()}
        self._blocks: dict[object, Component | None] = {}
        unit, self._scale = file.Settings.ModelUnitSystem, 1.0
        if unit.name not in _UNITLESS:
            self._scale = rhino3dm.UnitSystem.UnitScale(unit, rhino3dm.UnitSystem.Millimeters)

    def read_objects(self, objects: Iterable[Any], name: str = "") -> Component:
        component = Component(name=name)
        for item in objects:
            if item.Attributes.ActiveSpace.name == "PageSpace":  # it belongs to a printed layout
                self.warnings.append(NO_ANNOTATIONS)
            else:
                self.add(component, item.Geometry, self.style(item.Attributes))
        return component

    def add(self, component: Component, shape: Any, style: Style) -> None:
        """Add one object to a component.

        Every object except a visible curve becomes a part, since Rhino joins nothing across
        objects.
        """
        own, scale = Component(name=style.name), self._scale
        try:
            if isinstance(shape, rhino3dm.InstanceReference):
                component.children.append(
                    Node(self._read_block(shape.ParentIdefId), style, self._read_placement(shape))
                )
            elif isinstance(shape, rhino3dm.Curve):
                owner = own if style.hidden else component
                owner.items.append((geometry.curve_record(shape, scale), style))
            elif isinstance(shape, rhino3dm.Brep | rhino3dm.Surface):
                self._add_faces(own, shape)
            elif isinstance(shape, rhino3dm.Mesh):
                own.items.append((geometry.mesh_record(shape, scale), Style()))
                self.warnings.append(approximation_warning("stored meshes"))
            elif isinstance(shape, rhino3dm.SubD):
                own.items.append((geometry.subd_record(shape, scale), Style()))
                self.warnings.append(approximation_warning("SubD objects"))
            elif isinstance(shape, rhino3dm.Point | rhino3dm.PointCloud | rhino3dm.PointGrid):
                self.warnings.append(NO_POINTS)
            elif shape is None:
                raise GeometryError("rhino3dm cannot read it")
            elif not isinstance(shape, rhino3dm.Light):
                self.warnings.append(NO_ANNOTATIONS)
        except (ValueError, ArithmeticError, AttributeError, IndexError, struct.error) as error:
            self.warnings.append(
                f"{style.name or 'an object'} is left out: {describe_failure(error)}"
            )
        if own.items:
            component.children.append(Node(own, style))

    def _add_faces(self, component: Component, shape: Any) -> None:
        if isinstance(shape, rhino3dm.Extrusion):
            shape = shape.ToBrep(True)
        elif isinstance(shape, rhino3dm.Surface):
            shape = rhino3dm.Brep.CreateFromSurface(shape)
        for number, face in enumerate(geometry.face_records(shape, self._scale), 1):
            if isinstance(face, str):
                self.warnings.append(
                    f"{face_label(number, Style(), component.name)} is left out: {face}"
                )
            else:
                component.items.append((face, Style()))
        if shape.IsSolid:
            component.mark_solid()

    def _read_block(self, key: object) -> Component:
        """Return the component of a block definition, which is read only once."""
        if key not in self._blocks:
            block = self._file.InstanceDefinitions.FindId(key)
            if block is None:
                raise GeometryError("its block is not in the file")
            self._blocks[key] = None
            objects = [*filter(None, map(self._file.Objects.FindId, block.GetObjectIds()))]
            if not objects and block.SourceArchive:
                self.warnings.append(f"the block {block.Name} is left out: it is in another file")
            self._blocks[key] = self.read_objects(objects, block.Name)
        if (component := self._blocks[key]) is None:
            raise GeometryError("its block holds itself")
        return component

    def _read_placement(self, reference: Any) -> list[list[float]]:
        """Return a block instance's 3×4 matrix, with its translation in millimetres."""
        matrix, scales = reference.Xform, (1, 1, 1, self._scale)
        if not matrix.Determinant():
            raise GeometryError("its placement flattens it")
        return [[getattr(matrix, f"M{i}{j}") * scales[j] for j in range(4)] for i in range(3)]

    def style(self, attributes: Any) -> Style:
        layer = above = self._layers.get(attributes.LayerIndex)
        hidden = not attributes.Visible or attributes.Mode.name == "Hidden"
        for _ in self._layers:  # bounded, since the layers' parents could form a cycle
            if above is None:
                break
            hidden |= not above.Visible
            above = self._layers_by_id.get(above.ParentLayerId)
        name = layer.FullPath or layer.Name if layer else ""
        return Style(attributes.Name or "", self._color(attributes, layer), name, hidden)

    def _color(self, attributes: Any, layer: Any) -> Color | None:
        """Return the display colour.

        Black gives None, since it is Rhino's default, which Rhino also shades as grey.
        """
        source, rgb = attributes.ColorSource.name, (0, 0, 0)
        if source == "ColorFromObject":
            rgb = attributes.ObjectColor
        elif source == "ColorFromLayer" and layer:
            rgb = layer.Color
        elif source == "ColorFromMaterial":
            own = attributes.MaterialSource.name == "MaterialFromObject" or not layer
            index = attributes.MaterialIndex if own else layer.RenderMaterialIndex
            if 0 <= index < len(self._file.Materials):
                rgb = self._file.Materials[index].DiffuseColor
        return (rgb[0] / 255, rgb[1] / 255, rgb[2] / 255) if any(rgb[:3]) else None
