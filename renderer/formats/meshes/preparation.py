"""Prepares a mesh for any of the writers: for 32-bit numbers, by instance and by colour."""

from collections.abc import Iterator

import numpy as np

from renderer.kernel.vectors import norm
from renderer.model.part import RGB, with_alpha
from renderer.support.arrays import Floats, Ints
from renderer.support.settings import DEFAULT_COLOUR
from renderer.tessellation.mesh import Mesh, MeshInstance, collapse_short_edges

# The rounding error allowed, as a fraction of the model's size. The default tolerance is 1/2,000 of
# the size, and the mesher leaves 3% of that tolerance unused.
_MAX_RELATIVE_ROUNDING = 0.03 / 2000


def fits_float32(positions: Floats) -> bool:
    """Return whether positions (n, 3) are near enough to the origin to survive float32."""
    error = np.abs(positions.astype(np.float32) - positions).max()
    return bool(error <= _MAX_RELATIVE_ROUNDING * measure_size(positions))


def choose_origin(positions: Floats) -> Floats:
    """Return a point (3,) from which positions (n, 3) survive float32: zero, or their mean."""
    return np.zeros(3) if fits_float32(positions) else positions.mean(axis=0)


def measure_size(positions: Floats) -> float:
    """Return the diagonal of the box around positions (n, 3)."""
    return float(norm(np.ptp(positions, axis=0)))


def rounded(mesh: Mesh) -> Mesh:
    """Collapse the edges that would have zero length in float32, which most readers use."""
    points = mesh.positions
    magnitude = float(np.abs(points).max()) if fits_float32(points) else measure_size(points)
    return collapse_short_edges(mesh, float(np.finfo(np.float32).eps) * magnitude)


def instances_of(mesh: Mesh) -> tuple[MeshInstance, ...]:
    return mesh._instances or (MeshInstance("", (), np.eye(4), None, mesh),)


def has_gradients(mesh: Mesh) -> bool:
    """Return whether the colour varies within some triangle, which materials cannot express."""
    if mesh.colors is None:
        return False
    corners = np.nan_to_num(mesh.colors, nan=-1)[mesh.triangles]
    return bool((corners != corners[:, :1]).any())


def fill_colors(colors: Floats) -> Floats:
    """Return vertex colours (n, 3) with each NaN replaced by the default colour."""
    return np.where(np.isnan(colors), DEFAULT_COLOUR[:3], colors)


def split_by_color(mesh: Mesh, triangles: Ints) -> Iterator[tuple[RGB | None, Ints]]:
    """Split `triangles` (n, 3) of the mesh into batches of one colour."""
    if mesh.colors is None:
        yield None, triangles
        return
    colors = np.nan_to_num(mesh.colors[triangles[:, 0]], nan=-1)
    alphas = np.ones(len(colors)) if mesh.alphas is None else mesh.alphas[triangles[:, 0]]
    colors = np.column_stack([colors, alphas])
    order = np.lexsort(colors.T)
    changes = np.flatnonzero(np.diff(colors[order], axis=0).any(axis=1)) + 1
    for batch in np.split(order, changes):
        red, green, blue, alpha = (round(value, 6) for value in colors[batch[0]].tolist())
        yield None if red < 0 else with_alpha((red, green, blue), alpha), triangles[batch]
