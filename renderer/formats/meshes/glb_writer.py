"""Writes binary glTF 2.0, in which +Y is up and lengths are in metres."""

import json
import struct
from functools import cache
from typing import Any, BinaryIO

import numpy as np

from renderer.formats.meshes.building import linear_from_srgb
from renderer.formats.meshes.preparation import (
    choose_origin,
    fill_colors,
    has_gradients,
    instances_of,
    rounded,
    split_by_color,
)
from renderer.kernel.vectors import normalize
from renderer.model.part import RGB, alpha_of, apply_opacity
from renderer.support.arrays import Floats
from renderer.support.errors import InputError
from renderer.tessellation.mesh import Mesh, MeshInstance

# OpenGL's enumerants, which glTF uses.
_UNSIGNED_INT = 5125
_FLOAT = 5126
_ARRAY_BUFFER = 34962
_ELEMENT_ARRAY_BUFFER = 34963
_METRES_PER_UNIT = {"mm": 0.001}
# Axes count as orthogonal if the cosine of their angle is below this, the precision of float32.
_ORTHOGONAL_COSINE = 1e-7
# The material of a mesh with vertex colours, which are multiplied by it.
_WHITE: RGB | None = (1.0, 1.0, 1.0)

Entry = dict[str, Any]


def write_glb(mesh: Mesh, file: BinaryIO, up: Floats) -> None:
    """Write a scene with one node per instance, nested under the nodes of its parent parts."""
    scene = _Scene()
    root = scene.node(None, rotation=_rotation_to_y(up))
    if mesh.unit in _METRES_PER_UNIT:
        root["scale"] = [_METRES_PER_UNIT[mesh.unit]] * 3
    parents: dict[tuple[str, ...], Entry] = {(): root}
    for instance in instances_of(mesh):
        name, path = instance.name, instance.path
        path = path[:-1] if path[-1:] == (name,) else path
        for depth in range(1, len(path) + 1):
            if path[:depth] not in parents:
                parents[path[:depth]] = scene.node(parents[path[: depth - 1]], name=path[depth - 1])
        scene.add_instance(parents[path], instance)
    scene.write(file)


def _rotation_to_y(up: Floats) -> list[float]:
    """Return the shortest rotation from `up` (3,) to +Y.

    It is the normalised quaternion (up × Y, 1 + up · Y).
    """
    x, y, z = normalize(up / np.abs(up).max())
    quaternion = np.array([-z, 0, x, 1 + y])
    return list(normalize(quaternion) + 0.0) if quaternion.any() else [1, 0, 0, 0]


def _factor_out_shear(transform: Floats) -> list[Floats]:
    """Factor a transform (4, 4) into one or two matrices without shear, as glTF requires.

    A sheared transform is split by singular value decomposition into U S and Vᵀ, for two nested
    nodes.
    """
    axes = normalize(transform[:3, :3].T)
    if np.abs(axes @ axes.T - np.eye(3)).max() <= _ORTHOGONAL_COSINE:
        return [transform]
    outer, inner = transform.copy(), np.eye(4)
    u, s, inner[:3, :3] = np.linalg.svd(transform[:3, :3])
    outer[:3, :3] = u * s
    return [outer, inner]


class _Scene:
    """The lists of the JSON chunk and the arrays of the binary chunk, without duplicates."""

    def __init__(self) -> None:
        self._lists: dict[str, list[Entry]] = {"scenes": [{"nodes": [0]}]}
        self._arrays: list[Any] = []
        self._length = 0
        self._geometry = cache(self._add_geometry)
        self._mesh = cache(self._add_mesh)
        self._material = cache(self._add_material)

    def node(self, parent: Entry | None, **entry: Any) -> Entry:
        entry = {key: value for key, value in entry.items() if value}
        index = self._add("nodes", entry)
        if parent is not None:
            parent.setdefault("children", []).append(index)
        return entry

    def add_instance(self, parent: Entry, instance: MeshInstance) -> None:
        name, _, transform, color, body, opacity = instance
        origin, primitives = self._geometry(body)
        if not primitives:
            return
        shift = np.eye(4)
        shift[:3, 3] = origin
        for matrix in _factor_out_shear(transform @ shift):
            moves = (matrix != np.eye(4)).any()
            parent = self.node(parent, name=name, matrix=moves and matrix.T.ravel().tolist())
        parent["mesh"] = self._mesh(body, color, opacity)

    def _add(self, kind: str, entry: Entry) -> int:
        self._lists.setdefault(kind, []).append(entry)
        return len(self._lists[kind]) - 1

    def _add_geometry(self, body: Mesh) -> tuple[Floats, list[tuple[RGB | None, Entry]]]:
        """Store a mesh's arrays.

        Return the origin (3,) of its positions and one primitive per colour.
        """
        if not len(body.triangles):
            return np.zeros(3), []
        body, primitives = rounded(body), []
        origin = choose_origin(body.positions)
        gradients = body.colors if has_gradients(body) else None
        batches = [(_WHITE, body.triangles)] if gradients is not None else None
        for color, triangles in batches or split_by_color(body, body.triangles):
            used = np.bincount(triangles.ravel()) > 0
            vertices = np.flatnonzero(used)
            attributes = {
                "POSITION": self._add_accessor((body.positions[vertices] - origin).astype("<f4")),
                "NORMAL": self._add_accessor(body.normals[vertices].astype("<f4")),
            }
            if gradients is not None:
                linear = linear_from_srgb(fill_colors(gradients[vertices]))
                attributes["COLOR_0"] = self._add_accessor(linear.astype("<f4"))
            indices = self._add_accessor((np.cumsum(used) - 1).astype("<u4")[triangles.ravel()])
            primitives.append((color, {"attributes": attributes, "indices": indices}))
        return origin, primitives

    def _add_mesh(self, body: Mesh, color: RGB | None, opacity: float) -> int:
        primitives = [
            entry | {"material": self._material(apply_opacity(own_color or color, opacity))}
            for own_color, entry in self._geometry(body)[1]
        ]
        return self._add("meshes", {"primitives": primitives})

    def _add_material(self, color: RGB | None) -> int:
        # glTF's default is a metal that shows only its front, and our surfaces may be open.
        finish: Entry = {"metallicFactor": 0, "roughnessFactor": 0.5}
        if color is not None:
            linear = linear_from_srgb(np.array(color)).tolist()
            finish["baseColorFactor"] = [*linear[:3], alpha_of(color)]
        material = {"pbrMetallicRoughness": finish, "doubleSided": True}
        if alpha_of(color) < 1:
            material["alphaMode"] = "BLEND"
        return self._add("materials", material)

    def _add_accessor(self, array: Any) -> int:
        """Store float32 vectors (n, 3) or uint32 indices (n,)."""
        view = {"buffer": 0, "byteOffset": self._length, "byteLength": array.nbytes}
        self._arrays.append(np.ascontiguousarray(array))
        self._length += array.nbytes
        entry: Entry = {"count": len(array)}
        if array.ndim == 1:
            view["target"] = _ELEMENT_ARRAY_BUFFER
            entry.update(type="SCALAR", componentType=_UNSIGNED_INT)
        else:
            view["target"] = _ARRAY_BUFFER
            entry.update(type="VEC3", componentType=_FLOAT)
            entry.update(min=array.min(axis=0).tolist(), max=array.max(axis=0).tolist())
        return self._add("accessors", entry | {"bufferView": self._add("bufferViews", view)})

    def write(self, file: BinaryIO) -> None:
        self._add("buffers", {"byteLength": self._length})
        head = {"asset": {"version": "2.0", "generator": "bezview"}, "scene": 0}
        text = json.dumps(head | self._lists, separators=(",", ":"), default=float).encode()
        text += b" " * (-len(text) % 4)
        # A header of 12 bytes, and 8 before each chunk.
        if (total := 28 + len(text) + self._length) >= 2**32:
            raise InputError("the mesh is past the 4 GiB that .glb can hold; write .ply")
        file.write(struct.pack("<4sIII4s", b"glTF", 2, total, len(text), b"JSON") + text)
        file.write(struct.pack("<I4s", self._length, b"BIN\0"))
        for array in self._arrays:
            file.write(array.data)
