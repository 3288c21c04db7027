"""Writes a page as SVG. Each group is a layer in Inkscape, and carries its lines' style."""

import base64
from collections.abc import Iterator
from html import escape

from renderer.drawing.page import (
    MILLIMETRES_PER_PIXEL,
    RGB,
    Box,
    Chip,
    Dots,
    Mark,
    Page,
    Pen,
    Stroke,
    Text,
)
from renderer.support.images import encode_png
from renderer.support.options import format_colour

_NAMESPACES = {
    "xmlns": "http://www.w3.org/2000/svg",
    "xmlns:xlink": "http://www.w3.org/1999/xlink",
    "xmlns:inkscape": "http://www.inkscape.org/namespaces/inkscape",
}
_FONT_FAMILIES = "'Open Sans', 'Noto Sans', Helvetica, Arial, 'DejaVu Sans', sans-serif"

Attributes = dict[str, str | float]


def encode_svg(page: Page) -> bytes:
    width, height = page.size
    size: Attributes = {"width": width, "height": height}
    if page.is_true_size:
        size = {
            "width": f"{width * MILLIMETRES_PER_PIXEL:.4f}mm",
            "height": f"{height * MILLIMETRES_PER_PIXEL:.4f}mm",
        }
    root = {**_NAMESPACES, **size, "viewBox": f"0 0 {width} {height}"}
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', f"<svg{_format(root)}>"]
    if page.title:
        lines.append(f"<title>{_escape(page.title)}</title>")
    if page.background[3]:
        paint = _describe_fill(page.background, page.background[3])
        lines.append(f'<rect id="background" width="{width}" height="{height}"{_format(paint)}/>')
    for name, marks in page.groups.items():
        lines += _write_group(name, marks, height)
    return "\n".join([*lines, "</svg>\n"]).encode()


def _write_group(name: str, marks: list[Mark], height: int) -> Iterator[str]:
    """Yield a group. If all its marks have one pen, only the group states it."""
    own: Attributes = {"id": name, "inkscape:groupmode": "layer", "inkscape:label": name}
    pens = {mark.pen if isinstance(mark, Stroke) else None for mark in marks}
    common = pens.pop() if len(pens) == 1 else None
    yield f"<g{_format(own | (_describe_pen(common) if common else {}))}>"
    for mark in marks:
        if isinstance(mark, Stroke):
            paths = list(_write_paths(mark, height))
            yield from (
                paths if common else [f"<g{_format(_describe_pen(mark.pen))}>", *paths, "</g>"]
            )
        elif isinstance(mark, Dots):
            yield f"<g{_format(_describe_fill(mark.pen.colour, mark.pen.opacity))}>"
            for x, y in mark.centres.tolist():
                yield f"<circle{_format({'cx': x, 'cy': height - y, 'r': mark.pen.width / 2})}/>"
            yield "</g>"
        elif isinstance(mark, Text):
            yield _write_text(mark, height)
        elif isinstance(mark, Chip):
            shape = _describe_box(mark.box, height) | {"rx": mark.box[3] / 5}
            yield f"<rect{_format(shape | _describe_fill(mark.colour))}/>"
        else:
            data = base64.b64encode(encode_png(mark.pixels)).decode()
            box = _format(_describe_box(mark.box, height))
            yield f'<image{box} xlink:href="data:image/png;base64,{data}"/>'
    yield "</g>"


def _write_paths(stroke: Stroke, height: int) -> Iterator[str]:
    flipped = stroke.paths._replace(curves=stroke.paths.curves * (1, -1) + (0, height))
    for commands in flipped.list_commands():
        yield f'<path d="{"".join([command + numbers for command, numbers in commands])}"/>'


def _write_text(text: Text, height: int) -> str:
    x, y = text.position
    style: Attributes = {"x": x, "y": height - y, "font-family": _FONT_FAMILIES}
    style |= {"font-size": text.size} | _describe_fill(text.colour)
    if "SemiBold" in text.font.stem:
        style["font-weight"] = 600
    if "Italic" in text.font.stem:
        style["font-style"] = "italic"
    if text.halo:
        style = _describe_pen(text.halo) | style | {"paint-order": "stroke"}
    return f"<text{_format(style)}>{_escape(text.text)}</text>"


def _describe_pen(pen: Pen) -> Attributes:
    style: Attributes = {"fill": "none", "stroke": format_colour(pen.colour[:3])}
    style |= {"stroke-width": pen.width, "stroke-linejoin": "round"}
    style["stroke-linecap"] = "butt" if pen.dashes else "round"
    if pen.opacity < 1:
        style["stroke-opacity"] = pen.opacity
    if pen.dashes:
        style["stroke-dasharray"] = " ".join(f"{length:.4g}" for length in pen.dashes)
    return style


def _describe_fill(colour: RGB, opacity: float = 1.0) -> Attributes:
    style: Attributes = {"fill": format_colour(colour[:3])}
    return style if opacity == 1 else style | {"fill-opacity": opacity}


def _describe_box(box: Box, page_height: int) -> Attributes:
    left, bottom, width, height = box
    return {"x": left, "y": page_height - bottom - height, "width": width, "height": height}


def _format(attributes: Attributes) -> str:
    """Return attributes as XML. Their values are ours, and need no escaping."""
    return "".join(
        f' {name}="{value if isinstance(value, str) else format(round(value, 2), ".7g")}"'
        for name, value in attributes.items()
    )


def _escape(text: str) -> str:
    """Return a user's text as XML text, without the control characters that XML forbids."""
    return escape("".join(filter(str.isprintable, text)))
