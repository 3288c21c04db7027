"""A curve that is being drawn or edited.

Unlike a `Curve`, a sketch may have too few points for one piece, or spare points that do not yet
complete the next piece. Sketches are immutable, so each edit returns a new one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from renderer.kernel.bezier import homogeneous
from renderer.splines.basis import KNOTTED
from renderer.splines.conversion import estimate_derivatives
from renderer.splines.curve import Curve
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import InputError
from renderer.support.limits import MAX_DEGREE

# In these bases each further piece takes `degree` more points. In the others it takes one.
CHAINED = ("bezier", "interpolating")
# These bases can have any degree. The others are always cubic.
OF_ANY_DEGREE = ("bezier", *KNOTTED)
# A kind of curve besides the bases: a Bézier curve that takes all its points into one piece.
ONE_PIECE = "one piece"


@dataclass(frozen=True, eq=False)
class Sketch:
    basis: str
    points: Floats  # (n, 3)
    closed: bool = False
    degree: int = 3
    weights: Floats | None = None  # (n,)
    tangents: Floats | None = None  # (n, 3), for the Hermite basis
    knots: Floats | None = None  # None stands for the default knots
    # The parameter lengths of the first pieces. Any further pieces have length 1.
    widths: Floats = field(default_factory=lambda: np.ones(0))
    start: float = 0.0  # the parameter at which the first piece begins
    domain: tuple[float, float] | None = None  # None stands for the whole parameter range
    # The continuity constraint, "G1" or "C1", by the index of a join's control point.
    holds: Mapping[int, str] = field(default_factory=dict)
    one_piece: bool = False  # a Bézier curve whose degree follows the number of its points
    name: str = ""
    group: str = ""

    @classmethod
    def of(cls, curve: Curve) -> "Sketch":
        knots, ends = curve.knots, curve.breakpoints
        if knots is not None and np.array_equal(knots, curve.replace(knots=None).knots):  # type: ignore[arg-type]
            knots = None
        return cls(
            curve.basis,
            homogeneous(curve.points)[:, :3],
            curve.closed,
            curve.degree,
            curve.weights,
            None if curve.tangents is None else homogeneous(curve.tangents)[:, :3],
            knots,
            np.diff(ends),
            float(ends[0]),
            None if curve.domain == (ends[0], ends[-1]) else curve.domain,
            name=curve.name,
            group=curve.group,
        )

    @property
    def kind(self) -> str:
        return ONE_PIECE if self.one_piece else self.basis

    @property
    def step(self) -> int:
        """How many points each further piece takes."""
        return self.degree if self.basis in CHAINED else 1

    @cached_property
    def piece_count(self) -> int:
        count = len(self.points)
        if self.closed:
            return count // self.step if count >= max(3, self.step) else 0
        in_first_piece = 2 if self.basis in ("hermite", "natural") else self.degree + 1
        return max(0, (count - in_first_piece) // self.step + 1)

    @property
    def spare(self) -> int:
        """How many of the last points are not yet part of the curve."""
        count = len(self.points)
        after_start = count if self.closed else count - 1
        return after_start % self.step if self.piece_count else count

    @cached_property
    def piece_widths(self) -> Floats:
        return np.concatenate([self.widths, np.ones(self.piece_count)])[: self.piece_count]

    @cached_property
    def curve(self) -> Curve | None:
        if not self.piece_count:
            return None
        used = slice(len(self.points) - self.spare)
        form: dict[str, Any] = {"degree": self.degree, "closed": self.closed, "domain": self.domain}
        if self.basis in KNOTTED:
            form["knots"] = self.knots
        else:
            form["breakpoints"] = self.start + np.append(0, self.piece_widths.cumsum())
        if self.tangents is not None:
            form["tangents"] = self.tangents[used]
        weights = None if self.weights is None else self.weights[used]
        labels = {"name": self.name, "group": self.group}
        return Curve(self.basis, self.points[used], weights=weights, **labels, **form)

    def complete(self) -> Curve:
        """Return the curve, or raise InputError if there are too few points for one."""
        if self.curve is None:
            raise InputError("this curve needs more points first")
        return self.curve

    def reorder(self, order: Ints, **changes: Any) -> "Sketch":
        """Return a sketch of the points with the indices `order`, which may omit or repeat some."""
        new_index = {old: new for new, old in enumerate(order.tolist())}
        holds = {
            new_index[k]: hold
            for k, hold in self.holds.items()
            if k in new_index and new_index[k] % self.step == 0
        }
        rows = {name: getattr(self, name) for name in ("points", "weights", "tangents")}
        taken = {name: None if row is None else row[order] for name, row in rows.items()}
        return replace(self, **{**taken, "holds": holds, "domain": None, **changes}).fit_degree()

    def fit_degree(self) -> "Sketch":
        """Return the sketch with the degree that uses all its points, if it is one piece."""
        if not self.one_piece:
            return self
        return replace(self, degree=int(np.clip(len(self.points) - 1 + self.closed, 1, MAX_DEGREE)))


def insert_point(sketch: Sketch, index: int, point: Floats) -> Sketch:
    """Return the sketch with `point` (3,) inserted at `index`."""
    count = len(sketch.points)
    order = np.insert(np.arange(count), index, min(index, count - 1))
    result = sketch.reorder(order, knots=_add_knot(sketch, index))
    result.points[index] = point
    if result.weights is not None:
        result.weights[index] = 1
    if result.tangents is not None and sketch.tangents is not None:
        # Tangents that were never dragged go on following their neighbours.
        untouched = (sketch.tangents == _estimate_tangents(sketch)).all(axis=1)[order]
        untouched[index] = True
        result.tangents[untouched] = _estimate_tangents(result)[untouched]
    return result


def delete_points(sketch: Sketch, indices: Ints) -> Sketch:
    """Return the sketch without the points at `indices` (k,).

    A chain loses a whole piece for each, so that the remaining joins are still joins.
    """
    count, step = len(sketch.points), sketch.step
    used = count - sketch.spare
    deleted = np.zeros(count, bool)
    deleted[indices] = True
    if step > 1 and sketch.piece_count > 1:
        joins = np.unique(np.rint(indices[indices < used] / step).astype(int) * step)
        deleted[:used] = False
        for join in joins:
            centred = join - step // 2
            first_deleted = centred if sketch.closed else np.clip(centred, 0, used - step)
            deleted[(first_deleted + np.arange(step)) % used] = True
    order = np.flatnonzero(~deleted)
    if sketch.closed and step > 1 and len(order):
        order = np.roll(order, -int(np.argmax(order % step == 0)))
    closed = sketch.closed and len(order) >= 3
    knots = _remove_knots(sketch, np.flatnonzero(deleted)) if closed == sketch.closed else None
    return sketch.reorder(order, knots=knots, closed=closed, widths=np.ones(0))


def set_closure(sketch: Sketch, closed: bool) -> Sketch:
    """Return the sketch closed or opened. A chain gains the points that its closing piece lacks."""
    if closed and len(sketch.points) < 3:
        raise InputError("a closed curve needs at least three points")
    if closed and np.array_equal(sketch.points[0], sketch.points[-1]):
        sketch = sketch.reorder(np.arange(len(sketch.points) - 1), knots=None)
    result = replace(sketch, closed=closed, knots=None, domain=None).fit_degree()
    if sketch.tangents is not None:
        untouched = (sketch.tangents == _estimate_tangents(sketch)).all(axis=1, keepdims=True)
        result = replace(
            result, tangents=np.where(untouched, _estimate_tangents(result), sketch.tangents)
        )
    last = sketch.points[-1]
    missing = -len(sketch.points) % result.step if closed else 0
    for k in range(1, missing + 1):
        result = insert_point(
            result, len(result.points), last + (sketch.points[0] - last) * k / (missing + 1)
        )
    return result


def switch_basis(sketch: Sketch, kind: str) -> Sketch:
    """Reinterpret the same points in another basis, or as ONE_PIECE. The shape changes."""
    basis = "bezier" if kind == ONE_PIECE else kind
    result = Sketch(basis, sketch.points, sketch.closed, name=sketch.name, group=sketch.group)
    if basis in OF_ANY_DEGREE and sketch.basis in OF_ANY_DEGREE and not sketch.one_piece:
        result = replace(result, degree=sketch.degree)
    result = replace(result, one_piece=kind == ONE_PIECE).fit_degree()
    return replace(result, tangents=_estimate_tangents(result)) if basis == "hermite" else result


def convert_basis(sketch: Sketch, basis: str) -> Sketch:
    """Return the same shape in another basis, or as ONE_PIECE. Raise if that is impossible."""
    if basis == ONE_PIECE:
        chain = convert_basis(sketch, "bezier")
        if chain.piece_count > 1 or chain.spare:
            raise InputError("one Bézier piece cannot hold this shape, which has several")
        return replace(chain, one_piece=True)
    if basis == sketch.basis:
        return replace(sketch, one_piece=False) if sketch.one_piece else sketch
    result = Sketch.of(sketch.complete().converted(basis))
    return append_spare_points(result, sketch) if basis in CHAINED else result


def append_spare_points(result: Sketch, original: Sketch) -> Sketch:
    """Return `result` followed by the points of `original` that are not yet part of its curve."""
    for point in original.points[len(original.points) - original.spare :]:
        result = insert_point(result, len(result.points), point)
    return result


def _estimate_tangents(sketch: Sketch) -> Floats:
    return estimate_derivatives(sketch.points, [sketch.closed])[0]


def _add_knot(sketch: Sketch, index: int) -> Floats | None:
    """Return the knots for one more point, or None for the default knots.

    The new knot halves the span nearest to the new point, so distant parts keep their shape.
    """
    if sketch.knots is None:
        return None
    knots, first = sketch.knots, 0 if sketch.closed else sketch.degree
    spans = first + np.flatnonzero(np.diff(knots[first : len(sketch.points) + 1]) > 0)
    span = spans[np.argmin(abs(spans - (index + first - (sketch.degree + 1) // 2)))]
    return np.insert(knots, span + 1, (knots[span] + knots[span + 1]) / 2)


def _remove_knots(sketch: Sketch, deleted: Ints) -> Floats | None:
    """Return the knots less one near each deleted point, or None for the default knots."""
    first, count = 0 if sketch.closed else sketch.degree, len(sketch.points)
    if sketch.knots is None or count - len(deleted) <= sketch.degree:
        return None
    knots = sketch.knots
    for taken, index in enumerate(deleted[::-1]):
        knots = np.delete(
            knots, np.clip(index + first - sketch.degree // 2, first + 1, count - taken - 1)
        )
    return knots
