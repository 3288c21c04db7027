"""Parses an SVG file into a tree of elements. Nothing outside the file is read."""

import re
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from renderer.formats.source import GZIP_MARK, Source
from renderer.formats.text.decoding import END_MARKS, decode, quoted
from renderer.support.errors import InputError
from renderer.support.limits import MAX_SVG_ELEMENTS

NAMESPACE = "http://www.w3.org/2000/svg"
# This attribute on the root marks a file that we wrote, whose user units are model coordinates.
OWN_MARK = "data-written-by-bezview"
# Levels of nesting. Each takes a few frames of Python's stack, whose default limit is 1,000.
MAX_DEPTH = 200

# A small archive can unpack to any size, so we stop at 128 MiB.
_MAX_UNZIPPED_BYTES = 2**27
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")


def tag_of(element: Element) -> str:
    """Return an element's tag, with its namespace unless that is SVG's."""
    return element.tag.removeprefix(f"{{{NAMESPACE}}}")


class Document:
    def __init__(self, source: Source) -> None:
        self.name = source.name
        self.lines: dict[Element, int] = {}
        self.refers_to_files = self.has_comments = False
        self._by_id: dict[str, Element] = {}
        self._builder = TreeBuilder()
        # For each open element, its tag and its namespaces by prefix. We track them ourselves,
        # since expat refuses a file for one prefix that is not declared.
        self._open: list[tuple[str, dict[str, str]]] = [("", {"": NAMESPACE})]
        self.root = self._parse(_decode_xml(_decompress(source)))
        if tag_of(self.root) != "svg":
            raise self.error(
                self.root, f"expected <svg>, found XML about {quoted(tag_of(self.root))}"
            )
        self._sizes: dict[Element, int] = {}
        self._count_expanded(self.root, ())

    def error(self, element: Element, message: str) -> InputError:
        return InputError(f"{self.name}, line {self.lines[element]}: {message}")

    def target(self, reference: str) -> Element | None:
        """Return the element that "#id" names, or None."""
        file, _, name = reference.strip().partition("#")
        return None if file else self._by_id.get(name, self._by_id.get(unquote(name)))

    def children_of(self, element: Element) -> list[Element]:
        """Return an element's children, or the target of a <use>."""
        if tag_of(element) != "use":
            return list(element)
        target = self.target(element.get("href", ""))
        return [] if target is None else [target]

    def _count_expanded(self, element: Element, ancestors: tuple[Element, ...]) -> int:
        """Count the elements with every <use> expanded, and raise an error past the limits."""
        if element in ancestors:
            return 0
        if len(ancestors) > MAX_DEPTH:
            raise self.too_deep(element)
        if element not in self._sizes:
            path = (*ancestors, element)
            sizes = [self._count_expanded(child, path) for child in self.children_of(element)]
            self._sizes[element] = 1 + sum(sizes)
        if self._sizes[element] > MAX_SVG_ELEMENTS:
            raise self.too_large(element)
        return self._sizes[element]

    def too_deep(self, element: Element) -> InputError:
        return self.error(element, f"expected at most {MAX_DEPTH} levels (the limit), found more")

    def too_large(self, element: Element) -> InputError:
        expected = f"at most {MAX_SVG_ELEMENTS:,} elements (the limit)"
        return self.error(element, f"expected {expected}, found more")

    def _parse(self, text: str) -> Element:
        text = text.lstrip("\ufeff").rstrip(END_MARKS)
        body = text.lstrip()
        self._lines_skipped = text.count("\n", 0, len(text) - len(body))
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.EndElementHandler = lambda _: self._builder.end(self._open.pop()[0])
        parser.CharacterDataHandler = self._builder.data
        parser.CommentHandler = self._comment
        parser.ExternalEntityRefHandler = self._external_entity
        try:
            parser.Parse(body, True)
        except expat.ExpatError as error:
            location = f"{self.name}, line {error.lineno + self._lines_skipped}"
            cause = expat.ErrorString(error.code)
            cut_off = cause.startswith(("no element", "unclosed"))
            found = "the end of the file" if cut_off else f"an error: {cause}"
            raise InputError(f"{location}: expected well-formed XML, found {found}") from None
        return self._builder.close()

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        namespaces = self._open[-1][1]
        for key, value in list(attributes.items()):
            if key.partition(":")[0] == "xmlns":
                namespaces = namespaces | {key[len("xmlns:") :]: value or NAMESPACE}
            elif key.endswith(":href"):
                attributes.setdefault("href", value)
        prefix, _, name = tag.rpartition(":")
        element = self._builder.start(f"{{{namespaces.get(prefix, prefix)}}}{name}", attributes)
        self._open.append((element.tag, namespaces))
        self.lines[element] = self._parser.CurrentLineNumber + self._lines_skipped
        if "id" in attributes:
            self._by_id.setdefault(attributes["id"], element)
        if len(self.lines) > MAX_SVG_ELEMENTS:
            raise self.too_large(element)
        if len(self._open) > MAX_DEPTH + 2:
            raise self.too_deep(element)

    def _comment(self, _: str) -> None:
        self.has_comments = True

    def _external_entity(self, *_: object) -> int:
        self.refers_to_files = True
        return 1  # tells expat to continue without the entity


def _decompress(source: Source) -> bytes:
    if not source.data.startswith(GZIP_MARK):
        return source.data
    data = source.unzipped(_MAX_UNZIPPED_BYTES + 1)
    if len(data) > _MAX_UNZIPPED_BYTES:
        raise source.error(f"expected at most {_MAX_UNZIPPED_BYTES:,} bytes in it; unpack it first")
    return data


def _decode_xml(data: bytes) -> str:
    if declared := _DECLARED_ENCODING.match(data):
        encoding = declared[1].decode()
        # A declaration that could be read as ASCII is not in the wide encoding that it names.
        if not encoding.lower().startswith(("utf", "ucs")):
            try:
                return data.decode(encoding)
            except (LookupError, ValueError):
                pass
    return decode(data)
