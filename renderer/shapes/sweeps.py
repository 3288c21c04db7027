"""Surfaces and solids made by moving a curve around an axis or along a line."""

from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import checks
from renderer.kernel.bezier import cartesian, elevate, homogeneous
from renderer.kernel.vectors import cross, dot, frame_around, norm
from renderer.model.model import Model
from renderer.shapes.conics import FULL_TURN, Range, circle
from renderer.shapes.solids import Motion, swept_solid
from renderer.splines.conversion import chain_knots
from renderer.splines.curve import Curve
from renderer.splines.joins import SAME_POINT
from renderer.splines.surface import Surface
from renderer.support.arrays import Floats
from renderer.support.errors import InputError

# Points to each piece of a profile, to tell which way it runs.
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
    """The exact surface that `profile` traces around the line through `origin` along `axis`.

    With no `axis` it turns around z, and a 2D profile stands up as (radius, height).
    u goes around, in the direction that makes the surface face outward; v follows the profile.

    If `capped`, the result is a `Model` of solids, as for `extrude`. An open outline is first
    joined to the axis at both ends.
    """
    turn = circle(angles=angles).converted("nurbs")
    up = frame_around(checks.direction((0, 0, 1) if axis is None else axis, "axis"))[2]
    centre = checks.numbers(origin, "origin", (3,))

    if capped:
        outlines = _outlines(profile)
        if axis is None:
            upright = np.column_stack([(1, 0, 0), (0, 0, 1), (0, 1, 0), centre])
            outlines = [o.transformed(upright) if o.points.shape[1] == 2 else o for o in outlines]
        return swept_solid(
            [_joined_to_axis(o, centre, up) for o in outlines], _turning(turn, centre, up)
        )
    curve = as_nurbs(profile, "profile")

    def about_axis(points: Floats) -> tuple[Floats, Floats]:
        if axis is None and points.shape[1] == 2:
            arm = np.insert(points, 1, 0, axis=1)
        else:
            arm = homogeneous(points)[:, :3] - centre
        return arm @ up, arm - np.outer(arm @ up, up)

    height, radial = about_axis(curve.points)
    cos, sin = turn.points.T[..., None, None]
    points = centre + np.outer(height, up) + cos * radial + sin * cross(up, radial)
    weights = np.outer(
        *(np.ones(len(c.points)) if c.weights is None else c.weights for c in (turn, curve))
    )
    height, radial = about_axis(curve.sample(_SAMPLES))
    squares = dot(radial, radial)
    step = -1 if (squares[1:] + squares[:-1]) @ np.diff(height) < 0 else 1  # the sign of ∫r² dh
    return Surface.nurbs(
        points[::step],
        (2, curve.degree),
        (turn.knots, curve.knots),
        weights,
        domain=(None, curve.domain),
        name=profile.name,
    )


def _turning(turn: Curve, centre: Floats, up: Floats) -> Motion:
    """Rodrigues' formula, with the arc's homogeneous control points for cos, sin and 1."""
    cos, sin, _, one = np.moveaxis(turn.pieces[0], 2, 0)[..., None, None]
    along = np.outer(up, up)
    linear = one * along + cos * (np.eye(3) - along) + sin * cross(up, np.eye(3)).T
    matrices = one * np.eye(4)
    matrices[..., :3, :3], matrices[..., :3, 3] = linear, one[..., 0] * centre - linear @ centre
    return Motion(matrices, bool((turn.points[0] == turn.points[-1]).all()))


def _joined_to_axis(outline: Curve, centre: Floats, up: Floats) -> Curve:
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


def _outlines(profile: Any) -> list[Curve]:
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
    """The exact surface that `profile` traces along `vector`. u follows the profile.

    v runs from 0 to 1, in the direction that makes a closed profile's surface face outward.

    If `capped`, `profile` is closed outlines in one plane, given as `load` takes them, and the
    result is a `Model` of solids. An outline inside another is a hole.
    """
    shift = checks.direction(vector, "vector")
    if capped:
        matrices = np.tile(np.eye(4), (1, 2, 1, 1))
        matrices[0, 1, :3, 3] = shift
        return swept_solid(_outlines(profile), Motion(matrices, closed=False))
    curve = as_nurbs(profile, "profile")
    base = homogeneous(curve.points)[:, :3]
    step = -1 if is_clockwise(profile, shift) else 1
    points = np.stack([base, base + shift][::step], axis=1)
    return along_profile(curve, points, 1, np.array([0.0, 1.0]))


def as_nurbs(curve: Curve, what: str) -> Curve:
    if not isinstance(curve, Curve):
        raise InputError(f"{what}: expected a Curve, found {curve!r:.60}")
    return curve.converted("nurbs")


def is_clockwise(profile: Curve, axis: Floats) -> bool:
    """Whether the profile is closed, and turns clockwise around `axis`."""
    points = homogeneous(profile.sample(_SAMPLES))[:, :3]
    points = points - points[0]
    closed = norm(points[-1]) <= SAME_POINT * norm(points).max()
    return bool(closed and cross(points[:-1], points[1:]).sum(axis=0) @ axis < 0)


def along_profile(curve: Curve, points: Floats, degree: int, cuts: Floats) -> Surface:
    """The NURBS that is `curve` along u and a chain of Bézier pieces along v."""
    return Surface.nurbs(
        points,
        (curve.degree, degree),
        (curve.knots, chain_knots(cuts, degree, torn=False)),
        None if curve.weights is None else np.outer(curve.weights, np.ones(points.shape[1])),
        domain=(curve.domain, None),
        name=curve.name,
    )
