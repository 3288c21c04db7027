"""A recursive-descent parser for Geomview's object language, OOGL.

The result is a graph of `Node`s: Bézier patches under lists, instances and appearances. References
are not expanded, so a node can have several parents, or even contain itself.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from renderer.formats.source import Source
from renderer.formats.text.decoding import quoted
from renderer.formats.text.numbers import NUMBER, Numbers
from renderer.model.part import RGB
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

HEADER = rb"(?P<st>ST)?(?P<c>C)?(?:BBP|(?P<bez>BEZ)(?P<uvn>\d{3})?(?P<st2>_ST)?)"
# Levels of nesting. Each takes a few frames of Python's stack, whose default limit is 1,000.
MAX_DEPTH = 100

_WORD = re.compile(rb'[{}=<:]|"[^"\n]*\.[a-zA-Z]\w*"|[^ \n,;"{}=<:]+')
# What can follow an object's numbers: a brace, or the next keyword.
_AFTER_NUMBERS = re.compile(rb'[{}]|(?<![^ \n,;"])(?!nan|inf)[a-z]', re.IGNORECASE)
_OTHER_OBJECT = re.compile(
    rb"[STCNUZ4uvn]*(?:OFF|MESH|QUAD|POLY|VECT|SKEL|BBOX)|(?:ST)?SPHERE|DISCGRP|COMMENT"
)
_DIFFUSE = re.compile(
    rb"(?<![a-z])(\*\s*)?diffuse" + (rb'[ \n,;"]+(' + NUMBER + rb")") * 3, re.IGNORECASE
)


class Beziers(NamedTuple):
    """A keyword and the numbers that follow it."""

    header: re.Match[bytes] | None
    numbers: Numbers


@dataclass(eq=False)
class Node:
    name: str = ""
    color: RGB | None = None
    overrides: bool = False  # its colour wins over those below it
    beziers: list[Beziers] = field(default_factory=list)
    children: list["Node"] = field(default_factory=list)
    matrices: Floats | None = None  # (n, 4, 4) for column vectors, of a TLIST or a transform
    placement: "Node | None" = None  # the children are shown once under each of its matrices


class Parser:
    def __init__(self, source: Source, at: int, warn: Callable[[str], None]) -> None:
        self._source, self._at, self._warn = source, at, warn
        self._symbols: dict[tuple[str, bytes], Node] = {}
        self._files: dict[tuple[str, str], Node] = {}
        self._depth = 0

    def document(self, kind: str = "geom") -> Node:
        root = Node()
        while self._peek():
            root.children.append(self._parse_object(kind))
            if self._peek() == b"}":
                raise self._error("an object")
        return root

    def _peek(self) -> bytes:
        word = _WORD.search(self._source.text.code, self._at)
        return word[0] if word else b""

    def _take(self, *choices: bytes) -> bytes:
        """Consume and return the next word. With `choices`, return b"" unless it is one of them."""
        word = _WORD.search(self._source.text.code, self._at)
        if not word or (choices and word[0].lower() not in choices):
            return b""
        self._at = word.end()
        return word[0].lower() if choices else word[0]

    def _error(self, expected: str) -> InputError:
        text = self._source.text
        word = _WORD.search(text.code, self._at)
        found = quoted(word[0]) if word else "the end of the file"
        return text.error(word.start() if word else self._at, f"expected {expected}, found {found}")

    def _parse_object(self, kind: str = "geom") -> Node:
        """Parse [{] [define NAME] [appearance …] [=] (KEYWORD … | < FILE | : NAME) [}].

        Geometry, transforms and appearances have separate namespaces, which `kind` selects.
        """
        if (depth := self._depth) > MAX_DEPTH:
            raise self._error(f"objects nested at most {MAX_DEPTH} deep")
        self._depth += 1
        node, braced = Node(), self._take(b"{")
        while True:
            if word := self._take(b"define", b"appearance", b"geom", b"=", kind.encode()):
                self._parse_prefix(word, kind, node)
                continue
            if self._peek() in (b"}", b""):
                break
            self._parse_body(kind, node)
            if not braced:
                break
        if braced and not self._take(b"}"):
            raise self._error("'}'")
        self._depth = depth
        return node

    def _parse_prefix(self, word: bytes, kind: str, node: Node) -> None:
        if word == b"define":
            name = self._take()
            node.name = name.decode()
            # Earlier references to the name resolve to this definition, as in Geomview.
            self._symbols.setdefault((kind, name), Node()).children = [node]
        elif word == b"appearance":
            self._parse_appearance(node)

    def _parse_body(self, kind: str, node: Node) -> None:
        word = self._peek()
        if word == b"{":
            node.children.append(self._parse_object(kind))
        elif self._take(b":"):
            node.children.append(self._symbols.setdefault((kind, self._take()), Node()))
        elif self._take(b"<"):
            node.children.append(self._parse_included_file(kind, self._take().decode().strip('"')))
        elif header := re.fullmatch(HEADER, word, re.IGNORECASE):
            self._take()
            if self._peek().upper() == b"BINARY":
                raise self._error("patches as text, which Geomview can also save")
            node.beziers.append(Beziers(header, self._take_numbers()))
        elif self._take(b"list"):
            while self._peek() not in (b"}", b""):
                node.children.append(self._parse_object())
        elif keyword := self._take(b"inst", b"group"):
            node.children.append(self._parse_instance(grouped=keyword == b"group"))
        elif self._take(b"tlist") or re.fullmatch(NUMBER, word):
            node.children.append(self._parse_matrices())
        elif _OTHER_OBJECT.fullmatch(word):
            if word != b"COMMENT":
                self._warn("objects such as OFF, MESH and VECT are not drawn; only patches are")
            self._skip_block()
        else:
            raise self._error("a Geomview object such as BEZ, BBP, LIST or INST")

    def _take_numbers(self) -> Numbers:
        text, start = self._source.text, self._at
        after = _AFTER_NUMBERS.search(text.code, start)
        self._at = after.start() if after else len(text.code)
        return Numbers(text, text.code[start : self._at], start)

    def _parse_matrices(self) -> Node:
        """Parse a list of matrices, and transpose them, as Geomview's act on row vectors.

        A nested TLIST is multiplied by each matrix of the outer list.
        """
        node = Node()
        while True:
            numbers = self._take_numbers()
            table = numbers.table(-(-numbers.left // 16), 16, "matrix")
            if len(table):
                node.children.append(Node(matrices=table.reshape(-1, 4, 4).swapaxes(1, 2)))
            if self._take(b"tlist"):
                return Node(children=[self._parse_object()], placement=node)
            if not self._take(b"transform"):
                return node
            node.children.append(self._parse_object("transform"))

    def _parse_instance(self, *, grouped: bool) -> Node:
        node = Node(placement=self._parse_matrices() if grouped else None)
        fields = b"geom unit transform transforms txtransforms location origin".split()
        while word := self._take(*fields):
            if word in (b"geom", b"unit"):
                node.children = [self._parse_object()]
            elif word in (b"transform", b"transforms"):
                node.placement = self._parse_object("transform" if word == b"transform" else "geom")
            elif word == b"txtransforms":
                self._parse_object()
                self._warn("txtransforms are not applied; texture coordinates are as written")
            else:
                if self._take().lower() != b"local" or word == b"origin":
                    self._warn("location and origin are not applied; objects stay in their parents")
                self._take_numbers()
        return node

    def _parse_included_file(self, kind: str, reference: str) -> Node:
        try:
            source = self._source.beside(reference)
        except InputError as error:
            self._warn(f"an object is left out: {error}")
            return Node()
        if (kind, source.name) not in self._files:
            node = self._files[kind, source.name] = Node()
            outer = self._source, self._at
            self._source, self._at = source, 0
            if b"\0" in source.text.code:
                self._warn(f"{reference!r} is left out, as it is binary")
            else:
                node.children = [self.document(kind)]
            self._source, self._at = outer
        return self._files[kind, source.name]

    def _parse_appearance(self, node: Node) -> None:
        """Read the diffuse colour into `node`. Other settings only control how Geomview draws."""
        start = self._at
        if self._take(b"{"):
            self._skip_block()
            if not self._take(b"}"):
                raise self._error("'}' to close the appearance")
        elif self._take(b":", b"<"):
            self._take()
        block = self._source.text.code[start : self._at]
        if named := re.match(rb"[ \n{]*:[ \n]*([^ \n}]+)", block):
            known = self._symbols.get(("appearance", named[1]), Node())
            node.color, node.overrides = known.color, known.overrides
        elif diffuse := _DIFFUSE.search(block):
            channels = Numbers(self._source.text, b" ".join(diffuse.groups()[1:]), start).values
            red, green, blue = np.clip(channels, 0, 1).tolist()
            node.color, node.overrides = (red, green, blue), bool(diffuse[1])
        elif b"<" in block:
            self._warn("appearances in other files are not read")
        if named := re.match(rb"[ \n{]*define[ \n]+([^ \n}]+)", block):
            self._symbols["appearance", named[1]] = node
        if re.search(rb"(?i)\btexture\b", block):
            self._warn("the appearance's texture is not read; --texture applies an image")

    def _skip_block(self) -> None:
        """Move up to the brace that closes the block we are in, or to the end."""
        code, depth = self._source.text.code, 0
        for brace in re.compile(rb"[{}]").finditer(code, self._at):
            depth += 1 if brace[0] == b"{" else -1
            if depth < 0:
                self._at = brace.start()
                return
        self._at = len(code)
