"""Where each view goes on the page, and the camera that draws it there.

Orthographic views are arranged as in third-angle projection: the top view is above the front view,
and the right view is to its right, so that a feature lines up from one view to the next.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from renderer.drawing.page import MILLIMETRES_PER_PIXEL
from renderer.graphics.camera import frustum_of
from renderer.graphics.framing import Framing
from renderer.graphics.views import Grid, get_caption
from renderer.support.arrays import Floats
from renderer.support.errors import InputError, warn
from renderer.support.settings import Settings
from renderer.support.units import MILLIMETRES_PER_UNIT

# The column and the row of each view in third-angle projection.
_PLACES = {
    "top": (1, 0),
    "left": (0, 1),
    "front": (1, 1),
    "right": (2, 1),
    "back": (3, 1),
    "bottom": (1, 2),
}
CAPTION_SIZE = 16  # the font size of a view's name, in nominal pixels
# The margin around a view at a true scale, in pixels: 10 mm, or 25 mm if there are annotations.
_MARGIN = 38
_ANNOTATED_MARGIN = 95
# A view's extent is measured on samples, which may fall short by this fraction.
_SAMPLING_ALLOWANCE = 0.01
# The longest side of a page, in pixels. It is 200 inches, which is the limit of PDF readers.
_LARGEST_PAGE = 19_200


class Cell(NamedTuple):
    settings: Settings  # with an eye and a target, and the cell's size
    corner: tuple[int, int]  # the lower left one, on the page
    caption: str = ""


class Layout(NamedTuple):
    size: tuple[int, int]
    cells: list[Cell]


def lay_out_page(
    framing: Framing, settings: Settings, scale: float | None, keeps_size: bool, pen_scale: float
) -> Layout:
    """Place the views. With a `scale`, the page fits around them, unless it `keeps_size`."""
    caption_height = 2 * CAPTION_SIZE * pen_scale if settings.views else 0
    names = settings.views or ("",)
    if settings.views:
        grid, views = framing.aim_views(settings, caption_height)
    else:
        grid, views = Grid(settings.size, 1, 1, 0), [framing.aimed(settings)]
    places = list(range(len(views)))
    if settings.projection == "orthographic" and (settings.views or scale is not None):
        if settings.views:
            columns, rows, places = _arrange_views(names)
            grid = Grid(settings.size, columns, rows, caption_height)
        extents = np.array([framing.measure_extent(view) for view in views])
        if scale is None:
            pixels_per_unit = settings.zoom * grid.fit_scale(extents)
        else:
            millimetres = MILLIMETRES_PER_UNIT.get(framing.model.unit or "mm", 1.0)
            pixels_per_unit = scale * millimetres / MILLIMETRES_PER_PIXEL
            grid = _size_page(grid, settings, extents * pixels_per_unit, keeps_size)
        if min(grid.cell_size) >= 1:
            views = [_resize_view(view, grid, pixels_per_unit) for view in views]
    width, height = (round(side) for side in grid.size)
    if min(grid.cell_size) < 1:
        raise InputError(f"size: {width}x{height} pixels cannot hold {len(views)} views")
    cells = []
    for view, name, place in zip(views, names, places, strict=True):
        left, top, _, _ = grid.locate_cell(place)
        corner = round(left), height - round(top) - view.size[1]
        cells.append(Cell(view, corner, get_caption(name)))
    return Layout((width, height), cells)


def _arrange_views(names: tuple[str, ...]) -> tuple[int, int, list[int]]:
    """Return the numbers of columns and rows, and each view's cell in reading order."""
    places = {name: _PLACES[name] for name in names if name in _PLACES}
    columns = sorted({column for column, _ in places.values()})
    rows = sorted({row for _, row in places.values()}) or [0]
    if "iso" in names:
        free = [(x, y) for y in rows for x in reversed(columns) if (x, y) not in places.values()]
        if not free:
            columns.append(len(_PLACES))
        places["iso"] = free[0] if free else (columns[-1], rows[0])
    cell = {
        name: rows.index(y) * len(columns) + columns.index(x) for name, (x, y) in places.items()
    }
    return len(columns), len(rows), [cell[name] for name in names]


def _size_page(grid: Grid, settings: Settings, extents: Floats, keeps_size: bool) -> Grid:
    """Return the grid for views that have these widths and heights (n, 2), in pixels."""
    largest = extents.max(axis=0)
    if keeps_size:
        if (largest > grid.cell_size).any():
            warn(["at this scale the drawing does not fit the size that was given"], "")
        return grid
    is_annotated = settings.dimension or settings.construction or "labels" in settings.show
    margin = _ANNOTATED_MARGIN if is_annotated else _MARGIN
    cell = largest * (1 + _SAMPLING_ALLOWANCE) + 2 * margin + (0, grid.caption_height)
    width, height = np.ceil(cell) * (grid.columns, grid.rows)
    if max(width, height) > _LARGEST_PAGE:
        needed, limit = (x * MILLIMETRES_PER_PIXEL for x in (max(width, height), _LARGEST_PAGE))
        raise InputError(
            f"scale: the page would be {needed:,.0f} mm long, and the limit is {limit:,.0f} mm; "
            "choose a smaller scale"
        )
    return replace(grid, size=(width, height))


def _resize_view(view: Settings, grid: Grid, pixels_per_unit: float) -> Settings:
    """Return an orthographic view that fills a cell, and has the given magnification."""
    width, height = map(math.floor, grid.cell_size)
    sized = replace(view, size=(width, height), zoom=1.0)
    return replace(sized, zoom=frustum_of(sized).pixel * pixels_per_unit)
