"""Drawing several standard views of a model into one labelled picture."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from renderer.graphics import palette
from renderer.graphics.framing import Framing
from renderer.graphics.offscreen import Offscreen
from renderer.graphics.overlays.sheet import choose_line_scale
from renderer.graphics.views import Grid, get_caption
from renderer.support.arrays import Pixels
from renderer.support.errors import InputError
from renderer.support.resources import font_file
from renderer.support.settings import Settings

# A caption's font size as a fraction of the sheet's shorter side: 16 pixels at the default size.
_FONT_FRACTION = 1 / 45
# The smallest font size that can be read, in pixels.
_SMALLEST_FONT = 10
# The height of a caption's band in font sizes, which leaves half a line above and below the text.
_CAPTION_BAND = 2
# The opacities of the captions and of the lines between cells, which must not outshine the model.
_CAPTION_OPACITY = 0.8
_RULE_OPACITY = 0.16


def draw_views(offscreen: Offscreen, framing: Framing, settings: Settings) -> Pixels:
    """Draw the sheet of `settings.views`, and return its pixels (height, width, 4)."""
    width, height = settings.size
    font_size = max(_SMALLEST_FONT, round(_FONT_FRACTION * min(width, height)))
    grid, views = framing.aim_views(settings, _CAPTION_BAND * font_size)
    if min(grid.cell_size) < 1:
        raise InputError(f"size: {width}x{height} pixels cannot hold {len(views)} views")
    line_scale = choose_line_scale(settings.size)
    sheet = Image.new("RGBA", settings.size, tuple(round(255 * x) for x in settings.background))
    for index, view in enumerate(views):
        is_last = index == len(views) - 1
        picture = offscreen.image(framing.model, view, line_scale, with_legend=is_last)
        left, top, _, _ = grid.locate_cell(index)
        sheet.paste(Image.fromarray(picture), (round(left), round(top)))
    red, green, blue = (round(255 * x) for x in palette.ink_on(settings.background))
    ink = Image.new("RGBA", settings.size, (red, green, blue))
    ink.putalpha(_draw_captions_and_rules(settings, grid, font_size, round(line_scale)))
    return np.array(Image.alpha_composite(sheet, ink))


def _draw_captions_and_rules(
    settings: Settings, grid: Grid, font_size: int, rule_width: int
) -> Image.Image:
    """Return the opacity of the ink at each pixel of the sheet."""
    mask = Image.new("L", settings.size)
    pen, font = ImageDraw.Draw(mask), ImageFont.truetype(font_file(), font_size)
    width, height = settings.size
    rule, text = round(255 * _RULE_OPACITY), round(255 * _CAPTION_OPACITY)
    for column in range(1, grid.columns):
        x = round(column * grid.cell_size[0])
        pen.line((x, 0, x, height), rule, rule_width)
    for row in range(1, grid.rows):
        y = round(row * grid.cell_size[1])
        pen.line((0, y, width, y), rule, rule_width)
    for index, view in enumerate(settings.views or ()):
        left, top, _, _ = grid.locate_cell(index)
        position = round(left + 0.75 * font_size), round(top + 0.55 * grid.caption_height)
        pen.text(position, get_caption(view), text, font, anchor="lm")
    return mask
