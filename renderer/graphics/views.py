"""A sheet of standard views: their directions, and where each goes. This needs no OpenGL.

Lengths on the sheet may be in any unit, and are measured from its top left corner.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from renderer.graphics.camera import orbit_direction, view_axes
from renderer.support.arrays import Floats

# The elevation, in degrees, of a cube's diagonal, along which all three axes look equally long.
_ISOMETRIC_ELEVATION = math.degrees(math.atan(math.sqrt(0.5)))
# The azimuth and the elevation of each view, in degrees.
VIEW_ANGLES = {
    "front": (0.0, 0.0),
    "back": (180.0, 0.0),
    "left": (-90.0, 0.0),
    "right": (90.0, 0.0),
    "top": (0.0, 90.0),
    "bottom": (0.0, -90.0),
    "iso": (45.0, _ISOMETRIC_ELEVATION),
}
# The fraction of a picture's or a cell's width or height that a fitted model fills. The rest is a
# margin.
FILL = 0.88
# A grid must show the views larger by this factor per empty cell, since a full grid looks tidier.
_EMPTY_CELL_PENALTY = 1.1


@dataclass(frozen=True)
class Grid:
    """Equal cells, which hold the views in reading order."""

    size: tuple[float, float]  # of the whole sheet
    columns: int
    rows: int
    caption_height: float  # of the band at the top of each cell that holds the view's name

    @property
    def cell_size(self) -> tuple[float, float]:
        return self.size[0] / self.columns, self.size[1] / self.rows

    @property
    def room(self) -> tuple[float, float]:
        """The width and height that a view may fill, about the middle of its cell."""
        width, height = self.cell_size
        # In a cell too low for both, the name lies over the view, which keeps half of the height.
        below_caption = max(height - 2 * self.caption_height, height / 2)
        return FILL * width, min(FILL * height, below_caption)

    def locate_cell(self, index: int) -> tuple[float, float, float, float]:
        """Return a cell's left, top, right and bottom."""
        row, column = divmod(index, self.columns)
        width, height = self.cell_size
        return column * width, row * height, (column + 1) * width, (row + 1) * height

    def fit_scale(self, extents: Floats) -> float:
        """Return the largest scale at which views with these widths and heights (n, 2) fit."""
        needed = float((extents / self.room).max())
        return 1 / needed if needed else 1.0


def get_caption(view: str) -> str:
    return "Isometric" if view == "iso" else view.capitalize()


def orient_view(view: str, up: Sequence[float]) -> Floats:
    """Return a view's right, up and forward directions in the model, as rows (3, 3)."""
    axis = np.array(up, float)
    return view_axes(-orbit_direction(axis, *VIEW_ANGLES[view]), axis)


def choose_grid(size: tuple[float, float], extents: Floats, caption_height: float) -> Grid:
    """Return the grid that allows the largest common scale for views of these sizes (n, 2)."""
    count = len(extents)

    def rate(grid: Grid) -> float:
        return grid.fit_scale(extents) / _EMPTY_CELL_PENALTY ** (grid.columns * grid.rows - count)

    grids = (Grid(size, n, math.ceil(count / n), caption_height) for n in range(count, 0, -1))
    return max(grids, key=rate)
