"""Area and volume of trimmed faces, by Green's theorem.

    ∫∫ f du dv = ∮ F dv, where F(u, v) = ∫ f(s, v) ds from the face's least u up to u.

Both integrals are split at the surface's breakpoints, so that Gauss-Legendre quadrature meets
only smooth functions.
"""

from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.quadrature import gauss_rule
from renderer.kernel.runs import run_members
from renderer.kernel.vectors import batches, cross, dot, norm
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import warn

# A stretch of a trim is done when two rules agree to this share of its face's area. Each halving
# takes four times the work, so less is asked of those that need more than one.
TOLERANCE, _STUBBORN_TOLERANCE = 1e-10, 1e-8
# The rules that are tried in turn: their points, and the parts of each span of the inner integral.
# After the first few, the stretches are halved as well.
_RULES = ((3, 1), (5, 1), (8, 1), (13, 1), *((21, 2**k) for k in range(6)))
_FIRST_HALVING = 4
# Crossings of breakpoints are looked for between this many samples of each segment.
_SAMPLES = 8
_SECANT_STEPS = 6
# What is left after the last rule gets a warning if it is more than this share of the area.
_WORTH_A_WARNING = 1e-7


class _Stretches(NamedTuple):
    """Parts of trims, each within one of the trim's segments and one of the surface's patches."""

    trim: Ints
    start: Floats
    end: Floats

    def take(self, chosen: Ints) -> "_Stretches":
        return _Stretches(self.trim[chosen], self.start[chosen], self.end[chosen])

    def halves(self) -> "_Stretches":
        middle = (self.start + self.end) / 2
        starts, ends = np.stack([self.start, middle], 1), np.stack([middle, self.end], 1)
        return _Stretches(np.repeat(self.trim, 2), starts.ravel(), ends.ravel())


def face_integrals(faces: Body, apex: Floats | None = None) -> tuple[Floats, Floats]:
    """Each face's area, and the volume ⅓ ∫ (S − apex) · (∂u × ∂v) of the cone from its own apex."""
    count = len(faces.surfaces.low)
    if apex is None:
        apex = faces.surfaces.points(np.arange(count), faces.surfaces.low)
    stretches, left = _stretches(faces, np.arange(len(faces.coedge_face)))
    estimate = _integrate(faces, stretches, left, apex, _RULES[0])
    scale = np.bincount(faces.coedge_face[stretches.trim], abs(estimate[0]), count)
    total = np.zeros((2, count))
    error = np.zeros(0)
    for attempt, rule in enumerate(_RULES[1:], 1):
        face = faces.coedge_face[stretches.trim]
        parts = 2 if attempt >= _FIRST_HALVING else 1
        stretches = stretches.halves() if parts == 2 else stretches
        finer = _integrate(faces, stretches, left, apex, rule)
        change = abs(finer.reshape(2, -1, parts).sum(axis=2) - estimate)
        size = np.sqrt(scale[face]) + norm(
            apex[face] - faces.coedge_points(stretches.trim[::parts], stretches.start[::parts])
        )
        error = np.maximum(change[0], change[1] / np.maximum(size, 1e-300))
        tolerance = TOLERANCE if attempt <= _FIRST_HALVING else _STUBBORN_TOLERANCE
        unsure = np.repeat((error > tolerance * scale[face]) & (rule != _RULES[-1]), parts)
        for k in (0, 1):
            total[k] += np.bincount(np.repeat(face, parts)[~unsure], finer[k, ~unsure], count)
        stretches, estimate = stretches.take(np.flatnonzero(unsure)), finer[:, unsure]
        if not unsure.any():
            break
    if error.sum() > _WORTH_A_WARNING * scale.sum():
        warn([f"the area is good only to about {error.sum() / total[0].sum():.0e} of itself"], "")
    return total[0], total[1]


def rough_volumes(faces: Body, chosen: Ints, apex: Floats) -> Floats:
    """The cones of the `chosen` faces, well enough to tell which way a solid faces."""
    apexes = np.zeros((len(faces.surfaces.low), 3))
    apexes[chosen] = apex
    stretches, left = _stretches(faces, np.flatnonzero(np.isin(faces.coedge_face, chosen)))
    cones = _integrate(faces, stretches, left, apexes, _RULES[0])[1]
    return np.bincount(faces.coedge_face[stretches.trim], cones, len(apexes)).astype(float)[chosen]


def _stretches(faces: Body, trims: Ints) -> tuple[_Stretches, Floats]:
    """The trims cut at their joins and where they cross breakpoints; and each face's least u."""
    member, place = run_members(faces.pcurves.spans[trims] * _SAMPLES + 1)
    trim, t = trims[member], place / _SAMPLES
    uvs, face = faces.pcurves.points(trim, t), faces.coedge_face[trim]
    left = faces.surfaces.high[:, 0].copy()
    np.minimum.at(left, face, uvs[:, 0])
    joins = place % _SAMPLES == 0
    owners, cuts = [trim[joins]], [t[joins]]
    for axis, breakpoints in enumerate(faces.surfaces.even_breakpoints):
        span = breakpoints.locate_interval(face, uvs[:, axis])[0]
        step, nth = run_members(abs(np.diff(span)) * (place[1:] > 0))
        crossed = np.minimum(span[step], span[step + 1]) + 1 + nth
        level = breakpoints.values[breakpoints.starts[face[step]] + crossed]
        # Newton's method, kept between the two samples.
        a, b = uvs[step, axis], uvs[step + 1, axis]
        at = t[step] + np.clip((level - a) / (b - a), 0, 1) / _SAMPLES
        for _ in range(_SECANT_STEPS if len(step) else 0):
            value, slope = faces.pcurves.derivatives(trim[step], at)[..., axis]
            move = (level - value) / np.where(slope == 0, np.inf, slope)
            at = np.clip(at + move, t[step], t[step + 1])
        owners.append(trim[step])
        cuts.append(at)
    trim, t = np.concatenate(owners), np.concatenate(cuts)
    order = np.lexsort((t, trim))
    trim, t = trim[order], t[order]
    first = np.flatnonzero((np.diff(trim) == 0) & (np.diff(t) > 0))
    return _Stretches(trim[first], t[first], t[first + 1]), left


def _integrate(
    faces: Body, stretches: _Stretches, left: Floats, apex: Floats, rules: tuple[int, int]
) -> Floats:
    """(2, n): ∫ F dv along each stretch, for the area and for the cone's volume."""
    rule, parts = rules
    nodes, weights = gauss_rule(rule)
    inner = (np.arange(parts)[:, None] + nodes).ravel() / parts
    inner_weights = np.tile(weights, parts) / parts
    result = np.zeros((2, len(stretches.trim)))
    along_u = faces.surfaces.even_breakpoints[0]
    for batch in batches(len(stretches.trim), rule * len(inner) * int(along_u.counts.mean() + 1)):
        trim, start, end = stretches.take(batch)  # type: ignore[arg-type]
        t = start[:, None] + (end - start)[:, None] * nodes
        uvs, speed = faces.pcurves.derivatives(np.repeat(trim, rule), t.ravel())
        dv = speed[:, 1] * np.outer(end - start, weights).ravel()
        face = np.repeat(faces.coedge_face[trim], rule)
        # Trims along u, and along the face's left side, add nothing; and most are such.
        live = np.flatnonzero((dv != 0) & (uvs[:, 0] != left[face]))
        (u, v), face = uvs[live, :2].T, face[live]
        first, last = (
            along_u.locate_interval(face, left[face])[0],
            along_u.locate_interval(face, u)[0],
        )
        node, nth = run_members(np.maximum(last - first, 0) + 1)
        face, span = face[node], first[node] + nth
        at = along_u.starts[face] + span
        low = np.where(nth == 0, left[face], along_u.values[at])
        high = np.where(span >= last[node], u[node], along_u.values[at + 1])
        s = low[:, None] + (high - low)[:, None] * inner
        face = np.repeat(face, len(inner))
        point, su, sv = faces.surfaces.derivatives(
            face, np.stack([s.ravel(), np.repeat(v[node], len(inner))], 1)
        )
        normal = cross(su, sv)
        for k, f in enumerate((norm(normal), dot(point - apex[face], normal) / 3)):
            strips = f.reshape(-1, len(inner)) @ inner_weights * (high - low) * dv[live[node]]
            result[k, batch] = np.bincount(live[node] // rule, strips, len(trim))
    return result
