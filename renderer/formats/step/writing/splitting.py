"""Splits a trimmed face along lines of constant u or v, which are called cuts."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from renderer.brep.coedges import Coedge, Loop, part_of_chain, straight
from renderer.brep.face import Face
from renderer.formats.step.writing.curves import Spline
from renderer.kernel.bezier import cartesian
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats

# A pcurve within this fraction of the domain from a cut lies on it, as files round.
_ON_CUT = 1e-6
# Each segment of a pcurve is sampled at these parameters to find where it crosses a cut.
_SAMPLES = np.arange(16) / 16
# Bisections that locate a crossing. They reach the precision of a double.
_BISECTIONS = 50
# A part of a surface with less than this fraction of its area comes from repeated control points.
_NO_AREA = 1e-12

# Each cut is an axis, 0 for u or 1 for v, and a value. The values of each axis are in rising order.
Cuts = list[tuple[int, float]]


def split_face(face: Face, cuts: Cuts) -> list[Face]:
    """Return the parts of a face. Sewing must join them to each other and to neighbours."""
    pieces = [(face.surface, list(face.loops))]
    for axis in (0, 1):
        values = [value for own_axis, value in cuts if own_axis == axis]
        pieces = [strip for piece in pieces for strip in _cut_into_strips(*piece, axis, values)]
    least_area = _NO_AREA * face.surface.area
    return [
        Face.of(surface, region, flipped=face.flipped, name=face.name)
        for surface, loops in pieces
        if surface.area > least_area
        for region in _group_loops(surface, loops)
    ]


def _cut_into_strips(
    surface: Surface, loops: list[Loop], axis: int, values: list[float]
) -> Iterator[tuple[Surface, list[Loop]]]:
    """Yield the parts of a surface between rising values on an axis, each with its loops if any."""
    slack = _ON_CUT * float(np.ptp(surface.domain[axis]))
    for value in values:
        strip, surface = surface.split(v=value) if axis else surface.split(u=value)
        sided = [[x for c in loop for x in _cut_coedge(c, axis, value, slack)] for loop in loops]
        below, loops = (_close_loops(sided, axis, is_above) for is_above in (False, True))
        if below:
            yield strip, below
    if loops:
        yield surface, loops


def _sample(control: Floats) -> tuple[Floats, Floats]:
    """Return parameters (k,) all along a chain, and (u, v) there, of shape (k, 2)."""
    t = np.append(np.arange(len(control))[:, None] + _SAMPLES, len(control))
    return t, Spline(control).evaluate(t)[:, :2]


def _cut_coedge(
    coedge: Coedge, axis: int, value: float, slack: float
) -> Iterator[tuple[Coedge, bool]]:
    """Yield a coedge's parts on either side of a cut, and whether each is above it."""
    control = coedge.control
    t, uvs = _sample(control)
    offsets = uvs[:, axis] - value
    signs = np.sign(offsets) * (abs(offsets) > slack)
    # It is cut where it crosses the cut, and where it starts or stops following it.
    crossing = np.flatnonzero(signs[:-1] * signs[1:] < 0)
    low, high = t[crossing], t[crossing + 1]
    for _ in range(_BISECTIONS if len(crossing) else 0):
        middle = (low + high) / 2
        is_before = (Spline(control).evaluate(middle)[:, axis] - value) * signs[crossing] > 0
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    meeting = t[1:-1][(signs[1:-1] == 0) & (signs[:-2] != signs[2:])]
    joints = np.unique([0, *low, *meeting, len(control)]).tolist()
    for start, end in pairwise(joints):
        part = coedge if len(joints) == 2 else Coedge(part_of_chain(control, start, end))
        path = _sample(part.control)[1]
        furthest = max(path[:, axis] - value, key=abs)
        if abs(furthest) > slack:
            yield part, bool(furthest > 0)
        else:  # it follows the cut, with its face on the left
            yield part, bool(path[-1, 1 - axis] > path[0, 1 - axis]) == bool(axis)


def _close_loops(sided: list[list[tuple[Coedge, bool]]], axis: int, is_above: bool) -> list[Loop]:
    """Return the loops on one side of a cut, closed by straight coedges along it."""
    loops, runs = [], []
    for loop in sided:
        if all(side == is_above for _, side in loop):
            loops.append(tuple(coedge for coedge, _ in loop))
            continue
        first = next(k for k, (_, side) in enumerate(loop) if side != is_above)
        for side, run in groupby(loop[first:] + loop[:first], key=lambda pair: pair[1]):
            if side == is_above:
                runs.append([coedge for coedge, _ in run])

    # Along the cut, with the face on the left, each run's end is followed by another's start.
    starts = [cartesian(run[0].control[0, 0])[:2] for run in runs]
    ends = [cartesian(run[-1].control[-1, -1])[:2] for run in runs]
    end_order, start_order = (
        np.argsort([uv[1 - axis] for uv in x]).tolist() for x in (ends, starts)
    )
    following = dict(zip(end_order, start_order, strict=True))
    while following:
        current, coedges = next(iter(following)), list[Coedge]()
        while current in following:
            after = following.pop(current)
            coedges += runs[current]
            if not np.array_equal(ends[current], starts[after]):
                coedges.append(straight(ends[current], starts[after]))
            current = after
        loops.append(tuple(coedges))
    return loops


def _group_loops(surface: Surface, loops: list[Loop]) -> list[list[Loop]]:
    """Return each outer loop together with the holes in it."""
    if len(loops) == 1:
        return [loops]
    paths = [np.concatenate([_sample(coedge.control)[1] for coedge in loop]) for loop in loops]
    areas = [np.sum(x[:-1, 0] * x[1:, 1] - x[:-1, 1] * x[1:, 0]) for x in paths]
    regions = [[loops[k]] for k in np.argsort(areas).tolist() if areas[k] > 0]
    outlines = [Face.of(surface, region) for region in regions]
    for loop, path, area in zip(loops, paths, areas, strict=True):
        if area < 0 and regions:
            around = (k for k, outline in enumerate(outlines) if outline.contains(*path[0]))
            regions[next(around, -1)].append(loop)
    return regions
