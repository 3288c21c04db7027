"""Reads Geomview's Bézier objects, [ST][C]BBP and [ST][C]BEZuvn[_ST]. Instances become parts."""

import re
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.patches.oogl import HEADER, MAX_DEPTH, Beziers, Node, Parser
from renderer.formats.source import Source
from renderer.formats.text.decoding import quoted
from renderer.formats.text.numbers import NUMBER, Numbers
from renderer.model.instances import MAX_INSTANCES
from renderer.model.model import Model
from renderer.model.part import RGB, Part
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

_LEAD = rb'(?:^|[{}=]|\b(?:geom|unit|list|define +\S+) )[ "]*+'
_KEYWORD = re.compile(
    _LEAD + HEADER + rb'[ ,;"]*+(?:$|[-+.\d]|BINARY)'
    # If no patch is found, only exact capitalisation distinguishes a keyword from a title.
    rb"|(?-i:^[{= ]*+(?:LIST|INST|[CNUZ4uv]*(?:MESH|QUAD|VECT)) *+(?:$|[{<\d]|transform|geom|unit)"
    # A group's matrices may run on past the opening.
    rb"|^[{= ]*+GROUP(?:\s++" + NUMBER + rb"){16}|^ *unit\s*[{<])",
    re.IGNORECASE | re.MULTILINE,
)
# What may stand before the first keyword and is not a title.
_STRUCTURE = re.compile(
    rb'(?im)^[ "]*+(?:[{=(]|appearance\s*[{:<]|define +\S|(?:list|inst|group)[ ,;"]*+'
    rb"(?:$|[{<]|(?:transforms?|geom|unit)\b|(?:" + NUMBER + rb'[ ,;"]++){3}))'
)
_TEXTURE_NUMBERS = 8  # per patch: (s, t) at four corners
_COLOUR_NUMBERS = 16  # per patch: RGBA at four corners


def find_start(opening: bytes) -> int | None:
    """Return the offset of the line that opens a Geomview object, or None."""
    if not (keyword := _KEYWORD.search(opening)):
        return None
    first = _STRUCTURE.search(opening, 0, keyword.end()) or keyword
    return opening.rfind(b"\n", 0, first.start()) + 1


def read(source: Source) -> Contents:
    text, contents = source.text, Contents(source.text)
    # A file named .bbp may leave out its keyword.
    if (start := find_start(text.code)) is None:
        root = Node(beziers=[Beziers(None, Numbers(text, text.code))])
    else:
        root = Parser(source, start, contents.warn).document()
    _count_expanded(root, source, {})
    _Builder(source, contents.warn).add(root, contents)
    return contents


def _count_expanded(
    node: Node, source: Source, sizes: dict[Node, tuple[int, int]], depth: int = 0
) -> tuple[int, int]:
    """Return how many objects or matrices a node expands to, and its depth in levels.

    A few nested references can stand for billions, so they are counted before anything is built.
    """
    if node not in sizes and depth <= 2 * MAX_DEPTH:
        below = [_count_expanded(child, source, sizes, depth + 1) for child in node.children]
        copies = (
            _count_expanded(node.placement, source, sizes, depth + 1) if node.placement else (1, 0)
        )
        own = len(node.beziers) if node.matrices is None else len(node.matrices)
        count = max(1, own + sum(size for size, _ in below)) * copies[0]
        sizes[node] = count, 1 + max(levels for _, levels in [copies, *below])
    if node not in sizes or depth + sizes[node][1] > 2 * MAX_DEPTH:
        raise source.error("expected a finite object, found one that holds itself or is too deep")
    if sizes[node][0] > MAX_INSTANCES:
        raise source.error(f"expected at most {MAX_INSTANCES:,} objects (the limit), found more")
    return sizes[node]


class _Builder:
    """Builds a model from a tree. Untransformed objects stay in one body, so they are sewn."""

    def __init__(self, source: Source, warn: Callable[[str], None]) -> None:
        self._source, self._warn = source, warn
        self._body = cache(self._build_body)
        self._matrices = cache(self._find_matrices)

    def add(
        self, node: Node, contents: Contents, color: RGB | None = None, forced: bool = False
    ) -> None:
        if node.color and not forced:
            color, forced = node.color, node.overrides
        for beziers in node.beziers:
            _add_patches(beziers, contents, color, forced, self._warn)
        for child in node.children:
            if node.placement:
                self._add_instances(child, self._matrices(node.placement), contents, color, forced)
            else:
                self.add(child, contents, color, forced)

    def _add_instances(
        self, node: Node, matrices: Floats, contents: Contents, color: RGB | None, forced: bool
    ) -> None:
        node = _resolve_reference(node)
        # A transform that is named but never defined is the identity.
        if len(matrices) <= 1 and (matrices == np.eye(4)).all():
            self.add(node, contents, color, forced)
            return
        body = self._body(node, color if forced else None)
        contents.color = None
        if not body.items:
            return
        for matrix in matrices:
            try:
                part = Part(body, name=node.name, transform=matrix)
            except InputError as error:
                self._warn(f"an instance is left out: {error}")
            else:
                contents.add(part.replace(color=color))

    def _build_body(self, node: Node, forced_color: RGB | None) -> Model:
        contents = Contents(self._source.text)
        self.add(node, contents, forced_color, forced_color is not None)
        return contents.model()

    def _find_matrices(self, node: Node) -> Floats:
        own = np.zeros((0, 4, 4)) if node.matrices is None else node.matrices
        matrices = np.concatenate([own, *map(self._matrices, node.children)])
        if node.placement and len(outer := self._matrices(node.placement)):
            matrices = (outer[:, None] @ matrices).reshape(-1, 4, 4)
        return matrices


def _resolve_reference(node: Node) -> Node:
    """Skip references and braces to the node they wrap, so that instances have one body."""
    for _ in range(MAX_DEPTH):
        if node.name or node.color or node.beziers or node.placement or len(node.children) != 1:
            break
        node = node.children[0]
    return node


def _add_patches(
    beziers: Beziers,
    contents: Contents,
    color: RGB | None,
    forced: bool,
    warn: Callable[[str], None],
) -> None:
    """Add the patches of one BEZ or BBP object, in runs of one colour.

    Each patch lists its control points, then any texture coordinates, then any corner colours. If
    `forced`, then `color` overrides the corner colours.
    """
    header, numbers = beziers
    flags = header.groupdict() if header else {}
    numbers.at = 0
    p, q, dimension = _read_patch_shape(header, numbers)
    first, size = numbers.at, (p + 1) * (q + 1) * dimension
    texture_width = _TEXTURE_NUMBERS if flags.get("st") or flags.get("st2") else 0
    width = size + texture_width + (_COLOUR_NUMBERS if flags.get("c") else 0)
    # The format has no patch count that would reveal numbers doubled by decimal commas.
    usual_widths = {dimension, dimension * (p + 1), size, width}
    if width > size:
        usual_widths |= {2, 4, 8, 16}
    if first:
        usual_widths |= {4, 16}
    if commas := numbers.text.ambiguous_commas(usual_widths, numbers.start):
        raise commas

    count, rest = divmod(numbers.left, width)
    if rest or not count:
        raise numbers.cut_off(f"{width} numbers for patch {count + 1:,}", rest)
    table = numbers.table(count, width, "patch")
    # Points and corners are listed with u fastest.
    control = table[:, :size].reshape(count, q + 1, p + 1, dimension).swapaxes(1, 2)
    corners = table[:, size : size + texture_width].reshape(count, 2, 2, -1).swapaxes(1, 2)
    colors, starts = None, [0]
    if flags.get("c") and not forced:
        colors = _average_corner_colors(table[:, -_COLOUR_NUMBERS:], warn)
        starts += (np.flatnonzero(np.diff(colors, axis=0).any(axis=1)) + 1).tolist()
    for start, end in pairwise([*starts, count]):
        contents.color = color if colors is None else tuple(colors[start].tolist())

        def offset_of(patch: int, start: int = start) -> int:
            return numbers.offset(first + (start + patch) * width)

        contents.add_patches(
            control[start:end], offset_of, corners[start:end] if texture_width else None
        )


def _average_corner_colors(rows: Floats, warn: Callable[[str], None]) -> Floats:
    """Return each patch's mean colour (n, 3), from rows (n, 16) of RGBA at four corners."""
    corners = rows.reshape(len(rows), 4, 4)[..., :3].clip(0, 1)
    if (corners != corners[:, :1]).any():
        warn("corner colours are not blended; each patch is shown in their mean")
    return np.asarray(corners.mean(axis=1))


def _read_patch_shape(header: re.Match[bytes] | None, numbers: Numbers) -> tuple[int, int, int]:
    """Return the two degrees and the dimension, which may follow the keyword as numbers."""
    if not header or not header["bez"]:
        return 3, 3, 3
    if not header["uvn"]:
        p, q = (numbers.degree(f"the degree in {axis}") for axis in "uv")
        return p, q, numbers.integer("the dimension", 3, 4)
    p, q, dimension = map(int, header["uvn"].decode())
    if 0 in (p, q) or dimension not in (3, 4):
        expected = "BEZ, two degrees from 1 to 9 and the dimension 3 or 4"
        raise numbers.text.error(numbers.start, f"expected {expected}, found {quoted(header[0])}")
    return p, q, dimension
