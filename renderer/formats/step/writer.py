"""Writes a model as STEP, in millimetres."""

from datetime import UTC, datetime
from typing import BinaryIO

from renderer.formats.step.writing.entities import Entities, record
from renderer.formats.step.writing.products import Products
from renderer.model.model import Model
from renderer.support.errors import InputError

SCHEMA = "AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }"


def write(model: Model, file: BinaryIO) -> list[str]:
    """Write the model to the file, and return warnings about what could not be written."""
    if not model.instances:
        raise InputError("cannot write the model: all of its parts are hidden")
    now = datetime.now(UTC).isoformat(timespec="seconds")
    header = (
        record("FILE_DESCRIPTION", [""], "2;1"),
        record("FILE_NAME", model.name, now, [""], [""], "bezview", "bezview", ""),
        record("FILE_SCHEMA", [SCHEMA]),
    )
    file.write(";\n".join(["ISO-10303-21", "HEADER", *header, "ENDSEC", "DATA", ""]).encode())
    step = Entities(file)
    try:
        Products(step).write(model)
    except RecursionError:
        raise InputError("cannot write the model: its parts are nested too deeply") from None
    file.write(b"ENDSEC;\nEND-ISO-10303-21;\n")
    return list(step.warnings)
