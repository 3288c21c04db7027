"""Loads a model from a file, from standard input or by its built-in name."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from renderer.formats.detection import (
    NOT_A_FONT,
    detect_cad_format,
    detect_mesh_format,
    needs_rest,
    read_contents,
)
from renderer.formats.meshes.building import reporting_damage
from renderer.formats.source import STANDARD_INPUT, Source, read_source
from renderer.formats.table import Format
from renderer.model.model import Model
from renderer.splines.patches import Patches
from renderer.support.errors import InputError
from renderer.support.limits import MAX_PATCHES
from renderer.support.resources import ASSETS

BUILT_IN = "built-in"


def load(source: str | os.PathLike[str], *, text: str | None = None) -> Model:
    """Read a file, standard input ("-") or a built-in model; a file wins over a name.

    The content decides the format. `text` is what to set in a font. Whatever is not shown as
    written is listed in the model's `warnings`.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or a built-in name, found {source!r:.60}")
    path = os.fsdecode(source)
    if not path or "\0" in path:
        raise InputError(f"expected a path or a built-in name, found {path!r}")
    # Unlike Path's methods, these two never raise, however odd the name.
    exists, folder = os.path.lexists(path), os.path.isdir(path)  # noqa: PTH112
    if path != STANDARD_INPUT and (folder or not exists):
        if make := _find_builtin(path.lower()):
            if text is not None:
                raise InputError(f"{path}: {NOT_A_FONT}")
            return make().replace(name=path.lower(), format=BUILT_IN)
        if not folder:
            raise InputError(f"{path}: no such file or built-in model{_suggest_name(path)}")
    return _load_file(path, text)


def builtin_names() -> list[str]:
    """Return the names of the built-in models, with the teapot first."""
    return ["teapot", *_import_shapes()]


def _load_file(path: str, text: str | None = None) -> Model:
    source = read_source(path, text, needs_rest)
    name = source.name
    if entry := detect_cad_format(source):
        model = _read_cad(source, entry)
    elif entry := detect_mesh_format(source):
        model = _read_mesh(source, entry)
    else:
        entry, contents = read_contents(source)
        model = contents.model(Path(name).name, entry.name)
    items = model.items
    if not items:
        why = "".join(f"; {warning}" for warning in model.warnings)
        raise InputError(f"{name}: expected curves or surfaces, found none{why}")
    count = sum(len(item) for item in items if isinstance(item, Patches))
    if count > MAX_PATCHES:
        raise InputError(f"{name}: expected at most {MAX_PATCHES:,} patches, found {count:,}")
    return model


def _read_mesh(source: Source, entry: Format) -> Model:
    if source.lettering is not None:
        raise source.error(NOT_A_FONT)
    with reporting_damage(source.name, entry.title):
        model: Model = entry.function("read")(source)
        model = model.replace(name=Path(source.name).name, format=entry.name)
        _ = model.instances  # raises if nested parts expand to too many
    return model


def _read_cad(source: Source, entry: Format) -> Model:
    """Read a CAD file. The readers need a path, so piped data goes through a temporary file."""
    from tempfile import TemporaryDirectory

    if source.lettering is not None:
        raise source.error(NOT_A_FONT)
    read: Callable[[str, str, str], Model] = entry.function("read")
    if source.path:
        return read(str(source.path), entry.name, source.name)
    try:
        with TemporaryDirectory(prefix="bezview-") as folder:
            copy = Path(folder, "model" + entry.suffixes[0])
            copy.write_bytes(source.data)
            return read(str(copy), entry.name, source.name)
    except OSError as error:
        raise source.error(f"cannot make a temporary copy of it: {error.strerror}") from error


def _import_shapes() -> Mapping[str, Callable[[], Model]]:
    from renderer.shapes.builtin import BUILTIN

    return BUILTIN


def _find_builtin(name: str) -> Callable[[], Model] | None:
    if name == "teapot":
        return lambda: _load_file(str(ASSETS / "teapot.txt"))
    return _import_shapes().get(name)


def _suggest_name(path: str) -> str:
    from difflib import get_close_matches

    given = Path(path)
    known = {name: name for name in builtin_names()} if given.name == path else {}
    with suppress(OSError):
        for entry in given.parent.iterdir():
            known[entry.name.lower()] = str(entry)
    if near := get_close_matches(given.name.lower(), known, n=1, cutoff=0.7):
        return f"; did you mean {known[near[0]]}?"
    if given.name == path and not given.suffix:
        return f"; the built-in models are {', '.join(builtin_names())}"
    return ""
