"""Fits Bézier segments to a function of one parameter, for edges and pcurves.

The function is interpolated at Chebyshev points. The degree is raised, and then segments are
bisected, until the error at the check points is within tolerance.
"""

from collections.abc import Callable

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.bezier import bernstein, homogeneous
from renderer.support.arrays import Floats

# A fitted edge is accurate to this fraction of its size, far inside any CAD program's tolerance.
EDGE_TOLERANCE = 2e-11
# The most times that a segment is bisected, which limits it to 256 pieces.
MAX_BISECTIONS = 8
# The degrees to try. The side of a polynomial patch is matched exactly at its own degree, and any
# other edge is fitted at the highest.
_DEGREES = (1, 3, 7)
# The parameters within a segment at which the error of a fit is measured.
_CHECKS = np.array([0.03, 0.21, 0.43, 0.62, 0.88, 0.98])

# Maps parameters (n,) to values (n, d), and to the error (n, d) that each value may have.
Target = Callable[[Floats], tuple[Floats, Floats]]


def fit_segments(target: Target, breaks: Floats, *, exact_ends: bool) -> tuple[Floats, Floats]:
    """Return the control points (n, p+1, d) of a fit, and the parameters (n + 1,) of its joints.

    Without `exact_ends`, the target is never evaluated at a joint, where it may be singular.
    """
    for attempt, degree in enumerate((*_DEGREES, *[_DEGREES[-1]] * MAX_BISECTIONS), 1):
        inset = 0 if exact_ends else np.pi / (2 * degree + 2)
        nodes = (1 - np.cos(np.linspace(inset, np.pi - inset, degree + 1))) / 2
        t = breaks[:-1, None] + np.diff(breaks)[:, None] * np.concatenate([nodes, _CHECKS])
        values, allowed = (each.reshape(*t.shape, -1) for each in target(t.ravel()))
        control = np.linalg.inv(bernstein(degree, nodes)) @ values[:, : degree + 1]
        errors = np.abs(bernstein(degree, _CHECKS) @ control - values[:, degree + 1 :])
        missed = (errors > allowed[:, degree + 1 :]).any(axis=(1, 2))
        if not missed.any() or attempt == len(_DEGREES) + MAX_BISECTIONS:
            break
        if degree == _DEGREES[-1]:
            breaks = np.union1d(breaks, (breaks[:-1] + breaks[1:])[missed] / 2)
    return control, breaks


def find_edge_segments(brep: Body, edge: int) -> Floats:
    """Return the edge's own Bézier segments (n, p+1, 4), or else a fit to its pcurve's image."""
    if brep.edge_curve[edge] >= 0:
        return brep.curves[brep.edge_curve[edge]]
    coedge = int(brep.edge_coedge[edge])

    def evaluate(t: Floats) -> tuple[Floats, Floats]:
        points = brep.coedge_points(np.full(len(t), coedge), t)
        allowed = EDGE_TOLERANCE * np.ptp(points, axis=0).max() + 1e-13 * np.abs(points).max()
        return points, np.full(points.shape, allowed)

    return homogeneous(fit_segments(evaluate, _find_breaks(brep, coedge), exact_ends=True)[0])


def _find_breaks(brep: Body, coedge: int) -> Floats:
    """Return the pcurve's parameters at its joints and, if it is straight, at patch boundaries."""
    control = brep.pcurves[coedge]
    breaks = [np.arange(len(control) + 1.0)]
    if control.shape[1] == 2 and (control[..., 3] == 1).all():
        face = brep.coedge_face[coedge]
        for axis, patch_breaks in enumerate((brep.surfaces.u[face], brep.surfaces.v[face])):
            start, end = control[:, :, axis, None].swapaxes(0, 1)
            fractions = (patch_breaks - start) / np.where(start == end, np.inf, end - start)
            inside = (fractions > 1e-9) & (fractions < 1 - 1e-9)
            breaks.append(np.nonzero(inside)[0] + fractions[inside])
    return np.unique(np.concatenate(breaks).round(14))
