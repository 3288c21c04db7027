"""The soft shadow that a model casts on the ground under an overcast sky."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from renderer.graphics.camera import compass
from renderer.graphics.gl.decal import Decal
from renderer.graphics.overlays.placed import Placed, grid_points, patch_lengths, shown_bodies
from renderer.graphics.scene import Scene
from renderer.kernel.bezier import homogeneous
from renderer.kernel.vectors import norm
from renderer.support.arrays import Floats

# The shadow is a square of this half side, in model radii, with this many cells to a side.
_REACH, _CELLS = 2.0, 320
_CELL = 2 * _REACH / _CELLS
_LIGHTS = 72
# The sine of the angle from the zenith to the lowest light.
_LOWEST_LIGHT = 0.8
_DARKEST = 0.62
_MOST_SAMPLES = 3_000_000


@dataclass(frozen=True)
class Ground:
    decal: Decal
    placement: Floats  # from the unit square to the scene; its third row is the up axis
    reach = _REACH * 1.5 + 1

    def is_below(self, eye: Floats) -> bool:
        return bool((eye - self.placement[3, :3]) @ self.placement[2, :3] > 0)


def ground_under(scene: Scene, up: Floats) -> Ground:
    axes = compass(up) * [[1], [-1], [1]]
    points = _dense_points(scene) @ axes.T
    floor = points[:, 2].min(initial=1)
    picture = np.zeros((_CELLS, _CELLS, 4), np.uint8)
    picture[..., :3] = 14, 16, 22
    picture[..., 3] = np.rint(255 * _DARKEST * _shadow(points - [0, 0, floor]).T)
    placement = np.eye(4)
    placement[:3, :3] = axes * [[2 * _REACH], [2 * _REACH], [1]]
    placement[3, :3] = np.array([-_REACH, -_REACH, floor]) @ axes
    return Ground(Decal(scene.context, picture), placement)


def _shadow(points: Floats) -> Floats:
    """The share of the sky's lights that the points hide from each cell."""
    # Points sharing a voxel cast one shadow.
    voxels = np.clip((points + np.array([_REACH, _REACH, 0])) / _CELL, 0, _CELLS - 1).astype(int)
    shape = (_CELLS,) * 3
    x, y, height = np.unravel_index(np.unique(np.ravel_multi_index(voxels.T, shape)), shape)
    light = np.arange(_LIGHTS) + 0.5
    sine, turn = _LOWEST_LIGHT * light / _LIGHTS, light * np.pi * (3 - np.sqrt(5))
    slopes = sine / np.sqrt(1 - sine**2) * np.array([np.cos(turn), np.sin(turn)])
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
    # It fades out before the square's edge, and the faint far shadow fades sooner.
    rim = np.hypot(*np.meshgrid(*[np.linspace(-1, 1, _CELLS)] * 2))
    return np.asarray((blur @ shadow @ blur.T / _LIGHTS) ** 1.6 * np.clip(2 * (1 - rim), 0, 1))


def _dense_points(scene: Scene) -> Floats:
    """Points of what is shown, less than a cell apart if the budget allows."""
    bodies, cell = shown_bodies(scene), _CELL * scene.unit
    sets = [(each, control) for each in bodies for control in _patches(each, cell)]
    steps = [patch_lengths(control) * each.magnification / cell for each, control in sets]
    copies = [len(each.instances) for each, _ in sets]
    wanted = np.dot(copies, [(own + 1).prod(axis=1).sum() for own in steps])
    spacing = max(1.0, np.sqrt(wanted / _MOST_SAMPLES))
    found: list[Floats] = [np.zeros((0, 3))]
    for (each, control), own in zip(sets, steps, strict=True):
        # Rounded up to powers of √2, so that the patches fall into a few grids.
        lines = np.rint(2 ** (np.ceil(2 * np.log2(own / spacing + 2)) / 2)).astype(int)
        lines[:, 1] = lines[:, 1] if control.shape[2] > 1 else 1
        for grid in np.unique(lines, axis=0):
            found.append(each.points(grid_points(control[(lines == grid).all(axis=1)], grid)))
    return (np.concatenate(found) - scene.origin) / scene.unit


def _patches(each: Placed, cell: float) -> Iterator[Floats]:
    """All that a body shows, as patches. A curve has no width, and a face is a coarse mesh."""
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
