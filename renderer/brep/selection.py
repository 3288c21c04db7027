"""Bodies made from the trimmed faces of others: a subset, a union, or an image under a matrix.

The faces keep the edges and vertices that they shared.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renderer.brep.analytic import AnalyticSurfaces
from renderer.brep.body import Body
from renderer.brep.patch_table import PatchTable
from renderer.kernel.pools import CurvePool, SurfacePool
from renderer.kernel.ragged import concatenate_ranges, ragged_starts
from renderer.kernel.vectors import transform_points
from renderer.support.arrays import Floats, Ints

# Bodies are processed together up to about this many faces, which limits the memory.
_FACES_AT_ONCE = 10_000


def take_faces(body: Body, faces: Ints) -> Body:
    """Return the chosen trimmed faces of an unsewn body, each as an item of its own.

    The cost depends on the number of faces chosen, and hardly on the size of the body.
    """
    first_loop = np.searchsorted(body.loop_face, faces)
    loop_counts = np.searchsorted(body.loop_face, faces, "right") - first_loop
    loop_sizes = body.loop_sizes[concatenate_ranges(first_loop, loop_counts)]
    loop_face = np.repeat(np.arange(len(faces)), loop_counts)
    coedge_counts = np.bincount(loop_face, loop_sizes, len(faces)).astype(int)
    coedges = concatenate_ranges(body.face_first_coedge[faces], coedge_counts)
    edges, coedge_edge = np.unique(body.coedge_edge[coedges], return_inverse=True)
    vertices, edge_vertices = np.unique(body.edge_vertices[edges], return_inverse=True)
    curves = body.edge_curve[edges]
    surfaces = body.surfaces.take(faces)
    patch_item = np.repeat(np.arange(len(faces)), surfaces.patch_counts)
    domain = body.patches.domain[body.surfaces.patch_ids(faces)]
    return Body(
        patches=PatchTable(surfaces.patches, patch_item, domain),
        face_flipped=body.face_flipped[faces],
        surfaces=surfaces,
        analytic=body.analytic.take(faces),
        written_surfaces=tuple(body.written_surfaces[k] for k in faces.tolist()),
        face_labels=tuple(body.face_labels[k] for k in faces.tolist()),
        face_solid=body.face_solid[faces],
        whole_patches=body.whole_patches[:0],
        whole_degenerate=body.whole_degenerate[:0],
        loop_face=loop_face,
        loop_sizes=loop_sizes,
        pcurves=body.pcurves.take(coedges),
        coedge_edge=coedge_edge,
        coedge_reversed=body.coedge_reversed[coedges],
        curves=body.curves.take(curves[curves >= 0]),
        edge_curve=np.where(curves >= 0, np.cumsum(curves >= 0) - 1, -1),
        edge_vertices=edge_vertices.reshape(-1, 2),
        edge_collapsed=body.edge_collapsed[edges],
        vertices=body.vertices[vertices],
    )


def concatenate_bodies(bodies: Sequence[Body]) -> Body:
    """Return the trimmed faces of all these bodies, in order. No two of the bodies share anything.

    An algorithm has a fixed cost of hundreds of numpy calls, which is more than most parts of an
    assembly need for their faces. Running it once on the concatenation is several times faster.
    """
    parts = [body.trimmed_part for body in bodies]
    if len(parts) == 1:
        return parts[0]

    def column(name: str) -> NDArray[Any]:
        return np.concatenate([getattr(part, name) for part in parts])

    def shifted(columns: list[Ints], sizes: list[int]) -> Ints:
        """Indices into tables of these sizes, as indices into their concatenation. −1 is kept."""
        indices = np.concatenate(columns)
        offsets = np.repeat(ragged_starts(np.array(sizes)), [len(each) for each in columns])
        return np.where(indices < 0, -1, (indices.T + offsets).T)

    surfaces = SurfacePool.concatenate([part.surfaces for part in parts])
    items = [part.patches.item for part in parts]
    patch_item = shifted(items, [int(item.max(initial=-1)) + 1 for item in items])
    solids = [part.face_solid for part in parts]
    domain = np.concatenate([part.patches.domain for part in parts])
    return Body(
        patches=PatchTable(surfaces.patches, patch_item, domain),
        face_flipped=column("face_flipped"),
        surfaces=surfaces,
        analytic=AnalyticSurfaces.concatenate([part.analytic for part in parts]),
        written_surfaces=tuple(surface for part in parts for surface in part.written_surfaces),
        face_labels=tuple(label for part in parts for label in part.face_labels),
        face_solid=shifted(solids, [int(solid.max(initial=-1)) + 1 for solid in solids]),
        whole_patches=column("whole_patches"),
        whole_degenerate=column("whole_degenerate"),
        loop_face=shifted([x.loop_face for x in parts], [x.face_count for x in parts]),
        loop_sizes=column("loop_sizes"),
        pcurves=CurvePool.concatenate([part.pcurves for part in parts]),
        coedge_edge=shifted([x.coedge_edge for x in parts], [x.edge_count for x in parts]),
        coedge_reversed=column("coedge_reversed"),
        curves=CurvePool.concatenate([part.curves for part in parts]),
        edge_curve=shifted([x.edge_curve for x in parts], [len(x.curves) for x in parts]),
        edge_vertices=shifted([x.edge_vertices for x in parts], [len(x.vertices) for x in parts]),
        edge_collapsed=column("edge_collapsed"),
        vertices=column("vertices"),
    )


def batch_trimmed_faces(bodies: Sequence[Body]) -> Iterator[tuple[list[int], Body]]:
    """Yield batches of bodies: their indices, and all their trimmed faces as one body."""
    counts = np.array([body.trimmed_count for body in bodies], int)
    batch = np.where(counts, np.cumsum(counts) // _FACES_AT_ONCE, -1)
    for number in np.unique(batch[batch >= 0]):
        members = np.flatnonzero(batch == number).tolist()
        yield members, concatenate_bodies([bodies[k] for k in members])


def transform_body(body: Body, matrix: Floats) -> Body:
    """Return the image of a body of trimmed faces under an affine 4×4 matrix for column vectors."""
    pool = body.patches.pool.transformed(matrix)
    return replace(
        body,
        patches=replace(body.patches, pool=pool),
        # A mirror reverses ∂u × ∂v.
        face_flipped=body.face_flipped ^ bool(np.linalg.det(matrix) < 0),
        surfaces=body.surfaces.with_patches(pool),
        analytic=body.analytic.transformed(matrix),
        written_surfaces=tuple(each and each.transformed(matrix) for each in body.written_surfaces),
        curves=body.curves.transformed(matrix),
        vertices=transform_points(body.vertices, matrix),
    )
