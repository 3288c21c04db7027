"""Dimensions, which are drawn over everything else so that the model never hides them."""

from collections.abc import Sequence

import numpy as np

from renderer.graphics.overlays.sheet import Sheet
from renderer.model.dimensions import Dimension, lay_out_dimensions
from renderer.support.arrays import Floats
from renderer.tessellation.screen.frustum import NEAREST

# These sizes are in nominal pixels, and their values are a matter of appearance.
_FONT_SIZE = 17
_LINE_WIDTH = 1.6
_HALO_WIDTH = 2.2  # added to a line's width, in the background's colour
# The number of strokes that fill an arrowhead, which is enough to leave no gap.
_FAN_STROKES = 9
# A line that passes the eye is cut where its depth is this fraction of its far end's.
_NEAR_FRACTION = 1e-3


def draw_dimensions(sheet: Sheet, dimensions: Sequence[Dimension], depth: float) -> None:
    """Add dimensions to a sheet, flattened to one depth in view space.

    Their ends are in the coordinates of the scene's model.
    """
    in_view = [(sheet.in_view(each.ends), each.text) for each in dimensions]
    in_front = [(_cut_at_eye(ends), text) for ends, text in in_view if ends[:, 2].max() > NEAREST]
    if not in_front:
        return
    ends = np.array([ends for ends, _ in in_front])
    labels = [sheet.rasterise_chip(text, _FONT_SIZE) for _, text in in_front]
    sizes = np.array([label.shape[1::-1] for label in labels])
    font_size = _FONT_SIZE * sheet.magnification
    layouts = lay_out_dimensions(sheet.project(ends), sizes, sheet.size, font_size)
    sheet.hidden_opacity = 1.0
    for layout, label, size in zip(layouts, labels, sizes, strict=True):
        if layout is not None:
            lines = sheet.unproject(layout.lines, depth)
            heads = sheet.unproject(_fill_triangles(layout.arrowheads), depth)
            for colour, halo in ((sheet.paper, _HALO_WIDTH), (sheet.ink, 0)):
                sheet.stroke(lines, colour, _LINE_WIDTH + halo)
                sheet.stroke(heads, colour, 1 + halo)
            sheet.add_card(label, layout.label_centre - size / 2)
    for strokes in sheet.strokes:
        strokes.ignores_section = True


def _cut_at_eye(ends: Floats) -> Floats:
    """Return the part (2, 3) of a segment in view space that is in front of the eye."""
    near, far = ends[np.argsort(ends[:, 2])]
    if near[2] > NEAREST:
        return ends
    least = max(_NEAR_FRACTION * far[2], 2 * NEAREST)
    return np.array([near + (least - near[2]) / (far[2] - near[2]) * (far - near), far])


def _fill_triangles(triangles: Floats) -> Floats:
    """Return strokes (m, 2, 2) that fan out from the first corner of each triangle (n, 3, 2)."""
    tips, left, right = np.moveaxis(triangles[:, :, None], 1, 0)
    bases = left + np.linspace(0, 1, _FAN_STROKES)[:, None] * (right - left)
    return np.stack(np.broadcast_arrays(tips, bases), axis=2).reshape(-1, 2, 2)
