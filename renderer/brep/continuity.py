"""How smoothly a body's faces meet along their shared edges.

Each edge is sampled at a few stations, from the face on either side. The two samples are compared
in position, normal and normal curvature across the edge. Whole patches also have a parameter that
crosses the edge, so their derivatives in it are compared too, which gives the classes C1 and C2.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from renderer.brep.body import BACKWARD_SIDES, Body
from renderer.brep.selection import batch_trimmed_faces
from renderer.kernel.bezier import bernstein
from renderer.kernel.vectors import (
    angle_between,
    batch_slices,
    blocked_matmul,
    cross,
    dot,
    norm,
    normalize,
    safe_divide,
)
from renderer.splines.joins import (
    C0,
    FLAT,
    GAP,
    SAME_CURVATURE,
    SAME_DERIVATIVE,
    SAME_DIRECTION,
    SAME_POINT,
    Continuity,
    join_classes,
    nearly_equal,
)
from renderer.support.arrays import Bools, Floats, Ints

# Where edges are compared. The ends are left out, since they may be poles with no derivative.
STATIONS = 0.5 + np.array([-0.48, -0.37, -0.19, 0, 0.19, 0.37, 0.48])
# Gauss-Newton steps from the matching station. Convergence is quadratic, so more seldom help.
_NEWTON_STEPS = 6
# A projection has converged when its step is this fraction of the coordinates, close to rounding.
_CONVERGED = 1e-13
# A gap above this fraction of the edge's length may be a false minimum, so it is searched again.
_PLAUSIBLE_GAP = 1e-3
# Where |∂u × ∂v| is below this fraction of the longer derivative squared, as beside a pole, the
# cross product loses digits and the normal is taken as a limit.
_SINGULAR = 1e-4


class _Samples(NamedTuple):
    """The faces on one side of n edges. Arrays are (stations, n, ...) unless noted."""

    point: Floats
    normal: Floats
    curvature: Floats  # the normal curvature at right angles to the edge
    size: Floats  # (n,) the length that curvatures are judged against
    # Only for whole patches: the first and second derivatives across the edge, and the range (n,)
    # of the parameter that they are taken in.
    across: tuple[Floats, Floats, Floats] | None = None


def edge_continuity(body: Body) -> Continuity:
    """Return the continuity of each edge. C1 and C2 refer to the surfaces' written parameters."""
    is_gap = (body.edge_coedge_count == 1) & ~body.edge_collapsed
    level = np.where(is_gap, GAP, C0)
    gap, angle = np.tile(np.where(is_gap, np.nan, 0), (2, 1))
    later, first = body.coedge_pairs()
    has_pcurve = later < len(body.pcurves)
    for pairs, sample in ((has_pcurve, _sample_coedges), (~has_pcurve, _sample_sides)):
        a, b = first[pairs], later[pairs]
        for batch in batch_slices(len(a), 24 * len(STATIONS)):
            edge = body.coedge_edge[a[batch]]
            levels, gaps, angles = _compare(*sample(body, a[batch], b[batch]))
            level[edge] = np.where(body.edge_coedge_count[edge] == 2, levels, C0)
            np.maximum.at(gap, edge, gaps)
            np.maximum.at(angle, edge, angles)
    return Continuity(level, gap, angle)


def continuity_by_body(bodies: Sequence[Body]) -> list[Continuity]:
    """Return each body's `edge_continuity`. Bodies of trimmed faces alone are batched."""
    found = {
        k: edge_continuity(body)
        for k, body in enumerate(bodies)
        if len(body.whole_patches) or not body.trimmed_count
    }
    others = [k for k in range(len(bodies)) if k not in found]
    for members, faces in batch_trimmed_faces([bodies[k] for k in others]):
        together, start = edge_continuity(faces), 0
        for k in (others[member] for member in members):
            own = slice(start, start + bodies[k].edge_count)
            found[k] = Continuity(together.level[own], together.gap[own], together.angle[own])
            start = own.stop
    return [found[k] for k in range(len(bodies))]


def _compare(a: _Samples, b: _Samples) -> tuple[Ints, Floats, Floats]:
    """For each edge: its class, its largest gap, and the largest angle between its normals."""
    size = np.maximum(a.size, b.size)
    angle = angle_between(a.normal, b.normal).max(axis=0)
    # Curvature may pass through zero along an edge, so its largest value there sets the scale.
    curvature = np.maximum(abs(a.curvature), abs(b.curvature)).max(axis=0)
    change = abs(a.curvature - b.curvature).max(axis=0)
    same_curvature = change * size <= SAME_CURVATURE * (curvature * size + FLAT)
    same_first, same_second = _same_derivatives(a, b, size)
    level = join_classes(angle, same_first, same_curvature, same_second)
    return level, norm(a.point - b.point).max(axis=0), angle


def _same_derivatives(a: _Samples, b: _Samples, size: Floats) -> tuple[Bools, Bools]:
    """Whether the first, and the second, derivatives across each edge agree."""
    if a.across is None or b.across is None:
        return np.zeros(len(size), bool), np.zeros(len(size), bool)
    (first_a, second_a, range_a), (first_b, second_b, range_b) = a.across, b.across
    step = np.maximum(range_a, range_b)
    scale = np.maximum(norm(second_a).max(axis=0), FLAT * size / step**2)
    return (
        np.asarray(nearly_equal(first_a, first_b, SAME_DERIVATIVE, FLAT * size / step).all(axis=0)),
        np.asarray(nearly_equal(second_a, second_b, SAME_DERIVATIVE, scale).all(axis=0)),
    )


def _sample_coedges(body: Body, first: Ints, second: Ints) -> tuple[_Samples, _Samples]:
    """Sample trimmed faces at stations of the first coedges, and at the nearest on the second."""
    t = STATIONS[:, None] * body.pcurves.spans[first]
    near = _evaluate_coedges(body, np.tile(first, len(t)), t.ravel())
    point, tangent, normal = near.reshape(3, *t.shape, 3)
    other_t, (other_point, _, other_normal) = _find_nearest(body, first, second, point)

    # Curvature decides the class only where the faces are tangent, which few edges are.
    smooth = angle_between(normal, other_normal).max(axis=0) <= SAME_DIRECTION
    size = np.zeros(len(first))
    if smooth.any():
        size[smooth] = body.coedge_curves(second[smooth]).lengths

    def sample(coedge: Ints, t: Floats, point: Floats, normal: Floats) -> _Samples:
        curvature = np.zeros(t.shape)
        curvature[:, smooth] = _measure_curvature(
            body, coedge[smooth], t[:, smooth], tangent[:, smooth], normal[:, smooth]
        )
        return _Samples(point, normal, curvature, size)

    return sample(first, t, point, normal), sample(second, other_t, other_point, other_normal)


def _evaluate_coedges(body: Body, coedge: Ints, t: Floats) -> Floats:
    """(3, n, 3): points on coedges, their derivatives in t, and the unit normals of the faces."""
    face = body.coedge_face[coedge]
    uvs, velocity = body.pcurves.derivatives(coedge, t)[..., :2]
    point, du, dv = body.surfaces.derivatives(face, uvs)
    normal = cross(du, dv)
    extent = (body.surfaces.high - body.surfaces.low)[face]
    longest = np.maximum(norm(du) * extent[:, 0], norm(dv) * extent[:, 1])
    singular = norm(normal) * extent.prod(axis=1) <= _SINGULAR * longest**2
    outside = ((uvs < body.surfaces.low[face]) | (uvs > body.surfaces.high[face])).any(axis=1)
    if (needs_limit := singular | outside).any():
        normal[needs_limit] = body.surfaces.normals(face[needs_limit], uvs[needs_limit])
    normal[body.face_flipped[face]] *= -1
    return np.stack([point, du * velocity[:, :1] + dv * velocity[:, 1:], normalize(normal)])


def _find_nearest(body: Body, first: Ints, second: Ints, points: Floats) -> tuple[Floats, Floats]:
    """Project the stations (stations, n, 3) of the first coedges onto the second coedges.

    Returns t (stations, n), and `_evaluate_coedges` there as (3, stations, n, 3). Two coedges of
    an edge usually run at nearly the same speed, so Gauss-Newton iteration starts at the matching
    station. Only the points at which it fails are sought along the whole coedge.
    """
    opposite = body.coedge_reversed[first] != body.coedge_reversed[second]
    fractions = np.where(opposite, 1 - STATIONS[:, None], STATIONS[:, None])
    pair = np.tile(np.arange(len(second)), len(STATIONS))
    coedge, targets = second[pair], points.reshape(-1, 3)
    length = norm(np.diff(points, axis=0)).sum(axis=0)[pair]
    tolerance = _CONVERGED * (length + norm(targets))
    end = body.pcurves.spans[coedge]
    t, found = fractions.ravel() * end, np.empty((3, len(pair), 3))

    active = np.arange(len(pair))
    for _ in range(_NEWTON_STEPS):
        found[:, active] = point, tangent, _ = _evaluate_coedges(body, coedge[active], t[active])
        step = safe_divide(dot(targets[active] - point, tangent), dot(tangent, tangent))
        moving = abs(step) * norm(tangent) > tolerance[active]
        active = active[moving]
        if not len(active):
            break
        t[active] = np.clip(t[active] + step[moving], 0, end[active])

    failed = np.union1d(active, np.flatnonzero(norm(found[0] - targets) > _PLAUSIBLE_GAP * length))
    if len(failed):
        searched, curve = np.unique(coedge[failed], return_inverse=True)
        curves, reach = body.coedge_curves(searched), np.full(len(failed), np.inf)
        t[failed] = curves.parameters(curve, curves.project(curve, targets[failed], reach)[0])
        found[:, failed] = _evaluate_coedges(body, coedge[failed], t[failed])
    return t.reshape(fractions.shape), found.reshape(3, *points.shape)


def _measure_curvature(
    body: Body, coedge: Ints, t: Floats, tangent: Floats, normal: Floats
) -> Floats:
    """(stations, n): the normal curvature at right angles to `tangent` (stations, n, 3)."""
    every = np.tile(coedge, len(t))
    uvs = body.pcurves.points(every, t.ravel())[:, :2]
    partials = body.surfaces.derivatives(body.coedge_face[every], uvs, 2)
    _, du, dv, duu, duv, dvv = partials.reshape(6, *tangent.shape)
    # The step a ∂u + b ∂v is at right angles to the edge.
    a, b = dot(dv, tangent)[..., None], -dot(du, tangent)[..., None]
    step = a * du + b * dv
    return safe_divide(dot(normal, a * a * duu + 2 * a * b * duv + b * b * dvv), dot(step, step))


def _sample_sides(body: Body, first: Ints, second: Ints) -> tuple[_Samples, _Samples]:
    """Sample whole patches, with the parameter across each edge rising from first to second."""
    return _side_samples(body, first, -1), _side_samples(body, second, 1)


def _side_samples(body: Body, coedges: Ints, inward: int) -> _Samples:
    """Sample sides. `inward` is 1 if the parameter across them increases inward, or else −1."""
    (point, along, across, along2, mixed, across2), step = _side_derivatives(body, coedges, inward)
    depth = norm(across) * abs(step)
    # With a zero tangent across the edge, as at a doubled row, the next derivative leads inward.
    stalled = depth <= SAME_POINT * (norm(across2) * step**2)
    normal = normalize(
        cross(normalize(along), np.where(stalled[..., None], inward * across2, across))
    )
    shear = safe_divide(dot(across, along), dot(along, along))[..., None]
    perpendicular = across - shear * along
    second_form = dot(normal, across2 - 2 * shear * mixed + shear * shear * along2)
    curvature = safe_divide(second_form, ~stalled * dot(perpendicular, perpendicular))
    return _Samples(point, normal, curvature, depth.max(axis=0), (across, across2, abs(step)))


def _side_derivatives(body: Body, coedges: Ints, inward: int) -> tuple[Floats, Floats]:
    """(6, stations, n, 3): S, Sₐ, Sᵢ, Sₐₐ, Sₐᵢ and Sᵢᵢ, with a along the edge and i across it.

    i is the parameter of the patch's item. Also returns (n,), its change across the patch.
    """
    patch, side = body.face_first_patch[body.faces_of(coedges)], (coedges - len(body.pcurves)) % 4
    backward = body.coedge_reversed[coedges] ^ BACKWARD_SIDES[side]
    step = inward * np.diff(body.patches.domain[patch, 1 - side % 2])[:, 0]
    result = np.empty((6, len(STATIONS), 3, len(coedges)))
    for of_degree, nets, rows in body.patches.pool.by_degree(patch):
        for along_v in np.unique(side[of_degree] % 2).tolist():
            own = side[of_degree] % 2 == along_v
            chosen = of_degree[own]
            # Reorient each net so that the side is v = 0, and runs with its edge.
            control = nets[rows[own]].swapaxes(1, 1 + along_v)
            far_side = side[chosen] == 2 - along_v
            control[far_side] = control[far_side, :, ::-1]
            control[backward[chosen]] = control[backward[chosen], ::-1]
            result[..., chosen] = _on_first_side(control, step[chosen])
    return result.swapaxes(2, 3), step


@cache
def _differentiator(p: int, q: int) -> Floats:
    """The matrix from a patch's control points to its derivatives at the stations of v = 0."""
    orders = (0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)
    return np.concatenate(
        [np.kron(bernstein(p, STATIONS, a), bernstein(q, 0, b)) for a, b in orders]
    )


def _on_first_side(control: Floats, step: Floats) -> Floats:
    """(6, stations, 3, n): the derivatives on v = 0, with v stretched to `step`."""
    n, rows, columns, _ = control.shape
    planar = np.ascontiguousarray(control.reshape(n, -1, 4).transpose(1, 2, 0))
    start = planar[0, :3] / planar[0, 3]
    planar[:, :3] -= planar[:, 3:] * start
    h = blocked_matmul(_differentiator(rows - 1, columns - 1), planar.reshape(-1, 4 * n))
    h = h.reshape(6, len(STATIONS), 4, n)
    h[2::2] /= step
    h[5] /= step**2
    jet, (_, wu, wv, wuu, wuv, wvv) = h[:, :, :3] / h[0, :, 3:], h[:, :, 3:] / h[0, :, 3:]
    s, su, sv, suu, suv, svv = jet
    su -= wu * s
    sv -= wv * s
    suu -= 2 * wu * su + wuu * s
    suv -= wu * sv + wv * su + wuv * s
    svv -= 2 * wv * sv + wvv * s
    s += start
    return np.asarray(jet)
