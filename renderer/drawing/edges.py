"""The edges of the bodies, classified and sampled on their exact curves.

An edge is a boundary if it has one face, and a tangent edge if its two faces meet smoothly. A
smooth edge that only closes or subdivides one surface is a seam, and is left out.
"""

import numpy as np

from renderer.brep.analytic import PLANE
from renderer.brep.body import SIDE_CORNERS, Body
from renderer.brep.continuity import continuity_by_body
from renderer.brep.face import Face
from renderer.brep.selection import concatenate_bodies
from renderer.drawing.lines import Kind, Lines
from renderer.drawing.meshing import pool_whole_patches
from renderer.drawing.sampling import sample_curves
from renderer.drawing.surfaces import choose_crease_angles
from renderer.drawing.view import View, apply_matrices
from renderer.graphics.overlays.placed import PlacedBody
from renderer.kernel.pools import SurfacePool
from renderer.splines.joins import G2, Continuity
from renderer.support.arrays import Floats, Ints
from renderer.tessellation.patch_mesh import CORNER_UVS

_LEFT_OUT = -1


def trace_edges(bodies: list[PlacedBody], view: View, show: tuple[str, ...]) -> Lines:
    """Return the edges of all instances in view space. No body may be a `MeshBody`."""
    breps = [each.body.brep for each in bodies]
    kinds = [
        _classify_edges(each, continuity, show)
        for each, continuity in zip(bodies, continuity_by_body(breps), strict=True)
    ]
    pairs = list(zip(bodies, kinds, strict=True))
    trimmed = [(each, kind) for each, kind in pairs if each.body.brep.trimmed_count]
    whole = [(each, kind) for each, kind in pairs if len(each.body.brep.whole_patches)]
    parts = [_trace_face_edges(trimmed, view)] if trimmed else []
    return Lines.concatenate(parts + ([_trace_patch_sides(whole, view)] if whole else []))


def _classify_edges(each: PlacedBody, continuity: Continuity, show: tuple[str, ...]) -> Ints:
    """Return the `Kind` (E,) of each of a body's edges, or `_LEFT_OUT`."""
    brep = each.body.brep
    coedge_face = brep.faces_of(np.arange(len(brep.coedge_edge)))
    uses = np.bincount(brep.coedge_edge, each.items[brep.face_item[coedge_face]], brep.edge_count)
    face = coedge_face[brep.edge_coedge]
    other_face = face.copy()
    later, _ = brep.coedge_pairs()
    other_face[brep.coedge_edge[later]] = coedge_face[later]
    item = brep.face_item[face]

    is_smooth = (uses == 2) & (continuity.angle < choose_crease_angles(each.body)[item])
    # A file may split a cylinder, a cone, a sphere or a torus into several faces.
    surface_kind = np.append(brep.analytic.kind, np.full(len(brep.whole_patches), PLANE))
    is_split = (surface_kind[face] == surface_kind[other_face]) & (surface_kind[face] > PLANE)
    is_seam = brep.edge_seam | (is_split & (continuity.level >= G2))
    # Patches and surfaces that join smoothly are one shape, unless their edges are asked for.
    is_face = np.array([isinstance(shape, Face) for shape in each.body.shapes])[item]
    shows_tangents = (is_face & ("none" not in show)) | ("edges" in show)
    is_absent = (uses == 0) | brep.edge_collapsed | brep.edge_degenerate
    return np.select(
        [is_absent, uses == 1, ~is_smooth, shows_tangents & ~is_seam],
        [_LEFT_OUT, Kind.BOUNDARY, Kind.EDGE, Kind.TANGENT_EDGE],
        _LEFT_OUT,
    )


def _trace_face_edges(bodies: list[tuple[PlacedBody, Ints]], view: View) -> Lines:
    """Sample the edges of the trimmed faces of all the bodies in one pass."""
    parts = [each.body.brep.trimmed_part for each, _ in bodies]
    together = concatenate_bodies(parts)
    kinds = [kind[: part.edge_count] for (_, kind), part in zip(bodies, parts, strict=True)]
    edge, instance, matrices = _copy_to_instances([each for each, _ in bodies], kinds, view)

    def evaluate(row: Ints, t: Floats) -> Floats:
        points = together.along_edges(edge[row], t)[0]
        return apply_matrices(matrices.take(instance[row], axis=0), points)

    spans = together.edge_spans[edge]
    chords, row = sample_curves(evaluate, 1.0 * spans, _count_intervals(together)[edge], view)
    return Lines.of(chords, row, np.concatenate(kinds)[edge[row]])


def _count_intervals(brep: Body) -> Ints:
    """Return a multiple (E,) of each edge's spans that is at least its number of smooth pieces."""
    counts = brep.edge_spans.copy()
    if len(implicit := np.flatnonzero(brep.edge_curve < 0)):
        pieces = brep.coedge_curves(brep.edge_coedge[implicit]).pieces
        counts[implicit] *= -(-pieces // counts[implicit])
    return counts


def _trace_patch_sides(bodies: list[tuple[PlacedBody, Ints]], view: View) -> Lines:
    """Sample the edges of the whole patches, each as a side of its first patch."""
    breps = [each.body.brep for each, _ in bodies]
    pool = SurfacePool.concatenate([pool_whole_patches(brep) for brep in breps])
    kinds = []  # by side, four for each patch
    for brep, (_, by_edge) in zip(breps, bodies, strict=True):
        coedge = np.arange(len(brep.pcurves), len(brep.coedge_edge))
        edge = brep.coedge_edge[coedge]
        kinds.append(np.where(brep.edge_coedge[edge] == coedge, by_edge[edge], _LEFT_OUT))
    side, instance, matrices = _copy_to_instances([each for each, _ in bodies], kinds, view)
    start, end = CORNER_UVS[SIDE_CORNERS[side % 4]].astype(float).swapaxes(0, 1)

    def evaluate(row: Ints, t: Floats) -> Floats:
        points = pool.points(side[row] // 4, start[row] + t[:, None] * (end - start)[row])
        return apply_matrices(matrices.take(instance[row], axis=0), points)

    chords, row = sample_curves(evaluate, np.ones(len(side)), np.ones(len(side), int), view)
    return Lines.of(chords, row, np.concatenate(kinds)[side[row]])


def _copy_to_instances(
    bodies: list[PlacedBody], kinds: list[Ints], view: View
) -> tuple[Ints, Ints, Floats]:
    """List every drawn edge of every instance, given the kinds of each body's edges.

    Return each one's index in the concatenation of `kinds`, its instance, and the instances'
    matrices (k, 3, 4) to view space.
    """
    edges, instances, first_edge, first_instance = [], [], 0, 0
    for each, kind in zip(bodies, kinds, strict=True):
        drawn, copies = np.flatnonzero(kind != _LEFT_OUT), len(each.instances)
        edges.append(np.tile(first_edge + drawn, copies))
        instances.append(np.repeat(first_instance + np.arange(copies), len(drawn)))
        first_edge, first_instance = first_edge + len(kind), first_instance + copies
    matrices = view.compose(np.concatenate([each.transforms for each in bodies]))
    return np.concatenate(edges), np.concatenate(instances), matrices
