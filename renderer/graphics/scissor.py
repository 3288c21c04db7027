"""Scissor rectangles, which confine the shading pass to the pixels that surfaces can touch.

The picture is divided into horizontal bands. Each band gets one rectangle, which covers the
screen-space bounding boxes of all the convex hulls that reach into the band.
"""

import numpy as np

from renderer.graphics.camera import Tile
from renderer.support.arrays import Floats, Ints
from renderer.tessellation.screen.frustum import NEAREST, Frustum

# The number of horizontal bands, each of which costs one draw call. The value is empirical.
_BANDS = 24
# A software driver shades square blocks this many pixels wide, so bands are aligned to blocks.
_BLOCK = 4


def scissor_rectangles(hulls: list[Floats], frustum: Frustum, tile: Tile) -> Ints:
    """Return rectangles (m, 4) of left, bottom, width and height that cover the hulls.

    Each array (3, k, n) in `hulls` holds n hulls of k points, as right, up and depth.
    """
    boxes = [np.zeros((4, 0))]
    for points in hulls:
        if frustum.perspective and (points[2] <= NEAREST).any():
            return np.array([[0, 0, tile.width, tile.height]])
        on_screen = points[:2] / frustum.spread(points[2])
        low, high = (
            (extreme - tile.corner(frustum)[:, None]) / frustum.pixel
            for extreme in (on_screen.min(axis=1), on_screen.max(axis=1))
        )
        boxes.append(np.concatenate([low - 1, high + 1]))
    left, bottom, right, top = np.concatenate(boxes, axis=1)
    span = np.clip(
        [bottom.min(initial=tile.height), top.max(initial=0) + _BLOCK], 0, tile.height + _BLOCK
    )
    rows = np.linspace(span[0], span[1], _BANDS + 1) // _BLOCK * _BLOCK
    inside = (bottom < rows[1:, None]) & (top > rows[:-1, None])
    starts = np.floor(np.where(inside, left, np.inf).min(axis=1, initial=tile.width).clip(0))
    ends = np.ceil(np.where(inside, right, -np.inf).max(axis=1, initial=0).clip(0, tile.width))
    bands = np.stack([starts, rows[:-1], ends - starts, np.diff(rows)], axis=1).astype(int)
    return np.asarray(bands[(bands[:, 2:] > 0).all(axis=1)])
