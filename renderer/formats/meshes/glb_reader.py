"""Reads binary glTF 2.0. trimesh decodes the buffers and textures, and the nodes become parts."""

import io
import json
import struct
from functools import cache
from typing import Any
from urllib.parse import unquote

import numpy as np

from renderer.formats.meshes.building import (
    build_mesh,
    build_points,
    check_facet_count,
    check_indices,
    join_models,
    join_parts,
    linear_from_srgb,
    scale_colors,
    srgb_from_linear,
)
from renderer.formats.python.trimesh_objects import TEXTURE_WARNING, sample_texture
from renderer.formats.source import Source
from renderer.model.model import Model
from renderer.model.part import Part
from renderer.support.arrays import Floats
from renderer.support.errors import InputError
from renderer.support.limits import MAX_PATCHES

Entry = dict[str, Any]

_HEADER = struct.Struct("<4sIII4s")  # signature, version, length, and the JSON chunk's length, type
# The modes of a primitive that trimesh returns: points, lines, triangles and a triangle strip.
_DECODED_MODES = (0, 1, 4, 5)
_POINTS_MODE = 0
_TRIANGLE_MODES = (4, 5)
# glTF's +Y is up, and ours is +Z.
_Z_UP_FROM_Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])
_MILLIMETRES_PER_METRE = 1000.0


def read(source: Source) -> Model:
    document = _read_document(source)
    scene = _Scene(source, document)
    roots = document.get("scenes", [{}])[document.get("scene", 0)].get("nodes", [])
    # We write a model that has no unit without scaling it, so it must come back without one.
    is_ours = document.get("asset", {}).get("generator") == "bezview"
    has_unit = not is_ours or any("scale" in document["nodes"][root] for root in roots)
    scale = _MILLIMETRES_PER_METRE if has_unit else 1.0
    to_model = _Z_UP_FROM_Y_UP @ np.diag([scale, scale, scale, 1])
    parts = [part for root in roots for part in scene.list_parts(root, to_model)]
    return join_parts(parts).replace(unit="mm" if has_unit else None, warnings=scene.warnings)


def _read_document(source: Source) -> Entry:
    """Return the JSON chunk, once it is known that decoding the rest is safe."""
    if len(source.data) < _HEADER.size:
        raise source.error("expected a GLB header, found the end of the file")
    _, version, length, json_length, _ = _HEADER.unpack_from(source.data)
    if version != 2:
        raise source.error(f"expected glTF version 2, found version {version}")
    if length > len(source.data):
        raise source.error(
            f"expected the {length:,} bytes that the GLB header counts, "
            f"found {len(source.data):,}; the file is cut short"
        )
    document: Entry = json.loads(source.data[_HEADER.size : _HEADER.size + json_length])
    for extension in document.get("extensionsRequired", []):
        if not any(word in extension for word in ("material", "texture", "lights")):
            raise source.error(
                f"it needs the extension {extension!r:.60}, which bezview does not read; "
                "export it without compression"
            )
    # An accessor without a buffer stands for zeros, and many accessors may copy one buffer.
    elements = sum(abs(accessor["count"]) for accessor in document.get("accessors", []))
    if elements > max(len(source.data), 8 * MAX_PATCHES):
        raise source.error(f"its accessors count {elements:,} elements, far more than it holds")
    return document


class _Folder:
    """Gives trimesh the files that a GLB refers to, from the model's folder alone."""

    def __init__(self, source: Source, warnings: dict[str, None]) -> None:
        self._source, self._warnings = source, warnings

    def get(self, name: str) -> bytes:
        try:
            return self._source.beside(unquote(name)).data
        except InputError as error:
            self._warnings[str(error)] = None  # trimesh carries on if it is only a texture
            raise

    __getitem__ = get


class _Scene:
    def __init__(self, source: Source, document: Entry) -> None:
        from trimesh.exchange.gltf import load_glb

        self.warnings: dict[str, None] = {}
        self._document = document
        self._visited: set[int] = set()
        self._model_of = cache(self._build_model)
        folder: Any = _Folder(source, self.warnings)
        # trimesh returns the primitives in the file's order.
        decoded = iter(load_glb(io.BytesIO(source.data), folder)["geometry"].values())
        self._primitives = [
            [
                (entry, next(decoded) if entry.get("mode", 4) in _DECODED_MODES else {})
                for entry in mesh["primitives"]
            ]
            for mesh in document.get("meshes", [])
        ]
        every = [arrays for mesh in self._primitives for _, arrays in mesh]
        check_facet_count(sum(len(arrays.get("faces", ())) for arrays in every))
        if document.get("animations") or document.get("skins"):
            self.warnings["animations and skins are not applied"] = None
        if any("sparse" in accessor for accessor in document.get("accessors", [])):
            self.warnings["sparse accessors are not applied"] = None

    def list_parts(self, index: int, outer: Floats) -> list[Part]:
        """Return a node as one part, or as its children's parts if it only places them."""
        if index in self._visited:
            raise InputError(f"expected nodes that form a tree, found node {index} in it twice")
        self._visited.add(index)
        node = self._document["nodes"][index]
        name, children = node.get("name", ""), node.get("children", [])
        transform = outer @ _node_transform(node)
        if not np.linalg.det(transform):  # a scale of zero is how glTF hides a node
            return []
        if "mesh" not in node and not name:
            return [part for child in children for part in self.list_parts(child, transform)]
        model = self._model_of(node["mesh"]) if "mesh" in node else Model([])
        if inner := [part for child in children for part in self.list_parts(child, np.eye(4))]:
            model = join_models([model, Model(inner)])
        return [Part(model, name=name, transform=transform)] if model.items else []

    def _build_model(self, mesh: int) -> Model:
        models = []
        for entry, arrays in self._primitives[mesh]:
            if entry.get("mode") == _POINTS_MODE:
                linear = arrays.get("vertex_colors")
                srgb = None if linear is None else srgb_from_linear(scale_colors(linear))
                models.append(Model([build_points(arrays["vertices"], srgb)]))
                continue
            if entry.get("mode", 4) not in _TRIANGLE_MODES:
                self.warnings["lines and triangle fans are left out"] = None
                continue
            vertices, triangles = arrays["vertices"], arrays["faces"].astype(int)
            check_indices(triangles, len(vertices))
            colors = self._find_colors(entry, arrays)
            if colors is not None and colors.ndim == 2:
                colors = colors[triangles]
            models.append(build_mesh(vertices, triangles, colors))
        return join_models(models)

    def _find_colors(self, entry: Entry, arrays: Entry) -> Floats | None:
        """Return a primitive's sRGB and alpha (4,), or those of its vertices (V, 4), or None.

        The colour is the product of the material's factor, its texture and the vertex colours.
        """
        factors, visual = [], arrays.get("visual")
        material = self._document["materials"][entry["material"]] if "material" in entry else {}
        if factor := material.get("pbrMetallicRoughness", {}).get("baseColorFactor"):
            factors.append(np.array(factor, float))
        if (texels := sample_texture(visual)) is not None:
            self.warnings[TEXTURE_WARNING] = None
            factors.append(linear_from_srgb(texels))
        painted = visual.vertex_attributes.get("color") if visual else arrays.get("vertex_colors")
        if painted is not None:
            factors.append(scale_colors(painted))
        if not factors:
            return None
        linear = np.prod(np.broadcast_arrays(*factors), axis=0)
        colors = srgb_from_linear(linear)
        colors[..., 3] = linear[..., 3] if material.get("alphaMode") == "BLEND" else 1
        return colors


def _node_transform(node: Entry) -> Floats:
    """Return a node's matrix (4, 4), for column vectors."""
    from trimesh.transformations import quaternion_matrix

    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    x, y, z, w = node.get("rotation", (0, 0, 0, 1))
    matrix: Floats = quaternion_matrix([w, x, y, z]) * [*node.get("scale", (1, 1, 1)), 1]
    matrix[:3, 3] = node.get("translation", (0, 0, 0))
    return matrix
