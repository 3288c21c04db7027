"""Typesets text in a TrueType or OpenType font, as curves in the font's own units."""

import io
import logging
import unicodedata
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from fontTools.pens.basePen import BasePen
from fontTools.ttLib import TTFont

from renderer.formats.contents import Contents
from renderer.formats.outlines.chains import Outline, Point
from renderer.formats.source import Source
from renderer.kernel import checks
from renderer.support.errors import InputError
from renderer.support.limits import MAX_TEXT_LENGTH

SAMPLE_TEXT = "Bézier"

# Components per glyph. They may nest, so a small font could expand to any number of them, whereas
# real glyphs have few.
_MAX_COMPONENTS = 1000
# The GPOS lookup type for kerning pairs.
_PAIR_ADJUSTMENT = 2
_TAB_SIZE = 4  # spaces between tab stops
_BLANK = ("Cc", "Cf", "Zs", "Zl", "Zp")  # Unicode's categories of controls and spaces

# Without a handler, fontTools prints its warnings about harmless flaws to standard error.
logging.getLogger("fontTools").addHandler(logging.NullHandler())


def read(source: Source) -> Contents:
    text = source.lettering
    if text is not None and len(checks.text(text, "text")) > MAX_TEXT_LENGTH:
        raise source.error(f"expected at most {MAX_TEXT_LENGTH:,} characters, found {len(text):,}")
    contents = Contents()
    if source.data.startswith(b"ttcf"):
        contents.warn("this is a collection of fonts; the first is shown")
    try:
        font = TTFont(io.BytesIO(source.data), fontNumber=0, lazy=True)
        _set_text(font, text, contents)
    except InputError as error:
        raise source.error(str(error)) from None
    except ImportError:
        raise source.error("a WOFF2 font needs the brotli package: pip install brotli") from None
    except Exception as error:  # a damaged table can make fontTools raise anything
        cause = f"{error}".partition("\n")[0][:80] or type(error).__name__
        raise source.error(f"expected a valid font, found a damaged one ({cause!r})") from error
    return contents


def _set_text(font: Any, text: str | None, contents: Contents) -> None:
    """Lay out the text line by line, and add a curve for each contour of each glyph."""
    if not any(table in font for table in ("glyf", "CFF ", "CFF2")):
        raise InputError("expected a font with outlines, found one without")
    glyphs, names, kerning = font.getGlyphSet(), _read_character_map(font), _Kerning(font)
    if text is None:
        text = _choose_sample_text(glyphs, names)
        contents.warn(f"no text was given (--text); {text!r} is shown")
    if any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text):
        contents.warn("right-to-left scripts are not shaped; letters are shown left to right")
    metrics = font["hhea"]
    leading = (metrics.ascent - metrics.descent + metrics.lineGap) or font["head"].unitsPerEm
    missing: dict[str, None] = {}
    icons = _find_icon_ligatures(font, glyphs)
    for row, line in enumerate(text.expandtabs(_TAB_SIZE).splitlines()):
        x, previous = 0, None
        for letter, found in _map_to_glyphs(list(_normalize_letters(line, names)), names, icons):
            if not found:
                missing[letter] = None
            name = found or font.getGlyphName(0)
            x += kerning.between(previous, name) if previous else 0
            offset = np.array([[1, 0, x], [0, 1, -row * leading]])
            for outline in _draw_glyph(glyphs, name):
                contents.reserve(4 * len(outline), "this text")
                if curve := outline.curve(offset, letter, ""):
                    contents.add(curve)
            x, previous = x + glyphs[name].width, name
    if missing:
        contents.warn(f"the font lacks {''.join(missing)!r}; its missing-glyph sign is shown")


def _draw_glyph(glyphs: Any, name: str) -> list[Outline]:
    pen = _Pen(glyphs)
    glyphs[name].draw(pen)
    return [outline for outline in pen.outlines if len(outline)]


def _choose_sample_text(glyphs: Any, names: dict[int, str]) -> str:
    """Choose sample characters that have outlines, which an icon font's letters do not."""

    def has_outline(letter: str) -> bool:
        blank = ord(letter) not in names or unicodedata.category(letter) in _BLANK
        return not blank and bool(_draw_glyph(glyphs, names[ord(letter)]))

    if all(map(has_outline, SAMPLE_TEXT)):
        return SAMPLE_TEXT
    return "".join(islice(filter(has_outline, map(chr, sorted(names))), len(SAMPLE_TEXT)))


def _find_icon_ligatures(font: Any, glyphs: Any) -> dict[tuple[str | None, ...], str]:
    """Return the ligatures that start with a blank glyph, by their component glyph names.

    An icon font draws a word, such as "home", as one glyph, and its single letters are blank.
    """
    table = font["GSUB"].table if "GSUB" in font else None
    lookups = table.LookupList.Lookup if table and table.LookupList else []
    parts = (getattr(part, "ExtSubTable", part) for lookup in lookups for part in lookup.SubTable)
    return {
        (first, *ligature.Component): ligature.LigGlyph
        for part in parts
        for first, ligatures in getattr(part, "ligatures", {}).items()
        if not _draw_glyph(glyphs, first)
        for ligature in ligatures
    }


def _map_to_glyphs(
    letters: list[str], names: dict[int, str], ligatures: dict[tuple[str | None, ...], str]
) -> Iterator[tuple[str, str | None]]:
    """Yield each glyph's text and name, or None if it is missing. The longest ligature wins."""
    run, at = tuple(names.get(ord(letter)) for letter in letters), 0
    longest = max(map(len, ligatures), default=0)
    while at < len(run):
        keys = (run[at : at + size] for size in range(longest, 1, -1))
        key = next((key for key in keys if key in ligatures), run[at : at + 1])
        yield "".join(letters[at : at + len(key)]), ligatures.get(key, key[0])
        at += len(key)


def _read_character_map(font: Any) -> dict[int, str]:
    if best := font.getBestCmap():
        return dict(best)
    # A symbol font keeps its characters at U+F000 and up.
    return {code & 0xFF: name for table in font["cmap"].tables for code, name in table.cmap.items()}


def _normalize_letters(line: str, names: dict[int, str]) -> Iterator[str]:
    """Yield accented letters precomposed if the font has them, and decomposed otherwise."""
    for letter in unicodedata.normalize("NFC", line):
        parts = unicodedata.normalize("NFD", letter)
        apart = ord(letter) not in names and all(ord(part) in names for part in parts)
        yield from parts if apart else letter


class _Pen(BasePen):  # type: ignore[misc]
    """Gathers a glyph's contours. fontTools draws components through it, transformed."""

    skipMissingComponents = False

    def __init__(self, glyphs: Any) -> None:
        super().__init__(glyphs)
        self.outlines: list[Outline] = []
        self._components = 0

    def addComponent(self, name: str, transformation: Any) -> None:
        self._components += 1
        if self._components > _MAX_COMPONENTS:
            raise InputError(f"expected at most {_MAX_COMPONENTS} parts in a glyph, found more")
        super().addComponent(name, transformation)

    def _moveTo(self, point: Point) -> None:
        self.outlines.append(Outline((point[0], point[1])))

    def _lineTo(self, *points: Point) -> None:
        self.outlines[-1].bezier_to(*((x, y) for x, y in points))

    _qCurveToOne = _curveToOne = _lineTo

    def _closePath(self) -> None:
        self.outlines[-1].close()


class _Kerning:
    """Pair kerning, from the GPOS table or else from the older kern table."""

    def __init__(self, font: Any) -> None:
        self._lookups: list[list[Any]] = []
        table = font["GPOS"].table if "GPOS" in font else None
        if table and table.FeatureList:
            records = [r for r in table.FeatureList.FeatureRecord if r.FeatureTag == "kern"]
            for index in sorted({k for r in records for k in r.Feature.LookupListIndex}):
                lookup = table.LookupList.Lookup[index]
                parts = [getattr(part, "ExtSubTable", part) for part in lookup.SubTable]
                self._lookups.append([p for p in parts if p.LookupType == _PAIR_ADJUSTMENT])
        old = font["kern"].kernTables if "kern" in font and not self._lookups else []
        self._pairs = [getattr(part, "kernTable", {}) for part in old]

    def between(self, left: str, right: str) -> int:
        shift = sum(pairs.get((left, right), 0) for pairs in self._pairs)
        for parts in self._lookups:
            records = (_find_pair_record(part, left, right) for part in parts)
            record = next((record for record in records if record is not None), None)
            shift += getattr(getattr(record, "Value1", None), "XAdvance", 0)
        return int(shift)


def _find_pair_record(part: Any, left: str, right: str) -> Any:
    if left not in part.Coverage.glyphs:
        return None
    if part.Format == 1:
        records = part.PairSet[part.Coverage.glyphs.index(left)].PairValueRecord
        return next((record for record in records if record.SecondGlyph == right), None)
    row = part.Class1Record[part.ClassDef1.classDefs.get(left, 0)]
    return row.Class2Record[part.ClassDef2.classDefs.get(right, 0)]
