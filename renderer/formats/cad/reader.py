"""Reads a CAD file into records, and builds the model from them.

STEP is read in this process by our own code. The other formats need a library, which runs in a
child process.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from renderer.formats.cad import process
from renderer.formats.cad.building import build
from renderer.formats.cad.records import Document
from renderer.model.model import Model
from renderer.support.errors import InputError


def read(path: str, format: str, name: str) -> Model:
    """Read a "step", "iges", "brep" or "3dm" file. Messages refer to the file as `name`."""
    try:
        with _pausing_collector():
            return build(read_document(path, format), Path(name).name, format)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def read_document(path: str, format: str) -> Document:
    """Return the file's records."""
    file = Path(path).absolute()
    if format == "step":
        from renderer.formats.step import reader

        return reader.read_document(file)
    library, module = (process.RHINO, "rhino") if format == "3dm" else (process.OCC, "occ")
    document: Document = process.call(
        library, f".{module}.files:read", str(file), format, size=file.stat().st_size
    )
    return document


@contextmanager
def _pausing_collector() -> Iterator[None]:
    """Pause Python's search for reference cycles.

    Reading makes millions of small objects and almost no cycles. Searching them again and again
    would add half to the time, and would stall every other thread while it ran.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
