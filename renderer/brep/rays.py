"""Finds the nearest intersection of a ray with the exact surface of a body.

The patches are moved into a frame in which the ray is the z axis, and are subdivided repeatedly. A
piece is culled when the convex hull of its control points misses the ray, or lies behind the best
hit so far. Newton's method is run on the remaining pieces. A piece is finished when Newton's method
has converged and the piece is proven to have at most one hit, so that no nearer hit is missed.
"""

from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.bezier import bernstein, cartesian, subdivide
from renderer.kernel.vectors import ROUNDING, frame_around, safe_divide
from renderer.kernel.weights import split_to_positive_weights
from renderer.support.arrays import Bools, Floats, Ints

# Each round cuts a piece into this many parts along u and along v. The value is empirical.
_PARTS = 4
# The most rounds of subdivision. After the last, a piece is 1e-9 of its patch across.
_MAX_ROUNDS = 15
# The most Newton steps per round. A piece on which they do not converge is subdivided again.
_NEWTON_STEPS = 6
# A point is on the ray if it is within this fraction of its patch's size from the ray.
ON_RAY = 1e-10
# The most pieces that are kept after a round, nearest first. A ray that lies in the surface, or
# passes through a pole, would otherwise touch more pieces in every round.
_MAX_PIECES = 256

# Each part's (u0, v0, side) minus that of its parent, in units of the parent's side.
_PART_OFFSETS = (
    np.array([(i, j, 1 - _PARTS) for i in range(_PARTS) for j in range(_PARTS)]) / _PARTS
)


class BodyHit(NamedTuple):
    """Where a ray meets a body."""

    distance: float
    patch: int
    u: float  # on that patch, from 0 to 1
    v: float


class _Pieces(NamedTuple):
    """n parts of patches, in the frame of the ray."""

    control: Floats  # (n, p+1, q+1, 4)
    row: Ints  # (n,) the index of the piece's patch among those that are searched
    square: Floats  # (n, 3) the part of that patch that the piece covers, as (u0, v0, side)

    def take(self, chosen: Ints | Bools) -> "_Pieces":
        return _Pieces(self.control[chosen], self.row[chosen], self.square[chosen])

    def subdivide(self) -> "_Pieces":
        square = (self.square[:, None] + _PART_OFFSETS * self.square[:, None, 2:]).reshape(-1, 3)
        control = subdivide(self.control, _PARTS, _PARTS)
        return _Pieces(control, np.repeat(self.row, _PARTS**2), square)


def first_hit(
    body: Body, start: Floats, direction: Floats, near: float, far: float, wanted: Bools
) -> BodyHit | None:
    """Return the first hit between the distances `near` and `far`, or None.

    The ray runs from `start` (3,) along `direction` (3,). Only the patches in the mask `wanted`
    (N,) are tested.
    """
    frame = frame_around(direction)
    crossed = wanted & (body.patch_whole | body.patch_trimmed)
    crossed &= box_entries(body.patches.boxes, start, frame[2], near, far) < np.inf
    best = None
    for ids, control in body.patches.pool:
        rows = np.flatnonzero(crossed[ids])
        if len(rows) and (
            hit := _intersect(body, ids[rows], control[rows], start, frame, near, far)
        ):
            best, far = hit, hit.distance
    return best


def box_entries(boxes: Floats, start: Floats, direction: Floats, near: float, far: float) -> Floats:
    """Return where the ray enters each box (n, 2, 3), by the slab method; infinity for a miss."""
    enter, leave = np.full(len(boxes), near), np.full(len(boxes), far)
    margin = ON_RAY * (np.abs(start).max() + max(boxes.max(initial=0), -boxes.min(initial=0)))
    for k in range(3):
        slope = direction[k] if abs(direction[k]) > 1e-200 else 1e-200
        low, high = boxes[:, 0, k] - (start[k] + margin), boxes[:, 1, k] - (start[k] - margin)
        enter = np.maximum(enter, (low if slope > 0 else high) / slope)
        leave = np.minimum(leave, (high if slope > 0 else low) / slope)
    return np.where(enter <= leave, enter, np.inf)


def _intersect(
    body: Body, ids: Ints, control: Floats, start: Floats, frame: Floats, near: float, far: float
) -> BodyHit | None:
    """Return the first hit on the patches `ids` (n,), with control points (n, p+1, q+1, 4).

    The rows of `frame` (3, 3) are orthonormal, and the last one is the direction of the ray.
    """
    pieces, slack = _move_to_ray_frame(control, start, frame)
    best = None
    for round_number in range(_MAX_ROUNDS):
        pieces = pieces.subdivide()
        points = np.ascontiguousarray(cartesian(pieces.control).transpose(3, 1, 2, 0))
        closest = points[2].min(axis=(0, 1))
        margin = slack[pieces.row]
        may_hit = _may_meet_ray(points, margin) & (points[2].max(axis=(0, 1)) >= near)
        keep = np.flatnonzero(may_hit & (closest <= (far - margin if best else far)))
        keep = keep[np.argsort(closest[keep])[: _MAX_PIECES if round_number > 1 else None]]
        pieces, points, margin = pieces.take(keep), points[..., keep], margin[keep]
        if len(keep) and round_number > 0:
            converged, distance, uv = _solve_pieces(body, ids, pieces, margin, near)
            k = int(distance.argmin())
            if distance[k] <= far and distance[k] < np.inf:
                far = float(distance[k])
                u, v = uv[k].tolist()
                best = BodyHit(far, int(ids[pieces.row[k]]), u, v)
            finished = converged & _has_at_most_one_hit(points)
            pieces = pieces.take(~finished & (closest[keep] < far - margin))
        if not len(pieces.row):
            break
    return best


def _move_to_ray_frame(control: Floats, start: Floats, frame: Floats) -> tuple[_Pieces, Floats]:
    """Return patches (n, p+1, q+1, 4) as pieces with positive weights, in the frame of the ray.

    Also returns the distance (n,) within which a point of each patch counts as on the ray.
    """
    local = control / control[:, :1, :1, 3:]
    local[..., :3] = (local[..., :3] - local[..., 3:] * start) @ frame.T
    pieces = _Pieces(*split_to_positive_weights(local))
    points = cartesian(pieces.control)
    noise = ROUNDING * (np.abs(points).max() + np.abs(start).max())
    slack = np.zeros(len(control))
    np.maximum.at(slack, pieces.row, ON_RAY * np.ptp(points, axis=(1, 2)).max(axis=1) + noise)
    return pieces, slack


def _solve_pieces(
    body: Body, ids: Ints, pieces: _Pieces, slack: Floats, near: float
) -> tuple[Bools, Floats, Floats]:
    """Run Newton's method on n pieces.

    Returns whether it reached the ray (n,), the distance of each hit (n,), and its (u, v) on the
    patch (n, 2). The distance is infinite for a miss, and for a hit before `near` or trimmed away.
    """
    piece_uv, reached = _run_newton(pieces.control)
    converged = np.abs(reached[:, :2]).max(axis=1) <= slack
    distance = np.where(converged & (reached[:, 2] >= near), reached[:, 2], np.inf)
    uv = np.clip(pieces.square[:, :2] + pieces.square[:, 2:] * piece_uv, 0, 1)
    hits = np.flatnonzero(distance < np.inf)
    distance[hits[~body.within_loops(ids[pieces.row[hits]], uv[hits])]] = np.inf
    return converged, distance, uv


def _may_meet_ray(points: Floats, slack: Floats) -> Bools:
    """Return whether no line separates each piece's control points (3, p+1, q+1, n) from the ray.

    The lines that are tried are the x and y axes and, as in Bézier clipping, the piece's mean
    directions along u and along v.
    """
    x, y = points[:2]
    offsets = [x, y]
    diagonal, other = points[:2, -1, -1] - points[:2, 0, 0], points[:2, -1, 0] - points[:2, 0, -1]
    for dx, dy in (diagonal + other, diagonal - other):
        offsets.append(safe_divide(x * dy - y * dx, np.hypot(dx, dy)))
    across = np.stack(offsets)
    inside = (across.min(axis=(1, 2)) <= slack) & (across.max(axis=(1, 2)) >= -slack)
    return np.asarray(inside.all(axis=0))


def _has_at_most_one_hit(points: Floats) -> Bools:
    """Return whether ∂u and ∂v are never parallel on each piece, as seen along the ray.

    The differences of the control points (3, p+1, q+1, n) stand for the derivatives.
    """
    count = points.shape[-1]
    ux, uy = np.diff(points[:2], axis=1).reshape(2, -1, 1, count)
    vx, vy = np.diff(points[:2], axis=2).reshape(2, 1, -1, count)
    if ux.size * len(vx[0]) > 2**22:  # at high degrees, only a sample of the pairs is tested
        ux, uy, vx, vy = ux[::17], uy[::17], vx[:, ::17], vy[:, ::17]
    jacobian = ux * vy - uy * vx
    return np.asarray((jacobian.min(axis=(0, 1)) > 0) | (jacobian.max(axis=(0, 1)) < 0))


def _run_newton(pieces: Floats) -> tuple[Floats, Floats]:
    """Solve wx = wy = 0 on pieces (n, p+1, q+1, 4), starting from their middles.

    Returns the last (u, v) on each piece (n, 2), and the point there (n, 3).
    """
    n, rows, columns, _ = pieces.shape
    flat = pieces.reshape(n, rows, -1)
    uv = np.full((n, 2), 0.5)
    for step in range(_NEWTON_STEPS + 1):
        bu = np.stack([bernstein(rows - 1, uv[:, 0], k) for k in (0, 1)], axis=1)
        bv = np.stack([bernstein(columns - 1, uv[:, 1], k) for k in (0, 1)], axis=1)
        h = bv[:, None] @ (bu @ flat).reshape(n, 2, columns, 4)
        (x, y), (xu, yu), (xv, yv) = h[:, 0, 0, :2].T, h[:, 1, 0, :2].T, h[:, 0, 1, :2].T
        determinant, size = xu * yv - yu * xv, xu * xu + yu * yu + xv * xv + yv * yv
        inverse = safe_divide(np.stack([x * yv - y * xv, y * xu - x * yu]), determinant)
        # Seen edge-on the Jacobian has rank 1, and its pseudo-inverse is Jᵀ/|J|².
        edge_on = safe_divide(np.stack([x * xu + y * yu, x * xv + y * yv]), size)
        move = np.where(np.abs(determinant) > ON_RAY * size, inverse, edge_on)
        moved = np.clip(uv - move.T, 0, 1)
        if step == _NEWTON_STEPS or np.abs(moved - uv).max() <= ROUNDING:
            break
        uv = moved
    return uv, cartesian(h[:, 0, 0])
