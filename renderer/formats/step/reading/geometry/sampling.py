"""Points along many edges at once, from which loops get their areas and their paths in (u, v)."""

from collections.abc import Iterable, Sequence

import numpy as np

from renderer.formats.cad import nurbs
from renderer.formats.cad.records import EdgeRecord, Vector
from renderer.formats.step.reading.geometry.edges import FAILURES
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
        """Sample those of the edges that are new."""
        self._sample(list({id(x): x for x in edges if id(x) not in self._points}.values()), 1)

    def refine(self, edge: EdgeRecord, factor: int) -> None:
        """Sample an edge again, `factor` times as densely as at first."""
        self._sample([edge], factor)

    def _sample(self, edges: Sequence[EdgeRecord], factor: int) -> None:
        """An edge that cannot be evaluated is isolated by bisection."""
        if not edges:
            return
        try:
            with np.errstate(divide="raise", invalid="raise", over="raise"):
                pool = nurbs.curve_pool([edge.curve for edge in edges])
                per_span = -(-_LEAST_STEPS // pool.spans)
                per_span = factor * np.where(pool.degrees == 1, _STRAIGHT_STEPS, per_span)
                counts = per_span * pool.spans + 1
                curve, step = expand_ragged(counts)
                points = pool.points(curve, step / per_span[curve]).tolist()
        except FAILURES as error:
            if len(edges) == 1:
                self._points[id(edges[0])] = edges[0], error
            else:
                self._sample(edges[: len(edges) // 2], factor)
                self._sample(edges[len(edges) // 2 :], factor)
            return
        for edge, end, count in zip(
            edges, np.cumsum(counts).tolist(), counts.tolist(), strict=True
        ):
            self._points[id(edge)] = edge, points[end - count : end]
