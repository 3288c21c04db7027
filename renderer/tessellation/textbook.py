"""Tessellating a bicubic Bézier patch, as on the lecture slide.

    p(u, v) = uᵀ M_B P M_Bᵀ v        u = [1, u, u², u³]ᵀ,  v = [1, v, v², v³]ᵀ
    n(u, v) = ∂p/∂u × ∂p/∂v

Every other tessellator here, on the CPU or in a shader, is a faster way to these numbers, and is
tested against this one.

>>> import renderer
>>> teapot = renderer.load("teapot").patch_sets[0].control[..., :3]
>>> points, normals, triangles = tessellate(teapot, 8)
>>> points.shape, triangles.shape
((2592, 3), (4096, 3))
"""

import numpy as np

from renderer.support.arrays import Floats, Ints

M_B = np.array([[1, 0, 0, 0], [-3, 3, 0, 0], [3, -6, 3, 0], [-1, 3, -3, 1]])


def point_and_normal(patch: Floats, u: float, v: float) -> tuple[Floats, Floats]:
    """Return p and the unit n for 4 × 4 control points. At a pole n vanishes, and is left 0."""
    P = patch.transpose(2, 0, 1)  # one 4 × 4 matrix for each of x, y and z
    U, dU = np.array([1, u, u**2, u**3]), np.array([0, 1, 2 * u, 3 * u**2])
    V, dV = np.array([1, v, v**2, v**3]), np.array([0, 1, 2 * v, 3 * v**2])
    p = U @ M_B @ P @ M_B.T @ V
    dp_du = dU @ M_B @ P @ M_B.T @ V
    dp_dv = U @ M_B @ P @ M_B.T @ dV
    n = np.cross(dp_du, dp_dv)
    length = np.linalg.norm(n)
    return p, n / length if length > 1e-12 else 0 * n


def tessellate(patches: Floats, level: int) -> tuple[Floats, Floats, Ints]:
    """Return points, normals and triangles, for `level` × `level` cells per patch."""
    steps = np.linspace(0, 1, level + 1)
    vertices = np.array([point_and_normal(P, u, v) for P in patches for u in steps for v in steps])
    index = np.arange(len(vertices)).reshape(len(patches), level + 1, level + 1)
    a, b, c, d = index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]
    return vertices[:, 0], vertices[:, 1], np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
