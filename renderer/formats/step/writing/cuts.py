"""Finds the lines along which faces must be split for other programs to accept them."""

import numpy as np

from renderer.brep.analytic import FREEFORM
from renderer.brep.body import Body
from renderer.formats.step.writing.splitting import Cuts
from renderer.formats.step.writing.surfaces import Freeform, Plane, Revolved, SurfaceForm
from renderer.kernel.bezier import cartesian
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import cross, dot, norm, normalize
from renderer.model.feature_edges import SMOOTH_ANGLE

# Normals are compared this fraction of a patch away from its side, where they may be undefined.
_INSET = 1e-5
# The fractions of each patch's side at which they are compared.
_STATIONS = (0.1, 0.5, 0.9)
# A patch has no area where |∂u × ∂v| is below this fraction of its longer derivative squared.
_NO_AREA = 1e-13
# OpenCascade takes control points for the same within twice this many millimetres.
_SAME_POINT = 5e-8
# How far a cut may be moved, as fractions of the distance between cuts.
_SHIFTS = np.array([0, -0.07, 0.07, -0.13, 0.13])
# A surface is cut if it winds round its axis more often than this, as judged from samples.
_MOST_TURNS = 1.1


def find_creases(brep: Body) -> dict[int, Cuts]:
    """Return the creases of those trimmed faces that have any.

    A spline may have a crease wherever its patches meet, as a cylinder does that is revolved with
    its caps. CAD programs expect a face to be smooth, and a crease to be an edge.
    """
    surfaces, found = brep.surfaces, dict[int, Cuts]()
    for axis, (across, along) in enumerate([(surfaces.u, surfaces.v), (surfaces.v, surfaces.u)]):
        counts = (across.counts - 1) * along.counts * (brep.analytic.kind == FREEFORM)
        face, side = expand_ragged(counts)
        if not len(face):
            continue
        joint, span = np.divmod(side, along.counts[face])
        before, is_sharp = across.starts[face] + joint, np.zeros(len(face), bool)
        for station in _STATIONS:
            position = along.at(along.starts[face] + span, np.full(len(face), station))
            normals = []
            for node, fraction in ((before, 1 - _INSET), (before + 1, _INSET)):
                uvs = np.stack([across.at(node, np.full(len(face), fraction)), position], axis=1)
                _, du, dv = surfaces.derivatives(face, uvs[:, ::-1] if axis else uvs)
                normal = cross(du, dv)
                has_area = norm(normal) > _NO_AREA * np.maximum(dot(du, du), dot(dv, dv))
                normals.append(normalize(normal) * has_area[:, None])
            # A patch that has no area has a zero normal, and so is cut from those that have some.
            is_sharp |= norm(normals[0] - normals[1]) > np.radians(SMOOTH_ANGLE)
        for node in np.unique(before[is_sharp] + 1).tolist():
            owner = int(across.node_owner[node])
            found.setdefault(owner, []).append((axis, float(across.values[node])))
    return found


def find_windings(brep: Body, forms: list[SurfaceForm]) -> dict[int, Cuts]:
    """Return cuts for the faces that wind round an axis more than once, as a screw thread does.

    OpenCascade discards a pcurve that spans more than 4/3 of a turn, and then fails to rebuild it.
    """
    found = {}
    for face, form in enumerate(forms):
        if isinstance(form, Revolved):
            turns = [np.ptp(form.grid_uvs[..., 0], axis=k).max() / (2 * np.pi) for k in (0, 1)]
            if max(turns) > _MOST_TURNS:
                found[face] = _choose_cuts(brep, face, int(np.argmax(turns)), int(max(turns) + 2))
    return found


def find_awkward_seams(brep: Body, forms: list[SurfaceForm]) -> dict[int, Cuts]:
    """Return cuts that halve the faces whose seams OpenCascade would misread.

    STEP has no edge for a pole, so a loop through a pole jumps in (u, v). OpenCascade bridges that
    jump reliably only on an analytic surface whose seam is in one piece. Otherwise it may close the
    hole of a drilled sphere. It also accepts a seam only if the surface is exactly closed.
    """
    is_seam, is_pole = brep.edge_seam[brep.coedge_edge], brep.edge_collapsed[brep.coedge_edge]
    found: dict[int, Cuts] = {}
    for face in np.unique(brep.coedge_face[is_seam]).tolist():
        if isinstance(forms[face], Plane):  # its seam is not written
            continue
        own = np.flatnonzero(brep.coedge_face == face)
        seams = own[is_seam[own]]
        seams = seams[np.argsort(brep.coedge_edge[seams], kind="stable")]
        # The two sides of a seam are furthest apart on the axis along which the face is closed.
        sides = brep.pcurves.ends[seams, :, :2].mean(axis=1).reshape(-1, 2, 2)
        extent = brep.surfaces.high[face] - brep.surfaces.low[face]
        axes = (abs(sides[:, 0] - sides[:, 1]) / extent).argmax(axis=1)
        for axis in np.unique(axes).tolist():
            if isinstance(forms[face], Freeform):
                is_awkward = is_pole[own].any() or not _is_exactly_closed(brep, face, axis)
            else:
                is_awkward = is_pole[own].any() and (axes == axis).sum() > 1
            if is_awkward:
                found.setdefault(face, []).extend(_choose_cuts(brep, face, axis, 2))
    return found


def _choose_cuts(brep: Body, face: int, axis: int, parts: int) -> Cuts:
    """Divide a face about evenly, but away from its vertices, so as to leave no tiny edges."""
    corners = brep.pcurves.ends[brep.coedge_face == face, 0, axis]
    values = corners.min() + np.ptp(corners) * (np.arange(1, parts)[:, None] + _SHIFTS) / parts
    clearances = np.abs(corners[:, None, None] - values).min(axis=0)
    return [(axis, float(row[k])) for row, k in zip(values, clearances.argmax(axis=1), strict=True)]


def _is_exactly_closed(brep: Body, face: int, axis: int) -> bool:
    """Whether a surface has the same control points at both ends of an axis."""
    surfaces = brep.surfaces
    patches = surfaces.patches.consecutive(surfaces.first_patch[face], surfaces.patch_counts[face])
    grid = cartesian(patches).reshape(surfaces.u.counts[face], -1, *patches.shape[1:3], 3)
    first, last = (grid[:, k, :, k] if axis else grid[k, :, k] for k in (0, -1))
    return bool(np.abs(first - last).max() <= _SAME_POINT)
