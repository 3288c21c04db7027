"""Reads IGES and BREP files. This runs in the child process."""

import io
import re
from pathlib import Path

from OCP.BinTools import BinTools
from OCP.BRep import BRep_Builder
from OCP.BRepTools import BRepTools
from OCP.IGESCAFControl import IGESCAFControl_Reader
from OCP.TCollection import TCollection_AsciiString
from OCP.TopoDS import TopoDS_Shape

from renderer.formats.cad import file_checks
from renderer.formats.cad.child import Stages
from renderer.formats.cad.occ.checks import DONE, MAX_DAMAGED, faults
from renderer.formats.cad.occ.tree import TreeReader, new_document
from renderer.formats.cad.records import (
    BUILDING,
    CONVERTING,
    NO_ANNOTATIONS,
    READING,
    Component,
    Document,
    Style,
)
from renderer.support.errors import InputError

# Directory entries of dimensions, notes and hatching have the types 202 to 230.
_IGES_NOTES = re.compile(rb"(?m)^ +2[0-3]\d.{64}D")


def read(path: str, format: str, stages: Stages) -> Document:
    stages.begin(READING)
    reader = {"iges": _read_iges, "brep": _read_brep}[format]
    tree, warnings = TreeReader(stages.step, products=format != "iges"), list[str]()
    root = reader(Path(path), tree, warnings, stages)
    return Document(root, warnings + tree.warnings)


def _read_iges(path: Path, tree: TreeReader, warnings: list[str], stages: Stages) -> Component:
    text, reader = (
        file_checks.normalize_iges(file_checks.read_unpacked(path)),
        IGESCAFControl_Reader(),
    )
    stages.extend_timeout(len(text))
    with stages.temporary_folder() as folder:  # this reader takes no stream
        (copy := Path(folder, "model.igs")).write_bytes(text)
        if reader.ReadFile(str(copy)) != DONE:
            raise InputError("expected IGES entities, found text that cannot be parsed")
    for number, kind, message in faults(reader.WS().ModelCheckList(False)):
        if kind.startswith(("IGESGeom_", "IGESSolid_")):
            warnings.append(f"entity D{2 * number - 1} is damaged: {message}")
    del warnings[MAX_DAMAGED:]
    if _IGES_NOTES.search(text):
        warnings.append(NO_ANNOTATIONS)
    stages.begin(BUILDING)
    _keep_solids_whole(reader)
    reader.Transfer(document := new_document())
    checks = reader.WS().TransferReader().TransientProcess().CheckList(True)
    for number, _, message in {fault.number: fault for fault in faults(checks)}.values():
        warnings.append(f"entity D{2 * number - 1} is left out: {message}")
    stages.begin(CONVERTING)
    return tree.read_document(document)


def _keep_solids_whole(reader: IGESCAFControl_Reader) -> None:
    """Stop shape healing from regrouping a solid's shells.

    If the outer shell is open, healing makes a solid of each void, and a mere sheet of the rest.
    """
    parameters = type(reader.GetShapeFixParameters())()  # OCP 7 and 8 name this class differently
    parameters.Bind(*map(TCollection_AsciiString, ("FixShape.FixShellOrientationMode", "0")))
    reader.SetShapeFixParameters(parameters)


def _read_brep(path: Path, tree: TreeReader, warnings: list[str], stages: Stages) -> Component:
    data, shape = file_checks.read_unpacked(path), TopoDS_Shape()
    stages.extend_timeout(len(data))
    try:
        if b"Open CASCADE Topology" in data[:100]:
            BinTools.Read_s(shape, io.BytesIO(data))
        else:
            BRepTools.Read_s(shape, io.BytesIO(file_checks.normalize_brep(data)), BRep_Builder())
    except InputError:
        raise
    except Exception:  # OpenCascade's exceptions have no common base class
        shape = TopoDS_Shape()
    if shape.IsNull():
        raise InputError("expected a shape, found data that is damaged or cut short")
    stages.begin(CONVERTING)
    return Component(children=[tree.read_shape(shape, Style())])
