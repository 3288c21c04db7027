"""Planar faces. They need no chart, only loops that run the right way round."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from renderer.brep.containment import PlanarLoops
from renderer.formats.cad import nurbs
from renderer.formats.cad.records import (
    UV,
    CoedgeRecord,
    Conic,
    EdgeRecord,
    FaceRecord,
    GeometryError,
    Plane,
)
from renderer.formats.step.reading.geometry.edges import Loop, reverse_loop
from renderer.formats.step.reading.geometry.entities import Frame, cross, dot
from renderer.formats.step.reading.geometry.sampling import EdgeSamples
from renderer.kernel.bounds import hull_boxes
from renderer.kernel.ragged import next_in_cycle, ragged_starts
from renderer.kernel.space_curves import points_in_boxes

# A loop has no area if that is below this fraction of the square of its size.
_NO_AREA = 1e-12
# The parameter on a loop's first edge at which it is tested for lying in other loops. Loops may
# touch at the ends or the middle of an edge, so it is neither.
_PROBE = 0.37


def plane_through(loops: Sequence[Loop]) -> Frame:
    """Return the plane of a polygon whose face names no surface, by Newell's method."""
    rings = [np.array([coedge.start for coedge in loop]) for loop in loops]
    origin = rings[0][0]
    areas = [np.cross(x - origin, np.roll(x, -1, axis=0) - origin).sum(axis=0) for x in rings]
    normal = max(areas, key=lambda area: float(area @ area))
    if not normal.any():
        raise GeometryError("it has no area")
    x = np.cross(normal, np.eye(3)[abs(normal).argmin()])
    axes = (tuple((a / np.linalg.norm(a)).tolist()) for a in (x, np.cross(normal, x), normal))
    return Frame(tuple(origin.tolist()), *axes)


def needs_samples(edge: EdgeRecord) -> bool:
    """Whether a planar face needs an edge's samples, because it has no closed form for its area."""
    return not isinstance(edge.curve, Conic) and len(edge.curve.points) > 2


def planar_face(frame: Frame, loops: list[Loop], flipped: bool, samples: EdgeSamples) -> FaceRecord:
    """Return a face whose largest loop runs anticlockwise, and whose holes run clockwise."""
    areas = [_signed_area(frame, loop, samples) for loop in loops]
    if not any(areas):
        raise GeometryError("it has no area")
    outer = max(range(len(loops)), key=lambda k: abs(areas[k]))
    is_hole = [area * areas[outer] < 0 for area in areas]
    # A second loop that runs like the outer one is a misdirected hole, or else an island.
    if doubtful := [k for k, hole in enumerate(is_hole) if not hole and k != outer]:
        for k, depth in zip(doubtful, _depths(frame, loops, doubtful), strict=True):
            is_hole[k] = depth % 2 == 1
    records = [
        _records(frame, reverse_loop(loop) if (area > 0) == hole else loop)
        for loop, area, hole in zip(loops, areas, is_hole, strict=True)
    ]
    return FaceRecord(Plane(frame.origin, frame.x, frame.y), records, flipped)


def _signed_area(frame: Frame, loop: Loop, samples: EdgeSamples) -> float:
    """Return a loop's area by the shoelace formula, or 0 if it is only rounding."""
    (x0, x1, x2), (y0, y1, y2), (o0, o1, o2) = frame.x, frame.y, loop[0].start
    points: list[Sequence[float]] = []
    terms = []
    for edge, backward in loop:
        curve, path = edge.curve, list[Sequence[float]](edge.vertices)
        if isinstance(curve, Conic):  # add the segment between the arc and its chord
            sweep = curve.breaks[-1] - curve.breaks[0]
            segment = dot(cross(curve.x, curve.y), frame.z) * (sweep - math.sin(sweep))
            terms.append(-segment if backward else segment)
        else:
            path = list(samples[edge] if len(curve.points) > 2 else curve.points)
        points += path[::-1] if backward else path
    outline = [
        (
            (a - o0) * x0 + (b - o1) * x1 + (c - o2) * x2,
            (a - o0) * y0 + (b - o1) * y1 + (c - o2) * y2,
        )
        for a, b, c in points
    ]
    terms += [a[0] * b[1] - a[1] * b[0] for a, b in pairwise([*outline, outline[0]])]
    twice = sum(terms)
    return twice / 2 if abs(twice) > _NO_AREA * max(u * u + v * v for u, v in outline) else 0.0


def _depths(frame: Frame, loops: list[Loop], chosen: list[int]) -> list[int]:
    """Return how many of the other loops each chosen loop lies in."""
    to_plane = np.eye(4)
    to_plane[:3, :3] = frame.x, frame.y, (0, 0, 0)
    coedges = [coedge for loop in loops for coedge in loop]
    pcurves = nurbs.curve_pool([edge.curve for edge, _ in coedges]).transformed(to_plane)
    pcurves = pcurves.reversed(np.array([backward for _, backward in coedges]))
    sizes = np.array([len(loop) for loop in loops])
    owner = np.repeat(np.arange(len(loops)), sizes)
    probes = pcurves.points(ragged_starts(sizes)[chosen], np.full(len(chosen), _PROBE))
    boxes = pcurves.segments.per_piece(lambda x: hull_boxes(x[:, :, None]), 2, 3)
    first = pcurves.starts[ragged_starts(sizes)]
    low, high = np.minimum.reduceat(boxes[:, 0], first), np.maximum.reduceat(boxes[:, 1], first)
    probe, around = points_in_boxes(probes, low, high)
    other = around != np.array(chosen)[probe]
    probe, around = probe[other], around[other]
    alone = PlanarLoops(pcurves, owner, next_in_cycle(sizes), (high - low)[:, :2])
    inside = alone.windings(around, probes[probe, :2])[0] != 0
    return list(np.bincount(probe[inside], minlength=len(chosen)).tolist())


def _records(frame: Frame, loop: Loop) -> list[CoedgeRecord]:
    """Return the records of a loop's coedges.

    A loop of two straight edges has area only because their ends miss their vertices. Such a loop
    gets a coedge across each gap, so that it is not squeezed flat.
    """
    records = [CoedgeRecord(edge, backward, ()) for edge, backward in loop]
    if len(loop) != 2:
        return records
    ends: list[UV] = []
    for (curve, _), backward in loop:
        if isinstance(curve, Conic) or len(curve.points) > 2:
            return records
        ends += [frame.to_local(point)[:2] for point in curve.points[:: -1 if backward else 1]]
    gaps = ends[1:3], [ends[3], ends[0]]
    bridges = [[CoedgeRecord(None, False, gap)] if gap[0] != gap[1] else [] for gap in gaps]
    return [records[0], *bridges[0], records[1], *bridges[1]]
