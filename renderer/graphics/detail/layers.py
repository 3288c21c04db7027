"""Layers: the surfaces of a body that are meshed by one method, with a cache of their meshes.

A body has a layer of whole patches, a layer of trimmed faces, or both. Each layer can be meshed at
a fixed level, as a whole to a tolerance, or for one view.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from functools import partial
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import numpy as np

from renderer.brep.body import Body
from renderer.graphics.detail.tessellations import (
    MeshTessellation,
    ShaderTessellation,
    Tessellation,
)
from renderer.support.arrays import Bools, Floats
from renderer.tessellation.patch_mesh import PatchMesh
from renderer.tessellation.screen.frustum import Frustum
from renderer.tessellation.screen.lod import LevelOfDetail
from renderer.tessellation.screen.selector import LodSelector

if TYPE_CHECKING:
    from renderer.tessellation.trimmed.mesh import MeshingResult

Value = TypeVar("Value")
# The entries in each cache: enough for a draft mesh and a full mesh at each of several distances.
_CACHED_MESHES = 12


class Quality(NamedTuple):
    tessellator: str  # "cpu" or "gpu"
    pixel_error: float
    repeatable: bool  # if false, any earlier mesh that meets the error may be reused


class LruCache(Generic[Value]):
    """A cache that evicts the least recently used entry."""

    def __init__(self) -> None:
        self._values: dict[Hashable, tuple[Hashable, Value]] = {}

    def __contains__(self, name: Hashable) -> bool:
        return name in self._values

    def get(self, name: Hashable, make: Callable[[], Value], version: Hashable = None) -> Value:
        """Return the entry for `name`, calling `make` if it is missing or of another version."""
        found = self._values.pop(name, None)
        if found is None or found[0] != version:
            found = version, make()
        self._values[name] = found
        if len(self._values) > _CACHED_MESHES:
            del self._values[next(iter(self._values))]
        return found[1]


class Layer(ABC):
    def __init__(self) -> None:
        self._whole_meshes, self._view_meshes = LruCache[Tessellation](), LruCache[Tessellation]()
        self.last_whole_mesh: Tessellation | None = None

    @abstractmethod
    def at_level(self, level: int, tessellator: str) -> Tessellation:
        """Return the whole layer, with each patch divided into `level` cells along u and v."""

    @abstractmethod
    def at_error(self, error: float, tessellator: str) -> Tessellation:
        """Return the whole layer, meshed to an error that is given in the body's coordinates."""

    @abstractmethod
    def in_view(self, instance: int, frustum: Frustum, quality: Quality) -> Tessellation:
        """Return the part that one instance shows. The frustum is in the body's coordinates."""


class PatchLayer(Layer):
    """Whole patches, which are tessellated as grids on the CPU or on the GPU."""

    def __init__(self, patches: PatchMesh, pieces: PatchMesh, sides: Bools) -> None:
        """A fixed level divides `patches`, whereas an error is met by dividing `pieces`.

        The two differ only if some weights are uneven. The mask `sides` (numbers, 4) chooses the
        sides that are drawn as edges.
        """
        super().__init__()
        self._patches, self._pieces, self._sides = patches, pieces, sides
        self._shared_selector = LodSelector(pieces)
        # A selector remembers its last views, so each close instance has its own.
        self._selectors = LruCache[LodSelector]()

    def at_level(self, level: int, tessellator: str) -> Tessellation:
        def mesh() -> Tessellation:
            return self._tessellate(LodSelector(self._patches).at_level(level), tessellator)

        return self._whole_meshes.get("level", mesh, (level, tessellator))

    def at_error(self, error: float, tessellator: str) -> Tessellation:
        self.last_whole_mesh = self._whole_meshes.get(
            error,
            lambda: self._tessellate(self._shared_selector.at_error(error), tessellator),
            tessellator,
        )
        return self.last_whole_mesh

    def in_view(self, instance: int, frustum: Frustum, quality: Quality) -> Tessellation:
        selector = self._selectors.get(instance, self._shared_selector.fork)
        lod = selector.for_view(frustum, quality.pixel_error, repeatable=quality.repeatable)
        mesh = self._view_meshes.get(
            (instance, quality.pixel_error),
            lambda: self._tessellate(lod, quality.tessellator),
            (lod, quality.tessellator),
        )
        # A close view's mesh has its origin at the eye. Any other mesh covers the whole layer.
        if not lod.origin.any():
            self.last_whole_mesh = mesh
        return mesh

    def _tessellate(self, lod: LevelOfDetail, tessellator: str) -> Tessellation:
        if tessellator == "gpu":
            return ShaderTessellation(lod, self._sides)
        return MeshTessellation.of_patches(lod, self._sides)


class FaceLayer(Layer):
    """Trimmed faces, which are meshed on the CPU regardless of the chosen tessellator."""

    def __init__(self, brep: Body, origin: Floats, scale: float) -> None:
        from renderer.tessellation.screen.face_selector import FaceSelector

        super().__init__()
        self._selector, self._brep = FaceSelector(brep, origin, scale), brep

    @staticmethod
    def mesh_together(wanted: list[tuple["FaceLayer", float]]) -> None:
        """Mesh each layer to its error in one pass, which is far faster for small bodies."""
        if missing := [
            (layer, error) for layer, error in wanted if error not in layer._whole_meshes
        ]:
            layers, errors = zip(*missing, strict=True)
            selectors = [layer._selector for layer in layers]
            meshes = selectors[0].at_errors(selectors, errors)
            for layer, error, mesh in zip(layers, errors, meshes, strict=True):
                layer._whole_meshes.get(error, partial(layer._wrap_mesh, mesh))

    def at_level(self, level: int, tessellator: str) -> Tessellation:
        return self._whole_meshes.get(
            "level", lambda: self._wrap_mesh(self._selector.at_level(level)), level
        )

    def at_error(self, error: float, tessellator: str) -> Tessellation:
        self.last_whole_mesh = self._whole_meshes.get(
            error, lambda: self._wrap_mesh(self._selector.at_error(error))
        )
        return self.last_whole_mesh

    def in_view(self, instance: int, frustum: Frustum, quality: Quality) -> Tessellation:
        return self._view_meshes.get(
            (instance, quality.pixel_error),
            lambda: self._wrap_mesh(
                self._selector.for_view(frustum, quality.pixel_error), frustum.eye
            ),
            tuple(np.asarray(value).tobytes() for value in vars(frustum).values()),
        )

    def _wrap_mesh(self, mesh: "MeshingResult", eye: Floats | None = None) -> Tessellation:
        return MeshTessellation.of_faces(mesh, self._brep, np.zeros(3) if eye is None else eye)
