"""Edit the joins between a curve's pieces: split, cut, merge, and constrain their continuity.

A chain is a piecewise Bézier curve, and a join is named by the index of its control point. A join
that is held G1 keeps its two handles collinear. One that is held C1 keeps equal derivatives.
"""

from dataclasses import replace

import numpy as np

from renderer.kernel.bezier import cartesian, homogeneous, split
from renderer.splines.basis import KNOTTED
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import InputError
from renderer.viewer.editor.degrees import insert_knot
from renderer.viewer.editor.sketch import Sketch, convert_basis, set_closure

HOLDS = ("free", "C0", "G1", "C1")
# A split within this fraction of a piece from its end would leave a sliver. It is empirical.
_MIN_SPLIT_FRACTION = 1e-3


def split_at(sketch: Sketch, t: float) -> Sketch:
    """Return the same shape with a new join at t, in the same basis if that is possible."""
    if sketch.basis in KNOTTED:
        return insert_knot(sketch, t)
    sketch = replace(sketch, one_piece=False)
    ends = sketch.complete().breakpoints
    piece = int(np.clip(np.searchsorted(ends, t) - 1, 0, len(ends) - 2))
    width = ends[piece + 1] - ends[piece]
    fraction = (t - ends[piece]) / width
    if not _MIN_SPLIT_FRACTION < fraction < 1 - _MIN_SPLIT_FRACTION:
        raise InputError("there is a join there already")
    if sketch.basis not in ("bezier", "hermite", "natural"):
        return split_at(convert_basis(sketch, "bezier"), t)
    halves = np.array([fraction, 1 - fraction]) * width
    widths = np.concatenate([sketch.piece_widths[:piece], halves, sketch.piece_widths[piece + 1 :]])
    first, step, curve = piece * sketch.step, sketch.step, sketch.complete()
    order = np.insert(np.arange(len(sketch.points)), first + 1, [first] * step)
    result = sketch.reorder(order, widths=widths, domain=sketch.domain)
    if sketch.basis == "bezier":
        return _split_bezier_piece(sketch, result, first, fraction)
    result.points[first + 1] = curve.evaluate(t)
    if result.tangents is not None:
        result.tangents[first + 1] = curve.derivative(t)
    return result


def _split_bezier_piece(sketch: Sketch, result: Sketch, first: int, fraction: float) -> Sketch:
    """Split the piece that starts at point `first`, by de Casteljau's algorithm.

    `result` is a copy of `sketch` with room for the new points, which are written into it.
    """
    step = sketch.step
    indices = (first + np.arange(step + 1)) % len(sketch.complete().points)
    left, right = split(homogeneous(sketch.points, sketch.weights)[indices], fraction, 0)
    between = np.concatenate([left[1:], right[1:-1]])
    result.points[first + 1 : first + 2 * step] = cartesian(between)
    if result.weights is not None:
        result.weights[first + 1 : first + 2 * step] = between[:, 3]
    holds = {k + step if k > first else k: hold for k, hold in sketch.holds.items()}
    return replace(result, holds=holds)


def nearest_join(sketch: Sketch, index: int) -> tuple[Sketch, int]:
    """Return the curve as a Bézier chain, and the join nearest to the point at `index`."""
    sketch.complete()
    chain = convert_basis(sketch, "bezier")
    joins = np.arange(0, len(chain.points) - chain.spare, chain.step)
    if chain is sketch:
        nearest = round(index / chain.step)
        return chain, int(
            joins[nearest % len(joins) if chain.closed else min(nearest, len(joins) - 1)]
        )
    point = sketch.points[index % len(sketch.points)]
    return chain, int(joins[np.linalg.norm(chain.points[joins] - point, axis=1).argmin()])


def is_end(chain: Sketch, join: int) -> bool:
    return not chain.closed and join in (0, len(chain.points) - chain.spare - 1)


def constrain_join(chain: Sketch, join: int, hold: str) -> Sketch:
    """Return the chain with a join made C0, G1 or C1, and constrained to stay so."""
    holds = {k: kind for k, kind in chain.holds.items() if k != join}
    if hold == "C0":
        return replace(chain, holds=holds)
    if chain.degree < 3:
        return constrain_join(Sketch.of(chain.complete().elevated(3)), join // chain.step * 3, hold)
    return enforce_continuity(chain, replace(chain, holds=holds | {join: hold}), np.zeros(0, int))


def enforce_continuity(before: Sketch, after: Sketch, moved: Ints) -> Sketch:
    """Return `after` with its constraints restored, now that the points `moved` (k,) have moved.

    A constrained join carries its two handles along. The handle opposite a moved one is realigned.
    """
    points, count = after.points.copy(), len(after.points) - after.spare
    weights = np.ones(count) if after.weights is None else after.weights
    for join, hold in after.holds.items():
        if join >= count or is_end(after, join):
            continue
        behind, ahead, piece = (join - 1) % count, (join + 1) % count, join // after.step
        for handle in (behind, ahead):
            if join in moved and handle not in moved:
                points[handle] += points[join] - before.points[join]
        # Each handle's length counts toward p′ in proportion to its weight over its piece's width.
        rates = {
            behind: weights[behind] / after.piece_widths[piece - 1],
            ahead: weights[ahead] / after.piece_widths[piece],
        }
        leading, opposite = (ahead, behind) if ahead in moved else (behind, ahead)
        arm, other = points[join] - points[leading], points[opposite] - points[join]
        if hold == "C1":
            points[opposite] = points[join] + arm * rates[leading] / rates[opposite]
        elif arm.any():
            points[opposite] = points[join] + arm * np.linalg.norm(other) / np.linalg.norm(arm)
    return replace(after, points=points)


def cut(chain: Sketch, join: int) -> list[Sketch]:
    """Cut the chain at a join, into two curves whose ends touch, or one open curve if closed."""
    count, piece, widths = len(chain.points) - chain.spare, join // chain.step, chain.piece_widths
    if chain.closed:
        order = (join + np.arange(count + 1)) % count
        parts = [chain.reorder(order, closed=False, widths=np.roll(widths, -piece))]
    else:
        parts = [
            chain.reorder(np.arange(join + 1), widths=widths[:piece]),
            chain.reorder(np.arange(join, len(chain.points)), widths=widths[piece:]),
        ]
    return [replace(p, holds={k: h for k, h in p.holds.items() if not is_end(p, k)}) for p in parts]


def merge_chains(
    first: Sketch, first_end: int, second: Sketch, second_end: int
) -> tuple[Sketch, int]:
    """Merge two chains by moving the second's end onto the first's. Also return the new join."""
    if first is second:
        return set_closure(first, True), 0
    degree = max(first.degree, second.degree)
    a, b = (
        _orient_chain(first, degree, first_end == 0),
        _orient_chain(second, degree, second_end != 0),
    )
    weights = None
    if a.weights is not None or b.weights is not None:
        ours, theirs = (homogeneous(s.points, s.weights)[:, 3] for s in (a, b))
        weights = np.concatenate([ours, theirs[1:] * ours[-1] / theirs[0]])
    join = len(a.points) - 1
    return replace(
        a,
        points=np.concatenate([a.points, b.points[1:]]),
        weights=weights,
        widths=np.concatenate([a.piece_widths, b.piece_widths]),
        holds={**a.holds, **{k + join: hold for k, hold in b.holds.items()}},
    ), join


def _orient_chain(chain: Sketch, degree: int, backward: bool) -> Sketch:
    """Return the chain elevated to `degree`, and reversed if `backward`."""
    holds = {k // chain.step * degree: hold for k, hold in chain.holds.items()}
    chain = replace(Sketch.of(chain.complete().elevated(degree)), holds=holds)
    order = np.arange(len(chain.points))
    return chain.reorder(order[::-1], widths=chain.widths[::-1]) if backward else chain


def ends_of(chain: Sketch) -> dict[int, Floats]:
    """Return the end points of an open chain, by their indices."""
    last = len(chain.points) - chain.spare - 1
    return {} if chain.closed else {0: chain.points[0], last: chain.points[last]}
