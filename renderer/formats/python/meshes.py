"""Converts a Mesh to a model, so that anything that shows a model can show its triangles."""

from typing import Any

import numpy as np

from renderer.formats.meshes.building import build_mesh
from renderer.model.model import Model
from renderer.tessellation.mesh import Mesh


def converted(mesh: Any) -> Model | None:
    if not isinstance(mesh, Mesh):
        return None
    colors = None
    if mesh.colors is not None:
        alphas = np.ones(len(mesh.colors)) if mesh.alphas is None else mesh.alphas
        colors = np.column_stack([mesh.colors, alphas])[mesh.triangles]
    return build_mesh(mesh.positions, mesh.triangles, colors)
