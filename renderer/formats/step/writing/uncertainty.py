"""Measures how far the vertices, edges and surfaces of a body are from meeting exactly."""

import math

import numpy as np

from renderer.brep.body import Body
from renderer.formats.step.writing.curves import CurveForm
from renderer.formats.step.writing.surfaces import Freeform, Plane, SurfaceForm
from renderer.kernel.vectors import norm

# The least uncertainty that is declared, in millimetres. It is what most CAD kernels resolve.
LEAST = 1e-6
# A gap is measured only at samples, so this many times the largest one found is declared.
MARGIN = 1.2
# Each segment of an edge is sampled this many times,
_SAMPLES_PER_SEGMENT = 4
# and each edge this many times more.
_EXTRA_SAMPLES = 9


def measure_largest_gap(
    brep: Body, curves: dict[int, CurveForm], surfaces: list[SurfaceForm]
) -> float:
    """Return the largest distance from an edge to one of its vertices or its faces, as written."""
    largest, samples = 0.0, {}
    for edge, curve in curves.items():
        count = _SAMPLES_PER_SEGMENT * (len(curve.breaks) - 1) + _EXTRA_SAMPLES
        samples[edge] = curve.evaluate(np.linspace(curve.breaks[0], curve.breaks[-1], count))
        ends = samples[edge][[0, -1]]
        largest = max(largest, norm(ends - brep.vertices[brep.edge_vertices[edge]]).max())

    freeform = {}
    for coedge, edge in enumerate(brep.coedge_edge.tolist()):
        if (points := samples.get(edge)) is None:
            continue
        surface = surfaces[brep.coedge_face[coedge]]
        if isinstance(surface, Freeform):
            freeform[coedge] = points
        elif isinstance(surface, Plane):
            largest = max(largest, np.abs((points - surface.origin) @ surface.axes[2]).max())
        else:
            largest = max(largest, surface.measure(points)[0].gaps.max())
    if freeform:
        owner = np.repeat(np.arange(len(freeform)), [len(each) for each in freeform.values()])
        points, reach = np.concatenate(list(freeform.values())), np.full(len(owner), np.inf)
        paths = brep.coedge_curves(np.array(list(freeform)))
        largest = max(largest, paths.project(owner, points, reach)[1].max())
    return float(largest)


def choose_uncertainty(largest_gap: float) -> float:
    """Return the uncertainty to declare, rounded up to two digits."""
    if (needed := MARGIN * largest_gap) <= LEAST:
        return LEAST
    exponent = math.floor(math.log10(needed)) - 1
    return float(f"{math.ceil(needed / 10.0**exponent)}e{exponent}")
