"""Patches that meet a trimmed face, or meet only part of another patch's side.

Such a patch cannot be stitched to its neighbour as a grid. It becomes a trimmed face whose loop is
its border, and so does every patch of its shell, since they share their edges.
"""

from dataclasses import replace

import numpy as np

from renderer.brep.analytic import AnalyticSurfaces
from renderer.brep.body import Body, patch_sides
from renderer.brep.construction import CoedgeTable, add_boundaries
from renderer.brep.sewing.coedges import TOLERANCES, tolerance_scale
from renderer.brep.sewing.matching import WIDTH_FRACTION
from renderer.brep.sewing.patches import MAX_SEWN_PATCHES
from renderer.brep.sewing.sieve import are_apart
from renderer.kernel.bezier import homogeneous
from renderer.kernel.curve_matching import match_curves
from renderer.kernel.pools import CurvePool, PiecePool
from renderer.kernel.space_curves import SpaceCurves
from renderer.kernel.vectors import safe_divide
from renderer.support.arrays import Floats, Ints


def find_partial_matches(body: Body, item_region: Ints) -> Ints:
    """Return the ids of the whole patches that must become trimmed faces to be sewn.

    Faces are joined only if their items have the same `item_region` (items,).
    """
    open_coedges = body.edge_coedge[body.edge_open]
    is_side = open_coedges >= len(body.pcurves)
    sides, coedges = open_coedges[is_side], open_coedges[~is_side]
    if not 0 < len(sides) <= MAX_SEWN_PATCHES:
        return np.empty(0, int)
    faces = _find_touching_faces(body, sides, coedges, item_region)
    if not len(faces):
        return np.empty(0, int)
    patches = _find_convertible_patches(body, body.face_shell[faces])
    return patches if len(patches) <= MAX_SEWN_PATCHES else np.empty(0, int)


def _find_touching_faces(body: Body, sides: Ints, coedges: Ints, item_region: Ints) -> Ints:
    """Return the faces, with repeats, whose open boundary runs along another open boundary.

    `sides` are the open sides of whole patches, and `coedges` the open coedges of trimmed faces.
    """
    side_curves, side_widths = _extract_side_curves(body, sides)
    least_limit = WIDTH_FRACTION * side_widths.min()
    if not len(coedges) and are_apart(side_curves.segments, TOLERANCES[0], least_limit):
        return np.empty(0, int)
    count = len(sides)
    start, end = np.zeros(count), np.ones(count)
    curves = SpaceCurves(side_curves.derivatives, np.arange(count), start, end, side_curves.spans)
    tolerances = TOLERANCES[:1]
    if len(coedges):
        curves, tolerances = _concatenate_curves(curves, body.coedge_curves(coedges)), TOLERANCES
    faces = body.faces_of(np.append(sides, coedges))
    region = item_region[body.face_item[faces]]
    # As in `match_sides`, the two sides of a thin patch stay apart.
    widths = np.append(side_widths, np.full(len(coedges), np.inf))

    def gap_limit(a: Ints, b: Ints) -> Floats:
        return np.where(
            region[a] == region[b], WIDTH_FRACTION * np.minimum(widths[a], widths[b]), -1
        )

    scale = tolerance_scale(curves.ends.reshape(-1, 3))
    pieces, (a, b, _) = match_curves(curves, gap_limit, tolerances * scale)
    return np.asarray(faces[pieces.source[np.append(a, b)]])


def _find_convertible_patches(body: Body, shells: Ints) -> Ints:
    """Return the ids of the whole patches of those `shells` that can be made of trimmed faces."""
    patch_shell = body.face_shell[body.patch_face]
    wanted = np.isin(patch_shell, shells)
    for ids, control in body.patches.pool:
        # A trimmed face cannot have a control point at infinity.
        unsuitable = ids[(control[..., 3] <= 0).any(axis=(1, 2))]
        wanted &= ~np.isin(patch_shell, patch_shell[unsuitable])
    return np.flatnonzero(wanted & body.patch_whole)


def convert_to_trimmed(body: Body, patches: Ints) -> Body:
    """Return a body of the existing trimmed faces, followed by `patches` (n,) as trimmed faces.

    The converted patches keep their shared edges. All other patches are loose in the result.
    """
    given, count = body.trimmed_part, len(patches)
    unbounded = replace(
        given,
        face_flipped=np.append(given.face_flipped, np.zeros(count, bool)),
        surfaces=body.surfaces.extended(patches, body.patches.domain[patches]),
        analytic=AnalyticSurfaces.concatenate([given.analytic, AnalyticSurfaces.freeform(count)]),
        written_surfaces=given.written_surfaces + (None,) * count,
        face_labels=(*given.face_labels, *map(str, body.patches.item[patches] + 1)),
        face_solid=np.append(given.face_solid, np.full(count, -1)),
    )
    return add_boundaries(unbounded, _append_border_loops(body, patches))


def _append_border_loops(body: Body, patches: Ints) -> CoedgeTable:
    """Return the body's coedges, followed by a loop of four for each whole patch (n,)."""
    table = CoedgeTable.of(body)
    sides = (body.face_first_coedge[body.patch_face[patches], None] + np.arange(4)).ravel()
    edge = body.coedge_edge[sides]
    # A shared side keeps its curve. The others are loose, and may be cut by sewing.
    shared = (body.edge_coedge_count[edge] > 1) & ~body.edge_collapsed[edge]
    edges, curve = np.unique(edge, return_inverse=True)
    (u0, u1), (v0, v1) = body.patches.domain[patches].transpose(1, 2, 0)
    corners = np.array([(u0, v0), (u1, v0), (u1, v1), (u0, v1)]).transpose(2, 0, 1)
    borders = homogeneous(np.stack([corners, np.roll(corners, -1, axis=1)], axis=2))
    return CoedgeTable(
        loop_face=np.append(table.loop_face, body.trimmed_count + np.arange(len(patches))),
        loop_sizes=np.append(table.loop_sizes, np.full(len(patches), 4)),
        pcurves=CurvePool.concatenate(
            [table.pcurves, CurvePool.of_segments(borders.reshape(-1, 2, 4))]
        ),
        edge=np.append(table.edge, np.where(shared, edge, -1)),
        reversed=np.append(table.reversed, body.coedge_reversed[sides]),
        curve=np.append(table.curve, np.where(shared, len(table.curves) + curve, -1)),
        collapsed=np.append(table.collapsed, body.edge_collapsed[edge]),
        vertex=np.append(table.vertex, body.start_vertices(sides)),
        curves=CurvePool.concatenate(
            [table.curves, _extract_side_curves(body, body.edge_coedge[edges])[0]]
        ),
        points=table.points,
    )


def _extract_side_curves(body: Body, coedges: Ints) -> tuple[CurvePool, Floats]:
    """Return sides (n,) of whole patches as curves, and each patch's width (n,) across its side."""
    patch = body.face_first_patch[body.faces_of(coedges)]
    side = (coedges - len(body.pcurves)) % 4
    segments, widths = [], np.empty(len(coedges))
    for chosen, control, row in body.patches.pool.by_degree(patch):
        for k in range(4):
            own = side[chosen] == k
            if not own.any():
                continue
            nets = control[row[own]]
            segments.append((chosen[own], patch_sides(nets)[k]))
            steps = np.diff(safe_divide(nets[..., :3], nets[..., 3:]), axis=2 - k % 2)
            widths[chosen[own]] = abs(steps).max(axis=(1, 2, 3))
    return CurvePool(PiecePool.merge(segments), np.ones(len(coedges), int)), widths


def _concatenate_curves(a: SpaceCurves, b: SpaceCurves) -> SpaceCurves:
    """Return the curves of `a` followed by those of `b`. Curve k of `a` must have source k."""

    def evaluate(source: Ints, t: Floats) -> Floats:
        result, second = np.empty((2, len(t), 3)), source >= len(a)
        result[:, ~second] = a.evaluate(source[~second], t[~second])
        result[:, second] = b.evaluate(b.source[source[second] - len(a)], t[second])
        return result

    start, end = np.append(a.start, b.start), np.append(a.end, b.end)
    return SpaceCurves(evaluate, np.arange(len(start)), start, end, np.append(a.pieces, b.pieces))
