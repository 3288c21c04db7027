"""Reads an IGES file through OpenCascade. This runs in the child process."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from OCP.IGESCAFControl import IGESCAFControl_Reader
from OCP.TCollection import TCollection_AsciiString

from renderer.formats.cad import file_checks
from renderer.formats.cad.child import Stages
from renderer.formats.cad.occ.checks import DONE, MAX_DAMAGED, Fault, faults
from renderer.formats.cad.occ.shapes import COMPOUND, children
from renderer.formats.cad.occ.tree import TreeReader, new_document
from renderer.formats.cad.records import BUILDING, CONVERTING, NO_ANNOTATIONS, Component
from renderer.support.errors import InputError

# Directory entries of dimensions, notes and hatching have the types 202 to 230.
_IGES_NOTES = re.compile(rb"(?m)^ +2[0-3]\d.{64}D")
# The faults of a B-spline whose last parameters are missing: its range, and a curve's plane.
_NO_RANGE = re.compile(r"Starting|Ending|Unit Normal", re.IGNORECASE)
# The subordinate status of an entity that is only the geometry of another, as a face's surface is.
_PHYSICALLY_DEPENDENT = 1
# Where OpenCascade searches for the entity that a shape came from.
_AMONG_ROOTS = 0
_AMONG_ALL = 1


def read(path: Path, tree: TreeReader, warnings: list[str], stages: Stages) -> Component:
    text = file_checks.normalize_iges(file_checks.read_unpacked(path))
    reader = IGESCAFControl_Reader()
    stages.extend_timeout(len(text))
    with stages.temporary_folder() as folder:  # this reader takes no stream
        (copy := Path(folder, "model.igs")).write_bytes(text)
        if reader.ReadFile(str(copy)) != DONE:
            raise InputError("expected IGES entities, found text that cannot be parsed")
    for number, kind, message in _excuse_missing_ranges(reader):
        if kind.startswith(("IGESGeom_", "IGESSolid_")):
            warnings.append(f"entity D{2 * number - 1} is damaged: {message}")
    del warnings[MAX_DAMAGED:]
    if _IGES_NOTES.search(text):
        warnings.append(NO_ANNOTATIONS)
    tree.unit_length = reader.IGESModel().GlobalSection().UnitValue()
    stages.begin(BUILDING)
    _keep_solids_whole(reader)
    reader.Transfer(document := new_document())
    checks = reader.WS().TransferReader().TransientProcess().CheckList(True)
    for number, _, message in {fault.number: fault for fault in faults(checks)}.values():
        warnings.append(f"entity D{2 * number - 1} is left out: {message}")
    stages.begin(CONVERTING)
    tree.hide_shapes(_find_blanked_shapes(reader))
    return tree.read_document(document)


def _excuse_missing_ranges(reader: IGESCAFControl_Reader) -> Iterator[Fault]:
    """Yield the file's faults, except that a B-spline may lack its range, which its knots give."""
    by_entity = defaultdict(list)
    for fault in faults(reader.WS().ModelCheckList(False)):
        by_entity[fault.number].append(fault)
    for number, own in by_entity.items():
        if all("BSpline" in kind and _NO_RANGE.search(message) for _, kind, message in own):
            reader.WS().Model().ClearReportEntity(number)
        else:
            yield from own


def _find_blanked_shapes(reader: IGESCAFControl_Reader) -> Iterator[Any]:
    """Yield the shapes of the entities that the file does not display.

    Exporters also blank the surfaces and curves of which a visible face is made, so those do not
    count.
    """
    model, results = reader.IGESModel(), reader.WS().TransferReader()
    if not any(_is_blanked(model.Entity(k + 1)) for k in range(model.NbEntities())):
        return
    pending = [(reader.Shape(k + 1), _AMONG_ROOTS) for k in range(reader.NbShapes())]
    while pending:
        shape, mode = pending.pop()
        entity = results.EntityFromShapeResult(shape, mode)
        if entity is not None and _is_blanked(entity):
            yield shape
        elif shape.ShapeType() == COMPOUND:  # a group or a subfigure
            pending += [(member, _AMONG_ALL) for member in children(shape)]


def _is_blanked(entity: Any) -> bool:
    return bool(entity.BlankStatus() and not entity.SubordinateStatus() & _PHYSICALLY_DEPENDENT)


def _keep_solids_whole(reader: IGESCAFControl_Reader) -> None:
    """Stop shape healing from regrouping a solid's shells.

    If the outer shell is open, healing makes a solid of each void, and a mere sheet of the rest.
    """
    parameters = type(reader.GetShapeFixParameters())()  # OCP 7 and 8 name this class differently
    parameters.Bind(*map(TCollection_AsciiString, ("FixShape.FixShellOrientationMode", "0")))
    reader.SetShapeFixParameters(parameters)
