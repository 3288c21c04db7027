"""Splits faces along the sharp creases of their surfaces.

A spline may have a crease wherever its patches meet, as a cylinder does that is revolved together
with its caps. CAD programs expect a face to be smooth, and a crease to be an edge.
"""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from renderer.brep.analytic import FREEFORM
from renderer.brep.body import Body
from renderer.brep.coedges import Coedge, Loop, part_of_chain, straight
from renderer.brep.face import Face
from renderer.kernel.bezier import bernstein, cartesian
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import cross, dot, normalize
from renderer.model.feature_edges import SMOOTH_ANGLE
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats

# Normals are compared this fraction of a patch away from its side, where they may be undefined.
_INSET = 1e-5
# The fractions of each patch's side at which they are compared.
_STATIONS = (0.1, 0.5, 0.9)
# A pcurve within this fraction of the domain from a crease lies on it, as files round.
_ON_CREASE = 1e-6
# Each segment of a pcurve is sampled at these parameters to find where it crosses a crease.
_SAMPLES = np.arange(16) / 16
# Bisections that locate a crossing. They reach the precision of a double.
_BISECTIONS = 50
# A part of a surface with less than this fraction of its area comes from repeated control points.
_NO_AREA = 1e-12

Creases = list[tuple[int, float]]  # each is an axis, 0 for u or 1 for v, and a value on it


def find_creases(brep: Body) -> dict[int, Creases]:
    """Return the creases of those trimmed faces that have any, in rising order along each axis."""
    surfaces, found = brep.surfaces, dict[int, Creases]()
    for axis, (across, along) in enumerate([(surfaces.u, surfaces.v), (surfaces.v, surfaces.u)]):
        counts = (across.counts - 1) * along.counts * (brep.analytic.kind == FREEFORM)
        face, side = expand_ragged(counts)
        if not len(face):
            continue
        joint, span = np.divmod(side, along.counts[face])
        before, is_sharp = across.starts[face] + joint, np.zeros(len(face), bool)
        for station in _STATIONS:
            position = along.at(along.starts[face] + span, np.full(len(face), station))
            normals = []
            for node, fraction in ((before, 1 - _INSET), (before + 1, _INSET)):
                uvs = np.stack([across.at(node, np.full(len(face), fraction)), position], axis=1)
                _, du, dv = surfaces.derivatives(face, uvs[:, ::-1] if axis else uvs)
                normals.append(normalize(cross(du, dv)))
            is_sharp |= dot(*normals) < np.cos(np.radians(SMOOTH_ANGLE))
        for node in np.unique(before[is_sharp] + 1).tolist():
            owner = int(across.node_owner[node])
            found.setdefault(owner, []).append((axis, float(across.values[node])))
    return found


def split_face(face: Face, creases: Creases) -> list[Face]:
    """Return the smooth parts of a face. Sewing must join them to each other and to neighbours."""
    pieces = [(face.surface, list(face.loops))]
    for axis in (0, 1):
        values = [value for own_axis, value in creases if own_axis == axis]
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
    slack = _ON_CREASE * float(np.ptp(surface.domain[axis]))
    for value in values:
        strip, surface = surface.split(v=value) if axis else surface.split(u=value)
        sided = [[x for c in loop for x in _cut_coedge(c, axis, value, slack)] for loop in loops]
        below, loops = (_close_loops(sided, axis, is_above) for is_above in (False, True))
        if below:
            yield strip, below
    if loops:
        yield surface, loops


def _evaluate(control: Floats, t: Floats) -> Floats:
    """Return (u, v), of shape (k, 2), at the parameters (k,) of a chain (n, p+1, 4)."""
    index = np.minimum(t.astype(int), len(control) - 1)
    basis = bernstein(control.shape[1] - 1, t - index)
    return cartesian(np.einsum("nk,nkc->nc", basis, control[index]))[:, :2]


def _sample(control: Floats) -> tuple[Floats, Floats]:
    """Return parameters (k,) all along a chain, and (u, v) there, of shape (k, 2)."""
    t = np.append(np.arange(len(control))[:, None] + _SAMPLES, len(control))
    return t, _evaluate(control, t)


def _cut_coedge(
    coedge: Coedge, axis: int, value: float, slack: float
) -> Iterator[tuple[Coedge, bool]]:
    """Yield a coedge's parts on either side of a crease, and whether each is above it."""
    control = coedge.control
    t, uvs = _sample(control)
    offsets = uvs[:, axis] - value
    signs = np.sign(offsets) * (abs(offsets) > slack)
    # It is cut where it crosses the crease, and where it starts or stops following it.
    crossing = np.flatnonzero(signs[:-1] * signs[1:] < 0)
    low, high = t[crossing], t[crossing + 1]
    for _ in range(_BISECTIONS if len(crossing) else 0):
        middle = (low + high) / 2
        is_before = (_evaluate(control, middle)[:, axis] - value) * signs[crossing] > 0
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    meeting = t[1:-1][(signs[1:-1] == 0) & (signs[:-2] != signs[2:])]
    cuts = np.unique([0, *low, *meeting, len(control)]).tolist()
    for start, end in pairwise(cuts):
        part = coedge if len(cuts) == 2 else Coedge(part_of_chain(control, start, end))
        path = _sample(part.control)[1]
        furthest = max(path[:, axis] - value, key=abs)
        if abs(furthest) > slack:
            yield part, bool(furthest > 0)
        else:  # it follows the crease, with its face on the left
            yield part, bool(path[-1, 1 - axis] > path[0, 1 - axis]) == bool(axis)


def _close_loops(sided: list[list[tuple[Coedge, bool]]], axis: int, is_above: bool) -> list[Loop]:
    """Return the loops on one side of a crease, closed by straight coedges along it."""
    loops, runs = [], []
    for loop in sided:
        if all(side == is_above for _, side in loop):
            loops.append(tuple(coedge for coedge, _ in loop))
            continue
        first = next(k for k, (_, side) in enumerate(loop) if side != is_above)
        for side, run in groupby(loop[first:] + loop[:first], key=lambda pair: pair[1]):
            if side == is_above:
                runs.append([coedge for coedge, _ in run])

    # Along the crease, with the face on the left, each run's end is followed by another's start.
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
