"""Sewing the loose coedges of trimmed faces, by comparing their images in space.

`match_curves` pairs the coedges that coincide, first with a tight tolerance and then with a loose
one. A coedge is cut where its neighbours end (a T-junction), so that afterwards every coedge covers
one whole edge. Coedges that are still loose are then compared by the curves that a file gave their
edges. Tiny holes that are left between the joined faces are collapsed to points.
"""

from dataclasses import replace

import numpy as np

from renderer.brep.body import Body
from renderer.brep.coedges import part_of_chain
from renderer.brep.construction import CoedgeTable, add_boundaries
from renderer.brep.orientation import consistent_flips
from renderer.brep.sewing.matching import WIDTH_FRACTION
from renderer.kernel.curve_matching import Limit, Matches, match_curves, match_whole_curves
from renderer.kernel.graphs import connected_components
from renderer.kernel.pools import CurvePool
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.space_curves import SpaceCurves
from renderer.kernel.vectors import ROUNDING, norm
from renderer.support.arrays import Bools, Floats, Ints

# The tolerances of the two passes, as fractions of the body's size. The first allows only for the
# printed digits of a file. The second is the gap that CAD programs commonly leave, which is 0.01 mm
# on a part of 50 mm.
TOLERANCES = np.array([5e-6, 2e-4])
# A coedge that is shorter than this fraction of the body's size is a pole.
_POLE_LENGTH = 1e-7


def tolerance_scale(points: Floats) -> float:
    """Return the length that the relative tolerances are multiplied by, for points (n, 3).

    It is the diagonal of their box, or more if they are so far from the origin that rounding
    would exceed the tolerances.
    """
    diagonal = float(np.linalg.norm(np.ptp(points, axis=0)))
    return max(diagonal, ROUNDING / _POLE_LENGTH * abs(points).max())


def sew_coedges(body: Body, region: Ints) -> tuple[Body, Bools]:
    """Join the loose coedges of a body of trimmed faces.

    Only faces with the same `region` (faces,) are joined. Returns the new body, and a mask
    (faces,) of the faces that were joined.
    """
    loose = body.edge_coedge[body.edge_open]
    curves = replace(body.coedge_curves(loose), evaluate_points=body.coedge_points)
    middles = curves.at(np.arange(len(curves)), np.full(len(curves), 0.5))
    size = tolerance_scale(np.concatenate([middles, body.vertices]))
    table = CoedgeTable.of(body)
    if (is_pole := curves.lengths <= _POLE_LENGTH * size).any():
        table.collapsed[loose[is_pole]] = True
        curves = curves.take(np.flatnonzero(~is_pole))

    pieces, (a, b, opposite) = match_curves(
        curves, _make_gap_limit(body, region), TOLERANCES * size
    )
    joined_faces = np.zeros(body.face_count, bool)
    joined_faces[body.coedge_face[pieces.source[np.append(a, b)]]] = True
    if len(a):
        table, piece_coedge = _cut_coedges(table, pieces)
        first, second = np.sort([piece_coedge[a], piece_coedge[b]], axis=0)
        table = _merge_edges(add_boundaries(body, table), Matches(first, second, opposite))
    if len(a) or is_pole.any():
        body = add_boundaries(body, table)

    matches = _match_edge_curves(body, region, TOLERANCES[-1] * size)
    if len(matches.first):
        joined_faces[body.coedge_face[np.append(matches.first, matches.second)]] = True
        body = add_boundaries(body, _merge_edges(body, matches))
    return _close_pinholes(body) if joined_faces.any() else body, joined_faces


def _match_edge_curves(body: Body, region: Ints, tolerance: float) -> Matches:
    """Pair the loose coedges whose edges have the same curve in space.

    Two faces may agree on that curve even though a surface, and so a coedge, lies well off it.
    """
    loose = body.edge_coedge[body.edge_open & (body.edge_curve >= 0)]
    if len(loose) < 2:
        return Matches(loose[:0], loose[:0], np.empty(0, bool))

    def evaluate(coedge: Ints, t: Floats) -> Floats:
        return body.along_edges(body.coedge_edge[coedge], t)

    spans, backward = body.edge_spans[body.coedge_edge[loose]], body.coedge_reversed[loose]
    curves = SpaceCurves(evaluate, loose, 1.0 * spans * backward, 1.0 * spans * ~backward, spans)
    a, b, opposite = match_whole_curves(curves, _make_gap_limit(body, region), tolerance)
    first, second = np.sort([loose[a], loose[b]], axis=0)
    return Matches(first, second, opposite)


def _make_gap_limit(body: Body, region: Ints) -> Limit:
    """Return a function that gives the widest gap that may be closed between two coedges.

    The function gives −1 for coedges that must not be joined. A face may be joined to itself at a
    seam, but never across its own width, however thin it is.
    """
    face = body.coedge_face

    def limit(a: Ints, b: Ints) -> Floats:
        allowed = np.where((region[face[a]] == region[face[b]]) & (a != b), np.inf, -1)
        same = np.flatnonzero((face[a] == face[b]) & (a != b))
        if not len(same):
            return allowed
        # Halfway between the two coedges in (u, v), the surface is far from a seam, but close to
        # both sides of a thin face.
        both = np.append(a[same], b[same])
        uvs = body.pcurves.points(both, body.pcurves.spans[both] / 2)[:, :2]
        uvs[len(same) :] = (uvs[: len(same)] + uvs[len(same) :]) / 2
        on_a, between = body.surfaces.points(face[both], uvs).reshape(2, -1, 3)
        allowed[same] = WIDTH_FRACTION * norm(between - on_a)
        return allowed

    return limit


def _cut_coedges(table: CoedgeTable, pieces: SpaceCurves) -> tuple[CoedgeTable, Ints]:
    """Cut the coedges into `pieces`. Return the new table, and each piece's coedge in it."""
    piece_counts = np.bincount(pieces.source, minlength=len(table.edge))
    source, local_index = expand_ragged(np.maximum(piece_counts, 1))
    piece_coedge = np.flatnonzero(piece_counts[source] > 0)
    is_cut = piece_counts[source] > 1
    if not is_cut.any():
        return table, piece_coedge
    cut_pcurves = [
        part_of_chain(table.pcurves[pieces.source[k]], pieces.start[k], pieces.end[k])
        for k in np.flatnonzero(is_cut[piece_coedge])
    ]
    pcurves = CurvePool.merge(
        [
            (np.flatnonzero(~is_cut), table.pcurves.take(source[~is_cut])),
            (np.flatnonzero(is_cut), CurvePool.of(cut_pcurves)),
        ]
    )
    cut = table._replace(
        loop_sizes=np.bincount(expand_ragged(table.loop_sizes)[0][source]),
        pcurves=pcurves,
        edge=np.where(is_cut, -1, table.edge[source]),
        reversed=table.reversed[source],
        curve=np.where(is_cut, -1, table.curve[source]),
        collapsed=table.collapsed[source],
        vertex=np.where(local_index > 0, -1, table.vertex[source]),
    )
    return cut, piece_coedge


def _merge_edges(body: Body, matches: Matches) -> CoedgeTable:
    """Return the body's coedges, with the second of each pair moved to the edge of the first."""
    table, (first, second, opposite) = CoedgeTable.of(body), matches
    table.edge[second] = table.edge[first]
    table.reversed[second] = table.reversed[first] ^ opposite
    _orient_short_coedges(body, table, first, second)
    return table


def _orient_short_coedges(body: Body, table: CoedgeTable, first: Ints, second: Ints) -> None:
    """Correct `table.reversed` in place for the very short pairs among `first` and `second` (n,).

    A coedge that is no longer than the gap fits its partner in either direction. Its direction is
    therefore derived from the relative orientation that the longer edges give the two faces.
    """
    curves, face = body.coedge_curves(second), body.coedge_face
    size = tolerance_scale(curves.ends.reshape(-1, 3))
    is_short = curves.lengths <= 2 * TOLERANCES[-1] * size
    if not is_short.any():
        return
    later, earlier = body.coedge_pairs()
    manifold = body.edge_coedge_count[body.coedge_edge[later]] == 2
    a = np.append(later[manifold], second[~is_short])
    b = np.append(earlier[manifold], first[~is_short])
    disagree = table.reversed[a] == table.reversed[b]
    sheet, flipped = consistent_flips(body.face_count, face[a], face[b], disagree)
    known = is_short & (sheet[face[first]] == sheet[face[second]])
    short, partner = second[known], first[known]
    faces_disagree = flipped[face[short]] ^ flipped[face[partner]]
    table.reversed[short] = ~table.reversed[partner] ^ faces_disagree


def _close_pinholes(body: Body) -> Body:
    """Collapse the open edges around each gap that sewing has left, if it is within tolerance.

    A small hole in the middle of one face touches no joined edge, and is kept.
    """
    is_open = body.edge_open
    if not is_open.any():
        return body
    gap = connected_components(len(body.vertices), *body.edge_vertices[is_open].T)
    edge_gap = gap[body.edge_vertices[:, 0]]
    lengths = body.coedge_curves(body.edge_coedge[is_open]).lengths
    perimeter = np.bincount(edge_gap[is_open], lengths, len(gap))
    is_small = perimeter[edge_gap] <= 2 * TOLERANCES[-1] * tolerance_scale(body.vertices)
    is_pinhole = is_open & is_small & np.isin(edge_gap, gap[body.edge_vertices[~is_open]])
    if not is_pinhole.any():
        return body
    table = CoedgeTable.of(body)
    return add_boundaries(body, table._replace(collapsed=table.collapsed | is_pinhole[table.edge]))
