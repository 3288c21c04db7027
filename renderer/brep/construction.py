"""Filling a `Body`: first with surfaces, and then with the coedges that bound and join them.

Readers and sewing describe the topology coedge by coedge. The edges and vertices are numbered here.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from renderer.brep.analytic import AnalyticSurfaces
from renderer.brep.body import Body
from renderer.brep.coedges import Edge, Loop
from renderer.brep.patch_table import PatchTable
from renderer.kernel.graphs import connected_components, dense_labels, first_with_label
from renderer.kernel.pools import CurvePool, PiecePool, SurfacePool
from renderer.kernel.ragged import next_in_cycle
from renderer.kernel.ragged_table import RaggedTable
from renderer.splines.surface import Surface
from renderer.support.arrays import Bools, Floats, Ints


class CoedgeTable(NamedTuple):
    """The boundaries of trimmed faces: L loops, face by face, and C coedges, loop by loop."""

    loop_face: Ints  # (L,)
    loop_sizes: Ints  # (L,)
    pcurves: CurvePool  # (C,) each in the direction of its loop
    edge: Ints  # (C,) any number that the coedges of one edge have in common, or −1 if it is alone
    reversed: Bools  # (C,) it runs against its edge
    curve: Ints  # (C,) its edge's index in `curves`, or −1 if the edge has no curve in space
    collapsed: Bools  # (C,) its edge is a single point
    vertex: Ints  # (C,) the index in `points` of its start, or −1 if that is not known
    curves: CurvePool
    points: Floats  # (n, 3)

    @classmethod
    def of(cls, body: Body) -> "CoedgeTable":
        """The table from which `add_boundaries` would make the body's trimmed faces again."""
        coedges = np.arange(len(body.pcurves))
        edge = body.coedge_edge[coedges]
        return cls(
            loop_face=body.loop_face,
            loop_sizes=body.loop_sizes,
            pcurves=body.pcurves,
            edge=edge,
            reversed=body.coedge_reversed[coedges],
            curve=body.edge_curve[edge],
            collapsed=body.edge_collapsed[edge],
            vertex=body.start_vertices(coedges),
            curves=body.curves,
            points=body.vertices,
        )


def pool_surfaces(surfaces: Sequence[Surface]) -> SurfacePool:
    u, v = (RaggedTable.of([surface._bases[k].cuts for surface in surfaces]) for k in (0, 1))
    return SurfacePool(PiecePool.of([surface._patches for surface in surfaces]), u, v)


def unbounded_body(
    surfaces: SurfacePool,
    flipped: Bools,
    written: Sequence[Surface | None],
    analytic: AnalyticSurfaces | None = None,
) -> Body:
    """Return a body with one face and one item per surface, for `add_boundaries` to complete."""
    count, no_indices, no_flags = len(surfaces), np.empty(0, int), np.empty(0, bool)
    patch_item = np.repeat(np.arange(count), surfaces.patch_counts)
    return Body(
        patches=PatchTable(surfaces.patches, patch_item, surfaces.rectangles),
        face_flipped=flipped,
        surfaces=surfaces,
        analytic=analytic or AnalyticSurfaces.freeform(count),
        written_surfaces=tuple(written),
        face_labels=("",) * count,
        face_solid=np.full(count, -1),
        whole_patches=no_indices,
        whole_degenerate=no_flags,
        loop_face=no_indices,
        loop_sizes=no_indices,
        pcurves=CurvePool.of([]),
        coedge_edge=no_indices,
        coedge_reversed=no_flags,
        curves=CurvePool.of([]),
        edge_curve=no_indices,
        edge_vertices=np.empty((0, 2), int),
        edge_collapsed=no_flags,
        vertices=np.empty((0, 3)),
    )


def add_boundaries(body: Body, coedges: CoedgeTable) -> Body:
    """Return a body of trimmed faces with these loops and the edges and vertices they imply.

    Each edge takes its curve from its first coedge.
    """
    leader, following = first_with_label(coedges.edge), next_in_cycle(coedges.loop_sizes)
    coedge_edge, edge_coedge = dense_labels(leader)
    # An edge without a curve is the image of its first pcurve, and so runs the same way.
    backward = coedges.reversed ^ (coedges.reversed & (coedges.curve < 0))[leader]
    collapsed = coedges.collapsed[leader]
    start, vertex_coedge = find_vertices(following, leader, backward, collapsed, coedges.vertex)
    bounded = replace(
        body,
        loop_face=coedges.loop_face,
        loop_sizes=coedges.loop_sizes,
        pcurves=coedges.pcurves,
        coedge_edge=coedge_edge,
        coedge_reversed=backward,
        curves=coedges.curves,
        edge_curve=coedges.curve[edge_coedge],
        edge_vertices=edge_ends(start, following, backward, edge_coedge),
        edge_collapsed=collapsed[edge_coedge],
    )
    return replace(bounded, vertices=_vertex_points(bounded, coedges, start, vertex_coedge))


def find_vertices(
    following: Ints, leader: Ints, backward: Bools, collapsed: Bools, known: Ints | None = None
) -> tuple[Ints, Ints]:
    """Return the start vertex of each coedge, and the first coedge that starts at each vertex.

    The arguments are by coedge: the next one in its loop, the first one of its edge, whether it
    runs against that edge, whether the edge is a point, and its start's number in a file, or −1.
    No distance is measured: two starts are one vertex if the topology says so.
    """
    later = np.flatnonzero(leader != np.arange(len(leader)))
    first, poles = leader[later], np.flatnonzero(collapsed)
    opposite = backward[later] != backward[first]
    links = [
        (later, np.where(opposite, following[first], first)),
        (following[later], np.where(opposite, first, following[first])),
        (poles, following[poles]),
    ]
    if known is not None:
        links.append((np.arange(len(known)), first_with_label(known)))
    a, b = (np.concatenate(side) for side in zip(*links, strict=True))
    return dense_labels(connected_components(len(leader), a, b))


def edge_ends(start: Ints, following: Ints, backward: Bools, edge_coedge: Ints) -> Ints:
    """(E, 2): each edge's vertices, from the vertex at which each coedge starts."""
    ends = np.stack([start[edge_coedge], start[following[edge_coedge]]], axis=1)
    return np.where(backward[edge_coedge, None], ends[:, ::-1], ends)


def _vertex_points(body: Body, coedges: CoedgeTable, start: Ints, vertex_coedge: Ints) -> Floats:
    """Return each vertex's position: the explicit one, or else the end of a curve or a pcurve."""
    points = np.full((len(vertex_coedge), 3), np.nan)
    given = np.flatnonzero(coedges.vertex >= 0)
    vertex, first = np.unique(start[given], return_index=True)
    if len(vertex) < len(points):
        explicit = body.edge_curve >= 0
        points[body.edge_vertices[explicit]] = body.curves.ends[body.edge_curve[explicit]]
    points[vertex] = coedges.points[coedges.vertex[given[first]]]
    if len(unknown := np.flatnonzero(np.isnan(points[:, 0]))):
        points[unknown] = body.coedge_points(vertex_coedge[unknown], np.zeros(len(unknown)))
    return points


def body_of_loops(
    surfaces: Sequence[Surface], loops: Sequence[Sequence[Loop]], flipped: Sequence[bool]
) -> Body:
    """Return a body of trimmed faces, from each one's surface, loops and orientation."""
    coedges = [coedge for own in loops for loop in own for coedge in loop]
    numbers: dict[Edge, int] = {}
    edge = np.array(
        [-1 if c.edge is None else numbers.setdefault(c.edge, len(numbers)) for c in coedges], int
    )
    table = CoedgeTable(
        loop_face=np.repeat(np.arange(len(loops)), [len(own) for own in loops]),
        loop_sizes=np.array([len(loop) for own in loops for loop in own], int),
        pcurves=CurvePool.of([coedge.control for coedge in coedges]),
        edge=edge,
        reversed=np.array([coedge.reversed for coedge in coedges], bool),
        curve=edge,
        collapsed=np.zeros(len(edge), bool),
        vertex=np.full(len(edge), -1),
        curves=CurvePool.of([each.control for each in numbers]),
        points=np.empty((0, 3)),
    )
    body = unbounded_body(pool_surfaces(surfaces), np.array(flipped, bool), surfaces)
    return add_boundaries(body, table)
