"""Writes a page as PDF 1.4, which every version of LaTeX can include.

The file has one page. A subset of each font is embedded, with a table that maps its glyphs back to
characters, so that the text can be searched and copied.
"""

import hashlib
import io
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from renderer.drawing.page import RGB, Chip, Dots, Mark, Page, Paths, Pen, Picture, Stroke, Text
from renderer.drawing.page import format_numbers as numbers

_POINTS_PER_PIXEL = 72 / 96
_OPERATORS = {"M": "m", "L": "l", "C": "c", "Z": "h"}
# PDF gives a font's metrics in thousandths of its size.
_FONT_UNITS = 1000


class _File:
    """Numbered objects, and the cross-reference table that finds them."""

    def __init__(self) -> None:
        self.objects: list[bytes] = []

    def add(self, body: str) -> str:
        """Add an object, and return a reference to it."""
        self.objects.append(body.encode("ascii"))
        return f"{len(self.objects)} 0 R"

    def add_stream(self, data: bytes, entries: str = "") -> str:
        packed = zlib.compress(data)
        reference = self.add(f"<< {entries} /Filter /FlateDecode /Length {len(packed)} >>")
        self.objects[-1] += b"\nstream\n" + packed + b"\nendstream"
        return reference

    def finish(self, trailer: str) -> bytes:
        data = bytearray(b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n")
        table = [f"xref\n0 {len(self.objects) + 1}\n0000000000 65535 f \n"]
        for number, body in enumerate(self.objects, 1):
            table.append(f"{len(data):010} 00000 n \n")
            data += b"%d 0 obj\n%b\nendobj\n" % (number, body)
        table.append(f"trailer\n<< /Size {len(self.objects) + 1} {trailer} >>\n")
        return bytes(data) + "".join([*table, f"startxref\n{len(data)}\n%%EOF\n"]).encode()


class _Content:
    """Turns marks into operators, and collects the resources that those name."""

    def __init__(self, file: _File) -> None:
        self.file = file
        self.opacities: dict[float, str] = {}
        self.images: list[str] = []
        self.characters: dict[Path, dict[str, int]] = {}  # by font: the code of each character

    def draw(self, mark: Mark) -> Iterator[str]:
        yield "q"
        if isinstance(mark, Stroke):
            yield self.select_pen(mark.pen)
            yield from _stroke_paths(mark.paths)
        elif isinstance(mark, Dots):
            # A line of no length with round caps is a disc.
            yield self.select_pen(mark.pen)
            yield from (f"{x:.2f} {y:.2f} m {x:.2f} {y:.2f} l S" for x, y in mark.centres.tolist())
        elif isinstance(mark, Text):
            yield from self._write_text(mark)
        elif isinstance(mark, Chip):
            yield f"{_format_colour(mark.colour)} rg {numbers(*np.round(mark.box, 2))} re f"
        else:
            yield self._place_picture(mark)
        yield "Q"

    def select_pen(self, pen: Pen) -> str:
        style = f"{pen.width:.3f} w {0 if pen.dashes else 1} J 1 j [{numbers(*pen.dashes)}] 0 d"
        return f"{_format_colour(pen.colour)} RG {style} {self.select_opacity(pen.opacity)}"

    def select_opacity(self, opacity: float) -> str:
        if opacity == 1:
            return ""
        return f"/{self.opacities.setdefault(opacity, f'A{len(self.opacities)}')} gs"

    def _write_text(self, text: Text) -> Iterator[str]:
        codes = self.characters.setdefault(text.font, {})
        string = "".join(f"{codes.setdefault(x, len(codes) + 1):04x}" for x in text.text)
        font = f"/F{list(self.characters).index(text.font)} {text.size:.2f} Tf"
        shown = f"BT {font} {text.position[0]:.2f} {text.position[1]:.2f} Td <{string}> Tj ET"
        if text.halo:
            yield f"q {self.select_pen(text.halo)} 1 Tr {shown} Q"
        yield f"{_format_colour(text.colour)} rg {shown}"

    def _place_picture(self, picture: Picture) -> str:
        rows, columns = picture.pixels.shape[:2]
        image = f"/Subtype /Image /Width {columns} /Height {rows} /BitsPerComponent 8 /ColorSpace"
        alpha = self.file.add_stream(picture.pixels[..., 3].tobytes(), f"{image} /DeviceGray")
        entries = f"{image} /DeviceRGB /SMask {alpha}"
        self.images.append(self.file.add_stream(picture.pixels[..., :3].tobytes(), entries))
        left, bottom, width, height = picture.box
        return f"{numbers(width, 0, 0, height, left, bottom)} cm /I{len(self.images) - 1} Do"

    def list_resources(self) -> str:
        fonts = (_embed_font(self.file, *entry) for entry in self.characters.items())
        tables = {
            "Font": (f"/F{k} {font}" for k, font in enumerate(fonts)),
            "XObject": (f"/I{k} {image}" for k, image in enumerate(self.images)),
            "ExtGState": (f"/{n} << /CA {x:.3f} /ca {x:.3f} >>" for x, n in self.opacities.items()),
        }
        return " ".join(f"/{name} << {' '.join(entries)} >>" for name, entries in tables.items())


def encode_pdf(page: Page) -> bytes:
    file = _File()
    content = _Content(file)
    operators = [f"{_POINTS_PER_PIXEL} 0 0 {_POINTS_PER_PIXEL} 0 0 cm"]
    if page.background[3]:
        paint = f"{content.select_opacity(page.background[3])} {_format_colour(page.background)} rg"
        operators.append(f"q {paint} 0 0 {numbers(*page.size)} re f Q")
    for marks in page.groups.values():
        for mark in marks:
            operators += content.draw(mark)
    stream = file.add_stream("\n".join(operators).encode("ascii"))
    resources = content.list_resources()
    box = numbers(*(side * _POINTS_PER_PIXEL for side in page.size))
    # The page and the tree of pages refer to each other, so the tree's number is predicted.
    sheet = file.add(
        f"<< /Type /Page /Parent {len(file.objects) + 2} 0 R /MediaBox [0 0 {box}] "
        f"/Resources << {resources} >> /Contents {stream} >>"
    )
    tree = file.add(f"<< /Type /Pages /Kids [{sheet}] /Count 1 >>")
    preferences = "/ViewerPreferences << /PrintScaling /None >>" if page.is_true_size else ""
    root = file.add(f"<< /Type /Catalog /Pages {tree} {preferences} >>")
    info = file.add(f"<< /Title <feff{_encode_utf16(page.title)}> /Producer (bezview) >>")
    return file.finish(f"/Root {root} /Info {info}")


def _stroke_paths(paths: Paths) -> Iterator[str]:
    for commands in paths.list_commands():
        yield " ".join([f"{points} {_OPERATORS[command]}" for command, points in commands]) + " S"


def _embed_font(file: _File, path: Path, codes: dict[str, int]) -> str:
    """Add a composite font that has these characters under their codes, which count from 1."""
    from fontTools import subset
    from fontTools.ttLib import TTFont

    with TTFont(io.BytesIO(path.read_bytes()), recalcTimestamp=False) as font:
        glyph_names = font.getBestCmap()
        glyphs = [".notdef", *(glyph_names.get(ord(character), ".notdef") for character in codes)]
        options = subset.Options(hinting=False, notdef_outline=True)
        options.drop_tables += ["GSUB", "GPOS", "GDEF", "kern"]
        subsetter = subset.Subsetter(options)
        subsetter.populate(glyphs=glyphs)
        subsetter.subset(font)
        data = io.BytesIO()
        font.save(data)
        head, unit = font["head"], _FONT_UNITS / font["head"].unitsPerEm
        widths = numbers(*(round(unit * font["hmtx"][glyph][0]) for glyph in glyphs))
        box = [round(unit * side) for side in (head.xMin, head.yMin, head.xMax, head.yMax)]
        glyph_ids = b"".join(font.getGlyphID(glyph).to_bytes(2) for glyph in glyphs)
        slant = font["post"].italicAngle
    # The name of a subset begins with six capitals that tell it from other subsets.
    tag = "".join(chr(ord("A") + x % 26) for x in hashlib.sha256(data.getvalue()).digest()[:6])
    name = f"/{tag}+{path.stem}"
    program = file.add_stream(data.getvalue(), f"/Length1 {len(data.getvalue())}")
    descriptor = file.add(
        f"<< /Type /FontDescriptor /FontName {name} /Flags 4 /FontBBox [{numbers(*box)}] "
        f"/ItalicAngle {slant:g} /Ascent {box[3]} /Descent {box[1]} /CapHeight {box[3]} "
        f"/StemV 80 /FontFile2 {program} >>"
    )
    descendant = file.add(
        f"<< /Type /Font /Subtype /CIDFontType2 /BaseFont {name} /FontDescriptor {descriptor} "
        "/CIDSystemInfo << /Registry (Adobe) /Ordering (Identity) /Supplement 0 >> "
        f"/W [0 [{widths}]] /CIDToGIDMap {file.add_stream(glyph_ids)} >>"
    )
    return file.add(
        f"<< /Type /Font /Subtype /Type0 /BaseFont {name} /Encoding /Identity-H "
        f"/DescendantFonts [{descendant}] /ToUnicode {file.add_stream(_map_to_unicode(codes))} >>"
    )


def _map_to_unicode(codes: dict[str, int]) -> bytes:
    entries = (
        f"1 beginbfchar <{code:04x}> <{_encode_utf16(character)}> endbfchar"
        for character, code in codes.items()
    )
    lines = [
        "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
        "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
        "/CMapName /Adobe-Identity-UCS def /CMapType 2 def",
        "1 begincodespacerange <0000> <ffff> endcodespacerange",
        *entries,
        "endcmap CMapName currentdict /CMap defineresource pop end end",
    ]
    return "\n".join(lines).encode()


def _encode_utf16(text: str) -> str:
    return text.encode("utf-16-be", "replace").hex()


def _format_colour(colour: RGB) -> str:
    return " ".join(f"{channel:.3f}" for channel in colour[:3])
