"""The loops of a trimmed surface: checked, oriented, joined and cut into trims."""

from collections.abc import Iterable, Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np

from renderer.brep.coedges import Coedge, Loop
from renderer.brep.containment import PlanarLoops
from renderer.brep.face import Face
from renderer.brep.trimming.border import closed_along_border, wrapped
from renderer.brep.trimming.closing import SLACK, UnitSquare, closed_ring
from renderer.brep.trimming.crossings import misplaced_point
from renderer.brep.trimming.segments import (
    Segments,
    as_batch,
    backwards,
    end_of,
    line,
    sampled,
    signed_area,
    start_of,
    with_points,
)
from renderer.kernel.bezier import cartesian, restrict
from renderer.kernel.overlaps import cut_at_junctions, whole_matches
from renderer.kernel.projection import SpaceCurves, points_in_boxes
from renderer.kernel.vectors import unit
from renderer.splines.curve import Curve
from renderer.splines.surface import Surface
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import InputError

# Loops that come this near, as a share of the domain, touch.
_TOUCHING = 2e-6
# A loop that turns by more than 10° has a corner there, where one trim ends and the next begins.
_STRAIGHT_ON = np.cos(np.radians(10))


def trim_surface(surface: Surface, outer: Any, holes: Any) -> Face:
    """See `Surface.trimmed`."""
    loops = sound_loops(surface, outer, holes)
    return Face.of(surface, loops, name=surface.name, group=surface.group)


def sound_loops(surface: Surface, outer: Any, holes: Any) -> list[Loop]:
    """Loops as `Face` holds them. Raises InputError, naming the loop, if there can be none."""
    holes = [holes] if isinstance(holes, Curve) else () if holes is None else holes
    if not isinstance(holes, Iterable):
        raise InputError(f"holes: expected a list of loops, found {holes!r:.60}")
    given = {} if outer is None else {"outer": outer}
    given |= {f"holes[{k}]": hole for k, hole in enumerate(holes)}
    square = UnitSquare(surface)
    rings = _flattened({what: closed_ring(loop, square, what) for what, loop in given.items()})
    samples = [sampled(ring) for ring in rings.values()]
    beyond = any(points.min() < 0 or points.max() > 1 for points in samples)
    periodic = square.periodic if beyond else np.zeros(2, bool)

    # Inside an even number of loops, the face is on the outside of a hole, and the reverse.
    depths = _depths(list(rings.values()), samples, periodic) + (outer is None)
    segments, left = [], float(outer is None)
    for (what, ring), points, depth in zip(rings.items(), samples, depths, strict=True):
        area = signed_area(points)
        if abs(area) <= 1e-9 * np.ptp(points, axis=(0, 1)).max() ** 2:
            raise InputError(
                f"{what}: expected a loop round an area, found one that is flat or crosses itself"
            )
        if (depth == 0) != (what == "outer"):
            raise InputError(
                f"{what}: expected holes inside the outer loop, found one outside or across it"
            )
        left += abs(area) * (-1) ** depth
        segments += wrapped(ring if (area > 0) == (depth % 2 == 0) else backwards(ring), periodic)
    if left <= 1e-12:
        raise InputError("holes: expected some of the surface to be left, found none")

    loops = _linked(_without_shared(closed_along_border(segments)))
    segments = [segment for loop in loops for segment in loop]
    if not segments:
        raise InputError("holes: expected some of the surface to be left, found none")
    if fault := misplaced_point(_as_faces([loops]), segments):
        gaps = [abs((points - fault[1] + 0.5) % 1 - 0.5).max(axis=2).min() for points in samples]
        raise InputError(
            f"{list(rings)[int(np.argmin(gaps))]}: expected a loop that crosses neither itself nor "
            f"another, found a crossing that affects {square.in_words(fault[1])}"
        )
    return [tuple(_trims(loop, square)) for loop in loops]


def _flattened(rings: dict[str, tuple[Segments, Floats]]) -> dict[str, Segments]:
    """Close each ring that runs round the surface, through the border on its inside.

    That is the smaller side; but the outer loop's is the side that the holes are on.
    """
    middles = {what: sampled(ring).mean(axis=(0, 1)) for what, (ring, _) in rings.items()}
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


def _as_faces(faces: list[list[Segments]]) -> PlanarLoops:
    loops = [[[segment[None] for segment in ring] for ring in rings] for rings in faces]
    return PlanarLoops.of(loops, np.ones(2))


def _depths(rings: list[Segments], samples: list[Floats], periodic: Bools) -> Ints:
    """How many of the other rings each lies in."""
    if len(rings) < 2:
        return np.zeros(len(rings), int)
    # Several points of each vote, since some may lie on the ring that they are tested against.
    votes = 5
    shifts = np.array(list(product(*(range(-2, 3) if closed else (0,) for closed in periodic))))
    probes = np.array(
        [p[np.linspace(0, len(p) - 1, votes).astype(int), np.arange(1, votes + 1)] for p in samples]
    )
    probes = (probes[:, None] + shifts[:, None]).reshape(-1, 2)
    low, high = (np.array([f(p, axis=(0, 1)) for p in samples]) for f in (np.min, np.max))
    margin = 0.05 * (high - low)
    point, around = points_in_boxes(
        *(np.pad(x, ((0, 0), (0, 1))) for x in (probes, low - margin, high + margin))
    )
    ring = point // (votes * len(shifts))
    point, around, ring = (x[ring != around] for x in (point, around, ring))
    winding, on_trim = _as_faces([[own] for own in rings]).windings(around, probes[point])
    pairs, pair = np.unique(ring * len(rings) + around, return_inverse=True)
    inside = np.bincount(pair, (winding != 0) & ~on_trim, len(pairs))
    within = 2 * inside > votes - np.bincount(pair, on_trim, len(pairs))
    return np.bincount(pairs[within & (inside > 0)] // len(rings), minlength=len(rings))


def _without_shared(segments: Segments) -> Segments:
    """Cut segments where others end on them, and drop the stretches that run both ways."""

    def anywhere(a: Ints, b: Ints) -> Floats:
        return np.full(len(a), np.inf)

    batch, ones = as_batch(segments), np.ones(len(segments))
    curves = SpaceCurves(batch.derivatives, np.arange(len(segments)), 0 * ones, ones, batch.spans)
    pieces = cut_at_junctions(curves, anywhere, _TOUCHING)
    a, b, opposite = whole_matches(pieces, anywhere, _TOUCHING)
    kept = pieces.take(np.setdiff1d(np.arange(len(pieces)), [a[opposite], b[opposite]]))
    return [
        segments[k] if end - start == 1 else restrict(segments[k], start, end, 0)
        for k, start, end in zip(kept.source, kept.start, kept.end, strict=True)
    ]


def _linked(segments: Segments) -> list[Segments]:
    """Each segment goes on to the next in the list if that starts there, or else to the nearest."""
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


def _trims(loop: Segments, square: UnitSquare) -> Iterator[Coedge]:
    """Runs of segments of one degree, with no corner between them and none on the border."""
    points = [cartesian(segment)[:, :2] for segment in loop]
    placed = [with_points(s, square.parameters(p)) for s, p in zip(loop, points, strict=True)]
    first = 0
    for k in range(1, len(loop)):
        before, after = points[k - 1], points[k]
        turn = unit(before[-1] - before[-2]) @ unit(after[1] - after[0])
        if len(before) != len(after) or turn < _STRAIGHT_ON or np.isin(after[0], (0, 1)).any():
            yield Coedge(np.array(placed[first:k]))
            first = k
    yield Coedge(np.array(placed[first:]))
