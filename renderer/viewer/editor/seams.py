"""Which other control points must move with the chosen ones, so that seams stay as they are.

All points move along one vector, each by its share of it. A seam stays closed if both its sides
move alike, and smooth if the derivatives across it keep their relation. Both are linear in the
shares, whatever the degrees, knots and weights; we take the least shares that meet them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from renderer.brep.face import Face
from renderer.kernel.derivatives import patch_derivatives
from renderer.kernel.vectors import angle_between, cross
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.support.arrays import Bools, Floats, Ints
from renderer.viewer.editor.influence import Influence, influence_of

# A handle's number here packs its item's index above this many bits of its own index.
_SHIFT = 32
_STEP = 1e-4  # of the finite differences across a seam
# Seams whose normals differ by less than this many degrees count as smooth.
_SMOOTH = 0.5
# The largest residuals, as shares of the move. Smoothness comes from finite differences.
_CLOSED_ENOUGH, _SMOOTH_ENOUGH = 1e-7, 2e-3
# The equations are solved as one dense system, which takes seconds beyond this.
_MOST_UNKNOWNS = 2500

Row = tuple[Ints, Floats]  # handles (k,), and their coefficients (m, k) in m equations


@dataclass(frozen=True)
class Shares:
    by_item: dict[int, tuple[Ints, Floats]]
    closed: bool
    smooth: bool


def shares_of_move(model: Model, chosen: dict[int, Ints], keep_smooth: bool) -> Shares:
    """`chosen` has the handles that move the whole way, by the index of their surface."""
    seams = _Seams(model, keep_smooth)
    fixed = np.sort(np.concatenate([(item << _SHIFT) + own for item, own in chosen.items()]))
    touched = np.concatenate([seams.patches_of(item, handles) for item, handles in chosen.items()])
    # A patch that moves rigidly adds no equations; its seams are its neighbours' too.
    partly = np.array([p for p in touched if not _among(seams.handles_of(p), fixed).all()], int)
    free: Ints = np.zeros(0, int)
    shares: Floats = np.zeros(0)
    closed, smooth = seams.equations(partly).met(fixed, free, shares)
    if not (closed and smooth):
        near = seams.around(seams.around(partly))
        beyond = seams.handles_of_all(np.setdiff1d(seams.around(near), near))
        candidates = np.setdiff1d(seams.handles_of_all(near), np.concatenate([fixed, beyond]))
        if len(candidates) <= _MOST_UNKNOWNS:
            free, shares, closed, smooth = seams.equations(near).solve(fixed, candidates)
    handles = np.concatenate([fixed, free[shares != 0]])
    shares = np.concatenate([np.ones(len(fixed)), shares[shares != 0]])
    item, own = np.divmod(handles, 1 << _SHIFT)
    by_item = {int(k): (own[item == k], shares[item == k]) for k in np.unique(item)}
    return Shares(by_item, closed, smooth)


@dataclass
class _Equations:
    closing: list[Row] = field(default_factory=list)
    smoothing: list[Row] = field(default_factory=list)
    on_sides: list[Ints] = field(default_factory=list)
    at_corners: list[Ints] = field(default_factory=list)

    def met(self, fixed: Ints, free: Ints, shares: Floats) -> tuple[bool, bool]:
        left = [
            a @ shares - b
            for a, b in (_system(r, fixed, free) for r in (self.closing, self.smoothing))
        ]
        worst = [float(abs(x).max(initial=0)) for x in left]
        return worst[0] < _CLOSED_ENOUGH, worst[1] < _SMOOTH_ENOUGH

    def solve(self, fixed: Ints, candidates: Ints) -> tuple[Ints, Floats, bool, bool]:
        """Try with the seams held still, then with only their corners, then with neither."""
        on_sides, at_corners = (
            np.concatenate([fixed, *x]) for x in (self.on_sides, self.at_corners)
        )
        for staying in (on_sides, at_corners, fixed):
            free = np.setdiff1d(candidates, staying)
            shares, null_space = _least_squares(*_system(self.closing, fixed, free), _CLOSED_ENOUGH)
            a, b = _system(self.smoothing, fixed, free)
            shares += null_space @ _least_squares(a @ null_space, b - a @ shares, _SMOOTH_ENOUGH)[0]
            # Rounded, so that copies of one point stay equal and the rest stay put.
            shares = np.round(shares, 10)
            sparse = np.where(abs(shares) < _SMOOTH_ENOUGH / 4, 0, shares)
            shares = sparse if all(self.met(fixed, free, sparse)) else shares
            closed, smooth = self.met(fixed, free, shares)
            if closed and smooth:
                break
        return free, shares, closed, smooth


def _among(handles: Ints, rising: Ints) -> Bools:
    """As np.isin, which would go through all of a large selection for every patch."""
    return np.asarray(np.searchsorted(rising, handles) < np.searchsorted(rising, handles, "right"))


def _system(rows: list[Row], fixed: Ints, free: Ints) -> tuple[Floats, Floats]:
    """A and b, for the sorted unknowns `free`."""
    a: list[Floats] = [np.zeros((0, len(free)))]
    b: list[Floats] = [np.zeros(0)]
    for handles, coefficients in rows:
        unknown = _among(handles, free)
        a.append(np.zeros((len(coefficients), len(free))))
        np.add.at(a[-1].T, np.searchsorted(free, handles[unknown]), coefficients[:, unknown].T)
        b.append(-coefficients @ _among(handles, fixed))
    return np.concatenate(a), np.concatenate(b)


def _least_squares(a: Floats, b: Floats, negligible: float) -> tuple[Floats, Floats]:
    """The minimum-norm least-squares solution of Ax = b, and a basis of A's null space."""
    left, sizes, right = np.linalg.svd(a, full_matrices=len(a) < a.shape[1])
    rank = int((sizes > negligible).sum())
    return right[:rank].T @ (left[:, :rank].T @ b / sizes[:rank]), right[rank:].T


class _Seams:
    def __init__(self, model: Model, keep_smooth: bool) -> None:
        self._model, self._topology, self._keep_smooth = model, model.topology, keep_smooth
        self._item = model.patch_items
        self._influences: dict[int, Influence] = {}

    def _influence(self, item: int) -> tuple[Influence, int]:
        """Also the id of the item's first patch."""
        if item not in self._influences:
            surface = self._model.shapes[item]
            assert not isinstance(surface, Curve)
            surface = surface.surface if isinstance(surface, Face) else surface
            self._influences[item] = influence_of(surface)
        return self._influences[item], int(np.searchsorted(self._item, item))

    def patches_of(self, item: int, handles: Ints) -> Ints:
        influence, first = self._influence(item)
        return first + influence.patches_of(handles)

    def handles_of(self, patch: int) -> Ints:
        influence, first = self._influence(item := int(self._item[patch]))
        return (item << _SHIFT) + influence.handles_of(patch - first)

    def handles_of_all(self, patches: Ints) -> Ints:
        return np.concatenate([np.zeros(0, int), *map(self.handles_of, patches)])

    def around(self, patches: Ints) -> Ints:
        corners = self._topology.corner
        return np.flatnonzero(np.isin(corners, corners[patches]).any(axis=1))

    def equations(self, patches: Ints) -> _Equations:
        edges, equations = self._topology.edge.ravel(), _Equations()
        sides = np.flatnonzero(np.isin(edges, self._topology.edge[patches]))
        degree = max(max(patches.degree) for patches in self._model.patch_sets)
        t = np.linspace(0, 1, 2 * degree + 1)
        for edge in np.unique(edges[sides]):
            first, *others = (self._side(side, t) for side in sides[edges[sides] == edge])
            for side in (first, *others):
                equations.on_sides.append(side.handles[abs(side.along).max(axis=0) > 1e-12])
                equations.at_corners.append(
                    side.handles[abs(side.along[[0, -1]]).max(axis=0) > 1e-12]
                )
            if self._topology.collapsed[edge]:
                equations.closing.append((first.handles, first.along - first.along[0]))
            for other in others:
                both = np.concatenate([first.handles, other.handles])
                equations.closing.append((both, np.hstack([first.along, -other.along])))
                if self._keep_smooth and len(others) == 1:
                    equations.smoothing += [(both, rows) for rows in _smoothing(first, other)]
        return equations

    def _side(self, number: int, t: Floats) -> "_Side":
        patch, side = divmod(int(number), 4)
        influence, first = self._influence(int(self._item[patch]))
        backward = self._topology.reversed[patch, side]
        # For one-sided differences: each sample, two steps inward and two along the side.
        forward = np.where(t > 0.5, -1, 1)
        along = (t + _STEP * forward * np.array([[0], [0], [0], [1], [2]])).ravel()
        inward = np.repeat(_STEP * np.array([0, 1, 2, 0, 0]), len(t))
        along, inward = 1 - along if backward else along, 1 - inward if side in (1, 2) else inward
        u, v = (inward, along) if side % 2 else (along, inward)
        here, *steps = influence.blending(patch - first, u, v).reshape(5, len(t), -1)
        across, lengthwise = (
            (4 * a - b - 3 * here) / (2 * _STEP) for a, b in (steps[:2], steps[2:])
        )
        patches = next(s for s in self._model.patch_sets if patch in s.ids)
        control = patches.control[np.full(len(t), np.searchsorted(patches.ids, patch))]
        partials = patch_derivatives(control, u[: len(t)], v[: len(t)], (1, 1))
        du, dv = partials[1, 0], partials[0, 1]
        tangent, into = (dv, du) if side % 2 else (du, dv)
        tangent, into = tangent * (-1 if backward else 1), into * (-1 if side in (1, 2) else 1)
        return _Side(
            self.handles_of(patch), here, across, lengthwise * forward[:, None], into, tangent
        )


@dataclass(frozen=True)
class _Side:
    """One patch's side of a seam, at samples along the edge."""

    handles: Ints
    along: Floats  # (m, k) the handles' shares in the point,
    across: Floats  # in the derivative into the patch,
    lengthwise: Floats  # and in the derivative along the edge
    into: Floats  # (m, 3) those two derivatives as they are now
    tangent: Floats


def _smoothing(a: _Side, b: _Side) -> Iterator[Floats]:
    """If the seam is smooth: a.into = α b.into + β tangent, with α and β as they are now."""
    normals = cross(a.tangent, a.into), cross(b.into, b.tangent)
    lengths = np.minimum(*(np.linalg.norm(normal, axis=1) for normal in normals))
    regular: Bools = lengths > 1e-6 * lengths.max()
    if regular.any() and angle_between(*normals)[regular].max() < _SMOOTH:
        frame = np.stack([b.into, b.tangent], axis=2)[regular]
        alpha, beta = np.moveaxis(np.linalg.pinv(frame) @ a.into[regular, :, None], 1, 0)
        theirs = alpha * b.across[regular] + beta * b.lengthwise[regular]
        rows = np.hstack([a.across[regular], -theirs])
        yield rows / abs(rows).max(axis=1, keepdims=True)
