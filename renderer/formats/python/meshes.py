"""Converts a Mesh to a model, so that anything that shows a model can show its triangles."""

from typing import Any

import numpy as np

from renderer.brep.polygon_mesh import PolygonMesh
from renderer.model.model import Model
from renderer.model.part import with_alpha
from renderer.tessellation.mesh import Mesh


def converted(mesh: Any) -> Model | None:
    if not isinstance(mesh, Mesh):
        return None
    if mesh.colors is None:
        return Model([PolygonMesh(mesh.positions, mesh.triangles)])
    painted = np.nan_to_num(mesh.colors[mesh.triangles[:, 0]], nan=-1)
    alphas = np.ones(len(painted)) if mesh.alphas is None else mesh.alphas[mesh.triangles[:, 0]]
    colors, color_of = np.unique(np.column_stack([painted, alphas]), axis=0, return_inverse=True)
    return Model(
        [
            PolygonMesh(mesh.positions, mesh.triangles[color_of.ravel() == k])
            for k in range(len(colors))
        ],
        colors=[None if r < 0 else with_alpha((r, g, b), a) for r, g, b, a in colors.tolist()],
    )
