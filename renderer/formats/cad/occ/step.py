"""Reads single bodies of a STEP file, for which our own reader lacks some kind of geometry.

This runs in the child process. The tree, the names and the styles still come from our own reader,
and this reader of OpenCascade's follows no references to other files.
"""

import io
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from OCP.STEPConstruct import STEPConstruct
from OCP.STEPControl import STEPControl_Reader

from renderer.formats.cad import file_checks
from renderer.formats.cad.child import Stages
from renderer.formats.cad.occ import shapes
from renderer.formats.cad.occ.checks import DONE
from renderer.formats.cad.occ.faces import FaceReader
from renderer.formats.cad.records import BUILDING, READING, Geometry
from renderer.support.errors import InputError


def read(
    data: bytes, bodies: dict[int, list[int]], wanted: list[int], stages: Stages
) -> tuple[dict[int, list[Geometry]], set[str]]:
    """Return the records of faces and curves, and the kinds of geometry that are approximated.

    `bodies` lists the entity numbers of the faces and curves of each representation item.
    `wanted` lists all those numbers, and those of the items, in the order of the file.
    """
    stages.begin(READING)
    stages.extend_timeout(len(data))
    reader = STEPControl_Reader()
    if reader.ReadStream("model.step", io.BytesIO(file_checks.normalize_step(data))) != DONE:
        raise InputError("expected STEP entities, found text that cannot be parsed")
    model = reader.StepModel()
    # OpenCascade knows an entity by its position in the file, not by its number.
    positions, position = {}, 0
    for id in wanted:
        positions[id] = model.NextNumberForLabel(f"#{id}", position, True)
        position = positions[id] or position
    stages.begin(BUILDING, len(bodies))
    faces, records = FaceReader(), dict[int, list[Geometry]]()
    for body, members in bodies.items():
        reader.TransferOne(positions[body])
        transfer = reader.WS().TransferReader().TransientProcess()
        for member in members:
            if not positions[member]:
                continue
            with suppress(Exception):  # OpenCascade's exceptions have no common base class
                shape = STEPConstruct.FindShape_s(transfer, model.Value(positions[member]))
                records[member] = [] if shape.IsNull() else list(_convert_shape(shape, faces))
        stages.step()
    return records, faces.inexact


def _convert_shape(shape: Any, faces: FaceReader) -> Iterator[Geometry]:
    """Yield the records of a shape's faces, or of its edges if it has no faces."""
    if found := list(shapes.descendants(shape, shapes.FACE)):
        for face in found:
            yield from faces.read_face(face)
    else:
        yield from filter(None, map(faces.read_curve, shapes.descendants(shape, shapes.EDGE)))
