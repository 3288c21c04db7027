"""The trims at fixed parameters, to tell where on them the samples of their edges fall."""

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.ragged_table import RaggedTable
from renderer.kernel.vectors import norm, safe_divide
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.trimmed.curvature import CurvatureTable

# A crossing this near to a node, as a share of the interval, is at the node.
_AT_NODE = 1e-6
_BISECTIONS = 40
# A collapsed trim is a pole, and not just short, if the surface moves this much slower than usual.
_POLE_SPEED = 1e-2


class TrimTable:
    def __init__(self, brep: Body, curvature: CurvatureTable, per_span: Ints) -> None:
        """Each trim has `per_span` intervals to a segment, and a node where it meets a crease."""
        self.brep = brep
        self.t, self.joints = RaggedTable.even(brep.pcurves.spans, per_span)
        self.uvs = brep.pcurves.points(self.t.node_owner, self.t.values)[:, :2]
        if curvature.creases.any():
            self._add_crossings(curvature)
        self.faces = brep.coedge_face[self.t.node_owner]  # of each node
        steps = norm(np.diff(brep.surfaces.points(self.faces, self.uvs), axis=0))[self.t.left]
        self.poles = self._poles(curvature, np.bincount(self.t.owner, steps).astype(float))
        steps[brep.edge_collapsed[brep.coedge_edge[self.t.owner]]] = 1
        self._length = RaggedTable.summing(steps, self.t.counts)

    def locate(self, trim: Ints, share: Floats) -> tuple[Ints, Floats]:
        """As `RaggedTable.locate`, for a share of the length in the direction of the trim's edge."""
        share = np.where(self.brep.coedge_reversed[trim], 1 - share, share)
        return self._length.locate(trim, share * self._length.high[trim])

    def _poles(self, curvature: CurvatureTable, lengths: Floats) -> Bools:
        """(T, 2): the parameter that each trim runs through without moving in space."""
        brep, starts, axes = self.brep, self.t.starts, curvature.nodes
        through = abs(self.uvs[starts + self.t.counts] - self.uvs[starts])
        shares = safe_divide(through, (axes.high - axes.low).reshape(-1, 2)[brep.coedge_face])
        still = lengths < _POLE_SPEED * shares.max(axis=1) * curvature.sizes[brep.coedge_face]
        still &= brep.edge_collapsed[brep.coedge_edge]
        return np.asarray(still[:, None] & (shares > shares[:, ::-1]))

    def _add_crossings(self, curvature: CurvatureTable) -> None:
        t, nodes = self.t, curvature.nodes
        creases = np.flatnonzero(curvature.creases)
        before = np.concatenate([[0], np.cumsum(curvature.creases)])
        axes = 2 * self.brep.coedge_face[t.node_owner, None] + np.arange(2)
        # How many creases, of all faces and axes, come before each node.
        passed = before[nodes.locate(axes, self.uvs)[0] - axes + 1]
        ends = np.sort([passed[t.left], passed[t.left + 1]], axis=0).reshape(2, -1)
        member, place = expand_ragged(ends[1] - ends[0])
        (interval, axis), crease = np.divmod(member, 2), creases[ends[0, member] + place]
        node, trim, level = t.left[interval], t.owner[interval], nodes.values[nodes.left[crease]]
        rising = np.sign(self.uvs[node + 1, axis] - self.uvs[node, axis])
        share = np.full(len(node), 0.5)
        for step in 0.25 * 0.5 ** np.arange(_BISECTIONS):
            found = self.brep.pcurves.points(trim, t.at(node, share))[np.arange(len(node)), axis]
            share += step * rising * np.sign(level - found)
        order = np.lexsort((share, node))
        node, trim, share = node[order], trim[order], share[order]
        self.joints[node[share <= _AT_NODE]] = self.joints[node[share >= 1 - _AT_NODE] + 1] = True
        new: Bools = (share > _AT_NODE) & (share < 1 - _AT_NODE)
        new &= np.diff(node + share, prepend=-1) > _AT_NODE
        node, trim, at = node[new] + 1, trim[new], t.at(node[new], share[new])
        self.uvs = np.insert(self.uvs, node, self.brep.pcurves.points(trim, at)[:, :2], axis=0)
        self.joints = np.insert(self.joints, node, True)
        counts = t.counts + np.bincount(trim, minlength=len(t.counts))
        self.t = RaggedTable(np.insert(t.values, node, at), counts)
