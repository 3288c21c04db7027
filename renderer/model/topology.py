"""`Model.topology`: a body's connectivity, indexed by patch, for users' scripts and the editor."""

from dataclasses import dataclass

import numpy as np

from renderer.brep.body import BACKWARD_SIDES, Body
from renderer.kernel.graphs import dense_labels, first_with_label
from renderer.support.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Topology:
    """Arrays over N patches, E edges and C components.

    Sides are 0: v=0, 1: u=1, 2: v=1 and 3: u=0, each running with its increasing parameter.
    Corners are 0: (0,0), 1: (1,0), 2: (1,1) and 3: (0,1). The patches of trimmed faces are listed
    as if they met nothing.
    """

    edge: Ints  # (N, 4) sides that are the same curve share an edge
    reversed: Bools  # (N, 4) the side runs against its edge
    owner: Ints  # (E,) patch × 4 + side of the edge's first side, which runs with it
    uses: Ints  # (E,) the number of sides that lie on the edge
    collapsed: Bools  # (E,) the edge is a single point
    corner: Ints  # (N, 4) vertices; corners join only through shared and collapsed edges
    flipped: Bools  # (N,) ∂u × ∂v must be negated
    component: Ints  # (N,) patches connect through shared edges
    closed: Bools  # (C,) the component has no open edge
    degenerate: Bools  # (N,) collapsed to a line or a point; alone in a component, not closed
    in_faces: Bools  # (N,) the patch is meshed as part of a trimmed face

    @classmethod
    def of(cls, body: Body, by_sides: Body) -> "Topology":
        """Index a sewn body by patch. `by_sides` is that body with only whole sides joined."""
        if not body.trimmed_count:
            return cls._of_whole_patches(body)
        count, whole = len(body.patches), by_sides.whole_patches
        side_edge = by_sides.on_sides(np.arange(by_sides.edge_count), -1).ravel()
        edge, owner = dense_labels(first_with_label(side_edge))
        backward, vertex = np.zeros((count, 4), bool), np.full((count, 4), -1)
        backward[whole] = by_sides.side_reversed(whole)
        vertex[whole] = by_sides.corner_vertices(whole)
        shell = np.where(by_sides.patch_trimmed, -1, by_sides.face_shell[by_sides.patch_face])
        component, first_patch = dense_labels(first_with_label(shell))
        return cls(
            edge=edge.reshape(-1, 4),
            reversed=backward,
            owner=owner,
            uses=np.bincount(edge, minlength=len(owner)),
            collapsed=by_sides.on_sides(by_sides.edge_collapsed, False).ravel()[owner],
            corner=dense_labels(first_with_label(vertex.ravel()))[0].reshape(-1, 4),
            flipped=body.patch_flipped,
            component=component,
            closed=np.append(by_sides.shell_closed, False)[shell[first_patch]],
            degenerate=~body.patch_whole & ~body.patch_trimmed,
            in_faces=body.patch_trimmed,
        )

    @classmethod
    def _of_whole_patches(cls, body: Body) -> "Topology":
        """Without trimmed faces the body has the same numbering, so its arrays are shared."""
        return cls(
            edge=body.coedge_edge.reshape(-1, 4),
            reversed=body.coedge_reversed.reshape(-1, 4) ^ BACKWARD_SIDES,
            owner=body.edge_coedge,
            uses=body.edge_coedge_count,
            collapsed=body.edge_collapsed,
            corner=body.start_vertices(slice(None)).reshape(-1, 4),
            flipped=body.face_flipped,
            component=body.face_shell,
            closed=body.shell_closed,
            degenerate=body.whole_degenerate,
            in_faces=body.patch_trimmed,
        )

    @property
    def open(self) -> Bools:
        """(E,) the edges on the boundary of the surface."""
        return np.asarray((self.uses == 1) & ~self.collapsed & self.whole[self.owner // 4])

    @property
    def whole(self) -> Bools:
        """(N,) the patches that are tessellated as grids."""
        return ~self.degenerate & ~self.in_faces
