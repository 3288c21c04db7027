"""Reads IGES and BREP files. This runs in the child process."""

import io
from pathlib import Path

from OCP.BinTools import BinTools
from OCP.BRep import BRep_Builder
from OCP.BRepTools import BRepTools
from OCP.TopoDS import TopoDS_Shape

from renderer.formats.cad import file_checks
from renderer.formats.cad.child import Stages
from renderer.formats.cad.occ import iges
from renderer.formats.cad.occ.tree import TreeReader
from renderer.formats.cad.records import CONVERTING, READING, Component, Document, Style
from renderer.support.errors import InputError


def read(path: str, format: str, stages: Stages) -> Document:
    stages.begin(READING)
    tree, warnings = TreeReader(stages.step, products=format != "iges"), list[str]()
    if format == "iges":
        root = iges.read(Path(path), tree, warnings, stages)
    else:
        root = _read_brep(Path(path), tree, stages)
    return Document(root, warnings + tree.warnings, tree.unit_length)


def _read_brep(path: Path, tree: TreeReader, stages: Stages) -> Component:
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
