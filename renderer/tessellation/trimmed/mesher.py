"""Meshing a body's trimmed faces, to a tolerance or at a level."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.vectors import norm
from renderer.support.arrays import Bools, Floats
from renderer.tessellation.trimmed.charts import Charts
from renderer.tessellation.trimmed.criteria import Goal
from renderer.tessellation.trimmed.curvature import CurvatureTable
from renderer.tessellation.trimmed.edges import EdgeTable
from renderer.tessellation.trimmed.mesh import MeshingResult
from renderer.tessellation.trimmed.refinement import Refinement
from renderer.tessellation.trimmed.vertices import Vertices

# The first samples aim below the tolerance, as mending a miss costs more than avoiding it.
_AIMED = 0.9
# A face is flat if it is thinner than these shares of the tolerance and of its own size.
_FLAT_TO_TOLERANCE, _FLAT_TO_SIZE = 0.02, 1e-4
# Points are merged if a mesh file could not tell them apart, which is within two float32 steps of
# their coordinates; but never across more than this share of the tolerance.
_FILE_RESOLUTION, _MOST_MERGED = 2.0**-22, 0.02
# Finer than this share of a face's size, any curved face is far past the triangle limit.
_FINEST = 1e-14


class FaceMesher:
    """Keeps what does not depend on the tolerance. `wanted` is always a mask on the faces."""

    def __init__(self, brep: Body) -> None:
        self.brep = brep.trimmed_part

    @cached_property
    def curvature(self) -> CurvatureTable:
        return CurvatureTable(self.brep)

    @cached_property
    def edges(self) -> EdgeTable:
        return EdgeTable(self.brep, self.curvature)

    def to_tolerance(self, tolerance: float | Floats, wanted: Bools | None = None) -> MeshingResult:
        """No triangle is further from its face, nor any chord from its edge.

        Each shell may have a tolerance of its own, given face by face.
        """
        wanted = self._mask(wanted)
        if not wanted.any():
            return MeshingResult.empty()
        tolerances = self._attainable(np.broadcast_to(tolerance, len(wanted)))
        goal = Goal(
            lambda face, *_: tolerances[face],
            self._resolution(tolerances),
            f"tolerance {np.min(tolerance):g}",
            "raise the tolerance",
        )
        return self.adaptive(tolerances, goal, wanted)

    def adaptive(
        self,
        tolerances: Floats,
        goal: Goal,
        wanted: Bools,
        shown: Callable[[Floats], Bools] | None = None,
    ) -> MeshingResult:
        """Start from a tolerance for each face, and refine until the goal is met.

        `shown` picks the triangles and chords to keep, by their corners.
        """
        brep, table, tolerances = self.brep, self.curvature, self._attainable(tolerances)
        finest = np.minimum(tolerances, goal.resolution / _MOST_MERGED) if shown else tolerances
        flat = table.thickness <= np.minimum(
            _FLAT_TO_TOLERANCE * finest, _FLAT_TO_SIZE * table.sizes
        )
        charts = Charts(table, table.cells_within(_AIMED * tolerances, wanted & ~flat), flat)
        on_trims = np.where(wanted, _AIMED * tolerances, np.inf)[brep.coedge_face]
        on_edges = np.full(len(brep.edge_uses), np.inf)
        np.minimum.at(on_edges, brep.coedge_edge, on_trims)
        return self._mesh(charts, self.edges.cells_within(on_edges), goal, wanted, shown)

    def at_level(self, level: int, wanted: Bools | None = None) -> MeshingResult:
        """`level` cells across each patch of a curved face, and chords to each curved segment."""
        wanted = self._mask(wanted)
        if not wanted.any():
            return MeshingResult.empty()
        table = self.curvature
        charts = Charts(
            table, table.cells_at_level(level), table.thickness <= _FLAT_TO_SIZE * table.sizes
        )
        goal = Goal(
            lambda face, *_: np.full(len(face), np.inf),
            self._resolution(_FLAT_TO_SIZE * table.sizes),
            f"level {level}",
            "lower the level",
        )
        return self._mesh(charts, self.edges.cells_at_level(level), goal, wanted, None)

    def _mask(self, wanted: Bools | None) -> Bools:
        return np.ones(self.brep.face_count, bool) if wanted is None else wanted

    def _attainable(self, tolerances: Floats) -> Floats:
        return np.asarray(np.maximum(tolerances, _FINEST * self.curvature.sizes))

    def _resolution(self, tolerances: Floats) -> Floats:
        reach = abs(self.curvature.centres).max(axis=1) + self.curvature.sizes / 2
        return np.asarray(np.minimum(_FILE_RESOLUTION * reach, _MOST_MERGED * tolerances))

    def _mesh(
        self,
        charts: Charts,
        cells: Floats,
        goal: Goal,
        wanted: Bools,
        shown: Callable[[Floats], Bools] | None,
    ) -> MeshingResult:
        brep, edges = self.brep, self.edges
        used = np.bincount(brep.coedge_edge, wanted[brep.coedge_face], len(brep.edge_uses)) > 0
        cells = np.maximum(cells, self._cells_of_grids(charts, wanted))
        cells, counts = edges.chord_counts(cells, used)
        goal.check_size(2 * ((charts.shapes[wanted] - 1).prod(axis=1).sum() + counts.sum()))

        vertices = Vertices(edges, charts)
        vertices.add_loops(wanted, *edges.chords(cells, counts))
        refinement = Refinement(vertices, goal)
        refinement.refine_edges()
        vertices.split_at_creases()
        chords = np.stack([vertices.xy, vertices.xy[vertices.next]], axis=1)
        vertices.add_inside(*charts.grid(wanted, vertices.face, chords))
        triangles = refinement.refine_faces(wanted)

        rim = np.flatnonzero(vertices.next >= 0)
        if shown:
            triangles = triangles[shown(vertices.positions(triangles))]
            rim = rim[shown(vertices.positions(np.stack([rim, vertices.next[rim]], axis=1)))]
        faults = [
            (face, f"face {brep.face_labels[face]} {fault}")
            for face, fault in refinement.faults.items()
        ]
        return MeshingResult.of(vertices, triangles, rim, tuple(sorted(faults)))

    def _cells_of_grids(self, charts: Charts, wanted: Bools) -> Floats:
        """An edge, even a straight one, is sampled at least as finely as the grids beside it."""
        curved, trims = wanted & ~charts.flat, self.edges.trims
        nodes, xy = curved[trims.faces], np.zeros_like(trims.uvs)
        xy[nodes] = charts.of_uvs(trims.faces[nodes], trims.uvs[nodes])
        crossed = norm(np.diff(xy, axis=0))[trims.t.left]
        return self.edges.cells_of_faces(np.flatnonzero(curved[self.brep.coedge_face]), crossed)
