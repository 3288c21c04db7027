"""Subdivide rational patches until their weights are all positive, or nearly equal.

The convex hull property needs positive weights. Error bounds and quadrature need nearly equal ones:
where weights differ by a factor r, much of a patch lies in a strip of (u, v) about 1/r wide.
Repeated halving brings the weights closer to the denominator, and leaves the shape unchanged.
Patches are (n, p+1, q+1, 4), so `axis` is 1 for u and 2 for v.
"""

import numpy as np

from renderer.kernel.bezier import split_in_half, subdivide
from renderer.kernel.checks import PatchError, check_control_points
from renderer.kernel.vectors import batch_slices
from renderer.support.arrays import Bools, Floats, Ints

# Each subdivision brings the weights four times closer to the denominator. After this many, they
# are within about 1e-7 of it, so a denominator that is not yet proved positive counts as zero.
MAX_SUBDIVISIONS = 12
# A weight below this fraction of its patch's largest weight differs from zero only by rounding.
NEGLIGIBLE_WEIGHT = 1e-14
# Below this ratio of weights, a piece's control net indicates the size of its derivatives, which
# the error bounds rely on.
EVEN_RATIO = 4.0
# Above this ratio of weights, all the nodes of the first quadrature rules can miss the strip that
# holds most of the patch.
HEAVY_RATIO = 50.0
# After this many halvings a piece is 2⁻⁶⁴ of its patch, which is beyond the precision of float64.
MAX_HALVINGS = 64

ZERO_DENOMINATOR = "expected weights that keep the denominator away from zero, but it reaches zero"


def split_to_positive_weights(control: Floats) -> tuple[Floats, Ints, Floats]:
    """Halve patches (n, p+1, q+1, d) until every weight, the last coordinate, is positive.

    The convex hull property holds for the parts. Returns their control points, the patch that
    each came from, and its square there as (u0, v0, side). A curve is a patch with q = 0.
    Raises PatchError if a denominator reaches zero.
    """
    source: Ints = np.arange(len(control))
    square: Floats = np.broadcast_to([0.0, 0.0, 1.0], (len(control), 3))
    weights = control[..., -1]
    if not len(control) or weights.min() > NEGLIGIBLE_WEIGHT * weights.max():
        return control, source, square
    floor = NEGLIGIBLE_WEIGHT * np.abs(weights).max(axis=(1, 2))
    parts_v = min(2, control.shape[2])
    offsets = np.array([(i / 2, j / 2, -0.5) for i in range(2) for j in range(parts_v)])
    done, pending, added = [], [(control, source, square)], 0
    while pending:  # depth first, so that a bad patch is found before the parts multiply
        control, source, square = pending.pop()
        low = control[..., -1] <= floor[source, None, None]
        doubtful = low.any(axis=(1, 2))
        bad = low[:, [0, 0, -1, -1], [0, -1, 0, -1]].any(axis=1)
        bad |= doubtful & (square[:, 2] <= 0.5**MAX_SUBDIVISIONS)
        if bad.any():
            raise PatchError(int(source[bad][0]), ZERO_DENOMINATOR)
        done.append((control[~doubtful], source[~doubtful], square[~doubtful]))
        chosen = np.flatnonzero(doubtful)
        added += len(chosen) * len(offsets) * control[0, ..., 0].size
        check_control_points(added, "making all weights positive")
        for batch in reversed(list(batch_slices(len(chosen), 4 * control[0].size))):
            k = chosen[batch]
            squares = (square[k, None] + offsets * square[k, None, 2:]).reshape(-1, 3)
            parts = subdivide(control[k], 2, parts_v)
            pending.append((parts, np.repeat(source[k], len(offsets)), squares))
    controls, sources, all_squares = zip(*done, strict=True)
    return np.concatenate(controls), np.concatenate(sources), np.concatenate(all_squares)


def has_uneven_weights(control: Floats, axis: int, ratio: float = EVEN_RATIO) -> Bools:
    """Mark pieces with a row along `axis` whose weights differ by `ratio` or are not positive."""
    weights = control[..., 3]
    if not weights.size or weights.min() * ratio > weights.max():
        return np.zeros(len(control), bool)
    uneven = weights.min(axis=axis) * ratio <= weights.max(axis=axis)
    return np.asarray(uneven.reshape(len(control), -1).any(axis=1))


def split_to_even_weights(control: Floats) -> tuple[Floats, Ints]:
    """Halve patches until their weights are within `HEAVY_RATIO` along every row.

    Return the parts, and the index of the patch that each part came from.
    """
    source: Ints = np.arange(len(control))
    given = len(control)
    for _ in range(MAX_HALVINGS):
        count = len(control)
        for axis in (1, 2):
            if (cut := has_uneven_weights(control, axis, HEAVY_RATIO)).any():
                added = (len(control) + int(cut.sum()) - given) * control[0, ..., 0].size
                check_control_points(added, "evening out the weights")
                control = np.concatenate([control[~cut], *split_in_half(control[cut], axis)])
                source = np.concatenate([source[~cut], source[cut], source[cut]])
        if len(control) == count:
            break
    return control, source


def find_even_weight_cuts(control: Floats, axis: int) -> tuple[Ints, Floats]:
    """Return the patch and the parameter of each cut along `axis` that evens out the weights."""
    patch = np.flatnonzero((control[..., 3] > 0).all(axis=(1, 2)))
    control, start = control[patch], np.zeros(len(patch))
    patches, parameters = [], []
    for halving in range(1, MAX_HALVINGS):
        cut = has_uneven_weights(control, axis)
        patches.append(patch[cut])
        parameters.append(start[cut] + 0.5**halving)
        if not cut.any():
            break
        control = np.concatenate(split_in_half(control[cut], axis))
        patch, start = np.tile(patch[cut], 2), np.concatenate([start[cut], parameters[-1]])
    return np.concatenate(patches), np.concatenate(parameters)


def narrow_to_even_weights(control: Floats, u: Floats, v: Floats) -> tuple[Floats, Floats, Floats]:
    """Narrow each patch to a part with even weights that contains its own (u, v).

    Return the parts, and the same points' u and v (n,) on those parts.
    """
    at = [u, v]
    for _ in range(MAX_HALVINGS):
        cuts = [has_uneven_weights(control, axis) for axis in (1, 2)]
        if not np.any(cuts):
            break
        control = control.copy()
        for k, cut in enumerate(cuts):
            upper = at[k] > 0.5
            first, second = split_in_half(control[cut], k + 1)
            control[cut] = np.where(upper[cut, None, None, None], second, first)
            at[k] = np.where(cut, 2 * at[k] - upper, at[k])
    return control, at[0], at[1]


def make_denominators_positive(control: Floats) -> Floats:
    """Return the same patches (n, p+1, q+1, 4), negated where the denominator is negative."""
    first = control[:, :1, :1, 3:]
    return control if (first >= 0).all() else np.where(first < 0, -control, control)
