"""A profile carried along a path by rotation-minimising frames."""

import numpy as np

from renderer.kernel import checks
from renderer.kernel.bezier import bernstein
from renderer.kernel.derivatives import (
    segment_curvatures,
    segment_derivatives,
    segment_tangents,
)
from renderer.kernel.vectors import ROUNDING, cross, dot, norm, normalize
from renderer.shapes.sweeps import along_profile, as_nurbs, is_clockwise
from renderer.splines.conversion import join_pieces
from renderer.splines.curve import Curve
from renderer.splines.joins import SAME_POINT
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

# A sweep's default tolerance, as a share of the diagonal of the path's box.
DEFAULT_TOLERANCE = 1e-4
# Steps per piece at which frames are carried along and the error is measured. The error is a
# smooth bump, whose top they miss by far less than the margin.
STEPS = 16
MARGIN = 0.9
MAX_HALVINGS = 30
MAX_SWEEP_PIECES = 20_000


def sweep(profile: Curve, path: Curve, *, tolerance: float | None = None) -> Surface:
    """A 2D `profile` carried along a smooth `path` by rotation-minimising frames.

    The result lies within `tolerance` of the true sweep, in model units; the default is 1e-4
    of the path's size. u follows the profile and v the path. On a closed path the frames turn
    evenly by the least angle that makes the ends meet.
    """
    curve = as_nurbs(profile, "profile")
    as_nurbs(path, "path")
    if curve.points[:, 2:].any():
        raise InputError("profile: expected a curve in the xy plane, found one that leaves it")
    size = float(np.linalg.norm(np.diff(path.bounds, axis=0)))
    if size == 0:
        raise InputError("path: expected a curve of some length, found a point")
    tolerance = DEFAULT_TOLERANCE * size if tolerance is None else tolerance
    tolerance = checks.positive(tolerance, "tolerance")
    outline = curve.points[:, :2]
    reach = float(norm(outline).max())
    ends = path.pieces[1]
    cuts = np.append(ends[:, 0], ends[-1, 1])
    for _ in range(MAX_HALVINGS):
        frames, errors, closed = _fitted_frames(path, cuts, reach, tolerance, size)
        coarse = errors > MARGIN * tolerance
        if not coarse.any():
            moving = join_pieces(frames, 0)
            moving[-1] = moving[0] if closed else moving[-1]
            if is_clockwise(profile, np.array([0.0, 0.0, 1.0])):
                moving, cuts = moving[::-1], cuts[0] + cuts[-1] - cuts[::-1]
            points = moving[:, 0] + np.einsum("ik,jkd->ijd", outline, moving[:, 1:])
            return along_profile(curve, points, 3, cuts)
        cuts = np.union1d(cuts, (cuts[:-1] + cuts[1:])[coarse] / 2)
        if len(cuts) > MAX_SWEEP_PIECES:
            break
    raise InputError(
        f"sweep: cannot reach a tolerance of {tolerance:g}; does the path have a cusp?"
    )


def _fitted_frames(
    path: Curve, cuts: Floats, reach: float, tolerance: float, size: float
) -> tuple[Floats, Floats, bool]:
    """Cubics (pieces, 4, 3, 3) for the path's point and the frame's x and y axes.

    Also, for each piece, how far they misplace a point `reach` from the path; and whether the
    path closes smoothly.
    """
    control, intervals = path.pieces
    piece = np.searchsorted(intervals[:, 0], cuts[:-1], side="right") - 1
    along = np.linspace(0, 1, STEPS + 1)
    start, width = intervals[piece, :1], np.diff(intervals[piece])
    share = np.diff(cuts)[:, None] / width
    t = np.clip((cuts[:-1, None] - start) / width + share * along, 0, 1).ravel()
    segments = control[np.repeat(piece, STEPS + 1)]
    point, velocity = segment_derivatives(segments, t, 1)
    velocity *= np.repeat(share, STEPS + 1, axis=0)
    tangent, speed = segment_tangents(segments, t), norm(velocity)[:, None]
    turning = segment_curvatures(segments, t) * speed

    # From the end of each piece to the start of the next, and from the last to the first.
    last, first = np.arange(STEPS, len(t), STEPS + 1), np.roll(np.arange(0, len(t), STEPS + 1), -1)
    jump = norm(point[last] - point[first]) + reach * norm(tangent[last] - tangent[first])
    smooth = jump <= (1 - MARGIN) * tolerance + SAME_POINT * size
    if not smooth[:-1].all():
        corner = cuts[1 + np.argmin(smooth)]
        raise InputError(f"path: expected a smooth curve, found a corner or gap at t = {corner:g}")
    x = _carried(point, tangent)
    y = cross(tangent, x)
    rate = np.zeros_like(speed)
    if smooth[-1]:
        mismatch = np.arctan2(x[0] @ y[-1], x[0] @ x[-1])
        length = np.append(0, np.cumsum(norm(np.diff(point, axis=0))))[:, None]
        angle, rate = mismatch * length / length[-1], mismatch * speed / length[-1]
        x, y = np.cos(angle) * x + np.sin(angle) * y, np.cos(angle) * y - np.sin(angle) * x
    dx = rate * y - dot(x, turning)[:, None] * tangent
    dy = -rate * x - dot(y, turning)[:, None] * tangent
    f = np.stack([point, x, y], axis=1).reshape(len(piece), STEPS + 1, 3, 3)
    df = np.stack([velocity, dx, dy], axis=1).reshape(f.shape)
    cubics = np.stack([f[:, 0], f[:, 0] + df[:, 0] / 3, f[:, -1] - df[:, -1] / 3, f[:, -1]], axis=1)
    miss = norm(np.einsum("si,nikd->nskd", bernstein(3, along), cubics) - f)
    errors = miss[..., 0] + reach * np.hypot(miss[..., 1], miss[..., 2])
    return cubics, errors.max(axis=1), bool(smooth[-1])


def _carried(point: Floats, tangent: Floats) -> Floats:
    """A normal at each sample that does not turn about the tangent, by double reflection.

    Every step carries an arbitrary normal forward at once; the angles by which they miss the
    next ones are then summed.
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
