"""The nearest hit of a ray on the exact surface: subdivision to find it, Newton to finish."""

from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.bezier import bernstein, cartesian, subdivide
from renderer.kernel.vectors import ROUNDING, frame_around, safe_divide
from renderer.kernel.weights import split_to_positive_weights
from renderer.support.arrays import Bools, Floats, Ints

# Each round cuts a piece into PARTS × PARTS. After the last, pieces are 1e-9 of a patch across.
PARTS = 4
MAX_ROUNDS = 15
NEWTON_STEPS = 6
# The ray meets a point that is within this share of its patch's size.
ON_RAY = 1e-10
# A ray that lies in the surface, or goes through a pole, touches ever more pieces at each round.
# Only this many, the nearest, go on.
MAX_PIECES = 256

_STEPS = np.array([(i, j, 1 - PARTS) for i in range(PARTS) for j in range(PARTS)]) / PARTS


class BodyHit(NamedTuple):
    distance: float
    patch: int
    u: float  # on that patch, from 0 to 1
    v: float


def first_hit(
    body: Body, start: Floats, ahead: Floats, near: float, far: float, wanted: Bools
) -> BodyHit | None:
    """The first hit between the distances `near` and `far`, on the patches that are `wanted`."""
    frame = frame_around(ahead)
    crossed = wanted & (body.patch_whole | body.patch_trimmed)
    crossed &= box_entries(body.patches.boxes, start, frame[2], near, far) < np.inf
    best = None
    for ids, control in body.patches.pool:
        rows = np.flatnonzero(crossed[ids])
        if len(rows) and (hit := _nearest(body, ids[rows], control[rows], start, frame, near, far)):
            best, far = hit, hit.distance
    return best


def box_entries(boxes: Floats, start: Floats, ahead: Floats, near: float, far: float) -> Floats:
    """The distance at which the ray enters each box, or infinity if it misses."""
    enter, leave = np.full(len(boxes), near), np.full(len(boxes), far)
    margin = ON_RAY * (np.abs(start).max() + max(boxes.max(initial=0), -boxes.min(initial=0)))
    for k in range(3):
        slope = ahead[k] if abs(ahead[k]) > 1e-200 else 1e-200
        low, high = boxes[:, 0, k] - (start[k] + margin), boxes[:, 1, k] - (start[k] - margin)
        enter = np.maximum(enter, (low if slope > 0 else high) / slope)
        leave = np.minimum(leave, (high if slope > 0 else low) / slope)
    return np.where(enter <= leave, enter, np.inf)


def _nearest(
    body: Body, ids: Ints, control: Floats, start: Floats, frame: Floats, near: float, far: float
) -> BodyHit | None:
    """The first hit on patches of one degree. In the ray's frame, a hit has x = y = 0."""
    seen = control / control[:, :1, :1, 3:]
    seen[..., :3] = (seen[..., :3] - seen[..., 3:] * start) @ frame.T
    pieces, row, square = split_to_positive_weights(seen)
    points = cartesian(pieces)
    noise = ROUNDING * (np.abs(points).max() + np.abs(start).max())
    slack = np.zeros(len(control))
    np.maximum.at(slack, row, ON_RAY * np.ptp(points, axis=(1, 2)).max(axis=1) + noise)
    best = None
    for round_number in range(MAX_ROUNDS):
        pieces, row = subdivide(pieces, PARTS, PARTS), np.repeat(row, PARTS**2)
        square = (square[:, None] + _STEPS * square[:, None, 2:]).reshape(-1, 3)
        points = np.ascontiguousarray(cartesian(pieces).transpose(3, 1, 2, 0))
        closest = points[2].min(axis=(0, 1))
        alive = _around_ray(points, slack[row]) & (points[2].max(axis=(0, 1)) >= near)
        keep = np.flatnonzero(alive & (closest <= (far - slack[row] if best else far)))
        keep = keep[np.argsort(closest[keep])[: MAX_PIECES if round_number > 1 else None]]
        pieces, row, square, points = pieces[keep], row[keep], square[keep], points[..., keep]
        if len(keep) and round_number:
            uv, reached = _newton(pieces)
            on_ray = np.abs(reached[:, :2]).max(axis=1) <= slack[row]
            distance = np.where(on_ray & (reached[:, 2] >= near), reached[:, 2], np.inf)
            uv = np.clip(square[:, :2] + square[:, 2:] * uv, 0, 1)
            hits = np.flatnonzero(distance < np.inf)
            distance[hits[~body.within_loops(ids[row[hits]], uv[hits])]] = np.inf
            k = int(distance.argmin())
            if distance[k] <= far and distance[k] < np.inf:
                far = float(distance[k])
                u, v = uv[k].tolist()
                best = BodyHit(far, int(ids[row[k]]), u, v)
            unsettled = ~(on_ray & _unfolded(points)) & (closest[keep] < far - slack[row])
            pieces, row, square = pieces[unsettled], row[unsettled], square[unsettled]
        if not len(pieces):
            break
    return best


def _around_ray(points: Floats, slack: Floats) -> Bools:
    """Whether no line parts the control points (3, p+1, q+1, n) from the ray.

    The lines tried are the axes and, as in Bézier clipping, those along u and along v.
    """
    x, y = points[:2]
    offsets = [x, y]
    diagonal, other = points[:2, -1, -1] - points[:2, 0, 0], points[:2, -1, 0] - points[:2, 0, -1]
    for dx, dy in (diagonal + other, diagonal - other):
        offsets.append(safe_divide(x * dy - y * dx, np.hypot(dx, dy)))
    across = np.stack(offsets)
    inside = (across.min(axis=(1, 2)) <= slack) & (across.max(axis=(1, 2)) >= -slack)
    return np.asarray(inside.all(axis=0))


def _unfolded(points: Floats) -> Bools:
    """Whether, seen along the ray, ∂u and ∂v never line up, so that there is at most one hit."""
    count = points.shape[-1]
    ux, uy = np.diff(points[:2], axis=1).reshape(2, -1, 1, count)
    vx, vy = np.diff(points[:2], axis=2).reshape(2, 1, -1, count)
    if ux.size * len(vx[0]) > 2**22:  # at high degrees, a sample of the steps stands for all
        ux, uy, vx, vy = ux[::17], uy[::17], vx[:, ::17], vy[:, ::17]
    turn = ux * vy - uy * vx
    return np.asarray((turn.min(axis=(0, 1)) > 0) | (turn.max(axis=(0, 1)) < 0))


def _newton(pieces: Floats) -> tuple[Floats, Floats]:
    """Solve wx = wy = 0 from each piece's middle. Returns (u, v) and the point there."""
    n, rows, columns, _ = pieces.shape
    flat = pieces.reshape(n, rows, -1)
    uv = np.full((n, 2), 0.5)
    for step in range(NEWTON_STEPS + 1):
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
        if step == NEWTON_STEPS or np.abs(moved - uv).max() <= ROUNDING:
            break
        uv = moved
    return uv, cartesian(h[:, 0, 0])
