"""Finds where a file has cut one round face or one circle into several.

Most exporters write a hole as two half cylinders, and its rim as two half circles. A user sees one
face and one circle, so that is what the cursor should snap to and measure.
"""

from collections.abc import Callable

import numpy as np

from renderer.brep.analytic import FREEFORM, PLANE, SPHERE, AnalyticSurfaces
from renderer.brep.body import Body
from renderer.kernel.graphs import connected_components
from renderer.kernel.vectors import cross, diagonal, dot, norm, normalize
from renderer.support.arrays import Bools, Floats, Ints

# Points lie on one surface if they are within this fraction of the body's size from it.
_SAME_SURFACE = 1e-6
# Points lie in one plane with an axis if their directions from it differ by less than this, in
# radians. It allows for edges that a file only approximates.
_SAME_MERIDIAN = 1e-3
# Where surfaces and edges are sampled, as fractions of their parameters' ranges.
_FRACTIONS = np.array([0.1, 0.45, 0.85])


def find_split_faces(body: Body, surfaces: AnalyticSurfaces) -> tuple[Ints, Bools]:
    """Group the trimmed faces that lie on one round surface and meet along a meridian.

    `surfaces` has a row for each face. Returns a label for each face (T,), and a mask of the edges
    (E,) that lie within a group.
    """
    later, first = body.coedge_pairs()
    a, b, edge = body.coedge_face[later], body.coedge_face[first], body.coedge_edge[later]
    kind = surfaces.kind[a]
    keep = (kind == surfaces.kind[b]) & (kind != FREEFORM) & (kind != PLANE)
    keep &= body.edge_coedge_count[edge] == 2
    a, b, edge = a[keep], b[keep], edge[keep]
    is_seam = np.zeros(body.edge_count, bool)
    if len(edge):
        own = surfaces.take(a)
        boxes = body.surfaces.boxes
        size = diagonal(np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)]))
        gaps = own.measure_distances(body.surfaces.sample_grid(b, _FRACTIONS, 0)[0]).max(axis=1)
        is_meridian = (own.kind == SPHERE) | _lie_along_meridians(body, edge, own)
        is_seam[edge] = (gaps <= _SAME_SURFACE * size) & is_meridian
    return connected_components(body.trimmed_count, a[is_seam[edge]], b[is_seam[edge]]), is_seam


def _lie_along_meridians(body: Body, edges: Ints, surfaces: AnalyticSurfaces) -> Bools:
    """Whether each edge (n,) lies in a plane that contains its surface's axis."""
    t = (body.edge_spans[edges, None] * _FRACTIONS).ravel()
    points = body.along_edges(np.repeat(edges, len(_FRACTIONS)), t)[0].reshape(len(edges), -1, 3)
    around = normalize(cross(points - surfaces.origin[:, None], surfaces.axes[:, 2:]))
    return np.asarray(norm(around - around[:, :1]).max(axis=1) <= _SAME_MERIDIAN)


def find_full_circles(
    ends: Ints, outward: Floats, continues: Callable[[Ints, Ints], Bools], is_arc: Bools
) -> tuple[Ints, Ints]:
    """Return the pairs of ends at which arcs join into full circles, whatever else meets there.

    `ends` (n, 2) holds each piece's vertices, and `outward` (2n, 3) the unit tangent at each end.
    An end's number is 2 × piece + 0 or 1. `continues` tells whether pairs of pieces share a circle.
    """
    vertex = ends.ravel()
    candidates = np.flatnonzero(np.repeat(is_arc, 2))
    candidates = candidates[np.argsort(vertex[candidates], kind="stable")]
    pairs = [np.empty((2, 0), int)]
    for apart in range(1, int(np.bincount(vertex[candidates]).max(initial=0))):
        a, b = candidates[:-apart], candidates[apart:]
        joins = (vertex[a] == vertex[b]) & (dot(outward[a], outward[b]) < 0)
        pairs.append(np.stack([a, b])[:, joins & continues(a // 2, b // 2)])
    a, b = np.concatenate(pairs, axis=1)
    circle = connected_components(len(ends), a // 2, b // 2)
    is_loose = np.bincount(np.append(a, b), minlength=len(vertex)) != 1
    is_closed = ~np.isin(circle[a // 2], circle[np.flatnonzero(is_loose) // 2])
    return a[is_closed], b[is_closed]
