"""The CSS cascade, which decides the value of each property of an element.

tinycss2 parses the style sheets, and cssselect2 matches their selectors. Declarations are ranked by
importance, inline style, layer, specificity and order, and presentation attributes come last.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, TypeVar
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2

from renderer.formats.svg.document import NAMESPACE, Document, tag_of
from renderer.formats.svg.media import is_supported, media_applies
from renderer.formats.svg.values import Size, Token, tokenize
from renderer.formats.text.decoding import quoted

T = TypeVar("T")

_INHERITED = {"fill", "fill-opacity", "stroke", "stroke-opacity", "stroke-width", "visibility"}
_INHERITED |= {"color", "marker", "marker-start", "marker-mid", "marker-end"}
# These properties have no attribute of the same name.
_CSS_ONLY = ("translate", "rotate", "scale", "transform-box")
_VARIABLE = re.compile(r"var\(\s*(--[^\s,()]+)\s*(?:,((?:[^()]|\([^()]*\))*))?\)", re.IGNORECASE)
# The limit on var() substitutions per value, since a variable may refer to itself, or double the
# text's length at each step.
_MAX_SUBSTITUTIONS = 100


class Declaration(NamedTuple):
    name: str
    value: str
    important: bool


class Cascade:
    """The style sheets of a document that is shown in a window of this size."""

    def __init__(self, document: Document, window: Size, warn: Callable[[str], None]) -> None:
        self.document, self.warn, self._window = document, warn, window
        self._matcher = cssselect2.Matcher()
        self._layers: dict[str, int] = {}
        for element in document.lines:
            is_css = tag_of(element) == "style" and element.get("type", "") in ("", "text/css")
            if is_css and media_applies(tokenize(element.get("media", "")), window):
                sheet = "".join(element.itertext())
                self._add_rules(tinycss2.parse_stylesheet(sheet, True, True), None)
        self._wrappers = {}
        if self._matcher.order:
            tree = cssselect2.ElementWrapper.from_xml_root(document.root).iter_subtree()
            self._wrappers = {wrapper.etree_element: wrapper for wrapper in tree}

    def _add_rules(self, rules: Sequence[Token], layer: int | None) -> None:
        for rule in rules:
            if rule.type == "qualified-rule":
                payload = layer, _parse_declarations(tinycss2.serialize(rule.content))
                # As in a browser, one selector that is not understood drops its rule.
                with suppress(cssselect2.SelectorError):
                    for selector in cssselect2.compile_selector_list(
                        rule.prelude, {"svg": NAMESPACE}
                    ):
                        self._matcher.add_selector(selector, payload)
            elif rule.type == "at-rule":
                self._add_at_rule(rule, layer)

    def _add_at_rule(self, rule: Token, layer: int | None) -> None:
        name = rule.lower_at_keyword
        if name == "import":
            self.document.refers_to_files = True
        if name == "layer":
            for label in tinycss2.serialize(rule.prelude).split(","):
                layer = self._layers.setdefault(label.strip() or f" {id(rule)}", len(self._layers))
        if rule.content and (
            name == "layer"
            or (name == "media" and media_applies(rule.prelude, self._window))
            or (name == "supports" and is_supported(rule.prelude))
        ):
            self._add_rules(tinycss2.parse_rule_list(rule.content, True, True), layer)

    def declared(self, element: Element) -> dict[str, list[str]]:
        """Return the values that CSS declares for each property, with the winning one last."""
        matches = self._matcher.match(self._wrappers[element]) if self._wrappers else []
        # Rules in no layer are in the last one. Among important rules, earlier layers win.
        blocks = [
            (False, len(self._layers) if layer is None else layer, block)
            for _, _, pseudo_element, (layer, block) in matches
            if not pseudo_element
        ]
        blocks.append((True, 0, _parse_declarations(element.get("style", ""))))
        ranked = [
            ((each.important, inline, -layer if each.important else layer), each)
            for inline, layer, block in blocks
            for each in block
        ]
        values: dict[str, list[str]] = {}
        for _, declaration in sorted(ranked, key=lambda pair: pair[0]):
            values.setdefault(declaration.name, []).append(declaration.value)
        return values


@lru_cache(maxsize=1024)
def _parse_declarations(css: str) -> list[Declaration]:
    return [
        Declaration(
            each.name if each.name.startswith("--") else each.lower_name.removeprefix("-webkit-"),
            tinycss2.serialize(each.value).strip(),
            each.important,
        )
        for each in tinycss2.parse_blocks_contents(css, True, True)
        if each.type == "declaration"
    ]


class Style:
    """An element's properties. Under a <use>, they inherit from it and not the XML parent."""

    def __init__(self, cascade: Cascade, element: Element, parent: "Style | None") -> None:
        self.element, self.parent, self._cascade = element, parent, cascade
        self._declared = cascade.declared(element)

    def sets(self, name: str) -> bool:
        return name in self._declared or (name in self.element.attrib and name not in _CSS_ONLY)

    def get(
        self,
        name: str,
        parse: Callable[[str], T],
        initial: T,
        parse_attribute: Callable[[str], T] | None = None,
    ) -> T:
        """Return the highest-priority value that `parse` accepts, and warn of those it rejects."""
        style: Style | None = self
        while style:
            inherits = name in _INHERITED or name.startswith("--")
            for text, parser in style._candidates(name, parse, parse_attribute or parse):
                if (common := text.strip().lower()) in ("inherit", "initial", "unset", "revert"):
                    inherits = common == "inherit" or (inherits and common != "initial")
                    break
                try:
                    return parser(text)
                except ValueError:
                    style._warn_ignored(name, text)
            style = style.parent if inherits else None
        return initial

    def _candidates(self, name: str, css: T, attribute: T) -> list[tuple[str, T]]:
        """Return values with their parsers, by falling priority. CSS wins over an attribute."""
        found = [(text, css) for text in reversed(self._declared.get(name, ()))]
        if name not in _CSS_ONLY and (text := self.element.get(name, "")).strip():
            found.append((text, attribute))
        if name.startswith("--"):
            return found
        return [(self._substitute_variables(text), parser) for text, parser in found]

    def _substitute_variables(self, text: str) -> str:
        """Replace each var() in the text. A variable with no value makes the property unset."""
        for _ in range(_MAX_SUBSTITUTIONS):
            if "--" not in text or not (found := _VARIABLE.search(text)):
                return text
            if (value := self.get(found[1], str, found[2])) is None:
                break
            text = text[: found.start()] + value + text[found.end() :]
        return "unset"

    def _warn_ignored(self, name: str, text: str) -> None:
        line = self._cascade.document.lines[self.element]
        self._cascade.warn(f"line {line}: {name} {quoted(text)} is not understood, and is ignored")
