"""Fits curves in space to edges that have only a pcurve, since STEP needs a curve for every edge.

The pcurve's image on the surface is interpolated at Chebyshev points. The degree is raised, and
then segments are bisected, until the error at the check points is within tolerance.
"""

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.bezier import bernstein, homogeneous
from renderer.support.arrays import Floats

# A fitted edge is accurate to this fraction of its size, far inside any CAD program's tolerance.
TOLERANCE = 2e-11
# The most times that a segment is bisected, which limits it to 256 pieces.
MAX_BISECTIONS = 8
# The degrees to try. The side of a polynomial patch is matched exactly at its own degree, and any
# other edge is fitted at the highest.
_DEGREES = (1, 3, 7)
# The parameters within a segment at which the error of a fit is measured.
_CHECKS = np.array([0.03, 0.21, 0.43, 0.62, 0.88, 0.98])


def edge_segments(brep: Body, edge: int) -> Floats:
    """Return the edge's own Bézier segments (n, p+1, 4), or else a fit to its pcurve's image."""
    if brep.edge_curve[edge] >= 0:
        return brep.curves[brep.edge_curve[edge]]
    coedge = int(brep.edge_coedge[edge])
    breaks = _find_breaks(brep, coedge)
    for degree in (*_DEGREES, *[_DEGREES[-1]] * MAX_BISECTIONS):
        nodes = (1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2
        t = breaks[:-1, None] + np.diff(breaks)[:, None] * np.concatenate([nodes, _CHECKS])
        points = brep.coedge_points(np.full(t.size, coedge), t.ravel()).reshape(*t.shape, 3)
        control = np.linalg.inv(bernstein(degree, nodes)) @ points[:, : degree + 1]
        errors = np.abs(bernstein(degree, _CHECKS) @ control - points[:, degree + 1 :])
        allowed = TOLERANCE * np.ptp(points, axis=(0, 1)).max() + 1e-13 * np.abs(points).max()
        if not (missed := errors.max(axis=(1, 2)) > allowed).any():
            break
        if degree == _DEGREES[-1]:
            breaks = np.union1d(breaks, (breaks[:-1] + breaks[1:])[missed] / 2)
    return homogeneous(control)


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
