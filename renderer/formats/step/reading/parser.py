"""Parses the clear-text encoding of STEP (ISO 10303-21) into a table of entity instances.

Parsing has three steps, each of which runs over the whole file in the standard library's C code:
strings and comments are made harmless, one regular expression finds the instances, and the
instances of an entity type are converted together when the first of them is needed.
"""

import re
from collections import Counter, defaultdict
from typing import Any, NoReturn

from renderer.formats.cad.file_checks import guess_code_page
from renderer.formats.step.reading.strings import decode_string
from renderer.formats.step.reading.values import convert_one, convert_together
from renderer.formats.text.decoding import decode
from renderer.support.errors import InputError

_STRING_OR_COMMENT = re.compile(rb"('[^']*+(?:''[^']*+)*+'|/\*(?s:.*?)(?:\*/|\Z))")
_INSTANCE = re.compile(r";#(\d{1,18})=(!?[A-Z0-9_]*+)(\([^;]*+)")
_DATA_SECTION = re.compile(r";DATA(?:\([^;]*+)?(?=;)")
_PUNCTUATION = re.compile(r"[^A-Za-z0-9_ \x80-\U0010ffff]")
_WHITE_SPACE = b" \t\r\n\f\v"
_END_OF_FILE = "END-ISO-10303-21"
# Brackets, braces and backslashes mean something in JSON, and nothing outside STEP's strings.
_UPPER_CASE = bytes.maketrans(
    b"abcdefghijklmnopqrstuvwxyz[]{}\\", b"ABCDEFGHIJKLMNOPQRSTUVWXYZ?????"
)


class _Kinds(dict[int, str]):
    def __missing__(self, key: object) -> NoReturn:
        if type(key) is int:
            raise InputError(f"expected the entity #{key}, which is not in the file")
        raise InputError(f"expected a reference to an entity, found {key!r:.40}")


class StepFile:
    """The entity instances of a file, by their numbers.

    A reference is an int, `$` and `*` are None, `.T.` and `.F.` are bools, other enumerations are
    strings, and a typed value such as `PARAMETER_VALUE(1.)` is `{"PARAMETER_VALUE": 1.0}`.
    """

    def __init__(self, data: bytes, instances: list[tuple[str, str, str]]) -> None:
        self._data = data
        self._ids: dict[str, list[int]] = defaultdict(list)
        self._texts: dict[str, list[str]] = defaultdict(list)
        self._values: dict[int, Any] = {}
        self._lines: dict[int, int] = {}
        for number, kind, text in instances:
            self._ids[kind].append(int(number))
            self._texts[kind].append(text)
        #: The entity type of each instance, in upper case. It is "" for a complex instance.
        self.kinds: dict[int, str] = _Kinds()
        for kind, ids in self._ids.items():
            self.kinds.update(dict.fromkeys(ids, kind))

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

    def line(self, id: int) -> int:
        """Return the number of the line on which an instance begins, or 0 if there is none."""
        if not self._lines:
            text, line, position = _blank_strings(self._data), 1, 0
            for found in re.finditer(rb"#(\d{1,18})\s*=", text):
                line += text.count(b"\n", position, found.start())
                position = found.start()
                self._lines[int(found[1])] = line
        return self._lines.get(id, 0)

    def describe(self, id: int) -> str:
        """Return the place of an instance for a message, such as "line 12: #7=PLANE"."""
        return f"line {self.line(id)}: #{id}={self.kinds[id] or '(...)'}"

    def _convert(self, kind: str) -> None:
        ids, texts = self._ids[kind], self._texts[kind]
        values = convert_together(texts, is_complex=not kind)
        if values is None:
            values = [self._convert_one(id, text) for id, text in zip(ids, texts, strict=True)]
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
    instances: list[tuple[str, str, str]] = []
    position, file_end = 0, text.index(_END_OF_FILE)
    while section := _DATA_SECTION.search(text, position, file_end):
        position = text.find(";ENDSEC;", section.end(), file_end)
        if position < 0:
            _fail_at(data, text, file_end, f"expected ENDSEC, found {_END_OF_FILE}")
        instances += _find_instances(data, text, section.end(), position)
    if not position:
        _fail_at(data, text, file_end, f"expected a DATA section, found {_END_OF_FILE}")
    file = StepFile(data, instances)
    if len(file.kinds) < len(instances):
        _check_duplicates(file, instances)
    return file


def _prepare_text(data: bytes) -> str:
    """Return the file in upper case, without white space or comments, and with JSON strings.

    Punctuation in the strings is escaped, so that later steps can search and replace freely.
    """
    pieces = _STRING_OR_COMMENT.split(data)
    distinct = dict.fromkeys(pieces[1::2], b"")
    code_page = guess_code_page(b" ".join(token for token in distinct if not token.isascii()))
    for token in distinct:
        if token.startswith(b"'"):
            string = decode_string(token[1:-1], code_page)
            escaped = _PUNCTUATION.sub(lambda mark: f"\\u{ord(mark[0]):04x}", string)
            distinct[token] = f'"{escaped}"'.encode()
    pieces[1::2] = [distinct[token] for token in pieces[1::2]]
    pieces[::2] = [code.translate(_UPPER_CASE, _WHITE_SPACE) for code in pieces[::2]]
    return b"".join(pieces).decode(errors="replace")


def _find_instances(data: bytes, text: str, start: int, end: int) -> list[tuple[str, str, str]]:
    """Return the number, entity type and attribute text of each instance in a data section."""
    instances = _INSTANCE.findall(text, start, end)
    if len(instances) < text.count(";", start, end):
        for statement in re.compile(";[^;]+").finditer(text, start, end):
            if not _INSTANCE.match(statement[0]):
                problem = f"expected an entity such as #1=NAME(...), found {statement[0][1:41]!r}"
                _fail_at(data, text, statement.start() + 1, problem)
    return instances


def _check_duplicates(file: StepFile, instances: list[tuple[str, str, str]]) -> None:
    """Raise an InputError if two different instances have the same number."""
    counts = Counter(int(number) for number, _, _ in dict.fromkeys(instances))
    for id, count in counts.items():
        if count > 1:
            raise InputError(f"{file.describe(id)}: expected one entity #{id}, found {count}")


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
