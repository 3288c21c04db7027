"""Converts trimesh's meshes and scenes, with their colours and units."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np

from renderer.formats.meshes.building import (
    build_mesh,
    build_points,
    check_indices,
    join_models,
    scale_colors,
)
from renderer.model.model import Model
from renderer.model.part import Part
from renderer.support.arrays import Floats

TEXTURE_WARNING = "textures are shown only by their colours at the vertices"


def converted(value: Any) -> Model | None:
    if hasattr(value, "graph") and hasattr(value, "geometry"):
        model = _convert_scene(value)
    elif _is_convertible(value):
        model = _convert_mesh(value)
    else:
        return None
    if not value.units:
        return model
    from trimesh.units import unit_conversion

    try:
        scale = unit_conversion(value.units, "mm")
    except (KeyError, ValueError):
        return model.replace(warnings=[*model.warnings, f"its unit {value.units!r} is unknown"])
    return (model if scale == 1 else model.transformed(scale * np.eye(3))).replace(unit="mm")


def sample_texture(visual: Any) -> Floats | None:
    """Return the opaque colours (V, 4) of a trimesh visual's texture at its vertices, or None."""
    material, uv = getattr(visual, "material", None), getattr(visual, "uv", None)
    image = getattr(material, "baseColorTexture", None) or getattr(material, "image", None)
    if image is None or uv is None:
        return None
    # A texture repeats, but a coordinate of exactly 1 is its far edge.
    u, v = np.nan_to_num(np.where((uv < 0) | (uv > 1), uv % 1, uv)).T
    rows, columns = (1 - v) * (image.height - 1), u * (image.width - 1)
    pixels = np.asarray(image.convert("RGB"))
    return scale_colors(pixels[np.rint(rows).astype(int), np.rint(columns).astype(int)])


def _is_convertible(geometry: Any) -> bool:
    return hasattr(geometry, "faces") or type(geometry).__name__ == "PointCloud"


def _convert_mesh(mesh: Any) -> Model:
    if not hasattr(mesh, "faces"):
        return Model([build_points(np.array(mesh.vertices), mesh.colors)])
    vertices, triangles = np.array(mesh.vertices, float), np.array(mesh.faces, int).reshape(-1, 3)
    check_indices(triangles, len(vertices))
    visual, colors, warnings = mesh.visual, None, []
    if visual.kind == "vertex":
        colors = scale_colors(visual.vertex_colors)[triangles]
    elif visual.kind == "face":
        colors = scale_colors(visual.face_colors)[:, None]
    elif (texels := sample_texture(visual)) is not None:
        colors, warnings = texels[triangles], [TEXTURE_WARNING]
    elif visual.kind == "texture":
        colors = scale_colors(visual.material.main_color)
    return build_mesh(vertices, triangles, colors).replace(warnings=warnings)


def _convert_scene(scene: Any) -> Model:
    """Return a model with one part for each node that leads to a mesh."""
    children, warnings = defaultdict(list), dict[str, None]()
    for parent, node, edge in scene.graph.to_edgelist():
        children[parent].append((node, edge))

    @cache
    def convert_geometry(name: str | None) -> Model:
        if name not in scene.geometry:
            return Model([])
        if not _is_convertible(geometry := scene.geometry[name]):
            warnings[f"{name} is left out: it is not a mesh"] = None
            return Model([])
        model = _convert_mesh(geometry)
        warnings.update(dict.fromkeys(model.warnings))
        return model.replace(warnings=())

    def list_parts(parent: Any) -> list[Part]:
        parts = []
        for node, edge in children[parent]:
            model = convert_geometry(edge.get("geometry"))
            if inner := list_parts(node):
                model = join_models([model, Model(inner)])
            if model.items:
                parts.append(Part(model, name=str(node), transform=edge.get("matrix")))
        return parts

    return Model(list_parts(scene.graph.base_frame), warnings=warnings)
