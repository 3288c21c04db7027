"""`Body`: the boundary representation that meshing, measuring, drawing and writing all work on.

A *face* is a region of a surface. It is bounded by *loops*, each a cycle of *coedges*. A coedge
is one face's use of an *edge*, and runs with the face on its left. An edge is a curve in space
between two *vertices*, and the faces that use it are joined along it. A *shell* is a set of faces
that are connected through edges. All of these are rows of arrays, and refer to each other by index.

There are two kinds of face. A *trimmed* face lies on a surface of one or more patches, and each of
its coedges has a *pcurve*: its path in the surface's (u, v). A *whole patch* is a face with one
implicit loop of four coedges, its sides, so that a million patches remain a few arrays:

          3 <-- side 2 --- 2        Side k starts at corner k.
          |                ^        u increases from corner 0 to corner 1,
        side 3           side 1     and v from corner 0 to corner 3.
          v                |
          0 --- side 0 --> 1

The two kinds never share an edge or a vertex, because sewing turns a patch that meets a trimmed
face into a trimmed face. In every table, the rows that belong to trimmed faces come first.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renderer.brep.analytic import AnalyticSurfaces
from renderer.brep.containment import PlanarLoops
from renderer.brep.patch_table import PatchTable
from renderer.kernel.graphs import connected_components, dense_labels
from renderer.kernel.pools import CurvePool, SurfacePool
from renderer.kernel.ragged import next_in_cycle
from renderer.kernel.space_curves import SpaceCurves
from renderer.splines.surface import Surface
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.frozen import Frozen

# The corners at which each side of a patch starts and ends, in the direction of its parameter.
SIDE_CORNERS = np.array([[0, 1], [1, 2], [3, 2], [0, 3]])
# The sides whose coedges run against their parameter.
BACKWARD_SIDES = np.array([False, False, True, True])


def patch_sides(control: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """The rows of nets (n, p+1, q+1, ...) along their four sides, each as its parameter rises."""
    return control[:, :, 0], control[:, -1], control[:, :, -1], control[:, 0]


@dataclass(frozen=True, eq=False)
class Body(Frozen):
    """T trimmed faces with L loops and C coedges, W whole patches, E edges and V vertices.

    A reader or `construction.py` gives a body the topology of its source. Patches of the
    pool that belong to no face yet are *loose*, and so are coedges that share no edge. Sewing
    (`sewing/bodies.py`) joins both, and orients the shells.
    """

    patches: PatchTable

    # Faces
    face_flipped: Bools  # (T + W,) the face's normal is −∂u × ∂v
    surfaces: SurfacePool  # (T,) over the pool of `patches`
    analytic: AnalyticSurfaces  # (T,)
    written_surfaces: tuple[Surface | None, ...]  # (T,) with knots as given; None if only patches
    face_labels: tuple[str, ...]  # (T,) what a warning calls the face: its name or its number
    face_solid: Ints  # (T,) a number for the solid that its file puts the face in, or −1 for none
    whole_patches: Ints  # (W,) the id of each whole patch, rising
    whole_degenerate: Bools  # (W,) it has no area, so it is joined to nothing and is not drawn

    # Loops, face by face, and their coedges, loop by loop. The sides of whole patches follow.
    loop_face: Ints  # (L,)
    loop_sizes: Ints  # (L,) how many coedges it has
    pcurves: CurvePool  # (C,) as (u, v, 0), in the direction of the loop
    coedge_edge: Ints  # (C + 4W,)
    coedge_reversed: Bools  # (C + 4W,) it runs against its edge

    # Edges and vertices
    curves: CurvePool  # the curves in space that edges have been given
    edge_curve: Ints  # (E,) an index into `curves`, or −1 if its first coedge defines its shape
    edge_vertices: Ints  # (E, 2) its start and its end
    edge_collapsed: Bools  # (E,) it is a single point, such as a pole
    vertices: Floats  # (V, 3)

    is_sewn: bool = False  # nothing is left to join or orient

    # Faces

    @property
    def trimmed_count(self) -> int:
        return len(self.surfaces)

    @property
    def face_count(self) -> int:
        return len(self.face_flipped)

    @cached_property
    def face_first_patch(self) -> Ints:
        """(T + W,) the id of the face's first patch. Its other patches follow that one."""
        return np.concatenate([self.surfaces.first_patch, self.whole_patches])

    @cached_property
    def face_item(self) -> Ints:
        """(T + W,) the index in `Model.items` of the item that the face came from."""
        return self.patches.item[self.face_first_patch]

    @cached_property
    def face_first_coedge(self) -> Ints:
        """(T + W,) the first of the face's coedges, which are consecutive."""
        trimmed = np.searchsorted(self.coedge_face, np.arange(self.trimmed_count))
        return np.concatenate([trimmed, len(self.pcurves) + 4 * np.arange(len(self.whole_patches))])

    @property
    def face_points(self) -> Floats:
        """(T + W, 3) one vertex of each face."""
        last_coedge = np.append(self.face_first_coedge, len(self.coedge_edge))[1:] - 1
        return np.asarray(self.vertices[self.edge_vertices[self.coedge_edge[last_coedge], 0]])

    @cached_property
    def planar_loops(self) -> PlanarLoops:
        """The loops of the trimmed faces in (u, v), which tell what lies inside a face."""
        extents = self.surfaces.high - self.surfaces.low
        return PlanarLoops(self.pcurves, self.coedge_face, self.coedge_next, extents)

    # Coedges

    @cached_property
    def coedge_face(self) -> Ints:
        """(C,) for trimmed faces. `faces_of` also takes the sides of whole patches."""
        return np.repeat(self.loop_face, self.loop_sizes)

    @cached_property
    def coedge_next(self) -> Ints:
        """(C,) the coedge that follows in the loop."""
        return next_in_cycle(self.loop_sizes)

    def faces_of(self, coedge: Ints) -> Ints:
        """The face of each of these coedges."""
        side = coedge - len(self.pcurves)
        faces = self.trimmed_count + side // 4
        if self.trimmed_count:
            faces[side < 0] = self.coedge_face[coedge[side < 0]]
        return faces

    def start_vertices(self, coedge: Ints | slice) -> Ints:
        """The vertex at which each of these coedges starts."""
        return self.edge_vertices.take(2 * self.coedge_edge[coedge] + self.coedge_reversed[coedge])

    def coedge_pairs(self) -> tuple[Ints, Ints]:
        """Every coedge that is not the first of its edge, and that first coedge for each."""
        first = self.edge_coedge[self.coedge_edge]
        later = np.flatnonzero(first != np.arange(len(first)))
        return later, first[later]

    def coedge_points(self, coedge: Ints, t: Floats) -> Floats:
        """Return the points in space (n, 3) of coedges (n,) at the parameters `t` (n,)."""
        return self.surfaces.points(self.coedge_face[coedge], self.pcurves.points(coedge, t)[:, :2])

    def along_coedges(self, coedge: Ints, t: Floats) -> Floats:
        """Return the points in space and the derivatives (2, n, 3) of coedges (n,) at `t` (n,)."""
        uvs, velocity = self.pcurves.derivatives(coedge, t)
        point, du, dv = self.surfaces.derivatives(self.coedge_face[coedge], uvs[:, :2])
        return np.stack([point, du * velocity[:, :1] + dv * velocity[:, 1:2]])

    def coedge_curves(self, coedge: Ints) -> SpaceCurves:
        """The images in space of these pcurves, as curves that points can be projected onto."""
        spans, face = self.pcurves.spans[coedge], self.coedge_face[coedge]
        # One straight pcurve may cross many patches, and its image is a different curve on each.
        patches_crossed = np.ones(len(coedge), int)
        start, end = (self.pcurves.points(coedge, t * spans) for t in (0.0, 1.0))
        for k, axis in enumerate((self.surfaces.u, self.surfaces.v)):
            first, last = (axis.locate(face, point[:, k])[0] for point in (start, end))
            patches_crossed += abs(last - first)
        pieces = np.maximum(spans, patches_crossed)
        return SpaceCurves(self.along_coedges, coedge, 0.0 * spans, 1.0 * spans, pieces)

    # Edges

    @property
    def edge_count(self) -> int:
        return len(self.edge_curve)

    @cached_property
    def edge_coedge(self) -> Ints:
        """(E,) the edge's first coedge. An edge that this pcurve defines has the same direction."""
        first = np.full(self.edge_count, len(self.coedge_edge))
        np.minimum.at(first, self.coedge_edge, np.arange(len(self.coedge_edge)))
        return first

    @cached_property
    def edge_coedge_count(self) -> Ints:
        """(E,) the number of coedges on each edge."""
        return np.bincount(self.coedge_edge, minlength=self.edge_count)

    @cached_property
    def edge_degenerate(self) -> Bools:
        """(E,) whether the edge is a side of a patch that has no area."""
        degenerate = np.zeros(self.edge_count, bool)
        degenerate[self._side_table(self.coedge_edge)[self.whole_degenerate]] = True
        return degenerate

    @cached_property
    def edge_open(self) -> Bools:
        """(E,) whether the edge lies on the boundary of a shell."""
        return np.asarray(
            (self.edge_coedge_count == 1) & ~self.edge_collapsed & ~self.edge_degenerate
        )

    @cached_property
    def edge_seam(self) -> Bools:
        """(E,) whether the edge has two coedges of one item, as where a cylinder closes."""
        later, first = self.coedge_pairs()
        same_item = self.face_item[self.faces_of(later)] == self.face_item[self.faces_of(first)]
        seam = np.zeros(self.edge_count, bool)
        seam[self.coedge_edge[later[same_item]]] = True
        return np.asarray(seam & (self.edge_coedge_count == 2))

    @cached_property
    def edge_spans(self) -> Ints:
        """(E,) the end of the edge's parameter range. The edge is smooth between whole numbers."""
        spans = np.ones(self.edge_count, int)
        has_pcurve, has_curve = self.edge_coedge < len(self.pcurves), self.edge_curve >= 0
        spans[has_pcurve] = self.pcurves.spans[self.edge_coedge[has_pcurve]]
        spans[has_curve] = self.curves.spans[self.edge_curve[has_curve]]
        return spans

    def along_edges(self, edge: Ints, t: Floats) -> Floats:
        """(2, n, 3): points on the edges of trimmed faces, and their derivatives."""
        result = np.empty((2, len(edge), 3))
        explicit = self.edge_curve[edge] >= 0
        result[:, explicit] = self.curves.derivatives(self.edge_curve[edge[explicit]], t[explicit])
        result[:, ~explicit] = self.along_coedges(self.edge_coedge[edge[~explicit]], t[~explicit])
        return result

    # Shells

    @cached_property
    def face_shell(self) -> Ints:
        """(T + W,) the shell that each face belongs to."""
        later, first = self.coedge_pairs()
        roots = connected_components(self.face_count, self.faces_of(later), self.faces_of(first))
        return dense_labels(roots)[0]

    @cached_property
    def face_on_boundary(self) -> Bools:
        """(T + W,) the face has an open edge, or has no area."""
        on_boundary = np.zeros(self.face_count, bool)
        on_boundary[self.faces_of(self.edge_coedge[self.edge_open | self.edge_degenerate])] = True
        return on_boundary

    @cached_property
    def face_in_open_solid(self) -> Bools:
        """(T + W,) the face belongs to a solid that has an open edge, in any of its shells."""
        found = np.zeros(self.face_count, bool)
        if (in_solid := self.face_solid >= 0).any():
            leaking = self.face_solid[in_solid & self.face_on_boundary[: self.trimmed_count]]
            found[: self.trimmed_count] = np.isin(self.face_solid, leaking)
        return found

    @cached_property
    def shell_closed(self) -> Bools:
        """For each shell, whether it bounds a volume.

        Neither it nor any other shell of its solid may have an open edge. Otherwise the void of a
        solid whose outer shell is open would count as a solid.
        """
        is_open = self.face_on_boundary | self.face_in_open_solid
        return np.asarray(np.bincount(self.face_shell, is_open) == 0)

    # Patches, by id

    @cached_property
    def patch_face(self) -> Ints:
        """(N,) the face that each patch belongs to, or −1 for a loose patch."""
        face = np.full(len(self.patches), -1)
        counts = self.surfaces.patch_counts
        face[self.surfaces.patch_ids()] = np.repeat(np.arange(self.trimmed_count), counts)
        face[self.whole_patches] = np.arange(self.trimmed_count, self.face_count)
        return face

    @cached_property
    def patch_trimmed(self) -> Bools:
        """(N,) whether the patch belongs to a trimmed face."""
        trimmed = np.zeros(len(self.patches), bool)
        trimmed[self.surfaces.patch_ids()] = True
        return trimmed

    @cached_property
    def patch_whole(self) -> Bools:
        """(N,) whether the patch is whole and has some area, and so is tessellated as a grid."""
        whole = np.zeros(len(self.patches), bool)
        whole[self.whole_patches] = ~self.whole_degenerate
        return whole

    @cached_property
    def patch_flipped(self) -> Bools:
        """(N,) whether the patch's ∂u × ∂v must be negated."""
        return self.face_flipped[self.patch_face]

    def side_edges(self, patch: Ints) -> Ints:
        """(n, 4): the edge on each side of these whole patches."""
        return self._side_table(self.coedge_edge).take(self._whole_rows(patch), axis=0)

    def side_reversed(self, patch: Ints) -> Bools:
        """(n, 4): whether each side's parameter runs against its edge."""
        rows = self._side_table(self.coedge_reversed).take(self._whole_rows(patch), axis=0)
        return np.asarray(rows ^ BACKWARD_SIDES)

    def corner_vertices(self, patch: Ints) -> Ints:
        """(n, 4): the vertex at each corner of these whole patches."""
        backward = self._side_table(self.coedge_reversed).take(self._whole_rows(patch), axis=0)
        return np.asarray(self.edge_vertices.take(2 * self.side_edges(patch) + backward))

    def on_sides(self, by_edge: NDArray[Any], fill: Any) -> NDArray[Any]:
        """(N, 4): a value by edge, on the sides of every patch; `fill` for trimmed faces."""
        result = np.full((len(self.patches), 4), fill, by_edge.dtype)
        result[self.whole_patches] = by_edge[self._side_table(self.coedge_edge)]
        return result

    def _side_table(self, by_coedge: NDArray[Any]) -> NDArray[Any]:
        return by_coedge[len(self.pcurves) :].reshape(-1, 4)

    def _whole_rows(self, patch: Ints) -> Ints:
        return self.patch_face[patch] - self.trimmed_count

    def within_loops(self, patch: Ints, uvs: Floats) -> Bools:
        """For points (n, 2) on patches, whether they remain after trimming."""
        inside = np.ones(len(patch), bool)
        trimmed = np.flatnonzero(self.patch_trimmed[patch])
        if len(trimmed):
            face = self.patch_face[patch[trimmed]]
            local = patch[trimmed] - self.surfaces.first_patch[face]
            on_surface = self.surfaces.parameters(face, local, uvs[trimmed])
            inside[trimmed] = self.planar_loops.contains(face, on_surface)
        return inside

    # Changed copies

    def finished(self, face_flipped: Bools) -> "Body":
        """Return the body with its final orientation, keeping the caches that remain valid."""
        return self._changed(face_flipped=face_flipped, is_sewn=True, stale=["patch_flipped"])

    def labelled(self, face_labels: tuple[str, ...]) -> "Body":
        return self._changed(face_labels=face_labels, stale=[])

    def with_moved_patches(self, patches: PatchTable) -> "Body":
        """Return a body of whole patches with new control points and the same topology."""
        moved = object.__new__(_MovedBody)
        moved._set(**vars(self))
        surfaces = self.surfaces.with_patches(patches.pool)
        return moved._changed(patches=patches, surfaces=surfaces, stale=["vertices"])

    def _changed(self, *, stale: list[str], **changes: Any) -> "Body":
        """Like `dataclasses.replace`, but it keeps every cached property that is not `stale`."""
        changed = copy(self)
        changed._set(**changes)
        for name in [*stale, "_trimmed_part"]:
            vars(changed).pop(name, None)
        return changed

    @property
    def trimmed_part(self) -> "Body":
        """The trimmed faces alone. Every index is the same as in this body."""
        return self._trimmed_part if len(self.whole_patches) else self

    @cached_property
    def _trimmed_part(self) -> "Body":
        coedges = slice(len(self.pcurves))
        edges = slice(self.coedge_edge[coedges].max(initial=-1) + 1)
        return replace(
            self,
            face_flipped=self.face_flipped[: self.trimmed_count],
            whole_patches=self.whole_patches[:0],
            whole_degenerate=self.whole_degenerate[:0],
            coedge_edge=self.coedge_edge[coedges],
            coedge_reversed=self.coedge_reversed[coedges],
            edge_curve=self.edge_curve[edges],
            edge_vertices=self.edge_vertices[edges],
            edge_collapsed=self.edge_collapsed[edges],
            vertices=self.vertices[: self.edge_vertices[edges].max(initial=-1) + 1],
        )


class _MovedBody(Body):
    """A body during a drag. Drawing it needs no vertices, so they are found only on request."""

    @cached_property
    def vertices(self) -> Floats:
        coedge = np.empty(self.edge_vertices.max(initial=-1) + 1, int)
        every = np.arange(len(self.coedge_edge))
        coedge[self.start_vertices(every)] = every
        return self.patches.corners(self.whole_patches[coedge // 4], coedge % 4)
