"""The opacities and materials of a scene's instances and patches."""

from typing import NamedTuple

import numpy as np

from renderer.graphics.appearance import Selected, colours
from renderer.graphics.detail.scene_body import SceneBody
from renderer.graphics.scene import Scene
from renderer.graphics.tables import find_shells, orientations
from renderer.kernel.ragged import ragged_starts
from renderer.model.part import alpha_of
from renderer.support.arrays import Bools, Floats
from renderer.support.settings import MATERIALS, Settings

# The opacity of what is not selected, in the X-ray view. The value is a matter of appearance.
_X_RAY_OPACITY = 0.18
# The alpha of a patch that takes its instance's colour. The shaders test for a negative value.
_INHERITED = -1.0
# An opacity of at least this counts as opaque, as in shaders/include/emit.glsl. It is within half
# a level of 255 from 1.
_OPAQUE = 0.998


class Finishes(NamedTuple):
    """The tables that shaders/include/opacity.glsl reads, and a summary of each instance."""

    # (instances, 4): the alpha that patches inherit; the factor for a patch's alpha, and the factor
    # if the patch is selected; and the index of the material, or −1 for the default lighting.
    instances: Floats
    # (patches, 4): the alpha; 1 if the patch is selected; and its orientation, or 0 if it bounds no
    # solid. None if the whole scene is opaque.
    patches: Floats | None
    has_opaque: Bools  # (instances,)
    has_translucent: Bools  # (instances,)

    @property
    def has_materials(self) -> bool:
        return bool((self.instances[:, 3] >= 0).any())


def finishes(scene: Scene, settings: Settings, selected: Selected, x_ray: bool) -> Finishes:
    """Return the scene's finishes. With `x_ray`, whatever is not selected is translucent."""
    key = settings.color, settings.opacity, settings.material, x_ray and (selected,)
    return scene.cached("finishes", lambda: _compute(scene, settings, selected, x_ray), key)


def _compute(scene: Scene, settings: Settings, selected: Selected, x_ray: bool) -> Finishes:
    instances = scene.model.instances
    by_instance = np.empty((len(scene.drawn), 4))
    drawn = [instances[k] for k in scene.drawn]
    by_instance[:, 0] = [alpha_of(settings.color or each.color) for each in drawn]
    by_instance[:, 1] = by_instance[:, 2] = [settings.opacity * each.opacity for each in drawn]
    index = {None: -1} | {name: k for k, name in enumerate(MATERIALS)}
    by_instance[:, 3] = [index[each.material or settings.material] for each in drawn]
    by_item = [
        {color: _INHERITED if settings.color or not color else alpha_of(color) for color in own}
        for own in (set(body.model.colors) for body in scene.bodies)
    ]
    has_alpha = any(0 <= alpha < 1 for alphas in by_item for alpha in alphas.values())
    if not drawn or not (x_ray or has_alpha or (by_instance[:, :2] < 1).any()):
        return Finishes(by_instance, None, np.ones(len(drawn), bool), np.zeros(len(drawn), bool))
    by_body = [
        np.array([alphas[color] for color in body.model.colors], np.float32)[body.item]
        for body, alphas in zip(scene.bodies, by_item, strict=True)
    ]
    by_patch = np.zeros((sum(map(len, by_body)), 4), np.float32)
    by_patch[:, 0] = np.concatenate(by_body)
    by_patch[:, 2] = scene.cached(
        "solid sides", lambda: np.concatenate([_orient_solids(body) for body in scene.bodies])
    )
    if x_ray:
        marked = colours(scene, settings, selected)
        by_instance[:, 1] *= np.where(marked.instances[:, 3], 1, _X_RAY_OPACITY)
        by_patch[:, 1] = 0 if marked.patches is None else marked.patches[:, 3]
    return Finishes(by_instance, by_patch, *_classify(scene, by_instance, by_patch))


def _orient_solids(body: SceneBody) -> Floats:
    """Return the orientation (numbers,) of each patch of a closed shell, and 0 for the others."""
    shell, closed = find_shells(body)
    return np.asarray(closed[shell] * orientations(body), np.float32)


def _classify(scene: Scene, by_instance: Floats, by_patch: Floats) -> tuple[Bools, Bools]:
    """Return masks (instances,) of those that may have opaque patches, and translucent ones."""
    starts = ragged_starts(np.array([len(body.item) for body in scene.bodies]))

    def reduce_by_instance(combine: np.ufunc, values: Floats | Bools) -> Floats:
        return np.asarray(combine.reduceat(values, starts)[scene.placements.body])

    alpha, inherits = by_patch[:, 0], by_patch[:, 0] < 0
    inherited = np.where(reduce_by_instance(np.logical_or, inherits), by_instance[:, 0], np.nan)
    least = np.fmin(reduce_by_instance(np.minimum, np.where(inherits, 1, alpha)), inherited)
    most = np.fmax(reduce_by_instance(np.maximum, alpha), inherited)
    has_selected = reduce_by_instance(np.maximum, by_patch[:, 1]) > 0
    most *= np.where(has_selected, by_instance[:, 2], by_instance[:, 1])
    return most >= _OPAQUE, least * by_instance[:, 1] < 1
