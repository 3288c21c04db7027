"""The picture that a failure leaves: the expected image, the actual one and their difference."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from renderer.support.arrays import Bools, Pixels
from renderer.support.resources import font_file
from renderer.testing.pictures import dilate, premultiply

_CHANGED_COLOUR = (230, 0, 60)
# A pale halo of this colour and radius, in pixels, makes a small change easy to find.
_HALO_COLOUR = (255, 214, 120)
_HALO_RADIUS = 5
# The layout, in pixels. The narrowest panel still holds its caption.
_MARGIN = 12
_CAPTION_HEIGHT = 34
_FONT_SIZE = 15
_NARROWEST_PANEL = 170


def draw_sheet(expected: Pixels, actual: Pixels, changed: Bools | None) -> Pixels:
    """Return the expected picture, the actual one and their difference, side by side.

    `changed` (height, width) marks what differs. It is None if the pictures' sizes differ.
    """
    panels = {"Expected": expected, "Actual": actual}
    if changed is not None:
        caption = "Difference" if changed.any() else "No visible difference"
        panels[caption] = _mark_changes(expected, changed)
    step = max(_NARROWEST_PANEL, expected.shape[1], actual.shape[1]) + _MARGIN
    height = _CAPTION_HEIGHT + max(len(expected), len(actual)) + _MARGIN
    sheet = Image.new("RGB", (_MARGIN + step * len(panels), height), "white")
    pen, font = ImageDraw.Draw(sheet), ImageFont.truetype(font_file(), _FONT_SIZE)
    for index, (caption, pixels) in enumerate(panels.items()):
        left, top = _MARGIN + index * step, _CAPTION_HEIGHT
        panel = Image.fromarray(pixels).convert("RGBA")
        pen.text((left, top / 2), caption, fill="#222222", font=font, anchor="lm")
        pen.rectangle((left - 1, top - 1, left + panel.width, top + panel.height), outline="silver")
        sheet.paste(panel, (left, top), panel)
    return np.asarray(sheet)


def _mark_changes(expected: Pixels, changed: Bools) -> Pixels:
    """Return the expected picture in pale grey, with the changes in colour."""
    colours = premultiply(expected)
    grey = 255 - (colours[..., 3] - colours[..., :3].mean(axis=2)) / 4
    marked = np.repeat(grey[..., None], 3, axis=2).astype(np.uint8)
    marked[dilate(changed, _HALO_RADIUS)] = _HALO_COLOUR
    marked[changed] = _CHANGED_COLOUR
    return marked
