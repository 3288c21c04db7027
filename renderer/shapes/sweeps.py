"""Surfaces and solids made by moving a curve around an axis or along a line."""

from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.kernel.bezier import cartesian, elevate, homogeneous
from renderer.kernel.vectors import cross, dot, frame_around, norm
from renderer.model.model import Model
from renderer.shapes.conics import FULL_TURN, Range, circle
from renderer.shapes.solids import Motion, sweep_solid
from renderer.splines.conversion import chain_knots
from renderer.splines.curve import Curve
from renderer.splines.joins import SAME_POINT
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

# The sample steps per piece of a profile, which are used only to find its orientation.
_SAMPLES = 16


@overload
def revolve(
    profile: Curve,
    axis: ArrayLike | None = ...,
    origin: ArrayLike = ...,
    *,
    angles: Range = ...,
    capped: Literal[False] = ...,
) -> Surface: ...
@overload
def revolve(
    profile: Any,
    axis: ArrayLike | None = ...,
    origin: ArrayLike = ...,
    *,
    angles: Range = ...,
    capped: Literal[True],
) -> Model: ...
def revolve(
    profile: Any,
    axis: ArrayLike | None = None,
    origin: ArrayLike = (0, 0, 0),
    *,
    angles: Range = FULL_TURN,
    capped: bool = False,
) -> Surface | Model:
    """Return the exact surface that `profile` traces around `axis`, which passes through `origin`.

    With no `axis` it turns around z, and a 2D profile stands up as (radius, height).
    u goes around, in the direction that makes the surface face outward; v follows the profile.

    If `capped`, the result is a `Model` of solids, as for `extrude`. An open outline is first
    joined to the axis at both ends.
    """
    arc = circle(angles=angles).converted("nurbs")
    up = frame_around(checks.direction((0, 0, 1) if axis is None else axis, "axis"))[2]
    centre = checks.numbers(origin, "origin", (3,))

    if capped:
        outlines = _load_outlines(profile)
        if axis is None:
            upright = np.column_stack([(1, 0, 0), (0, 0, 1), (0, 1, 0), centre])
            outlines = [o.transformed(upright) if o.points.shape[1] == 2 else o for o in outlines]
        return sweep_solid(
            [_join_to_axis(o, centre, up) for o in outlines], _make_rotation(arc, centre, up)
        )
    curve = as_nurbs(profile, "profile")

    def decompose(points: Floats) -> tuple[Floats, Floats]:
        """Return the points' heights (n,) along the axis, and their radial vectors (n, 3)."""
        if axis is None and points.shape[1] == 2:
            arm = np.insert(points, 1, 0, axis=1)
        else:
            arm = homogeneous(points)[:, :3] - centre
        return arm @ up, arm - np.outer(arm @ up, up)

    height, radial = decompose(curve.points)
    cos, sin = arc.points.T[..., None, None]
    points = centre + np.outer(height, up) + cos * radial + sin * cross(up, radial)
    weights = np.outer(
        *(np.ones(len(c.points)) if c.weights is None else c.weights for c in (arc, curve))
    )
    sample_heights, sample_radials = decompose(curve.sample(_SAMPLES))
    squares = dot(sample_radials, sample_radials)
    # The sign of the enclosed volume, π ∫r² dh, says which direction of u makes normals face out.
    step = -1 if (squares[1:] + squares[:-1]) @ np.diff(sample_heights) < 0 else 1
    return Surface.nurbs(
        points[::step],
        (2, curve.degree),
        (arc.knots, curve.knots),
        weights,
        domain=(None, curve.domain),
        name=profile.name,
    )


def _make_rotation(arc: Curve, centre: Floats, up: Floats) -> Motion:
    """Build a rotation by Rodrigues' formula, with the arc's (wx, wy, w) as cos, sin and 1."""
    cos, sin, _, one = np.moveaxis(arc.pieces[0], 2, 0)[..., None, None]
    along = np.outer(up, up)
    linear = one * along + cos * (np.eye(3) - along) + sin * cross(up, np.eye(3)).T
    matrices = one * np.eye(4)
    matrices[..., :3, :3], matrices[..., :3, 3] = linear, one[..., 0] * centre - linear @ centre
    return Motion(matrices, bool((arc.points[0] == arc.points[-1]).all()))


def _join_to_axis(outline: Curve, centre: Floats, up: Floats) -> Curve:
    """Close an open outline with three lines: to the axis, along the axis, and back."""
    control = outline.elevated(outline.degree).pieces[0]
    start, end = cartesian(control[0, 0]), cartesian(control[-1, -1])
    if norm(end - start) <= SAME_POINT * np.ptp(outline.bounds, axis=0).max():
        return outline
    corners = np.array([end, *(centre + (p - centre) @ up * up for p in (end, start)), start])
    lines = elevate(homogeneous(np.stack([corners[:-1], corners[1:]], axis=1)), outline.degree, 1)
    net = np.concatenate([control, lines]).reshape(-1, 4)
    knots = chain_knots(np.arange(len(control) + 4.0), outline.degree, torn=True)
    return Curve.nurbs(
        cartesian(net), outline.degree, knots, net[:, 3], name=outline.name, group=outline.group
    )


def _load_outlines(profile: Any) -> list[Curve]:
    from renderer.api import load

    items = load(profile).flat.items
    curves = [item for item in items if isinstance(item, Curve)]
    if not items or len(curves) < len(items):
        raise InputError(f"profile: expected one or more curves, found {profile!r:.60}")
    return curves


@overload
def extrude(
    profile: Curve, vector: ArrayLike = ..., *, capped: Literal[False] = ...
) -> Surface: ...
@overload
def extrude(profile: Any, vector: ArrayLike = ..., *, capped: Literal[True]) -> Model: ...
def extrude(
    profile: Any, vector: ArrayLike = (0, 0, 1), *, capped: bool = False
) -> Surface | Model:
    """Return the exact surface that `profile` traces along `vector`. u follows the profile.

    v runs from 0 to 1, in the direction that makes a closed profile's surface face outward.

    If `capped`, `profile` is closed outlines in one plane, given as `load` takes them, and the
    result is a `Model` of solids. An outline inside another is a hole.
    """
    shift = checks.direction(vector, "vector")
    if capped:
        matrices = np.tile(np.eye(4), (1, 2, 1, 1))
        matrices[0, 1, :3, 3] = shift
        return sweep_solid(_load_outlines(profile), Motion(matrices, closed=False))
    curve = as_nurbs(profile, "profile")
    base = homogeneous(curve.points)[:, :3]
    step = -1 if is_clockwise(profile, shift) else 1
    points = np.stack([base, base + shift][::step], axis=1)
    return build_swept_surface(curve, points, 1, np.array([0.0, 1.0]))


def as_nurbs(curve: Curve, what: str) -> Curve:
    if not isinstance(curve, Curve):
        raise InputError(f"{what}: expected a Curve, found {curve!r:.60}")
    return curve.converted("nurbs")


def is_clockwise(profile: Curve, axis: Floats) -> bool:
    """Return whether the profile is closed and runs clockwise around `axis` (3,)."""
    points = homogeneous(profile.sample(_SAMPLES))[:, :3]
    points = points - points[0]
    closed = norm(points[-1]) <= SAME_POINT * norm(points).max()
    return bool(closed and cross(points[:-1], points[1:]).sum(axis=0) @ axis < 0)


def build_swept_surface(curve: Curve, points: Floats, degree: int, cuts: Floats) -> Surface:
    """Build a NURBS from `points` (m, n, 3) that has the knots and weights of `curve` along u.

    Along v it is a chain of Bézier pieces of `degree`, which meet at the parameters `cuts`.
    """
    return Surface.nurbs(
        points,
        (curve.degree, degree),
        (curve.knots, chain_knots(cuts, degree, torn=False)),
        None if curve.weights is None else np.outer(curve.weights, np.ones(points.shape[1])),
        domain=(curve.domain, None),
        name=curve.name,
    )
