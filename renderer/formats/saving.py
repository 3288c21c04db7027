"""Saves a model's exact curves and surfaces to a file."""

import os
from contextlib import suppress
from functools import partial
from pathlib import Path

from renderer.formats.detection import (
    detect_cad_format,
    detect_mesh_format,
    needs_rest,
    read_contents,
)
from renderer.formats.source import read_source
from renderer.formats.table import FORMATS, Format
from renderer.formats.writing import Refusal
from renderer.model.instances import has_points
from renderer.model.model import Model
from renderer.splines.patches import Patches
from renderer.splines.points import Points
from renderer.support.atomic import atomic_write
from renderer.support.errors import InputError
from renderer.support.streams import standard_output

STANDARD_OUTPUT = "-"

_WRITERS = {name: entry for name, entry in FORMATS.items() if entry.writer}
_BY_SUFFIX = {suffix: entry for entry in _WRITERS.values() for suffix in entry.suffixes}
_TRIANGLE_SUFFIXES = (".stl", ".ply", ".glb", ".3mf")


def save(model: Model, path: str | os.PathLike[str], *, format: str | None = None) -> list[str]:
    """Write a model atomically, and return warnings about what the format does not keep.

    `format` is "obj", "bpt", "bezierview", "newell" or "step". Without it the extension decides,
    or else the format of the file being replaced. "-" is standard output, by default as OBJ.
    """
    name = os.fsdecode(path)
    entry = _find_writer(format) if format else _choose_writer(name)
    shapes = [item for instance in model.instances for item in instance.body.items]
    drops_points = not entry.keeps_points and has_points(model)
    if drops_points:
        shapes = [item for item in shapes if not isinstance(item, Points)]
    if all(isinstance(item, Patches) and not len(item) for item in shapes):
        advice = "; .obj or .step keeps its points" if drops_points else ""
        raise InputError(f"cannot write {name}: the model has no curves or surfaces{advice}")
    write = entry.function("write")
    if entry.name == "obj":
        write = partial(write, path=name)
    try:
        with standard_output() if name == STANDARD_OUTPUT else atomic_write(name) as file:
            warnings = list(write(model, file))
    except Refusal as refusal:
        raise InputError(f"cannot write {name}: {entry.title} {refusal}") from None
    if drops_points:
        warnings.append("points are not saved; an .obj or .step file keeps them")
    return warnings


def can_overwrite(path: str | os.PathLike[str]) -> bool:
    """Return whether `save` would keep this file's format, and write back all that it holds.

    A file that is new or empty holds nothing, and needs only an extension that we write.
    """
    name = os.fsdecode(path)
    claimed = _format_of_suffix(name)
    with suppress(InputError, OSError):
        if not Path(name).exists() or (Path(name).is_file() and not Path(name).stat().st_size):
            return claimed is not None and not claimed.is_cad
        if Path(name).is_file():
            entry, rewritable = _inspect_existing(name)
            return bool(entry.writer and rewritable and claimed in (None, entry))
    return False


def _inspect_existing(name: str) -> tuple[Format, bool]:
    """Return a file's format, and whether saving would keep all of its contents.

    Saving never keeps all of a CAD file or a mesh file.
    """
    source = read_source(name, None, needs_rest)
    if entry := detect_cad_format(source) or detect_mesh_format(source):
        return entry, False
    entry, contents = read_contents(source)
    return entry, contents.rewritable


def _find_writer(format: str) -> Format:
    key = str(format).lower().removeprefix(".")
    if entry := _WRITERS.get(key) or _BY_SUFFIX.get(f".{key}"):
        return entry
    raise InputError(f"format: expected one of {', '.join(_WRITERS)}, found {format!r}")


def _format_of_suffix(name: str) -> Format | None:
    """Return the format that the extension identifies, or None for a generic one like .txt."""
    suffix = Path(name).suffix.lower()
    return None if suffix in (".txt", "") else _BY_SUFFIX.get(suffix)


def _choose_writer(name: str) -> Format:
    if name == STANDARD_OUTPUT:
        return FORMATS["obj"]
    if entry := _format_of_suffix(name):
        return entry
    with suppress(InputError, OSError):
        if Path(name).is_file() and (old := _inspect_existing(name)[0]).writer and not old.is_cad:
            return old
    suffix = Path(name).suffix.lower()
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    *others, last = (entry.suffixes[0] for entry in _WRITERS.values())
    advice = "; bezview mesh writes triangles" if suffix in _TRIANGLE_SUFFIXES else ""
    raise InputError(
        f"cannot write {name}: expected the extension {', '.join(others)} or {last}, "
        f"found {suffix}{advice}"
    )
