"""Marks at points of the model, sized in pixels: lines, dots, arrows and labels."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from renderer.graphics import palette
from renderer.graphics.gl.decal import Decal
from renderer.graphics.gl.strokes import Strokes
from renderer.graphics.scene import Scene
from renderer.kernel.vectors import normalize
from renderer.support.arrays import Floats, Pixels
from renderer.support.resources import font_file
from renderer.support.settings import Settings
from renderer.tessellation.screen.frustum import NEAREST, Frustum

if TYPE_CHECKING:
    from PIL.ImageFont import FreeTypeFont

WHITE = np.ones(3)
Card = tuple[Decal, tuple[int, int]]  # with its lower left corner, in the picture's pixels

# The lengths below are in nominal pixels: those of a picture of this size. They grow with a larger
# picture, and their values are a matter of appearance.
_NOMINAL_SIZE = 900, 720
ARROW_PIXELS = 84  # the length of a tangent or a normal
_DOT_OUTLINE = 1.6  # the width of the ring around a dot
_HEAD_LENGTH = 13.0  # of an arrow
_HEAD_WIDTH = 9.5
_FONT_SIZE = 24
_INDEX_SIZE = 16  # the font size of subscripts and superscripts
HALO_WIDTH = 2.4  # the width of the outline around letters
_CHIP_PADDING = 4  # around the text of a dimension
_LABEL_GAP = 8  # between a point and its label
_CLEARANCE = 4  # around a point that no label may cover
# A picture whose shorter side exceeds this many pixels gets wider lines and larger text, so that it
# looks the same in print.
_LARGEST_UNSCALED_SIDE = 1080
# The opacity of marks that a surface hides. It is high because a profile's points are often inside
# the surface that the profile sweeps, and they must be visible to be dragged.
_BEHIND = 0.8
# The lower opacity for hidden marks that belong to a patch.
BEHIND_ON_PATCH = 0.25

# The positions that a label tries in turn, as degrees about its point and multiples of the gap.
Positions = tuple[tuple[float, float], ...]
# With only one position, a label cannot jump about in an animation.
FIXED_POSITION: Positions = ((0, 1),)
_NEAR_POSITIONS: Positions = tuple((angle, 1) for angle in (0, 45, -45, 90, -90, 180))
NEAR_AND_FAR_POSITIONS: Positions = tuple(
    (angle, gap) for gap in (1, 2.5, 4) for angle in (0, 45, -45, 135, -135)
)

# The colours of a construction's rounds: green, violet, pink, brown, blue and olive. Each differs
# clearly from the one before, from the curve and from the net.
_ROUNDS = palette.DISTINCT[[2, 4, 7, 9, 10, 8]]


class Label(NamedTuple):
    symbol: str
    below: str = ""
    above: str = ""
    on_chip: bool = False  # if true, a small card behind the text keeps it legible on a surface
    is_upright: bool = False


def round_colour(number: int) -> Floats:
    """Return the colour of a construction's round of interpolation, counted from 1."""
    return np.asarray(_ROUNDS[(number - 1) % len(_ROUNDS)])


def choose_line_scale(size: tuple[int, int]) -> float:
    """Return the factor by which lines and text are enlarged in a picture of this size."""
    return max(1.0, min(size) / _LARGEST_UNSCALED_SIDE)


def mark_size(size: tuple[int, int], scale: float) -> float:
    """Return the factor by which marks are enlarged, so that a slide scales as a whole."""
    return float(np.clip(np.divide(size, _NOMINAL_SIZE).min(), 0.8 * min(scale, 1), 1.5 * scale))


class Sheet:
    """Collects marks, each of which covers the earlier ones. Its strokes are in view space."""

    def __init__(self, scene: Scene, settings: Settings, frustum: Frustum, scale: float) -> None:
        self.scene, self.frustum, self._scale = scene, frustum, scale
        self.size, self.magnification = np.array(settings.size), mark_size(settings.size, scale)
        self.ink = palette.ink_on(settings.background)
        is_opaque = settings.background[3] >= 0.5
        self.paper = np.array(settings.background[:3]) if is_opaque else WHITE
        self.hidden_opacity = _BEHIND
        self.strokes: list[Strokes] = []
        self.cards: list[Card] = []
        self._taken = np.zeros((0, 2, 2))  # the boxes of the labels so far

    def in_view(self, points: Floats) -> Floats:
        return self.frustum.to_view((points - self.scene.origin) / self.scene.scale)

    def pixels(self, points: Floats) -> Floats:
        """Project points (..., 3) to pixels from the lower left corner, or NaN behind the eye."""
        return self.project(self.in_view(points))

    def unproject(self, pixels: Floats, depth: float) -> Floats:
        """Return the points (..., 3) in view space that lie at a depth behind pixels (..., 2)."""
        depths = np.full((*pixels.shape[:-1], 1), depth)
        side = self.frustum.measure_pixel(depths)
        return np.concatenate([(pixels - self.size / 2) * side, depths], axis=-1)

    def project(self, in_view: Floats) -> Floats:
        """Like `pixels`, for points (..., 3) that are in view space."""
        depth = np.where(in_view[..., 2:] > NEAREST, in_view[..., 2:], np.nan)
        side = self.frustum.pixel * (depth if self.frustum.perspective else depth / depth)
        return np.asarray(in_view[..., :2] / side + self.size / 2)

    def stroke(self, segments: Floats, colour: Floats, width: float, opacity: float = 1.0) -> None:
        """Add segments (n, 2, 3) that are in view space. `colour` is (3,) or (n, 3)."""
        finite = np.isfinite(segments).all(axis=(1, 2))
        if finite.any():
            colours = np.broadcast_to(colour, (len(segments), 3))[finite]
            width *= self.magnification / self._scale
            look: dict[str, Any] = {"hidden_opacity": self.hidden_opacity, "opacity": opacity}
            self.strokes.append(
                Strokes(self.scene.context, segments[finite], colours, width, **look)
            )

    def lines(self, polygons: Floats, colour: Floats, width: float, opacity: float = 1.0) -> None:
        """Add one or more polylines through the model's points (..., k, 3)."""
        corners = self.in_view(polygons)
        legs = np.stack([corners[..., :-1, :], corners[..., 1:, :]], axis=-2)
        self.stroke(legs.reshape(-1, 2, 3), colour, width, opacity)

    def dots(
        self, points: Floats, colour: Floats, radius: float, *, outline: Floats | None = WHITE
    ) -> None:
        dots = np.repeat(self.in_view(points).reshape(-1, 1, 3), 2, axis=1)
        if outline is not None:
            self.stroke(dots, outline, 2 * (radius + _DOT_OUTLINE))
        self.stroke(dots, colour, 2 * radius)

    def arrows(
        self, tails: Floats, tips: Floats, colour: Floats, outline: Floats, width: float = 2.2
    ) -> None:
        along = self.pixels(tips) - self.pixels(tails)
        length = np.linalg.norm(along, axis=1, keepdims=True)
        head = np.minimum(_HEAD_LENGTH * self.magnification, 0.6 * length)
        start, end = self.in_view(tails), self.in_view(tips)
        pixel = self.frustum.measure_pixel(end[:, 2:])
        back = -np.pad(normalize(along) * head, ((0, 0), (0, 1))) * pixel
        side = back[:, [1, 0, 2]] * (-1, 1, 0) * _HEAD_WIDTH / _HEAD_LENGTH / 2
        # The head is filled by a fan of strokes from its tip to its base.
        fan = np.linspace(-1, 1, 9)[:, None]
        base = (end + back)[:, None] + fan * side[:, None]
        heads = np.stack(np.broadcast_arrays(end[:, None], base), axis=2).reshape(-1, 2, 3)
        shafts = np.stack([start, end + back], axis=1)
        colours = np.broadcast_to(colour, (len(tails), 3))
        self.stroke(shafts, outline, width + 2.4)
        self.stroke(heads, outline, 3.4)
        self.stroke(shafts, colours, width)
        self.stroke(heads, np.repeat(colours, len(fan), axis=0), 1.3)

    def reach(self, point: Floats, pixels: float) -> float:
        """Return the length in the model that spans this many nominal pixels at a point."""
        side = float(self.frustum.measure_pixel(self.in_view(point)[2])) * self.scene.scale
        return side * pixels * self.magnification

    def keep_clear(self, points: Floats) -> None:
        """Keep later labels from covering these points (..., 3)."""
        corners = np.array([[-1], [1]]) * _CLEARANCE * self.magnification
        boxes = self.pixels(points).reshape(-1, 1, 2) + corners
        self._taken = np.concatenate([self._taken, boxes])

    def label(
        self,
        point: Floats,
        label: Label,
        toward: Floats,
        colour: Floats,
        *,
        size: float = 1,
        positions: Positions = _NEAR_POSITIONS,
    ) -> None:
        """Add a label beside a point, preferably in the direction `toward` (2,) on the screen.

        The label takes the first of the `positions` that is free, and is omitted if none is.
        """
        pixel, size = self.pixels(point), self.magnification * size
        if not ((pixel > 0) & (pixel < self.size)).all():
            return
        picture = self.rasterise(label, size, colour)
        half = np.array(picture.shape[1::-1]) / 2
        for degrees, gap in positions:
            angle = np.arctan2(toward[1], toward[0]) + np.radians(degrees)
            # Move the box along that direction until there is a gap between it and the point.
            direction = np.array([np.cos(angle), np.sin(angle)])
            clear = half + gap * _LABEL_GAP * self.magnification
            offset = direction / np.linalg.norm(direction / clear, 4)
            middle = np.clip(pixel + offset, half, self.size - half)
            # The letters do not fill the box, so boxes may overlap a little.
            low, high = middle - 0.8 * half, middle + 0.8 * half
            if not ((low < self._taken[:, 1]) & (high > self._taken[:, 0])).all(axis=1).any():
                self._taken = np.concatenate([self._taken, [[low, high]]])
                self.add_card(picture, middle - half)
                return

    def caption(self, pixel: Floats, text: str, gap: float, colour: Floats) -> None:
        """Add upright text, centred `gap` nominal pixels below a pixel (2,) of the picture."""
        if ((pixel > 0) & (pixel < self.size)).all():
            label = Label(text, is_upright=True)
            picture = self.rasterise(label, 0.9 * self.magnification, colour)
            height, width = picture.shape[:2]
            self.add_card(
                picture, np.maximum(pixel - (width / 2, height + gap * self.magnification), 0)
            )

    def rasterise_chip(self, text: str, font_size: float) -> Pixels:
        """Return upright text on a small card. `font_size` is in nominal pixels."""
        label = Label(text, on_chip=True, is_upright=True)
        size = self.magnification * font_size / _FONT_SIZE
        return self.rasterise(label, size, self.ink, _CHIP_PADDING)

    def rasterise(self, label: Label, size: float, colour: Floats, padding: float = 0) -> Pixels:
        """Return a label's picture, for `add_card`. A `size` of 1 is the nominal size."""
        return _rasterise_label(label, size, tuple(colour), tuple(self.paper), padding)

    def add_card(self, picture: Pixels, corner: Floats) -> None:
        """Add a picture with its lower left corner at a pixel (2,)."""
        x, y = np.rint(corner).astype(int).tolist()
        self.cards.append((Decal(self.scene.context, picture), (x, y)))


def lay_out_label(
    label: Label, size: float
) -> list[tuple[tuple[float, float], str, "FreeTypeFont"]]:
    """Return the symbol and its indices, each with its baseline's start (y down) and its font."""
    from PIL import ImageFont

    upright, italic = (font_file().with_name(f"OpenSans-SemiBold{s}.ttf") for s in ("", "Italic"))
    large = ImageFont.truetype(upright if label.is_upright else italic, _FONT_SIZE * size)
    small = ImageFont.truetype(upright, _INDEX_SIZE * size)
    em = _FONT_SIZE * size
    after = em + large.getlength(label.symbol)
    return [
        ((em, 2 * em), label.symbol, large),
        ((after - 0.1 * em, 2.22 * em), label.below, small),
        ((after + 0.03 * em, 1.6 * em), label.above, small),
    ]


@lru_cache(maxsize=512)
def _rasterise_label(
    label: Label,
    size: float,
    colour: tuple[float, ...],
    halo: tuple[float, ...],
    padding: float = 0,
) -> Pixels:
    """Return a label's pixels (height, width, 4), bottom row first and cropped to the ink."""
    from PIL import Image, ImageDraw

    em, runs = _FONT_SIZE * size, lay_out_label(label, size)
    masks = []
    for outline in (0, round(HALO_WIDTH * size)):
        masks.append(Image.new("L", (round(em * (3 + len("".join(label[:3])))), round(3 * em))))
        for position, text, font in runs:
            ImageDraw.Draw(masks[-1]).text(position, text, 255, font, "ls", stroke_width=outline)
    if label.on_chip:
        margin = size * np.array([1 + 1.4 * padding, padding])
        left, top, right, bottom = np.add(masks[1].getbbox() or 0, (*-margin, *margin))
        # Pillow does not antialias shapes, so draw the chip larger and reduce it.
        chip = Image.new("L", (4 * masks[1].width, 4 * masks[1].height))
        ImageDraw.Draw(chip).rounded_rectangle(
            (4 * left, 4 * top, 4 * right, 4 * bottom), 20 * size, 240
        )
        masks[1] = chip.reduce(4)
    ink, both = (np.asarray(mask.crop(masks[1].getbbox()))[::-1, :, None] / 255 for mask in masks)
    alpha = np.maximum(ink, 0.95 * both)
    rgb = ink * colour + (1 - ink) * halo
    return np.asarray(np.rint(255 * np.concatenate([rgb, alpha], axis=2)), np.uint8)
