"""Tabulates the pcurves, so that a sample of an edge can be located in each face's (u, v).

Each pcurve is sampled at fixed parameters, with the cumulative length of its image on the
surface. The table has a node wherever a pcurve crosses a crease, which is found by bisection.
"""

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.ragged_table import RaggedTable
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


class PcurveTable:
    def __init__(self, brep: Body, curvature: CurvatureTable, per_span: Ints) -> None:
        """Give each pcurve `per_span` (C,) intervals per segment, and nodes at creases."""
        self.brep = brep
        self.t, self.joints = RaggedTable.even(brep.pcurves.spans, per_span)
        self.uvs = brep.pcurves.points(self.t.node_owner, self.t.values)[:, :2]
        if curvature.creases.any():
            self._add_crease_crossings(curvature)
        self.faces = brep.coedge_face[self.t.node_owner]  # of each node
        steps = norm(np.diff(brep.surfaces.points(self.faces, self.uvs), axis=0))[self.t.left]
        self.poles = self._find_poles(curvature, np.bincount(self.t.owner, steps).astype(float))
        steps[brep.edge_collapsed[brep.coedge_edge[self.t.owner]]] = 1
        self._length = RaggedTable.summing(steps, self.t.counts)

    def locate(self, coedge: Ints, fraction: Floats) -> tuple[Ints, Floats]:
        """Return the node before, and the position after it, of fractions (n,) of arc length.

        Length is measured in the direction of the coedge's edge. See `RaggedTable.locate`.
        """
        fraction = np.where(self.brep.coedge_reversed[coedge], 1 - fraction, fraction)
        return self._length.locate(coedge, fraction * self._length.high[coedge])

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
        node, coedge, fraction = node[order], coedge[order], fraction[order]
        self.joints[node[fraction <= _AT_NODE]] = self.joints[
            node[fraction >= 1 - _AT_NODE] + 1
        ] = True
        new: Bools = (fraction > _AT_NODE) & (fraction < 1 - _AT_NODE)
        new &= np.diff(node + fraction, prepend=-1) > _AT_NODE
        node, coedge, at = node[new] + 1, coedge[new], t.at(node[new], fraction[new])
        self.uvs = np.insert(self.uvs, node, self.brep.pcurves.points(coedge, at)[:, :2], axis=0)
        self.joints = np.insert(self.joints, node, True)
        counts = t.counts + np.bincount(coedge, minlength=len(t.counts))
        self.t = RaggedTable(np.insert(t.values, node, at), counts)
