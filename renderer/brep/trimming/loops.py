"""Checks, orients and joins the loops of a trimmed surface, and divides them into coedges.

Ordinary loops take the fast path in `simple.py`. The general method here also handles loops that
touch each other, have gaps, nest as islands, or run round a closed surface. Either way, the loops
that result are closed, lie within the domain, do not cross, and have the face on their left.
"""

from collections.abc import Iterable
from itertools import pairwise, product
from typing import Any

import numpy as np

from renderer.brep.coedges import Loop
from renderer.brep.containment import PlanarLoops
from renderer.brep.face import Face
from renderer.brep.trimming.border import close_along_border, wrap_at_seams
from renderer.brep.trimming.closing import SLACK, UnitSquare, build_ring, is_plane_curve
from renderer.brep.trimming.crossings import find_crossing
from renderer.brep.trimming.segments import (
    Segments,
    end_of,
    line,
    pool_segments,
    reverse_segments,
    sample_segments,
    signed_area,
    start_of,
)
from renderer.brep.trimming.simple import Boundary, build_simple_loops
from renderer.brep.trimming.table import LoopTable
from renderer.kernel.bezier import restrict
from renderer.kernel.curve_matching import cut_at_junctions, match_whole_curves
from renderer.kernel.space_curves import SpaceCurves, points_in_boxes
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import InputError

# Loops within this fraction of the domain from each other touch. Files print six digits.
_TOUCHING = 2e-6
# A loop is flat if its area is below this fraction of its size squared, as rounding may leave it.
_FLAT_AREA = 1e-9
# Nothing is left of a surface if the face's area is below this fraction of the domain's.
_NO_AREA = 1e-12
# How many points of a ring vote on whether it is inside another. Some may lie on that other ring.
_VOTES = 5


def trim_surface(surface: Surface, outer: Any, holes: Any) -> Face:
    """See `Surface.trimmed`."""
    holes = [holes] if isinstance(holes, Curve) else () if holes is None else holes
    if not isinstance(holes, Iterable):
        raise InputError(f"holes: expected a list of loops, found {holes!r:.60}")
    holes = list(holes)
    loops = try_simple_loops(surface, outer, holes) or build_loops(surface, outer, holes)
    return Face.of(surface, loops, name=surface.name, group=surface.group)


def try_simple_loops(surface: Surface, outer: Any, holes: list[Any]) -> list[Loop] | None:
    """The loops from the fast path, or None if they need the general method."""
    loops = []
    for loop in holes if outer is None else [outer, *holes]:
        curves = loop if isinstance(loop, list | tuple) else [loop]
        if not curves or not all(map(is_plane_curve, curves)):
            return None
        loops.append([curve.pieces[0] for curve in curves])
    outer_chains = None if outer is None else loops.pop(0)
    return build_simple_loops([Boundary(surface.domain, outer_chains, loops)])[0]


def build_loops(surface: Surface, outer: Any, holes: list[Any]) -> list[Loop]:
    """Build valid loops by the general method, or raise an InputError that names the bad loop."""
    given = {} if outer is None else {"outer": outer}
    given |= {f"holes[{k}]": hole for k, hole in enumerate(holes)}
    square = UnitSquare(surface)
    rings = _close_encircling_rings(
        {what: build_ring(loop, square, what) for what, loop in given.items()}
    )
    samples = [sample_segments(ring) for ring in rings.values()]
    oriented = _orient_rings(rings, samples, square)
    loops = _link_segments(_remove_shared_stretches(close_along_border(oriented)))
    segments = [segment for loop in loops for segment in loop]
    if not segments:
        raise InputError("holes: expected some of the surface to be left, found none")
    if (point := find_crossing(_pool_faces([loops]), segments)) is not None:
        gaps = [abs((points - point + 0.5) % 1 - 0.5).max(axis=2).min() for points in samples]
        raise InputError(
            f"{list(rings)[int(np.argmin(gaps))]}: expected a loop that crosses neither itself nor "
            f"another, found a crossing that affects {square.format_point(point)}"
        )
    table = LoopTable.of([[segment[None] for segment in loop] for loop in loops])
    return table.split_into_coedges(np.array([surface.domain] * len(loops)))


def _orient_rings(
    rings: dict[str, Segments], samples: list[Floats], square: UnitSquare
) -> Segments:
    """Return the segments of all rings, within the square and with the face on their left."""
    leaves_square = any(points.min() < 0 or points.max() > 1 for points in samples)
    periodic = square.periodic if leaves_square else np.zeros(2, bool)

    # A ring at an even depth has the face inside it. The border counts if no outer loop is given.
    border_is_outer = "outer" not in rings
    depths = _count_nesting(list(rings.values()), samples, periodic) + int(border_is_outer)
    segments, face_area = [], 1.0 if border_is_outer else 0.0
    for (what, ring), points, depth in zip(rings.items(), samples, depths, strict=True):
        area = signed_area(points)
        if abs(area) <= _FLAT_AREA * np.ptp(points, axis=(0, 1)).max() ** 2:
            raise InputError(
                f"{what}: expected a loop round an area, found one that is flat or crosses itself"
            )
        if (depth == 0) != (what == "outer"):
            raise InputError(
                f"{what}: expected holes inside the outer loop, found one outside or across it"
            )
        face_area += abs(area) * (-1) ** depth
        segments += wrap_at_seams(
            ring if (area > 0) == (depth % 2 == 0) else reverse_segments(ring), periodic
        )
    if face_area <= _NO_AREA:
        raise InputError("holes: expected some of the surface to be left, found none")
    return segments


def _close_encircling_rings(rings: dict[str, tuple[Segments, Floats]]) -> dict[str, Segments]:
    """Close each ring that runs round the surface, by lines to the border on its inside.

    The inside is the smaller side, except that an outer loop's inside is the side with the holes.
    """
    middles = {what: sample_segments(ring).mean(axis=(0, 1)) for what, (ring, _) in rings.items()}
    closed = {}
    for what, (ring, turns) in rings.items():
        closed[what] = ring
        if not turns.any():
            continue
        if abs(turns).sum() > 1:
            raise InputError(f"{what}: expected a loop that runs round the surface once at most")
        across = int(turns[0] != 0)
        others = [middle[across] for name, middle in middles.items() if name != what]
        inside = (
            others[0] > middles[what][across]
            if what == "outer" and others
            else middles[what][across] > 0.5
        )
        end, start = end_of(ring[-1]), start_of(ring[0])
        feet = np.array([end, start])
        feet[:, across] = inside
        path = [end, *feet, start]
        closed[what] = ring + [line(a, b) for a, b in pairwise(path) if (a != b).any()]
    return closed


def _pool_faces(faces: list[list[Segments]]) -> PlanarLoops:
    loops = [[[segment[None] for segment in ring] for ring in rings] for rings in faces]
    return PlanarLoops.of(loops, np.ones(2))


def _count_nesting(rings: list[Segments], samples: list[Floats], periodic: Bools) -> Ints:
    """For each ring, count the other rings that it lies inside."""
    if len(rings) < 2:
        return np.zeros(len(rings), int)
    shifts = np.array(list(product(*(range(-2, 3) if closed else (0,) for closed in periodic))))
    probes = np.array(
        [
            p[np.linspace(0, len(p) - 1, _VOTES).astype(int), np.arange(1, _VOTES + 1)]
            for p in samples
        ]
    )
    probes = (probes[:, None] + shifts[:, None]).reshape(-1, 2)
    low, high = (np.array([f(p, axis=(0, 1)) for p in samples]) for f in (np.min, np.max))
    margin = 0.05 * (high - low)
    point, around = points_in_boxes(
        *(np.pad(x, ((0, 0), (0, 1))) for x in (probes, low - margin, high + margin))
    )
    ring = point // (_VOTES * len(shifts))
    point, around, ring = (x[ring != around] for x in (point, around, ring))
    winding, on_loop = _pool_faces([[own] for own in rings]).windings(around, probes[point])
    pairs, pair = np.unique(ring * len(rings) + around, return_inverse=True)
    inside = np.bincount(pair, (winding != 0) & ~on_loop, len(pairs))
    within = 2 * inside > _VOTES - np.bincount(pair, on_loop, len(pairs))
    return np.bincount(pairs[within & (inside > 0)] // len(rings), minlength=len(rings))


def _remove_shared_stretches(segments: Segments) -> Segments:
    """Cut segments where others end on them, and drop the stretches that run both ways."""

    def allow_any_gap(a: Ints, b: Ints) -> Floats:
        return np.full(len(a), np.inf)

    batch, ones = pool_segments(segments), np.ones(len(segments))
    curves = SpaceCurves(batch.derivatives, np.arange(len(segments)), 0 * ones, ones, batch.spans)
    pieces = cut_at_junctions(curves, allow_any_gap, _TOUCHING)
    a, b, opposite = match_whole_curves(pieces, allow_any_gap, _TOUCHING)
    kept = pieces.take(np.setdiff1d(np.arange(len(pieces)), [a[opposite], b[opposite]]))
    return [
        segments[k] if end - start == 1 else restrict(segments[k], start, end, 0)
        for k, start, end in zip(kept.source, kept.start, kept.end, strict=True)
    ]


def _link_segments(segments: Segments) -> list[Segments]:
    """Chain segments into loops.

    A segment is followed by the next in the list if that starts at its end, or else by the nearest.
    """
    starts, free = np.array([start_of(s) for s in segments]), np.ones(len(segments) + 1, bool)
    free[-1] = False
    loops = []
    while free.any():
        first = k = int(free.argmax())
        loop = []
        while True:
            loop.append(segments[k].copy())
            free[k], end = False, end_of(segments[k])
            k += 1
            if not free[k] or abs(starts[k] - end).max() > _TOUCHING:
                candidates = np.append(first, np.flatnonzero(free))
                gaps = abs(starts[candidates] - end).max(axis=1)
                k = int(candidates[np.maximum(gaps, _TOUCHING).argmin()])
            if abs(starts[k] - end).max() > SLACK:
                raise InputError(
                    "loops: expected them to close without crossing at the surface's seam"
                )
            loop[-1][-1, :2] = starts[k] * loop[-1][-1, 3]
            if k == first:
                break
        loops.append(loop)
    return loops
