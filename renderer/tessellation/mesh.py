"""Triangles, with the exact normal and the parameters of every vertex."""

import os
from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from renderer.kernel import vectors
from renderer.kernel.graphs import connected_components, first_with_label
from renderer.model.part import RGB, alpha_of
from renderer.support.arrays import Bools, Floats, Ints
from renderer.support.pictured import Pictured
from renderer.support.settings import DEFAULT_COLOUR
from renderer.tessellation.budget import check_triangle_count

# The cosine above which two normals are welded. It is 0.5°, because files print too few digits for
# normals to agree much better.
_SAME_NORMAL = np.cos(np.radians(0.5))


class Provenance(NamedTuple):
    """Where each vertex came from."""

    uvs: Floats
    patch_ids: Ints
    shared_ids: Ints  # from 0; equal for the copies of one point that patches share along an edge


class MeshInstance(NamedTuple):
    """One placement of a body's mesh. Placements of one body hold the same `mesh` object."""

    name: str
    path: tuple[str, ...]  # the names of the parts that it lies in, outermost first
    transform: Floats  # 4×4 and affine, for column vectors
    color: RGB | None  # for the vertices that have none
    mesh: "Mesh"
    opacity: float = 1.0  # multiplies the alpha of every colour


class Mesh(Pictured):
    """Triangles wound outward, with the surface's exact normals.

    `positions` is (n, 3) float64, `normals` (n, 3) float32 and `triangles` (m, 3) int32.
    `colors` is None, or (n, 3) float32 sRGB from 0 to 1, with NaN for a vertex that has none.
    `alphas` is None if all are opaque, or else (n,) float32. `unit` is the model's.
    """

    def __init__(
        self,
        positions: Floats,
        normals: Floats,
        triangles: Ints,
        provenance: Provenance | Callable[[], Provenance],
        *,
        colors: Floats | None = None,
        alphas: Floats | None = None,
        unit: str | None = None,
    ) -> None:
        self.positions = positions
        self.normals = normals
        self.triangles = triangles
        self.colors = colors
        self.alphas = alphas
        self.unit = unit
        # A function defers work that most callers never need. It must pickle, so it cannot be a
        # lambda.
        self._source = provenance
        self._instances: tuple[MeshInstance, ...] = ()  # set by `assemble_instances`

    def __repr__(self) -> str:
        return f"<Mesh: {len(self.positions)} vertices, {len(self.triangles)} triangles>"

    @property
    def _provenance(self) -> Provenance:
        if callable(self._source):
            self._source = self._source()
        return self._source

    @property
    def uvs(self) -> Floats:
        """(n, 2): each vertex's parameters on its Bézier patch, from 0 to 1."""
        return self._provenance.uvs

    @property
    def patch_ids(self) -> Ints:
        """(n,): the patch that each vertex lies on."""
        return self._provenance.patch_ids

    @property
    def open_edges(self) -> int:
        """How many triangle edges have no neighbour, once shared patch edges are joined."""
        corners = self._provenance.shared_ids[self.triangles]
        uses = np.unique(pair_keys(corners, np.roll(corners, 1, axis=1)), return_counts=True)[1]
        return int((uses == 1).sum())

    def save(self, path: str | os.PathLike[str], *, up: ArrayLike = (0, 0, 1)) -> None:
        """Write binary STL, PLY, OBJ, GLB or 3MF, by the name's ending.

        `up` is the model's up axis, for the formats that define one.
        """
        from renderer.formats.meshes.writer import save_mesh

        save_mesh(self, path, up=up)

    def welded(self) -> "Mesh":
        """Join the vertices that patches share along their edges.

        At a crease, or where the colour changes, each side keeps a vertex of its own at the very
        same position.
        """
        if self._instances:
            bodies = {body: body.welded() for body in {each.mesh for each in self._instances}}
            instances = [each._replace(mesh=bodies[each.mesh]) for each in self._instances]
            return assemble_instances(instances, self.unit)
        shared_ids = self._provenance.shared_ids
        used = np.zeros(len(shared_ids), bool)
        used[self.triangles] = True
        # In each round, the first remaining copy of a point absorbs the copies with the same normal
        # and colour.
        waiting, representative = np.flatnonzero(used), np.arange(len(shared_ids))
        while len(waiting):
            first = waiting[first_with_label(shared_ids[waiting])]
            joins = self._can_weld(waiting, first) | (first == waiting)
            representative[waiting[joins]] = first[joins]
            waiting = waiting[~joins]
        stays = used & (representative == np.arange(len(shared_ids)))
        renumbered = (np.cumsum(stays) - 1)[representative].astype(self.triangles.dtype)
        return Mesh(
            self.positions[first_with_label(shared_ids)[stays]],
            self.normals[stays],
            renumbered[self.triangles],
            Provenance(self.uvs[stays], self.patch_ids[stays], shared_ids[stays]),
            colors=None if self.colors is None else self.colors[stays],
            alphas=None if self.alphas is None else self.alphas[stays],
            unit=self.unit,
        )

    def _can_weld(self, a: Ints, b: Ints) -> Bools:
        alike = vectors.dot(self.normals[a], self.normals[b]) >= _SAME_NORMAL
        if self.colors is not None:
            alike &= np.isclose(self.colors[a], self.colors[b], 0, 0, equal_nan=True).all(axis=1)
        if self.alphas is not None:
            alike &= self.alphas[a] == self.alphas[b]
        return np.asarray(alike)


def concatenate_meshes(meshes: Sequence[Mesh]) -> Mesh:
    """Concatenate meshes, without merging vertices or changing patch ids."""
    starts = np.cumsum([0, *(len(mesh.positions) for mesh in meshes)])
    triangles = (mesh.triangles + int(start) for mesh, start in zip(meshes, starts, strict=False))
    colors = alphas = None
    if any(mesh.alphas is not None for mesh in meshes):
        alphas = np.concatenate([_fill_alphas(mesh) for mesh in meshes])
    if any(mesh.colors is not None for mesh in meshes):
        colors = np.concatenate([_fill_colors(mesh, None) for mesh in meshes])
    return Mesh(
        np.concatenate([np.zeros((0, 3)), *(mesh.positions for mesh in meshes)]),
        np.concatenate([np.zeros((0, 3)), *(mesh.normals for mesh in meshes)], dtype=np.float32),
        np.concatenate([np.zeros((0, 3), np.int32), *triangles], dtype=np.int32),
        partial(_join_provenance, [mesh._source for mesh in meshes]),
        colors=colors,
        alphas=alphas,
    )


def _join_provenance(sources: Sequence[Provenance | Callable[[], Provenance]]) -> Provenance:
    distinct = {id(source): source for source in sources}
    found = {key: source() if callable(source) else source for key, source in distinct.items()}
    parts, first_id = [Provenance(np.zeros((0, 2)), np.zeros(0, int), np.zeros(0, int))], 0
    for source in sources:
        uvs, patch_ids, shared_ids = found[id(source)]
        parts.append(Provenance(uvs, patch_ids, shared_ids + first_id))
        first_id += int(shared_ids.max(initial=-1)) + 1
    return Provenance(*map(np.concatenate, zip(*parts, strict=True)))


def assemble_instances(instances: Sequence[MeshInstance], unit: str | None = None) -> Mesh:
    """Return one mesh of all the transformed instances, which it keeps in `_instances`."""
    count = sum(len(each.mesh.triangles) for each in instances)
    check_triangle_count(count, "this assembly", "raise the tolerance or lower the level")
    mesh = concatenate_meshes([_transform_instance(each) for each in instances])
    mesh._instances, mesh.unit = tuple(instances), unit
    return mesh


def _transform_instance(instance: MeshInstance) -> Mesh:
    body, linear = instance.mesh, instance.transform[:3, :3]
    # Normals transform by the inverse transpose. A reflection also reverses the winding.
    normals = vectors.normalize(body.normals @ np.linalg.pinv(linear))
    triangles = body.triangles[:, ::-1] if np.linalg.det(linear) < 0 else body.triangles
    positions = vectors.transform_points(body.positions, instance.transform)
    mesh = Mesh(positions, normals, triangles, body._source)
    mesh.colors = body.colors if instance.color is None else _fill_colors(body, instance.color)
    mesh.alphas = body.alphas
    if instance.opacity < 1 or alpha_of(instance.color) < 1:
        inherits = np.isnan(_fill_colors(body, None)[:, 0])
        alphas = np.where(inherits, alpha_of(instance.color), _fill_alphas(body))
        mesh.alphas = (instance.opacity * alphas).astype(np.float32)
        mesh.colors = _fill_colors(mesh, DEFAULT_COLOUR)
    return mesh


def _fill_alphas(mesh: Mesh) -> Floats:
    return np.ones(len(mesh.positions), np.float32) if mesh.alphas is None else mesh.alphas


def _fill_colors(mesh: Mesh, fallback: RGB | None) -> Floats:
    filled = np.full(mesh.positions.shape, fallback[:3] if fallback else np.nan, np.float32)
    return filled if mesh.colors is None else np.where(np.isnan(mesh.colors), filled, mesh.colors)


def collapse_short_edges(mesh: Mesh, step: float) -> Mesh:
    """Collapse the edges that a file with a coordinate resolution of `step` cannot represent.

    Their triangles are dropped, so a closed mesh stays closed for a reader that joins vertices
    by position.
    """
    while True:
        start, end = mesh.triangles, np.roll(mesh.triangles, 1, axis=1)
        short = np.ones(start.shape, bool)
        for coordinate in mesh.positions.T:
            short &= abs(coordinate[start] - coordinate[end]) <= step
        if not short.any():
            return mesh
        uvs, patch_ids, ids = mesh._provenance
        ids = connected_components(int(ids.max()) + 1, ids[start[short]], ids[end[short]])[ids]
        mesh = copy(mesh)
        mesh.positions, mesh.triangles = mesh.positions[first_with_label(ids)], start[~short.any(1)]
        mesh._source = Provenance(uvs, patch_ids, ids)


def pair_keys(a: Ints, b: Ints) -> Ints:
    """Return one integer for each unordered pair of indices."""
    keys: Ints = (np.minimum(a, b).astype(np.int64) << 32) | np.maximum(a, b)
    return keys
