"""Parses the clear-text encoding of STEP (ISO 10303-21) into a table of entity instances.

Parsing has three steps, each of which runs over the whole file in the standard library's C code:
strings and comments are made harmless, one regular expression finds the instances, and the
instances of an entity type are converted together when the first of them is needed.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from sys import intern
from typing import Any, NoReturn

from renderer.formats.cad.names import guess_code_page
from renderer.formats.cad.process import report
from renderer.formats.cad.records import READING
from renderer.formats.step.reading.strings import decode_string
from renderer.formats.step.reading.values import convert_one, convert_together
from renderer.formats.text.decoding import decode
from renderer.support.errors import InputError

# What Python raises when an attribute is missing, has the wrong type or has an impossible value.
BAD_ATTRIBUTES = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError)

# Some exporters do not double the quotes within a string, so only a quote before a comma, a closing
# parenthesis or a comment ends one. A string or comment that is never closed runs to the end.
_STRING_OR_COMMENT = re.compile(
    rb"('[^']*+(?:(?:''|'(?!\s*+(?:[,)]|/\*)))[^']*+)*+'?|/\*(?s:.*?)(?:\*/|\Z))"
)
_INSTANCE = re.compile(r";#(\d{1,18})=(!?[A-Z0-9_]*+)(\([^;]*+)")
_DATA_SECTION = re.compile(r";DATA(?:\([^;]*+)?(?=;)")
_PUNCTUATION = re.compile(r"[^A-Za-z0-9_ \x80-\U0010ffff]")
_WHITE_SPACE = b" \t\r\n\f\v"
_END_OF_FILE = "END-ISO-10303-21"
# Brackets, braces and backslashes mean something in JSON, and nothing outside STEP's strings.
_UPPER_CASE = bytes.maketrans(
    b"abcdefghijklmnopqrstuvwxyz[]{}\\", b"ABCDEFGHIJKLMNOPQRSTUVWXYZ?????"
)
# The file is parsed in blocks of about this many bytes, and converted in batches of this many
# instances. Each takes about 10 ms, during which no other thread can run, the window's included.
_BLOCK_BYTES = 2**19
_BATCH = 4000


class MissingEntityError(InputError):
    """A reference leads to no instance. `StepFile.explain` says where the reference is."""

    def __init__(self, id: int) -> None:
        super().__init__(f"expected the entity #{id}, which is not in the file")
        self.id = id


class InvalidEntityError(InputError):
    """An instance is well formed, but its attributes are not what its entity type needs."""


class _Kinds(dict[int, str]):
    def __missing__(self, key: object) -> NoReturn:
        if type(key) is int:
            raise MissingEntityError(key)
        raise TypeError(f"expected a reference to an entity, found {key!r:.40}")


class StepFile:
    """The entity instances of a file, by their numbers.

    A reference is an int, `$` and `*` are None, `.T.` and `.F.` are bools, other enumerations are
    strings, and a typed value such as `PARAMETER_VALUE(1.)` is `{"PARAMETER_VALUE": 1.0}`.
    """

    def __init__(self, data: bytes) -> None:
        self.data = data
        #: The entity type of each instance, in upper case. It is "" for a complex instance.
        self.kinds: dict[int, str] = _Kinds()
        self._ids: dict[str, list[int]] = {}
        self._texts: dict[str, list[str]] = {}  # of the entity types that are not yet converted
        self._values: dict[int, Any] = {}
        self._lines: dict[int, int] = {}
        self._repeated: list[tuple[int, str, str]] = []  # instances whose number was taken

    def __getitem__(self, id: int) -> list[Any]:
        """Return the attributes of a simple instance."""
        try:
            attributes: list[Any] = self._values[id]
        except KeyError:
            self._convert(self.kinds[id])
            attributes = self._values[id]
        return attributes

    def parts(self, id: int) -> dict[str, list[Any]]:
        """Return the attributes of each partial record of an instance, by entity type."""
        kind = self.kinds[id]
        values: Any = self[id]
        return {kind: values} if kind else values

    def ids_of(self, kind: str) -> list[int]:
        """Return the simple instances of exactly this entity type, in the file's order."""
        return self._ids.get(kind, [])

    def find(self, *kinds: str) -> list[int]:
        """Return the instances, simple or complex, of any of these entity types."""
        simple = [id for kind in kinds for id in self.ids_of(kind)]
        combined = dict.fromkeys(id for kind in kinds for id in self._complex.get(kind, ()))
        return [*simple, *combined]

    @cached_property
    def _complex(self) -> dict[str, list[int]]:
        """The complex instances that have a partial record of each entity type."""
        found: dict[str, list[int]] = {}
        for id in self.ids_of(""):
            for kind in self.parts(id):
                found.setdefault(kind, []).append(id)
        return found

    def attributes(self, id: int, *kinds: str) -> list[Any]:
        """Return an instance's attributes as a simple instance has them.

        `kinds` are the partial records to join if it is complex, with the supertypes first.
        """
        if self.kinds[id]:
            return self[id]
        return [value for kind in kinds for value in self.parts(id).get(kind, ())]

    def list_types(self) -> set[str]:
        """Return the entity types that occur in the file, in complex instances too."""
        return {*self._ids, *self._complex} - {""}

    def line(self, id: int) -> int:
        """Return the number of the line on which an instance begins, or 0 if there is none."""
        if not self._lines:
            text, line, position = _blank_strings(self.data), 1, 0
            for found in re.finditer(rb"#(\d{1,18})\s*=", text):
                line += text.count(b"\n", position, found.start())
                position = found.start()
                self._lines[int(found[1])] = line
        return self._lines.get(id, 0)

    def describe(self, id: int) -> str:
        """Return the place of an instance for a message, such as "line 12: #7=PLANE"."""
        return f"line {self.line(id)}: #{id}={self.kinds[id] or '(...)'}"

    def explain(self, error: Exception, id: int) -> InputError:
        """Return the error for the user, given one that was raised while reading instance `id`."""
        if isinstance(error, MissingEntityError):
            text = _blank_strings(self.data)
            if found := re.search(rb"#0*%d\b" % error.id, text):
                statement = text[text.rfind(b";", 0, found.start()) + 1 : found.start()]
                number = re.match(rb"\s*#(\d{1,18})", statement)
                if number and int(number[1]) in self.kinds:
                    id = int(number[1])
            return InputError(f"{self.describe(id)}: {error}")
        if isinstance(error, InputError):
            return error
        return InvalidEntityError(f"{self.describe(id)} is not valid")

    @contextmanager
    def reading(self, id: int) -> Iterator[None]:
        """Turn the failures that bad attributes cause into an InputError about instance `id`."""
        _ = self.kinds[id]  # a missing instance is the fault of the one that refers to it
        try:
            yield
        except BAD_ATTRIBUTES as error:
            raise self.explain(error, id) from None

    @contextmanager
    def tolerating(self, id: int, warnings: list[str], consequence: str) -> Iterator[None]:
        """Like `reading`, but an invalid instance only ends the block, with a warning.

        Exporters write such instances. Missing ones and bad syntax mean that the file is damaged.
        """
        try:
            with self.reading(id):
                yield
        except InvalidEntityError as error:
            warnings.append(f"{consequence}: {error}")

    def _add(self, instances: list[tuple[str, str, str]]) -> None:
        """Add instances, each given as its number, entity type and attribute text."""
        kinds, all_ids, all_texts = self.kinds, self._ids, self._texts
        for number, written_kind, text in instances:
            id, kind = int(number), intern(written_kind)
            if id in kinds:
                self._repeated.append((id, kind, text))
                continue
            kinds[id] = kind
            if kind not in all_ids:
                all_ids[kind], all_texts[kind] = [], []
            all_ids[kind].append(id)
            all_texts[kind].append(text)

    def _check_repeated(self) -> None:
        """Raise an InputError if two different instances have the same number."""
        for id, kind, text in self._repeated:
            if kind != self.kinds[id] or self[id] != self._convert_one(id, text):
                raise InputError(f"{self.describe(id)}: expected one entity #{id}, found two")

    def _convert(self, kind: str) -> None:
        for start in range(0, len(self._ids[kind]), _BATCH):
            ids = self._ids[kind][start : start + _BATCH]
            texts = self._texts[kind][start : start + _BATCH]
            values = convert_together(texts, is_complex=not kind)
            if values is None:
                values = list(map(self._convert_one, ids, texts))
            self._values.update(zip(ids, values, strict=True))
        del self._texts[kind]

    def _convert_one(self, id: int, text: str) -> Any:
        is_complex = not self.kinds[id]
        if values := convert_together([text], is_complex):
            return values[0]
        try:
            return convert_one(text, is_complex)
        except InputError as error:
            raise InputError(f"{self.describe(id)}: {error}") from None


def parse(data: bytes) -> StepFile:
    """Parse a STEP file. Raise an InputError if it is truncated or is not made of instances."""
    if b"\0" in data[:256]:
        data = decode(data).encode()
    data = data.rstrip(b"\0\x1a")
    if b"\n" not in data:
        data = data.replace(b"\r", b"\n")
    text = _prepare_text(data)
    if _END_OF_FILE not in text:
        _fail_at(data, text, len(text), f"expected {_END_OF_FILE}, found the end: it is cut short")
    file, position, file_end = StepFile(data), 0, text.index(_END_OF_FILE)
    while section := _DATA_SECTION.search(text, position, file_end):
        position = text.find(";ENDSEC;", section.end(), file_end)
        if position < 0:
            _fail_at(data, text, file_end, f"expected ENDSEC, found {_END_OF_FILE}")
        start = section.end()
        while start < position:
            report(READING, (1 + start / file_end) / 2)
            end = text.index(";", min(start + _BLOCK_BYTES, position))
            file._add(_find_instances(data, text, start, end))
            start = end
    if not position:
        _fail_at(data, text, file_end, f"expected a DATA section, found {_END_OF_FILE}")
    file._check_repeated()
    return file


def _prepare_text(data: bytes) -> str:
    """Return the file in upper case, without white space or comments, and with JSON strings.

    Punctuation in the strings is escaped, so that later steps can search and replace freely.
    """
    blocks, replacements = [], dict[bytes, bytes]()
    for pieces in _split_strings(data):
        replacements.update(dict.fromkeys(pieces[1::2], b""))
        pieces[::2] = [code.translate(_UPPER_CASE, _WHITE_SPACE) for code in pieces[::2]]
        blocks.append(pieces)
    strings = [token for token in replacements if token.startswith(b"'")]
    code_page = guess_code_page(b" ".join(token for token in strings if not token.isascii()))
    for token in strings:
        string = decode_string(token[1:-1], code_page)
        escaped = _PUNCTUATION.sub(lambda mark: f"\\u{ord(mark[0]):04x}", string)
        replacements[token] = f'"{escaped}"'.encode()
    for pieces in blocks:
        pieces[1::2] = [replacements[token] for token in pieces[1::2]]
        pieces[:] = [b"".join(pieces)]
    return b"".join(block for (block,) in blocks).decode(errors="replace")


def _split_strings(data: bytes) -> Iterator[list[bytes]]:
    """Yield the file block by block, as lists of code that alternates with strings or comments."""
    start, size = 0, _BLOCK_BYTES
    while start < len(data):
        report(READING, start / len(data) / 2)
        end = data.find(b";", start + size) + 1 or len(data)
        pieces = _STRING_OR_COMMENT.split(data[start:end])
        if pieces[-1] or end == len(data):
            yield pieces
            start, size = end, _BLOCK_BYTES
        else:  # the semicolon is within a string or a comment
            size = 2 * (end - start)


def _find_instances(data: bytes, text: str, start: int, end: int) -> list[tuple[str, str, str]]:
    """Return the number, entity type and attribute text of each instance in a data section."""
    instances = _INSTANCE.findall(text, start, end)
    if len(instances) < text.count(";", start, end):
        for statement in re.compile(";[^;]+").finditer(text, start, end):
            if not _INSTANCE.match(statement[0]):
                problem = f"expected an entity such as #1=NAME(...), found {statement[0][1:41]!r}"
                _fail_at(data, text, statement.start() + 1, problem)
    return instances


def _blank_strings(data: bytes) -> bytes:
    """Return the file with only the line breaks left of its strings and comments."""
    return _STRING_OR_COMMENT.sub(lambda token: b"\n" * token[0].count(b"\n"), data)


def _fail_at(data: bytes, text: str, position: int, problem: str) -> NoReturn:
    """Raise an InputError about the statement at `position` of the prepared text."""
    rest = _blank_strings(data).split(b";", text.count(";", 0, position))[-1].lstrip()
    line = data.count(b"\n") - rest.count(b"\n") + 1
    entity = re.match(rb"(#\d{1,18})\s*=\s*(\w{0,80})", rest)
    place = f"{entity[1].decode()}={entity[2].decode() or '(...)'}: " if entity else ""
    raise InputError(f"line {line}: {place}{problem}")
