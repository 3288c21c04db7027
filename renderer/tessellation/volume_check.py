"""Warns if a tolerance is so coarse for a thin wall that the mesh has the wrong volume.

Integrating the true volume can take as long as meshing. It is therefore done only if a quick
estimate, from the normals at the triangles' corners, suggests that the mesh's volume is wrong.
"""

from collections.abc import Mapping

import numpy as np

from renderer.kernel.vectors import batch_slices, cross, diagonal, dot, norm
from renderer.model.instances import by_body
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.tessellation.mesh import Mesh

# A mesh's volume is far from the true one if they differ by more than this fraction.
_MAX_ERROR = 0.05
# The true volume is computed if the estimated error exceeds this fraction. It is lower than
# `_MAX_ERROR`, because the estimate is rough for a coarse mesh.
_MAX_ESTIMATED_ERROR = 0.02
# A model is thin if its mean thickness, 2 × volume / area, is below this fraction of its diagonal.
# In a thicker model, the error is no more than the tolerance would lead the user to expect.
_THIN = 0.05
# The size of the temporary arrays per triangle, which is used to keep a batch within the cache.
_NUMBERS_PER_TRIANGLE = 32


def check_mesh_volume(model: Model, meshes: Mapping[Model, Mesh], tolerance: float) -> list[str]:
    """Return a warning if the meshes of a thin model's bodies enclose the wrong volume."""
    scales = {
        body: abs(np.linalg.det([model.instances[k].transform[:3, :3] for k in indices]))
        for body, indices in by_body(model.instances).items()
        if body in meshes and not body.mesh_body and body.brep.shell_closed.any()
    }
    volume, shortfall, area = sum(
        (
            _measure_closed_shells(body, meshes[body]) * (scale[:, None] ** (1, 1, 2 / 3)).sum(0)
            for body, scale in scales.items()
        ),
        np.zeros(3),
    )
    if abs(shortfall) <= _MAX_ESTIMATED_ERROR * abs(volume):
        return []
    exact = sum(body.shell_volumes.sum() * scale.sum() for body, scale in scales.items())
    is_thin = 0 < 2 * exact < _THIN * area * diagonal(model.bounds)
    if not is_thin or abs(volume - exact) <= _MAX_ERROR * exact:
        return []
    unit = f" {model.unit}³" if model.unit else ""
    return [
        f"the mesh encloses {volume:.4g}{unit}, but the true volume is {exact:.4g}{unit}: "
        f"the tolerance of {tolerance:.3g} is too coarse for its thin walls, so lower it"
    ]


def _measure_closed_shells(body: Model, mesh: Mesh) -> Floats:
    """Return the volume of the closed shells' triangles, its estimated shortfall, and their area.

    An arc rises above the middle of its chord by an eighth of the chord times the change of the
    normal. The mean height of a quadratic over a triangle is the mean of those three rises.
    """
    brep, triangles, totals = body.brep, mesh.triangles, np.zeros(3)
    if not brep.shell_closed.all():
        is_closed = brep.shell_closed[brep.face_shell[brep.patch_face]]
        triangles = triangles[is_closed[mesh.patch_ids[triangles[:, 0]]]]
    for batch in batch_slices(len(triangles), _NUMBERS_PER_TRIANGLE):
        corners = mesh.positions.take(triangles[batch].T, axis=0) - mesh.positions[0]
        normals = mesh.normals.take(triangles[batch].T, axis=0)
        sides = corners[[1, 2, 0]] - corners
        area_vectors = cross(sides[0], sides[1]) / 2
        areas, heights = norm(area_vectors), dot(sides, normals[[1, 2, 0]] - normals).sum(0) / 24
        totals += dot(corners[0], area_vectors).sum() / 3, areas @ heights, areas.sum()
    return totals
