"""Constrained Delaunay triangulation of faces in their charts, and bisection."""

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
    """Anticlockwise triangles inside closed loops; none if points repeat or constraints cross.

    A constraint that is given twice is followed, but bounds nothing.
    """
    strict = cdt.IntersectingConstraintEdges.NOT_ALLOWED
    # Its stubs ask for a Buffer, which numpy's stubs declare only from Python 3.12.
    triangulation: Any = cdt.Triangulation(cdt.VertexInsertionOrder.AUTO, strict, 0.0)
    try:
        triangulation.insert_vertices(xy)
        # It takes only C's unsigned int. On Windows, uint32 is an unsigned long.
        triangulation.insert_edges(constraints.astype(np.uintc))
        triangulation.erase_outer_triangles_and_holes()
    except RuntimeError:
        return NO_TRIANGLES
    return np.asarray(triangulation.triangles_array()["vertices"])


def triangulate(vertices: Vertices, wanted: Bools) -> tuple[Ints, Bools]:
    """The triangles of these faces; and which are tangled, so that their loops bound none."""
    members = np.flatnonzero(wanted[vertices.face])
    members = members[np.argsort(vertices.face[members], kind="stable")]
    face, xy = vertices.face[members], vertices.xy[members]
    counts = np.bincount(face, minlength=len(wanted))
    starts = ragged_starts(counts)
    local = np.empty(len(vertices), np.uint32)
    local[members] = np.arange(len(members)) - starts[face]
    rim = members[vertices.next[members] >= 0]
    chords = np.stack([local[rim], local[vertices.next[rim]]], axis=1)
    chord_ends = np.searchsorted(vertices.face[rim], np.arange(len(wanted) + 1)).tolist()

    faces, found = np.flatnonzero(counts), []
    for k, start, count in np.stack([faces, starts[faces], counts[faces]], axis=1).tolist():
        own_xy, own = xy[start : start + count], chords[chord_ends[k] : chord_ends[k + 1]]
        if vertices.charts.creased[k]:
            own = np.concatenate([own, along_creases(vertices, k, own_xy)])
        found.append(delaunay(own_xy, own))
    offsets = np.repeat(starts[faces], [len(own) for own in found])
    triangles = members[np.concatenate([NO_TRIANGLES, *found]) + offsets[:, None]]

    # Every chord must have a triangle on its left. One outside its face has it on the right.
    covered = np.zeros(len(vertices), bool)
    covered[triangles[vertices.next[triangles] == np.roll(triangles, -1, axis=1)]] = True
    tangled = np.zeros(len(wanted), bool)
    tangled[vertices.face[rim[~covered[rim]]]] = True
    return triangles[~tangled[vertices.face[triangles[:, 0]]]], tangled


def along_creases(vertices: Vertices, face: int, xy: Floats) -> Ints:
    """Doubled constraints between the successive points on each of a face's creases."""
    charts, pairs = vertices.charts, []
    for axis in (0, 1):
        first, count = charts.crease_starts[2 * face + axis], charts.crease_counts[2 * face + axis]
        on = np.flatnonzero(np.isin(xy[:, axis], charts.crease_xy[first : first + count]))
        on = on[np.lexsort((xy[on, 1 - axis], xy[on, axis]))]
        pairs += 2 * [np.stack([on[:-1], on[1:]], axis=1)[np.diff(xy[on, axis]) == 0]]
    return np.concatenate(pairs)


def bisected(vertices: Vertices, triangles: Ints, cuts: Ints) -> tuple[Ints, Bools]:
    """Divide the triangles at the sides that are cut: rows (k, 3) of two ends and a new vertex.

    Also gives the faces in which that fails, as a side is missing or a triangle turns over.
    """
    cut = find_sides(triangles, pair_keys(cuts[:, 0], cuts[:, 1]))
    divided = cut.max(axis=1) >= 0
    middles = np.append(cuts[:, 2], -1)[cut[divided]]
    parts = bisect_sides(triangles[divided], middles, vertices.xy)
    missing = np.ones(len(cuts), bool)
    missing[cut[cut >= 0]] = False
    failed = np.zeros(vertices.brep.face_count, bool)
    failed[vertices.face[cuts[missing, 0]]] = True
    failed[vertices.face[parts[~anticlockwise(vertices, parts), 0]]] = True
    return np.concatenate([triangles[~divided], parts]), failed


def anticlockwise(vertices: Vertices, triangles: Ints) -> Bools:
    """Which triangles are so in their charts."""
    a, b, c = vertices.xy[triangles.T]
    (x1, y1), (x2, y2) = (b - a).T, (c - a).T
    return np.asarray(x1 * y2 > x2 * y1)
