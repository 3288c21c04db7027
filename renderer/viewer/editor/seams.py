"""Propagate a move of control points, so that the seams between patches stay closed and smooth.

Every handle moves along the same vector, each by its own fraction of that vector. A seam stays
closed if both of its sides move equally. It stays smooth (G1) if the cross-boundary derivatives
keep their linear relation. Both conditions are linear in the fractions, whatever the degrees, knots
and weights, so we take the minimum-norm least-squares solution. The selected handles always move by
the whole vector, and closure takes priority over smoothness.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from renderer.brep.face import Face
from renderer.kernel.derivatives import patch_derivatives
from renderer.kernel.vectors import angle_between, cross
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.splines.points import Points
from renderer.support.arrays import Bools, Floats, Ints
from renderer.viewer.editor.influence import Influence, influence_of

# A handle's id holds its item's index above this many bits, and its index in the item below them.
_ITEM_SHIFT = 32
# The step of the finite differences at a seam, in patch parameters (0 to 1). It is empirical.
_STEP = 1e-4
# A seam counts as smooth if its normals differ by less than this many degrees. It is empirical.
_SMOOTH_ANGLE = 0.5
# The largest gap that counts as closed, as a fraction of the move. It allows for rounding.
_CLOSURE_TOLERANCE = 1e-7
# The largest residual that counts as smooth, as a fraction of the move. It is looser because the
# smoothness equations come from finite differences.
_SMOOTHNESS_TOLERANCE = 2e-3
# The equations are solved as one dense system, which takes seconds with more unknowns than this.
_MAX_UNKNOWNS = 2500

# A block of m equations: the ids (k,) of the handles in them, and their coefficients (m, k).
Block = tuple[Ints, Floats]


@dataclass(frozen=True)
class Propagation:
    """The handles that a move takes along, and whether all seams stay closed and smooth."""

    by_item: dict[int, tuple[Ints, Floats]]  # handle indices (k,) and their fractions (k,)
    closed: bool
    smooth: bool


class _Solution(NamedTuple):
    free: Ints  # (n,) sorted ids of the handles that were solved for
    fractions: Floats  # (n,) the fraction of the move that each of them makes
    closed: bool
    smooth: bool


def propagate_move(model: Model, chosen: dict[int, Ints], keep_smooth: bool) -> Propagation:
    """Find how far each handle must move. `chosen` holds the selected handles by item index."""
    seams = _Seams(model, keep_smooth)
    selected = np.sort(
        np.concatenate([(item << _ITEM_SHIFT) + own for item, own in chosen.items()])
    )
    touched = np.concatenate([seams.patches_of(item, handles) for item, handles in chosen.items()])
    # A patch whose handles are all selected moves rigidly, and needs no equations of its own: each
    # of its seams is also a seam of a neighbour.
    deformed = np.array(
        [p for p in touched if not _is_among(seams.handles_of(p), selected).all()], int
    )
    solution = _solve_near(seams, deformed, selected)
    moves = solution.fractions != 0
    handles = np.concatenate([selected, solution.free[moves]])
    fractions = np.concatenate([np.ones(len(selected)), solution.fractions[moves]])
    items, indices = np.divmod(handles, 1 << _ITEM_SHIFT)
    by_item = {int(k): (indices[items == k], fractions[items == k]) for k in np.unique(items)}
    return Propagation(by_item, solution.closed, solution.smooth)


def _solve_near(seams: "_Seams", deformed: Ints, selected: Ints) -> _Solution:
    """Solve for the handles within two rings of the deformed patches, if any of them must move.

    `selected` holds the sorted ids of the selected handles, whose fractions are 1.
    """
    no_handles, no_fractions = np.zeros(0, int), np.zeros(0)
    closed, smooth = seams.equations(deformed).check(selected, no_handles, no_fractions)
    if not (closed and smooth):
        near = seams.neighbourhood(seams.neighbourhood(deformed))
        beyond = seams.handles_of_all(np.setdiff1d(seams.neighbourhood(near), near))
        candidates = np.setdiff1d(seams.handles_of_all(near), np.concatenate([selected, beyond]))
        if len(candidates) <= _MAX_UNKNOWNS:
            return seams.equations(near).solve(selected, candidates)
    return _Solution(no_handles, no_fractions, closed, smooth)


@dataclass
class _Equations:
    """The conditions on some seams, and the handles that shape their edges and corners."""

    closure: list[Block] = field(default_factory=list)
    smoothness: list[Block] = field(default_factory=list)
    on_edges: list[Ints] = field(default_factory=list)
    at_corners: list[Ints] = field(default_factory=list)

    def check(self, selected: Ints, free: Ints, fractions: Floats) -> tuple[bool, bool]:
        """Return whether the seams stay closed, and smooth, if the `free` handles move."""
        residuals = [
            a @ fractions - b
            for a, b in (_assemble(r, selected, free) for r in (self.closure, self.smoothness))
        ]
        worst = [float(abs(x).max(initial=0)) for x in residuals]
        return worst[0] < _CLOSURE_TOLERANCE, worst[1] < _SMOOTHNESS_TOLERANCE

    def solve(self, selected: Ints, candidates: Ints) -> _Solution:
        """Solve for the candidates, disturbing the seams as little as possible.

        The first attempt pins the seam curves, the second only their corners, and the third
        nothing. Smoothness is solved in the null space of closure, so it cannot open a seam.
        """
        on_edges, at_corners = (
            np.concatenate([selected, *x]) for x in (self.on_edges, self.at_corners)
        )
        for pinned in (on_edges, at_corners, selected):
            free = np.setdiff1d(candidates, pinned)
            fractions, null_space = _solve_least_squares(
                *_assemble(self.closure, selected, free), _CLOSURE_TOLERANCE
            )
            a, b = _assemble(self.smoothness, selected, free)
            fractions += (
                null_space
                @ _solve_least_squares(a @ null_space, b - a @ fractions, _SMOOTHNESS_TOLERANCE)[0]
            )
            # Rounding keeps copies of a point equal, and unaffected points exactly still.
            fractions = np.round(fractions, 10)
            sparse = np.where(abs(fractions) < _SMOOTHNESS_TOLERANCE / 4, 0, fractions)
            fractions = sparse if all(self.check(selected, free, sparse)) else fractions
            closed, smooth = self.check(selected, free, fractions)
            if closed and smooth:
                break
        return _Solution(free, fractions, closed, smooth)


def _is_among(handles: Ints, sorted_handles: Ints) -> Bools:
    """Return np.isin(handles, sorted_handles), without scanning a large selection per patch."""
    return np.asarray(
        np.searchsorted(sorted_handles, handles) < np.searchsorted(sorted_handles, handles, "right")
    )


def _assemble(rows: list[Block], selected: Ints, free: Ints) -> tuple[Floats, Floats]:
    """Return A (m, n) and b (m,) of the system Ax = b for the n sorted unknowns `free`."""
    a: list[Floats] = [np.zeros((0, len(free)))]
    b: list[Floats] = [np.zeros(0)]
    for handles, coefficients in rows:
        unknown = _is_among(handles, free)
        a.append(np.zeros((len(coefficients), len(free))))
        np.add.at(a[-1].T, np.searchsorted(free, handles[unknown]), coefficients[:, unknown].T)
        b.append(-coefficients @ _is_among(handles, selected))
    return np.concatenate(a), np.concatenate(b)


def _solve_least_squares(a: Floats, b: Floats, negligible: float) -> tuple[Floats, Floats]:
    """Return the minimum-norm least-squares solution of Ax = b, and a basis of A's null space."""
    left, singular_values, right = np.linalg.svd(a, full_matrices=len(a) < a.shape[1])
    rank = int((singular_values > negligible).sum())
    return right[:rank].T @ (left[:, :rank].T @ b / singular_values[:rank]), right[rank:].T


class _Seams:
    """Builds the seam equations of one body. Patches and handles are given by their ids."""

    def __init__(self, model: Model, keep_smooth: bool) -> None:
        self._model, self._topology, self._keep_smooth = model, model.topology, keep_smooth
        self._item = model.patch_items
        self._influences: dict[int, Influence] = {}

    def _influence(self, item: int) -> tuple[Influence, int]:
        """Return an item's influence and the id of its first patch."""
        if item not in self._influences:
            surface = self._model.shapes[item]
            assert not isinstance(surface, Curve | Points)
            surface = surface.surface if isinstance(surface, Face) else surface
            self._influences[item] = influence_of(surface)
        return self._influences[item], int(np.searchsorted(self._item, item))

    def patches_of(self, item: int, handles: Ints) -> Ints:
        influence, first = self._influence(item)
        return first + influence.patches_of(handles)

    def handles_of(self, patch: int) -> Ints:
        influence, first = self._influence(item := int(self._item[patch]))
        return (item << _ITEM_SHIFT) + influence.handles_of(patch - first)

    def handles_of_all(self, patches: Ints) -> Ints:
        return np.concatenate([np.zeros(0, int), *map(self.handles_of, patches)])

    def neighbourhood(self, patches: Ints) -> Ints:
        """Return the patches together with all those that share a corner with them."""
        corners = self._topology.corner
        return np.flatnonzero(np.isin(corners, corners[patches]).any(axis=1))

    def equations(self, patches: Ints) -> _Equations:
        """Build the equations of every edge of the patches."""
        edges, equations = self._topology.edge.ravel(), _Equations()
        sides = np.flatnonzero(np.isin(edges, self._topology.edge[patches]))
        degree = max(max(each.degree) for each in self._model.patch_sets)
        t = np.linspace(0, 1, 2 * degree + 1)
        for edge in np.unique(edges[sides]):
            first, *others = (self._side(side, t) for side in sides[edges[sides] == edge])
            for side in (first, *others):
                equations.on_edges.append(side.handles[abs(side.point).max(axis=0) > 1e-12])
                equations.at_corners.append(
                    side.handles[abs(side.point[[0, -1]]).max(axis=0) > 1e-12]
                )
            if self._topology.collapsed[edge]:
                equations.closure.append((first.handles, first.point - first.point[0]))
            for other in others:
                both = np.concatenate([first.handles, other.handles])
                equations.closure.append((both, np.hstack([first.point, -other.point])))
                if self._keep_smooth and len(others) == 1:
                    equations.smoothness += [
                        (both, rows) for rows in _smoothness_rows(first, other)
                    ]
        return equations

    def _side(self, number: int, t: Floats) -> "_Side":
        """Sample the side numbered 4 * patch + side at the edge's parameters `t` (m,)."""
        patch, side = divmod(int(number), 4)
        influence, first = self._influence(int(self._item[patch]))
        backward = bool(self._topology.reversed[patch, side])
        step_sign = np.where(t > 0.5, -1, 1)  # steps toward the middle stay within the patch
        u, v = _make_stencil(t, step_sign, side, backward)
        here, *steps = influence.blending(patch - first, u, v).reshape(5, len(t), -1)
        # These are one-sided differences of second order.
        across, lengthwise = (
            (4 * a - b - 3 * here) / (2 * _STEP) for a, b in (steps[:2], steps[2:])
        )
        du, dv = self._differentiate(patch, u[: len(t)], v[: len(t)])
        tangent, into = (dv, du) if side % 2 else (du, dv)
        return _Side(
            handles=self.handles_of(patch),
            point=here,
            across=across,
            lengthwise=lengthwise * step_sign[:, None],
            into=-into if side in (1, 2) else into,
            tangent=-tangent if backward else tangent,
        )

    def _differentiate(self, patch: int, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        """Return a patch's partial derivatives in u and in v, each (m, 3)."""
        patches = next(s for s in self._model.patch_sets if patch in s.ids)
        control = patches.control[np.full(len(u), np.searchsorted(patches.ids, patch))]
        partials = patch_derivatives(control, u, v, (1, 1))
        return partials[1, 0], partials[0, 1]


def _make_stencil(t: Floats, step_sign: Ints, side: int, backward: bool) -> tuple[Floats, Floats]:
    """Return u and v, each (5m,), for finite differences at the samples `t` (m,) of a side.

    The five runs are the samples themselves, one and two steps into the patch, and one and two
    steps along the edge in the direction `step_sign` (m,).
    """
    along = (t + _STEP * step_sign * np.array([[0], [0], [0], [1], [2]])).ravel()
    inward = np.repeat(_STEP * np.array([0, 1, 2, 0, 0]), len(t))
    if backward:
        along = 1 - along
    if side in (1, 2):
        inward = 1 - inward
    return (inward, along) if side % 2 else (along, inward)


@dataclass(frozen=True)
class _Side:
    """One patch's side of a seam, at samples along the edge."""

    handles: Ints
    point: Floats  # (m, k) each handle's coefficient in the point
    across: Floats  # (m, k) each handle's coefficient in the derivative into the patch
    lengthwise: Floats  # (m, k) each handle's coefficient in the derivative along the edge
    into: Floats  # (m, 3) the derivative into the patch, before the move
    tangent: Floats  # (m, 3) the derivative along the edge, before the move


def _smoothness_rows(a: _Side, b: _Side) -> Iterator[Floats]:
    """Yield the coefficients that keep a smooth seam G1, or nothing if the seam is a crease.

    The condition is a.into = α b.into + β b.tangent, where α and β keep their present values.
    """
    normals = cross(a.tangent, a.into), cross(b.into, b.tangent)
    lengths = np.minimum(*(np.linalg.norm(normal, axis=1) for normal in normals))
    regular: Bools = lengths > 1e-6 * lengths.max()
    if regular.any() and angle_between(*normals)[regular].max() < _SMOOTH_ANGLE:
        frame = np.stack([b.into, b.tangent], axis=2)[regular]
        alpha, beta = np.moveaxis(np.linalg.pinv(frame) @ a.into[regular, :, None], 1, 0)
        theirs = alpha * b.across[regular] + beta * b.lengthwise[regular]
        rows = np.hstack([a.across[regular], -theirs])
        yield rows / abs(rows).max(axis=1, keepdims=True)
