"""Adding loose patches to a body as whole patches, joined along the sides that match."""

from dataclasses import replace

import numpy as np

from renderer.brep.body import BACKWARD_SIDES, Body
from renderer.brep.construction import edge_ends, find_vertices
from renderer.brep.sewing.matching import SideMatches
from renderer.kernel.graphs import dense_labels
from renderer.support.arrays import Ints

# The most patches that are converted to trimmed faces to sew their partial edges, because a trimmed
# face takes about a hundred times the work of a whole patch. With more, partial edges stay open.
MAX_SEWN_PATCHES = 20_000


def add_whole_patches(body: Body, patches: Ints, matches: SideMatches) -> Body:
    """Return a body of trimmed faces with some of its loose patches added as whole patches.

    `patches` (n,) holds ascending ids, and must include every patch that one of them matches.
    """
    if len(patches) < len(body.patches):
        matches = _restrict_matches(matches, patches)
    leader, collapsed = matches.leader, matches.collapsed
    backward = (matches.reversed.reshape(-1, 4) ^ BACKWARD_SIDES).ravel()
    following = np.roll(np.arange(len(leader)).reshape(-1, 4), -1, axis=1).ravel()
    edge, edge_side = dense_labels(leader)
    start, vertex_side = find_vertices(following, leader, backward, collapsed)
    ends = edge_ends(start, following, backward, edge_side)
    points = body.patches.corners(patches[vertex_side // 4], vertex_side % 4)
    return replace(
        body,
        face_flipped=np.append(body.face_flipped, np.zeros(len(patches), bool)),
        whole_patches=patches,
        whole_degenerate=matches.degenerate[::4].copy(),
        coedge_edge=np.append(body.coedge_edge, body.edge_count + edge),
        coedge_reversed=np.append(body.coedge_reversed, backward),
        edge_curve=np.append(body.edge_curve, np.full(len(edge_side), -1)),
        edge_vertices=np.concatenate([body.edge_vertices, len(body.vertices) + ends]),
        edge_collapsed=np.append(body.edge_collapsed, collapsed[edge_side]),
        vertices=np.concatenate([body.vertices, points]),
    )


def _restrict_matches(matches: SideMatches, patches: Ints) -> SideMatches:
    """Return the matches among the sides of the given patches (n,), renumbered from 0."""
    sides = (4 * patches[:, None] + np.arange(4)).ravel()
    leader = np.searchsorted(sides, matches.leader[sides])
    return SideMatches(
        leader, matches.reversed[sides], matches.collapsed[sides], matches.degenerate[sides]
    )
