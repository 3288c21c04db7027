"""How smoothly a body's faces meet along their shared edges.

Each edge is sampled at a few stations, from the face on either side. The two samples are compared
in position, normal and normal curvature across the edge. Whole patches also have a parameter that
crosses the edge, so their derivatives in it are compared too, which gives the classes C1 and C2.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from renderer.brep.body import BACKWARD_SIDES, Body
from renderer.kernel.bezier import bernstein
from renderer.kernel.vectors import angle_between, batches, cross, dot, norm, product, ratio, unit
from renderer.splines.joins import (
    C0,
    FLAT,
    GAP,
    SAME_CURVATURE,
    SAME_DERIVATIVE,
    SAME_POINT,
    Continuity,
    join_classes,
    nearly_equal,
)
from renderer.support.arrays import Bools, Floats, Ints

# Where edges are compared. The ends are left out, since they may be poles with no derivative.
STATIONS = 0.5 + np.array([-0.48, -0.37, -0.19, 0, 0.19, 0.37, 0.48])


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
    """By edge. C1 and C2 refer to the parameters of the surfaces as the user wrote them."""
    is_gap = (body.edge_uses == 1) & ~body.edge_collapsed
    level = np.where(is_gap, GAP, C0)
    gap, angle = np.tile(np.where(is_gap, np.nan, 0), (2, 1))
    later, first = body.coedge_pairs()
    has_pcurve = later < len(body.pcurves)
    for pairs, sample in ((has_pcurve, _sample_coedges), (~has_pcurve, _sample_sides)):
        a, b = first[pairs], later[pairs]
        for batch in batches(len(a), 24 * len(STATIONS)):
            edge = body.coedge_edge[a[batch]]
            levels, gaps, angles = _compare(*sample(body, a[batch], b[batch]))
            level[edge] = np.where(body.edge_uses[edge] == 2, levels, C0)
            np.maximum.at(gap, edge, gaps)
            np.maximum.at(angle, edge, angles)
    return Continuity(level, gap, angle)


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
    pair = np.tile(np.arange(len(first)), len(STATIONS))
    t = np.repeat(STATIONS, len(first)) * body.pcurves.spans[first[pair]]
    point, tangent = body.along_coedges(first[pair], t)
    others = body.coedge_curves(second)
    nearest = others.parameters(pair, others.project(pair, point, np.full(len(t), np.inf))[0])

    def sample(coedge: Ints, t: Floats) -> _Samples:
        face, uvs = body.coedge_face[coedge], body.pcurves.points(coedge, t)[:, :2]
        point, du, dv, duu, duv, dvv = body.surfaces.derivatives(face, uvs, 2)
        normal = body.surfaces.normals(face, uvs)
        normal[body.face_flipped[face]] *= -1
        # The step a ∂u + b ∂v is at right angles to the edge.
        a, b = dot(dv, tangent)[:, None], -dot(du, tangent)[:, None]
        step = a * du + b * dv
        curvature = ratio(dot(normal, a * a * duu + 2 * a * b * duv + b * b * dvv), dot(step, step))
        shape = len(STATIONS), len(first)
        vectors = point.reshape(*shape, 3), normal.reshape(*shape, 3)
        return _Samples(*vectors, curvature.reshape(shape), others.lengths)

    return sample(first[pair], t), sample(second[pair], nearest)


def _sample_sides(body: Body, first: Ints, second: Ints) -> tuple[_Samples, _Samples]:
    """Sample whole patches, with the parameter across each edge rising from first to second."""
    return _side_samples(body, first, -1), _side_samples(body, second, 1)


def _side_samples(body: Body, coedges: Ints, inward: int) -> _Samples:
    """The parameter across the edge rises into the patch if `inward` is 1, and out if it is −1."""
    (point, along, across, along2, mixed, across2), step = _side_derivatives(body, coedges, inward)
    depth = norm(across) * abs(step)
    # With a zero tangent across the edge, as at a doubled row, the next derivative leads inward.
    stalled = depth <= SAME_POINT * (norm(across2) * step**2)
    normal = unit(cross(unit(along), np.where(stalled[..., None], inward * across2, across)))
    shear = ratio(dot(across, along), dot(along, along))[..., None]
    perpendicular = across - shear * along
    bend = dot(normal, across2 - 2 * shear * mixed + shear * shear * along2)
    curvature = ratio(bend, ~stalled * dot(perpendicular, perpendicular))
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
            # Turn each net so that the side is v = 0, and runs with its edge.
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
    h = product(_differentiator(rows - 1, columns - 1), planar.reshape(-1, 4 * n))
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
