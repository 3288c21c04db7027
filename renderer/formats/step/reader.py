"""Reads a STEP file, and the files in its folder that it refers to, into a document of records.

Each file is parsed, and its tree of products is drafted with names, placements and styles. Once the
whole tree is known to be within the limits, its faces, curves and meshes are read.

Points beside other geometry are mostly there for construction. So the tree is drafted without them,
and is drafted again with them only if it has nothing else. The points in a file that bezview wrote
are the user's data, and are always read.
"""

import re
from pathlib import Path

from renderer.formats.cad import file_checks, process
from renderer.formats.cad.records import BUILDING, READING, Document, Node
from renderer.formats.step.reading.drafts import Draft, add_node, list_drafts, merge_nodes
from renderer.formats.step.reading.filling import fill_drafts
from renderer.formats.step.reading.parser import StepFile, parse
from renderer.formats.step.reading.products import TreeReader
from renderer.formats.step.reading.references import locate_file
from renderer.support.errors import InputError

# How much of a file is searched for STEP's signature. Comments may come before it.
_OPENING_BYTES = 4096
# The preprocessor and the originating system in the FILE_NAME that `writer.py` writes.
_OWN_HEADER = re.compile(rb"'bezview',\s*'bezview'")


def read_document(path: Path) -> Document:
    """Return the records of a STEP file. Raise an InputError if it is damaged or past a limit."""
    process.report(READING)
    file = parse(file_checks.read_unpacked(path))
    is_ours = bool(_OWN_HEADER.search(file.data, 0, _OPENING_BYTES))
    for with_points in (is_ours, True):
        files, root = _Files(path, with_points), Draft()
        for node in files.read_roots(file, "", depth=0):
            add_node(root, node)
        drafts = list_drafts(root)
        if any(draft.members for draft in drafts):
            break
    fill_drafts(drafts, files.warnings)
    return Document(root, list(dict.fromkeys(files.warnings)), files.unit_length, is_ours)


class _Files:
    """Reads the trees of a model's files. A file that is referred to twice is read once."""

    def __init__(self, main: Path, with_points: bool) -> None:
        self.warnings: list[str] = []
        self.unit_length = 1.0  # in millimetres, of the file that was finished last: the main one
        self._with_points = with_points
        self._folder = main.parent.resolve()
        self._open = [main.resolve()]  # the chain of files being read, from the main one
        self._nodes: dict[Path, Node | None] = {}

    def read_roots(self, file: StepFile, name: str, depth: int) -> list[Node]:
        process.report(BUILDING)
        reader = TreeReader(
            file, name, self.warnings, self._read_external, depth, self._with_points
        )
        roots, self.unit_length = reader.read_roots(), reader.unit_length
        return roots

    def _read_external(self, name: str, depth: int) -> Node | None:
        """Return the tree of the file that the current one calls `name`, if it can be read."""
        beside = self._open[-1].parent if len(self._open) > 1 else self._folder
        try:
            path = locate_file(name, beside, self._folder)
        except InputError as error:
            self.warnings.append(f"the part in {name} is left out: {error}")
            return None
        if path == self._open[-1]:  # some exporters have each file name itself
            return None
        if path in self._open:
            raise InputError(f"it refers to {name}, which refers back to it")
        if path not in self._nodes:
            self._open.append(path)
            try:
                self._nodes[path] = self._read_part(path, name, depth)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            self._open.pop()
        return self._nodes[path]

    def _read_part(self, path: Path, name: str, depth: int) -> Node | None:
        data = file_checks.read_unpacked(path)
        if b"ISO-10303-21" not in data[:_OPENING_BYTES].replace(b"\0", b""):
            self.warnings.append(f"the part in {name} is left out: it is not a STEP file")
            return None
        roots = self.read_roots(parse(data), name, depth)
        return merge_nodes(roots) if roots else None
