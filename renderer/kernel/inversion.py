"""Point inversion: finding the (u, v) at which a surface comes nearest to a point in space.

The method is Gauss-Newton iteration with backtracking, on many points at once. A step is accepted
only if it reduces the distance, so the result is never worse than the guess. Points are (n, 3),
parameters are (n, 2), and surface indices and tolerances are (n,).
"""

from typing import NamedTuple

import numpy as np

from renderer.kernel.pools import SurfacePool
from renderer.kernel.vectors import dot, norm, safe_divide
from renderer.support.arrays import Floats, Ints

# The longest step, as a fraction of the domain. A longer one could reach another sheet.
_LONGEST_STEP = 1 / 8
# Enough steps to cross the domain at that pace, and then to converge or to back off.
_MOST_STEPS = 24


class Inversion(NamedTuple):
    uvs: Floats  # (n, 2) the best parameters at which the surface was evaluated
    frames: Floats  # (3, n, 3) the surface's point, ∂u and ∂v there
    last_step: Floats  # (n, 2) the step from there that was too short to be worth evaluating


def invert_points(
    surfaces: SurfacePool, index: Ints, points: Floats, guess: Floats, tolerance: Floats
) -> Inversion:
    """Search surface `index[k]` for the point nearest to `points[k]`, starting from `guess[k]`.

    This is the Gauss-Newton method, kept within the domain. A step that leads further away is
    shortened. A search ends when its next step is no longer, in space, than `tolerance[k]`.
    A guess outside the domain is kept unless a step finds a nearer point inside it, because the
    loops in some files overshoot their surface, and would overlap if moved onto its boundary.
    """
    low, high = surfaces.low[index], surfaces.high[index]
    uvs = guess.copy()
    frames = surfaces.derivatives(index, uvs)
    steps = _bounded_step(points, frames, uvs, low, high, tolerance)
    active, step, (_, du, dv) = np.arange(len(uvs)), steps, frames
    for _ in range(_MOST_STEPS):
        active = active[norm(du * step[:, :1] + dv * step[:, 1:]) > tolerance[active]]
        if not len(active):
            break
        target, box = points[active], (low[active], high[active])
        trial = np.clip(uvs[active] + steps[active], *box)
        found = surfaces.derivatives(index[active], trial)
        better = norm(target - found[0]) < norm(target - frames[0, active])
        uvs[active[better]], frames[:, active[better]] = trial[better], found[:, better]
        onward = _bounded_step(target, found, trial, *box, tolerance[active])
        steps[active] = step = np.where(better[:, None], onward, steps[active] / 4)
        _, du, dv = found
    steps[active] = 0  # these have not converged
    return Inversion(uvs, frames, steps)


def newton_step(offset: Floats, du: Floats, dv: Floats) -> Floats:
    """Return the (Δu, Δv), as (..., 2), whose tangent vector is nearest to `offset` (..., 3)."""
    e, f, g = dot(du, du), dot(du, dv), dot(dv, dv)
    # Damping holds a parameter still where it does not move the point, as at a pole.
    e, g = e + 1e-20 * g, g + 1e-20 * e
    a, b = dot(offset, du), dot(offset, dv)
    return safe_divide(
        np.stack([g * a - f * b, e * b - f * a], axis=-1), (e * g - f * f)[..., None]
    )


def _bounded_step(
    points: Floats, frames: Floats, uvs: Floats, low: Floats, high: Floats, tolerance: Floats
) -> Floats:
    """Return a Newton step (n, 2) that stays in the domain.

    A parameter is held at a pole, where it does not move the point, and within the tolerance of a
    side of the domain that the step leads toward. The other parameter is then solved for alone.
    """
    offset, partials, extent = points - frames[0], frames[1:], high - low
    step, squares = newton_step(offset, *partials), dot(partials, partials).T
    room = np.maximum(np.where(step < 0, uvs - low, high - uvs), 0)
    least = tolerance[:, None] ** 2
    moves, held = squares * extent**2 > least, squares * room**2 <= least
    step = np.where(held, np.clip(step, -room, room), step)
    alone = safe_divide(dot(partials, offset).T, squares)
    step = np.where(moves, np.where(held[:, ::-1], alone, step), 0)
    reach = np.maximum(*abs(step / extent).T) / _LONGEST_STEP
    return np.asarray(np.clip(uvs + step / np.maximum(reach, 1)[:, None], low, high) - uvs)
