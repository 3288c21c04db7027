"""Points, curves and faces in the one form that the search for a distance takes.

Every piece is a rational Bézier patch with positive weights. A curve's segment is a patch that does
not move with v, and a point is a patch that does not move at all. A trimmed face gives its patches,
whole, and the segments of its edges. A point of such a patch counts only if it is within the loops.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.bezier import bernstein, cartesian, homogeneous, subdivision_matrix
from renderer.kernel.bounds import hull_boxes
from renderer.kernel.pools import PiecePool
from renderer.kernel.ragged import expand_ragged
from renderer.kernel.vectors import ROUNDING, norm
from renderer.kernel.weights import split_to_positive_weights
from renderer.support.arrays import Bools, Floats, Ints

# An edge that has no curve in space is interpolated by segments of this degree, at Chebyshev's
# points. An eighth of a circle then needs only one.
_EDGE_DEGREE = 7
# The error that is allowed in those segments, as a fraction of the size of their surfaces. It is
# far below the tolerance of the search.
_EDGE_ERROR = 1e-9
# How often a segment may be halved. Only one that contains a kink is halved this often.
_MAX_HALVINGS = 24
# The most segments that are halved at once, for each span. It bounds the work on a noisy edge.
_MAX_SEGMENTS = 256
# A pcurve's segment is bounded by this many boxes, so that they leave most of a hole uncovered.
_PCURVE_PARTS = 8
_NODES = (1 - np.cos(np.linspace(0, np.pi, _EDGE_DEGREE + 1))) / 2
_BETWEEN_NODES = (_NODES[1:] + _NODES[:-1]) / 2


@dataclass(frozen=True, eq=False)
class Pieces:
    """n Bézier patches, of which some are trimmed."""

    pool: PiecePool
    bodies: tuple[Body, ...]  # those that trim some of the patches
    body: Ints  # (n,) an index into `bodies`, or −1 if all of the patch counts
    patch: Ints  # (n,) a trimmed patch's id in that body

    @classmethod
    def of_patches(cls, controls: Iterable[Floats]) -> "Pieces":
        """Return whole patches, from arrays (n, p+1, q+1, 4)."""
        pool = PiecePool.of([split_to_positive_weights(each)[0] for each in controls if len(each)])
        return cls(pool, (), np.full(len(pool), -1), np.full(len(pool), -1))

    @classmethod
    def of_segments(cls, controls: Iterable[Floats]) -> "Pieces":
        """Return the segments of curves, from arrays (n, p+1, 4)."""
        return cls.of_patches(np.stack([each, each], axis=2) for each in controls)

    @classmethod
    def of_points(cls, points: Floats) -> "Pieces":
        """Return the points (n, 3)."""
        return cls.of_segments([homogeneous(np.stack([points, points], axis=1))])

    @classmethod
    def of_edges(cls, body: Body, edges: Ints) -> "Pieces":
        """Return some edges (n,) of a body's trimmed faces."""
        curves = body.edge_curve[edges]
        given = body.curves.take(curves[curves >= 0]).segments.controls
        implied = [_interpolate_edges(body, edges[curves < 0])] if (curves < 0).any() else []
        return cls.of_segments([*given, *implied])

    @classmethod
    def of_body(cls, body: Body, patches: Ints) -> "Pieces":
        """Return some patches (n,) of a body, and the edges of the trimmed faces among them."""
        is_trimmed = body.patch_trimmed[patches]
        trimmed = patches[is_trimmed]
        parts = [cls.of_patches(body.patches.pool.take(patches[~is_trimmed]).controls)]
        if len(trimmed):
            coedges = np.flatnonzero(np.isin(body.coedge_face, body.patch_face[trimmed]))
            parts.append(cls.of_edges(body, np.unique(body.coedge_edge[coedges])))
            parts.append(cls(body.patches.pool.take(trimmed), (body,), 0 * trimmed, trimmed))
        return cls.concatenate(parts)

    @classmethod
    def concatenate(cls, parts: Sequence["Pieces"]) -> "Pieces":
        bodies = tuple(dict.fromkeys(body for part in parts for body in part.bodies))
        number = {body: k for k, body in enumerate(bodies)}
        # The appended value is the one that a whole patch's −1 selects.
        owners = [np.array([*map(number.get, x.bodies), -1], int)[x.body] for x in parts]
        pool, empty = PiecePool.concatenate([x.pool for x in parts]), np.empty(0, int)
        patch = np.concatenate([empty, *(x.patch for x in parts)])
        return cls(pool, bodies, np.concatenate([empty, *owners]), patch)

    def __len__(self) -> int:
        return len(self.body)

    def transformed(self, matrix: Floats) -> "Pieces":
        """Return the image under an affine 4×4 matrix for column vectors."""
        return Pieces(self.pool.transformed(matrix), self.bodies, self.body, self.patch)

    @cached_property
    def boxes(self) -> Floats:
        """(n, 2, 3): a box around each piece."""
        return self.pool.per_piece(hull_boxes, 2, 3)

    @property
    def bounds(self) -> Floats:
        """(2, 3): a box around the pieces that are not trimmed, which include all the edges."""
        boxes = self.boxes[self.body < 0]
        return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])

    @property
    def anchors(self) -> Floats:
        """(m, 3): one corner of each piece that is not trimmed."""
        return self.pool.per_piece(lambda control: cartesian(control[:, 0, 0]), 3)[self.body < 0]

    def contains(self, piece: Ints, uvs: Floats) -> Bools:
        """Whether the points at `uvs` (n, 2) on pieces (n,) remain after trimming."""
        inside, owner = np.ones(len(piece), bool), self.body[piece]
        for number in np.unique(owner[owner >= 0]).tolist():
            own = np.flatnonzero(owner == number)
            inside[own] = self.bodies[number].within_loops(self.patch[piece[own]], uvs[own])
        return inside

    def excludes(self, piece: Ints, low: Floats, high: Floats) -> Bools:
        """Whether trimming certainly removes all of each rectangle from `low` to `high` (n, 2)."""
        outside, owner = ~self.contains(piece, (low + high) / 2), self.body[piece]
        for number in np.unique(owner[outside]).tolist():
            own = np.flatnonzero(outside & (owner == number))
            corners = low[own], high[own]
            outside[own] = ~_may_meet_loops(self.bodies[number], self.patch[piece[own]], *corners)
        return outside


def _may_meet_loops(body: Body, patches: Ints, low: Floats, high: Floats) -> Bools:
    """Whether each rectangle of a patch (n,) overlaps a box around a short part of a pcurve."""
    face, meets = body.patch_face[patches], np.zeros(len(patches), bool)
    local = patches - body.surfaces.first_patch[face]
    least, most = (body.surfaces.parameters(face, local, corner) for corner in (low, high))
    coedges = np.flatnonzero(np.isin(body.coedge_face, face))
    pcurves = body.pcurves.take(coedges)
    segment_face = np.repeat(body.coedge_face[coedges], pcurves.spans)
    for ids, control in pcurves.segments:
        parts = subdivision_matrix(control.shape[1] - 1, _PCURVE_PARTS) @ control[:, None]
        uvs, owner = cartesian(parts)[..., :2], segment_face[ids]
        first = np.searchsorted(owner, face)
        row, offset = expand_ragged(np.searchsorted(owner, face, "right") - first)
        segment = first[row] + offset
        lowest, highest = uvs.min(axis=2)[segment], uvs.max(axis=2)[segment]
        overlaps = ((lowest <= most[row, None]) & (highest >= least[row, None])).all(axis=2)
        meets[row[np.any(overlaps, axis=1)]] = True
    return meets


def _interpolate_edges(body: Body, edges: Ints) -> Floats:
    """Return Bézier segments (m, p+1, 4) that follow edges (n,) which only pcurves define."""
    found = [np.empty((0, _EDGE_DEGREE + 1, 3))]
    row, span = expand_ragged(body.edge_spans[edges])
    edge, start = edges[row], span.astype(float)
    boxes = body.surfaces.boxes[body.coedge_face[body.edge_coedge[edges]]]
    allowed = _EDGE_ERROR * norm(boxes[:, 1] - boxes[:, 0]) + ROUNDING * norm(boxes).max(axis=1)
    most = _MAX_SEGMENTS * len(edge)
    fractions = np.append(_NODES, _BETWEEN_NODES)
    for halvings in range(_MAX_HALVINGS + 1):
        if not len(edge):
            break
        width = 0.5**halvings
        t = (start[:, None] + width * fractions).ravel()
        points = body.along_edges(np.repeat(edge, len(fractions)), t)[0].reshape(len(edge), -1, 3)
        control = np.linalg.solve(bernstein(_EDGE_DEGREE, _NODES), points[:, : len(_NODES)])
        errors = norm(bernstein(_EDGE_DEGREE, _BETWEEN_NODES) @ control - points[:, len(_NODES) :])
        is_done = (errors.max(axis=1) <= allowed.max()) | (
            halvings == _MAX_HALVINGS or len(edge) > most
        )
        found.append(control[is_done])
        edge = np.tile(edge[~is_done], 2)
        start = np.append(start[~is_done], start[~is_done] + width / 2)
    return homogeneous(np.concatenate(found))
