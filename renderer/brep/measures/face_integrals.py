"""The areas of trimmed faces and the volumes of their cones, by adaptive Gauss-Legendre quadrature.

`cells.py` divides the faces into cells on which the integrands are smooth. Each cell is integrated
by ever finer rules, and then in quarters, until two successive results agree. A face's result does
not depend on which other faces are integrated with it.
"""

import numpy as np

from renderer.brep.body import Body
from renderer.brep.measures.cells import Cells, divide_into_cells
from renderer.kernel.bezier import recentre
from renderer.kernel.evaluation import FIRST, evaluate_blocks, evaluate_grid
from renderer.kernel.quadrature import gauss_rule
from renderer.kernel.vectors import batch_slices, cross, dot, norm, safe_divide
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.errors import warn

# A cell is done when two rules agree to this fraction of its face's area. The finer rule, whose
# result is kept, is then better by several digits.
TOLERANCE = 1e-9
# The fraction that is asked of quartered cells, since each round takes four times the work.
_QUARTERED_TOLERANCE = 1e-8
# The points per direction of the rules that are tried in turn. Each nearly doubles the digits.
_RULES = (3, 5, 8, 13, 21)
# Rounds of quartering. Only a fold or a cusp needs them all, and its work doubles in each round.
_MAX_QUARTERINGS = 6
# An error above this fraction of the area gets a warning. It is ten times the documented accuracy.
_WARNING_THRESHOLD = 1e-7
# A patch is an extrusion if its rulings agree to this fraction of their length, which is far
# below the tolerance and above rounding.
_SAME_RULING = 1e-11


def face_integrals(body: Body, apex: Floats | None = None) -> tuple[Floats, Floats]:
    """Return each trimmed face's area, and the volume ⅓ ∫ (S − apex) · (∂u × ∂v) of its cone.

    `apex` is (T, 3), and defaults to a point of each face.
    """
    count = body.trimmed_count
    on_face = body.face_points[:count]
    apex = on_face if apex is None else apex
    cells = divide_into_cells(body, np.arange(len(body.pcurves)))
    extruded = _find_extrusions(body)
    estimate = _integrate(body, cells, apex, extruded, _RULES[0])
    area_scale = np.bincount(cells.face, abs(estimate[0]), count)
    # Dividing a volume by this length makes it comparable with an area.
    reach = np.sqrt(area_scale) + norm(apex - on_face)

    totals, error = np.zeros((2, count)), np.zeros(0)
    rounds = [(rule, 1) for rule in _RULES[1:]] + [(_RULES[-1], 4)] * _MAX_QUARTERINGS
    for rule, parts in rounds:
        if not len(face := cells.face):
            break
        cells = cells.quarter() if parts > 1 else cells
        finer = _integrate(body, cells, apex, extruded, rule)
        change = abs(finer.reshape(2, -1, parts).sum(axis=2) - estimate)
        error = np.maximum(change[0], safe_divide(change[1], reach[face]))
        unconverged = error > (_QUARTERED_TOLERANCE if parts > 1 else TOLERANCE) * area_scale[face]
        done = np.repeat(~unconverged, parts)
        totals += [np.bincount(cells.face[done], row[done], count) for row in finer]
        cells, estimate, error = cells.take(~done), finer[:, ~done], error[unconverged]
    totals += [np.bincount(cells.face, row, count) for row in estimate]
    if error.sum() > _WARNING_THRESHOLD * area_scale.sum():
        relative = error.sum() / totals[0].sum()
        warn([f"the area has an estimated relative error of {relative:.0e}"], "")
    return totals[0], totals[1]


def estimate_cone_volumes(body: Body, chosen: Ints, apex: Floats) -> Floats:
    """Estimate the cone volumes of `chosen` faces from `apex` (n, 3), for orientation."""
    apexes = np.zeros((body.trimmed_count, 3))
    apexes[chosen] = apex
    cells = divide_into_cells(body, np.flatnonzero(np.isin(body.coedge_face, chosen)))
    cones = _integrate(body, cells, apexes, _find_extrusions(body), _RULES[0])[1]
    return np.bincount(cells.face, cones, len(apexes)).astype(float)[chosen]


def _find_extrusions(body: Body) -> Bools:
    """(patches, 2): whether each patch is swept by a constant vector along u, and along v.

    Both integrands are constant in such a direction, so one point integrates them exactly. Planes
    are extrusions both ways, and cylinders one way.
    """
    extruded = np.zeros((len(body.surfaces.patches), 2), bool)
    for ids, control in body.surfaces.patches:
        for axis in np.flatnonzero(np.equal(control.shape[1:3], 2)):
            start, end = np.moveaxis(control, axis + 1, 0)
            weights, rulings = start[..., 3:], (end - start)[..., :3]
            ruling = safe_divide(rulings[:, :1], weights[:, :1])
            deviation = abs(rulings - weights * ruling).max(axis=(1, 2))
            parallel = deviation <= _SAME_RULING * abs(rulings).max(axis=(1, 2))
            extruded[ids, axis] = parallel & (weights == end[..., 3:]).all(axis=(1, 2))
    return extruded


def _integrate(body: Body, cells: Cells, apex: Floats, extruded: Bools, rule: int) -> Floats:
    """(2, n): each cell's signed area and cone volume, with `rule` points in each direction."""
    result = np.empty((2, len(cells.face)))
    patch = body.surfaces.first_patch[cells.face] + cells.patch
    curved = cells.coedge >= 0
    # Cells of one kind are evaluated together: bit 0 is curved, and bits 1 and 2 need one point.
    kinds = curved + 2 * extruded[patch, 0] + 4 * (extruded[patch, 1] & ~curved)
    for kind in np.unique(kinds).tolist():
        members = np.flatnonzero(kinds == kind)
        across, along = (1 if kind & bit else rule for bit in (2, 4))
        for batch in batch_slices(len(members), 16 * across * along):
            own = members[batch]
            result[:, own] = _integrate_alike(body, cells.take(own), apex, across, along)
    return result


def _integrate_alike(body: Body, cells: Cells, apex: Floats, across: int, along: int) -> Floats:
    """(2, n): as `_integrate`, for cells that are all curved or all rectangles."""
    u, v, weights = _place_nodes(body, cells, across, along)
    result = np.empty((2, len(cells.face)))
    patch = body.surfaces.first_patch[cells.face] + cells.patch
    for chosen, control, row in body.surfaces.patches.by_degree(patch):
        nets, origin = recentre(control[row])
        if u.shape[2] == 1:
            partials = evaluate_grid(nets, u[chosen, :, 0], v[chosen], FIRST)
        else:
            every_v = np.tile(v[chosen], across)
            partials = evaluate_blocks(nets, u[chosen].reshape(len(row), -1), every_v, FIRST)
        point, du, dv = partials.reshape(3, 3, len(row), -1)
        normal = cross(du, dv, axis=0)
        arm = point + (origin - apex[cells.face[chosen]]).T[..., None]
        own_weights = weights[chosen].reshape(len(row), -1)
        result[0, chosen] = dot(norm(normal, axis=0), own_weights)
        result[1, chosen] = dot(dot(arm, normal, axis=0), own_weights) / 3
    return result


def _place_nodes(body: Body, cells: Cells, across: int, along: int) -> tuple[Floats, ...]:
    """The nodes of a rule on each cell, in the parameters of the cell's patch.

    Returns u (n, across, along), v (n, along) and the weights (n, across, along). The last axis
    of u has length 1 for rectangles.
    """
    t, t_weights = _scale_rule(along, cells.along)
    if cells.coedge[0] < 0:
        right, v, v_weights = cells.right[:, None], t, t_weights
    else:
        uvs, velocity = body.pcurves.derivatives(np.repeat(cells.coedge, along), t.ravel())
        right, v = uvs[:, 0].reshape(t.shape), uvs[:, 1].reshape(t.shape)
        v_weights = t_weights * velocity[:, 1].reshape(t.shape)
    low, high = (
        body.surfaces.parameters(cells.face, cells.patch, np.full((len(t), 2), corner))
        for corner in (0.0, 1.0)
    )
    (u_low, v_low), (u_size, v_size) = low.T[..., None], (high - low).T[..., None]
    left, width = (cells.left[:, None] - u_low) / u_size, (right - cells.left[:, None]) / u_size
    fractions, fraction_weights = _scale_rule(across, cells.across)
    u = left[:, None] + fractions[..., None] * width[:, None]
    weights = fraction_weights[..., None] * (width * v_weights / v_size)[:, None]
    return u, (v - v_low) / v_size, weights


def _scale_rule(count: int, intervals: Floats) -> tuple[Floats, Floats]:
    """The nodes and weights (n, count) of the Gauss-Legendre rule on intervals (n, 2)."""
    nodes, weights = gauss_rule(count)
    widths = np.diff(intervals)
    return intervals[:, :1] + widths * nodes, widths * weights
