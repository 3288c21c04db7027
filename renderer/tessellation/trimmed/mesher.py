"""Meshes the trimmed faces of a body, to a tolerance or at a fixed level.

The method is constrained Delaunay triangulation followed by measured refinement. Each edge is
divided into chords. Each face is laid out in a plane (its chart), given interior vertices where
it curves, and triangulated inside its chords. Triangles that are too far from the surface are
then split. `FaceMesher._mesh` lists these steps in order.

The faces beside an edge always use the same points along it, so the mesh has no cracks.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from renderer.brep.body import Body
from renderer.kernel.vectors import norm
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.trimmed.charts import Charts
from renderer.tessellation.trimmed.criteria import Goal
from renderer.tessellation.trimmed.curvature import CurvatureTable
from renderer.tessellation.trimmed.edges import EdgeTable
from renderer.tessellation.trimmed.mesh import MeshingResult
from renderer.tessellation.trimmed.refinement import Refinement
from renderer.tessellation.trimmed.vertices import Vertices

# The initial sampling aims at this fraction of the tolerance, because refining a triangle that
# misses costs more than avoiding the miss.
_TARGET_FRACTION = 0.9
# A face is meshed as a plane if its thickness is below this fraction of the tolerance (empirical).
_FLAT_TO_TOLERANCE = 0.02
# Its thickness must also be below this fraction of its own size (empirical).
_FLAT_TO_SIZE = 1e-4
# Points closer than this fraction of their coordinates are merged. It is two float32 steps, within
# which a mesh file could not tell them apart.
_FILE_RESOLUTION = 2.0**-22
# Merging never moves a point by more than this fraction of the tolerance.
_MAX_MERGE_FRACTION = 0.02
# The smallest tolerance, as a fraction of a face's size. At this value any curved face is already
# far past the triangle limit.
_MIN_RELATIVE_TOLERANCE = 1e-14


class FaceMesher:
    """Meshes one body's F trimmed faces, and caches the tables that suit every tolerance.

    In every method, `wanted` (F,) is a mask of the faces to mesh.
    """

    def __init__(self, brep: Body) -> None:
        self.brep = brep.trimmed_part

    @cached_property
    def curvature(self) -> CurvatureTable:
        return CurvatureTable(self.brep)

    @cached_property
    def edges(self) -> EdgeTable:
        return EdgeTable(self.brep, self.curvature)

    def to_tolerance(self, tolerance: float | Floats, wanted: Bools | None = None) -> MeshingResult:
        """Return a mesh whose triangles and chords are within `tolerance` of the body.

        `tolerance` is one distance, or an array (F,) that gives each shell its own.
        """
        wanted = self._face_mask(wanted)
        if not wanted.any():
            return MeshingResult.empty()
        tolerances = self._clamp_tolerances(np.broadcast_to(tolerance, len(wanted)))
        goal = Goal(
            lambda face, *_: tolerances[face],
            self._merge_distances(tolerances),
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
        """Sample each face for its entry in `tolerances` (F,), then refine to meet `goal`.

        `shown` takes the corners (n, 2 or 3, 3) of chords or triangles, and returns which to
        keep.
        """
        brep, table, tolerances = self.brep, self.curvature, self._clamp_tolerances(tolerances)
        finest = (
            np.minimum(tolerances, goal.resolution / _MAX_MERGE_FRACTION) if shown else tolerances
        )
        flat = table.thickness <= np.minimum(
            _FLAT_TO_TOLERANCE * finest, _FLAT_TO_SIZE * table.sizes
        )
        charts = Charts(
            table, table.cells_within(_TARGET_FRACTION * tolerances, wanted & ~flat), flat
        )
        coedge_tolerances = np.where(wanted, _TARGET_FRACTION * tolerances, np.inf)[
            brep.coedge_face
        ]
        edge_tolerances = np.full(len(brep.edge_coedge_count), np.inf)
        np.minimum.at(edge_tolerances, brep.coedge_edge, coedge_tolerances)
        return self._mesh(charts, self.edges.cells_within(edge_tolerances), goal, wanted, shown)

    def at_level(self, level: int, wanted: Bools | None = None) -> MeshingResult:
        """Return a mesh with `level` cells across each curved patch and edge segment."""
        wanted = self._face_mask(wanted)
        if not wanted.any():
            return MeshingResult.empty()
        table = self.curvature
        charts = Charts(
            table, table.cells_at_level(level), table.thickness <= _FLAT_TO_SIZE * table.sizes
        )
        goal = Goal(
            lambda face, *_: np.full(len(face), np.inf),
            self._merge_distances(_FLAT_TO_SIZE * table.sizes),
            f"level {level}",
            "lower the level",
        )
        return self._mesh(charts, self.edges.cells_at_level(level), goal, wanted, None)

    def _face_mask(self, wanted: Bools | None) -> Bools:
        return np.ones(self.brep.face_count, bool) if wanted is None else wanted

    def _clamp_tolerances(self, tolerances: Floats) -> Floats:
        return np.asarray(np.maximum(tolerances, _MIN_RELATIVE_TOLERANCE * self.curvature.sizes))

    def _merge_distances(self, tolerances: Floats) -> Floats:
        """Return the distance (F,) below which two points of each face are merged."""
        reach = abs(self.curvature.centres).max(axis=1) + self.curvature.sizes / 2
        return np.asarray(np.minimum(_FILE_RESOLUTION * reach, _MAX_MERGE_FRACTION * tolerances))

    def _mesh(
        self,
        charts: Charts,
        edge_cells: Floats,
        goal: Goal,
        wanted: Bools,
        shown: Callable[[Floats], Bools] | None,
    ) -> MeshingResult:
        """Run the mesher. `edge_cells` holds the chords needed per interval of the edge table."""
        vertices = self._sample_boundaries(charts, edge_cells, goal, wanted)
        refinement = Refinement(vertices, goal)
        refinement.refine_edges()
        vertices.split_at_creases()
        _add_interior_grids(vertices, wanted)
        triangles = refinement.refine_faces(wanted)
        return self._collect_result(vertices, triangles, refinement.faults, shown)

    def _sample_boundaries(
        self, charts: Charts, edge_cells: Floats, goal: Goal, wanted: Bools
    ) -> Vertices:
        """Divide the edges into chords, and return the vertices of the wanted faces' loops."""
        brep, edges = self.brep, self.edges
        used = (
            np.bincount(brep.coedge_edge, wanted[brep.coedge_face], len(brep.edge_coedge_count)) > 0
        )
        needed = np.maximum(edge_cells, self._match_edges_to_grids(charts, wanted))
        cells, counts = edges.chord_counts(needed, used)
        goal.check_size(2 * ((charts.shapes[wanted] - 1).prod(axis=1).sum() + counts.sum()))
        vertices = Vertices(edges, charts)
        vertices.add_loops(wanted, *edges.chords(cells, counts))
        return vertices

    def _collect_result(
        self,
        vertices: Vertices,
        triangles: Ints,
        faults: dict[int, str],
        shown: Callable[[Floats], Bools] | None,
    ) -> MeshingResult:
        """Drop the triangles and chords that are not shown, and name each face that failed."""
        boundary = np.flatnonzero(vertices.next >= 0)
        if shown:
            triangles = triangles[shown(vertices.positions(triangles))]
            chords = np.stack([boundary, vertices.next[boundary]], axis=1)
            boundary = boundary[shown(vertices.positions(chords))]
        warnings = sorted(
            (face, f"face {self.brep.face_labels[face]} {fault}") for face, fault in faults.items()
        )
        return MeshingResult.of(vertices, triangles, boundary, tuple(warnings))

    def _match_edges_to_grids(self, charts: Charts, wanted: Bools) -> Floats:
        """Return the chords per edge interval that match the grids of the adjacent faces.

        An edge, even a straight one, is sampled at least as finely as those grids.
        """
        curved, pcurves = wanted & ~charts.flat, self.edges.pcurves
        nodes, xy = curved[pcurves.faces], np.zeros_like(pcurves.uvs)
        xy[nodes] = charts.map_uvs(pcurves.faces[nodes], pcurves.uvs[nodes])
        crossed = norm(np.diff(xy, axis=0))[pcurves.t.left]
        return self.edges.cells_of_faces(np.flatnonzero(curved[self.brep.coedge_face]), crossed)


def _add_interior_grids(vertices: Vertices, wanted: Bools) -> None:
    """Add the grid points that lie inside the loops of the wanted faces."""
    chords = np.stack([vertices.xy, vertices.xy[vertices.next]], axis=1)
    vertices.add_inside(*vertices.charts.grid(wanted, vertices.face, chords))
