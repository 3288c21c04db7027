"""How the triangles of a `MeshBody` meet: the closed form of `continuity.py` for flat patches."""

import numpy as np

from renderer.brep.continuity import STATIONS
from renderer.brep.mesh_body import MeshBody
from renderer.kernel.vectors import angle_between, batch_slices, cross, norm, normalize
from renderer.splines.joins import (
    C0,
    C2,
    FLAT,
    G2,
    SAME_DERIVATIVE,
    SAME_DIRECTION,
    Continuity,
    nearly_equal,
)
from renderer.support.arrays import Bools, Floats, Ints

# The numbers that are held for a pair of sides at one time, which sets the size of a batch.
_NUMBERS_EACH = 64


def shared_edge_continuity(mesh: MeshBody) -> Continuity:
    """One entry for each edge that has more than one side."""
    later, first, manifold, _ = mesh.pairs
    level, (gap, angle) = np.full(len(later), C0), np.empty((2, len(later)))
    for batch in batch_slices(len(later), _NUMBERS_EACH):
        against = mesh.triangles.take(later[batch]) != mesh.triangles.take(first[batch])
        ends_a, inward_a = _describe_sides(mesh, first[batch], np.zeros_like(against))
        ends_b, inward_b = _describe_sides(mesh, later[batch], against)
        gap[batch] = norm(_at_stations(ends_a - ends_b, STATIONS[[0, -1]])).max(axis=0)
        normal_a = normalize(cross(normalize(ends_a[1] - ends_a[0]), -inward_a.sum(axis=0)))
        normal_b = normalize(cross(normalize(ends_b[1] - ends_b[0]), inward_b.sum(axis=0)))
        angle[batch] = angle_between(normal_a, normal_b)
        tangent = np.flatnonzero((angle[batch] <= SAME_DIRECTION) & manifold[batch])
        a, b = (_at_stations(x[:, tangent], STATIONS) for x in (-inward_a, inward_b))
        size = np.maximum(norm(a), norm(b)).max(axis=0)
        same_derivative = nearly_equal(a, b, SAME_DERIVATIVE, FLAT * size).all(axis=0)
        level[batch][tangent] = np.where(same_derivative, C2, G2)
    starts = np.flatnonzero(np.diff(first, prepend=-1))
    return Continuity(level[starts], *(np.maximum.reduceat(x, starts) for x in (gap, angle)))


def _describe_sides(mesh: MeshBody, sides: Ints, backward: Bools) -> tuple[Floats, Floats]:
    """(2, k, 3) each: the two ends of these sides, and the patch's inward derivative at them."""
    triangle, corner = np.divmod(sides, 3)
    rotated = (corner + np.arange(3)[:, None]) % 3
    points = mesh.vertices.take(mesh.written_triangles[triangle, rotated], axis=0)
    ends, inward = points[:2], points[2] - points[:2]
    # The derivative vanishes at corner 2, which is the patch's collapsed side.
    inward[rotated[:2] == 2] = 0
    ends[:, backward], inward[:, backward] = ends[::-1, backward], inward[::-1, backward]
    return ends, inward


def _at_stations(ends: Floats, stations: Floats) -> Floats:
    """(stations, k, 3): a vector that changes linearly along each side."""
    return np.asarray(ends[0] + stations[:, None, None] * (ends[1] - ends[0]))
