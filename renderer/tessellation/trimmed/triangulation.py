"""Triangulates faces in their charts, and bisects triangles at new vertices.

The method is constrained Delaunay triangulation, by pythoncdt, with the boundary chords and the
creases as constraints. A face is accepted only if every chord has a triangle on its left.
"""

from typing import Any

import numpy as np
import pythoncdt as cdt

from renderer.kernel.ragged import ragged_starts
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.bisection import bisect_sides, find_sides
from renderer.tessellation.mesh import pair_keys
from renderer.tessellation.trimmed.vertices import Vertices

NO_TRIANGLES = np.empty((0, 3), np.uint32)


def delaunay(xy: Floats, constraints: Ints) -> Ints:
    """Return the anticlockwise triangles (m, 3) of points (n, 2) inside closed loops.

    `constraints` (k, 2) are pairs of points. A constraint that is given twice is followed, but
    bounds nothing. The result is empty if points repeat or constraints cross.
    """
    strict = cdt.IntersectingConstraintEdges.NOT_ALLOWED
    # pythoncdt's stubs ask for a Buffer, which numpy's stubs declare only from Python 3.12.
    triangulation: Any = cdt.Triangulation(cdt.VertexInsertionOrder.AUTO, strict, 0.0)
    try:
        triangulation.insert_vertices(xy)
        # pythoncdt takes only C's unsigned int. On Windows, uint32 is an unsigned long.
        triangulation.insert_edges(constraints.astype(np.uintc))
        triangulation.erase_outer_triangles_and_holes()
    except RuntimeError:
        return NO_TRIANGLES
    return np.asarray(triangulation.triangles_array()["vertices"])


def triangulate(vertices: Vertices, wanted: Bools) -> tuple[Ints, Bools]:
    """Return the triangles (m, 3) of the wanted faces, and a mask (F,) of those that failed.

    A face fails, and gets no triangles, if its loops touch, cross or do not bound a region.
    """
    members = np.flatnonzero(wanted[vertices.face])
    members = members[np.argsort(vertices.face[members], kind="stable")]
    face, xy = vertices.face[members], vertices.xy[members]
    counts = np.bincount(face, minlength=len(wanted))
    starts = ragged_starts(counts)
    local = np.empty(len(vertices), np.uint32)
    local[members] = np.arange(len(members)) - starts[face]
    boundary = members[vertices.next[members] >= 0]
    chords = np.stack([local[boundary], local[vertices.next[boundary]]], axis=1)
    chord_ends = np.searchsorted(vertices.face[boundary], np.arange(len(wanted) + 1)).tolist()

    faces, found = np.flatnonzero(counts), []
    for k, start, count in np.stack([faces, starts[faces], counts[faces]], axis=1).tolist():
        own_xy, own = xy[start : start + count], chords[chord_ends[k] : chord_ends[k + 1]]
        if vertices.charts.creased[k]:
            own = np.concatenate([own, crease_constraints(vertices, k, own_xy)])
        found.append(delaunay(own_xy, own))
    offsets = np.repeat(starts[faces], [len(own) for own in found])
    triangles = members[np.concatenate([NO_TRIANGLES, *found]) + offsets[:, None]]

    # Every chord must have a triangle on its left. A chord outside its face has one on its right.
    covered = np.zeros(len(vertices), bool)
    covered[triangles[vertices.next[triangles] == np.roll(triangles, -1, axis=1)]] = True
    self_intersecting = np.zeros(len(wanted), bool)
    self_intersecting[vertices.face[boundary[~covered[boundary]]]] = True
    return triangles[~self_intersecting[vertices.face[triangles[:, 0]]]], self_intersecting


def crease_constraints(vertices: Vertices, face: int, xy: Floats) -> Ints:
    """Return doubled constraints (k, 2) between successive points of `xy` on each crease."""
    charts, pairs = vertices.charts, []
    for axis in (0, 1):
        first, count = charts.crease_starts[2 * face + axis], charts.crease_counts[2 * face + axis]
        on = np.flatnonzero(np.isin(xy[:, axis], charts.crease_xy[first : first + count]))
        on = on[np.lexsort((xy[on, 1 - axis], xy[on, axis]))]
        pairs += 2 * [np.stack([on[:-1], on[1:]], axis=1)[np.diff(xy[on, axis]) == 0]]
    return np.concatenate(pairs)


def bisect_triangles(
    vertices: Vertices, triangles: Ints, cuts: Ints, may_invert: Bools
) -> tuple[Ints, Bools]:
    """Divide triangles (m, 3) at `cuts` (k, 3), each the two ends of a side and a new vertex.

    Return the triangles, and a mask (F,) of the faces in which a side was missing or a new
    triangle is inverted. The faces marked in `may_invert` (F,) are allowed the latter.
    """
    cut = find_sides(triangles, pair_keys(cuts[:, 0], cuts[:, 1]))
    divided = cut.max(axis=1) >= 0
    middles = np.append(cuts[:, 2], -1)[cut[divided]]
    parts = bisect_sides(triangles[divided], middles, vertices.xy)
    missing = np.ones(len(cuts), bool)
    missing[cut[cut >= 0]] = False
    failed = np.zeros(vertices.brep.face_count, bool)
    failed[vertices.face[parts[~is_anticlockwise(vertices, parts), 0]]] = True
    failed &= ~may_invert
    failed[vertices.face[cuts[missing, 0]]] = True
    return np.concatenate([triangles[~divided], parts]), failed


def is_anticlockwise(vertices: Vertices, triangles: Ints) -> Bools:
    """Return which triangles (m, 3) are anticlockwise in their charts."""
    a, b, c = vertices.xy[triangles.T]
    (x1, y1), (x2, y2) = (b - a).T, (c - a).T
    return np.asarray(x1 * y2 > x2 * y1)
