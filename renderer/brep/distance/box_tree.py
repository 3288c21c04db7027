"""A bounding volume hierarchy, which finds the pairs of pieces that may be near each other.

The boxes are sorted along Morton's curve, and each node holds a fixed number of consecutive ones.
"""

from collections.abc import Callable, Iterator

import numpy as np

from renderer.kernel.vectors import norm, safe_divide
from renderer.support.arrays import Floats, Ints

# The number of children of a node. The value is empirical.
_BRANCHES = 4
# The most boxes at the top of a tree. All pairs of these are tested directly.
_MAX_ROOTS = 64
# The bits of a Morton code for each axis, which tell a million boxes on a surface apart.
_BITS = 10


class BoxTree:
    def __init__(self, boxes: Floats) -> None:
        """`boxes` (n, 2, 3) holds each lowest and highest corner."""
        self.order = _sort_along_morton_curve(boxes.mean(axis=1))
        self.levels = [boxes[self.order]]  # from the leaves up
        while len(below := self.levels[-1]) > _MAX_ROOTS:
            starts = np.arange(0, len(below), _BRANCHES)
            low = np.minimum.reduceat(below[:, 0], starts)
            self.levels.append(np.stack([low, np.maximum.reduceat(below[:, 1], starts)], axis=1))

    def list_children(self, level: int, nodes: Ints) -> Ints:
        """Return the children (n, k) of nodes, padded with −1. A leaf is its own child."""
        if level == 0:
            return nodes[:, None]
        children = _BRANCHES * nodes[:, None] + np.arange(_BRANCHES)
        return np.where(children < len(self.levels[level - 1]), children, -1)


def find_near_pairs(
    a: BoxTree, b: BoxTree, get_limit: Callable[[], float], batch: int
) -> Iterator[tuple[Ints, Ints]]:
    """Yield batches of the indices of boxes that are nearer than a limit, roughly nearest first.

    The limit may fall between batches.
    """

    def visit(level_a: int, level_b: int, i: Ints, j: Ints) -> Iterator[tuple[Ints, Ints]]:
        first, second = a.levels[level_a][i], b.levels[level_b][j]
        gaps = norm(np.maximum(first[:, 0] - second[:, 1], second[:, 0] - first[:, 1]).clip(0))
        order = np.argsort(gaps)
        for start in range(0, len(order), batch):
            chosen = order[start : start + batch]
            chosen = chosen[gaps[chosen] < get_limit()]
            if not len(chosen):
                return
            if level_a == level_b == 0:
                yield a.order[i[chosen]], b.order[j[chosen]]
                continue
            rows, columns = np.broadcast_arrays(
                a.list_children(level_a, i[chosen])[:, :, None],
                b.list_children(level_b, j[chosen])[:, None],
            )
            exist = (rows >= 0) & (columns >= 0)
            yield from visit(max(level_a - 1, 0), max(level_b - 1, 0), rows[exist], columns[exist])

    i, j = np.indices((len(a.levels[-1]), len(b.levels[-1]))).reshape(2, -1)
    return visit(len(a.levels) - 1, len(b.levels) - 1, i, j)


def _sort_along_morton_curve(points: Floats) -> Ints:
    """Return an order (n,) in which points (n, 3) that are near each other are mostly adjacent."""
    fractions = safe_divide(points - points.min(axis=0), np.ptp(points, axis=0).max())
    cells, codes = (fractions * (2**_BITS - 1)).astype(int), np.zeros(len(points), int)
    for bit in range(_BITS):
        codes |= ((cells >> bit) & 1) @ (1, 2, 4) << 3 * bit
    return np.argsort(codes)
