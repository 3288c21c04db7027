"""Reads a CAD file. A child process converts it to records, and this process builds the model."""

from pathlib import Path

from renderer.formats.cad import process
from renderer.formats.cad.building import build
from renderer.formats.cad.records import Document
from renderer.model.model import Model
from renderer.support.errors import InputError


def read(path: str, format: str, name: str) -> Model:
    """Read a "step", "iges", "brep" or "3dm" file. Messages refer to the file as `name`."""
    try:
        return build(read_document(path, format), Path(name).name, format)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def read_document(path: str, format: str) -> Document:
    """Return the file's records, which a child process reads."""
    library, module = (process.RHINO, "rhino") if format == "3dm" else (process.OCC, "occ")
    file = Path(path).absolute()
    document: Document = process.call(
        library, f".{module}.files:read", str(file), format, size=file.stat().st_size
    )
    return document
