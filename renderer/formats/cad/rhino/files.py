"""Converts a Rhino model to a tree of components, with its objects, blocks, layers and colours."""

import struct
from base64 import b64decode
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from uuid import UUID

import rhino3dm

from renderer.formats.cad import file_checks
from renderer.formats.cad.child import Stages
from renderer.formats.cad.records import (
    CONVERTING,
    NO_ANNOTATIONS,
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
from renderer.formats.cad.rhino.appearance import Appearances, Finish
from renderer.formats.cad.rhino.chunks import Chunks
from renderer.support.errors import InputError

_END_OF_FILE = struct.pack("<I", 0x7FFF)
_UNITLESS = ("None", "Unset")
_POINTS = rhino3dm.Point, rhino3dm.PointCloud, rhino3dm.PointGrid


def read(path: str, format: str, stages: Stages) -> Document:
    """Read a file. This runs in the child process."""
    stages.begin(READING)
    data = file_checks.read_unpacked(Path(path))
    stages.extend_timeout(len(data))
    # From version 2, the last chunk holds the file's length, in 4 bytes or in 8.
    if data[24:32].strip() != b"1" and _END_OF_FILE not in data[-4096:]:
        raise InputError("expected the mark that ends a 3DM file, found none: it is cut short")
    chunks = Chunks(data)
    if (file := rhino3dm.File3dm.FromByteArray(data)) is None:
        raise InputError("rhino3dm cannot read it: it is damaged, or newer than that package")
    stages.begin(CONVERTING)
    return _read_file(file, chunks)


def document(value: Any) -> Document:
    """Return the records of a File3dm, one of its objects, or any geometry."""
    if isinstance(value, rhino3dm.File3dm):
        return _read_file(value, Chunks(b64decode(value.Encode())))
    file, root = rhino3dm.File3dm(), Component()
    is_object = isinstance(value, rhino3dm.File3dmObject)
    if isinstance(shape := value.Geometry if is_object else value, rhino3dm.Brep):
        # The colours of its faces can be found only in the bytes of a whole file.
        file.Objects.AddBrep(shape, value.Attributes if is_object else None)
    reader = _Reader(file, Chunks(b64decode(file.Encode())) if len(file.Objects) else None)
    if len(file.Objects) or is_object:
        reader.add_object(root, file.Objects[0] if len(file.Objects) else value)
    else:
        reader.add(root, _to_geometry(value), Style())
    return Document(root, list(dict.fromkeys(reader.warnings)), reader.scale)


def _read_file(file: Any, chunks: Chunks) -> Document:
    reader, objects = _Reader(file, chunks), list(file.Objects)
    # rhino3dm skips a damaged object without a word. It adds the table of lights to its list.
    found = sum(not isinstance(each.Geometry, rhino3dm.Light) for each in objects)
    if (lost := chunks.object_count - found) > 0:
        total = chunks.object_count
        reader.warnings.append(
            f"{lost:,} of the file's {total:,} objects are damaged, and left out"
        )
    root = reader.read_objects(o for o in objects if not o.Attributes.IsInstanceDefinitionObject)
    return Document(root, list(dict.fromkeys(reader.warnings)), reader.scale)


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
    def __init__(self, file: Any, chunks: Chunks | None) -> None:
        self.warnings: list[str] = []
        self._file, self._appearances = file, Appearances(file)
        self._face_colors = chunks.read_face_colors() if chunks else {}
        # A block is listed once for each finish of its instances, but its objects are shared.
        self._blocks: dict[tuple[UUID, Finish | None], Component] = {}
        self._open_blocks: set[UUID] = set()
        self._objects: dict[UUID, Component] = {}
        unit, self.scale = file.Settings.ModelUnitSystem, 1.0
        if unit.name == "CustomUnits":
            if scale := chunks and chunks.read_custom_unit():
                self.scale = scale
            else:
                self.warnings.append("its custom unit has no size, and is taken as a millimetre")
        elif unit.name not in _UNITLESS:
            self.scale = rhino3dm.UnitSystem.UnitScale(unit, rhino3dm.UnitSystem.Millimeters)

    def read_objects(
        self, objects: Iterable[Any], name: str = "", parent: Finish | None = None
    ) -> Component:
        component = Component(name=name)
        for item in objects:
            if item.Attributes.ActiveSpace.name == "PageSpace":  # it belongs to a printed layout
                self.warnings.append(NO_ANNOTATIONS)
            else:
                self.add_object(component, item, parent)
        return component

    def add_object(self, component: Component, item: Any, parent: Finish | None = None) -> None:
        """Add a File3dmObject. `parent` is the finish of the block instance that holds it."""
        shape, attributes = item.Geometry, item.Attributes
        finish, color = self._appearances.find_finish(attributes, parent), None
        if not isinstance(shape, rhino3dm.InstanceReference):  # which colours nothing by itself
            is_shaded = not isinstance(shape, (rhino3dm.Curve, *_POINTS))
            color = self._appearances.choose_color(finish, shaded=is_shaded)
        style = self._appearances.find_style(attributes, color)
        if known := self._objects.get(attributes.Id):
            component.children.append(Node(known, style))
        else:
            self.add(component, shape, style, finish, attributes.Id)

    def add(
        self,
        component: Component,
        shape: Any,
        style: Style,
        finish: Finish | None = None,
        identity: UUID | None = None,
    ) -> None:
        """Add one object's geometry to a component.

        Every object except a visible curve or point becomes a part, since Rhino joins nothing
        across objects.
        """
        own, scale = Component(name=style.name), self.scale
        is_loose = isinstance(shape, rhino3dm.Curve | rhino3dm.Point)
        try:
            if isinstance(shape, rhino3dm.InstanceReference):
                block = self._read_block(shape.ParentIdefId, finish)
                component.children.append(Node(block, style, self._read_placement(shape)))
            elif is_loose:
                is_curve = isinstance(shape, rhino3dm.Curve)
                convert = geometry.curve_record if is_curve else geometry.points_record
                (own if style.hidden else component).items.append((convert(shape, scale), style))
            elif isinstance(shape, rhino3dm.Brep | rhino3dm.Surface):
                self._add_faces(
                    own, shape, self._face_colors.get(identity, []) if identity else [], style
                )
            elif isinstance(shape, rhino3dm.Mesh):
                own.items.append((geometry.mesh_record(shape, scale), Style()))
                self.warnings.append(approximation_warning("stored meshes"))
            elif isinstance(shape, rhino3dm.SubD):
                own.items.append((geometry.subd_record(shape, scale), Style()))
                self.warnings.append(approximation_warning("SubD objects"))
            elif isinstance(shape, _POINTS):
                own.items.append((geometry.points_record(shape, scale), Style()))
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
            if identity and not is_loose:
                self._objects[identity] = own

    def _add_faces(
        self, component: Component, shape: Any, colors: list[Color | None], style: Style
    ) -> None:
        """Add the faces of a Brep or a surface. They have these `colors`, if any are listed."""
        if isinstance(shape, rhino3dm.Extrusion):
            shape = shape.ToBrep(True)
        elif isinstance(shape, rhino3dm.Surface):
            shape = rhino3dm.Brep.CreateFromSurface(shape)
        for number, face in enumerate(geometry.face_records(shape, self.scale), 1):
            if isinstance(face, str):
                self.warnings.append(
                    f"{face_label(number, Style(), component.name)} is left out: {face}"
                )
            else:
                color = colors[number - 1] if number <= len(colors) else None
                if color and len(color) == 3 and style.color:  # it has its object's alpha
                    color += style.color[3:]
                component.items.append((face, Style(color=color)))
        if shape.IsSolid:
            component.mark_solid()

    def _read_block(self, key: UUID, finish: Finish | None) -> Component:
        """Return the component of a block definition, for an instance that has this finish."""
        if key in self._open_blocks:
            raise GeometryError("its block holds itself")
        if (key, finish) not in self._blocks:
            block = self._file.InstanceDefinitions.FindId(key)
            if block is None:
                raise GeometryError("its block is not in the file")
            objects = [*filter(None, map(self._file.Objects.FindId, block.GetObjectIds()))]
            if not objects and block.SourceArchive:
                self.warnings.append(f"the block {block.Name} is left out: it is in another file")
            self._open_blocks.add(key)
            self._blocks[key, finish] = self.read_objects(objects, block.Name, finish)
            self._open_blocks.remove(key)
        return self._blocks[key, finish]

    def _read_placement(self, reference: Any) -> list[list[float]]:
        """Return a block instance's 3×4 matrix, with its translation in millimetres."""
        matrix, scales = reference.Xform, (1, 1, 1, self.scale)
        if not matrix.Determinant():
            raise GeometryError("its placement flattens it")
        return [[getattr(matrix, f"M{i}{j}") * scales[j] for j in range(4)] for i in range(3)]
