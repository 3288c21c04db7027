"""Extracts the feature edges of whole patches, and the segments of curves, for snapping.

A feature edge is a side of a patch that is open, non-manifold or a crease. Patches that meet
smoothly have no edge between them, and form one face.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from renderer.brep.body import SIDE_CORNERS, patch_sides
from renderer.brep.continuity import edge_continuity
from renderer.brep.patch_table import SegmentSet
from renderer.kernel.bezier import cartesian
from renderer.kernel.graphs import connected_components
from renderer.kernel.ragged import next_in_cycle
from renderer.kernel.vectors import ROUNDING, norm
from renderer.model.model import Model
from renderer.support.arrays import Bools, Floats, Ints

# Patches or segments that meet at less than this angle, in degrees, look like one.
SMOOTH_ANGLE = 1.0
# Two segments of a curve meet if their gap is below this fraction of the first one's chord. Files
# round to about six digits.
_SAME_END = 1e-6


class FeatureSegments(NamedTuple):
    """n Bézier segments, each a side of a patch or a part of a curve."""

    controls: list[Floats]  # n arrays (1, p+1, 4)
    item: Ints  # (n,) the index in `Model.items`
    ends: Ints  # (n, 2) the numbers of its vertices, which are equal where segments meet
    adjacent_patches: Ints  # (n, 2) the patches on its two sides, or −1 for a curve's segment


def find_feature_segments(body: Model) -> tuple[FeatureSegments, Ints]:
    """Return the feature edges of whole patches, followed by the segments of curves.

    Also returns a label for each patch (N,), which is the same for all the patches of a face.
    """
    groups = [FeatureSegments([], np.empty(0, int), np.empty((0, 2), int), np.empty((0, 2), int))]
    patch_face: Ints = np.arange(body.patch_count)
    vertex_count = 0
    if not body.unsewn.patch_trimmed.all():
        patch_face, is_feature = _classify_sides(body)
        groups += _extract_sides(body, is_feature)
        vertex_count = int(body.topology.corner.max()) + 1
    for segments in body.segment_sets:
        groups.append(_extract_curve_segments(segments, vertex_count))
        vertex_count += 2 * len(segments.source)
    together = FeatureSegments(
        [control for group in groups for control in group.controls],
        np.concatenate([group.item for group in groups]),
        np.concatenate([group.ends for group in groups]),
        np.concatenate([group.adjacent_patches for group in groups]),
    )
    return together, patch_face


def _classify_sides(body: Model) -> tuple[Ints, Bools]:
    """Return each patch's face (N,), and a mask (N, 4) with one side of each feature edge."""
    topology, by_sides = body.topology, body.sewn_by_sides
    angles = by_sides.on_sides(edge_continuity(by_sides).angle, np.nan).ravel()
    smooth = (topology.uses == 2) & (angles[topology.owner] < SMOOTH_ANGLE)
    edge, sides = topology.edge.ravel(), np.arange(4 * body.patch_count)
    inner = sides[smooth[edge] & ~topology.collapsed[edge]]
    face = connected_components(body.patch_count, inner // 4, topology.owner[edge[inner]] // 4)
    is_feature = (topology.owner[edge] == sides) & ~(smooth | topology.collapsed)[edge]
    return face, is_feature.reshape(-1, 4) & ~topology.in_faces[:, None]


def _extract_sides(body: Model, chosen: Bools) -> Iterator[FeatureSegments]:
    """Yield the sides in the mask `chosen` (N, 4), in groups of one degree and side number."""
    topology = body.topology
    side_edge, side_patch = topology.edge.ravel(), np.arange(4 * body.patch_count) // 4
    first_patch = np.full(len(topology.uses), body.patch_count)
    np.minimum.at(first_patch, side_edge, side_patch)
    last_patch = np.zeros(len(topology.uses), int)
    np.maximum.at(last_patch, side_edge, side_patch)
    for patches in body.patch_sets:
        for side, control in enumerate(patch_sides(patches.control)):
            rows = np.flatnonzero(chosen[patches.ids, side])
            edges = topology.edge[patches.ids[rows], side]
            yield FeatureSegments(
                controls=list(control[rows, None]),
                item=patches.source[rows],
                ends=topology.corner[patches.ids[rows]][:, SIDE_CORNERS[side]],
                adjacent_patches=np.column_stack([first_patch[edges], last_patch[edges]]),
            )


def _extract_curve_segments(segments: SegmentSet, first_vertex: int) -> FeatureSegments:
    """Return n segments of curves, with vertices numbered in a range of 2n from `first_vertex`."""
    control, source = segments.control, segments.source
    count = len(source)
    # The last segment of each curve is followed by its first, in case the curve is closed.
    following = next_in_cycle(np.unique(source, return_counts=True)[1])
    start, end = cartesian(control[:, 0]), cartesian(control[:, -1])
    apart = norm(start[following] - end) > _SAME_END * norm(end - start) + ROUNDING * norm(end)
    start_vertex = np.arange(count)
    end_vertex = np.where(apart, start_vertex + count, following)
    ends = first_vertex + np.stack([start_vertex, end_vertex], axis=1)
    return FeatureSegments(list(control[:, None]), source, ends, np.full((count, 2), -1))
