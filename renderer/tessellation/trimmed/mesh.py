"""The face mesher's result: a `Mesh`, the chords of its edges, and the faces that fall short."""

from typing import NamedTuple

import numpy as np

from renderer.support.arrays import Floats, Ints
from renderer.tessellation.mesh import Mesh, Provenance, concatenate_meshes
from renderer.tessellation.trimmed.deviation import corner_uvs
from renderer.tessellation.trimmed.vertices import Vertices


class Chords(NamedTuple):
    """The chords along each edge, in order. Seams and poles have none."""

    ends: Floats  # (k, 2, 3)
    edges: Ints  # (k,) indices into the Body's edges
    faces: Ints  # (k, 2) the faces on either side, or one face twice


class MeshingResult(NamedTuple):
    """The mesh of a body's trimmed faces, with its chords and warnings.

    No vertex belongs to two faces, and a vertex at a pole or a crease belongs to one triangle. A
    triangle may span several patches of its face.
    """

    mesh: Mesh
    chords: Chords
    faults: tuple[tuple[int, str], ...] = ()  # faces that fall short, each with a warning

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warning for _, warning in self.faults)

    @classmethod
    def empty(cls) -> "MeshingResult":
        return cls(
            concatenate_meshes([]),
            Chords(np.empty((0, 2, 3)), np.empty(0, int), np.empty((0, 2), int)),
        )

    @classmethod
    def of(
        cls,
        vertices: Vertices,
        triangles: Ints,
        boundary: Ints,
        faults: tuple[tuple[int, str], ...],
    ) -> "MeshingResult":
        """Build the result from triangles (m, 3) and the `boundary` vertices that start chords."""
        return cls(_build_mesh(vertices, triangles), _build_chords(vertices, boundary), faults)


def _build_mesh(vertices: Vertices, triangles: Ints) -> Mesh:
    """Return the `Mesh` of triangles (m, 3) that are wound like ∂u × ∂v, rewound outward."""
    brep = vertices.brep
    # At a singular vertex, each triangle has its own normal, from parameters just inside it.
    singular = vertices.singular[triangles]
    special = singular.any(axis=1)
    own_uvs = corner_uvs(vertices, triangles[special])[singular[special]]
    used = np.zeros(len(vertices), bool)
    used[triangles[~singular]] = True
    source = np.append(np.flatnonzero(used), triangles[singular])
    own = slice(len(source) - len(own_uvs), None)
    triangles = (np.cumsum(used, dtype=np.int32) - 1)[triangles]
    triangles[singular] = np.arange(len(source))[own]

    face, uvs = vertices.face[source], vertices.uvs.take(source, axis=0)
    normals = vertices.normals.take(source, axis=0).astype(np.float32)
    if len(own_uvs):
        uvs[own], normals[own] = own_uvs, brep.surfaces.normals(face[own], own_uvs)
    flipped = brep.face_flipped[face]
    normals[flipped] *= -1
    backward = flipped[triangles[:, 0]]
    triangles[backward] = triangles[backward, ::-1]
    patch, on_patch, _ = brep.surfaces.locate(face, uvs)
    patch_ids = brep.face_first_patch[face] + patch
    provenance = Provenance(np.clip(on_patch, 0, 1), patch_ids, vertices.shared[source])
    return Mesh(vertices.positions(source), normals, triangles, provenance)


def _build_chords(vertices: Vertices, boundary: Ints) -> Chords:
    """Return one copy of each chord after the `boundary` vertices, in its edge's direction."""
    brep = vertices.brep
    boundary = boundary[~(brep.edge_seam | brep.edge_collapsed)[vertices.edge(boundary)]]
    start, other = (
        copies[vertices.one_of_each_chord(copies)] for copies in (boundary, boundary[::-1])
    )
    order = np.lexsort((vertices.t[start].min(axis=1), vertices.edge(start)))
    start, other = start[order], other[order]
    ends = np.stack([start, vertices.next[start]], axis=1)
    ends = np.where(brep.coedge_reversed[vertices.coedge[start], None], ends[:, ::-1], ends)
    faces = vertices.face[np.stack([start, other], axis=1)]
    return Chords(vertices.positions(ends), vertices.edge(start), faces)
