"""The key to a picture's colours, as a small card."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from renderer.comparison import FORMAT as COMPARISON
from renderer.graphics import palette
from renderer.graphics.field_table import sample_colormap, shows_field
from renderer.graphics.gl.decal import Decal
from renderer.graphics.overlays.curves import BASIS_TITLES, basis_colours
from renderer.graphics.overlays.inspection import (
    CURVATURES,
    edge_kinds,
    scene_curvature_range,
)
from renderer.graphics.overlays.lines import is_shown
from renderer.graphics.overlays.placed import shown_bodies
from renderer.graphics.overlays.sheet import Card
from renderer.graphics.scene import Scene
from renderer.support.arrays import Floats, Pixels
from renderer.support.resources import font_file
from renderer.support.settings import Settings

# The card's layout, in pixels at scale 1. The values are a matter of appearance.
_WIDTH = 168
_PADDING = 12  # between the card's edge and its text
_LINE = 19  # the height of a line of text
_MARGIN = 14  # between the card and the picture's edge
_MAX_LABEL_LENGTH = 6  # in characters, if three labels are to fit along a colour bar
# A background with every channel at least this bright, out of 1, is white paper.
_PAPER = 0.96

Bytes = tuple[int, ...]


class _Theme(NamedTuple):
    card: Bytes
    text: Bytes
    outline: Bytes | None  # of the card and of the swatches


_DARK = _Theme((35, 39, 46), (236, 239, 243), None)
_LIGHT = _Theme((255, 255, 255), (20, 32, 42), (190, 195, 201))


@dataclass(frozen=True)
class Section:
    title: str
    swatches: tuple[tuple[str, Bytes], ...] = ()
    bar_ends: tuple[float, float] | None = None  # if given, a colour bar runs between these values
    colormap: str | None = None  # of the bar; by default, the one for curvature

    @property
    def lines(self) -> int:
        return 1 + (len(self.swatches) if self.bar_ends is None else 2)


def build_cards(scene: Scene, settings: Settings, scale: float, *, with_curves: bool) -> list[Card]:
    """Return the legend in the lower right corner, unless it is empty or does not fit."""
    content = _list_sections(scene, settings, with_curves)
    if (layout := _lay_out(content, settings.size, scale)) is None:
        return []
    *colour, alpha = settings.background
    # A transparent picture is most often put on a white page.
    theme = _LIGHT if min(colour) >= _PAPER or alpha < 0.5 else _DARK
    key = content, layout.scale, theme
    decal = scene.cached("legend", lambda: Decal(scene.context, _draw_card(*key)), key)
    return [(decal, layout.corner)]


class Layout(NamedTuple):
    corner: tuple[int, int]  # the card's lower left corner, in pixels from the picture's
    size: tuple[int, int]
    scale: float


def locate_legend(scene: Scene, settings: Settings, scale: float) -> Layout | None:
    """Return where `build_cards` would put the legend of a model that has surfaces.

    The scene need not have its `field`, since a colour bar's size does not depend on its values.
    """
    content = _list_sections(scene, settings, with_curves=True)
    if scene.field is None and shows_field(scene.model, settings):
        content += (Section("", bar_ends=(0, 1)),)
    return _lay_out(content, settings.size, scale)


def _lay_out(content: tuple[Section, ...], size: tuple[int, int], scale: float) -> Layout | None:
    if not content:
        return None
    width, height = size
    scale *= float(np.clip(min(width / 900, height / 560) / scale, 0.7, 1))
    card_width, card_height = (round(length * scale) for length in _measure_card(content))
    if 2.5 * card_width > width or card_height > height:
        return None
    margin = round(_MARGIN * scale)
    return Layout((width - margin - card_width, margin), (card_width, card_height), scale)


def _measure_card(content: tuple[Section, ...]) -> tuple[float, float]:
    """Return the card's width and height, in pixels at scale 1."""
    lines = sum(section.lines for section in content) + 0.4 * (len(content) - 1)
    wide = any(section.bar_ends for section in content)
    return _WIDTH * (1 if wide else 0.85), 2 * _PADDING + lines * _LINE - 4


def _list_sections(scene: Scene, settings: Settings, with_curves: bool) -> tuple[Section, ...]:
    found = []
    bodies = {each.body for each in shown_bodies(scene) if each.body.patch_count}
    if settings.shading in CURVATURES and bodies:
        limit = scene_curvature_range(scene, settings)
        found.append(
            Section(f"{settings.shading.capitalize()} curvature", bar_ends=(-limit, limit))
        )
    if (field := scene.field) is not None and bodies:
        found.append(Section(field.field.title, (), (field.low, field.high), field.colormap))
    if settings.shading == "draft" and bodies:
        found.append(_make_swatches("Draft angle", palette.DRAFT))
    if "seams" in settings.show and bodies:
        kinds = scene.cached(
            "kinds", lambda: {k for b in bodies for k in np.unique(edge_kinds(b.brep))}
        )
        seams = {n: c for k, (n, c) in enumerate(palette.SEAMS.items()) if k in kinds}
        found.append(_make_swatches("Patch edges", seams))
    if with_curves and (bases := basis_colours(scene, settings)):
        named = {BASIS_TITLES[name]: c for name, c in bases.items()}
        found.append(_make_swatches("Curves", named))
    if scene.model.format == COMPARISON and settings.color is None:
        kinds_of_surface = {x.name.capitalize(): np.array(x.color) for x in scene.model.parts}
        found.append(_make_swatches("Surface", kinds_of_surface))
    if is_shown("axes", settings):
        found.append(_make_swatches("Axes", palette.AXES))
    return tuple(found)


def _make_swatches(title: str, colours: dict[str, Floats]) -> Section:
    return Section(title, tuple((name, _to_bytes(colour)) for name, colour in colours.items()))


def _to_bytes(colour: Floats) -> Bytes:
    return tuple(round(255 * channel) for channel in colour)


def _sample_colour_map(count: int, name: str | None) -> Floats:
    """Return evenly spaced colours (count, 3) of a named colour map, or of curvature's."""
    if name is not None:
        return sample_colormap(name, count)
    stops, positions = np.linspace(0, 1, len(palette.COLOUR_MAP)), np.linspace(0, 1, count)
    return np.array([np.interp(positions, stops, channel) for channel in palette.COLOUR_MAP.T]).T


def _label_bar(low: float, high: float, is_round: bool) -> list[tuple[float, str, str]]:
    """Return each label's fraction along the bar, anchor and text. Long labels omit the middle."""
    digits = 6 if is_round else 3 + max(0, int(np.log10(max(-low, high) / (high - low))))
    values = np.array([low, (low + high) / 2, high])
    values[abs(values) <= 1e-9 * (high - low)] = 0
    texts = [f"{float(f'{x:.{digits}g}'):.{max(digits, 6)}g}" for x in values]
    labels = list(zip((0.0, 0.5, 1.0), ("la", "ma", "ra"), texts, strict=True))
    return labels if is_round or max(map(len, texts)) <= _MAX_LABEL_LENGTH else labels[::2]


def _draw_card(content: tuple[Section, ...], scale: float, theme: _Theme) -> Pixels:
    """Return the card's pixels (height, width, 4), bottom row first."""
    from PIL import Image, ImageDraw, ImageFont

    def scaled(*lengths: float) -> list[int]:
        return [round(length * scale) for length in lengths]

    width, height = _measure_card(content)
    card_width, card_height = scaled(width, height)
    # Pillow does not antialias shapes, so draw the shape larger and reduce it.
    shape = Image.new("L", (4 * card_width, 4 * card_height))
    ImageDraw.Draw(shape).rounded_rectangle((0, 0, *shape.size), 28 * scale, 255)
    card = Image.new("RGB", shape.size, theme.outline or theme.card)
    inset = round(4 * scale)
    inside = inset, inset, shape.width - 1 - inset, shape.height - 1 - inset
    ImageDraw.Draw(card).rounded_rectangle(inside, 24 * scale, theme.card)
    image = card.reduce(4)
    pen, font = ImageDraw.Draw(image), ImageFont.truetype(font_file(), 13 * scale)

    def write(x: float, y: float, text: str, anchor: str = "la") -> None:
        pen.text((x * scale, y * scale), text, theme.text, font, anchor)

    top, left, right = _PADDING - 1.0, _PADDING, width - _PADDING
    for section in content:
        write(left, top, section.title)
        for line, (name, colour) in enumerate(section.swatches, 1):
            y = top + line * _LINE
            outline = theme.outline if min(colour) >= 255 * _PAPER else None
            pen.rectangle(scaled(left, y + 6, left + 18, y + 10), colour, outline)
            write(left + 27, y, name)
        if section.bar_ends is not None:
            x0, y0, x1, y1 = scaled(left, top + _LINE + 3, right, top + 2 * _LINE - 3)
            for x, bar_colour in enumerate(_sample_colour_map(x1 - x0, section.colormap), x0):
                pen.line((x, y0, x, y1), _to_bytes(bar_colour))
            for fraction, anchor, text in _label_bar(*section.bar_ends, section.colormap is None):
                write(left + (right - left) * fraction, top + 2 * _LINE + 1, text, anchor)
        top += (section.lines + 0.4) * _LINE
    image.putalpha(shape.reduce(4))
    return np.asarray(image)[::-1]
