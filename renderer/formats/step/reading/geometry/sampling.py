"""Points along many edges at once, from which loops get their areas and their paths in (u, v)."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from renderer.formats.cad import nurbs
from renderer.formats.cad.records import EdgeRecord, Vector
from renderer.formats.step.reading.parser import BAD_ATTRIBUTES
from renderer.kernel.ragged import expand_ragged

# A curved edge is sampled in at least this many steps, and at each of its joins. A straight one
# needs only its middle, in case an end is at a pole.
_LEAST_STEPS = 8
_STRAIGHT_STEPS = 2


class EdgeSamples:
    """The samples of each edge, at even steps through its Bézier segments, ends included."""

    def __init__(self) -> None:
        # The edge is kept too, so that its id is not used again.
        self._points: dict[int, tuple[EdgeRecord, list[Vector] | Exception]] = {}

    def __getitem__(self, edge: EdgeRecord) -> list[Vector]:
        if isinstance(points := self._points[id(edge)][1], Exception):
            raise points
        return points

    def add(self, edges: Iterable[EdgeRecord]) -> None:
        """Sample those of the edges that are new. One that fails is isolated by bisection."""
        new = list({id(x): x for x in edges if id(x) not in self._points}.values())
        try:
            for edge, points in zip(new, sample_edges(new), strict=True):
                self._points[id(edge)] = edge, points
        except BAD_ATTRIBUTES as error:
            if len(new) == 1:
                self._points[id(new[0])] = new[0], error
            else:
                self.add(new[: len(new) // 2])
                self.add(new[len(new) // 2 :])


def sample_edges(edges: Sequence[EdgeRecord], density: int = 1) -> list[list[Vector]]:
    """Return each edge's samples, `density` times as many as usual."""
    if not edges:
        return []
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        pool = nurbs.curve_pool([edge.curve for edge in edges])
        per_span = density * np.where(
            pool.degrees == 1, _STRAIGHT_STEPS, -(-_LEAST_STEPS // pool.spans)
        )
        counts = per_span * pool.spans + 1
        curve, step = expand_ragged(counts)
        points = pool.points(curve, step / per_span[curve]).tolist()
    return [points[start:end] for start, end in pairwise([0, *np.cumsum(counts).tolist()])]
