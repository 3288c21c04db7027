"""Planar faces. They need no chart, only loops that run the right way round."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from renderer.formats.cad.records import UV, CoedgeRecord, FaceRecord, GeometryError, Plane
from renderer.formats.step.reading.geometry.edges import Loop, reverse_loop
from renderer.formats.step.reading.geometry.entities import Frame, dot
from renderer.formats.step.reading.geometry.sampling import EdgeSamples

# A loop has no area if that is below this fraction of the square of its extent.
_NO_AREA = 1e-12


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


def planar_face(frame: Frame, loops: list[Loop], flipped: bool, samples: EdgeSamples) -> FaceRecord:
    """The largest loop is made to run anticlockwise, and the loops within it clockwise."""
    outlines = [_outline(frame, loop, samples) for loop in loops]
    areas = [_signed_area(outline) for outline in outlines]
    if not any(areas):
        raise GeometryError("it has no area")
    outer = max(range(len(loops)), key=lambda k: abs(areas[k]))
    box = _box(outlines[outer])
    if abs(areas[outer]) <= _NO_AREA * max(box[1] - box[0], box[3] - box[2]) ** 2:
        raise GeometryError("it has no area")
    records = []
    for k, (loop, area) in enumerate(zip(loops, areas, strict=True)):
        if k == outer:
            is_backward = area < 0
        else:  # a second outer loop is invalid, but some exporters write one
            u, v = outlines[k][len(outlines[k]) // 2]
            is_backward = (area > 0) == (box[0] <= u <= box[1] and box[2] <= v <= box[3])
            is_backward &= not _is_island(k, outlines, areas) if is_backward and area > 0 else True
        records.append(_records(frame, reverse_loop(loop) if is_backward else loop, samples))
    return FaceRecord(Plane(frame.origin, frame.x, frame.y), records, flipped)


def _outline(frame: Frame, loop: Loop, samples: EdgeSamples) -> list[UV]:
    """Return a polygon that follows the loop, in the plane's axes but not from its origin."""
    x, y = frame.x, frame.y
    return [
        (dot(point, x), dot(point, y))
        for edge, backward in loop
        for point in samples[edge][:: -2 if backward else 2]
    ]


def _signed_area(outline: list[UV]) -> float:
    base = outline[0][1]
    pairs = pairwise([*outline, outline[0]])
    return sum((a[0] - b[0]) * (a[1] + b[1] - 2 * base) for a, b in pairs) / 2


def _box(outline: list[UV]) -> tuple[float, float, float, float]:
    us, vs = zip(*outline, strict=True)
    return min(us), max(us), min(vs), max(vs)


def _is_island(index: int, outlines: list[list[UV]], areas: list[float]) -> bool:
    """Whether an anticlockwise loop lies within the box of a clockwise hole."""
    u0, u1, v0, v1 = _box(outlines[index])
    holes = (_box(x) for x, area in zip(outlines, areas, strict=True) if -area > areas[index])
    is_hole_among_holes = sum(area < 0 for area in areas) > 0 and max(areas, key=abs) > 0
    return is_hole_among_holes and any(
        a <= u0 and u1 <= b and c <= v0 and v1 <= d for a, b, c, d in holes
    )


def _records(frame: Frame, loop: Loop, samples: EdgeSamples) -> list[CoedgeRecord]:
    """A loop of two straight edges has area only because their ends miss their vertices.

    Such a loop gets a coedge across each gap, so that it is not squeezed flat.
    """
    records = [CoedgeRecord(edge, backward, ()) for edge, backward in loop]
    if len(loop) != 2 or any(
        len(edge.curve.breaks) != 2 or len(samples[edge]) > 3 for edge, _ in loop
    ):
        return records
    (a, b), (c, d) = (
        [frame.to_local(point)[:2] for point in samples[edge][:: -2 if backward else 2]]
        for edge, backward in loop
    )
    bridges = [
        [CoedgeRecord(None, False, gap)] if math.dist(*gap) else [] for gap in ((b, c), (d, a))
    ]
    return [records[0], *bridges[0], records[1], *bridges[1]]
