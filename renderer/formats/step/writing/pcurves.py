"""Pcurves in STEP's parameters, for the faces on which a reader could not tell them from the edges.

On a closed surface, a point of the seam has two sets of parameters, and a pole has any number. A
reader that has to choose may take a hole for the rest of the surface. Each pcurve that we write has
the same parameter as its edge's curve.
"""

import numpy as np

from renderer.brep.body import Body
from renderer.formats.step.writing import geometry
from renderer.formats.step.writing.curves import CurveForm
from renderer.formats.step.writing.entities import Entities, Word
from renderer.formats.step.writing.fitting import fit_segments
from renderer.formats.step.writing.surfaces import Freeform, Revolved, SurfaceForm
from renderer.kernel.bezier import homogeneous
from renderer.kernel.vectors import ROUNDING, norm
from renderer.support.arrays import Floats

# A pcurve follows its edge to within this fraction of the edge's length, like a curve's form.
TOLERANCE = geometry.EXACT
# A pcurve need be no more accurate than this fraction of the gap between its edge and its surface.
GAP_FRACTION = 0.5
# An edge is matched with its coedge by polylines that have this many chords in each segment,
_CHORDS_PER_SEGMENT = 4
# and this many more, which is enough for a full circle.
_EXTRA_CHORDS = 48


def needs_pcurves(surface: SurfaceForm, has_seam_or_pole: bool, has_explicit_edge: bool) -> bool:
    """Whether a reader might go wrong in projecting a face's edges onto its surface."""
    if isinstance(surface, Revolved):  # a screw thread may wind round it several times
        return has_seam_or_pole or bool(np.ptp(surface.grid_uvs[..., 0]) > np.pi)
    # An edge that came with a curve of its own may lie off a B-spline.
    return isinstance(surface, Freeform) and (
        has_seam_or_pole or has_explicit_edge or surface.is_closed
    )


def write_pcurve(
    step: Entities, brep: Body, coedge: int, curve: CurveForm, surface: Revolved | Freeform
) -> Word:
    """Write the path of a coedge as a curve in the plane, in the direction of its edge."""
    t = _divide_range(curve.breaks[0], curve.breaks[-1], len(curve.breaks))
    lengths = _accumulate_lengths(curve.evaluate(t))
    own_fractions, own_uvs = _sample_coedge(brep, coedge)

    def project(at: Floats) -> tuple[Floats, Floats]:
        # The coedge and the edge have different parameters, so they are matched by arc length.
        fractions, points = np.interp(at, t, lengths / lengths[-1]), curve.evaluate(at)
        near = np.stack([np.interp(fractions, own_fractions, each) for each in own_uvs.T], axis=1)
        uvs, speeds, gaps = surface.project(points, near)
        allowed = max(TOLERANCE * lengths[-1], GAP_FRACTION * gaps.max())
        allowed += ROUNDING * np.abs(points).max()
        return uvs, allowed / np.maximum(speeds, ROUNDING * speeds.max())

    control, breaks = fit_segments(project, curve.breaks, exact_ends=False)
    return geometry.write_spline_curve(step, homogeneous(control), breaks, dimension=2)


def _sample_coedge(brep: Body, coedge: int) -> tuple[Floats, Floats]:
    """Return fractions (n,) of a coedge's length, in its edge's direction, and (u, v) at each."""
    spans = int(brep.pcurves.spans[coedge])
    patches = int(brep.surfaces.patch_counts[brep.coedge_face[coedge]])
    t = _divide_range(0, spans, spans + int(np.sqrt(patches)))
    t, each = t[::-1] if brep.coedge_reversed[coedge] else t, np.full(len(t), coedge)
    uvs = brep.pcurves.points(each, t)[:, :2]
    lengths = _accumulate_lengths(brep.surfaces.points(brep.coedge_face[each], uvs))
    return lengths / (lengths[-1] or 1), uvs


def _divide_range(start: float, end: float, segments: int) -> Floats:
    return np.linspace(start, end, _CHORDS_PER_SEGMENT * segments + _EXTRA_CHORDS + 1)


def _accumulate_lengths(points: Floats) -> Floats:
    """Return the length (n,) of a polyline (n, 3) up to each of its points."""
    return np.append(0, np.cumsum(norm(np.diff(points, axis=0))))
