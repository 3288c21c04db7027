"""`Points`: separate points, such as the data that a surface was fitted to."""

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.kernel.bezier import cartesian, homogeneous
from renderer.support.arrays import Floats
from renderer.support.errors import InputError
from renderer.support.frozen import Frozen, read_only
from renderer.support.pictured import Pictured


class Points(Frozen, Pictured):
    """Points at `positions` (n, 2) or (n, 3), which are drawn as dots. In the plane, z is 0."""

    positions: Floats  # (n, 3)
    name: str
    group: str
    rational = False
    _colors: Floats | None = None  # (n, 3) sRGB, if a file gives each point a colour

    def __init__(self, positions: ArrayLike, *, name: str = "", group: str = "") -> None:
        given = checks.numbers(positions, "positions")
        if given.ndim != 2 or given.shape[1] not in (2, 3) or not len(given):
            raise InputError(f"positions: expected shape (n, 2) or (n, 3), found {given.shape}")
        self._set(positions=read_only(np.pad(given, ((0, 0), (0, 3 - given.shape[1])))))
        self._set(name=checks.text(name, "name"), group=checks.text(group, "group"))

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"<Points: {len(self)}>"

    def transformed(self, matrix: ArrayLike) -> "Points":
        """Return the image under a 4×4, 3×4 or 3×3 matrix for column vectors."""
        moved = cartesian(homogeneous(self.positions) @ checks.transform(matrix).T)
        return Points(moved, name=self.name, group=self.group)._with_colors(self._colors)

    def _with_colors(self, colors: Floats | None) -> "Points":
        """Give each point a colour. This is for points that have just been made."""
        self._set(_colors=None if colors is None else read_only(np.array(colors[:, :3])))
        return self
