"""Triangles on trimmed faces, with each face's own parameters."""

from dataclasses import dataclass

import numpy as np

from renderer.kernel.runs import run_starts
from renderer.support.arrays import Floats, Ints
from renderer.tessellation.trimmed.deviation import corner_uvs
from renderer.tessellation.trimmed.vertices import Vertices


@dataclass(frozen=True, eq=False)
class FaceMesh:
    """No vertex belongs to two faces. At a pole or a crease, none belongs to two triangles."""

    points: Floats  # (n, 3)
    uvs: Floats  # (n, 2) on the face's surface; a triangle may span several of its patches
    faces: Ints  # (n,) indices into the Body's faces
    shared_ids: Ints  # (n,) equal for the copies of one point, which are equal to the last bit
    triangles: Ints  # (m, 3) wound like ∂u × ∂v
    chords: Ints  # (k, 2) vertices, in order along each edge that is neither a seam nor a pole
    chord_edges: Ints  # (k,) indices into the Body's edges
    chord_faces: Ints  # (k, 2) the faces on either side, or one face twice
    faults: tuple[tuple[int, str], ...] = ()  # faces that fall short, each with a warning

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warning for _, warning in self.faults)

    @classmethod
    def empty(cls) -> "FaceMesh":
        none = np.empty((0, 3), int)
        pairs, ones = none[:, :2], none[:, 0]
        return cls(none * 1.0, pairs * 1.0, ones, ones, none, pairs, ones, pairs)

    @classmethod
    def of(
        cls, vertices: Vertices, triangles: Ints, rim: Ints, faults: tuple[tuple[int, str], ...]
    ) -> "FaceMesh":
        """These triangles, and the chords that follow the vertices `rim`."""
        chords, chord_edges, chord_faces = _chords(vertices, rim)
        # Each triangle has its own normal there, and so its own parameters, just inside it.
        own = vertices.singular[triangles]
        special = own.any(axis=1)
        own_uvs = corner_uvs(vertices, triangles[special])[own[special]]
        used = np.zeros(len(vertices), bool)
        used[triangles[~own]] = used[chords] = True
        source, number = np.append(np.flatnonzero(used), triangles[own]), np.cumsum(used) - 1
        triangles = number[triangles]
        triangles[own] = np.arange(len(source) - len(own_uvs), len(source))
        return cls(
            vertices.positions(source),
            np.concatenate([vertices.uvs[used], own_uvs]),
            vertices.face[source],
            vertices.shared[source],
            triangles,
            number[chords],
            chord_edges,
            chord_faces,
            faults,
        )

    def split(self, face_counts: Ints, edge_counts: Ints) -> list["FaceMesh"]:
        """The meshes of the bodies that have these numbers of the faces and edges, in order."""
        if len(face_counts) == 1:
            return [self]
        body = np.repeat(np.arange(len(face_counts)), face_counts)[self.faces]
        groups = (
            _grouped(body[k], len(face_counts))
            for k in (..., self.triangles[:, 0], self.chords[:, 0])
        )
        number, meshes = np.empty(len(body), int), []
        for first, count, first_edge, vertices, triangles, chords in zip(
            run_starts(face_counts), face_counts, run_starts(edge_counts), *groups, strict=True
        ):
            number[vertices] = np.arange(len(vertices))
            mesh = FaceMesh(
                self.points[vertices],
                self.uvs[vertices],
                self.faces[vertices] - first,
                np.unique(self.shared_ids[vertices], return_inverse=True)[1],
                number[self.triangles[triangles]],
                number[self.chords[chords]],
                self.chord_edges[chords] - first_edge,
                self.chord_faces[chords] - first,
                tuple((k - first, text) for k, text in self.faults if 0 <= k - first < count),
            )
            meshes.append(mesh)
        return meshes


def _grouped(labels: Ints, count: int) -> list[Ints]:
    """The indices that have each label."""
    ends = np.cumsum(np.bincount(labels, minlength=count))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])


def _chords(vertices: Vertices, rim: Ints) -> tuple[Ints, Ints, Ints]:
    brep = vertices.brep
    rim = rim[~(brep.edge_seam | brep.edge_collapsed)[vertices.edge(rim)]]
    start, other = (copies[vertices.one_of_each_chord(copies)] for copies in (rim, rim[::-1]))
    order = np.lexsort((vertices.t[start].min(axis=1), vertices.edge(start)))
    start, other = start[order], other[order]
    ends = np.stack([start, vertices.next[start]], axis=1)
    ends = np.where(brep.coedge_reversed[vertices.trim[start], None], ends[:, ::-1], ends)
    return ends, vertices.edge(start), vertices.face[np.stack([start, other], axis=1)]
