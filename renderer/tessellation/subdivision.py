"""Cutting the pieces of a patch mesh in half, by de Casteljau's algorithm."""

from dataclasses import replace

import numpy as np

from renderer.brep.body import patch_sides
from renderer.kernel.bezier import cartesian, elevate, split_in_half
from renderer.kernel.checks import check_control_points
from renderer.kernel.graphs import connected_components
from renderer.kernel.weights import MAX_HALVINGS, has_uneven_weights
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.patch_mesh import PatchMesh, Subpatches


def subdivide(patch_mesh: PatchMesh, cuts: list[Bools]) -> PatchMesh:
    """Cut each set's pieces across u and across v, where its mask (n, 2) is set.

    Neighbours are not cut. In each set the pieces that were not cut come first, in their old order.
    """
    pairs = list(zip(patch_mesh.sets, cuts, strict=True))
    points = sum((1 + cut).prod(axis=1).sum() * s.control[:1, ..., 0].size for s, cut in pairs)
    whole = sum(len(np.unique(s.patch)) * s.control[:1, ..., 0].size for s in patch_mesh.sets)
    check_control_points(points - whole, "this much detail")
    sets = []
    for pieces, cut in pairs:
        for direction in (0, 1):
            chosen = cut[:, direction]
            if chosen.any():
                patch_mesh, parts = _cut(patch_mesh, pieces.take(chosen), direction)
                pieces = Subpatches.joined([pieces.take(~chosen), *parts])
                cut = np.concatenate([cut[~chosen], cut[chosen], cut[chosen]])
        sets.append(pieces)
    return patch_mesh.with_sets(sets)


def subdivide_to_even_weights(patch_mesh: PatchMesh, *, conforming: bool = False) -> PatchMesh:
    """Subdivide until weights are positive (for convex hulls) and similar (for tight bounds).

    If `conforming`, neighbours are cut too, so that pieces still meet along whole edges.
    """
    for _ in range(MAX_HALVINGS):
        cuts = [
            np.stack([has_uneven_weights(s.control, axis) for axis in (1, 2)], axis=1)
            for s in patch_mesh.sets
        ]
        if not any(cut.any() for cut in cuts):
            break
        patch_mesh = subdivide(
            patch_mesh, _propagate_cuts(patch_mesh, cuts) if conforming else cuts
        )
    return patch_mesh


def _propagate_cuts(patch_mesh: PatchMesh, cuts: list[Bools]) -> list[Bools]:
    """Continue each cut through the neighbouring pieces until it closes or leaves the mesh."""
    opposite = np.concatenate([s.edge[:, [k, k + 2]] for s in patch_mesh.sets for k in (0, 1)])
    strip = connected_components(len(patch_mesh.edges), opposite[:, 0], opposite[:, 1])
    is_cut = np.zeros(len(strip), bool)
    for pieces, cut in zip(patch_mesh.sets, cuts, strict=True):
        is_cut[strip[pieces.edge[:, :2][cut]]] = True
    return [is_cut[strip[pieces.edge[:, :2]]] for pieces in patch_mesh.sets]


def _cut(
    patch_mesh: PatchMesh, pieces: Subpatches, direction: int
) -> tuple[PatchMesh, list[Subpatches]]:
    """Cut across u (direction 0) or v (1), and add the edge between each pair of halves."""
    crossed, facing = ([0, 2], (1, 3)) if direction == 0 else ([3, 1], (2, 0))
    whole, backward = pieces.edge[:, crossed], pieces.reversed[:, crossed]
    patch_mesh = _halve_edges(patch_mesh, whole)
    collapsed, first = patch_mesh.collapsed[whole], patch_mesh.first_half[whole]
    new_edge = len(patch_mesh.edges) + np.arange(len(pieces))
    parts = []
    for half, control in enumerate(split_in_half(pieces.control, 1 + direction)):
        edge, is_reversed = pieces.edge.copy(), pieces.reversed.copy()
        edge[:, crossed] = np.where(collapsed, whole, first + (backward ^ bool(half)))
        edge[:, facing[half]], is_reversed[:, facing[half]] = new_edge, False
        rectangle = pieces.rectangle.copy()
        rectangle[:, direction, 1 - half] = pieces.rectangle[:, direction].mean(axis=1)
        parts.append(Subpatches(control, pieces.patch, pieces.row, rectangle, edge, is_reversed))
    curves = elevate(patch_sides(parts[1].control)[facing[1]], patch_mesh.edges.shape[1] - 1, 1)
    middles = patch_mesh.ends[np.where(collapsed, whole, first), 1]
    return _append_edges(patch_mesh, curves, middles), parts


def _halve_edges(patch_mesh: PatchMesh, wanted: Ints) -> PatchMesh:
    """Give these edges their two halves, unless they have them already or are only a point."""
    whole = np.unique(wanted[(patch_mesh.first_half[wanted] < 0) & ~patch_mesh.collapsed[wanted]])
    curves = np.stack(split_in_half(patch_mesh.edges[whole], 1), axis=1)
    (start, end), middle = (
        patch_mesh.ends[whole].T,
        len(patch_mesh.vertices) + np.arange(len(whole)),
    )
    ends = np.stack([start, middle, middle, end], axis=1).reshape(-1, 2)
    grown = _append_edges(patch_mesh, curves.reshape(-1, *curves.shape[2:]), ends)
    grown.first_half[whole] = len(patch_mesh.edges) + 2 * np.arange(len(whole))
    return replace(grown, vertices=np.concatenate([grown.vertices, cartesian(curves[:, 1, 0])]))


def _append_edges(patch_mesh: PatchMesh, curves: Floats, ends: Ints) -> PatchMesh:
    return replace(
        patch_mesh,
        edges=np.concatenate([patch_mesh.edges, curves]),
        ends=np.concatenate([patch_mesh.ends, ends]),
        collapsed=np.concatenate([patch_mesh.collapsed, np.zeros(len(ends), bool)]),
        first_half=np.concatenate([patch_mesh.first_half, np.full(len(ends), -1)]),
    )
