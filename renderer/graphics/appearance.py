"""The colours, texture coordinates and seams of a scene's instances and patches."""

from typing import NamedTuple

import numpy as np

from renderer.graphics import palette
from renderer.graphics.overlays.inspection import seam_kinds
from renderer.graphics.scene import Scene
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.settings import Settings

# What to highlight: indices in `model.instances`, or the label of a group.
Selected = frozenset[int] | str | None
# The colour of a patch that takes its instance's colour. The shaders test for a negative red.
_INHERITED = (-1.0, 0.0, 0.0)


class Colours(NamedTuple):
    """Rows of red, green and blue in sRGB, followed by 1 for a selected row and 0 otherwise."""

    instances: Floats  # (instances, 4)
    patches: Floats | None  # (patches, 4), or None if the whole scene has one colour


def colours(scene: Scene, settings: Settings, selected: Selected) -> Colours:
    key = settings.color, settings.shading == "parts", selected
    return scene.cached("colours", lambda: _compute_colours(scene, settings, selected), key)


def _compute_colours(scene: Scene, settings: Settings, selected: Selected) -> Colours:
    base = settings.base_color[:3]
    by_instance = np.tile([*base, 0.0], (len(scene.drawn), 1))
    by_item = [np.tile([*_INHERITED, 0.0], (len(body.model.items), 1)) for body in scene.bodies]
    if scene.drawn and settings.shading == "parts":
        _colour_by_part(scene, by_instance, by_item)
    elif scene.drawn and settings.color is None:
        _colour_from_model(scene, base, by_instance, by_item)
    _mark_selected(scene, selected, by_instance, by_item)
    is_plain = all((items == (*_INHERITED, 0)).all() for items in by_item)
    if is_plain and (by_instance == (*base, 0)).all():
        return Colours(by_instance, None)
    by_patch = [items[body.item] for body, items in zip(scene.bodies, by_item, strict=True)]
    return Colours(by_instance, np.concatenate(by_patch))


def _colour_by_part(scene: Scene, by_instance: Floats, by_item: list[Floats]) -> None:
    """Write a distinct colour for each instance into `by_instance` (instances, 4)."""
    instances = scene.model.instances
    by_instance[:, :3] = palette.distinct(np.array(scene.drawn, int))
    # Items that are in no part, or in the only part, are coloured by their groups instead.
    if len(instances) == 1 or not instances[scene.drawn[0]].address:
        groups = scene.bodies[0].model.item_groups
        by_item[0][:, :3] = palette.distinct(np.where(groups, len(instances) - 1 + groups, 0))


def _colour_from_model(
    scene: Scene, base: tuple[float, ...], by_instance: Floats, by_item: list[Floats]
) -> None:
    """Write the model's own colours into `by_instance` and each body's array (items, 4)."""
    instances = scene.model.instances
    by_instance[:, :3] = [(instances[k].color or base)[:3] for k in scene.drawn]
    for body, items in zip(scene.bodies, by_item, strict=True):
        if any(body.model.colors):
            items[:, :3] = [(colour or _INHERITED)[:3] for colour in body.model.colors]


def _mark_selected(
    scene: Scene, selected: Selected, by_instance: Floats, by_item: list[Floats]
) -> None:
    """Set the last column to 1 for the selected instances and items."""
    if isinstance(selected, str):
        instances = scene.model.instances
        by_instance[:, 3] = [selected in instances[k].labels for k in scene.drawn]
        for body, items in zip(scene.bodies, by_item, strict=True):
            is_selected_group = np.array([label == selected for label in body.model.groups])
            items[:, 3] = is_selected_group[body.model.item_groups]
    elif selected:
        by_instance[:, 3] = np.isin(scene.drawn, list(selected))


def patch_seams(scene: Scene) -> Floats:
    """Return each patch side's index in `palette.SEAMS`, or −1, as an array (numbers, 4)."""
    kinds = (seam_kinds(body.model.brep)[body.numbering.patch] for body in scene.bodies)
    return scene.cached("seam kinds", lambda: np.concatenate(list(kinds), dtype=float))


def texture_corners(scene: Scene) -> Floats:
    """Return the texture coordinates (numbers, 2, 2, 2) at patch corners, indexed by v, then u."""
    corners = (_compute_texture_corners(body.model)[body.numbering.patch] for body in scene.bodies)
    return scene.cached("texture corners", lambda: np.concatenate(list(corners)))


def _compute_texture_corners(body: Model) -> Floats:
    """Map each item's domain to the unit square, unless it has explicit texture coordinates."""
    item = body.patch_items
    domains = np.empty((body.patch_count, 2, 2))
    for patches in body.patch_sets:
        domains[patches.ids] = patches.domain
    first, end = (np.searchsorted(item, item, side) for side in ("left", "right"))
    low, high = domains[first, :, :1], domains[end - 1, :, 1:]
    s, t = ((domains - low) / (high - low)).swapaxes(0, 1)
    corners = np.stack(np.broadcast_arrays(s[:, None], t[:, :, None]), axis=3)
    for index, explicit in enumerate(body.texture_coordinates):
        if explicit is not None:
            corners[slice(*np.searchsorted(item, [index, index + 1]))] = explicit.swapaxes(1, 2)
    return corners
