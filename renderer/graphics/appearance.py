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
_INHERITED = (-1.0, 0.0, 0.0)


class Colours(NamedTuple):
    """sRGB, then 1 if it is selected. A patch whose red is negative takes its instance's colour."""

    instances: Floats  # (instances, 4)
    patches: Floats | None  # (patches, 4), or None if all is of one colour


def colours(scene: Scene, settings: Settings, selected: Selected) -> Colours:
    key = settings.color, settings.shading == "parts", selected
    return scene.cached("colours", lambda: _colours(scene, settings, selected), key)


def _colours(scene: Scene, settings: Settings, selected: Selected) -> Colours:
    everything, base = scene.model.instances, settings.base_color[:3]
    instances = [everything[k] for k in scene.drawn]
    by_instance = np.tile([*base, 0.0], (len(instances), 1))
    by_item = [np.tile([*_INHERITED, 0.0], (len(body.model.items), 1)) for body in scene.bodies]
    if settings.shading == "parts":
        by_instance[:, :3] = palette.distinct(np.array(scene.drawn, int))
        # What is in no part, or in the only one, is told apart by its groups.
        if instances and (len(everything) == 1 or not instances[0].address):
            groups = scene.bodies[0].model.item_groups
            by_item[0][:, :3] = palette.distinct(np.where(groups, len(everything) - 1 + groups, 0))
    elif settings.color is None and instances:
        by_instance[:, :3] = [each.color or base for each in instances]
        for body, items in zip(scene.bodies, by_item, strict=True):
            if any(body.model.colors):
                items[:, :3] = [colour or _INHERITED for colour in body.model.colors]
    if isinstance(selected, str):
        by_instance[:, 3] = [selected in each.labels for each in instances]
        for body, items in zip(scene.bodies, by_item, strict=True):
            items[:, 3] = np.array([x == selected for x in body.model.groups])[
                body.model.item_groups
            ]
    elif selected:
        by_instance[:, 3] = np.isin(scene.drawn, list(selected))
    is_plain = all((items == (*_INHERITED, 0)).all() for items in by_item)
    if is_plain and (by_instance == (*base, 0)).all():
        return Colours(by_instance, None)
    by_patch = [items[body.item] for body, items in zip(scene.bodies, by_item, strict=True)]
    return Colours(by_instance, np.concatenate(by_patch))


def patch_seams(scene: Scene) -> Floats:
    """(patches, 4): each side's place in `palette.SEAMS`, or -1."""
    kinds = (seam_kinds(body.model.brep)[body.numbering.patch] for body in scene.bodies)
    return scene.cached("seam kinds", lambda: np.concatenate(list(kinds), dtype=float))


def texture_corners(scene: Scene) -> Floats:
    """(patches, 2, 2, 2): (s, t) at each corner, by v and then u."""
    corners = (_texture_corners(body.model)[body.numbering.patch] for body in scene.bodies)
    return scene.cached("texture corners", lambda: np.concatenate(list(corners)))


def _texture_corners(body: Model) -> Floats:
    item = body.patch_items
    domains = np.empty((body.patch_count, 2, 2))
    for patches in body.patch_sets:
        domains[patches.ids] = patches.domain
    first, end = (np.searchsorted(item, item, side) for side in ("left", "right"))
    low, high = domains[first, :, :1], domains[end - 1, :, 1:]
    s, t = ((domains - low) / (high - low)).swapaxes(0, 1)
    corners = np.stack(np.broadcast_arrays(s[:, None], t[:, :, None]), axis=3)
    for index, written in enumerate(body.texture_coordinates):
        if written is not None:
            corners[slice(*np.searchsorted(item, [index, index + 1]))] = written.swapaxes(1, 2)
    return corners
