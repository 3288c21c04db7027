"""Tabulates the pcurves, so that a sample of an edge can be located in each face's (u, v).

Each pcurve is sampled at fixed parameters, with the cumulative length of its image on the
surface. The samples are closer where the surface's patches are narrow. The table also has a node
wherever a pcurve crosses a crease, which is found by bisection.
"""

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.ragged_table import RaggedTable
from renderer.kernel.space_curves import project_onto_polylines
from renderer.kernel.vectors import norm, safe_divide
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.trimmed.curvature import CurvatureTable

# A crossing within this fraction of an interval from a node is taken to be at the node.
_AT_NODE = 1e-6
# Bisection steps, which locate a crossing to about 1e-12 of its interval.
_BISECTIONS = 40
# A collapsed coedge is a pole, and not merely short, if the surface moves along it at less than
# this fraction of its usual speed (empirical).
_POLE_SPEED = 1e-2
# An interval is halved if it spans more than this many patches along u or v. Its chord would
# otherwise say little about its length, however few intervals are enough for even knots.
_MAX_PATCHES_PER_INTERVAL = 0.75
# The most times that an interval is halved, which resolves knot spans in a ratio of 1 to a million.
_MAX_HALVINGS = 20
# A point is sought within this fraction of the pcurve's length from where it was expected. That is
# several times the error of the tabulated lengths, and keeps the ends of a closed pcurve apart.
_SEARCH_FRACTION = 0.1


class PcurveTable:
    def __init__(self, brep: Body, curvature: CurvatureTable, per_span: Ints) -> None:
        """Give each pcurve `per_span` (C,) intervals per segment, and nodes at creases."""
        self.brep = brep
        self.t, self.joints = RaggedTable.even(brep.pcurves.spans, per_span)
        self.uvs = brep.pcurves.points(self.t.node_owner, self.t.values)[:, :2]
        self._resolve_patches()
        if curvature.creases.any():
            self._add_crease_crossings(curvature)
        self.faces = brep.coedge_face[self.t.node_owner]  # of each node
        self._points = brep.surfaces.points(self.faces, self.uvs)
        steps = norm(np.diff(self._points, axis=0))[self.t.left]
        self.poles = self._find_poles(curvature, np.bincount(self.t.owner, steps).astype(float))
        steps[brep.edge_collapsed[brep.coedge_edge[self.t.owner]]] = 1
        self._length = RaggedTable.summing(steps, self.t.counts)

    def locate(self, coedge: Ints, fraction: Floats) -> tuple[Ints, Floats]:
        """Return the node before, and the position after it, of fractions (n,) of arc length.

        Length is measured in the direction of the coedge's edge. See `RaggedTable.locate`.
        """
        fraction = np.where(self.brep.coedge_reversed[coedge], 1 - fraction, fraction)
        return self._length.locate(coedge, fraction * self._length.high[coedge])

    def search(self, coedge: Ints, fraction: Floats, points: Floats) -> Floats:
        """Return the parameters (n,) at which the tabulated coedges are nearest to points (n, 3).

        Each point is expected at about `fraction` (n,) of the arc length, as in `locate`.
        """
        window = (np.clip(fraction + side * _SEARCH_FRACTION, 0, 1) for side in (-1, 1))
        first, last = np.sort([self.locate(coedge, end)[0] for end in window], axis=0)
        position = project_onto_polylines(points, self._points, first, last - first + 1)[0]
        node = np.minimum(first + position.astype(int), last)
        return self.t.at(node, first + position - node)

    def _resolve_patches(self) -> None:
        """Halve the intervals that span too many patches, as they do where knots are uneven."""
        brep, surfaces = self.brep, self.brep.surfaces
        has_knots = (surfaces.patch_counts > 1)[brep.coedge_face]
        has_knots &= ~brep.edge_collapsed[brep.coedge_edge]
        patch_counts = np.stack([surfaces.u.counts, surfaces.v.counts], axis=1)[brep.coedge_face]
        for _ in range(_MAX_HALVINGS):
            t = self.t
            nodes = np.flatnonzero(has_knots[t.node_owner])
            coedge = t.node_owner[nodes]
            in_patches = surfaces.patch_coordinates(brep.coedge_face[coedge], self.uvs[nodes])
            in_patches = np.clip(in_patches, 0, patch_counts[coedge])  # loops may overshoot
            is_wide = np.maximum(*abs(np.diff(in_patches, axis=0)).T) > _MAX_PATCHES_PER_INTERVAL
            node = nodes[:-1][is_wide & (np.diff(coedge) == 0)]
            if not len(node):
                return
            self._insert_nodes(node, np.full(len(node), 0.5), are_joints=False)

    def _find_poles(self, curvature: CurvatureTable, lengths: Floats) -> Bools:
        """Return a mask (C, 2) of the parameter that each pcurve varies without moving in space."""
        brep, starts, axes = self.brep, self.t.starts, curvature.nodes
        through = abs(self.uvs[starts + self.t.counts] - self.uvs[starts])
        fractions = safe_divide(through, (axes.high - axes.low).reshape(-1, 2)[brep.coedge_face])
        stationary = (
            lengths < _POLE_SPEED * fractions.max(axis=1) * curvature.sizes[brep.coedge_face]
        )
        stationary &= brep.edge_collapsed[brep.coedge_edge]
        return np.asarray(stationary[:, None] & (fractions > fractions[:, ::-1]))

    def _bisect_crossings(self, coedge: Ints, node: Ints, axis: Ints, level: Floats) -> Floats:
        """Return how far through the interval after each node `uv[axis]` equals `level`."""
        rising = np.sign(self.uvs[node + 1, axis] - self.uvs[node, axis])
        fraction = np.full(len(node), 0.5)
        for step in 0.25 * 0.5 ** np.arange(_BISECTIONS):
            uvs = self.brep.pcurves.points(coedge, self.t.at(node, fraction))
            fraction += step * rising * np.sign(level - uvs[np.arange(len(node)), axis])
        return fraction

    def _add_crease_crossings(self, curvature: CurvatureTable) -> None:
        """Insert a node wherever a pcurve crosses a crease of its face."""
        t, nodes = self.t, curvature.nodes
        creases = np.flatnonzero(curvature.creases)
        before = np.concatenate([[0], np.cumsum(curvature.creases)])
        axes = 2 * self.brep.coedge_face[t.node_owner, None] + np.arange(2)
        # Count the creases, of all faces and axes, that come before each node.
        passed = before[nodes.locate(axes, self.uvs)[0] - axes + 1]
        ends = np.sort([passed[t.left], passed[t.left + 1]], axis=0).reshape(2, -1)
        member, local_index = expand_ragged(ends[1] - ends[0])
        (interval, axis), crease = np.divmod(member, 2), creases[ends[0, member] + local_index]
        node, coedge, level = t.left[interval], t.owner[interval], nodes.values[nodes.left[crease]]
        fraction = self._bisect_crossings(coedge, node, axis, level)
        order = np.lexsort((fraction, node))
        node, fraction = node[order], fraction[order]
        self.joints[node[fraction <= _AT_NODE]] = True
        self.joints[node[fraction >= 1 - _AT_NODE] + 1] = True
        new: Bools = (fraction > _AT_NODE) & (fraction < 1 - _AT_NODE)
        new &= np.diff(node + fraction, prepend=-1) > _AT_NODE
        self._insert_nodes(node[new], fraction[new], are_joints=True)

    def _insert_nodes(self, node: Ints, fraction: Floats, *, are_joints: bool) -> None:
        """Insert a node at a fraction (n,) of the interval after each node (n,), in that order."""
        t, coedge = self.t, self.t.node_owner[node]
        at = t.at(node, fraction)
        uvs = self.brep.pcurves.points(coedge, at)[:, :2]
        self.uvs = np.insert(self.uvs, node + 1, uvs, axis=0)
        self.joints = np.insert(self.joints, node + 1, are_joints)
        counts = t.counts + np.bincount(coedge, minlength=len(t.counts))
        self.t = RaggedTable(np.insert(t.values, node + 1, at), counts)
