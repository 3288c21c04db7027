"""Curves in space for edges that are only the images of trims, since STEP needs one for each."""

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.bezier import bernstein, homogeneous
from renderer.support.arrays import Floats

# A fitted edge keeps to this share of its size: far inside any CAD program's tolerance.
TOLERANCE = 2e-11
MAX_HALVINGS = 8
# The side of a polynomial patch is met exactly at its own degree; anything else is fitted.
_DEGREES = (1, 3, 7)
_CHECKS = np.array([0.03, 0.21, 0.43, 0.62, 0.88, 0.98])


def edge_segments(brep: Body, edge: int) -> Floats:
    """(n, p+1, 4): the edge's own Bézier segments, or else a fit to its trim's image."""
    if brep.edge_curve[edge] >= 0:
        return brep.curves[brep.edge_curve[edge]]
    trim = int(brep.edge_coedge[edge])
    cuts = _cuts(brep, trim)
    for degree in (*_DEGREES[:-1], *_DEGREES[-1:] * (MAX_HALVINGS + 1)):
        nodes = (1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2
        t = cuts[:-1, None] + np.diff(cuts)[:, None] * np.concatenate([nodes, _CHECKS])
        points = brep.coedge_points(np.full(t.size, trim), t.ravel()).reshape(*t.shape, 3)
        control = np.linalg.inv(bernstein(degree, nodes)) @ points[:, : degree + 1]
        errors = np.abs(bernstein(degree, _CHECKS) @ control - points[:, degree + 1 :])
        allowed = TOLERANCE * np.ptp(points, axis=(0, 1)).max() + 1e-13 * np.abs(points).max()
        if not (missed := errors.max(axis=(1, 2)) > allowed).any():
            break
        if degree == _DEGREES[-1]:
            cuts = np.union1d(cuts, (cuts[:-1] + cuts[1:])[missed] / 2)
    return homogeneous(control)


def _cuts(brep: Body, trim: int) -> Floats:
    """The trim's parameters at its joints and, if it is straight, where it changes patch."""
    control = brep.pcurves[trim]
    cuts = [np.arange(len(control) + 1.0)]
    if control.shape[1] == 2 and (control[..., 3] == 1).all():
        face = brep.coedge_face[trim]
        for axis, breaks in enumerate((brep.surfaces.u[face], brep.surfaces.v[face])):
            start, end = control[:, :, axis, None].swapaxes(0, 1)
            shares = (breaks - start) / np.where(start == end, np.inf, end - start)
            inside = (shares > 1e-9) & (shares < 1 - 1e-9)
            cuts.append(np.nonzero(inside)[0] + shares[inside])
    return np.unique(np.concatenate(cuts).round(14))
