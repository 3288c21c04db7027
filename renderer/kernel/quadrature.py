"""Area, volume and arc length of whole Bézier pieces, by adaptive Gauss-Legendre quadrature.

Each piece is integrated by rules with more and more points, until two successive rules agree. A
piece on which no two agree is subdivided. The difference between the last two results estimates
the error, and a total whose error may exceed `PROMISED` comes with a warning.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from renderer.kernel.bezier import recentre, subdivide
from renderer.kernel.derivatives import scale_to_unit_size
from renderer.kernel.evaluation import FIRST, evaluate_grid
from renderer.kernel.vectors import batch_slices, cross, dot, norm
from renderer.kernel.weights import split_to_even_weights
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import warn

# A piece is done when two rules agree to this fraction of the total. A thousand pieces at this
# limit still keep the promise below.
TOLERANCE = 1e-11
# The documented relative accuracy. A result that may be less accurate comes with a warning.
PROMISED = 1e-8
# The points per direction of the rules that are tried in turn. Each has half as many again as the
# one before, so that their difference is a fair estimate of the error.
RULES = (4, 6, 9, 14, 21, 32)
# A fold converges slowly however it is cut, so each round subdivides only this many pieces, those
# with the largest errors.
MAX_CUTS_AT_ONCE = 512
# The number of pieces that are subdivided in all, which is a second or two of work.
MAX_CUTS = 2048
# After this many rounds a piece is 2⁻⁴⁰ of its patch wide, which is below the tolerance.
MAX_ROUNDS = 40

# Takes pieces (n, p+1, q+1, 4), the patch (n,) that each was cut from, and the number of points per
# direction. Returns each piece's integral (n,).
Rule = Callable[[Floats, Ints, int], Floats]


@cache
def gauss_rule(count: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights on [0, 1] that are exact up to degree 2·count − 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _evaluate_nodes(local: Floats, count: int) -> tuple[Floats, Floats]:
    """Return S, ∂u and ∂v at the quadrature nodes, as (3, 3, n, nodes), and the nodes' weights."""
    (u, wu), (v, wv) = (gauss_rule(count if size > 1 else 1) for size in local.shape[1:3])
    partials = evaluate_grid(local, u, v, FIRST)
    return partials.reshape(3, 3, len(local), -1), np.outer(wu, wv).ravel()


def _integrate_sizes(control: Floats, source: Ints, count: int) -> Floats:
    """Return each piece's ∫|∂u × ∂v| by one rule, or ∫|∂u| for curves, which have q = 0."""
    result = np.empty(len(control))
    for batch in batch_slices(len(control), 12 * count * count + control[:1].size):
        (_, su, sv), weights = _evaluate_nodes(recentre(control[batch])[0], count)
        element = su if control.shape[2] == 1 else cross(su, sv, axis=0)
        result[batch] = norm(element, axis=0) @ weights
    return result


def integrate_size(controls: Sequence[Floats]) -> float:
    """Return the total area of batches of patches (n, p+1, q+1, 4), or the length if q = 0."""
    parts = [split_to_even_weights(control) for control in controls]
    rough = [_integrate_sizes(*each, RULES[0]) for each in parts]
    tolerance = TOLERANCE * sum(float(estimate.sum()) for estimate in rough)
    total = error = 0.0
    for control, (pieces, source), estimate in zip(controls, parts, rough, strict=True):
        tolerances = np.full(len(control), tolerance)
        values, remaining = _refine(
            _integrate_sizes, pieces, source, estimate, RULES[1:], tolerances
        )
        total, error = total + float(values.sum()), error + remaining
    is_length = all(control.shape[2] == 1 for control in controls)
    if error and not is_length:  # on patches that have no area, rules differ by rounding alone
        error -= sum(_estimate_area_noise(pieces) for pieces, _ in parts)
    _warn_if_inaccurate("length" if is_length else "area", error, total)
    return total


def _estimate_area_noise(control: Floats) -> float:
    """Return the area that rounding alone could give these patches."""
    each = (
        scale_to_unit_size(control[batch]) for batch in batch_slices(len(control), control[:1].size)
    )
    return sum(float(noise @ size**2) for _, size, noise in each)


def _refine(
    rule: Rule,
    control: Floats,
    source: Ints,
    estimate: Floats,
    counts: Sequence[int],
    tolerances: Floats,
) -> tuple[Floats, float]:
    """Improve `estimate` (n,) by the rules with `counts` points, and then by subdivision.

    `source` (n,) is the patch that each piece of `control` was cut from. Returns each patch's
    integral, and the total error of the pieces that missed their patch's entry in `tolerances`.
    """
    totals, error = np.zeros(len(tolerances)), np.zeros(len(control))
    cuts, parts_v = 0, min(2, control.shape[2])
    children = 2 * parts_v
    for step in range(len(counts) + MAX_ROUNDS):
        if step < len(counts):
            finer = rule(control, source, counts[step])
            estimate, error = finer, abs(finer - estimate)
        elif len(control) and cuts < MAX_CUTS:
            # The rules are exhausted, so replace the worst pieces with their subdivisions.
            worst, rest = np.split(np.argsort(-error), [MAX_CUTS_AT_ONCE])
            parts = subdivide(control[worst], 2, parts_v)
            owner = source[worst].repeat(children)
            finer = rule(parts, owner, counts[-1])
            change = abs(finer.reshape(-1, children).sum(axis=1) - estimate[worst])
            control = np.concatenate([control[rest], parts])
            source = np.concatenate([source[rest], owner])
            estimate = np.concatenate([estimate[rest], finer])
            error = np.concatenate([error[rest], change.repeat(children) / children])
            cuts += len(worst)
        unconverged = error > tolerances[source]
        totals += np.bincount(source[~unconverged], estimate[~unconverged], len(totals))
        control, source = control[unconverged], source[unconverged]
        estimate, error = estimate[unconverged], error[unconverged]
        if not len(control):
            break
    return totals + np.bincount(source, estimate, len(totals)), float(error.sum())


def _warn_if_inaccurate(what: str, error: float, total: float) -> None:
    if error > PROMISED * total > 0:
        warn([f"the {what} has an estimated relative error of {error / total:.0e}"], "")


def cone_volumes(control: Floats, apex: Floats) -> tuple[Floats, Floats]:
    """Return ⅓ ∫ (S − apex) · (∂u × ∂v) for each patch, and a bound on its magnitude.

    `control` is (n, p+1, q+1, 4) and `apex` is (n, 3). Over a closed surface the cones add up to
    the volume, which is negative if the normals point inward. A single rule is used. It is exact
    for polynomial patches, and for rational patches it is good enough to give that sign.
    """
    parts, source = split_to_even_weights(control)
    volumes, sizes = _integrate_cones(parts, apex[source], _choose_cone_rule(control))
    count = len(control)
    return np.bincount(source, volumes, count) + 0.0, np.bincount(source, sizes, count) + 0.0


def accurate_cone_volumes(control: Floats, apex: Floats) -> Floats:
    """Return the volumes (n,) of `cone_volumes`, refined to the tolerance if they are rational."""
    if (control[..., 3] == 1).all():
        return cone_volumes(control, apex)[0]

    def rule(pieces: Floats, source: Ints, count: int) -> Floats:
        return np.asarray(_integrate_cones(pieces, apex[source], count)[0])

    (parts, source), first = split_to_even_weights(control), _choose_cone_rule(control)
    estimate, part_sizes = _integrate_cones(parts, apex[source], first)
    sizes = np.bincount(source, part_sizes)
    counts = [count for count in RULES if count > first] or [first + RULES[0]]
    tolerances = TOLERANCE * (sizes + sizes.mean())
    volumes, error = _refine(rule, parts, source, estimate, counts, tolerances)
    _warn_if_inaccurate("volume", error, float(sizes.sum()))
    return volumes


def _choose_cone_rule(control: Floats) -> int:
    """Return the points per direction that are exact for degree 3p − 1, plus 4 if rational."""
    degree: int = max(control.shape[1:3]) - 1
    exact = 3 * degree // 2 + 1
    return exact + 4 if (control[..., 3] != 1).any() else exact


def _integrate_cones(control: Floats, apex: Floats, count: int) -> Floats:
    """Return the cones' volumes and the bounds on them, as (2, n), by one rule."""
    volumes = np.empty((2, len(control)))
    for batch in batch_slices(len(control), 12 * count * count):
        local, start = recentre(control[batch])
        (s, su, sv), weights = _evaluate_nodes(local, count)
        arm, normal = s + (start - apex[batch]).T[..., None], cross(su, sv, axis=0)
        volumes[0, batch] = dot(arm, normal, axis=0) @ weights / 3
        volumes[1, batch] = norm(arm, axis=0) * norm(normal, axis=0) @ weights / 3
    return volumes
