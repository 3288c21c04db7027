"""Writes the faces of a sewn body, with their loops, edges and vertices."""

from collections import defaultdict

import numpy as np

from renderer.brep.body import Body
from renderer.brep.face import Face
from renderer.formats.step.writing import geometry
from renderer.formats.step.writing.curves import choose_form
from renderer.formats.step.writing.entities import DERIVED, Entities, Word
from renderer.formats.step.writing.fitting import find_edge_segments
from renderer.formats.step.writing.pcurves import needs_pcurves, write_pcurve
from renderer.formats.step.writing.surfaces import Plane, SurfaceForm
from renderer.formats.step.writing.uncertainty import measure_largest_gap
from renderer.kernel.ragged import ragged_starts
from renderer.kernel.vectors import cross
from renderer.support.arrays import Floats

# Each segment of an edge is sampled this many times to find the area inside a loop.
_AREA_SAMPLES = 16


class FaceWriter:
    """Writes each surface, edge and vertex once, when a face first needs it."""

    def __init__(
        self, step: Entities, brep: Body, faces: list[Face], surfaces: list[SurfaceForm]
    ) -> None:
        """`brep` is the sewn body of the `faces`, and `surfaces` has a form for each."""
        self._step, self._brep, self._faces = step, brep, faces
        self._surfaces = surfaces
        self._loops: list[list[list[int]]] = [[] for _ in faces]  # of coedges, by face
        self._edge_coedges: dict[int, list[int]] = defaultdict(list)
        starts, sizes = ragged_starts(brep.loop_sizes).tolist(), brep.loop_sizes.tolist()
        for face, start, size in zip(brep.loop_face.tolist(), starts, sizes, strict=True):
            self._loops[face].append(list(range(start, start + size)))
        for coedge, edge in enumerate(brep.coedge_edge.tolist()):
            self._edge_coedges[edge].append(coedge)

        # STEP leaves poles out. A plane needs no seam, although a disc that was revolved has one.
        is_plane = np.array([isinstance(surface, Plane) for surface in self._surfaces])
        self._omitted = brep.edge_collapsed | (
            brep.edge_seam & is_plane[brep.coedge_face[brep.edge_coedge]]
        )
        self._curves = {
            edge: choose_form(find_edge_segments(brep, edge))
            for edge in np.flatnonzero(~self._omitted).tolist()
        }
        is_singular = (brep.edge_seam | brep.edge_collapsed)[brep.coedge_edge]
        is_explicit = brep.edge_curve[brep.coedge_edge] >= 0
        singular, explicit = (
            np.bincount(brep.coedge_face, x) > 0 for x in (is_singular, is_explicit)
        )
        self._needs_pcurves = list(map(needs_pcurves, self._surfaces, singular, explicit))
        self._surface_entities: dict[int, Word] = {}
        self._edge_entities: dict[int, Word] = {}
        self._vertex_entities: dict[int, Word] = {}
        self._parameter_space: Word | None = None

    def measure_largest_gap(self) -> float:
        return measure_largest_gap(self._brep, self._curves, self._surfaces)

    def write_face(self, face: int, sense: bool) -> Word | None:
        """Write a face whose normal is ∂u × ∂v if `sense` is set. Return None if it is a point."""
        step, surface = self._step, self._surfaces[face]
        loops = [part for loop in self._loops[face] for part in self._remove_omitted(loop)]
        if not loops:
            return None
        is_outer = [len(loops) == 1 or self._measure_area(face, loop) > 0 for loop in loops]
        # Loops run anticlockwise about the normal of the surface as it is written.
        same_sense, bounds = sense != surface.opposed, []
        for loop, outer in sorted(zip(loops, is_outer, strict=True), key=lambda pair: not pair[1]):
            edges = [self._write_coedge(coedge, surface.opposed) for coedge in loop]
            edge_loop = step.add("EDGE_LOOP", "", edges[::-1] if surface.opposed else edges)
            kind = "FACE_OUTER_BOUND" if outer and sum(is_outer) == 1 else "FACE_BOUND"
            bounds.append(step.add(kind, "", edge_loop, same_sense))
        name = self._faces[face].name
        return step.add("ADVANCED_FACE", name, bounds, self._write_surface(face), same_sense)

    def _remove_omitted(self, loop: list[int]) -> list[list[int]]:
        """Return what is left of a loop. Between the two sides of a seam lies a loop of its own."""
        loops: list[list[int]] = []
        unfinished: list[list[int]] = [[]]
        seams: list[int] = []
        for coedge in loop:
            edge = int(self._brep.coedge_edge[coedge])
            if not self._omitted[edge]:
                unfinished[-1].append(coedge)
            elif seams and seams[-1] == edge:
                seams.pop()
                loops.append(unfinished.pop())
            elif not self._brep.edge_collapsed[edge]:
                seams.append(edge)
                unfinished.append([])
        return [each for each in (*unfinished, *loops) if each]

    def _measure_area(self, face: int, loop: list[int]) -> float:
        """Return twice the signed area inside a loop: in space on a plane, or else in (u, v)."""
        brep, surface = self._brep, self._surfaces[face]
        if not isinstance(surface, Plane):  # its poles close it in (u, v)
            loop = next(whole for whole in self._loops[face] if loop[0] in whole)
        spans = brep.pcurves.spans[loop]
        coedges = np.repeat(loop, _AREA_SAMPLES * spans)
        t = np.concatenate([np.arange(_AREA_SAMPLES * n) for n in spans]) / _AREA_SAMPLES
        points: Floats
        if isinstance(surface, Plane):
            points = (brep.coedge_points(coedges, t) - surface.origin) @ surface.axes.T
        else:
            points = brep.pcurves.points(coedges, t)
        points -= points[0].copy()
        return float(cross(points[:-1], points[1:])[:, 2].sum())

    def _write_coedge(self, coedge: int, opposed: bool) -> Word:
        edge = self._write_edge(int(self._brep.coedge_edge[coedge]))
        forward = bool(self._brep.coedge_reversed[coedge]) == opposed
        return self._step.add("ORIENTED_EDGE", "", DERIVED, DERIVED, edge, forward)

    def _write_edge(self, edge: int) -> Word:
        if edge not in self._edge_entities:
            curve = self._curves[edge].write(self._step)
            # STEP allows an edge two pcurves at most, even where more faces meet.
            if pcurves := [*filter(None, map(self._write_pcurve, self._edge_coedges[edge][:2]))]:
                kind = "SEAM_CURVE" if self._brep.edge_seam[edge] else "SURFACE_CURVE"
                curve = self._step.add(kind, "", curve, pcurves, Word(".CURVE_3D."))
            ends = map(self._write_vertex, self._brep.edge_vertices[edge].tolist())
            self._edge_entities[edge] = self._step.add("EDGE_CURVE", "", *ends, curve, True)
        return self._edge_entities[edge]

    def _write_pcurve(self, coedge: int) -> Word | None:
        step, brep = self._step, self._brep
        surface = self._surfaces[face := int(brep.coedge_face[coedge])]
        if isinstance(surface, Plane) or not self._needs_pcurves[face]:
            return None
        self._parameter_space = self._parameter_space or step.add_complex(
            GEOMETRIC_REPRESENTATION_CONTEXT=[2],
            PARAMETRIC_REPRESENTATION_CONTEXT=(),
            REPRESENTATION_CONTEXT=("", ""),
        )
        path = write_pcurve(step, brep, coedge, self._curves[brep.coedge_edge[coedge]], surface)
        definition = step.add("DEFINITIONAL_REPRESENTATION", "", [path], self._parameter_space)
        return step.add("PCURVE", "", self._write_surface(face), definition)

    def _write_surface(self, face: int) -> Word:
        if face not in self._surface_entities:
            self._surface_entities[face] = self._surfaces[face].write(self._step)
        return self._surface_entities[face]

    def _write_vertex(self, vertex: int) -> Word:
        if vertex not in self._vertex_entities:
            point = geometry.write_point(self._step, self._brep.vertices[vertex])
            self._vertex_entities[vertex] = self._step.add("VERTEX_POINT", "", point)
        return self._vertex_entities[vertex]
