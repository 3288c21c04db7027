"""The fast path for ordinary trimming loops, which takes many faces at once.

Most faces have simple, closed, disjoint loops: at most one outer loop, and holes directly inside
it. A conservative test on convex hulls proves that, and the loops then only need to be oriented.
The result equals that of the general method in `loops.py`. This module refuses nothing: a face
that it cannot prove valid is left to the general method, which repairs it or raises the error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from renderer.brep.coedges import Loop, border
from renderer.brep.trimming.closing import ON_BORDER
from renderer.brep.trimming.hulls import CLEARANCE, Hulls
from renderer.brep.trimming.segments import SAMPLES
from renderer.brep.trimming.table import LoopTable
from renderer.support.arrays import Bools, Floats, Ints

# The highest degree that is taken, because every segment of a batch is raised to the highest.
MAX_SIMPLE_DEGREE = 7
# Into how many parts a segment is cut, at the first and the second attempt. Both divide SAMPLES,
# so the polygon from which the general method takes a loop's orientation lies within the hulls.
_PARTS = (SAMPLES // 2, SAMPLES)
# The least area of a loop, as a fraction of the domain's: ten times what can count as flat.
_MIN_AREA = 1e-8
# The widest gap between segments, as a fraction of the domain. The general method closes a gap of
# this width in any loop of `_MIN_AREA`.
_MAX_GAP = 4e-6
# The largest ratio of weights in a segment. Past it, even samples may miss much of the segment.
_MAX_WEIGHT_RATIO = 16
# How far rounding may put the hull of an outer loop outside the domain, as a fraction of it.
_ROUNDING = 1e-14


class Boundary(NamedTuple):
    """The loops given for one face. Each is a list of chains (n, p+1, 4) of Bézier segments."""

    domain: Sequence[Sequence[float]]  # ((u0, u1), (v0, v1))
    outer: list[Floats] | None  # None for the border of the domain
    holes: list[list[Floats]]

    @property
    def loops(self) -> list[list[Floats]]:
        return self.holes if self.outer is None else [self.outer, *self.holes]


def build_simple_loops(faces: Sequence[Boundary]) -> list[list[Loop] | None]:
    """For each face, its loops as `Face` holds them, or None if they are not proven valid."""
    results: list[list[Loop] | None] = [None] * len(faces)
    chosen = [k for k, face in enumerate(faces) if _has_low_degree_loops(face)]
    if chosen:
        with np.errstate(all="ignore"):  # a degenerate loop gives NaN, which fails each test
            built = _build_batch([faces[k] for k in chosen])
        for k, loops in zip(chosen, built, strict=True):
            results[k] = loops
    return results


def _has_low_degree_loops(face: Boundary) -> bool:
    degrees = [chain.shape[1] - 1 for loop in face.loops for chain in loop]
    return bool(degrees) and max(degrees) <= MAX_SIMPLE_DEGREE


def _build_batch(faces: Sequence[Boundary]) -> list[list[Loop] | None]:
    table = LoopTable.of([loop for face in faces for loop in face.loops])
    loop_face = np.arange(len(faces)).repeat([len(face.loops) for face in faces])
    has_outer = np.array([face.outer is not None for face in faces])[loop_face]
    is_outer = has_outer.copy()
    is_outer[1:] &= loop_face[1:] != loop_face[:-1]
    domains = np.array([face.domain for face in faces], float)[loop_face]

    _map_to_unit_square(table, domains)
    usable = (table.close_gaps() <= _MAX_GAP) & _has_even_weights(table)
    on_border, is_canonical = _find_border_segments(table)
    usable &= is_canonical & _start_inside(table, is_outer)
    valid = _all_in_face(np.logical_and.reduceat(usable, table.first_segment), loop_face)
    if valid.any():
        valid, reverse = _prove_valid(table, loop_face, is_outer, has_outer, valid)
    if not valid.any():
        return [None] * len(faces)

    oriented = table.reorder(reverse, ~on_border)
    oriented.close_gaps()
    is_border = np.logical_and.reduceat(on_border, table.first_segment)
    loops = oriented.split_into_coedges(domains)
    return _group_by_face(faces, loops, loop_face, valid, is_border)


def _prove_valid(
    table: LoopTable, loop_face: Ints, is_outer: Bools, has_outer: Bools, wanted: Bools
) -> tuple[Bools, Bools]:
    """(L,) each: which `wanted` loops belong to a valid face, and which must be reversed."""
    proven, reverse = np.zeros((2, len(loop_face)), bool)
    for parts in _PARTS:
        hulls = Hulls(table, loop_face, parts)
        areas = hulls.measure_areas()
        reverse = np.where(proven, reverse, (areas > 0) != is_outer)
        valid = wanted & hulls.prove_simple() & (abs(areas) > _MIN_AREA)
        valid &= hulls.measure_margins() > _least_margins(is_outer)
        if len(loop_face) > loop_face[-1] + 1:
            # A hole lies inside the outer loop, if there is one, and inside no other hole.
            valid &= hulls.count_windings(np.where(reverse, -1.0, 1.0)) == (has_outer & ~is_outer)
        proven |= _all_in_face(valid, loop_face)
        if (proven == wanted).all():
            break
    return proven, reverse


def _all_in_face(flags: Bools, loop_face: Ints) -> Bools:
    """(L,) whether a flag (L,) is set for every loop of the same face."""
    return np.asarray(np.bincount(loop_face, ~flags)[loop_face] == 0)


def _least_margins(is_outer: Bools) -> Floats:
    """How far inside the border a loop must stay. An outer loop may touch the border."""
    return np.where(is_outer, -_ROUNDING, CLEARANCE)


def _start_inside(table: LoopTable, is_outer: Bools) -> Bools:
    """(S,) whether a segment starts far enough inside the border, which is quick to test."""
    starts = table.points[table.first_point]
    margins = np.minimum(starts, 1 - starts).min(axis=1)
    return np.asarray(margins > _least_margins(is_outer)[table.segment_loop])


def _map_to_unit_square(table: LoopTable, domains: Floats) -> None:
    """Scale each loop's domain (L, 2, 2) to the unit square, and snap to its border, in place."""
    domain = table.per_point(domains)
    points = (table.points - domain[..., 0]) / (domain[..., 1] - domain[..., 0])
    for side in (0, 1):
        points[abs(points - side) < ON_BORDER] = side
    table.control[:, :2] = points * table.control[:, 3:]


def _has_even_weights(table: LoopTable) -> Bools:
    """(S,) whether a segment's weights are positive and of similar size."""
    weights, first = table.control[:, 3], table.first_point
    least, most = np.minimum.reduceat(weights, first), np.maximum.reduceat(weights, first)
    return np.asarray((least > 0) & (most < _MAX_WEIGHT_RATIO * least))


def _find_border_segments(table: LoopTable) -> tuple[Bools, Bools]:
    """(S,) each: whether a segment runs along the border, and whether it may be kept as it is.

    The general method replaces such segments with lines of weight 1, one for each stretch of a
    side. A segment may be kept if it is such a line already, or is not on the border.
    """
    points, first, last = table.points, table.first_point, table.last_point
    on_side = np.concatenate([points == 0, points == 1], axis=1)
    on_border = np.asarray(np.logical_and.reduceat(on_side, first).any(axis=1))
    if not on_border.any():
        return on_border, ~on_border
    weights = table.control[:, 3]
    is_line = (table.segment_sizes == 2) & (weights[first] == 1) & (weights[last] == 1)
    ends_stretch = (on_side[last].sum(axis=1) == 2) | ~on_border[table.next_segment]
    return on_border, ~on_border | (is_line & ends_stretch)


def _group_by_face(
    faces: Sequence[Boundary], loops: list[Loop], loop_face: Ints, valid: Bools, is_border: Bools
) -> list[list[Loop] | None]:
    """The loops of each face whose loops are all valid. The border of the domain comes last."""
    grouped: list[list[Loop]] = [[] for _ in faces]
    for loop, face, skip in zip(loops, loop_face.tolist(), is_border.tolist(), strict=True):
        if not skip:
            grouped[face].append(loop)
    for own, given in zip(grouped, faces, strict=True):
        if len(own) == len(given.holes):
            own.append(border(given.domain))
    unproven = set(loop_face[~valid].tolist())
    return [None if k in unproven else own for k, own in enumerate(grouped)]
