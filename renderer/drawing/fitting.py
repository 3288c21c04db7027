"""Turns chains of short segments into joined paths of a few lines and cubic Bézier curves.

Chains whose ends meet are joined, and the paths are broken at their corners. Each span is then
fitted by a line or, by least squares on the distances to its tangents, by a cubic. A span that
neither fits is split. All the spans of one round are fitted together.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from renderer.drawing.lines import Lines, follow_partners, mark_changes
from renderer.drawing.page import Paths
from renderer.kernel.graphs import find_near_pairs
from renderer.kernel.ragged import concatenate_ranges, expand_ragged, ragged_starts
from renderer.kernel.vectors import distance_to_segments, dot, norm, normalize
from renderer.support.arrays import Bools, Floats, Ints

# The greatest distance from a fitted curve to its segments, in pixels.
_FIT_ERROR = 0.05
# Ends within this many pixels of each other are joined. It is twice the mesh's error.
_JOIN_DISTANCE = 0.3
# A path that is shorter than this many pixels would be only a blot, and is dropped.
_SHORTEST_PATH = 0.75
# Points closer together than this many pixels are merged, as the direction between them is noise.
_RESOLUTION = 0.03
# The cosine of the least turn that makes a corner, which is 30°.
_CORNER = 0.866
# Rounds of least squares for each cubic. More of them would save few curves.
_FIT_ROUNDS = 4
# This is added to the diagonal of the normal equations, which keeps them regular.
_REGULARISATION = 1e-12
# The weight of a miss along the curve, relative to one across it. The value is empirical.
_TANGENT_WEIGHT = 1e-3
# A cubic whose control polygon is this many times as long as its span may have a loop.
_LONGEST_POLYGON = 1.6
# A span that misses by more than this many pixels is halved, as its worst point tells little.
_FAR_MISS = 0.5

_Complex = NDArray[np.complex128]


class _Polylines(NamedTuple):
    points: Floats  # (n, 2)
    counts: Ints  # (p,) the number of points in each


def fit_paths(lines: Lines) -> Paths:
    """Return smooth paths through lines on the screen."""
    if not len(lines.ends):
        return Paths.of_segments(np.zeros((0, 2, 2)))
    points, counts = _thin_points(_join_polylines(_collect_polylines(lines)))
    path = np.repeat(np.arange(len(counts)), counts)
    direction = normalize(np.diff(points, axis=0))
    is_break = mark_changes(path) | np.roll(mark_changes(path), -1)
    is_break[1:-1] |= dot(direction[:-1], direction[1:]) < _CORNER
    breaks = np.flatnonzero(is_break)
    is_span = path[breaks[:-1]] == path[breaks[1:]]
    first, curves, is_straight = _fit_spans(points, breaks[:-1][is_span], breaks[1:][is_span])
    return Paths(curves, is_straight, mark_changes(path[first]))


def _collect_polylines(lines: Lines) -> _Polylines:
    """Return the chains as polylines. A chain is broken where it has a gap."""
    start, end = lines.ends[:, 0, :2], lines.ends[:, 1, :2]
    is_first = mark_changes(lines.chain)
    is_first[1:] |= norm(start[1:] - end[:-1]) > _JOIN_DISTANCE
    firsts = np.flatnonzero(is_first)
    points = np.insert(end, firsts, start[firsts], axis=0)
    return _Polylines(points, np.diff(firsts, append=len(end)) + 1)


def _join_polylines(polylines: _Polylines) -> _Polylines:
    """Join ends that meet. Where several do, the straightest continuation is joined first."""
    points, counts = polylines
    first = ragged_starts(counts)
    ends = np.stack([first, first + counts - 1], axis=1).ravel()
    inward = np.stack([np.minimum(2, counts - 1), -np.minimum(2, counts - 1)], axis=1).ravel()
    outward = normalize(points[ends] - points[ends + inward])
    in_space = np.pad(points[ends], ((0, 0), (0, 1)))
    a, b = find_near_pairs(in_space, np.full(len(ends), _JOIN_DISTANCE))
    order = np.argsort(dot(outward[a], outward[b]), kind="stable")
    partner = [-1] * len(ends)
    for one, other in zip(a[order].tolist(), b[order].tolist(), strict=True):
        if partner[one] < 0 and partner[other] < 0 and one ^ 1 != other:
            partner[one], partner[other] = other, one
    piece, is_reversed, chain = follow_partners(np.array(partner))
    owner, step = expand_ragged(counts[piece])
    local = np.where(is_reversed[owner], counts[piece][owner] - 1 - step, step)
    return _Polylines(points[first[piece][owner] + local], np.bincount(chain[owner]))


def _thin_points(polylines: _Polylines) -> _Polylines:
    """Drop the shortest polylines, and the points that nearly repeat the one before."""
    points, counts = polylines
    first = ragged_starts(counts)
    last = first + counts - 1
    steps = norm(np.diff(points, axis=0, prepend=points[:1]))
    steps[first] = 0
    distance = np.cumsum(steps)
    is_kept = mark_changes((distance / _RESOLUTION).astype(int))
    is_kept[first] = is_kept[last] = True
    is_closed = norm(points[first] - points[last]) <= _JOIN_DISTANCE
    points = points.copy()
    points[last[is_closed]] = points[first[is_closed]]
    is_long = distance[last] - distance[first] >= _SHORTEST_PATH
    is_kept &= np.repeat(is_long, counts)
    return _Polylines(points[is_kept], np.add.reduceat(is_kept.astype(int), first)[is_long])


def _fit_spans(points: Floats, first: Ints, last: Ints) -> tuple[Ints, Floats, Bools]:
    """Fit the spans of points from each `first` to its `last`, and split them as needed.

    Return, in order, each curve's first point, its control points (4, 2), and if it is straight.
    """
    found: list[tuple[Ints, Floats, Bools]] = [(first[:0], np.zeros((0, 4, 2)), np.zeros(0, bool))]
    # The middles of the segments are fitted too, so that no curve swings wide between two points.
    dense = np.repeat(points, 2, axis=0)
    dense = (dense[:-1] + dense[1:]) / 2
    while len(first):
        is_straight = _measure_straightness(points, first, last) <= _FIT_ERROR
        chords = points[np.stack([first, first, last, last], axis=1)[is_straight]]
        found.append((first[is_straight], chords, np.ones(len(chords), bool)))
        first, last = first[~is_straight], last[~is_straight]
        if not len(first):
            break
        counts = 2 * (last - first) + 1
        curves, errors, worst = _fit_cubics(dense[concatenate_ranges(2 * first, counts)], counts)
        fits = errors <= _FIT_ERROR
        found.append((first[fits], curves[fits], np.zeros(fits.sum(), bool)))
        # Splitting in the middle third keeps the number of rounds logarithmic.
        margin = np.maximum((last - first) // 3, 1)
        wanted = np.where(errors > _FAR_MISS, (first + last) // 2, first + worst // 2)
        middle = np.clip(wanted, first + margin, last - margin)[~fits]
        first, last = np.append(first[~fits], middle), np.append(middle, last[~fits])
    starts, curves, is_straight = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(starts)
    return starts[order], curves[order], is_straight[order]


def _measure_straightness(points: Floats, first: Ints, last: Ints) -> Floats:
    """Return the greatest distance (n,) from each span's points to its chord."""
    counts = last - first + 1
    start, end = (points[index].repeat(counts, axis=0) for index in (first, last))
    distances = distance_to_segments(points[concatenate_ranges(first, counts)], start, end)[0]
    return np.maximum.reduceat(distances, ragged_starts(counts))


def _fit_cubics(points: Floats, counts: Ints) -> tuple[Floats, Floats, Ints]:
    """Fit a cubic to each run of `counts` points, through the run's first and last point.

    Return the control points (n, 4, 2), the greatest errors (n,), and their indices in the runs.
    """
    first = ragged_starts(counts)
    last = first + counts - 1
    # Points are complex numbers here, measured from the start of their run.
    z = points[:, 0] + 1j * points[:, 1]
    origin = z[first]
    z = z - origin.repeat(counts)
    distance = np.cumsum(abs(np.diff(z, prepend=0)))
    length = distance[last] - distance[first]
    t = (distance - distance[first].repeat(counts)) / length.repeat(counts)
    control = z[last] * np.linspace(0, 1, 4)[:, None]
    misses, normals = z - t * z[last].repeat(counts), np.zeros_like(z)
    for _ in range(_FIT_ROUNDS):
        control[1:3] += _solve_corrections(t, misses, normals, first)
        t, misses, normals = _project_points(z, t, control, counts)
    errors = np.maximum.reduceat(abs(misses), first)
    run, local = expand_ragged(counts)
    worst = np.maximum.reduceat(np.where(abs(misses) == errors[run], local, 0), first)
    errors[abs(np.diff(control, axis=0)).sum(axis=0) > _LONGEST_POLYGON * length] = np.inf
    curves = np.stack([(origin + control).real.T, (origin + control).imag.T], axis=2)
    curves[:, 3] = points[last]
    return curves, errors, worst


def _solve_corrections(t: Floats, misses: _Complex, normals: _Complex, first: Ints) -> _Complex:
    """Return the least-squares moves (2, n) of the inner control points.

    A miss counts fully along its curve's normal, and little along the tangent, since a change of
    its parameter can remove that part. With zero normals, all directions count alike.
    """
    weights = 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t)
    x, y = normals.real, normals.imag
    metric = x * x + _TANGENT_WEIGHT, x * y, y * y + _TANGENT_WEIGHT
    weighted = _TANGENT_WEIGHT * misses + normals * (misses * normals.conj()).real
    matrix = np.empty((len(first), 2, 2, 2, 2))
    for i, j in ((0, 0), (0, 1), (1, 1)):
        xx, xy, yy = (np.add.reduceat(weights[i] * weights[j] * entry, first) for entry in metric)
        matrix[:, i, :, j] = matrix[:, j, :, i] = np.array([[xx, xy], [xy, yy]]).T
    right = np.stack([np.add.reduceat(weight * weighted, first) for weight in weights], axis=1)
    regular = matrix.reshape(-1, 4, 4) + _REGULARISATION * np.eye(4)
    moves = np.linalg.solve(regular, right.view(float)[..., None])[..., 0]
    return np.asarray(moves[:, 0::2] + 1j * moves[:, 1::2]).T


def _project_points(
    z: _Complex, t: Floats, control: _Complex, counts: Ints
) -> tuple[Floats, _Complex, _Complex]:
    """Take a Gauss-Newton step toward the nearest points of cubics (4, n) that start at zero.

    Return the new parameters, the vectors from the curves to the points, and the unit normals.
    """
    _, a, b, end = control
    linear, square, cube = (x.repeat(counts) for x in (3 * a, 3 * (b - 2 * a), end + 3 * (a - b)))
    velocity = linear + t * (2 * square + 3 * t * cube)
    speed = np.maximum(abs(velocity), _RESOLUTION)
    misses = z - t * (linear + t * (square + t * cube))
    t = (t + (misses * velocity.conj()).real / speed**2).clip(0, 1)
    return t, z - t * (linear + t * (square + t * cube)), 1j * velocity / speed
