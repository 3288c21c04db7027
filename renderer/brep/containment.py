"""Point-in-face tests in (u, v), by the winding number of the loops."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renderer.kernel.bezier import cartesian, split
from renderer.kernel.pools import CurvePool
from renderer.kernel.ragged import expand_ragged, next_in_cycle
from renderer.kernel.vectors import batch_slices
from renderer.support.arrays import Bools, Floats, Ints

# A point that is within this fraction of the domain from a loop is on the loop.
_ON_LOOP = 1e-12
# Halving a segment reaches `_ON_LOOP` in 40 steps; uneven weights may need some more.
_MAX_HALVINGS = 60


@dataclass(frozen=True, eq=False)
class PlanarLoops:
    """The loops of many faces, each face in its own plane of (u, v)."""

    pcurves: CurvePool  # face by face, loop by loop, in order
    face: Ints  # by pcurve
    following: Ints  # by pcurve, the next one in its loop
    extents: Floats  # (faces, 2) the size of each face's domain

    @classmethod
    def of(cls, faces: Sequence[Sequence[Sequence[Floats]]], extent: Floats) -> "PlanarLoops":
        """From each face's loops, each a list of pcurves (n, p+1, 4), in domains of one size."""
        loops = [loop for own in faces for loop in own]
        return cls(
            CurvePool.of([pcurve for loop in loops for pcurve in loop]),
            np.repeat(np.arange(len(faces)), [sum(map(len, own)) for own in faces]),
            next_in_cycle(np.array([len(loop) for loop in loops], int)),
            np.tile(extent, (len(faces), 1)),
        )

    def contains(self, face: Ints, uvs: Floats) -> Bools:
        """Whether each (u, v) lies within its face's loops, or on one."""
        winding, on_loop = self.windings(face, uvs)
        return np.asarray((winding > 0) | on_loop)

    def windings(self, face: Ints, uvs: Floats) -> tuple[Ints, Bools]:
        """For points (n, 2): the winding number of the face's loops, and whether it is on a loop.

        The crossings of a ray toward +u are counted. If the point is outside the box of a segment's
        control points, the segment crosses the ray as its chord does. Any other segment is halved.
        """
        winding, on_loop = np.zeros(len(face), int), np.zeros(len(face), bool)
        slack = _ON_LOOP * self.extents[face]
        for owner, control in self._closed_segments:
            first = np.searchsorted(owner, face)
            counts = np.searchsorted(owner, face, "right") - first
            heights = cartesian(control)[..., 1]
            lowest, highest = heights.min(axis=1), heights.max(axis=1)
            for batch in batch_slices(len(face), int(counts.max(initial=0)) + 1):
                point, local = expand_ragged(counts[batch])
                point += batch.start
                row, v, margin = first[point] + local, uvs[point, 1], slack[point, 1]
                level = (lowest[row] <= v + margin) & (v - margin <= highest[row])
                point, pieces = point[level], control[row[level]]
                for _ in range(_MAX_HALVINGS):
                    offsets = cartesian(pieces)[..., :2] - uvs[point, None]
                    low, high = offsets.min(axis=1), offsets.max(axis=1)
                    near = ((low <= slack[point]) & (high >= -slack[point])).all(axis=1)
                    rise = (offsets[:, -1, 1] > 0).astype(int) - (offsets[:, 0, 1] > 0)
                    np.add.at(winding, point, rise * (~near & (low[:, 0] > 0)))
                    on_loop[point[near & (high - low <= 2 * slack[point]).all(axis=1)]] = True
                    near &= ~on_loop[point]
                    if not near.any():
                        break
                    point, pieces = (
                        np.tile(point[near], 2),
                        np.concatenate(split(pieces[near], 0.5, 1)),
                    )
        return winding, on_loop

    @cached_property
    def _closed_segments(self) -> list[tuple[Ints, Floats]]:
        """For each degree, the face (n,) and the control points (n, p+1, 4) of its segments.

        Each segment ends exactly where the next begins, so that no ray slips through a joint.
        """
        pcurves = self.pcurves
        coedge, local = expand_ragged(pcurves.spans)
        is_last = local == pcurves.spans[coedge] - 1
        following = np.arange(len(coedge)) + 1
        following[is_last] = pcurves.starts[self.following]
        starts = pcurves.segments.per_piece(lambda control: control[:, 0] / control[:, 0, 3:], 4)
        result: list[tuple[Ints, Floats]] = []
        for ids, control in pcurves.segments:
            # Both end weights become 1, which changes a segment's speed but not its shape.
            powers = np.linspace(0, 1, control.shape[1])[:, None]
            closed = control / (control[:, :1, 3:] ** (1 - powers) * control[:, -1:, 3:] ** powers)
            closed[:, 0], closed[:, -1] = starts[ids], starts[following[ids]]
            result.append((self.face[coedge[ids]], closed))
        return result
