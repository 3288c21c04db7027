"""Meshes whole patches so that no point is further from the surface than a tolerance.

Each patch gets a grid that is graded by its curvature (`spacing`) and stitched to shared samples
of its edges, so there are no cracks. The triangles are then measured (`deviation`), and those
that miss the tolerance are bisected (`refinement`).
"""

import numpy as np

from renderer.kernel.derivatives import points_and_normals
from renderer.kernel.ragged_table import RaggedTable
from renderer.kernel.vectors import diagonal
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.tessellation.budget import check_triangle_count
from renderer.tessellation.mesh import Mesh, Provenance
from renderer.tessellation.patch_mesh import PatchMesh, Subpatches
from renderer.tessellation.stitch import make_room_for_ring, stitch
from renderer.tessellation.subdivision import subdivide_to_even_weights
from renderer.tessellation.tolerance.refinement import Triangulation, refine
from renderer.tessellation.tolerance.spacing import (
    Spacing,
    count_cells,
    edge_densities,
    edge_samples,
)

# The default tolerance, as a fraction of the diagonal of the model's bounding box.
_DEFAULT_FRACTION_OF_DIAGONAL = 1 / 2000
# Triangles must measure within this fraction of the tolerance. The search for the peak may miss 2%,
# and float32 0.5%: see `deviation`.
_ACCEPTED_FRACTION = 0.97
# The grid aims at this fraction of the tolerance, because refining a miss takes longer than
# avoiding it. The value was tuned on the teapot.
_TARGET_FRACTION = 0.82
# Curvature is sampled on this many lines per piece in each direction (empirical).
_SAMPLE_LINES = 17
# Fewer lines are used if all the pieces together would need more samples than this.
_MAX_SAMPLES = 1 << 20
# The smallest tolerance, as a fraction of a model's size. At this value any curved surface is
# already far past the triangle limit.
_MIN_RELATIVE_TOLERANCE = 1e-13


def default_tolerance(model: Model) -> float:
    return diagonal(model.bounds) * _DEFAULT_FRACTION_OF_DIAGONAL


def tessellate_to_tolerance(model: Model, tolerance: float) -> Mesh:
    """Return a mesh of the model's whole patches, within the distance `tolerance`."""
    origin = model.bounds.mean(axis=0)
    scale = diagonal(model.bounds) or 1.0
    patch_mesh = subdivide_to_even_weights(PatchMesh.of(model, origin, scale), conforming=True)
    parts: list[Triangulation] = []
    if any(len(pieces) for pieces in patch_mesh.sets):
        relative = float(np.clip(tolerance / scale, _MIN_RELATIVE_TOLERANCE, 1))
        parts = _triangulate_sets(patch_mesh, relative, f"tolerance {tolerance:g}")
        refine(parts, _ACCEPTED_FRACTION * relative)
    return _assemble_mesh(model, parts, origin, scale)


def _triangulate_sets(patch_mesh: PatchMesh, tolerance: float, request: str) -> list[Triangulation]:
    """Return the initial triangulation of each non-empty set of pieces."""
    degree, count = patch_mesh.edges.shape[1] - 1, sum(len(pieces) for pieces in patch_mesh.sets)
    affordable = int(np.sqrt(_MAX_SAMPLES / count))
    lines = max(degree + 1, min(max(_SAMPLE_LINES, 2 * degree + 1), affordable))
    spacings = [
        Spacing.of(pieces.control, _TARGET_FRACTION * tolerance, lines)
        for pieces in patch_mesh.sets
    ]
    density = edge_densities(patch_mesh, spacings, _TARGET_FRACTION * tolerance)
    levels = [count_cells(spacing.density) for spacing in spacings]
    cells = sum(level.prod(axis=1, dtype=float).sum() for level in levels)
    along_edges = (count_cells(density) - 1).sum()
    check_triangle_count(2 * cells + along_edges, request, "raise the tolerance")
    edges = edge_samples(patch_mesh, density, tolerance)
    first_id = len(patch_mesh.vertices) + int((edges.counts - 1).sum())
    parts = []
    for pieces, spacing in zip(patch_mesh.sets, spacings, strict=True):
        if len(pieces):
            parts.append(_triangulate_set(patch_mesh, pieces, spacing, edges, first_id))
            first_id += len(parts[-1].shared_ids)
    return parts


def _triangulate_set(
    patch_mesh: PatchMesh,
    pieces: Subpatches,
    spacing: Spacing,
    edges: RaggedTable,
    first_id: int,
) -> Triangulation:
    levels = make_room_for_ring(count_cells(spacing.density), edges.counts[pieces.edge])
    along_u, along_v = (RaggedTable.graded(levels[:, k], spacing.density[:, k]) for k in (0, 1))
    grid = stitch(patch_mesh, pieces, (along_u, along_v), edges, spacing.diagonals)
    inside = first_id + np.arange(len(grid.piece) - len(grid.boundary_ids))
    uvs = np.ascontiguousarray(grid.uvs.T)
    return Triangulation(
        pieces,
        patch_mesh.collapsed[pieces.edge],
        grid.piece,
        uvs,
        *points_and_normals(pieces.control, grid.piece, uvs),
        np.concatenate([grid.boundary_ids, inside]),
        grid.triangles,
        np.arange(len(grid.triangles)),
    )


def _assemble_mesh(model: Model, parts: list[Triangulation], origin: Floats, scale: float) -> Mesh:
    """Concatenate the triangulations into one mesh in model coordinates, wound outward."""

    def concatenate(arrays: list[Floats], empty: Floats) -> Floats:
        return np.concatenate([empty, *arrays])

    no_points, no_indices = np.zeros((0, 3)), np.zeros(0, np.int32)
    starts = np.cumsum([0, *(len(part.piece) for part in parts)])
    ids = np.concatenate([no_indices, *(s.pieces.patch[s.piece] for s in parts)])
    numbered = (s.triangles + start for s, start in zip(parts, starts, strict=False))
    triangles = np.concatenate([no_indices.reshape(0, 3), *numbered]).astype(np.int32)
    normals = concatenate([s.normals.T for s in parts], no_points).astype(np.float32, order="C")
    flipped = model.brep.patch_flipped[ids]
    if flipped.any():
        normals[flipped] *= -1
        backward = flipped[triangles[:, 0]]
        triangles[backward] = triangles[backward, ::-1]
    positions = concatenate([s.points.T * scale + origin for s in parts], no_points)
    provenance = Provenance(
        concatenate([s.pieces.patch_uvs(s.piece, s.uvs.T) for s in parts], no_points[:, :2]),
        ids,
        np.concatenate([no_indices, *(s.shared_ids for s in parts)]),
    )
    return Mesh(np.ascontiguousarray(positions), normals, triangles, provenance)
