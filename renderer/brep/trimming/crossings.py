"""Finds where loops cross themselves or each other.

Valid, oriented loops wind round every point once or not at all. The winding number is therefore
probed on both sides of every segment, and around every crossing of the sampled polygons.
"""

from collections.abc import Iterator

import numpy as np

from renderer.brep.containment import PlanarLoops
from renderer.brep.trimming.segments import SAMPLES, Segments, pool_segments, sample_segments
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import batch_slices, normalize, safe_divide
from renderer.support.arrays import Floats, Ints

# Loops that touch may overlap by rounding. Less than this fraction of the domain is not a crossing.
_OVERLAP = 1e-5
# The parameters at which every segment is probed. They avoid the values that symmetry favours.
_PROBES = np.array([0.1371, 0.4793, 0.8417])
# The offsets in the parameter at which a segment is probed around each crossing of two chords.
_AROUND = np.array([-0.3, -0.03, -0.002, 0.002, 0.03, 0.3]) / SAMPLES


def find_crossing(face: PlanarLoops, segments: Segments) -> Floats | None:
    """Find a point (2,) on the segments beside which the winding number is neither 0 nor 1."""
    crossing, at = _find_chord_crossings(sample_segments(segments))
    index = np.concatenate(
        [np.repeat(np.arange(len(segments)), len(_PROBES)), np.repeat(crossing, len(_AROUND))]
    )
    t = np.concatenate(
        [np.tile(_PROBES, len(segments)), np.add.outer(at, _AROUND).ravel().clip(0, 1)]
    )
    point, velocity = pool_segments(segments).derivatives(index, t)[..., :2]
    sideways = _OVERLAP * normalize(velocity)[:, ::-1] * (-1, 1)
    probes = np.concatenate([point + sideways, point - sideways])
    winding, on_loop = face.windings(np.zeros(len(probes), int), probes)
    wrong = np.flatnonzero(((winding < 0) | (winding > 1)) & ~on_loop) % len(point)
    return point[wrong[0]] if len(wrong) else None


def _find_chord_crossings(samples: Floats) -> tuple[Ints, Floats]:
    """Find the segments and parameters at which the polygons through samples (n, m, 2) cross."""
    start, step = samples[:, :-1].reshape(-1, 2), np.diff(samples, axis=1).reshape(-1, 2)
    left = start[:, 0] + np.minimum(step[:, 0], 0)
    chords: list[Ints] = [np.empty(0, int)]
    fractions: list[Floats] = [np.empty(0)]
    for a, b in sweep_intervals(left, left + abs(step[:, 0])):
        determinant, offset = _cross(step[a], step[b]), start[b] - start[a]
        s, t = (
            safe_divide(_cross(offset, step[b]), determinant),
            safe_divide(_cross(offset, step[a]), determinant),
        )
        inside = (np.minimum(s, t) > 1e-9) & (np.maximum(s, t) < 1 - 1e-9)
        chords += [a[inside], b[inside]]
        fractions += [s[inside], t[inside]]
    segment, chord = np.divmod(np.concatenate(chords), SAMPLES)
    return segment, (chord + np.concatenate(fractions)) / SAMPLES


def sweep_intervals(low: Floats, high: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Yield each pair of overlapping intervals (n,) once, in batches, by sweep and prune."""
    order = low.argsort()
    counts = low[order].searchsorted(high[order], "right") - np.arange(1, len(order) + 1)
    for batch in batch_slices(len(order), int(counts.max()) + 1):
        first, ahead = expand_ragged(counts[batch])
        yield order[batch.start + first], order[batch.start + first + ahead + 1]


def _cross(a: Floats, b: Floats) -> Floats:
    return np.asarray(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0])
