"""The soft shadow that a model casts on the ground under an overcast sky.

This is ambient occlusion of a plane, computed on the CPU. The model is sampled into voxels, which
are projected onto a grid on the ground from many directional lights. The hard shadows are averaged
and blurred. The result does not depend on the eye, so one texture serves a whole orbit.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from renderer.graphics.camera import compass_axes
from renderer.graphics.gl.decal import Decal
from renderer.graphics.overlays.placed import PlacedBody, grid_points, patch_lengths, shown_bodies
from renderer.graphics.scene import Scene
from renderer.kernel.bezier import homogeneous
from renderer.kernel.vectors import norm
from renderer.support.arrays import Floats

# The values of these constants are a matter of appearance, weighed against time.
# Half the side of the square that holds the shadow, in model radii.
_REACH = 2.0
# The number of cells per side of that square.
_CELLS = 320
# The side of a cell, in model radii.
_CELL = 2 * _REACH / _CELLS
# The number of directional lights that approximate the sky.
_LIGHTS = 72
# The sine of the angle from the zenith to the lowest light.
_LOWEST_LIGHT = 0.8
# The opacity of the shadow where every light is hidden.
_DARKEST = 0.62
# The approximate limit on the number of points that are sampled on the model.
_MAX_SAMPLES = 3_000_000


@dataclass(frozen=True)
class Ground:
    decal: Decal
    placement: Floats  # from the unit square to the scene; its third row is the up axis
    reach = _REACH * 1.5 + 1  # no corner of the square is further from the origin, in model radii

    def is_below(self, eye: Floats) -> bool:
        return bool((eye - self.placement[3, :3]) @ self.placement[2, :3] > 0)


def build_ground(scene: Scene, up: Floats, clip: tuple[float, ...] | None) -> Ground:
    """Return the ground under a scene. What the plane `clip` cuts away casts no shadow."""
    axes = compass_axes(up) * [[1], [-1], [1]]
    # The samples are cached, and the floor is the whole model's, so that a section can slide.
    samples = scene.cached("surface samples", lambda: sample_scene(scene))
    points = samples @ axes.T
    floor = points[:, 2].min(initial=1)
    if clip is not None:
        points = points[(samples * scene.scale + scene.origin) @ clip[:3] <= clip[3]]
    picture = np.zeros((_CELLS, _CELLS, 4), np.uint8)
    picture[..., :3] = 14, 16, 22
    picture[..., 3] = np.rint(255 * _DARKEST * _cast_shadow(points - [0, 0, floor]).T)
    placement = np.eye(4)
    placement[:3, :3] = axes * [[2 * _REACH], [2 * _REACH], [1]]
    placement[3, :3] = np.array([-_REACH, -_REACH, floor]) @ axes
    return Ground(Decal(scene.context, picture), placement)


def _cast_shadow(points: Floats) -> Floats:
    """Return the darkness (cells, cells), from 0 to 1, of the shadow of points (n, 3) above z = 0.

    The darkness grows with the fraction of the lights that the points hide from a cell.
    """
    # Keep only one point per voxel.
    voxels = np.clip((points + np.array([_REACH, _REACH, 0])) / _CELL, 0, _CELLS - 1).astype(int)
    shape = (_CELLS,) * 3
    x, y, height = np.unravel_index(np.unique(np.ravel_multi_index(voxels.T, shape)), shape)
    # The lights lie on a golden-angle spiral about the zenith.
    light = np.arange(_LIGHTS) + 0.5
    sine, azimuth = _LOWEST_LIGHT * light / _LIGHTS, light * np.pi * (3 - np.sqrt(5))
    slopes = sine / np.sqrt(1 - sine**2) * np.array([np.cos(azimuth), np.sin(azimuth)])
    shadow = np.zeros((_CELLS, _CELLS))
    for slope in slopes.T:
        hidden = np.zeros((_CELLS, _CELLS), bool)
        column, row = (
            np.clip(np.rint(along + rate * height).astype(int), 0, _CELLS - 1)
            for along, rate in zip((x, y), slope, strict=True)
        )
        hidden[column, row] = True
        shadow += hidden
    cell = np.arange(_CELLS)
    blur = np.exp(-0.5 * ((cell[:, None] - cell) / 2.2) ** 2)
    blur /= blur.sum(axis=1, keepdims=True)
    # Fade the shadow out before the square's edge. The exponent weakens its faint outer part.
    radius = np.hypot(*np.meshgrid(*[np.linspace(-1, 1, _CELLS)] * 2))
    return np.asarray((blur @ shadow @ blur.T / _LIGHTS) ** 1.6 * np.clip(2 * (1 - radius), 0, 1))


def sample_scene(scene: Scene) -> Floats:
    """Return points (n, 3) on all that is shown, less than a cell apart if the budget allows."""
    bodies, cell = shown_bodies(scene), _CELL * scene.scale
    sets = [(each, control) for each in bodies for control in _convert_to_patches(each, cell)]
    steps = [patch_lengths(control) * each.magnification / cell for each, control in sets]
    copies = [len(each.instances) for each, _ in sets]
    wanted = np.dot(copies, [(own + 1).prod(axis=1).sum() for own in steps])
    spacing = max(1.0, np.sqrt(wanted / _MAX_SAMPLES))
    found: list[Floats] = [np.zeros((0, 3))]
    for (each, control), own in zip(sets, steps, strict=True):
        # Round the counts up to powers of √2, so that the patches fall into a few grids.
        lines = np.rint(2 ** (np.ceil(2 * np.log2(own / spacing + 2)) / 2)).astype(int)
        lines[:, 1] = lines[:, 1] if control.shape[2] > 1 else 1
        for grid in np.unique(lines, axis=0):
            found.append(each.points(grid_points(control[(lines == grid).all(axis=1)], grid)))
    return (np.concatenate(found) - scene.origin) / scene.scale


def _convert_to_patches(each: PlacedBody, cell: float) -> Iterator[Floats]:
    """Yield control nets (n, p+1, q+1, 4) for all that a body shows.

    A curve becomes a patch of zero width, and a trimmed face becomes a coarse mesh of triangles.
    """
    body = each.body
    for segments, rows in each.segments():
        yield segments.control[rows, :, None]
    if body.mesh_body:
        yield from (patches.control[rows] for patches, rows in each.patches())
        return
    for patches, rows in each.patches():
        if len(rows := rows[~body.brep.patch_trimmed[patches.ids[rows]]]):
            yield patches.control[rows]
    if (wanted := each.items[body.brep.trimmed_part.face_item]).any():
        from renderer.tessellation.trimmed.mesher import FaceMesher

        mesh = FaceMesher(body.brep).to_tolerance(cell / each.magnification, wanted).mesh
        if len(corners := mesh.positions[mesh.triangles]):
            # A triangle is a patch with one side collapsed, opposite its shortest side.
            first = norm(corners - np.roll(corners, -1, axis=1)).argmin(axis=1)
            order = (first[:, None, None] + np.array([[0, 1], [2, 2]])) % 3
            yield homogeneous(corners[np.arange(len(corners))[:, None, None], order])
