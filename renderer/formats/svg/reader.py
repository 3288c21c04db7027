"""Reads the outlines that a browser would paint from an SVG, as curves with y upward.

The element tree is traversed depth first. Styles are inherited on the way down, and transforms and
clips are applied on the way up, so each visit returns outlines in its parent's coordinates. A clip
never cuts an outline: it removes those that it hides completely, and warns of the rest.
"""

import re
from functools import cache, partial
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from renderer.formats.contents import Contents
from renderer.formats.outlines.chains import Outline
from renderer.formats.source import Source
from renderer.formats.svg import layout, paint, transforms, values
from renderer.formats.svg.document import MAX_DEPTH, OWN_MARK, Document, tag_of
from renderer.formats.svg.paths import SHAPES, build_shape_path, parse_path
from renderer.formats.svg.placed import Clip, TransformedOutline, compute_bounding_box
from renderer.formats.svg.styles import Cascade, Style
from renderer.formats.svg.values import Metrics, Size
from renderer.formats.text.decoding import quoted
from renderer.model.part import RGB
from renderer.support.errors import InputError
from renderer.support.limits import MAX_PATCHES, MAX_SVG_ELEMENTS

# The size in pixels that browsers give an image that specifies none.
_DEFAULT_VIEWPORT = (300.0, 150.0)
# This limits memory, since even the shortest curve takes about 3 kB.
_MAX_OUTLINES = 500_000
# Warnings about single values that are listed before one summary replaces the rest.
_MAX_REMARKS = 5

_CONTAINERS = ("svg", "g", "a", "switch", "use")
_NOT_DRAWN = {
    "text": "text elements are not drawn; convert them to paths to see their outlines",
    "image": "images are not read; only paths and shapes are shown",
    "foreignObject": "foreign objects are not drawn; only paths and shapes are shown",
}
_GRAPHICS = (*SHAPES, *_CONTAINERS, *_NOT_DRAWN)
_MARKERS = ("marker", "marker-start", "marker-mid", "marker-end")
_CLIPPED = "clipping and masks are not applied; outlines are shown whole"
_ELSEWHERE = "references to other files are not followed; only this file's own shapes are shown"
# The elements and attributes that our writer produces.
_OWN_ATTRIBUTES = {
    "svg": {"xmlns", "viewBox", "fill", "stroke", "stroke-width", "stroke-linejoin", OWN_MARK},
    "g": {"id", "data-name"},
    "path": {"id", "data-name", "stroke", "d"},
}


class _Context(NamedTuple):
    """What an element inherits from its ancestors."""

    metrics: Metrics
    style: Style | None = None
    group: str = ""
    ancestors: tuple[Element, ...] = ()
    in_clip: bool = False


def read(source: Source) -> Contents:
    try:
        with np.errstate(all="ignore"):  # what overflows is left out as not finite
            return Drawing(Document(source)).contents
    except RecursionError:
        raise source.error("expected valid styles, found brackets nested too deeply") from None


class Drawing:
    """A document as `contents`, and the `shapes` that its curves came from."""

    def __init__(self, document: Document) -> None:
        self.contents = Contents()
        self._document, root = document, document.root
        self._ours = OWN_MARK in root.attrib
        self._remarks: dict[str, None] = {}
        self._visits = self._outline_count = self._segment_count = 0
        self._parsed = cache(parse_path)
        self._clip_shapes: dict[Element, list[TransformedOutline]] = {}

        box = transforms.parse_view_box(root.get("viewBox", ""))
        size = (box[2], box[3]) if box else _DEFAULT_VIEWPORT
        metrics = Metrics(size, size)
        # Media queries depend on the page size, which their own rules can change. So the size is
        # found once with a provisional cascade, and again with the final one.
        window = self._find_page_size(
            Style(Cascade(document, size, self._warn_limited), root, None), metrics
        )
        self._cascade = Cascade(document, window or size, self._warn_limited)
        self._page = self._find_page_size(Style(self._cascade, root, None), metrics)
        size = self._page or size
        self._add_curves(self._visit(root, _Context(Metrics(size, size))))

    def _warn_limited(self, remark: str) -> None:
        """Warn about one value. Only the first few are listed, as a file may have thousands."""
        self._remarks[remark] = None
        if len(self._remarks) <= _MAX_REMARKS:
            self.contents.warn(remark)
        else:
            self.contents.warn("more values are not understood; the rest of the file is shown")

    def _find_page_size(self, style: Style, metrics: Metrics) -> Size | None:
        """Return the outermost viewport's size, or None if it depends on the window."""
        metrics = layout.apply_font_size(style, metrics)
        box = transforms.parse_view_box(style.element.get("viewBox", ""))
        width, height = (
            max(0, layout.resolve_length(style, metrics, key) or 0) for key in ("width", "height")
        )
        if not box:
            relative = any("%" in style.get(key, str, "") for key in ("width", "height"))
            return (width, height) if width and height and not relative else None
        scale = width / box[2] or height / box[3] or 1
        return width or scale * box[2], height or scale * box[3]

    def _add_curves(self, shapes: list[TransformedOutline]) -> None:
        contents, document = self.contents, self._document
        if document.refers_to_files:
            contents.warn(_ELSEWHERE)
        if any(shape.painted for shape in shapes):
            shapes = [shape for shape in shapes if shape.painted]
        elif shapes:
            contents.warn("no shape has a fill or a stroke; their outlines are shown all the same")
        else:
            self._hint_at_symbols()
        self.shapes = shapes
        for outline, matrix, element, group, *_ in shapes:
            try:
                curve = outline.curve(matrix[:2] * [[1], [-1]] + 0.0, self._name(element), group)
            except InputError as error:
                self._warn_limited(
                    f"line {document.lines[element]}: an outline is left out: {error}"
                )
            else:
                assert curve
                contents.color = _read_own_color(element) if self._ours else None
                contents.add(curve)
        self._set_page(shapes)
        contents.rewritable = self._is_rewritable()

    def _set_page(self, shapes: list[TransformedOutline]) -> None:
        """Record the page for the first view, unless no shape lies on it."""
        if self._page and not self._ours:
            page = Clip(np.array([(0, 0), self._page]))
            if any(page.cull([shape])[0] for shape in shapes):
                self.contents.page = np.array([[0, -self._page[1], 0], [self._page[0], 0, 0]])

    def _is_rewritable(self) -> bool:
        """Return whether the file holds only what our writer produces."""
        document = self._document
        return (
            self._ours
            and not (self.contents.warnings or document.has_comments)
            and all(tag_of(element) in _OWN_ATTRIBUTES for element in document.lines)
            and all(set(each.attrib) <= _OWN_ATTRIBUTES[tag_of(each)] for each in document.lines)
        )

    def _hint_at_symbols(self) -> None:
        elements = self._document.lines
        symbols = [each for each in elements if tag_of(each) == "symbol"]
        defined = [each for defs in elements if tag_of(defs) == "defs" for each in defs]
        found = symbols or [each for each in defined if tag_of(each) in _GRAPHICS]
        if names := [each.attrib["id"] for each in found if "id" in each.attrib]:
            self.contents.warn(
                f"this is a sheet of symbols ({len(names):,}), which show only where they are "
                f"used; to see one, add <use href={quoted('#' + names[0])}/> before </svg>"
            )

    def _name(self, element: Element) -> str:
        return element.get("id", element.get("data-name", "") if self._ours else "")

    def _visit(self, element: Element, outer: _Context) -> list[TransformedOutline]:
        """Return an element's outlines, in its parent's coordinates."""
        tag, used = tag_of(element), bool(outer.ancestors) and tag_of(outer.ancestors[-1]) == "use"
        if not (tag in _GRAPHICS or (tag == "symbol" and used)):
            return []
        if element in outer.ancestors:
            self.contents.warn("a <use> holds itself; it is shown once")
            return []
        self._visits += 1
        if self._visits > 2 * MAX_SVG_ELEMENTS:
            raise self._document.too_large(element)
        if len(outer.ancestors) > MAX_DEPTH:
            raise self._document.too_deep(element)
        style = Style(self._cascade, element, outer.style)
        if not (paint.passes_conditions(element) and paint.is_displayed(style)):
            return []
        if not (outer.in_clip or paint.has_opacity(style)):
            return []
        context = outer._replace(
            metrics=layout.apply_font_size(style, outer.metrics),
            style=style,
            group=(self._name(element) or outer.group) if tag == "g" else outer.group,
            ancestors=(*outer.ancestors, element),
        )
        if tag in _NOT_DRAWN:
            self.contents.warn(_NOT_DRAWN[tag])
            return []
        if tag in SHAPES:
            shapes = self._visit_shape(style, context)
        elif tag in ("svg", "symbol"):
            shapes = self._visit_viewport(style, context)
        else:
            shapes = self._visit_children(style, context)
        return self._map_to_parent(shapes, tag, style, context) if shapes else []

    def _map_to_parent(
        self, shapes: list[TransformedOutline], tag: str, style: Style, context: _Context
    ) -> list[TransformedOutline]:
        """Apply an element's clip and then its transform. A singular transform hides everything."""
        matrix = layout.compute_transform(style, context.metrics, shapes)
        if tag == "use":
            shift = (layout.resolve_length(style, context.metrics, key) or 0 for key in "xy")
            matrix = matrix @ transforms.translation(*shift)
        if not context.in_clip:
            shapes = self._apply_clip_path(shapes, style, context)
        if matrix is layout.IDENTITY:
            return shapes
        singular = matrix[0, 0] * matrix[1, 1] == matrix[0, 1] * matrix[1, 0]
        return [] if singular else [shape.transform_by(matrix) for shape in shapes]

    def _visit_children(self, style: Style, context: _Context) -> list[TransformedOutline]:
        element, shapes = style.element, []
        children = self._document.children_of(element)
        if tag_of(element) == "use" and not children:
            missing = "a <use> refers to nothing in the file; the other shapes are shown"
            self.contents.warn(missing if element.get("href", "#")[:1] == "#" else _ELSEWHERE)
        if tag_of(element) == "switch":
            children = [
                e for e in children if tag_of(e) in _GRAPHICS and paint.passes_conditions(e)
            ][:1]
        for child in children:
            shapes += self._visit(child, context)
        return shapes

    def _visit_viewport(self, style: Style, context: _Context) -> list[TransformedOutline]:
        """Return the outlines in an <svg> or a <symbol>, whose size a <use> may override."""
        metrics, parent, size = context.metrics, style.parent, context.metrics.viewport
        if parent:
            styles = [parent, style] if tag_of(parent.element) == "use" else [style]
            width, height = (
                next(
                    (
                        n
                        for s in styles
                        if (n := layout.resolve_length(s, metrics, key)) is not None
                    ),
                    whole,
                )
                for key, whole in zip(("width", "height"), size, strict=True)
            )
            if min(size := (width, height)) <= 0:
                return []
        box = transforms.parse_view_box(style.element.get("viewBox", ""))
        inner = metrics._replace(viewport=(box[2], box[3]) if box else size)
        shapes = self._visit_children(style, context._replace(metrics=inner))
        if box and (parent or not self._ours):
            fit = transforms.fit_view_box(box, size, style.element.get("preserveAspectRatio", ""))
            shapes = [shape.transform_by(fit) for shape in shapes]
        if not parent:
            return shapes
        if style.get("overflow", str.strip, "").lower() not in ("visible", "auto"):
            shapes = self._cull_to_clip(Clip(np.array([(0, 0), size])), shapes)
        shift = transforms.translation(
            *(layout.resolve_length(style, metrics, key) or 0 for key in "xy")
        )
        return [shape.transform_by(shift) for shape in shapes]

    def _visit_shape(self, style: Style, context: _Context) -> list[TransformedOutline]:
        if not paint.is_visible(style):
            return []
        element, metrics, document = style.element, context.metrics, self._document
        filled = paint.has_fill(style, document)
        stroke = paint.stroke_width(style, document, layout.units_for("stroke-width", metrics))
        marked = any(style.get(key, values.parse_url, None) for key in _MARKERS)
        if marked and tag_of(element) in ("path", "line", "polyline", "polygon"):
            self.contents.warn("markers are not drawn; only their paths are")
        outlines = self._parse_outlines(style, metrics)
        if filled and not stroke:
            # A fill implicitly closes its outline. A path that specifies no paint was probably
            # written by hand to show a curve, so it stays open.
            outlines = [outline.closed_copy() for outline in outlines]
        self._outline_count += len(outlines)
        self._segment_count += sum(map(len, outlines))
        if self._outline_count > _MAX_OUTLINES or self._segment_count > MAX_PATCHES:
            limits = f"{_MAX_OUTLINES:,} outlines and {MAX_PATCHES:,} segments (the limits)"
            raise document.error(element, f"expected at most {limits}, found more")
        painted = filled is not False or stroke > 0
        return [
            TransformedOutline(each, layout.IDENTITY, element, context.group, painted, stroke)
            for each in outlines
        ]

    def _parse_outlines(self, style: Style, metrics: Metrics) -> list[Outline]:
        element, tag = style.element, tag_of(style.element)
        if tag == "path":
            data = style.get("d", _parse_css_path, "", lambda text: "" if text == "none" else text)
        elif tag in ("polyline", "polygon"):
            points = element.get("points", "").strip()
            data = points and f"M{points}"
        else:
            data = build_shape_path(tag, partial(layout.resolve_length, style, metrics))
        outlines, rest = self._parsed(data)
        if rest:
            line = self._document.lines[element]
            self._warn_limited(
                f"line {line}: a <{tag}> is shown up to its error, at {quoted(rest)}"
            )
        return [each.closed_copy() for each in outlines] if tag == "polygon" else outlines

    def _apply_clip_path(
        self, shapes: list[TransformedOutline], style: Style, context: _Context
    ) -> list[TransformedOutline]:
        """Drop the outlines that the element's clip path hides completely. None is ever cut."""
        if style.get("mask", values.parse_url, None):
            self.contents.warn(_CLIPPED)
        if (text := style.get("clip-path", str.strip, "none")) == "none":
            return shapes
        if (reference := values.parse_url(text)) is None:
            self.contents.warn(_CLIPPED)  # one of CSS's basic shapes
        element = self._document.target(reference or "")
        if element is None or tag_of(element) != "clipPath":
            return shapes
        own = Style(self._cascade, element, None)
        if element not in self._clip_shapes:
            inside = _Context(context.metrics, own, "", context.ancestors, in_clip=True)
            self._clip_shapes[element] = self._visit_children(own, inside)
        if any(tag_of(child) in _NOT_DRAWN for child in element):
            self.contents.warn(_CLIPPED)
            return shapes
        clip = self._clip_shapes[element]
        matrix = layout.compute_transform(own, context.metrics, clip)
        if element.get("clipPathUnits") == "objectBoundingBox":
            low, high = compute_bounding_box(shapes)
            matrix = matrix @ transforms.translation(*low) @ np.diag([*high - low, 1])
        return self._cull_to_clip(
            Clip.around([shape.transform_by(matrix) for shape in clip]), shapes
        )

    def _cull_to_clip(
        self, clip: Clip, shapes: list[TransformedOutline]
    ) -> list[TransformedOutline]:
        shapes, cuts = clip.cull(shapes)
        if cuts:
            self.contents.warn(_CLIPPED)
        return shapes


def _read_own_color(element: Element) -> RGB | None:
    """Return the colour of a curve that we wrote, which is stored as its stroke."""
    if not re.fullmatch("#[0-9a-fA-F]{6}", stroke := element.get("stroke", "")):
        return None
    red, green, blue = (channel / 255 for channel in bytes.fromhex(stroke[1:]))
    return red, green, blue


def _parse_css_path(text: str) -> str:
    if found := re.fullmatch(r"""(?is)none|path\(\s*["'](.*)["']\s*\)""", text):
        return found[1] or ""
    raise ValueError
