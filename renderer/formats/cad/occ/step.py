"""Reads a STEP file, and those that it refers to in its own folder."""

import io
import re
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Any

from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.STEPConstruct import STEPConstruct_ExternRefs

from renderer.formats.cad import file_checks
from renderer.formats.cad.child import Stages
from renderer.formats.cad.occ.checks import DONE, MAX_DAMAGED, faults
from renderer.formats.cad.occ.tree import TreeReader, new_document
from renderer.formats.cad.records import BUILDING, CONVERTING, NO_ANNOTATIONS, Component
from renderer.support.errors import InputError

_FACE = re.compile(rb"(?:ADVANCED_FACE|FACE_SURFACE)\s*\(")
_NOTES = (b"DRAUGHTING_CALLOUT", b"ANNOTATION_OCCURRENCE", b"ANNOTATION_CURVE_OCCURRENCE")
# The kinds of entity on which shapes and their placements depend.
_GEOMETRY = ("StepGeom_", "StepShape_", "StepRepr_NextAssembly", "StepRepr_ItemDefined")
# Exporters leave names out; and an entity of an unknown kind is reported if a shape needs it.
_HARMLESS = re.compile(r"not a quoted String|illegal type")
_STRING = rb"(?:'[^']*+')++"
# A product may be named as its file is, and keeps that name.
_RENAMED = re.compile(rb"(?s)/\*.*?\*/|\bPRODUCT\s*\((?:%b|[^';])*+|(%b)" % (_STRING, _STRING))
_ESCAPE = re.compile(r"\\X([24])\\([0-9A-F]+)\\X0\\|\\X\\([0-9A-F]{2})|\\S\\(.)|\\(\\)|'(')")


def read(path: Path, tree: TreeReader, warnings: list[str], stages: Stages) -> Component:
    with _Files(path, warnings, stages) as files:
        reader, text = files.main()
        for mode in (reader.SetGDTMode, reader.SetViewMode, reader.SetPropsMode, reader.SetMatMode):
            mode(False)
        stages.begin(BUILDING)
        reader.Transfer(document := new_document())
    stages.begin(CONVERTING, files.faces)
    root = tree.read_document(document)

    checks = reader.Reader().WS().TransferReader().TransientProcess().CheckList(False)
    lost = [fault for fault in faults(checks, warnings=True) if "not mapped" in fault.message]
    if missing := max(0, files.faces - tree.face_count):
        lost += [fault for fault in faults(checks) if fault.kind.startswith("StepShape_")]
    ids = _ids(text) if lost else []
    for number, kind, _ in {fault.number: fault for fault in lost}.values():
        what = next((k for k in ("face", "edge", "shell") if k.title() in kind), "shape")
        warnings.append(f"{what} #{ids[number]} is left out: OpenCascade cannot build it")
    if missing and not lost:
        warnings.append(f"{missing:,} of the file's {files.faces:,} faces are left out")
    return root


class _Files:
    """Keeps OpenCascade, which follows any reference anywhere, to files that we have checked.

    Each file that is referred to is copied to a scratch folder, and the references are renamed to
    match. One that is missing, or outside the model's folder, becomes an empty file.
    """

    def __init__(self, path: Path, warnings: list[str], stages: Stages) -> None:
        self.faces = 0  # in all the files
        self._path, self._warnings, self._stages = path, warnings, stages
        self._folder = path.parent.resolve()
        self._copies: dict[Path | None, str] = {}
        self._reading = [path.resolve()]
        self._scratch: TemporaryDirectory[str] | None = None

    def __enter__(self) -> "_Files":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._scratch:
            self._scratch.cleanup()

    def main(self) -> tuple[Any, bytes]:
        """A reader that holds the main file's entities, and their text."""
        return self._checked(self._path)

    def _checked(self, path: Path) -> tuple[Any, bytes]:
        text = file_checks.normalize_step(file_checks.read_unpacked(path))
        self._stages.extend_timeout(len(text))
        reader = _parsed(path, text)
        self._warnings += _damage(reader, text)
        if any(word in text for word in _NOTES):
            self._warnings.append(NO_ANNOTATIONS)
        self.faces += len(_FACE.findall(text))
        if copies := {name: self._copy(name, path) for name in _references(reader)}:
            text = _RENAMED.sub(lambda found: _renamed(found, copies), text)
            reader = _parsed(self._in_scratch("main.stp"), text)
            for name in set(_references(reader)) - set(copies.values()):
                raise InputError(f"it refers to {name}, in a way that cannot be followed safely")
        return reader, text

    def _copy(self, name: str, referrer: Path) -> str:
        """The name in the scratch folder of the file that a reference means."""
        path = self._found(name, referrer.parent)
        if path in self._reading[:-1]:
            raise InputError(f"it refers to {name}, which refers back to it")
        # Some exporters have each file name itself. Drawings and native files are named too.
        if path == self._reading[-1] or (path and not file_checks.is_step(path)):
            path = None
        if path not in self._copies:
            text = self._text(path, name) if path else b""
            self._copies[path] = f"{len(self._copies)}.stp"
            self._in_scratch(self._copies[path]).write_bytes(text)
        return self._copies[path]

    def _text(self, path: Path, name: str) -> bytes:
        self._reading.append(path)
        try:
            return self._checked(path)[1]
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        finally:
            self._reading.pop()

    def _found(self, name: str, beside: Path) -> Path | None:
        """Files are mostly written on Windows, in any case and often with the author's folder."""
        given, why = PureWindowsPath(name), "there is no such file"
        with suppress(OSError, ValueError, RuntimeError):
            others = (each for each in beside.iterdir() if each.name.lower() == given.name.lower())
            for path in (beside / given.as_posix(), beside / given.name, *sorted(others)):
                if not path.resolve().is_relative_to(self._folder):
                    why = "it is outside the model's folder"
                elif path.is_file():
                    return path.resolve()
        self._warnings.append(f"the part in {name} is left out: {why}")
        return None

    def _in_scratch(self, name: str) -> Path:
        self._scratch = self._scratch or TemporaryDirectory(prefix="bezview-")
        return Path(self._scratch.name, name)


def _parsed(path: Path, text: bytes) -> Any:
    reader = STEPCAFControl_Reader()
    status = reader.ReadStream(str(path).encode(errors="replace").decode(), io.BytesIO(text))
    model = reader.Reader().WS().Model()
    check: Any = model.GlobalCheck(True) if model else None
    header_lines = text.count(b"\n", 0, text.find(b"ENDSEC"))
    for message in (check.CFail(k + 1) for k in range(check.NbFails() if check else 0)):
        syntax = re.search(r"Line (\d+): (.*)", message)
        if syntax and (int(syntax[1]) > header_lines + 1 or status != DONE):
            raise InputError(f"near line {int(syntax[1]) - 1}: {syntax[2].lower()}")
    if status != DONE:
        raise InputError("expected STEP entities, found text that cannot be parsed")
    return reader


def _damage(reader: Any, text: bytes) -> list[str]:
    """Warnings about damaged geometry. Raises if entities are missing altogether."""
    found = [
        fault
        for fault in faults(reader.Reader().WS().ModelCheckList(False))
        if fault.kind.startswith(_GEOMETRY) and not _HARMLESS.search(fault.message)
    ]
    ids = _ids(text) if found else []
    for number, _, message in found:
        if "unresolved" in message:
            raise InputError(f"#{ids[number]} refers to an entity that is not in the file")
    return [f"#{ids[number]} is damaged: {message}" for number, _, message in found[:MAX_DAMAGED]]


def _references(reader: Any) -> list[str]:
    references = STEPConstruct_ExternRefs(reader.Reader().WS())
    references.LoadExternRefs()
    return [name for k in range(references.NbExternRefs()) if (name := references.FileName(k + 1))]


def _renamed(found: re.Match[bytes], names: dict[str, str]) -> bytes:
    if not found[1]:
        return found[0]
    written = re.sub("[\r\n]", "", found[1][1:-1].decode(errors="replace"))
    name = names.get(_ESCAPE.sub(_unescaped, written)) or names.get(written)
    return f"'{name}'".encode() if name else found[0]


def _unescaped(escape: re.Match[str]) -> str:
    width, wide, byte, shifted, backslash, quote = escape.groups()
    if wide:
        encoding = f"utf-{8 * int(width)}-be"
        return bytes.fromhex(wide[: len(wide) // 2 * 2]).decode(encoding, "replace")
    return backslash or quote or chr(int(byte, 16) if byte else ord(shifted) + 128)


def _ids(text: bytes) -> list[str]:
    """Return the numbers that the file gives its entities, indexed by their positions from 1."""
    bare = re.sub(rb"(?s)'[^']*+'|/\*.*?\*/", b"", text)
    return ["?", *(number.decode() for number in re.findall(rb"#(\d+)\s*=", bare))]
