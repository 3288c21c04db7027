"""Decides whether a browser would paint an element."""

from functools import partial
from xml.etree.ElementTree import Element

from renderer.formats.svg import values
from renderer.formats.svg.document import Document, tag_of
from renderer.formats.svg.styles import Style

# The values of requiredExtensions that browsers support.
_EXTENSIONS = {"http://www.w3.org/1999/xhtml", "http://www.w3.org/1998/Math/MathML"}
_LANGUAGE = "en"


def passes_conditions(element: Element) -> bool:
    """Test the conditional attributes that <switch> uses. Browsers ignore requiredFeatures."""
    extensions = element.get("requiredExtensions")
    if extensions is not None and not set(extensions.split() or [""]) <= _EXTENSIONS:
        return False
    languages = element.get("systemLanguage", _LANGUAGE).lower().split(",")
    return any(language.strip().partition("-")[0] == _LANGUAGE for language in languages)


def is_displayed(style: Style) -> bool:
    return style.get("display", str.strip, "").lower() != "none"


def is_visible(style: Style) -> bool:
    parse = partial(values.parse_keyword, choices=("visible", "hidden", "collapse"))
    return style.get("visibility", parse, "visible") == "visible"


def has_opacity(style: Style, name: str = "opacity") -> bool:
    """Return whether the opacity property `name` is above zero."""
    return style.get(name, values.parse_fraction, 1.0) > 0


def has_fill(style: Style, document: Document) -> bool | None:
    """Return whether the element is filled, or None if it has only the default black fill."""
    if tag_of(style.element) == "line" or not has_opacity(style, "fill-opacity"):
        return False
    return _has_paint(style, "fill", document)


def stroke_width(style: Style, document: Document, units: dict[str, float]) -> float:
    """Return the stroke's width in user units, or zero if there is no stroke."""
    if not (_has_paint(style, "stroke", document) and has_opacity(style, "stroke-opacity")):
        return 0
    return abs(style.get("stroke-width", partial(values.parse_quantity, units=units), 1.0))


def _has_paint(style: Style, name: str, document: Document) -> bool | None:
    def shows(text: str) -> bool:
        first, *fallback = values.tokenize(text)
        if (reference := values.parse_url(text)) is not None:
            # A gradient that is missing paints nothing, unless a colour follows it.
            found = document.target(reference) is not None
            return found or any(map(values.is_visible, fallback[:1]))
        return values.is_visible(first)

    def shows_in_color(text: str) -> bool:
        return style.get("color", shows, True) if text.lower() == "currentcolor" else shows(text)

    return style.get(name, shows_in_color, None)
