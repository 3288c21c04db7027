"""Finding where loops cross themselves or each other."""

import numpy as np

from renderer.brep.containment import PlanarLoops
from renderer.brep.trimming.segments import SAMPLES, Segments, as_batch, sampled
from renderer.kernel.runs import run_members
from renderer.kernel.vectors import batches, ratio, unit
from renderer.support.arrays import Floats, Ints

# Loops that touch may overlap by rounding. Less than this share of the domain is not a crossing.
_OVERLAP = 1e-5
# Where a segment is looked at: at no special value, and on both sides of each crossing of chords.
_PROBES = np.array([0.1371, 0.4793, 0.8417])
_AROUND = np.array([-0.3, -0.03, -0.002, 0.002, 0.03, 0.3]) / SAMPLES


def misplaced_point(face: PlanarLoops, segments: Segments) -> tuple[int, Floats] | None:
    """A segment, and a point beside it that the loops wind round neither once nor not at all."""
    crossing, at = _chord_crossings(sampled(segments))
    index = np.concatenate(
        [np.repeat(np.arange(len(segments)), len(_PROBES)), np.repeat(crossing, len(_AROUND))]
    )
    t = np.concatenate(
        [np.tile(_PROBES, len(segments)), np.add.outer(at, _AROUND).ravel().clip(0, 1)]
    )
    point, speed = as_batch(segments).derivatives(index, t)[..., :2]
    sideways = _OVERLAP * unit(speed)[:, ::-1] * (-1, 1)
    probes = np.concatenate([point + sideways, point - sideways])
    winding, on_trim = face.windings(np.zeros(len(probes), int), probes)
    wrong = np.flatnonzero(((winding < 0) | (winding > 1)) & ~on_trim) % len(point)
    return (int(index[wrong[0]]), point[wrong[0]]) if len(wrong) else None


def _chord_crossings(samples: Floats) -> tuple[Ints, Floats]:
    """The segments and parameters at which the polygons through the samples cross."""
    start, step = samples[:, :-1].reshape(-1, 2), np.diff(samples, axis=1).reshape(-1, 2)
    # Sweep along u: each chord meets only those that start before it ends.
    left = start[:, 0] + np.minimum(step[:, 0], 0)
    order = np.argsort(left)
    counts = (
        np.searchsorted(left[order], (left + abs(step[:, 0]))[order], "right")
        - np.arange(len(order))
        - 1
    )
    chords, places = [order[:0]], [left[:0]]
    for batch in batches(len(order), int(counts.max()) + 1):
        first, ahead = run_members(counts[batch])
        a, b = order[batch.start + first], order[batch.start + first + ahead + 1]
        turn, offset = _cross(step[a], step[b]), start[b] - start[a]
        s, t = ratio(_cross(offset, step[b]), turn), ratio(_cross(offset, step[a]), turn)
        inside = (np.minimum(s, t) > 1e-9) & (np.maximum(s, t) < 1 - 1e-9)
        chords += [a[inside], b[inside]]
        places += [s[inside], t[inside]]
    segment, chord = np.divmod(np.concatenate(chords), SAMPLES)
    return segment, (chord + np.concatenate(places)) / SAMPLES


def _cross(a: Floats, b: Floats) -> Floats:
    return np.asarray(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])
