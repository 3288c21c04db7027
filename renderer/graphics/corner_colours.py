"""The vertex colours of meshes, as shaders/include/corner_colours.glsl reads them."""

import numpy as np

from renderer.brep.polygon_mesh import corner_colors_of, interpolate_corners
from renderer.graphics.scene import Scene
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.settings import Settings

# A colour is packed as 65536 × red + 256 × green + blue, which float32 holds exactly.
_PLACE_VALUES = np.array([65536, 256, 1], np.float32)


def corner_colours(scene: Scene, settings: Settings) -> Floats | None:
    """Return each patch's four packed colours (numbers, 4), or None if none are to be shown.

    They are in the order of a facet's corners, and are −1 on a patch that has none.
    """
    if settings.color is not None or settings.shading == "parts":
        return None
    return scene.cached("corner colours", lambda: _pack_scene(scene))


def apply_corner_colours(packed: Floats, uv: Floats, colours: Floats) -> None:
    """Overwrite `colours` (n, 3) at points `uv` (n, 2) on patches with `packed` (n, 4)."""
    own = packed.min(axis=1) >= 0
    corners = packed[own, :, None] // _PLACE_VALUES % 256 / 255
    colours[own] = interpolate_corners(corners, uv[own])


def _pack_scene(scene: Scene) -> Floats | None:
    items = (item for body in scene.bodies for item in body.model.items)
    if all(corner_colors_of(item) is None for item in items):
        return None
    return np.concatenate([_pack_body(body.model)[body.numbering.patch] for body in scene.bodies])


def _pack_body(body: Model) -> Floats:
    packed = np.full((body.patch_count, 4), -1, np.float32)
    for index, item in enumerate(body.items):
        if (colours := corner_colors_of(item)) is not None:
            first = np.searchsorted(body.patch_items, index)
            values = np.rint(255 * colours) @ _PLACE_VALUES
            packed[first : first + len(colours)] = np.nan_to_num(values, nan=-1)
    return packed
