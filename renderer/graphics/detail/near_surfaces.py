"""Finding the places where one surface runs just under another, as a core does under a sleeve.

Each patch is sampled on a small grid. A bounding volume hierarchy pairs patches whose boxes are
near, and each sample is projected onto the other patch by Newton's method. A sample counts if it
lands within that patch's face, and the two surfaces are parallel there. Distances are therefore
those between the exact surfaces, and do not depend on any mesh or view.
"""

from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.brep.distance.box_tree import BoxTree, find_near_pairs
from renderer.kernel.evaluation import FIRST, evaluate_grid
from renderer.kernel.inversion import newton_step
from renderer.kernel.pools import PiecePool
from renderer.kernel.vectors import cross, dot, norm, normalize
from renderer.support.arrays import Bools, Floats, Ints

# The parameters of the samples along u and along v. They avoid the middle of a patch, where a
# symmetric model tends to have an edge or a line of tangency.
_GRID = np.array([0.13, 0.47, 0.86])
_SAMPLE_UVS = np.stack(np.meshgrid(_GRID, _GRID, indexing="ij"), axis=-1).reshape(-1, 2)
# From the nearest sample, this many Newton steps reach a CAD file's precision on a quadric.
_NEWTON_STEPS = 4
# Two surfaces are parallel if the cosine between their normals exceeds this, which is about 2°.
_PARALLEL = 0.9994
# Before projection, normals are compared with the other patch's samples to about 30°.
_ROUGHLY_PARALLEL = 0.85
# A projection has converged if it misses sideways by less than this fraction of the reach.
_CONVERGED = 1e-2
# The pairs of patches that are tested at once, which bounds the temporary arrays.
_BATCH = 20_000


class PlacedPatches(NamedTuple):
    """The patches of several instances, in one coordinate system."""

    pool: PiecePool
    bodies: list[Body]
    body: Ints  # (n,) an index into `bodies`
    patch: Ints  # (n,) the id in that body
    sign: Ints  # (n,) −1 if ∂u × ∂v points inward, and otherwise 1
    is_closed: Bools  # (n,) whether the patch belongs to a solid
    colour: Ints  # (n,) only patches with different numbers here are compared


class NearSurfaces(NamedTuple):
    """Samples that lie close to another patch. Patches are indices into `PlacedPatches`."""

    patches: Ints  # (k, 2) the sample's patch, and the other patch
    heights: Floats  # (k, 2) of each patch above the other, along its own outward normal
    is_curved: Bools  # (k, 2)


def find_near_surfaces(placed: PlacedPatches, boxes: Floats, reach: float) -> NearSurfaces:
    """Find parallel surfaces within `reach`, given a box (n, 2, 3) around each patch.

    Solids that face each other are left out, since each hides the other's face.
    """
    points, normals = _sample_patches(placed)
    is_curved = np.ptp(normals, axis=1).max(axis=1) > 1e-6
    tree = BoxTree(boxes)
    pairs: list[Ints] = [np.zeros((0, 2), int)]
    heights: list[Floats] = [np.zeros((0, 2))]
    for own, other in find_near_pairs(tree, tree, lambda: reach, _BATCH):
        own, other = np.array([own, other])[:, placed.colour[own] != placed.colour[other]]
        low, high = boxes[other, :1] - reach, boxes[other, 1:] + reach
        pair, sample = np.nonzero(((low <= points[own]) & (points[own] <= high)).all(axis=2))
        own, other = own[pair], other[pair]
        cosines = dot(normals[own, sample], normals[other].swapaxes(0, 1))
        keep = _measure_agreement(placed, own, other, cosines).max(axis=0) > _ROUGHLY_PARALLEL
        own, other, sample = own[keep], other[keep], sample[keep]

        point, normal = points[own, sample], normals[own, sample]
        guess = _SAMPLE_UVS[norm(points[other] - point[:, None]).argmin(axis=1)]
        uvs, offset, other_normal = _project(placed, other, point, guess)
        height = np.stack([dot(offset, normal), -dot(offset, other_normal)], axis=1)
        agreement = _measure_agreement(placed, own, other, dot(normal, other_normal))
        is_near = (norm(offset) < reach) & (agreement > _PARALLEL)
        is_near &= norm(cross(offset, other_normal)) < _CONVERGED * reach
        is_near[is_near] = _are_untrimmed(placed, own[is_near], _SAMPLE_UVS[sample[is_near]])
        is_near[is_near] = _are_untrimmed(placed, other[is_near], uvs[is_near])
        pairs.append(np.stack([own, other], axis=1)[is_near])
        heights.append(height[is_near])
    patches = np.concatenate(pairs)
    return NearSurfaces(patches, np.concatenate(heights), is_curved[patches])


def _measure_agreement(placed: PlacedPatches, own: Ints, other: Ints, cosines: Floats) -> Floats:
    """Return the cosines (..., k) between normals, unsigned unless both patches (k,) are solid."""
    return np.where(placed.is_closed[own] & placed.is_closed[other], cosines, abs(cosines))


def _sample_patches(placed: PlacedPatches) -> tuple[Floats, Floats]:
    """Return the points and the outward unit normals, each (n, samples, 3), of all patches."""
    partials = np.empty((3, len(placed.pool), len(_SAMPLE_UVS), 3))
    for ids, control in placed.pool:
        grid = evaluate_grid(control, _GRID, _GRID, FIRST)
        partials[:, ids] = np.moveaxis(grid, 1, -1).reshape(3, len(ids), -1, 3)
    points, du, dv = partials
    return points, normalize(cross(du, dv)) * placed.sign[:, None, None]


def _project(
    placed: PlacedPatches, patch: Ints, points: Floats, uvs: Floats
) -> tuple[Floats, Floats, Floats]:
    """Project points (k, 3) onto patches (k,), starting from `uvs` (k, 2).

    Return the parameters, the vectors from there to the points, and the outward normals there.
    """
    foot, du, dv = placed.pool.partials(patch, uvs[:, 0], uvs[:, 1], FIRST)
    for _ in range(_NEWTON_STEPS):
        uvs = (uvs + newton_step(points - foot, du, dv)).clip(0, 1)
        foot, du, dv = placed.pool.partials(patch, uvs[:, 0], uvs[:, 1], FIRST)
    return uvs, points - foot, normalize(cross(du, dv)) * placed.sign[patch, None]


def _are_untrimmed(placed: PlacedPatches, patch: Ints, uvs: Floats) -> Bools:
    """Return a mask (k,) of the points (k, 2) on patches (k,) that lie within their faces."""
    inside = np.zeros(len(patch), bool)
    for body in np.unique(placed.body[patch]).tolist():
        own = placed.body[patch] == body
        inside[own] = placed.bodies[body].within_loops(placed.patch[patch[own]], uvs[own])
    return inside
