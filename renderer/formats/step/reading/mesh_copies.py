"""Finds the tessellations that only repeat the exact geometry beside them.

AP242 lets a product have both forms. Showing both would draw it twice and double its volume.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from renderer.formats.step.reading.bodies import SOLIDS, SURFACE_MODELS
from renderer.formats.step.reading.meshes import (
    MESH_KINDS,
    TESSELLATED_KINDS,
    TESSELLATED_SETS,
    read_mesh,
)
from renderer.formats.step.reading.parser import BAD_ATTRIBUTES, StepFile
from renderer.formats.step.reading.structure import Structure
from renderer.kernel.space_curves import points_in_boxes
from renderer.support.arrays import Floats

# A mesh's node is at a body's vertex if it is within this fraction of the mesh's size. Exporters
# write the nodes with fewer digits than the vertices.
_AT_VERTEX = 1e-3
# The endings of the names of the entity types that lead from a body down to its vertices.
_TOPOLOGY = (
    *SOLIDS,
    *SURFACE_MODELS,
    *("_SHELL", "_FACE_SET", "_FACE", "FACE_SURFACE", "_BOUND", "_LOOP", "_EDGE"),
    *("EDGE_CURVE", "VERTEX_POINT"),
)
# The position of `geometric_link` among the attributes of a triangulated face.
_FACE_LINK = 4


def find_mesh_copies(
    file: StepFile, structure: Structure, representations: Iterable[int], warnings: list[str]
) -> set[int]:
    """Return the tessellated items to leave out of the representations of one shape.

    A mesh may link to the body that it approximates. If none does, the exporter may just write no
    links, so all are left out, with a warning for each that is not plainly a copy.
    """
    owners = {item: each for each in representations for item in structure.list_items(each)}
    meshes = [item for item in owners if file.kinds[item] in TESSELLATED_KINDS]
    if not meshes:
        return set()
    bodies = [k for k in owners if not file.parts(k).keys().isdisjoint(SOLIDS + SURFACE_MODELS)]
    if not bodies:
        return set()
    if linked := {item for item in meshes if _is_linked(file, item)}:
        return linked
    scales = {k: structure.find_units(owners[k]).length for k in (*meshes, *bodies)}
    vertices = [scales[body] * _read_vertices(file, body) for body in bodies]
    for mesh in meshes:
        if not _is_copy(file, mesh, scales[mesh], vertices):
            warnings.append(
                f"mesh #{mesh} is left out: its part also has exact geometry, and the file does "
                "not say whether the mesh repeats that"
            )
    return set(meshes)


def _is_linked(file: StepFile, item: int) -> bool:
    """Return whether a tessellated solid, shell or wire names its exact form."""
    return file.kinds[item] in TESSELLATED_SETS and any(type(x) is int for x in file[item][2:])


def _is_copy(file: StepFile, item: int, length_scale: float, bodies: list[Floats]) -> bool:
    """Return whether a mesh is plainly the tessellation of exact geometry.

    It is if each of its faces links to an exact face. It is also if it has a node at every vertex
    of one of the `bodies`, each given by its vertices (n, 3), and no face that is away from them.
    """
    with suppress(*BAD_ATTRIBUTES):
        members = file[item][1] if file.kinds[item] in TESSELLATED_SETS else [item]
        faces = [k for k in members if file.kinds[k] in MESH_KINDS]
        if faces and all(file.kinds[k].endswith("FACE") and file[k][_FACE_LINK] for k in faces):
            return True
        face_nodes = [read_mesh(file, k, length_scale).vertices for k in faces]
        nodes, vertices = np.concatenate(face_nodes), np.concatenate(bodies)
        reach = _AT_VERTEX * np.ptp(nodes, axis=0).max()
        node, vertex = points_in_boxes(nodes, vertices - reach, vertices + reach)
        node_face = np.repeat(np.arange(len(faces)), [len(each) for each in face_nodes])
        sizes = np.array([len(each) for each in bodies])
        vertex_body = np.repeat(np.arange(len(bodies)), sizes)
        met = np.bincount(vertex_body[np.unique(vertex)], minlength=len(bodies))
        is_covered = (met == sizes) & (sizes > 0)
        return len(np.unique(node_face[node[is_covered[vertex_body[vertex]]]])) == len(faces)
    return False


def _read_vertices(file: StepFile, body: int) -> Floats:
    """Return a body's vertices (n, 3) in the file's unit, or none if the body is damaged."""
    points, seen, pending = [], {body}, [body]
    with suppress(*BAD_ATTRIBUTES):
        while pending:
            for kind, attributes in file.parts(pending.pop()).items():
                if kind == "CARTESIAN_POINT":
                    points.append(attributes[-1])
                elif kind.endswith(_TOPOLOGY) or kind in ("FACE", "PATH", "EDGE"):
                    found = set(_list_references(attributes)) - seen
                    seen |= found
                    pending += found
        return np.array(points, float).reshape(len(points), 3)
    return np.empty((0, 3))


def _list_references(attributes: list[Any]) -> Iterator[int]:
    """Yield the references of a topological entity, which has no other integers."""
    for attribute in attributes:
        values = attribute if isinstance(attribute, list) else [attribute]
        yield from (value for value in values if type(value) is int)
