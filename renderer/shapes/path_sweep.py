"""Sweep a profile along a path, with rotation-minimising frames.

Such a sweep is generally not rational, so it is approximated. Frames are computed at samples of the
path by the double reflection method, and each piece of the moving frame is fitted with a Hermite
cubic. Pieces are halved until the sampled error is within the tolerance.
"""

from typing import NamedTuple

import numpy as np

from renderer.kernel import checks
from renderer.kernel.bezier import bernstein
from renderer.kernel.derivatives import (
    segment_curvatures,
    segment_derivatives,
    segment_tangents,
)
from renderer.kernel.vectors import ROUNDING, cross, diagonal, dot, norm, normalize
from renderer.shapes.sweeps import as_nurbs, build_swept_surface, is_clockwise
from renderer.splines.conversion import join_pieces
from renderer.splines.curve import Curve
from renderer.splines.joins import SAME_POINT
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

# A sweep's default tolerance, as a fraction of the diagonal of the path's box.
DEFAULT_TOLERANCE = 1e-4
# The steps per piece at which frames are computed and the error is measured. The error varies
# smoothly, so the samples miss its maximum by far less than the margin below.
STEPS = 16
# The sampled error may use this fraction of the tolerance. The rest allows for jumps at the joins.
MARGIN = 0.9
# Refinement gives up after this many rounds, when a piece is a billionth of its original length.
MAX_HALVINGS = 30
# Refinement also gives up at this many pieces, which bounds its time and memory.
MAX_SWEEP_PIECES = 20_000


class _PathSamples(NamedTuple):
    """A path at STEPS + 1 samples per piece. Derivatives are in each piece's own parameter."""

    point: Floats  # (n, 3)
    velocity: Floats  # (n, 3)
    speed: Floats  # (n, 1)
    tangent: Floats  # (n, 3) of unit length
    tangent_rate: Floats  # (n, 3) the derivative of the unit tangent


def sweep(profile: Curve, path: Curve, *, tolerance: float | None = None) -> Surface:
    """Sweep a 2D `profile` along a smooth `path`, with rotation-minimising frames.

    The result lies within `tolerance` of the true sweep, in model units; the default is 1e-4
    of the path's size. u follows the profile and v the path. On a closed path the frames turn
    evenly by the least angle that makes the ends meet.
    """
    curve = as_nurbs(profile, "profile")
    as_nurbs(path, "path")
    if curve.points[:, 2:].any():
        raise InputError("profile: expected a curve in the xy plane, found one that leaves it")
    size = diagonal(path.bounds)
    if size == 0:
        raise InputError("path: expected a curve of some length, found a point")
    tolerance = DEFAULT_TOLERANCE * size if tolerance is None else tolerance
    tolerance = checks.positive(tolerance, "tolerance")
    outline = curve.points[:, :2]
    reach = float(norm(outline).max())
    ends = path.pieces[1]
    cuts = np.append(ends[:, 0], ends[-1, 1])
    max_jump = (1 - MARGIN) * tolerance + SAME_POINT * size
    for _ in range(MAX_HALVINGS):
        samples = _sample_path(path, cuts)
        closed = _check_joins(samples, cuts, reach, max_jump)
        cubics, errors = _fit_cubics(*_compute_frames(samples, closed), reach)
        coarse = errors > MARGIN * tolerance
        if not coarse.any():
            frames = join_pieces(cubics, 0)
            if closed:
                frames[-1] = frames[0]
            if is_clockwise(profile, np.array([0.0, 0.0, 1.0])):
                frames, cuts = frames[::-1], cuts[0] + cuts[-1] - cuts[::-1]
            points = frames[:, 0] + np.einsum("ik,jkd->ijd", outline, frames[:, 1:])
            return build_swept_surface(curve, points, 3, cuts)
        cuts = np.union1d(cuts, (cuts[:-1] + cuts[1:])[coarse] / 2)
        if len(cuts) > MAX_SWEEP_PIECES:
            break
    raise InputError(
        f"sweep: cannot reach a tolerance of {tolerance:g}; does the path have a cusp?"
    )


def _sample_path(path: Curve, cuts: Floats) -> _PathSamples:
    """Sample the pieces of `path` that lie between consecutive parameters in `cuts`."""
    control, intervals = path.pieces
    piece = np.searchsorted(intervals[:, 0], cuts[:-1], side="right") - 1
    along = np.linspace(0, 1, STEPS + 1)
    start, width = intervals[piece, :1], np.diff(intervals[piece])
    fraction = np.diff(cuts)[:, None] / width
    t = np.clip((cuts[:-1, None] - start) / width + fraction * along, 0, 1).ravel()
    segments = control[np.repeat(piece, STEPS + 1)]
    point, velocity = segment_derivatives(segments, t, 1)
    velocity *= np.repeat(fraction, STEPS + 1, axis=0)
    tangent, speed = segment_tangents(segments, t), norm(velocity)[:, None]
    return _PathSamples(point, velocity, speed, tangent, segment_curvatures(segments, t) * speed)


def _check_joins(samples: _PathSamples, cuts: Floats, reach: float, max_jump: float) -> bool:
    """Refuse a path with a corner or a gap, and return whether the path closes smoothly.

    A join is smooth if a point at distance `reach` from the path jumps by at most `max_jump`.
    """
    point, tangent = samples.point, samples.tangent
    # Compare the end of each piece with the start of the next, and the last with the first.
    last = np.arange(STEPS, len(point), STEPS + 1)
    first = np.roll(np.arange(0, len(point), STEPS + 1), -1)
    jump = norm(point[last] - point[first]) + reach * norm(tangent[last] - tangent[first])
    smooth = jump <= max_jump
    if not smooth[:-1].all():
        corner = cuts[1 + np.argmin(smooth)]
        raise InputError(f"path: expected a smooth curve, found a corner or gap at t = {corner:g}")
    return bool(smooth[-1])


def _compute_frames(samples: _PathSamples, closed: bool) -> tuple[Floats, Floats]:
    """Return the frames (n, 3, 3), as rows origin, x axis and y axis, and their derivatives.

    On a closed path, a twist in proportion to arc length makes the last frame equal the first.
    """
    point, velocity, speed, tangent, tangent_rate = samples
    x = _transport_normal(point, tangent)
    y = cross(tangent, x)
    twist_rate = np.zeros_like(speed)
    if closed:
        mismatch = np.arctan2(x[0] @ y[-1], x[0] @ x[-1])
        length = np.append(0, np.cumsum(norm(np.diff(point, axis=0))))[:, None]
        angle, twist_rate = mismatch * length / length[-1], mismatch * speed / length[-1]
        x, y = np.cos(angle) * x + np.sin(angle) * y, np.cos(angle) * y - np.sin(angle) * x
    dx = twist_rate * y - dot(x, tangent_rate)[:, None] * tangent
    dy = -twist_rate * x - dot(y, tangent_rate)[:, None] * tangent
    return np.stack([point, x, y], axis=1), np.stack([velocity, dx, dy], axis=1)


def _fit_cubics(frames: Floats, derivatives: Floats, reach: float) -> tuple[Floats, Floats]:
    """Fit a Hermite cubic to the frames of each piece, which are given as (n, 3, 3).

    Return the Bézier control points (pieces, 4, 3, 3), and each piece's largest error in the
    position of a point at distance `reach` from the path.
    """
    f, df = (values.reshape(-1, STEPS + 1, 3, 3) for values in (frames, derivatives))
    cubics = np.stack([f[:, 0], f[:, 0] + df[:, 0] / 3, f[:, -1] - df[:, -1] / 3, f[:, -1]], axis=1)
    basis = bernstein(3, np.linspace(0, 1, STEPS + 1))
    miss = norm(np.einsum("si,nikd->nskd", basis, cubics) - f)
    errors = miss[..., 0] + reach * np.hypot(miss[..., 1], miss[..., 2])
    return cubics, errors.max(axis=1)


def _transport_normal(point: Floats, tangent: Floats) -> Floats:
    """Return a normal (n, 3) at each sample that does not rotate about the tangent.

    `point` and `tangent` are (n, 3). Each sample starts with an arbitrary normal, which double
    reflection carries one step forward, for all samples at once. The angles between the carried
    normals and the next samples' own normals are then accumulated.
    """
    x = np.eye(3)[np.abs(tangent).argmin(axis=1)]
    x = normalize(x - dot(x, tangent)[:, None] * tangent)
    if abs(tangent[0, 2]) < 0.99:  # the profile's y starts upright, unless the path itself does
        x[0] = normalize(cross(np.array([0.0, 0.0, 1.0]), tangent[0]))
    y = cross(tangent, x)

    def reflect(vector: Floats, mirror: Floats) -> Floats:
        return vector - 2 * dot(vector, mirror)[:, None] * mirror

    chord = np.diff(point, axis=0)
    moves = norm(chord) > ROUNDING / SAME_POINT**0.5 * np.abs(point).max()
    first = normalize(np.where(moves[:, None], chord, tangent[1:] + tangent[:-1]))
    carried = reflect(reflect(x[:-1], first), normalize(tangent[1:] - reflect(tangent[:-1], first)))
    angle = np.append(0, np.cumsum(np.arctan2(dot(carried, y[1:]), dot(carried, x[1:]))))[:, None]
    return np.asarray(np.cos(angle) * x + np.sin(angle) * y)
