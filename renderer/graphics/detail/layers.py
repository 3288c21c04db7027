"""Some of a body's surfaces, with the meshes that were last made of them."""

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
# Enough for a draft and a full mesh each, for instances at several distances.
_CACHED_MESHES = 12


class Quality(NamedTuple):
    tessellator: str
    pixel_error: float
    repeatable: bool  # or else any earlier mesh that meets the error may serve


class Recent(Generic[Value]):
    """A cache that forgets what was least recently used."""

    def __init__(self) -> None:
        self._values: dict[Hashable, tuple[Hashable, Value]] = {}

    def __contains__(self, name: Hashable) -> bool:
        return name in self._values

    def get(self, name: Hashable, make: Callable[[], Value], version: Hashable = None) -> Value:
        """A name holds one version at a time."""
        found = self._values.pop(name, None)
        if found is None or found[0] != version:
            found = version, make()
        self._values[name] = found
        if len(self._values) > _CACHED_MESHES:
            del self._values[next(iter(self._values))]
        return found[1]


class Layer(ABC):
    def __init__(self) -> None:
        self._wholes, self._views = Recent[Tessellation](), Recent[Tessellation]()
        self.last_whole: Tessellation | None = None

    @abstractmethod
    def at_level(self, level: int, tessellator: str) -> Tessellation: ...

    @abstractmethod
    def at_error(self, error: float, tessellator: str) -> Tessellation:
        """All of it, within an error in the body's units."""

    @abstractmethod
    def in_view(self, instance: int, frustum: Frustum, quality: Quality) -> Tessellation:
        """What one instance shows of it. The frustum is in the body's coordinates."""


class PatchLayer(Layer):
    def __init__(self, patches: PatchMesh, pieces: PatchMesh, sides: Bools) -> None:
        """A level counts cells on `patches`. An error is met with `pieces`, often the same."""
        super().__init__()
        self._patches, self._pieces, self._sides = patches, pieces, sides
        self._shared = LodSelector(pieces)
        # A selector remembers its last views, so each close instance has its own.
        self._selectors = Recent[LodSelector]()

    def at_level(self, level: int, tessellator: str) -> Tessellation:
        def mesh() -> Tessellation:
            return self._tessellated(LodSelector(self._patches).at_level(level), tessellator)

        return self._wholes.get("level", mesh, (level, tessellator))

    def at_error(self, error: float, tessellator: str) -> Tessellation:
        self.last_whole = self._wholes.get(
            error, lambda: self._tessellated(self._shared.at_error(error), tessellator), tessellator
        )
        return self.last_whole

    def in_view(self, instance: int, frustum: Frustum, quality: Quality) -> Tessellation:
        selector = self._selectors.get(instance, self._shared.fork)
        lod = selector.for_view(frustum, quality.pixel_error, repeatable=quality.repeatable)
        mesh = self._views.get(
            (instance, quality.pixel_error),
            lambda: self._tessellated(lod, quality.tessellator),
            (lod, quality.tessellator),
        )
        # Only a close view's mesh is measured from the eye.
        self.last_whole = self.last_whole if lod.origin.any() else mesh
        return mesh

    def _tessellated(self, lod: LevelOfDetail, tessellator: str) -> Tessellation:
        kind = ShaderTessellation if tessellator == "gpu" else MeshTessellation.of_patches
        return kind(lod, self._sides)


class FaceLayer(Layer):
    """Trimmed faces are meshed on the CPU, whichever the tessellator."""

    def __init__(self, brep: Body, origin: Floats, unit: float) -> None:
        from renderer.tessellation.screen.face_selector import FaceSelector

        super().__init__()
        self._selector, self._brep = FaceSelector(brep, origin, unit), brep

    @staticmethod
    def mesh_together(wanted: list[tuple["FaceLayer", float]]) -> None:
        """Cache each layer's mesh at an error. Small bodies are meshed far faster in one pass."""
        if missing := [(layer, error) for layer, error in wanted if error not in layer._wholes]:
            layers, errors = zip(*missing, strict=True)
            selectors = [layer._selector for layer in layers]
            meshes = selectors[0].at_errors(selectors, errors)
            for layer, error, mesh in zip(layers, errors, meshes, strict=True):
                layer._wholes.get(error, partial(layer._made, mesh))

    def at_level(self, level: int, tessellator: str) -> Tessellation:
        return self._wholes.get("level", lambda: self._made(self._selector.at_level(level)), level)

    def at_error(self, error: float, tessellator: str) -> Tessellation:
        self.last_whole = self._wholes.get(
            error, lambda: self._made(self._selector.at_error(error))
        )
        return self.last_whole

    def in_view(self, instance: int, frustum: Frustum, quality: Quality) -> Tessellation:
        return self._views.get(
            (instance, quality.pixel_error),
            lambda: self._made(self._selector.for_view(frustum, quality.pixel_error), frustum.eye),
            tuple(np.asarray(value).tobytes() for value in vars(frustum).values()),
        )

    def _made(self, mesh: "MeshingResult", eye: Floats | None = None) -> Tessellation:
        return MeshTessellation.of_faces(mesh, self._brep, np.zeros(3) if eye is None else eye)
