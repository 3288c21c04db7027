"""`MeshBody`: a large triangle mesh, joined and oriented through its vertex indices.

It takes the place of `Body` for such a mesh, and finds shells and orientations by the same rules.
A triangle's index is the id of its bilinear patch. Side k of a triangle runs from its corner k to
the next corner, and is numbered 3 × triangle + k.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from renderer.brep.body import Body
from renderer.brep.items import Shape, body_of_items
from renderer.brep.orientation import choose_sheets_to_flip, consistent_flips
from renderer.brep.polygon_mesh import PolygonMesh, concatenate_meshes
from renderer.brep.rays import ON_RAY, BodyHit, first_hit
from renderer.brep.sewing.matching import match_sides
from renderer.brep.sewing.patches import MAX_SEWN_PATCHES, add_whole_patches
from renderer.brep.sewing.sides import sample_sides
from renderer.kernel.graphs import SKEW, connected_components, dense_labels, first_with_label
from renderer.kernel.vectors import ROUNDING, cross, frame_around
from renderer.splines.curve import Curve
from renderer.splines.points import Points
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.frozen import Frozen, read_only

# Up to this many triangles, a mesh is sewn as patches, which also closes its T-junctions. In a
# larger mesh, sewing would leave them open anyway.
MAX_SMALL_MESH = MAX_SEWN_PATCHES
# Triangles are measured this many at a time, so that the temporary arrays stay in the cache.
_BLOCK = 16_384


class SidePairs(NamedTuple):
    """Which sides of triangles lie on one edge."""

    later: Ints  # every side that is not the first of its edge
    first: Ints  # the first side of that edge
    manifold: Bools  # for each such pair, the edge has no third side
    open: Ints  # the sides that are alone on their edge


class _TriangleMeasures(NamedTuple):
    normals: Floats  # (n, 3) float32 unit vectors
    areas: Floats  # (n,)
    cones: Floats  # (n,) the signed volume of the cone from the mesh's first vertex
    degenerate: Bools  # (n,) the area is within the rounding of the coordinates


@dataclass(frozen=True, eq=False)
class MeshBody(Frozen):
    """n triangles over V vertices. Triangles that meet have the same vertex indices."""

    vertices: Floats  # (V, 3)
    written_triangles: Ints  # (n, 3) as the items give them
    triangles: Ints  # (n, 3) the same, with one index for the vertices that are joined
    item: Ints  # (n,) the index in `Model.items` of the mesh that it came from
    normals: Floats  # (n, 3) float32 unit vectors, as written
    areas: Floats  # (n,)
    degenerate: Bools  # (n,) it has no area, so it is joined to nothing and is not drawn
    pairs: SidePairs
    flipped: Bools  # (n,) its normal must be negated
    shell: Ints  # (n,)
    shell_closed: Bools  # by shell
    shell_volumes: Floats  # what each closed shell encloses

    @cached_property
    def bounds(self) -> Floats:
        """(2, 3): the lowest and the highest corner of the box around the vertices."""
        return np.array(
            [[extreme(x) + 0.0 for x in self.vertices.T] for extreme in (np.min, np.max)]
        )

    def side_vertices(self, side: Ints) -> Ints:
        """(k, 2): the vertices at which these sides start and end."""
        triangle, corner = np.divmod(side[:, None], 3)
        return self.triangles[triangle, (corner + np.arange(2)) % 3]

    def patch_control(self, triangle: int) -> Floats:
        """(1, 2, 2, 4): the control points of a triangle's bilinear patch."""
        return PolygonMesh(self.vertices, self.triangles[triangle, None]).control

    def first_hit(
        self, start: Floats, direction: Floats, near: float, far: float, wanted: Bools
    ) -> BodyHit | None:
        """Return the first hit, by calling `rays.first_hit` on the triangles near the ray."""
        offsets = frame_around(direction)[:2] @ (self.vertices - start).T
        margin = 4 * ON_RAY * (abs(start).max() + abs(self.bounds).max())
        # These are outcodes: the ray misses a triangle whose corners are all on one side of it.
        outside = np.packbits(np.vstack([offsets > margin, offsets < -margin]), axis=0)[0]
        a, b, c = outside.take(self.triangles).T
        ids = np.flatnonzero(((a & b & c) == 0) & wanted & ~self.degenerate)
        if not len(ids):
            return None
        patches = _sew_as_patches(self.vertices, self.triangles[ids])
        hit = first_hit(patches, start, direction, near, far, wanted[ids])
        return hit and hit._replace(patch=int(ids[hit.patch]))

    def fold_cosines(self) -> Floats:
        """For each of `pairs`, the cosine of the angle between the two outward normals."""
        a, b = self.pairs.later // 3, self.pairs.first // 3
        cosines: Floats = np.einsum(
            "nc,nc->n", self.normals.take(a, axis=0), self.normals.take(b, axis=0)
        )
        cosines[self.flipped[a] != self.flipped[b]] *= -1
        return cosines


def mesh_body_of_items(items: Sequence[Shape]) -> MeshBody | None:
    """Return the body of these items if their surfaces are many triangles, or else None.

    The result is also None where only the sewing of patches can decide: if a closed shell may be a
    void in another, or if named meshes touch along an edge and may each be closed by themselves.
    """
    meshes = {k: item for k, item in enumerate(items) if isinstance(item, PolygonMesh)}
    counts = [len(mesh) for mesh in meshes.values()]
    if (
        sum(counts) <= MAX_SMALL_MESH
        or not all(isinstance(item, PolygonMesh | Curve | Points) for item in items)
        or not all(mesh.has_only_triangles for mesh in meshes.values())
    ):
        return None
    vertices, facets = concatenate_meshes(list(meshes.values()))
    triangles = first_equal_vertices(vertices).take(facets[:, :3])
    normals, areas, cones, degenerate = _measure_triangles(vertices, triangles)
    pairs = pair_sides(triangles, degenerate)
    if len(pairs.open) and (merged := _sew_boundary(vertices, triangles, pairs.open)) is not None:
        triangles = merged.take(triangles)
        degenerate |= (triangles == np.roll(triangles, 1, axis=1)).any(axis=1)
        pairs = pair_sides(triangles, degenerate)
    is_named = any(mesh.name or mesh.group for mesh in meshes.values())
    if len(meshes) > 1 and is_named and not pairs.manifold.all():
        return None

    on_boundary = degenerate.copy()
    on_boundary[pairs.open // 3] = True
    shell, flipped = _orient_sheets(triangles, pairs, on_boundary, cones)
    if not pairs.manifold.all():
        links = shell[pairs.later[~pairs.manifold] // 3], shell[pairs.first[~pairs.manifold] // 3]
        shell = dense_labels(connected_components(int(shell.max()) + 1, *links))[0][shell]
    closed = np.bincount(shell, on_boundary) == 0
    flipped_fraction = (np.bincount(shell, flipped) / np.bincount(shell))[closed]
    # A shell that was written facing inward may be a void in one that was written facing outward.
    if (flipped_fraction == 1).any() and (flipped_fraction == 0).any():
        return None
    volumes = np.bincount(shell, np.where(flipped, -cones, cones))[closed]
    item = read_only(np.repeat(list(meshes), counts))
    return MeshBody(
        vertices,
        facets[:, :3],
        triangles,
        item,
        normals,
        areas,
        degenerate,
        pairs,
        flipped,
        shell,
        closed,
        volumes,
    )


def triangle_blocks(vertices: Floats, triangles: Ints) -> Iterator[tuple[slice, Floats]]:
    """Yield slices of the triangles, each with its points as (3 coordinates, 3 corners, k)."""
    coordinates = np.ascontiguousarray(vertices.T)
    for start in range(0, len(triangles), _BLOCK):
        rows = slice(start, start + _BLOCK)
        yield rows, coordinates.take(triangles[rows].T, axis=1)


def first_equal_vertices(vertices: Floats) -> Ints:
    """(V,) int32: for each vertex, the first one at exactly the same position."""
    x, y, z = vertices.T
    along = x * SKEW[0] + y * SKEW[1] + z * SKEW[2]
    order = np.argsort(along)
    # Only vertices that tie along one direction need to be compared in full.
    ties = np.diff(along[order]) == 0
    tied = np.sort(order[np.append(ties, False) | np.append(False, ties)])
    tied = tied[np.lexsort(vertices[tied].T)]
    is_new = np.diff(vertices[tied], axis=0, prepend=np.nan).any(axis=1)
    first = np.arange(len(vertices), dtype=np.int32)
    first[tied] = tied[is_new][np.cumsum(is_new) - 1]
    return first


def _measure_triangles(vertices: Floats, triangles: Ints) -> _TriangleMeasures:
    count = len(triangles)
    normals, degenerate = np.empty((count, 3), np.float32), np.empty(count, bool)
    areas, cones = np.empty(count), np.empty(count)
    for rows, points in triangle_blocks(vertices, triangles):
        a, b = points[:, 1] - points[:, 0], points[:, 2] - points[:, 0]
        product = cross(a, b, axis=0)
        largest, size = abs(product).max(axis=0), abs(a).max(axis=0) + abs(b).max(axis=0)
        degenerate[rows] = largest <= ROUNDING * (abs(points[:, 0]).max(axis=0) + size) * size
        cones[rows] = (product * (points[:, 0] - vertices[0, :, None])).sum(axis=0) / 6
        # Scaling first keeps the squares from overflowing or underflowing.
        product /= np.where(largest > 0, largest, 1)
        length = np.sqrt((product * product).sum(axis=0))
        normals[rows], areas[rows] = (product / np.maximum(length, 1)).T, length * largest / 2
    return _TriangleMeasures(normals, areas, cones, degenerate)


def pair_sides(triangles: Ints, degenerate: Bools) -> SidePairs:
    """Find the sides of triangles (n, 3) that have the same two vertices, by sorting."""
    start, end = triangles.ravel(), triangles.take([1, 2, 0], axis=1).ravel()
    keys = np.minimum(start, end).astype(np.int64)
    keys <<= 32
    keys |= np.maximum(start, end)
    keys.reshape(-1, 3)[degenerate] = -1
    # Neighbours are mostly near each other in a file, and the stable sort profits from such runs.
    sides = np.argsort(keys, kind="stable")[3 * int(degenerate.sum()) :].astype(np.int32)
    keys = keys.take(sides)
    is_first = np.ones(len(keys), bool)
    is_first[1:] = keys[1:] != keys[:-1]
    starts = np.flatnonzero(is_first)
    others = np.diff(starts, append=len(keys)) - 1
    first = sides.take(starts)
    return SidePairs(
        sides[~is_first], first.repeat(others), (others == 1).repeat(others), first[others == 0]
    )


def _sew_boundary(vertices: Floats, triangles: Ints, open_sides: Ints) -> Ints | None:
    """(V,): the vertex that each becomes once open sides that nearly coincide are joined.

    It is None if there are no such sides. The triangles along the boundary are matched as patches.
    """
    # Some of the tolerance is relative to the model's size, so its outermost triangles take part.
    is_outermost = np.zeros(len(vertices), bool)
    is_outermost[[*vertices.argmin(axis=0), *vertices.argmax(axis=0)]] = True
    outermost = np.flatnonzero(is_outermost.take(triangles)) // 3
    corners = triangles[np.unique(np.append(open_sides // 3, outermost))]
    sewn, every = _sew_as_patches(vertices, corners), np.arange(len(corners))
    has_area = ~sewn.whole_degenerate
    own = corners[has_area].ravel()
    leader = own[first_with_label(sewn.corner_vertices(every)[has_area, :3].ravel())]
    if (leader == own).all():
        return None
    return connected_components(len(vertices), own, leader).astype(np.int32)


def _sew_as_patches(vertices: Floats, triangles: Ints) -> Body:
    """Return a few triangles as a body of whole patches, joined but not oriented."""
    body, every = body_of_items([PolygonMesh(vertices, triangles)]), np.arange(len(triangles))
    matches = match_sides(sample_sides(body.patches.sets), body.patches.sets, {}, 0 * every)
    return add_whole_patches(body, every, matches)


def _orient_sheets(
    triangles: Ints, pairs: SidePairs, on_boundary: Bools, cones: Floats
) -> tuple[Ints, Bools]:
    """Return each triangle's sheet, and whether it is flipped, as in `brep.orientation`."""
    later, first = pairs.later[pairs.manifold], pairs.first[pairs.manifold]
    # Neighbours that face the same way start their common edge at opposite ends.
    disagree = triangles.take(later) == triangles.take(first)
    a, b = (later // 3).astype(np.intp), (first // 3).astype(np.intp)
    if disagree.any():
        sheet, flipped = consistent_flips(len(triangles), a, b, disagree)
    else:
        sheet = dense_labels(connected_components(len(triangles), a, b))[0]
        flipped = np.zeros(len(triangles), bool)
    volume = np.bincount(sheet, np.where(flipped, -cones, cones)).astype(float)
    volume[np.bincount(sheet, on_boundary) > 0] = 0
    scale = np.bincount(sheet, abs(cones)).astype(float)
    return sheet, flipped ^ choose_sheets_to_flip(sheet, flipped, volume, scale)
